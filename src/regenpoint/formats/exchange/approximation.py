"""Mixtures of Erlang laws in place of laws that have no exact phases."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from regenpoint.errors import InputError, shorten
from regenpoint.methods.regenerative import method as regenerative
from regenpoint.model.expressions import Number
from regenpoint.model.laws import Law
from regenpoint.model.measures import MTSF, UNAVAILABILITY
from regenpoint.process import phases
from regenpoint.process.process import Process
from regenpoint.process.values import bind


def has_phases(process: Process, law: Law, parameters: Mapping[str, float]) -> bool:
    alone = replace(process, clocks=tuple(replace(clock, law=law) for clock in process.clocks))
    return phases.refusal(alone, parameters, most_states=10**300) is None


def approximated(
    process: Process, parameters: Mapping[str, float], most_phases: int
) -> tuple[Process, list[str]]:
    """The process with laws that expand, and sentences on what changed and how much it matters."""
    clocks, notes = [], {}
    for clock in process.clocks:
        law = clock.law
        if not has_phases(process, law, parameters):
            bound = law.bind(parameters)
            mean = float(bound.mean)
            if math.isinf(bound.variance):
                raise InputError(
                    f"the law of '{shorten(clock.name)}', {shorten(law)}, has an infinite "
                    f"{'mean' if math.isinf(mean) else 'variance'}, which no phases can match. "
                    "Give it a shape above 2, or export to diagram"
                )
            spread = float(bound.variance) / mean**2
            law = _matching(mean, spread, most_phases)
            kept = "mean and variance" if spread * most_phases >= 1 else "mean but more variance"
            notes[clock.law] = (
                f"the law of '{clock.name}' is approximated by phases with its {kept}"
            )
        clocks.append(replace(clock, law=law))
    changed = replace(process, clocks=tuple(clocks))
    return changed, [*notes.values(), *(_effect(process, changed, parameters) if notes else ())]


def _matching(mean: float, spread: float, most_phases: int) -> Law:
    """A law with this mean and squared coefficient of variation, or else the nearest Erlang law.

    Above 1 it is two exponential laws that carry half the mean each; below, Erlang laws of k - 1
    and k phases with one rate.
    """
    if spread > 1:
        root = math.sqrt((spread - 1) / (spread + 1))
        rare = 1 / ((spread + 1) * (1 + root))
        return _mixture(rare, _erlang(1, 2 * rare / mean), _erlang(1, 2 * (1 - rare) / mean))
    if spread * most_phases <= 1:
        return _erlang(most_phases, most_phases / mean)
    k = math.ceil(1 / spread - 1e-9)
    shorter = (k * spread - math.sqrt(max(k * (1 + spread) - k * k * spread, 0))) / (1 + spread)
    if shorter < 1e-9 or k == 1:
        return _erlang(k, k / mean)
    rate = (k - shorter) / mean
    return _mixture(shorter, _erlang(k - 1, rate), _erlang(k, rate))


def _erlang(k: int, rate: float) -> Law:
    return Law("erlang", (("k", Number(k)), ("rate", Number(rate))))


def _mixture(weight: float, first: Law, second: Law) -> Law:
    return Law("mixture", items=(Number(weight), Number(1 - weight)), components=(first, second))


def _effect(exact: Process, changed: Process, parameters: Mapping[str, float]) -> list[str]:
    """How far two headline measures move, where the exact solver can tell."""
    pairs = [(process, bind(process, parameters)) for process in (exact, changed)]
    if exact.starts or any(regenerative.refusal(*pair) for pair in pairs):
        return ["this may change the measures much: compare them with those of 'regenpoint solve'"]
    before, after = (regenerative.solve(*pair).terms for pair in pairs)
    shifts = [
        f"{term} by {100 * (after[term][0] / before[term][0] - 1):+.2g}%"
        for term in (UNAVAILABILITY, MTSF)
        if 0 < before[term][0] < math.inf
    ]
    return [f"the approximation changes {' and '.join(shifts)}"] if shifts else []

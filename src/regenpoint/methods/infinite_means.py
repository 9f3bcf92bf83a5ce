"""Refuses a law whose mean is infinite, where the answer needs that mean.

Results at finite times never do. Nor does the long run, if something else always can, and so in
time will, cut the activity short.
"""

from __future__ import annotations

import numpy as np

from regenpoint.errors import InputError, shorten
from regenpoint.methods.method import Task
from regenpoint.model.laws import Law
from regenpoint.numerics.graph import reachable
from regenpoint.process.clock_stacks import ClockStacks

_FARTHEST = 1e250


def require_finite_means(task: Task, *, until_failure: bool = False) -> None:
    places = task.description.power_tails
    endless = [law for law in places if np.isinf(law.bind(task.parameters).mean).any()]
    distant = [law for law in places if law not in endless and _is_out_of_reach(task, law)]
    for law in (*endless, *distant):
        if task.listed and _is_always_cut_short(task, law, [*endless, law], until_failure):
            continue
        mean = "an infinite mean" if law in endless else "a mean that rests on times beyond 1e250"
        raise InputError(
            f"{places[law].message}: {shorten(law)} has {mean}, and nothing else is sure to end "
            "it, so the MTSF and the long run, which need that mean, cannot be found. Give it a "
            "larger shape, or use 'transient' for results at finite times",
            places[law].place,
        )


def _is_out_of_reach(task: Task, law: Law) -> bool:
    """Only the regenerative method sums a tail past the range of floats, as shape 1.01 needs."""
    bound = law.bind(task.parameters)
    if np.all(_FARTHEST * bound.sf(_FARTHEST) <= 1e-12 * bound.mean):
        return False
    return not task.listed or any(len(clocks.running) > 1 for clocks in task.process.clock_sets)


def _is_always_cut_short(task: Task, law: Law, endless: list[Law], until_failure: bool) -> bool:
    process, positive = task.process, task.values.weights > 0
    stacks = ClockStacks(process, positive.max(axis=0), until_failure=until_failure)
    slow = [number for number, clock in enumerate(process.clocks) if clock.law in endless]
    sure = positive.all(axis=0) & ~np.isin(process.event_clock, slow)
    edges = np.flatnonzero(stacks.active & sure[process.event])
    source, target, event = process.source[edges], process.target[edges], process.event[edges]
    for clock in (number for number in slow if process.clocks[number].law == law):
        moves = zip(event.tolist(), target.tolist(), strict=True)
        keeps = np.array([stacks.keeps(clock, *move) for move in moves], dtype=bool)
        keeps &= ~stacks.stops[target]
        can_end = reachable(process.size, target[keeps], source[keeps], source[~keeps])
        runs = np.array([clock in clocks.running for clocks in process.clock_sets])
        if (runs[process.clock_set] & stacks.live & ~can_end).any():
            return False
    return True

"""The regenerative point method: exact when one general activity at most runs at a time."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from regenpoint.methods.answer import Answer
from regenpoint.methods.regenerative.embedded import EmbeddedChain
from regenpoint.methods.shortfalls import shortfalls
from regenpoint.model.measures import MTSF
from regenpoint.numerics.arrays import Bools
from regenpoint.process.clock_stacks import NotRegenerative
from regenpoint.process.process import Process
from regenpoint.process.unfolding import Unfolding, unfold
from regenpoint.process.values import Values

NAME = "regenerative"
_MOST_CACHED = 16
_FEW_STATES = 48

_chains: WeakKeyDictionary[Process, dict[bytes, tuple[EmbeddedChain, EmbeddedChain]]]
_chains = WeakKeyDictionary()


def refusal(process: Process, values: Values) -> str | None:
    """Why the method does not apply, or ``None`` if it does."""
    try:
        for possible, _ in values.by_support():
            unfold(process, possible)
    except NotRegenerative as reason:
        return str(reason)
    return None


def solve(process: Process, values: Values) -> Answer:
    occupancy = np.zeros((values.size, process.size))
    frequency = np.zeros_like(values.weights)
    mtsf, error, mtsf_error = np.zeros((3, values.size))
    positive = {
        term: np.zeros(values.size, dtype=bool) for term in process.terms(occupancy, frequency)
    }
    finite = np.zeros(values.size, dtype=bool)
    for possible, points in values.by_support():
        whole, until_failure = _embedded_chains(process, possible)
        for part in whole.slices(points):
            occupancy[part], frequency[part], error[part] = whole.long_run(values.at(part))
        for part in until_failure.slices(points):
            mtsf[part], mtsf_error[part] = until_failure.time_to_failure(values.at(part))
        finite[points] = until_failure.surely_fails
        for term, value in process.terms(*whole.recurrent).items():
            positive[term][points] = value > 0
    terms = process.terms(occupancy, frequency)
    errors, warnings = shortfalls(terms, positive, error, mtsf, finite, mtsf_error)
    return Answer(
        NAME,
        {**terms, MTSF: mtsf},
        errors,
        states=process.size,
        occupancy=occupancy,
        regeneration_states=unfold(process, values.weights[0] > 0).regeneration_states(),
        warnings=warnings,
    )


def _embedded_chains(process: Process, possible: Bools) -> tuple[EmbeddedChain, EmbeddedChain]:
    cache = _chains.setdefault(process, {})
    if possible.tobytes() not in cache:
        if len(cache) >= _MOST_CACHED:
            cache.clear()
        kind = _kind_of_chain(process, possible)
        cache[possible.tobytes()] = (
            kind(process, unfold(process, possible)),
            kind(process, unfold(process, possible, until_failure=True)),
        )
    return cache[possible.tobytes()]


def _kind_of_chain(
    process: Process, possible: Bools
) -> Callable[[Process, Unfolding], EmbeddedChain]:
    if process.size <= _FEW_STATES or not process.clocks:
        return EmbeddedChain
    from regenpoint.methods.regenerative.skip_free import SkipFreeEmbeddedChain, find_levels
    from regenpoint.methods.regenerative.unlisted import LargeChain

    levels = find_levels(process, possible)
    return LargeChain if levels is None else partial(SkipFreeEmbeddedChain, levels=levels)

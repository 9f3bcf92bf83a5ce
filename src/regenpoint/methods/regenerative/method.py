"""The regenerative point method: exact when one general activity at most runs at a time."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from regenpoint.methods.accuracy import errors_and_warnings
from regenpoint.methods.answer import Answer
from regenpoint.methods.method import EVERYTHING, Wanted
from regenpoint.methods.regenerative.embedded import EmbeddedChain
from regenpoint.model.measures import MTSF
from regenpoint.numerics.arrays import Bools
from regenpoint.process.clock_stacks import NotRegenerative
from regenpoint.process.process import Process
from regenpoint.process.unfolding import Unfolding, unfold
from regenpoint.process.values import Values

NAME = "regenerative"
_MOST_CACHED = 32
_FEW_STATES = 48

_chains: WeakKeyDictionary[Process, dict[tuple[bytes, bool], EmbeddedChain]]
_chains = WeakKeyDictionary()


def refusal(process: Process, values: Values) -> str | None:
    """Why the method does not apply, or ``None`` if it does."""
    try:
        for possible, _ in values.by_support():
            unfold(process, possible)
    except NotRegenerative as reason:
        return str(reason)
    return None


def solve(process: Process, values: Values, wanted: Wanted = EVERYTHING) -> Answer:
    occupancy = np.full((values.size, process.size), np.nan)
    frequency, mtsf = np.full_like(values.weights, np.nan), np.full(values.size, np.nan)
    error, mtsf_error = np.zeros((2, values.size))
    positive = {
        term: np.zeros(values.size, dtype=bool) for term in process.terms(occupancy, frequency)
    }
    finite = np.zeros(values.size, dtype=bool)
    for possible, points in values.by_support():
        if wanted.steady_state:
            whole = _embedded_chain(process, possible, until_failure=False)
            for part in whole.slices(points):
                occupancy[part], frequency[part], error[part] = whole.long_run(values.at(part))
            for term, value in process.terms(*whole.recurrent).items():
                positive[term][points] = value > 0
        if wanted.mtsf:
            stopped = _embedded_chain(process, possible, until_failure=True)
            for part in stopped.slices(points):
                mtsf[part], mtsf_error[part] = stopped.time_to_failure(values.at(part))
            finite[points] = stopped.surely_fails
    terms = process.terms(occupancy, frequency)
    errors, warnings = errors_and_warnings(terms, positive, error, mtsf, finite, mtsf_error)
    return Answer(
        NAME,
        {**terms, MTSF: mtsf},
        errors,
        states=process.size,
        occupancy=occupancy,
        regeneration_states=unfold(process, values.weights[0] > 0).regeneration_states(),
        warnings=warnings,
    )


def _embedded_chain(process: Process, possible: Bools, until_failure: bool) -> EmbeddedChain:
    cache, key = _chains.setdefault(process, {}), (possible.tobytes(), until_failure)
    if key not in cache:
        if len(cache) >= _MOST_CACHED:
            cache.clear()
        unfolding = unfold(process, possible, until_failure=until_failure)
        cache[key] = _kind_of_chain(process, possible)(process, unfolding)
    return cache[key]


def _kind_of_chain(
    process: Process, possible: Bools
) -> Callable[[Process, Unfolding], EmbeddedChain]:
    if process.size <= _FEW_STATES or not process.clocks:
        return EmbeddedChain
    from regenpoint.methods.regenerative.skip_free import SkipFreeEmbeddedChain, find_levels
    from regenpoint.methods.regenerative.unlisted import LargeChain

    levels = find_levels(process, possible)
    return LargeChain if levels is None else partial(SkipFreeEmbeddedChain, levels=levels)

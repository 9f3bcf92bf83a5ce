"""The Markov method: when every law is exponential, solve the process as it is stored.

It gives what the regenerative method gives, without unfolding the process, and so needs a fraction
of the memory: some 50 bytes for each transition.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph, csr_array

from regenpoint.methods.accuracy import errors_and_warnings
from regenpoint.methods.answer import Answer
from regenpoint.methods.method import EVERYTHING, Wanted
from regenpoint.model.measures import MTSF
from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.numerics.semi_markov import SemiMarkovChain
from regenpoint.numerics.stationary.solver import stationary
from regenpoint.numerics.weights import moves_only, row_numbers
from regenpoint.process.process import FAILED, Process
from regenpoint.process.values import Values

NAME = "markov"
_CHUNK = 8192  # states


def solve(process: Process, values: Values, wanted: Wanted = EVERYTHING) -> Answer:
    occupancy = np.full((values.size, process.size), np.nan)
    recurrent = np.zeros(occupancy.shape, dtype=bool)
    mtsf, finite = np.full(values.size, np.nan), np.zeros(values.size, dtype=bool)
    error, mtsf_error = np.zeros((2, values.size))
    for point, weights in enumerate(values.weights):
        rates = _rates(process, weights)
        if wanted.mtsf:
            mtsf[point], finite[point], mtsf_error[point] = _time_to_failure(process, rates)
        if wanted.steady_state:
            occupancy[point], recurrent[point], error[point] = _long_run(rates, process.initial)
    terms = process.terms(occupancy, _by_event(process, occupancy) * values.weights)
    positive = {term: value > 0 for term, value in terms.items()}
    if not all(known.all() for known in positive.values()):  # truly 0, or lost to underflow?
        visited = recurrent.astype(float)
        possible = process.terms(visited, _by_event(process, visited) * (values.weights > 0))
        positive = {term: value > 0 for term, value in possible.items()}
    errors, warnings = errors_and_warnings(terms, positive, error, mtsf, finite, mtsf_error)
    return Answer(
        NAME,
        {**terms, MTSF: mtsf},
        errors,
        states=process.size,
        occupancy=occupancy,
        regeneration_states=np.arange(process.size),
        warnings=warnings,
    )


def _rates(process: Process, weights: Floats) -> csr_array:
    stored = (weights[process.event], process.target, process.offsets.astype(process.target.dtype))
    rates = moves_only(csr_array(stored, shape=(process.size, process.size)))
    if not rates.has_canonical_format:
        rates = rates.copy()
        rates.sum_duplicates()
    return rates


def _long_run(rates: csr_array, initial: int) -> tuple[Floats, Bools | bool, float]:
    """The share of time in each state, which states recur, and a relative error."""
    if csgraph.connected_components(rates, connection="strong")[0] == 1:
        weights, error = stationary(rates)
        return weights / weights.sum(), True, error
    size = rates.shape[0]
    chain = SemiMarkovChain.of(size, row_numbers(rates), rates.indices, initial)
    shares, errors = chain.long_run(rates.data[None], np.ones((1, size)))
    return shares[0], chain.classes >= 0, errors[0]


def _time_to_failure(process: Process, rates: csr_array) -> tuple[float, bool, float]:
    """The MTSF, whether it is finite, and its relative error. All failed states become one."""
    sound = np.flatnonzero(process.status != FAILED)
    sink = len(sound)
    place = np.full(process.size, sink, dtype=rates.indices.dtype)
    place[sound] = np.arange(sink)
    leaving = rates[sound]
    chain = SemiMarkovChain.of(
        sink + 1, row_numbers(leaving), place[leaving.indices], place[process.initial]
    )
    goal = np.arange(sink + 1) == sink
    time, error = chain.time_to(goal, leaving.data[None], np.ones((1, sink + 1)))
    return time[0], chain.surely_reaches(goal), error[0]


def _by_event(process: Process, weights: Floats) -> Floats:
    """``[point, event]``: the total weight of the states that the event leaves."""
    sums = np.zeros((len(weights), len(process.events)))
    for first in range(0, process.size, _CHUNK):
        offsets = process.offsets[first : first + _CHUNK + 1]
        events = process.event[offsets[0] : offsets[-1]]
        for own, states in zip(sums, weights[:, first : first + _CHUNK], strict=True):
            own += np.bincount(events, np.repeat(states, np.diff(offsets)), len(own))
    return sums

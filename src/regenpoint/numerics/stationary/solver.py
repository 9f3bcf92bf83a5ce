"""The stationary weights of one large irreducible chain, by the cheapest method that is accurate.

Elimination is exact to rounding whatever the rates, but fills in. Iteration needs memory only in
proportion to the transitions, but can stall. So the methods are tried in order of cost until one
shows that it is accurate: plain sweeps, cheap elimination, multilevel cycles, costly elimination.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.stationary.iteration import TARGET, by_cycles, by_sweeps
from regenpoint.numerics.weights import Wide, moves_only

# Multiplications. A core does about 2e10 a second.
_CHEAP_WORK, _MOST_WORK = 1e11, 3e12
_MOST_ENTRIES = 3e8
# Up to these sizes, any chain and one that is already full go straight to elimination.
_FEW_STATES, _MOST_CROWDED = 1500, 8000


def stationary(rates: csr_array) -> tuple[Floats, float]:
    """Weights whose largest is near 1, and an estimate of the largest relative error of any.

    ``rates`` holds the rates between states; its diagonal is ignored. Weights below 1e-280 are
    outside the estimate, and may be 0.
    """
    return Stationary()(rates)


class Stationary:
    """Solves a run of similar chains. Sweeps that have failed once are not tried again."""

    def __init__(self) -> None:
        self._sweeps_may_work = True

    def __call__(self, rates: csr_array) -> tuple[Floats, float]:
        rates = moves_only(rates)
        size = rates.shape[0]
        if size == 1:
            return np.ones(1), 0.0
        crowded = size < _MOST_CROWDED and rates.nnz > 100 * size
        if size > _FEW_STATES and not crowded and self._sweeps_may_work:
            weights, error = by_sweeps(rates)
            if error <= TARGET:
                return weights / weights.max(), error
            self._sweeps_may_work = False
        return _by_state_reduction(rates)


def _by_state_reduction(rates: csr_array) -> tuple[Floats, float]:
    from regenpoint.numerics.stationary.state_reduction import reduce_states

    if not rates.has_canonical_format:
        rates = rates.copy()
        rates.sum_duplicates()
    core, rounds = reduce_states(rates)
    best: tuple[Wide, float] | None = None
    for attempt in _attempts(core):
        best = attempt if best is None or attempt[1] < best[1] else best
        if best[1] <= TARGET:
            break
    assert best is not None
    weights, error = best
    for removal in reversed(rounds):
        weights = removal.restore(weights)
    return weights.floats(), error


def _attempts(rates: csr_array) -> Iterator[tuple[Wide, float]]:
    """At least one solution, the cheapest first."""
    from regenpoint.numerics.stationary.frontal import cautious_plan, eliminate, plan_for

    plan = plan_for(rates)
    if plan.work > _CHEAP_WORK or plan.entries > _MOST_ENTRIES:
        weights, error = by_cycles(rates)
        yield Wide.of(weights), error
    for cautious in (False, True):
        plan = cautious_plan(rates) if cautious else plan
        if plan.work <= _MOST_WORK and plan.entries <= _MOST_ENTRIES:
            yield eliminate(rates, plan.order)

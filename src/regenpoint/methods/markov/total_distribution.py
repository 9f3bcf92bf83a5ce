"""The exact distribution of a total that follows the time in a set of states, or one count."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from math import lcm
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from regenpoint.errors import SolverError
from regenpoint.methods.markov.over_time import solve
from regenpoint.methods.method import TransientTask
from regenpoint.methods.total_distribution import TotalDistribution, TotalInterval
from regenpoint.model.expressions import Term
from regenpoint.numerics import graph
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.transient.occupation import OccupationTime, TransitionCount, WorkMeter
from regenpoint.process.process import Process
from regenpoint.process.values import bind, start_vector

_MOST_MULTIPLE = 100  # of the unit of a count, in one transition


@dataclass(frozen=True)
class _Scaled(TotalDistribution):
    """``offset + scale * amount``, with a positive scale or else a count."""

    amount: OccupationTime | TransitionCount
    offset: float
    scale: float
    expected: float

    def mean(self) -> TotalInterval:
        return TotalInterval(self.expected)

    def quantile(self, share: float) -> TotalInterval:
        amount = self.amount.quantile(share if self.scale > 0 else 1 - share)
        return TotalInterval(self.offset + self.scale * amount)

    def above(self, limit: float) -> TotalInterval:
        amount = (limit - self.offset) / self.scale
        if self.scale > 0:
            return TotalInterval(self.amount.above(amount))
        return TotalInterval(1 - self.amount.above(amount - 1e-8))


def total_distribution(
    task: TransientTask, chain: Process, measure: str, most_work: float
) -> TotalDistribution:
    """Over the task's one time, for a process with no clocks. ``SolverError`` says why not."""
    values, horizon = bind(chain, task.parameters), float(task.times[0])
    weights, measures = values.weights[0], task.description.measures
    shares, arcs = start_vector(chain, task.parameters), weights[chain.event] > 0
    starts = np.flatnonzero(shares)
    reachable = graph.reachable(chain.size, chain.source[arcs], chain.target[arcs], starts)
    arcs &= reachable[chain.source]
    rate, impulse = _rewards(task, chain, measure)
    levels, impulse = np.unique(rate[reachable]), impulse[chain.event[arcs]]
    index, size = np.cumsum(reachable) - 1, int(reachable.sum())
    source, target = index[chain.source[arcs]], index[chain.target[arcs]]
    start, weight = shares[reachable], weights[chain.event[arcs]]

    def rates(chosen: Any) -> Any:
        return csr_array((weight[chosen], (source[chosen], target[chosen])), shape=(size, size))

    meter = WorkMeter(most_work, task.options.report)
    amount: OccupationTime | TransitionCount
    if len(levels) == 2 and not impulse.any():
        marked, scale = rate[reachable] == levels[1], levels[1] - levels[0]
        amount = OccupationTime(rates(source != target), start, marked, horizon, meter)
    elif len(levels) == 1 and (scale := _unit(impulse)):
        counts = np.rint(impulse / scale).astype(int)
        matters = (source != target) | (counts > 0)
        parts = {k: rates(matters & (counts == k)) for k in {0, *counts.tolist()}}
        amount = TransitionCount(parts, start, horizon, meter)
    else:
        raise SolverError("it is neither a time in one set of states nor a count")
    curves = (solve(task, replace(chain, initial=int(s), starts=()), values) for s in starts)
    expected = shares[starts] @ [
        measures.totals(task.parameters, c.totals)[measure] for c in curves
    ]
    return _Scaled(amount, float(levels[0] * horizon), float(scale), float(expected[0]))


def _rewards(task: TransientTask, chain: Process, measure: str) -> tuple[Floats, Floats]:
    """What the measure earns in a unit of time in each state, and at each event."""
    by_state, by_event = chain.rewards_by_state, chain.rewards_by_event
    nothing: dict[Term, Numeric] = dict.fromkeys([*by_state, *by_event], 0.0)

    def earned(rewards: Mapping[Term, Any]) -> Floats:
        totals = nothing | {term: reward * 1.0 for term, reward in rewards.items()}
        return task.description.measures.totals(task.parameters, totals)[measure]

    return earned(by_state), earned(by_event)


def _unit(impulses: Floats) -> float:
    """An amount of which each is a small multiple, or 0 if there is none."""
    sizes = np.unique(impulses[impulses != 0])
    if not len(sizes):
        return 1.0
    ratios = sizes / sizes[0]
    parts = lcm(
        *(Fraction(ratio).limit_denominator(_MOST_MULTIPLE).denominator for ratio in ratios)
    )
    counts = ratios * parts
    fits = np.allclose(counts, np.rint(counts), rtol=1e-13, atol=0)
    return (
        float(sizes[0] / parts)
        if fits and 0 < counts.min() <= counts.max() <= _MOST_MULTIPLE
        else 0.0
    )

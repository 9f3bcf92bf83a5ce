"""Long-run behaviour and time to absorption of a semi-Markov chain, with any closed classes.

Each node has ``rates`` along its edges and a ``duration``. For a Markov state these are its rates
and 1. For a state of an embedded chain they are its transition probabilities and its mean sojourn
time. The two kinds mix freely: the *weight* of a node is its share of time in the first case, and
its visits per unit time in the second. Self-loops and parallel edges are allowed.

Everything reduces to stationary weights, and so needs no subtraction: a chain that is sent back to
its start whenever it is absorbed spends its time as one run to absorption does.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from regenpoint.numerics import elimination
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.graph import closed_classes, reachable

MOST_DENSE_NODES = 300
TRANSIENT, UNREACHABLE = -1, -2


@dataclass(frozen=True, eq=False)
class SemiMarkovChain:
    """The graph of a chain. ``classes`` numbers each node's closed class from 0, if it has one."""

    source: Ints
    target: Ints
    initial: int
    classes: Ints

    @classmethod
    def of(cls, size: int, source: Ints, target: Ints, initial: int) -> SemiMarkovChain:
        """The chain with these edges, all of which must have positive rates."""
        seen = reachable(size, source, target, [initial])
        classes = np.where(seen, closed_classes(size, source, target), UNREACHABLE)
        closed = classes >= 0
        classes[closed] = np.unique(classes[closed], return_inverse=True)[1]
        return cls(source, target, initial, classes)

    def long_run(self, rates: Floats, duration: Floats) -> tuple[Floats, Floats]:
        """Weights ``[point, node]`` from ``rates[point, edge]``, and by point a relative error.

        Each closed class is weighed by the chance of reaching it.
        """
        sizes = np.bincount(self.classes[self.classes >= 0])
        chances, error = np.ones((len(rates), 1)), np.zeros(len(rates))
        if len(sizes) > 1:
            chances, error = self._chances_of_classes(rates, len(sizes))
        weights = np.zeros_like(duration)
        alone = np.flatnonzero(np.isin(self.classes, np.flatnonzero(sizes == 1)))
        weights[:, alone] = chances[:, self.classes[alone]] / duration[:, alone]
        worst = np.zeros(len(rates))
        for number in np.flatnonzero(sizes > 1).tolist():
            members = self.classes == number
            source, target, own_rates = self.source, self.target, rates
            if not members.all():
                edges = members[source] & members[target]
                place = np.cumsum(members, dtype=np.int32) - 1
                source, target = place[source[edges]], place[target[edges]]
                own_rates = rates[:, edges]
            own, own_error = _stationary(int(sizes[number]), source, target, own_rates)
            cycle = (own * duration[:, members]).sum(axis=1, keepdims=True)
            weights[:, members] = own / cycle * chances[:, [number]]
            worst = np.maximum(worst, own_error)
        return weights, error + worst

    def surely_reaches(self, goal: Bools) -> bool:
        """Whether the chain ends in the ``goal`` nodes, which must be absorbing."""
        return bool(goal[self.classes >= 0].all())

    def time_to(self, goal: Bools, rates: Floats, duration: Floats) -> tuple[Floats, Floats]:
        """By point, the mean time to the absorbing ``goal`` nodes and a relative error."""
        exact = np.zeros(len(rates))
        if goal[self.initial]:
            return exact, exact
        if not self.surely_reaches(goal):
            return exact + np.inf, exact
        weights, absorbed, error = self._run_to_absorption(rates)
        with np.errstate(divide="ignore", over="ignore"):
            return (weights * duration).sum(axis=1) / absorbed, error

    def _run_to_absorption(self, rates: Floats) -> tuple[Floats, Floats, Floats]:
        """The weights of the transient nodes and of absorption, in one scale, and their error."""
        transient = self.classes == TRANSIENT
        count = int(transient.sum())
        place = np.where(transient, np.cumsum(transient) - 1, count).astype(np.int32)
        edges = transient[self.source]
        own, error = _stationary(
            count + 1,
            np.append(place[self.source[edges]], np.int32(count)),
            np.append(place[self.target[edges]], place[self.initial]),
            np.column_stack([rates.compress(edges, axis=1), np.ones(len(rates))]),
        )
        weights = np.zeros((len(rates), len(transient)))
        weights[:, transient] = own[:, :count]
        return weights, own[:, count], error

    def _chances_of_classes(self, rates: Floats, count: int) -> tuple[Floats, Floats]:
        weights, _, error = self._run_to_absorption(rates)
        edges = (self.classes[self.source] == TRANSIENT) & (self.classes[self.target] >= 0)
        flows = weights[:, self.source[edges]] * rates[:, edges]
        inflow = sum_by(self.classes[self.target[edges]], flows, count)
        whole = inflow.sum(axis=1, keepdims=True)
        chances = np.divide(inflow, whole, out=np.full_like(inflow, 1 / count), where=whole > 0)
        return chances, np.where(whole[:, 0] > 1e-290, error, np.inf)


def sum_by(index: Ints, values: Floats, size: int) -> Floats:
    """``[point, i]``: the sum of ``values[point, e]`` over all e with ``index[e] == i``."""
    points = len(values)
    flat = index if points == 1 else (np.arange(points)[:, None] * size + index).ravel()
    sums = np.bincount(flat, values.ravel(), points * size)
    return sums.astype(float, copy=False).reshape(points, size)


def _stationary(size: int, source: Ints, target: Ints, rates: Floats) -> tuple[Floats, Floats]:
    if size <= MOST_DENSE_NODES:
        dense = sum_by(source * size + target, rates, size * size)
        return elimination.stationary(dense.reshape(-1, size, size))
    solved = [_sparse_stationary(size, source, target, point) for point in rates]
    return np.array([weights for weights, _ in solved]), np.array([error for _, error in solved])


def _sparse_stationary(size: int, source: Ints, target: Ints, rates: Floats) -> tuple[Any, float]:
    from regenpoint.numerics.stationary.solver import stationary
    from regenpoint.numerics.weights import moves_only, row_numbers

    matrix = moves_only(scipy.sparse.csr_array((rates, (source, target)), shape=(size, size)))
    if scipy.sparse.csgraph.connected_components(matrix, connection="strong")[0] == 1:
        return stationary(matrix)
    # Probabilities that underflowed to 0 have cut the chain apart.
    classes = closed_classes(size, row_numbers(matrix), matrix.indices)
    kept = np.flatnonzero(classes == 0)
    weights, error = np.zeros(size), 0.0
    if len(kept) == 1:
        weights[kept] = 1.0
    else:
        weights[kept], error = stationary(matrix[kept][:, kept])
    return weights / weights.max(), np.inf if classes.max() > 0 else error

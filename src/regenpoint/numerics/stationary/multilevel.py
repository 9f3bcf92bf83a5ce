"""Multilevel aggregation, for chains that mix slowly or fall into loosely coupled parts.

Sweeps settle the weights of neighbouring states against each other, but move weight between distant
parts slowly. So states are lumped along their strongest flows, the flows between lumps make a
smaller chain, and each lump is rescaled by that chain's solution, found in the same way or by
elimination (Horton and Leutenegger, 1994). The true weights are a fixed point, and nothing is
subtracted. A cycle costs a few passes over the transitions of each level.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph, csr_array

from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.stationary.anderson import bounded
from regenpoint.numerics.stationary.frontal import eliminate, plan_for
from regenpoint.numerics.stationary.gauss_seidel import Sweeper
from regenpoint.numerics.weights import by_row, row_numbers, row_sums, rows_scaled

_FEW_STATES = 250
_SEED_SHARE = 0.15


class Cycle:
    """A map on the rates of visits to the states, with lumps chosen once from a rough answer."""

    def __init__(self, rates: csr_array, visits: Floats) -> None:
        self._rates = rates
        self._sweep = Sweeper(rates)
        self._levels: list[_Lumping] = []
        flows = rows_scaled(rates, visits / self._sweep.outflow)
        while flows.shape[0] > _FEW_STATES:
            self._levels.append(_Lumping(flows))
            flows = self._levels[-1].lumped(flows)
        self._order = plan_for(flows).order

    def __call__(self, visits: Floats) -> Floats:
        return self._improve(0, self._rates, self._sweep, visits)

    def _improve(self, level: int, rates: csr_array, sweep: Sweeper, visits: Floats) -> Floats:
        visits = bounded(sweep(visits))
        if level == len(self._levels):
            return visits
        lumping = self._levels[level]
        coarse = lumping.lumped(rows_scaled(rates, visits / sweep.outflow))
        if level + 1 == len(self._levels):
            factors = eliminate(coarse, self._order)[0].floats()
        else:
            before = row_sums(coarse)
            factors = self._improve(level + 1, coarse, Sweeper(coarse), before) / before
        return bounded(sweep(bounded(visits * (factors / factors.max())[lumping.lump])))


class _Lumping:
    def __init__(self, flows: csr_array) -> None:
        self.lump = _lumps(flows)
        self._size = size = int(self.lump.max()) + 1
        source, target = self.lump[row_numbers(flows)], self.lump[flows.indices]
        keys = np.where(source == target, size * size, source.astype(np.int64) * size + target)
        pairs, self._entry = np.unique(keys, return_inverse=True)
        pairs = pairs[pairs < size * size]
        self._targets = (pairs % size).astype(np.int32)
        self._offsets = np.searchsorted(pairs, np.arange(size + 1) * size).astype(np.int32)

    def lumped(self, flows: csr_array) -> csr_array:
        data = np.bincount(self._entry, flows.data)[: len(self._targets)]
        np.maximum(data, 1e-300, out=data)
        return csr_array((data, self._targets, self._offsets), shape=(self._size, self._size))


def _lumps(flows: csr_array) -> Ints:
    """Lumps each state, except a few seeds, with a neighbour to which its flow is strong."""
    size = flows.shape[0]
    rng = np.random.default_rng(size)
    links = (flows + flows.T).tocsr()
    strength = links.data * rng.uniform(1, 2, links.nnz)
    rows = row_numbers(links)
    strongest = strength == by_row(np.maximum, strength, links.indptr, 0)[rows]
    strongest &= (rng.random(size) > _SEED_SHARE)[rows]
    forest = csr_array(
        (strength[strongest], (rows[strongest], links.indices[strongest])), shape=flows.shape
    )
    labels: Ints = csgraph.connected_components(forest, directed=False)[1]
    return labels

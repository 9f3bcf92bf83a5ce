"""State reduction: eliminates the states that have few neighbours, many at a time.

Watching a chain only outside a set E of states, no two of them adjacent, gives the rates

    r'(i, j) = r(i, j) + sum over e in E of r(i, e) r(e, j) / (sum over k of r(e, k)),

and the weights of E follow from the others by balance. Nothing is subtracted. A round is one sparse
product and takes a fixed share of a path, a ring or a tree, so these shrink in linear time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.numerics.weights import (
    Wide,
    by_row,
    moves_only,
    row_sums,
    rows_scaled,
    scaled,
)

_FEW_STATES = 200
_LEAST_SHARE = 0.04
# A state goes only if the paths through it number at most this many times its transitions.
_MOST_GROWTH = 3
# No path is made less likely than this, which leaves later steps room above underflow.
_LEAST_CHANCE = 1e-60


@dataclass(frozen=True)
class Round:
    removed: Bools
    inflow: csr_array  # [removed state, kept state]
    outflow: Floats

    def restore(self, kept: Wide) -> Wide:
        """The weights of all the states, from those of the kept ones."""
        inflow = self.inflow
        terms = Wide.of(inflow.data * kept.digits[inflow.indices], kept.power[inflow.indices])
        top = by_row(np.maximum, terms.power, inflow.indptr, 0)
        aligned = scaled(terms.digits, terms.power - np.repeat(top, np.diff(inflow.indptr)))
        found = Wide.of(by_row(np.add, aligned, inflow.indptr, 0), top).over(self.outflow)
        whole = Wide.of(np.zeros(len(self.removed)))
        for states, part in ((self.removed, found), (~self.removed, kept)):
            whole.digits[states], whole.power[states] = part.digits, part.power
        return whole


def reduce_states(rates: csr_array) -> tuple[csr_array, list[Round]]:
    """A smaller chain with the same relative weights, and the rounds that led to it."""
    rounds = []
    rng = np.random.default_rng(0)
    while rates.shape[0] > _FEW_STATES:
        outflow = row_sums(rates)
        removed = _cheap_states(rates, outflow, rng)
        if removed is None:
            break
        gone, kept = np.flatnonzero(removed), np.flatnonzero(~removed)
        staying = rates[kept]
        into = staying[:, gone]
        onward = rows_scaled(rates[gone], 1 / outflow[gone])[:, kept]
        rounds.append(Round(removed, into.T.tocsr(), outflow[gone]))
        rates = moves_only(staying[:, kept] + into @ onward)
    return rates, rounds


def _cheap_states(rates: csr_array, outflow: Floats, rng: np.random.Generator) -> Bools | None:
    """States that are cheap to remove and not adjacent, if there are enough of them."""
    size = rates.shape[0]
    leaving, entering = np.diff(rates.indptr), np.bincount(rates.indices, minlength=size)
    paths = leaving * entering
    cheap = paths <= _MOST_GROWTH * (leaving + entering)
    if cheap.mean() < 2 * _LEAST_SHARE:
        return None
    forward = rows_scaled(rates, 1 / outflow)
    backward = forward.T.tocsr()
    least_out, least_in = (by_row(np.minimum, m.data, m.indptr, 1) for m in (forward, backward))
    cheap &= least_in * least_out > _LEAST_CHANCE
    cost = paths + rng.random(size)

    def least_nearby(values: Floats) -> Floats:
        sides = (
            by_row(np.minimum, values[m.indices], m.indptr, np.inf) for m in (forward, backward)
        )
        least: Floats = np.minimum(*sides)
        return least

    chosen = np.zeros(size, dtype=bool)
    for _ in range(3):
        chosen |= cheap & (cost < least_nearby(np.where(cheap, cost, np.inf)))
        cheap &= ~chosen & (least_nearby(np.where(chosen, 0.0, 1.0)) > 0)
    return chosen if chosen.mean() >= _LEAST_SHARE else None

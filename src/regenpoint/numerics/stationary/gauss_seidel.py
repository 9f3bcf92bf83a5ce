"""Symmetric Gauss-Seidel sweeps on the balance equations.

With x the rate of visits to each state and P = U + L the chances of moving to a later and to an
earlier state, balance is x = xU + xL. A sweep takes the arrivals y = xL, follows them through every
run of moves to later states, x' = y + x'U, and follows the arrivals x'U through every run of moves
to earlier ones. Rounding errors are relative to each state's own flow, so rare states keep their
digits. A sweep costs about one pass over the transitions.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.sparse import csr_array, eye_array

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.weights import row_sums

_CHUNK = 4096  # states whose transitions stay in the cache


class Sweeper:
    """A linear, non-negative map whose fixed point is the stationary rate of visits."""

    def __init__(self, rates: csr_array) -> None:
        self.outflow = row_sums(rates)
        self._forth, self._back = _by_direction(rates, self.outflow)
        self._follow = follower()

    def __call__(self, visits: Floats) -> Floats:
        return self.after(self.arrivals(visits))

    def arrivals(self, visits: Floats) -> Floats:
        """The flow into each state from later ones."""
        flow: Floats = (self._back.T @ visits[::-1])[::-1]
        return flow

    def after(self, arrivals: Floats) -> Floats:
        forward = arrivals.copy()
        self._follow(self._forth, forward)
        backward = forward[::-1] - arrivals[::-1]
        self._follow(self._back, backward)
        return backward[::-1]


def _by_direction(rates: csr_array, outflow: Floats) -> tuple[csr_array, csr_array]:
    """U, and L with the states numbered from the other end, so that it leads to later ones too.

    They fill one pair of arrays from its two ends.
    """
    size, count = len(outflow), rates.nnz
    chances, targets = np.empty(count), np.empty(count, dtype=rates.indices.dtype)
    forth = np.zeros_like(rates.indptr)
    for first in range(0, size, _CHUNK):
        offsets = rates.indptr[first : first + _CHUNK + 1]
        stop, span, degree = first + len(offsets) - 1, slice(*offsets[[0, -1]]), np.diff(offsets)
        chance = rates.data[span] / np.repeat(outflow[first:stop], degree)
        target = rates.indices[span]
        onward = target > np.repeat(np.arange(first, stop, dtype=target.dtype), degree)
        later, earlier = np.flatnonzero(onward), np.flatnonzero(~onward)[::-1]
        forth[first : stop + 1] = forth[first] + np.searchsorted(later, offsets - offsets[0])
        head = slice(forth[first], forth[stop])
        tail = slice(count - span.stop + head.stop, count - span.start + head.start)
        chances[head], targets[head] = chance.take(later), target.take(later)
        chances[tail], targets[tail] = chance.take(earlier), size - 1 - target.take(earlier)
    middle, back = forth[-1], (rates.indptr - forth)[::-1]
    return (
        csr_array((chances[:middle], targets[:middle], forth), shape=rates.shape),
        csr_array((chances[middle:], targets[middle:], back[0] - back), shape=rates.shape),
    )


def follow_by_product(moves: csr_array, flow: Floats) -> None:
    """Solve x = flow + x moves in place, for moves that all lead to later states.

    SciPy's product loop adds each row's share to its output in order, so given one array for both
    input and output it is a forward substitution, with none of the set-up of a triangular solver.
    """
    from scipy.sparse._sparsetools import csc_matvec

    csc_matvec(*moves.shape, moves.indptr, moves.indices, moves.data, flow, flow)


def follow_by_solver(moves: csr_array, flow: Floats) -> None:
    """The triangular solve through SciPy's public interface, which is several times slower."""
    from scipy.sparse.linalg import spsolve_triangular

    matrix = (eye_array(len(flow), format="csr") - moves).T
    flow[:] = spsolve_triangular(matrix, flow, lower=True, overwrite_A=True, unit_diagonal=True)


@cache
def follower() -> Callable[[csr_array, Floats], None]:
    """The product loop is private to SciPy, so it is tried on a known case before it is used."""
    flow = np.ones(40)
    try:
        follow_by_product(eye_array(40, k=1, format="csr"), flow)
    except (ImportError, TypeError, ValueError):
        return follow_by_solver
    return follow_by_product if (flow == np.arange(1, 41)).all() else follow_by_solver

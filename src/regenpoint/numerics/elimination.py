"""Elimination without subtraction, for small dense chains in a batch.

States are removed one at a time, and the rates among the others grow by the paths through the one
removed. Its pivot is the *sum* of its rates to the others, never 1 minus the chance of staying
(Grassmann, Taksar and Heyman, 1985). Every result then has a relative error of a few rounding
errors for each state, however stiff the chain (O'Cinneide, 1993). The cost is O(n^3) at most.
"""

from __future__ import annotations

import numpy as np

from regenpoint.numerics.arrays import Floats, Ints

_FLOOR = 1e-305
_NO_EXPONENT = -(2**30)


def stationary(rates: Floats) -> tuple[Floats, Floats]:
    """Stationary weights ``[point, state]`` of irreducible chains, and by point a relative error.

    ``rates[point, i, j]`` may be rates or probabilities; the diagonal is ignored. The largest
    weight is near 1. The error is 0 unless an underflow hid something that decides the result.
    """
    reduced = np.array(rates.transpose(1, 2, 0), order="C")
    size = len(reduced)
    pivots = np.ones((size, len(rates)))
    feeders: dict[int, Ints] = {}
    for k in range(size - 1, 0, -1):
        row, column = reduced[k, :k], reduced[:k, k]
        pivots[k] = row.sum(axis=0)
        feeders[k] = rows = np.flatnonzero(column.any(axis=1))
        shares = row / np.maximum(pivots[k], _FLOOR)
        if 2 * len(rows) > k:
            reduced[:k, :k] += column[:, None] * shares
        else:
            reduced[rows, :k] += column[rows, None] * shares
    weights = _weights(reduced, feeders, np.maximum(pivots, _FLOOR), 0.0)
    error = np.zeros(len(rates))
    if (pivots < _FLOOR).any():
        # A way out of some states is too rare for floating point. See whether its size matters.
        floors = _FLOOR / (2.0 + np.arange(size)[:, None])
        other = _weights(reduced, feeders, np.where(pivots < _FLOOR, floors, pivots), _FLOOR)
        first, second = (w / w.sum(axis=0) for w in (weights, other))
        error = (np.abs(first - second) / np.maximum(np.maximum(first, second), 1e-250)).max(axis=0)
    return weights.T, error


def _weights(reduced: Floats, feeders: dict[int, Ints], pivots: Floats, seep: float) -> Floats:
    """Back-substitution with the exponents kept apart, so that no ratio overflows or vanishes.

    ``seep`` stands in for a rate into a state where all such rates have underflowed.
    """
    mantissa = np.ones(pivots.shape)
    exponent = np.zeros(pivots.shape, dtype=np.intc)
    pivot_mantissa, pivot_exponent = np.frexp(pivots)
    for k in range(1, len(pivots)):
        rows = feeders[k]
        parts, powers = np.frexp(mantissa[rows] * reduced[rows, k])
        powers += exponent[rows]
        top = powers.max(axis=0, where=parts > 0, initial=_NO_EXPONENT)
        inflow = np.ldexp(parts, powers - top).sum(axis=0)
        if seep:
            top = np.where(inflow > 0, top, exponent[:k].max(axis=0))
            inflow = np.where(inflow > 0, inflow, seep)
        mantissa[k], extra = np.frexp(inflow / pivot_mantissa[k])
        exponent[k] = top + extra - pivot_exponent[k]
    weights: Floats = np.ldexp(mantissa, exponent - exponent.max(axis=0))
    return weights


def time_before_leaving(rates: Floats, exit: Floats) -> Floats:
    """``[point, i, j]``: the expected time in j, from a start in i, until the chain is left.

    That is the inverse of -Q for the off-diagonal ``rates`` and the ``exit[point, state]`` rates,
    which every state must be able to reach.
    """
    points, size = exit.shape
    identity = np.broadcast_to(np.eye(size), (points, size, size))
    table = np.concatenate([exit[:, :, None], rates, identity], axis=2)
    for k in range(size - 1, -1, -1):
        row, column = table[:, k], table[:, :, k + 1].copy()
        row[:, k + 1] = column[:, k] = 0
        row /= np.maximum(row[:, : k + 1].sum(axis=1, keepdims=True), _FLOOR)
        table[:, :, k + 1] = 0
        table += column[:, :, None] * row[:, None]
    return table[:, :, size + 1 :]

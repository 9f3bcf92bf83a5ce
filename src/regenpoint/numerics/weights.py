"""Positive numbers of any size, and the few sparse-matrix helpers that the methods share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from regenpoint.numerics.arrays import Floats, Ints

EPSILON = float(np.finfo(float).eps)
# Relative accuracy is promised for shares above this. Doubles end soon after.
RAREST = 1e-280
_ZERO_POWER = -(2**40)


@dataclass(frozen=True)
class Wide:
    """The numbers ``digits * 2**power``. A queue of 5,000 places can span 10,000 decades."""

    digits: Floats
    power: Ints

    @staticmethod
    def of(values: Floats, power: Ints | int = 0) -> Wide:
        digits, shift = np.frexp(values)
        return Wide(digits, np.where(digits > 0, shift.astype(np.int64) + power, _ZERO_POWER))

    def over(self, divisors: Floats) -> Wide:
        other = Wide.of(divisors)
        return Wide.of(self.digits / other.digits, self.power - other.power)

    def floats(self) -> Floats:
        """Scaled so that the largest is near 1. The smallest may become 0."""
        return scaled(self.digits, self.power - self.power.max())


def scaled(digits: Floats, power: Ints) -> Floats:
    """``digits * 2**power`` for powers that are not positive."""
    result: Floats = np.ldexp(digits, np.maximum(power, -2000).astype(np.intc))
    return result


def row_numbers(matrix: csr_array) -> Ints:
    """The row of each stored entry."""
    rows = np.arange(matrix.shape[0], dtype=matrix.indices.dtype)
    return np.repeat(rows, np.diff(matrix.indptr))


def by_row(reduction: np.ufunc, values: Any, offsets: Ints, empty: float) -> Any:
    """Reduce the stored values of each row, giving ``empty`` for a row that has none."""
    filled = offsets[:-1] < offsets[1:]
    if filled.all() and len(values):
        return reduction.reduceat(values, offsets[:-1])
    result = np.full(len(filled), empty, dtype=values.dtype)
    result[filled] = reduction.reduceat(values, offsets[:-1][filled])
    return result


def row_sums(matrix: csr_array) -> Floats:
    sums: Floats = matrix @ np.ones(matrix.shape[1])
    return sums


def moves_only(matrix: csr_array) -> csr_array:
    """The matrix without its diagonal and its stored zeros."""
    if matrix.data.min(initial=1) > 0 and not matrix.diagonal().any():
        return matrix
    kept = (matrix.indices != row_numbers(matrix)) & (matrix.data > 0)
    offsets = np.searchsorted(np.flatnonzero(kept), matrix.indptr).astype(matrix.indptr.dtype)
    return csr_array((matrix.data[kept], matrix.indices[kept], offsets), shape=matrix.shape)


def rows_scaled(matrix: csr_array, factors: Floats) -> csr_array:
    data = np.repeat(factors, np.diff(matrix.indptr))
    data *= matrix.data
    return csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def relative_gap(one: Floats, other: Floats) -> float:
    """The largest relative difference between two sets of weights, each scaled to sum to 1."""
    one, other = one / one.sum(), other / other.sum()
    return float(np.max(np.abs(one - other) / np.maximum(np.minimum(one, other), RAREST)))

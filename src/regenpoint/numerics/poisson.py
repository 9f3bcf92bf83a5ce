"""Poisson probabilities, each to a small relative error."""

from __future__ import annotations

import numpy as np
from scipy import special

from regenpoint.numerics.arrays import Floats, Ints, Numeric

MOST_TABLE_MEAN = 700  # beyond this exp(-mean) underflows


def poisson(count: Ints, mean: Floats) -> Floats:
    """In the saddle-point form (Loader, 2000), which does not lose digits as the count grows."""
    k = np.maximum(count, 1.0)
    gap = k - mean
    with np.errstate(divide="ignore", over="ignore"):
        logarithm = np.where(
            np.abs(gap) < mean / 2, np.log1p(np.maximum(gap / mean, -0.6)), np.log(k / mean)
        )
    series = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * k * k)) / (k * k)) / (k * k)) / k
    direct = special.gammaln(k + 1) - k * np.log(k) + k
    stirling = np.where(k < 25, direct, series + np.log(2 * np.pi * k) / 2)
    chances: Floats = np.exp(np.where(count == 0, -mean, gap - k * logarithm - stirling))
    return chances


def poisson_table(count: int, means: Floats, weights: Numeric = 1.0) -> Floats:
    """``[k, ...]``: the weighted probabilities of each k below ``count``, by recurrence.

    This is much faster than ``poisson``, but needs means below ``MOST_TABLE_MEAN``.
    """
    table = np.empty((count, *means.shape))
    table[0] = weights * np.exp(-means)
    if means.size < 300:
        np.divide(means, np.arange(1, count).reshape(-1, *[1] * means.ndim), out=table[1:])
        np.cumprod(table, axis=0, out=table)
    else:  # NumPy accumulates along a first axis one strided column at a time
        for k in range(1, count):
            np.multiply(table[k - 1], means, out=table[k])
            table[k] *= 1 / k
    return table


def sums_after(values: Floats, rest: float = 0.0) -> Floats:
    """For each value along the last axis, the sum of those after it and of ``rest``."""
    sums = np.empty_like(values)
    sums[..., :-1], sums[..., -1] = values[..., 1:], rest
    np.cumsum(sums[..., ::-1], axis=-1, out=sums[..., ::-1])
    return sums

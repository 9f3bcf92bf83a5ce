"""Least-squares approximation by exponentials, from a Laplace transform at real points."""

from __future__ import annotations

import numpy as np

from regenpoint.numerics.arrays import Floats


def projection(rates: Floats, transforms: Floats, times: Floats, growth: float) -> Floats:
    """The closest sums of exp(-rate t) to some functions, at these times and times exp(growth t).

    ``transforms[function, rate]`` are their inner products with the exponentials. The Gram matrix
    is too ill-conditioned to invert, but the orthonormal basis has a closed form: the
    Müntz-Legendre functions (Borwein, Erdélyi and Zhang, 1994).
    """
    count = len(rates)
    basis = np.zeros((count, count))
    for k, rate in enumerate(rates):
        gaps = np.where(np.arange(count) == k, 1.0, rate - rates)
        factors = np.append(1.0, rate + rates[:-1]) / gaps
        basis[k:, k] = (np.sqrt(2 * rates) * np.cumprod(factors))[k:]
    found: Floats = (transforms @ basis.T) @ (basis @ np.exp(np.outer(growth - rates, times)))
    return found

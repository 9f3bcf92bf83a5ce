"""Integrals of a polynomial times a wave, exact at any frequency (Filon's idea).

On [-1, 1], the integral of P_n(x) exp(i k x) is 2 i^n j_n(k), for the Legendre polynomial P_n and
the spherical Bessel function j_n. So only the other factor has to be resolved, never the wave.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from regenpoint.numerics.arrays import Floats

Complexes: TypeAlias = NDArray[np.complex128]

POINTS = 32
NODES, WEIGHTS = legendre.leggauss(POINTS)
_DEGREES = np.arange(POINTS)
# [degree, node]: from values at the nodes to Legendre coefficients.
TO_LEGENDRE: Floats = np.linalg.inv(legendre.legvander(NODES, POINTS - 1)).astype(float)
# bessel(k) @ WAVE_WEIGHTS @ values is the integral of the interpolant times exp(i k x).
WAVE_WEIGHTS: Complexes = 2 * np.array([1, 1j, -1, -1j])[_DEGREES % 4, None] * TO_LEGENDRE


def _gauss_table() -> tuple[Floats, Floats]:
    nodes, weights = (half[24:] for half in legendre.leggauss(48))
    signs = np.array([1, 1, -1, -1])[_DEGREES % 4]
    return nodes, weights[:, None] * legendre.legvander(nodes, POINTS - 1) * signs


def _series_table() -> Floats:
    table = np.zeros((2 * POINTS, POINTS))
    for degree, first in enumerate(np.cumprod(1 / (2.0 * _DEGREES + 1))):
        steps = np.arange(1, POINTS // 2)
        ratios = -0.5 / (steps * (2 * degree + 2 * steps + 1))
        table[degree : degree + POINTS : 2, degree] = first * np.cumprod([1, *ratios])
    return table[:24]


_HALF_NODES, _GAUSS = _gauss_table()
_SERIES = _series_table()


def bessel(arguments: Floats) -> Floats:
    """j_0 to j_31, along a new last axis, of arguments that are not negative.

    Each range has the formula that is stable there: the power series, Gauss quadrature of the
    defining integral, and the upward recurrence. The absolute error is a few rounding errors, and
    this is ten times faster than ``scipy.special.spherical_jn``.
    """
    flat = arguments.ravel()
    values = np.empty((len(flat), POINTS))
    small, large = flat < 2, flat >= POINTS
    middle = ~(small | large)
    if small.any():
        base = flat[small]
        powers = np.ones((len(_SERIES), len(base)))
        for degree in range(1, len(powers)):
            np.multiply(powers[degree - 1], base, out=powers[degree])
        values[small] = powers.T @ _SERIES
    if middle.any():
        angles = flat[middle, None] * _HALF_NODES
        values[middle, ::2] = np.cos(angles) @ _GAUSS[:, ::2]
        values[middle, 1::2] = np.sin(angles) @ _GAUSS[:, 1::2]
    if large.any():
        argument = flat[large]
        inverse = 1 / argument
        rows = np.empty((POINTS, len(argument)))
        rows[0] = np.sin(argument) * inverse
        rows[1] = (rows[0] - np.cos(argument)) * inverse
        for degree in range(1, POINTS - 1):
            rows[degree + 1] = (2 * degree + 1) * inverse * rows[degree] - rows[degree - 1]
        values[large] = rows.T
    return values.reshape(*arguments.shape, POINTS)

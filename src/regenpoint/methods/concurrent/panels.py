"""Gauss-Legendre panels, refined until each of many integrands is resolved relative to itself."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from regenpoint.numerics.arrays import Floats, Ints

_MOST_ROUNDS = 24
_MOST_SPLITS = 400
_NEGLIGIBLE = 1e-15


@cache
def gauss(count: int) -> tuple[Floats, Floats, Floats]:
    """Nodes in (0, 1), weights, and the map from values at the nodes to Legendre coefficients."""
    x, w = legendre.leggauss(count)
    to_series = (np.arange(count)[:, None] + 0.5) * legendre.legvander(x, count - 1).T * w
    return (x + 1) / 2, w / 2, to_series


def polynomials(x: Floats, count: int) -> Floats:
    """The first Legendre polynomials on (0, 1), along a new last axis."""
    values = np.ones((count, *x.shape))
    values[1] = x = np.minimum(np.maximum(2 * x - 1, -1), 1)
    for n in range(2, count):
        values[n] = (2 - 1 / n) * x * values[n - 1] - (1 - 1 / n) * values[n - 2]
    return values.transpose(*range(1, values.ndim), 0)


def nodes_in(low: Floats, high: Floats, count: int) -> tuple[Floats, Floats]:
    """Gauss nodes and weights of each interval, along a new last axis."""
    x, w, _ = gauss(count)
    width = (high - low)[..., None]
    return low[..., None] + width * x, width * w


def geometric(low: float, high: float, ratio: float) -> Floats:
    """The powers of the ratio between two ends, so that meshes with other ends share points."""
    first, last = np.log([low, high]) / np.log(ratio)
    return np.asarray(ratio ** np.arange(np.ceil(first), last))


def distinct(points: Floats, high: float) -> Floats:
    """0, the points below ``high`` in order, and ``high``, less those within rounding of others."""
    inner = np.unique(np.append(points[(points > 0) & (points < high)], [0.0, high]))
    return np.asarray(inner[np.append(np.diff(inner) > 1e-12 * inner[1:], True)])


def cut(low: Floats, high: Floats, edges: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Intervals cut at the edges: for each piece its interval, its panel and its two ends."""
    first = np.maximum(np.searchsorted(edges, low, side="right") - 1, 0)
    counts = np.maximum(np.minimum(np.searchsorted(edges, high), len(edges) - 1) - first, 0)
    owner = np.repeat(np.arange(len(low)), counts)
    panel = np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]
    left, right = np.maximum(low[owner], edges[panel]), np.minimum(high[owner], edges[panel + 1])
    # A sliver left by rounding would make an impossible outcome look merely rare.
    real = right - left > 1e-9 * np.minimum((high - low)[owner], np.diff(edges)[panel])
    real &= right - left > 1e-14 * right
    return owner[real], panel[real], left[real], right[real]


@dataclass(frozen=True, eq=False)
class Mesh:
    """``error`` bounds the relative error of the worst integral."""

    edges: Floats
    order: int
    error: float

    @cached_property
    def nodes(self) -> tuple[Floats, Floats]:
        times, weights = nodes_in(self.edges[:-1], self.edges[1:], self.order)
        return times.ravel(), weights.ravel()


def resolve(
    integrands: Callable[[Floats], Floats], edges: Floats, order: int, tolerance: float
) -> Mesh:
    """Split panels until the last two Legendre coefficients of each integrand are small.

    ``integrands(times)`` is ``[time, integrand]``, not negative. Small means beside that
    integrand's own integral, so a rare outcome keeps its digits. The first panel is cut toward 0,
    where a density may be infinite. Trailing panels that add nothing are dropped.
    """

    def assess(low: Floats, high: Floats) -> tuple[Floats, Floats]:
        values = integrands(nodes_in(low, high, order)[0].ravel()).reshape(len(low), order, -1)
        series = np.abs(gauss(order)[2][[0, -2, -1]] @ values) * (high - low)[:, None, None]
        return series[:, 0], series[:, 1] + series[:, 2]

    low, high = edges[:-1], edges[1:]
    areas, errors = assess(low, high)
    for round in range(_MOST_ROUNDS + 1):
        scale = np.maximum(areas.sum(axis=0), 1e-280)
        rough = (errors > tolerance * scale).any(axis=1) & (high > 1e-250)
        if round == _MOST_ROUNDS or not 0 < rough.sum() <= _MOST_SPLITS:
            break
        pieces = [
            np.array([a, np.sqrt(a) * np.sqrt(b), b])
            if a > 0
            else np.append(0.0, b * 0.25 ** np.arange(2.0 + round, -1, -1))
            for a, b in zip(low[rough], high[rough], strict=True)
        ]
        new = np.concatenate([p[:-1] for p in pieces]), np.concatenate([p[1:] for p in pieces])
        low, high, areas, errors = (
            np.concatenate([old[~rough], added])
            for old, added in zip((low, high, areas, errors), (*new, *assess(*new)), strict=True)
        )
    matters = (areas > _NEGLIGIBLE * scale).any(axis=1)
    end = high[matters].max() if matters.any() else high.min()
    return Mesh(np.append(0.0, np.sort(high[high <= end])), order, float((errors / scale).max()))

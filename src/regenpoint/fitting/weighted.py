"""Values with weights, and few points that stand for many in a sum of a smooth function."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regenpoint.numerics.arrays import Floats

_BINS = 128
_MOST_INTERVALS = 2000
_INTERVAL_BINS = (40, 8)  # by place and by width


@dataclass(frozen=True, eq=False)
class Weighted:
    """Ascending positive values, each with the number of times it was seen."""

    values: Floats
    weights: Floats

    @classmethod
    def of(cls, durations: Floats, counts: Floats | None = None) -> Weighted:
        if counts is None:
            values, seen = np.unique(durations, return_counts=True)
            return cls(values, seen.astype(float))
        values, which = np.unique(durations, return_inverse=True)
        return cls(values, np.bincount(which, counts, len(values)).astype(float))

    @cached_property
    def logs(self) -> Floats:
        return np.log(self.values)

    @cached_property
    def count(self) -> int:
        return round(float(self.weights.sum()))

    @cached_property
    def total(self) -> float:
        return float(self.weights @ self.values)

    @cached_property
    def log_moments(self) -> tuple[float, float]:
        """The mean and the standard deviation of the logarithms."""
        centre = float(self.weights @ self.logs) / self.count
        return centre, float(np.sqrt(self.weights @ np.square(self.logs - centre) / self.count))

    def count_below(self, times: Floats) -> Floats:
        return np.append(0, np.cumsum(self.weights))[np.searchsorted(self.values, times)]

    def condensed(self) -> Weighted:
        """About 500 points that give nearly the same sum of any smooth function.

        The logarithms are cut into bins, both of equal width and of equal count, and each bin is
        replaced by its two-point Gauss rule. That keeps its first three moments, so the error
        falls with the fourth power of the bins' width. Cost: linear.
        """
        if len(self.values) <= 4 * _BINS:
            return self
        logs = self.logs
        by_width = np.searchsorted(logs, np.linspace(logs[0], logs[-1], _BINS, endpoint=False))
        starts = np.union1d(by_width, np.arange(_BINS) * len(logs) // _BINS)
        mass = np.add.reduceat(self.weights, starts)
        mean = np.add.reduceat(self.weights * logs, starts) / mass
        offset = logs - np.repeat(mean, np.diff(starts, append=len(logs)))
        squares = self.weights * offset * offset
        spread = np.sqrt(np.add.reduceat(squares, starts) / mass)
        skew = np.add.reduceat(squares * offset, starts) / mass / np.maximum(spread**3, 1e-42)
        root = np.sqrt(1 + skew**2 / 4)
        below, above = skew / 2 - root, skew / 2 + root
        nodes = np.column_stack([mean + spread * below, mean + spread * above])
        shares = np.column_stack([above, -below]) / (2 * root[:, None])
        return Weighted(np.exp(nodes).ravel(), (mass[:, None] * shares).ravel())


def on_one_grid(parts: list[Weighted]) -> list[Weighted]:
    """Condense several sets alike, so that a difference of their sums keeps its digits.

    Each value hands its weight to the four nodes of its bin, by cubic Lagrange interpolation in
    the logarithm. All sets share the bins, and so the errors of near values cancel.
    """
    logs = np.concatenate([part.logs for part in parts])
    if len(logs) <= 12 * _BINS:
        return parts
    by_count = np.quantile(logs[:: len(logs) // 1500], np.linspace(0, 1, _BINS // 2))
    edges = np.union1d(np.linspace(logs.min(), logs.max(), _BINS), by_count)
    widths = np.diff(edges)
    nodes = np.exp(np.append((edges[:-1, None] + widths[:, None] * np.arange(3) / 3), edges[-1]))
    condensed = []
    for part in parts:
        bins = np.clip(np.searchsorted(edges, part.logs) - 1, 0, len(widths) - 1)
        x = 3 * (part.logs - edges[bins]) / widths[bins]
        weights = np.zeros(len(nodes))
        for node in range(4):
            share = np.prod([(x - k) / (node - k) for k in range(4) if k != node], axis=0)
            weights += np.bincount(3 * bins + node, part.weights * share, len(nodes))
        condensed.append(Weighted(nodes[weights != 0], weights[weights != 0]))
    return condensed


@dataclass(frozen=True, eq=False)
class Intervals:
    """Durations that ended after ``lows``, which may be 0, and by ``highs``."""

    lows: Floats
    highs: Floats
    weights: Floats

    @classmethod
    def of(cls, lows: Floats, highs: Floats, counts: Floats) -> Intervals:
        pairs, which = np.unique(lows + 1j * highs, return_inverse=True)
        weights = np.bincount(which, counts, len(pairs)).astype(float)
        return cls(pairs.real.copy(), pairs.imag.copy(), weights)

    @cached_property
    def count(self) -> int:
        return round(float(self.weights.sum()))

    def condensed(self) -> Intervals:
        """About 1,000 intervals that stand for all.

        They are binned by the logarithm of the upper end and by the ratio of the ends. Four points
        for each bin keep the mean and the covariance of those two, so the error is of third order.
        """
        if len(self.lows) <= _MOST_INTERVALS:
            return self
        from_zero = self.lows == 0
        first = Weighted.of(self.highs[from_zero], self.weights[from_zero]).condensed()
        lows, highs, weights = (a[~from_zero] for a in (self.lows, self.highs, self.weights))
        if len(lows) > _MOST_INTERVALS:
            lows, highs, weights = _four_points_a_bin(lows, highs, weights)
        return Intervals(
            np.append(0 * first.values, lows),
            np.append(first.values, highs),
            np.append(first.weights, weights),
        )


def _four_points_a_bin(lows: Floats, highs: Floats, weights: Floats) -> tuple[Floats, ...]:
    axes = np.log([highs, np.log(highs / lows)])
    bins = np.zeros(len(lows), int)
    for axis, count in zip(axes, _INTERVAL_BINS, strict=True):
        by_count = np.quantile(axis[:: len(axis) // 1000], np.linspace(0, 1, count // 2))
        edges = np.union1d(np.linspace(axis.min(), axis.max(), count), by_count)
        bins = bins * 2 * count + np.searchsorted(edges, axis)
    bins = np.unique(bins, return_inverse=True)[1]
    mass = np.bincount(bins, weights)

    def mean(values: Floats) -> Floats:
        return np.bincount(bins, weights * values) / mass

    centre = np.array([mean(axis) for axis in axes])
    x, y = axes - centre[:, bins]
    spread = np.sqrt(mean(x * x))
    along = mean(x * y) / np.maximum(spread, 1e-12)
    across = np.sqrt(np.maximum(mean(y * y) - along**2, 0))
    signs = [(a, b) for a in (-1, 1) for b in (-1, 1)]
    tops = np.exp(np.concatenate([centre[0] + a * spread for a, _ in signs]))
    ratios = np.exp(np.concatenate([centre[1] + a * along + b * across for a, b in signs]))
    return tops * np.exp(-ratios), tops, np.tile(mass / 4, 4)

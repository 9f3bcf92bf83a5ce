"""Durations, some of them right-censored, and their Kaplan-Meier curve."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regenpoint.numerics.arrays import Bools, Floats

_BINS = 128


@dataclass(frozen=True, eq=False)
class Weighted:
    """Ascending positive values, each with the number of times it was seen."""

    values: Floats
    weights: Floats

    @classmethod
    def of(cls, durations: Floats) -> Weighted:
        values, counts = np.unique(durations, return_counts=True)
        return cls(values, counts.astype(float))

    @cached_property
    def logs(self) -> Floats:
        return np.log(self.values)

    @cached_property
    def count(self) -> int:
        return round(float(self.weights.sum()))

    @cached_property
    def total(self) -> float:
        return float(self.weights @ self.values)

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


@dataclass(frozen=True, eq=False)
class Curve:
    """The Kaplan-Meier estimate just after each complete duration, and Greenwood's sum."""

    times: Floats
    survival: Floats
    greenwood: Floats  # the variance of log(survival)


@dataclass(frozen=True, eq=False)
class Sample:
    complete: Weighted
    censored: Weighted

    @classmethod
    def of(cls, durations: Floats, censored: Bools) -> Sample:
        return cls(Weighted.of(durations[~censored]), Weighted.of(durations[censored]))

    @property
    def size(self) -> int:
        return self.complete.count + self.censored.count

    @property
    def total(self) -> float:
        return self.complete.total + self.censored.total

    @property
    def longest(self) -> float:
        return float(max([*self.complete.values[-1:], *self.censored.values[-1:]]))

    @property
    def area(self) -> float:
        """Under the Kaplan-Meier curve: the mean, but for what lies past the longest duration."""
        widths = np.diff(self.curve.times, prepend=0.0, append=self.longest)
        return float(widths @ np.append(1.0, self.curve.survival))

    @cached_property
    def condensed(self) -> Sample:
        return Sample(self.complete.condensed(), self.censored.condensed())

    @cached_property
    def curve(self) -> Curve:
        """One censored at the very time of a completion was still at risk then."""
        times, ended = self.complete.values, self.complete.weights
        left = np.append(0, np.cumsum(self.censored.weights))
        at_risk = self.size - (np.cumsum(ended) - ended)
        at_risk = at_risk - left[np.searchsorted(self.censored.values, times)]
        with np.errstate(divide="ignore"):
            greenwood = np.cumsum(ended / (at_risk * (at_risk - ended)))
        return Curve(times, np.cumprod(1 - ended / at_risk), greenwood)

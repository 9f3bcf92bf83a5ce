"""Durations that may be censored or truncated, and their survival curve by no law."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regenpoint.fitting.weighted import Intervals, Weighted, on_one_grid
from regenpoint.model.units import convert
from regenpoint.numerics.arrays import Bools, Floats, Ints

_NONE = np.zeros(0)
_MOST_TURNBULL_TIMES = 500
_MOST_TURNBULL_STEPS = 2000


@dataclass(frozen=True, eq=False)
class Durations:
    """Row by row: each ended between ``lows`` and ``highs``, which is infinite if it has not.

    It was watched from the age ``entries``, and stands for ``counts`` like it. NaN is unknown.
    """

    lows: Floats
    highs: Floats
    entries: Floats | None = None
    counts: Floats | None = None

    def take(self, rows: Ints) -> Durations:
        entries, counts = (None if a is None else a[rows] for a in (self.entries, self.counts))
        return Durations(self.lows[rows], self.highs[rows], entries, counts)

    def converted(self, unit: str, to: str) -> Durations:
        entries = None if self.entries is None else convert(self.entries, unit, to)
        lows, highs = convert(self.lows, unit, to), convert(self.highs, unit, to)
        return Durations(lows, highs, entries, self.counts)

    def censoring(self, rows: Bools) -> Durations:
        """With these rows cut short by another cause: in an interval, at its middle."""
        lows = np.where(rows & np.isfinite(self.highs), (self.lows + self.highs) / 2, self.lows)
        return Durations(lows, np.where(rows, np.inf, self.highs), self.entries, self.counts)

    def sample(self) -> Sample:
        lows, highs, counts = self.lows, self.highs, self.counts

        def weighted(values: Floats, chosen: Bools) -> Weighted:
            return Weighted.of(values[chosen], None if counts is None else counts[chosen])

        between = (lows < highs) & np.isfinite(highs)
        weights = np.ones(np.count_nonzero(between)) if counts is None else counts[between]
        entries = 0 * lows if self.entries is None else self.entries
        return Sample(
            weighted(lows, lows == highs),
            weighted(lows, np.isinf(highs) & (lows > 0)),
            weighted(entries, entries > 0),
            Intervals.of(lows[between], highs[between], weights),
        )


@dataclass(frozen=True, eq=False)
class Curve:
    """The share that lasts beyond each of ``times``, among those that reach the age ``start``."""

    times: Floats
    survival: Floats
    greenwood: Floats | None  # the variance of log(survival); Turnbull's estimate has none
    start: float = 0.0


@dataclass(frozen=True, eq=False)
class Sample:
    """``entries`` are the ages above 0 from which some of the durations were watched."""

    complete: Weighted
    censored: Weighted
    entries: Weighted = Weighted(_NONE, _NONE)  # noqa: RUF009
    intervals: Intervals = Intervals(_NONE, _NONE, _NONE)  # noqa: RUF009

    @property
    def size(self) -> int:
        return self.ended.count + self.censored.count

    @property
    def is_plain(self) -> bool:
        """Whether all were watched from the start, and each end that was seen is known exactly."""
        return not (self.entries.count or self.intervals.count)

    @cached_property
    def ended(self) -> Weighted:
        """The complete durations, and the middle of each interval."""
        done, spans = self.complete, self.intervals
        if not len(spans.lows):
            return done
        middles = (spans.lows + spans.highs) / 2
        return Weighted.of(np.append(done.values, middles), np.append(done.weights, spans.weights))

    @property
    def total(self) -> float:
        """The time at risk."""
        return self.ended.total + self.censored.total - self.entries.total

    @property
    def longest(self) -> float:
        ends = (self.complete.values, self.censored.values, self.intervals.highs)
        return max(float(values.max(initial=0)) for values in ends)

    @property
    def area(self) -> float:
        """Under the Kaplan-Meier curve: the mean, but for what lies past the longest duration."""
        widths = np.diff(self.curve.times, prepend=0.0, append=self.longest)
        return float(widths @ np.append(1.0, self.curve.survival))

    @cached_property
    def condensed(self) -> Sample:
        parts = [self.complete, self.censored, self.entries]
        parts = on_one_grid(parts) if self.entries.count else [part.condensed() for part in parts]
        return Sample(parts[0], parts[1], parts[2], self.intervals.condensed())

    def at_risk(self) -> Floats:
        """How many could have ended at each complete duration. One censored just then could."""
        times = self.complete.values
        ended = np.cumsum(self.complete.weights) - self.complete.weights
        waiting = self.entries.count - self.entries.count_below(times)
        return self.size - waiting - ended - self.censored.count_below(times)

    @cached_property
    def curve(self) -> Curve:
        """The Kaplan-Meier estimate or, if there are intervals, Turnbull's."""
        start = float(self.entries.values[0]) if self.entries.count == self.size > 0 else 0.0
        if self.intervals.count:
            return Curve(*self._turnbull(), None, start)
        ended = self.complete.weights
        at_risk = np.maximum(self.at_risk(), ended)
        with np.errstate(divide="ignore"):
            greenwood = np.cumsum(ended / (at_risk * (at_risk - ended)))
        survival = np.cumprod(1 - ended / at_risk, dtype=float)
        return Curve(self.complete.values, survival, greenwood, start)

    def _turnbull(self) -> tuple[Floats, Floats]:
        """By EM: share each interval among the cells that it covers, and take the product limit.

        Cell j ends at the j-th time. With many different times, 500 of them stand for the rest.
        """
        spans, exact = self.intervals, (self.complete, self.censored, self.entries)
        times = np.unique(np.concatenate([spans.lows, spans.highs, *(w.values for w in exact)]))
        times = times[times > 0]
        times = times[np.unique(np.linspace(0, len(times) - 1, _MOST_TURNBULL_TIMES).astype(int))]
        size = len(times) + 1

        def first_cell(after: Floats) -> Ints:
            return np.searchsorted(times, after, "right")

        done = np.bincount(np.searchsorted(times, exact[0].values), exact[0].weights, size)
        left, joined = (np.bincount(first_cell(w.values), w.weights, size) for w in exact[1:])
        watched = self.size - self.entries.count + np.cumsum(joined - left)
        stops = np.searchsorted(times, spans.highs) + 1
        pairs, which = np.unique(first_cell(spans.lows) * size + stops, return_inverse=True)
        (firsts, stops), weights = np.divmod(pairs, size), np.bincount(which, spans.weights)
        survival = np.linspace(1, 0, size + 1)
        for _ in range(min(_MOST_TURNBULL_STEPS, 20_000_000 // len(pairs))):
            shares = weights / np.maximum(survival[firsts] - survival[stops], 1e-300)
            covering = np.cumsum(
                np.bincount(firsts, shares, size) - np.bincount(stops, shares, size)
            )
            ended = done + np.maximum(covering, 0) * -np.diff(survival)
            at_risk = np.maximum(watched - (np.cumsum(ended) - ended), ended)
            hazard = np.minimum(ended / np.maximum(at_risk, 1e-300), 1 - 1e-9)
            earlier, survival = survival, np.append(1.0, np.cumprod(1 - hazard))
            if np.abs(survival - earlier).max() < 1e-7:
                break
        return times, survival[1:-1]

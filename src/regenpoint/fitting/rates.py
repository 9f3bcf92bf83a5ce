"""Failure rates from running time, and tests of what a constant rate assumes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from regenpoint.fitting.episodes import Episodes
from regenpoint.fitting.sample import Durations
from regenpoint.fitting.service import Service
from regenpoint.fitting.wear import Recurrences
from regenpoint.model.units import convert
from regenpoint.numerics.arrays import Bools, Floats, Ints

_FEWEST_FOR_TREND = 4


@dataclass(frozen=True)
class FailureRate:
    """``trend`` is Laplace's statistic: above 0 if failures come ever faster."""

    units: int
    failures: int
    running_time: float
    rate: float
    low: float
    high: float
    trend: float
    trend_p: float


@dataclass(frozen=True, eq=False)
class Running:
    """Each unit's running time in the window, and that clock's reading at each of its failures."""

    totals: Floats  # by unit
    units: Ints  # by failure, ascending
    ages: Floats  # by failure, ascending within a unit
    begins: Floats  # by unit: its age when that clock stood at 0
    cut_short: Bools  # by unit: whether it was watched only until its last failure
    step: float | None = None  # of the clock, if failures can have the same reading

    @classmethod
    def of(cls, episodes: Episodes, service: Service) -> Running:
        """In seconds."""
        since, until = service.since[episodes.units], service.until[episodes.units]
        starts = np.clip(episodes.starts, since, until)
        down = np.clip(episodes.ends, since, until) - starts
        by_unit = np.bincount(episodes.units, down, len(service.since))
        earlier = np.cumsum(down) - down - (np.cumsum(by_unit) - by_unit)[episodes.units]
        ages = np.round(starts - since - earlier, 3)[episodes.failures]
        totals = np.maximum(np.round(service.until - service.since - by_unit, 3), 0.0)
        units = episodes.units[episodes.failures]
        return cls(totals, units, ages, service.ages, np.zeros(len(totals), bool))

    def converted(self, unit: str, to: str) -> Running:
        totals, ages, begins = (convert(a, unit, to) for a in (self.totals, self.ages, self.begins))
        step = self.step and convert(self.step, unit, to)
        return Running(totals, self.units, ages, begins, self.cut_short, step)

    def rate(self, units: Bools, failures: Bools, level: float) -> FailureRate:
        """The rate of these failures over the running time of these units."""
        time = self.totals[units].sum()
        return failure_rate(
            int(units.sum()), time, self.ages[failures], self._spans[failures], level
        )

    def rates_by_unit(self, level: float) -> list[FailureRate]:
        cuts = np.searchsorted(self.units, np.arange(1, len(self.totals)))
        parts = zip(
            self.totals, np.split(self.ages, cuts), np.split(self._spans, cuts), strict=True
        )
        return [failure_rate(1, *part, level) for part in parts]

    @cached_property
    def _spans(self) -> Floats:
        """The time in which each failure could have come: 0 for one that ended the watching."""
        spans = self.totals[self.units]
        return np.where(self.cut_short[self.units] & (self.ages == spans), 0.0, spans)

    def recurrences(self, units: Bools, failures: Bools) -> Recurrences:
        ages = self.begins[self.units[failures]] + self.ages[failures]
        return Recurrences(ages, self.begins[units], self.begins[units] + self.totals[units])

    def runs(self, units: Bools, failures: Bools) -> Durations:
        """The running times from one repair to the next failure.

        A run is censored if another kind of failure ends it, and so is each unit's last. One that
        is too short for the clock lasted less than its step.
        """
        first = np.diff(self.units, prepend=-1) != 0
        lengths = self.ages - np.where(first, 0.0, np.roll(self.ages, 1))
        last_age = np.zeros_like(self.totals)
        np.maximum.at(last_age, self.units, self.ages)
        mine = units[self.units]
        lengths = np.append(lengths[mine], (self.totals - last_age)[units])
        censored = np.append(~failures[mine], np.ones(units.sum(), bool))
        highs = np.where(lengths > 0, lengths, self.step or np.nan)
        return Durations(lengths, np.where(censored, np.inf, highs))

    def evenness(self, units: Bools) -> float:
        """The p-value of Pearson's test that these units share one rate. NaN with few failures."""
        units = units & (self.totals > 0)
        seen = np.bincount(self.units, minlength=len(self.totals))[units]
        if len(seen) < 2 or seen.mean() < 2:
            return math.nan
        expected = self.totals[units] * (seen.sum() / self.totals[units].sum())
        return float(special.chdtrc(len(seen) - 1, np.sum(np.square(seen - expected) / expected)))


def failure_rate(units: int, time: float, ages: Floats, spans: Floats, level: float) -> FailureRate:
    """Garwood's exact Poisson interval, and Laplace's test for a trend.

    For n failures in a time T the ends are the gamma(n) and gamma(n + 1) quantiles over T. At a
    constant rate, each failure's age is uniform over its unit's whole running time, its span, so
    U = sum(age - span/2) / sqrt(sum(span^2)/12) is close to standard normal.
    """
    count, tail = len(ages), (1 - level) / 2
    if time <= 0:
        return FailureRate(units, count, 0.0, *[math.nan] * 5)
    low = float(special.gammaincinv(count, tail)) if count else 0.0
    high = float(special.gammainccinv(count + 1, tail))
    trend = math.nan
    if np.count_nonzero(spans) >= _FEWEST_FOR_TREND:
        trend = float(np.sum(ages - spans / 2, where=spans > 0) / math.sqrt(spans @ spans / 12))
    time, p_value = float(time), math.erfc(abs(trend) / math.sqrt(2))
    return FailureRate(units, count, time, count / time, low / time, high / time, trend, p_value)

"""Queues with one general repair, level by level, with no kernel.

In a *skip-free* chain a failure leads one level up, and a repair one level down. The repair's
age is counted in the events of a Poisson stream faster than every failure rate, so the flow up into
a level is a vector v over ages, of which v[k] P(N >= k) is real. Within a level, where an event is
a failure with chance q, it becomes p[k] = v[k] + (1 - q) p[k - 1], and q p[k - 1] moves up.

Long run: a cut is crossed as often down as up, so the repairs that start afresh at a level number
m / d, where m is the arriving flow that climbs on and d the chance that a fresh repair ends first.
First passage: each return from below is followed by a climb like the last, a geometric number of
times. Nothing is subtracted. The cost is the levels times the ages that matter, with no fill.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dtbsv

from regenpoint.errors import SolverError
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.distributions import Distribution
from regenpoint.numerics.quadrature import Integrand, rule
from regenpoint.numerics.subordinated.counts import EventCounts
from regenpoint.numerics.weights import EPSILON, RAREST

_NEGLIGIBLE = 1e-20  # an age with this much less flow than a younger one
_IMPOSSIBLE = 1e-290
_MOST_AGES = 2_000_000
_FRESH = np.ones(1)


@dataclass(frozen=True)
class _Sojourn:
    """What becomes of a flow during its stay at one level."""

    ages: Floats  # of the part that climbs
    climbs: float
    falls: float
    time: float


class SkipFreeChain:
    """``up`` has each level's failure rate, and 0 at the top.

    The repair runs at each level but the bottom one and those with a ``down`` rate of their own.
    """

    def __init__(self, up: Floats, down: Floats, law: Distribution) -> None:
        self._up, self._down = up.tolist(), down.tolist()
        self._runs = (down == 0) & (np.arange(len(up)) > 0)
        self._fastest = float(up[self._runs].max(initial=0)) or 1 / float(law.typical)
        self._counts = EventCounts(law, self._fastest)
        times, weights = rule(law, Integrand(np.array([self._fastest]), 2))
        rates, level = np.unique(up, return_inverse=True)
        parts = np.array_split(rates, 1 + len(rates) * len(times) // 1_000_000)
        ends_first = np.concatenate([weights[:, 0] @ np.exp(-times * part) for part in parts])
        self._ends_first = np.maximum(ends_first[level], _IMPOSSIBLE)
        self._band = np.ones((0, 2))
        self._oldest = 0
        # Past this, the kernel of so few levels is cheaper.
        self._most_ages = min(_MOST_AGES, 4 * len(up) ** 2)

    def long_run(self) -> tuple[Floats, Floats, float]:
        """By level the share of time and the falls per unit time, and their relative error."""
        size = len(self._up)
        times, arrivals, powers = np.zeros(size), np.zeros(size), np.zeros(size, dtype=np.int64)
        ages, flow, power = _FRESH, 1.0, 0
        for level in range(size):
            stay = self._sojourn(level, ages)
            arrivals[level], times[level], ages, climbs = flow, stay.time, stay.ages, stay.climbs
            if 0 < level < size - 1:
                fresh = self._sojourn(level, _FRESH)
                starts = stay.climbs / self._fresh_falls(level, fresh)
                times[level] += starts * fresh.time
                ages, climbs = _mixed(ages, 1.0, fresh.ages, starts), climbs + starts * fresh.climbs
            flow, shift = math.frexp(climbs)
            powers[level], power = power, power + shift
            ages = np.ldexp(ages, -shift)
        arrivals[0] = 0.0
        tops = powers + np.frexp(times)[1]
        shifts = np.clip(powers - tops[times > 0].max(), -4000, 4000).astype(np.intc)
        times, arrivals = np.ldexp(times, shifts), np.ldexp(arrivals, shifts)
        # Below a level that is hardly ever left downward, weights are only upper bounds.
        steep = np.flatnonzero(self._runs & (self._ends_first <= _IMPOSSIBLE))
        unknown = len(steep) and times[: steep[-1]].sum() > RAREST
        return times / times.sum(), arrivals / times.sum(), 1.0 if unknown else self._rounding()

    def time_to(self, start: int, goal: int) -> tuple[float, float]:
        """The mean time from a fresh start at one level up to another, and its relative error."""
        ages, elapsed, doubt = _FRESH, 0.0, 0.0
        climb, climb_time = _FRESH, 0.0  # from a fresh start one level below
        for level in range(goal):
            again, fresh = self._sojourn(level, climb), self._sojourn(level, _FRESH)
            if again.climbs < _IMPOSSIBLE or climb_time > 1e300:
                return math.inf, float(level < start)
            back, back_time = again.ages / again.climbs, (climb_time + again.time) / again.climbs
            if level >= start:
                own = self._sojourn(level, ages)
                ages = _mixed(own.ages, 1.0, back, own.falls)
                elapsed += own.time + own.falls * back_time
                doubt += _NEGLIGIBLE * back_time
            falls = self._fresh_falls(level, fresh)
            climb, climb_time = _mixed(fresh.ages, 1.0, back, falls), fresh.time + falls * back_time
        return elapsed, self._rounding() + (doubt / elapsed if elapsed < math.inf else 0.0)

    def _fresh_falls(self, level: int, fresh: _Sojourn) -> float:
        return float(self._ends_first[level]) if self._runs[level] else fresh.falls

    def _rounding(self) -> float:
        return 4 * EPSILON * (len(self._up) + self._oldest)

    def _sojourn(self, level: int, ages: Floats) -> _Sojourn:
        up, counts, known = self._up[level], self._counts, len(ages)
        flow = float(ages[0] + ages[1:] @ counts.more[: known - 1])
        if not self._runs[level]:
            time = flow / (up + self._down[level])
            return _Sojourn(np.array([time * up]), time * up, time * self._down[level], time)
        if up == 0:
            remaining = ages @ (counts.more[:known] + counts.excess[:known])
            return _Sojourn(np.zeros(1), 0.0, flow, float(remaining) / self._fastest)
        chance = up / self._fastest
        present = self._ages_present(ages, chance)
        counts.extend(len(present))
        falls, events = (part[: len(present)] @ present for part in (counts.exactly, counts.more))
        onward = np.append(0.0, chance * present)
        kept = np.flatnonzero(onward > _NEGLIGIBLE * np.maximum.accumulate(onward))
        onward = onward[: min(int(kept.max(initial=0)) + 1, len(counts.more))]
        return _Sojourn(onward, float(chance * events), float(falls), float(events) / self._fastest)

    def _ages_present(self, ages: Floats, chance: float) -> Floats:
        """Solves p[k] = v[k] + (1 - chance) p[k - 1], as far as a repair can last."""
        extra = 0 if chance == 1 else math.ceil(math.log(_NEGLIGIBLE) / math.log1p(-chance))
        length = self._counts.possible(min(len(ages) + extra, self._most_ages) + 1, _IMPOSSIBLE)
        if length > self._most_ages:
            raise SolverError("the failure rates are too far apart to solve level by level")
        self._oldest = max(self._oldest, length)
        if length > len(self._band):
            self._band = np.ones((2 * length, 2))
        self._band[:length, 1] = chance - 1
        present = np.zeros(length)
        present[: len(ages)] = ages[:length]
        solved: Floats = dtbsv(1, self._band[:length].T, present, lower=1, diag=1, overwrite_x=1)
        return solved


def _mixed(one: Floats, weight: float, other: Floats, other_weight: float) -> Floats:
    mix = np.zeros(max(len(one), len(other)))
    mix[: len(one)] = weight * one
    mix[: len(other)] += other_weight * other
    return mix

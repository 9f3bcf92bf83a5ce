"""Maximum likelihood with censoring and truncation, and profile-likelihood intervals.

    l = sum of log f(t) over complete durations + sum of log S(t) over censored ones
      + sum of log(S(low) - S(high)) over intervals - sum of log S(age) over late entries

All searches are in the logarithms of the arguments and in one dimension, nested for two arguments:
a bracket is grown and Brent's method closes it. That needs no derivative and no good start, and a
likelihood that rises for ever is seen as such instead of being reported as a maximum. An interval
holds the values whose best likelihood is within chi-square(1)/2 of the maximum. A fit costs some
hundreds of evaluations on the condensed sample, and so does not grow with the number of rows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from regenpoint.fitting.families import FAMILIES, FitFamily
from regenpoint.fitting.sample import Sample
from regenpoint.numerics.arrays import Floats

_REACH = 40.0  # how far a logarithm is followed before the likelihood is taken to have no turn
_IMPOSSIBLE = -1e100
_KEEP_THE_MEAN = ("erlang", "gamma", "inverse_gaussian")  # of complete data, exactly


class NoMaximumError(Exception):
    """The likelihood keeps rising as the named argument runs off."""


@dataclass(frozen=True)
class Interval:
    """An estimate with the ends of its interval. An end that the data do not fix is 0 or inf."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class LawEstimate:
    arguments: dict[str, Interval]
    loglik: float
    correlation: float = 0.0  # of the logarithms of two arguments


def log_likelihood(family: FitFamily, sample: Sample, arguments: Floats) -> float:
    done, cut = sample.complete, sample.censored
    value = done.weights @ family.log_density(done.values, done.logs, *arguments)
    for sign, part in ((1, cut), (-1, sample.entries)):
        if len(part.values):
            value += sign * part.weights @ family.log_survival(part.values, part.logs, *arguments)
    if len((spans := sample.intervals).lows):
        ends = (np.where(spans.lows > 0, spans.lows, spans.highs), spans.highs)
        low, high = (family.log_survival(t, np.log(t), *arguments) for t in ends)
        low = np.where(spans.lows > 0, low, 0.0)
        value += spans.weights @ (low + np.log(-np.expm1(high - low)))
    return float(value) if _IMPOSSIBLE < value < math.inf else _IMPOSSIBLE


def estimate(name: str, sample: Sample, level: float) -> LawEstimate:
    """The best arguments of a family for a sample with in which at least one duration ended."""
    with np.errstate(all="ignore"):
        surface = _Surface(FAMILIES[name], sample)
        drop = float(special.ndtri((1 + level) / 2)) ** 2 / 2
        if name == "erlang":
            arguments, correlation = _erlang(surface, drop), 0.0
        else:
            arguments, correlation = _continuous(surface, drop)
        if name == "exponential" and not sample.intervals.count:
            arguments = [_exponential(sample, level, arguments[0])]
        elif name in _KEEP_THE_MEAN and sample.is_plain and not sample.censored.count:
            arguments[1] = replace(arguments[1], value=sample.total / sample.size)
        loglik = log_likelihood(surface.family, sample, np.array([a.value for a in arguments]))
    return LawEstimate(
        dict(zip(surface.family.arguments, arguments, strict=True)), loglik, correlation
    )


class _Surface:
    """The log-likelihood as a function of the logarithms of the arguments."""

    def __init__(self, family: FitFamily, sample: Sample) -> None:
        self.family, self.sample = family, sample.condensed
        done = sample.ended
        centre, spread = done.log_moments
        mean = (done.total + sample.censored.total) / done.count
        cv = max(spread, min(1.0, abs(math.log(mean) - centre))) or 1.0
        self.point = np.log(family.start(mean, cv))
        self.steps = np.full(len(self.point), 1 / math.sqrt(done.count))
        if len(self.point) == 2:
            self.steps[1] *= cv

    def along(self, axis: int) -> Callable[[float], float]:
        """The likelihood along one axis, with the other argument where ``point`` has it."""
        point = self.point.copy()

        def height(x: float) -> float:
            point[axis] = x
            return log_likelihood(self.family, self.sample, np.exp(point))

        return height

    def profile(self, axis: int, tolerance: float) -> Callable[[float], float]:
        """The best likelihood at each value on one axis. ``point`` follows the ridge."""
        if len(self.point) == 1:
            return self.along(0)
        other = 1 - axis
        home = self.point[other]
        ridge = [(self.point[axis], home)]

        def height(x: float) -> float:
            self.point[axis] = x
            start = min(ridge, key=lambda seen: abs(seen[0] - x))[1]
            best, top, found = _peak(self.along(other), start, self.steps[other], tolerance)
            self.point[other] = best
            if found and top > _IMPOSSIBLE:
                ridge.append((x, best))
            return top

        return height

    def summit(self) -> float:
        """Move ``point`` to the maximum, and return its height."""
        profile = self.profile(0, 1e-6)
        best, top, found = _peak(profile, self.point[0], self.steps[0], 1e-8)
        profile(best)
        self.point[0] = best
        if not found or top <= _IMPOSSIBLE:
            raise NoMaximumError(self.family.arguments[0])
        self.require_turn(top)
        return top

    def require_turn(self, top: float) -> None:
        for axis, name in enumerate(self.family.arguments):
            height = self.along(axis)
            if max(height(self.point[axis] + side) for side in (-3, 3)) > top - 1e-7:
                raise NoMaximumError(name)


def _continuous(surface: _Surface, drop: float) -> tuple[list[Interval], float]:
    top = surface.summit()
    centre = surface.point.copy()
    ends, partners = np.empty((2, len(centre), 2))
    for axis in range(len(centre)):
        for column, side in enumerate((-1, 1)):
            surface.point = centre.copy()
            profile = surface.profile(axis, 1e-3)
            step = 2 * side * surface.steps[axis]
            ends[axis, column] = _descend(profile, centre[axis], step, top, drop)
            partners[axis, column] = surface.point[-1 - axis]
    correlation = 0.0
    if len(centre) == 2 and np.isfinite(ends).all():
        # Between the ends of one interval, the ridge crosses this share of the other.
        shares = np.diff(partners).ravel() / np.diff(ends).ravel()[::-1]
        correlation = float(np.clip(shares.mean(), -1, 1))
    rows = np.exp(np.column_stack([centre, ends])).tolist()
    return [Interval(*row) for row in rows], correlation


def _erlang(surface: _Surface, drop: float) -> list[Interval]:
    """The better whole number beside the gamma law's shape. The mean's interval is for that k."""
    profile = surface.profile(0, 1e-7)
    shape = math.exp(_peak(profile, surface.point[0], surface.steps[0], 1e-6)[0])
    neighbours = {max(1, math.floor(shape)), max(1, math.ceil(shape))}
    k = max(sorted(neighbours), key=lambda whole: profile(math.log(whole)))
    top = profile(math.log(k))
    log_mean, along = surface.point[1], surface.along(1)
    means = [_descend(along, log_mean, side * surface.steps[1], top, drop) for side in (-2, 2)]
    rough = surface.profile(0, 1e-3)
    low = _descend(rough, math.log(k), -2 * surface.steps[0], top, drop) if k > 1 else 0.0
    high = _descend(rough, math.log(k), 2 * surface.steps[0], top, drop)
    least, most = max(1.0, float(np.ceil(np.exp(low)))), max(k, float(np.floor(np.exp(high))))
    return [Interval(k, min(k, least), most), Interval(*np.exp([log_mean, *means]).tolist())]


def _exponential(sample: Sample, level: float, profiled: Interval) -> Interval:
    """The rate in closed form and, with nothing censored, its exact interval."""
    count, total = sample.complete.count, sample.total
    if sample.censored.count:
        return Interval(count / total, profiled.low, profiled.high)
    low, high = special.gammaincinv(count, [(1 - level) / 2, (1 + level) / 2]) / total
    return Interval(count / total, float(low), float(high))


def _peak(
    height: Callable[[float], float], start: float, step: float, tolerance: float
) -> tuple[float, float, bool]:
    """Where a function with one hump is highest, its height, and whether it does turn there."""
    seen: dict[float, float] = {}

    def depth(u: float) -> float:
        # Brent's tolerance is relative, so u counts steps from 1000 and not from 0.
        if u not in seen:
            seen[u] = -height(start + (u - 1000) * step)
        return seen[u]

    a, b = (1000.0, 1001.0) if depth(1001.0) <= depth(1000.0) else (1001.0, 1000.0)
    c = b + (b - a)
    while depth(c) <= depth(b):
        if abs(c - 1000) * step > _REACH:
            return start + (c - 1000) * step, -depth(c), False
        a, b, c = b, c, c + 2 * (c - b)
    if depth(a) == depth(b):
        b = (a + b) / 2
    if depth(b) < min(depth(a), depth(c)):
        b = optimize.brent(depth, brack=(a, b, c), tol=tolerance / 1000)
    return start + (b - 1000) * step, -depth(b), True


def _descend(
    height: Callable[[float], float], start: float, step: float, top: float, drop: float
) -> float:
    """Where the height has fallen by ``drop``, on the side of ``step``. Infinite if nowhere."""
    seen = {start: -math.sqrt(drop)}

    def excess(x: float) -> float:
        # The root of the fall is nearly linear in x, so few steps are needed.
        if x not in seen:
            seen[x] = math.sqrt(min(max(top - height(x), 0.0), 1e4)) - math.sqrt(drop)
        return seen[x]

    inner, outer = start, start + step
    while excess(outer) < 0:
        if abs(outer - start) > _REACH:
            return math.copysign(math.inf, step)
        inner, outer = outer, start + 2 * (outer - start)
    return float(optimize.brentq(excess, inner, outer, xtol=1e-5 * abs(step)))

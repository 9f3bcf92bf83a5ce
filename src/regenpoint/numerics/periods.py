"""Durations as exact fractions, and how periodic schedules meet."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations
from math import gcd, inf, lcm

TIE = 1e-12  # ends this close, relative to the longer duration, are one instant
_ROUNDING = 1e-13
_HIGHEST_HARMONIC = 24


def rational(duration: float) -> Fraction:
    """A simple fraction that differs from a duration by rounding alone."""
    exact, limit = Fraction(duration), 1
    while abs((simple := exact.limit_denominator(limit)) - exact) > _ROUNDING * exact:
        limit *= 4
    return simple


def common_period(periods: Iterable[float | Fraction]) -> Fraction:
    """The least common multiple. It is astronomically long for incommensurate periods."""
    exact = [p if isinstance(p, Fraction) else rational(p) for p in periods]
    return Fraction(lcm(*(p.numerator for p in exact)), gcd(*(p.denominator for p in exact)))


def slowest_beat(periods: Iterable[float | Fraction]) -> tuple[float, int, int]:
    """The longest time in which two schedules drift through all their offsets, and which two.

    Periods a and b whose ratio is nearly p/q beat at the frequency |p/a - q/b|. Only small p and q
    count, since other offsets differ too little to matter. The time is 0 if no two drift so.
    """
    exact = [p if isinstance(p, Fraction) else rational(p) for p in periods]
    slowest = (0.0, 0, 0)
    for (first, a), (second, b) in combinations(enumerate(exact), 2):
        short, long = sorted((a, b))
        near = (long / short).limit_denominator(_HIGHEST_HARMONIC)
        frequency = abs(near.numerator / long - near.denominator / short)
        beat = float(1 / frequency) if frequency else inf
        if beat < inf and near.numerator <= _HIGHEST_HARMONIC:
            slowest = max(slowest, (beat, first, second))
    return slowest

"""The rest of a life that goes on from an age, as after a repair that leaves a unit worn.

With H the cumulative hazard and E a standard exponential variate, a life of age a ends at
H⁻¹(H(a) + E). Each law's H is a table that is linear in log t and log H, which is exact for a
Weibull law and right to about 1e-5 for the others.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.numerics.distributions import Distribution

POINTS = 4096
_LEAST_HAZARD, _MOST_HAZARD = 1e-10, 600.0
_LOG_RANGE = 300.0  # of a duration, about its typical size


def hazard_tables(laws: Sequence[Distribution]) -> Floats:
    """For each law in turn, ``POINTS`` values of log t and then as many of log H."""
    tables = [np.empty(0)]
    hazards = np.geomspace(_LEAST_HAZARD, _MOST_HAZARD, POINTS)
    for law in laws:
        low = np.full(POINTS, math.log(law.typical) - _LOG_RANGE)
        high = low + 2 * _LOG_RANGE
        for _ in range(56):
            middle = (low + high) / 2
            with np.errstate(all="ignore"):
                early, late = law.cdf(np.exp(middle)), law.sf(np.exp(middle))
            before = np.where(hazards < 1, early < -np.expm1(-hazards), late > np.exp(-hazards))
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        tables += [high, np.log(hazards)]
    return np.concatenate(tables)


@helper
def _interpolate(table: Any, xs: int, ys: int, x: float) -> Any:
    """Past either end, along the last piece."""
    low, high = 0, POINTS - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if table[xs + middle] <= x:
            low = middle
        else:
            high = middle
    share = (x - table[xs + low]) / max(table[xs + high] - table[xs + low], 1e-300)
    return table[ys + low] + share * (table[ys + high] - table[ys + low])


@subroutine
def remaining_life(table: Any, number: int, age: float, variate: float) -> Any:
    """For the law of this number in the tables. ``variate`` is exponential with mean 1."""
    times, hazards = 2 * POINTS * number, 2 * POINTS * number + POINTS
    reached = math.exp(_interpolate(table, times, hazards, math.log(age)))
    end = math.exp(_interpolate(table, hazards, times, math.log(reached + variate)))
    return max(end - age, 1e-15 * age)

"""The cumulative hazard H of each life, as a table that compiled code can read at any age.

A table is linear in log t and log H, which is exact for a Weibull law and right to about 1e-5 for
the others. With E a standard exponential variate, a life that has reached the age a ends at
H⁻¹(H(a) + E).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.special import ndtri_exp

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.numerics.distributions import Continuous, Distribution, split

_KNOTS = 8192
_LEAST_HAZARD, _MOST_HAZARD = 1e-30, 600.0
_LOG_RANGE = 300.0  # of a duration, about its typical size


def hazard_table(law: Distribution) -> Floats:
    """The values of log t at the knots, and then as many of log H."""
    logs = np.linspace(math.log(_LEAST_HAZARD), math.log(_MOST_HAZARD), 9)
    times = _log_ages(law, np.exp(logs))
    if np.abs(np.diff(times, 2)).max() < 1e-9 < times[-1] - times[0]:
        return np.array([times[0], times[-1], logs[0], logs[-1]])
    logs = np.linspace(logs[0], logs[-1], _KNOTS)
    return np.concatenate([_log_ages(law, np.exp(logs)), logs])


def has_hazard_rate(law: Distribution) -> bool:
    """Whether the slope of its table gives that rate, as it does not at atoms or across gaps."""
    atoms, _, parts = split(law)
    return not len(atoms) and (len(parts) == 1 or not any(part.corners for _, part in parts))


def _log_ages(law: Distribution, hazards: Floats) -> Floats:
    if isinstance(law, Continuous):
        logs: Floats = np.log(law.quantile(-ndtri_exp(-hazards)))
        return logs
    low = np.full(len(hazards), math.log(law.typical) - _LOG_RANGE)
    high: Floats = low + 2 * _LOG_RANGE
    for _ in range(56):
        middle = (low + high) / 2
        with np.errstate(all="ignore"):
            early, late = law.cdf(np.exp(middle)), law.sf(np.exp(middle))
        before = np.where(hazards < 1, early < -np.expm1(-hazards), late > np.exp(-hazards))
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    return high


@subroutine
def _power_law(table: Any, xs: int, ys: int, knots: int, x: float) -> tuple[float, float]:
    """y and its derivative, from the logarithms that start at ``xs`` and ``ys``."""
    if x <= 0:
        return 0.0, 0.0
    low, high, log = 0, knots - 1, math.log(x)
    while high - low > 1:
        middle = (low + high) >> 1
        if table[xs + middle] <= log:
            low = middle
        else:
            high = middle
    power = (table[ys + high] - table[ys + low]) / max(table[xs + high] - table[xs + low], 1e-16)
    y = math.exp(min(table[ys + low] + power * (log - table[xs + low]), 700.0))
    return y, y * power / x


@helper
def cumulative_hazard(table: Any, law: Any, age: float) -> tuple[float, float]:
    """And the hazard rate."""
    return _power_law(table, law.table, law.table + law.knots, law.knots, age)


@helper
def remaining_life(table: Any, law: Any, age: float, variate: float) -> float:
    """``variate`` is exponential with mean 1."""
    reached = cumulative_hazard(table, law, age)[0] + variate
    end = _power_law(table, law.table + law.knots, law.table, law.knots, reached)[0]
    return max(end - age, 1e-15 * age)

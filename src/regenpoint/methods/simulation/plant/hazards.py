"""The cumulative hazard of each life, as a table that compiled code can read at any age.

Its logarithm is interpolated linearly in that of the age, which is exact for a Weibull law.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.compiled import subroutine
from regenpoint.numerics.distributions import Distribution, Shifted, split

_SCORES = np.array([-30.0, 8.0])  # of the least and the greatest age in a table
_TOLERANCE = 1e-5
_MOST_KNOTS = 2**17


def hazard_table(law: Distribution) -> tuple[dict[str, float], Floats] | None:
    """The fields that ``cumulative_hazard`` reads, and the knots. Only a smooth law has them."""
    delay, law = (float(law.delay), law.law) if isinstance(law, Shifted) else (0.0, law)
    atoms, _, parts = split(law)
    if len(atoms) or any(part.corners for _, part in parts):
        return None
    ends = np.log([part.quantile(_SCORES) for _, part in parts])
    first, last, cells = max(ends.min(), ends.max() - 100), ends.max(), 2
    while cells < _MOST_KNOTS:
        ages = np.exp(np.linspace(first, last, 2 * cells + 1))
        with np.errstate(all="ignore"):
            failed = law.cdf(ages)
            logs = np.log(np.where(failed < 0.5, -np.log1p(-failed), -np.log(law.sf(ages))))
            error = np.abs(logs[1::2] - (logs[:-1:2] + logs[2::2]) / 2).max()
        if error < _TOLERANCE:
            fields = {"delay": delay, "first_log": first, "cells_to_a_log": cells / (last - first)}
            return fields, logs[::2]
        cells *= 4 if np.isfinite(error) else _MOST_KNOTS
    return None


@subroutine
def cumulative_hazard(knots: Any, law: Any, age: float) -> tuple[float, float]:
    """And the hazard rate."""
    age -= law.delay
    if age <= 0:
        return 0.0, 0.0
    place = (math.log(age) - law.first_log) * law.cells_to_a_log
    cell = int(min(max(place, 0.0), law.knots_to - law.knots_from - 2))
    below = knots[law.knots_from + cell]
    rise = knots[law.knots_from + cell + 1] - below
    total = math.exp(below + rise * (place - cell))
    return total, total * rise * law.cells_to_a_log / age

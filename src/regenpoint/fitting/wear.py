"""Failures by the age of their units, and the power-law process that may describe them.

Under minimal repair a unit has (t/scale)^shape failures by the age t, on average. The likelihood is
that of Weibull lives in which a unit enters anew at each of its failures, with the age that it has.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regenpoint.fitting.likelihood import LawEstimate, NoMaximumError, estimate
from regenpoint.fitting.sample import Sample
from regenpoint.fitting.weighted import Weighted
from regenpoint.numerics.arrays import Floats

_FEWEST_FAILURES = 3


@dataclass(frozen=True, eq=False)
class Recurrences:
    """The age at each failure, and the ages between which each unit was watched."""

    ages: Floats
    begins: Floats
    ends: Floats

    @cached_property
    def sample(self) -> Sample:
        watched = self.ends > self.begins
        ends, begins = self.ends[watched], self.begins[watched]
        # A failure at the age 0 came within the first step of the records.
        step = min(self.ages[self.ages > 0].min(initial=np.inf), ends.min(initial=np.inf))
        ages = np.maximum(self.ages, step / 2)
        entries = Weighted.of(np.append(ages, begins[begins > 0]))
        return Sample(Weighted.of(ages), Weighted.of(ends), entries)

    def power_law(self, level: float) -> LawEstimate | None:
        if len(self.ages) < _FEWEST_FAILURES or not np.any(self.ends > self.begins):
            return None
        try:
            return estimate("weibull", self.sample, level)
        except NoMaximumError:
            return None

    def mean_cumulative(self) -> tuple[Floats, Floats, Floats]:
        """Nelson's estimate of the failures of one unit by each age, and its Poisson variance."""
        done, at_risk = self.sample.complete, np.maximum(self.sample.at_risk(), 1)
        return done.values, np.cumsum(done.weights / at_risk), np.cumsum(done.weights / at_risk**2)

"""The uniform law."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from regenpoint.model.checks import NOT_NEGATIVE
from regenpoint.model.laws.family import ASCENDING, ClosedForms, Family
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.distributions import Bounded, Variate
from regenpoint.numerics.quadrature import (
    Integrand,
    Rule,
    bounded_rule,
)


@dataclass(frozen=True, eq=False)
class Uniform(Bounded):
    low: Numeric
    high: Numeric

    @property
    def mean(self) -> Any:
        return (self.low + self.high) / 2

    @property
    def variance(self) -> Any:
        return np.square(self.high - self.low) / 12

    def cdf(self, t: Numeric) -> Any:
        return np.clip((t - self.low) / (self.high - self.low), 0.0, 1.0)

    def sf(self, t: Numeric) -> Any:
        return np.clip((self.high - t) / (self.high - self.low), 0.0, 1.0)

    @property
    def corners(self) -> tuple[Numeric, ...]:
        return self.low, self.high

    def density_of_log(self, t: Floats) -> Any:
        return t * ((t > self.low) & (t < self.high)) / (self.high - self.low)

    def variate(self) -> Variate:
        return Variate("uniform", self.low, self.high)

    def quadrature(self, integrand: Integrand) -> Rule:
        return bounded_rule(self.low, self.high, np.ones_like, integrand)


UNIFORM = Family(
    name="uniform",
    arguments="low high",
    by_position=True,
    ranges={"low": NOT_NEGATIVE},
    jointly=ASCENDING,
    build=Uniform,
    closed_forms=lambda _: ClosedForms(
        mean="(low + high)/2",
        transform="(exp(-low*s) - exp(-high*s))/((high - low)*s)",
        survival=(("low", "(high - t)/(high - low)"), ("high", "0")),
    ),
)

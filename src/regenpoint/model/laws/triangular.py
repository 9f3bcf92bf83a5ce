"""The triangular law."""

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
class Triangular(Bounded):
    low: Numeric
    mode: Numeric
    high: Numeric

    @property
    def mean(self) -> Any:
        return (self.low + self.mode + self.high) / 3

    @property
    def variance(self) -> Any:
        rise, fall = self.mode - self.low, self.high - self.mode
        return (rise * rise + rise * fall + fall * fall) / 18

    def cdf(self, t: Numeric) -> Any:
        return self._mass(t - self.low, self.mode - self.low, self.high - self.mode)

    def sf(self, t: Numeric) -> Any:
        return self._mass(self.high - t, self.high - self.mode, self.mode - self.low)

    @staticmethod
    def _mass(distance: Numeric, near: Numeric, far: Numeric) -> Any:
        """The mass within a distance of one end, given the widths of the two slopes."""
        on_near, on_far = np.clip(distance, 0, near), np.clip(distance - near, 0, far)
        near_area = on_near * on_near / np.where(near > 0, near, 1.0)
        far_area = on_far * (2 - on_far / np.where(far > 0, far, 1.0))
        return (near_area + far_area) / (near + far)

    @property
    def corners(self) -> tuple[Numeric, ...]:
        return self.low, self.mode, self.high

    def density_of_log(self, t: Floats) -> Any:
        low, mode, high = self.corners
        slope = np.where(t < mode, t - low, high - t)
        run = np.where(t < mode, mode - low, high - mode)
        return np.where(slope > 0, 2 * t * slope / np.where(run > 0, run, 1), 0) / (high - low)

    def variate(self) -> Variate:
        return Variate("triangular", *self.corners)

    def quadrature(self, integrand: Integrand) -> Rule:
        rise = bounded_rule(self.low, self.mode, lambda x: x, integrand)
        fall = bounded_rule(self.mode, self.high, lambda x: 1 - x, integrand)
        return np.concatenate([rise[0], fall[0]]), np.concatenate([rise[1], fall[1]])


TRIANGULAR = Family(
    name="triangular",
    arguments="low mode high",
    by_position=True,
    ranges={"low": NOT_NEGATIVE, "mode": NOT_NEGATIVE},
    jointly=ASCENDING,
    build=Triangular,
    closed_forms=lambda _: ClosedForms(
        mean="(low + mode + high)/3",
        transform=(
            "2*(uniform_transform(low, mode) - uniform_transform(mode, high))/((high - low)*s)"
        ),
        survival=(
            ("low", "1 - (t - low)^2/((high - low)*(mode - low))"),
            ("mode", "(high - t)^2/((high - low)*(high - mode))"),
            ("high", "0"),
        ),
    ),
)

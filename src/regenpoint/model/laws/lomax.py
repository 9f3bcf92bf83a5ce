"""The Lomax law, or Pareto law of the second kind: P(T > t) = (1 + t/scale)^-shape."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from regenpoint.model.laws.family import ClosedForms, Family
from regenpoint.model.laws.power_tail import SHAPE, PowerTailed
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.distributions import Variate


class Lomax(PowerTailed):
    def unit_moment(self, order: int, shape: Floats) -> Any:
        return math.prod(k / (shape - k) for k in range(1, order + 1))

    def cdf(self, t: Numeric) -> Any:
        return -np.expm1(-self.shape * np.log1p(t / self.scale))

    def sf(self, t: Numeric) -> Any:
        return np.exp(-self.shape * np.log1p(t / self.scale))

    def density_of_log(self, t: Floats) -> Any:
        return self.shape * t / (self.scale + t) * self.sf(t)

    def at_score(self, z: Floats) -> Any:
        return self.scale * np.expm1(-special.log_ndtr(-z) / self.shape)

    def variate(self) -> Variate:
        return Variate("lomax", 1 / self.shape, self.scale)

    def smoothness(self, lower_tail: Floats) -> tuple[Any, Any]:
        return 2.0, 1.0  # it is a mixture of exponential laws


LOMAX = Family(
    name="lomax",
    title="Lomax",
    arguments="shape scale",
    ranges={"shape": SHAPE},
    power_tail=True,
    build=Lomax,
    closed_forms=lambda _: ClosedForms(
        mean="scale/(shape - 1)", survival=(("0", "(1 + t/scale)^(-shape)"),)
    ),
)

"""The Fréchet law, or inverse Weibull law: P(T <= t) = exp(-(t/scale)^-shape)."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from regenpoint.model.laws.family import ClosedForms, Family
from regenpoint.model.laws.power_tail import SHAPE, PowerTailed
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.distributions import Variate


class Frechet(PowerTailed):
    def unit_moment(self, order: int, shape: Floats) -> Any:
        return special.gamma((shape - order) / shape)

    def cdf(self, t: Numeric) -> Any:
        return np.exp(-self._exponent(t))

    def sf(self, t: Numeric) -> Any:
        return -np.expm1(-self._exponent(t))

    def density_of_log(self, t: Floats) -> Any:
        return self.shape * np.minimum(self._exponent(t), 1e300) * self.cdf(t)

    def at_score(self, z: Floats) -> Any:
        return self.scale * (-special.log_ndtr(z)) ** (-1 / self.shape)

    def variate(self) -> Variate:
        return Variate("frechet", 1 / self.shape, self.scale)

    def smoothness(self, lower_tail: Floats) -> tuple[Any, Any]:
        """Fast events push the peak into the lower tail, where the density is ever sharper."""
        curvature, steepness = super().smoothness(lower_tail)
        return curvature * np.maximum(-np.log(lower_tail) - 38, 1), steepness

    def _exponent(self, t: Numeric) -> Any:
        with np.errstate(divide="ignore", over="ignore"):
            return np.power(np.divide(t, self.scale), -self.shape)


FRECHET = Family(
    name="frechet",
    title="Fréchet",
    arguments="shape scale",
    ranges={"shape": SHAPE},
    power_tail=True,
    build=Frechet,
    closed_forms=lambda _: ClosedForms(
        mean="scale*Gamma(1 - 1/shape)", survival=(("0", "1 - exp(-(t/scale)^(-shape))"),)
    ),
)

"""The log-logistic law: P(T > t) = 1/(1 + (t/scale)^shape)."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from regenpoint.model.laws.family import ClosedForms, Family
from regenpoint.model.laws.power_tail import SHAPE, PowerTailed
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.distributions import Variate


class LogLogistic(PowerTailed):
    def unit_moment(self, order: int, shape: Floats) -> Any:
        return special.gamma(1 + order / shape) * special.gamma((shape - order) / shape)

    def cdf(self, t: Numeric) -> Any:
        return special.expit(self._log_odds(t))

    def sf(self, t: Numeric) -> Any:
        return special.expit(-self._log_odds(t))

    def density_of_log(self, t: Floats) -> Any:
        return self.shape * self.cdf(t) * self.sf(t)

    def at_score(self, z: Floats) -> Any:
        return self.scale * np.exp((special.log_ndtr(z) - special.log_ndtr(-z)) / self.shape)

    def variate(self) -> Variate:
        return Variate("loglogistic", 1 / self.shape, self.scale)

    def _log_odds(self, t: Numeric) -> Any:
        with np.errstate(divide="ignore"):
            return self.shape * np.log(t / self.scale)


LOGLOGISTIC = Family(
    name="loglogistic",
    title="log-logistic",
    arguments="shape scale",
    ranges={"shape": SHAPE},
    power_tail=True,
    build=LogLogistic,
    closed_forms=lambda _: ClosedForms(
        mean="scale*Gamma(1 + 1/shape)*Gamma(1 - 1/shape)",
        survival=(("0", "1/(1 + (t/scale)^shape)"),),
    ),
)

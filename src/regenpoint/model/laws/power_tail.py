"""What the laws share whose survival function falls as t^-shape."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from regenpoint.model.checks import Condition
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.distributions import Continuous
from regenpoint.numerics.quadrature import (
    Integrand,
    Rule,
    log_grid,
    lower_tail,
)

SHAPE = Condition(
    lambda shape: shape >= 0.05, lambda shape: f"it is {shape:.12g}, but must be 0.05 or more"
)


@dataclass(frozen=True, eq=False)
class PowerTailed(Continuous):
    """The mean is infinite unless shape > 1, and the variance unless shape > 2."""

    shape: Numeric
    scale: Numeric

    @property
    def mean(self) -> Any:
        return self._moment(1)

    @property
    def variance(self) -> Any:
        with np.errstate(invalid="ignore"):
            return np.where(self.shape > 2, self._moment(2) - np.square(self.mean), np.inf)[()]

    @abstractmethod
    def unit_moment(self, order: int, shape: Floats) -> Any:
        """E[(T/scale)^order], at a shape above the order."""

    def smoothness(self, lower_tail: Floats) -> tuple[Any, Any]:
        """The curvature and the steepness of the density of log T, as ``log_grid`` takes them."""
        return (self.shape + 1) * self.shape, np.maximum(self.shape, 1)

    def quadrature(self, integrand: Integrand) -> Rule:
        """Past the grid the weights are a geometric series. One node has its mass and its mean."""
        shape, median = self.shape, self.at_score(np.zeros(()))
        tail = lower_tail(self, integrand)
        low = np.log(np.maximum(self.at_score(special.ndtri(tail)) / median, 1e-250))
        high = np.log(self.at_score(np.array(37.0)) / median)
        high = np.minimum(high, np.maximum(46, 25 / shape))
        curvature, steepness = self.smoothness(tail)
        u = log_grid(low, high, curvature + integrand.degree, integrand, steepness)
        times, step = median * np.exp(u), (high - low) / (len(u) - 1)
        weights = self.density_of_log(times)
        falls = [np.expm1(np.minimum(power * step, 700)) for power in (shape, shape - 1)]
        reach = np.where(shape > 1, falls[0] / falls[1], np.exp(step))
        return np.vstack([times, times[-1] * reach]), np.vstack([weights, weights[-1] / falls[0]])

    def _moment(self, order: int) -> Any:
        finite = self.shape > order
        moment = self.unit_moment(order, np.where(finite, self.shape, order + 1.0))
        return np.where(finite, np.power(self.scale, order) * moment, np.inf)[()]

"""The inverse Gaussian law."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from regenpoint.model.dimensions import DURATION
from regenpoint.model.laws.family import ClosedForms, Family
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.distributions import Continuous, Variate
from regenpoint.numerics.quadrature import (
    Integrand,
    Rule,
    log_grid,
    lower_tail,
)


@dataclass(frozen=True, eq=False)
class InverseGaussian(Continuous):
    mu: Numeric
    shape: Numeric

    @property
    def mean(self) -> Any:
        return self.mu

    @property
    def variance(self) -> Any:
        return np.power(self.mu, 3) / self.shape

    def cdf(self, t: Numeric) -> Any:
        score, reflected = self._parts(t)
        return special.ndtr(score) + reflected

    def sf(self, t: Numeric) -> Any:
        score, reflected = self._parts(t)
        return np.maximum(special.ndtr(-score) - reflected, 0.0)

    def _parts(self, t: Numeric) -> tuple[Any, Any]:
        # The second is exp(2 shape/mu) Phi(-z), in a form that cannot overflow.
        with np.errstate(divide="ignore", over="ignore"):
            root = np.sqrt(t / self.mu)
            spread = np.sqrt(self.shape / self.mu)
            score, mirror = spread * (root - 1 / root), spread * (root + 1 / root)
            return score, np.exp(-np.square(score) / 2) * special.erfcx(mirror / np.sqrt(2)) / 2

    def density_of_log(self, t: Floats) -> Any:
        fall = self.shape * np.square(t / self.mu - 1) / (2 * t)
        return np.exp(np.log(self.shape / (2 * np.pi * t)) / 2 - fall)

    def at_score(self, z: Floats) -> Any:
        """Roughly: the second of the two parts of the distribution function is left out."""
        return self.mu * np.exp(2 * np.arcsinh(z / 2 * np.sqrt(self.mu / self.shape)))

    def variate(self) -> Variate:
        return Variate("inverse_gaussian", self.mu, self.shape)

    def quadrature(self, integrand: Integrand) -> Rule:
        """In u = log(t/mean) the log density is -u/2 - 2 phi sinh(u/2)^2, for phi = shape/mean."""
        phi, degree = self.shape / self.mu, integrand.degree

        def fallen_by(drop: Any) -> Any:
            return 2 * np.arcsinh(np.sqrt(np.minimum(drop, 700) / (2 * phi)))

        high = fallen_by(45.0)
        for _ in range(4):
            high = fallen_by(45 + degree * high)
        low = -fallen_by(6 - np.log(lower_tail(self, integrand)))
        damped = np.sqrt(phi * (phi + 2 * integrand.fastest * self.mu))
        u = log_grid(low, high, np.minimum(damped, phi + 700) + degree, integrand)
        return self.mu * np.exp(u), np.exp(-u / 2 - 2 * phi * np.square(np.sinh(u / 2)))


INVERSE_GAUSSIAN = Family(
    name="inverse_gaussian",
    title="inverse Gaussian",
    arguments="mean shape",
    dimensions={"shape": DURATION},
    build=lambda mean, shape: InverseGaussian(mean, shape),
    closed_forms=lambda _: ClosedForms("mean", "exp(shape*(1 - sqrt(1 + 2*mean^2*s/shape))/mean)"),
)

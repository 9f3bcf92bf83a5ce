"""The lognormal law."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from regenpoint.model.checks import FINITE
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
class Lognormal(Continuous):
    mu: Numeric
    sigma: Numeric

    @property
    def mean(self) -> Any:
        return np.exp(self.mu + np.square(self.sigma) / 2)

    @property
    def variance(self) -> Any:
        return np.square(self.mean) * np.expm1(np.square(self.sigma))

    def cdf(self, t: Numeric) -> Any:
        return special.ndtr(self._score(t))

    def sf(self, t: Numeric) -> Any:
        return special.ndtr(-self._score(t))

    def _score(self, t: Numeric) -> Any:
        with np.errstate(divide="ignore"):
            return (np.log(t) - self.mu) / self.sigma

    def density_of_log(self, t: Floats) -> Any:
        return np.exp(-np.square(self._score(t)) / 2) / (self.sigma * np.sqrt(2 * np.pi))

    def at_score(self, z: Floats) -> Any:
        return np.exp(self.mu + self.sigma * z)

    def variate(self) -> Variate:
        return Variate("lognormal", self.mu, self.sigma)

    def quadrature(self, integrand: Integrand) -> Rule:
        sigma, degree = self.sigma, integrand.degree
        low = special.ndtri(lower_tail(self, integrand))
        high = np.minimum(degree * sigma + 8.5, 37.5)
        curvature = 1 / np.square(sigma) + degree - (low + 8) / sigma
        u = log_grid(low * sigma, high * sigma, curvature, integrand)
        return np.exp(self.mu + u), np.exp(-np.square(u / sigma) / 2)


def _build(
    mean: Any = None, cv: Any = None, sd: Any = None, mu: Any = None, sigma: Any = None
) -> Lognormal:
    if mean is None:
        return Lognormal(mu, sigma)
    log_variance = np.log1p(np.square(np.divide(sd, mean) if cv is None else cv))
    return Lognormal(np.log(mean) - log_variance / 2, np.sqrt(log_variance))


LOGNORMAL = Family(
    name="lognormal",
    arguments="mean cv | mean sd | mu sigma",
    ranges={"mu": FINITE},
    build=_build,
    closed_forms=lambda given: ClosedForms("mean" if "mean" in given else "exp(mu + sigma^2/2)"),
)

"""The Weibull law, and the Rayleigh law, whose shape is 2."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from regenpoint.model.expressions import ONE, evaluate, quotient
from regenpoint.model.laws.family import Arguments, ClosedForms, ErlangBranch, Family
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.distributions import Continuous, Variate
from regenpoint.numerics.quadrature import (
    NEGLIGIBLE,
    Integrand,
    Rule,
    log_grid,
    lower_tail,
)


@dataclass(frozen=True, eq=False)
class Weibull(Continuous):
    shape: Numeric
    scale: Numeric

    @property
    def mean(self) -> Any:
        return self.scale * special.gamma(1 + 1 / self.shape)

    @property
    def variance(self) -> Any:
        log_ratio = special.gammaln(1 + 2 / self.shape) - 2 * special.gammaln(1 + 1 / self.shape)
        return np.square(self.mean) * np.expm1(log_ratio)

    def cdf(self, t: Numeric) -> Any:
        return -np.expm1(-self._cumulative_hazard(t))

    def sf(self, t: Numeric) -> Any:
        return np.exp(-self._cumulative_hazard(t))

    def _cumulative_hazard(self, t: Numeric) -> Any:
        with np.errstate(over="ignore"):
            return np.power(t / self.scale, self.shape)

    def density_of_log(self, t: Floats) -> Any:
        u = np.minimum(self.shape * np.log(t / self.scale), 700)
        return self.shape * np.exp(u - np.exp(u))

    def at_score(self, z: Floats) -> Any:
        return self.scale * (-special.log_ndtr(-z)) ** (1 / self.shape)

    def variate(self) -> Variate:
        return Variate("weibull", 1 / self.shape, self.scale)

    def quadrature(self, integrand: Integrand) -> Rule:
        shape, degree = self.shape, integrand.degree
        low = np.log(lower_tail(self, integrand)) / shape
        high = np.log(np.minimum(special.gammainccinv(1 + degree / shape, NEGLIGIBLE), 700)) / shape
        u = log_grid(low, high, (shape + 1) * (shape + degree), integrand, np.maximum(shape, 1))
        return self.scale * np.exp(u), np.exp(shape * u - np.exp(shape * u))


def _build(shape: Numeric, scale: Any = None, mean: Any = None, coefficient: Any = None) -> Weibull:
    if mean is not None:
        scale = mean / special.gamma(1 + np.divide(1, shape))
    elif coefficient is not None:
        scale = np.power(coefficient, np.divide(-1, shape))
    return Weibull(shape, scale)


def _closed_forms(given: Collection[str]) -> ClosedForms:
    factor = "Gamma(1 + 1/shape)"
    if "coefficient" in given:
        mean, coefficient = f"{factor}/coefficient^(1/shape)", "coefficient"
    elif "scale" in given:
        mean, coefficient = f"scale*{factor}", "scale^(-shape)"
    else:
        mean, coefficient = "mean", f"({factor}/mean)^shape"
    return ClosedForms(mean, survival=(("0", f"exp(-{coefficient}*t^shape)"),))


def _erlangs(given: Arguments, parameters: Mapping[str, Numeric]) -> list[ErlangBranch] | None:
    if np.any(evaluate(given["shape"], parameters) != 1):
        return None
    rate = given.get("coefficient") or quotient(ONE, given.get("scale") or given["mean"])
    return [ErlangBranch(ONE, 1.0, rate)]


WEIBULL = Family(
    name="weibull",
    title="Weibull",
    arguments="shape scale | shape mean | shape coefficient",
    build=_build,
    closed_forms=_closed_forms,
    erlangs=_erlangs,
)
RAYLEIGH = Family(
    name="rayleigh",
    title="Rayleigh",
    arguments="scale",
    by_position=True,
    build=lambda scale: Weibull(2.0, np.sqrt(2) * scale),
    closed_forms=lambda _: ClosedForms(
        mean="scale*Gamma(1/2)/sqrt(2)",
        transform="1 - s*scale*Gamma(1/2)/sqrt(2)*exp((scale*s)^2/2)*erfc(scale*s/sqrt(2))",
        survival=(("0", "exp(-t^2/(2*scale^2))"),),
    ),
)

"""The normal law, cut off at 0. Its arguments are those of the law before the cut."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from regenpoint.model.checks import FINITE, Condition
from regenpoint.model.laws.family import ClosedForms, Family
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.distributions import Continuous, Variate
from regenpoint.numerics.quadrature import (
    Integrand,
    Rule,
    gauss_legendre,
    log_grid,
    lower_tail,
)

_NODES, _WEIGHTS = gauss_legendre(8)
_MOST_BELOW_ZERO = 5  # standard deviations, past which the variance loses its digits


@dataclass(frozen=True, eq=False)
class TruncatedNormal(Continuous):
    mu: Numeric
    sigma: Numeric

    @property
    def mean(self) -> Any:
        return self.mu + self.sigma * self._hazard_at_cut

    @property
    def variance(self) -> Any:
        return np.square(self.sigma) - self.sigma * self._hazard_at_cut * self.mean

    def cdf(self, t: Numeric) -> Any:
        cut, width = -self.mu / self.sigma, t / self.sigma
        below = special.ndtr(cut + width) - special.ndtr(cut)
        above = special.ndtr(-cut) - special.ndtr(-cut - width)
        # Near the cut both differences cancel, and a short Gauss rule does not.
        short = np.minimum(width, 1.0)
        direct = short * sum(
            w * _standard_density(cut + short * x) for x, w in zip(_NODES, _WEIGHTS, strict=True)
        )
        is_near = width * (np.abs(cut) + 1) < 1
        return np.where(is_near, direct, np.where(cut < 0, below, above))[()] / self._kept

    def sf(self, t: Numeric) -> Any:
        return special.ndtr((self.mu - t) / self.sigma) / self._kept

    def density_of_log(self, t: Floats) -> Any:
        return t / self.sigma * _standard_density((t - self.mu) / self.sigma) / self._kept

    def at_score(self, z: Floats) -> Any:
        share, cut = special.ndtr(z), -self.mu / self.sigma
        lower = special.ndtri(np.minimum(special.ndtr(cut) + share * self._kept, 1))
        upper = -special.ndtri_exp(special.log_ndtr(-z) + special.log_ndtr(-cut))
        with np.errstate(divide="ignore", over="ignore"):
            near = np.divide(share, self._hazard_at_cut)  # the density is flat just past the cut
        return self.sigma * np.where(near < 1e-6, near, np.where(z < 0, lower, upper) - cut)

    def variate(self) -> Variate:
        return Variate("normal", self.mu, self.sigma)

    def quadrature(self, integrand: Integrand) -> Rule:
        sigma, peak = self.sigma, np.maximum(self.mu / self.sigma, 0)
        pull = np.sqrt(2 * integrand.degree + 2)  # how far t^k moves the peak
        low = self.at_score(special.ndtri(lower_tail(self, integrand))) / sigma
        high = peak + min(pull + 9, 38)
        u = log_grid(np.log(low), np.log(high), np.square(peak + pull), integrand, 2)
        return sigma * np.exp(u), self.density_of_log(sigma * np.exp(u))

    @property
    def _kept(self) -> Any:
        return special.ndtr(self.mu / self.sigma)

    @property
    def _hazard_at_cut(self) -> Any:
        return _standard_density(self.mu / self.sigma) / self._kept


def _standard_density(z: Numeric) -> Any:
    return np.exp(-np.square(np.minimum(np.abs(z), 100)) / 2) / np.sqrt(2 * np.pi)


_KEPT = "erfc(-mean/(sd*sqrt(2)))"
NORMAL = Family(
    name="normal",
    title="normal, cut off at 0,",
    arguments="mean sd",
    ranges={"mean": FINITE},
    jointly=Condition(
        lambda mean, sd: (mean >= -_MOST_BELOW_ZERO * sd) | (sd <= 0),
        lambda mean, sd: f"with mean {mean:g} and sd {sd:g} hardly any is above 0. Check them",
    ),
    build=lambda mean, sd: TruncatedNormal(mean, sd),
    closed_forms=lambda _: ClosedForms(
        mean=f"mean + sd*sqrt(2)*exp(-mean^2/(2*sd^2))/(Gamma(1/2)*{_KEPT})",
        transform=f"exp((sd*s)^2/2 - mean*s)*erfc((sd^2*s - mean)/(sd*sqrt(2)))/{_KEPT}",
        survival=(("0", f"erfc((t - mean)/(sd*sqrt(2)))/{_KEPT}"),),
    ),
)

"""The gamma law, and its cases: the exponential and Erlang laws."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from regenpoint.model.checks import whole_number
from regenpoint.model.expressions import ONE, Number, evaluate, quotient
from regenpoint.model.laws.family import Arguments, ClosedForms, ErlangBranch, Family
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.distributions import Continuous, Variate
from regenpoint.numerics.quadrature import (
    NEGLIGIBLE,
    SMALLEST,
    Integrand,
    Rule,
    log_grid,
)


@dataclass(frozen=True, eq=False)
class Gamma(Continuous):
    shape: Numeric
    scale: Numeric

    @property
    def mean(self) -> Any:
        return self.shape * self.scale

    @property
    def variance(self) -> Any:
        return self.shape * np.square(self.scale)

    def cdf(self, t: Numeric) -> Any:
        return special.gammainc(self.shape, t / self.scale)

    def sf(self, t: Numeric) -> Any:
        return special.gammaincc(self.shape, t / self.scale)

    def density_of_log(self, t: Floats) -> Any:
        u = np.log(t / self.mean)
        peak = self.shape * (np.log(self.shape) - 1) - special.gammaln(self.shape)
        return np.exp(peak + self.shape * (u - np.expm1(np.minimum(u, 700))))

    def at_score(self, z: Floats) -> Any:
        tail = special.ndtr(-np.abs(z))
        lower, upper = special.gammaincinv(self.shape, tail), special.gammainccinv(self.shape, tail)
        return self.scale * np.where(z < 0, lower, upper)

    def variate(self) -> Variate:
        return Variate("gamma", self.shape, self.scale)

    def quadrature(self, integrand: Integrand) -> Rule:
        shape, degree = self.shape, integrand.degree
        damping = 1 + integrand.fastest * self.scale
        low = np.maximum(special.gammaincinv(shape, NEGLIGIBLE), NEGLIGIBLE) / damping
        low = np.maximum(low, special.gammaincinv(shape, SMALLEST))
        high = np.minimum(special.gammainccinv(shape + degree, NEGLIGIBLE), 700 + 40 * shape)
        u = log_grid(np.log(low / shape), np.log(high / shape), shape + degree, integrand)
        weights = np.exp(shape * (u - np.expm1(u)))
        # Below the grid the weights are a geometric series, and a small shape has much mass there.
        weights[0] /= -np.expm1(-shape * (u[1] - u[0]))
        return self.mean * np.exp(u), weights


def _build(shape: Numeric, mean: Any = None, scale: Any = None, rate: Any = None) -> Gamma:
    if scale is None:
        scale = np.divide(1, rate) if mean is None else np.divide(mean, shape)
    return Gamma(shape, scale)


def _closed_forms(given: Collection[str]) -> ClosedForms:
    shape = next((name for name in ("k", "shape") if name in given), "1")
    if "rate" in given:
        return ClosedForms(f"{shape}/rate", f"(rate/(rate + s))^{shape}")
    scale = "scale" if "scale" in given else f"mean/{shape}"
    return ClosedForms(f"{shape}*{scale}", f"(1 + s*{scale})^(-{shape})")


def _erlangs(given: Arguments, parameters: Mapping[str, Numeric]) -> list[ErlangBranch] | None:
    shape = evaluate(given.get("k", given.get("shape", ONE)), parameters)
    phases = np.round(shape)
    if "shape" in given and np.any(shape != phases):
        return None
    if "mean" in given:
        return [ErlangBranch(ONE, phases, quotient(Number(float(np.max(phases))), given["mean"]))]
    return [ErlangBranch(ONE, phases, given.get("rate") or quotient(ONE, given["scale"]))]


EXPONENTIAL = Family(
    name="exponential",
    arguments="rate | mean",
    build=lambda **given: _build(1.0, **given),
    closed_forms=_closed_forms,
    erlangs=_erlangs,
)
ERLANG = Family(
    name="erlang",
    title="Erlang",
    arguments="k mean | k rate",
    ranges={"k": whole_number(1)},
    build=lambda k, **given: _build(np.round(k), **given),
    closed_forms=_closed_forms,
    erlangs=_erlangs,
)
GAMMA = Family(
    name="gamma",
    arguments="shape mean | shape scale | shape rate",
    build=_build,
    closed_forms=_closed_forms,
    erlangs=_erlangs,
)

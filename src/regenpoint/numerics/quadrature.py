"""Rules with positive weights for E[f(T)], where f is an entry of a matrix exponential exp(Qt).

Such an entry behaves like sums of t^k exp(-st), with k up to the length of a path through Q and s
up to its fastest rate. A rule keeps *relative* accuracy, about 1e-14, for all of these, so it
reaches into whichever tail of the law gives a rare outcome its weight.

A law on (0, inf) gets the trapezoidal rule in u = log t, where every density here is smooth and
falls off fast, even if it is infinite at t = 0. The error then falls exponentially with the
frequency 2 pi / step (Trefethen and Weideman, 2014). A law with bounded support gets Gauss-Legendre
panels that halve toward its lower end.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.distributions import (
    Discrete,
    Distribution,
    Gamma,
    InverseGaussian,
    Lognormal,
    Mixture,
    Triangular,
    Uniform,
    Weibull,
)

_NEGLIGIBLE = 1e-17
_SMALLEST = 1e-300
_MOST_NODES = 200_000


@dataclass(frozen=True)
class Integrand:
    """What a rule must resolve."""

    fastest: Floats  # by point: the largest s, above 0
    degree: int  # the largest k
    oscillation: float = 0.0  # the largest |Im s| / Re s, if Q has cycles


def rule(law: Distribution, integrand: Integrand) -> tuple[Floats, Floats]:
    """Times and weights, both of shape (node, point). Each point's weights sum to 1."""
    with np.errstate(over="ignore", divide="ignore"):
        times, weights = _unscaled_rule(law, integrand)
    shape = (len(times), len(integrand.fastest))
    weights = np.broadcast_to(weights / weights.sum(axis=0), shape)
    return np.broadcast_to(np.minimum(times, 1 / _SMALLEST), shape), weights


def _unscaled_rule(law: Distribution, integrand: Integrand) -> tuple[Floats, Floats]:
    match law:
        case Discrete(values):
            times = np.stack(np.broadcast_arrays(*values)).reshape(len(values), -1)
            return np.sort(times, axis=0), np.ones((len(values), 1))
        case Mixture(shares, components):
            rules = [rule(component, integrand) for component in components]
            weighted = [share * weights for share, (_, weights) in zip(shares, rules, strict=True)]
            return np.concatenate([times for times, _ in rules]), np.concatenate(weighted)
        case Uniform(low, high):
            return _slope(low, high, lambda x: np.ones_like(x), integrand)
        case Triangular(low, mode, high):
            rise = _slope(low, mode, lambda x: x, integrand)
            fall = _slope(mode, high, lambda x: 1 - x, integrand)
            return np.concatenate([rise[0], fall[0]]), np.concatenate([rise[1], fall[1]])
        case Gamma():
            return _gamma(law, integrand)
        case Weibull():
            return _weibull(law, integrand)
        case Lognormal():
            return _lognormal(law, integrand)
        case InverseGaussian():
            return _inverse_gaussian(law, integrand)
    raise TypeError(law)


def _slope(
    low: Numeric, high: Numeric, density: Callable[[Floats], Floats], integrand: Integrand
) -> tuple[Floats, Floats]:
    width = high - low + np.zeros_like(integrand.fastest)
    halvings = int(np.ceil(np.log2(max(1.0, float(np.max(integrand.fastest * width)) / 4))))
    nodes, weights = _gauss_legendre(
        int(16 + 3 * integrand.degree**0.5 + 14 * integrand.oscillation)
    )
    ends = np.append(0.0, 0.5 ** np.arange(halvings, -1, -1))
    lengths = np.diff(ends)[:, None]
    x = (ends[:-1, None] + lengths * nodes).reshape(-1, 1)
    return low + width * x, width * density(x) * (lengths * weights).reshape(-1, 1)


@cache
def _gauss_legendre(count: int) -> tuple[Floats, Floats]:
    nodes, weights = special.roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


def _grid(low: Any, high: Any, curvature: Any, integrand: Integrand, steepness: Any = 1) -> Floats:
    """Equal steps in u. ``curvature`` bounds that of log(density times integrand) at its peak.

    The frequency makes the aliasing error of exp(c u - exp(u)), which is |Gamma(c + i frequency)|
    over Gamma(c), less than 1e-15 for every curvature c.
    """
    frequency = np.sqrt(75 * curvature + np.square(27 * steepness)) + 36 * integrand.oscillation
    count = int(min(np.max((high - low) * frequency) / (2 * np.pi), _MOST_NODES)) + 2
    grid: Floats = low + (high - low) * np.linspace(0, 1, count)[:, None]
    return grid


def _lower_tail(law: Distribution, integrand: Integrand) -> Any:
    """A mass that is negligible beside E[exp(-sT)], from lower bounds on that."""
    bound = np.exp(-integrand.fastest * law.mean)
    if bound.min() < 1e-3:
        events = np.array([[1.0], [4.0], [16.0], [64.0], [256.0]])
        bound = np.fmax(bound, (law.cdf(events / integrand.fastest) * np.exp(-events)).max(axis=0))
    return np.maximum(_NEGLIGIBLE * bound, _SMALLEST)


def _gamma(law: Gamma, integrand: Integrand) -> tuple[Floats, Floats]:
    shape, degree = law.shape, integrand.degree
    damping = 1 + integrand.fastest * law.scale
    low = np.maximum(special.gammaincinv(shape, _NEGLIGIBLE), _NEGLIGIBLE) / damping
    low = np.maximum(low, special.gammaincinv(shape, _SMALLEST))
    high = np.minimum(special.gammainccinv(shape + degree, _NEGLIGIBLE), 700 + 40 * shape)
    u = _grid(np.log(low / shape), np.log(high / shape), shape + degree, integrand)
    weights = np.exp(shape * (u - np.expm1(u)))
    # Below the grid the weights are a geometric series, and a small shape has much mass there.
    weights[0] /= -np.expm1(-shape * (u[1] - u[0]))
    return law.mean * np.exp(u), weights


def _weibull(law: Weibull, integrand: Integrand) -> tuple[Floats, Floats]:
    shape, degree = law.shape, integrand.degree
    low = np.log(_lower_tail(law, integrand)) / shape
    high = np.log(np.minimum(special.gammainccinv(1 + degree / shape, _NEGLIGIBLE), 700)) / shape
    u = _grid(low, high, (shape + 1) * (shape + degree), integrand, np.maximum(shape, 1))
    return law.scale * np.exp(u), np.exp(shape * u - np.exp(shape * u))


def _lognormal(law: Lognormal, integrand: Integrand) -> tuple[Floats, Floats]:
    sigma, degree = law.sigma, integrand.degree
    low = special.ndtri(_lower_tail(law, integrand))
    high = np.minimum(degree * sigma + 8.5, 37.5)
    curvature = 1 / np.square(sigma) + degree - (low + 8) / sigma
    u = _grid(low * sigma, high * sigma, curvature, integrand)
    return np.exp(law.mu + u), np.exp(-np.square(u / sigma) / 2)


def _inverse_gaussian(law: InverseGaussian, integrand: Integrand) -> tuple[Floats, Floats]:
    """In u = log(t / mean) the log density is -u/2 - 2 phi sinh(u/2)^2, with phi = shape/mean."""
    phi, degree = law.shape / law.mu, integrand.degree

    def fallen_by(drop: Any) -> Any:
        return 2 * np.arcsinh(np.sqrt(np.minimum(drop, 700) / (2 * phi)))

    high = fallen_by(45.0)
    for _ in range(4):
        high = fallen_by(45 + degree * high)
    low = -fallen_by(6 - np.log(_lower_tail(law, integrand)))
    damped = np.sqrt(phi * (phi + 2 * integrand.fastest * law.mu))
    u = _grid(low, high, np.minimum(damped, phi + 700) + degree, integrand)
    return law.mu * np.exp(u), np.exp(-u / 2 - 2 * phi * np.square(np.sinh(u / 2)))

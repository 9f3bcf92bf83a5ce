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
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.polynomial.legendre import leggauss

from regenpoint.numerics.arrays import Floats, Numeric

if TYPE_CHECKING:
    from regenpoint.numerics.distributions import Distribution

Rule: TypeAlias = tuple[Floats, Floats]  # times and weights
NEGLIGIBLE = 1e-17
SMALLEST = 1e-300
_MOST_NODES = 200_000


@dataclass(frozen=True)
class Integrand:
    """What a rule must resolve."""

    fastest: Floats  # by point: the largest s, above 0
    degree: int  # the largest k
    oscillation: float = 0.0  # the largest |Im s| / Re s, if Q has cycles


def rule(law: Distribution, integrand: Integrand) -> Rule:
    """Times and weights, both of shape (node, point). Each point's weights sum to 1."""
    with np.errstate(over="ignore", divide="ignore"):
        times, weights = law.quadrature(integrand)
    shape = (len(times), len(integrand.fastest))
    weights = np.broadcast_to(weights / weights.sum(axis=0), shape)
    return np.broadcast_to(np.minimum(times, 1 / SMALLEST), shape), weights


def bounded_rule(
    low: Numeric, high: Numeric, density: Callable[[Floats], Floats], integrand: Integrand
) -> Rule:
    """For a density that is a polynomial in the share x of the way from low to high."""
    width = high - low + np.zeros_like(integrand.fastest)
    halvings = int(np.ceil(np.log2(max(1.0, float(np.max(integrand.fastest * width)) / 4))))
    nodes, weights = gauss_legendre(
        int(16 + 3 * integrand.degree**0.5 + 14 * integrand.oscillation)
    )
    ends = np.append(0.0, 0.5 ** np.arange(halvings, -1, -1))
    lengths = np.diff(ends)[:, None]
    x = (ends[:-1, None] + lengths * nodes).reshape(-1, 1)
    return low + width * x, width * density(x) * (lengths * weights).reshape(-1, 1)


@cache
def gauss_legendre(count: int) -> tuple[Floats, Floats]:
    nodes, weights = leggauss(count)  # SciPy's would import its linear algebra
    return (nodes + 1) / 2, weights / 2


def log_grid(
    low: Any, high: Any, curvature: Any, integrand: Integrand, steepness: Any = 1
) -> Floats:
    """Equal steps in u. ``curvature`` bounds that of log(density times integrand) at its peak.

    The frequency makes the aliasing error of exp(c u - exp(u)), which is |Gamma(c + i frequency)|
    over Gamma(c), less than 1e-15 for every curvature c.
    """
    frequency = np.sqrt(75 * curvature + np.square(27 * steepness)) + 36 * integrand.oscillation
    count = int(min(np.max((high - low) * frequency) / (2 * np.pi), _MOST_NODES)) + 2
    grid: Floats = low + (high - low) * np.linspace(0, 1, count)[:, None]
    return grid


def lower_tail(law: Distribution, integrand: Integrand) -> Any:
    """A mass that is negligible beside E[exp(-sT)], from lower bounds on that."""
    bound = np.exp(-integrand.fastest * law.mean)
    if bound.min() < 1e-3:
        events = np.array([[1.0], [4.0], [16.0], [64.0], [256.0]])
        bound = np.fmax(bound, (law.cdf(events / integrand.fastest) * np.exp(-events)).max(axis=0))
    return np.maximum(NEGLIGIBLE * bound, SMALLEST)

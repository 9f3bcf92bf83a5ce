"""A law at one point, taken apart into its atoms and its densities."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from regenpoint.numerics.arrays import Floats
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

TIE = 1e-12  # ends this close, relative to the longer duration, are one instant
LAST_SCORE = 37.0  # the normal score past which a tail underflows
_LONGEST = 1e250


class Profile:
    """``atoms`` ascend and have the probabilities ``masses``. ``parts`` have densities."""

    def __init__(self, law: Distribution) -> None:
        self.mean = float(law.mean)
        with np.errstate(over="ignore"):
            self.variance = float(law.variance)
        self.parts: list[tuple[float, Distribution]] = []
        atoms: dict[float, float] = {}
        for weight, part in _flattened(law, 1.0):
            if isinstance(part, Discrete):
                for value in map(float, part.values):
                    atoms[value] = atoms.get(value, 0.0) + weight / len(part.values)
            else:
                self.parts.append((weight, part))
        self.atoms = np.array(sorted(atoms))
        self.masses = np.array([atoms[value] for value in sorted(atoms)])
        self.masses_from = np.append(np.cumsum(self.masses[::-1])[::-1], 0.0)
        self.unbounded = [p for _, p in self.parts if not isinstance(p, Uniform | Triangular)]

    @cached_property
    def kinks(self) -> Floats:
        """Where the law is not smooth."""
        bounded = [part for _, part in self.parts if isinstance(part, Uniform | Triangular)]
        return np.unique([*self.atoms, *(end for part in bounded for end in vars(part).values())])

    @cached_property
    def narrow(self) -> list[Distribution]:
        """The parts that seldom end long before their median."""
        return [p for p in self.unbounded if quantile(p, -3.0) > 0.4 * quantile(p, 0.0)]

    @cached_property
    def landmarks(self) -> Floats:
        """The kinks, and the medians of narrow parts, which act much like atoms."""
        marks = np.unique([*self.kinks, *(quantile(part, 0.0) for part in self.narrow)])
        return marks[marks > 0]

    @cached_property
    def end(self) -> float:
        return self.reach(LAST_SCORE)

    def reach(self, score: float) -> float:
        """The age at which every part has passed this normal score."""
        return float(max([*self.kinks, *(quantile(part, score) for part in self.unbounded)]))

    def quantiles(self, scores: Floats, lowest_of_wide: float) -> Floats:
        """Ages at these scores of each unbounded part. Only narrow ones need the lower scores."""
        upper = scores[scores >= lowest_of_wide]
        found = [quantile(p, scores if p in self.narrow else upper) for p in self.unbounded]
        return np.concatenate([*found, []])

    def density(self, age: Floats) -> Floats:
        return sum((w * _density(part, age) for w, part in self.parts), np.zeros_like(age))

    def failed_smoothly(self, age: Floats) -> Floats:
        """P(T <= age), atoms aside."""
        return sum((w * part.cdf(age) for w, part in self.parts), np.zeros_like(age))

    def survival(self, age: Floats, first_atom: ArrayLike | None = None) -> Floats:
        """P(T > age). At a tie the caller says which is the first atom still to come."""
        first = np.searchsorted(self.atoms, age, side="right") if first_atom is None else first_atom
        atomic: Floats = self.masses_from[np.asarray(first)] + np.zeros_like(age)
        return sum((w * part.sf(age) for w, part in self.parts), atomic)


def quantile(law: Distribution, score: ArrayLike) -> Floats:
    """The age at which an unbounded law has this normal score. Rough for the inverse Gaussian."""
    z = np.asarray(score, dtype=float)
    with np.errstate(over="ignore"):
        match law:
            case Gamma(shape, scale):
                tail = special.ndtr(-np.abs(z))
                lower, upper = special.gammaincinv(shape, tail), special.gammainccinv(shape, tail)
                age = scale * np.where(z < 0, lower, upper)
            case Weibull(shape, scale):
                age = scale * (-special.log_ndtr(-z)) ** (1 / shape)
            case Lognormal(mu, sigma):
                age = np.exp(mu + sigma * z)
            case InverseGaussian(mean, shape):
                age = mean * np.exp(2 * np.arcsinh(z / 2 * np.sqrt(mean / shape)))
            case _:
                raise TypeError(law)
    return np.asarray(np.clip(age, 1 / _LONGEST, _LONGEST))


def normal_score(law: Distribution, age: Floats) -> Floats:
    """The normal deviate with the same chance of being exceeded."""
    failed = law.cdf(age)
    return np.asarray(np.where(failed < 0.5, special.ndtri(failed), -special.ndtri(law.sf(age))))


def _flattened(law: Distribution, weight: float) -> Iterator[tuple[float, Distribution]]:
    if isinstance(law, Mixture):
        for share, component in zip(law.weights, law.components, strict=True):
            yield from _flattened(component, weight * float(share))
    elif weight > 0:
        yield weight, law


def _density(law: Distribution, age: Floats) -> Floats:
    t = np.maximum(age, 1e-300)
    with np.errstate(over="ignore", divide="ignore"):
        match law:
            case Uniform(low, high):
                return np.asarray(((t > low) & (t < high)) / (high - low))
            case Triangular(low, mode, high):
                slope = np.where(t < mode, t - low, high - t)
                run = np.where(t < mode, mode - low, high - mode)
                return np.where(slope > 0, 2 * slope / np.where(run > 0, run, 1), 0) / (high - low)
            case Gamma(shape, scale):
                u = np.log(t / (shape * scale))
                peak = shape * (np.log(shape) - 1) - special.gammaln(shape)
                logarithm = peak + shape * (u - np.expm1(np.minimum(u, 700)))
            case Weibull(shape, scale):
                u = np.minimum(shape * np.log(t / scale), 700)
                logarithm = np.log(shape) + u - np.exp(u)
            case Lognormal(mu, sigma):
                logarithm = -np.square((np.log(t) - mu) / sigma) / 2
                logarithm -= np.log(sigma * np.sqrt(2 * np.pi))
            case InverseGaussian(mean, shape):
                logarithm = np.log(shape / (2 * np.pi * t)) / 2
                logarithm -= shape * np.square(t / mean - 1) / (2 * t)
            case _:
                raise TypeError(law)
        return np.asarray(np.exp(logarithm) / t)

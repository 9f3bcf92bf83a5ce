"""Laws with numbers in them: what solvers integrate against and the simulator draws from.

A field is a float, or an array with one value for each point of a batch. Times broadcast against
the fields, so a batch of B laws takes times of shape (..., B). Erlang and exponential laws are
``Gamma``, Rayleigh is ``Weibull``, Lindley is a ``Mixture`` and a fixed time is ``Discrete``.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from scipy import special

from regenpoint.numerics.arrays import Numeric


@dataclass(frozen=True, eq=False)
class Distribution(ABC):
    """The law of a positive duration T."""

    @property
    @abstractmethod
    def mean(self) -> Any: ...

    @property
    @abstractmethod
    def variance(self) -> Any: ...

    @abstractmethod
    def cdf(self, t: Numeric) -> Any:
        """P(T <= t) for t >= 0, with full relative accuracy near 0."""

    @abstractmethod
    def sf(self, t: Numeric) -> Any:
        """P(T > t) for t >= 0, with full relative accuracy in the tail."""

    def at(self, point: Any) -> Self:
        """The law at one point of a batch, or at a slice or index array of points."""
        return self._mapped(lambda value: value[point] if np.ndim(value) else value)

    def _mapped(self, change: Callable[[Any], Any]) -> Self:
        def convert(value: Any) -> Any:
            if isinstance(value, tuple):
                return tuple(map(convert, value))
            return value._mapped(change) if isinstance(value, Distribution) else change(value)

        return replace(self, **{f.name: convert(getattr(self, f.name)) for f in fields(self)})


@dataclass(frozen=True, eq=False)
class Gamma(Distribution):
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


@dataclass(frozen=True, eq=False)
class Weibull(Distribution):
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


@dataclass(frozen=True, eq=False)
class Lognormal(Distribution):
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


@dataclass(frozen=True, eq=False)
class InverseGaussian(Distribution):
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


@dataclass(frozen=True, eq=False)
class Uniform(Distribution):
    low: Numeric
    high: Numeric

    @property
    def mean(self) -> Any:
        return (self.low + self.high) / 2

    @property
    def variance(self) -> Any:
        return np.square(self.high - self.low) / 12

    def cdf(self, t: Numeric) -> Any:
        return np.clip((t - self.low) / (self.high - self.low), 0.0, 1.0)

    def sf(self, t: Numeric) -> Any:
        return np.clip((self.high - t) / (self.high - self.low), 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Triangular(Distribution):
    low: Numeric
    mode: Numeric
    high: Numeric

    @property
    def mean(self) -> Any:
        return (self.low + self.mode + self.high) / 3

    @property
    def variance(self) -> Any:
        rise, fall = self.mode - self.low, self.high - self.mode
        return (rise * rise + rise * fall + fall * fall) / 18

    def cdf(self, t: Numeric) -> Any:
        return self._mass(t - self.low, self.mode - self.low, self.high - self.mode)

    def sf(self, t: Numeric) -> Any:
        return self._mass(self.high - t, self.high - self.mode, self.mode - self.low)

    @staticmethod
    def _mass(distance: Numeric, near: Numeric, far: Numeric) -> Any:
        """The mass within a distance of one end, given the widths of the two slopes."""
        on_near, on_far = np.clip(distance, 0, near), np.clip(distance - near, 0, far)
        near_area = on_near * on_near / np.where(near > 0, near, 1.0)
        far_area = on_far * (2 - on_far / np.where(far > 0, far, 1.0))
        return (near_area + far_area) / (near + far)


@dataclass(frozen=True, eq=False)
class Discrete(Distribution):
    """Equal weight on each value."""

    values: tuple[Numeric, ...]

    @property
    def mean(self) -> Any:
        return sum(self.values) / len(self.values)

    @property
    def variance(self) -> Any:
        mean = self.mean
        return sum(np.square(value - mean) for value in self.values) / len(self.values)

    def cdf(self, t: Numeric) -> Any:
        return sum(np.less_equal(value, t) for value in self.values) / len(self.values)

    def sf(self, t: Numeric) -> Any:
        return sum(np.greater(value, t) for value in self.values) / len(self.values)


@dataclass(frozen=True, eq=False)
class Mixture(Distribution):
    weights: tuple[Numeric, ...]
    components: tuple[Distribution, ...]

    @property
    def mean(self) -> Any:
        return self._average(lambda part: part.mean)

    @property
    def variance(self) -> Any:
        mean = self.mean
        return self._average(lambda part: part.variance + np.square(part.mean - mean))

    def cdf(self, t: Numeric) -> Any:
        return self._average(lambda part: part.cdf(t))

    def sf(self, t: Numeric) -> Any:
        return self._average(lambda part: part.sf(t))

    def _average(self, quantity: Callable[[Distribution], Any]) -> Any:
        pairs = zip(self.weights, self.components, strict=True)
        return sum(weight * quantity(part) for weight, part in pairs)

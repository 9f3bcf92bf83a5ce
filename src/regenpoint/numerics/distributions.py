"""Laws with numbers in them: what solvers integrate against and the simulator draws from.

A field is a float, or an array with one value for each point of a batch. Times broadcast against
the fields, so a batch of B laws takes times of shape (..., B). Every law is a mixture of
``Discrete`` and ``Continuous`` parts, and a method needs no more of it than these classes say.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.quadrature import Integrand, Rule, rule

_LONGEST = 1e250


class Variate(NamedTuple):
    """How the simulator draws a duration: the name of one of its generators, with its numbers."""

    generator: str
    a: Numeric
    b: Numeric = 0.0
    c: Numeric = 0.0
    delay: Numeric = 0.0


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

    @abstractmethod
    def quadrature(self, integrand: Integrand) -> Rule:
        """Times, and weights in proportion, for ``quadrature.rule``."""

    @abstractmethod
    def shifted(self, delay: Numeric) -> Distribution:
        """The law of delay + T."""

    @property
    def typical(self) -> Any:
        """A time scale: the mean, unless that is infinite."""
        return self.mean

    def parts(self) -> Iterator[tuple[Numeric, Discrete | Continuous]]:
        """Each part, with its probability."""
        assert isinstance(self, Discrete | Continuous)
        yield 1.0, self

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
class Continuous(Distribution):
    """A law with a density, which is smooth but at its ``corners``."""

    @abstractmethod
    def density_of_log(self, t: Floats) -> Any:
        """The density of log T at log t, which is t times that of T. It is asked for at t > 0."""

    @abstractmethod
    def at_score(self, z: Floats) -> Any:
        """The duration that is exceeded as often as a standard normal variable exceeds z."""

    @abstractmethod
    def variate(self) -> Variate: ...

    @property
    def corners(self) -> tuple[Numeric, ...]:
        """In ascending order. No duration is shorter than the first."""
        return ()

    @property
    def is_bounded(self) -> bool:
        return False

    @property
    def typical(self) -> Any:
        mean = self.mean
        if np.isfinite(mean).all():
            return mean
        return np.where(np.isfinite(mean), mean, self.quantile(0.0))[()]

    def density(self, t: Floats) -> Floats:
        t = np.maximum(t, 1e-300)
        with np.errstate(over="ignore", divide="ignore"):
            return np.asarray(self.density_of_log(t) / t)

    def quantile(self, score: Numeric) -> Floats:
        """``at_score``, kept within the range of floats."""
        with np.errstate(over="ignore", divide="ignore"):
            age = self.at_score(np.asarray(score, dtype=float))
        return np.asarray(np.clip(age, 1 / _LONGEST, _LONGEST))

    def shifted(self, delay: Numeric) -> Distribution:
        return Shifted(delay, self) if np.any(delay) else self


@dataclass(frozen=True, eq=False)
class Bounded(Continuous):
    """A law whose fields are its corners, and whose density is a polynomial between them."""

    @property
    def is_bounded(self) -> bool:
        return True

    def at_score(self, z: Floats) -> Any:
        raise NotImplementedError  # its corners say where it lies

    def shifted(self, delay: Numeric) -> Distribution:
        return self._mapped(lambda corner: corner + delay)


@dataclass(frozen=True, eq=False)
class Shifted(Continuous):
    delay: Numeric
    law: Continuous

    @property
    def mean(self) -> Any:
        return self.delay + self.law.mean

    @property
    def variance(self) -> Any:
        return self.law.variance

    @property
    def corners(self) -> tuple[Numeric, ...]:
        return (self.delay,)

    def cdf(self, t: Numeric) -> Any:
        return self.law.cdf(np.maximum(t - self.delay, 0.0))

    def sf(self, t: Numeric) -> Any:
        return self.law.sf(np.maximum(t - self.delay, 0.0))

    def density_of_log(self, t: Floats) -> Any:
        return np.where(t > self.delay, t * self.law.density(t - self.delay), 0.0)

    def at_score(self, z: Floats) -> Any:
        return self.delay + self.law.at_score(z)

    def variate(self) -> Variate:
        return self.law.variate()._replace(delay=self.delay)

    def quadrature(self, integrand: Integrand) -> Rule:
        times, weights = rule(self.law, integrand)
        return times + self.delay, weights

    def shifted(self, delay: Numeric) -> Distribution:
        return Shifted(self.delay + delay, self.law)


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

    def quadrature(self, integrand: Integrand) -> Rule:
        times = np.stack(np.broadcast_arrays(*self.values)).reshape(len(self.values), -1)
        return np.sort(times, axis=0), np.ones((len(self.values), 1))

    def shifted(self, delay: Numeric) -> Distribution:
        return Discrete(tuple(value + delay for value in self.values))


@dataclass(frozen=True, eq=False)
class Mixture(Distribution):
    weights: tuple[Numeric, ...]
    components: tuple[Distribution, ...]

    @property
    def mean(self) -> Any:
        return self._average(lambda part: part.mean)

    @property
    def variance(self) -> Any:
        mean = np.where(np.isfinite(self.mean), self.mean, 0.0)
        return self._average(lambda part: part.variance + np.square(part.mean - mean))

    @property
    def typical(self) -> Any:
        return self._average(lambda part: part.typical)

    def cdf(self, t: Numeric) -> Any:
        return self._average(lambda part: part.cdf(t))

    def sf(self, t: Numeric) -> Any:
        return self._average(lambda part: part.sf(t))

    def quadrature(self, integrand: Integrand) -> Rule:
        times, weights = zip(*(rule(part, integrand) for part in self.components), strict=True)
        weighted = [share * own for share, own in zip(self.weights, weights, strict=True)]
        return np.concatenate(times), np.concatenate(weighted)

    def shifted(self, delay: Numeric) -> Distribution:
        return Mixture(self.weights, tuple(part.shifted(delay) for part in self.components))

    def parts(self) -> Iterator[tuple[Numeric, Discrete | Continuous]]:
        for share, component in zip(self.weights, self.components, strict=True):
            yield from ((share * weight, part) for weight, part in component.parts())

    def _average(self, quantity: Callable[[Distribution], Any]) -> Any:
        pairs = zip(self.weights, self.components, strict=True)
        # A part that never occurs adds nothing, even if its mean is infinite.
        return sum(weight * np.where(weight > 0, quantity(part), 0.0) for weight, part in pairs)


def split(law: Distribution) -> tuple[Floats, Floats, list[tuple[float, Continuous]]]:
    """At one point: the atoms in ascending order, their masses, and the continuous parts."""
    masses: dict[float, float] = {}
    continuous = []
    for weight, part in law.parts():
        if weight > 0 and isinstance(part, Discrete):
            for value in map(float, part.values):
                masses[value] = masses.get(value, 0.0) + float(weight) / len(part.values)
        elif weight > 0 and isinstance(part, Continuous):
            continuous.append((float(weight), part))
    atoms = sorted(masses)
    return np.array(atoms), np.array([masses[atom] for atom in atoms]), continuous

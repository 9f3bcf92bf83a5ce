"""A law at one point, taken apart into its atoms and its densities."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.distributions import Continuous, Distribution, split

LAST_SCORE = 37.0  # the normal score past which a tail underflows


class LawParts:
    """``atoms`` ascend and have the probabilities ``masses``. ``parts`` have densities."""

    def __init__(self, law: Distribution) -> None:
        self.mean = float(law.typical)  # only ever a time scale
        with np.errstate(over="ignore"):
            self.variance = float(law.variance)
        self.atoms, self.masses, self.parts = split(law)
        self.masses_from = np.append(np.cumsum(self.masses[::-1])[::-1], 0.0)
        self.unbounded = [p for _, p in self.parts if not p.is_bounded]

    @cached_property
    def kinks(self) -> Floats:
        """Where the law is not smooth."""
        return np.unique([*self.atoms, *(end for _, part in self.parts for end in part.corners)])

    @cached_property
    def narrow(self) -> list[Continuous]:
        """The parts that seldom end long before their median."""
        return [p for p in self.unbounded if p.quantile(-3.0) > 0.4 * p.quantile(0.0)]

    @cached_property
    def breakpoints(self) -> Floats:
        """The kinks, and the medians of narrow parts, which act much like atoms."""
        marks = np.unique([*self.kinks, *(part.quantile(0.0) for part in self.narrow)])
        return marks[marks > 0]

    @cached_property
    def end(self) -> float:
        return self.reach(LAST_SCORE)

    def reach(self, score: float) -> float:
        """The age at which every part has passed this normal score."""
        return float(max([*self.kinks, *(part.quantile(score) for part in self.unbounded)]))

    def quantiles(self, scores: Floats, lowest_of_wide: float) -> Floats:
        """Ages at these scores of each unbounded part. Only narrow ones need the lower scores."""
        upper = scores[scores >= lowest_of_wide]
        found = [p.quantile(scores if p in self.narrow else upper) for p in self.unbounded]
        return np.concatenate([*found, []])

    def density(self, age: Floats) -> Floats:
        return sum((w * part.density(age) for w, part in self.parts), np.zeros_like(age))

    def failed_smoothly(self, age: Floats) -> Floats:
        """P(T <= age), atoms aside."""
        return sum((w * part.cdf(age) for w, part in self.parts), np.zeros_like(age))

    def survival(self, age: Floats, first_atom: ArrayLike | None = None) -> Floats:
        """P(T > age). At a tie the caller says which is the first atom still to come."""
        first = np.searchsorted(self.atoms, age, side="right") if first_atom is None else first_atom
        atomic: Floats = self.masses_from[np.asarray(first)] + np.zeros_like(age)
        return sum((w * part.sf(age) for w, part in self.parts), atomic)


def normal_score(law: Distribution, age: Floats) -> Floats:
    """The normal deviate with the same chance of being exceeded."""
    failed = law.cdf(age)
    return np.asarray(np.where(failed < 0.5, special.ndtri(failed), -special.ndtri(law.sf(age))))

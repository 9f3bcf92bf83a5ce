"""Parameter values for a process, as a batch of points."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from regenpoint.model.expressions import evaluate
from regenpoint.numerics.arrays import Bools, Floats, Ints, Numeric
from regenpoint.numerics.distributions import Distribution
from regenpoint.process.process import Process


@dataclass(frozen=True, eq=False)
class Values:
    """``weights[point, event]``, and a law for each clock whose fields are floats or batches."""

    weights: Floats
    laws: tuple[Distribution, ...]

    @property
    def size(self) -> int:
        return len(self.weights)

    def at(self, points: Any) -> Values:
        """A smaller batch: a slice or an index array of these points."""
        return Values(self.weights[points], tuple(law.at(points) for law in self.laws))

    def point(self, index: int = 0) -> tuple[Floats, tuple[Distribution, ...]]:
        """The weights of one point, and its laws with floats for fields."""
        return self.weights[index], tuple(law.at(index) for law in self.laws)

    def by_support(self) -> Iterator[tuple[Bools, Ints]]:
        """Group the points by which events can happen, since a rate of 0 changes the graph."""
        possible = self.weights > 0
        if (possible == possible[0]).all():
            yield possible[0], np.arange(self.size)
            return
        supports, group = np.unique(possible, axis=0, return_inverse=True)
        for index, support in enumerate(supports):
            yield support, np.flatnonzero(group.ravel() == index)


def start_vector(process: Process, point: Mapping[str, Numeric]) -> Floats:
    """The probability of each state at time 0."""
    vector = np.zeros(process.size)
    vector[process.initial] = not process.starts
    for state, share in process.starts:
        vector[state] = evaluate(share, point)
    return vector


def batch_size(parameters: Mapping[str, Numeric]) -> int:
    return max((np.size(value) for value in parameters.values()), default=1)


def at_points(parameters: Mapping[str, Numeric], points: Ints | int) -> dict[str, Numeric]:
    return {
        name: np.asarray(value)[points] if np.size(value) > 1 else value
        for name, value in parameters.items()
    }


def bind(process: Process, parameters: Mapping[str, Numeric]) -> Values:
    """The values at valid parameters, each a float or an array with one entry for each point."""
    weights = np.empty((batch_size(parameters), len(process.events)))
    for index, event in enumerate(process.events):
        weights[:, index] = evaluate(event.weight, parameters)
    distinct = {law: law.bind(parameters) for law in {clock.law for clock in process.clocks}}
    return Values(weights, tuple(distinct[clock.law] for clock in process.clocks))

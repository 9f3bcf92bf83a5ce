"""What a module must say to add a family of laws."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from regenpoint.model.checks import POSITIVE, Condition, listed
from regenpoint.model.dimensions import DURATION, PLAIN, RATE
from regenpoint.model.expressions import Expression
from regenpoint.numerics.arrays import Numeric
from regenpoint.numerics.distributions import Distribution

Arguments: TypeAlias = Mapping[str, Expression]

ASCENDING = Condition(
    lambda *ends: (ends[0] < ends[-1]) & (ends[0] <= ends[1]) & (ends[1] <= ends[-1]),
    lambda *ends: (
        f"the values are {listed(ends)}, but must ascend from low to high. "
        "For a fixed time write deterministic(value)"
    ),
)
_DURATIONS = ("mean", "value", "low", "mode", "high", "scale", "sd")


@dataclass(frozen=True)
class ClosedForms:
    """Formulas in the names of the arguments, for ``derive``.

    ``transform`` is E[exp(-sT)]. ``survival`` is P(T > t) as pairs of a time and the formula that
    holds from then on; before the first time it is 1.
    """

    mean: str
    transform: str | None = None
    survival: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class ErlangBranch:
    """With this weight, a duration is Erlang with so many phases, each of this rate."""

    weight: Expression
    phases: Numeric
    rate: Expression


@dataclass(frozen=True, kw_only=True)
class Family:
    """``arguments`` lists the sets of names that define a law, as in "shape scale | shape mean"."""

    name: str
    arguments: str
    build: Callable[..., Distribution]  # takes the arguments' values by name
    closed_forms: Callable[[Collection[str]], ClosedForms]  # takes the names that are given
    title: str | None = None  # in a sentence, if that differs from the name
    power_tail: bool = False  # whether its mean can be infinite
    by_position: bool = False  # whether the names may be left out
    ranges: Mapping[str, Condition] = field(default_factory=dict)  # the others must be above 0
    jointly: Condition | None = None  # on all the arguments together
    dimensions: Mapping[str, int | None] = field(default_factory=dict)
    # The law as a mixture of Erlang laws, if it is one at every point of a batch of parameters.
    erlangs: Callable[[Arguments, Mapping[str, Numeric]], list[ErlangBranch] | None] | None = None

    @property
    def spellings(self) -> tuple[tuple[str, ...], ...]:
        return tuple(tuple(names.split()) for names in self.arguments.split("|"))

    def range_of(self, argument: str) -> Condition:
        return self.ranges.get(argument, POSITIVE)

    def dimension_of(self, argument: str) -> int | None:
        usual = DURATION if argument in _DURATIONS else RATE if argument == "rate" else PLAIN
        return self.dimensions.get(argument, usual)

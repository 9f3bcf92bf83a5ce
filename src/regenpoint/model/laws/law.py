"""Laws as users write them: a family with expressions for its arguments."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from regenpoint.model.checks import NOT_NEGATIVE, POSITIVE, SHARE, SUM_TO_ONE, Condition, listed
from regenpoint.model.expressions import ONE, Expression, evaluate, product, quotient, to_text
from regenpoint.model.laws.deterministic import DETERMINISTIC
from regenpoint.model.laws.family import ErlangBranch
from regenpoint.model.laws.frechet import FRECHET
from regenpoint.model.laws.gamma import ERLANG, EXPONENTIAL, GAMMA
from regenpoint.model.laws.inverse_gaussian import INVERSE_GAUSSIAN
from regenpoint.model.laws.lindley import LINDLEY
from regenpoint.model.laws.loglogistic import LOGLOGISTIC
from regenpoint.model.laws.lognormal import LOGNORMAL
from regenpoint.model.laws.lomax import LOMAX
from regenpoint.model.laws.normal import NORMAL
from regenpoint.model.laws.triangular import TRIANGULAR
from regenpoint.model.laws.uniform import UNIFORM
from regenpoint.model.laws.weibull import RAYLEIGH, WEIBULL
from regenpoint.numerics import distributions as numeric
from regenpoint.numerics.arrays import Numeric

FAMILIES = {
    family.name: family
    for family in (
        *(EXPONENTIAL, DETERMINISTIC, UNIFORM, ERLANG, GAMMA, WEIBULL, LOGNORMAL, TRIANGULAR),
        *(INVERSE_GAUSSIAN, RAYLEIGH, LINDLEY, NORMAL, LOGLOGISTIC, LOMAX, FRECHET),
    )
}
LAW_NAMES = (*FAMILIES, "empirical", "mixture", "shifted")


@dataclass(frozen=True)
class Law:
    """A call such as ``weibull(shape=2, mean=m)``.

    ``items`` holds the values of an empirical law or the weights of a mixture, and ``components``
    the laws of a mixture. A shifted law has the argument ``delay`` and one component.
    """

    family: str
    arguments: tuple[tuple[str, Expression], ...] = ()
    items: tuple[Expression, ...] = ()
    components: tuple[Law, ...] = ()

    @property
    def rate(self) -> Expression | None:
        """The rate of an exponential law. ``None`` for a general one."""
        if self.family != "exponential":
            return None
        name, value = self.arguments[0]
        return value if name == "rate" else quotient(ONE, value)

    @property
    def has_power_tail(self) -> bool:
        """Whether some arguments make its mean infinite."""
        own = self.family in FAMILIES and FAMILIES[self.family].power_tail
        return own or any(component.has_power_tail for component in self.components)

    def expressions(self) -> Iterator[Expression]:
        yield from (value for _, value in self.arguments)
        yield from self.items
        for component in self.components:
            yield from component.expressions()

    def bind(self, parameters: Mapping[str, Numeric]) -> numeric.Distribution:
        """The distribution at these parameter values."""
        items = tuple(evaluate(item, parameters) for item in self.items)
        if self.family == "empirical":
            return numeric.Discrete(items)
        if self.family == "mixture":
            parts = tuple(component.bind(parameters) for component in self.components)
            whole = sum(items)
            return numeric.Mixture(tuple(weight / whole for weight in items), parts)
        given = {name: evaluate(value, parameters) for name, value in self.arguments}
        if self.family == "shifted":
            return self.components[0].bind(parameters).shifted(given["delay"])
        return FAMILIES[self.family].build(**given)

    def erlang_branches(self, parameters: Mapping[str, Numeric]) -> list[ErlangBranch] | None:
        """The law as a mixture of Erlang laws, if it is one at every point of a batch."""
        if self.family == "mixture":
            parts = [component.erlang_branches(parameters) for component in self.components]
            if None in parts:
                return None
            return [
                replace(branch, weight=product(weight, branch.weight))
                for weight, part in zip(self.items, parts, strict=True)
                for branch in part or ()
            ]
        erlangs = FAMILIES[self.family].erlangs if self.family in FAMILIES else None
        return erlangs(dict(self.arguments), parameters) if erlangs else None

    def conditions(self) -> Iterator[tuple[str, tuple[Expression, ...], Condition]]:
        """What the arguments must satisfy: a description, the expressions and the condition."""
        family = FAMILIES.get(self.family)
        for name, value in self.arguments:
            within = family.range_of(name) if family else NOT_NEGATIVE
            yield f"'{name}' of {self.family}", (value,), within
        if self.family == "empirical":
            yield from (("a value of empirical", (item,), POSITIVE) for item in self.items)
        elif self.family == "mixture":
            yield from (("a weight of mixture", (item,), SHARE) for item in self.items)
            yield "the weights of mixture", self.items, SUM_TO_ONE
        for component in self.components:
            yield from component.conditions()
        if family and family.jointly:
            yield self.family, tuple(self.expressions()), family.jointly
        if self.family in ("weibull", "lognormal", "gamma"):
            yield self.family, tuple(self.expressions()), Condition(self._is_tame, _too_wild)

    def _is_tame(self, *values: Numeric) -> Any:
        given = dict(zip((name for name, _ in self.arguments), values, strict=True))
        family = FAMILIES[self.family]
        mean, in_range = family.build(**given).mean, True
        for name, value in given.items():
            in_range = in_range & family.range_of(name).holds(value)
        # An argument out of range has its own complaint.
        return np.logical_not(in_range) | ((mean > 1e-300) & (mean < 1e300))

    def __str__(self) -> str:
        items = f"[{', '.join(map(to_text, self.items))}]"
        if self.family == "empirical":
            return f"empirical({items})"
        if self.family == "mixture":
            return f"mixture({items}, [{', '.join(map(str, self.components))}])"
        if self.family == "shifted":
            return f"shifted({to_text(self.arguments[0][1])}, {self.components[0]})"
        named = self.family not in ("deterministic", "uniform", "triangular")
        shown = (f"{name}=" * named + to_text(value) for name, value in self.arguments)
        return f"{self.family}({', '.join(shown)})"


def _too_wild(*values: float) -> str:
    return f"with the arguments {listed(values)} its mean is outside 1e-300 to 1e300. Check them"

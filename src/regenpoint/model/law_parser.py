"""Reads a law such as ``lognormal(mean=8, cv=0.5)``."""

from collections.abc import Callable
from typing import TypeVar

from regenpoint.errors import InputError, shorten, suggest
from regenpoint.model.dimensions import (
    DURATION,
    PLAIN,
    RATE,
    Dimensions,
    dimension_of,
    require_dimension,
)
from regenpoint.model.expressions import Expression, names_in
from regenpoint.model.laws import FAMILIES, LAW_NAMES, Law
from regenpoint.model.parser import Parser, Scope

_Item = TypeVar("_Item")
_NICKNAMES = {
    **dict.fromkeys(("fixed", "constant"), "deterministic"),
    **dict.fromkeys(("gaussian", "truncated_normal"), "normal"),
    "exp": "exponential",
    "inverse_weibull": "frechet",
    "pareto": "lomax",
}
_AS_A_MIXTURE = " Write it as mixture([p, 1 - p], [exponential(rate=a), exponential(rate=b)])."
_AS_A_CALL = "Write one as a call, such as exponential(mean=8) or deterministic(8)"


def parse_law(text: str, scope: Scope, dimensions: Dimensions) -> Law:
    parser = Parser(text, scope)
    law = _LawReader(parser, dimensions).law()
    parser.finish()
    return law


class _LawReader:
    def __init__(self, parser: Parser, dimensions: Dimensions) -> None:
        self.parser = parser
        self.dimensions = dimensions

    def law(self) -> Law:
        family = self._family()
        with self.parser.nested():
            if family == "empirical":
                values = self._list(lambda: self._value(DURATION)[0], "empirical([3, 4.5, 12])")
                law = Law(family, items=values)
            elif family == "mixture":
                law = self._mixture()
            elif family == "shifted":
                law = self._shifted()
            else:
                law = Law(family, self._arguments(family))
        self.parser.expect(")")
        return law

    def _family(self) -> str:
        word = self.parser.word_before("(")
        if word is None:
            typed = shorten(self.parser.text[self.parser.position :])
            if typed.lower() in FAMILIES:
                raise InputError(f"{typed} needs its arguments. Write {_usage(typed.lower())}")
            raise InputError(f"'{typed}' is not a law. {self._spellings(typed)}")
        if word.lower() not in LAW_NAMES:
            fix = suggest(_NICKNAMES.get(word.lower(), word), LAW_NAMES)
            if word.lower().replace("_", "").startswith("hyperexp"):
                fix = _AS_A_MIXTURE
            raise InputError(f"unknown law '{word}'.{fix}")
        return word.lower()

    def _spellings(self, typed: str) -> str:
        """The laws that a bare value may have meant."""
        try:
            value = self.parser.expression()
            dimension = dimension_of(value, self.dimensions)
        except InputError:
            return _AS_A_CALL
        if not all(name in self.dimensions for name in names_in(value)):
            return _AS_A_CALL
        as_duration = f"deterministic({typed}) or exponential(mean={typed})"
        as_rate = f"exponential(rate={typed})"
        if dimension is None:
            return f"For a duration write {as_duration}; for a rate, {as_rate}"
        return f"Write {as_rate if dimension == RATE else as_duration}"

    def _mixture(self) -> Law:
        usage = "mixture([0.9, 0.1], [law, law])"
        weights = self._list(lambda: self._value(PLAIN)[0], usage)
        self.parser.expect(",")
        components = self._list(self.law, usage)
        if len(weights) != len(components):
            raise InputError(
                f"mixture has {len(weights)} weights for {len(components)} laws. Give one for each"
            )
        return Law("mixture", items=weights, components=components)

    def _shifted(self) -> Law:
        parser, usage = self.parser, "Write shifted(delay, law), as in shifted(2, gamma(...))"
        if parser.word_before("=") not in (None, "delay"):
            raise InputError(f"the delay comes first in shifted. {usage}")
        start = parser.position
        if (parser.word_before("(") or "").lower() in LAW_NAMES:
            raise InputError(f"the delay comes first in shifted. {usage}")
        parser.position = start
        delay = self._value(DURATION)[0]
        if not parser.take(",") or parser.word_before("=") not in (None, "law"):
            raise InputError(f"shifted needs a delay and a law. {usage}")
        return Law("shifted", (("delay", delay),), components=(self.law(),))

    def _list(self, read: Callable[[], _Item], usage: str) -> tuple[_Item, ...]:
        if not self.parser.take("[") or self.parser.sees("]"):
            raise InputError(f"a list with at least one entry is needed, as in {usage}")
        items = [read()]
        while self.parser.take(",") and not self.parser.sees("]"):
            items.append(read())
        self.parser.expect("]")
        return tuple(items)

    def _value(self, dimension: int | None) -> tuple[Expression, str]:
        start = self.parser.position
        value = self.parser.expression()
        typed = self.parser.text[start : self.parser.position].strip()
        if dimension is not None:
            require_dimension(value, dimension, self.dimensions, typed)
        return value, typed

    def _arguments(self, family: str) -> tuple[tuple[str, Expression], ...]:
        spellings = FAMILIES[family].spellings
        known = list(dict.fromkeys(name for spelling in spellings for name in spelling))
        given: dict[str, Expression] = {}
        bare: list[str] = []
        while not self.parser.sees(")"):
            name = self.parser.word_before("=")
            if name is None and FAMILIES[family].by_position and len(given) < len(known):
                name = known[len(given)]
            if name is None:
                bare.append(self._value(None)[1])
            elif name not in known:
                raise InputError(f"{family} has no argument '{name}'. Write {_usage(family)}")
            elif name in given:
                raise InputError(f"{family} is given '{name}' twice. Remove one")
            else:
                given[name] = self._value(FAMILIES[family].dimension_of(name))[0]
            if not self.parser.take(",") and not self.parser.sees(")"):
                raise self.parser.unexpected("',' or ')'")
        if bare and not FAMILIES[family].by_position:
            raise InputError(
                f"a bare argument of {family} is ambiguous. "
                f"Write {_usage(family, [] if given else bare)}"
            )
        for spelling in spellings:
            if not bare and set(spelling) == set(given):
                return tuple((name, given[name]) for name in spelling)
        raise InputError(f"these arguments do not define {family}. Write {_usage(family)}")


def _usage(family: str, values: list[str] | None = None) -> str:
    calls = []
    for names in FAMILIES[family].spellings:
        shown = values if values and len(values) == len(names) else ["..."] * len(names)
        arguments = (f"{name}={value}" for name, value in zip(names, shown, strict=True))
        calls.append(f"{family}({', '.join(arguments)})")
    return " or ".join(calls)

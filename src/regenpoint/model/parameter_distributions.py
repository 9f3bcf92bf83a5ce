"""How well one parameter is known, as typed: a distribution, an interval or a count of events."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from regenpoint.errors import InputError, shorten, suggest
from regenpoint.model.checks import FINITE, POSITIVE, Check, Condition, listed, whole_number
from regenpoint.model.dimensions import DURATION, PLAIN, RATE, Dimensions, require_dimension
from regenpoint.model.expressions import Expression, evaluate
from regenpoint.model.laws import FAMILIES
from regenpoint.model.parser import Parser, Scope, parse_expression
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.distributions import Continuous

INTERVAL_LEVEL = 0.95  # of between(low, high)

_SPELLINGS = {
    "between": (("low", "high"),),
    "normal": (("mean", "sd"),),
    "beta": (("a", "b"),),
    **{
        name: FAMILIES[name].spellings
        for name in ("uniform", "triangular", "lognormal", "gamma", "weibull", "exponential")
    },
}
_BY_POSITION = ("between", "normal", "beta", "uniform", "triangular")
_IN_OWN_UNIT = ("low", "mode", "high", "mean", "sd", "scale", "value")
_COUNT = r"(?P<count>\d[\d.]*)\s+(?:[^\W\d]+\s+){0,3}?"
_EVENTS = re.compile(rf"{_COUNT}in\s+(?P<time>.+)", re.DOTALL)
_TRIALS = re.compile(rf"{_COUNT}(?:out\s+)?of\s+(?P<trials>\d[\d.]*)(?:\s+[^\W\d]+)?")
_RECIPROCAL = re.compile(r"1\s*/\s*\((.+)\)", re.DOTALL)
_ASCENDING = Condition(
    lambda *ends: ends[0] < ends[-1] and list(ends) == sorted(ends),
    lambda *ends: f"the values are {listed(ends)}, but must ascend from low to high",
)
_AT_MOST = Condition(
    lambda count, trials: count <= trials,
    lambda count, trials: f"{count:g} of {trials:g} is more than all. Check the counts",
)


@dataclass(frozen=True)
class ParameterDistribution:
    """``kind`` is a family, or ``rate``, ``mean_time`` or ``share`` for a count of events."""

    kind: str
    arguments: tuple[tuple[str, Expression], ...]
    text: str

    def numbers(self, values: Mapping[str, float]) -> list[float]:
        return [float(evaluate(argument, values)) for _, argument in self.arguments]

    def checks(self) -> Iterator[Check]:
        """What the arguments must satisfy."""
        subjects = tuple(argument for _, argument in self.arguments)
        signed = ("low", "mode", "high", "mu", "value", *["mean"] * (self.kind == "normal"))
        counts = {"count": whole_number(0), "trials": whole_number(1)}
        for name, argument in self.arguments:
            condition = FINITE if name in signed else counts.get(name, POSITIVE)
            yield Check((argument,), condition, f"'{name}' in '{shorten(self.text)}'", None)
        if self.kind in ("between", "uniform", "triangular", "share"):
            yield Check(subjects, _AT_MOST if self.kind == "share" else _ASCENDING, self.kind, None)

    def quantile(self, scores: Floats, values: Mapping[str, float], point: float) -> Floats:
        """The values at these standard normal scores. ``point`` is the parameter's own value."""
        numbers = self.numbers(values)
        if self.kind == "between":
            drawn = _between(scores, numbers[0], point, numbers[1])
        elif self.kind == "empirical":
            places = (special.ndtr(scores) * len(numbers)).astype(int)
            drawn = np.sort(numbers)[np.minimum(places, len(numbers) - 1)]
        elif self.kind in _QUANTILES:
            with np.errstate(divide="ignore"):
                drawn = _QUANTILES[self.kind](scores, *numbers)
        else:
            given = dict(zip((name for name, _ in self.arguments), numbers, strict=True))
            law = FAMILIES[self.kind].build(**given)
            assert isinstance(law, Continuous)
            drawn = law.at_score(scores)
        return np.asarray(drawn, float)


def _between(scores: Floats, low: float, median: float, high: float) -> Any:
    """Two half-normals that meet at the median, on a log scale if all is positive."""
    if not low <= median <= high:
        raise InputError(
            f"the parameter's value, {median:g}, is not between {low:g} and {high:g}. "
            "Correct the value or the interval"
        )
    steps = scores / special.ndtri((1 + INTERVAL_LEVEL) / 2)
    if low > 0:
        return median * np.where(steps < 0, median / low, high / median) ** steps
    return median + steps * np.where(steps < 0, median - low, high - median)


def _triangular(scores: Floats, low: float, mode: float, high: float) -> Any:
    below, width = special.ndtr(scores), high - low
    rising = low + np.sqrt(below * width * (mode - low))
    falling = high - np.sqrt(special.ndtr(-scores) * width * (high - mode))
    return np.where(below * width < mode - low, rising, falling)


# Counts give the posterior under Jeffreys' prior, which is proper even when nothing was seen.
_QUANTILES: dict[str, Callable[..., Any]] = {
    "rate": lambda z, count, time: special.gammaincinv(count + 0.5, special.ndtr(z)) / time,
    "mean_time": lambda z, count, time: time / special.gammainccinv(count + 0.5, special.ndtr(z)),
    "share": lambda z, count, n: special.betaincinv(count + 0.5, n - count + 0.5, special.ndtr(z)),
    "beta": lambda z, a, b: special.betaincinv(a, b, special.ndtr(z)),
    "normal": lambda z, mean, sd: mean + sd * z,
    "uniform": lambda z, low, high: low + (high - low) * special.ndtr(z),
    "triangular": _triangular,
}


def parse_distribution(
    text: str, scope: Scope, dimensions: Dimensions, own: int | None
) -> ParameterDistribution:
    """``own`` is the dimension of the parameter, if it was typed with a unit."""
    text = text.strip()
    reciprocal = _RECIPROCAL.fullmatch(text)
    if match := _TRIALS.fullmatch(text):
        if own:
            raise InputError(f"'{shorten(text)}' is a share, but the parameter has a time unit")
        counts = ((name, parse_expression(match[name], scope)) for name in ("count", "trials"))
        return ParameterDistribution("share", tuple(counts), text)
    if match := _EVENTS.fullmatch(reciprocal[1].strip() if reciprocal else text):
        if own not in (None, DURATION if reciprocal else RATE):
            kind, fix = ("a rate", match[0]) if reciprocal else ("a duration", f"1/({text})")
            raise InputError(f"the parameter is {kind}. Write {shorten(fix)}")
        count, time = (parse_expression(match[name], scope) for name in ("count", "time"))
        require_dimension(time, DURATION, dimensions, match["time"])
        return ParameterDistribution(
            "mean_time" if reciprocal else "rate", (("count", count), ("time", time)), text
        )
    parser = Parser(text, scope)
    kind = _family(parser)
    arguments = _listed_values(parser) if kind == "empirical" else _arguments(parser, kind)
    parser.expect(")")
    parser.finish()
    for name, argument in arguments:
        wanted = own if name in _IN_OWN_UNIT else own and -own if name == "rate" else PLAIN
        if wanted in (DURATION, RATE, PLAIN):
            require_dimension(argument, wanted, dimensions, name)
    return ParameterDistribution(kind, arguments, text)


def _family(parser: Parser) -> str:
    word = parser.word_before("(")
    if word is None:
        raise InputError(
            f"cannot read '{shorten(parser.text)}'. Write a count such as '12 failures in 87600 h' "
            "or '3 of 40', an interval such as between(4, 9), or a distribution such as "
            "normal(mean=900, sd=50)"
        )
    names = [*_SPELLINGS, "empirical"]
    if word.lower() not in names:
        raise InputError(f"unknown distribution '{word}'.{suggest(word, names)}")
    return word.lower()


def _listed_values(parser: Parser) -> tuple[tuple[str, Expression], ...]:
    parser.expect("[")
    values = [parser.expression()]
    while parser.take(",") and not parser.sees("]"):
        values.append(parser.expression())
    parser.expect("]")
    return tuple(("value", value) for value in values)


def _arguments(parser: Parser, kind: str) -> tuple[tuple[str, Expression], ...]:
    spellings = _SPELLINGS[kind]
    places = spellings[0] if kind in _BY_POSITION else ()
    given: list[tuple[str, Expression]] = []
    while not given or (parser.take(",") and not parser.sees(")")):
        name = parser.word_before("=") or (places[len(given)] if len(given) < len(places) else "")
        given.append((name, parser.expression()))
    for spelling in spellings:
        if sorted(spelling) == sorted(name for name, _ in given):
            return tuple((name, dict(given)[name]) for name in spelling)
    calls = (f"{kind}({', '.join(f'{name}=...' for name in names)})" for names in spellings)
    raise InputError(f"these arguments do not define {kind}. Write {' or '.join(calls)}")

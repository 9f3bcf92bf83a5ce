"""Reads the parts of a model's source, recording each problem and going on."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from regenpoint.errors import Place, Problem, Problems, shorten, suggest
from regenpoint.model.checks import NOT_NEGATIVE, SHARE, SUM_TO_ONE, Check, Condition
from regenpoint.model.dimensions import PLAIN, RATE, dimension_of, require_dimension
from regenpoint.model.expressions import Expression
from regenpoint.model.law_parser import parse_law
from regenpoint.model.laws import Law
from regenpoint.model.parser import Scope, parse_expression
from regenpoint.model.source import Items, Map, place_of


class Reader:
    """Each method takes a piece of source and a ``context`` that says whose it is.

    A piece that cannot be read gives ``None`` or an empty container, and a recorded problem.
    Conditions on values are kept in ``checks``, to be tested again whenever parameters change.
    """

    def __init__(self) -> None:
        self.problems = Problems()
        self.checks: list[Check] = []
        self.power_tails: dict[Law, Problem] = {}  # with where each law is written
        self.scope = Scope()
        self.dimensions: dict[str, int | None] = {}
        self._parsed: dict[tuple[str, int | None], Expression] = {}
        self._laws: dict[str, Law] = {}

    def complain(self, context: str, message: str, *near: object) -> None:
        """Record a problem at the place of the first of ``near`` that has one."""
        self.problems.add(f"{context}: {message}" if context else message, place_of(*near))

    def mapping(self, source: Any, context: str) -> Map:
        if source is None:
            return Map()
        if not isinstance(source, Map):
            self.complain(context, f"expected 'name: value' pairs, found {_kind(source)}", source)
            return Map()
        return source

    def fields(
        self, source: Any, context: str, known: Collection[str], required: Sequence[str] = ()
    ) -> Map:
        """A map with only these keys. A key with no value is a problem, not a default."""
        given = self.mapping(source, context)
        kept = Map()
        kept.place = given.place
        excused: set[str] = set()
        for key, value in given.items():
            if key not in known:
                fix = _unknown_key_fix(key, value, known)
                self.complain(context, f"unknown key '{shorten(key)}'.{fix}", key)
                excused.update(name for name in required if fix.endswith(f"mean '{name}'?"))
            elif value is None:
                self.complain(context, f"'{key}' has no value. Give one or remove the key", key)
                excused.add(key)
            else:
                kept[key] = value
        for key in required:
            if key not in kept and key not in excused and given is source:
                self.complain(context, f"'{key}' is missing. Add it", given)
        return kept

    def items(self, source: Any, context: str) -> list[Any]:
        if source is None:
            return []
        if not isinstance(source, Items):
            message = f"expected a list, found {_kind(source)}. Start each entry with '- '"
            self.complain(context, message, source)
            return []
        return source

    def text(self, source: Any, context: str, near: object = None) -> str | None:
        if isinstance(source, str) and source.strip():
            return source
        fix = "Give one" if not source else "Put text in quotes if it has brackets or a colon"
        self.complain(context, f"expected one value, found {_kind(source)}. {fix}", source, near)
        return None

    def names(self, source: Any, context: str) -> tuple[str, ...]:
        """A list of names. One name may stand without brackets."""
        if isinstance(source, str) and "," in source:
            self.complain(context, f"write a list in brackets: [{shorten(source)}]", source)
            return ()
        entries = [source] if isinstance(source, str) else self.items(source, context)
        names = (self.text(entry, context, source) for entry in entries)
        return tuple(dict.fromkeys(name for name in names if name is not None))

    def known(self, source: Any, context: str, what: str, names: Collection[str]) -> str | None:
        """The name of something that the model defines."""
        name = self.text(source, context)
        if name is None or name in names:
            return name and str(name)
        fix = suggest(name, names, none="Define it, or correct the name.")
        self.complain(context, f"unknown {what} '{shorten(name)}'.{fix}", source)
        return None

    def word(self, source: Any, context: str, what: str, words: Sequence[str]) -> str | None:
        """One of a few fixed words, in any case."""
        if isinstance(source, str) and source.strip().lower() in words:
            return source.strip().lower()
        return self.known(source, context, what, words)

    def flag(self, source: Any, context: str) -> bool:
        word = self.word(source, context, "value", ("true", "false", "yes", "no"))
        return word in ("true", "yes")

    def expression(
        self,
        source: Any,
        context: str,
        dimension: int | None = None,
        condition: Condition | None = None,
        near: object = None,
    ) -> Expression | None:
        """An expression of the parameters, with the dimension and range it must have."""
        text = self.text(source, context, near)
        if text is None:
            return None
        key = (text, dimension)
        if key not in self._parsed:
            with self.problems.at(place_of(source), context):
                parsed = parse_expression(text, self.scope)
                if dimension is None:
                    dimension_of(parsed, self.dimensions)
                else:
                    require_dimension(parsed, dimension, self.dimensions, text)
                self._parsed[key] = parsed
        expression = self._parsed.get(key)
        if expression is not None and condition is not None:
            self.require((expression,), condition, context, place_of(source))
        return expression

    def rate(self, source: Any, context: str) -> Expression | None:
        return self.expression(source, context, RATE, NOT_NEGATIVE)

    def share(self, source: Any, context: str, near: object = None) -> Expression | None:
        return self.expression(source, context, PLAIN, SHARE, near)

    def law(self, source: Any, context: str, near: object = None) -> Law | None:
        text = self.text(source, context, near)
        if text is not None:
            with self.problems.at(place_of(source), context):
                if text not in self._laws:
                    self._laws[text] = parse_law(text, self.scope, self.dimensions)
                law = self._laws[text]
                for what, subjects, condition in law.conditions():
                    self.require(subjects, condition, f"{context}: {what}", place_of(source))
                if law.has_power_tail:
                    self.power_tails.setdefault(law, Problem(context, place_of(source)))
                return law
        return None

    def require(
        self,
        subjects: Sequence[Expression],
        condition: Condition,
        context: str,
        place: Place | None,
    ) -> None:
        self.checks.append(Check(tuple(subjects), condition, context, place))

    def require_sum_of_one(
        self, shares: Sequence[Expression | None], context: str, place: Place | None
    ) -> None:
        readable = [share for share in shares if share is not None]
        if readable and len(readable) == len(shares):
            self.require(readable, SUM_TO_ONE, context, place)


def _kind(source: Any) -> str:
    if isinstance(source, dict | list):
        return "a list" if isinstance(source, list) else "'name: value' pairs"
    return f"'{shorten(source)}'" if source else "nothing"


def _unknown_key_fix(key: str, value: Any, known: Collection[str]) -> str:
    if value is None and ":" in key:
        return " Put a space after the colon."
    if value is None and key[:1].isdigit():
        return " A comma ends a value inside {...}: write decimals with a point, as in 0.5."
    fix = suggest(key, known, none=f"Choose from: {', '.join(known)}.")
    if value is None and "Did you mean" not in fix:
        return " A comma ends a value inside {...}: put quotes around the whole text before it."
    return fix

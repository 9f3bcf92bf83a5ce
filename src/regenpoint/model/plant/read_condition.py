"""Reads a condition: groups and systems joined by ``and``, ``or``, brackets and ``at_least``."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence

from regenpoint.errors import InputError, shorten, suggest
from regenpoint.model.expressions import Expression
from regenpoint.model.parser import Parser, Scope
from regenpoint.model.plant.gates import Gate, inputs_of

_NAME = re.compile(r"""'([^']+)'|"([^"]+)"|([^\s,()'"]+)""")
_SPACE = re.compile(r"\s*")
_USAGE = "Join groups with 'and', 'or', brackets and at_least(k, a, b, ...)"

ALWAYS = Gate(0, ())


def all_of(parts: Sequence[Gate | int]) -> Gate | int:
    return Gate(len(parts), tuple(parts)) if len(parts) > 1 else parts[0]


def parse_condition(
    text: str,
    scope: Scope,
    groups: Mapping[str, Sequence[Gate | int]],
    what: str,
    least_of: Callable[[Expression, int], int],
) -> Gate:
    """A new gate. ``groups`` has what each name stands for, once for each copy of it.

    ``least_of`` gives the value of the k of an ``at_least`` that has so many inputs.
    """
    reader = _ConditionReader(text, scope, groups, what, least_of)
    condition = reader.any_of()
    if reader.parser.position < len(text):
        raise reader.unexpected("'and', 'or' or the end")
    reader.parser.finish()
    if isinstance(condition, Gate) and condition.name is None:
        return condition
    return Gate(1, (condition,))


class _ConditionReader:
    def __init__(
        self,
        text: str,
        scope: Scope,
        groups: Mapping[str, Sequence[Gate | int]],
        what: str,
        least_of: Callable[[Expression, int], int],
    ) -> None:
        self.parser, self.parameters = Parser(text, scope), scope.names
        self.groups, self.what, self.least_of = groups, what, least_of
        self._copies: set[Gate | int] = set()  # the gates that join the copies of one name

    def any_of(self) -> Gate | int:
        parts = self._joined("or", self._all_of)
        return Gate(1, parts) if len(parts) > 1 else parts[0]

    def _all_of(self) -> Gate | int:
        return all_of(self._joined("and", self._atom))

    def _joined(self, word: str, read: Callable[[], Gate | int]) -> tuple[Gate | int, ...]:
        parts = [read()]
        while self._take_word(word):
            parts.append(read())
        return tuple(parts)

    def _atom(self) -> Gate | int:
        parser = self.parser
        start = parser.position
        if self._take_word("at_least") and parser.take("("):
            return self._at_least()
        parser.position = start
        if not parser.take("("):
            return self._group()
        with parser.nested():
            inner = self.any_of()
        self._close()
        return inner

    def _at_least(self) -> Gate:
        parser = self.parser
        first = match[0] if (match := _NAME.match(parser.text, parser.position)) else ""
        if first in self.groups and not (first.isdecimal() or first in self.parameters):
            raise InputError(f"at_least needs a number first, as in at_least(2, {first}, ...)")
        with parser.nested():
            least = parser.expression()
            parts: list[Gate | int] = []
            while parser.take(","):
                part = self.any_of()
                parts += inputs_of(part) if part in self._copies else [part]
        if not parts:
            raise self.unexpected("',' and a group")
        self._close()
        if len(set(parts)) < len(parts):
            raise InputError("at_least has the same input twice. Remove one")
        return Gate(self.least_of(least, len(parts)), tuple(parts))

    def _group(self) -> Gate | int:
        parser = self.parser
        match = _NAME.match(parser.text, parser.position)
        if match is None:
            raise self.unexpected("a group")
        name, end = match[1] or match[2] or match[3], match.end()
        # The longest known name wins, so that 'feed pump' needs no quotes.
        longer: re.Match[str] | None = match
        while longer and longer[3] and end - parser.position < 200:
            longer = _NAME.match(parser.text, self._after_space(longer.end()))
            if not longer or longer[0].lower() in ("and", "or"):
                break
            if parser.text[parser.position : longer.end()] in self.groups:
                name, end = parser.text[parser.position : longer.end()], longer.end()
        if name not in self.groups:
            if name.lower() in ("not", "and", "or") or not name[0].isalnum():
                raise self.unexpected("a group")
            fix = suggest(name, [*self.groups, "at_least"], none=f"{_USAGE}.")
            for group in self.groups:
                if parser.text.startswith(group, parser.position) and group.startswith(f"{name} "):
                    fix = f' Put a name with "and" or "or" in brackets and quotes: ("{group}")'
            raise InputError(f"unknown {self.what} '{shorten(name)}'.{fix}")
        parser.position = self._after_space(end)
        part = all_of(self.groups[name])
        if len(self.groups[name]) > 1:
            self._copies.add(part)
        return part

    def _take_word(self, word: str) -> bool:
        match = _NAME.match(self.parser.text, self.parser.position)
        if match is None or match[0].lower() != word:
            return False
        self.parser.position = self._after_space(match.end())
        return True

    def _after_space(self, position: int) -> int:
        match = _SPACE.match(self.parser.text, position)
        return match.end() if match else position

    def _close(self) -> None:
        if not self.parser.take(")"):
            raise self.unexpected("')'")

    def unexpected(self, wanted: str) -> InputError:
        rest = self.parser.text[self.parser.position :]
        found = f"'{shorten(rest, 20)}'" if rest else "nothing more"
        return InputError(
            f"cannot read '{shorten(self.parser.text)}': expected {wanted}, found {found}. {_USAGE}"
        )

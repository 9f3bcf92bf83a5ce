"""Errors and warnings. A message names the place, the cause and the fix.

Name an option by its flag, as in "Leave out --method". A Python caller reads ``method=``.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

from regenpoint.spelling import in_callers_terms, option_name

MOST_PROBLEMS = 100
_MOST_COMPARED = 200


@dataclass(frozen=True)
class Place:
    """Where a piece of input came from: a file and a line, a cell, or a flag such as ``--set``."""

    source: str
    line: int | None = None
    sheet: str = ""
    column: str = ""

    def __str__(self) -> str:
        if not (self.sheet or self.column):
            return option_name(self.source) if self.line is None else f"{self.source}:{self.line}"
        parts = {"sheet": self.sheet and f"'{self.sheet}'", "row": self.line, "column": self.column}
        return f"{self.source}: " + ", ".join(f"{k} {part}" for k, part in parts.items() if part)


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong with the input."""

    message: str
    place: Place | None = None

    def __str__(self) -> str:
        message = in_callers_terms(self.message)
        return message if self.place is None else f"{self.place}: {message}"


class RegenpointError(Exception):
    """The base of every error that this package raises on purpose."""

    def __str__(self) -> str:
        return in_callers_terms(super().__str__())


class InputError(RegenpointError, ValueError):
    """The input is wrong or passes a stated limit. ``problems`` lists everything found."""

    def __init__(self, problems: str | Iterable[Problem], place: Place | None = None) -> None:
        self.problems = (Problem(problems, place),) if isinstance(problems, str) else (*problems,)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class LimitError(InputError):
    """The input is valid but larger than a stated limit."""


class SolverError(RegenpointError, ArithmeticError):
    """A computation on valid input could not be finished."""


class Cancelled(RegenpointError):
    """The caller asked for the computation to stop."""


class RegenpointWarning(UserWarning):
    """Something about a model or a result that its user should know."""


class Problems:
    """Collects problems, so that a user sees all of them at once."""

    def __init__(self) -> None:
        self.found: dict[Problem, None] = {}

    def add(self, message: str, place: Place | None = None) -> None:
        self.found[Problem(message, place)] = None
        if len(self.found) >= MOST_PROBLEMS:
            stop = Problem(f"stopped after {MOST_PROBLEMS} problems: fix these and run again")
            raise _TooManyProblems([*self._in_file_order(), stop])

    @contextmanager
    def at(self, place: Place | None, context: str = "") -> Iterator[None]:
        """Record an ``InputError`` raised in the block, with this place and context, and go on."""
        try:
            yield
        except _TooManyProblems:
            raise
        except InputError as error:
            prefix = f"{context}: " if context else ""
            for problem in error.problems:
                self.add(prefix + problem.message, problem.place or place)

    def raise_any(self) -> None:
        if self.found:
            raise InputError(self._in_file_order())

    def _in_file_order(self) -> list[Problem]:
        return sorted(self.found, key=lambda p: (p.place and p.place.line) or 0)


class _TooManyProblems(InputError):
    pass


def suggest(name: str, candidates: Iterable[str], *, none: str = "") -> str:
    """A sentence to append to "unknown ...": the nearest candidate, or a short list of all."""
    from difflib import get_close_matches

    names = list(candidates)
    by_folded = {candidate.casefold(): candidate for candidate in reversed(names)}
    folded, likely = name.casefold()[:100], list(by_folded)
    if len(likely) > _MOST_COMPARED:
        # A full comparison is slow, so keep the names with the most pairs of letters in common.
        pairs = set(pairwise(f" {folded} "))
        likely.sort(key=lambda other: len(pairs.symmetric_difference(pairwise(f" {other} "))))
    close = get_close_matches(folded, likely[:_MOST_COMPARED], n=1)
    if close:
        return f" Did you mean '{by_folded[close[0]]}'?"
    if 0 < len(names) <= 15:
        return f" Choose from: {', '.join(names)}."
    return f" {none}" if none else ""


def shorten(text: object, most: int = 60) -> str:
    """Text cut to a length that suits a message."""
    flat = " ".join(str(text).split())
    return flat if len(flat) <= most else flat[: most - 3] + "..."

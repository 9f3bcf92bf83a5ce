"""The shape that a table seems to have, and the keywords of ``fit`` that would read it so."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from regenpoint.errors import shorten
from regenpoint.fitting.numbers import unit_in_name
from regenpoint.fitting.roles import (
    DOWN_WORDS,
    NO_FAULT_WORDS,
    PLANNED_WORDS,
    UP_WORDS,
    ColumnGuess,
    ends_each_history,
)
from regenpoint.fitting.table import DataTable

_MOST_LABELS = 30  # of a mode, or of a kind of work


@dataclass
class Shape:
    """``guesses`` says what was assumed, where that changes a number."""

    name: str | None = None
    keywords: dict[str, str | bool] = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)


def shape_of(table: DataTable) -> Shape:
    return _ShapeFinder(table).find()


class _ShapeFinder:
    def __init__(self, table: DataTable) -> None:
        guesses = map(ColumnGuess, table.preview.values())
        self.free = [guess for guess in guesses if guess.values]
        self.shape = Shape()

    def find(self) -> Shape:
        if not (self._state_rows() or self._dated()):
            self._numbers()
        return self.shape

    def _take(self, key: str | None, *tests: Callable[[ColumnGuess], object]) -> ColumnGuess | None:
        """The first free column that passes the first test that any passes."""
        found = next((guess for test in tests for guess in self.free if test(guess)), None)
        if found is not None:
            self.free.remove(found)
            if key is not None:
                self.shape.keywords[key] = found.name
        return found

    def _state_rows(self) -> bool:
        if (
            sum(guess.has_dates and not guess.named("in_service", "retired") for guess in self.free)
            > 1
        ):
            return False
        for guess in self.free:
            ups = [text for key, text in guess.keys.items() if UP_WORDS.search(key)]
            downs = [t for key, t in guess.keys.items() if DOWN_WORDS.search(key) and t not in ups]
            if (
                downs
                and ups
                and len(guess.keys) <= 6
                and not (guess.censoring() and self._has_no_date())
            ):
                self.free.remove(guess)
                time = self._moment(
                    "start", lambda g: g.has_dates, lambda g: _is_amount(g) and g.named("time")
                )
                if time is None:
                    self.free.append(guess)
                    return False
                self.shape.keywords["state"] = f"{guess.name}={'|'.join(downs)},{'|'.join(ups)}"
                self.shape.name = "a log with one row for going down and one for coming back"
                self._need_unit_of_time(time)
                self._rest_of_log(has_durations=True)
                return True
        return False

    def _has_no_date(self) -> bool:
        return not any(guess.has_dates for guess in self.free)

    def _moment(self, key: str, *tests: Callable[[ColumnGuess], object]) -> ColumnGuess | None:
        """A column of dates, with the column of times that belongs to it."""
        date = self._take(key, *tests)
        if (
            date
            and date.has_dates
            and not any(re.search(r"[1-9]\d?:|:\d?[1-9]", t) for t in date.values)
        ):
            stem = set(date.words.split()) - {"date", "day"}
            clock = self._take(
                None,
                lambda g: g.has_clock_times and stem and stem <= set(g.words.split()),
                lambda g: (
                    g.has_clock_times
                    and (g.named(key) or g.words == "time")
                    and not g.words.startswith(("downtime", "down time", "dur"))
                ),
            )
            if clock:
                self.shape.keywords[key] = f"{date.name}+{clock.name}"
        return date

    def _dated(self) -> bool:
        shape = self.shape

        def is_date(g: ColumnGuess) -> bool:
            return (g.has_dates or g.has_day_numbers) and not g.named("in_service", "retired")

        def is_end(g: ColumnGuess) -> bool:
            return is_date(g) and g.named("end")

        dates = [guess for guess in self.free if is_date(guess)]
        if len(dates) <= 1 and self._dated_lives(dates):
            return True
        start = self._moment(
            "start",
            lambda g: is_date(g) and not is_end(g) and re.search("malf|actual|down|fail", g.words),
            lambda g: is_date(g) and not is_end(g) and g.named("start") and not g.named("planning"),
            lambda g: is_date(g) and not is_end(g),
            is_date,
        )
        if start is None:
            return False
        family = start.words.split()[:1]
        end = self._moment(
            "end",
            lambda g: is_end(g) and g.words.split()[:1] == family,
            lambda g: is_end(g) and not g.named("planning"),
            is_end,
        )
        if end is None and "+" in str(shape.keywords["start"]):
            end = self._take(None, lambda g: g.has_clock_times and g.named("end"))
            if end:
                shape.keywords["end"] = f"{start.name}+{end.name}"
        length = (
            None if end else self._take("column", lambda g: _is_amount(g) and g.named("repair"))
        )
        shape.name = "a log of events with no duration"
        if end or length:
            shape.name = f"a log of stops, each with its {'end' if end else 'duration'}"
        if length:
            self._need_unit_of_time(length)
        self._rest_of_log(has_durations=bool(end or length))
        return True

    def _dated_lives(self, dates: list[ColumnGuess]) -> bool:
        """A date of entering service and one of leaving it, in one row for each unit."""
        entered = [guess for guess in self.free if guess.has_dates and guess.named("in_service")]
        left = dates or [g for g in self.free if g.has_dates and g.named("retired")]
        recurs = any(guess.named("unit") and guess.repeats for guess in self.free)
        if not (entered and left) or recurs or any(g.named("repair") for g in self.free):
            return False
        self._take("start", lambda guess: guess is entered[0])
        self._take("end", lambda guess: guess is left[0])
        self._rest_of_lives("life data, from one date to another")
        return True

    def _need_unit_of_time(self, guess: ColumnGuess) -> None:
        is_bare = all(re.fullmatch(r"[\d.,e+ -]+", text) for text in guess.values)
        if is_bare and not guess.has_dates and not unit_in_name(guess.name):
            self.shape.keywords["data_unit"] = "h"
            self.shape.guesses.append(f"'{guess.name}' states no unit. It is taken to be in hours.")

    def _rest_of_log(self, has_durations: bool) -> None:
        shape = self.shape
        self._take("in_service", lambda g: g.has_dates and g.named("in_service"))
        self._take("retired", lambda g: g.has_dates and g.named("retired"))
        if not has_durations:
            self._take("count", lambda guess: guess.is_count)
        unit = self._take(
            "unit",
            lambda g: g.named("unit") and not g.named("work", "mode") and g.repeats,
            lambda g: g.named("unit") and not g.named("work", "mode"),
            lambda g: (
                g.repeats
                and all(re.fullmatch(r"[\w -]{0,12}\d", t) for t in g.values)
                and g.numbers is None
                and not g.has_dates
                and not g.named("work", "mode")
            ),
            lambda g: (
                g.repeats
                and g.numbers is None
                and not g.has_dates
                and not g.named("work", "mode", "text")
                and not any(map(PLANNED_WORDS.search, g.keys))
            ),
        )
        shape.guesses.append(
            f"'{unit.name}' is taken to name the unit. Count units that never failed with --units."
            if unit
            else "No column seems to name the unit, so the log is taken to be of one."
        )
        self._planned(has_durations)
        self._mode()

    def _planned(self, has_durations: bool) -> None:
        labels = [guess for guess in self.free if 1 < len(guess.keys) <= _MOST_LABELS]
        for guess in sorted(labels, key=lambda guess: not guess.named("work")):
            planned = [text for key, text in guess.keys.items() if PLANNED_WORDS.search(key)]
            words = planned or [t for key, t in guess.keys.items() if NO_FAULT_WORDS.search(key)]
            if words and len(words) < len(guess.keys) and not guess.named("text"):
                key, symbol = ("planned", "=") if has_durations and planned else ("where", "!=")
                self.shape.keywords[key] = f"{guess.name}{symbol}{','.join(words)}"
                self.shape.guesses.append(
                    f"Rows with {', '.join(words)} are taken to be no failures."
                )
                self.free.remove(guess)
                return
        kinds = next((guess for guess in labels if guess.named("work")), None)
        listed = f" '{kinds.name}' has {shorten(', '.join(kinds.values), 100)}." if kinds else ""
        self.shape.guesses.append(
            f"Every event is taken to be a failure.{listed} Choose rows with --where or --planned."
        )

    def _mode(self) -> ColumnGuess | None:
        return self._take(
            "mode",
            lambda g: (
                g.named("mode") and g.repeats and len(g.keys) <= _MOST_LABELS and g.numbers is None
            ),
        )

    def _numbers(self) -> None:
        shape = self.shape
        self._take("count", lambda guess: guess.is_count)
        if all(
            any(g.numbers is not None and g.named(r) for g in self.free)
            for r in ("after", "before")
        ):
            self._take("after", lambda g: g.numbers is not None and g.named("after"))
            if self._take("before", lambda g: g.numbers is not None and g.named("before")):
                self._take("entry", lambda guess: guess.is_entry)
                self._rest_of_lives("life data from inspections")
                return
            del shape.keywords["after"]
        entry = self._take("entry", lambda guess: guess.is_entry)
        column = self._take(
            "column",
            lambda g: _is_amount(g) and g.named("life", "repair", "meter"),
            lambda g: _is_amount(g) and g.named("time"),
            _is_amount,
        )
        if column is None or column.numbers is None:
            shape.keywords.clear()
            return
        marks = next(filter(None, (guess.censoring() for guess in self.free)), None)
        readings = column.numbers
        unit = self._take(
            "unit",
            lambda g: marks and ends_each_history(g, readings, marks[2]),
            lambda g: column.named("meter") and g.named("unit", "id") and g.repeats,
        )
        if unit:
            shape.name = "a log of cumulative readings, with a row for each failure"
            shape.keywords = {"meter": shape.keywords.pop("column"), **shape.keywords}
            self._censoring()
            self._mode()
        elif entry or column.named("life") or (marks and not column.named("repair")):
            self._rest_of_lives("life data")
        else:
            shape.name = "durations, such as repair times"
            shape.guesses.append("If they are times to failure, add --lives.")
            self._censoring()
            self._mode()

    def _rest_of_lives(self, name: str) -> None:
        self.shape.name = name
        self.shape.keywords["lives"] = True
        self._take("count", lambda guess: guess.is_count)
        if "after" not in self.shape.keywords:
            self._censoring()
        self._mode()

    def _censoring(self) -> None:
        for guess in self.free:
            if marks := guess.censoring():
                self.shape.keywords[marks[0]] = marks[1]
                codes = np.unique(guess.column.codes[marks[2]])
                words = ", ".join(guess.column.texts[code] for code in codes)
                self.shape.guesses.append(f"In '{guess.name}', {words} is taken to mean not ended.")
                if not guess.named("mode"):
                    self.free.remove(guess)
                return
        if "end" not in self.shape.keywords:
            self.shape.guesses.append("No column seems to mark rows that had not ended.")


def _is_amount(guess: ColumnGuess) -> bool:
    if guess.numbers is None or guess.has_dates or guess.censoring():
        return False
    return not guess.named("id", "unit") or bool(unit_in_name(guess.name))

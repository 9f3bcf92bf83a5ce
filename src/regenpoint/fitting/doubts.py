"""Warnings that a table seems to be of another kind than the flags say."""

from __future__ import annotations

import shlex

from regenpoint.fitting.columns import ColumnReader
from regenpoint.fitting.groups import RowGroup
from regenpoint.fitting.roles import ColumnGuess, ends_each_history, first
from regenpoint.fitting.table import name_key


def doubts(reader: ColumnReader, overall: RowGroup, has_ages: bool) -> bool:
    """Add the warnings. Return whether durations that are not called lives look like lives."""
    request, table = reader.request, reader.table
    used = {name_key(part) for c in table.columns.values() for part in (c.name, *c.name.split("+"))}
    guesses = {name: ColumnGuess(column) for name, column in table.preview.items()}
    unused = [guess for name, guess in guesses.items() if name_key(name) not in used]

    def given(name: str | None) -> ColumnGuess | None:
        return guesses.get(table.columns[name].name) if name is not None else None

    def warn(guess: ColumnGuess | None, what: str, flag: str, value: str = "") -> None:
        if guess is not None:
            reader.warnings.append(
                f"the column '{guess.name}' is not used, but looks like {what}. If it is, add "
                f"--{flag} {shlex.quote(value or guess.name)}"
            )

    is_log = bool(request.start and not request.lives and (request.unit or request.has_rates))
    if not request.count and not (is_log and request.has_durations):
        warn(first(g for g in unused if g.is_count), "how many each row stands for", "count")
    if request.start and request.has_rates:
        dates = [guess for guess in unused if guess.named("in_service", "retired")]
        dates = [g for g in dates if g.has_dates or (has_ages and g.numbers is not None)]
        retired = first(g for g in dates if g.named("retired"))
        if not request.in_service:
            entered = first(g for g in dates if not g.named("retired"))
            warn(entered, "the date on which a unit entered service", "in-service")
        if not request.retired:
            warn(retired, "the date on which a unit left service", "retired")
    if request.has_rates and not request.unit:
        warn(first(g for g in unused if g.named("unit") and g.repeats), "the unit's name", "unit")
    if not (request.start or request.entry):
        warn(first(g for g in unused if g.is_entry), "the age when watching began", "entry")
    if not (
        request.start or request.after or request.censoring or (request.lives and request.mode)
    ):
        for guess in unused:
            if found := guess.censoring():
                warn(guess, "the mark of rows that are no failure", *found[:2])
                break
    start, end, column = map(given, (request.start, request.end, request.column))
    if start and end and has_ages and not is_log:
        _doubt_ages(reader, start, end)
    if request.start or request.meter:
        return False
    marks = given(request.censoring.column) if request.censoring else None
    if column:
        _doubt_readings(reader, column, marks, [*unused, *filter(None, [given(request.unit)])])
    if request.are_lives:
        return False
    like_lives = _like_lives(column, marks, overall)
    by_cause = any(guess and guess.named("mode") for guess in map(given, request.by))
    if like_lives and (request.mode or by_cause):
        reader.warnings.append(
            "the durations look like lifetimes, and each mode was fitted on its own rows alone, "
            "which makes it fail too often. If they are, give --lives and --mode"
        )
    return like_lives


def _like_lives(column: ColumnGuess | None, marks: ColumnGuess | None, overall: RowGroup) -> bool:
    if column and column.named("life", "repair"):
        return column.named("life")
    if marks and any(word in text for text in (marks.words, *marks.keys) for word in _OF_LIVES):
        return True
    return overall.durations.censored > 0.3 * overall.durations.n


_OF_LIVES = ("fail", "running", "susp", "surviv")


def _doubt_ages(reader: ColumnReader, start: ColumnGuess, end: ColumnGuess) -> None:
    if start.named("after") or end.named("before"):
        what, flags = "two inspections", "--after '{}' --before '{}'"
    elif start.named("entry", "life") or end.named("life") or reader.request.censoring:
        what, flags = "the ages at entry and at the end", "--entry '{}' --column '{}'"
    else:
        return
    reader.warnings.append(
        f"the time from '{start.name}' to '{end.name}' was fitted, but they look like {what}. If "
        f"they are, give {flags.format(start.name, end.name)} instead"
    )


def _doubt_readings(
    reader: ColumnReader, column: ColumnGuess, marks: ColumnGuess | None, others: list[ColumnGuess]
) -> None:
    found = marks.censoring() if marks else None
    unit = None
    if found and column.numbers is not None:
        unit = first(g for g in others if ends_each_history(g, column.numbers, found[2]))
    if column.named("meter"):
        unit = unit or first(guess for guess in others if guess.named("unit") and guess.repeats)
    if unit or (column.named("meter") and not reader.request.are_lives):
        flags = f"--meter '{column.name}' --unit " + (f"'{unit.name}'" if unit else "C")
        reader.warnings.append(
            f"'{column.name}' was read as durations, but looks like cumulative readings. If it is, "
            f"give {flags} in place of --column"
        )

"""``fit``: from a maintenance log, or any durations, to laws, rates and a model."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from regenpoint.api.fit_result import Fit
from regenpoint.api.options import File, Names, Watching, read_options, with_options
from regenpoint.api.survey import survey
from regenpoint.errors import InputError, Place
from regenpoint.fitting.account import without_repeats
from regenpoint.fitting.analysis import analyse
from regenpoint.fitting.observed import ModelCheck
from regenpoint.fitting.request import Request
from regenpoint.fitting.table import DataTable
from regenpoint.formats.data_table import ONLY_COLUMN, ColumnsUnnamedError, read_table, table_of
from regenpoint.formats.fit_files import FitFiles
from regenpoint.frozen import FrozenDict
from regenpoint.model.units import read_unit


@with_options
def fit(
    data: File | Mapping[str, Iterable[Any]] | Iterable[Any],
    *,
    column: str | None = None,
    start: str | None = None,
    end: str | None = None,
    state: str | None = None,
    meter: str | None = None,
    after: str | None = None,
    before: str | None = None,
    entry: str | None = None,
    count: str | None = None,
    lives: bool = False,
    in_service: str | None = None,
    retired: str | None = None,
    censored: str | Iterable[object] | None = None,
    observed: str | Iterable[object] | None = None,
    where: Names = None,
    by: Names = None,
    unit: str | None = None,
    mode: str | None = None,
    equipment: str | None = None,
    since: object = None,
    until: object = None,
    units: int | Names = None,
    planned: Names = None,
    keep_duplicates: bool = False,
    zero_as: str | float | None = None,
    family: Names = None,
    level: float = 0.95,
    time_unit: str | None = None,
    data_unit: str | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    output: File | None = None,
    into: File | None = None,
    fill: Mapping[str, str] | None = None,
    rows: File | None = None,
    force: bool = False,
    **options: Unpack[Watching],
) -> Fit:
    """Fit laws to durations and, for a log with a window, failure rates to its running time.

    ``data`` is a CSV, JSON or spreadsheet file, a data frame, a dict of columns, or the durations
    themselves. With all but a file, ``censored`` or ``observed`` may be the flags themselves.
    Each keyword is the command's flag of the same name; a repeatable one takes a list.

    >>> fit([2.0, 3.5, 1.0, 7.5], family="exponential").fits[0].law
    'exponential(rate=0.2857142857142857)'
    """
    watching = read_options(options, Watching)
    path = Path(data) if isinstance(data, str | os.PathLike) else None
    columns = None if path else _columns(data)
    files = FitFiles.checked(path, output, into, fill or {}, rows, force)
    request = Request(
        column=column if any((column, start, meter, after, before)) else ONLY_COLUMN,
        start=start,
        end=end,
        state=state,
        meter=meter,
        after=after,
        before=before,
        entry=entry,
        count=count,
        lives=lives,
        in_service=in_service,
        retired=retired,
        censored=_flag_column("censored", censored, columns),
        observed=_flag_column("observed", observed, columns),
        where=_texts(where),
        by=_texts(by),
        unit=unit,
        mode=mode,
        equipment=equipment,
        since=_text(since),
        until=_text(until),
        units=_listed_units(units),
        planned=_texts(planned),
        keep_duplicates=keep_duplicates,
        zero_as=_text(zero_as),
        family=tuple(n.strip().lower() for text in _texts(family) for n in text.split(",")),
        level=level,
        time_unit=files.time_unit(time_unit and read_unit(time_unit)),
        data_unit=data_unit and read_unit(data_unit),
        date_order=date_order and date_order.lower(),
        time_zone=time_zone,
        decimal=decimal and decimal.lower(),
    )
    if columns is not None and request.column == ONLY_COLUMN and "duration" in columns:
        request = replace(request, column="duration")
    analysis = analyse(_table(path, columns, request, encoding, sheet), request, watching.report)
    warnings, notes = list(analysis.warnings), list(analysis.notes)
    written, filled = files.write(analysis, warnings)
    checks: tuple[ModelCheck, ...] = ()
    if written is not None:
        from regenpoint.api.fit_check import checks_of, disagreement

        checks = checks_of(written, analysis, watching.cancel, notes)
        warnings += disagreement(checks, analysis)
    names = {*(group.name for group in analysis.groups), *(f"unit {u}" for u in analysis.units)}
    names |= {
        name for warning in warnings[len(analysis.warnings) :] for name in warning.split(": ")[:1]
    }
    analysis = replace(analysis, notes=tuple(notes), warnings=without_repeats(warnings, names))
    return Fit._of(analysis, filled=FrozenDict(filled), checks=checks)


def _table(
    path: Path | None,
    columns: Mapping[str, Iterable[Any]] | None,
    request: Request,
    encoding: str | None,
    sheet: str | None,
) -> DataTable:
    if path is None:
        return table_of(columns or {}, request.columns)
    words = [word for c in (*request.filters, *request.stops) for word in c.operand.split(",")]
    try:
        return read_table(path, request.columns, words, encoding, sheet)
    except ColumnsUnnamedError as error:
        found = survey(path, encoding=encoding, sheet=sheet)
        if found.command is None:
            raise
        (problem,) = error.problems
        message = f"{problem.message}. It looks like {found.shape}. If it is, run: {found.command}"
        raise InputError(message, problem.place) from None


def _columns(data: Any) -> dict[str, Iterable[Any]]:
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        return {str(name): values for name, values in data.items()}
    if not isinstance(data, Iterable):
        raise InputError(
            "give a file's path, a data frame, a dict of columns or a list of durations"
        )
    return {"duration": data}


def _flag_column(
    name: str, given: str | Iterable[object] | None, columns: dict[str, Iterable[Any]] | None
) -> str | None:
    if given is None or isinstance(given, str):
        return given
    if columns is None or not isinstance(given, Iterable):
        raise InputError("give the name of a column, or one flag for each duration", Place(name))
    columns[name] = given
    return name


def _listed_units(units: int | Names) -> tuple[str, ...]:
    """A list of plain names is one listing; each entry with ``=`` is a listing of its own."""
    texts = (str(units),) if isinstance(units, int) else _texts(units)
    return texts if len(texts) < 2 or any("=" in text for text in texts) else (",".join(texts),)


def _texts(given: Names) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given or ()))


def _text(given: object) -> str | None:
    return None if given is None else str(given)

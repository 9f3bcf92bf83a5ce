"""Finds the header among a file's rows, and in it the columns that were asked for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from regenpoint.errors import InputError, Place, shorten, suggest
from regenpoint.fitting.numbers import UNIT_WORDS
from regenpoint.fitting.table import EMPTY, DataTable, name_key, tidy
from regenpoint.formats.data_columns import gather
from regenpoint.formats.data_rows import Rows, RowSource, readings
from regenpoint.formats.workbook import cell_text

HEADER_WITHIN = 100  # rows
_PREVIEW_ROWS = 10_000
ONLY_COLUMN = ""  # stands for the name of a table's one column
_VALUE = re.compile(r"\s*[-+.,]?\d")


class ColumnsUnnamedError(InputError):
    """The file has several columns, and no flag says which to fit."""


@dataclass(frozen=True)
class Header:
    reading: RowSource
    line: int
    names: list[str]

    @property
    def merit(self) -> int:
        """A title may hold a column's name too, but a header has more words and no values."""
        return sum(-1 if _VALUE.match(name) else 1 for name in self.names if name)

    def places(self, wanted: str) -> list[int]:
        """The column of this name, or the two of ``date+time``. Empty if there is none."""
        if wanted == ONLY_COLUMN:
            filled = [index for index, name in enumerate(self.names) if name]
            return filled if len(filled) == 1 else []
        for key in (tidy, name_key, _without_unit):
            found = [i for i, name in enumerate(self.names) if key(name) == key(wanted) != ""]
            if found and (key is not _without_unit or "(" not in wanted):
                return found
        return []

    def sources(self, wanted: str) -> list[list[int]]:
        return [self.places(wanted)] if self.places(wanted) else [*map(self.places, _parts(wanted))]


def read_table(
    path: Path, wanted: Sequence[str], words: Sequence[str], encoding: str | None, sheet: str | None
) -> DataTable:
    """``words`` are other texts that the file is expected to have."""
    warnings: list[str] = []
    ways = readings(path, encoding, sheet, [*wanted, *words], warnings)
    return _gather(_find_header(ways, wanted, str(path), warnings), wanted, str(path), warnings)


def preview_table(path: Path, encoding: str | None, sheet: str | None) -> tuple[DataTable, str]:
    """The top of the likeliest table, and its sheet."""
    warnings: list[str] = []
    candidates = possible_headers(readings(path, encoding, sheet, (), warnings))
    if not candidates:
        raise InputError("the file is empty. It needs a header and rows of data", Place(str(path)))
    widths = Counter((id(h.reading), len(h.names)) for h in candidates)

    def merit(header: Header) -> tuple[bool, bool, int]:
        has_rows = header.reading.has_keys or widths[id(header.reading), len(header.names)] > 1
        return not header.reading.hidden, has_rows and header.merit > 1, header.merit

    try:
        header = _lone_header(candidates, [ONLY_COLUMN], str(path))
    except InputError:
        header = max(candidates, key=merit)
    top = replace(header.reading, rows=lambda: islice(header.reading.rows(), _PREVIEW_ROWS))
    table = gather(top, header.names, {}, Place(str(path), header.line or None))
    several = len({candidate.reading.sheet for candidate in candidates}) > 1
    return replace(table, warnings=(*warnings,)), header.reading.sheet * several


def table_of(columns: Mapping[Any, Iterable[Any]], wanted: Sequence[str]) -> DataTable:
    """A table from a data frame or a dict of columns. Its lines count the rows from 1."""
    names = [str(name) for name in columns]
    cells = [list(map(cell_text, _plain(values))) for _, values in columns.items()]
    if len({len(column) for column in cells}) > 1:
        raise InputError("the columns differ in length. Give each one value a row", Place("data"))

    def rows() -> Rows:
        yield 0, names
        yield from enumerate(map(list, zip(*cells, strict=True)), 1)

    header = Header(RowSource(rows), 0, names)
    if not all(all(header.sources(name)) for name in wanted):
        raise _missing([header], wanted, "data")
    return _gather(header, wanted, "data", [])


def _plain(values: Iterable[Any]) -> Iterable[Any]:
    if isinstance(values, np.ndarray) and values.dtype.kind == "m":
        return list(values.astype("timedelta64[us]").tolist())
    return (None if type(value).__name__ == "NAType" else value for value in values)


def _without_unit(name: str) -> str:
    return name_key(re.sub(r"[(\[].*[)\]]$", "", tidy(name)))


def _parts(name: str) -> list[str]:
    return [part.strip() or name for part in name.split("+")]


def possible_headers(ways: list[RowSource]) -> list[Header]:
    """The first rows that are not empty, in each way of reading the file."""
    candidates = []
    for way in ways:
        try:
            for line, row in islice(way.rows(), 1 if way.has_keys else HEADER_WITHIN):
                if "".join(row).strip():
                    candidates.append(Header(way, line, [tidy(cell) for cell in row]))
        except InputError:
            if (
                not way.separator
            ):  # in a text file, the quotes may be wrong for this separator alone
                raise
    return candidates


def _find_header(
    ways: list[RowSource], wanted: Sequence[str], name: str, warnings: list[str]
) -> Header:
    candidates = possible_headers(ways)
    if not candidates:
        raise InputError("the file is empty. It needs a header and rows of data", Place(name))
    if ONLY_COLUMN in wanted:
        return _lone_header(candidates, wanted, name)
    fitting = [h for h in candidates if all(all(h.sources(column)) for column in wanted)]
    if not fitting:
        raise _missing(candidates, wanted, name)
    fitting = [header for header in fitting if not header.reading.hidden] or fitting
    sheets = list(dict.fromkeys(header.reading.sheet for header in fitting))
    if len(sheets) > 1:
        warnings.append(
            f"{name}: only the sheet '{sheets[0]}' was read, although '{sheets[1]}' has the same "
            "columns. Choose with --sheet"
        )
    return max((h for h in fitting if h.reading.sheet == sheets[0]), key=lambda h: h.merit)


def _lone_header(candidates: list[Header], wanted: Sequence[str], name: str) -> Header:
    """The header of a file with one column, or a stand-in if it starts with its first value."""
    rows = [header for header in candidates if header.reading is candidates[0].reading]
    above = [
        row for row in takewhile(lambda row: row.merit >= 0, rows) if row.names[-1] not in EMPTY
    ]
    line = above[-1].line if above else 0
    parted = any(h.line == line and not h.places(ONLY_COLUMN) for h in candidates)
    if parted or len(wanted) > 1 or not all(row.places(ONLY_COLUMN) for row in rows):
        raise _missing(candidates, wanted, name)
    if above:
        return above[-1]
    if any(re.search(r"[;,|]\s|[;|]", row.names[-1]) for row in rows):
        raise InputError(
            "there are several columns but no header. Add a line of names", Place(name)
        )
    return Header(rows[0].reading, 0, ["duration" * bool(cell) for cell in rows[0].names])


def _missing(candidates: list[Header], wanted: Sequence[str], name: str) -> InputError:
    def found(header: Header) -> int:
        return sum(all(header.sources(column)) for column in wanted if column != ONLY_COLUMN)

    header = max(candidates, key=lambda h: (found(h), h.merit))
    names, place = [shorten(n, 40) for n in header.names if n], Place(name, header.line or None)
    listing = f"The columns are: {shorten(', '.join(names), 400)}"
    if header.merit <= 0:
        listing = "The file seems to have no header: add a line of names"
    if ONLY_COLUMN in wanted:
        return ColumnsUnnamedError(
            f"name the durations with --column, or --start and --end. {listing}", place
        )
    lacking = next(column for column in wanted if not all(header.sources(column)))
    hint = suggest(lacking, names)
    fix = hint if hint.startswith(" Did") else f" {listing}"
    if lacking.lower() in UNIT_WORDS:
        fix += " (for the time unit of the values, give --data-unit)"
    return InputError(f"there is no column '{shorten(lacking)}'.{fix}", place)


def _gather(header: Header, wanted: Sequence[str], name: str, warnings: list[str]) -> DataTable:
    place = Place(name, header.line or None)
    sources = {}
    for column in wanted:
        if any(len(places) > 1 for places in header.sources(column)):
            message = f"more than one column is called '{shorten(column)}'. Rename all but one"
            raise InputError(message, place)
        sources[column] = [places[0] for places in header.sources(column)]
    table = gather(header.reading, header.names, sources, place)
    if not len(table.lines):
        raise InputError("there are no rows below the header. Export the data again", place)
    return replace(table, warnings=(*warnings,))

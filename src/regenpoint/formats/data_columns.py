"""Gathers the wanted columns from the rows below a header, and keeps nothing of the others."""

from __future__ import annotations

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from operator import itemgetter

import numpy as np

from regenpoint.errors import InputError, LimitError, Place
from regenpoint.fitting.table import DataColumn, DataTable, all_tidy, tidy
from regenpoint.formats.data_rows import RowSource

MOST_ROWS = 10_000_000
_CHUNK = 250  # rows; so few that they are gone before the garbage collector looks at them
_PREVIEW_CELLS = 30_000
_MOST_SHARED_TEXTS = 20_000
_TOTAL_WORDS = ("total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt", "totale")
_TOTALS = frozenset(
    spelling + tail
    for word in (*_TOTAL_WORDS, "average", "mean", "median", "count")
    for spelling in (word, word.upper(), word.title(), word.capitalize())
    for tail in ("", ":", " ")
)


def gather(
    reading: RowSource,
    names: list[str],
    sources: Mapping[str, Sequence[int]],
    header: Place,
) -> DataTable:
    """``sources`` gives for each wanted column the places of the cells that are joined into it."""
    cells = {column: _Cells(places) for column, places in sources.items()}
    lines, fingerprints = array("i"), array("q")
    odd, top = _OddRows(names), list[list[str]]()
    for numbers, rows in _chunks(reading, len(names), header):
        odd.look_through(rows, len(lines))
        top += rows if len(top) * len(names) < _PREVIEW_CELLS else ()
        lines.extend(numbers)
        fingerprints.extend([hash("\0".join(row).replace(" ", "")) for row in rows])
        for column in cells.values():
            column.add(rows)
        if len(lines) > MOST_ROWS:
            raise LimitError(f"a table may have {MOST_ROWS:,} rows at most", Place(header.source))
    numbered = np.asarray(lines)
    columns = {
        column: DataColumn(
            "+".join(names[place] for place in found.places),
            found.texts or all_tidy(list(found.shared)),
            np.asarray(found.codes),
            header.source,
            numbered,
        )
        for column, found in cells.items()
    }
    preview = {
        name: DataColumn.of(name, texts, header.source, numbered)
        for name, texts in zip(names, zip(*top, strict=True), strict=False)
        if name
    }
    return DataTable(
        header.source,
        columns,
        numbered,
        np.asarray(fingerprints),
        odd.found(),
        reading.separator == ";",
        preview=preview,
        from_1904=reading.from_1904,
    )


class _Cells:
    """Equal texts share a code, until so many differ that looking them up no longer pays."""

    def __init__(self, places: Sequence[int]) -> None:
        self.places = places
        self.shared: dict[str, int] = defaultdict(count().__next__)
        self.texts: list[str] = []
        self.codes = array("i")

    def add(self, rows: list[list[str]]) -> None:
        picked = map(itemgetter(*self.places), rows)
        cells = map(" ".join, picked) if len(self.places) > 1 else picked
        if len(self.shared) <= _MOST_SHARED_TEXTS:
            self.codes.extend(map(self.shared.__getitem__, cells))
            return
        self.texts = self.texts or all_tidy(list(self.shared))
        self.codes.extend(range(len(self.texts), len(self.texts) + len(rows)))
        self.texts += all_tidy(list(cells))


def _chunks(
    reading: RowSource, width: int, header: Place
) -> Iterator[tuple[list[int], list[list[str]]]]:
    """The rows below the header that are not empty, each as wide as the header, and their lines."""
    lines: list[int] = []
    rows: list[list[str]] = []
    header_line = header.line or 0
    for line, row in reading.rows():
        if line <= header_line or not (row and (row[0].strip() or "".join(row).strip())):
            continue
        if len(row) != width:
            if "".join(row[width:]).strip():
                raise InputError(
                    f"this row has {len(row)} cells, but the header has {width}. Put quotes around "
                    f"a cell with '{reading.separator}' in it, such as a decimal comma",
                    Place(header.source, line),
                )
            row = (row + [""] * width)[:width]
        lines.append(line)
        rows.append(row)
        if len(rows) == _CHUNK:
            yield lines, rows
            lines, rows = [], []
    yield lines, rows


class _OddRows:
    """Rows that are no data: totals, and the header again where files were joined."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.first = next(index for index, name in enumerate(names) if name)
        self.leads = _TOTALS | {names[self.first], "\ufeff" + names[self.first]}
        self.repeats: list[int] = []
        self.totals: list[tuple[int, str, bool]] = []

    def look_through(self, rows: list[list[str]], offset: int) -> None:
        for place in {0, self.first}:
            if self.leads.isdisjoint(map(itemgetter(place), rows)):
                continue
            for index, row in enumerate(rows, offset):
                if row[place] in _TOTALS:
                    self.totals.append((index, row[place], all(row[self.first :])))
                elif row[place] in self.leads and [*map(tidy, row)] == self.names:
                    self.repeats.append(index)

    def found(self) -> dict[str, list[int]]:
        # A word that leads several full rows is a label, as in a total failure.
        full = Counter(word for _, word, is_full in self.totals if is_full)
        totals = [index for index, word, _ in self.totals if full[word] < 2]
        return {"repeats the header": self.repeats, "a row of totals": totals}

"""Finds the sheets of an equipment list, their headers and their rows."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from regenpoint.errors import InputError, LimitError, Place, shorten, suggest
from regenpoint.fitting.table import EMPTY, DataTable
from regenpoint.formats.data_columns import gather
from regenpoint.formats.data_rows import RowSource, readings
from regenpoint.formats.data_table import Header, possible_headers
from regenpoint.formats.equipment_list.headers import (
    EQUIPMENT,
    FAILURE_COLUMNS,
    HELP_SHEET,
    MODE,
    NAME,
    SHEETS,
    ColumnHeading,
    SheetKind,
    letters,
    read_unit_label,
    title_of,
)
from regenpoint.formats.workbook import column_letters

MOST_ROWS = 100_000


@dataclass(frozen=True)
class SheetColumn:
    index: int
    header: str
    heading: ColumnHeading


@dataclass(frozen=True)
class Sheet:
    """A row has its line and its filled cells, by the paths of their columns."""

    kind: SheetKind
    place: Place  # of the header
    separator: str
    columns: dict[tuple[str, ...], SheetColumn]
    rows: list[tuple[int, dict[tuple[str, ...], str]]]

    def at(self, line: int | None, *paths: tuple[str, ...]) -> Place:
        """The cell in the first of these columns that the sheet has, or else the row."""
        column = next((self.columns[path] for path in paths if path in self.columns), None)
        name = f"{column_letters(column.index)} '{shorten(column.header, 40)}'" if column else ""
        return replace(self.place, line=line, column=name)


def read_sheets(path: Path, warnings: list[str]) -> list[Sheet]:
    """The equipment first. Other sheets are known by their names."""
    ways = readings(path, None, None, (), warnings)
    warnings[:] = [w.replace("give --encoding", "save it as UTF-8") for w in warnings]
    kinds = {letters(name): kind for kind in SHEETS for name in (kind.key, kind.key.rstrip("s"))}
    titled = {way.sheet: kinds.get(letters(way.sheet)) for way in ways}
    lists = [way for way in ways if titled[way.sheet] in (EQUIPMENT, None)] or ways
    lists.sort(key=lambda way: (way.hidden, titled[way.sheet] is None))
    found = [(EQUIPMENT, _header(EQUIPMENT, lists, path))]
    for way in ways:
        kind = titled[way.sheet]
        if way.sheet in (found[0][1].reading.sheet, HELP_SHEET) or not possible_headers([way]):
            continue
        if kind and kind is not EQUIPMENT:
            found.append((kind, _header(kind, [way], path)))
        elif not way.hidden:
            known = ", ".join(kind.title for kind in SHEETS)
            warnings.append(f"{path}: the sheet '{way.sheet}' was not read. The sheets are {known}")
    return [_sheet(kind, header, path, warnings) for kind, header in found]


def _header(kind: SheetKind, ways: list[RowSource], path: Path) -> Header:
    """The row with the most known headers, on the first sheet that has enough of them."""

    def keys(header: Header) -> set[str]:
        return {heading.path[0] for heading in map(kind.heading, header.names) if heading}

    candidates = [(header, keys(header)) for header in possible_headers(ways)]
    if not candidates:
        raise InputError("the file is empty. It needs a header and a row", Place(str(path)))
    needed = set(FAILURE_COLUMNS) if kind is EQUIPMENT else {NAME}
    whole = [(header, known) for header, known in candidates if NAME in known and known & needed]
    chosen = [pair for pair in whole if pair[0].reading.sheet == whole[0][0].reading.sheet]
    header, known = max(chosen or candidates, key=lambda pair: (len(pair[1]), pair[0].merit))
    if chosen:
        return header
    lacking = f"'{kind.names[0].capitalize()}'"
    if NAME in known:
        lacking = "'MTBF', 'Failure rate' or 'Life'"
    names = shorten(", ".join(filter(None, header.names)), 300)
    log = f". For a log of failures, use: regenpoint fit {path}" * (kind is EQUIPMENT)
    raise InputError(
        f"there is no column {lacking}. Add it, or rename one of these: {names}{log}",
        Place(str(path), header.line, header.reading.sheet),
    )


def _sheet(kind: SheetKind, header: Header, path: Path, warnings: list[str]) -> Sheet:
    place = Place(str(path), header.line, header.reading.sheet)
    everything = {str(index): [index] for index in range(len(header.names))}
    table = gather(header.reading, header.names, everything, place)
    if len(table.lines) > MOST_ROWS:
        raise LimitError(f"a sheet of a model may have {MOST_ROWS:,} rows at most", place)
    cells = [[column.texts[code] for code in column.codes] for column in table.columns.values()]
    names, skipped = list(header.names), _no_entries(kind, table, place, warnings)
    below = [column[0] for column in cells if column]
    units = {name: text for name, text in zip(names, below, strict=False) if text not in EMPTY}
    is_named = any(kind.heading(name) == ColumnHeading((NAME,)) for name in units)
    if units and not is_named and all(map(read_unit_label, units.values())):
        names = [
            name if unit in EMPTY or _states(kind, name, unit) else f"{name} ({unit.strip('()[]')})"
            for name, unit in zip(names, below, strict=True)
        ]
        skipped.add(0)
    columns = _columns(kind, names, cells, place, warnings)
    rows = []
    for row, line in enumerate(table.lines.tolist()):
        texts = {path: cells[column.index][row] for path, column in columns.items()}
        filled = {p: t for p, t in texts.items() if t not in EMPTY or _is_meant(p, t)}
        if filled and row not in skipped:
            rows.append((line, filled))
    return Sheet(kind, place, header.reading.separator, columns, rows)


def _states(kind: SheetKind, header: str, unit: str) -> bool:
    heading = kind.heading(header)
    return heading is not None and heading.unit == read_unit_label(unit)


def _is_meant(path: tuple[str, ...], text: str) -> bool:
    """Whether a text that elsewhere stands for an empty cell is a name or an error here."""
    return text == "#N/A" or (path == (NAME,) and text.isalpha())


def _no_entries(kind: SheetKind, table: DataTable, place: Place, warnings: list[str]) -> set[int]:
    totals = table.not_data["a row of totals"] if kind is EQUIPMENT else ()
    for row in totals:
        at = replace(place, line=int(table.lines[row]))
        warnings.append(f"{at}: left out as a row of totals. If it is equipment, rename it")
    return {*totals, *table.not_data["repeats the header"]}


def _columns(
    kind: SheetKind, names: list[str], cells: list[list[str]], place: Place, warnings: list[str]
) -> dict[tuple[str, ...], SheetColumn]:
    known = [SheetColumn(i, name, h) for i, name in enumerate(names) if (h := kind.heading(name))]
    modes = next((cells[c.index] for c in known if c.heading.path == (MODE,)), None)

    def fitness(column: SheetColumn) -> tuple[bool, int]:
        """Of "Equipment" and "Tag", the one that tells the rows apart names them."""
        texts = cells[column.index]
        rows = Counter(pair for pair in zip(texts, modes or texts, strict=True) if pair[0])
        header = letters(column.header)
        ranks = (rank for rank, name in enumerate(kind.names) if letters(name) in header)
        return max(rows.values(), default=2) > 1, next(ranks, len(kind.names))

    named = min((column for column in known if column.heading.path == (NAME,)), key=fitness)
    columns = {named.heading.path: named}
    for column in known:
        first = columns.setdefault(column.heading.path, column)
        if first is not column and column.heading.path != (NAME,):
            message = f"'{first.header}' and '{column.header}' mean the same. Keep one of them"
            raise InputError(message, place)
    used = {column.index for column in columns.values()}
    titles = [title_of(path) for path in dict.fromkeys(kind.paths.values()) if path not in columns]
    unknown = [
        (shorten(name, 40) or column_letters(index), _near(name, titles))
        for index, name in enumerate(names)
        if index not in used and any(cells[index])
    ]
    if unknown:
        listed = ", ".join(f"'{name}'{hint}" for name, hint in unknown)
        warnings.append(f"{place}: columns that are not understood, and not used: {listed}")
    return columns


def _near(name: str, titles: list[str]) -> str:
    hint = suggest(name.partition("(")[0].strip(), titles)
    return f" ({hint[1:]})" if hint.startswith(" Did") else ""

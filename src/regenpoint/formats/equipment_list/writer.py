"""A plant as the sheets of a workbook that reads back as the same plant."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from regenpoint.errors import LimitError, shorten
from regenpoint.formats.equipment_list.headers import (
    CREW,
    CREWS,
    EQUIPMENT,
    HELP_SHEET,
    INNER_KEYS,
    MODE,
    NAME,
    NAME_LISTS,
    PARAMETERS,
    PART_OF,
    SETTINGS,
    SHEETS,
    SYSTEMS,
    VALUE,
    SheetKind,
    title_of,
)
from regenpoint.formats.tables import MOST_XLSX_CHARACTERS, Columns
from regenpoint.formats.yaml_writer import inline
from regenpoint.model.source import Map, to_plain

_Row = dict[tuple[str, ...], Any]
_SIMPLE = r"([1-9][\w. ]*|0\.\d*[1-9][\w ]*)"
_FIGURES = {
    "failure_rate": ("mtbf", re.compile(rf"1/\({_SIMPLE}\)")),
    "repair": ("mttr", re.compile(rf"exponential\(mean={_SIMPLE}\)")),
}
_HELP = {
    "Equipment": "The name of a unit, or of a group of identical units. One row each.",
    "Units, Need": "How many there are, and how many of them must work. Both are 1 if empty.",
    "Standby": "For spares: cold if an idle unit cannot fail, hot if it fails as a running one.",
    "Mode": "For several ways to fail, give the equipment a row for each, and name it here.",
    "MTBF": "The mean running time to failure. Or use 'Failure rate', or 'Life' for a law.",
    "MTTR": "The mean time to repair, taken to be exponential. Or use 'Repair' for a law.",
    "Crew": "Who repairs it: one person, unless the sheet Crews says more. With no crews at all, "
    "every repair starts at once.",
    "Time units": "Write them in a header, as MTBF (years), or in a cell, as 90 min. Bare numbers "
    "are in the time unit of the sheet Plant.",
    "Laws": "Such as lognormal(mean=8 h, cv=0.5) or weibull(shape=2, mean=900 h).",
    "Other columns": "Any key of a plant file, such as Backs up, Hidden, Test every or Output.",
    "Works when": "On the sheet Plant, such as (grid or diesel) and pump. If empty, all must work.",
    "To solve it": "regenpoint solve FILE.xlsx",
}


def plant_sheets(source: Map) -> dict[str, Columns]:
    plant = to_plain(source)
    rows: dict[str, list[_Row]] = defaultdict(list)
    _add_section(plant, "", rows)
    settings = {"name": None, "time_unit": None, "works_when": None, **plant}
    rows[SETTINGS.key] = [{(NAME,): title_of((k,)), (VALUE,): v} for k, v in settings.items()]
    always = (EQUIPMENT, CREWS, SYSTEMS, PARAMETERS)
    sheets = {
        kind.title: _columns(kind, rows[kind.key])
        for kind in SHEETS
        if rows[kind.key] or kind in always
    }
    return {**sheets, HELP_SHEET: {"Column": list(_HELP), "Meaning": list(_HELP.values())}}


def _add_section(section: dict[str, Any], part_of: str, rows: dict[str, list[_Row]]) -> None:
    """Move each entry that has a sheet from the section to ``rows``."""
    crews = _crews_by_group(section)
    for kind in SHEETS:
        for name, keys in (section.pop(kind.key, None) or {}).items():
            row: _Row = {(NAME,): name, (PART_OF,): part_of or None}
            rows[kind.key].append(row)
            if VALUE in kind.keys:
                row[VALUE,] = keys
            elif kind is SYSTEMS and isinstance(keys, str):
                row["works_when",] = keys
            elif kind is EQUIPMENT:
                modes = keys.pop("modes", {})
                row |= _cells(keys)
                row[CREW,] = crews.get(name)
                first: _Row = {(NAME,): name, (PART_OF,): part_of or None}
                rows[kind.key] += [
                    {**first, (MODE,): mode, **_cells(own or {})} for mode, own in modes.items()
                ]
            else:
                if kind is SYSTEMS:
                    _add_section(keys, f"{part_of}.{name}".lstrip("."), rows)
                row |= _cells(keys or {})


def _crews_by_group(section: dict[str, Any]) -> dict[str, str]:
    """Take ``serves`` from the crews that serve whole groups: their ``Crew`` column says it."""
    found: dict[str, str] = {}
    crews, groups = section.get("crews") or {}, section.get("equipment") or {}
    for name, keys in crews.items():
        served = (keys or {}).get("serves") or ()
        served = [served] if isinstance(served, str) else served
        if served and all(group in groups for group in served) and not name[-1].isdigit():
            found |= dict.fromkeys(served, name)
            del keys["serves"]
    return found


def _cells(keys: Mapping[str, Any]) -> _Row:
    def cells() -> Iterator[tuple[tuple[str, ...], Any]]:
        for key, value in keys.items():
            if key in INNER_KEYS and isinstance(value, dict) and value:
                yield from (((key, inner), each) for inner, each in value.items())
            else:
                yield (key,), value

    return dict(cells())


def _columns(kind: SheetKind, rows: list[_Row]) -> Columns:
    used = {path: None for row in rows for path, value in row.items() if value is not None}
    for key, (figure, form) in _FIGURES.items() if kind is EQUIPMENT else ():
        found = [(row, form.fullmatch(str(row[key,]))) for row in rows if (key,) in row]
        if all(match for _, match in found):
            used.pop((key,), None)
            used[figure,] = None
            for row, match in found:
                row[figure,] = match and match[1]
    first: list[tuple[str, ...]] = [(NAME,), *[(PART_OF,)] * ((PART_OF,) in used)]
    for key in kind.usual:
        replaced = [(own,) for own, (figure, _) in _FIGURES.items() if figure == key]
        first += [path for path in replaced if path in used] or [(key,)]
    return {
        (kind.names[0].capitalize() if path == (NAME,) else title_of(path)): [
            _cell(row.get(path), path[-1]) for row in rows
        ]
        for path in dict.fromkeys([*first, *used])
    }


def _cell(value: Any, key: str) -> str | float:
    if isinstance(value, list) and key in NAME_LISTS and (len(value) > 1 or key != "order"):
        value = ", ".join(value) if not any(";" in name for name in value) else value
    text = "" if value is None else value if isinstance(value, str) else inline(value)
    if len(text) > MOST_XLSX_CHARACTERS:
        raise LimitError(
            f"'{shorten(text, 40)}' is longer than the {MOST_XLSX_CHARACTERS:,} characters that a "
            "cell holds. Export it with --to plant"
        )
    # A workbook keeps 15 digits, and a name such as 01 must stay as it is.
    is_number = re.fullmatch(r"(0|[1-9]\d{0,8})(\.\d{0,5}[1-9])?|0\.\d{0,14}[1-9]", text)
    is_name = key in (NAME, MODE, CREW, PART_OF)
    return float(text) if is_number and not is_name else text

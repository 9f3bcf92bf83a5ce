"""An equipment list as a model's source, in which each value knows its sheet, row and column."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from regenpoint.errors import InputError, Place, Problems, shorten, suggest
from regenpoint.formats.equipment_list.cells import (
    DURATIONS,
    RATES,
    CellReader,
    has_unit,
    is_law,
    plain_name,
)
from regenpoint.formats.equipment_list.crews import CrewColumn
from regenpoint.formats.equipment_list.headers import (
    CREW,
    EQUIPMENT,
    FAILURE_COLUMNS,
    MODE,
    NAME,
    PART_OF,
    PLANT_SETTINGS,
    SETTINGS,
    SYSTEMS,
    VALUE,
    ColumnHeading,
    letters,
)
from regenpoint.formats.equipment_list.sheets import Sheet, read_sheets
from regenpoint.formats.equipment_list.source_maps import as_spelled, inner_map, put
from regenpoint.model.plant.read_modes import MODE_KEYS
from regenpoint.model.source import Map, Text, to_source
from regenpoint.model.units import SPELLINGS

_Cells = dict[tuple[str, ...], str]
_FIGURES = {
    "mtbf": ("failure_rate", "1/({})"),
    "mttr": ("repair", "exponential(mean={})"),
    "repair_rate": ("repair", "exponential(rate={})"),
}


def read_equipment_list(path: Path, warnings: list[str]) -> Map:
    return _ListReader(read_sheets(path, warnings), warnings).source()


class _ListReader:
    def __init__(self, sheets: list[Sheet], warnings: list[str]) -> None:
        self.sheets, self.warnings, self.problems = sheets, warnings, Problems()
        self.top = Map()
        self.top.place = sheets[0].place
        self.crews = CrewColumn(self.top, self.problems, warnings)
        self.renamed: dict[str, str] = {}
        self.systems: dict[str, list[Map]] = {"": [self.top]}  # each with those around it first
        self.remarks: dict[str, str] = {}  # the first warning of each kind
        self.group: tuple[str, Text] | None = None  # of the row above

    def source(self) -> Map:
        time_unit = self._time_unit()
        # Systems come first, since any row may be part of one, and crews before their equipment.
        for sheet in sorted(
            self.sheets, key=lambda s: (s.kind is not SYSTEMS, s.kind is EQUIPMENT)
        ):
            texts = (t for _, row in sheet.rows for p, t in row.items() if p[0] != NAME)
            reader = CellReader.of(texts, sheet.separator, time_unit, self.warnings)
            for line, cells in sheet.rows:
                with self.problems.at(sheet.at(line)):
                    self._row(sheet, reader, line, cells)
        self._require_figures()
        self.crews.assign()
        self.problems.raise_any()
        if time_unit:
            self.top.setdefault("time_unit", Text.at(time_unit, self.top.place))
        for name, system in (self.top.get("systems") or {}).items():
            if list(system) == ["works_when"]:
                self.top["systems"][name] = system["works_when"]
        if self.renamed:
            pairs = shorten(", ".join(f"'{a}' as '{b}'" for a, b in self.renamed.items()), 200)
            source = self.sheets[0].place.source
            self.warnings.append(f"{source}: names have no . , ( ) # or quotes. It reads {pairs}")
        self.warnings += self.remarks.values()
        return self.top

    def _time_unit(self) -> str | None:
        """As stated; or the one unit that the headers have; or hours if any unit is given."""
        stated, units, bare = None, set[str | None](), []
        for sheet in self.sheets:
            for _, row in sheet.rows:
                if sheet.kind is SETTINGS and letters(row.get((NAME,), "")) == "timeunit":
                    stated = row.get((VALUE,))
                stated = row.get(("time_unit",), stated)
            for path, column in sheet.columns.items():
                if path[-1] not in (*RATES, *DURATIONS):
                    continue
                place, unit = sheet.at(sheet.place.line, path), column.heading.unit
                texts = [row[path] for _, row in sheet.rows if path in row]
                if column.heading.remark and path[-1] not in ("life", "repair"):
                    fix = "Write a unit of time, such as (h), (days) or (per year)"
                    self.problems.add(f"unknown unit {column.heading.remark}. {fix}", place)
                elif unit and unit.per and path[-1] in DURATIONS:
                    self.problems.add("this is a time, but its unit is that of a rate", place)
                elif unit and unit.word:
                    units.add(unit.word)
                else:
                    timed = [t for t in texts if has_unit(t) or re.match(r"\d+:\d\d", t)]
                    units.update("h" for _ in timed[:1])
                    bare += [place] * any(t not in timed and re.search("[1-9]", t) for t in texts)
        if stated or not units:
            return stated and SPELLINGS.get(stated.lower(), "h")
        for place in bare:
            fix = "Add it to the header, as in (h) or (per year)"
            if units == {"h"}:
                self.warnings.append(f"{place}: no unit is stated, so it was read in hours. {fix}")
            else:
                self.problems.add(f"no unit is stated, though other columns have one. {fix}", place)
        return units.pop() if len(units) == 1 else "h"

    def _row(self, sheet: Sheet, reader: CellReader, line: int, cells: _Cells) -> None:
        kind, at_name = sheet.kind, sheet.at(line, (NAME,))
        name, part_of = cells.get((NAME,)), cells.get((PART_OF,), "")
        values = {}
        for path, text in cells.items():
            place, heading = sheet.at(line, path), sheet.columns[path].heading
            if kind is SETTINGS and path == (VALUE,):
                heading = ColumnHeading((_setting(name or ""),))
            if heading.path[0] in (NAME, MODE) or path == (CREW,):
                values[path] = Text.at(text, place)
            elif path != (PART_OF,):
                with self.problems.at(place):
                    values[path] = reader.value(text, heading, place)
        if len(values) + bool(part_of) < len(cells):
            return
        values.pop((NAME,), None)
        if kind is EQUIPMENT:
            self._equipment(sheet, line, name, part_of, values)
            return
        if name is None:
            raise InputError("the row has no name. Give it one", at_name)
        if kind is SETTINGS:
            if values:
                put(self.top, (_setting(name),), values[VALUE,], at_name)
            return
        around = self._around(part_of, sheet.at(line, (PART_OF,)))
        entries = inner_map(around[-1], kind.key, sheet.place)
        key = Text.at(name, at_name) if VALUE in kind.keys else self._name(name, at_name)
        if key in entries:
            raise InputError(f"'{key}' has a row already. Rename or remove one", at_name)
        if VALUE in kind.keys:
            entries[key] = values.get((VALUE,))
            return
        entry = inner_map(entries, key, sheet.at(line))
        for path, value in values.items():
            put(entry, path, value)
        if kind is SYSTEMS:
            self.systems[f"{part_of}.{key}".lstrip(".")] = [*around, entry]

    def _equipment(
        self, sheet: Sheet, line: int, name: str | None, part_of: str, values: dict[Any, Any]
    ) -> None:
        """A row with a mode and no name belongs to the equipment above it."""
        at_name, mode = sheet.at(line, (NAME,)), values.pop((MODE,), None)
        for path in [path for path in values if path[0] in PLANT_SETTINGS]:
            put(self.top, path, values.pop(path))
        if name is not None:
            self.group = part_of, self._name(name, at_name)
        elif values and not (mode and self.group):
            raise InputError("the row has no name. Give it one", at_name)
        if not (values or mode) or self.group is None:
            return
        part_of, key = self.group
        around = self._around(part_of, sheet.at(line, (PART_OF,)))
        groups = inner_map(around[-1], "equipment", sheet.place)
        key = as_spelled(key, groups) if mode else key
        is_new = key not in groups
        group = target = inner_map(groups, key, sheet.at(line))
        if mode is not None:
            mode = self._name(mode, mode.place)
            is_new = mode not in inner_map(group, "modes", mode.place)
            target = inner_map(group["modes"], mode, sheet.at(line))
        if not is_new and (mode or "modes" not in group):
            both = f"{key}.{mode}" if mode else key
            assert target.place is not None
            raise InputError(
                f"'{both}' is in row {target.place.line} too. Give each row its own name or "
                "'Mode', or count identical units under 'Units'",
                at_name,
            )
        crew = {path[1:]: values.pop(path) for path in list(values) if path[0] == CREW}
        self.crews.note(around, part_of, key, mode, crew, sheet.at(line, (CREW,)))
        for path, value in values.items():
            path, value = self._as_key(path, value)
            put(target if path[0] in MODE_KEYS else group, path, value)

    def _as_key(self, path: tuple[str, ...], value: Any) -> tuple[tuple[str, ...], Any]:
        """A customary column as the key of a plant that it stands for."""
        if not isinstance(value, Text):
            return (_FIGURES[path[0]][0],) if path[0] in _FIGURES else path, value
        if path == ("backs_up",) and "." not in value:
            return path, Text.at(plain_name(value), value.place)
        if path == ("standby",) and value == "1":
            remark = "1 was read as hot standby, not as one spare. Spares are 'Units' less 'Need'"
            self.remarks.setdefault("standby", f"{value.place}: {remark}")
        if path[0] not in _FIGURES:
            return path, value
        key, form = _FIGURES[path[0]]
        if is_law(value):
            return ("life" if key == "failure_rate" else key,), value
        if path[0] == "mttr" and re.fullmatch(r"0[.0]*( h)?|never", value.lower()):
            return (key,), to_source(value.lower().removesuffix(" h"), value.place)
        if re.fullmatch(r"-.*|0[.0]*( \w+)?", value):
            raise InputError(f"it is {value}, but must be above 0", value.place)
        if key == "repair" and value.place:
            self.remarks.setdefault(
                key,
                f"{replace(value.place, line=None)}: repair times are taken to be exponential. "
                "For another law, write it under 'Repair', as in lognormal(mean=8 h, cv=0.5)",
            )
        return (key,), Text.at(form.format(value), value.place)

    def _require_figures(self) -> None:
        """Name the empty cell, where the plant's reader would name a key. Rows of text pass."""
        sheet = self.sheets[0]
        named = {
            name for around in self.systems.values() for name in around[-1].get("equipment", ())
        }
        for line, cells in sheet.rows if not self.problems.found else ():
            keys, name = {path[0] for path in cells}, plain_name(cells.get((NAME,), ""))
            if keys == {NAME} and name not in named:
                self.renamed.pop(cells[NAME,], None)
                self.warnings.append(
                    f"{sheet.at(line)}: '{shorten(name)}' has no figures, and was left out"
                )
        for around in self.systems.values():
            for name, group in around[-1].get("equipment", {}).items():
                if "standby" in group and not {"units", "backs_up"} & group.keys():
                    place = sheet.at(group.place.line, ("units",))
                    remark = f"{place}: '{name}' has 'Standby' but no 'Units', so it is one unit"
                    self.remarks.setdefault("units", remark)
                modes = group.get("modes", {None: group}).values()
                may_follow = any("worsens" in mode for mode in modes)
                for mode in modes:
                    line = mode.place.line
                    if not (may_follow or {"failure_rate", "life"} & mode.keys()):
                        place = sheet.at(line, *((key,) for key in FAILURE_COLUMNS))
                        self._add_once(f"'{name}' needs an MTBF, a failure rate or a life", place)
                    elif not {"repair", "capacity"} & mode.keys():
                        place = sheet.at(line, ("mttr",), ("repair",))
                        self._add_once(f"'{name}' needs an MTTR, or a law under 'Repair'", place)
        if not named and not self.problems.found:
            self.problems.add("there is no equipment below the header. Add a row", sheet.place)

    def _add_once(self, message: str, place: Place) -> None:
        if all(not p.place or p.place.line != place.line for p in self.problems.found):
            self.problems.add(message, place)

    def _name(self, text: str, place: Place | None) -> Text:
        name = plain_name(text)
        if name != text:
            self.renamed[text] = name
        return Text.at(name, place)

    def _around(self, part_of: str, place: Place) -> list[Map]:
        if part_of not in self.systems:
            fix = suggest(part_of, filter(None, self.systems), none="Give it a row under Systems.")
            raise InputError(f"unknown system '{shorten(part_of)}'.{fix}", place)
        return self.systems[part_of]


def _setting(name: str) -> str:
    return "_".join(name.lower().replace("-", " ").split())

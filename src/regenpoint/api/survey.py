"""``survey``: what a file seems to hold, and the command that would fit it."""

from __future__ import annotations

import re
import shlex
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from regenpoint.api.options import File
from regenpoint.api.result import Result
from regenpoint.errors import InputError, shorten
from regenpoint.fitting.numbers import ValueFormat
from regenpoint.fitting.shapes import Shape, shape_of
from regenpoint.fitting.table import DataTable
from regenpoint.fitting.timestamps import read_instants
from regenpoint.formats.data_table import preview_table, read_table
from regenpoint.formats.equipment_list.headers import lists_equipment
from regenpoint.frozen import FrozenDict
from regenpoint.model.units import SECONDS
from regenpoint.present.document import Bullets, Document, Heading, Paragraph, Table
from regenpoint.spelling import in_callers_terms

EQUIPMENT_LIST = "an equipment list"
_ROWS_SHOWN = 6


@dataclass(frozen=True, repr=False)
class _Surveyed:
    source: str
    shape: str | None
    keywords: Mapping[str, str | bool]
    guesses: tuple[str, ...]
    columns: Mapping[str, tuple[str, ...]]
    warnings: tuple[str, ...]


class Survey(Result, _Surveyed):
    """``fit(path, **survey.keywords)`` reads the file as this ``shape``, if one was found.

    ``guesses`` says what that assumes, and ``columns`` has the first cells of each column.
    """

    @property
    def is_equipment_list(self) -> bool:
        return self.shape == EQUIPMENT_LIST

    @property
    def command(self) -> str | None:
        if self.shape is None:
            return None
        words = ["regenpoint", "solve" if self.is_equipment_list else "fit", self.source]
        for name, value in self.keywords.items():
            words += [f"--{name.replace('_', '-')}", *[str(value)] * (value is not True)]
        return shlex.join(words)

    def _document(self) -> Document:
        flags = defaultdict(list)
        for key, value in self.keywords.items():
            for name in re.split(r"!?=", str(value))[0].split("+"):
                flags[name].append(f"--{key.replace('_', '-')}")
        rows = [
            (name, " ".join(flags[name]), shorten(" | ".join(cells[:3]), 60))
            for name, cells in self.columns.items()
        ]
        table = Table(("column", "taken for", "first cells"), rows, "lll")
        if self.command is None:
            advice = "Name the durations with --column, or the times with --start and --end."
            return [Paragraph(f"The shape of {self.source} is not clear. {advice}"), table]
        return [
            Paragraph(f"{self.source} looks like {self.shape}. Nothing is fitted yet."),
            table,
            *[Bullets([*map(in_callers_terms, self.guesses)])] * bool(self.guesses),
            Paragraph("If that is right, run:"),
            Heading(self.command),
        ]

    def _data(self) -> dict[str, Any]:
        keys = ("shape", "command", "keywords", "guesses", "columns", "warnings")
        return {key: getattr(self, key) for key in keys}


def survey(path: File, *, encoding: str | None = None, sheet: str | None = None) -> Survey:
    """Look at a CSV, JSON or spreadsheet file, and say how ``fit`` could read it."""
    table, found_sheet = preview_table(Path(path), encoding, sheet)
    if lists_equipment(table.preview):
        shape = Shape(EQUIPMENT_LIST)
    else:
        shape = shape_of(table)
        reading = {"sheet": found_sheet or sheet, "encoding": encoding}
        if "start" in shape.keywords:
            wanted = [str(shape.keywords[key]) for key in ("start", "end") if key in shape.keywords]
            _add_window(shape, read_table(Path(path), wanted, (), encoding, reading["sheet"]))
        shape.keywords |= {name: value for name, value in reading.items() if value}
    columns = {
        name: tuple(column.texts[code] for code in column.codes[:_ROWS_SHOWN])
        for name, column in table.preview.items()
    }
    return Survey._of(
        _Surveyed(
            str(path),
            shape.name,
            FrozenDict(shape.keywords),
            tuple(shape.guesses),
            FrozenDict(columns),
            table.warnings,
        )
    )


def _add_window(shape: Shape, table: DataTable) -> None:
    """The whole days from the first row to the last, and the order of dates if that is in doubt."""
    columns, keywords = list(table.columns.values()), shape.keywords
    has_ages = "data_unit" in keywords and "column" not in keywords
    notation = ValueFormat(unit="h" if has_ages else None, from_1904=table.from_1904)
    try:
        instants, calendar = read_instants(columns, notation, [])
    except InputError as error:
        if "date" not in str(error):
            shape.guesses.append(str(error))
            return
        keywords["date_order"] = "dmy"
        shape.guesses.append("The dates do not show their order. They are taken to be day first.")
        instants, calendar = read_instants(columns, replace(notation, date_order="dmy"), [])
    if "lives" in keywords or np.isnan(instants[0]).all():
        return
    step = SECONDS["h" if calendar.meter else "day"]
    first, last = np.nanmin(instants[0]), np.nanmax(instants[0]) + step
    texts = [calendar.text(instant) for instant in (first, last)]
    if calendar.meter:
        keywords["since"], keywords["until"] = "0", str(int(last // step))
    else:
        keywords["since"], keywords["until"] = (text[:10] for text in texts)
    shape.guesses.append(
        "The window is taken to run from the first row to the last. Correct --since and --until to "
        "the time in which the log was kept: the failure rates depend on it."
    )

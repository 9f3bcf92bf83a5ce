"""The files that ``fit`` writes. All are checked before any work, and none is replaced unasked."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from regenpoint.errors import InputError, Place
from regenpoint.fitting.analysis import FitAnalysis
from regenpoint.formats.equipment_list.writer import plant_sheets
from regenpoint.formats.fitted_model import filled_text
from regenpoint.formats.fitted_plant import plant_text
from regenpoint.formats.model_file import LIST_SUFFIXES, ModelFile, parse_model, read_model
from regenpoint.formats.output import require_writable, write_text
from regenpoint.formats.tables import write_csv, write_workbook
from regenpoint.model.description import Description

_Path: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class FitFiles:
    output: Path | None
    model: ModelFile | None
    windows_line_ends: bool
    fill: Mapping[str, str]
    rows: Path | None
    force: bool

    @classmethod
    def checked(
        cls,
        data: Path | None,
        output: _Path | None,
        into: _Path | None,
        fill: Mapping[str, str],
        rows: _Path | None,
        force: bool,
    ) -> FitFiles:
        if fill and into is None:
            raise InputError("--fill needs --into, the model to fill")
        model = None if into is None else read_model(Path(into))
        if into is not None and output is None and not force:
            message = "name the filled copy with -o FILE, or change this file itself with --force"
            raise InputError(message, Place(str(into)))
        written, listing = (None if p is None else Path(p) for p in (output or into, rows))
        for path in filter(None, (written, listing)):
            require_writable(path, data, written if path is listing else None, overwrite=force)
        is_list = written is not None and written.suffix.lower() in LIST_SUFFIXES
        is_diagram = model is not None and "states" in model.description.source
        if is_list and (output is None or is_diagram or not str(output).lower().endswith(".xlsx")):
            message = "name a new .yaml file, or for a plant an .xlsx file, with -o FILE"
            raise InputError(message, Place(str(written)))
        windows = (
            model is not None
            and model.text is not None
            and b"\r\n" in Path(into or "").read_bytes()
        )
        return cls(written, model, windows, fill, listing, force)

    def time_unit(self, asked: str | None) -> str | None:
        """The unit of the results, which is that of the model to be filled."""
        own = self.model and self.model.description.time_unit
        if own and asked and own != asked:
            raise InputError(
                f"the model to fill is in {own}. Remove the flag", Place("--time-unit")
            )
        return own or asked

    def write(
        self, analysis: FitAnalysis, warnings: list[str]
    ) -> tuple[Description | None, dict[str, str]]:
        """Write the files. Return the model that was written, and what was filled into it."""
        filled: dict[str, str] = {}
        written = None
        if self.output is not None:
            if self.model is None:
                text = plant_text(analysis, warnings)
            else:
                warnings += self.model.warnings
                text, filled = filled_text(self.model, analysis, self.fill, warnings)
            written = parse_model(text, "the model to be written")
            if self.output.suffix.lower() == ".xlsx":
                write_workbook(self.output, plant_sheets(written.source), overwrite=self.force)
            else:
                text = text.replace("\n", "\r\n") if self.windows_line_ends else text
                write_text(self.output, text, overwrite=self.force)
        if self.rows is not None:
            entries = analysis.rows
            lines = np.concatenate([rows.lines for rows in entries])
            order = np.argsort(lines)
            which = np.repeat(np.arange(len(entries)), [len(rows.lines) for rows in entries])
            ordered = [entries[index] for index in which[order].tolist()]
            columns: list[Any] = [
                lines[order],
                [rows.fate for rows in ordered],
                [r.reason for r in ordered],
            ]
            write_csv(self.rows, ("line", "fate", "reason"), [columns])
        return written, filled

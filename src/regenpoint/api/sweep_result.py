"""The result of ``sweep``, and its files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

from regenpoint.api.options import File, Names
from regenpoint.api.plotting import measures_to_draw, saved, styled
from regenpoint.api.result import Result
from regenpoint.errors import InputError, LimitError, suggest
from regenpoint.formats.tables import Columns, require_fits_xlsx, write_csv, write_xlsx
from regenpoint.frozen import FrozenDict
from regenpoint.numerics.arrays import Floats
from regenpoint.present.document import Document
from regenpoint.present.studies import sweep_document
from regenpoint.studies.quantities import read_measures
from regenpoint.studies.sweep import SweepPlan, Swept, error_column, run_sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS_KEPT = 250_000  # of those that go to a file


class Sweep(Result, Swept):
    """A row for each point. ``sweep["profit"]`` is short for ``sweep.columns["profit"]``.

    The measures of an ``invalid`` point are NaN. If any answer is approximate, each measure M has a
    column ``error(M)`` of absolute errors.
    """

    @property
    def columns(self) -> Mapping[str, Floats]:
        """The varied parameters, ``time`` if there are times, and then the measures."""
        if self._columns is None:
            raise LimitError(
                f"past {MOST_ROWS_KEPT:,} rows, those written to a file are not kept. Read the file"
            )
        return FrozenDict(self._columns)

    def __getitem__(self, column: str) -> Floats:
        if column not in self.columns:
            raise KeyError(f"no column '{column}'.{suggest(str(column), self.columns)}")
        return self.columns[column]

    def to_tables(self) -> dict[str, Columns]:
        return {"sweep": self.columns}

    @styled
    def plot(self, path: File | None = None, *, measure: Names = None) -> Figure:
        """Measures against the first parameter, with a curve for each value of the others."""
        from regenpoint.present.curve_figures import sweep_figure

        self._plan.require_drawable()
        usual = ("profit", "reliability", "availability")
        measures = measures_to_draw(measure, self._plan.measures, usual)
        return saved(sweep_figure(self, self.columns, measures), path)

    def latex(self, *, measure: Names = None, digits: int = 6, columns: int = 2) -> str:
        """A table for each measure, with the first parameter down it and the others across.

        It fits a column of a two-column article or, with ``columns=1``, a whole line.
        """
        from regenpoint.present.formulas.latex import WIDTHS
        from regenpoint.present.sweep_latex import sweep_latex

        if digits not in range(1, 16) or columns not in (1, 2):
            raise InputError("--digits is from 1 to 15, and --columns is 1 or 2")
        measures = read_measures(measure, self._plan.measures)
        width = WIDTHS[columns]
        return "\n".join(
            sweep_latex(self, self.columns, m, self._symbols, digits, width) for m in measures
        )

    def _document(self) -> Document:
        return sweep_document(self)

    def _data(self) -> dict[str, Any]:
        columns, names = self._columns or {}, self._plan.measures
        errors = {n: columns[error_column(n)] for n in names if error_column(n) in columns}
        return {
            **self._fields("name", "time_unit", "method", "rows"),
            "parameters": {name: columns.get(name) for name in self._plan.grids},
            "measures": {name: columns.get(name) for name in names},
            **({"error": errors} if errors else {}),
            "invalid_count": self.invalid_count,
            "invalid": [asdict(point) for point in self.invalid],
            **self._fields("notes", "warnings"),
        }


def run(
    plan: SweepPlan,
    csv: File | None,
    xlsx: File | None,
    most_rows: int,
    keep: bool,
) -> Sweep:
    """One file is streamed. If there are two, the second is written from the rows kept."""
    write = None if csv is None else partial(write_csv, csv)
    if xlsx is not None:
        require_fits_xlsx(plan.rows, len(plan.grids) + len(plan.measures))
        write = partial(write_xlsx, xlsx, sheet="sweep")
    both = csv is not None and xlsx is not None
    if both and os.path.abspath(str(csv)) == os.path.abspath(str(xlsx)):
        raise InputError("the CSV file and the workbook have the same name. Give each its own")
    if write is None and plan.rows > most_rows:
        raise LimitError(
            f"{plan.rows:,} rows are too many: {most_rows:,} at most are held in memory. "
            "Stream them to a file with --csv FILE"
        )
    keep = keep or both or write is None or plan.rows <= MOST_ROWS_KEPT
    result = Sweep._of(run_sweep(plan, write, keep))
    if both and csv is not None:
        result.to_csv(csv)
    return result

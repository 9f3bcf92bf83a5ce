"""The result of ``risk``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from regenpoint.api.options import File
from regenpoint.api.plotting import saved, styled
from regenpoint.api.result import Result
from regenpoint.present.document import Document
from regenpoint.present.risk import risk_document
from regenpoint.studies.risk import TotalRisk

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Risk(Result, TotalRisk):
    """``mean[measure]``, ``percentiles[measure]["90"]`` and, with a limit, ``above[measure]``.

    ``error`` holds the half-width of each one's 95% interval, which is 0 where it is exact.
    """

    @styled
    def plot(self, path: File | None = None) -> Figure:
        """The chance that each total exceeds each amount, saved if a path is given."""
        from regenpoint.present.risk_figure import risk_figure

        return saved(risk_figure(self), path)

    def _document(self) -> Document:
        return risk_document(self)

    def _data(self) -> dict[str, Any]:
        keys = ["name", "time_unit", "method", "over", "limit", "mean", "percentiles", "above"]
        keys += ["error", *["runs", "events", "seed", "stopped_by"] * bool(self.runs)]
        return self._fields(*keys, "notes", "warnings")

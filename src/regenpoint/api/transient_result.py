"""The result of ``transient``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from regenpoint.api.options import File, Names
from regenpoint.api.plotting import saved, styled
from regenpoint.api.result import Result
from regenpoint.errors import LimitError
from regenpoint.formats.tables import Columns
from regenpoint.numerics.arrays import Floats
from regenpoint.present.document import Document
from regenpoint.present.transient import transient_document
from regenpoint.studies.over_time import OverTime, columns_of, read_columns
from regenpoint.studies.quantities import CURVES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PROBABILITIES_IN_JSON = 5_000_000


class Transient(Result, OverTime):
    """Results over time, as arrays with one entry for each of ``times``.

    ``total`` has the total over (0, t) of each measure that has one. The errors are absolute:
    estimates for a numerical method, and 95% half-widths for a simulation.
    """

    def to_tables(self) -> dict[str, Columns]:
        return {"results": self._columns()}

    @styled
    def plot(self, path: File | None = None, *, measure: Names = None) -> Figure:
        """A panel for each of these measures, saved if a path is given.

        By default they are those given to ``transient``, or else R(t) and A(t), or a total
        if there is a discount or the totals end with the first failure.
        """
        from regenpoint.present.transient_figure import transient_figure

        return saved(
            transient_figure(self, read_columns(measure, self.total) or self._chosen), path
        )

    def _columns(self) -> dict[str, Floats]:
        shown = columns_of(self, self._chosen)
        return {
            "time": self.times,
            **{name: column.values for name, column in shown.items()},
            **{f"state({name})": curve for name, curve in (self.state_probabilities or {}).items()},
            **{f"error({name})": column.errors for name, column in shown.items()},
        }

    def _document(self) -> Document:
        return transient_document(self)

    def _data(self) -> dict[str, Any]:
        states = self.state_probabilities
        if states is not None and len(states) * len(self.times) > MOST_PROBABILITIES_IN_JSON:
            raise LimitError(
                f"JSON takes {MOST_PROBABILITIES_IN_JSON:,} state probabilities at most. "
                "Use --csv FILE for more"
            )
        optional = {"state_probabilities": states, "events": self.events}
        return {
            **self._fields("name", "time_unit", "method", "times"),
            **{name: getattr(self, name) for name in CURVES},
            **({"discount": self.discount} if self.discount else {}),
            **({"until_failure": True} if self.until_failure else {}),
            "total": self.total,
            "error": {
                "reliability": self.reliability_error,
                "availability": self.availability_error,
                "total": self.total_error,
            },
            **{key: value for key, value in optional.items() if value is not None},
            **self._fields("notes", "warnings"),
        }

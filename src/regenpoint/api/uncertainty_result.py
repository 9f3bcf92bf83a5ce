"""The result of ``uncertainty``."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from regenpoint.api.options import File
from regenpoint.api.plotting import saved, styled
from regenpoint.api.result import Result
from regenpoint.present.document import Document
from regenpoint.present.uncertainty import uncertainty_document
from regenpoint.studies.uncertainty import Propagation, Spread

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Uncertainty(Result, Propagation):
    """Intervals for the measures. ``result["mtsf"]`` is short for ``result.measures["mtsf"]``."""

    def __getitem__(self, measure: str) -> Spread:
        return self.measures[measure]

    @styled
    def plot(self, path: File | None = None) -> Figure:
        """The spread of the measures in focus and its sources, saved if a path is given."""
        from regenpoint.present.uncertainty_figure import uncertainty_figure

        return saved(uncertainty_figure(self), path)

    def _document(self) -> Document:
        return uncertainty_document(self)

    def _data(self) -> dict[str, Any]:
        return {
            **self._fields("name", "time_unit", "method", "draws", "seed", "level"),
            "measures": {name: asdict(spread) for name, spread in self.measures.items()},
            "parameters": {name: asdict(spread) for name, spread in self.parameters.items()},
            "probability": {text: asdict(chance) for text, chance in self.probability.items()},
            **self._fields("importance", "notes", "warnings"),
        }

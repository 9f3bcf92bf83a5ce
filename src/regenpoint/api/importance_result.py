"""The results of ``importance`` and ``cutsets``."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from regenpoint.api.plotting import saved, styled
from regenpoint.api.result import Result
from regenpoint.present.document import Document
from regenpoint.present.importance import cut_set_document, importance_document
from regenpoint.studies.importance import ImportanceMeasures, LikeliestCutSets

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Importance(Result, ImportanceMeasures):
    """Five measures for each group. ``result["pump"]`` is short for ``result.importance["pump"]``.

    ``error`` has their absolute errors, or is ``None`` if they are exact.
    """

    def __getitem__(self, group: str) -> Mapping[str, float]:
        return self.importance[group]

    @styled
    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The most critical groups as ranked bars, saved if a path is given."""
        from regenpoint.present.bar_figures import importance_figure

        return saved(importance_figure(self), path)

    def _document(self) -> Document:
        return importance_document(self)

    def _data(self) -> dict[str, Any]:
        errors = {} if self.error is None else {"error": self.error}
        return _framed(
            self, unavailability=self.unavailability, importance=self.importance, **errors
        )


class CutSets(Result, LikeliestCutSets):
    """The ``count`` of all minimal cut sets, and the likeliest ``sets``.

    Each has its ``groups``, the ``probability`` that all are false, and an ``error`` unless exact.
    """

    @styled
    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The likeliest sets as ranked bars, saved if a path is given."""
        from regenpoint.present.bar_figures import cut_set_figure

        return saved(cut_set_figure(self), path)

    def _document(self) -> Document:
        return cut_set_document(self)

    def _data(self) -> dict[str, Any]:
        sets = [{k: v for k, v in asdict(own).items() if v is not None} for own in self.sets]
        return _framed(self, count=self.count, sets=sets)


def _framed(result: Importance | CutSets, **own: Any) -> dict[str, Any]:
    return {
        "name": result.name,
        "time_unit": result.time_unit,
        "method": result.method,
        **own,
        **({} if result.events is None else {"events": result.events}),
        "notes": result.notes,
        "warnings": result.warnings,
    }

"""The results of ``breakeven``, ``optimize`` and ``sensitivity``."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from regenpoint.api.plotting import measures_to_draw, saved, styled
from regenpoint.api.result import Result
from regenpoint.formats.tables import Columns
from regenpoint.present.document import Document
from regenpoint.present.optimum import optimum_document, optimum_sentence
from regenpoint.present.sensitivity import sensitivity_document
from regenpoint.present.studies import (
    breakeven_document,
    cutoff_sentence,
)
from regenpoint.present.tabular import ABOUT, columns_of
from regenpoint.studies.breakeven import Cutoff, Cutoffs
from regenpoint.studies.crossings import Crossing
from regenpoint.studies.optimize import Best
from regenpoint.studies.sensitivity import Sensitivities
from regenpoint.studies.sweep import error_column

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BreakEven(Result, Cutoffs):
    """``cutoffs`` has one search of the range for each row of the table, or just the one."""

    @property
    def crossings(self) -> tuple[Crossing, ...]:
        """All the crossings, in ascending order."""
        found = (crossing for cutoff in self.cutoffs for crossing in cutoff.crossings)
        return tuple(sorted(found, key=lambda crossing: crossing.value))

    @property
    def summary(self) -> str:
        """The result in plain words."""
        return " ".join(cutoff_sentence(self, cutoff) for cutoff in self.cutoffs)

    @styled
    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The measure over the range, with the target and the crossings marked."""
        from regenpoint.present.curve_figures import breakeven_figure

        return saved(breakeven_figure(self), path)

    def to_tables(self) -> dict[str, Columns]:
        """A row for each crossing, and an empty one for each search that has none."""
        rows = [
            (*cutoff.at.values(), crossing.value, crossing.error, crossing.direction)
            for cutoff in self.cutoffs
            for crossing in cutoff.crossings or [Crossing(math.nan, _never(cutoff), math.nan)]
        ]
        name = self.parameter
        header = (*self.cutoffs[0].at, name, error_column(name), f"{self.measure} is")
        columns = map(np.array, zip(*rows, strict=True))
        return {"breakeven": dict(zip(header, columns, strict=True))}

    def _document(self) -> Document:
        return breakeven_document(self)

    def _data(self) -> dict[str, Any]:
        rows = [self._row(cutoff) for cutoff in self.cutoffs]
        found = rows[0]
        if self.cutoffs[0].at:
            crossings = [{**each, "at": row["at"]} for row in rows for each in row["crossings"]]
            found = {"crossings": sorted(crossings, key=lambda c: c["value"]), "cutoffs": rows}
        return {
            "name": self.name,
            "time_unit": self.time_unit,
            "method": self.method,
            "measure": self.measure,
            "target": self.target,
            "parameter": self.parameter,
            "range": [self.low, self.high],
            **found,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def _row(self, cutoff: Cutoff) -> dict[str, Any]:
        return {
            **({"at": cutoff.at} if cutoff.at else {}),
            "crossings": [
                {
                    "value": c.value,
                    "direction": c.direction,
                    **({"error": c.error} if c.error else {}),
                }
                for c in cutoff.crossings
            ],
            "side": cutoff.side,
            "touches": cutoff.touches,
            "jumps": cutoff.jumps,
            "stretches": [asdict(stretch) for stretch in cutoff.stretches],
            "summary": cutoff_sentence(self, cutoff),
        }


def _never(cutoff: Cutoff) -> str:
    return f"always {cutoff.side}" if cutoff.side else "jumping"


class Optimum(Result, Best):
    """``best`` has the parameters' values, and ``value`` and ``measures`` what they give.

    If nothing is feasible, ``best`` is ``None``, and those two are for ``nearest`` instead.
    """

    @property
    def feasible(self) -> bool:
        return self.best is not None

    @property
    def summary(self) -> str:
        """The result in plain words."""
        return optimum_sentence(self)

    @styled
    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The objective along each parameter, with the others at their best."""
        from regenpoint.present.optimum_figure import optimum_figure

        return saved(optimum_figure(self), path)

    def _document(self) -> Document:
        return optimum_document(self)

    def _data(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "time_unit": self.time_unit,
            "method": self.method,
            self.sense: self.objective,
            "feasible": self.feasible,
            "best": self.best,
            **({} if self.feasible else {"nearest": self.nearest, "unmet": self.unmet}),
            "value": self.value,
            **({"value_error": self.value_error} if self.value_error else {}),
            "measures": self.measures,
            **({} if self.error is None else {"error": self.error}),
            "on_bound": self.on_bound,
            "binding": self.binding,
            "as_good": self.as_good,
            "search": self.search,
            "tried": self.tried,
            "proved": self.proved,
            **({"policies": [*map(asdict, self.policies)]} if self.policies else {}),
            **({"bound": asdict(self.bound)} if self.bound else {}),
            **({"frontier": vars(self.frontier)} if self.frontier else {}),
            "summary": self.summary,
            "notes": self.notes,
            "warnings": self.warnings,
        }


class Sensitivity(Result, Sensitivities):
    """``derivative``, ``elasticity`` and the derivative's ``error``, each [measure][parameter].

    Each measure's parameters come ranked, the largest elasticity first. For one that is ``whole``
    the derivative is the change for one more.
    """

    @styled
    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        measure: str | Iterable[str] | None = None,
    ) -> Figure:
        """A tornado plot of the elasticities."""
        from regenpoint.present.bar_figures import tornado_figure

        measures = measures_to_draw(measure, self.measures, ("profit", "unavailability"), 2)
        return saved(tornado_figure(self, measures), path)

    def to_tables(self) -> dict[str, Columns]:
        rows = (
            {"measure": measure, "parameter": name}
            | {
                key: getattr(self, key)[measure][name]
                for key in ("derivative", "elasticity", "error")
            }
            for measure, by_parameter in self.derivative.items()
            for name in by_parameter
        )
        return {"sensitivity": columns_of(rows), ABOUT: super().to_tables()[ABOUT]}

    def _document(self) -> Document:
        return sensitivity_document(self)

    def _data(self) -> dict[str, Any]:
        keys = "name time_unit method parameters whole measures derivative elasticity error"
        return {key: getattr(self, key) for key in (*keys.split(), "notes", "warnings")}

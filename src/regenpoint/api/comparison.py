"""The result of ``compare``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from regenpoint.api.base import ModelBase
from regenpoint.api.options import File, Names
from regenpoint.api.plotting import measures_to_draw, saved, styled
from regenpoint.api.result import Result
from regenpoint.api.solution import Solution
from regenpoint.errors import InputError, Place, shorten, suggest
from regenpoint.formats.tables import Columns
from regenpoint.model.description import Description
from regenpoint.model.literals import sites
from regenpoint.present.comparison import comparison_document
from regenpoint.present.document import Document
from regenpoint.present.tabular import columns_of, tables_of
from regenpoint.studies.compare import Compared
from regenpoint.studies.dominance import Dominance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DIFFERENCES = ("difference", "difference_error")


class Comparison(Result, Compared):
    """Each table is by measure, and then by a design's label. Differences are from the first.

    ``varied.leads[measure]`` lists the stretches of a varied range, each with its winners.
    """

    @property
    def models(self) -> list[Solution]:
        """Each design's solution, in the time unit of the first."""
        return [
            Solution(**{field.name: getattr(solution, field.name) for field in fields(solution)})
            for solution in self.designs.values()
        ]

    @property
    def winner(self) -> dict[str, str | None]:
        """``None`` for a tie, and where it is not known which way is better."""
        return {m: _only(self.winners[m]) if side else None for m, side in self.better.items()}

    @styled
    def plot(self, path: File | None = None, *, measure: Names = None) -> Figure:
        """A bar for each design or, if a parameter was varied, a curve."""
        from regenpoint.present.bar_figures import comparison_figure

        usual = ("profit", "availability", "mtsf", "mean_down_time")
        measures = measures_to_draw(measure, self.better, usual, 1 if self.varied else 3)
        return saved(comparison_figure(self, measures), path)

    def to_tables(self) -> dict[str, Columns]:
        data = self.to_dict()
        rows = (
            {"measure": measure, "design": label, "value": model["measures"].get(measure)}
            | {key: data[key].get(measure, {}).get(label) for key in _DIFFERENCES if key in data}
            | {"error": model.get("error", {}).get(measure), "wins": label == self.winner[measure]}
            for measure in self.better
            for label, model in zip(data["labels"], data["models"], strict=True)
        )
        shown = ("models", "better", "winner", *_DIFFERENCES)
        rest = tables_of({key: value for key, value in data.items() if key not in shown})
        return {"comparison": columns_of(rows), **rest}

    def _document(self) -> Document:
        return comparison_document(self)

    def _data(self) -> dict[str, Any]:
        errors = self.difference_error
        return {
            "labels": list(self.designs),
            "time_unit": self.time_unit,
            "models": [solution._data() for solution in self.models],
            **self._fields("better", "difference"),
            **({} if errors is None else {"difference_error": errors}),
            "winner": self.winner,
            **({"payback": [*map(asdict, self.payback)]} if self.payback else {}),
            **({} if self.varied is None else _varied_data(self.varied)),
            **({} if self.probability is None else {"probability": asdict(self.probability)}),
            **self._fields("notes", "warnings"),
        }


def labelled(given: Sequence[Any], changes: Mapping[str, object]) -> dict[str, Description]:
    """Models by label: a dict's keys, or else their names if those tell them apart."""
    if len(given) == 1 and isinstance(given[0], Iterable) and not isinstance(given[0], str):
        given = given[0]  # type: ignore[assignment]
    models = list(given.values() if isinstance(given, Mapping) else given)
    for model in models:
        if not isinstance(model, ModelBase):
            raise InputError(f"{shorten(repr(model))} is not a model. Read one with load(path)")
    labels = [*map(str, given)] if isinstance(given, Mapping) else [m.name for m in models]
    if not all(labels) or len(set(labels)) < len(labels):
        labels = [f"design {number}" for number in range(1, len(models) + 1)]
    settable = [_settable(model) if changes else [] for model in models]
    for name in changes:
        if not any(_has(names, name) for names in settable):
            fix = suggest(name, dict.fromkeys(known for names in settable for known in names))
            raise InputError(
                f"no design has a parameter or activity '{name}'.{fix}", Place("--set")
            )
    own = ({n: value for n, value in changes.items() if _has(names, n)} for names in settable)
    changed = (model.set(c) if c else model for model, c in zip(models, own, strict=True))
    return {label: model._description for label, model in zip(labels, changed, strict=True)}


def _settable(model: ModelBase) -> list[str]:
    return [*model.parameters, *model.activities, *sites(model._description)]


def _has(settable: list[str], name: str) -> bool:
    """A value in place, such as ``pump.units``, belongs to each design that has the part."""
    part = name.partition(".")[0] + "."
    return name in settable or ("." in name and any(known.startswith(part) for known in settable))


def _only(winners: Sequence[str]) -> str | None:
    return winners[0] if len(winners) == 1 else None


def _varied_data(varied: Dominance) -> dict[str, Any]:
    return {
        "parameter": varied.parameter,
        "range": [varied.low, varied.high],
        "leads": {measure: [*map(asdict, leads)] for measure, leads in varied.leads.items()},
        "changes": {
            measure: [
                {
                    "value": after.start,
                    "from": _only(before.winners),
                    "to": _only(after.winners),
                    **({"error": after.error} if after.error else {}),
                }
                for before, after in pairwise(leads)
            ]
            for measure, leads in varied.leads.items()
        },
    }

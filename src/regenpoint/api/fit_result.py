"""The result of ``fit``."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from regenpoint.api.plotting import styled
from regenpoint.api.result import Result
from regenpoint.fitting.account import FATES
from regenpoint.fitting.analysis import FitAnalysis
from regenpoint.fitting.groups import RowGroup
from regenpoint.fitting.observed import ModelCheck
from regenpoint.fitting.ranking import LawFit, Ranking
from regenpoint.formats.tables import Columns
from regenpoint.present.document import Document
from regenpoint.present.fit import fit_document, power_law_text
from regenpoint.present.tabular import tables_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES_IN_JSON = 100


@dataclass(frozen=True, repr=False)
class _Fitted(FitAnalysis):
    filled: Mapping[str, str]
    checks: tuple[ModelCheck, ...]


class Fit(Result, _Fitted):
    """``n``, ``mean`` and ``fits`` are those of all rows together; ``groups`` has each group's."""

    @property
    def n(self) -> int:
        """The number of durations, censored ones included."""
        return self.overall.durations.n

    @property
    def mean(self) -> float:
        """The mean of the complete durations."""
        return self.overall.durations.mean

    @property
    def fits(self) -> tuple[LawFit, ...]:
        """The best first."""
        return self.overall.durations.fits

    @styled
    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The best laws against the data's own survival curve, saved if a path is given."""
        from regenpoint.present.figures import save_figure
        from regenpoint.present.fit_figure import fit_figure

        figure = fit_figure(self)
        if path is not None:
            save_figure(figure, path)
        return figure

    def to_tables(self) -> dict[str, Columns]:
        data = self.to_dict()
        rows: dict[str, list[dict[str, Any]]] = {"fits": [], "failure_rates": [], "runs": []}
        for group in [*data.pop("groups", ()), data]:
            labels, rate = group.get("labels", {}), group.pop("failure_rate", None)
            rows["fits"] += [{**labels, **fit} for fit in group.pop("fits")]
            rows["failure_rates"] += [{**labels, **rate}] if rate else []
            rows["runs"] += [{**labels, **fit} for fit in group.pop("runs", {}).get("fits", ())]
        return tables_of({**rows, **data, "rows": data["rows"]["reasons"]})

    def _document(self) -> Document:
        return fit_document(self, self.filled, self.checks)

    def _data(self) -> dict[str, Any]:
        counts = {f: sum(len(r.lines) for r in self.rows if r.fate == f) for f in FATES}
        reasons = [
            {"fate": r.fate, "reason": r.reason, "count": len(r.lines)}
            | ({} if r.fate == "used" else {"lines": r.lines[:_MOST_LINES_IN_JSON]})
            for r in self.rows
        ]
        optional = {
            "window": self.window and dict(zip(("since", "until"), self.window, strict=True)),
            "groups": [{"labels": group.labels, **_group_data(group)} for group in self.groups],
            "units": {name: asdict(rate) for name, rate in self.units.items()},
            "observed": self.observed and asdict(self.observed),
            "filled": self.filled,
            "checks": [{**asdict(check), "agrees": check.agrees} for check in self.checks],
        }
        return {
            "time_unit": self.time_unit,
            "level": self.level,
            **_group_data(self.overall),
            **{key: value for key, value in optional.items() if value},
            "rows": {"read": sum(counts.values()), **counts, "reasons": reasons},
            "notes": self.notes,
            "warnings": self.warnings,
        }


def _group_data(group: RowGroup) -> dict[str, Any]:
    data = _ranking_data(group.durations)
    if group.failure_rate is not None and group.runs is not None:
        data |= {"failure_rate": asdict(group.failure_rate), "runs": _ranking_data(group.runs)}
    if (law := group.power_law) is not None:
        arguments = {name: asdict(interval) for name, interval in law.arguments.items()}
        data["power_law"] = {"law": power_law_text(law, 17), "loglik": law.loglik, **arguments}
    return data


def _ranking_data(ranking: Ranking) -> dict[str, Any]:
    fits = [
        {
            "family": fit.family,
            "law": fit.law,
            "loglik": fit.loglik,
            "aic": fit.aic,
            "ks": fit.ks,
            "mean": fit.mean,
            "parameters": {name: asdict(interval) for name, interval in fit.parameters.items()},
            "correlation": fit.correlation,
        }
        for fit in ranking.fits
    ]
    counts = {"n": ranking.n, "censored": ranking.censored, "mean": ranking.mean}
    if within := ranking._sample.intervals.count:
        counts["interval_censored"] = within
    return {**counts, "fits": fits, "not_fitted": ranking.not_fitted}

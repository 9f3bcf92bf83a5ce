"""Sorts rows into groups by their labels, and fits each group."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from regenpoint.errors import LimitError, Place
from regenpoint.fitting.columns import ColumnReader
from regenpoint.fitting.fleet import Fleet
from regenpoint.fitting.groups import SIGNIFICANCE, RowGroup, p_text
from regenpoint.fitting.ranking import Ranking, rank
from regenpoint.fitting.rates import Running
from regenpoint.fitting.sample import Durations
from regenpoint.frozen import FrozenDict
from regenpoint.numerics.arrays import Bools, Ints

MOST_GROUPS = 500


class Grouper:
    """Each method returns all rows together, and the groups."""

    def __init__(self, reader: ColumnReader, report: Callable[[float], None]) -> None:
        self.reader, self.request, self.report = reader, reader.request, report

    def by_labels(self, rows: Ints, durations: Durations) -> tuple[RowGroup, list[RowGroup]]:
        """Lives compete: each mode is fitted on all the rows that share its other labels."""
        if not len(rows):
            raise self.reader.account.nothing_left()
        columns = {name: self._labels(name, rows) for name in self.request.grouping}
        competing = self.request.mode if self.request.are_lives else None
        member = rivals = np.zeros(len(rows), int)
        for name, (names, codes) in columns.items():
            member = np.unique(member * len(names) + codes, return_inverse=True)[1]
            rivals = rivals if name == competing else member
        ended = np.isfinite(durations.highs)
        if competing:  # a set of rows with no failure still has a group, to bound its rate
            member = np.where(ended | ~np.isin(rivals, rivals[ended]), member, -1)
        indices = np.unique(member[member >= 0]) if columns else ()
        groups: list[RowGroup] = []
        self._require_few(len(indices))
        for index in indices:
            self.report(len(groups) / (len(indices) + 1))
            mine = member == index
            first = int(np.argmax(mine))
            labels = {column: names[codes[first]] for column, (names, codes) in columns.items()}
            among = durations.censoring(~mine) if competing else durations
            own = among.take(np.flatnonzero(rivals == rivals[first] if competing else mine))
            groups.append(RowGroup(FrozenDict(labels), self._ranking(own)))
        return RowGroup(FrozenDict({}), self._ranking(durations)), groups

    def by_kinds(
        self, fleet: Fleet, running: Running, rows: Ints, repairs: Durations
    ) -> tuple[RowGroup, list[RowGroup]]:
        """``rows`` and ``repairs`` are those of the failures, in the order of ``running``."""
        request, level = self.request, self.request.level
        modes, mode_of = self._labels(request.mode, rows)
        kind_of = fleet.kind_of[running.units]
        groups: list[RowGroup] = []

        def group(labels: dict[str, str], units: Bools, failures: Bools) -> RowGroup:
            self.report(min(1.0, len(groups) / (count + 1)))
            rate = running.rate(units, failures, level)
            recurrences = running.recurrences(units, failures)
            wanted = request.meter or rate.trend_p < SIGNIFICANCE
            return RowGroup(
                FrozenDict(labels),
                self._ranking(repairs.take(np.flatnonzero(failures))),
                rate,
                self._ranking(running.runs(units, failures)),
                recurrences.power_law(level) if wanted else None,
                recurrences,
            )

        count = max(len(fleet.kinds), len(np.unique(kind_of * len(modes) + mode_of)))
        self._require_few(count)
        for kind, name in enumerate(fleet.kinds):
            units, mine = fleet.kind_of == kind, kind_of == kind
            labels = {request.partition: name} if request.partition else {}
            if request.mode and mine.any():
                for mode in np.unique(mode_of[mine]):
                    both = {**labels, request.mode: modes[mode]}
                    groups.append(group(both, units, mine & (mode_of == mode)))
            elif labels:
                groups.append(group(labels, units, mine))
            if (p_value := running.evenness(units)) < SIGNIFICANCE / 5:
                self.reader.warnings.append(
                    f"{name}: "
                    * bool(name)
                    + f"the units do not fail at one rate ({p_text(p_value)}), "
                    "so the interval of their common rate is too narrow"
                )
        return group({}, np.ones(len(fleet.names), bool), np.ones(len(rows), bool)), groups

    def _labels(self, name: str | None, rows: Ints) -> tuple[list[str], Ints]:
        chosen = np.zeros(len(self.reader.data), bool)
        chosen[rows] = True
        names, codes = self.reader.labels(name, chosen)
        return names, codes[rows]

    def _ranking(self, durations: Durations) -> Ranking:
        return rank(durations.sample(), self.request.families, self.request.level)

    def _require_few(self, count: int) -> None:
        if count > MOST_GROUPS:
            raise LimitError(
                f"the rows fall into {count:,} groups, and the limit is {MOST_GROUPS}. Group by a "
                "column with fewer values, or choose rows with --where",
                Place(self.reader.table.name),
            )

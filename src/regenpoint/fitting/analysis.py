"""From a table to fitted laws and failure rates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from regenpoint.errors import InputError, LimitError, Place
from regenpoint.fitting.account import Account, Rows, counted, reasons
from regenpoint.fitting.episodes import Episodes, Window, count_overlaps, find_episodes
from regenpoint.fitting.families import FAMILIES
from regenpoint.fitting.fleet import Fleet, find_fleet
from regenpoint.fitting.groups import SIGNIFICANCE, RowGroup, p_text, trend_warning
from regenpoint.fitting.ranking import Ranking, rank
from regenpoint.fitting.rates import FailureRate, Running
from regenpoint.fitting.records import Records, read_records
from regenpoint.fitting.request import Request
from regenpoint.fitting.sample import Sample
from regenpoint.fitting.table import DataTable
from regenpoint.frozen import FrozenDict
from regenpoint.model.units import SECONDS
from regenpoint.numerics.arrays import Bools, Floats, Ints

MOST_GROUPS = 500
MOST_UNITS_LISTED = 1000
_FAULTY = ("ends before it", "negative", "cannot be read", "names no", "does not say")


@dataclass(frozen=True, repr=False)
class FitAnalysis:
    """``overall`` is all rows together. ``groups`` is empty unless rows were grouped."""

    source: str
    time_unit: str | None
    level: float
    overall: RowGroup
    groups: tuple[RowGroup, ...]
    units: Mapping[str, FailureRate]
    window: tuple[str, str] | None
    rows: tuple[Rows, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _request: Request = field(compare=False)


def analyse(table: DataTable, request: Request, report: Callable[[float], None]) -> FitAnalysis:
    """``report`` is given the share of the groups that have been fitted."""
    return _Analyser(table, request, report).run()


class _Analyser:
    def __init__(self, table: DataTable, request: Request, report: Callable[[float], None]) -> None:
        self.table, self.request, self.report = table, request, report
        self.account = Account(table)
        self.records: Records = read_records(table, request, self.account)
        self.time_unit = request.time_unit or self.records.natural_unit
        self.warnings, self.notes = self.account.warnings, list[str]()
        if self.records.unit is None and self.time_unit:
            self.notes.append(f"The file states no unit, so its numbers count as {self.time_unit}.")

    def run(self) -> FitAnalysis:
        request, records = self.request, self.records
        window = None
        units: dict[str, FailureRate] = {}
        if records.calendar is None:
            rows = np.flatnonzero(self.account.open)
            self.account.settle(~records.censored, "used", "complete")
            self.account.settle(rows, "used", "censored")
            overall, groups = self._plain_groups(
                rows, records.lengths[rows], records.censored[rows]
            )
        else:
            if records.starts is None or np.isnan(records.starts).all():
                raise self._nothing_left()
            since, until = (
                None if text is None else records.calendar.read(text, flag)
                for text, flag in ((request.since, "--since"), (request.until, "--until"))
            )
            if since is not None and until is not None and until <= since:
                raise InputError("the window must end after it starts", Place("--until"))
            fleet, episodes = self._episodes(Window(since, until))
            if since is None or until is None:
                overall, groups = self._plain_groups(
                    episodes.rows, episodes.lengths, episodes.censored
                )
                self._advise_on_log(episodes)
            else:
                assert fleet is not None
                window = (records.calendar.text(since), records.calendar.text(until))
                scale = SECONDS[self.time_unit or "h"]
                running = Running.of(episodes, len(fleet.names), since, until, scale)
                overall, groups = self._log_groups(fleet, episodes, running)
                units = self._unit_rates(fleet, running)
                self._doubt_window(episodes, since, until)
                self._doubt_dropped_rows(episodes)
        for group in groups or [overall]:
            found = group.cautions(request.level, f" {self.time_unit or ''}".rstrip())
            self.warnings += (f"{group.name}: " * bool(groups) + caution for caution in found)
        return FitAnalysis(
            self.table.name,
            self.time_unit,
            request.level,
            overall,
            tuple(groups),
            FrozenDict(units),
            window,
            self.account.entries(),
            tuple(self.notes),
            tuple(dict.fromkeys(self.warnings)),
            request,
        )

    def _episodes(self, window: Window) -> tuple[Fleet | None, Episodes]:
        request, records, account = self.request, self.records, self.account
        fleet = None
        if request.unit or request.since:
            fleet = find_fleet(self.table, request, records.selected, account)
            if not fleet.names:
                raise self._nothing_left()
        kinds = self._labels(request.mode)[1]
        start = self.table.columns[request.start or ""]
        units = None if fleet is None else fleet.unit_of
        return fleet, find_episodes(records, units, kinds, window, account, start)

    def _labels(self, name: str | None) -> tuple[list[str], Ints]:
        if name is None:
            return [""], np.zeros(len(self.table.lines), int)
        names, codes = self.table.columns[name].only(self.records.selected).labels()
        return [label or "(blank)" for label in names], codes

    def _ranking(self, lengths: Floats, censored: Bools) -> Ranking:
        known, unit = ~np.isnan(lengths), self.records.unit
        if unit and self.time_unit and unit != self.time_unit:
            lengths = lengths * SECONDS[unit] / SECONDS[self.time_unit]
        return self._ranked(Sample.of(lengths[known], censored[known]))

    def _ranked(self, sample: Sample) -> Ranking:
        return rank(
            sample, list(dict.fromkeys(self.request.family or FAMILIES)), self.request.level
        )

    def _plain_groups(
        self, rows: Ints, lengths: Floats, censored: Bools
    ) -> tuple[RowGroup, list[RowGroup]]:
        if not len(rows):
            raise self._nothing_left()
        columns = {name: self._labels(name) for name in self.request.grouping}
        member = np.zeros(len(rows), int)
        for names, codes in columns.values():
            member = np.unique(member * len(names) + codes[rows], return_inverse=True)[1]
        groups = []
        count = self._checked_count(member.max() + 1) if columns else 0
        for index in range(count):
            self.report(index / (count + 1))
            mine = member == index
            row = rows[np.argmax(mine)]
            labels = {column: names[codes[row]] for column, (names, codes) in columns.items()}
            groups.append(
                RowGroup(FrozenDict(labels), self._ranking(lengths[mine], censored[mine]))
            )
        return RowGroup(FrozenDict({}), self._ranking(lengths, censored)), groups

    def _log_groups(
        self, fleet: Fleet, episodes: Episodes, running: Running
    ) -> tuple[RowGroup, list[RowGroup]]:
        request, failed = self.request, episodes.failures
        if not self.records.selected.any() and not request.units:
            raise self._nothing_left()
        lengths, censored = episodes.lengths[failed], episodes.censored[failed]
        modes, codes = self._labels(request.mode)
        mode_of, kind_of = codes[episodes.rows[failed]], fleet.kind_of[running.units]

        groups: list[RowGroup] = []

        def group(labels: dict[str, str], units: Bools, failures: Bools) -> RowGroup:
            self.report(min(1.0, len(groups) / (count + 1)))
            return RowGroup(
                FrozenDict(labels),
                self._ranking(lengths[failures], censored[failures]),
                running.rate(units, failures, request.level),
                self._ranked(running.runs(units, failures)),
            )

        pairs = len(np.unique(kind_of * len(modes) + mode_of))
        count = self._checked_count(max(len(fleet.kinds), pairs))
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
                self.warnings.append(
                    f"{name}: "
                    * bool(name)
                    + f"the units do not fail at one rate ({p_text(p_value)}), "
                    "so the interval of their common rate is too narrow"
                )
        return group({}, np.ones(len(fleet.names), bool), np.ones(len(lengths), bool)), groups

    def _unit_rates(self, fleet: Fleet, running: Running) -> dict[str, FailureRate]:
        request = self.request
        if not request.unit:
            which = "each kind of equipment has" if request.equipment else "the log is of"
            self.notes.append(f"With no --unit, {which} one unit.")
            return {}
        if not request.units:
            self.notes.append(
                f"The log names {counted(len(fleet.names), 'unit')}. If more ran and never failed, "
                "count them with --units."
            )
        if len(fleet.names) > MOST_UNITS_LISTED:
            return {}
        shared = len(set(fleet.names)) < len(fleet.names) and request.equipment
        units = zip(fleet.names, fleet.kind_of, running.rates_by_unit(request.level), strict=True)
        rates = {f"{fleet.kinds[k]} " * bool(shared) + n: rate for n, k, rate in units if n}
        for name, rate in rates.items() if len(fleet.names) > 1 and not request.by else ():
            if rate.trend_p < SIGNIFICANCE / len(rates):
                self.warnings.append(f"unit {name}: {trend_warning(rate)}")
        return rates

    def _advise_on_log(self, episodes: Episodes) -> None:
        if self.request.unit:
            self.notes.append("For failure rates, state the window with --since and --until.")
        elif overlaps := count_overlaps(episodes):
            self.notes.append(
                f"{counted(overlaps, 'event')} began before an earlier one ended. To merge those "
                "of one unit, name its column with --unit."
            )

    def _doubt_window(self, episodes: Episodes, since: float, until: float) -> None:
        """A window far wider than the log counts time in which nothing was recorded."""
        starts = self.records.starts
        assert starts is not None and self.records.calendar is not None
        first, last = np.fmin.reduce(starts), np.fmax.reduce(starts)
        share = np.clip((min(last, until) - max(first, since)) / (until - since), 0, 1)
        count = len(episodes.rows)
        if (count == 0 and np.isfinite(first)) or (
            share < 0.9 and count * share ** (count - 1) < 1e-3
        ):
            ends = (self.records.calendar.text(instant) for instant in (first, last))
            self.warnings.append(
                f"the log runs only from {' to '.join(ends)}. If nothing was recorded in the rest "
                "of the window, the rates are too low: narrow --since and --until"
            )

    def _doubt_dropped_rows(self, episodes: Episodes) -> None:
        """A faulty row is likely a real failure, which the rates then lack."""
        faulty = sum(len(r.lines) for r in self.account.entries() if r.reason.startswith(_FAULTY))
        if faulty and not len(episodes.rows):
            raise self._nothing_left()
        if faulty:
            self.warnings.append(
                f"the rates leave out {counted(faulty, 'faulty row')}, and are too low if those "
                "were failures. Correct the rows to count them"
            )

    def _checked_count(self, count: int) -> int:
        if count > MOST_GROUPS:
            raise LimitError(
                f"the rows fall into {count:,} groups, and the limit is {MOST_GROUPS}. Group by a "
                "column with fewer values, or choose rows with --where",
                Place(self.table.name),
            )
        return int(count)

    def _nothing_left(self) -> InputError:
        causes = "; ".join(
            [*reasons(self.account.entries()), *(w.rstrip(".") for w in self.warnings)]
        )
        return InputError(f"no row is left to fit. {causes}", Place(self.table.name))

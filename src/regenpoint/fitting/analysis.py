"""From a table to fitted laws and failure rates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from regenpoint.fitting.account import Account, Rows, counted
from regenpoint.fitting.columns import ColumnReader
from regenpoint.fitting.doubts import doubts
from regenpoint.fitting.duration_tables import dated_lives, read_durations
from regenpoint.fitting.episodes import advice_without_units, find_episodes
from regenpoint.fitting.fleet import Fleet, find_fleet
from regenpoint.fitting.grouping import Grouper
from regenpoint.fitting.groups import SIGNIFICANCE, RowGroup, trend_warning
from regenpoint.fitting.meters import read_meters
from regenpoint.fitting.observed import Observed, Timeline
from regenpoint.fitting.rates import FailureRate, Running
from regenpoint.fitting.records import DAY, Records, read_records
from regenpoint.fitting.request import Request
from regenpoint.fitting.sample import Durations
from regenpoint.fitting.service import find_service
from regenpoint.fitting.table import DataTable
from regenpoint.frozen import FrozenDict
from regenpoint.model.units import SECONDS

MOST_UNITS_LISTED = 1000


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
    observed: Observed | None
    rows: tuple[Rows, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _request: Request = field(compare=False)
    _timeline: Timeline | None = field(compare=False)
    _like_lives: bool = field(compare=False)


def analyse(table: DataTable, request: Request, report: Callable[[float], None]) -> FitAnalysis:
    """``report`` is given the share of the groups that have been fitted."""
    return _Analyser(table, request, report).run()


class _Analyser:
    def __init__(self, table: DataTable, request: Request, report: Callable[[float], None]) -> None:
        self.table, self.request = table, request
        self.account = Account(table)
        self.reader = ColumnReader(table, request, self.account)
        self.grouper = Grouper(self.reader, report)
        self.warnings, self.notes = self.account.warnings, list[str]()
        self.time_unit = request.time_unit
        self.units: dict[str, FailureRate] = {}
        self.window: tuple[str, str] | None = None
        self.timeline: Timeline | None = None
        self.has_ages = False  # in place of timestamps

    def run(self) -> FitAnalysis:
        request = self.request
        if request.meter:
            overall, groups = self._meters()
        elif request.start:
            overall, groups = self._events(read_records(self.reader))
        else:
            overall, groups = self._rows(*read_durations(self.reader))
        self.account.warn_of_losses(request.has_rates, bool(request.unit))
        like_lives = doubts(self.reader, overall, self.has_ages)
        observed = self.timeline and request.has_durations and self.timeline.observed()
        if observed and observed.has_common_causes:
            self.warnings.append(
                f"{counted(observed.together, 'failure')} came together with one of another unit, "
                f"where chance would give {observed.together_by_chance:.2g}. The rates treat units "
                "as independent: look for a common cause, or name shared stops with --planned"
            )
        unit = f" {self.time_unit or ''}".rstrip()
        for group in groups or [overall]:
            found = group.cautions(request.level, unit, request.has_durations)
            self.warnings += (f"{group.name}: " * bool(groups) + caution for caution in found)
        return FitAnalysis(
            self.table.name,
            self.time_unit,
            request.level,
            overall,
            tuple(groups),
            FrozenDict(self.units),
            self.window,
            observed or None,
            self.account.entries(),
            tuple(self.notes),
            tuple(self.warnings),
            request,
            self.timeline,
            like_lives,
        )

    def _units(self, unit: str | None) -> tuple[str, str]:
        """The unit of the file's times and that of the results, to convert by."""
        if unit is None and self.time_unit:
            self.notes.append(f"The file states no unit, so its numbers count as {self.time_unit}.")
        self.time_unit = self.time_unit or ("h" if self.request.start else unit)
        return (unit, self.time_unit) if unit and self.time_unit else ("h", "h")

    def _rows(self, durations: Durations, unit: str | None) -> tuple[RowGroup, list[RowGroup]]:
        """Each open row is one duration."""
        account, request = self.account, self.request
        rows = np.flatnonzero(account.open)
        account.settle(durations.lows == durations.highs, "used", "complete")
        account.settle(np.isinf(durations.highs), "used", "censored")
        between = account.settle(rows, "used", "ended within an interval")
        if request.are_lives and request.mode:
            self.notes.append(
                "Each mode is fitted on all rows: a life that another mode ended is censored"
                f"{', at the middle of its interval' * bool(len(between))}."
            )
        return self.grouper.by_labels(rows, durations.take(rows).converted(*self._units(unit)))

    def _meters(self) -> tuple[RowGroup, list[RowGroup]]:
        fleet, running, rows, unit = read_meters(self.reader)
        running = running.converted(*self._units(unit))
        self._unit_rates(fleet, running)
        unknown = np.full(len(rows), np.nan)
        return self.grouper.by_kinds(fleet, running, rows, Durations(unknown, unknown))

    def _events(self, records: Records) -> tuple[RowGroup, list[RowGroup]]:
        request, account, reader = self.request, self.account, self.reader
        self.has_ages = records.calendar.meter
        if request.lives:
            self.notes += ["Each row is one life, whatever --unit names."] * bool(request.unit)
            return self._rows(dated_lives(reader, records), "s")
        units, fleet = self._units("s"), None
        if request.unit or request.has_rates or request.state:
            fleet = find_fleet(self.table, request, records.selected, account)
            if not fleet.names or not (records.selected.any() or request.units):
                raise account.nothing_left()
        if fleet is None or not request.has_rates:
            episodes = find_episodes(reader, records, fleet.unit_of if fleet else None, None)
            if fleet is not None:
                self.notes.append("For failure rates, state the window with --since and --until.")
            elif len(episodes.rows) and (advice := advice_without_units(records, episodes)):
                (self.warnings if "midnight" in advice else self.notes).append(advice)
            return self.grouper.by_labels(episodes.rows, episodes.repairs.converted(*units))
        service = find_service(records, fleet, account)
        episodes = find_episodes(reader, records, fleet.unit_of, service)
        if account.faulty and not len(episodes.rows):
            raise account.nothing_left()
        since, until = map(records.calendar.text, service.window)
        self.window = since, until
        placed = records.dates_only and request.column is not None
        if placed:
            self.notes.append(
                "The log has dates only, so the stops of one day count as separate, evenly spaced."
            )
        self.timeline = Timeline(episodes, fleet, service, SECONDS[units[1]], not placed)
        running = Running.of(episodes, service)
        if not request.has_durations:
            running = replace(running, step=DAY if records.dates_only else 60)
        running = running.converted(*units)
        self._unit_rates(fleet, running)
        self._doubt_window(records, len(episodes.rows), *service.window)
        failed = np.flatnonzero(episodes.failures)
        repairs = episodes.repairs.take(failed).converted(*units)
        overall, groups = self.grouper.by_kinds(fleet, running, episodes.rows[failed], repairs)
        if not request.in_service and any(group.power_law for group in groups or [overall]):
            self.notes.append(
                "The power law counts ages from the start of the window. If the units were not new "
                "then, give --in-service."
            )
        return overall, groups

    def _unit_rates(self, fleet: Fleet, running: Running) -> None:
        request = self.request
        if not request.unit:
            which = "each kind of equipment has" if request.equipment else "the log is of"
            self.notes.append(f"With no --unit, {which} one unit.")
            return
        if not request.units:
            fix = "give each a row" if request.meter else "count them with --units"
            named = counted(len(fleet.names), "unit")
            self.notes.append(f"The log names {named}. If more ran and never failed, {fix}.")
        if len(fleet.names) > MOST_UNITS_LISTED:
            return
        shared = len(set(fleet.names)) < len(fleet.names) and request.equipment
        units = zip(fleet.names, fleet.kind_of, running.rates_by_unit(request.level), strict=True)
        self.units = {f"{fleet.kinds[k]} " * bool(shared) + n: rate for n, k, rate in units if n}
        for name, rate in self.units.items() if len(fleet.names) > 1 and not request.by else ():
            if rate.trend_p < SIGNIFICANCE / len(self.units):
                self.warnings.append(f"unit {name}: {trend_warning(rate)}")

    def _doubt_window(self, records: Records, count: int, since: float, until: float) -> None:
        """A window far wider than the log counts time in which nothing was recorded."""
        first, last = np.fmin.reduce(records.starts), np.fmax.reduce(records.starts)
        share = np.clip((min(last, until) - max(first, since)) / (until - since), 0, 1)
        if count == 0 or (share < 0.9 and count * share ** (count - 1) < 1e-3):
            ends = (records.calendar.text(instant) for instant in (first, last))
            self.warnings.append(
                f"the log runs only from {' to '.join(ends)}. If nothing was recorded in the rest "
                "of the window, the rates are too low: narrow --since and --until"
            )

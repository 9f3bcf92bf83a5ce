"""A table's rows as events in time, with every row that cannot be one accounted for."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from regenpoint.errors import InputError, Place
from regenpoint.fitting.account import counted
from regenpoint.fitting.columns import ColumnReader, garbled
from regenpoint.fitting.numbers import unit_in_name
from regenpoint.fitting.state_rows import pair_states
from regenpoint.fitting.table import DataColumn
from regenpoint.fitting.timestamps import Calendar, read_instants
from regenpoint.model.units import SECONDS
from regenpoint.numerics.arrays import Bools, Floats

DAY, YEAR = SECONDS["day"], SECONDS["year"]
_FAR_FUTURE = (2049 - 1970) * YEAR
# What databases write for "no date": a year that no record has, or a time of 0 alone.
_NO_DATE = re.compile(
    r"(?:\d\d?[-/.]\d\d?[-/.])?(?:000[01]|1753|1899|1900|2[2-9]\d\d|[3-9]\d{3})(?:[-/.]\d\d?){,2}"
    r"(?:[T ].*)?|(?:9999\d{4}|0{8})\b.*|.*\b9999\b.*|00?:00(?::00)?"
)


@dataclass(frozen=True)
class Window:
    since: float | None
    until: float | None


@dataclass(frozen=True, eq=False)
class Records:
    """One entry for each row of the table; only those still open in the account have meaning.

    Times are seconds. ``lengths`` is NaN for an event with no end. One that began and ended on the
    same date has the length 0, and a day in ``at_most``.
    """

    starts: Floats
    lengths: Floats
    at_most: Floats
    censored: Bools
    planned: Bools
    selected: Bools  # passed the filters, and is no stray note
    counts: Floats | None
    calendar: Calendar
    window: Window
    dates_only: bool
    in_service: Floats | None
    retired: Floats | None


def read_records(reader: ColumnReader) -> Records:
    return _RecordReader(reader).read()


class _RecordReader:
    def __init__(self, reader: ColumnReader) -> None:
        self.reader, self.request, self.account = reader, reader.request, reader.account
        self.unit = reader.stated_unit(self.request.column or self.request.start)
        self.instants, self.calendar = self._instants()
        self.starts = self.instants["start"]
        self.start = reader.column(self.request.start)

    def read(self) -> Records:
        reader, request, account = self.reader, self.request, self.account
        # A row for coming back may not repeat what a filter asks for. It follows its stop.
        ups = reader.matching(request.states[1:])
        late = [
            f for f in request.filters if ups.any() and reader.column(f.column).empty[ups].all()
        ]
        reader.filter(condition for condition in request.filters if condition not in late)
        selected = self._drop_bad_starts()
        window = self._window()
        if request.state:
            self.starts, lengths = pair_states(reader, self.starts, window.since)
            reader.filter(late)
        elif request.end:
            lengths = self._spans(window)
        elif request.column is not None:
            lengths, unit = reader.durations(
                request.column, self.unit, needs_unit=True, optional=True
            )
            lengths = np.round(lengths * SECONDS[unit or "h"], 5)
        else:
            lengths = np.zeros(len(self.starts))
        censored, counts = reader.censored(), reader.counts()
        planned = reader.matching(request.stops)
        dates_only = self.calendar.has_dates_only(0, account.open)
        self._settle_repeats(censored | np.isnan(lengths), planned, dates_only)
        same_day = np.zeros_like(censored)
        if dates_only and request.end and self.calendar.has_dates_only(1, account.open):
            same_day = self._same_day(account.open & (lengths == 0) & ~censored & ~planned)
        if request.has_durations:
            kept = reader.without_zeros(np.where(same_day, 1, lengths), "s", censored | planned)
            lengths = np.where(same_day, 0, kept)
        return Records(
            self.starts,
            lengths,
            np.where(same_day, float(DAY), 0.0),
            censored,
            planned,
            selected,
            counts,
            self.calendar,
            window,
            dates_only,
            *(self._service_dates(name, selected) for name in ("in_service", "retired")),
        )

    def _instants(self) -> tuple[dict[str, Floats], Calendar]:
        """All rows bear witness to how dates are written, also those that a filter removes."""
        reader, request = self.reader, self.request
        roles = [r for r in ("start", "end", "in_service", "retired") if getattr(request, r)]
        columns = [reader.column(getattr(request, role)) for role in roles]
        own_unit = self.unit if request.column is None else unit_in_name(columns[0].name)
        # Large numbers under a name such as start_day may be dates; under start_hours, not.
        stated = request.data_unit if request.column is None else None
        notation = replace(reader.notation, unit=stated or ("h" if own_unit == "h" else None))
        instants, calendar = read_instants(columns, notation, reader.warnings)
        reader.notation = replace(reader.notation, date_order=calendar.notation.date_order)
        if calendar.meter and calendar.notation.unit is None and not np.isnan(instants[0]).all():
            unit = own_unit or request.data_unit
            if unit is None:
                reader.warnings.append(
                    f"'{request.start}' has plain numbers, not dates. They were read as hours; "
                    "give --data-unit to say otherwise"
                )
            calendar = replace(calendar, notation=replace(calendar.notation, unit=unit or "h"))
            instants = [each * (SECONDS[unit or "h"] / SECONDS["h"]) for each in instants]
        return dict(zip(roles, instants, strict=True)), calendar

    def _window(self) -> Window:
        if np.isnan(self.starts).all():
            raise self.account.nothing_left()
        since, until = (
            None if text is None else self.calendar.read(text, flag)
            for text, flag in ((self.request.since, "--since"), (self.request.until, "--until"))
        )
        if since is not None and until is not None and until <= since:
            raise InputError("the window must end after it starts", Place("--until"))
        return Window(since, until)

    def _drop_bad_starts(self) -> Bools:
        """Return the rows that are events, or that name a unit."""
        reader, request, account = self.reader, self.request, self.account
        selected, unread = account.open.copy(), np.isnan(self.starts)
        no_event = self.start.empty.copy()
        for name in filter(None, (request.end, request.column)):
            no_event &= reader.column(name).empty
        if request.unit and unread.any():
            # A footer or a stray note must not count as a unit that never failed.
            named = _resembling(reader.column(request.unit), account.open & ~unread)
            if request.in_service:
                named |= ~np.isnan(self.instants["in_service"])
            selected &= named | ~unread
            if request.has_rates:
                account.settle(no_event & named, "used", "names a unit, with no event")
        account.settle(no_event & request.has_durations, "dropped", "no start")
        account.settle(self.start.empty, "dropped", "an event with no start")
        reader.drop_unreadable(self.start, unread, "a timestamp")
        return selected

    def _spans(self, window: Window) -> Floats:
        reader, column = self.reader, self.reader.column(self.request.end)
        ends = self.instants["end"]
        day, plus, _ = column.name.partition("+")
        one_date = bool(plus) and self.start.name.startswith(f"{day}+")
        if one_date:
            ends = np.where(column.spread(":" not in text for text in column.texts), np.nan, ends)
        unread = self._unreadable(column, np.isnan(self.instants["end"]))
        reader.drop_unreadable(column, unread, "a timestamp")
        spans = np.where(self._stand_ins(column, ends, window), np.nan, ends - self.starts)
        if one_date:
            # One date serves both times, so an earlier end is on the next day.
            overnight = self.account.open & (spans < 0)
            spans = np.where(overnight, spans + DAY, spans)
            if count := np.count_nonzero(overnight):
                reader.warnings.append(
                    f"{column.place(int(np.argmax(overnight)))}: an end earlier in the day than "
                    f"its start was taken to be on the next day, in {counted(count, 'row')}"
                )
        self.account.settle(spans < 0, "dropped", "ends before it starts")
        return np.asarray(np.round(spans, 5), float)

    def _unreadable(self, column: DataColumn, unread: Bools) -> Bools:
        left = column.only(unread)
        return garbled(column, unread) & ~left.spread(
            map(bool, map(_NO_DATE.fullmatch, left.texts))
        )

    def _stand_ins(self, column: DataColumn, ends: Floats, window: Window) -> Bools:
        """The ends that stand for "not yet": 1970, or a date far beyond the rest of the log."""
        rows, starts = self.account.open, self.starts
        if self.calendar.meter or not rows.any():
            return np.zeros_like(rows)
        horizon = max(starts[rows].max(), window.until or -np.inf)
        far: Bools = (ends >= max(_FAR_FUTURE, horizon + 10 * YEAR)) | (
            (ends == 0) & (starts > YEAR)
        )
        if self.request.has_rates:
            longest = np.max(ends - starts, where=rows & (ends <= horizon), initial=0)
            far |= ends > horizon + max(YEAR, 10 * longest)
        if len(found := np.flatnonzero(rows & (far | garbled(column, np.isnan(ends))))):
            self.reader.warnings.append(
                f"{column.place(found[0])}: {column.quote(found[0])} was taken to mean that there "
                f"is no end yet, in {counted(len(found), 'row')}. If there is one, fill it in"
            )
        return far

    def _settle_repeats(self, unfinished: Bools, planned: Bools, dates_only: bool) -> None:
        """Equal rows are one event only where their times are exact enough to show it."""
        request, account = self.request, self.account
        one_by_one = bool(request.unit or request.has_rates)
        are_ages = self.calendar.meter and not one_by_one
        if request.keep_duplicates or request.lives or request.state or request.count or are_ages:
            return
        if not request.has_durations or (dates_only and not request.end):
            self.reader.warn_of_repeats(account.open & ~planned & ~unfinished)
            return
        # Nameless units that were installed together and all still run do give equal rows.
        repeats = self.reader.repeats(account.open & (one_by_one | ~unfinished))
        account.settle(repeats, "dropped", "duplicate of an earlier row")

    def _same_day(self, rows: Bools) -> Bools:
        if self.request.zero_as is not None:
            return np.zeros_like(rows)
        if count := np.count_nonzero(rows):
            self.reader.warnings.append(
                f"the log has dates only, and {counted(count, 'event')} ended on the day of the "
                "start. Each is fitted as lasting less than a day, and adds no downtime. To give "
                "them a length, add --zero-as '4 h'"
            )
        return rows

    def _service_dates(self, role: str, rows: Bools) -> Floats | None:
        if role not in self.instants:
            return None
        column, dates = self.reader.column(getattr(self.request, role)), self.instants[role]
        if len(unread := np.flatnonzero(rows & self._unreadable(column, np.isnan(dates)))):
            message = f"cannot read {column.quote(unread[0])} in '{column.name}' as a timestamp"
            raise InputError(f"{message}. Correct it, or leave it empty", column.place(unread[0]))
        return dates


def _resembling(column: DataColumn, rows: Bools) -> Bools:
    """The rows whose text has the form of one in these rows, as P-7 has that of P-12."""
    forms = [re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", text)) for text in column.texts]
    known = {forms[code] for code in np.unique(column.codes[rows]).tolist()} - {""}
    return column.spread(form in known for form in forms)

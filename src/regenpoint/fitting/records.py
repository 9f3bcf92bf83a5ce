"""A table's rows as durations, with every row that cannot be one accounted for."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from regenpoint.errors import InputError, Place
from regenpoint.fitting.account import Account, counted
from regenpoint.fitting.numbers import UNIT_WORDS, ValueFormat, read_amounts, unit_in_name
from regenpoint.fitting.request import DECIMAL_MARKS, Request
from regenpoint.fitting.selection import censoring
from regenpoint.fitting.table import DataColumn, DataTable
from regenpoint.fitting.timestamps import Calendar, read_instants
from regenpoint.model.units import SECONDS
from regenpoint.numerics.arrays import Bools, Floats

LONGEST, SHORTEST = 1e30, 1e-30
_STILL_OPEN = frozenset(["open", "ongoing", "running", "in progress", "pending", "?"])


@dataclass(frozen=True, eq=False)
class Records:
    """One entry for each row of the table; only those still open in the account have meaning.

    ``lengths`` is NaN for an event with no end. It is in ``unit``, which is seconds wherever there
    are timestamps, and ``None`` for bare numbers of which nothing more is known.
    """

    lengths: Floats
    censored: Bools
    unit: str | None
    natural_unit: str | None  # of the results, unless another is asked for
    selected: Bools  # passed the filters, and is no stray note
    planned: Bools
    starts: Floats | None = None
    calendar: Calendar | None = None


def read_records(table: DataTable, request: Request, account: Account) -> Records:
    return _RecordReader(table, request, account).read()


class _RecordReader:
    def __init__(self, table: DataTable, request: Request, account: Account) -> None:
        self.table, self.request, self.account = table, request, account
        self.notation = ValueFormat(
            DECIMAL_MARKS.get(request.decimal or ""),
            request.data_unit,
            request.date_order,
            request.time_zone,
            table.semicolons,
        )
        self.data = self.selected = account.open.copy()

    def read(self) -> Records:
        request, account = self.request, self.account
        unit = self._stated_unit()
        starts = ends = calendar = None
        if request.start:
            # All rows bear witness to how dates are written, also those that a filter removes.
            columns = [self._column(name) for name in filter(None, (request.start, request.end))]
            own_unit = unit if request.column is None else unit_in_name(columns[0].name)
            # Large numbers under a name such as start_day may be dates; under start_hours, not.
            stated = request.data_unit if request.column is None else None
            notation = replace(self.notation, unit=stated or ("h" if own_unit == "h" else None))
            (starts, *rest), calendar = read_instants(columns, notation, account.warnings)
            self.notation = replace(self.notation, date_order=calendar.notation.date_order)
            ends = rest[0] if rest else None
        self._filter()
        self.selected = account.open.copy()
        natural_unit: str | None = "h"
        if starts is not None and calendar is not None:
            if calendar.meter and calendar.notation.unit is None and not np.isnan(starts).all():
                meter_unit, calendar = self._meter(calendar, own_unit or request.data_unit)
                factor = SECONDS[meter_unit] / SECONDS["h"]
                starts, ends = starts * factor, None if ends is None else ends * factor
            self._drop_bad_starts(starts)
        if starts is None or ends is None:
            lengths, unit, natural_unit = self._durations(unit, starts is not None)
            account.settle(lengths < 0, "dropped", "negative duration")
        else:
            lengths, unit = self._spans(starts, ends), "s"
        censored = self._censored()
        if starts is not None:
            self._drop_duplicates(censored | np.isnan(lengths))
        planned = np.zeros_like(censored)
        for stop in request.stops:
            planned |= stop.holds(self._column(stop.column), self.notation, account.warnings)[0]
        lengths = self._without_zeros(lengths, unit, censored | planned)
        return Records(
            lengths, censored, unit, natural_unit, self.selected, planned, starts, calendar
        )

    def _column(self, name: str) -> DataColumn:
        column = self.table.columns[name]
        return column if self.data.all() else column.only(self.data)

    def _stated_unit(self) -> str | None:
        """The unit of bare numbers: as asked, or in a row under the header, or in the header."""
        column = self.table.columns[self.request.column or self.request.start or ""]
        first = column.texts[column.codes[0]].lower().strip("()[] ")
        below = UNIT_WORDS.get(first)
        if below:
            self.data[self.account.settle(np.array([0]), "dropped", "a row of units")] = False
        return self.request.data_unit or below or unit_in_name(column.name)

    def _meter(self, calendar: Calendar, unit: str | None) -> tuple[str, Calendar]:
        if unit is None:
            self.account.warnings.append(
                f"'{self.request.start}' has plain numbers, not dates. They were read as hours; "
                "give --data-unit to say otherwise"
            )
        unit = unit or "h"
        return unit, replace(calendar, notation=replace(calendar.notation, unit=unit))

    def _filter(self) -> None:
        for condition in self.request.filters:
            column = self._column(condition.column)
            holds, unreadable = condition.holds(column, self.notation, self.account.warnings)
            self._drop_unreadable(column, unreadable & ~column.empty, "a value to compare")
            self.account.settle(~holds, "filtered", f"left out by --where {condition.text}")

    def _drop_unreadable(self, column: DataColumn, rows: Bools, wanted: str) -> None:
        candidates = np.count_nonzero(self.account.open & ~column.empty)
        dropped = self.account.settle(rows, "dropped", f"cannot be read as {wanted}")
        if not len(dropped):
            return
        first = int(dropped[0])
        cause = f"cannot read {column.quote(first)} in '{column.name}' as {wanted}"
        if len(dropped) > candidates / 2:
            more = f", nor {counted(len(dropped) - 1, 'other row')}" * (len(dropped) > 1)
            fix = (
                "Write durations like 1.5, 1:30 or 90 min; for timestamps use --start and --end"
                if wanted == "a duration"
                else "Check the column. Timestamps look like 2024-01-31 14:05 or "
                "31/01/2024 2:05 PM; join a date's column and a time's as DATE+TIME"
            )
            raise InputError(f"{cause}{more}. {fix}", column.place(first))
        rows_dropped = counted(len(dropped), "such row")
        self.account.warnings.append(f"{column.place(first)}: {cause}; dropped {rows_dropped}")

    def _drop_bad_starts(self, starts: Floats) -> None:
        request = self.request
        column = self._column(request.start or "")
        if request.unit and np.isnan(starts).any():
            # A footer or a stray note must not count as a unit that never failed.
            units = self._column(request.unit)
            named = _resembling(units, self.account.open & ~np.isnan(starts))
            self.selected = self.selected & (named | ~np.isnan(starts))
            no_event = column.empty & self._column(request.end or request.column or "").empty
            if request.since:
                self.account.settle(no_event & named, "used", "names a unit, with no event")
        self.account.settle(column.empty, "dropped", "no start")
        self._drop_unreadable(column, np.isnan(starts), "a timestamp")

    def _spans(self, starts: Floats, ends: Floats) -> Floats:
        column = self._column(self.request.end or "")
        self._drop_unreadable(column, _garbled(column, np.isnan(ends)), "a timestamp")
        spans = ends - starts
        day, plus, _ = column.name.partition("+")
        if plus and self._column(self.request.start or "").name.startswith(f"{day}+"):
            # One date serves both times, so an earlier end is on the next day.
            overnight = self.account.open & (spans < 0)
            spans = np.where(overnight, spans + SECONDS["day"], spans)
            if count := np.count_nonzero(overnight):
                self.account.warnings.append(
                    f"{column.place(int(np.argmax(overnight)))}: an end earlier in the day than "
                    f"its start was taken to be on the next day, in {counted(count, 'row')}"
                )
        self.account.settle(spans < 0, "dropped", "ends before it starts")
        return np.round(spans, 5)

    def _durations(self, unit: str | None, timed: bool) -> tuple[Floats, str | None, str | None]:
        """The lengths, their unit, and the unit that suits the results."""
        account, column = self.account, self._column(self.request.column or "")
        bare, seconds = read_amounts(column, replace(self.notation, unit=unit), account.warnings)
        has_bare, has_unit = account.open & ~np.isnan(bare), account.open & ~np.isnan(seconds)
        if unit is None and has_bare.any() and (timed or has_unit.any()):
            if (unsure := np.flatnonzero(has_bare & (bare != 0))).size:
                raise InputError(
                    f"{column.quote(unsure[0])} in '{column.name}' has no unit, but must be set "
                    "against times that have one. Say which it is, as in --data-unit h",
                    column.place(unsure[0]),
                )
            unit = "h"
        if unit is None and has_unit.any():
            unit = "h"
        with np.errstate(over="ignore"):
            lengths = np.where(has_bare, bare, seconds / SECONDS[unit or "h"])
        if not timed:
            account.settle(column.empty, "dropped", "no duration")
        unread = np.isnan(lengths)
        self._drop_unreadable(column, _garbled(column, unread) if timed else unread, "a duration")
        extreme = (lengths > LONGEST) | ((lengths > 0) & (lengths < SHORTEST))
        account.settle(extreme, "dropped", f"outside {SHORTEST:g} to {LONGEST:g}")
        if timed:
            return np.round(np.where(extreme, 0, lengths) * SECONDS[unit or "h"], 5), "s", "h"
        self._doubt_last_row(column, lengths)
        return lengths, unit, unit

    def _doubt_last_row(self, column: DataColumn, lengths: Floats) -> None:
        rows = np.flatnonzero(self.account.open)
        if len(rows) > 5 and math.isclose(
            lengths[rows[-1]], lengths[rows[:-1]].sum(), rel_tol=1e-4
        ):
            self.account.warnings.append(
                f"{column.place(rows[-1])}: {column.quote(rows[-1])} is the sum of the rows above "
                "it, and was used as a duration. If it is a total, delete it"
            )

    def _censored(self) -> Bools:
        condition, account = self.request.censoring, self.account
        if condition is None:
            return np.zeros_like(account.open)
        column = self._column(condition.column)
        if condition.symbol:
            holds, unknown = condition.holds(column, self.notation, account.warnings)
            censored = holds ^ (condition.flag == "--observed")
        else:
            censored, unknown = censoring(column, account.open, condition.flag)
        account.settle(unknown, "dropped", "does not say whether it is censored")
        return censored

    def _drop_duplicates(self, unfinished: Bools) -> None:
        if self.request.keep_duplicates:
            return
        # Nameless units that were installed together and all still run do give equal rows.
        one_by_one = bool(self.request.unit or self.request.since)
        rows = np.flatnonzero(self.account.open & (one_by_one | ~unfinished))
        firsts = np.unique(self.table.fingerprints[rows], return_index=True)[1]
        self.account.settle(np.delete(rows, firsts), "dropped", "duplicate of an earlier row")

    def _without_zeros(self, lengths: Floats, unit: str | None, harmless: Bools) -> Floats:
        account, zero = self.account, lengths == 0
        if self.request.zero_as is not None:
            lengths = np.where(zero & ~harmless, _stand_in(self.request.zero_as, unit), lengths)
        candidates = np.count_nonzero(account.open)
        dropped = account.settle(lengths == 0, "dropped", "lasts no time")
        if (count := np.count_nonzero(~harmless[dropped])) > 0.05 * candidates:
            account.warnings.append(
                f"dropped {counted(count, 'row')} of {candidates:,} for lasting no time. Real "
                "events that were too short to record can be kept, as with --zero-as '30 s'"
            )
        return lengths


def _resembling(column: DataColumn, rows: Bools) -> Bools:
    """The rows whose text has the form of one in these rows, as P-7 has that of P-12."""
    forms = [re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", text)) for text in column.texts]
    known = {forms[code] for code in np.unique(column.codes[rows]).tolist()} - {""}
    return column.spread(form in known for form in forms)


def _garbled(column: DataColumn, unread: Bools) -> Bools:
    """Ends that were not read and do not mean "still open", as an empty cell or 9999-12-31 does."""
    column = column.only(unread)
    worded = column.spread(t.lower() in _STILL_OPEN or "9999" in t[:10] for t in column.texts)
    return ~(column.empty | worded)


def _stand_in(text: str, unit: str | None) -> float:
    bare, seconds = (
        a[0] for a in read_amounts(DataColumn.of_one(text, "--zero-as"), ValueFormat("."), [])
    )
    value = float(bare if unit is None else seconds / SECONDS[unit])
    if not SHORTEST < value < LONGEST:
        like = (
            "a number above 0, as the column has" if unit is None else "a duration such as '30 s'"
        )
        raise InputError(f"cannot use '{text}'. Write {like}", Place("--zero-as"))
    return value

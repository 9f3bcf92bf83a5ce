"""Reads the columns that every kind of table has, and accounts for the rows that fail."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from regenpoint.errors import InputError, Place
from regenpoint.fitting.account import Account, counted
from regenpoint.fitting.numbers import UNIT_WORDS, ValueFormat, read_amounts, unit_in_name
from regenpoint.fitting.request import DECIMAL_MARKS, Request
from regenpoint.fitting.selection import RowFilter, censoring
from regenpoint.fitting.table import DataColumn, DataTable, cell_fault
from regenpoint.model.units import SECONDS
from regenpoint.numerics.arrays import Bools, Floats, Ints

LONGEST, SHORTEST = 1e30, 1e-30
MOST_COUNT = 1e12
_STILL_OPEN = frozenset(
    ["open", "ongoing", "running", "in progress", "pending", "?", "inf", "+inf", "infinity", "∞"]
)
_FIXES = {
    "a duration": "Write durations like 1.5, 1:30 or 90 min; for timestamps use --start and --end",
    "a count": "Write whole numbers",
    "a timestamp": "Check the column. Timestamps look like 2024-01-31 14:05 or 31/01/2024 2:05 PM; "
    "join a date's column and a time's as DATE+TIME",
}


class ColumnReader:
    """``data`` marks the rows that are no total, header or row of units."""

    def __init__(self, table: DataTable, request: Request, account: Account) -> None:
        self.table, self.request, self.account = table, request, account
        self.warnings = account.warnings
        self.notation = ValueFormat(
            DECIMAL_MARKS.get(request.decimal or ""),
            request.data_unit,
            request.date_order,
            request.time_zone,
            table.semicolons,
            table.from_1904,
        )
        self.data = account.open.copy()

    def column(self, name: str | None) -> DataColumn:
        column = self.table.columns[name or ""]
        return column if self.data.all() else column.only(self.data)

    def labels(self, name: str | None, rows: Bools) -> tuple[list[str], Ints]:
        if name is None:
            return [""], np.zeros(len(rows), int)
        names, codes = self.table.columns[name].only(rows).labels()
        return [label or "(blank)" for label in names], codes

    def stated_unit(self, name: str | None) -> str | None:
        """The unit of bare numbers: as asked, or in a row under the header, or in the header."""
        column = self.table.columns[name or ""]
        first = column.texts[column.codes[0]].lower().strip("()[] ")
        below = UNIT_WORDS.get(first)
        if below:
            self.data[self.account.settle(np.array([0]), "dropped", "a row of units")] = False
        return self.request.data_unit or below or unit_in_name(column.name)

    def filter(self, conditions: Iterable[RowFilter]) -> None:
        for condition in conditions:
            column = self.column(condition.column)
            holds, unreadable = condition.holds(column, self.notation, self.warnings)
            self.drop_unreadable(column, unreadable & ~column.empty, "a value to compare")
            self.account.settle(~holds, "filtered", f"left out by --where {condition.text}")

    def matching(self, conditions: Iterable[RowFilter]) -> Bools:
        """The rows for which any of these holds."""
        found = np.zeros_like(self.data)
        for condition in conditions:
            found |= condition.holds(self.column(condition.column), self.notation, self.warnings)[0]
        return found

    def drop_unreadable(self, column: DataColumn, rows: Bools, wanted: str) -> None:
        candidates = np.count_nonzero(self.account.open & ~column.empty)
        dropped = self.account.settle(rows, "dropped", f"cannot be read as {wanted}")
        if not len(dropped):
            return
        first = int(dropped[0])
        fault = cell_fault(column.texts[column.codes[first]])
        cause = f"cannot read {column.quote(first)} in '{column.name}' as {wanted}"
        if len(dropped) > candidates / 2:
            more = f", nor {counted(len(dropped) - 1, 'other row')}" * (len(dropped) > 1)
            fix = _FIXES.get(wanted, _FIXES["a timestamp"])
            rest = f": {fault}" if fault else f". {fix}"
            raise InputError(f"{cause}{more}{rest}", column.place(first))
        rows_dropped = f"dropped {counted(len(dropped), 'such row')}" + f": {fault}" * bool(fault)
        self.warnings.append(f"{column.place(first)}: {cause}; {rows_dropped}")

    def durations(
        self,
        name: str | None,
        unit: str | None,
        *,
        needs_unit: bool = False,
        optional: bool = False,
    ) -> tuple[Floats, str | None]:
        """The lengths and their unit. If ``optional``, one that has not ended is NaN."""
        account, column = self.account, self.column(name)
        bare, seconds = read_amounts(column, replace(self.notation, unit=unit), self.warnings)
        has_bare, has_unit = account.open & ~np.isnan(bare), account.open & ~np.isnan(seconds)
        if unit is None and (needs_unit or has_unit.any()):
            if (unsure := np.flatnonzero(has_bare & (bare != 0))).size:
                raise InputError(
                    f"{column.quote(unsure[0])} in '{column.name}' has no unit, but must be set "
                    "against times that have one. Say which it is, as in --data-unit h",
                    column.place(unsure[0]),
                )
            unit = "h"
        with np.errstate(over="ignore"):
            lengths = np.where(has_bare, bare, seconds / SECONDS[unit or "h"])
        unread = np.isnan(lengths)
        if not optional:
            account.settle(column.empty, "dropped", "no duration")
        self.drop_unreadable(column, garbled(column, unread) if optional else unread, "a duration")
        extreme = (lengths > LONGEST) | ((lengths > 0) & (lengths < SHORTEST))
        account.settle(extreme, "dropped", f"outside {SHORTEST:g} to {LONGEST:g}")
        account.settle(lengths < 0, "dropped", "negative duration")
        return np.where(extreme, 0, lengths), unit

    def ages(self, name: str | None, unit: str | None) -> Floats:
        """A further column of ages, in the unit of the first. An empty cell is NaN."""
        own = self.stated_unit(name) or unit
        ages, own = self.durations(name, own, optional=True)
        if unit is None and own is not None and self.account.open.any():
            message = f"'{name}' has a unit, but the other ages have none. Give --data-unit"
            raise InputError(message, Place(self.table.name))
        return ages * (SECONDS[own] / SECONDS[unit] if own and unit else 1)

    def censored(self) -> Bools:
        condition, account = self.request.censoring, self.account
        if condition is None:
            return np.zeros_like(account.open)
        column = self.column(condition.column)
        if condition.symbol:
            holds, unknown = condition.holds(column, self.notation, self.warnings)
            censored = holds ^ (condition.flag == "--observed")
        else:
            censored, unknown = censoring(column, account.open, condition.flag)
        account.settle(unknown, "dropped", "does not say whether it is censored")
        return censored

    def counts(self, kept_at_zero: Bools | None = None) -> Floats | None:
        if self.request.count is None:
            return None
        column = self.column(self.request.count)
        counts = read_amounts(column, replace(self.notation, unit=None), self.warnings)[0]
        self.account.settle(column.empty, "dropped", "no count")
        is_count = (counts >= 0) & (counts <= MOST_COUNT) & (counts == np.round(counts))
        self.drop_unreadable(column, ~is_count, "a count")
        nothing = counts == 0 if kept_at_zero is None else (counts == 0) & ~kept_at_zero
        self.account.settle(nothing, "filtered", "has a count of 0")
        return counts

    def without_zeros(self, lengths: Floats, unit: str | None, harmless: Bools) -> Floats:
        account, zero = self.account, lengths == 0
        if self.request.zero_as is not None:
            lengths = np.where(zero & ~harmless, _stand_in(self.request.zero_as, unit), lengths)
        candidates = np.count_nonzero(account.open)
        dropped = account.settle(lengths == 0, "dropped", "lasts no time")
        if not harmless[dropped].all():
            like = "'30 s'" if unit else "0.5"
            self.warnings.append(
                f"dropped {counted(len(dropped), 'row')} of {candidates:,} for lasting no time. "
                f"Real events that were too short to record can be kept, as with --zero-as {like}"
            )
        return lengths

    def repeats(self, rows: Bools) -> Ints:
        """Those of the rows that are equal to an earlier one of them in every column."""
        among = np.flatnonzero(rows)
        return np.delete(among, np.unique(self.table.fingerprints[among], return_index=True)[1])

    def warn_of_repeats(self, rows: Bools) -> None:
        if not self.request.keep_duplicates and len(repeats := self.repeats(rows)):
            self.warnings.append(
                f"{self.account.place(repeats[0])}: {counted(len(repeats), 'row')} equal to an "
                "earlier one counted as further failures. If that is right, say so with "
                "--keep-duplicates; if they are duplicates, delete them"
            )


def garbled(column: DataColumn, unread: Bools) -> Bools:
    """Ends that were not read and do not mean "not yet", as an empty cell does."""
    column = column.only(unread)
    return ~(column.empty | column.spread(text.lower() in _STILL_OPEN for text in column.texts))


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

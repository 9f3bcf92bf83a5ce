"""Tables with one duration a row: repair times, or lives with all their kinds of censoring."""

from __future__ import annotations

import math

import numpy as np

from regenpoint.fitting.account import counted
from regenpoint.fitting.columns import ColumnReader
from regenpoint.fitting.records import Records
from regenpoint.fitting.sample import Durations
from regenpoint.fitting.selection import GOES_ON
from regenpoint.fitting.table import label_key
from regenpoint.numerics.arrays import Bools, Floats


def read_durations(reader: ColumnReader) -> tuple[Durations, str | None]:
    """The durations and their unit. Only the rows still open in the account have meaning."""
    request, account = reader.request, reader.account
    unit = reader.stated_unit(request.after or request.column)
    reader.filter(request.filters)
    if request.after:
        unit = unit or reader.stated_unit(request.before)
        lows, unit = reader.durations(request.after, unit, optional=True)
        highs = reader.ages(request.before, unit)
        account.settle(np.isnan(lows) & np.isnan(highs), "dropped", "no duration")
        lows, highs = np.nan_to_num(lows), np.where(np.isnan(highs), np.inf, highs)
        account.settle(highs < lows, "dropped", "ends before it starts")
    else:
        lows, unit = reader.durations(request.column, unit)
        highs = lows
        _doubt_last_row(reader, lows)
    highs = np.where(censored_lives(reader), np.inf, highs)
    counts = reader.counts()
    is_known = (lows == highs) | np.isinf(highs)
    kept = reader.without_zeros(np.where(is_known, lows, np.nan), unit, np.isinf(highs))
    lows, highs = np.where(is_known, kept, lows), np.where(lows == highs, kept, highs)
    if not request.entry:
        return Durations(lows, highs, None, counts), unit
    entries = np.nan_to_num(reader.ages(request.entry, unit))
    late = np.where(is_known, lows < entries, highs <= entries)
    account.settle(late, "dropped", "ends before it was first watched")
    return Durations(np.maximum(lows, entries), highs, entries, counts), unit


def censored_lives(reader: ColumnReader) -> Bools:
    """As the flags say. With none, a life that names no mode of failure has not ended."""
    request = reader.request
    if request.censoring or request.after or not (request.are_lives and request.mode):
        return reader.censored()
    modes = reader.column(request.mode)
    censored = modes.empty | modes.spread(label_key(text) in GOES_ON for text in modes.texts)
    if count := np.count_nonzero(censored & reader.account.open):
        reader.warnings.append(
            f"{counted(count, 'row')} with no mode of failure in '{modes.name}' counted as still "
            "running. To say which lives ended, give --observed"
        )
    return censored


def dated_lives(reader: ColumnReader, records: Records) -> Durations:
    """Lives from one date to another. One that began before the window entered it late."""
    account, starts, window = reader.account, records.starts, records.window
    ends, until = starts + records.lengths, window.until
    endless = account.open & np.isnan(ends)
    if until is None:
        until = float(np.max(np.fmax(starts, ends), where=account.open, initial=-np.inf))
        if endless.any():
            reader.warnings.append(
                f"{counted(np.count_nonzero(endless), 'row')} with no end: censored at the last "
                "timestamp. Say when the records were taken with --until"
            )
    account.settle(starts >= until, "filtered", "starts after the window")
    entries = None
    if window.since is not None:
        account.settle(ends <= window.since, "filtered", "ends before the window")
        entries = np.maximum(window.since - starts, 0)
    lows = np.fmin(records.lengths, until - starts)
    censored = records.censored | endless | (ends > until) | censored_lives(reader)
    highs = np.where(censored, np.inf, np.maximum(lows, records.at_most))
    return Durations(lows, highs, entries, records.counts)


def _doubt_last_row(reader: ColumnReader, lengths: Floats) -> None:
    rows, column = np.flatnonzero(reader.account.open), reader.column(reader.request.column)
    if len(rows) > 5 and math.isclose(lengths[rows[-1]], lengths[rows[:-1]].sum(), rel_tol=1e-4):
        reader.warnings.append(
            f"{column.place(rows[-1])}: {column.quote(rows[-1])} is the sum of the rows above "
            "it, and was used as a duration. If it is a total, delete it"
        )

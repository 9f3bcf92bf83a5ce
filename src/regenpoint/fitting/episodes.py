"""Events of one unit that overlap are one stoppage, here called an episode."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from regenpoint.fitting.account import Account, counted
from regenpoint.fitting.records import Records
from regenpoint.fitting.table import DataColumn
from regenpoint.numerics.arrays import Bools, Floats, Ints

_MOST_DOUBTS = 3


@dataclass(frozen=True, eq=False)
class Episodes:
    """In order of unit, then time. Times are seconds.

    The event that began an episode gives it its row and its kind. ``lengths`` is that of the
    repair, NaN if its end was not recorded; a planned stop may put the episode's ``ends`` later.
    """

    rows: Ints
    units: Ints
    starts: Floats
    ends: Floats
    lengths: Floats
    censored: Bools
    failures: Bools  # not planned, and begun within the window


@dataclass(frozen=True)
class Window:
    since: float | None
    until: float | None


def find_episodes(
    records: Records,
    units: Ints | None,
    kinds: Ints,
    window: Window,
    account: Account,
    start: DataColumn,
) -> Episodes:
    """Settle every open row. With no ``units``, nothing says that events belong together."""
    assert records.starts is not None
    starts, lengths, censored = records.starts, records.lengths.copy(), records.censored.copy()
    if window.until is not None:
        account.settle(starts >= window.until, "filtered", "starts after the window")
    lost = _close_open_events(records, lengths, units, window, account, start)
    censored |= np.isnan(records.lengths) & ~lost
    ends = starts + lengths
    if window.since is not None:
        before = (starts < window.since) & (ends <= window.since)
        account.settle(before, "filtered", "ends before the window")
    rows = np.flatnonzero(account.open)
    owners = rows if units is None else units[rows]
    # Ties go to a failure, then to the longer event, so that the order of rows never matters.
    order = np.lexsort((kinds[rows], -ends[rows], records.planned[rows], starts[rows], owners))
    rows, owners = rows[order], owners[order]
    gaps = starts[rows] - _latest_before(ends[rows], owners)
    # In a log of stoppages, no running time between two events makes them one.
    leads = gaps > (1e-4 if window.since is not None else -1e-4)
    firsts, episode = np.flatnonzero(leads), np.cumsum(leads) - 1
    leaders = rows[firsts]
    repair_ends = np.where(records.planned[rows], -np.inf, ends[rows])
    repaired = np.maximum.reduceat(repair_ends, firsts)
    unfinished = np.logical_or.reduceat(censored[rows] & (repair_ends == repaired[episode]), firsts)
    spans = np.where(repaired == ends[leaders], lengths[leaders], repaired - starts[leaders])
    failures = ~records.planned[leaders]

    in_planned_stop = ~failures[episode] & ~records.planned[rows]
    account.settle(rows[in_planned_stop], "merged", "began during a planned stop")
    account.settle(rows[~leads], "merged", "began while the unit was already down")
    account.settle(leaders[~failures], "used", "planned stop: downtime, but no failure")
    if window.since is not None:
        failures &= starts[leaders] >= window.since
        account.settle(leaders[~failures], "used", "began before the window: downtime only")
    no_length = spans == 0
    account.settle(
        leaders[no_length], "used", "its end was not recorded: a failure of no known length"
    )
    account.settle(leaders[~unfinished], "used", "complete")
    account.settle(leaders, "used", "censored")
    episodes = Episodes(
        leaders,
        owners[firsts],
        starts[leaders],
        np.maximum.reduceat(ends[rows], firsts),
        np.where(no_length, np.nan, np.round(spans, 5)),
        unfinished,
        failures,
    )
    span = float(np.ptp(starts[rows])) if len(rows) else 0.0
    _doubt_long_episodes(episodes, np.bincount(episode), span, account, start)
    return episodes


def count_overlaps(episodes: Episodes) -> int:
    order = np.argsort(episodes.starts, kind="stable")
    latest = np.maximum.accumulate(episodes.ends[order])
    return int(np.count_nonzero(episodes.starts[order][1:] < latest[:-1] - 1e-4))


def _latest_before(ends: Floats, owners: Ints) -> Floats:
    """For each event, the latest end among the earlier events of its owner."""
    values, ranks = np.unique(ends, return_inverse=True)
    shift = owners.astype(np.int64) * len(values)
    latest = values[np.maximum.accumulate(shift + ranks) - shift]
    return np.where(np.diff(owners, prepend=-1) == 0, np.roll(latest, 1), -np.inf)


def _doubt_long_episodes(
    episodes: Episodes, sizes: Ints, span: float, account: Account, start: DataColumn
) -> None:
    """An end that was recorded late can swallow a unit's failures, and its running time."""
    lengths = np.where(sizes > 2, episodes.ends - episodes.starts, 0.0)
    for index in np.argsort(-lengths, kind="stable")[:_MOST_DOUBTS]:
        if lengths[index] > 0.1 * span > 0:
            account.warnings.append(
                f"{start.place(episodes.rows[index])}: {sizes[index]:,} overlapping events from "
                f"here on make one stoppage of {lengths[index] / 86400:.3g} days. If some were "
                "closed late, correct their ends or leave them out with --where"
            )


def _close_open_events(
    records: Records,
    lengths: Floats,
    units: Ints | None,
    window: Window,
    account: Account,
    start: DataColumn,
) -> Bools:
    """Fill in ``lengths`` for events with no end. Return those that cannot still be going on.

    One that its unit's later events outdate gets no length. The rest last until the log ends.
    """
    assert records.starts is not None
    starts, endless = records.starts, account.open & np.isnan(lengths)
    lost = np.zeros_like(endless)
    if not endless.any():
        return lost
    if units is not None:
        last_start = np.full(units.max() + 1, -np.inf)
        readable = records.selected & ~np.isnan(starts)
        np.maximum.at(last_start, units[readable], starts[readable])
        lost = endless & (starts < last_start[units])
    longest = np.max(lengths, where=account.open & ~endless, initial=0.0)
    until = window.until
    if until is None:
        until = float(np.max((starts + np.nan_to_num(lengths))[account.open]))
        if (endless & ~lost).any():
            account.warnings.append(
                f"{counted(np.count_nonzero(endless & ~lost), 'event')} with no end: censored at "
                "the log's last timestamp. Say when the log was taken with --until"
            )
    lengths[endless] = np.where(lost, 0.0, until - starts)[endless]
    if window.since is None:
        account.settle(lost, "dropped", "has no end, although its unit has later events")
        account.settle(
            endless & (lengths == 0), "dropped", "has no end, and starts as the log ends"
        )
    stale = np.flatnonzero(account.open & endless & (lengths > 3 * longest))
    if len(stale) and longest:
        account.warnings.append(
            f"{start.place(stale[0])}: this event has no end, and has been open "
            f"{lengths[stale[0]] / longest:.3g} times as long as any other lasted. If its end was "
            "only not recorded, fill it in: it weighs heavily on the result"
        )
    return lost

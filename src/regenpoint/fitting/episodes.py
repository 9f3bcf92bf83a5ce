"""Events of one unit that overlap are one stoppage, here called an episode."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.fitting.account import Account, counted
from regenpoint.fitting.columns import ColumnReader
from regenpoint.fitting.days import latest_before, spread_over_days
from regenpoint.fitting.records import DAY, Records
from regenpoint.fitting.sample import Durations
from regenpoint.fitting.service import Service
from regenpoint.numerics.arrays import Bools, Floats, Ints

MOST_FAILURES = 10_000_000
_MINUTE = 60


@dataclass(frozen=True, eq=False)
class Episodes:
    """In order of unit, then time. Times are seconds.

    The event that began an episode gives it its row and its kind. ``repairs`` is NaN where the end
    was not recorded; a planned stop may put the episode's ``ends`` later than that of its repair.
    """

    rows: Ints
    units: Ints
    starts: Floats
    ends: Floats
    repairs: Durations
    planned: Bools
    failures: Bools  # not planned, and begun within the window


def find_episodes(
    reader: ColumnReader, records: Records, units: Ints | None, service: Service | None
) -> Episodes:
    """Settle every open row. With no ``units``, nothing says that events belong together."""
    request, account, window = reader.request, reader.account, records.window
    starts, lengths = records.starts.copy(), records.lengths.copy()
    if window.until is not None:
        account.settle(starts >= window.until, "filtered", "starts after the window")
    since, until = np.full(
        (2, len(starts)), [[-np.inf], [np.nan if window.until is None else window.until]]
    )
    if service is not None and units is not None:
        since, until = service.since[units], service.until[units]
        account.settle(starts >= until, "dropped", "starts after its unit was retired")
    lost = _close_open_events(reader, records, lengths, units, until)
    censored = records.censored | (np.isnan(records.lengths) & ~lost)
    before = (starts < since) & (starts + lengths <= since)
    if window.since is not None:
        account.settle(before & (starts < window.since), "filtered", "ends before the window")
    account.settle(before, "dropped", "ends before its unit entered service")
    rows = np.flatnonzero(account.open)
    owners = rows if units is None else units[rows]
    kinds = reader.labels(request.mode, records.selected)[1]
    if records.dates_only and request.column is not None and units is not None and len(rows):
        order = np.lexsort((kinds[rows], lengths[rows], starts[rows], owners))
        rows, owners = rows[order], owners[order]
        starts[rows] = spread_over_days(starts[rows], lengths[rows], owners)
    ends = starts + lengths
    # Ties go to a failure, then to the longer event, so that the order of rows never matters.
    is_long = ~((records.at_most[rows] > 0) | (not request.has_durations))
    keys = (kinds[rows], -ends[rows], records.planned[rows], is_long, starts[rows], owners)
    order = np.lexsort(keys)
    rows, owners, is_long = rows[order], owners[order], is_long[order]
    gaps = starts[rows] - latest_before(ends[rows], owners)
    # In a log of stoppages, no running time between two events makes them one.
    touch = request.has_rates & is_long & np.roll(is_long, 1)
    split = _split_at_midnight(records, rows, gaps) & is_long
    leads = (gaps > np.where(touch, 1e-4, -1e-4)) & ~split
    firsts, episode = np.flatnonzero(leads), np.cumsum(leads) - 1
    leaders = rows[firsts]
    repair_ends = np.where(records.planned[rows], -np.inf, ends[rows])
    repaired = np.maximum.reduceat(repair_ends, firsts)
    unfinished = np.logical_or.reduceat(censored[rows] & (repair_ends == repaired[episode]), firsts)
    spans = np.where(repaired == ends[leaders], lengths[leaders], repaired - starts[leaders])
    planned = records.planned[leaders]
    failures = ~planned & (starts[leaders] >= since[leaders])

    account.settle(rows[split], "merged", "continues an outage that was split at midnight")
    account.settle(rows[~leads & records.planned[rows]], "merged", "planned, within another stop")
    account.settle(rows[planned[episode] & ~leads], "merged", "began during a planned stop")
    account.settle(rows[~leads], "merged", "began while the unit was already down")
    account.settle(leaders[planned], "used", "planned stop: downtime, but no failure")
    account.settle(leaders[~failures], "used", "began before the window: downtime only")
    if not request.has_durations:
        account.settle(leaders, "used", "a failure")
    at_most = records.at_most[leaders]
    no_length = (spans == 0) & (at_most == 0)
    account.settle(
        leaders[no_length], "used", "its end was not recorded: a failure of no known length"
    )
    account.settle(leaders[~unfinished], "used", "complete")
    account.settle(leaders, "used", "censored")
    lows = np.where(no_length, np.nan, np.round(spans, 5))
    highs = np.where(unfinished & ~no_length, np.inf, np.maximum(lows, at_most))
    counts = None if records.counts is None else records.counts[leaders]
    each = repeated(counts) if counts is not None and request.has_rates else slice(None)
    episodes = Episodes(
        leaders[each],
        owners[firsts][each],
        starts[leaders][each],
        np.maximum.reduceat(ends[rows], firsts)[each],
        Durations(lows[each], highs[each], None, None if request.has_rates else counts),
        planned[each],
        failures[each],
    )
    if request.has_durations and len(rows):
        sizes = np.bincount(episode[~split])
        _doubt_long_episodes(episodes, sizes, float(np.ptp(starts[rows])), account)
    return episodes


def repeated(counts: Floats) -> Ints:
    """Each position, as often as its count says."""
    if counts.sum() > MOST_FAILURES:
        raise LimitError(f"a log may count {MOST_FAILURES:,} failures at most. Check --count")
    return np.repeat(np.arange(len(counts)), counts.astype(int))


def _split_at_midnight(records: Records, rows: Ints, gaps: Floats) -> Bools:
    """The events that start at 00:00 or 00:01, after one that ended at 23:59 or later."""
    if records.dates_only or not records.calendar.clocks:
        return np.zeros(len(rows), bool)
    clock = records.calendar.clocks[0][rows]
    return (clock <= _MINUTE) & (gaps >= clock) & (gaps <= clock + _MINUTE)


def advice_without_units(records: Records, episodes: Episodes) -> str | None:
    """What would be merged, if the log said which events are of one unit."""
    order = np.argsort(episodes.starts, kind="stable")
    gaps = episodes.starts[order] - latest_before(episodes.ends[order], np.zeros(len(order), int))
    if split := np.count_nonzero(_split_at_midnight(records, episodes.rows[order], gaps)):
        what = f"{counted(split, 'event')} began at midnight, just as another ended"
    elif overlaps := np.count_nonzero(gaps < -1e-4):
        what = f"{counted(overlaps, 'event')} began before an earlier one ended"
    else:
        return None
    return f"{what}. To merge those of one unit, name its column with --unit."


def _doubt_long_episodes(episodes: Episodes, sizes: Ints, span: float, account: Account) -> None:
    """An end that was recorded late can swallow a unit's failures, and its running time."""
    lengths = np.where(sizes > 2, episodes.ends - episodes.starts, 0.0)
    doubted = np.flatnonzero((lengths > 0.1 * span) & (span > 0))
    if len(doubted):
        worst = doubted[np.argmax(lengths[doubted])]
        others = f", and {len(doubted) - 1:,} more are like it" * (len(doubted) > 1)
        account.warnings.append(
            f"{account.place(episodes.rows[worst])}: {sizes[worst]:,} overlapping events from "
            f"here on make one stoppage of {lengths[worst] / DAY:.3g} days{others}. If some were "
            "closed late, correct their ends or leave them out with --where"
        )


def _close_open_events(
    reader: ColumnReader, records: Records, lengths: Floats, units: Ints | None, until: Floats
) -> Bools:
    """Fill in ``lengths`` for events with no end. Return those that cannot still be going on.

    One that its unit's later events outdate gets no length. The rest last until the log ends.
    """
    account, starts = reader.account, records.starts
    endless = account.open & np.isnan(lengths)
    lost = np.zeros_like(endless)
    if not endless.any():
        return lost
    if units is not None and not reader.request.state:
        last_start = np.full(units.max() + 1, -np.inf)
        readable = records.selected & ~np.isnan(starts)
        np.maximum.at(last_start, units[readable], starts[readable])
        lost = endless & (starts < last_start[units])
    longest = np.max(lengths, where=account.open & ~endless, initial=0.0)
    if np.isnan(until).all():
        until = np.full(len(starts), np.max((starts + np.nan_to_num(lengths))[account.open]))
        if (endless & ~lost).any():
            account.warnings.append(
                f"{counted(np.count_nonzero(endless & ~lost), 'event')} with no end: censored at "
                "the log's last timestamp. Say when the log was taken with --until"
            )
    lengths[endless] = np.where(lost, 0.0, until - starts)[endless]
    if not reader.request.has_rates:
        account.settle(lost, "dropped", "has no end, although its unit has later events")
        account.settle(
            endless & (lengths == 0), "dropped", "has no end, and starts as the log ends"
        )
    stale = np.flatnonzero(account.open & endless & (lengths > 3 * longest))
    if len(stale) and longest:
        account.warnings.append(
            f"{account.place(stale[0])}: this event has no end, and has been open "
            f"{lengths[stale[0]] / longest:.3g} times as long as any other lasted. If its end was "
            "only not recorded, fill it in: it weighs heavily on the result"
        )
    return lost

"""Logs that give each stop a date and a length, but no time of day."""

from __future__ import annotations

import numpy as np

from regenpoint.fitting.records import DAY
from regenpoint.numerics.arrays import Floats, Ints


def spread_over_days(days: Floats, lengths: Floats, owners: Ints) -> Floats:
    """Starts that keep a day's stops apart. The rows are in order of owner, day and length.

    They are spaced evenly over what earlier stops leave of the day. A stop of a whole day joins
    those just before and after it, as one outage that was logged day by day.
    """
    leads = (np.diff(days, prepend=-np.inf) != 0) | (np.diff(owners, prepend=-1) != 0)
    firsts, day = np.flatnonzero(leads), np.cumsum(leads) - 1
    totals, counts = np.add.reduceat(lengths, firsts), np.bincount(day)
    dates, theirs = days[firsts], owners[firsts]
    carried = latest_before(dates + totals + counts - 1, theirs) - dates
    offsets = np.where((carried > 0) & (carried < DAY), carried + 1, 0)
    gaps = np.maximum((DAY - offsets - totals) / counts, 1)
    earlier = np.cumsum(lengths) - lengths
    order = np.arange(len(days)) - firsts[day]
    starts = days + offsets[day] + earlier - earlier[firsts][day] + order * gaps[day]
    whole = (totals == DAY) & (counts == 1)
    before = np.flatnonzero(whole[1:] & (np.diff(dates) == DAY) & (np.diff(theirs) == 0))
    lasts = firsts[before + 1] - 1
    starts[lasts] = np.maximum(starts[lasts], days[lasts] + DAY - lengths[lasts])
    return np.asarray(np.round(starts, 5), float)


def latest_before(ends: Floats, owners: Ints) -> Floats:
    """For each event, the latest end among the earlier events of its owner."""
    values, ranks = np.unique(ends, return_inverse=True)
    shift = owners.astype(np.int64) * len(values)
    latest = values[np.maximum.accumulate(shift + ranks) - shift]
    return np.where(np.diff(owners, prepend=-1) == 0, np.roll(latest, 1), -np.inf)

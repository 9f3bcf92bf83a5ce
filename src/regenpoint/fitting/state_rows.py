"""Logs with one row for going down and one for coming back."""

from __future__ import annotations

import numpy as np

from regenpoint.fitting.account import counted
from regenpoint.fitting.columns import ColumnReader
from regenpoint.numerics.arrays import Floats, Ints


def pair_states(reader: ColumnReader, times: Floats, since: float | None) -> tuple[Floats, Floats]:
    """The start and the length of each row's stop. Rows that only end one are settled.

    A unit's k-th DOWN gets its k-th UP, so that it is down until every DOWN has had one. At one
    instant the DOWNs come first.
    """
    request, account = reader.request, reader.account
    is_down, is_up = (reader.matching([state]) for state in request.states)
    others = account.settle(~is_down & ~is_up, "filtered", "is neither of the two states")
    if len(others):
        column = reader.column(request.states[0].column)
        reader.warnings.append(
            f"{column.place(others[0])}: left out {counted(len(others), 'row')} with a third "
            f"state, such as {column.quote(others[0])}. Name several as "
            f"--state '{column.name}=A|B,C'"
        )
    owners = np.zeros(len(times), np.int64)
    for name in (request.equipment, request.unit):
        labels, codes = reader.labels(name, account.open)
        owners = owners * len(labels) + codes
    rows = np.flatnonzero(account.open)
    rows = rows[np.lexsort((~is_down[rows], times[rows], owners[rows]))]
    firsts = np.diff(owners[rows], prepend=-1) != 0
    steps = np.where(is_down[rows], 1, -1)
    # Each unit's walk starts below all earlier ones, so a new low is an UP with nothing to end.
    walk = np.cumsum(steps - firsts * (len(rows) + 1))
    lows = np.minimum.accumulate(np.minimum(walk, walk - steps))
    stray = (steps < 0) & (firsts | (lows < np.roll(lows, 1)))
    downs, ups = rows[steps > 0], rows[(steps < 0) & ~stray]
    ended = downs[np.searchsorted(owners[downs], owners[ups]) + _ranks(owners[ups])]
    starts, lengths = times.copy(), np.full(len(times), np.nan)
    lengths[ended] = np.round(times[ups] - times[ended], 5)
    account.settle(ups, "used", "ends a stop")
    strays = rows[stray]
    if since is not None:
        # A unit whose first row is an UP was down when the log began, if that was not long ago.
        waited = times[strays] - since
        begun = firsts[stray] & (waited <= 3 * np.max(lengths[ended], initial=0))
        early, strays = strays[begun], strays[~begun]
        starts[early] = np.minimum(since, times[early]) - 1
        lengths[early] = times[early] - starts[early]
    account.settle(strays, "dropped", "comes back, but was not down")
    return starts, lengths


def _ranks(owners: Ints) -> Ints:
    """For ascending owners, how many of the same come before each."""
    return np.arange(len(owners)) - np.searchsorted(owners, owners)

"""Lays out a process at one point as the tables that its inner loop reads."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from regenpoint.methods.simulation.process_kernel import ProcessTables
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.process.process import FAILED, NO_CLOCK, Process


def process_tables(process: Process, weights: Floats, start: Floats) -> tuple[ProcessTables, Ints]:
    """The tables, and for each of their transitions its number in the process."""
    arcs = np.flatnonzero(weights[process.event] > 0)
    fired_by = process.event_clock[process.event[arcs]]
    order = np.lexsort((fired_by, process.source[arcs]))
    arcs, fired_by = arcs[order], fired_by[order]
    source, event = process.source[arcs], process.event[arcs]
    weight = weights[event]
    race = source.astype(np.int64) * (len(process.clocks) + 1) + fired_by
    with np.errstate(divide="ignore", over="ignore"):
        mean_wait = 1 / np.bincount(source, weight * (fired_by == NO_CLOCK), process.size)
    held = [(*sorted(s.running), *s.suspended) for s in process.clock_sets]
    starts = np.cumsum([0, *map(len, held)])
    running_ends = starts[:-1] + [len(s.running) for s in process.clock_sets]
    restart_sets: dict[frozenset[int], int] = {}
    restart_set = [restart_sets.setdefault(e.restarts, len(restart_sets)) for e in process.events]
    tables = ProcessTables(
        starts=np.flatnonzero(start).astype(np.int32),
        start_shares=_cumulative_shares(np.zeros(np.count_nonzero(start), int), start[start > 0]),
        mean_wait=mean_wait,
        is_failed=process.status == FAILED,
        column=np.arange(process.size, dtype=np.int32),
        clock_set=process.clock_set.astype(np.int32),
        offsets=np.searchsorted(source, np.arange(process.size + 1)).astype(np.int64),
        fired_by=fired_by.astype(np.int32),
        cumulative=_cumulative_shares(race, weight),
        target=process.target[arcs].astype(np.int32),
        event=event.astype(np.int32),
        sets=np.column_stack([starts[:-1], running_ends, starts[1:]]).astype(np.int32),
        members=np.array([clock for clocks in held for clock in clocks], dtype=np.int32),
        holds=_membership(held, len(process.clocks)),
        restart_set=np.array(restart_set, dtype=np.int32),
        restarts=_membership([tuple(clocks) for clocks in restart_sets], len(process.clocks)),
    )
    return tables, arcs


def _cumulative_shares(race: Ints, weight: Floats) -> Floats:
    """Running sums within each race, ending at exactly 1. One long sum would drown small rates."""
    starts = np.flatnonzero(np.diff(race, prepend=-2))
    lengths = np.diff(starts, append=len(race))
    shares = np.empty(len(race))
    for length in np.unique(lengths):
        block = starts[lengths == length, None] + np.arange(length)
        sums = np.cumsum(weight[block], axis=1)
        shares[block] = sums / sums[:, -1:]
    return shares


def _membership(sets: Sequence[tuple[int, ...]], size: int) -> Bools:
    table = np.zeros((len(sets), size), dtype=bool)
    for row, members in enumerate(sets):
        table[row, list(members)] = True
    return table

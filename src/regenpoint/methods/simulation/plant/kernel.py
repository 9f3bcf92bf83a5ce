"""The inner loop over a plant."""

from __future__ import annotations

import math

import numpy as np

from regenpoint.methods.simulation.compiled import helper, kernel
from regenpoint.methods.simulation.draws import (
    STEP,
    LawTable,
    draw,
    exponential,
    pick_row,
    substream,
)
from regenpoint.methods.simulation.engine import (
    CELL,
    CYCLE,
    GO_ON,
    HALT,
    HAS_FAILED,
    KEY,
    NOW,
    OWN_MARKS,
    RESTART,
    ROUNDING,
    SAME_INSTANT,
    SLOT,
    STREAM,
    Counters,
    Lane,
    Order,
)
from regenpoint.methods.simulation.plant.events import happen
from regenpoint.methods.simulation.plant.records import (
    CAPACITY_COLUMN,
    FAILURE_COLUMN,
    FIRST_BUSY_COLUMN,
    LIFE_END,
    NONE,
    NOT_BEGUN,
    STOPPAGE_COLUMN,
    World,
)
from regenpoint.methods.simulation.plant.rewards import blame, capacity
from regenpoint.methods.simulation.plant.settling import settle
from regenpoint.methods.simulation.plant.strikes import (
    begin_cycle,
    lengthened,
    time_to_strike,
    weight_column,
)
from regenpoint.methods.simulation.plant.units import (
    refresh,
)
from regenpoint.methods.simulation.pointers import address
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.process.process import DEGRADED, FAILED, UP

# In a very large plant one event is several steps, so that the budget still bounds the time.
_SCANS_TO_A_STEP = 128
_SCANS_TO_RESTART_A_UNIT = 16


@kernel
def advance(
    tables: World,
    new: Ints,
    laws: LawTable,
    lane: Lane,
    order: Order,
    counters: Counters,
    favours: bool,
) -> tuple[bool, int, int, int]:
    """Move a lane on, in place. Returns whether it is done, and its steps, events and ties.

    ``tables`` are views of the lane's own marks, and ``new`` is what they are at time 0. An event
    costs a walk down and up a tree over the units, and a scan of the running clocks and open jobs.
    """
    w = _pointers(tables)
    marks, head = lane.marks, w.head[0]
    cycle, cell, has_failed = marks[CYCLE], marks[CELL], marks[HAS_FAILED]
    now, rounding = lane.clocks[NOW], lane.clocks[ROUNDING]
    seed, word = substream(marks[KEY], cycle), np.uint64(marks[STREAM])
    if not favours or head.faults + head.active == 0:
        begin_cycle(head, favours)
    steps = events = ties = 0
    happened = looked_last = stuck = False
    while True:
        before = head.status
        counts, dwell = address(counters.counts[cell]), address(counters.dwell[cell])
        settle(w, counts)
        refresh(w)
        status, stop, renewed = head.status, GO_ON, False
        if happened:
            counts[FAILURE_COLUMN] += head.weight * (before != FAILED and status == FAILED)
            counts[STOPPAGE_COLUMN] += head.weight * (before <= DEGRADED and status > DEGRADED)
            has_failed |= status == FAILED
            renewed = head.can_renew == 1 and head.faults + head.active == 0
            counters.fresh[status] += renewed
            stop = order.stops[status]
            counters.stopped[status] += head.weight * (stop != GO_ON)
            head.favours &= status != FAILED
        if looked_last:
            stop = RESTART if order.repeats else HALT
        happened = looked_last = False
        if stop != GO_ON or (renewed and status == order.anchor):
            cycle += 1
            seed, word = substream(marks[KEY], cycle), np.uint64(0)
            cell, now, rounding, stuck = 0, 0.0, 0.0, stop == HALT
            if stop == RESTART:
                own_marks, as_new = address(marks[OWN_MARKS:]), address(new)
                for place in range(len(new)):
                    own_marks[place] = as_new[place]
                has_failed, head.scanned = 0, _SCANS_TO_RESTART_A_UNIT * head.units
            begin_cycle(head, favours)
            if stop == RESTART:
                continue
        if stuck or cycle >= order.cycles or steps >= order.steps:
            break

        steps += 1 + (head.scanned + head.active + head.busy_terms) // _SCANS_TO_A_STEP
        head.scanned = 0
        word += STEP
        head.word = np.int64(substream(seed, -np.int64(word)))
        live = status <= DEGRADED or head.always_live == 1
        ending, wait, scheme = NONE, math.inf, int(np.int64(seed) & 3)
        for place in range(head.active_at, head.active_at + head.active):
            clock = w.clocks[w.lists[place]]
            if clock.left == NOT_BEGUN:
                law, drawn = clock.law, head.drawn_at + 2 * clock.law
                w.lists[drawn] = w.lists[drawn] + 1 if w.lists[drawn + 1] == cycle else 1
                w.lists[drawn + 1] = cycle
                own = substream(seed, w.lists[drawn] * len(laws.offsets) + law)
                first, end, column = (
                    laws.offsets[law],
                    laws.offsets[law + 1],
                    weight_column(head, scheme),
                )
                row, own = pick_row(laws.rows, first, end, column, own)
                numbers = address(laws.rows[row])
                clock.left = draw(numbers, own)
                if head.favours:
                    clock.left = lengthened(head, numbers, column, clock.left)
                clock.slack = SAME_INSTANT * clock.left
                counters.draws[law] += 1
            if clock.left < wait and (live or clock.kind != LIFE_END):
                ending, wait = w.lists[place], clock.left
        rate = w.numbers[1] if live else 0.0
        strike_time = time_to_strike(head, scheme, rate, exponential(seed + word), wait)
        if strike_time <= wait:
            ending, wait = NONE, strike_time

        edge = order.times[cell]
        looks = now + wait > edge * (1 + SAME_INSTANT)
        if looks:
            ending, wait = NONE, (edge - now if edge > now else 0.0)
        elif wait == math.inf:
            counters.stopped[status] += 1
            stuck = True
            break
        if edge < math.inf:  # Kahan's sum, so that the 1e6th tick of a timer meets the grid
            later = now + (wait - rounding)
            now, rounding = later, (later - now) - (wait - rounding)
        _earn(w, wait * head.weight, dwell)
        ending, tied = _age(w, wait, ending, live)
        ties += tied
        if looks:
            counters.present[cell, status] += 1
            counters.failed[cell] += has_failed
            looked_last = cell + 1 == len(order.times)
            cell += not looked_last
        else:
            events += 1
            happened = True
            happen(w, ending, scheme, counts)
    marks[SLOT], marks[CYCLE], marks[CELL], marks[HAS_FAILED] = head.status, cycle, cell, has_failed
    marks[STREAM] = np.int64(word)
    lane.clocks[NOW], lane.clocks[ROUNDING] = now, rounding
    return stuck or cycle >= order.cycles, steps, events, ties


@helper
def _pointers(tables: World) -> World:
    return World(
        address(tables.head),
        address(tables.units),
        address(tables.groups),
        address(tables.modes),
        address(tables.stages),
        address(tables.choices),
        address(tables.crews),
        address(tables.gates),
        address(tables.clocks),
        address(tables.lists),
        address(tables.numbers),
    )


@helper
def _earn(w: World, time: float, dwell: Floats) -> None:
    head = w.head[0]
    dwell[head.status] += time
    for term in range(head.busy_terms):
        dwell[FIRST_BUSY_COLUMN + term] += time * w.numbers[head.busy_at + term]
    if head.status == UP:
        dwell[CAPACITY_COLUMN] += time
        return
    head.scanned += head.groups
    if head.status == DEGRADED:
        dwell[CAPACITY_COLUMN] += time * capacity(w)
    else:
        blame(w, time, dwell)


@helper
def _age(w: World, time: float, earliest: int, live: bool) -> tuple[int, int]:
    """Returns the clock that completes (in a tie, that of the first law) and the ties."""
    head, ending, ties = w.head[0], earliest, 0
    margin = 0.0 if earliest == NONE else w.clocks[earliest].slack
    for place in range(head.active_at, head.active_at + head.active):
        number = w.lists[place]
        clock = w.clocks[number]
        if live or clock.kind != LIFE_END:
            rest = clock.left - time
            if (rest <= margin or rest <= clock.slack) and earliest != NONE and number != earliest:
                rest = 0.0
                ties += 1
                if clock.law < w.clocks[ending].law:
                    ending = number
            clock.left = rest if rest > 0 else 0.0
    return ending, ties

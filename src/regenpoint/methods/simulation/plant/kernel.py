"""The inner loop over a plant."""

from __future__ import annotations

import math

import numpy as np

from regenpoint.methods.simulation.draws import LawTable, draw, exponential, pick_row
from regenpoint.methods.simulation.engine import (
    CELL,
    CONTINUE,
    CYCLE,
    HALT,
    HAS_FAILED,
    KEY,
    MACROSTATE,
    NOW,
    OWN_INTEGERS,
    RESTART,
    ROUNDING,
    SAME_INSTANT,
    STREAM,
    Counters,
    Replication,
    StoppingRule,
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
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.compiled import helper, kernel
from regenpoint.numerics.pointers import address
from regenpoint.numerics.splitmix import STEP, substream
from regenpoint.process.process import DEGRADED, FAILED, UP

# In a very large plant one event is several steps, so that the budget still bounds the time.
_SCANS_TO_A_STEP = 128
_SCANS_TO_RESTART_A_UNIT = 16


def _advance(
    tables: World,
    new: Ints,
    laws: LawTable,
    replication: Replication,
    rule: StoppingRule,
    counters: Counters,
    biased: bool,
) -> tuple[bool, int, int, int]:
    """Move a replication on, in place. Returns whether it is done, its steps, events and ties.

    ``tables`` are views of the replication's own integers, and ``new`` is what they are at time 0.
    An event costs a walk down and up a tree over the units, and a scan of the running clocks and
    open jobs.
    """
    w = _pointers(tables)
    integers, head = replication.integers, w.head[0]
    cycle, cell, has_failed = integers[CYCLE], integers[CELL], integers[HAS_FAILED]
    now, rounding = replication.floats[NOW], replication.floats[ROUNDING]
    seed, word = substream(integers[KEY], cycle), np.uint64(integers[STREAM])
    if not biased or head.faults + head.active == 0:
        begin_cycle(head, biased)
    steps = events = ties = 0
    happened = observed_last = halted = False
    while True:
        before = head.status
        counts, sojourn = address(counters.counts[cell]), address(counters.sojourn[cell])
        settle(w, counts)
        refresh(w)
        status, stop, renewed = head.status, CONTINUE, False
        if happened:
            counts[FAILURE_COLUMN] += head.weight * (before != FAILED and status == FAILED)
            counts[STOPPAGE_COLUMN] += head.weight * (before <= DEGRADED and status > DEGRADED)
            has_failed |= status == FAILED
            renewed = head.can_renew == 1 and head.faults + head.active == 0
            counters.fresh[status] += renewed
            stop = rule.stops[status]
            counters.stopped[status] += head.weight * (stop != CONTINUE)
            head.favours &= status != FAILED
        if observed_last:
            stop = RESTART if rule.repeats else HALT
        happened = observed_last = False
        if stop != CONTINUE or (renewed and status == rule.regeneration_state):
            cycle += 1
            seed, word = substream(integers[KEY], cycle), np.uint64(0)
            cell, now, rounding, halted = 0, 0.0, 0.0, stop == HALT
            if stop == RESTART:
                own_integers, as_new = address(integers[OWN_INTEGERS:]), address(new)
                for place in range(len(new)):
                    own_integers[place] = as_new[place]
                has_failed, head.scanned = 0, _SCANS_TO_RESTART_A_UNIT * head.units
            begin_cycle(head, biased)
            if stop == RESTART:
                continue
        if halted or cycle >= rule.cycles or steps >= rule.steps:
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

        edge = rule.times[cell]
        observes = now + wait > edge * (1 + SAME_INSTANT)
        if observes:
            ending, wait = NONE, (edge - now if edge > now else 0.0)
        elif wait == math.inf:
            counters.stopped[status] += 1
            halted = True
            break
        if edge < math.inf:  # Kahan's sum, so that the 1e6th tick of a timer meets the grid
            later = now + (wait - rounding)
            now, rounding = later, (later - now) - (wait - rounding)
        _earn(w, wait * head.weight, sojourn)
        ending, tied = _age(w, wait, ending, live)
        ties += tied
        if observes:
            counters.present[cell, status] += 1
            counters.failed[cell] += has_failed
            observed_last = cell + 1 == len(rule.times)
            cell += not observed_last
        else:
            events += 1
            happened = True
            happen(w, ending, scheme, counts)
    integers[MACROSTATE], integers[CYCLE], integers[CELL], integers[HAS_FAILED] = (
        head.status,
        cycle,
        cell,
        has_failed,
    )
    integers[STREAM] = np.int64(word)
    replication.floats[NOW], replication.floats[ROUNDING] = now, rounding
    return halted or cycle >= rule.cycles, steps, events, ties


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
def _earn(w: World, time: float, sojourn: Floats) -> None:
    head = w.head[0]
    sojourn[head.status] += time
    for term in range(head.busy_terms):
        sojourn[FIRST_BUSY_COLUMN + term] += time * w.numbers[head.busy_at + term]
    if head.status == UP:
        sojourn[CAPACITY_COLUMN] += time
        return
    head.scanned += head.groups
    if head.status == DEGRADED:
        sojourn[CAPACITY_COLUMN] += time * capacity(w)
    else:
        blame(w, time, sojourn)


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


advance = kernel(_advance)

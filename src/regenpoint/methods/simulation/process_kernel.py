"""The inner loop over a listed process."""

from __future__ import annotations

import math
from typing import NamedTuple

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
    OWN_FLOATS,
    OWN_INTEGERS,
    RESTART,
    ROUNDING,
    SAME_INSTANT,
    STREAM,
    Counters,
    Replication,
    StoppingRule,
)
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.compiled import kernel
from regenpoint.numerics.pointers import address
from regenpoint.numerics.splitmix import STEP, substream, uniform

NOT_BEGUN = -1.0


class ProcessTables(NamedTuple):
    """A process at one point, with only the transitions that can happen.

    Those out of state s start at ``offsets[s]``: first the ones with rates, then the branches of
    each running clock. ``cumulative`` is the probability so far within each such race.
    """

    starts: Ints  # the initial states
    start_shares: Floats  # their cumulative probabilities
    mean_wait: Floats  # [state]: for the first transition with a rate
    is_failed: Bools  # [state]
    column: Ints  # [state]: where its time is added
    clock_set: Ints  # [state]
    offsets: Ints
    fired_by: Ints  # [transition]: a clock, or -1
    cumulative: Floats
    target: Ints
    event: Ints
    sets: Ints  # [clock set]: where in ``members`` it starts, its running ones end, and it ends
    members: Ints
    holds: Bools  # [clock set, clock]: runs or suspends
    restart_set: Ints  # [event]
    restarts: Bools  # [restart set, clock]


@kernel
def advance(
    tables: ProcessTables,
    laws: LawTable,
    replication: Replication,
    rule: StoppingRule,
    counters: Counters,
) -> tuple[bool, int, int, int]:
    """Move a replication on, in place. Returns whether it is done, its steps, events and ties.

    Clocks hold the time left, not the time of their end, so a long run loses no digits. An event
    costs two random numbers, a scan of the state's transitions and a scan of its clocks.
    """
    integers, size = replication.integers, tables.holds.shape[1]
    left, slack = (
        address(replication.floats[OWN_FLOATS:]),
        address(replication.floats[OWN_FLOATS + size :]),
    )
    drawn, drawn_in = address(integers[OWN_INTEGERS:]), address(integers[OWN_INTEGERS + size :])
    members, clock_set, sets = (
        address(tables.members),
        address(tables.clock_set),
        address(tables.sets),
    )
    fired_by, cumulative = address(tables.fired_by), address(tables.cumulative)
    law_rows = address(laws.offsets)
    state, cycle, cell, has_failed = (
        integers[MACROSTATE],
        integers[CYCLE],
        integers[CELL],
        integers[HAS_FAILED],
    )
    now, rounding = replication.floats[NOW], replication.floats[ROUNDING]
    seed, word = substream(integers[KEY], cycle), np.uint64(integers[STREAM])
    steps = events = ties = 0
    halted = False
    while cycle < rule.cycles and steps < rule.steps:
        steps += 1
        word += STEP + STEP
        wait = tables.mean_wait[state]
        if wait < math.inf:
            wait *= exponential(seed + word)
        held = 3 * clock_set[state]
        first, running, end = sets[held], sets[held + 1], sets[held + 2]
        ending, margin = -1, 0.0
        for position in range(first, running):
            clock = members[position]
            if left[clock] == NOT_BEGUN:
                drawn[clock] = drawn[clock] + 1 if drawn_in[clock] == cycle else 1
                drawn_in[clock] = cycle
                own = substream(seed, drawn[clock] * size + clock)
                row, own = pick_row(laws.rows, law_rows[clock], law_rows[clock + 1], 0, own)
                left[clock] = draw(address(laws.rows[row]), own)
                slack[clock] = SAME_INSTANT * left[clock]
                counters.draws[clock] += 1
            lead = 0.0 if ending < 0 else margin if margin > slack[clock] else slack[clock]
            if left[clock] < wait - lead:
                ending, wait, margin = clock, left[clock], slack[clock]

        edge = rule.times[cell]
        observes = now + wait > edge * (1 + SAME_INSTANT)
        if observes:
            ending, wait = -1, (edge - now if edge > now else 0.0)
        elif wait == math.inf:
            counters.stopped[state] += 1
            halted = True
            break
        span, worth = wait, 1.0
        if rule.discount:
            span = (
                -math.exp(-rule.discount * now) * math.expm1(-rule.discount * wait) / rule.discount
            )
            worth = math.exp(-rule.discount * (now + wait))
        counters.sojourn[cell, tables.column[state]] += span
        if edge < math.inf:  # Kahan's sum, so that the 1e6th tick of a timer meets the grid
            later = now + (wait - rounding)
            now, rounding = later, (later - now) - (wait - rounding)
        for position in range(first, running):
            clock = members[position]
            rest = left[clock] - wait
            if ending >= 0 and clock != ending and (rest <= margin or rest <= slack[clock]):
                rest = 0.0
                ties += 1
            left[clock] = rest if rest > 0 else 0.0

        if observes:
            counters.present[cell, tables.column[state]] += 1
            counters.failed[cell] += has_failed
            cell += 1
            if cell < len(rule.times) and not rule.separate:
                continue
            stop = RESTART if rule.repeats else HALT
        else:
            events += 1
            arc = tables.offsets[state]
            while fired_by[arc] != ending:
                arc += 1
            choice = uniform(seed + word + STEP)
            while cumulative[arc] < choice:
                arc += 1
            state, event = tables.target[arc], tables.event[arc]
            counters.counts[cell, event] += worth
            has_failed |= tables.is_failed[state]
            begun = False
            for position in range(first, end):
                clock = members[position]
                if (
                    clock == ending
                    or not tables.holds[clock_set[state], clock]
                    or tables.restarts[tables.restart_set[event], clock]
                ):
                    left[clock] = NOT_BEGUN
                begun |= left[clock] != NOT_BEGUN
            counters.fresh[state] += not begun
            stop = rule.stops[state]
            if stop != CONTINUE:
                counters.stopped[state] += 1
            elif begun or state != rule.regeneration_state:
                continue

        cycle += 1
        seed, word = substream(integers[KEY], cycle), np.uint64(0)
        cell = cycle % len(rule.times) if rule.separate else 0
        now, rounding = 0.0, 0.0
        if stop == RESTART:
            for position in range(first, end):
                left[members[position]] = NOT_BEGUN
            start = 0
            while tables.start_shares[start] < uniform(seed):
                start += 1
            state = tables.starts[start]
            has_failed = np.int64(tables.is_failed[state])
        elif stop == HALT:
            halted = True
            break
    integers[MACROSTATE], integers[CYCLE] = state, cycle
    integers[CELL], integers[HAS_FAILED] = cell, has_failed
    integers[STREAM] = np.int64(word)
    replication.floats[NOW], replication.floats[ROUNDING] = now, rounding
    return halted or cycle >= rule.cycles, steps, events, ties

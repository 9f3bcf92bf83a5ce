"""The inner loop over a plant: it draws what happens next, and the plant's rules do the rest."""

from __future__ import annotations

import math
from typing import Any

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
from regenpoint.methods.simulation.plant.controls import (
    note_duration,
    note_failure,
    note_time,
    watch_long_job,
    watch_waiting_job,
)
from regenpoint.methods.simulation.plant.event_list import earliest, pass_time, schedule, unschedule
from regenpoint.methods.simulation.plant.failures import (
    PLAIN,
    begin_cycle,
    biased_race,
    lengthened,
    next_failure,
    update_rate,
    weight_column,
)
from regenpoint.methods.simulation.plant.hazards import remaining_life
from regenpoint.methods.simulation.plant.records import RUNNING_TIME, Schedule
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.compiled import helper, kernel, subroutine
from regenpoint.numerics.pointers import address, addresses
from regenpoint.numerics.splitmix import STEP, substream
from regenpoint.plant.rules.clocks import next_changed, next_counted
from regenpoint.plant.rules.events import clock_ends, common_cause, settle, unit_fails
from regenpoint.plant.rules.records import NONE, TIMER, World
from regenpoint.plant.rules.rewards import earn
from regenpoint.plant.rules.units import next_touched
from regenpoint.process.process import DEGRADED, FAILED

FAILURE_COLUMN, STOPPAGE_COLUMN, FIRST_TALLY = range(3)  # of the counts
# In a very large plant one event is several steps, so that the budget still bounds the time.
_SCANS_TO_A_STEP = 128
_SCANS_TO_RESTART_A_UNIT = 16


def _advance(
    world: World,
    tables: Schedule,
    new: Ints,
    laws: LawTable,
    replication: Replication,
    rule: StoppingRule,
    counters: Counters,
    biased: bool,
) -> tuple[bool, int, int, int]:
    """Move a replication on, in place. Returns whether it is done, its steps, events and ties.

    The changing tables are views of the replication's own integers, and ``new`` is what those are
    at time 0. A plant that retries its cycles has a saved copy after them. An event costs a walk
    through a tree over the units and through a heap of clocks.
    """
    w, s = addresses(world), addresses(tables)
    integers, head, run = replication.integers, w.head[0], s.run[0]
    cycle, cell, has_failed = integers[CYCLE], integers[CELL], integers[HAS_FAILED]
    now, rounding = replication.floats[NOW], replication.floats[ROUNDING]
    seed, word = substream(integers[KEY], cycle), np.uint64(integers[STREAM])
    if not biased or word == 0:
        begin_cycle(run, biased)
    own, controlled = address(integers[OWN_INTEGERS:]), not (biased or rule.repeats)
    steps = events = ties = 0
    halted = False
    while not halted and cycle < rule.cycles and steps < rule.steps:
        steps += 1 + head.scanned // _SCANS_TO_A_STEP
        head.scanned = 0
        word += STEP
        head.word = np.int64(substream(seed, -np.int64(word)))
        before, scheme, axes = head.status, int(np.int64(seed) & 3), 1 + head.live
        while head.touched != NONE:
            update_rate(w, s, next_touched(w))
        while head.changed != NONE:
            _update_clock(w, s, next_changed(w), laws, seed, cycle, controlled, counters.draws)
        if run.long_job != NONE:
            watch_long_job(w, s)
        if controlled and run.failed_unit != NONE:
            watch_waiting_job(w, s, run.failed_unit)
        run.failed_unit = NONE
        ending, wait = earliest(s, axes)
        variate = exponential(seed + word)
        if run.biased:
            ending, wait = biased_race(w, s, scheme, variate, ending, wait)
        elif head.live and variate < wait * s.tree[1]:
            ending, wait = NONE, variate / s.tree[1]

        edge = rule.times[cell]
        observes = now + wait > edge * (1 + SAME_INSTANT)
        if observes:
            ending, wait = NONE, (edge - now if edge > now else 0.0)
        elif wait == math.inf:
            counters.stopped[before] += 1
            halted = True
            break
        span, worth = wait, 1.0
        if rule.discount:
            worth = math.exp(-rule.discount * (now + wait))
            span = -math.exp(-rule.discount * now) * math.expm1(-rule.discount * wait)
            span /= rule.discount
        if edge < math.inf:  # Kahan's sum, so that the 1e6th tick of a timer meets the grid
            later = now + (wait - rounding)
            now, rounding = later, (later - now) - (wait - rounding)
        earn(w, span * run.weight, address(counters.sojourn[cell]))
        if controlled:
            note_time(w, s, wait)
        ending, tied = pass_time(s, axes, wait, ending)
        if tied and w.activities[w.clocks[ending].activity].kind != TIMER:  # as calendars often do
            ties += tied

        if observes:
            counters.present[cell, before] += 1
            counters.failed[cell] += has_failed
            cell += 1
            if cell < len(rule.times) and not rule.separate:
                continue
            stop = RESTART if rule.repeats else HALT
        else:
            events += 1
            _happen(w, s, ending, scheme)
            status, counts, worth = head.status, address(counters.counts[cell]), worth * run.weight
            while head.counted != NONE:
                tally, count = next_counted(w)
                counts[FIRST_TALLY + tally] += worth * count
            counts[FAILURE_COLUMN] += worth * (before != FAILED and status == FAILED)
            counts[STOPPAGE_COLUMN] += worth * (before <= DEGRADED and status > DEGRADED)
            has_failed |= status == FAILED
            renewed = run.can_renew == 1 and head.faults + head.running * (1 - run.retries) == 0
            counters.fresh[status] += renewed
            run.biased &= status != FAILED
            stop = rule.stops[status]
            if stop != CONTINUE:
                counters.stopped[status] += run.weight
            elif not renewed or status != rule.regeneration_state:
                continue

        cycle += 1
        seed, word = substream(integers[KEY], cycle), np.uint64(0)
        cell = cycle % len(rule.times) if rule.separate else 0
        now, rounding, halted = 0.0, 0.0, stop == HALT
        if stop == RESTART:
            _copy(w, s, address(new), own, len(new))
            has_failed = 0
        if biased and run.retries:
            saved = address(integers[OWN_INTEGERS + len(new) :])
            source, target = (own, saved) if scheme == PLAIN else (saved, own)
            _copy(w, s, source, target, len(new))
        begin_cycle(run, biased)
    integers[MACROSTATE], integers[CYCLE] = head.status, cycle
    integers[CELL], integers[HAS_FAILED], integers[STREAM] = cell, has_failed, np.int64(word)
    replication.floats[NOW], replication.floats[ROUNDING] = now, rounding
    return halted or cycle >= rule.cycles, steps, events, ties


@subroutine
def _copy(w: World, s: Schedule, source: Any, target: Any, size: int) -> None:
    for place in range(size):
        target[place] = source[place]
    w.head[0].scanned = _SCANS_TO_RESTART_A_UNIT * s.run[0].units


@helper
def _happen(w: World, s: Schedule, ending: int, scheme: int) -> None:
    """The end of a clock or, with ``NONE``, a failure at a constant rate."""
    if ending != NONE:
        if s.times[ending].axis == RUNNING_TIME:
            s.run[0].failed_unit = w.clocks[ending].owner
        clock_ends(w, ending)
    else:
        subject, fault = next_failure(w, s, scheme)
        if fault == NONE:
            common_cause(w, subject)
        else:
            note_failure(s, w.units[subject].group)
            s.run[0].failed_unit = subject
            unit_fails(w, subject, fault)
    settle(w)


@helper
def _update_clock(
    w: World,
    s: Schedule,
    number: int,
    laws: LawTable,
    seed: Any,
    cycle: int,
    controlled: bool,
    draws: Floats,
) -> None:
    """Follow a clock that the rules started, stopped or reset. All durations are drawn here."""
    head, run, clock, time = w.head[0], s.run[0], w.clocks[number], s.times[number]
    if time.place != NONE:
        if clock.running and clock.begun:
            return
        unschedule(s, number)
    if not clock.running:
        return
    if not clock.begun:
        law, column = clock.activity, weight_column(head, run, int(np.int64(seed) & 3))
        time.drawn, time.drawn_in = time.drawn + 1 if time.drawn_in == cycle else 1, cycle
        own = substream(seed, time.stream + time.drawn)
        if w.activities[law].ages:
            time.age = (time.age + time.duration - time.left) * clock.kept
        row, own = pick_row(laws.rows, laws.offsets[law], laws.offsets[law + 1], column, own)
        time.duration = draw(address(laws.rows[row]), own)
        if time.age > 0:
            time.duration = remaining_life(
                s.hazards, s.laws[law], time.age, exponential(own + STEP)
            )
        elif run.biased:
            time.duration = lengthened(head, run, address(laws.rows[row]), column, time.duration)
        elif controlled:
            note_duration(w, s, number, time.duration)
        clock.begun, time.left, time.delay = 1, time.duration + time.delay, 0.0
        clock.kept = 1.0
        draws[law] += 1
    schedule(s, number, w.activities[clock.activity].rank)


advance = kernel(_advance)

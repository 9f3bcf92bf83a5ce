"""A state as a list of numbers, its *key*, from which all history that cannot matter is removed.

A key has three numbers for each clock that belongs to no unit, and then a row for each class of
identical units: their count, what ``remembered`` gives, and which of their clocks have begun. Sound
running units with no clock are left out. Jobs whose age matters stand in the order of their queue.

Two clocks of one activity are told apart by ``begun``, which is the lowest free number from 1.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.clocks import next_changed, note_change, run_clock
from regenpoint.plant.rules.queues import keeps_position, set_job
from regenpoint.plant.rules.records import FIRST_LIFE, NONE, RUNNING, World
from regenpoint.plant.rules.units import change_unit, remembered, split

PLANT_CLOCK_SIZE = 3
COUNT, ROLE, FAULT, STAGE, IN_PROGRESS, MARKS, TURN, TEST, FIRST_CLOCK = range(9)  # in a row
SORT_SIZE = 3  # numbers that stand before a row while it is sorted: its queue, rank and stamp


class Scratch(NamedTuple):
    """Room to work in. ``order`` has a number for each record, and ``rows`` a sortable row."""

    shape: Any  # the numbers of plant clocks, of entries in a row and of common causes
    order: Any
    rows: Any


@helper
def begin_clocks(w: World, s: Scratch, words: Any, at: int) -> int:
    """Number the clocks that start to run, and write the activity and number of each."""
    while w.head[0].changed != NONE:
        number = next_changed(w)
        clock = w.clocks[number]
        if not clock.running or clock.begun or not w.activities[clock.activity].clocked:
            continue
        if clock.owner == NONE:
            clock.begun = 1
        elif w.units[clock.owner].count > 1:
            note_change(w, number)
            split(w, clock.owner, 1, True)
            continue
        else:
            clock.begun = _lowest_free(w, s, number)
        words[at], words[at + 1] = clock.activity, clock.begun
        at += 2
    return at


@helper
def _lowest_free(w: World, s: Scratch, number: int) -> int:
    activity, unit = w.clocks[number].activity, w.units[w.clocks[number].owner]
    group, taken = w.groups[unit.group], s.order
    records = group.units_to - group.units_from
    for place in range(records + 1):
        taken[place] = 0
    for other in range(group.units_from, group.units_to):
        clock = w.clocks[w.units[other].clock + number - unit.clock]
        if clock.activity == activity and clock.begun <= records:
            taken[clock.begun] = 1
    free = 1
    while taken[free]:
        free += 1
    return free


@subroutine
def write_key(w: World, s: Scratch, words: Any, at: int) -> int:
    for number in range(s.shape[0]):
        clock = w.clocks[number]
        words[at], words[at + 1] = clock.activity, clock.phase
        words[at + 2] = 2 * clock.begun + clock.running
        at += PLANT_CLOCK_SIZE
    size, rows, start = s.shape[1], s.rows, at
    for place in range(_sort_rows(w, s)):
        row, same = s.order[place] + SORT_SIZE, 1
        while at > start and same < size and words[at - size + same] == rows[row + same]:
            same += 1
        if same == size:
            words[at - size + COUNT] += rows[row + COUNT]
        else:
            for entry in range(size):
                words[at + entry] = rows[row + entry]
            at += size
    return at


@helper
def _sort_rows(w: World, s: Scratch) -> int:
    """Fill ``order`` with where each row starts, by insertion, and return how many there are."""
    rows, order, size, listed = s.rows, s.order, SORT_SIZE + s.shape[1], 0
    for index in range(w.head[0].groups):
        group = w.groups[index]
        for number in range(group.units_from, group.units_to):
            unit, at = w.units[number], listed * size
            if unit.fault == group.sound and unit.role == RUNNING and _is_plain(group, unit):
                continue
            mode, ordered = w.modes[unit.fault], keeps_position(w, unit)
            rows[at] = index if unit.stage == NONE else w.head[0].groups + mode.line
            rows[at + 1], rows[at + 2] = (mode.rank, unit.stamp) if ordered else (NONE, 0)
            entry = at + SORT_SIZE
            rows[entry] = unit.count
            for word in remembered(unit):
                entry += 1
                rows[entry] = word
            for offset in range(s.shape[1] - FIRST_CLOCK):
                has_clock = offset < FIRST_LIFE + group.lives
                rows[entry + 1 + offset] = w.clocks[unit.clock + offset].begun if has_clock else 0
            place = listed
            while place and _precedes(rows, at, order[place - 1], size):
                order[place] = order[place - 1]
                place -= 1
            order[place] = at
            listed += 1
    return listed


@helper
def _is_plain(group: Any, unit: Any) -> Any:
    return group.lives == 0 and unit.marks == 0 and unit.turn == 0


@helper
def _precedes(rows: Any, first: int, second: int, size: int) -> Any:
    for entry in range(size):
        if entry != SORT_SIZE + COUNT and rows[first + entry] != rows[second + entry]:
            return rows[first + entry] < rows[second + entry]
    return False


@helper
def read_key(w: World, s: Scratch, words: Any, at: int, end: int) -> int:
    """Bring a plant in which all units are new and run to this state. It has yet to settle.

    Fills ``order`` with the records that have jobs, and returns how many there are.
    """
    head, jobs = w.head[0], 0
    for number in range(s.shape[0]):
        clock = w.clocks[number]
        run_clock(w, number, False, 1)
        clock.activity, clock.phase, clock.begun = words[at], words[at + 1], words[at + 2] >> 1
        run_clock(w, number, words[at + 2] & 1 == 1, 1)
        at += PLANT_CLOCK_SIZE
    for row in range(at, end, s.shape[1]):
        fault, stage = words[row + FAULT], words[row + STAGE]
        group = w.groups[w.modes[fault].group]
        number = split(w, group.units_from, words[row + COUNT], True)
        unit = w.units[number]
        unit.marks, unit.turn, unit.test = words[row + MARKS], words[row + TURN], words[row + TEST]
        change_unit(w, number, words[row + ROLE], fault)
        if stage != NONE:
            unit.stamp = head.stamp
            head.stamp += unit.count
            set_job(w, number, stage, words[row + IN_PROGRESS])
            s.order[jobs] = number
            jobs += 1
        for offset in range(FIRST_LIFE + group.lives):
            w.clocks[unit.clock + offset].begun = words[row + FIRST_CLOCK + offset]
    return jobs

"""The future event list: the running clocks in binary heaps, by when they end and then by rank.

Each time axis is moved back to 0 now and then, so that a long run loses no digits.
"""

from __future__ import annotations

import math
from typing import Any

from regenpoint.methods.simulation.engine import SAME_INSTANT
from regenpoint.methods.simulation.plant.records import Schedule
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.records import NONE

_EVENTS_TO_A_SHIFT = 256
_MOST_NOW = 1e6  # times the shortest duration
_ROUNDING = 1e-14  # of a time on an axis


@helper
def schedule(s: Schedule, clock: int, rank: int) -> None:
    time = s.times[clock]
    axis = s.axes[time.axis]
    if axis.now > _MOST_NOW * time.duration or axis.age > _EVENTS_TO_A_SHIFT + axis.size:
        for place in range(axis.first, axis.first + axis.size):
            s.heap[place].due -= axis.now
        axis.now, axis.age = 0.0, 0
    axis.size += 1
    axis.age += 1
    _sift(s, axis, axis.size - 1, axis.now + time.left, rank, clock)


@helper
def time_left(s: Schedule, clock: int) -> Any:
    """Of a clock that is in a heap."""
    axis = s.axes[s.times[clock].axis]
    return max(s.heap[axis.first + s.times[clock].place].due - axis.now, 0.0)


@helper
def unschedule(s: Schedule, clock: int) -> None:
    time = s.times[clock]
    axis, place = s.axes[time.axis], time.place
    time.left, time.place = time_left(s, clock), NONE
    axis.size -= 1
    if place < axis.size:
        last = s.heap[axis.first + axis.size]
        _sift(s, axis, place, last.due, last.rank, last.clock)


@helper
def _precedes(entry: Any, due: float, rank: int) -> Any:
    return (entry.due < due) | ((entry.due == due) & (entry.rank < rank))


@helper
def _put(s: Schedule, first: int, place: int, due: float, rank: int, clock: int) -> None:
    entry = s.heap[first + place]
    entry.due, entry.rank, entry.clock, s.times[clock].place = due, rank, clock, place


@subroutine
def _sift(s: Schedule, axis: Any, place: int, due: float, rank: int, clock: int) -> None:
    """Fill a hole in the heap: move it down to a leaf, then up to where this entry belongs."""
    first, child = axis.first, 2 * place + 1
    while child < axis.size:
        if child + 1 < axis.size:
            left = s.heap[first + child]
            child += _precedes(s.heap[first + child + 1], left.due, left.rank)
        entry = s.heap[first + child]
        _put(s, first, place, entry.due, entry.rank, entry.clock)
        place, child = child, 2 * child + 1
    while place and not _precedes(s.heap[first + (place - 1 >> 1)], due, rank):
        entry = s.heap[first + (place - 1 >> 1)]
        _put(s, first, place, entry.due, entry.rank, entry.clock)
        place = place - 1 >> 1
    _put(s, first, place, due, rank, clock)


@helper
def earliest(s: Schedule, axes: int) -> tuple[int, float]:
    """The clock that ends first on so many axes, and the time until then."""
    clock, wait = NONE, math.inf
    for number in range(axes):
        axis = s.axes[number]
        if axis.size and s.heap[axis.first].due - axis.now < wait:
            clock, wait = s.heap[axis.first].clock, s.heap[axis.first].due - axis.now
    return clock, max(wait, 0.0)


@helper
def _is_due(s: Schedule, axis: Any, place: int, duration: float) -> Any:
    entry = s.heap[axis.first + place]
    slack = SAME_INSTANT * max(duration, s.times[entry.clock].duration)
    return entry.due - axis.now <= slack + _ROUNDING * axis.now


@helper
def pass_time(s: Schedule, axes: int, wait: float, ending: int) -> tuple[int, int]:
    """Returns the clock that completes, which in a tie may not be ``ending``, and the ties."""
    duration, due = 0.0 if ending == NONE else s.times[ending].duration, 0
    may_tie = s.run[0].has_atoms and ending != NONE and wait > 0
    for number in range(axes):
        axis = s.axes[number]
        axis.now = axis.now + wait if axis.size else 0.0
        for place in range(min(axis.size, 3) if may_tie else 0):
            due += _is_due(s, axis, place, duration)
    if due < 2:
        return ending, 0
    _join_ties(s, axes, duration)
    return earliest(s, axes)[0], due - 1


@subroutine
def _join_ties(s: Schedule, axes: int, duration: float) -> None:
    """Make the clocks that end within rounding of now end exactly now, by building heaps anew."""
    for number in range(axes):
        axis = s.axes[number]
        for place in range(axis.size):
            entry = s.heap[axis.first + place]
            due = axis.now if _is_due(s, axis, place, duration) else entry.due
            axis.size = place + 1
            _sift(s, axis, place, due, entry.rank, entry.clock)

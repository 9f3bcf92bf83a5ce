"""What the rules tell a driver: which clocks run, and what was counted."""

from __future__ import annotations

from regenpoint.numerics.compiled import helper
from regenpoint.plant.rules.records import NONE, UNLISTED, World


@helper
def note_change(w: World, number: int) -> None:
    head, clock = w.head[0], w.clocks[number]
    if clock.next_changed == UNLISTED:
        clock.next_changed, head.changed = head.changed, number


@helper
def run_clock(w: World, number: int, running: bool, count: int) -> None:
    """Let the clock of ``count`` units run, or freeze it with its progress."""
    clock = w.clocks[number]
    if clock.running != running:
        clock.running = int(running)
        change = count if running else -count
        w.head[0].running += change
        if clock.activity != NONE:  # as it is when a test has just ended
            activity = w.activities[clock.activity]
            for place in range(activity.levels_from, activity.levels_to):
                add_level(w, w.lists[place], change)
        note_change(w, number)


@helper
def set_activity(w: World, number: int, activity: int) -> None:
    """For a clock that has not begun, and either stands still or adds to no level."""
    if w.clocks[number].activity != activity:
        w.clocks[number].activity = activity
        note_change(w, number)


@helper
def reset_clock(w: World, number: int) -> None:
    """It starts afresh the next time it runs."""
    take_age_off(w, number, 0.0)


@helper
def take_age_off(w: World, number: int, kept: float) -> None:
    """It draws a new duration the next time it runs, given that it is this share of its age."""
    w.clocks[number].kept *= kept
    if w.clocks[number].begun:
        w.clocks[number].begun = 0
        note_change(w, number)


@helper
def add_level(w: World, number: int, change: int) -> None:
    """A level is a reward for each unit of time, such as the number of jobs in progress."""
    head, level = w.head[0], w.levels[number]
    level.value += change
    if level.next_levels == UNLISTED:
        level.next_levels, head.levels = head.levels, number


@helper
def add_tally(w: World, number: int, count: int) -> None:
    head, tally = w.head[0], w.tallies[number]
    tally.value += count
    if tally.next_counted == UNLISTED:
        tally.next_counted, head.counted = head.counted, number


@helper
def next_changed(w: World) -> int:
    """Take a clock off the list of those that changed, which must not be empty."""
    head = w.head[0]
    number: int = head.changed
    head.changed, w.clocks[number].next_changed = w.clocks[number].next_changed, UNLISTED
    return number


@helper
def next_counted(w: World) -> tuple[int, int]:
    """Take a tally off the list of those that counted something: its number and its count."""
    head = w.head[0]
    number, tally = head.counted, w.tallies[head.counted]
    count = tally.value
    head.counted, tally.next_counted, tally.value = tally.next_counted, UNLISTED, 0
    return number, count

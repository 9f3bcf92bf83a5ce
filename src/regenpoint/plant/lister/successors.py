"""The transitions out of a batch of states: each thing that can happen, through each of its forks.

Like the rules, this runs as plain Python or compiled. It writes what it finds as lists of numbers:

- a *state*: its status, then the activity, the number and 1 if it runs, for each clock it holds;
- an *event*: its trigger (a row of the choices, or an activity), the number of the clock or whether
  the unit is idle, and how many units race; then pairs, in three sections with
  ``END`` between: the forks taken, the tallies, and the clocks that begin.
"""

from __future__ import annotations

from collections import deque
from typing import Any, NamedTuple

from regenpoint.numerics.compiled import compiled_as, helper, subroutine
from regenpoint.plant.lister.decisions import first_to_choose_from, reopen_choices
from regenpoint.plant.lister.keys import Scratch, begin_clocks, read_key, write_key
from regenpoint.plant.rules.chance import ALIKE, FIRST_CHOICE, FORK_SIZE, WAY, WAYS
from regenpoint.plant.rules.clocks import next_changed, next_counted
from regenpoint.plant.rules.crews import begin_job
from regenpoint.plant.rules.events import clock_ends, common_cause, settle, unit_fails
from regenpoint.plant.rules.records import (
    FIRST_LIFE,
    LIFE_END,
    NONE,
    OUT,
    RUNNING,
    TRUE,
    World,
)
from regenpoint.plant.rules.rewards import earn
from regenpoint.plant.rules.units import split

HAZARD, CLOCK, COMMON_CAUSE, DECISION = range(4)  # what sets a transition off
END = -1


class Buffers(NamedTuple):
    """Each of the first four is a list of lists, and ``x_ends`` has where each ends, after a 0."""

    sources: Any  # keys
    targets: Any  # keys
    events: Any
    states: Any
    source_ends: Any
    target_ends: Any
    event_ends: Any
    state_ends: Any
    transition_ends: Any  # by state
    rewards: Any  # [state, column], flat: what it earns, then how far each node is from true
    triggers: Any  # of the state in hand: a kind, a record or clock, and a row of the choices
    sums: Any  # one row of the rewards
    # The changing tables: as they are, with all units new and running, and in the state in hand.
    memory: Any
    blank: Any
    source: Any


def _copy_words(target: Any, source: Any, size: int) -> None:
    for place in range(size):
        target[place] = source[place]


@compiled_as(_copy_words)
def copy_tables(target: Any, source: Any, size: int) -> None:
    deque(map(dict.update, target, source), 0)


@helper
def expand(
    w: World, s: Scratch, b: Buffers, states: int, room: int, size: int, columns: int
) -> int:
    """Returns how many states were done before ``room`` numbers of keys or events were written."""
    transitions = 0
    for state in range(states):
        copy_tables(b.memory, b.blank, size)
        jobs = read_key(w, s, b.sources, b.source_ends[state], b.source_ends[state + 1])
        settle(w)
        while w.head[0].counted != NONE:
            next_counted(w)
        while w.head[0].changed != NONE:
            next_changed(w)
        _describe(w, s, b, state, columns)
        triggers = _list_triggers(w, s, b.triggers, jobs)
        copy_tables(b.source, b.memory, size)
        for trigger in range(0, triggers, 3):
            more = True
            while more:
                if max(b.target_ends[transitions], b.event_ends[transitions]) > room:
                    return state
                _follow(w, s, b, trigger, transitions)
                transitions += 1
                more = _next_script(w)
                copy_tables(b.memory, b.source, size)
        b.transition_ends[state + 1] = transitions
        if b.state_ends[state + 1] > room:
            return state + 1
    return states


@helper
def _describe(w: World, s: Scratch, b: Buffers, state: int, columns: int) -> None:
    head, at = w.head[0], b.state_ends[state]
    b.states[at] = head.status
    at = _write_clocks(w, 0, s.shape[0], b.states, at + 1)
    for index in range(head.groups):
        group = w.groups[index]
        end = w.units[group.units_to - 1].clock + FIRST_LIFE + group.lives
        at = _write_clocks(w, w.units[group.units_from].clock, end, b.states, at)
    b.state_ends[state + 1] = at
    earn(w, 1.0, b.sums)
    at = state * (columns + head.nodes)
    for column in range(columns):
        b.rewards[at + column], b.sums[column] = b.sums[column], 0.0
    for node in range(head.nodes):
        b.rewards[at + columns + node] = TRUE - w.nodes[node].truth


@helper
def _write_clocks(w: World, first: int, end: int, words: Any, at: int) -> int:
    for number in range(first, end):
        clock = w.clocks[number]
        if clock.begun:
            words[at], words[at + 1] = clock.activity, clock.begun
            words[at + 2] = _advances(w, clock)
            at += 3
    return at


@helper
def _advances(w: World, clock: Any) -> Any:
    return clock.running and (w.head[0].live or int(w.activities[clock.activity].kind != LIFE_END))


@helper
def _list_triggers(w: World, s: Scratch, triggers: Any, jobs: int) -> int:
    """Those of the units with no job, of the jobs in their order, and of the plant as a whole."""
    head, at, job = w.head[0], 0, first_to_choose_from(w)
    while job != NONE:
        at, job = _add(triggers, at, DECISION, job, NONE), w.units[job].after
    if at:
        return at
    for index in range(head.groups):
        for number in range(w.groups[index].units_from, w.groups[index].units_to):
            if w.units[number].stage == NONE:
                at = _unit_triggers(w, number, triggers, at)
    for place in range(jobs):
        at = _unit_triggers(w, s.order[place], triggers, at)
    for number in range(s.shape[2] if head.live else 0):
        working = 0
        for place in range(w.causes[number].modes_from, w.causes[number].modes_to):
            group = w.groups[w.modes[w.lists[place]].group]
            working += group.running + group.starting + group.idle
        if working:
            at = _add(triggers, at, COMMON_CAUSE, number, w.causes[number].choice)
    for number in range(s.shape[0]):
        if w.clocks[number].running:
            at = _add(triggers, at, CLOCK, number, NONE)
    return at


@subroutine
def _unit_triggers(w: World, number: int, triggers: Any, at: int) -> int:
    unit = w.units[number]
    mode, clocks = w.modes[unit.fault], FIRST_LIFE + w.groups[unit.group].lives
    if unit.role < OUT and w.head[0].live:
        for row in range(mode.hazards_from, mode.hazards_to):
            if unit.role == RUNNING or w.choices[row].hits_idle:
                at = _add(triggers, at, HAZARD, number, row)
    for turn in range(clocks):  # the lives first
        clock = unit.clock + (turn + FIRST_LIFE) % clocks
        if _advances(w, w.clocks[clock]):
            at = _add(triggers, at, CLOCK, clock, NONE)
    return at


@helper
def _add(triggers: Any, at: int, kind: int, subject: int, row: int) -> int:
    triggers[at], triggers[at + 1], triggers[at + 2] = kind, subject, row
    return at + 3


@helper
def _follow(w: World, s: Scratch, b: Buffers, trigger: int, transition: int) -> None:
    """Make one transition happen by the script, and write its event and its target."""
    kind, subject, row = b.triggers[trigger], b.triggers[trigger + 1], b.triggers[trigger + 2]
    words, at = b.events, b.event_ends[transition]
    words[at], words[at + 1], words[at + 2], words[at + 3] = kind, row, 0, 1
    if kind == CLOCK:
        clock = w.clocks[subject]
        words[at + 1], words[at + 2] = clock.activity, clock.begun
        words[at + 3] = 1 if clock.owner == NONE else w.units[clock.owner].count
        clock_ends(w, subject)
    elif kind == HAZARD:
        words[at + 2], words[at + 3] = int(w.units[subject].role != RUNNING), w.units[subject].count
        unit_fails(w, subject, w.choices[row].target)
    elif kind == COMMON_CAUSE:
        common_cause(w, subject)
    else:
        begin_job(w, split(w, subject, 1, True))
    settle(w)
    if kind != DECISION:
        reopen_choices(w)
    at += 4
    for fork in range(0, w.head[0].forks * FORK_SIZE, FORK_SIZE):
        if w.script[fork + FIRST_CHOICE] == NONE:
            words[at], words[at + 1] = w.script[fork + ALIKE], w.script[fork + WAYS]
        else:
            words[at], words[at + 1] = w.script[fork + FIRST_CHOICE] + w.script[fork + WAY], 0
        at += 2
    words[at] = END
    while w.head[0].counted != NONE:
        words[at + 1], words[at + 2] = next_counted(w)
        at += 2
    words[at + 1] = END
    b.event_ends[transition + 1] = begin_clocks(w, s, words, at + 2)
    b.target_ends[transition + 1] = write_key(w, s, b.targets, b.target_ends[transition])


@helper
def _next_script(w: World) -> bool:
    """Go on to the next way through the forks, as an odometer counts, if there is one."""
    for fork in range((w.head[0].forks - 1) * FORK_SIZE, -1, -FORK_SIZE):
        w.script[fork + WAY] += w.script[fork + ALIKE]
        if w.script[fork + WAY] < w.script[fork + WAYS]:
            return True
        w.script[fork + WAY] = 0
    return False

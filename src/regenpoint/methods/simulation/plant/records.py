"""A plant and its present state, as tables of records that compiled code can read and change.

A field called ``x_from`` comes with ``x_to``: together they are a range of rows of another table,
or of ``World.lists``. A field called ``x_at`` is where an area of ``lists`` or ``numbers`` starts.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

NONE = -1
NOT_BEGUN = -1.0
RUNNING, STARTING, IDLE, OUT, RETURNING = range(5)  # a unit's role; the first three are working
AWAY, TRAVELLING, ON_SITE = range(3)
STAGE_END, START_END, ARRIVAL, TIMER, LIFE_END = range(5)  # kinds of clock, in the order of ties
FCFS, LCFS, CRITICAL_FIRST, BY_RANK = range(4)
FINISH, RESUME, REDO = range(3)
# Five conditions on a group share a word, so that one addition counts them all at a gate: it has
# its need of working units; with the paused ones; of units not paused; it delivers; and in full.
# A gate's counts start just so far below a carry that the carry says whether the gate holds.
CARRY = 11
ENOUGH, UNFAILED, UNPAUSED, DELIVERS, FULL = (1 << (CARRY + 1) * place for place in range(5))
ALL_CONDITIONS = ENOUGH | UNFAILED | UNPAUSED | DELIVERS | FULL
# Columns of the counters: the statuses come first among times.
CAPACITY_COLUMN, FIRST_BUSY_COLUMN = 4, 5
FAILURE_COLUMN, STOPPAGE_COLUMN = 0, 1


def _record(whole: str, real: str = "") -> np.dtype[Any]:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields, align=True)


RECORDS = {
    "head": _record(
        "status scanned faults stamp returning word always_live can_renew leaves units groups "
        "gates active active_at touched touched_at unsettled unsettled_at called called_at "
        "critical_from critical_to drawn_at busy_at busy_terms favours races_lost "
        "most_races focus depth needed",
        "weight gentle_odds burst_odds overload_odds overload",
    ),
    "units": _record("group role fault stage stamp in_progress queue_place clock touched"),
    "groups": _record(
        "need units_from units_to main family sound maintenance switchover common_cause ages_idle "
        "modes_from modes_to lives uses_from uses_to members_from members_to "
        "depth alliance allies_from allies_to "
        "start_law start_cause running starting idle paused limping short truth unsettled blamed",
        "switch_failure capacity",
    ),
    # Besides the plant's own modes, each group has one for its sound units.
    "modes": _record(
        "hazards_from hazards_to sound partial keeps_working hidden online stage crew rank cause",
        "running_rate idle_rate capacity",
    ),
    "stages": _record("needs_crew exits_from busy_from busy_to"),
    # Where a stage or a hazard leads, with the cumulative probability for a running or idle unit.
    "choices": _record("target column", "running idle"),
    "crews": _record(
        "size order preempt clock column busy_from busy_to queue_at open busy site called"
    ),
    "gates": _record("parent least inputs_from inputs_to counts truth blamed", "capacity"),
    # A unit has one for its job, one for its start and one for each life. A timer keeps its
    # groups in ``lists``, and ``mode`` says whether it maintains them.
    "clocks": _record("kind law owner mode groups_from groups_to column place", "left slack"),
    "lists": np.dtype("i8"),
    "numbers": np.dtype("f8"),  # a tree of partial sums of the rates, then the busy terms
}


class World(NamedTuple):
    head: Any
    units: Any
    groups: Any
    modes: Any
    stages: Any
    choices: Any
    crews: Any
    gates: Any
    clocks: Any
    lists: Any
    numbers: Any

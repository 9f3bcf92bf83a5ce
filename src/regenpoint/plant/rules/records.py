"""A plant and its present state, as tables of records.

A field ``x_from`` comes with ``x_to``: together they are a range of rows of another table, or of
``World.lists``. A field ``next_x`` links its record into a list that starts at ``head.x``.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

NONE = -1
UNLISTED = -2  # in a field next_x
RUNNING, STARTING, IDLE, OUT, RETURNING = range(5)  # a unit's role; the first three are working
# Bits of ``unit.marks``: about to get a job; has a fault that its test will find; was due for
# maintenance when it failed; and, for an order of a spare part, placed.
DUE, FOUND, OVERDUE, PLACED = 1, 2, 4, 8
AWAY, TRAVELLING, ON_SITE = range(3)
# Kinds of activity, in the order of ties. The last four run all the time.
STAGE_END, START_END, TEST_END, ARRIVAL, RESERVE_END, STOP_END = range(6)
TURNAROUND, SHIFT, TIMER, LIFE_END = range(6, 10)
AT_ONCE = 0  # the queue of the jobs whose stage takes no time
# A unit's clocks, counted from ``unit.clock``. One for each of its lives follows.
JOB_CLOCK, START_CLOCK, FIRST_LIFE = range(3)  # the second times a start or a test
# The truth of a group or a gate is five bits: it has its need of working units; it would have it
# with the units stopped on purpose; it would were only those out; it delivers; and in full.
ENOUGH, UNFAILED, UNPAUSED, DELIVERS, FULL = 1, 2, 4, 8, 16
TRUE = 31


class World(NamedTuple):
    # What changes:
    head: Any
    units: Any
    clocks: Any
    groups: Any
    nodes: Any
    crews: Any
    queues: Any
    levels: Any
    tallies: Any
    work: Any
    # What does not:
    modes: Any
    stages: Any
    activities: Any
    choices: Any
    causes: Any
    timers: Any
    stocks: Any
    steps: Any
    demands: Any
    unions: Any
    patterns: Any
    lists: Any
    # The lister's way through the forks of one transition:
    script: Any


CHANGING = World._fields[: World._fields.index("modes")]


class Fields(NamedTuple):
    """The names of a record's fields. Numbers start at 0, and references at ``NONE``."""

    whole: str
    references: str = ""
    real: str = ""

    def defaults(self) -> dict[str, float]:
        references = {
            n: UNLISTED if n.startswith("next_") else NONE for n in self.references.split()
        }
        whole, real = dict.fromkeys(self.whole.split(), 0), dict.fromkeys(self.real.split(), 0.0)
        return {**whole, **references, **real}

    def array(self, rows: Iterable[Mapping[str, float]]) -> Any:
        fields = self.defaults()
        kinds = [(name, type(value)) for name, value in fields.items()]
        values = [tuple({**fields, **row}.values()) for row in rows]
        return np.array(values, np.dtype(kinds, align=True))


RECORDS = {
    "head": Fields(
        "status live always_live faults running stamp word scripted forks scanned groups nodes top "
        "crews critical_from critical_to has_capacity riding unions pattern patterns demands",
        "touched changed unsettled reported called counted levels false "
        "restart restart_cause turnaround turnaround_cause delivers output_column shortfall_column "
        "delivery_column band_column gain_column",
        "new_delivery",
    ),
    # A record stands for ``count`` identical units, which in the simulator is always one.
    "units": Fields(
        "group count role fault in_progress marks turn stamp clock",
        "stage test before after next_touched",
    ),
    # The drivers set ``begun``. Clocks that belong to no unit come first, and keep a ``phase``. A
    # life that begins again keeps the share ``kept`` of its age.
    "clocks": Fields("running begun phase", "activity owner next_changed", "kept"),
    # After the plant's own groups, each stock has one whose units are its orders.
    "groups": Fields(
        "size need units_from units_to room sound lives ages_idle can_be_idle keeps_ages by_age "
        "staggered has_output running starting idle returning paused limping",
        "node main maintenance switchover start start_choice start_cause test_cause returned",
        "output",
    ),
    # Groups and gates, each after those that it depends on. A gate counts the inputs that lack
    # each bit of the truth, and can do without ``spare`` of them.
    "nodes": Fields(
        "kind truth own_truth settled_truth spare inputs_from inputs_to uses_from uses_to "
        "links_from links_to vertices steps_from steps_to is_reported levels_from levels_to digit "
        "blamed short failed paused undelivered reduced",
        "group reserve tally next_unsettled next_reported next_false",
        "capacity delivery",
    ),
    "crews": Fields("size order preempt waiting working clock tally", "shift next_called"),
    "queues": Fields("size", "first crew"),
    "levels": Fields("value", "next_levels"),
    "tallies": Fields("value", "next_counted"),
    "work": Fields("truth", real="value"),  # for the vertices of a network, or a formula's stack
    # Besides the plant's own modes, each group has one for its sound units.
    "modes": Fields(
        "group hazards_from hazards_to sound partial keeps_working hidden online instant shuffled "
        "renews_unit line rank cause",
        "stage stock backorder",
        "running_rate idle_rate capacity kept",
    ),
    "stages": Fields(
        "needs_crew rank exits_from exits_to ordered_waiting ordered_working",
        "activity crew waiting working stock",
    ),
    "activities": Fields(
        "kind rank clocked ages on_duty levels_from levels_to", "subject following"
    ),
    # Where a fork or a hazard leads, with the cumulative probability for a running or idle unit.
    "choices": Fields("hits_idle", "target tally", "running idle"),
    "causes": Fields("choice modes_from modes_to", real="rate"),
    "timers": Fields(
        "maintains at_time_0 turns clock groups_from groups_to modes_from modes_to tally",
        "finds first_test",
    ),
    "stocks": Fields("size group stage orders backorders tally"),
    "steps": Fields("operation operand", real="number"),
    "demands": Fields("", real="level below"),  # ascending, each with the sum of those before it
    "unions": Fields("statuses stocks_from stocks_to column"),
    "patterns": Fields("after", "before level tally"),
}


class Record:
    """A record as a Python object."""

    def __init__(self, fields: Mapping[str, float]) -> None:
        self.__dict__.update(fields)


def as_arrays(world: World) -> tuple[Any, World]:
    """The same tables for compiled code, and the one block of memory of those that change."""
    tables = {
        name: RECORDS[name].array(map(vars, rows)) if name in RECORDS else np.array(rows, np.int64)
        for name, rows in world._asdict().items()
    }
    memory = np.concatenate([tables[name].view(np.int64) for name in CHANGING])
    return memory, viewing(memory, World(**tables), CHANGING)


def viewing(memory: Any, tables: Any, names: Sequence[str]) -> Any:
    """A named tuple of tables, with these of them replaced by views of a block of memory."""
    views, start = {}, 0
    for name in names:
        table = getattr(tables, name)
        views[name] = memory[start : start + table.nbytes // 8].view(table.dtype)
        start += table.nbytes // 8
    return tables._replace(**views)

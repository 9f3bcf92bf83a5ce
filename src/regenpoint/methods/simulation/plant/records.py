"""What the simulator keeps beside the plant's own tables: when clocks end, and the rates."""

from __future__ import annotations

from typing import Any, NamedTuple

from regenpoint.plant.rules.records import Fields

CALENDAR_TIME, RUNNING_TIME = range(2)  # the axes; lives age only while things can fail


class Schedule(NamedTuple):
    # What changes:
    run: Any
    axes: Any
    times: Any  # one for each clock
    heap: Any
    tree: Any  # partial sums of the constant rates. Its leaves are the units, then common causes
    watches: Any  # groups whose failure would stop the plant during a long job
    # What does not:
    aims: Any  # one for each group
    allies: Any  # lists of leaves, and of groups
    costs: Any  # one for each group
    laws: Any  # one for each activity
    hazards: Any  # the tables of the lives' cumulative hazards
    # What a call adds up:
    controls: Any


CHANGING = Schedule._fields[: Schedule._fields.index("aims")]
RECORDS = {
    "run": Fields(
        "leaves units can_renew retries has_atoms biased races_lost most_races "
        "focus depth needed watched",
        "long_job failed_unit",
        "weight gentle_odds burst_odds overload_odds overload downtime_rate stop_rate",
    ),
    # Each axis has a binary heap of the clocks that run, in the rows of ``heap`` from ``first``.
    "axes": Fields("first size age", real="now"),
    "times": Fields("stream drawn drawn_in axis", "place", "left duration delay age"),
    "heap": Fields("rank clock", real="due"),
    "watches": Fields("group", real="left"),
    "aims": Fields("depth alliance allies_from allies_to"),
    "costs": Fields("exposed_from exposed_to", real="downtime stops"),  # of one failure
    # A life that can be cut short has a ``rate``, which is one over its mean.
    "laws": Fields("group table knots", real="mean stop_rate downtime long rate"),
}

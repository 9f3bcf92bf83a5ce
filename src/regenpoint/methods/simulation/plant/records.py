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
    # What does not:
    aims: Any  # one for each group
    allies: Any


CHANGING = Schedule._fields[: Schedule._fields.index("aims")]
RECORDS = {
    "run": Fields(
        "leaves units can_renew biased races_lost most_races focus depth needed",
        real="weight gentle_odds burst_odds overload_odds overload",
    ),
    # Each axis has a binary heap of the clocks that run, in the rows of ``heap`` from ``first``.
    "axes": Fields("first size age", real="now"),
    "times": Fields("stream drawn drawn_in axis", "place", "left duration delay"),
    "heap": Fields("rank clock", real="due"),
    "aims": Fields("depth alliance allies_from allies_to"),
}

"""The parts of a plant. They refer to one another by their positions in the plant's tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Final, Literal

from regenpoint.model.expressions import ONE, Expression, Number
from regenpoint.model.laws import Law
from regenpoint.model.plant.gates import Gate as Gate

ZERO = Number(0.0)
AT_TIME_0 = Law("deterministic", (("value", ZERO),))
DONE = -1  # where a stage leads when the job is over
UNIT: Final = "unit"  # what a repair renews by default: every life of its unit

# The kinds of mode. Each but the first is also the key that makes such a mode, and its name.
FAILURE, COMMON_CAUSE, SWITCHOVER, MAINTENANCE = (
    "failure",
    "common_cause",
    "switchover",
    "maintenance",
)
RESTART, TURNAROUND = "restart", "turnaround"  # the causes of downtime that are no equipment


@dataclass(frozen=True)
class Stage:
    """One step of a job. ``then`` has the stages that can follow, each with its probability."""

    name: str
    law: Law | None  # None if it takes no time, and then it needs no crew
    needs_crew: bool = True
    then: tuple[tuple[int, Expression], ...] = ((DONE, ONE),)


@dataclass(frozen=True)
class Mode:
    """A reason for a unit to need work, and that work.

    It occurs at ``rate``, or at the end of a ``life`` that is not exponential. With neither, only
    a worsening, a failed start, a timer or a ``CommonCause`` leads to it.
    """

    name: str
    group: int
    label: str  # "pump.seal", or "pump" if the file gives the mode no name
    stages: tuple[Stage, ...]  # a job starts at the first; none if the fault is never repaired
    kind: str = FAILURE
    rate: Expression | None = None
    life: Law | None = None
    hidden: bool = False
    capacity: Expression | None = None  # of the unit, after a partial failure
    online: bool = False
    worsens: tuple[tuple[int, Expression], ...] = ()  # a mode and a rate
    crew: int | None = None  # None if every job starts at once
    rank: int = 0  # the place in its crew's list of priorities, if there is one
    renews: Literal["unit"] | Expression = UNIT  # or the share of its own age that is taken off
    renews_by_default: bool = field(default=True, compare=False)  # only a warning asks
    stock: int | None = None  # from which its job takes a part

    @property
    def takes_time(self) -> bool:
        """Whether it has a job that is not over at once. Only such a mode has a crew."""
        return any(stage.law is not None for stage in self.stages)

    @property
    def keeps_age(self) -> bool:
        """Whether its life goes on after a repair from an age that need not be 0."""
        return self.life is not None and self.renews not in (UNIT, ONE)

    @property
    def keeps_working(self) -> bool:
        """Whether a unit goes on working in this mode, at least until its job begins."""
        return self.capacity is not None or self.kind == MAINTENANCE


@dataclass(frozen=True)
class Named:
    """In a copy of a sub-plant, ``name`` is "train.2.pump" and ``shared_name`` "train.pump"."""

    name: str
    shared_name: str | None = field(default=None, kw_only=True)

    @property
    def names(self) -> tuple[str, ...]:
        """The names by which measures find it. Results use the last."""
        return (self.name,) if self.shared_name is None else (self.name, self.shared_name)


@dataclass(frozen=True)
class Group(Named):
    units: int
    need: int
    modes: tuple[int, ...]
    standby: Expression = ZERO
    ages_idle: bool = False  # whether a life runs while its unit is idle
    backs_up: Gate | int | None = None
    switch_time: Law | None = None
    switch_failure: Expression | None = None  # a probability
    output: float | None = None  # of one running unit

    @property
    def can_be_idle(self) -> bool:
        return self.units > self.need or self.backs_up is not None


def new_delivery(delivers: Gate, groups: Sequence[Group]) -> float:
    """What a plant delivers with nothing failed, and so with every backup idle."""

    def delivery(part: Gate | int) -> float:
        if isinstance(part, Gate) or (output := groups[part].output) is None:
            return 1.0
        return output * groups[part].need if groups[part].backs_up is None else 0.0

    return delivers.delivery([delivery(part) for part in delivers.inputs])


def watched(part: Gate | int, groups: Sequence[Group]) -> tuple[Gate | int, ...]:
    """The inputs of a gate, or what a group backs up."""
    if isinstance(part, Gate):
        return part.inputs
    main = groups[part].backs_up
    return () if main is None else (main,)


@dataclass(frozen=True)
class Crew(Named):
    """``shifts`` are the starts and ends of its duty within each ``period``, a day or a week.

    They are sorted and do not touch, except that one may end at ``period`` and another start at 0.
    """

    size: int = 1
    order: str = "fcfs"  # or lcfs, critical_first, or list: by the ranks of the modes
    preempt: str = "none"  # or resume, restart
    arrival: Law | None = None
    shifts: tuple[tuple[float, float], ...] = ()  # none if it is always on duty
    period: float | None = None


@dataclass(frozen=True)
class Stock(Named):
    """Spare parts. Each one that is used is ordered again at once."""

    size: int
    lead_time: Law


@dataclass(frozen=True)
class CommonCause(Named):
    """Fails every working unit of several groups. Each has one of ``modes``, with no rate."""

    rate: Expression
    modes: tuple[int, ...]


@dataclass(frozen=True)
class Timer:
    """Tests these groups, or calls them in for maintenance, again and again by the calendar."""

    law: Law
    groups: tuple[int, ...]
    maintains: bool
    modes: tuple[int, ...] = ()  # the hidden modes that it looks for
    first_at: Law | None = None  # None for one interval. It may be ``AT_TIME_0``
    stagger: bool = False  # whether the units of each group are tested in turn
    finds: Expression | None = None  # the chance to find a fault; None if it misses nothing
    time: Law | None = None  # for which a test takes a unit out


@dataclass(frozen=True)
class Turnaround:
    """A stop of the whole plant by the calendar, which renews everything."""

    every: Law
    time: Law

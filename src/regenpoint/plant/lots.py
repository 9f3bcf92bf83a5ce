"""What a state of a plant is made of.

A *lot* is a number of units that nothing tells apart. A state is a tuple of *places*, each a tuple
of lots: first a *pool* for each group, with its units that have no job, then a *queue* for each
crew, with its jobs from the oldest on. Each lot exists once, so states hash and compare quickly,
and what follows from a lot alone is worked out once.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from regenpoint.model.plant.parts import FAILURE, MAINTENANCE
from regenpoint.plant.layout import NONE, Layout

RUNNING, STARTING, IDLE, RETURNING, OUT = range(5)


class Unit(NamedTuple):
    """All that the future of one unit depends on. A clock is ``NONE`` until it has begun."""

    group: int
    role: int
    fault: int = NONE  # a mode
    stage: int = NONE  # of its job, if it has one
    active: bool = False  # whether that job is in progress
    job_clock: int = NONE
    start_clock: int = NONE
    lives: tuple[int, ...] = ()  # a clock for each of its group's modes that has a life


class Lots:
    """Makes each lot once."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.made: dict[tuple[Unit, int], Lot] = {}

    def of(self, unit: Unit, count: int = 1) -> Lot:
        lot = self.made.get((unit, count))
        if lot is None:
            lot = self.made[unit, count] = Lot(self, unit, count, len(self.made))
        return lot

    def new(self, group: int, role: int, count: int = 1) -> Lot:
        lives = (NONE,) * len(self.layout.life_modes[group])
        return self.of(Unit(group, role, lives=lives), count)


class Lot:
    def __init__(self, lots: Lots, unit: Unit, count: int, number: int) -> None:
        self.lots, self.layout = lots, lots.layout
        self.unit, self.count, self.number = unit, count, number
        self.group, self.role, self.fault, self.stage, self.active = unit[:5]
        self.has_job = self.stage != NONE
        self.place = self.layout.queue_of[self.fault] if self.has_job else self.group
        self.is_open = (
            self.has_job and self.layout.plant.modes[self.fault].stages[self.stage].needs_crew
        )
        self._changed: dict[object, Lot] = {}

    def but(self, **changes: Any) -> Lot:
        key = tuple(changes.items())
        if key not in self._changed:
            self._changed[key] = self.lots.of(self.unit._replace(**changes), self.count)
        return self._changed[key]

    def times(self, count: int) -> Lot:
        if count not in self._changed:
            self._changed[count] = self.lots.of(self.unit, count)
        return self._changed[count]

    def part(self, count: int) -> Place:
        return (self.times(count),) if count else ()

    @cached_property
    def one(self) -> Lot:
        return self.times(1)

    @cached_property
    def rest(self) -> Place:
        """What is left when one unit is taken."""
        return self.part(self.count - 1)

    @cached_property
    def rank(self) -> int:
        return self.layout.plant.modes[self.fault].rank

    @cached_property
    def keeps_position(self) -> bool:
        """Whether the age of this job can still matter."""
        return self.has_job and self.layout.age_matters(self.fault, self.stage, self.active)

    @cached_property
    def sort_key(self) -> tuple[int, int]:
        """A stable sort by this puts a place in the one order that stands for all its equals."""
        return (self.rank, 0) if self.keeps_position else (-1, self.one.number)

    def is_exposed_to(self, mode: int) -> bool:
        """Whether a mode of its group can strike this unit, now or once it runs."""
        modes = self.layout.plant.modes
        if self.role == OUT or modes[mode].kind not in (FAILURE, MAINTENANCE):
            return False
        if self.fault == NONE:
            return True
        partial = modes[self.fault].capacity is not None
        return modes[mode].kind == FAILURE and not (partial and modes[mode].capacity is not None)

    def ages_towards(self, mode: int) -> bool:
        plant = self.layout.plant
        when_idle = plant.groups[self.group].ages_idle and plant.modes[mode].kind == FAILURE
        return self.is_exposed_to(mode) and (self.role == RUNNING or when_idle)

    def struck(self, mode: int) -> Lot:
        """These units just after a mode strikes them."""
        key = ("struck", mode)
        if key not in self._changed:
            struck = self.layout.plant.modes[mode]
            lot = self.but(fault=mode, stage=NONE, active=False, job_clock=NONE)
            if struck.keeps_working:
                lives = zip(self.layout.life_modes[self.group], self.unit.lives, strict=True)
                lot = lot.but(lives=tuple(c if lot.is_exposed_to(m) else NONE for m, c in lives))
            else:
                lot = lot.in_role(OUT)
            is_found = struck.stages and (self.has_job or not struck.hidden)
            self._changed[key] = lot.at_stage(0) if is_found else lot
        return self._changed[key]

    def in_role(self, role: int) -> Lot:
        lives = (NONE,) * len(self.unit.lives) if role == OUT else self.unit.lives
        return self.but(role=role, start_clock=NONE, lives=lives)

    def at_stage(self, stage: int) -> Lot:
        """A job keeps its crew member from one stage to the next, and needs none to wait."""
        needs_crew = self.layout.plant.modes[self.fault].stages[stage].needs_crew
        active = not needs_crew or (self.is_open and self.active)
        return self.but(stage=stage, active=active, job_clock=NONE)

    @cached_property
    def repaired(self) -> Lot:
        returning = RETURNING if self.layout.plant.groups[self.group].can_be_idle else RUNNING
        lot = self.lots.new(self.group, returning if self.role == OUT else self.role)
        return lot.but(start_clock=self.unit.start_clock)

    @cached_property
    def begun(self) -> Lot:
        """These jobs in progress, with their units stopped unless the work is done on line."""
        online = self.layout.plant.modes[self.fault].online
        return (self if online else self.in_role(OUT)).but(active=True)

    @cached_property
    def clocks(self) -> tuple[int, ...]:
        """Those that one of these units holds, running or not."""
        held = (self.unit.job_clock, self.unit.start_clock, *self.unit.lives)
        return tuple(clock for clock in held if clock != NONE)

    @cached_property
    def lacks(self) -> tuple[str, int, int] | None:
        """A clock that should begin: its field, its position among the lives, and its activity."""
        layout, unit = self.layout, self.unit
        if self.active and unit.job_clock == NONE:
            activity = layout.stage_activity[self.fault][self.stage]
            if layout.is_clocked[activity]:
                return "job_clock", 0, activity
        if self.role == STARTING and unit.start_clock == NONE:
            activity = layout.start_activity[self.group]
            if layout.is_clocked[activity]:
                return "start_clock", 0, activity
        for position, mode in enumerate(layout.life_modes[self.group]):
            if unit.lives[position] == NONE and self.ages_towards(mode):
                return "lives", position, layout.life_activity[mode]
        return None

    def given(self, clock: int) -> Lot:
        """One of these units, with the clock that it lacks."""
        assert self.lacks is not None
        field, position, _ = self.lacks
        if field != "lives":
            return self.one.but(**{field: clock})
        lives = self.unit.lives
        return self.one.but(lives=(*lives[:position], clock, *lives[position + 1 :]))


Place: TypeAlias = tuple[Lot, ...]
State: TypeAlias = tuple[Place, ...]


def in_order(place: Place) -> Place:
    """The place with all history that cannot matter removed, and equal neighbours joined."""
    if len(place) < 2:
        return place
    joined: list[Lot] = []
    last = None
    for lot in sorted(place, key=lambda lot: lot.sort_key):
        if lot.one is last:
            joined[-1] = last.times(joined[-1].count + lot.count)
        else:
            joined.append(lot)
            last = lot.one
    return tuple(joined)

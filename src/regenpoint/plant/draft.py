"""One transition in the making: an event changes a state, and the plant then settles."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter, methodcaller
from typing import TypeAlias

from regenpoint.model.plant.parts import DONE, MAINTENANCE, SWITCHOVER
from regenpoint.plant.dispatch import assign_jobs
from regenpoint.plant.layout import NONE, SLOTS, Layout
from regenpoint.plant.lots import (
    IDLE,
    OUT,
    RETURNING,
    RUNNING,
    STARTING,
    Lot,
    State,
    in_order,
)

# A probability: ("share", n, among), or ("fails", group, 0) or ("starts", group, 0) for a start.
Chance: TypeAlias = tuple[str, int, int]
Spot: TypeAlias = tuple[int, int]  # a place, and a position in it
OFF_SITE, TRAVELLING, ON_SITE = range(3)
_IS_OPEN = attrgetter("is_open")


class Draft:
    """Where chance decides, ``script`` says which way to go; past its end the first is taken.

    ``forks`` records how many ways there were, so that a caller can try them all in turn.
    """

    def __init__(
        self, layout: Layout, source: State, working: Sequence[int], script: Sequence[int]
    ) -> None:
        self.layout, self.source, self.script = layout, source, script
        self.places = list(source)
        self.working = list(working)
        self.forks: tuple[int, ...] = ()
        self.chances: tuple[Chance, ...] = ()
        self.called: tuple[int, ...] = ()  # the crews called out
        self.begun: tuple[int, ...] = ()  # the clocks that start afresh
        self._changed: set[int] = set()
        self._unsettled_groups: set[int] = set()
        self._unsettled_queues: set[int] = set()
        self._whereabouts: dict[int, int] = {}

    def strike(self, place: int, position: int, mode: int) -> None:
        self._add(self._take(place, position).struck(mode))

    def strike_all(self, group: int, mode: int) -> None:
        for place, position in reversed(self._find(group, lambda lot: lot.role != OUT)):
            self._add(self._take(place, position, every=True).struck(mode))

    def end_stage(self, place: int, position: int, then: int) -> None:
        if then == DONE:
            self._add(self._take(place, position).repaired)
        else:
            self._alter(place, position, self.places[place][position].one.at_stage(then))
            self._unsettled_queues.add(place)

    def end_start(self, place: int, position: int, _: int = 0) -> None:
        lot = self.places[place][position]
        if self.layout.plant.groups[lot.group].switch_failure is not None:
            chances = (("starts", lot.group, 0), ("fails", lot.group, 0))
            if self._choose(chances):
                mode = self.layout.plant.mode_of_kind(lot.group, SWITCHOVER)
                assert mode is not None
                self.strike(place, position, mode)
                return
        self._alter(place, position, lot.one.in_role(RUNNING))

    def arrive(self, queue: int) -> None:
        self._whereabouts[queue] = ON_SITE
        self._unsettled_queues.add(queue)

    def ring(self, timer: int) -> None:
        plant = self.layout.plant
        for group in plant.timers[timer].groups:
            pool = self.places[group]
            for mode in sorted({lot.fault for lot in pool if lot.fault != NONE}):
                if plant.modes[mode].stages:
                    self._open_jobs(group, mode, None, lambda lot: lot.at_stage(0))
            if plant.timers[timer].maintains and pool:
                due = methodcaller("struck", plant.mode_of_kind(group, MAINTENANCE))
                for role in (IDLE, STARTING, RUNNING):
                    self._open_jobs(group, NONE, role, due)

    def _open_jobs(
        self, group: int, fault: int, role: int | None, opened: Callable[[Lot], Lot]
    ) -> None:
        """Open a job for each such unit of a pool, in random order."""
        while spots := [
            (group, position)
            for position, lot in enumerate(self.places[group])
            if lot.fault == fault and role in (None, lot.role)
        ]:
            first = opened(self.places[group][spots[0][1]])
            any_order = len(spots) == 1 or not first.keeps_position
            spot = spots[0] if any_order else self._pick(spots)
            self._add(opened(self._take(*spot, every=any_order)))

    def settle(self) -> State:
        """Call spares and assign jobs until nothing more changes."""
        groups, queues = self._unsettled_groups, self._unsettled_queues
        while groups or queues:
            while groups:
                group = min(groups, key=self.layout.call_rank.__getitem__)
                self._assign_roles(group)
                groups.discard(group)
            waiting, working = sorted(queues), self.working[:]
            queues.clear()
            for queue in waiting:
                self._assign_jobs(queue, working)
        return self.finish(self._changed)

    def finish(self, changed: Iterable[int]) -> State:
        places = self.places
        for place in sorted(changed):
            places[place] = in_order(places[place])
            for lot in places[place]:
                if lot.lacks:
                    self._begin_clocks(place)
                    break
        return tuple(places)

    def _assign_roles(self, number: int) -> None:
        groups = self.layout.plant.groups
        group, main = groups[number], groups[number].backs_up
        if main is not None and self.working[main] >= groups[main].need:
            for place, position in self._find(number, lambda lot: lot.role not in (IDLE, OUT)):
                self._replace(place, position, (self.places[place][position].in_role(IDLE),))
            return
        counts = [0] * (OUT + 1)
        for place in self.layout.places_of[number]:
            for lot in self.places[place]:
                counts[lot.role] += lot.count * (lot.group == number)
        vacancies = group.need - counts[RUNNING] - counts[STARTING]
        if counts[RETURNING]:
            role = RUNNING if counts[RUNNING] < group.need else IDLE
            pool = self.places[number]  # the returning unit was added last
            self.places[number] = (*pool[:-1], pool[-1].in_role(role))
            vacancies -= role == RUNNING
        if vacancies < 0:
            place, position = self._pick(self._find(number, lambda lot: lot.role == STARTING))
            self._alter(place, position, self.places[place][position].one.in_role(IDLE))
        while vacancies > 0 and (idle := self._find(number, lambda lot: lot.role == IDLE)):
            sound = [(p, i) for p, i in idle if self.places[p][i].fault == NONE]
            place, position = self._pick(sound or idle)
            before = self.working[number]
            if group.switch_time is None:
                self.end_start(place, position)
            else:
                self._alter(place, position, self.places[place][position].one.in_role(STARTING))
            vacancies -= self.working[number] == before

    def _assign_jobs(self, queue: int, working: Sequence[int]) -> None:
        layout, jobs = self.layout, self.places[queue]
        number = queue - layout.first_queue
        where = self._whereabouts.get(queue)
        if where is None:
            where = whereabouts(self.source[queue])
        if not any(map(_IS_OPEN, jobs)):
            where = OFF_SITE
        elif where == OFF_SITE:
            self.called += (number,) if layout.plant.crews else ()
            arrival = layout.arrival_activity[number]
            where = ON_SITE if arrival == NONE else TRAVELLING
            self.begun += () if arrival == NONE else (arrival * SLOTS,)
        self._whereabouts[queue] = where
        if where == ON_SITE:
            crew = layout.crews[number]
            self.places[queue], stopped = assign_jobs(jobs, crew, layout.plant.groups, working)
            self._changed.add(queue)
            for lot in stopped:
                self._count(lot, -1)

    def _begin_clocks(self, place: int) -> None:
        """Give each activity that begins here the lowest slot that is free."""
        places = {place}.union(*(self.layout.places_of[lot.group] for lot in self.places[place]))
        held = {clock for p in places for lot in self.places[p] for clock in lot.clocks}
        pending, done = list(reversed(self.places[place])), []
        while pending:
            lot = pending.pop()
            if lot.lacks is None:
                done.append(lot)
                continue
            clock = lot.lacks[2] * SLOTS
            while clock in held:
                clock += 1
            held.add(clock)
            self.begun += (clock,)
            pending += (*lot.rest, lot.given(clock))
        self.places[place] = in_order(tuple(done))

    def _find(self, group: int, wanted: Callable[[Lot], bool]) -> list[Spot]:
        return [
            (place, position)
            for place in self.layout.places_of[group]
            for position, lot in enumerate(self.places[place])
            if lot.group == group and wanted(lot)
        ]

    def _pick(self, spots: Sequence[Spot]) -> Spot:
        """The lot of a unit drawn at random from all these."""
        if len(spots) == 1:
            return spots[0]
        counts = [self.places[place][position].count for place, position in spots]
        return spots[self._choose([("share", count, sum(counts)) for count in counts])]

    def _choose(self, chances: Sequence[Chance]) -> int:
        way = self.script[len(self.forks)] if len(self.forks) < len(self.script) else 0
        self.forks += (len(chances),)
        self.chances += (chances[way],)
        return way

    def _alter(self, place: int, position: int, altered: Lot) -> None:
        """Change one unit of a lot where it stands. In a queue it may be any of them."""
        lot = self.places[place][position]
        ahead = 0
        if lot.count > 1 and lot.keeps_position:
            ahead = self._choose([("share", 1, lot.count)] * lot.count)
        behind = lot.part(lot.count - ahead - 1)
        self._replace(place, position, (*lot.part(ahead), altered, *behind))

    def _take(self, place: int, position: int, every: bool = False) -> Lot:
        lot = self.places[place][position]
        self._replace(place, position, () if every else lot.rest)
        taken = lot if every else lot.one
        self._count(taken, -1)
        return taken

    def _add(self, lot: Lot) -> None:
        self.places[lot.place] += (lot,)
        self._changed.add(lot.place)
        self._count(lot, 1)

    def _replace(self, place: int, position: int, lots: tuple[Lot, ...]) -> None:
        old = self.places[place]
        self.places[place] = old[:position] + lots + old[position + 1 :]
        self._changed.add(place)

    def _count(self, lot: Lot, sign: int) -> None:
        group = lot.group
        if lot.role != OUT:
            self.working[group] += sign * lot.count
        self._unsettled_groups.update(self.layout.affected[group])
        self._unsettled_queues.update(self.layout.queues_of[group])


def whereabouts(queue: Sequence[Lot]) -> int:
    """Where a crew is in a settled state."""
    where = OFF_SITE
    for lot in queue:
        if lot.is_open:
            if lot.active:
                return ON_SITE
            where = TRAVELLING
    return where

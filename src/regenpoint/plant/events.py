"""What can happen to a lot, and the table of events that a plant's transitions share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from regenpoint.model.expressions import (
    ONE,
    Expression,
    Number,
    complement,
    product,
    quotient,
)
from regenpoint.model.plant.parts import COMMON_CAUSE, FAILURE, ZERO
from regenpoint.plant.draft import Chance, Draft
from regenpoint.plant.layout import NONE, SLOTS, Layout
from regenpoint.plant.lots import OUT, RUNNING, STARTING, Lot
from regenpoint.process.process import NO_CLOCK, Event


@dataclass(frozen=True, eq=False)
class Trigger:
    """What sets a transition off. Each of ``tallies`` has the names that count one happening."""

    weight: Expression
    clock: int = NONE
    activity: int = NONE
    tallies: tuple[frozenset[str], ...] = ()


class Move(NamedTuple):
    trigger: Trigger
    action: Callable[[Draft, int, int, int], None]  # also takes the lot's place and position
    argument: int


class Occurrence(NamedTuple):
    """All of a transition but its two ends."""

    trigger: Trigger
    chances: tuple[Chance, ...]
    restarts: tuple[int, ...]
    called: tuple[int, ...]


class Triggers:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.plant = layout, layout.plant
        plant = layout.plant
        self._made: dict[tuple[object, ...], Trigger] = {}
        self.common_causes = [
            (self._trigger(mode.rate), mode.group, number)
            for number, mode in enumerate(plant.modes)
            if mode.kind == COMMON_CAUSE and mode.rate is not None and mode.rate != ZERO
        ]
        self.timers = []
        for timer, activity in zip(plant.timers, layout.timer_activity, strict=True):
            tests = [frozenset([plant.test_name(g)]) for g in timer.groups if not timer.maintains]
            self.timers.append(self._completion(activity, activity * SLOTS, 1, ONE, tuple(tests)))
        self.arrivals = [
            (queue, self._completion(activity, activity * SLOTS, 1, ONE, ()))
            for queue, activity in enumerate(layout.arrival_activity, layout.first_queue)
            if activity != NONE
        ]

    def failures(self, lot: Lot) -> Iterator[Move]:
        """What strikes these units, unless the plant's stop protects them."""
        if lot.role == OUT:
            return
        plant, layout = self.plant, self.layout
        group = plant.groups[lot.group]
        share = ONE if lot.role == RUNNING else group.standby
        rates = [
            (mode, rate)
            for mode in group.modes
            if (rate := plant.modes[mode].rate) is not None
            and lot.is_exposed_to(mode)
            and (lot.role == RUNNING or plant.modes[mode].kind == FAILURE)
        ]
        for mode, rate in (*rates, *(() if lot.fault == NONE else plant.modes[lot.fault].worsens)):
            if ZERO not in (share, rate):
                weight = product(Number(float(lot.count)), share, rate)
                yield Move(self._trigger(weight), Draft.strike, mode)
        for mode, clock in zip(layout.life_modes[lot.group], lot.unit.lives, strict=True):
            if lot.ages_towards(mode):
                trigger = self._trigger(ONE, clock, layout.life_activity[mode])
                yield Move(trigger, Draft.strike, mode)

    def completions(self, lot: Lot) -> Iterator[Move]:
        """The ends of these units' jobs and starts."""
        plant, layout = self.plant, self.layout
        if lot.active:
            activity = layout.stage_activity[lot.fault][lot.stage]
            for then, share in plant.modes[lot.fault].stages[lot.stage].then:
                names = (plant.count_names(lot.fault, lot.stage, then),)
                if share != ZERO:
                    trigger = self._completion(
                        activity, lot.unit.job_clock, lot.count, share, names
                    )
                    yield Move(trigger, Draft.end_stage, then)
        if lot.role == STARTING:
            activity = layout.start_activity[lot.group]
            trigger = self._completion(activity, lot.unit.start_clock, lot.count, ONE, ())
            yield Move(trigger, Draft.end_start, 0)

    def _completion(
        self,
        activity: int,
        clock: int,
        count: int,
        share: Expression,
        tallies: tuple[frozenset[str], ...],
    ) -> Trigger:
        rate = self.layout.activities[activity].law.rate
        if rate is None or self.layout.is_clocked[activity]:
            return self._trigger(share, clock, activity, tallies)
        return self._trigger(product(Number(float(count)), rate, share), NONE, activity, tallies)

    def _trigger(
        self,
        weight: Expression,
        clock: int = NONE,
        activity: int = NONE,
        tallies: tuple[frozenset[str], ...] = (),
    ) -> Trigger:
        key = (weight, clock, activity, tallies)
        return self._made.setdefault(key, Trigger(*key))


def tallies_of(layout: Layout, occurrence: Occurrence) -> Sequence[frozenset[str]]:
    """For each thing that ``count(...)`` can count in an occurrence, the names that find it."""
    crews = layout.plant.crews
    call_outs = (frozenset([crews[crew].name]) for crew in occurrence.called)
    return [*occurrence.trigger.tallies, *call_outs]


def event_of(
    layout: Layout, occurrence: Occurrence, clocks: Mapping[int, int], fails: bool, stops: bool
) -> Event:
    """``clocks`` gives each clock's index in the process."""
    trigger = occurrence.trigger
    return Event(
        product(trigger.weight, *_probabilities(layout, occurrence.chances)),
        NO_CLOCK if trigger.clock == NONE else clocks[trigger.clock],
        frozenset(clocks[clock] for clock in occurrence.restarts if clock in clocks),
        frozenset().union(*tallies_of(layout, occurrence)),
        fails,
        stops,
        None if trigger.activity == NONE else layout.activity_name(trigger.activity, trigger.clock),
    )


def _probabilities(layout: Layout, chances: Sequence[Chance]) -> Iterator[Expression]:
    for kind, first, second in chances:
        if kind == "share":
            yield quotient(Number(float(first)), Number(float(second)))
        else:
            failure = layout.plant.groups[first].switch_failure or ZERO
            yield failure if kind == "fails" else complement(failure)

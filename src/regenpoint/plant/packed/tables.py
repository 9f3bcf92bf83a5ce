"""The small tables of events and clocks that the transitions and states of a packed plant index."""

from __future__ import annotations

import numpy as np

from regenpoint.model.expressions import ONE, Expression, Number, Term, product, total
from regenpoint.model.plant.parts import DONE, Group
from regenpoint.numerics.arrays import Ints
from regenpoint.plant.packed.packing import Move, Packing, View, repair_of
from regenpoint.process.process import FAILED, NO_CLOCK, UP, Clock, ClockSet, Event, crossing


class EventTables:
    """Events and clock sets are numbered as they are first met."""

    def __init__(self, packing: Packing) -> None:
        self._packing = packing
        self._plant = plant = packing.plant
        self.clocks = {
            index: Clock(plant.stage_label(index, 0), repair_of(mode))
            for index, mode in enumerate(plant.modes)
            if repair_of(mode).rate is None
        }
        self._clock_of = {mode: clock for clock, mode in enumerate(self.clocks)}
        self.clock_sets = {ClockSet(): 0}
        self.events: dict[Event, int] = {}
        self._known: dict[tuple[int, bool], Ints] = {}

    def busy_modes(self, term: Term) -> list[int]:
        modes = range(len(self._plant.modes))
        return [m for m in modes if not self._plant.busy_names(m, 0).isdisjoint(term.names)]

    def clock_sets_of(self, view: View) -> Ints:
        running = view.active[list(self.clocks)] > 0
        codes = np.zeros(running.shape[1], dtype=np.int64)
        for station in self._packing.stations:  # each runs one clock at most
            own = [self._clock_of[mode] for mode in station.modes if mode in self.clocks]
            codes = codes * (len(own) + 1) + np.arange(1, len(own) + 1) @ running[own]
        _, examples, kind = np.unique(codes, return_index=True, return_inverse=True)
        found = (ClockSet(tuple(np.flatnonzero(running[:, s]).tolist())) for s in examples)
        return np.array([self.clock_sets.setdefault(one, len(self.clock_sets)) for one in found])[
            kind
        ]

    def events_of(self, move: Move, working: Ints) -> Ints:
        """``working`` is 2 if the plant works before the move, plus 1 if it works after."""
        key = move.mode, move.repairs
        if key not in self._known:
            units = self._plant.groups[self._plant.modes[move.mode].group].units
            self._known[key] = np.full(16 * (units + 1), -1, dtype=np.int32)
        known = self._known[key]
        codes = np.multiply(move.number, 4, dtype=np.intp) + working
        events: Ints = known.take(codes)
        if events.min() < 0:
            for code in np.flatnonzero(np.bincount(codes[events < 0])).tolist():
                event = self._event(move, code)
                known[code] = self.events.setdefault(event, len(self.events))
            events = known.take(codes)
        return events

    def _event(self, move: Move, code: int) -> Event:
        plant, mode, number = self._plant, self._plant.modes[move.mode], code // 4
        fails, stops = crossing(UP if code & 2 else FAILED, UP if code & 1 else FAILED)
        clock = self._clock_of.get(move.mode, NO_CLOCK)
        if move.repairs:
            weight = product(Number(float(number)), repair_of(mode).rate or ONE)
            counts = plant.count_names(move.mode, 0, DONE)
            return Event(
                weight, clock, frozenset(), counts, fails, stops, plant.stage_label(move.mode, 0)
            )
        exposed = _exposed(plant.groups[mode.group], number // 4, resting=bool(number & 2))
        crew = None if mode.crew is None else plant.crews[mode.crew]
        counts = frozenset([crew.name] if crew and number & 1 else [])
        # The new job may push aside one of its own mode, whose clock would otherwise run on.
        displaces = crew and crew.order == "lcfs" and crew.preempt != "none" and clock != NO_CLOCK
        restarts = frozenset([clock] if displaces else [])
        return Event(product(exposed, mode.rate or ONE), NO_CLOCK, restarts, counts, fails, stops)


def _exposed(group: Group, working: int, resting: bool) -> Expression:
    """The working units of a group, with each idle one at its share of the failure rate."""
    running = 0 if resting else min(group.need, working)
    if running == working or group.standby == Number(0.0):
        return Number(float(running))
    return total(Number(float(running)), product(Number(float(working - running)), group.standby))

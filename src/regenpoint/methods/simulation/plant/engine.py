"""A plant at one point, laid out for the inner loop."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.methods.simulation.engine import (
    KEY,
    NO_TIMES,
    NOWHERE,
    OWN_CLOCKS,
    OWN_MARKS,
    Counters,
    Engine,
    Lane,
    Order,
    Outlook,
    Sparse,
    Tally,
)
from regenpoint.methods.simulation.plant import kernel
from regenpoint.methods.simulation.plant.layout import Layout
from regenpoint.methods.simulation.plant.records import (
    CAPACITY_COLUMN,
    FAILURE_COLUMN,
    FIRST_BUSY_COLUMN,
    RECORDS,
    STOPPAGE_COLUMN,
    World,
)
from regenpoint.model.expressions import Term, evaluate
from regenpoint.model.measures import (
    AVAILABILITY,
    FAILURE_FREQUENCY,
    MTSF,
    STATUSES,
    STOPPAGE_FREQUENCY,
    UNAVAILABILITY,
)
from regenpoint.model.plant.plant import FULL_CAPACITY, Plant
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.process.process import DEGRADED, UP

MOST_UNITS = 10_000
_SLOTS = len(STATUSES)
_TRIAL_STEPS = 100_000
_SELDOM = 1 / 200  # times an event


class PlantEngine(Engine):
    listed = False

    def __init__(self, plant: Plant, point: Mapping[str, float], terms: Iterable[Term]) -> None:
        if (units := sum(group.units for group in plant.groups)) > MOST_UNITS:
            raise LimitError(
                f"this plant has too many states to list, and its {units:,} units are more than "
                f"the {MOST_UNITS:,} that can be simulated one by one. Model a part of it"
            )
        self.terms = tuple(term for term in terms if term != MTSF)
        busy = [term for term in self.terms if term.kind == "busy"]
        layout = Layout(plant, point, busy)
        self.laws, self.causes = tuple(layout.laws), tuple(layout.causes)
        self._new, self._extents = layout.memory, layout.extents
        self._table = layout.law_table
        self._means = np.array([law.mean for law in layout.laws], dtype=float)
        self._passing_laws = layout.passing_laws
        lasting = [evaluate(m.rate, point) for m in plant.modes if m.rate and not m.stages]
        self._slowest = float(max([0, *self._means, *(1 / rate for rate in lasting if rate)]))

        self._first_cause = FIRST_BUSY_COLUMN + len(busy)
        self._by_time = np.zeros((self._first_cause, len(self.terms)))
        self._by_event = np.zeros((len(layout.counted), len(self.terms)))
        for index, term in enumerate(self.terms):
            by_time, by_event = self._by_time[:, index], self._by_event[:, index]
            if term in (AVAILABILITY, UNAVAILABILITY):
                by_time[:_SLOTS] = (np.arange(_SLOTS) <= DEGRADED) == (term == AVAILABILITY)
            elif term in (FAILURE_FREQUENCY, STOPPAGE_FREQUENCY):
                by_event[FAILURE_COLUMN if term == FAILURE_FREQUENCY else STOPPAGE_COLUMN] = 1
            elif term == FULL_CAPACITY:  # it takes all the capacity, and the other levels none
                by_time[CAPACITY_COLUMN] = 1
            elif term.kind == "time":
                by_time[:_SLOTS] = np.isin(STATUSES, [name.lower() for name in term.names])
            elif term.kind == "busy":
                by_time[FIRST_BUSY_COLUMN + busy.index(term)] = 1
            else:
                by_event[:] = [not names.isdisjoint(term.names) for names in layout.counted]
        stops_on_purpose = any(m.keeps_working and not m.online for m in plant.modes)
        pauses = stops_on_purpose or any(group.switch_time for group in plant.groups)
        self._possible = np.array([True, plant.has_capacity, pauses, True])
        self.favours_failures = layout.can_renew and self._seldom_fails()

    def _seldom_fails(self) -> bool:
        """Whether failures are rare, and returns to a plant with no fault are not."""
        order = Order(1, _TRIAL_STEPS, NOWHERE, np.zeros(_SLOTS, np.int8), NO_TIMES, False)
        trial = self.advance(self.new_lane(0, UP), order)
        failures = trial.sums[0, 1 + self.terms.index(FAILURE_FREQUENCY)]
        return bool(failures < _TRIAL_STEPS * _SELDOM < trial.fresh.value.sum())

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(
            initial=UP,
            status=np.arange(_SLOTS),
            reachable=self._possible,
            before_failure=self._possible,
            safe=np.zeros(_SLOTS, dtype=bool),
            closed_class=np.where(self._possible, 0, -1),
            absorbing=np.zeros(_SLOTS, dtype=bool),
        )

    def new_lane(self, key: int, slot: int) -> Lane:
        marks = np.concatenate([np.zeros(OWN_MARKS, dtype=np.int64), self._new])
        marks[KEY] = key
        return Lane(marks, np.zeros(OWN_CLOCKS))

    def advance(self, lane: Lane, order: Order) -> Tally:
        cells = len(order.times)
        counters = Counters(
            np.zeros((cells, self._first_cause + len(self.causes))),
            np.zeros((cells, len(self._by_event))),
            np.zeros((cells, _SLOTS)),
            np.zeros(cells),
            np.zeros(_SLOTS),
            np.zeros(_SLOTS),
            np.zeros(len(self.laws)),
        )
        lane = Lane(lane.marks.copy(), lane.clocks.copy())
        own = lane.marks[OWN_MARKS:]
        world = World(**{n: own[a:b].view(RECORDS[n]) for n, (a, b) in self._extents.items()})
        favours = self.favours_failures and order.anchor != NOWHERE
        outcome = kernel.advance(world, self._new, self._table, lane, order, counters, favours)
        by_status = counters.dwell[:, :_SLOTS]
        earned = np.einsum("cs,st->ct", counters.dwell[:, : self._first_cause], self._by_time)
        earned += np.einsum("ce,et->ct", counters.counts, self._by_event)
        time = by_status.sum(axis=1, keepdims=True)
        return Tally(
            lane,
            *outcome,
            np.hstack([time, earned, counters.dwell[:, self._first_cause :]]),
            counters.failed,
            counters.draws,
            *map(Sparse.of, (by_status.sum(axis=0), counters.present)),
            *map(Sparse.of, (counters.fresh, counters.stopped)),
        )

    def rewards(self, slots: Ints) -> Floats:
        return self._by_time[slots]

    def reach(self, slots: Bools) -> tuple[Floats, Floats]:
        """Whatever the slots, since a status says little. A busy term is taken to reach 1."""
        possible = np.append(self._possible, np.ones(self._first_cause - _SLOTS, dtype=bool))
        most = np.maximum(self._by_time[possible].max(axis=0), self._by_event.max(axis=0))
        return np.zeros_like(most), most

    def longest_stay(self, unseen: Bools, draws: Floats) -> float:
        """The longest mean of a stage, start or trip. If no status is new, of one never drawn."""
        means = self._means[: self._passing_laws]
        return float(means[unseen.any() | (draws[: len(means)] == 0)].max(initial=0))

    def slowest_clock(self, slots: Bools) -> float:
        """A fault that is never repaired counts too, since the long run begins after it."""
        return self._slowest

"""A plant at one point, laid out for the inner loop."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.methods.simulation.engine import (
    KEY,
    NO_STATE,
    NO_TIMES,
    OWN_FLOATS,
    OWN_INTEGERS,
    Classification,
    Counters,
    Engine,
    Observations,
    Replication,
    Sparse,
    StoppingRule,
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
_MACROSTATES = len(STATUSES)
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
        self._means = np.array([law.typical for law in layout.laws], dtype=float)
        self._passing_laws = layout.passing_laws
        lasting = [evaluate(m.rate, point) for m in plant.modes if m.rate and not m.stages]
        self._slowest = float(max([0, *self._means, *(1 / rate for rate in lasting if rate)]))

        self._first_cause = FIRST_BUSY_COLUMN + len(busy)
        self._by_time = np.zeros((self._first_cause, len(self.terms)))
        self._by_event = np.zeros((len(layout.counted), len(self.terms)))
        for index, term in enumerate(self.terms):
            by_time, by_event = self._by_time[:, index], self._by_event[:, index]
            if term in (AVAILABILITY, UNAVAILABILITY):
                by_time[:_MACROSTATES] = (np.arange(_MACROSTATES) <= DEGRADED) == (
                    term == AVAILABILITY
                )
            elif term in (FAILURE_FREQUENCY, STOPPAGE_FREQUENCY):
                by_event[FAILURE_COLUMN if term == FAILURE_FREQUENCY else STOPPAGE_COLUMN] = 1
            elif term == FULL_CAPACITY:  # it takes all the capacity, and the other levels none
                by_time[CAPACITY_COLUMN] = 1
            elif term.kind == "time":
                by_time[:_MACROSTATES] = np.isin(STATUSES, [name.lower() for name in term.names])
            elif term.kind == "busy":
                by_time[FIRST_BUSY_COLUMN + busy.index(term)] = 1
            else:
                by_event[:] = [not names.isdisjoint(term.names) for names in layout.counted]
        stops_on_purpose = any(m.keeps_working and not m.online for m in plant.modes)
        pauses = stops_on_purpose or any(group.switch_time for group in plant.groups)
        self._possible = np.array([True, plant.has_capacity, pauses, True])
        self.biases_failures = layout.can_renew and self._seldom_fails()

    def _seldom_fails(self) -> bool:
        """Whether failures are rare, and returns to a plant with no fault are not."""
        rule = StoppingRule(
            1, _TRIAL_STEPS, NO_STATE, np.zeros(_MACROSTATES, np.int8), NO_TIMES, False
        )
        trial = self.advance(self.new_replication(0, UP), rule)
        failures = trial.sums[0, 1 + self.terms.index(FAILURE_FREQUENCY)]
        return bool(failures < _TRIAL_STEPS * _SELDOM < trial.fresh.value.sum())

    @cached_property
    def classification(self) -> Classification:
        return Classification(
            initial=UP,
            status=np.arange(_MACROSTATES),
            reachable=self._possible,
            before_failure=self._possible,
            safe=np.zeros(_MACROSTATES, dtype=bool),
            closed_class=np.where(self._possible, 0, -1),
            absorbing=np.zeros(_MACROSTATES, dtype=bool),
        )

    def new_replication(self, key: int, macrostate: int) -> Replication:
        integers = np.concatenate([np.zeros(OWN_INTEGERS, dtype=np.int64), self._new])
        integers[KEY] = key
        return Replication(integers, np.zeros(OWN_FLOATS))

    def advance(self, replication: Replication, rule: StoppingRule) -> Observations:
        cells = len(rule.times)
        counters = Counters(
            np.zeros((cells, self._first_cause + len(self.causes))),
            np.zeros((cells, len(self._by_event))),
            np.zeros((cells, _MACROSTATES)),
            np.zeros(cells),
            np.zeros(_MACROSTATES),
            np.zeros(_MACROSTATES),
            np.zeros(len(self.laws)),
        )
        replication = Replication(replication.integers.copy(), replication.floats.copy())
        own = replication.integers[OWN_INTEGERS:]
        world = World(**{n: own[a:b].view(RECORDS[n]) for n, (a, b) in self._extents.items()})
        biased = self.biases_failures and rule.regeneration_state != NO_STATE
        outcome = kernel.advance(world, self._new, self._table, replication, rule, counters, biased)
        by_status = counters.sojourn[:, :_MACROSTATES]
        earned = np.einsum("cs,st->ct", counters.sojourn[:, : self._first_cause], self._by_time)
        earned += np.einsum("ce,et->ct", counters.counts, self._by_event)
        time = by_status.sum(axis=1, keepdims=True)
        return Observations(
            replication,
            *outcome,
            np.hstack([time, earned, counters.sojourn[:, self._first_cause :]]),
            counters.failed,
            counters.draws,
            *map(Sparse.of, (by_status.sum(axis=0), counters.present)),
            *map(Sparse.of, (counters.fresh, counters.stopped)),
        )

    def rewards(self, macrostates: Ints) -> Floats:
        return self._by_time[macrostates]

    def reward_range(self, macrostates: Bools) -> tuple[Floats, Floats]:
        """Whatever the macrostates, since a status says little. A busy term is taken to reach 1."""
        possible = np.append(self._possible, np.ones(self._first_cause - _MACROSTATES, dtype=bool))
        most = np.maximum(self._by_time[possible].max(axis=0), self._by_event.max(axis=0))
        return np.zeros_like(most), most

    def longest_stay(self, unseen: Bools, draws: Floats) -> float:
        """The longest mean of a stage, start or trip. If no status is new, of one never drawn."""
        means = self._means[: self._passing_laws]
        return float(means[unseen.any() | (draws[: len(means)] == 0)].max(initial=0))

    def slowest_clock(self, macrostates: Bools) -> float:
        """A fault that is never repaired counts too, since the long run begins after it."""
        return self._slowest

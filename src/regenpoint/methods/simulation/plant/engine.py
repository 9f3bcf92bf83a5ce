"""A plant at one point, laid out for the inner loop."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import dok_array

from regenpoint.errors import LimitError
from regenpoint.methods.simulation.draws import law_table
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
from regenpoint.methods.simulation.mixing import drifting_calendars, least_run_length
from regenpoint.methods.simulation.plant import records
from regenpoint.methods.simulation.plant.biasing import tilted
from regenpoint.methods.simulation.plant.controls import CONTROLS
from regenpoint.methods.simulation.plant.kernel import (
    FAILURE_COLUMN,
    FIRST_TALLY,
    STOPPAGE_COLUMN,
    advance,
)
from regenpoint.methods.simulation.plant.outline import memory_spans, possible_statuses
from regenpoint.methods.simulation.plant.schedule import new_schedule
from regenpoint.model.expressions import Term
from regenpoint.model.measures import (
    AVAILABILITY,
    FAILURE_FREQUENCY,
    MTSF,
    STATUSES,
    STOPPAGE_FREQUENCY,
    UNAVAILABILITY,
)
from regenpoint.model.plant.plant import FULL_CAPACITY, OUTPUT, Plant
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.distributions import split
from regenpoint.plant.rules.events import begin, fill
from regenpoint.plant.rules.records import CHANGING, TURNAROUND, as_arrays, viewing
from regenpoint.plant.rules.tables import CAPACITY_COLUMN, Tables, is_tallied
from regenpoint.process.process import DEGRADED, DOWN, FAILED, UP

MOST_UNITS = 100_000
_MACROSTATES = len(STATUSES)
_TRIAL_STEPS = 100_000
_SELDOM = 1 / 200  # times an event
_MOST_WARM_UP = 100  # times to failure. Past this, plain runs have seen enough failures by then.


class PlantEngine(Engine):
    listed = False

    def __init__(self, plant: Plant, point: Mapping[str, float], terms: Iterable[Term]) -> None:
        if (
            units := sum(g.units for g in plant.groups) + sum(s.size for s in plant.stocks)
        ) > MOST_UNITS:
            raise LimitError(
                f"this plant has too many states to list, and its {units:,} units are more than "
                f"the {MOST_UNITS:,} that can be simulated one by one. Model a part of it"
            )
        self.terms = tuple(term for term in terms if term != MTSF)
        tables = Tables(plant, self.terms, point)
        w = fill(tables)
        begin(w)
        tables.head.has_capacity, self._initial = int(plant.has_capacity), tables.head.status
        bound = {law: law.bind(point) for law in {activity.law for activity in tables.activities}}
        self.laws = tuple(bound[activity.law] for activity in tables.activities)
        self.causes = tuple(tables.causes)
        self._means = np.array([law.typical for law in self.laws], dtype=float)
        self._passing = np.array([row.kind < TURNAROUND for row in w.activities], dtype=bool)
        spans = memory_spans(plant, point)
        self._slowest = float(max([0, *self._means, *(s for s in spans.values() if s < np.inf)]))
        self.ageing = tuple(label for label, span in spans.items() if span == np.inf)
        periods = {clock: split(law.bind(point)) for clock, law in tables.calendars.items()}
        self._calendar_clocks = [
            c for c, (atoms, _, rest) in periods.items() if len(atoms) == 1 and not rest
        ]
        self.calendars = tuple(float(periods[clock][0][0]) for clock in self._calendar_clocks)

        self._table = law_table(self.laws)
        self._schedule = new_schedule(tables, self.laws)
        memory, self._world = as_arrays(w)
        own = (getattr(self._schedule, name).view(np.int64) for name in records.CHANGING)
        self._new, self._schedule_at = np.concatenate([memory, *own]), len(memory)

        self._first_cause = tables.columns - len(self.causes)
        self._by_time, self._by_event = _terms_by_column(tables, self.terms)
        self._time_terms, self._event_terms = self._by_time.T, self._by_event.T
        self._possible = possible_statuses(plant, point)
        self._most_output = max(plant.demand, default=1.0)
        self._choose_sampling(plant, point)

    def _choose_sampling(self, plant: Plant, point: Mapping[str, float]) -> None:
        """Failures are biased if they are rare, and returns to a plant with no fault are not."""
        run = viewing(self._new[self._schedule_at :], self._schedule, ["run"]).run
        retries = not self._passing.all()
        run["can_renew"], run["retries"] = all(mode.stages for mode in plant.modes), retries
        settles = run["can_renew"] and not self.ageing and not drifting_calendars(self)
        if settles and self._possible[FAILED] and self._seldom_fails():
            self._table, run["overload"] = tilted(plant, point, self._table, self._passing)
            self.biases_failures, self.regenerates = True, not retries
        else:
            run["can_renew"] &= not retries
            self.controls = CONTROLS

    def _seldom_fails(self) -> bool:
        rule = StoppingRule(
            1, _TRIAL_STEPS, NO_STATE, np.zeros(_MACROSTATES, np.int8), NO_TIMES, False
        )
        trial = self.advance(self.new_replication(0, self._initial), rule)
        failures = trial.sums[0, 1 + self.terms.index(FAILURE_FREQUENCY)]
        warm_up = 0.0 if self._passing.all() else least_run_length(self, self._possible)
        if failures * warm_up > _MOST_WARM_UP * trial.sums[0, 0]:
            return False
        return bool(failures < _TRIAL_STEPS * _SELDOM < trial.fresh.value.sum())

    @cached_property
    def classification(self) -> Classification:
        return Classification(
            initial=self._initial,
            status=np.arange(_MACROSTATES),
            reachable=self._possible,
            before_failure=self._possible,
            safe=np.full(_MACROSTATES, not self._possible[FAILED]),
            closed_class=np.where(self._possible, 0, -1),
            absorbing=np.zeros(_MACROSTATES, dtype=bool),
            may_never_fail=not self._possible[FAILED],
        )

    def new_replication(self, key: int, macrostate: int) -> Replication:
        integers = np.concatenate(
            [np.zeros(OWN_INTEGERS, dtype=np.int64), *[self._new] * (2 - self.regenerates)]
        )
        integers[KEY] = key
        return Replication(integers, np.zeros(OWN_FLOATS))

    def delayed(self, key: int, delays: Floats) -> Replication:
        replication = self.new_replication(key, self._initial)
        own = replication.integers[OWN_INTEGERS + self._schedule_at :]
        viewing(own, self._schedule, records.CHANGING).times["delay"][self._calendar_clocks] = (
            delays
        )
        return replication

    def advance(self, replication: Replication, rule: StoppingRule) -> Observations:
        cells = len(rule.times)
        counters = Counters(
            np.zeros((cells, self._first_cause + len(self.causes))),
            np.zeros((cells, self._by_event.shape[0])),
            np.zeros((cells, _MACROSTATES)),
            np.zeros(cells),
            np.zeros(_MACROSTATES),
            np.zeros(_MACROSTATES),
            np.zeros(len(self.laws)),
        )
        replication = Replication(replication.integers.copy(), replication.floats.copy())
        own = replication.integers[OWN_INTEGERS:]
        world = viewing(own, self._world, CHANGING)
        schedule = viewing(own[self._schedule_at :], self._schedule, records.CHANGING)
        schedule = schedule._replace(controls=np.zeros(CONTROLS))
        biased = self.biases_failures and rule.regeneration_state != NO_STATE
        outcome = advance(
            world, schedule, self._new, self._table, replication, rule, counters, biased
        )
        by_status = counters.sojourn[:, :_MACROSTATES]
        earned = (self._time_terms @ counters.sojourn.T + self._event_terms @ counters.counts.T).T
        time = by_status.sum(axis=1, keepdims=True)
        controls = np.zeros((cells, self.controls))
        controls[0] = schedule.controls[: self.controls]
        return Observations(
            replication,
            *outcome,
            np.hstack([time, earned, counters.sojourn[:, self._first_cause :], controls]),
            counters.failed,
            counters.draws,
            *map(Sparse.of, (by_status.sum(axis=0), counters.present)),
            *map(Sparse.of, (counters.fresh, counters.stopped)),
        )

    def rewards(self, macrostates: Ints) -> Floats:
        earned: Floats = self._by_time[macrostates].toarray()
        return earned

    def reward_range(self, macrostates: Bools) -> tuple[Floats, Floats]:
        """Whatever the macrostates, since a status says little. A busy term is taken to reach 1."""
        possible = np.ones(self._by_time.shape[0], dtype=bool)
        possible[:_MACROSTATES] = self._possible
        counted = (np.arange(self._by_event.shape[0]) >= FIRST_TALLY) | self._possible[DOWN:].any()
        reached = self._by_time.T @ possible + self._by_event.T @ counted
        most = (reached > 0) * np.array(
            [self._most_output if t == OUTPUT else 1.0 for t in self.terms]
        )
        return np.zeros_like(most), most

    def longest_stay(self, unseen: Bools, draws: Floats) -> float:
        """The longest mean of a stage, start or trip. If no status is new, of one never drawn."""
        return float(self._means[self._passing & (unseen.any() | (draws == 0))].max(initial=0))

    def slowest_clock(self, macrostates: Bools) -> float:
        """A fault that is never repaired counts too, since the long run begins after it."""
        return self._slowest


def _terms_by_column(tables: Tables, terms: Sequence[Term]) -> tuple[Any, Any]:
    """Sparse matrices that turn the columns of time, and of counts, into terms."""
    by_time = dok_array((tables.columns, len(terms)))
    by_event = dok_array((FIRST_TALLY + len(tables.world.tallies), len(terms)))
    built_in = {
        AVAILABILITY: (by_time, [UP, DEGRADED]),
        UNAVAILABILITY: (by_time, [DOWN, FAILED]),
        FAILURE_FREQUENCY: (by_event, [FAILURE_COLUMN]),
        STOPPAGE_FREQUENCY: (by_event, [STOPPAGE_COLUMN]),
        FULL_CAPACITY: (by_time, [CAPACITY_COLUMN]),  # the other levels get none of the capacity
    }
    for index, term in enumerate(terms):
        if term in built_in:
            matrix, columns = built_in[term]
        elif is_tallied(term):
            matrix, columns = by_event, [FIRST_TALLY + tally for tally in tables.tallies_of(term)]
        else:
            matrix, columns = by_time, tables.columns_of(term)
        for column in columns:
            matrix[column, index] = 1
    return by_time.tocsr(), by_event.tocsr()

"""Compiles a plant to a process."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from regenpoint.model.expressions import Term
from regenpoint.model.measures import STATUSES
from regenpoint.model.plant.capacity import MOST_LEVELS
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Ints
from regenpoint.plant.condition import Condition
from regenpoint.plant.events import event_of, tallies_of
from regenpoint.plant.layout import NONE, SLOTS, Layout
from regenpoint.plant.limits import MOST_STATES, require_listable, too_large
from regenpoint.plant.lots import Lot
from regenpoint.plant.names import PlantNames
from regenpoint.plant.search import Search
from regenpoint.process.process import DEGRADED, FAILED, Clock, ClockSet, Process


def compile_plant(
    plant: Plant, terms: Iterable[Term], all_general: bool = False, most_states: int = MOST_STATES
) -> Process:
    """With ``all_general``, exponential activities become clocks too."""
    layout = Layout(plant, all_general)
    require_listable(layout, most_states)
    if plant.has_capacity and plant.capacity_terms is None:
        raise too_large(f"over {MOST_LEVELS:,} levels of capacity")
    search = Search(layout, most_states)
    search.run()

    condition, offsets, target = map(_ints, (search.condition, search.offsets, search.target))
    status = np.array([c.status for c in search.conditions], dtype=np.uint8)[condition]
    used = sorted({clock for _, held in search.clock_sets for clock in held} - {NONE})
    clocks = {clock: index for index, clock in enumerate(used)}

    before, after = np.repeat(status, np.diff(offsets)), status[target]
    code = 4 * _ints(search.occurrence)
    code += 2 * ((before != FAILED) & (after == FAILED))
    code += (before <= DEGRADED) & (after > DEGRADED)
    codes, event = np.unique(code, return_inverse=True)
    occurrences = search.listed_occurrences()
    kinds = [(occurrences[c // 4], bool(c & 2), bool(c & 1)) for c in codes.tolist()]
    tallies = [tallies_of(layout, occurrence) for occurrence, _, _ in kinds]

    lots = list(search.lots.made.values())
    names = PlantNames(
        plant,
        list(search.lots.made),
        _ints(search.lot),
        _ints(search.lot_offsets),
        condition,
        *_blame(search.conditions),
    )
    rewards = _StateRewards(layout, search.conditions, lots, names, status)
    terms = list(terms)
    return Process(
        status=status,
        clock_set=_ints(search.clock_set),
        offsets=offsets.astype(np.int64),
        target=target,
        event=event.astype(np.int32),
        events=tuple(event_of(layout, o, clocks, fails, stops) for o, fails, stops in kinds),
        clock_sets=tuple(
            ClockSet(
                tuple(sorted(clocks[clock] for clock in running - {NONE})),
                tuple(sorted(clocks[clock] for clock in held - running)),
            )
            for running, held in search.clock_sets
        ),
        clocks=tuple(
            Clock(layout.activity_name(c // SLOTS, c), layout.activities[c // SLOTS].law)
            for c in used
        ),
        initial=0,
        names=names,
        state_rewards={term: rewards.of(term) for term in terms if term.kind in ("time", "busy")},
        event_rewards={
            term: np.array(
                [sum(not n.isdisjoint(term.names) for n in t) for t in tallies], np.int32
            )
            for term in terms
            if term.kind == "count"
        },
    )


def _ints(values: Sequence[int]) -> Ints:
    return np.array(values, dtype=np.int32)


def _blame(conditions: Sequence[Condition]) -> tuple[list[str], Any]:
    causes: dict[str, int] = {}
    columns = [causes.setdefault(cause, len(causes)) for c in conditions for cause in c.causes]
    shares = [share for condition in conditions for share in condition.causes.values()]
    starts = np.cumsum([0, *(len(condition.causes) for condition in conditions)])
    shape = (len(conditions), len(causes))
    return list(causes), csr_array((np.array(shares), _ints(columns), starts), shape=shape)


class _StateRewards:
    def __init__(
        self,
        layout: Layout,
        conditions: Sequence[Condition],
        lots: Sequence[Lot],
        names: PlantNames,
        status: Ints,
    ) -> None:
        self.layout, self.plant = layout, layout.plant
        self.lots, self.names, self.status = lots, names, status
        levels = (self.plant.capacity_terms or {}) if self.plant.has_capacity else {}
        self.level_numbers = {term: number for number, term in enumerate(levels.values())}
        if levels:
            numbers = [
                NONE if c.level is None else self.level_numbers[levels[c.level]] for c in conditions
            ]
            self.level = _ints(numbers)[names.condition]

    def of(self, term: Term) -> Ints:
        if term in self.level_numbers:
            at_level: Ints = (self.level == self.level_numbers[term]).astype(np.uint8)
            return at_level
        if term.kind == "time":
            wanted = [STATUSES.index(name.lower()) for name in term.names]
            return np.isin(self.status, wanted).astype(np.uint8)
        plant = self.plant
        busy = self._summed(
            lot.count
            if lot.active and not plant.busy_names(lot.fault, lot.stage).isdisjoint(term.names)
            else 0
            for lot in self.lots
        )
        for crew in range(len(plant.crews)):
            if plant.arrival_name(crew) in term.names:
                queue = self.layout.first_queue + crew
                is_open = [lot.place == queue and lot.is_open for lot in self.lots]
                at_work = (o and lot.active for o, lot in zip(is_open, self.lots, strict=True))
                busy += (self._summed(is_open) > 0) & (self._summed(at_work) == 0)
        return busy

    def _summed(self, by_lot: Iterable[int]) -> Ints:
        values = _ints(list(by_lot))[self.names.lot]
        sums: Ints = np.add.reduceat(values, self.names.lot_offsets[:-1], dtype=np.int32)
        return sums

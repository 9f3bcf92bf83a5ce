"""A whole plant, and the names that its measures can use."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain
from math import fsum

from regenpoint.errors import shorten, suggest
from regenpoint.model.expressions import Expression, Number, Term, product, quotient, total
from regenpoint.model.laws import Law
from regenpoint.model.measures import STATUSES
from regenpoint.model.plant.assumptions import PlantAssumptions
from regenpoint.model.plant.capacity import FULL, Level, capacity_levels, level_expression
from regenpoint.model.plant.gates import Gate, gates_under, postorder
from regenpoint.model.plant.parts import (
    DONE,
    MAINTENANCE,
    CommonCause,
    Crew,
    Group,
    Mode,
    Stock,
    Timer,
    Turnaround,
    watched,
)
from regenpoint.model.plant.pitfalls import Pitfalls
from regenpoint.model.system import System

FULL_CAPACITY = Term("time", ("capacity level 0",))
OUTPUT = Term("busy", ("(output)",))  # the mean of the lesser of delivery and demand
SHORTFALL = Term("time", ("(shortfall)",))  # the share of time that delivery is below demand
ROUNDING = 1e-12  # three trains of 0.1 meet a demand of 0.3


@dataclass(frozen=True, eq=False)
class Plant(System):
    """Counts are plain numbers here. ``structure`` has the expressions that they came from."""

    groups: tuple[Group, ...]
    modes: tuple[Mode, ...]
    crews: tuple[Crew, ...]
    timers: tuple[Timer, ...]
    works_when: Gate
    fail_while_stopped: bool
    structure: tuple[Expression, ...]
    time_unit: str | None
    counts: tuple[Expression, ...] = ()  # those of ``structure`` that must be whole numbers
    systems: Mapping[str, Gate] = field(default_factory=dict)  # by the names that results use
    copies: Mapping[str, str] = field(default_factory=dict)  # of sub-plants: "train.2" to "train"
    stocks: tuple[Stock, ...] = ()
    common_causes: tuple[CommonCause, ...] = ()
    restart_time: Law | None = None
    turnaround: Turnaround | None = None
    delivers: Gate | None = None  # also below ``works_when``
    demand: tuple[float, ...] = ()  # equally frequent levels, if there is ``delivers``
    watched: tuple[Gate | int, ...] = ()  # in a module, the parts on which the rest depends

    @cached_property
    def gates(self) -> tuple[Gate, ...]:
        """Every gate, once, and after its inputs."""
        mains = (group.backs_up for group in self.groups if group.backs_up is not None)
        return gates_under([self.works_when, *self.systems.values(), *mains, *self.watched])

    @property
    def ride_through(self) -> Law | None:
        """That of the whole plant, which has the top gate to itself."""
        return self.works_when.ride_through if self.works_when.name is None else None

    @cached_property
    def call_order(self) -> tuple[int, ...]:
        """The groups, each after those that it backs up, and otherwise as in the file."""
        depth: dict[Gate | int, int] = {}
        for part in postorder(range(len(self.groups)), self._watched):
            step = isinstance(part, int)
            depth[part] = max((depth[other] + step for other in self._watched(part)), default=0)
        return tuple(sorted(range(len(self.groups)), key=depth.__getitem__))

    def _watched(self, part: Gate | int) -> tuple[Gate | int, ...]:
        return watched(part, self.groups)

    @cached_property
    def backups(self) -> tuple[tuple[int, Gate | int], ...]:
        """Each backup and the group or system that it backs up, in ``call_order``."""
        return tuple((group, main) for group in self.call_order for main in self._watched(group))

    def mode_of_kind(self, group: int, kind: str) -> int | None:
        return next((m for m in self.groups[group].modes if self.modes[m].kind == kind), None)

    def shared_label(self, label: str) -> str:
        """The name of a group, mode or system in results: ``train.pump`` for ``train.2.pump``."""
        copy = label
        while copy := copy.rpartition(".")[0]:
            if copy in self.copies:
                return self.copies[copy] + label.removeprefix(copy)
        return label

    def stage_label(self, mode: int, stage: int) -> str:
        """``pump.seal.inspect``, without the parts that the file gives no name."""
        job = self.modes[mode]
        return ".".join(filter(None, (job.label, job.stages[stage].name)))

    def busy_names(self, mode: int, stage: int) -> frozenset[str]:
        """The names by which ``busy(...)`` finds a job in progress at this stage."""
        job = self.modes[mode]
        names = self._stage_names(job, stage)
        if job.stages[stage].needs_crew:
            names += [*self.groups[job.group].names, *self._within(job.group, job.name)]
            names += [] if job.crew is None else self.crews[job.crew].names
        return frozenset(names)

    def count_names(self, mode: int, stage: int, then: int) -> frozenset[str]:
        """The names by which ``count(...)`` finds the end of this stage, given what follows."""
        job = self.modes[mode]
        names = self._stage_names(job, stage)
        if then == DONE:
            names += self._within(job.group, job.name)
            names += [] if job.kind == MAINTENANCE else self.groups[job.group].names
        return frozenset(names)

    def _within(self, group: int, *parts: str) -> list[str]:
        return [f"{name}.{part}" for name in self.groups[group].names for part in parts]

    def _stage_names(self, mode: Mode, stage: int) -> list[str]:
        name = mode.stages[stage].name
        return self._within(mode.group, f"{mode.name}.{name}", name) if name else []

    def arrival_names(self, crew: int) -> frozenset[str]:
        """The names by which ``busy(...)`` finds a crew on its way."""
        return frozenset(f"{name}.arrival" for name in self.crews[crew].names)

    def test_names(self, group: int) -> frozenset[str]:
        """The names by which ``count(...)`` finds a periodic test."""
        return frozenset(self._within(group, "test"))

    @cached_property
    def system_terms(self) -> Mapping[str, tuple[Term, Term]]:
        # No name of a part has brackets, so no measure in a file can mean these.
        return {
            name: (Term("time", (f"({name} is false)",)), Term("count", (f"({name} fails)",)))
            for name in self.systems
        }

    def supply(self, delivery: float) -> tuple[float, float]:
        """The values of ``OUTPUT`` and ``SHORTFALL`` while the plant delivers this much."""
        levels, sums = self._demand_sums
        met = bisect_right(levels, delivery * (1 + ROUNDING))
        unmet = len(levels) - met
        return (sums[met] + unmet * delivery) / len(levels), unmet / len(levels)

    @cached_property
    def _demand_sums(self) -> tuple[list[float], list[float]]:
        levels = sorted(self.demand)
        return levels, list(accumulate(levels, initial=0.0))

    @cached_property
    def has_capacity(self) -> bool:
        return any(mode.capacity is not None for mode in self.modes)

    @cached_property
    def capacity_terms(self) -> Mapping[Level, Term] | None:
        """The term for the share of time at each capacity. ``None`` if they are too many."""
        levels = capacity_levels(self.groups, self.modes, self.works_when)
        if levels is None:
            return None
        ordered = dict.fromkeys([FULL, *levels])
        return {level: Term("time", (f"capacity level {n}",)) for n, level in enumerate(ordered)}

    def measures(self) -> Mapping[str, Expression]:
        found: dict[str, Expression] = {}
        if self.has_capacity and self.delivers is None:
            terms = self.capacity_terms or {FULL: FULL_CAPACITY}
            found["capacity"] = total(*(product(level_expression(c), t) for c, t in terms.items()))
        if self.delivers is not None:
            mean_demand = Number(fsum(self.demand) / len(self.demand))
            found["output"] = OUTPUT
            found["production_availability"] = quotient(OUTPUT, mean_demand)
            found["shortfall_probability"] = SHORTFALL
        return found

    def term_problems(self, term: Term) -> Iterator[str]:
        known = self._names[term.kind]
        for name in term.names:
            if name not in known and not (term.kind == "time" and name.lower() in STATUSES):
                what, fix = "status", f" In a plant, choose from: {', '.join(known)}."
                if term.kind != "time":
                    what = "group, mode, stage or crew"
                    fix = suggest(name, known, none="Write a mode as group.mode.")
                yield f"unknown {what} '{shorten(name)}' in {term.kind}(...).{fix}"

    @cached_property
    def _names(self) -> dict[str, dict[str, None]]:
        parts = (*self.groups, *self.crews, *self.stocks)
        shared = [name for part in parts for name in part.names]
        for mode in self.modes:
            shared += self._within(mode.group, mode.name)
            shared += [n for s in range(len(mode.stages)) for n in self._stage_names(mode, s)]
        arrivals = [self.arrival_names(c) for c, crew in enumerate(self.crews) if crew.arrival]
        tests = [self.test_names(g) for t in self.timers if not t.maintains for g in t.groups]
        return {
            "time": dict.fromkeys(chain(STATUSES, (stock.names[-1] for stock in self.stocks))),
            "busy": dict.fromkeys(chain(shared, *map(sorted, arrivals))),
            "count": dict.fromkeys(chain(shared, *map(sorted, tests))),
        }

    def dynamic_expressions(self) -> Iterator[Expression]:
        yield from self.structure
        laws = [self.restart_time, *(crew.arrival for crew in self.crews)]
        laws += [stock.lead_time for stock in self.stocks]
        laws += [gate.ride_through for gate in self.gates]
        laws += [self.turnaround.every, self.turnaround.time] if self.turnaround else []
        values: list[Expression | None] = [cause.rate for cause in self.common_causes]
        for timer in self.timers:
            laws += [timer.law, timer.first_at, timer.time]
            values.append(timer.finds)
        for group in self.groups:
            laws.append(group.switch_time)
            values += [group.standby, group.switch_failure]
        for mode in self.modes:
            laws += [mode.life, *(stage.law for stage in mode.stages)]
            values += [mode.rate, mode.capacity, *(rate for _, rate in mode.worsens)]
            values += [share for stage in mode.stages for _, share in stage.then]
            values += [] if isinstance(mode.renews, str) else [mode.renews]
        yield from (value for value in values if value is not None)
        yield from (value for law in laws if law is not None for value in law.expressions())

    def count_expressions(self) -> tuple[Expression, ...]:
        return self.counts

    def structural_expressions(self) -> tuple[Expression, ...]:
        return self.structure

    def warnings(self, parameters: Mapping[str, float]) -> Iterator[str]:
        return Pitfalls(self, parameters).warnings()

    def assumptions(self, parameters: Mapping[str, float]) -> Iterator[str]:
        return PlantAssumptions(self, parameters).sentences()

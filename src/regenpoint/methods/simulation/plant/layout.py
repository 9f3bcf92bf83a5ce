"""Fills the tables of records from a plant at one point."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.methods.simulation.draws import law_table
from regenpoint.methods.simulation.plant import records as r
from regenpoint.methods.simulation.plant.favouring import (
    RACES_TO_A_FAULT,
    alliances,
    depths,
    tilted,
)
from regenpoint.methods.simulation.plant.records import NONE, NOT_BEGUN, RECORDS
from regenpoint.model.expressions import Expression, Term, evaluate
from regenpoint.model.laws import Law
from regenpoint.model.plant.parts import (
    COMMON_CAUSE,
    DONE,
    FAILURE,
    MAINTENANCE,
    SWITCHOVER,
    Crew,
    Gate,
    Mode,
)
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.distributions import Distribution

_ORDERS = {"fcfs": r.FCFS, "lcfs": r.LCFS, "critical_first": r.CRITICAL_FIRST, "list": r.BY_RANK}
_PREEMPTIONS = {"none": r.FINISH, "resume": r.RESUME, "restart": r.REDO}


class Layout:
    """``memory`` holds the plant at time 0, and ``extents`` where each table is in it.

    Laws are numbered in the order that decides ties. ``counted`` has, for each column of event
    counts, the names by which ``count(...)`` finds it.
    """

    def __init__(self, plant: Plant, point: Mapping[str, float], busy: Sequence[Term]) -> None:
        self._plant, self._point, self._busy = plant, point, busy
        self._rows: dict[str, list[dict[str, Any]]] = {name: [] for name in RECORDS}
        self._lists: list[int] = []
        self._leaves = 1 << (sum(g.units + 1 for g in plant.groups) - 1).bit_length()
        self._numbers = np.zeros(2 * self._leaves + len(busy))
        self.laws: list[Distribution] = []
        self.counted: list[frozenset[str]] = [frozenset(), frozenset()]
        self.causes: dict[str, int] = {}

        self._add_modes()
        starts = [self._law(group.switch_time) for group in plant.groups]
        self._add_crews()
        self.passing_laws = len(self.laws)  # the others, timers and lives, run all the time
        timers = self._add_timers()
        lives = [self._law(mode.life) for mode in plant.modes]
        self.can_renew = len(self.laws) == self.passing_laws and all(m.stages for m in plant.modes)
        uses: list[list[int]] = [[] for _ in plant.groups]
        self._add_gate(plant.works_when, NONE, uses)
        self._add_groups(starts, lives, uses)
        self._add_alliances()
        self._add_head(timers)

        tables = {name: self._table(name) for name in RECORDS}
        ends = np.cumsum([table.nbytes // 8 for table in tables.values()]).tolist()
        self.extents = dict(zip(tables, zip([0, *ends], ends, strict=False), strict=True))
        self.memory: Ints = np.concatenate([table.view(np.int64) for table in tables.values()])

    def _add_modes(self) -> None:
        plant = self._plant
        for number, mode in enumerate(plant.modes):
            first = len(self._rows["stages"])
            for index, stage in enumerate(mode.stages):
                self._law(stage.law)
                shares = _cumulative([self._value(share) for _, share in stage.then])
                exits = [
                    self._add(
                        "choices",
                        target=NONE if then == DONE else first + then,
                        column=self._column(plant.count_names(number, index, then)),
                        running=share,
                    )
                    for (then, _), share in zip(stage.then, shares, strict=True)
                ]
                busy = self._busy_range(plant.busy_names(number, index))
                self._add("stages", needs_crew=stage.needs_crew, exits_from=exits[0], **busy)
            self._add(
                "modes",
                partial=mode.capacity is not None,
                keeps_working=mode.keeps_working,
                hidden=mode.hidden,
                online=mode.online,
                stage=first if mode.stages else NONE,
                crew=len(plant.crews) if mode.crew is None else mode.crew,
                rank=mode.rank,
                cause=self._cause(mode.label),
                capacity=1.0 if mode.capacity is None else self._value(mode.capacity),
                **self._hazards(mode.group, mode),
            )
        for number in range(len(plant.groups)):
            self._add("modes", sound=1, stage=NONE, capacity=1.0, **self._hazards(number, None))

    def _hazards(self, number: int, fault: Mode | None) -> dict[str, Any]:
        """What strikes a working unit of a group at a constant rate, given its fault."""
        group = self._plant.groups[number]
        share, partial = self._value(group.standby), fault and fault.capacity is not None
        rates = [(m, self._value(rate), share) for m, rate in (fault.worsens if fault else ())]
        for index in group.modes if fault is None or fault.keeps_working else ():
            mode = self._plant.modes[index]
            if mode.kind == FAILURE and not (partial and mode.capacity is not None):
                rates.append((index, self._value(mode.rate), share))
            elif mode.kind == MAINTENANCE and fault is None:
                rates.append((index, self._value(mode.rate), 0.0))
        rates = [hazard for hazard in rates if hazard[1] > 0]
        running, idle = [rate for _, rate, _ in rates], [rate * s for _, rate, s in rates]
        first = len(self._rows["choices"])
        for (target, *_), a, b in zip(rates, _cumulative(running), _cumulative(idle), strict=True):
            self._add("choices", target=target, running=a, idle=b)
        return {
            "hazards_from": first,
            "hazards_to": first + len(rates),
            "running_rate": sum(running),
            "idle_rate": sum(idle),
        }

    def _add_crews(self) -> None:
        plant = self._plant
        # The last stands in where there are no crews, and takes every job at once.
        for number, crew in enumerate([*plant.crews, Crew("", self._leaves)]):
            served = {m.group for m in plant.modes if m.crew == (number if crew.name else None)}
            clock, law = NONE, self._law(crew.arrival)
            if law != NONE:
                clock = self._add_clock(r.ARRIVAL, law, number)
            self._add(
                "crews",
                size=crew.size,
                order=_ORDERS[crew.order],
                preempt=_PREEMPTIONS[crew.preempt],
                clock=clock,
                column=self._column([crew.name]),
                queue_at=self._area([], sum(plant.groups[g].units for g in served)),
                **self._busy_range([plant.arrival_name(number)] if crew.arrival else []),
            )

    def _add_timers(self) -> list[int]:
        clocks = []
        for timer in self._plant.timers:
            tests = [[] if timer.maintains else [self._plant.test_name(g)] for g in timer.groups]
            columns = [self._column(names) for names in tests]
            own = {"mode": timer.maintains, "column": columns[0]}
            own |= self._range("groups", timer.groups)
            clocks.append(self._add_clock(r.TIMER, self._law(timer.law), NONE, **own))
        return clocks

    def _add_gate(self, gate: Gate, parent: int, uses: list[list[int]]) -> int:
        if len(gate.inputs) > 2**r.CARRY:
            raise LimitError(f"works_when may join {2**r.CARRY:,} names at once. Use brackets")
        counts = (2**r.CARRY - gate.least) * r.ALL_CONDITIONS
        number = self._add("gates", parent=parent, least=gate.least, counts=counts)
        inputs = []
        for part in gate.inputs:
            if isinstance(part, Gate):
                inputs.append(self._add_gate(part, number, uses))
            else:
                inputs.append(~part)
                uses[part].append(number)
        self._rows["gates"][number] |= self._range("inputs", inputs)
        return number

    def _add_groups(self, starts: list[int], lives: list[int], uses: list[list[int]]) -> None:
        plant = self._plant
        family: dict[int, int] = {}
        members: list[list[int]] = [[] for _ in plant.groups]
        for number in plant.call_order:
            main = plant.groups[number].backs_up
            family[number] = number if main is None else family[main]
            members[family[number]].append(number)
        units = sum(group.units for group in plant.groups)
        for number, group in enumerate(plant.groups):
            kinds = {plant.modes[mode].kind: mode for mode in group.modes}
            wearing = [mode for mode in group.modes if lives[mode] != NONE]
            running = group.need if group.backs_up is None else 0
            first, sound = len(self._rows["units"]), len(plant.modes) + number
            for unit in range(first, first + group.units):
                job = self._add_clock(r.STAGE_END, NONE, unit)
                self._add_clock(r.START_END, starts[number], unit, mode=kinds.get(SWITCHOVER, NONE))
                for mode in wearing:
                    self._add_clock(r.LIFE_END, lives[mode], unit, mode=mode)
                role = r.RUNNING if unit - first < running else r.IDLE
                self._add(
                    "units", group=number, role=role, fault=sound, stage=NONE, clock=job, touched=1
                )
            if COMMON_CAUSE in kinds:
                node = self._leaves + units + number
                above = node >> np.arange(node.bit_length())
                self._numbers[above] += self._value(plant.modes[kinds[COMMON_CAUSE]].rate)
            self._add(
                "groups",
                need=group.need,
                units_from=first,
                units_to=first + group.units,
                main=NONE if group.backs_up is None else group.backs_up,
                family=family[number],
                sound=sound,
                maintenance=kinds.get(MAINTENANCE, NONE),
                switchover=kinds.get(SWITCHOVER, NONE),
                common_cause=kinds.get(COMMON_CAUSE, NONE),
                ages_idle=group.ages_idle,
                lives=len(wearing),
                start_law=starts[number],
                start_cause=self._cause(f"{group.name}.switchover") if group.switch_time else NONE,
                running=running,
                idle=group.units - running,
                unsettled=group.backs_up is None,
                switch_failure=self._value(group.switch_failure),
                **self._range("modes", sorted(group.modes)),
                **self._range("uses", uses[number]),
                **self._range("members", members[number]),
            )

    def _add_alliances(self) -> None:
        depth = depths(self._plant)
        for number, (groups, leaves) in enumerate(alliances(self._plant).items()):
            allies = self._range("allies", [self._leaves + leaf for leaf in leaves])
            for group in groups:
                self._rows["groups"][group] |= allies | {"alliance": number, "depth": depth[group]}

    def _add_head(self, timers: list[int]) -> None:
        plant, units = self._plant, len(self._rows["units"])
        families = [number for number, group in enumerate(plant.groups) if group.backs_up is None]
        critical = [n for n, crew in enumerate(plant.crews) if crew.order == "critical_first"]
        self.law_table, overload = law_table(self.laws), 1.0
        if self.can_renew:
            self.law_table, overload = tilted(plant, self._point, self.law_table)
        active_at = self._area(timers, len(self._rows["clocks"]))
        for place, clock in enumerate(timers, active_at):
            self._rows["clocks"][clock]["place"] = place
        self._add(
            "head",
            returning=NONE,
            overload=overload,
            most_races=RACES_TO_A_FAULT * max(row["depth"] for row in self._rows["groups"]),
            always_live=plant.fail_while_stopped,
            can_renew=self.can_renew,
            leaves=self._leaves,
            units=units,
            groups=len(plant.groups),
            gates=len(self._rows["gates"]),
            active=len(timers),
            active_at=active_at,
            touched=units,
            touched_at=self._area(range(units), units),
            unsettled=len(families),
            unsettled_at=self._area(families, len(families)),
            called_at=self._area([], len(plant.crews) + 1),
            drawn_at=self._area([], 2 * len(self.laws)),
            busy_at=2 * self._leaves,
            busy_terms=len(self._busy),
            **self._range("critical", critical),
        )

    def _add(self, table: str, **fields: Any) -> int:
        self._rows[table].append(fields)
        return len(self._rows[table]) - 1

    def _add_clock(self, kind: int, law: int, owner: int, **more: Any) -> int:
        return self._add(
            "clocks", kind=kind, law=law, owner=owner, place=NONE, left=NOT_BEGUN, **more
        )

    def _area(self, first_items: Iterable[int], size: int) -> int:
        start = len(self._lists)
        self._lists += first_items
        self._lists += [0] * (start + size - len(self._lists))
        return start

    def _range(self, name: str, items: Sequence[int]) -> dict[str, int]:
        return {f"{name}_from": self._area(items, len(items)), f"{name}_to": len(self._lists)}

    def _busy_range(self, names: Iterable[str]) -> dict[str, int]:
        found = [n for n, term in enumerate(self._busy) if not set(term.names).isdisjoint(names)]
        return self._range("busy", [2 * self._leaves + number for number in found])

    def _column(self, names: Iterable[str]) -> int:
        self.counted.append(frozenset(names))
        return len(self.counted) - 1

    def _cause(self, label: str) -> int:
        first = r.FIRST_BUSY_COLUMN + len(self._busy)
        return self.causes.setdefault(label, first + len(self.causes))

    def _law(self, law: Law | None) -> int:
        if law is None:
            return NONE
        self.laws.append(law.bind(self._point))
        return len(self.laws) - 1

    def _value(self, expression: Expression | None) -> float:
        return 0.0 if expression is None else float(evaluate(expression, self._point))

    def _table(self, name: str) -> Any:
        if name in ("lists", "numbers"):
            return np.array(self._lists if name == "lists" else self._numbers, RECORDS[name])
        fields = RECORDS[name].names or ()
        rows = [tuple(row.get(field, 0) for field in fields) for row in self._rows[name]]
        return np.array(rows, RECORDS[name])


def _cumulative(weights: Sequence[float]) -> Floats:
    sums = np.cumsum(weights, dtype=float)
    return sums / sums[-1] if len(sums) and sums[-1] > 0 else sums

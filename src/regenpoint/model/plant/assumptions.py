"""The assumptions in force in a plant, defaults included, as sentences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import fsum

from regenpoint.model.plant.gates import Gate
from regenpoint.model.plant.group_assumptions import GroupAssumptions
from regenpoint.model.plant.parts import UNIT, Crew, Mode
from regenpoint.model.plant.wording import Wording, alike, listed
from regenpoint.model.units import convert

_MOST_SYSTEMS = 20
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_ORDERS = {
    "fcfs": "first come first served",
    "lcfs": "last come first served",
    "critical_first": "groups that are short of their need first, then the oldest job",
}
_PREEMPTIONS = {
    "none": "A job once begun is finished.",
    "resume": "A higher-ranked job interrupts a lower one, which later resumes where it stopped.",
    "restart": "A higher-ranked job interrupts a lower one, which later starts afresh.",
}


class PlantAssumptions(Wording):
    def sentences(self) -> Iterator[str]:
        plant = self.plant
        yield from self._condition()
        yield from self._systems()
        yield from self._output()
        yield from GroupAssumptions(plant, self.parameters).sentences()
        yield from self._common_causes()
        yield from self._crews()
        yield from alike((stock.names[-1], self._stock(stock.size)) for stock in plant.stocks)
        yield from self._stops()
        if plant.fail_while_stopped:
            yield "Units go on failing and ageing while the plant is stopped."
        else:
            yield "No unit fails or ages while the plant is stopped."
        if all(mode.renews == UNIT for mode in plant.modes):
            yield "All units are new at time 0, and a repaired unit is as good as new."
        else:
            yield "All units are new at time 0. Unless stated above, a repair makes them as new."

    def _condition(self) -> Iterator[str]:
        plant, gate = self.plant, self.plant.works_when
        used = set(gate.groups())
        if plant.ride_through:
            gate = _as_gate(gate.inputs[0])
        if plant.delivers is not None:
            also = [f" and these work: {self.condition(_as_gate(p))}" for p in gate.inputs[:-1]]
            yield f"The plant works while it delivers anything{''.join(also)}."
        elif gate.least == len(gate.inputs) == len(plant.groups) and set(gate.inputs) == used:
            yield "The plant works while every group has the units it needs."
        else:
            these = "these work" if plant.systems else "these have the units they need"
            yield f"The plant works while {these}: {self.condition(gate)}."
        if others := [g.names[-1] for number, g in enumerate(plant.groups) if number not in used]:
            key = "delivers" if plant.delivers else "works_when"
            yield f"The plant does not need {listed(others)}, which '{key}' leaves out."

    def _systems(self) -> Iterator[str]:
        systems = list(self.plant.systems.items())
        for name, gate in systems[:_MOST_SYSTEMS]:
            if gate.links:
                needed = (self.part(p) for p in gate.inputs if isinstance(p, int) or p.inputs)
                through = listed(needed) or "links that cannot fail"
                yield f"{name}: a network, which needs a path between its ends through {through}."
            elif self.has_copies(gate):
                copies = f"{gate.least} of {len(gate.inputs)} copies must work"
                each = self.condition(_as_gate(gate.inputs[0]))
                yield f"{name}: {copies}, and all run side by side. A copy needs {each}."
            else:
                yield f"{name}: needs {self.condition(gate)}."
        if more := len(systems[_MOST_SYSTEMS:]):
            yield f"{more:,} more systems are as the file defines them."
        if unused := listed(self.unused_systems):
            yield f"{unused}: only reported. The plant does not need such a system as a whole."
        yield from alike((name, self._reserve(gate)) for name, gate in systems)

    def _reserve(self, gate: Gate, subject: str = "It") -> Iterator[str]:
        if gate.ride_through is not None:
            time = self.duration(gate.ride_through)
            yield f"{subject} rides through for {time} after its condition fails."
            yield "The plant is degraded meanwhile."
            yield "The reserve is full again as soon as the condition holds."

    def _output(self) -> Iterator[str]:
        demand = self.plant.demand
        if len(set(demand)) == 1:
            yield f"The demand is {demand[0]:.6g}. The plant is degraded while it delivers less."
        elif demand:
            yield (
                f"The demand has {len(demand):,} equally frequent levels from {min(demand):.6g} to "
                f"{max(demand):.6g}, with mean {fsum(demand) / len(demand):.6g}, whatever the "
                "state of the plant. The plant is degraded while it delivers less than the largest."
            )

    def _common_causes(self) -> Iterator[str]:
        def hits(modes: Sequence[int]) -> Iterator[str]:
            groups = listed(self.part(self.plant.modes[mode].group) for mode in modes)
            yield f"one event fails every working unit of {groups}."

        return alike((cause.names[-1], hits(cause.modes)) for cause in self.plant.common_causes)

    def _crews(self) -> Iterator[str]:
        plant = self.plant
        jobs: dict[int | None, list[Mode]] = {}
        for mode in plant.modes:
            jobs.setdefault(mode.crew, []).append(mode)
        unlimited = [self.label(mode) for mode in jobs.get(None, ()) if mode.takes_time]
        serves_all = len(plant.crews) == 1 and not unlimited
        yield from dict.fromkeys(
            self._crew(crew, jobs.get(number, []), serves_all)
            for number, crew in enumerate(plant.crews)
        )
        if not plant.crews:
            yield "There is no crew limit: every job starts at once."
        elif unlimited:
            yield f"There is no crew limit for {listed(unlimited)}: each job starts at once."

    def _crew(self, crew: Crew, jobs: Sequence[Mode], serves_all: bool) -> str:
        served = "everything" if serves_all else listed(map(self.label, jobs)) or "nothing"
        order = _ORDERS.get(crew.order)
        if order is None:
            ranks: dict[int, list[Mode]] = {}
            for mode in sorted(jobs, key=lambda mode: mode.rank):
                ranks.setdefault(mode.rank, []).append(mode)
            names = [self._rank_name(modes) for modes in ranks.values()]
            order = f"in the order {listed(names, ', ')}, then the oldest job"
        size = "one job" if crew.size == 1 else f"{crew.size} jobs"
        arrival = "takes time to arrive when called out" if crew.arrival else "is always at hand"
        if crew.shifts:
            arrival = f"{arrival.replace('always ', '')}, but works only {self._shifts(crew)}"
        whose = "one for each copy, which serves" if crew.shared_name else "serves"
        return (
            f"{crew.names[-1]}: {whose} {served}, {size} at a time, {order}. "
            f"{_PREEMPTIONS[crew.preempt]} The crew {arrival}."
        )

    def _rank_name(self, modes: Sequence[Mode]) -> str:
        labels = set(map(self.label, modes))
        return labels.pop() if len(labels) == 1 else listed(self.part(m.group) for m in modes)

    def _shifts(self, crew: Crew) -> str:
        unit, period = self.plant.time_unit or "h", crew.period or 0
        weekly = convert(period, unit, "day") > 2

        def clock(time: float) -> tuple[str, str]:
            day, minute = divmod(round(convert(time, unit, "min")), 24 * 60)
            return _DAYS[day % 7], f"{minute // 60:02}:{minute % 60:02}"

        spans = list(crew.shifts)
        if spans[0][0] == 0 and spans[-1][1] == period:
            spans = [*spans[1:-1], (spans[-1][0], spans[0][1])]
        days: dict[str, list[str]] = {}  # on which each span of hours starts
        for start, end in spans:
            (first, begins), (last, ends) = clock(start), clock(end)
            is_long = convert((end - start) % period, unit, "day") >= 1
            days.setdefault(f"{begins} to {f'{last} ' * is_long}{ends}", []).append(first)
        hours = (f"{f'on {listed(own)} ' * weekly}from {span}" for span, own in days.items())
        return (
            f"{listed(hours)}{'' if weekly else ' each day'}. Outside these hours its work stands "
            "still, and keeps its progress. Time 0 is Monday 00:00"
        )

    def _stock(self, size: int) -> Iterator[str]:
        yield f"a stock of {size}, full at time 0."
        yield "Each repair orders one part when its job opens, and lead times are independent."
        yield "While the shelf is empty, jobs wait for a part, oldest first, and hold no crew."

    def _stops(self) -> Iterator[str]:
        plant = self.plant
        if plant.ride_through is not None:
            yield " ".join(self._reserve(plant.works_when, "The plant"))
        if plant.restart_time is not None:
            yield (
                f"After every stop the plant takes {self.duration(plant.restart_time)} to restart, "
                "and counts as stopped meanwhile."
            )
        if (turnaround := plant.turnaround) is not None:
            yield (
                f"A turnaround {self.every(turnaround.every)} stops the plant for "
                f"{self.duration(turnaround.time)}. It is not a failure, and nothing fails "
                "meanwhile. After it every unit is as new and no job is open."
            )


def _as_gate(part: Gate | int) -> Gate:
    return part if isinstance(part, Gate) and part.name is None else Gate(1, (part,))

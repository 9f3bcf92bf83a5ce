"""The assumptions in force in a plant, defaults included, as sentences."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from regenpoint.model.expressions import Expression, evaluate
from regenpoint.model.laws import Law
from regenpoint.model.plant.parts import COMMON_CAUSE, FAILURE, MAINTENANCE, Crew, Gate, Group, Mode

if TYPE_CHECKING:
    from regenpoint.model.plant.plant import Plant

_MOST_NAMES = 8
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


def assumptions(plant: Plant, parameters: Mapping[str, float]) -> Iterator[str]:
    return _Writer(plant, parameters).sentences()


class _Writer:
    def __init__(self, plant: Plant, parameters: Mapping[str, float]) -> None:
        self.plant, self.parameters = plant, parameters

    def sentences(self) -> Iterator[str]:
        plant = self.plant
        yield from self._condition()
        yield from _alike((g.name, self._group(n, g)) for n, g in enumerate(plant.groups))
        yield from _alike((mode.label, self._mode(mode)) for mode in plant.modes)
        yield from (self._crew(number, crew) for number, crew in enumerate(plant.crews))
        if not plant.crews:
            yield "There is no crew limit: every job starts at once."
        if plant.fail_while_stopped:
            yield "Units go on failing and ageing while the plant is stopped."
        else:
            yield "No unit fails or ages while the plant is stopped."
        yield "All units are new at time 0, and a repaired unit is as good as new."

    def _condition(self) -> Iterator[str]:
        plant = self.plant
        gate = plant.works_when
        used = set(gate.groups())
        if gate.least == len(gate.inputs) == len(plant.groups) and set(gate.inputs) == used:
            yield "The plant works while every group has the units it needs."
        else:
            yield f"The plant works while these have the units they need: {self._gate(gate)}."
        if others := [g.name for number, g in enumerate(plant.groups) if number not in used]:
            yield f"The plant does not need {_listed(others)}, which 'works_when' leaves out."

    def _part(self, part: Gate | int) -> str:
        if isinstance(part, int):
            return self.plant.groups[part].name
        return part.name or f"({self._gate(part)})"

    def _gate(self, gate: Gate) -> str:
        names = [self._part(part) for part in gate.inputs]
        if gate.least in (1, len(names)):
            return (" or " if gate.least == 1 else " and ").join(names)
        return f"at least {gate.least} of {_listed(names)}"

    def _group(self, number: int, group: Group) -> Iterator[str]:
        yield "one unit." if group.units == 1 else f"{group.need} of {group.units} units must work."
        if group.backs_up is not None:
            main = self._part(group.backs_up)
            yield f"It is idle while {main} has the units it needs."
        if group.can_be_idle:
            yield self._standby(self._value(group.standby))
            yield from self._switchover(group)
        elif group.switch_time or group.switch_failure:
            yield "No unit is ever idle, so 'switchover' has no effect."
        for timer in self.plant.timers:
            if number in timer.groups and not timer.maintains:
                yield f"A test {self._every(timer.law)} takes no time and finds all hidden faults."

    def _standby(self, share: float) -> str:
        if share in (0, 1):
            hot = "An idle unit fails as a running one does (hot standby)."
            return hot if share else "An idle unit does not fail (cold standby)."
        return f"An idle unit fails at {share:.6g} of the running rate (warm standby)."

    def _switchover(self, group: Group) -> Iterator[str]:
        time = "takes time" if group.switch_time else "is instant"
        risk = "never fails"
        if group.switch_failure is not None:
            risk = f"fails with probability {self._value(group.switch_failure):.6g}"
        yield f"Switch-over {time} and {risk}."
        if group.switch_time:
            yield "A stop for this alone is not a failure."

    def _mode(self, mode: Mode) -> Iterator[str]:
        if mode.kind == COMMON_CAUSE:
            yield "fails every working unit at once, idle ones too, and each needs its own repair."
        elif mode.kind == MAINTENANCE:
            yield self._maintenance(mode)
            yield "A unit works until the crew begins, and is then stopped even if it is needed."
            yield "A stop for this alone is not a failure."
            own = (self.plant.modes[m] for m in self.plant.groups[mode.group].modes)
            if not any(other.life and other.kind == FAILURE for other in own):
                yield "It does not lower a constant failure rate."
        elif mode.capacity is not None:
            yield from self._partial(mode, self._value(mode.capacity))
        elif mode.hidden:
            yield "a hidden failure, which puts the unit out of service."
        if mode.hidden:
            yield "No repair starts before the next check, even if the plant has stopped."
        if mode.kind == FAILURE and mode.life is not None:
            yield "The unit wears out, and any finished job on it starts a new life."
        if free := [stage.name for stage in mode.stages if not stage.needs_crew]:
            yield f"The crew is free during {_listed(free)}."

    def _maintenance(self, mode: Mode) -> str:
        for timer in self.plant.timers:
            if timer.maintains and mode.group in timer.groups:
                return f"falls due {self._every(timer.law)} for each unit with no fault."
        if mode.life is not None and mode.life.family == "deterministic":
            return (
                f"falls due when a unit has run for {self._duration(mode.life)} since it was new."
            )
        return "falls due after a random running time."

    def _partial(self, mode: Mode, capacity: float) -> Iterator[str]:
        yield f"the unit runs on at {capacity:.6g} of its capacity, and no spare relieves it."
        yield "It can still fail completely."
        if not mode.stages:
            yield "It is not repaired until then."
        elif mode.online:
            yield "It is repaired on line."
        else:
            yield "It is stopped when the repair begins. A stop for this alone is not a failure."

    def _crew(self, number: int, crew: Crew) -> str:
        jobs = [mode for mode in self.plant.modes if mode.crew == number]
        served = "everything"
        if len(self.plant.crews) > 1:
            served = _listed([mode.label for mode in jobs])
        order = _ORDERS.get(crew.order)
        if order is None:
            ranks: dict[int, list[Mode]] = {}
            for mode in sorted(jobs, key=lambda mode: mode.rank):
                ranks.setdefault(mode.rank, []).append(mode)
            names = [self._rank_name(modes) for modes in ranks.values()]
            order = f"in the order {_listed(names, ', ')}, then the oldest job"
        size = "one job" if crew.size == 1 else f"{crew.size} jobs"
        arrival = "takes time to arrive when called out" if crew.arrival else "is always at hand"
        return (
            f"{crew.name}: serves {served}, {size} at a time, {order}. "
            f"{_PREEMPTIONS[crew.preempt]} The crew {arrival}."
        )

    def _rank_name(self, modes: Sequence[Mode]) -> str:
        return modes[0].label if len(modes) == 1 else self.plant.groups[modes[0].group].name

    def _every(self, law: Law) -> str:
        fixed = law.family == "deterministic"
        return f"every {self._duration(law)}" if fixed else "at random intervals"

    def _duration(self, law: Law) -> str:
        return f"{self._value(law.arguments[0][1]):.6g} {self.plant.time_unit or 'time units'}"

    def _value(self, expression: Expression) -> float:
        return float(evaluate(expression, self.parameters))


def _alike(parts: Iterable[tuple[str, Iterable[str]]]) -> Iterator[str]:
    """What is said of each named part, once for all those of which the same is said."""
    names: dict[str, list[str]] = {}
    for name, sentences in parts:
        names.setdefault(" ".join(sentences), []).append(name)
    return (f"{_listed(own)}: {text[0].lower()}{text[1:]}" for text, own in names.items() if text)


def _listed(names: Sequence[str], last: str = " and ") -> str:
    if len(names) > _MOST_NAMES:
        return f"{', '.join(names[:3])}, ..., {names[-1]} ({len(names)} in all)"
    return last.join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)

"""The parts of a plant and their values in words, for its assumptions and its warnings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from regenpoint.model.expressions import Expression, evaluate
from regenpoint.model.laws import Law
from regenpoint.model.plant.gates import Gate, gates_under
from regenpoint.model.plant.parts import Mode, Timer

if TYPE_CHECKING:
    from regenpoint.model.plant.plant import Plant

MOST_NAMES = 8


class Wording:
    """The copies of a sub-plant are all called by the name that they share."""

    def __init__(self, plant: Plant, parameters: Mapping[str, float]) -> None:
        self.plant, self.parameters = plant, parameters

    def part(self, part: Gate | int) -> str:
        if isinstance(part, int):
            return self.plant.groups[part].names[-1]
        return self.plant.shared_label(part.name) if part.name else f"({self.condition(part)})"

    def condition(self, gate: Gate) -> str:
        names = [self.part(part) for part in gate.inputs]
        if len(names) > 1 and len(set(names)) == 1:
            return f"{names[0]} in {gate.least} of its {len(names)} copies"
        if gate.least in (1, len(names)):
            joint = " or " if gate.least == 1 else " and "
            return joint.join(names) if len(names) <= 4 * MOST_NAMES else _cut(names, joint)
        return f"at least {gate.least} of {listed(names)}"

    def has_copies(self, system: Gate) -> bool:
        return len(system.inputs) > 1 and len({self.part(p) for p in system.inputs}) == 1

    @cached_property
    def unused_systems(self) -> dict[str, Gate]:
        """The systems that neither the plant's condition, its output nor a backup depends on."""
        plant = self.plant
        used = set(gates_under([plant.works_when, *(main for _, main in plant.backups)]))
        return {name: gate for name, gate in plant.systems.items() if gate not in used}

    def label(self, mode: Mode) -> str:
        return self.plant.shared_label(mode.label)

    def modes_of(self, group: int) -> list[Mode]:
        return [self.plant.modes[mode] for mode in self.plant.groups[group].modes]

    def every(self, law: Law) -> str:
        return f"every {self.duration(law)}" if is_fixed(law) else "at random intervals"

    def duration(self, law: Law) -> str:
        return self.time(self.value(law.arguments[0][1])) if is_fixed(law) else "a random time"

    def time(self, amount: float) -> str:
        return f"{amount:.6g} {self.plant.time_unit or 'time units'}"

    def value(self, expression: Expression) -> float:
        return float(evaluate(expression, self.parameters))

    @cached_property
    def timers_of(self) -> list[list[Timer]]:
        """The timers of each group."""
        found: list[list[Timer]] = [[] for _ in self.plant.groups]
        for timer in self.plant.timers:
            for group in timer.groups:
                found[group].append(timer)
        return found

    def tests_of(self, mode: int) -> list[Timer]:
        """The timers that look for a hidden mode."""
        timers = self.timers_of[self.plant.modes[mode].group]
        return [timer for timer in timers if mode in self._sought[id(timer)]]

    @cached_property
    def _sought(self) -> dict[int, set[int]]:
        return {id(timer): set(timer.modes) for timer in self.plant.timers}


def is_fixed(law: Law) -> bool:
    return law.family == "deterministic"


def alike(parts: Iterable[tuple[str, Iterable[str]]]) -> Iterator[str]:
    """What is said of each named part, once for all those of which the same is said."""
    names: dict[str, dict[str, None]] = {}
    for name, sentences in parts:
        names.setdefault(" ".join(sentences), {})[name] = None
    return (f"{listed(own)}: {text[0].lower()}{text[1:]}" for text, own in names.items() if text)


def listed(names: Iterable[str], last: str = " and ") -> str:
    own = list(dict.fromkeys(names))
    if len(own) > MOST_NAMES:
        return _cut(own, ", ")
    return last.join([", ".join(own[:-1]), own[-1]]) if len(own) > 1 else "".join(own)


def _cut(names: Sequence[str], joint: str) -> str:
    return f"{joint.join([*names[:3], '...', names[-1]])} ({len(names)} in all)"

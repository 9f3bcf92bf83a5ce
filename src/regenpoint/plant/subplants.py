"""A module as a plant of its own, with parameters in place of its numbers.

Modules that differ only in names and numbers have the same *form*. They share one such plant, so
their states are listed once and they are solved as one batch.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, get_args

from regenpoint.model.expressions import Expression, Name, Number, evaluate
from regenpoint.model.laws import Law
from regenpoint.model.plant.gates import Gate, gates_under
from regenpoint.model.plant.parts import SWITCHOVER, Named, Stage, Turnaround
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Numeric
from regenpoint.plant.modules import Module, Node, common_tie

_EXPRESSIONS = frozenset(get_args(Expression))
_ENDS_THE_JOB = Stage.then  # of most stages
_NESTED = frozenset([tuple, Law, Stage, Turnaround, *_EXPRESSIONS])


class Subplants:
    """Cuts modules out of one plant."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.timers, self.causes = defaultdict(list), defaultdict(list)  # by group
        for number, timer in enumerate(plant.timers):
            for group in timer.groups:
                self.timers[group].append(number)
        for number, cause in enumerate(plant.common_causes):
            self.causes[plant.modes[cause.modes[0]].group].append(number)
        self.sought = [frozenset(timer.modes) for timer in plant.timers]

    def cut(self, module: Module) -> Subplant:
        return Subplant(self, module)


class Subplant:
    """``numbers`` has the expressions for the parameters, which are called "0", "1" and so on."""

    def __init__(self, whole: Subplants, module: Module) -> None:
        self._whole, self.module = whole, module
        plant = whole.plant
        self._groups = _numbered(module.groups)
        self._modes = _numbered(sorted([m for g in module.groups for m in plant.groups[g].modes]))
        self._crews = _numbered([plant.modes[mode].crew for mode in self._modes])
        self._stocks = _numbered([plant.modes[mode].stock for mode in self._modes])
        self.numbers: dict[Expression, int] = {}
        self._building = False
        self.form: Hashable = tuple(self._fields().values())

    @cached_property
    def plant(self) -> Plant:
        """It works while all that is watched is true, unless it is the whole of a plant."""
        self._building = True
        fields = self._fields()
        watched = fields.pop("watched")
        top = fields.pop("works_when") or Gate(len(watched), watched)
        return Plant(works_when=top, watched=watched, structure=(), **fields)

    @cached_property
    def named_parts(self) -> list[Named]:
        """Its groups, crews and stocks in the whole plant, in the order of its own."""
        plant = self._whole.plant
        return [
            *(plant.groups[group] for group in self._groups),
            *(plant.crews[crew] for crew in self._crews),
            *(plant.stocks[stock] for stock in self._stocks),
        ]

    def values(self, parameters: Mapping[str, Numeric]) -> tuple[Numeric, ...]:
        """Of its own parameters, from those of the whole plant."""
        return tuple([evaluate(expression, parameters) for expression in self.numbers])

    def causes(self, own: Plant) -> dict[str, str]:
        """The label here of each cause of downtime in a plant of this form."""
        plant = self._whole.plant
        found = {
            f"{group.name}.{cause}": f"{plant.groups[number].name}.{cause}"
            for group, number in zip(own.groups, self._groups, strict=True)
            for cause in (SWITCHOVER, "test")
        }
        modes = zip(own.modes, self._modes, strict=True)
        return found | {mode.label: plant.modes[number].label for mode, number in modes}

    def _fields(self) -> dict[str, Any]:
        """Those of its plant. A key that the whole plant does not use costs no time here."""
        plant, groups = self._whole.plant, self._groups
        top = plant.works_when if len(groups) == len(plant.groups) and common_tie(plant) else None
        roots = [top, *self.module.watched, *[plant.groups[group].backs_up for group in groups]]
        nodes: dict[Any, Any] = {None: None, **groups}
        gates = self._gates([root for root in roots if isinstance(root, Gate)], nodes)
        found = {
            "groups": tuple([self._group(plant.groups[group], nodes) for group in groups]),
            "modes": tuple([self._mode(plant.modes[mode]) for mode in self._modes]),
            "crews": tuple([self._named(plant.crews[crew]) for crew in self._crews]),
            "stocks": tuple([self._named(plant.stocks[stock]) for stock in self._stocks]),
            "common_causes": plant.common_causes and self._common_causes(),
            "timers": plant.timers and self._timers(),
            "works_when": nodes[top],
            "watched": tuple([nodes[node] for node in self.module.watched]),
            "fail_while_stopped": plant.fail_while_stopped,
            "restart_time": plant.restart_time and self._value(plant.restart_time),
            "turnaround": plant.turnaround and self._value(plant.turnaround),
            "time_unit": plant.time_unit,
        }
        if top is not None and plant.delivers is not None:
            found |= {"delivers": nodes[plant.delivers], "demand": plant.demand}
        return found if self._building else {**found, "gates": gates}

    def _gates(self, roots: list[Gate], nodes: dict[Any, Any]) -> tuple[Hashable, ...]:
        """Their forms. ``nodes`` gains the copy of each, or a number that stands for it."""
        forms = []
        for gate in gates_under(roots) if roots else ():
            inputs, reserve = tuple(nodes[n] for n in gate.inputs), self._value(gate.ride_through)
            forms.append((gate.least, inputs, reserve, gate.links, gate.formula, gate.name is None))
            nodes[gate] = -len(forms)
            if self._building:
                nodes[gate] = replace(gate, inputs=inputs, ride_through=reserve)
        return tuple(forms)

    def _common_causes(self) -> tuple[Any, ...]:
        whole = self._whole
        causes = [whole.plant.common_causes[c] for g in self._groups for c in whole.causes[g]]
        return tuple(self._named(c, modes=tuple(map(self._modes.get, c.modes))) for c in causes)

    def _timers(self) -> tuple[Any, ...]:
        whole, groups = self._whole, self._groups
        return tuple(
            self._copy(
                whole.plant.timers[timer],
                groups=tuple(n for group, n in groups.items() if timer in whole.timers[group]),
                modes=tuple(n for mode, n in self._modes.items() if mode in whole.sought[timer]),
            )
            for timer in sorted({timer for group in groups for timer in whole.timers[group]})
        )

    def _group(self, group: Any, nodes: dict[Node | None, Any]) -> Any:
        modes = tuple(map(self._modes.get, group.modes))
        return self._named(group, modes=modes, backs_up=nodes[group.backs_up])

    def _mode(self, mode: Any) -> Any:
        name = self._whole.plant.groups[mode.group].name
        return self._copy(
            mode,
            label=self._building and f"{name}.{mode.name}",
            group=self._groups[mode.group],
            crew=self._crews.get(mode.crew),
            stock=self._stocks.get(mode.stock),
            worsens=mode.worsens and tuple((self._modes[m], rate) for m, rate in mode.worsens),
        )

    def _named(self, part: Named, **changes: Any) -> Any:
        return self._copy(part, name=self._building and part.name, shared_name=None, **changes)

    def _copy(self, part: Any, **changes: Any) -> Any:
        """A dataclass with parameters for its numbers; or, for the form, just its fields."""
        fields = vars(part) | changes if changes else vars(part)
        values = [self._value(v) if type(v) in _NESTED and v else v for v in fields.values()]
        return (
            type(part)(**dict(zip(fields, values, strict=True))) if self._building else (*values,)
        )

    def _value(self, value: Any) -> Any:
        kind = type(value)
        if kind is tuple:
            if value is _ENDS_THE_JOB:
                return value if self._building else None
            return tuple([self._value(v) if type(v) in _NESTED else v for v in value])
        if kind not in _EXPRESSIONS:
            return self._copy(value) if kind in _NESTED else value
        if kind is Number and value.value in (0, 1):  # which can spare states
            return value if self._building else value.value
        name = str(self.numbers.setdefault(value, len(self.numbers)))
        return Name(name) if self._building else name


def _numbered(parts: Iterable[int | None]) -> dict[int, int]:
    found: dict[int, int] = {}
    for part in parts:
        if part is not None:
            found.setdefault(part, len(found))
    return found

"""Reads a plant. It reads on past a problem with stand-ins, which are never solved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from regenpoint.errors import LimitError
from regenpoint.model.checks import SHARE, Condition
from regenpoint.model.dimensions import PLAIN
from regenpoint.model.expressions import ONE, Expression
from regenpoint.model.laws import Law
from regenpoint.model.parser import IDENTIFIER
from regenpoint.model.plant.parts import FAILURE, ZERO, Crew, Gate, Group, Mode, Timer
from regenpoint.model.plant.plant import Plant
from regenpoint.model.plant.read_condition import parse_condition
from regenpoint.model.plant.read_crews import read_crews
from regenpoint.model.plant.read_modes import MODE_KEYS, ModeReader
from regenpoint.model.plant.read_values import PlantValues
from regenpoint.model.reader import Reader
from regenpoint.model.source import Map, place_of
from regenpoint.numerics.arrays import Numeric

PLANT_KEYS = ("equipment", "crews", "works_when", "fail_while_stopped")
GROUP_KEYS = (
    *("units", "need", "standby", "backs_up", "modes", *MODE_KEYS),
    *("switchover", "common_cause", "test_every", "maintenance"),
)
MOST_GROUPS = 2_000

_STANDBY = {"cold": ZERO, "hot": ONE}
_NEED_WITHIN_UNITS = Condition(
    lambda need, units: need < units + 0.5,
    lambda need, units: (
        f"'need' is {need:g} but 'units' is {units:g}, so it could never work. Lower 'need', or "
        "add units"
    ),
)
_COLD_OR_HOT = Condition(
    lambda share: (share == 0) | (share == 1),
    lambda share: (
        f"it is {share:.12g}, but a 'life' that is not exponential either runs while a spare is "
        "idle or stands still. Write 'hot' or 'cold'"
    ),
)


def read_plant(reader: Reader, top: Map, parameters: Mapping[str, Numeric]) -> Plant:
    return _PlantReader(reader, top, parameters).plant()


class _PlantReader:
    def __init__(self, reader: Reader, top: Map, parameters: Mapping[str, Numeric]) -> None:
        self.reader, self.top = reader, top
        self.values = PlantValues(reader, parameters)
        self.equipment = reader.mapping(top.get("equipment"), "equipment")
        self.index = {str(name): number for number, name in enumerate(self.equipment)}
        self.groups: list[Group] = []
        self.modes: list[Mode] = []
        self.timers: dict[object, Timer] = {}

    def plant(self) -> Plant:
        reader, top = self.reader, self.top
        if len(self.equipment) > MOST_GROUPS:
            message = f"a plant may have {MOST_GROUPS:,} groups at most. Count identical ones"
            raise LimitError(f"{message} under 'units'", self.equipment.place)
        if not self.equipment and self.equipment is top.get("equipment"):
            reader.complain("equipment", "it is empty. Name a group of units", self.equipment, top)
        for name, source in self.equipment.items():
            self.groups.append(self._group(name, source))
        self._break_circles()
        crews: tuple[Crew, ...] = ()
        modes = tuple(self.modes)
        if "crews" in top:
            crews, modes = read_crews(self.values, top["crews"], self.groups, modes)
        works_when = self._works_when()
        always = top.get("fail_while_stopped")
        return Plant(
            tuple(self.groups),
            modes,
            crews,
            tuple(self.timers.values()),
            works_when,
            always is not None and reader.flag(always, "fail_while_stopped"),
            tuple(self.values.structure),
            reader.scope.time_unit,
            tuple(self.values.counts),
        )

    def _group(self, name: str, source: Any) -> Group:
        reader, number = self.reader, len(self.groups)
        context = f"group '{self.values.name(name, 'group')}'"
        given = self.values.equipment_fields(source, context, GROUP_KEYS)
        given.place = place_of(name, given)
        misspelt = source is not None and given != source
        units, need = self._counts(given, context)
        main = "backs_up" in given and reader.known(
            given["backs_up"], f"{context}: backs_up", "group", self.index
        )
        parts = ModeReader(self.values, number, str(name), given, len(self.modes))
        parts.read(misspelt)
        group = Group(
            str(name),
            units,
            need,
            tuple(range(len(self.modes), len(self.modes) + len(parts.modes))),
            backs_up=self.index[main] if main else None,
            switch_time=parts.switch_time,
            switch_failure=parts.switch_failure,
        )
        self.modes += parts.modes
        if "test_every" in given:
            interval = self.values.interval(given["test_every"], f"{context}: test_every")
            self._add_timer(interval, number, maintains=False)
        if parts.maintenance_interval is not None:
            self._add_timer(parts.maintenance_interval, number, maintains=True)
        if "standby" in given:
            return self._with_standby(group, given["standby"], f"{context}: standby")
        if group.can_be_idle and not misspelt:
            message = (
                "a unit can be idle, so 'standby' is needed. Add 'standby: cold' if an idle unit "
                "cannot fail, 'standby: hot' if it fails as a running one does, or its share of "
                "the failure rate"
            )
            reader.complain(context, message, given)
        return group

    def _counts(self, given: Map, context: str) -> tuple[int, int]:
        all_units, units = self.values.count(given, "units", context)
        needed, need = self.values.count(given, "need", context)
        if units is None or need is None:
            return 1, 1
        place = place_of(given.get("need"), given)
        self.reader.require((needed, all_units), _NEED_WITHIN_UNITS, context, place)
        return units, min(need, units)

    def _with_standby(self, group: Group, source: Any, context: str) -> Group:
        word = source.strip().lower() if isinstance(source, str) else ""
        is_parameter = isinstance(source, str) and source.strip() in self.reader.scope.names
        if word in _STANDBY and is_parameter:
            message = f"'{word}' is also a parameter. Rename the parameter, or write ({source})"
            self.reader.complain(context, message, source)
        elif word not in _STANDBY and IDENTIFIER.fullmatch(word) and not is_parameter:
            message = (
                f"unknown value '{source}'. Write cold, hot or, for warm standby, an idle unit's "
                "share of the failure rate, such as 0.1"
            )
            self.reader.complain(context, message, source)
            return group
        share: Expression | None = _STANDBY.get(word)
        share = share or self.reader.expression(source, context, PLAIN, SHARE) or ZERO
        wears = any(self.modes[m].life and self.modes[m].kind == FAILURE for m in group.modes)
        if not (wears and group.can_be_idle):
            return replace(group, standby=share)
        self.reader.require((share,), _COLD_OR_HOT, context, place_of(source))
        return replace(group, standby=share, ages_idle=self.values.fix(share) == 1)

    def _add_timer(self, law: Law, group: int, maintains: bool) -> None:
        # Equal fixed intervals always end together, so one clock serves them all.
        key = (law, maintains) if law.family == "deterministic" else (group, maintains)
        earlier = self.timers.get(key, Timer(law, (), maintains))
        hidden = [n for n, mode in enumerate(self.modes) if mode.group == group and mode.hidden]
        self.timers[key] = Timer(
            law, (*earlier.groups, group), maintains, (*earlier.modes, *hidden)
        )

    def _break_circles(self) -> None:
        cleared: set[int] = set()
        for start, name in enumerate(self.equipment):
            path: dict[int, None] = {}
            group: int | None = start
            while group is not None and group not in path and group not in cleared:
                path[group] = None
                group = self.groups[group].backs_up
            if group in path:
                circle = [*list(path)[list(path).index(group) :], group]
                shown = " -> ".join(self.groups[g].name for g in circle[:12])
                message = f"circular backups: {shown}. Remove one 'backs_up'"
                self.reader.complain("", message, name)
                self.groups[group] = replace(self.groups[group], backs_up=None)
            cleared.update(path)

    def _works_when(self) -> Gate:
        reader, source = self.reader, self.top.get("works_when")
        every = Gate(len(self.groups), tuple(range(len(self.groups))))
        if source is None:
            for name, group in zip(self.equipment, self.groups, strict=True):
                if group.backs_up is not None:
                    main = self.groups[group.backs_up].name
                    message = (
                        f"it backs up '{main}', so the plant needs 'works_when' to say which "
                        f"groups must work. Add a line such as 'works_when: {main} or {name}'"
                    )
                    reader.complain(f"group '{name}'", message, name)
            return every

        def least_of(least: Expression, inputs: int) -> int:
            context = "works_when: k of at_least, which counts groups and not units"
            return self.values.whole(least, inputs, context, place_of(source))

        if text := reader.text(source, "works_when"):
            with reader.problems.at(place_of(source), "works_when"):
                return parse_condition(text, reader.scope, self.index, least_of)
        return every

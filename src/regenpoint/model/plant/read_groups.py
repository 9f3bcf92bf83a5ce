"""Reads a group of identical units, with its modes and its timers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from regenpoint.model.checks import NOT_NEGATIVE, Condition
from regenpoint.model.expressions import ONE
from regenpoint.model.plant.gates import Gate
from regenpoint.model.plant.parts import FAILURE, ZERO, Group, Mode, Timer
from regenpoint.model.plant.read_added_modes import Hit, add_modes
from regenpoint.model.plant.read_modes import MODE_KEYS, ModeReader
from regenpoint.model.plant.read_repairs import read_repair_effects
from regenpoint.model.plant.read_timers import read_test
from regenpoint.model.plant.read_values import PlantValues
from regenpoint.model.plant.sections import SectionEntry
from regenpoint.model.source import place_of

GROUP_KEYS = (
    *("units", "need", "standby", "backs_up", "output", "modes", *MODE_KEYS),
    *("switchover", "common_cause", "maintenance"),
)

_STANDBY = {"cold": ZERO, "hot": ONE}
_COLD_OR_HOT = Condition(
    lambda share: (share == 0) | (share == 1),
    lambda share: (
        f"it is {share:.12g}, but a 'life' that is not exponential either runs while a spare is "
        "idle or stands still. Write 'hot' or 'cold'"
    ),
)


class GroupReader:
    """Fills the plant's tables of groups, modes and timers."""

    def __init__(self, values: PlantValues, has_turnaround: bool) -> None:
        self.values, self.reader, self.has_turnaround = values, values.reader, has_turnaround
        self.groups: list[Group] = []
        self.modes: list[Mode] = []
        self.timers: list[Timer] = []

    def read(self, entry: SectionEntry, main: Gate | int | None, hits: Sequence[Hit]) -> None:
        context = f"group '{entry.shown}'"
        given = self.values.equipment_fields(entry.source, context, GROUP_KEYS)
        given.place = place_of(entry.key, given)
        misspelt = entry.source is not None and given != entry.source
        units, need = self.values.need_of(given, "units", context)
        parts = ModeReader(self.values, len(self.groups), entry, given, len(self.modes))
        parts.read(misspelt)
        added = add_modes(parts, hits)
        read_repair_effects(parts)
        self.modes += parts.modes
        self._add_timers(parts, added.maintenance, units, misspelt)
        group = Group(
            entry.name,
            units,
            need,
            tuple(range(parts.first, len(self.modes))),
            backs_up=main,
            switch_time=added.switch_time,
            switch_failure=added.switch_failure,
            shared_name=entry.shared_name,
        )
        if "output" in given:
            output = self.values.amount(given["output"], f"{context}: output", NOT_NEGATIVE)
            group = replace(group, output=output)
        if "standby" in given:
            group = self._with_standby(group, given["standby"], f"{context}: standby")
        elif group.can_be_idle and not misspelt:
            message = (
                "a unit can be idle, so 'standby' is needed. Add 'standby: cold' if an idle unit "
                "cannot fail, 'standby: hot' if it fails as a running one does, or its share of "
                "the failure rate"
            )
            self.reader.complain(context, message, given)
        self.groups.append(group)

    def _with_standby(self, group: Group, source: Any, context: str) -> Group:
        warm = "an idle unit's share of the failure rate, such as 0.1 for warm standby"
        found = self.values.word_or_share(source, context, _STANDBY, warm)
        share = _STANDBY[found] if isinstance(found, str) else found or ZERO
        wears = any(self.modes[m].life and self.modes[m].kind == FAILURE for m in group.modes)
        if not (wears and group.can_be_idle):
            return replace(group, standby=share)
        self.reader.require((share,), _COLD_OR_HOT, context, place_of(source))
        return replace(group, standby=share, ages_idle=self.values.fix(share) == 1)

    def _add_timers(
        self, parts: ModeReader, maintenance: Timer | None, units: int, misspelt: bool
    ) -> None:
        reader, given = self.reader, parts.given
        numbered = dict(enumerate(parts.modes, parts.first))
        hidden = [number for number, mode in numbered.items() if mode.hidden and mode.stages]
        untested, timers = list(hidden), []
        for number, (keys, context) in enumerate(parts.own_keys, parts.first):
            if test := read_test(self.values, keys, context):
                timers.append(replace(test, modes=(number,)))
                if number in untested:
                    untested.remove(number)
                elif not numbered[number].hidden:
                    message = "'test_every' has nothing to find. Add 'hidden: true' to this mode"
                    reader.complain(context, message, keys["test_every"])
        if test := read_test(self.values, given, parts.context):
            timers.insert(0, replace(test, modes=tuple(untested)))
            if hidden and not untested:
                message = (
                    "'test_every' has nothing to find: each hidden mode has its own. Remove it"
                )
                reader.complain(parts.context, message, given["test_every"])
            elif not any(mode.hidden for mode in parts.modes):
                message = "'test_every' has nothing to find. Add 'hidden: true' to a failure mode"
                reader.complain(parts.context, message, given["test_every"])
        elif untested and not (maintenance or self.has_turnaround or misspelt or "test" in given):
            message = (
                "nothing would ever find the hidden failure "
                f"'{parts.shown(numbered[untested[0]])}'. Add 'test_every' to the group"
            )
            reader.complain(parts.context, message, given)
        if maintenance:
            timers.append(replace(maintenance, modes=tuple(hidden)))
        self.timers += [
            replace(timer, groups=(parts.group,), stagger=timer.stagger and units > 1)
            for timer in timers
        ]

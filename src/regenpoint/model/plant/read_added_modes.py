"""Reads the jobs that a group has besides its own failures: those of common causes, of starts that
fail, and of maintenance.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from regenpoint.model.expressions import Expression
from regenpoint.model.laws import Law
from regenpoint.model.plant.gates import reachable
from regenpoint.model.plant.parts import (
    COMMON_CAUSE,
    DONE,
    MAINTENANCE,
    SWITCHOVER,
    ZERO,
    Mode,
    Stage,
    Timer,
)
from regenpoint.model.plant.read_modes import ModeReader, ending_with
from regenpoint.model.plant.read_stages import instant_steps, read_repair, read_stages
from regenpoint.model.plant.read_values import UNREADABLE
from regenpoint.model.source import Map

COMMON_CAUSE_KEYS = ("failure_rate", "repair", "hidden")
SWITCHOVER_KEYS = ("time", "failure_probability", "repair")
MAINTENANCE_KEYS = ("every", "after_running", "time")


@dataclass(frozen=True)
class Hit:
    """One of the plant's ``common_causes``. Each group that it hits adds its mode to ``modes``."""

    key: str
    given: Map
    context: str
    modes: dict[int, int]  # by group, in the order of ``hits``


def add_modes(parts: ModeReader, hits: Sequence[Hit]) -> AddedModes:
    added = AddedModes(parts)
    if COMMON_CAUSE in parts.given:
        added.read_common_cause()
    for hit in hits:
        added.read_hit(hit)
    if SWITCHOVER in parts.given:
        added.read_switchover()
    if MAINTENANCE in parts.given:
        added.read_maintenance()
    parts.check_jobs()
    return added


class AddedModes:
    """Appends to the modes of ``parts``, and keeps what else their keys say."""

    def __init__(self, parts: ModeReader) -> None:
        self.parts, self.values, self.reader = parts, parts.values, parts.reader
        self.sole = parts.modes[0] if len(parts.modes) == 1 else None
        self.switch_time: Law | None = None
        self.switch_failure: Expression | None = None
        self.maintenance: Timer | None = None

    def read_common_cause(self) -> None:
        context = f"{self.parts.context}: {COMMON_CAUSE}"
        source = self.parts.given[COMMON_CAUSE]
        if isinstance(source, str):
            source = Map(failure_rate=source)
            source.place = getattr(source["failure_rate"], "place", None)
        given = self.reader.fields(source, context, COMMON_CAUSE_KEYS, ["failure_rate"])
        rate = "failure_rate" in given and self.parts.rate(given["failure_rate"], context)
        mode = self._common(COMMON_CAUSE, given, context, "the group")
        self.parts.modes.append(replace(mode, rate=rate or ZERO))

    def read_hit(self, hit: Hit) -> None:
        parts = self.parts
        if any(mode.name == hit.key for mode in parts.modes):
            message = f"{parts.context}, which it hits, has a mode of this name. Rename one of them"
            self.reader.complain(hit.context, message, hit.key)
        hit.modes[parts.group] = parts.first + len(parts.modes)
        parts.modes.append(self._common(str(hit.key), hit.given, hit.context, parts.context))

    def _common(self, name: str, given: Map, context: str, whose: str) -> Mode:
        mode = self._mode(name, COMMON_CAUSE, given, context, whose)
        hidden = self.sole is not None and self.sole.hidden and bool(mode.stages)
        if "hidden" in given:
            hidden = self.parts.hidden(mode, given, context)
        return replace(mode, hidden=hidden)

    def _mode(self, name: str, kind: str, given: Map, context: str, whose: str) -> Mode:
        """A mode whose repair, unless it is given, is that of the group's only failure mode."""
        sole = self.sole
        stages = sole.stages if sole else ()
        if "repair" in given:
            stages = read_repair(self.values, given["repair"], f"{context}: repair")
        elif not stages and (sole is None or sole.capacity):
            message = f"'repair' is missing. It can be left out only if {whose} has one repair"
            self.reader.complain(context, message, given)
        return Mode(name, self.parts.group, f"{self.parts.entry.name}.{name}", stages, kind)

    def read_switchover(self) -> None:
        context = f"{self.parts.context}: {SWITCHOVER}"
        source = self.parts.given[SWITCHOVER]
        given = self.reader.fields(source, context, SWITCHOVER_KEYS)
        if "time" in given:
            self.switch_time = self.values.law_or_zero(given["time"], f"{context}: time")
        if "failure_probability" in given:
            where = f"{context}: failure_probability"
            self.switch_failure = self.reader.share(given["failure_probability"], where)
            mode = self._mode(SWITCHOVER, SWITCHOVER, given, context, "the group")
            self.parts.modes.append(mode)
            if DONE in reachable(instant_steps(mode.stages), [0]):
                message = (
                    "a start that fails would be repaired in no time, and tried again until it "
                    "succeeds. Give 'switchover' a 'repair' that takes time, or 'repair: never'"
                )
                self.reader.complain(context, message, given)
        elif given == source and "repair" in given:
            message = "'repair' is for a start that fails. Add 'failure_probability', or remove it"
            self.reader.complain(context, message, given)
        elif not source:
            self.reader.complain(context, "add 'time', 'failure_probability' or both", source)

    def read_maintenance(self) -> None:
        parts, values = self.parts, self.values
        context, source = f"{parts.context}: {MAINTENANCE}", parts.given[MAINTENANCE]
        given = self.reader.fields(source, context, MAINTENANCE_KEYS, ["time"])
        stages: tuple[Stage, ...] = (Stage("", UNREADABLE),)
        if "time" in given:
            stages = read_stages(values, given["time"], f"{context}: time")
        label = f"{parts.entry.name}.{MAINTENANCE}"
        mode = Mode(MAINTENANCE, parts.group, label, stages, MAINTENANCE)
        if "every" in given:
            every = values.interval(given["every"], f"{context}: every")
            self.maintenance = Timer(every, (), maintains=True)
        if "after_running" in given:
            age = values.interval(given["after_running"], f"{context}: after_running")
            mode = ending_with(mode, age)
        if given == source and ("every" in given) == ("after_running" in given):
            message = "give one of 'every' (by the calendar) and 'after_running' (by running time)"
            self.reader.complain(context, message, given)
        for other in parts.modes:
            if other.capacity and not other.stages:
                message = (
                    f"it would never cure '{parts.shown(other)}', which has no 'repair'. Give that "
                    "mode one, with 'hidden: true' if only maintenance 'every' so often finds it"
                )
                self.reader.complain(context, message, given)
        parts.modes.append(mode)

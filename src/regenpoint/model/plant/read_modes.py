"""Reads the modes of one group: its failures, and the jobs that its other keys give rise to."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from regenpoint.errors import suggest
from regenpoint.model.expressions import Expression
from regenpoint.model.laws import LAW_NAMES, Law
from regenpoint.model.plant.gates import reachable
from regenpoint.model.plant.parts import (
    COMMON_CAUSE,
    MAINTENANCE,
    SWITCHOVER,
    ZERO,
    Mode,
    Stage,
)
from regenpoint.model.plant.read_stages import read_stages
from regenpoint.model.plant.read_values import UNREADABLE, PlantValues
from regenpoint.model.source import Map

MODE_KEYS = ("failure_rate", "life", "repair", "hidden", "capacity", "online", "worsens")
COMMON_CAUSE_KEYS = ("failure_rate", "repair", "hidden")
SWITCHOVER_KEYS = ("time", "failure_probability", "repair")
MAINTENANCE_KEYS = ("every", "after_running", "time")
_NOT_MODES = (COMMON_CAUSE, SWITCHOVER, MAINTENANCE, "test")


class ModeReader:
    """Fills ``modes``, which will stand in the plant's table from position ``first``."""

    def __init__(self, values: PlantValues, group: int, name: str, given: Map, first: int) -> None:
        self.values, self.reader = values, values.reader
        self.group, self.name, self.given, self.first = group, name, given, first
        self.context = f"group '{name}'"
        self.modes: list[Mode] = []
        self.switch_time: Law | None = None
        self.switch_failure: Expression | None = None
        self.maintenance_interval: Law | None = None
        self._sources: dict[str, Any] = {}

    def read(self, misspelt: bool) -> None:
        """``misspelt`` says that a key was not understood, which may be one that seems missing."""
        self._failures(misspelt)
        sole = self.modes[0] if len(self.modes) == 1 else None
        if COMMON_CAUSE in self.given:
            self._common_cause(sole)
        if SWITCHOVER in self.given:
            self._switchover(sole)
        if MAINTENANCE in self.given:
            self._maintenance()
        self._require_discovery()
        self._require_stops()
        self._require_distinct_stage_names()

    def _failures(self, misspelt: bool) -> None:
        given, reader = self.given, self.reader
        own = Map({key: given[key] for key in MODE_KEYS if key in given})
        own.place = given.place
        if "modes" not in given:
            if own or not misspelt:
                self._sources = {"failure": own}
                self.modes.append(self._failure("failure", self.name, own, self.context, misspelt))
            return
        for key in own:
            message = f"it has both 'modes' and '{key}'. Move '{key}' into a mode"
            reader.complain(self.context, message, own[key])
        self._sources = reader.mapping(given["modes"], f"{self.context}: modes")
        if self._sources is given["modes"] and not self._sources:
            reader.complain(self.context, "'modes' is empty. Name a way to fail", given["modes"])
        for name, source in self._sources.items():
            label = f"{self.name}.{self.values.name(name, 'mode')}"
            context = f"mode '{label}'"
            if name in _NOT_MODES:
                key = "test_every" if name == "test" else name
                message = f"this name is kept for the group's key '{key}'. Use it, or rename"
                reader.complain(context, f"{message} the mode", name)
            keys = self.values.equipment_fields(source, context, MODE_KEYS)
            keys.place = keys.place or getattr(name, "place", None)
            unread = source is not None and (not isinstance(source, Map) or len(keys) < len(source))
            self.modes.append(self._failure(str(name), label, keys, context, unread))
        self._require_causes()

    def _failure(self, name: str, label: str, given: Map, context: str, misspelt: bool) -> Mode:
        reader = self.reader
        mode = Mode(name, self.group, label, ())
        if "failure_rate" in given and "life" in given:
            reader.complain(context, "it has both 'failure_rate' and 'life'. Keep one", given)
        if "life" in given:
            mode = _ending_with(mode, self.values.law(given["life"], f"{context}: life"))
        elif self.values.called_law(given.get("failure_rate")) in LAW_NAMES:
            message = "'failure_rate' is a constant rate, not a law. Give the law as 'life'"
            reader.complain(context, message, given["failure_rate"])
            mode = replace(mode, rate=ZERO)
        elif "failure_rate" in given or misspelt:
            rate = "failure_rate" in given and self._rate(given["failure_rate"], context)
            mode = replace(mode, rate=rate or ZERO)
        elif "modes" not in self.given:
            reader.complain(context, "say how it fails: add 'failure_rate' or 'life'", given)
        if "repair" in given:
            mode = replace(mode, stages=self._job(given, "repair", context))
        elif "capacity" not in given and not misspelt:
            message = "'repair' is missing. Add a law such as exponential(mean=8)"
            reader.complain(context, message, given)
        if "hidden" in given:
            mode = replace(mode, hidden=reader.flag(given["hidden"], f"{context}: hidden"))
        if "capacity" in given:
            return self._partial(mode, given, context)
        for key in ("online", "worsens"):
            if key in given and not misspelt:
                message = f"'{key}' is for a partial failure. Add 'capacity', or remove '{key}'"
                reader.complain(context, message, given[key])
                mode = replace(mode, worsens=self._worsens(mode, given, context))
        return mode

    def _rate(self, source: Any, context: str) -> Expression | None:
        return self.reader.rate(source, f"{context}: failure_rate")

    def _job(self, given: Map, key: str, context: str) -> tuple[Stage, ...]:
        return read_stages(self.values, given[key], f"{context}: {key}")

    def _partial(self, mode: Mode, given: Map, context: str) -> Mode:
        for key in ("online", "hidden"):
            if key in given and "repair" not in given:
                message = f"'{key}' has no effect without 'repair'. Add one, or remove '{key}'"
                self.reader.complain(context, message, given[key])
        return replace(
            mode,
            capacity=self.reader.share(given["capacity"], f"{context}: capacity") or ZERO,
            online="online" in given and self.reader.flag(given["online"], f"{context}: online"),
            worsens=self._worsens(mode, given, context),
        )

    def _worsens(self, mode: Mode, given: Map, context: str) -> tuple[tuple[int, Expression], ...]:
        reader, context = self.reader, f"{context}: worsens"
        others = {str(n): i for i, n in enumerate(self._sources, self.first) if n != mode.name}
        found = []
        for name, source in reader.mapping(given.get("worsens"), context).items():
            rate = reader.rate(source, f"{context}: {name}") if source else None
            if source is None:
                reader.complain(context, f"'{name}' has no rate. Write {{{name}: RATE}}", name)
            if name in others:
                found.append((others[name], rate or ZERO))
            else:
                fix = suggest(name, others, none="Add it under 'modes'.")
                reader.complain(context, f"'{name}' is not another mode of this group.{fix}", name)
        return tuple(found)

    def _require_causes(self) -> None:
        numbered = list(enumerate(self.modes, self.first))
        reached = reachable(
            [(n, target) for n, mode in numbered for target, _ in mode.worsens],
            [n for n, mode in numbered if mode.rate or mode.life],
        )
        for (number, mode), name in zip(numbered, self._sources, strict=True):
            if number not in reached:
                message = (
                    "nothing leads to it. Add 'failure_rate' or 'life', or name it under 'worsens' "
                    "of a partial failure"
                )
                self.reader.complain(f"mode '{mode.label}'", message, name)

    def _added(self, kind: str, given: Map, sole: Mode | None) -> Mode:
        """A mode whose repair, unless it is given, is that of the group's only failure mode."""
        context = f"{self.context}: {kind}"
        stages = sole.stages if sole else ()
        if "repair" in given:
            stages = self._job(given, "repair", context)
        elif not stages and (sole is None or sole.capacity):
            message = "'repair' is missing. It can be left out only if the group has one repair"
            self.reader.complain(context, message, given)
        return Mode(kind, self.group, f"{self.name}.{kind}", stages, kind)

    def _common_cause(self, sole: Mode | None) -> None:
        context = f"{self.context}: {COMMON_CAUSE}"
        source = self.given[COMMON_CAUSE]
        if isinstance(source, str):
            source = Map(failure_rate=source)
            source.place = getattr(source["failure_rate"], "place", None)
        given = self.reader.fields(source, context, COMMON_CAUSE_KEYS, ["failure_rate"])
        hidden = sole is not None and sole.hidden
        if "hidden" in given:
            hidden = self.reader.flag(given["hidden"], f"{context}: hidden")
        rate = "failure_rate" in given and self._rate(given["failure_rate"], context)
        mode = self._added(COMMON_CAUSE, given, sole)
        self.modes.append(replace(mode, rate=rate or ZERO, hidden=hidden))

    def _switchover(self, sole: Mode | None) -> None:
        context = f"{self.context}: {SWITCHOVER}"
        source = self.given[SWITCHOVER]
        given = self.reader.fields(source, context, SWITCHOVER_KEYS)
        if "time" in given:
            self.switch_time = self.values.law(given["time"], f"{context}: time")
        if "failure_probability" in given:
            where = f"{context}: failure_probability"
            self.switch_failure = self.reader.share(given["failure_probability"], where)
            self.modes.append(self._added(SWITCHOVER, given, sole))
        elif given == source and "repair" in given:
            message = "'repair' is for a start that fails. Add 'failure_probability', or remove it"
            self.reader.complain(context, message, given)
        elif not source:
            self.reader.complain(context, "add 'time', 'failure_probability' or both", source)

    def _maintenance(self) -> None:
        context = f"{self.context}: {MAINTENANCE}"
        source = self.given[MAINTENANCE]
        given = self.reader.fields(source, context, MAINTENANCE_KEYS, ["time"])
        stages = self._job(given, "time", context) if "time" in given else (Stage("", UNREADABLE),)
        mode = Mode(MAINTENANCE, self.group, f"{self.name}.{MAINTENANCE}", stages, MAINTENANCE)
        if "every" in given:
            self.maintenance_interval = self.values.interval(given["every"], f"{context}: every")
        if "after_running" in given:
            age = self.values.interval(given["after_running"], f"{context}: after_running")
            mode = _ending_with(mode, age)
        if given == source and ("every" in given) == ("after_running" in given):
            message = "give one of 'every' (by the calendar) and 'after_running' (by running time)"
            self.reader.complain(context, message, given)
        for other in self.modes:
            if other.capacity and not other.stages:
                message = (
                    f"it would never cure '{other.label}', which has no 'repair'. Give that mode "
                    "one, with 'hidden: true' if only maintenance 'every' so often finds it"
                )
                self.reader.complain(context, message, given)
        self.modes.append(mode)

    def _require_discovery(self) -> None:
        hidden = [mode for mode in self.modes if mode.hidden and mode.stages]
        if hidden and "test_every" not in self.given and self.maintenance_interval is None:
            message = (
                f"nothing would ever find the hidden failure '{hidden[0].label}'. Add 'test_every' "
                "to the group"
            )
            self.reader.complain(self.context, message, self.given)
        elif "test_every" in self.given and not hidden:
            message = "'test_every' has nothing to find. Add 'hidden: true' to a failure mode"
            self.reader.complain(self.context, message, self.given["test_every"])

    def _require_stops(self) -> None:
        for mode in self.modes:
            unattended = mode.stages and not any(stage.needs_crew for stage in mode.stages)
            if unattended and mode.keeps_working and not mode.online:
                message = (
                    f"'{mode.label}' stops the unit when the crew begins, but none of its stages "
                    "has a crew. Remove 'crew: false', and let a crew of its own serve it"
                )
                self.reader.complain(self.context, message, self.given)

    def _require_distinct_stage_names(self) -> None:
        names = {mode.name for mode in self.modes}
        for mode in self.modes:
            for stage in mode.stages:
                if stage.name in names:
                    message = (
                        f"'{stage.name}' is both a mode and a stage, so '{self.name}.{stage.name}' "
                        "would be ambiguous. Rename one of them"
                    )
                    self.reader.complain(self.context, message, self.given)


def _ending_with(mode: Mode, life: Law) -> Mode:
    return replace(mode, life=life) if life.rate is None else replace(mode, rate=life.rate)

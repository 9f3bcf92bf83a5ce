"""Reads the ways in which the units of one group fail."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from regenpoint.errors import suggest
from regenpoint.model.expressions import Expression
from regenpoint.model.laws import LAW_NAMES, Law
from regenpoint.model.plant.gates import reachable
from regenpoint.model.plant.parts import COMMON_CAUSE, MAINTENANCE, SWITCHOVER, ZERO, Mode
from regenpoint.model.plant.read_stages import read_repair
from regenpoint.model.plant.read_values import PlantValues
from regenpoint.model.plant.sections import SectionEntry
from regenpoint.model.source import Map

_FAILURE_KEYS = ("failure_rate", "life", "repair", "hidden", "capacity", "online", "worsens")
# The last four may also stand beside 'modes', for the modes that have none of their own.
MODE_KEYS = (*_FAILURE_KEYS, "renews", "uses", "test_every", "test")
NOT_MODES = (COMMON_CAUSE, SWITCHOVER, MAINTENANCE, "test")


class ModeReader:
    """Fills ``modes``, which will stand in the plant's table from position ``first``."""

    def __init__(
        self, values: PlantValues, group: int, entry: SectionEntry, given: Map, first: int
    ) -> None:
        self.values, self.reader = values, values.reader
        self.group, self.entry, self.given, self.first = group, entry, given, first
        self.context = f"group '{entry.shown}'"
        self.modes: list[Mode] = []
        self.own_keys: list[tuple[Map, str]] = []  # of each mode under 'modes', with its context
        self.misspelt = False
        self._sources: dict[str, Any] = {}

    def shown(self, mode: Mode) -> str:
        """The name of a mode in messages, which is the same for every copy."""
        return self.entry.shown + mode.label.removeprefix(self.entry.name)

    def read(self, misspelt: bool) -> None:
        """``misspelt`` says that a key was not understood, which may be one that seems missing."""
        given, reader, self.misspelt = self.given, self.reader, misspelt
        own = Map({key: given[key] for key in _FAILURE_KEYS if key in given})
        own.place = given.place
        if "modes" not in given:
            if own or not misspelt:
                self._sources = {"failure": own}
                label = self.entry.name
                self.modes.append(self._failure("failure", label, own, self.context, misspelt))
            return
        for key in own:
            message = f"it has both 'modes' and '{key}'. Move '{key}' into a mode"
            reader.complain(self.context, message, own[key])
        self._sources = reader.mapping(given["modes"], f"{self.context}: modes")
        if self._sources is given["modes"] and not self._sources:
            reader.complain(self.context, "'modes' is empty. Name a way to fail", given["modes"])
        for name, source in self._sources.items():
            label = f"{self.entry.name}.{self.values.name(name, 'mode')}"
            context = f"mode '{self.entry.shown}.{name}'"
            if name in NOT_MODES:
                key = "test_every" if name == "test" else name
                message = f"this name is kept for the group's key '{key}'. Use it, or rename"
                reader.complain(context, f"{message} the mode", name)
            keys = self.values.equipment_fields(source, context, MODE_KEYS)
            keys.place = keys.place or getattr(name, "place", None)
            unread = source is not None and (not isinstance(source, Map) or len(keys) < len(source))
            self.modes.append(self._failure(str(name), label, keys, context, unread))
            self.own_keys.append((keys, context))
            self.misspelt |= unread
        self._require_causes()

    def _failure(self, name: str, label: str, given: Map, context: str, misspelt: bool) -> Mode:
        reader = self.reader
        mode = Mode(name, self.group, label, ())
        if "failure_rate" in given and "life" in given:
            reader.complain(context, "it has both 'failure_rate' and 'life'. Keep one", given)
        if "life" in given:
            mode = ending_with(mode, self.values.law(given["life"], f"{context}: life"))
        elif self.values.called_law(given.get("failure_rate")) in LAW_NAMES:
            message = "'failure_rate' is a constant rate, not a law. Give the law as 'life'"
            reader.complain(context, message, given["failure_rate"])
            mode = replace(mode, rate=ZERO)
        elif "failure_rate" in given or misspelt:
            rate = "failure_rate" in given and self.rate(given["failure_rate"], context)
            mode = replace(mode, rate=rate or ZERO)
        elif "modes" not in self.given:
            reader.complain(context, "say how it fails: add 'failure_rate' or 'life'", given)
        if "repair" in given:
            mode = replace(
                mode, stages=read_repair(self.values, given["repair"], f"{context}: repair")
            )
        elif "capacity" not in given and not misspelt:
            message = "'repair' is missing. Add a law such as exponential(mean=8), or 0, or never"
            reader.complain(context, message, given)
        if "hidden" in given:
            mode = replace(mode, hidden=self.hidden(mode, given, context))
        if "capacity" in given:
            return self._partial(mode, given, context)
        for key in ("online", "worsens"):
            if key in given and not misspelt:
                message = f"'{key}' is for a partial failure. Add 'capacity', or remove '{key}'"
                reader.complain(context, message, given[key])
                mode = replace(mode, worsens=self._worsens(mode, given, context))
        return mode

    def rate(self, source: Any, context: str) -> Expression | None:
        return self.reader.rate(source, f"{context}: failure_rate")

    def hidden(self, mode: Mode, given: Map, context: str) -> bool:
        hidden = self.reader.flag(given["hidden"], f"{context}: hidden")
        if hidden and "repair" in given and not mode.stages:
            message = "'hidden' only delays a repair, so it has no effect with 'repair: never'"
            self.reader.complain(context, f"{message}. Remove one of them", given["hidden"])
        return hidden

    def _partial(self, mode: Mode, given: Map, context: str) -> Mode:
        for key in ("online", "hidden"):
            if key in given and ("repair" not in given or (key == "online" and not mode.stages)):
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
                self.reader.complain(f"mode '{self.shown(mode)}'", message, name)

    def check_jobs(self) -> None:
        self._require_stops()
        self._require_distinct_stage_names()

    def _require_stops(self) -> None:
        for mode in self.modes:
            unattended = mode.takes_time and not any(stage.needs_crew for stage in mode.stages)
            if unattended and mode.keeps_working and not mode.online:
                message = (
                    f"'{self.shown(mode)}' stops the unit when the crew begins, but none of its "
                    "stages has a crew. Remove 'crew: false', and let a crew of its own serve it"
                )
                self.reader.complain(self.context, message, self.given)

    def _require_distinct_stage_names(self) -> None:
        names = {mode.name for mode in self.modes}
        for mode in self.modes:
            for stage in mode.stages:
                if stage.name in names:
                    message = (
                        f"'{stage.name}' is both a mode and a stage, so "
                        f"'{self.entry.shown}.{stage.name}' would be ambiguous. Rename one of them"
                    )
                    self.reader.complain(self.context, message, self.given)


def ending_with(mode: Mode, life: Law) -> Mode:
    return replace(mode, life=life) if life.rate is None else replace(mode, rate=life.rate)

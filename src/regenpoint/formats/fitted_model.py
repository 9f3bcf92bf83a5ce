"""Puts fitted values into the text of a model that exists."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from regenpoint.errors import InputError, Place, Problems, shorten, suggest
from regenpoint.fitting.analysis import FitAnalysis
from regenpoint.fitting.estimates import (
    WEAR_WRITTEN,
    Estimates,
    LawValues,
    Value,
    identifier,
    uncertainty_entries,
)
from regenpoint.fitting.groups import RowGroup, better_than_exponential
from regenpoint.fitting.matching import idle_share, less_idle_time
from regenpoint.formats.model_file import ModelFile, parse_model
from regenpoint.formats.yaml_edit import rename_key, set_value
from regenpoint.formats.yaml_writer import plant_text
from regenpoint.model.parser import IDENTIFIER
from regenpoint.model.source import Map, to_plain

Keys = tuple[str, ...]
_LAW_KEYS = ("repair", "life", "time")
_OLD_ARGUMENT = re.compile(r"(\w+)\s*=\s*([^\W\d]\w*)\s*[,)]")


def filled_text(
    model: ModelFile, analysis: FitAnalysis, fill: Mapping[str, str], warnings: list[str]
) -> tuple[str, dict[str, str]]:
    """The new text, and each name with what was put there. With no ``fill``, names must match."""
    filler, problems = _Filler(model, analysis, warnings), Problems()
    if not fill:
        filler.fill_by_name()
    for target, quantity in fill.items():
        with problems.at(Place("--fill"), shorten(target)):
            keys = filler.keys_of(target)
            filler.fill(keys, filler.estimates.named(quantity, partial(filler.active_time, keys)))
    problems.raise_any()
    return filler.finish(), filler.written


class _Filler:
    def __init__(self, model: ModelFile, analysis: FitAnalysis, warnings: list[str]) -> None:
        if "chain" in model.description.source:
            raise InputError("only a diagram or a plant can be filled", model.description.place)
        self.text = model.text or plant_text(to_plain(model.description.source))
        self.description = model.description
        self.source, self.analysis, self.warnings = model.description.source, analysis, warnings
        unit = self.description.time_unit
        if unit is None and analysis.time_unit:
            warnings.append(
                f"the model has no time_unit, and the values written are in {analysis.time_unit}. "
                "If the model is not, give --time-unit"
            )
        self.estimates = Estimates(analysis, f" {unit}" if unit else "", warnings)
        self.values: dict[str, Value] = {}
        self.written: dict[str, str] = {}
        self.targets = dict(_targets(self.source))
        self.uses = _uses(self.source)

    def keys_of(self, target: str) -> Keys:
        if target not in self.targets:
            fix = suggest(target, self.targets, none="Name a parameter or an activity.")
            raise InputError(f"the model has no such value.{fix}")
        return self.targets[target]

    def fill_by_name(self) -> None:
        """Fill each failure mode of a plant from the group of rows that has its name."""
        slots = [keys[:-1] for keys in self.targets.values() if keys[0] == "equipment"]
        slots = list(dict.fromkeys(keys for keys in slots if len(keys) == 2 or keys[-2] == "modes"))
        matches = {keys: self._group_for(keys, slots) for keys in slots}
        if not any(matches.values()):
            raise InputError(
                "say which values to fill, as in --fill mu=rate or --fill repair=law. Without "
                "--fill, a plant's equipment and modes must have the names that --equipment and "
                "--mode find in the file"
            )
        for keys, group in matches.items():
            if group is None:
                self.warnings.append(f"{_shown(keys)}: no rows have this name, so it is unchanged")
                continue
            self._fill_failures(keys, group)
            is_repair = group.durations.fits and not self.estimates.are_lives
            if is_repair and "repair" in _at(self.source, keys):
                self._fill_repair((*keys, "repair"), group)
        for group in self.analysis.groups:
            if not any(group is match for match in matches.values()):
                self.warnings.append(f"{group.name}: the plant has nothing of this name to fill")

    def _fill_failures(self, keys: Keys, group: RowGroup) -> None:
        estimates, own = self.estimates, _at(self.source, keys)
        rate, life = (*keys, "failure_rate"), (*keys, "life")
        renews = own.get("renews", self.source["equipment"][keys[1]].get("renews"))
        if not (group.failure_rate or estimates.are_lives):
            return
        if (group.wears or ("life" in own and renews == "nothing")) and not self._idles(keys):
            self.fill(life, estimates.power_law(group))
        elif "failure_rate" in own:
            self.fill(rate, estimates.failure_rate(group, partial(self.active_time, rate)))
            if estimates.are_lives and (better := better_than_exponential(group.durations)):
                whose = f"{group.name}:" * bool(group.name)
                self.warnings.append(
                    f"{_shown(keys)}: a constant rate is written, but {better} fits clearly "
                    f"better. To write that, give --fill '{_shown(life)}={whose}life'"
                )
        elif "life" in own and estimates.are_lives:
            self.fill(life, estimates.law(group))
        elif "life" in own:
            self.warnings.append(
                f"{_shown(life)}: it is unchanged. Fill it with life from the running times, or "
                "with power_law, by --fill"
            )

    def _fill_repair(self, keys: Keys, group: RowGroup) -> None:
        if isinstance(_at(self.source, keys), str):
            self.fill(keys, self.estimates.law(group))
        else:
            self.warnings.append(f"{_shown(keys)}: it has stages, so it is unchanged")

    def _group_for(self, keys: Keys, slots: list[Keys]) -> RowGroup | None:
        if not self.analysis.groups:
            return self.analysis.overall if len(slots) == 1 else None
        unique = sum(other[-1] == keys[-1] for other in slots) == 1
        by_last_name = unique and len(self.analysis.groups[0].labels) == 1
        return self.estimates.group(keys[-1] if by_last_name else _shown(keys))

    def fill(self, keys: Keys, fitted: Value | LawValues) -> None:
        old = str(_at(self.source, keys[:-1]).get(keys[-1], "")).strip()
        wants_law = keys[0] == "activities" or (keys[0] == "equipment" and keys[-1] in _LAW_KEYS)
        if wants_law != isinstance(fitted, LawValues):
            raise InputError(
                "this takes a law. Fill it with 'law', or with a family such as weibull"
                if wants_law
                else "this takes a number, such as failure_rate, rate, mean or weibull.shape"
            )
        if keys[0] == "parameters" and isinstance(fitted, Value):
            self._set_parameter(keys[1], fitted)
            return
        stem = _shown(keys).replace(".", "_")
        if isinstance(fitted, LawValues):
            # A parameter keeps its name only if it keeps its meaning, as Erlang's rate does not.
            same = old.lower().startswith(fitted.family)
            before = dict(_OLD_ARGUMENT.findall(old)) if same else {}
            names = {
                argument: self._parameter_for(before.get(argument, ""), f"{stem}_{argument}", value)
                for argument, value in fitted.arguments.items()
            }
            new = fitted.call(names)
            self._doubt_kind(keys, fitted)
            if keys[0] == "equipment" and keys[-1] == "life":
                self._make_life(keys, fitted)
        else:
            new = self._parameter_for(old, stem, fitted)
        if new != old:
            self.text = set_value(self.text, keys, new)
            self.written[_shown(keys)] = new

    def _parameter_for(self, old: str, stem: str, value: Value) -> str:
        """The parameter that stands there now, if nothing else uses it, or else a new one."""
        taken = [*self.description.values, *self.description.measures.expressions, *self.values]
        name = (
            old
            if old in self.description.values and self.uses[old] == 1
            else identifier(stem, taken)
        )
        self._set_parameter(name, value)
        return name

    def _set_parameter(self, name: str, value: Value) -> None:
        if self.values.setdefault(name, value) != value:
            raise InputError(f"the parameter '{name}' would get two values. Fill it once")
        self.text = set_value(self.text, ("parameters", name), value.number)
        self.written[name] = value.number

    def _doubt_kind(self, keys: Keys, fitted: LawValues) -> None:
        is_repair = "repair" in keys[-1].lower() or "repair" in keys[2:]
        if is_repair and self.analysis._like_lives:
            self.warnings.append(
                f"{_shown(keys)}: the durations look like lifetimes, but were written as a repair "
                "time. If they are times to failure, give --lives"
            )
        elif is_repair and (self.estimates.are_lives or fitted.is_power_law):
            self.warnings.append(f"{_shown(keys)}: times to failure were written as a repair time")
        elif keys[-1] == "life" and self.analysis._timeline and self._idles(keys):
            self.warnings.append(
                f"{_shown(keys)}: the log's running times include the time as an idle spare, so "
                "the life may be too long. Log idle spells, and name them with --planned"
            )

    def _make_life(self, keys: Keys, fitted: LawValues) -> None:
        """A life takes the place of a rate. One from a power law is renewed by no repair."""
        slot = keys[:-1]
        if "failure_rate" in _at(self.source, slot):
            self.text = rename_key(self.text, (*slot, "failure_rate"), "life")
        if not fitted.is_power_law:
            return
        group = self.source["equipment"][keys[1]]
        others = [(*keys[:2], "modes", n) for n in group.get("modes", ()) if "renews" not in group]
        for mode in (slot, *others):
            own, key = _at(self.source, mode), (*mode, "renews")
            if mode == slot or (
                "repair" in own and not ("renews" in own or _shown(key) in self.written)
            ):
                self.written[_shown(key)] = "nothing" if mode == slot else "mode"
                self.text = set_value(self.text, key, self.written[_shown(key)])
        self.warnings.append(f"{_shown(slot)}: {WEAR_WRITTEN}")

    def _idles(self, keys: Keys) -> bool:
        return keys[0] == "equipment" and idle_share(self.description, keys[1]) is not None

    def active_time(self, keys: Keys, rows: RowGroup) -> float:
        """The running time behind a rate at these keys, or behind the parameter that is one."""
        if keys[0] == "parameters":
            leaves = _leaves(self.source.get("equipment"), ("equipment",))
            uses = (k for k, text in leaves if k[-1] == "failure_rate" and text.strip() == keys[1])
            keys = next(uses, keys)
        group = keys[1] if keys[0] == "equipment" else None
        return less_idle_time(self.description, group, self.analysis, rows, self.warnings)

    def finish(self) -> str:
        entries = uncertainty_entries(self.values)
        for name in self.values:
            if name in entries or name in self.description.uncertainty.distributions:
                self.text = set_value(self.text, ("uncertainty", name), entries.get(name, "exact"))
        for pair in self.description.uncertainty.correlations:
            if len(kept := pair.difference(self.values)) == 1:
                self.warnings.append(
                    f"{' and '.join(sorted(pair))} were correlated, and {min(kept)} was not "
                    "filled. Check that the correlation still holds"
                )
        uses = _uses(parse_model(self.text, "the filled model").source)
        if idle := [name for name in self.description.values if self.uses[name] and not uses[name]]:
            self.warnings.append(f"the filled model no longer uses {', '.join(idle)}")
        return self.text


def _targets(source: Map) -> Iterator[tuple[str, Keys]]:
    for section in ("activities", "parameters"):
        yield from ((str(name), (section, name)) for name in source.get(section) or ())
    for keys, _ in _leaves(source.get("equipment"), ("equipment",)):
        if keys[-1] in ("failure_rate", *_LAW_KEYS):
            yield _shown(keys), keys
        if keys[-1] == "failure_rate" and "common_cause" not in keys:
            yield _shown((*keys[:-1], "life")), (*keys[:-1], "life")


def _leaves(source: Any, keys: Keys) -> Iterator[tuple[Keys, str]]:
    if isinstance(source, str):
        yield keys, source
    elif source is not None:
        for key, item in source.items() if isinstance(source, dict) else enumerate(source):
            yield from _leaves(item, (*keys, str(key)))


def _uses(source: Map) -> Counter[str]:
    """How often each word is used in the values that define the model."""
    texts = (
        text
        for keys, text in _leaves(source, ())
        if keys[0] not in ("name", "uncertainty", "studies")
    )
    named = re.compile(rf"\b{IDENTIFIER.pattern}\b(?!\s*[=(])")
    return Counter(word for text in texts for word in named.findall(text))


def _at(source: Any, keys: Keys) -> Any:
    return _at(source[keys[0]], keys[1:]) if keys else source


def _shown(keys: Keys) -> str:
    return ".".join(key for depth, key in enumerate(keys) if depth and (depth, key) != (2, "modes"))

"""The values written straight into a model, named by where they stand.

``pump.seal.failure_rate`` is a key of a plant, and ``pump.seal.repair.mean`` an argument of a law.
In a diagram they are ``repair.mean`` and ``S0.S1.rate``. Lifting one makes it a parameter.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from regenpoint.errors import InputError, Place, Problems, shorten, suggest
from regenpoint.model.description import Description, describe
from regenpoint.model.expressions import Expression, Name, Number, names_in, to_text
from regenpoint.model.law_parser import parse_law
from regenpoint.model.laws import Law
from regenpoint.model.parser import parse_expression
from regenpoint.model.source import Items, Map, Text, place_of, to_source
from regenpoint.model.units import SPELLINGS

_NOT_VALUES = (
    *("serves", "order", "preempt", "shifts", "backs_up", "hits", "uses"),
    *("hidden", "online", "stagger", "crew", "then"),
)
_LISTS = ("serves", "order", "shifts", "hits", "demand")
_OF_A_PLANT = ("ride_through", "restart_time", "turnaround", "demand")
_OF_A_SYSTEM = ("copies", "need", "ride_through")
# The keys that can be set though the file leaves them out. Those with a number can be varied too.
_DEFAULTS: dict[str, dict[str, str | None]] = {
    "equipment": {"units": "1", "need": "1", "standby": None, "renews": None},
    "crews": {"size": "1", "order": None, "preempt": None, "shifts": None},
    "stocks": {},
    "common_causes": {},
}
_OF_A_TEST = {"finds": "1", "stagger": None, "first_at": None, "time": None}

_Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Site:
    """``path`` leads to a text of the source, and ``argument`` to a value in the law there."""

    path: _Path
    argument: _Path
    text: str
    is_literal: bool  # written in the file, and with no parameter in it


def sites(description: Description) -> dict[str, Site]:
    """Every value of the system that can be lifted, by name."""
    found: dict[str, Site] = {}
    for words, path, text, written in _texts(description.source):
        if not isinstance(text, str) or (len(words) > 1 and path[-1] in _NOT_VALUES):
            continue
        for argument, shown, expression in _values(text, description):
            name = stem = ".".join(map(str, (*words, *argument)))
            if name in description.values or _is_no_time(path, expression):
                continue
            repeats = 1
            while name in found:
                repeats += 1
                name = f"{stem}.{repeats}"
            found[name] = Site(path, argument, shown, written and not names_in(expression))
    return found


def _is_no_time(path: _Path, value: Expression) -> bool:
    """Whether a 0 stands in place of a law, as in ``repair: 0``."""
    laws = {"repair", "time", "arrival", "restart_time", "ride_through"}
    is_zero = isinstance(value, Number) and value.value == 0
    return is_zero and "then" not in path and not laws.isdisjoint(path)


def lifted(description: Description, names: Iterable[str]) -> tuple[Description, dict[str, str]]:
    """The same model with a new parameter at each of these sites, and the parameters' names."""
    names = list(names)
    if not names:
        return description, {}
    known, source = sites(description), description.source
    taken = {*description.measures.expressions, *description.values}
    taken.update(source.get("activities") or ())
    parameters, renamed = {}, {}
    for name in names:
        site = known[name]
        parameter = re.sub(r"\W|^(?=\d)", "_", name)
        while parameter in taken:
            parameter += "_"
        taken.add(parameter)
        renamed[name] = parameter
        parameters[parameter] = Text.at(site.text, description.place)
    scope = replace(description.scope, names=taken)
    for name, parameter in renamed.items():
        site, text = known[name], parameter
        if site.argument:
            law = parse_law(_at(source, site.path), scope, {})
            text = str(_with_argument(law, site.argument, Name(parameter)))
        source = _with_text(source, site.path, text)
    section = (source.get("parameters") or Map()).replacing(parameters)
    return describe(source.replacing({"parameters": section})), renamed


def with_changes(
    source: Any, changes: Mapping[str, object], place: Place | None = None
) -> Description:
    """As ``describe``, but a name may also be that of a value or a law written in place."""
    placed = {name: value for name, value in changes.items() if _is_in_place(source, str(name))}
    description = describe(source, {n: v for n, v in changes.items() if n not in placed}, place)
    if not placed:
        return description
    source, known, problems = description.source, sites(description), Problems()
    for words, path, _, _ in _texts(source):
        known.setdefault(".".join(map(str, words)), Site(path, (), "", False))
    for name, value in placed.items():
        with problems.at(place):
            if name not in known:
                fix = suggest(name, known, none="'sensitivity' lists the names.")
                raise InputError(f"the model has no value '{shorten(name)}'.{fix}")
            site, text = known[name], str(value)
            if site.argument:
                law = parse_law(_at(source, site.path), description.scope, {})
                argument = parse_expression(text, description.scope)
                text = str(_with_argument(law, site.argument, argument))
            is_list = site.path[-1] in _LISTS and not site.argument
            new = to_source(_as_list(value) if is_list else text, place)
            source = _with_text(source, site.path, new)
    problems.raise_any()
    return describe(source)


def _is_in_place(source: Any, name: str) -> bool:
    if not isinstance(source, Map):
        return False
    sections = (source.get(key) for key in ("parameters", "activities"))
    if any(isinstance(section, Map) and name in section for section in sections):
        return False
    return "." in name or (name in _OF_A_PLANT and "states" not in source)


def is_key(description: Description, name: str) -> bool:
    """Whether this names something written in place, or left out, that can be set."""
    return any(name == ".".join(map(str, words)) for words, *_ in _texts(description.source))


def _as_list(value: object) -> object:
    """The list that a text such as ``[pump, fan]`` stands for. Any other value is kept."""
    if not isinstance(value, str) or not (
        match := re.fullmatch(r"\s*\[(.*)\]\s*", value, re.DOTALL)
    ):
        return value
    return [entry.strip().strip("'\"") for entry in match[1].split(",") if entry.strip()]


def lost_units(source: Map, changes: Mapping[str, object], unit: str | None) -> list[str]:
    """Warnings for bare numbers set in place of values that have another unit than the model's."""
    warnings, parameters = [], source.get("parameters") or {}
    for name, value in changes.items():
        old = str(parameters.get(name, ""))
        typed = {SPELLINGS.get(word) for word in re.findall(r"\d\s*(?:/|per)?\s*([a-z]+)", old)}
        if typed - {None, unit} and re.fullmatch(r"[\d.]*[1-9][\d.]*(e[-+]?\d+)?", str(value)):
            warnings.append(
                f"{name} was {shorten(old)}, but is set to {value} with no unit, which is read in "
                f"the model's time unit, {unit}. If that is not meant, give the unit"
            )
    return warnings


def _texts(source: Map) -> Iterator[tuple[_Path, _Path, Any, bool]]:
    """The words of its name, its path, the text or list, and whether it is written or a default."""
    if "equipment" in source or "systems" in source:
        yield from _of_section(source, (), ())
        for path, text in _leaves(Map({key: source.get(key) for key in _OF_A_PLANT}), ()):
            yield path, path, text, text is not None
    for name, text in (source.get("activities") or {}).items():
        yield (name,), ("activities", name), text, True
    for index, entry in enumerate(source.get("transitions") or ()):
        if isinstance(entry, Map) and "rate" in entry:
            ends = (entry["from"], *([entry["to"]] if isinstance(entry["to"], str) else []))
            yield (*ends, "rate"), ("transitions", index, "rate"), entry["rate"], True


def _of_section(keys: Map, prefix: _Path, at: _Path) -> Iterator[tuple[_Path, _Path, Any, bool]]:
    """The same for the parts of a plant or a sub-plant, whose values hold for every copy."""
    for section, defaults in _DEFAULTS.items():
        for name, part in (keys.get(section) or {}).items():
            for path, text in _leaves(part or Map(), ()):
                words = (*prefix, name, *(path[1:] if path[0] == "modes" else path))
                yield words, (*at, section, name, *path), text, True
            for key, default in defaults.items():
                if key not in (part or ()):
                    yield (*prefix, name, key), (*at, section, name, key), default, False
            yield from _test_defaults(part, (*prefix, name), (*at, section, name))
            for mode, own in ((part or {}).get("modes") or {}).items():
                words, path = (*prefix, name, mode), (*at, section, name, "modes", mode)
                yield (*words, "renews"), (*path, "renews"), None, False
                yield from _test_defaults(own, words, path)
    for name, system in (keys.get("systems") or {}).items():
        if isinstance(system, Map):
            for key in _OF_A_SYSTEM:
                yield (*prefix, name, key), (*at, "systems", name, key), system.get(key), True
            yield from _of_section(system, (*prefix, name), (*at, "systems", name))


def _test_defaults(part: Any, words: _Path, at: _Path) -> Iterator[tuple[_Path, _Path, Any, bool]]:
    """The keys of ``test`` that a group or a mode with a ``test_every`` leaves out."""
    if isinstance(part, Map) and "test_every" in part:
        for key, default in _OF_A_TEST.items():
            if key not in (part.get("test") or ()):
                yield (*words, "test", key), (*at, "test", key), default, False


def _leaves(part: Map, path: _Path) -> Iterator[tuple[_Path, Any]]:
    for key, value in part.items():
        if not isinstance(value, Map):
            yield (*path, key), value
        elif key != "then" or path[-1:] == ("modes",):
            yield from _leaves(value, (*path, key))


def _values(text: str, description: Description) -> list[tuple[_Path, str, Expression]]:
    with suppress(InputError):
        return [((), text, parse_expression(text, description.scope))]
    with suppress(InputError):
        law = parse_law(text, description.scope, {})
        return [(path, to_text(value), value) for path, value in _arguments(law)]
    return []


def _arguments(law: Law) -> Iterator[tuple[_Path, Expression]]:
    yield from (((name,), value) for name, value in law.arguments)
    for number, component in enumerate(law.components, 1):
        yield from (((number, *path), value) for path, value in _arguments(component))


def _with_argument(law: Law, path: _Path, value: Expression) -> Law:
    if isinstance(path[0], str):
        return replace(law, arguments=tuple({**dict(law.arguments), path[0]: value}.items()))
    components = list(law.components)
    components[path[0] - 1] = _with_argument(components[path[0] - 1], path[1:], value)
    return replace(law, components=tuple(components))


def _at(source: Any, path: _Path) -> Any:
    return _at(source[path[0]], path[1:]) if path else source


def _with_text(source: Any, path: _Path, text: str | Items) -> Any:
    if not path:
        return text if isinstance(text, Text | Items) else Text.at(text, place_of(source))
    key, *rest = path
    if isinstance(key, int):
        items = Items(source)
        items.place, items[key] = source.place, _with_text(source[key], (*rest,), text)
        return items
    source = Map() if source is None else source
    return source.replacing({key: _with_text(source.get(key), (*rest,), text)})

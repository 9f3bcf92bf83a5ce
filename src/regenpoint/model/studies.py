"""The studies that a model lists for its report. Their keys are the commands' own flags."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from regenpoint.errors import Place
from regenpoint.model.reader import Reader
from regenpoint.model.source import Map, place_of, to_plain

HORIZON_KEYS = ("at", "discount", "until_failure")
# For each command, the keys that it needs and those that it may have.
STUDY_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "sweep": (("vary",), ("measure", *HORIZON_KEYS)),
    "breakeven": (("measure", "vary"), ("target", *HORIZON_KEYS)),
    "optimize": (("vary",), ("maximize", "minimize", "require", *HORIZON_KEYS)),
    "compare": ((), ("with", "measure", "vary", "maximize", "minimize", *HORIZON_KEYS)),
    "transient": ((), ("measure", *HORIZON_KEYS)),
    "risk": (("over",), ("measure", "percentiles", "above")),
    "sensitivity": ((), ("measure", "parameter")),
    "uncertainty": ((), ("measure", "probability")),
}
_ONE_OF = {"compare": ("with", "vary"), "transient": HORIZON_KEYS}
_SINGLE = {("breakeven", "measure"), ("breakeven", "target")}
_SINGLE |= {("risk", "over"), ("risk", "above")}
_SINGLE |= {("optimize", "maximize"), ("optimize", "minimize")}


@dataclass(frozen=True)
class Design:
    """A rival in a comparison: another file, or this model with other values."""

    label: str | None
    file: str | None
    changes: Mapping[str, str]


@dataclass(frozen=True)
class Study:
    """``arguments`` are text, lists of text, and for ``vary`` a map of those."""

    command: str
    arguments: Mapping[str, Any]
    rivals: tuple[Design, ...]
    title: str | None
    changes: Mapping[str, str]
    place: Place | None


def read_studies(reader: Reader, source: Any) -> tuple[Study, ...]:
    """Checks their shape. Names and grids are checked by each command, when a report runs it."""
    studies = (_study(reader, entry, source) for entry in reader.items(source, "studies"))
    return tuple(study for study in studies if study is not None)


def _study(reader: Reader, entry: Any, entries: object) -> Study | None:
    if isinstance(entry, str):
        entry = Map({entry: Map()})
    if isinstance(entry, Map):
        entry = entry.replacing({key: Map() for key in STUDY_KEYS if entry.get(key, "") is None})
    given = reader.fields(entry, "studies", ("title", "set", *STUDY_KEYS))
    commands = [key for key in given if key in STUDY_KEYS]
    if len(commands) != 1:
        if entry is None or (isinstance(entry, Map) and len(given) == len(entry)):
            message = f"each entry needs exactly one of: {', '.join(STUDY_KEYS)}"
            reader.complain("studies", message, entry, entries)
        return None
    command, context = str(commands[0]), f"studies: {commands[0]}"
    required, optional = STUDY_KEYS[command]
    if isinstance(given[command], Map):
        given[command].place = place_of(given[command], commands[0])
    keys = reader.fields(given[command], context, (*required, *optional), required)
    if command in _ONE_OF and keys.keys().isdisjoint(_ONE_OF[command]):
        wanted = " or ".join(f"'{key}'" for key in _ONE_OF[command])
        reader.complain(context, f"it needs {wanted}", given[command], commands[0])
    arguments: dict[str, Any] = {}
    for key, value in keys.items():
        where = f"{context}: {key}"
        if key == "vary":
            grids = reader.mapping(value, where)
            arguments["vary"] = {
                str(n): None
                if grid is None and n.endswith(".order")
                else _texts(reader, grid, where, n)
                for n, grid in grids.items()
            }
        elif key == "until_failure":
            arguments["until_failure"] = reader.flag(value, where)
        elif (command, key) in _SINGLE or key == "discount":
            arguments[str(key)] = to_plain(reader.text(value, where))
        elif key != "with":
            arguments[str(key)] = _texts(reader, value, where, key)
    return Study(
        command,
        arguments,
        _rivals(reader, keys.get("with"), f"{context}: with"),
        to_plain(reader.text(given["title"], "studies: title")) if "title" in given else None,
        _changes(reader, given.get("set"), "studies: set"),
        place_of(commands[0]),
    )


def _texts(reader: Reader, source: Any, context: str, near: object) -> Any:
    if isinstance(source, list):
        return [_text_or_order(reader, item, context, source) for item in source]
    return to_plain(reader.text(source, context, near))


def _text_or_order(reader: Reader, source: Any, context: str, near: object) -> Any:
    """A priority list becomes the text that the command line takes for it."""
    if isinstance(source, list):
        return f"[{', '.join(reader.names(source, context))}]"
    return to_plain(reader.text(source, context, near))


def _changes(reader: Reader, source: Any, context: str) -> dict[str, str]:
    values = reader.mapping(source, context)
    return {
        str(name): _text_or_order(reader, value, context, name) or ""
        for name, value in values.items()
    }


def _rivals(reader: Reader, source: Any, context: str) -> tuple[Design, ...]:
    if not isinstance(source, Map):
        return tuple(Design(None, str(file), {}) for file in reader.names(source, context))
    return tuple(
        Design(str(label), None, _changes(reader, value, context))
        if isinstance(value, Map)
        else Design(str(label), to_plain(reader.text(value, context, label)), {})
        for label, value in source.items()
    )

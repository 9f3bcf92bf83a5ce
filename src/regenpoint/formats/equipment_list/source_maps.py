"""Builds a model's source from cells, one value at a time."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from regenpoint.errors import InputError, Place
from regenpoint.model.source import Map, Text, place_of


def inner_map(outer: Map, key: str, place: Place | None) -> Map:
    """The map under this key, made if there is none."""
    if key not in outer:
        outer[key if isinstance(key, Text) else Text.at(key, place)] = Map()
        outer[key].place = place
    inner = outer[key]
    if not isinstance(inner, Map):
        raise _given_twice(key, inner, place)
    return inner


def as_spelled(name: Text, known: Collection[str]) -> Text:
    """The spelling that is known already, if the two differ only in case."""
    same = (other for other in known if other.casefold() == name.casefold())
    return name if name in known else Text.at(next(same, name), name.place)


def put(target: Map, path: tuple[str, ...], value: Any, key_place: Place | None = None) -> None:
    """A value that several rows or columns give must be the same in each."""
    *outer, key = path
    place = place_of(value)
    for name in outer:
        target = inner_map(target, name, place)
    if target.setdefault(Text.at(key, key_place or place), value) != value:
        raise _given_twice(key, target[key], place)


def _given_twice(key: str, earlier: Any, place: Place | None) -> InputError:
    other = place_of(earlier)
    where = f" in row {other.line}, column {other.column}" if other and other.column else ""
    return InputError(f"'{key}' has another value{where}. Keep one of them", place)

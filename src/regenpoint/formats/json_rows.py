"""JSON and JSON Lines as rows. Keys are columns, and those of an inner object are "outer.inner"."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import zip_longest
from typing import Any

from regenpoint.errors import InputError, LimitError, Place

MOST_COLUMNS = 16_384

# Numbers stay the text that they are, as in any other table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_START = re.compile(rb'((?:(?://|```).*\n)*)\s*(?:\[\s*[\[{\]]|\[[\s\d.,eE+-]*\]\s*$|\{\s*["}])')
_BETWEEN = re.compile(r"[\s,]*")


def json_part(data: bytes) -> bytes | None:
    """The JSON in a file, if it is that, without a comment above it or a code fence around it."""
    found = _START.match(data)
    if found is None or not found[1]:
        return None if found is None else data
    return b"\n" * found[1].count(b"\n") + data[found.end(1) :].rstrip().removesuffix(b"```")


def json_rows(data: bytes, place: Place) -> Callable[[], Iterator[tuple[int, list[str]]]]:
    """The header is line 0, and a record's line is its number."""

    def records() -> Iterator[dict[str, Any]]:
        try:
            for record in _records(data):
                is_flat = type(record) is dict and all(type(v) is str for v in record.values())
                yield record if is_flat else dict(_cells(record, ""))
        except json.JSONDecodeError as error:
            message = f"not valid JSON: {error.msg.lower()}. Correct it, or export the data again"
            raise InputError(message, Place(place.source, error.lineno)) from None
        except RecursionError:
            raise LimitError("the JSON is nested too deeply to be a table", place) from None

    @cache
    def header() -> list[str]:
        names: dict[str, Any] = {}
        for record in records():
            names |= record
            if len(names) > MOST_COLUMNS:
                raise LimitError(f"a table may have {MOST_COLUMNS:,} columns at most", place)
        return list(names)

    def rows() -> Iterator[tuple[int, list[str]]]:
        yield 0, (names := header())
        for number, record in enumerate(records(), 1):
            yield number, [record.get(name, "") for name in names]

    return rows


def _records(data: bytes) -> Iterator[Any]:
    """A list is read one entry at a time, since all of them as objects would be large."""
    text = data.decode()
    at, count = len(text) - len(text.lstrip()), 0
    in_list = text.startswith("[", at)
    at += in_list
    while (at := _BETWEEN.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        if in_list and text[at] == "]":
            at, in_list = at + 1, False
            continue
        value, at = _DECODER.raw_decode(text, at)
        is_all = not (in_list or count or text[at : at + 100].strip())
        yield from _table_in(value) if is_all else [value]
        count += 1
    if in_list:
        raise json.JSONDecodeError("the list does not end", text, len(text))


def _table_in(document: Any) -> list[Any]:
    """The records of one object: its longest list of objects, or its columns side by side."""
    lists, pending = [], [document]
    while pending:
        value = pending.pop()
        if isinstance(value, dict):
            pending += value.values()
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            lists.append(value)
    columns, data = document.get("columns"), document.get("data")
    if isinstance(columns, list) and isinstance(data, list) and not lists:
        return [
            dict(zip(map(str, columns), row, strict=False)) for row in data if type(row) is list
        ]
    if lists:
        return max(lists, key=len)
    if not all(isinstance(value, list | dict) for value in document.values()):
        return [document]
    entries = list(document.values())
    if all(isinstance(e, dict) for e in entries) and not all(
        map(str.isdecimal, entries[0] if entries else "")
    ):
        return entries  # records by their keys
    cells = (list(entry.values()) if isinstance(entry, dict) else entry for entry in entries)
    return [dict(zip(document, row, strict=True)) for row in zip_longest(*cells)]


def _cells(value: Any, name: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _cells(item, f"{name}.{key}" if name else key)
    elif isinstance(value, list) and not name:
        yield from ((f"column {n}", _text(item)) for n, item in enumerate(value, 1))
    else:
        yield name or "duration", _text(value)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)

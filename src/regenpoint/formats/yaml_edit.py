"""Changes values in YAML text and leaves every other character, and so every comment, as it is."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import yaml

from regenpoint.errors import InputError, Problems
from regenpoint.formats.yaml_source import parse_yaml, protect_calls, reveal_calls
from regenpoint.formats.yaml_writer import inline

# What YAML would take for a line end, and the no-break spaces that the reader takes for spaces.
_AS_SPACES = str.maketrans("\x85\u2028\u2029\xa0", "    ")


@dataclass
class _Node:
    """A value's place in the text. ``entries`` has a map's keys, each with its value."""

    start: int
    end: int
    column: int
    shared: bool  # by an anchor or an alias
    flow: bool = False
    entries: dict[str, tuple[_Node, _Node]] = field(default_factory=dict)
    items: list[_Node] = field(default_factory=list)
    kind: str = "scalar"  # or "map" or "list"
    value: str = ""


@dataclass(frozen=True)
class Entry:
    """A value of a model file. ``text[start:end]`` is the value as it is written."""

    kind: str  # "scalar", "map" or "list"
    value: str  # of a scalar, without its quotes
    line: int
    start: int
    end: int


def entries(text: str) -> dict[tuple[str, ...], Entry]:
    """Every value by its path of keys, in the order of the text. A list's keys are "0", "1", ..."""
    if not isinstance(parse_yaml(text, "the text", Problems()), Mapping):
        raise InputError("the text holds no keys. Write a model in it")
    starts = [0, *accumulate(len(line) + 1 for line in text.split("\n"))]
    found: dict[tuple[str, ...], Entry] = {}

    def visit(path: tuple[str, ...], key: _Node, node: _Node) -> None:
        line = bisect_right(starts, node.start if node.value else key.start)
        found[path] = Entry(node.kind, node.value, line, node.start, node.end)
        for name, pair in node.entries.items():
            visit((*path, name), *pair)
        for index, item in enumerate(node.items):
            visit((*path, str(index)), item, item)

    root = _parse(text)
    visit((), root, root)
    return found


def scalar(value: str) -> str:
    """Text as a YAML value. A call such as ``gamma(shape=2, mean=8)`` needs no quotes."""
    spaced = "".join(a if a == b else " " for a, b in zip(value, protect_calls(value), strict=True))
    return value if inline(spaced) == spaced else inline(value)


def remove_key(text: str, path: Sequence[str]) -> str:
    """The text without this key and its value. A comment beside a single value stays."""
    parent, key, value = _located(text, path)
    start, end = key.start, max(value.end, text.index(":", key.end) + 1)
    if parent.flow:
        if comma := re.compile(r"\s*, *").match(text, end):
            return text[:start] + text[comma.end() :]
        return text[:start].rstrip(" ").removesuffix(",") + text[end:]
    line_end = (text + "\n").index("\n", end)
    if value.kind != "map" and "#" in text[end:line_end]:
        return text[:start] + text[end:].lstrip(" ")
    return text[: text.rfind("\n", 0, start) + 1] + text[line_end + 1 :]


def rename_key(text: str, path: Sequence[str], name: str) -> str:
    parent, key, _ = _located(text, path)
    if name in parent.entries:
        raise InputError(f"the name '{name}' is in use. Choose another")
    return text[: key.start] + inline(name) + text[key.end :]


def _located(text: str, path: Sequence[str]) -> tuple[_Node, _Node, _Node]:
    """The map that holds the last key of the path, that key, and its value."""
    parent = key = value = _parse(text)
    for depth, name in enumerate(path):
        parent, (key, value) = value, value.entries[name]
        _require_unshared(value, path[: depth + 1])
    return parent, key, value


def _require_unshared(node: _Node, path: Sequence[str]) -> None:
    if node.shared:
        raise InputError(
            f"'{'.'.join(path)}' is shared through a YAML anchor or alias, so it "
            "cannot be changed alone. Write it out in full"
        )


def set_value(text: str, path: Sequence[str], value: str) -> str:
    """The text with this value, itself YAML on one line, at a path of keys. Keys are added."""
    node = _parse(text)
    for depth, name in enumerate(path):
        if name not in node.entries:
            return _with_entry(text, node, path[depth:], value)
        key, child = node.entries[name]
        _require_unshared(child, path[: depth + 1])
        rest = path[depth + 1 :]
        if not rest:
            return _replaced(text, key, child, value)
        if not child.entries:
            if node.flow:
                return _replaced(text, key, child, f"{{{_inline(rest, value)}}}")
            text = _replaced(text, key, child, "")
            return _below(text, key.end, _block(rest, value, key.column + 2))
        node = child
    raise ValueError("the path is empty")


def _replaced(text: str, key: _Node, old: _Node, value: str) -> str:
    colon = text.index(":", key.end) + 1
    between = text[colon : old.start]
    if value and old.end > old.start and not between.strip(" "):
        return text[: old.start] + value + text[old.end :]
    # The old value is on lines of its own, or is empty. The comments among them stay.
    end = max(old.end, colon)
    comments = re.findall(r"(?m)\n? *(?<=\s)#.*", text[colon:end])
    return text[:colon] + f" {value}".rstrip() + "".join(comments) + text[end:]


def _with_entry(text: str, parent: _Node, path: Sequence[str], value: str) -> str:
    key, last = [*parent.entries.values()][-1]
    end = max(last.end, key.end)
    if parent.flow:
        return f"{text[:end]}, {_inline(path, value)}{text[end:]}"
    if key.column == 0:  # a new section goes after any closing comments
        closing = re.compile(r"^(\.\.\.|---)\s", re.MULTILINE).search(text + "\n", end)
        at = closing.start() if closing else len(text)
        return f"{text[:at].rstrip()}\n\n{_block(path, value, 0)}\n{text[at:]}"
    return _below(text, end, _block(path, value, key.column))


def _below(text: str, position: int, lines: str) -> str:
    end = (text + "\n").index("\n", position)
    return f"{text[:end]}\n{lines}{text[end:]}"


def _block(path: Sequence[str], value: str, indent: int) -> str:
    keys = (" " * (indent + 2 * depth) + f"{inline(name)}:" for depth, name in enumerate(path))
    return "\n".join(keys) + f" {value}"


def _inline(path: Sequence[str], value: str) -> str:
    return ": {".join(map(inline, path)) + f": {value}" + "}" * (len(path) - 1)


def _parse(text: str) -> _Node:
    lines = [0, *accumulate(len(line) + 1 for line in text.split("\n"))]
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    events: Iterator[Any] = yaml.parse(protect_calls(text.translate(_AS_SPACES)), loader)

    def offset(mark: Any) -> int:
        return min(len(text), int(lines[mark.line] + mark.column))

    def read(event: Any) -> _Node:
        start, end = offset(event.start_mark), offset(event.end_mark)
        node = _Node(start, end, event.start_mark.column, bool(event.anchor))
        if not isinstance(event, yaml.CollectionStartEvent):
            node.end = start + len(text[start:end].rstrip())
            node.value = reveal_calls(getattr(event, "value", text[start:end])).strip()
            return node
        node.flow = bool(event.flow_style)
        node.kind = "map" if isinstance(event, yaml.MappingStartEvent) else "list"
        while not isinstance(item := next(events), yaml.CollectionEndEvent):
            last = read(item)
            if node.kind == "map":
                key, last = last, read(next(events))
                node.entries[getattr(item, "value", "")] = (key, last)
            else:
                node.items.append(last)
            node.end = last.end
        if node.flow:
            node.end = offset(item.end_mark)
        return node

    return read(next(event for event in events if isinstance(event, yaml.MappingStartEvent)))

"""Writes maps, lists and text as YAML, laid out as people write model files."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

_PLAIN = re.compile(r"(?:-?\w|-?\.\d|\()(?:[\w .+*/^()=;-]*[\w).])?")
_PLAIN_OUTSIDE_BRACES = re.compile(r"(?:-?\w|-?\.\d|\()(?:[\w .+*/^()=;,\[\]-]*[\w).])?")
_NOT_PRINTABLE = re.compile("[\x7f-\xa0\u2028\u2029\ufdd0-\ufdd2\ufeff\ufffe\uffff]")


def yaml_lines(document: Mapping[str, Any]) -> Iterator[str]:
    """Each entry of a section has a line of its own, and what it holds stands in braces."""
    after_section = False
    for key, value in document.items():
        is_section = isinstance(value, Mapping | list) and bool(value)
        if is_section or after_section:
            yield ""
        after_section = is_section
        if not is_section:
            yield _entry(key, value)
            continue
        yield f"{inline(key)}:"
        if isinstance(value, Mapping):
            yield from (f"  {_entry(*entry)}" for entry in value.items())
        else:
            yield from (f"  - {inline(item)}" for item in value)


def plant_text(plant: Mapping[str, Any]) -> str:
    """A plant's file, with the keys in their usual order and a line for each key of a group."""
    first = ("format", "name", "time_unit", "parameters", "equipment", "systems", "works_when")
    ordered = {"format": "1", **{key: plant[key] for key in first if key in plant}, **plant}
    lines = []
    for key, value in ordered.items():
        is_section = isinstance(value, Mapping | list)
        lines += [""] * is_section + [*_block(key, value, "")] + [""] * is_section
    return re.sub("\n{3,}", "\n\n", "\n".join(lines)).rstrip() + "\n"


def _block(key: str, value: Any, indent: str) -> Iterator[str]:
    if isinstance(value, Mapping) and value:
        yield f"{indent}{inline(key)}:"
        for entry in value.items():
            yield from _block(*entry, f"{indent}  ")
    elif isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        yield f"{indent}{inline(key)}:"
        yield from (f"{indent}  - {inline(item)}" for item in value)
    else:
        yield indent + _entry(key, value)


def _entry(key: str, value: Any) -> str:
    plain = isinstance(value, str) and _PLAIN_OUTSIDE_BRACES.fullmatch(value)
    return f"{inline(key)}: {value if plain else inline(value)}"


def inline(value: Any) -> str:
    """The value as YAML on one line, fit to stand inside braces too."""
    if isinstance(value, str):
        if _PLAIN.fullmatch(value):
            return value
        quoted = json.dumps(value, ensure_ascii=False)
        return _NOT_PRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", quoted)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{inline(k)}: {inline(v)}" for k, v in value.items()) + "}"
    return "~" if value is None else f"[{', '.join(map(inline, value))}]"

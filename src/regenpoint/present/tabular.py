"""A result's JSON object as tables, at full precision."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from regenpoint.formats.tables import Columns

ABOUT = "about"


def tables_of(data: Mapping[str, Any]) -> dict[str, Columns]:
    """A table for each list of objects and each map, and one for all single values.

    A map joins the first table as further columns if it has its rows, as ``error`` has those of
    ``measures``. Lists that run along ``times`` make one table too.
    """
    named: dict[str, dict[str, dict[str, Any]]] = {}
    tables: dict[str, Columns] = {}
    about: list[dict[str, Any]] = []
    for key, value in data.items():
        cells = dict(_flat(value, key))
        if "times" in data and cells and all(_is_along(c, data["times"]) for c in cells.values()):
            tables["times"] = {**tables.get("times", {}), **cells}
        elif isinstance(value, Mapping) and value:
            first = next(iter(named.values()), {})
            joins = value.keys() <= first.keys()
            rows = first if joins else named.setdefault(key, {})
            tables.setdefault(next(iter(named)) if joins else key, {})
            for name, entry in value.items():
                prefix = key if joins else "" if isinstance(entry, Mapping) else "value"
                rows.setdefault(name, {"name": name}).update(_flat(entry, prefix))
        elif isinstance(value, list) and all(isinstance(item, Mapping) for item in value):
            tables[key] = columns_of(dict(_flat(item, "")) for item in value)
        elif value is not None and value != {}:
            about += [
                {"name": key, "value": v} for v in (value if isinstance(value, list) else [value])
            ]
    tables |= {key: columns_of(rows.values()) for key, rows in named.items()}
    return {key: table for key, table in {**tables, ABOUT: columns_of(about)}.items() if table}


def columns_of(rows: Iterable[Mapping[str, Any]]) -> Columns:
    rows = list(rows)
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [_cell(row.get(name)) for row in rows] for name in names}


def _flat(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _flat(item, f"{name}.{key}" if name else key)
    elif not (isinstance(value, list) and any(isinstance(v, Mapping | list) for v in value)):
        yield name, value


def _is_along(value: Any, times: list[float]) -> bool:
    if not isinstance(value, list) or len(value) != len(times):
        return False
    return all(item == "inf" or not isinstance(item, str) for item in value)


def _cell(value: Any) -> str | float:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if isinstance(value, bool) or value is None:
        return "" if value is None else str(value).lower()
    return float(value) if value in ("inf", "-inf") else value

"""Reads a system that is a network, which is true while a path joins its two ends."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from regenpoint.errors import suggest
from regenpoint.model.plant.gates import SINK, SOURCE, Gate, reachable
from regenpoint.model.plant.read_condition import ALWAYS
from regenpoint.model.reader import Reader
from regenpoint.model.source import Map

LINK_KEYS = ("between", "from", "to", "via")


def read_network(
    reader: Reader,
    given: Map,
    context: str,
    via: Callable[[Any, str], Gate | int],
    node: Callable[[str], Gate | int | None],
) -> Gate:
    """``via`` reads a link's condition. ``node`` gives what a node of this name needs to pass."""
    before = len(reader.problems.found)
    ends = "connects" in given and _pair(reader, given["connects"], f"{context}: connects")
    arcs: list[tuple[str, str, Gate | int]] = []
    for source in reader.items(given.get("links"), f"{context}: links"):
        where = f"{context}: link"
        link = reader.fields(source, where, LINK_KEYS)
        part = via(link["via"], f"{where}: via") if "via" in link else ALWAYS
        if link == source or source is None:
            arcs += [(*nodes, part) for nodes in _directions(reader, link, where, given)]
    if not ends or "links" not in given or len(reader.problems.found) > before:
        return ALWAYS

    # A node that can fail becomes two, with a link from its entry to its exit.
    names = dict.fromkeys(name for arc in arcs for name in arc[:2])
    entries, exits = {ends[0]: SOURCE}, {ends[1]: SINK}
    links: list[tuple[int, int]] = []
    inputs: list[Gate | int] = []
    fresh = iter(range(2, 2 * len(names) + 6))
    for name in dict.fromkeys([*ends, *names]):
        if (needed := node(name)) is None:
            number = ends.index(name) if name in ends else next(fresh)
            entries[name] = exits[name] = number
        else:
            entries[name] = entries[name] if name in entries else next(fresh)
            exits[name] = exits[name] if name in exits else next(fresh)
            links.append((entries[name], exits[name]))
            inputs.append(needed)
    links += [(exits[start], entries[end]) for start, end, _ in arcs]
    inputs += [part for _, _, part in arcs]
    if SINK not in reachable(links, [SOURCE]):
        fix = "Add a link, or check the names of the nodes and the direction of each link."
        if lost := [end for end in ends if end not in names]:
            fix = f"No link has the node '{lost[0]}'.{suggest(lost[0], names)}"
        message = f"no path leads from '{ends[0]}' to '{ends[1]}', even with nothing failed. {fix}"
        reader.complain(context, message, given["connects"])
        return ALWAYS
    return Gate(1, tuple(inputs), links=tuple(links))


def _directions(reader: Reader, link: Map, context: str, near: Map) -> list[tuple[str, str]]:
    keys = link.keys() - {"via"}
    if keys == {"between"}:
        nodes = _pair(reader, link["between"], f"{context}: between")
        return [nodes, (nodes[1], nodes[0])] if nodes else []
    if keys == {"from", "to"}:
        nodes = _pair(reader, [link["from"], link["to"]], context, link)
        return [nodes] if nodes else []
    message = "give 'between: [a, b]' for a two-way link, or 'from' and 'to' for a one-way link"
    reader.complain(context, message, link, near["links"])
    return []


def _pair(reader: Reader, source: Any, context: str, near: object = None) -> tuple[str, str] | None:
    names = source if isinstance(source, list) else []
    if len(names) == 2 and all(isinstance(n, str) and n for n in names) and names[0] != names[1]:
        return str(names[0]), str(names[1])
    example = "'from: grid, to: bus'" if near else "[grid, bus]"
    reader.complain(context, f"name two different nodes, as in {example}", source, near)
    return None

"""A network of blocks between junctions, laid out by Graphviz. An arrow marks a one-way link."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pygraphviz
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from regenpoint.model.plant.gates import SINK, SOURCE, Gate
from regenpoint.present.drawing.blocks import GAP, DrawnBlock, wire
from regenpoint.present.drawing.style import INK


@dataclass(frozen=True)
class Link:
    start: int
    end: int
    part: Gate | int
    is_two_way: bool


def links_of(network: Gate) -> list[Link]:
    """Two opposite links through the same part are one. One that only leads back is left out."""
    arcs = dict.fromkeys(
        (*ends, part) for ends, part in zip(network.links, network.inputs, strict=True)
    )
    links: dict[tuple[int, int, Gate | int], Link] = {}
    for start, end, part in arcs:
        if (end, start, part) not in links:
            links[start, end, part] = Link(start, end, part, (end, start, part) in arcs)
    return [k for k in links.values() if k.is_two_way or (k.end != SOURCE and k.start != SINK)]


def in_network(links: Sequence[Link], parts: Sequence[DrawnBlock]) -> DrawnBlock:
    depth = _depths(links)
    dot = pygraphviz.AGraph(directed=True, strict=False)
    dot.graph_attr.update(rankdir="LR", nodesep=0.2, ranksep=0.25)
    dot.node_attr.update(label="", fixedsize="true", shape="point", width=0.01)
    dot.edge_attr.update(dir="none")
    edges: list[tuple[int | str, int | str, str]] = []
    for index, (link, part) in enumerate(zip(links, parts, strict=True)):
        name, is_back = f"block {index}", depth[link.start] > depth[link.end]
        first, last = (link.end, link.start) if is_back else (link.start, link.end)
        dot.add_node(name, shape="box", width=part.width / 72, height=part.height / 72)
        dot.add_edge(first, name, headport="w")
        dot.add_edge(name, last, tailport="e")
        one_way = not link.is_two_way
        edges += [(first, name, "<|-" if one_way and is_back else "-")]
        edges += [(name, last, "-|>" if one_way and not is_back else "-")]
    dot.add_subgraph([SOURCE], rank="source")
    dot.add_subgraph([SINK], rank="sink")
    dot.layout("dot")
    width, height = map(float, dot.graph_attr["bb"].split(",")[2:])
    places = {str(node): _points(node.attr["pos"])[0] for node in dot.nodes()}
    curves = [(_points(dot.get_edge(tail, head).attr["pos"]), style) for tail, head, style in edges]

    def draw(axes: Any, left: float, middle: float) -> None:
        origin = np.array([left + GAP, middle - height / 2])
        for curve, style in curves:
            path = Path(curve + origin, [Path.MOVETO, *[Path.CURVE4] * (len(curve) - 1)])
            arrow = FancyArrowPatch(
                path=path, arrowstyle=style, mutation_scale=11, color=INK, linewidth=1.1
            )
            axes.add_artist(arrow)
        for index, part in enumerate(parts):
            x, y = places[f"block {index}"] + origin
            part.draw(axes, x - part.width / 2, y)
        for junction in depth:
            axes.plot(*places[str(junction)] + origin, "o", color=INK, markersize=4)
        for end, edge, rail in ((SOURCE, 0, GAP / 2), (SINK, width + 2 * GAP, width + 1.5 * GAP)):
            x, y = places[str(end)] + origin
            wire(axes, (left + edge, left + rail, left + rail, x), (middle, middle, y, y))

    return DrawnBlock(width + 2 * GAP, height, draw)


def _depths(links: Sequence[Link]) -> dict[int, int]:
    """Each junction's place in a search from the source, with the sink last."""
    order = [SOURCE]
    for junction in order:
        ends = ({link.start, link.end} for link in links if junction in (link.start, link.end))
        order += sorted(set().union(*ends) - {*order, SINK})
    others = {end for link in links for end in (link.start, link.end)} - {*order, SINK}
    return {junction: place for place, junction in enumerate([*order, *sorted(others), SINK])}


def _points(position: str) -> Any:
    return np.array([point.split(",") for point in position.replace("\\\n", "").split()], float)

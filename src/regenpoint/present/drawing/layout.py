"""Places a graph's nodes and arrows with Graphviz.

Graphviz is given sizes only, never text. So it needs no fonts, and no name can be read as markup.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pygraphviz

from regenpoint.numerics.arrays import Floats
from regenpoint.present.drawing.graph import Graph
from regenpoint.present.drawing.style import SHAPES

Size = tuple[float, float]
_WIDEST = 760


@dataclass(frozen=True)
class Route:
    curve: Floats  # control points of cubic Bézier segments, from source to target
    tip: Floats
    label: Floats


@dataclass(frozen=True)
class GraphLayout:
    size: Size
    centres: list[Floats]
    routes: list[Route]


def lay_out(graph: Graph, nodes: list[Size], labels: list[Size]) -> GraphLayout:
    """Across the page or down it, whichever needs less shrinking to fit a page's width."""
    across = _layout(graph, nodes, labels, "LR")
    if across.size[0] <= _WIDEST:
        return across
    down = _layout(graph, nodes, labels, "TB")
    return min(across, down, key=lambda layout: layout.size[0])


def _layout(graph: Graph, nodes: list[Size], labels: list[Size], direction: str) -> GraphLayout:
    dot = pygraphviz.AGraph(directed=True, strict=False)
    dot.graph_attr.update(rankdir=direction, nodesep=0.2, ranksep=0.3, mclimit=8)
    dot.node_attr.update(label="", fixedsize="true")
    dot.edge_attr.update(arrowsize=0.7)
    for index, (node, (width, height)) in enumerate(zip(graph.nodes, nodes, strict=True)):
        dot.add_node(index, shape=SHAPES[node.status], width=width / 72, height=height / 72)
    edges = []
    for index, (arrow, (width, height)) in enumerate(zip(graph.arrows, labels, strict=True)):
        # Arrows that lead back toward the start are ranked as if they led away from it.
        rank = [(graph.nodes[end].depth, end) for end in (arrow.source, arrow.target)]
        back = rank[0] > rank[1]
        ends = (arrow.target, arrow.source) if back else (arrow.source, arrow.target)
        box = (
            f'<<table border="0" cellpadding="0" cellspacing="0"><tr><td fixedsize="true" '
            f'width="{width + 12:.0f}" height="{height + 1:.0f}"></td></tr></table>>'
        )
        dot.add_edge(*ends, key=index, label=box, dir="back" if back else "forward")
        edges.append(dot.get_edge(*ends, key=index))
    dot.layout("dot")
    left, bottom, right, top = _point(dot.graph_attr["bb"])
    origin = np.array([left, bottom])
    edges = [dot.get_edge(*edge, key=index) for index, edge in enumerate(edges)]
    slacks = (np.reshape(labels, (-1, 2)) / 2 - 6).clip(0) * (
        (0, 1) if direction == "LR" else (1, 0)
    )
    centres = [_point(dot.get_node(index).attr["pos"]) - origin for index in range(len(nodes))]
    taken = [(centre, np.array(size)) for centre, size in zip(centres, nodes, strict=True)]
    routes = []
    for edge, size, slack in zip(edges, labels, slacks, strict=True):
        # A spline reads "e,x,y x,y x,y ...", with "s," instead if the arrow points at its start.
        tip, *points = edge.attr["pos"].split()
        curve = np.array([_point(point) for point in points]) - origin
        label = _label_place(curve, _point(edge.attr["lp"]) - origin, size, slack, taken)
        taken.append((label, np.array(size)))
        forward = curve[::-1] if tip[0] == "s" else curve
        routes.append(Route(forward, _point(tip[2:]) - origin, label))
    return GraphLayout((right - left, top - bottom), centres, routes)


def _label_place(
    curve: Floats, given: Floats, size: Size, slack: Floats, taken: list[tuple[Floats, Floats]]
) -> Floats:
    """Graphviz puts a label beside its arrow, where it can seem to belong to a neighbour.

    It is moved onto the arrow, or to within ``slack`` of it, so that a large one stays in the room
    kept for it: to the nearest place that is clear of the boxes ``taken``.
    """
    t = np.linspace(0, 1, 25)[:, None]
    basis = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3])
    samples = np.vstack([basis @ curve[first : first + 4] for first in range(0, len(curve) - 1, 3)])
    samples = samples[np.argsort(np.hypot(*(samples - given).T), kind="stable")]
    places: Floats = samples + np.clip(given - samples, -slack, slack)
    centres, sizes = np.array(taken).swapaxes(0, 1)
    covers = (np.abs(places[:, None] - centres) < (sizes + size) / 2 + 2).all(axis=2).any(axis=1)
    return given if covers.all() else np.array(places[np.argmin(covers)])


def _point(text: str) -> Floats:
    return np.array(text.split(","), dtype=float)

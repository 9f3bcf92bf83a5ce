"""Places a graph's nodes and arrows with Graphviz.

Graphviz is given sizes only, never text. So it needs no fonts, and no name can be read as markup.
"""

from __future__ import annotations

import numpy as np
import pygraphviz

from regenpoint.numerics.arrays import Floats
from regenpoint.present.drawing.graph import Graph
from regenpoint.present.drawing.labels import GraphLayout, Route, Size, with_labels
from regenpoint.present.drawing.positions import by_position
from regenpoint.present.drawing.style import SHAPES

_SPREADS = (1.0, 1.4, 2.0, 2.8)
_WIDEST = 760


def lay_out(graph: Graph, nodes: list[Size], labels: list[Size]) -> GraphLayout:
    """By the author's positions, or else by Graphviz. It spreads until every label has room."""
    if any(node.position for node in graph.nodes):
        attempts = (by_position(graph, nodes, labels, 1.15**step) for step in range(10))
    else:
        # Across the page or down it, whichever needs less shrinking to fit a page's width.
        direction, first = "LR", _layout(graph, nodes, labels, "LR", 1.0)
        if (
            first.size[0] > _WIDEST
            and (down := _layout(graph, nodes, labels, "TB", 1.0)).size[0] < first.size[0]
        ):
            direction, first = "TB", down
        attempts = (
            first if spread == 1 else _layout(graph, nodes, labels, direction, spread)
            for spread in _SPREADS
        )
    best = None
    for attempt in attempts:
        layout, crowded = with_labels(attempt, nodes, labels)
        if best is None or crowded < best[1]:
            best = layout, crowded
        if not crowded:
            break
    assert best is not None
    return best[0]


def _layout(
    graph: Graph, nodes: list[Size], labels: list[Size], direction: str, spread: float
) -> GraphLayout:
    dot = pygraphviz.AGraph(directed=True, strict=False)
    dot.graph_attr.update(rankdir=direction, nodesep=0.2 * spread, ranksep=0.3 * spread, mclimit=8)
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
    centres = [_point(dot.get_node(index).attr["pos"]) - origin for index in range(len(nodes))]
    routes = []
    for edge in edges:
        # A spline reads "e,x,y x,y x,y ...", with "s," instead if the arrow points at its start.
        tip, *points = edge.attr["pos"].split()
        curve = np.array([_point(point) for point in points]) - origin
        label = _point(edge.attr["lp"]) - origin
        forward = curve[::-1] if tip[0] == "s" else curve
        routes.append(Route(forward, _point(tip[2:]) - origin, label))
    return GraphLayout((right - left, top - bottom), centres, routes)


def _point(text: str) -> Floats:
    return np.array(text.split(","), dtype=float)

"""Draws a state diagram as papers do: a shape for each status, and a dot where it regenerates."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse, PathPatch, Polygon, Rectangle
from matplotlib.path import Path

from regenpoint.errors import shorten
from regenpoint.model.measures import STATUSES
from regenpoint.numerics.arrays import Floats
from regenpoint.present.drawing.canvas import canvas, text_size, write
from regenpoint.present.drawing.graph import Arrow, Graph, GraphNode
from regenpoint.present.drawing.layout import Route, Size, lay_out
from regenpoint.present.drawing.style import (
    ACTIVITY_COLOUR,
    FILLS,
    INK,
    MUTED,
    OUTLINES,
    RATE_COLOUR,
)

_CORNERS = {
    1: [(-1, 0), (-0.5, 1), (0.5, 1), (1, 0), (0.5, -1), (-0.5, -1)],
    2: [(-1, 0), (0, 1), (1, 0), (0, -1)],
    3: [(-1, -1), (-1, 1), (1, 1), (1, -1)],
}
_ROOM = (1.25, 1.35, 1.6, 1.0)  # how much larger than its text each shape must be
_NAME, _LABEL, _SMALL = 11.0, 10.0, 9.0
_MARGIN, _ROW = 14.0, 14.0
_LEAST_WIDTH = 420.0


def state_figure(graph: Graph, with_key: bool = True) -> Figure:
    """``with_key`` lists the states' labels under the picture."""
    sizes = [_node_size(node) for node in graph.nodes]
    layout = lay_out(graph, sizes, [text_size(arrow.text, _LABEL) for arrow in graph.arrows])
    width = max(layout.size[0] + 2 * _MARGIN, _LEAST_WIDTH)
    legend = _flowed(_legend(graph), width)
    notes = _note_columns(graph, width, with_key)
    note_rows = max(map(len, notes), default=0)
    footer = _MARGIN + _ROW * (note_rows + 1.4 * (legend[-1][1] + 1) + 0.5 * bool(notes))
    offset = np.array([(width - layout.size[0]) / 2, footer + _MARGIN])
    with canvas(width, layout.size[1] + footer + 2 * _MARGIN) as axes:
        for arrow, route in zip(graph.arrows, layout.routes, strict=True):
            _draw_arrow(axes, route, offset, arrow.completes)
            _draw_label(axes, arrow, route.label + offset)
        for node, centre, size in zip(graph.nodes, layout.centres, sizes, strict=True):
            _draw_node(axes, node, centre + offset, size)
        for x, row, text, draw in legend:
            y = footer - _ROW * (0.7 + 1.4 * row)
            draw(axes, np.array([x + 11, y]))
            write(axes, x + 27, y, text, _SMALL, ha="left", color=MUTED)
        for column, lines in enumerate(notes):
            x = _MARGIN + column * (width - 2 * _MARGIN) / len(notes)
            for row, line in enumerate(lines):
                write(axes, x, _MARGIN + _ROW * (note_rows - row - 0.5), line, _SMALL, ha="left")
        figure: Figure = axes.figure
        return figure


def _node_text(node: GraphNode) -> str:
    return node.text if "\n" in node.text else shorten(node.text, 24)


def _node_size(node: GraphNode) -> Size:
    width, height = text_size(_node_text(node), _NAME)
    room = _ROOM[node.status]
    tall = max(height * room + 12, 38 if node.status != 3 else 32)
    return max(width * room + 12, tall * (1.12 if node.status in (1, 2) else 1)), tall


def _draw_shape(axes: Any, status: int, centre: Floats, size: Size, weight: float = 1.2) -> None:
    style = {"facecolor": FILLS[status], "edgecolor": OUTLINES[status], "linewidth": weight}
    shape: Any = Ellipse((centre[0], centre[1]), *size)
    if status in _CORNERS:
        shape = Polygon(centre + np.array(_CORNERS[status]) * size / 2)
    shape.set(**style, zorder=3)
    axes.add_artist(shape)


def _draw_dot(axes: Any, centre: Floats) -> None:
    axes.add_artist(Circle((centre[0], centre[1]), 2.3, facecolor=INK, linewidth=0, zorder=4))


def _draw_node(axes: Any, node: GraphNode, centre: Floats, size: Size) -> None:
    _draw_shape(axes, node.status, centre, size, 3.0 if node.initial else 1.2)
    lift = 2.5 * node.regenerates
    write(axes, centre[0], centre[1] + lift, _node_text(node), _NAME, zorder=4)
    if node.regenerates:
        _draw_dot(axes, centre - (0, 8))


def _draw_arrow(axes: Any, route: Route, offset: Floats, completes: bool) -> None:
    colour = ACTIVITY_COLOUR if completes else RATE_COLOUR
    curve, tip = route.curve + offset, route.tip + offset
    path = Path(curve, [Path.MOVETO, *[Path.CURVE4] * (len(curve) - 1)])
    dashes = (0, (5, 2)) if completes else "-"
    axes.add_artist(PathPatch(path, fill=False, edgecolor=colour, linewidth=0.9, linestyle=dashes))
    along = tip - curve[-1]
    across = 2.7 * along[::-1] * (1, -1) / max(np.hypot(*along), 1e-9)
    head = [tip, curve[-1] + across, curve[-1] - across]
    axes.add_artist(Polygon(np.array(head), facecolor=colour, linewidth=0, zorder=3))


def _draw_label(axes: Any, arrow: Arrow, centre: Floats) -> None:
    top = centre[1] + text_size(arrow.text, _LABEL)[1] / 2
    for row, line in enumerate(arrow.text.split("\n"), 1):
        width, height = np.add(text_size(line, _LABEL), (4, 0))
        corner = (centre[0] - width / 2, top - row * height)
        axes.add_artist(Rectangle(corner, width, height, facecolor="white", alpha=0.92, zorder=2))
    colour = ACTIVITY_COLOUR if arrow.completes else RATE_COLOUR
    write(axes, centre[0], centre[1], arrow.text, _LABEL, color=colour, zorder=4)


_Draw = Callable[[Any, Floats], None]


def _legend(graph: Graph) -> list[tuple[str, _Draw]]:
    def shape(status: int, weight: float = 1.2) -> _Draw:
        return lambda axes, at: _draw_shape(axes, status, at, (15 - 2 * (status == 3), 13), weight)

    def arrow(completes: bool) -> _Draw:
        curve = np.linspace((-11, 0), (4, 0), 4)
        route = Route(curve, np.array([11.0, 0]), curve[0])
        return lambda axes, at: _draw_arrow(axes, route, at, completes)

    entries = [(STATUSES[s], shape(s)) for s in sorted({node.status for node in graph.nodes})]
    entries += [("initial", shape(node.status, 3.0)) for node in graph.nodes if node.initial]
    if any(node.regenerates for node in graph.nodes):
        entries.append(("regenerates", _draw_dot))
    for completes in sorted({arrow.completes for arrow in graph.arrows if not graph.caption}):
        entries.append(("after an activity" if completes else "at a rate", arrow(completes)))
    return entries


def _flowed(entries: list[tuple[str, _Draw]], width: float) -> list[tuple[float, int, str, _Draw]]:
    placed, x, row = [], _MARGIN, 0
    for text, draw in entries:
        room = text_size(text, _SMALL)[0] + 40
        if x + room > width:
            x, row = _MARGIN, row + 1
        placed.append((x, row, text, draw))
        x += room
    return placed


def _note_columns(graph: Graph, width: float, with_key: bool) -> list[list[str]]:
    most = int((width - 2 * _MARGIN) / (0.56 * _SMALL))
    if graph.caption:
        return [textwrap.wrap(graph.caption, most)]
    entries = [
        f"{_node_text(n)}: {shorten(n.label, 200)}" for n in graph.nodes if n.label and with_key
    ]
    lines = [
        line for entry in entries for line in textwrap.wrap(entry, most, subsequent_indent=" ")
    ]
    if not lines:
        return []
    widest = max(text_size(line, _SMALL)[0] for line in lines) + 18
    rows = -(-len(lines) // max(1, int((width - _MARGIN) / widest)))
    return [lines[first : first + rows] for first in range(0, len(lines), rows)]

"""Draws a state diagram as papers do: a shape for each status, and a dot where it regenerates."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from regenpoint.errors import shorten
from regenpoint.model.measures import STATUSES
from regenpoint.numerics.arrays import Floats
from regenpoint.present.drawing.canvas import canvas, text_size
from regenpoint.present.drawing.graph import Graph, GraphNode
from regenpoint.present.drawing.labels import Route, Size
from regenpoint.present.drawing.layout import lay_out
from regenpoint.present.drawing.pens import MatplotlibPen, Pen, TikzPen
from regenpoint.present.drawing.style import (
    ACTIVITY_COLOUR,
    CORNERS,
    FILLS,
    INK,
    MUTED,
    OUTLINES,
    RATE_COLOUR,
)

_ROOM = (1.25, 1.35, 1.6, 1.0)  # how much larger than its text each shape must be
_NAME, _LABEL, _SMALL = 11.0, 10.0, 9.0
_MARGIN, _ROW = 14.0, 14.0
_LEAST_WIDTH = 420.0


_Draw = Callable[[Pen, Floats], None]


class StatePicture:
    """``with_key`` lists the states' labels under the picture. ``style`` is one of ``STYLES``."""

    def __init__(self, graph: Graph, with_key: bool = True, style: str = "screen") -> None:
        self._graph, self._style = graph, style
        self.node_sizes = [_node_size(node) for node in graph.nodes]
        self.label_sizes = [text_size(arrow.text, _LABEL) for arrow in graph.arrows]
        self.layout = lay_out(graph, self.node_sizes, self.label_sizes)
        self._width = max(self.layout.size[0] + 2 * _MARGIN, _LEAST_WIDTH)
        self._legend = _flowed(self._legend_entries(), self._width)
        self._notes = _note_columns(graph, self._width, with_key)
        self._note_rows = max(map(len, self._notes), default=0)
        rows = self._note_rows + 1.4 * (self._legend[-1][1] + 1) + 0.5 * bool(self._notes)
        self._footer = _MARGIN + _ROW * rows

    def figure(self) -> Figure:
        with canvas(self._width, self.layout.size[1] + self._footer + 2 * _MARGIN) as axes:
            self._draw(MatplotlibPen(axes, typesets=self._style != "screen"))
            figure: Figure = axes.figure
            return figure

    def tikz(self) -> str:
        pen = TikzPen()
        self._draw(pen)
        return pen.picture(self._width)

    def _draw(self, pen: Pen) -> None:
        graph, layout, ink = self._graph, self.layout, self._colour(INK)
        offset = np.array([(self._width - layout.size[0]) / 2, self._footer + _MARGIN])
        for arrow, route in zip(graph.arrows, layout.routes, strict=True):
            self._arrow(route, arrow.completes, pen, offset)
            pen.text(
                route.label + offset,
                arrow.text,
                _LABEL,
                self._arrow_colour(arrow.completes),
                is_formula=True,
            )
        for node, centre, size in zip(graph.nodes, layout.centres, self.node_sizes, strict=True):
            self._shape(node.status, size, node.initial, pen, centre + offset)
            pen.text(centre + offset + (0, 2.5 * node.regenerates), _node_text(node), _NAME, ink)
            if node.regenerates:
                self._dot(pen, centre + offset - (0, 9))
        for x, row, text, draw in self._legend:
            y = self._footer - _ROW * (0.7 + 1.4 * row)
            draw(pen, np.array([x + 11, y]))
            pen.text(np.array([x + 27, y]), text, _SMALL, self._colour(MUTED), left=True)
        for column, lines in enumerate(self._notes):
            x = _MARGIN + column * (self._width - 2 * _MARGIN) / len(self._notes)
            for row, line in enumerate(lines):
                at = np.array([x, _MARGIN + _ROW * (self._note_rows - row - 0.5)])
                pen.text(at, line, _SMALL, ink, left=True)

    def _colour(self, colour: str, in_print: str = "#000000") -> str:
        return in_print if self._style == "bw" else colour

    def _arrow_colour(self, completes: bool) -> str:
        return self._colour(ACTIVITY_COLOUR if completes else RATE_COLOUR)

    def _shape(self, status: int, size: Size, initial: bool, pen: Pen, centre: Floats) -> None:
        look = (
            self._colour(FILLS[status], "#ffffff"),
            self._colour(OUTLINES[status]),
            3.0 if initial else 1.2,
        )
        if status in CORNERS:
            pen.polygon(centre + np.array(CORNERS[status]) * size / 2, *look)
        else:
            pen.ellipse(centre, np.array(size), *look)

    def _dot(self, pen: Pen, centre: Floats) -> None:
        pen.ellipse(centre, np.full(2, 4.6), self._colour(INK), self._colour(INK), 0)

    def _arrow(self, route: Route, completes: bool, pen: Pen, offset: Floats) -> None:
        colour, curve, tip = self._arrow_colour(completes), route.curve + offset, route.tip + offset
        pen.curve(curve, colour, dashed=completes)
        along = tip - curve[-1]
        across = 2.7 * along[::-1] * (1, -1) / max(np.hypot(*along), 1e-9)
        pen.polygon(np.array([tip, curve[-1] + across, curve[-1] - across]), colour, colour, 0)

    def _legend_entries(self) -> list[tuple[str, _Draw]]:
        graph, curve = self._graph, np.linspace((-11, 0), (4, 0), 4)

        def shape(status: int, initial: bool = False) -> _Draw:
            return partial(self._shape, status, (15 - 2 * (status == 3), 13), initial)

        entries = [(STATUSES[s], shape(s)) for s in sorted({node.status for node in graph.nodes})]
        entries += [("initial", shape(node.status, True)) for node in graph.nodes if node.initial][
            :1
        ]
        if any(node.regenerates for node in graph.nodes):
            entries.append(("regenerates", self._dot))
        for completes in sorted({arrow.completes for arrow in graph.arrows if not graph.caption}):
            arrow = partial(self._arrow, Route(curve, np.array([11.0, 0]), curve[0]), completes)
            entries.append(("after an activity" if completes else "at a rate", arrow))
        return entries


def _node_text(node: GraphNode) -> str:
    return node.text if "\n" in node.text else shorten(node.text, 24)


def _node_size(node: GraphNode) -> Size:
    width, height = text_size(_node_text(node), _NAME)
    room = _ROOM[node.status]
    tall = max(height * room + 12, 38 if node.status != 3 else 32)
    return max(width * room + 12, tall * (1.12 if node.status in (1, 2) else 1)), tall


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
        line
        for entry in (*graph.key, *entries)
        for line in textwrap.wrap(entry, most, subsequent_indent=" ")
    ]
    if not lines:
        return []
    widest = max(text_size(line, _SMALL)[0] for line in lines) + 18
    rows = -(-len(lines) // max(1, int((width - _MARGIN) / widest)))
    return [lines[first : first + rows] for first in range(0, len(lines), rows)]

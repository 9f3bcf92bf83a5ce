"""The pieces of a reliability block diagram, and the ways to join them."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import FancyBboxPatch, Rectangle

from regenpoint.errors import shorten
from regenpoint.model.plant.parts import Group
from regenpoint.present.document import printable
from regenpoint.present.drawing.canvas import text_size, write
from regenpoint.present.drawing.style import FILLS, INK, MUTED, OUTLINES

GAP = 20.0
NAME, DETAIL = 11.0, 9.0  # font sizes
_TITLE_HEIGHT, _UNIT = 22.0, 11.0
_SHADES = LinearSegmentedColormap.from_list("criticality", ["#f7f9fb", "#fbd3ac", "#f7a868"])


@dataclass(frozen=True)
class DrawnBlock:
    """``draw(axes, left, middle)`` draws it. Its connections are halfway up each side."""

    width: float
    height: float
    draw: Callable[[Any, float, float], None]


def wire(axes: Any, xs: Sequence[float], ys: Sequence[float]) -> None:
    axes.plot(xs, ys, color=INK, linewidth=1.1, linestyle="-", zorder=1)


def box(axes: Any, left: float, middle: float, width: float, height: float, **style: Any) -> None:
    corner = (left, middle - height / 2)
    axes.add_artist(FancyBboxPatch(corner, width, height, "round,pad=0,rounding_size=5", **style))


BARE_WIRE = DrawnBlock(GAP, 6, lambda axes, left, y: wire(axes, (left, left + GAP), (y, y)))


def card(title: str, lines: Sequence[str], shade: float, group: Group | None = None) -> DrawnBlock:
    """With a group, its units are drawn as squares: dark if running, and light if spare."""
    name = printable(shorten(title, 28))
    details = "\n".join(
        row for line in lines for row in textwrap.wrap(printable(shorten(line, 80)), 26)
    )
    running = (
        []
        if group is None
        else [unit < group.need and group.backs_up is None for unit in range(group.units)]
    )
    row = len(running) * (_UNIT + 4) - 4
    detail_width, detail_height = text_size(details, DETAIL) if details else (0, 0)
    width = max(text_size(name, NAME)[0] * 1.15, detail_width, row, 40) + 20
    height = 30 + (_UNIT + 6) * bool(running) + detail_height

    def draw(axes: Any, left: float, middle: float) -> None:
        centre, top = left + width / 2, middle + height / 2
        box(
            axes,
            left,
            middle,
            width,
            height,
            facecolor=_SHADES(shade**0.5),
            edgecolor=MUTED,
            zorder=2,
        )
        write(axes, centre, top - 14, name, NAME, fontweight="bold")
        for unit, runs in enumerate(running):
            corner = (centre - row / 2 + unit * (_UNIT + 4), top - 25 - _UNIT)
            fill = OUTLINES[0] if runs else FILLS[0]
            axes.add_artist(
                Rectangle(corner, _UNIT, _UNIT, facecolor=fill, edgecolor=OUTLINES[0], zorder=3)
            )
        write(axes, centre, top - height + 6 + detail_height / 2, details, DETAIL, color="#3d4654")

    return DrawnBlock(width, height, draw)


def in_series(parts: Sequence[DrawnBlock], room: float) -> DrawnBlock:
    """On as many lines as ``room`` makes necessary, with the wire led back between them."""
    lines: list[list[DrawnBlock]] = [[]]
    for part in parts:
        if lines[-1] and sum(other.width + GAP for other in (*lines[-1], part)) + GAP > room:
            lines.append([])
        lines[-1].append(part)
    rows = [*map(_in_a_line, lines)]
    if len(rows) == 1:
        return rows[0]
    inner = max(row.width for row in rows)
    height = sum(row.height + GAP for row in rows) - GAP

    def draw(axes: Any, left: float, middle: float) -> None:
        start, top = left + 1.5 * GAP, middle + height / 2
        back, turn, end = start - GAP / 2, start + inner + GAP / 2, start + inner + 1.5 * GAP
        xs, ys = [left, left + GAP / 4, left + GAP / 4], [middle, middle]
        for row in rows:
            level = top - row.height / 2
            wire(axes, (*xs, start), (*ys, level, level))
            row.draw(axes, start, level)
            top -= row.height + GAP
            xs, ys = (
                [start + row.width, turn, turn, back, back],
                [level, level, *[top + GAP / 2] * 2],
            )
        wire(axes, (xs[0], end - GAP / 4, end - GAP / 4, end), (level, level, middle, middle))

    return DrawnBlock(inner + 3 * GAP, height, draw)


def _in_a_line(parts: Sequence[DrawnBlock]) -> DrawnBlock:
    def draw(axes: Any, left: float, middle: float) -> None:
        for index, part in enumerate(parts):
            if index:
                wire(axes, (left - GAP, left), (middle, middle))
            part.draw(axes, left, middle)
            left += part.width + GAP

    width = sum(part.width + GAP for part in parts) - GAP
    return DrawnBlock(width, max(part.height for part in parts), draw)


def in_parallel(parts: Sequence[DrawnBlock], vote: str) -> DrawnBlock:
    """``vote`` says how the branches combine, unless any one is enough."""
    inner = max(part.width for part in parts) + 2 * GAP
    voter = text_size(vote, DETAIL)[0] + 24 if vote else 0
    height = sum(part.height + 10 for part in parts) - 10

    def draw(axes: Any, left: float, middle: float) -> None:
        top = middle + height / 2
        for part in parts:
            level, start = top - part.height / 2, left + (inner - part.width) / 2
            for rail, end in ((left, start), (left + inner, start + part.width)):
                wire(axes, (rail, rail, end), (middle, level, level))
            part.draw(axes, start, level)
            top -= part.height + 10
        if vote:
            wire(axes, (left + inner, left + inner + 10), (middle, middle))
            box(axes, left + inner + 10, middle, voter - 10, 20, facecolor="white", edgecolor=INK)
            write(axes, left + inner + 5 + voter / 2, middle, vote, DETAIL)

    return DrawnBlock(inner + voter, height, draw)


def titled(part: DrawnBlock, title: str) -> DrawnBlock:
    """In a dashed frame, through which the wire leads."""
    width = max(part.width + GAP, text_size(title, DETAIL)[0] * 1.15 + GAP)
    height = part.height + 2 * _TITLE_HEIGHT

    def draw(axes: Any, left: float, middle: float) -> None:
        start, lift = left + (width - part.width) / 2, (_TITLE_HEIGHT - 8) / 2
        box(
            axes,
            left,
            middle + lift,
            width,
            height - 2 * lift,
            fill=False,
            edgecolor=MUTED,
            linestyle="--",
        )
        write(axes, left + 8, middle + height / 2 - 11, title, DETAIL, ha="left", fontweight="bold")
        wire(axes, (left, start), (middle, middle))
        wire(axes, (start + part.width, left + width), (middle, middle))
        part.draw(axes, start, middle)

    return DrawnBlock(width, height, draw)


def in_grid(parts: Sequence[DrawnBlock], title: str, room: float) -> DrawnBlock:
    """Unwired, under a title that says how they combine."""
    cell_width = max(part.width for part in parts) + 10
    cell_height = max(part.height for part in parts) + 10
    columns = max(1, min(len(parts), int((room - 10) / cell_width)))
    width = max(columns * cell_width + 10, text_size(title, NAME)[0] + 20)
    height = -(-len(parts) // columns) * cell_height + 32

    def draw(axes: Any, left: float, middle: float) -> None:
        top = middle + height / 2
        box(axes, left, middle, width, height, fill=False, edgecolor=INK, linestyle="-")
        write(axes, left + width / 2, top - 14, title, NAME)
        for index, part in enumerate(parts):
            row, column = divmod(index, columns)
            centre = left + width / 2 + (column - (columns - 1) / 2) * cell_width
            part.draw(axes, centre - part.width / 2, top - 26 - (row + 0.5) * cell_height)

    return DrawnBlock(width, height, draw)

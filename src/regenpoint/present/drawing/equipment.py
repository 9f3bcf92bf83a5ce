"""Draws a plant as a block diagram: it works while a path leads from left to right."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Rectangle

from regenpoint.errors import shorten
from regenpoint.model.expressions import evaluate
from regenpoint.model.plant.parts import Gate, Group
from regenpoint.model.plant.plant import Plant
from regenpoint.present.document import printable
from regenpoint.present.drawing.canvas import canvas, text_size, write
from regenpoint.present.drawing.style import FILLS, INK, MUTED, OUTLINES

_GAP, _MARGIN = 20.0, 16.0
_NAME, _DETAIL, _UNIT = 11.0, 9.0, 11.0
_MOST_UNITS_DRAWN = 10
_MOST_IN_A_LINE = 5
_WIDEST = 700.0
_PLAIN = "#f7f9fb"
_SHADES = LinearSegmentedColormap.from_list("criticality", [_PLAIN, "#fbd3ac", "#f7a868"])


@dataclass(frozen=True)
class _Block:
    """``draw(axes, left, middle)`` draws it. Its connections are halfway up each side."""

    width: float
    height: float
    draw: Callable[[Any, float, float], None]


def equipment_figure(
    plant: Plant, parameters: Mapping[str, float], criticality: Mapping[str, float] | None = None
) -> Figure:
    def block(part: Gate | int) -> _Block:
        if isinstance(part, int):
            return _group_block(
                plant,
                plant.groups[part],
                parameters,
                (criticality or {}).get(plant.groups[part].name),
            )
        parts = [block(inner) for inner in part.inputs]
        if part.least == len(parts) and sum(inner.width + _GAP for inner in parts) < _WIDEST:
            return _in_series(parts)
        if part.least < len(parts) <= _MOST_IN_A_LINE:
            return _in_parallel(parts, f"{part.least} of {len(parts)}" * (part.least > 1))
        needed = "all" if part.least == len(parts) else f"at least {part.least}"
        return _in_frame(parts, f"{needed} of these {len(parts)} must work")

    whole = block(plant.works_when)
    needed = set(plant.works_when.groups())
    others = [block(group) for group in range(len(plant.groups)) if group not in needed]
    aside = _in_frame(others, "not needed for the plant to work") if others else None
    below = aside.height + _GAP if aside else 0
    width = max(whole.width + 2 * _GAP, aside.width if aside else 0) + 2 * _MARGIN
    with canvas(width, whole.height + below + 2 * _MARGIN) as axes:
        left, middle = (width - whole.width) / 2, _MARGIN + below + whole.height / 2
        for start, end in ((_MARGIN, left), (width - _MARGIN, left + whole.width)):
            _wire(axes, (start, end), (middle, middle))
            axes.plot([start], [middle], "o", color=INK, markersize=5)
        whole.draw(axes, left, middle)
        if aside:
            aside.draw(axes, (width - aside.width) / 2, _MARGIN + aside.height / 2)
        figure: Figure = axes.figure
        return figure


def _wire(axes: Any, xs: tuple[float, ...], ys: tuple[float, ...]) -> None:
    axes.plot(xs, ys, color=INK, linewidth=1.1, linestyle="-", zorder=1)


def _box(axes: Any, left: float, middle: float, width: float, height: float, **style: Any) -> None:
    corner = (left, middle - height / 2)
    axes.add_artist(FancyBboxPatch(corner, width, height, "round,pad=0,rounding_size=5", **style))


def _details(plant: Plant, group: Group, parameters: Mapping[str, float]) -> list[str]:
    facts = [f"needs {group.need} of {group.units}"] if group.units > 1 else []
    if group.backs_up is not None:
        facts.append(f"backs up {plant.groups[group.backs_up].name}")
    if group.can_be_idle:
        share = float(evaluate(group.standby, parameters))
        facts.append({0.0: "cold", 1.0: "hot"}.get(share, f"warm ({share:.3g})") + " standby")
    modes = [plant.modes[mode] for mode in group.modes]
    if len(modes) > 1:
        facts.append("modes: " + ", ".join(mode.name for mode in modes))
    crews = dict.fromkeys(plant.crews[mode.crew].name for mode in modes if mode.crew is not None)
    if crews:
        facts.append("crew: " + ", ".join(crews))
    return [line for fact in facts for line in textwrap.wrap(printable(shorten(fact, 80)), 26)]


def _group_block(
    plant: Plant, group: Group, parameters: Mapping[str, float], criticality: float | None
) -> _Block:
    name = printable(shorten(group.name, 28))
    lines, shade = _details(plant, group, parameters), _PLAIN
    if criticality is not None and criticality >= 0:  # not NaN
        lines.append(f"criticality {criticality:.1%}")
        shade = to_hex(_SHADES(criticality))
    details = "\n".join(lines)
    drawn = group.units if group.units <= _MOST_UNITS_DRAWN else 0
    row = drawn * (_UNIT + 4) - 4
    detail_width, detail_height = text_size(details, _DETAIL) if details else (0, 0)
    width = max(text_size(name, _NAME)[0] * 1.15, detail_width, row, 40) + 20
    height = 30 + (_UNIT + 6) * bool(drawn) + detail_height

    def draw(axes: Any, left: float, middle: float) -> None:
        centre, top = left + width / 2, middle + height / 2
        _box(axes, left, middle, width, height, facecolor=shade, edgecolor=MUTED, zorder=2)
        write(axes, centre, top - 14, name, _NAME, fontweight="bold")
        for unit in range(drawn):
            runs = unit < group.need and group.backs_up is None
            corner = (centre - row / 2 + unit * (_UNIT + 4), top - 25 - _UNIT)
            fill = OUTLINES[0] if runs else FILLS[0]
            axes.add_artist(
                Rectangle(corner, _UNIT, _UNIT, facecolor=fill, edgecolor=OUTLINES[0], zorder=3)
            )
        write(axes, centre, top - height + 6 + detail_height / 2, details, _DETAIL, color=MUTED)

    return _Block(width, height, draw)


def _in_series(parts: list[_Block]) -> _Block:
    def draw(axes: Any, left: float, middle: float) -> None:
        for index, part in enumerate(parts):
            if index:
                _wire(axes, (left - _GAP, left), (middle, middle))
            part.draw(axes, left, middle)
            left += part.width + _GAP

    width = sum(part.width + _GAP for part in parts) - _GAP
    return _Block(width, max(part.height for part in parts), draw)


def _in_parallel(parts: list[_Block], vote: str) -> _Block:
    inner = max(part.width for part in parts) + 2 * _GAP
    voter = text_size(vote, _DETAIL)[0] + 24 if vote else 0
    height = sum(part.height + 10 for part in parts) - 10

    def draw(axes: Any, left: float, middle: float) -> None:
        top = middle + height / 2
        for part in parts:
            level, start = top - part.height / 2, left + (inner - part.width) / 2
            for rail, end in ((left, start), (left + inner, start + part.width)):
                _wire(axes, (rail, rail, end), (middle, level, level))
            part.draw(axes, start, level)
            top -= part.height + 10
        if vote:
            _wire(axes, (left + inner, left + inner + 10), (middle, middle))
            _box(axes, left + inner + 10, middle, voter - 10, 20, facecolor="white", edgecolor=INK)
            write(axes, left + inner + 5 + voter / 2, middle, vote, _DETAIL)

    return _Block(inner + voter, height, draw)


def _in_frame(parts: list[_Block], title: str) -> _Block:
    """Parts too many for one line, in a grid under a title that says how many are needed."""
    cell_width = max(part.width for part in parts) + 10
    cell_height = max(part.height for part in parts) + 10
    columns = max(1, min(len(parts), int(_WIDEST / cell_width)))
    width = max(columns * cell_width + 10, text_size(title, _NAME)[0] + 20)
    height = -(-len(parts) // columns) * cell_height + 32

    def draw(axes: Any, left: float, middle: float) -> None:
        top = middle + height / 2
        _box(axes, left, middle, width, height, fill=False, edgecolor=INK, linestyle="--")
        write(axes, left + width / 2, top - 14, title, _NAME)
        for index, part in enumerate(parts):
            row, column = divmod(index, columns)
            centre = left + width / 2 + (column - (columns - 1) / 2) * cell_width
            part.draw(axes, centre - part.width / 2, top - 26 - (row + 0.5) * cell_height)

    return _Block(width, height, draw)

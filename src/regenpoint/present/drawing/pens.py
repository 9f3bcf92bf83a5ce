"""Two ways to draw the same picture, in points: with Matplotlib, and as TikZ."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from matplotlib.patches import Ellipse, PathPatch, Polygon
from matplotlib.path import Path

from regenpoint.numerics.arrays import Floats
from regenpoint.present.drawing.canvas import LINE_HEIGHT, write
from regenpoint.present.formulas.latex_text import escaped
from regenpoint.present.typeset import mathtext, with_math


class Pen(ABC):
    """Colours are written #rrggbb. What is drawn later covers what was drawn before."""

    @abstractmethod
    def ellipse(
        self, centre: Floats, size: Floats, fill: str, outline: str, weight: float
    ) -> None: ...

    @abstractmethod
    def polygon(self, corners: Floats, fill: str, outline: str, weight: float) -> None: ...

    @abstractmethod
    def curve(self, controls: Floats, colour: str, dashed: bool) -> None:
        """Cubic Bézier segments."""

    @abstractmethod
    def text(
        self,
        at: Floats,
        text: str,
        size: float,
        colour: str,
        left: bool = False,
        is_formula: bool = False,
    ) -> None:
        """Lines centred on a point or, with ``left``, beginning there."""


class MatplotlibPen(Pen):
    def __init__(self, axes: Any, typesets: bool) -> None:
        self._axes, self._typesets = axes, typesets

    def ellipse(self, centre: Floats, size: Floats, fill: str, outline: str, weight: float) -> None:
        self._add(Ellipse((centre[0], centre[1]), *size), fill, outline, weight)

    def polygon(self, corners: Floats, fill: str, outline: str, weight: float) -> None:
        self._add(Polygon(corners), fill, outline, weight)

    def curve(self, controls: Floats, colour: str, dashed: bool) -> None:
        path = Path(controls, [Path.MOVETO, *[Path.CURVE4] * (len(controls) - 1)])
        self._add(PathPatch(path, linestyle=(0, (5, 2)) if dashed else "-"), "none", colour, 0.9)

    def text(
        self,
        at: Floats,
        text: str,
        size: float,
        colour: str,
        left: bool = False,
        is_formula: bool = False,
    ) -> None:
        lines = text.split("\n")
        for line, y in zip(lines, _heights(at[1], len(lines), size), strict=True):
            marked = mathtext(line, is_formula) if self._typesets else None
            side = "left" if left else "center"
            write(
                self._axes,
                at[0],
                y,
                marked or line,
                size,
                color=colour,
                ha=side,
                parse_math=bool(marked),
            )

    def _add(self, patch: Any, fill: str, outline: str, weight: float) -> None:
        patch.set(facecolor=fill, edgecolor=outline, linewidth=weight)
        self._axes.add_artist(patch)


class TikzPen(Pen):
    """It needs the package tikz, and none of its libraries."""

    def __init__(self) -> None:
        self._lines: list[str] = []

    def picture(self, width: float) -> str:
        """A picture of this width, which shrinks if the line is shorter."""
        size = f"\\ifdim\\linewidth<{width:.0f}pt \\linewidth\\else {width:.0f}pt\\fi"
        opening = [
            r"% Needs \usepackage{tikz}.",
            f"\\noindent\\resizebox{{{size}}}{{!}}{{%",
            r"\begin{tikzpicture}[x=1pt, y=1pt, inner sep=0pt]",
        ]
        opening.append(f"\\path (0,0) -- ({width:.0f},0);")
        return "\n".join([*opening, *self._lines, r"\end{tikzpicture}}", ""])

    def ellipse(self, centre: Floats, size: Floats, fill: str, outline: str, weight: float) -> None:
        self._filled(
            f"{_at(centre)} ellipse ({size[0] / 2:.1f} and {size[1] / 2:.1f})",
            fill,
            outline,
            weight,
        )

    def polygon(self, corners: Floats, fill: str, outline: str, weight: float) -> None:
        self._filled(" -- ".join([*map(_at, corners), "cycle"]), fill, outline, weight)

    def curve(self, controls: Floats, colour: str, dashed: bool) -> None:
        start, *rest = map(_at, controls)
        segments = (
            ".. controls {} and {} .. {}".format(*rest[n : n + 3]) for n in range(0, len(rest), 3)
        )
        options = f"draw={_colour(colour)}, line width=0.8pt" + ", dashed" * dashed
        self._lines.append(f"\\draw[{options}] {start} {' '.join(segments)};")

    def text(
        self,
        at: Floats,
        text: str,
        size: float,
        colour: str,
        left: bool = False,
        is_formula: bool = False,
    ) -> None:
        lines = text.split("\n")
        options = f"text={_colour(colour)}, font=\\fontsize{{{size:g}}}{{{size:g}}}\\selectfont"
        options += ", anchor=west" * left
        for line, y in zip(lines, _heights(at[1], len(lines), size), strict=True):
            place, shown = _at(np.array([at[0], y])), with_math(line, escaped, is_formula)
            self._lines.append(f"\\node[{options}] at {place} {{{shown}}};")

    def _filled(self, path: str, fill: str, outline: str, weight: float) -> None:
        stroke = f", draw={_colour(outline)}, line width={weight:g}pt" if weight else ""
        self._lines.append(f"\\path[fill={_colour(fill)}{stroke}] {path};")


def _heights(middle: float, count: int, size: float) -> list[float]:
    return [middle + size * LINE_HEIGHT * ((count - 1) / 2 - row) for row in range(count)]


def _at(point: Floats) -> str:
    return f"({point[0]:.1f},{point[1]:.1f})"


def _colour(code: str) -> str:
    red, green, blue = (int(code[at : at + 2], 16) for at in (1, 3, 5))
    named = {"#000000": "black", "#ffffff": "white"}
    return named.get(code, f"{{rgb,255:red,{red};green,{green};blue,{blue}}}")

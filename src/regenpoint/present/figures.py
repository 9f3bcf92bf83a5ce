"""What all plots share: one look, labels that stay text, and safe saving.

Importing this module imports Matplotlib, so import it only where a plot is drawn.
"""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from regenpoint.errors import InputError, Place
from regenpoint.formats.output import replacing
from regenpoint.present.document import printable

# Okabe and Ito's colours, which people with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (2, 1)))
PICTURE_FORMATS = ("svg", "png", "pdf")
_MOST_LABEL_LETTERS = 44

_STYLE: Any = {
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "text.usetex": False,
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS, linestyle=LINE_STYLES),
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "pdf.fonttype": 42,
    "savefig.dpi": 160,
    "svg.fonttype": "none",
    "svg.hashsalt": "regenpoint",
}


class _ShownFigure(Figure):
    """Shows in a notebook, where a figure made without pyplot would print as one line of text."""

    def _repr_svg_(self) -> str:
        return figure_svg(self)


@contextmanager
def new_figure(width: float = 6.4, height: float = 4.0) -> Iterator[Figure]:
    """A figure in the house style, in inches. Draw on it inside the block."""
    with matplotlib.rc_context(_STYLE):
        yield _ShownFigure(figsize=(width, height), layout="constrained")


def brief(text: str) -> str:
    """A name for a tick or a legend. A very long one would leave no room for the plot."""
    shown, half = printable(text), _MOST_LABEL_LETTERS // 2
    return shown if len(shown) <= 2 * half else f"{shown[:half]}…{shown[-half:]}"


def use_log_scale(axes: Any, which: str) -> None:
    """Make the "x" or "y" axis logarithmic. The default tick labels would need math text."""
    from matplotlib.ticker import FuncFormatter, LogFormatter

    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    sparse = LogFormatter(labelOnlyBase=False, minor_thresholds=(1, 0.4))

    def minor_label(value: float, position: int) -> str:
        sparse.set_axis(axis)
        sparse.set_locs()
        return f"{value:g}" if sparse(value, position) else ""

    axis.set_minor_formatter(FuncFormatter(minor_label))


def picture_format(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in PICTURE_FORMATS:
        raise InputError("a picture's name must end in .svg, .png or .pdf", Place(str(path)))
    return kind


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    data = rendered(figure, picture_format(path))
    with replacing(path) as temporary:
        temporary.write_bytes(data)


def figure_svg(figure: Figure) -> str:
    """The ``<svg>`` element alone, to embed in a page."""
    text = rendered(figure, "svg").decode()
    return text[text.index("<svg") :]


def rendered(figure: Figure, kind: str) -> bytes:
    """The same figure always gives the same bytes: no dates are written."""
    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        if kind == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the viewer's fonts draw it
            _print_svg(figure, buffer)
        else:
            metadata = {"CreationDate": None} if kind == "pdf" else None
            figure.savefig(buffer, format=kind, metadata=metadata)
    return buffer.getvalue()


def _print_svg(figure: Figure, buffer: io.BytesIO) -> None:
    """As ``savefig``, which would draw the whole figure twice."""
    canvas, dpi = figure.canvas, figure.dpi
    metadata = dict.fromkeys(["Date", "Creator", "Format", "Type"])
    try:
        FigureCanvasSVG(figure).print_svg(buffer, metadata=metadata)  # type: ignore[no-untyped-call]
    finally:
        figure.set_canvas(canvas)
        figure.dpi = dpi

"""The figure of an optimum."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from regenpoint.errors import shorten
from regenpoint.present.curve_figures import mark, panel_size, panels, scale_x, scale_y, set_title
from regenpoint.present.document import number, printable
from regenpoint.present.figures import COLOURS, new_figure
from regenpoint.present.solution import with_unit
from regenpoint.studies.optimize import Best


def optimum_figure(result: Best) -> Figure:
    """The policies ranked, and the objective along each parameter with the others at their best."""
    numbers = [axis for axis in result._goal.axes if axis.words is None]
    count = len(numbers) + (bool(result.policies) or not numbers)
    with new_figure(*panel_size(count)) as figure:
        grid = panels(figure, count)
        _profiles(grid[: len(numbers)], result)
        if count > len(numbers):
            _policies(grid[-1], result)
        set_title(figure, result.name)
    return figure


def _profiles(grid: list[Any], result: Best) -> None:
    at = dict(zip(result._goal.axes, result._point.tolist(), strict=True))
    for axes, (axis, x, y, trials) in zip(grid, result._goal.profiles(result._point), strict=False):
        dots = {} if axis.values is None else {"marker": "o", "markersize": 4}
        if not trials.met.all():
            axes.plot(x, y, color="#999999", linestyle=":", label="breaks a requirement", **dots)
            axes.legend()
        axes.plot(x, np.where(trials.feasible, y, np.nan), color=COLOURS[0], linestyle="-", **dots)
        word = "best" if result.best else "nearest"
        mark(axes, at[axis], result.value, f"{word}: {number(at[axis], 4)}")
        scale_x(axes, 0 < 30 * axis.low < axis.high, axis.whole)
        scale_y(axes, y)
        axes.margins(y=0.1)
        axes.set(xlabel=axis.name, ylabel=_objective_label(result))


def _policies(axes: Any, result: Best) -> None:
    ranked = result.policies
    for row, entry in enumerate(ranked):
        colour = COLOURS[0] if entry.tied else "#999999"
        axes.errorbar(entry.value, row, xerr=entry.error or None, fmt="o", color=colour)
    labels = [shorten(printable(", ".join(entry.policy.values())), 48) for entry in ranked]
    axes.set_yticks(range(len(ranked)), labels, fontsize=8)
    axes.set_ylim(len(ranked) - 0.5, -0.7)
    axes.locator_params(axis="x", nbins=4)
    axes.set_xlabel(_objective_label(result))


def _objective_label(result: Best) -> str:
    return shorten(with_unit(result.objective, result.time_unit), 40)

"""The figure of an optimum."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from regenpoint.errors import shorten
from regenpoint.present.curve_figures import mark, panel_size, panels, scale_x, scale_y, set_title
from regenpoint.present.document import number, printable
from regenpoint.present.figures import COLOURS, new_figure
from regenpoint.present.solution import with_unit
from regenpoint.studies.optimize import Best

MOST_PROFILES = 12
_FEW = 3


def optimum_figure(result: Best) -> Figure:
    """The objective along each of a few parameters, and the policies or the trade-off."""
    numbers = [axis for axis in result._goal.axes if axis.words is None]
    trades = result.frontier is not None and len(numbers) > 1
    numbers = numbers[: 0 if trades and len(numbers) > _FEW else MOST_PROFILES]
    count = len(numbers) + (trades or bool(result.policies) or not numbers)
    with new_figure(*panel_size(count)) as figure:
        grid = panels(figure, count)
        _profiles(grid[: len(numbers)], result)
        if count > len(numbers):
            (_frontier if trades else _policies)(grid[-1], result)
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
    names = (printable(", ".join(entry.policy.values())) for entry in ranked)
    labels = [textwrap.fill(name, 50, max_lines=2, placeholder=" ...") for name in names]
    axes.set_yticks(range(len(ranked)), labels, fontsize=8)
    axes.set_ylim(len(ranked) - 0.5, -0.7)
    axes.locator_params(axis="x", nbins=4)
    axes.set_xlabel(_objective_label(result))


def _frontier(axes: Any, result: Best) -> None:
    """Against the cost, whether that is the objective or what is limited."""
    found, goal = result.frontier, result._goal
    assert found is not None
    curves = [(found.level, found.limited), (found.value, result.objective)]
    cost_is_objective = goal.addends(goal.objective) is not None
    (x, x_label), (y, y_label) = curves[::-1] if cost_is_objective else curves
    limit = found.limit
    if y_label == "availability":  # its complement shows the gain of each further nine
        y, y_label = 1 - y, "unavailability"
        limit = 1 - limit if cost_is_objective else limit
    order = np.argsort(x)
    label = "the best for each cost" + ", estimated" * (not found.exact)
    dots = {"marker": "o", "markersize": 3} if len(x) <= 40 else {}
    axes.plot(x[order], y[order], drawstyle="steps-post", label=label, **dots)
    rule = axes.axhline if cost_is_objective else axes.axvline
    rule(limit, color="#555555", linewidth=0.8, linestyle=":", label="the requirement")
    designs = np.column_stack(list(found.designs.values()))
    for row in np.flatnonzero((designs == result._point).all(axis=1)):
        mark(axes, x[row], y[row], "best" if result.best else "nearest")
    scale_y(axes, y)
    axes.set(xlabel=shorten(x_label, 60), ylabel=shorten(with_unit(y_label, result.time_unit), 40))
    axes.legend()


def _objective_label(result: Best) -> str:
    return shorten(with_unit(result.objective, result.time_unit), 40)

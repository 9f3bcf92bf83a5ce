"""Measures against a parameter: the figures of sweeps, break-even points and optima."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from regenpoint.numerics.arrays import Floats
from regenpoint.present.document import number, printable
from regenpoint.present.figures import COLOURS, brief, new_figure, use_log_scale
from regenpoint.present.solution import with_unit
from regenpoint.present.studies import assigned
from regenpoint.studies.axes import words_of
from regenpoint.studies.breakeven import Cutoffs
from regenpoint.studies.sweep import Swept, error_column

_INK = "#222222"
_ON_WHITE = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.8}


def panels(figure: Figure, count: int, columns: int = 2) -> list[Any]:
    across = min(count, columns)
    return [figure.add_subplot(math.ceil(count / across), across, n + 1) for n in range(count)]


def panel_size(count: int) -> tuple[float, float]:
    return (6.4, 4.0) if count == 1 else (9.0, 3.3 * math.ceil(count / 2))


def set_title(figure: Figure, name: str | None) -> None:
    if name:
        figure.suptitle(printable(name), fontsize=11, wrap=True)


def scale_x(axes: Any, logarithmic: bool, whole: bool) -> None:
    if whole:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    elif logarithmic:
        use_log_scale(axes, "x")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))


def scale_y(axes: Any, values: Floats) -> None:
    """Logarithmic if the values are above 0 and span more than two decades."""
    finite = values[np.isfinite(values)]
    if len(finite) and 0 < 300 * finite.min() < finite.max():
        use_log_scale(axes, "y")


def mark(axes: Any, x: float, y: float, label: str | None, colour: Any = _INK) -> None:
    axes.plot([x], [y], "o", color=colour, markerfacecolor="white", markeredgewidth=1.5, zorder=5)
    if label:
        axes.annotate(label, (x, y), (5, 8), textcoords="offset points", fontsize=9, bbox=_ON_WHITE)


def _mark_crossings(axes: Any, line: Any, points: list[tuple[float, float, str]]) -> None:
    """Several curves' values would overlap on the axes, so theirs go in the legend."""
    in_legend = not line.get_label().startswith("_child")
    for x, y, label in points:
        mark(axes, x, y, None if in_legend else label, line.get_color())
    if in_legend and points:
        line.set_label(f"{line.get_label()}: crosses at {', '.join(p[2] for p in points[:3])}")


def _legend(axes: Any, lines: list[Any]) -> None:
    axes.legend(lines, [printable(line.get_label()) for line in lines], fontsize=9)


def sweep_figure(result: Swept, columns: Mapping[str, Floats], measures: Sequence[str]) -> Figure:
    """Against the first parameter, or the times if there are several; a curve for the rest."""
    plan, grids = result._plan, result._plan.grids
    along = plan.abscissa
    place, order = list(grids).index(along), np.argsort(grids[along])
    x = grids[along][order]
    words = words_of(plan.axes)
    others: dict[str, list[Any]] = {
        name: words.get(name) or values.tolist() for name, values in grids.items() if name != along
    }
    settings = [dict(zip(others, values, strict=True)) for values in product(*others.values())]
    telling = [name for name in others if len(others[name]) > 1]
    whole = any(axis.whole and axis.name == along for axis in plan.axes) or along in words
    shaded = len(settings) > len(COLOURS) and len(telling) == 1 and telling[0] not in words

    def curves(column: Floats) -> Floats:
        table = np.moveaxis(column.reshape([*map(len, grids.values())]), place, -1)
        return table.reshape(-1, len(x))[:, order]

    with new_figure(*panel_size(len(measures))) as figure:
        shades = _shades(np.array(others[telling[0]])) if shaded else None
        for axes, measure in zip(panels(figure, len(measures)), measures, strict=True):
            values, errors = curves(columns[measure]), columns.get(error_column(measure))
            crosses, lines = (values < 0).any() and (values > 0).any(), []
            for index, (at, y) in enumerate(zip(settings, values, strict=True)):
                style: dict[str, Any] = {"marker": "o", "markersize": 3.5} if len(x) <= 15 else {}
                if shades is not None:
                    style = {"color": shades.to_rgba(at[telling[0]]), "ls": "-", "linewidth": 1}
                elif index >= len(COLOURS):
                    style |= {"marker": "s", "markersize": 3.5, "markevery": 0.1}
                if along in words:
                    style = {"marker": "o", "linestyle": ""}
                label = assigned({brief(name): at[name] for name in telling}, 6)
                lines += axes.plot(x, y, label=label or None, **style)
                if errors is not None and not shaded:
                    _band(axes, x, y, curves(errors)[index], lines[-1].get_color())
                if not (shaded or whole):
                    _mark_crossings(axes, lines[-1], _zeros(result, measure, at, x, y))
            if crosses:
                axes.axhline(0, color=_INK, linewidth=0.8, linestyle="-")
            if telling and not shaded and (crosses or measure == measures[0]):
                _legend(axes, lines)
            fixed = assigned({name: others[name][0] for name in others if name not in telling})
            unit = (
                f" ({result.time_unit})"
                if plan.times is not None and along == "time" and result.time_unit
                else ""
            )
            axes.set_xlabel(along + unit + (f", with {fixed}" if fixed else ""))
            axes.set_ylabel(with_unit(measure, result.time_unit))
            scale_x(axes, _is_geometric(x), whole)
            if along in words:
                axes.set_xticks(x, map(brief, words[along]))
                axes.margins(x=0.2)
            if measure not in ("reliability", "availability"):  # their tails are of no interest
                scale_y(axes, values)
        if shades is not None:
            bar = figure.colorbar(shades, ax=figure.axes, label=telling[0])
            bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            bar.ax.yaxis.set_minor_formatter(NullFormatter())
        set_title(figure, result.name)
    return figure


def _zeros(
    result: Swept, measure: str, at: Mapping[str, float], x: Floats, y: Floats
) -> list[tuple[float, float, str]]:
    """Solved for where that is cheap, and otherwise read between the points."""
    if not ((y < 0).any() and (y > 0).any()):
        return []
    if result._log.cheap and not words_of(result._plan.axes):
        return [(zero, 0, number(zero, 4)) for zero in result._plan.zeros(measure, at)]
    x, y = x[y != 0], y[y != 0]
    with np.errstate(invalid="ignore"):
        left = np.flatnonzero((y[:-1] * y[1:] < 0) & np.isfinite(np.diff(y)))
    zeros = x[left] - y[left] * np.diff(x)[left] / np.diff(y)[left]
    return [(zero, 0, f"≈ {number(zero, 2)}") for zero in zeros.tolist()]


def _is_geometric(values: Floats) -> bool:
    """Whether the values are spread more evenly on a logarithmic scale."""
    values = np.unique(values)
    if len(values) < 3 or not 0 < 8 * values[0] < values[-1]:
        return False
    unevenness = [np.diff(v).max() / np.ptp(v) for v in (np.log(values), values)]
    return bool(unevenness[0] < unevenness[1])


def _shades(values: Floats) -> Any:
    norm = LogNorm if _is_geometric(values) else Normalize
    return ScalarMappable(norm(values.min(), values.max()), "viridis")


def _band(axes: Any, x: Floats, y: Floats, error: Floats, colour: Any) -> None:
    if error.any():
        with np.errstate(invalid="ignore"):
            axes.fill_between(x, y - error, y + error, color=colour, alpha=0.18, linewidth=0)


def breakeven_figure(result: Cutoffs) -> Figure:
    step = math.ceil(len(result.cutoffs) / len(COLOURS))
    cutoffs = result.cutoffs[::step]
    with new_figure() as figure:
        axes = figure.add_subplot()
        lines = []
        for cutoff in cutoffs:
            x, y, error = cutoff._curve
            breaks = np.searchsorted(x, cutoff.jumps)
            (line,) = axes.plot(
                np.insert(x, breaks, np.nan),
                np.insert(y, breaks, np.nan),
                marker="o" if result.whole else None,
                markersize=3.5,
                label=assigned({brief(name): value for name, value in cutoff.at.items()}, 6)
                or None,
            )
            _band(axes, x, y, error, line.get_color())
            places = [crossing.value for crossing in cutoff.crossings]
            heights = np.interp(places, x, y) if result.whole else [result.target] * len(places)
            points = [(p, h, number(p, 4)) for p, h in zip(places, heights, strict=True)]
            _mark_crossings(axes, line, points)
            lines.append(line)
        axes.axhline(result.target, color=_INK, linewidth=0.8, linestyle="-")
        logarithmic = 0 < 300 * result.low < result.high
        scale_x(axes, logarithmic, result.whole)
        scale_y(axes, np.concatenate([[result.target], *(c._curve[1] for c in cutoffs)]))
        if axes.get_yscale() == "linear" and not result.whole:
            _leave_out_poles(axes, result, (c._curve[:2] for c in cutoffs), logarithmic)
        axes.set(xlabel=result.parameter, ylabel=with_unit(result.measure, result.time_unit))
        if cutoffs[0].at:
            _legend(axes, lines)
        set_title(figure, result.name)
    return figure


def _leave_out_poles(
    axes: Any, result: Cutoffs, curves: Iterable[tuple[Floats, Floats]], logarithmic: bool
) -> None:
    """The search crowds its samples around a pole, which would flatten all the rest."""
    even = (np.geomspace if logarithmic else np.linspace)(result.low, result.high, 81)
    middles = (even[:-1] + even[1:]) / 2
    heights = np.concatenate([[result.target], *(np.interp(middles, x, y) for x, y in curves)])
    low, high = np.percentile(heights[np.isfinite(heights)], [2, 98])
    low, high = min(low, result.target), max(high, result.target)
    if 0 < 20 * (high - low) < np.ptp(axes.get_ylim()):
        axes.set_ylim(low - (high - low) / 4, high + (high - low) / 4)

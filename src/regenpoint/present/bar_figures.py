"""The tornado plot of sensitivities, and the figures of a comparison."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from regenpoint.present.curve_figures import mark, panel_size, panels, scale_x, scale_y, set_title
from regenpoint.present.document import number
from regenpoint.present.drawing.canvas import text_size
from regenpoint.present.figures import COLOURS, brief, new_figure
from regenpoint.present.solution import with_unit
from regenpoint.studies.compare import Compared
from regenpoint.studies.dominance import Dominance
from regenpoint.studies.importance import ImportanceMeasures, LikeliestCutSets
from regenpoint.studies.sensitivity import Sensitivities

MOST_BARS = 15
_VALUE_POINTS = 48  # the room beyond a bar for its value


def tornado_figure(result: Sensitivities, measures: Sequence[str], width: float = 7.2) -> Figure:
    """The largest elasticities of each measure, the longest bar on top. Long names widen it."""
    ranked = {
        measure: [(n, e) for n, e in result.elasticity[measure].items() if e and math.isfinite(e)]
        for measure in measures
    }
    heights = [min(max(len(bars), 1), MOST_BARS) + 2 for bars in ranked.values()]
    shown = (name for bars in ranked.values() for name, _ in bars[:MOST_BARS])
    margin = 20 + max((text_size(f"{brief(name)} (+1)", 10)[0] for name in shown), default=0)
    side = max((72 * width - margin) / 2, 2 * _VALUE_POINTS)  # of the axis, in points
    with new_figure((margin + 2 * side) / 72, 0.5 + 0.3 * sum(heights)) as figure:
        column = figure.subplots(len(ranked), squeeze=False, height_ratios=heights)[:, 0]
        for axes, (measure, bars) in zip(column, ranked.items(), strict=True):
            names, lengths = [n for n, _ in bars[:MOST_BARS]], [e for _, e in bars[:MOST_BARS]]
            errors = [
                result.error[measure][n] * abs(result.parameters[n] / result.measures[measure])
                for n in names
            ]
            labels = [f"{name} (+1)" if name in result.whole else name for name in names]
            colours = [COLOURS[0] if length > 0 else COLOURS[1] for length in lengths]
            # One more unit can dwarf every 1% change, so its bar is cut short.
            smooth = [abs(e) for name, e in bars if name not in result.whole]
            longest = min(max(map(abs, lengths), default=1), 1.6 * max(smooth, default=math.inf))
            _bars(
                axes, labels, lengths, errors if result.approximate else None, colours, 3, longest
            )
            reach = longest * side / (side - _VALUE_POINTS)
            rest = f" (the largest {MOST_BARS} of {len(bars)})" * (len(bars) > MOST_BARS)
            axes.set_xlim(-reach, reach)
            axes.set_xlabel(f"% change in {measure} for a 1% rise{rest}")
        set_title(figure, result.name)
    return figure


def importance_figure(result: ImportanceMeasures) -> Figure:
    """The criticality of the most critical groups, and beside it their Birnbaum importance."""
    names = list(result.importance)[:MOST_BARS]
    rest = f" (the first {MOST_BARS} of {len(result.importance):,})" * (
        len(result.importance) > MOST_BARS
    )
    titles = {
        "criticality": f"criticality{rest}:\nshare of downtime gone if it never failed",
        "birnbaum": "Birnbaum importance:\nshare of time that all depends on it",
    }
    with new_figure(8.0, 1.4 + 0.3 * len(names)) as figure:
        for axes, colour, (measure, title) in zip(
            figure.subplots(1, 2), COLOURS, titles.items(), strict=False
        ):
            values = [result.importance[name][measure] for name in names]
            errors = [result.error[name][measure] for name in names] if result.error else None
            _bars(axes, names, values, errors, [colour] * len(names), 3)
            axes.margins(x=0.25)
            axes.xaxis.set_major_locator(MaxNLocator(4))
            axes.set_xlabel(title)
        figure.axes[1].set_yticks([])
        set_title(figure, result.name)
    return figure


def cut_set_figure(result: LikeliestCutSets) -> Figure:
    sets = result.sets[:MOST_BARS]
    errors = [own.error or 0.0 for own in sets]
    with new_figure(7.2, 1.1 + 0.3 * max(len(sets), 1)) as figure:
        axes = figure.subplots()
        labels, values = [", ".join(own.groups) for own in sets], [own.probability for own in sets]
        _bars(axes, labels, values, errors if any(errors) else None, [COLOURS[0]] * len(sets), 3)
        axes.margins(x=0.2)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.set_xlabel("share of time that all groups of the minimal cut set are false")
        set_title(figure, result.name)
    return figure


def _bars(
    axes: Any,
    labels: Sequence[str],
    lengths: Sequence[float],
    errors: Sequence[float] | None,
    colours: Sequence[str],
    digits: int,
    longest: float = math.inf,
) -> None:
    """Bars that are cut short at ``longest`` are hatched."""
    drawn = np.clip(np.nan_to_num(lengths, posinf=0, neginf=0), -longest, longest)
    whiskers = None if errors is None or not labels else np.nan_to_num(errors, posinf=0)
    bars = axes.barh(range(len(labels)), drawn, 0.7, xerr=whiskers, color=colours or None)
    for bar, length in zip(bars, lengths, strict=True):
        if abs(length) > longest:
            bar.set(hatch="///", edgecolor="white")
    axes.bar_label(bars, [number(length, digits) for length in lengths], padding=3, fontsize=8.5)
    axes.set_yticks(range(len(labels)), map(brief, labels))
    axes.set_ylim(max(len(labels), 1) - 0.4, -0.6)
    axes.axvline(0, color="#222222", linewidth=0.8, linestyle="-")
    axes.grid(axis="y", visible=False)
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)


def comparison_figure(result: Compared, measures: Sequence[str]) -> Figure:
    if result.varied is not None:
        return _dominance_figure(result, result.varied, measures)
    labels, solutions = list(result.designs), result.designs.values()
    with new_figure(7.2, len(measures) * (0.75 + 0.3 * len(labels))) as figure:
        for axes, measure in zip(panels(figure, len(measures), 1), measures, strict=True):
            values = [solution.measures[measure] for solution in solutions]
            errors = [(solution.error or {}).get(measure, 0.0) for solution in solutions]
            side = result.better[measure]
            winners = result.winners[measure] if side else labels
            colours = [COLOURS[0] if label in winners else "#b5b5b5" for label in labels]
            _bars(axes, labels, values, errors if any(errors) else None, colours, 6)
            axes.margins(x=0.2)
            axes.xaxis.set_major_locator(MaxNLocator(6))
            hint = f": {side} is better" if side else ""
            axes.set_title(with_unit(measure, result.time_unit) + hint, loc="left", fontsize=10)
    return figure


def _dominance_figure(result: Compared, varied: Dominance, measures: Sequence[str]) -> Figure:
    """For each measure the designs' curves, and beside them the differences, which show more."""
    x, base = varied._x, next(iter(result.designs))
    dots = {"marker": "o", "markersize": 3.5} if varied.whole else {}
    with new_figure(*panel_size(2 * len(measures))) as figure:
        grid = panels(figure, 2 * len(measures))
        for left, right, measure in zip(grid[::2], grid[1::2], measures, strict=True):
            curves = varied._curves[measure]
            with np.errstate(invalid="ignore"):
                gaps = {label: y - curves[base] for label, y in curves.items()}
            for label in curves:
                left.plot(x, curves[label], **dots)
                right.plot(x, gaps[label], **dots)
            for lead in varied.leads[measure][1:]:
                if lead.winners:
                    height = float(np.interp(lead.start, x, gaps[lead.winners[0]]))
                    mark(right, lead.start, height, number(lead.start, 4))
            scale_y(left, np.concatenate(list(curves.values())))
            left.set_ylabel(with_unit(measure, result.time_unit))
            right.set_ylabel(f"difference from {brief(base)}")
        for axes in grid:
            scale_x(axes, 0 < 30 * varied.low < varied.high, varied.whole)
            axes.set_xlabel(varied.parameter)
        grid[0].legend(grid[0].lines, map(brief, result.designs))
    return figure

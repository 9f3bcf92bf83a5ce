"""Fitted laws against the data's own curves: Kaplan-Meier, Turnbull, mean cumulative failures."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from regenpoint.errors import shorten
from regenpoint.fitting.account import counted
from regenpoint.fitting.analysis import FitAnalysis
from regenpoint.fitting.groups import RowGroup
from regenpoint.fitting.ranking import Ranking, distribution, survival_from
from regenpoint.fitting.sample import Sample
from regenpoint.numerics.arrays import Floats
from regenpoint.present.figures import COLOURS, LINE_STYLES, new_figure, use_log_scale
from regenpoint.present.fit import duration_word

MOST_PANELS = 12
_MOST_STEPS = 600
_LAWS_SHOWN = 3


def fit_figure(result: FitAnalysis) -> Figure:
    """Panels for each group, or for the largest: its durations, running times and failures."""
    groups = result.groups or (result.overall,)
    each = max(len(_panels(group, result)) for group in groups)
    most = MOST_PANELS // each

    def size(group: RowGroup) -> int:
        return (
            group.failure_rate.failures
            if group.failure_rate
            else group.durations._sample.ended.count
        )

    largest = {id(group) for group in sorted(groups, key=size, reverse=True)[:most]}
    panels = [panel for g in groups if id(g) in largest for panel in _panels(g, result)]
    columns = min(2, len(panels))
    rows = math.ceil(len(panels) / columns)
    with new_figure(*((6.4, 4.0) if columns == 1 else (9.0, 3.1 * rows))) as figure:
        for index, (group, what, ranking) in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, index)
            axes.set_xlabel(what + f" ({result.time_unit})" * bool(result.time_unit))
            if ranking is None:
                title = _draw_failures(axes, group, result.level)
            else:
                title = counted(ranking.n, what)
                title += f", {ranking.censored:,} censored" * bool(ranking.censored)
                axes.set_ylabel("share that last longer")
                if ranking.n:
                    _draw_panel(axes, ranking, result.level)
            axes.set_title(f"{shorten(group.name, 24)}: " * bool(group.name) + title, loc="left")
        if len(groups) > most:
            figure.suptitle(f"The {most} largest of {len(groups)} groups")
    return figure


def _panels(group: RowGroup, result: FitAnalysis) -> list[tuple[RowGroup, str, Ranking | None]]:
    has_durations = result._request.has_durations
    panels: list[tuple[RowGroup, str, Ranking | None]] = []
    if has_durations:
        panels.append((group, duration_word(result), group.durations))
    if group.runs is not None:
        panels.append((group, "running time", group.runs))
        if group.power_law or (group.runs.fits and not has_durations):
            panels.append((group, "age", None))
    return panels


def _draw_failures(axes: Any, group: RowGroup, level: float) -> str:
    """The mean cumulative function, beside the power law and the constant rate. Return a title."""
    assert group._recurrences is not None and group.failure_rate is not None
    ages, means, variances = group._recurrences.mean_cumulative()
    first, last = group._recurrences.begins.min(), group._recurrences.ends.max()
    steps = np.unique(np.linspace(0, len(ages) - 1, _MOST_STEPS).astype(int))
    factor = np.exp(special.ndtri((1 + level) / 2) * np.sqrt(variances[steps]) / means[steps])
    times = np.concatenate([[first], ages[steps], [last]])
    low, middle, high = (
        np.pad(np.append(0, means[steps] * factor**k), (0, 1), "edge") for k in (-1, 0, 1)
    )
    _draw_steps(axes, times, (low, middle, high), f"mean cumulative, {100 * level:g}% band")
    times = np.linspace(first, last, 200)
    if group.power_law:
        shape, scale = (a.value for a in group.power_law.arguments.values())
        expected = (times / scale) ** shape - (first / scale) ** shape
        axes.plot(
            times, expected, color=COLOURS[0], linestyle="-", label=f"power law, shape {shape:.3g}"
        )
    constant = (times - first) * group.failure_rate.rate
    axes.plot(times, constant, color=COLOURS[1], linestyle="--", label="constant rate")
    axes.set(ylabel="failures of one unit so far", xlim=(first, last), ylim=(0, None))
    axes.legend(fontsize=8, loc="upper left")
    return f"{counted(group.failure_rate.failures, 'failure')} by age"


def _draw_steps(axes: Any, times: Floats, heights: tuple[Floats, ...], label: str) -> None:
    low, middle, high = heights
    axes.fill_between(times, low, high, step="post", color="#dddddd", linewidth=0)
    axes.step(times, middle, where="post", color="black", linestyle="-", linewidth=1.1, label=label)


def _draw_panel(axes: Any, ranking: Ranking, level: float) -> None:
    sample = ranking._sample
    values = np.concatenate([sample.ended.values, sample.censored.values])
    logarithmic = sample.longest > 12 * np.median(values)
    first, last = values.min() / 1.5 if logarithmic else 0.0, sample.longest * 1.04
    if start := sample.curve.start:
        first = start
        axes.set_ylabel(f"share of those at {start:.4g} that last longer")
    _draw_curve(axes, sample, first, level)
    times = (np.geomspace if logarithmic else np.linspace)(first, last, 200)
    shown = [f for i, f in enumerate(ranking.fits) if i < _LAWS_SHOWN or f.family == "exponential"]
    for fit, colour, style in zip(shown, COLOURS, LINE_STYLES, strict=False):
        lag = fit.aic - shown[0].aic
        label = f"{fit.family} ({'best' if fit is shown[0] else f'AIC +{lag:,.1f}'})"
        with np.errstate(all="ignore"):
            survival = survival_from(distribution(fit.family, fit.parameters), start, times)
        axes.plot(times, survival, color=colour, linestyle=style, label=label)
    if logarithmic:
        use_log_scale(axes, "x")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.set(xlim=(first, last), ylim=(-0.02, 1.03))
    axes.legend(fontsize=8, frameon=True, framealpha=0.85, edgecolor="none")


def _draw_curve(axes: Any, sample: Sample, first: float, level: float) -> None:
    curve = sample.curve
    if curve.greenwood is None:  # it is known at the ends of the intervals, and not between
        size = 4 if len(curve.times) < 60 else 1.5
        axes.plot(
            curve.times, curve.survival, "o", color="black", markersize=size, label="Turnbull"
        )
        return
    steps = np.flatnonzero(np.diff(np.ceil(curve.survival * _MOST_STEPS), append=-1))
    times = np.concatenate([[first], curve.times[steps], [sample.longest]])
    survival = np.concatenate([[1.0], curve.survival[steps]])
    with np.errstate(all="ignore"):  # Greenwood's variance on the log(-log) scale stays in 0 to 1
        spread = np.sqrt(np.append(0.0, curve.greenwood[steps])) / np.log(survival)
        power = np.exp(special.ndtri((1 + level) / 2) * np.nan_to_num(spread, posinf=0, neginf=0))
        low, high = (np.pad(survival**p, (0, 1), "edge") for p in (1 / power, power))
    heights = low, np.pad(survival, (0, 1), "edge"), high
    _draw_steps(axes, times, heights, f"Kaplan-Meier, {100 * level:g}% band")
    cut = sample.censored.values
    if 0 < len(cut) <= 100:
        at = survival[np.searchsorted(times[1:-1], cut, side="right")]
        axes.plot(cut, at, color="black", linestyle="none", marker="|", label="censored")

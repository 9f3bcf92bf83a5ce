"""Fitted laws against the Kaplan-Meier curve."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from regenpoint.errors import shorten
from regenpoint.fitting.account import counted
from regenpoint.fitting.analysis import FitAnalysis
from regenpoint.fitting.ranking import Ranking, distribution
from regenpoint.fitting.sample import Sample
from regenpoint.present.figures import COLOURS, LINE_STYLES, new_figure, use_log_scale

MOST_PANELS = 12
_MOST_STEPS = 600
_LAWS_SHOWN = 3


def fit_figure(result: FitAnalysis) -> Figure:
    """A panel for each group, or for the largest, and for a log one for its running times too."""
    groups = result.groups or (result.overall,)
    most = MOST_PANELS // 2 if result.window else MOST_PANELS
    largest = {id(g) for g in sorted(groups, key=lambda group: -group.durations.n)[:most]}
    panels = []
    for group in (group for group in groups if id(group) in largest):
        panels.append((group.name, "downtime" if result.window else "duration", group.durations))
        if group.runs is not None:
            panels.append((group.name, "running time", group.runs))
    columns = min(2, len(panels))
    rows = math.ceil(len(panels) / columns)
    with new_figure(*((6.4, 4.0) if columns == 1 else (9.0, 3.1 * rows))) as figure:
        for index, (name, what, ranking) in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, index)
            title = f"{shorten(name, 24)}: " * bool(name) + counted(ranking.n, what)
            title += f", {ranking.censored:,} censored" * bool(ranking.censored)
            axes.set_title(title, loc="left")
            axes.set_xlabel(what + f" ({result.time_unit})" * bool(result.time_unit))
            axes.set_ylabel("share that last longer")
            if ranking.n:
                _draw_panel(axes, ranking, result.level)
        if len(groups) > most:
            figure.suptitle(f"The {most} largest of {len(groups)} groups")
    return figure


def _draw_panel(axes: Any, ranking: Ranking, level: float) -> None:
    sample = ranking._sample
    values = np.concatenate([sample.complete.values, sample.censored.values])
    logarithmic = sample.longest > 12 * np.median(values)
    first, last = values.min() / 1.5 if logarithmic else 0.0, sample.longest * 1.04
    _draw_curve(axes, sample, first, level)
    times = (np.geomspace if logarithmic else np.linspace)(first, last, 200)
    shown = [f for i, f in enumerate(ranking.fits) if i < _LAWS_SHOWN or f.family == "exponential"]
    for fit, colour, style in zip(shown, COLOURS, LINE_STYLES, strict=False):
        lag = fit.aic - shown[0].aic
        label = f"{fit.family} ({'best' if fit is shown[0] else f'AIC +{lag:,.1f}'})"
        with np.errstate(all="ignore"):
            survival = distribution(fit.family, fit.parameters).sf(times)
        axes.plot(times, survival, color=colour, linestyle=style, label=label)
    if logarithmic:
        use_log_scale(axes, "x")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.set(xlim=(first, last), ylim=(-0.02, 1.03))
    axes.legend(fontsize=8, frameon=True, framealpha=0.85, edgecolor="none")


def _draw_curve(axes: Any, sample: Sample, first: float, level: float) -> None:
    curve = sample.curve
    steps = np.flatnonzero(np.diff(np.ceil(curve.survival * _MOST_STEPS), append=-1))
    times = np.concatenate([[first], curve.times[steps], [sample.longest]])
    survival = np.concatenate([[1.0], curve.survival[steps]])
    with np.errstate(all="ignore"):  # Greenwood's variance on the log(-log) scale stays in 0 to 1
        spread = np.sqrt(np.append(0.0, curve.greenwood[steps])) / np.log(survival)
        power = np.exp(special.ndtri((1 + level) / 2) * np.nan_to_num(spread, posinf=0, neginf=0))
        low, high = (np.pad(survival**p, (0, 1), "edge") for p in (1 / power, power))
    axes.fill_between(times, low, high, step="post", color="#dddddd", linewidth=0)
    label = f"Kaplan-Meier, {100 * level:g}% band"
    heights = np.pad(survival, (0, 1), "edge")
    axes.step(
        times, heights, where="post", color="black", linestyle="-", linewidth=1.1, label=label
    )
    cut = sample.censored.values
    if 0 < len(cut) <= 100:
        at = survival[np.searchsorted(times[1:-1], cut, side="right")]
        axes.plot(cut, at, color="black", linestyle="none", marker="|", label="censored")

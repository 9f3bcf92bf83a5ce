"""For each measure, the chance that its total exceeds each amount."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure

from regenpoint.errors import shorten
from regenpoint.present.document import number, printable
from regenpoint.present.figures import COLOURS, brief, new_figure
from regenpoint.present.risk import horizon, total_label
from regenpoint.studies.risk import TotalRisk

_MOST_LABELS = 7


def risk_figure(result: TotalRisk) -> Figure:
    count = len(result.mean)
    with new_figure(6.4, 3.6 if count == 1 else 2.6 * count) as figure:
        for name, (axes,) in zip(result.mean, figure.subplots(count, squeeze=False), strict=True):
            _draw(axes, result, name)
        if result.name:
            figure.suptitle(shorten(printable(result.name), 70))
    return figure


def _draw(axes: Any, result: TotalRisk, name: str) -> None:
    totals, chances = result._curves[name]
    axes.plot(totals, chances, drawstyle="steps-post" if result._atoms[name] else "default")
    axes.axvline(result.mean[name], color=COLOURS[6], linestyle=":", label="mean")
    if result.limit is not None and totals[0] <= result.limit <= totals[-1]:
        label = f"{100 * result.above[name]:.3g}% exceed {number(result.limit)}"
        axes.axvline(result.limit, color=COLOURS[1], linestyle="--", label=label)
    percentiles = result.percentiles[name]
    heights = [1 - float(key) / 100 for key in percentiles]
    axes.plot(list(percentiles.values()), heights, "o", color=COLOURS[0], label="percentiles")
    if len(percentiles) <= _MOST_LABELS:
        for (key, value), height in zip(percentiles.items(), heights, strict=True):
            text = f"P{key}: {number(value, 4)}"
            axes.annotate(text, (value, height), (6, 4), textcoords="offset points", fontsize=9)
    axes.set_xlabel(f"{brief(total_label(name, result.time_unit))} in {horizon(result)}")
    axes.set(ylabel="chance of exceeding", ylim=(0, 1.04))
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    axes.legend(loc="upper right")

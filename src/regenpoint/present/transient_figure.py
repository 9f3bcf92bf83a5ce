"""Reliability, availability and totals against time. Importing this imports Matplotlib."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from regenpoint.errors import InputError, LimitError, Place, shorten
from regenpoint.numerics.arrays import Floats
from regenpoint.present.document import printable
from regenpoint.present.figures import COLOURS, new_figure, use_log_scale
from regenpoint.present.transient import column_label, time_label
from regenpoint.studies.over_time import OverTime, TimeSeries, columns_of, likeliest

MOST_PANELS = 12
_SYMBOLS = {"reliability": "R(t)", "availability": "A(t)"}
_FEW_TIMES = 25
_NEARLY_CERTAIN = 1e-3


def transient_figure(result: OverTime, chosen: Sequence[str] = ()) -> Figure:
    """The chosen columns or else R(t) and A(t), and then the states if the result has them."""
    if len(chosen) > MOST_PANELS:
        message = f"a figure shows {MOST_PANELS} measures at most. Choose fewer"
        raise LimitError(message, Place("--measure"))
    if np.isinf(result.times).all():
        raise InputError(
            "a figure needs finite times. Give some, as in 0:20 year:41", Place("--at")
        )
    if not chosen and (result.discount or result.until_failure):
        chosen = ["total_profit" if "profit" in result.total else "total_availability"]
    columns, states = columns_of(result, chosen or _SYMBOLS), result.state_probabilities
    count = len(columns) + (states is not None)
    across = count if count <= 3 else 2
    rows = -(-count // across)
    with new_figure((4.8, 7.2, 9.6)[across - 1], 0.4 + 2.7 * rows) as figure:
        panels = [figure.add_subplot(rows, across, index + 1) for index in range(count)]
        for axes, column in zip(panels, columns.values(), strict=False):
            (_total if column.is_total else _probability)(axes, result, column)
        if states is not None:
            shown = likeliest(states, len(COLOURS))
            lines = [_curve(panels[-1], result, values) for values in shown.values()]
            names = [shorten(printable(name), 24) for name in shown]
            panels[-1].legend(lines, names, fontsize=7, ncols=1 + (max(map(len, names)) < 10))
            some = f" ({len(shown)} of {len(states):,})" if len(shown) < len(states) else ""
            panels[-1].set_ylabel(f"state probabilities{some}")
        for axes in panels:
            axes.set_xlabel(f"time {time_label(result.time_unit)}")
            if _spans_decades(result.times[np.isfinite(result.times)]):
                use_log_scale(axes, "x")
            else:
                axes.locator_params(axis="x", nbins=5)
        if result.name:
            title = textwrap.fill(shorten(printable(result.name), 160), 50 if count == 1 else 80)
            figure.suptitle(title, fontsize=11)
    return figure


def _total(axes: Any, result: OverTime, column: TimeSeries) -> None:
    _curve(axes, result, column.values, column.errors)
    if column.values.min() < 0 < column.values.max():
        axes.axhline(0, color="#555555", linewidth=0.8, linestyle="-")
    label = shorten(printable(column_label(column, result.time_unit)), 28)
    kind = ["discounted"] * (result.discount > 0) + ["until failure"] * result.until_failure
    axes.set_ylabel(f"{label} over (0, t)\n{', '.join(kind)}".strip())


def _probability(axes: Any, result: OverTime, column: TimeSeries) -> None:
    """A curve that stays within a hair of 1 is drawn as its complement, which has the digits."""
    name = column.measure.removeprefix("un")
    complement = getattr(result, f"un{name}")
    if name != column.measure or 0 < complement.max() < _NEARLY_CERTAIN:
        _curve(axes, result, complement, column.errors)
        axes.set_ylabel(f"un{name} 1 − {_SYMBOLS[name]}")
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:.6g}")
    else:
        _curve(axes, result, column.values, column.errors)
        axes.set_ylabel(f"{name} {_SYMBOLS[name]}")


def _curve(axes: Any, result: OverTime, values: Floats, errors: Floats | None = None) -> Any:
    endless = np.isinf(result.times)
    order = np.argsort(result.times)[: np.count_nonzero(~endless)]
    times, values, limits = result.times[order], values[order], values[endless]
    (line,) = axes.plot(times, values, marker="o" if len(times) <= _FEW_TIMES else "", markersize=3)
    if errors is not None and errors.max() > 0.003 * np.ptp(values) > 0:
        low, high = values - errors[order], values + errors[order]
        axes.fill_between(times, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    if np.isfinite(limits).any():
        axes.axhline(limits[0], color=line.get_color(), linewidth=1, linestyle=":")
    return line


def _spans_decades(times: Floats) -> bool:
    """Whether a linear axis would crowd half of the times into its first twentieth."""
    return bool(times.min() > 0 and np.median(times) < times.max() / 20)

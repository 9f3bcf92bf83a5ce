"""R(t) and A(t) for the report, each on a horizon that shows its shape."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from regenpoint.methods.answer import Trajectory
from regenpoint.model.units import convert
from regenpoint.numerics.arrays import Floats
from regenpoint.present.document import Paragraph
from regenpoint.present.figures import COLOURS, new_figure
from regenpoint.present.report.page import Beside, Caution, Part, Picture
from regenpoint.present.words import duration, everyday_unit, unit_word

POINTS = 61


def horizons(measures: Mapping[str, float], usual_time: float | None) -> tuple[float, float]:
    """For R(t), until most systems have failed. For A(t), until it has about settled.

    ``usual_time`` is the scale of the model's own events, for where the measures give none.
    """
    up, down, mtsf = measures["mean_up_time"], measures["mean_down_time"], measures["mtsf"]
    settling = 8 * usual_time if usual_time else 0.0
    if 0 < up < math.inf and 0 < down < math.inf:
        settling = max(8 / (1 / up + 1 / down), min(settling, 3 * (up + down)))
    elif 0 < mtsf < math.inf:
        settling = 4 * mtsf
    settling = settling or 10.0
    return _rounded_up(3 * mtsf if 0 < mtsf < 1e290 else settling), _rounded_up(settling)


def _rounded_up(time: float) -> float:
    power = 10.0 ** math.floor(math.log10(time))
    return float(
        next(step for step in (1, 1.5, 2, 3, 4, 6, 8, 10, 15) if step * power >= time) * power
    )


def times_for(ends: tuple[float, float]) -> Floats:
    """The times of both plots, so that one solution serves them."""
    return np.concatenate([np.linspace(0, end, POINTS) for end in ends])


def over_time_parts(
    trajectory: Trajectory, measures: Mapping[str, float], unit: str | None
) -> list[Part]:
    first, second = slice(0, POINTS), slice(POINTS, None)
    times, reliability = trajectory.times, trajectory.reliability
    left = _curve(times[first], reliability[first], trajectory.reliability_error[first], unit)
    left.axes[0].set(ylabel="reliability R(t)", ylim=(0, 1.02))
    left.axes[0].yaxis.set_major_formatter(PercentFormatter(1))
    # Near 1, availability has no digits left to draw.
    name, values = "availability", trajectory.availability
    if trajectory.unavailability[second].max() < 1e-5:
        name, values = "unavailability", trajectory.unavailability
    right = _curve(times[second], values[second], trajectory.availability_error[second], unit)
    right.axes[0].axhline(measures[name], color=COLOURS[6], linestyle=":", linewidth=1.1)
    right.axes[0].set_ylabel("availability A(t)" if name == "availability" else "1 − A(t)")
    half = ""
    if reliability[0] > 0.5 > reliability[POINTS - 1]:
        median = float(np.interp(-0.5, -reliability[first], times[first]))
        half = f" It falls to one half after about {duration(median, unit)}."
    error = max(trajectory.reliability_error.max(), trajectory.availability_error.max())
    state = "available" if name == "availability" else "down"
    return [
        Beside(
            [
                Picture(left, f"The chance of no failure so far.{half}"),
                Picture(
                    right,
                    f"The chance of being {state} at that moment. The dotted line is the long run.",
                ),
            ]
        ),
        Paragraph(f"Method: {trajectory.method}; the error of each point is at most {error:.1g}."),
        *map(Caution, trajectory.warnings),
    ]


def _curve(times: Floats, values: Floats, errors: Floats, unit: str | None) -> Figure:
    shown = everyday_unit(times[-1] / 2, unit)
    x = times * (convert(1, unit, shown) if unit and shown else 1)
    with new_figure(4.8, 3.1) as figure:
        axes = figure.subplots()
        axes.plot(x, values)
        if 1e-3 * np.ptp(values) < errors.max() < np.ptp(values):
            low, high = np.clip([values - errors, values + errors], 0, 1)
            axes.fill_between(x, low, high, color=COLOURS[0], alpha=0.2, linewidth=0)
        axes.set(xlim=(0, x[-1]), xlabel=f"time ({unit_word(shown)}s)" if unit else "time")
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    return figure

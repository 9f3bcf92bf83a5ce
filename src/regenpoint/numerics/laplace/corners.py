"""Values at and just before a corner, from the smooth side.

If all fixed durations are multiples of one step, the outputs can have corners only at its
multiples. What is left of an output without its jumps is continuous, so its value at a corner is
the limit from the left, which a short extrapolation gives. That holds however sharp the corner is
on its right, as when a fixed wait is followed by a fast rate or an infinite density.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.numerics.laplace.inversion import Spectrum
from regenpoint.numerics.laplace.law_rule import SplitLaw

_WAVES_AWAY = 200  # radians of the top frequency, beyond which a corner has no effect
_ROOM = 20  # strides that must fit in after the corner before
_CUBIC, _QUADRATIC = np.array([4.0, -6, 4, -1]), np.array([3.0, -3, 1, 0])


def common_step(durations: Iterable[float], noise: float) -> float:
    """The greatest common divisor, ignoring remainders within the noise. 0 if there are none."""
    step = 0.0
    for duration in durations:
        while duration > noise:
            step, duration = duration, abs(math.remainder(step, duration))
    return step


def corner_step(laws: list[SplitLaw]) -> float:
    """0 if there is no such step, or if a narrow law could act as a corner off it."""
    if any(part.variance < (0.1 * part.mean) ** 2 for law in laws for _, part in law.parts):
        return 0.0
    corners = [corner for law in laws for corner in law.corners]
    return common_step(corners, 1e-13 * max(corners, default=0))


def from_the_left(spectrum: Spectrum, times: Floats, step: float) -> tuple[Bools, Floats, Floats]:
    """The times that are close enough below a corner, with their values and errors."""
    stride = _WAVES_AWAY / spectrum.top
    to_corner = np.ceil(times / step * (1 - 1e-13)) * step - times
    close = (to_corner < stride) & (_ROOM * stride <= step - to_corner)
    points = times[close, None] - stride * np.arange(1, len(_CUBIC) + 1)
    values, cut_off, panels = (
        part.reshape(*points.shape, part.shape[1]) for part in spectrum.invert(points.ravel())
    )
    errors = 2 * np.abs((_CUBIC - _QUADRATIC) @ values) + np.abs(_CUBIC) @ (cut_off + panels)
    return close, _CUBIC @ values, errors

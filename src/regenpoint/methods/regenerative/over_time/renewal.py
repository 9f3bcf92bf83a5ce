"""Outputs over time for a process with clocks: which Bromwich contours serve which times.

Times of like size share a contour. Some outputs are 0 until an onset, such as the count of repairs
that take a fixed time. Just after the onset they are too small for a shared contour to resolve, so
they get their own, with time counted from the onset (the shift theorem).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from regenpoint.methods.curves import Accuracy, Curves
from regenpoint.methods.regenerative.over_time.contour import BromwichContour
from regenpoint.methods.regenerative.over_time.network import Network
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.laplace.delays import SAME_INSTANT

_SPAN = 16  # the ratio of the last time to the first that share a contour
_JUST_AFTER = 2
_MOST_MICROSECONDS = 2e7


def renewal_curves(
    network: Network, times: Floats, accuracy: Accuracy, progress: Callable[[float], None]
) -> Curves:
    """At ascending times above 0."""
    onsets = network.onsets
    shape = (len(times), len(onsets))
    curves = Curves(np.zeros(shape), np.full(shape, np.inf), np.ones(shape, dtype=bool))
    budget = _MOST_MICROSECONDS
    for origin in [
        *np.unique(onsets[(onsets > 0) & (onsets < times.max(initial=0))]).tolist(),
        0.0,
    ]:
        waiting = times > origin * (1 + SAME_INSTANT)
        if origin:
            waiting &= times <= origin * _JUST_AFTER
        while waiting.any():
            since = times - origin
            group = np.flatnonzero(waiting & (since >= since[waiting][-1] / _SPAN))
            best = Curves(curves.values[group], curves.errors[group], curves.missed[group])
            contour = BromwichContour(network, origin, times[group], accuracy, best)
            done = 0.0 if origin else 1 - float(waiting.mean())
            allowance = max(budget * (0.1 if origin else 0.6), _MOST_MICROSECONDS / 40)
            waiting[group] = contour.run(allowance, partial(progress, done))
            budget -= contour.work
            curves.values[group], curves.errors[group] = best.values, best.errors
            curves.missed[group] = best.missed
    return curves

"""Sums the two series of uniformization along a walk, and decides when to stop.

What is left of a series is replaced by the present term times the sum of the remaining
coefficients. The error of that must be negligible beside the *smallest* entry of each row. It is
bounded in two ways: by the chance that the walk still moves times those coefficients, or, once the
walk has settled, by the relative change of one step times the mean number of steps to come.
"""

from __future__ import annotations

import numpy as np

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.subordinated.counts import EventCounts
from regenpoint.numerics.subordinated.walks import BandWalk, Progress, Walk
from regenpoint.numerics.weights import EPSILON, RAREST

_TOLERANCE = 1e-14
_SETTLED = 16 * EPSILON
_SLOW_CHANGE = 1e-3
_MOST_TERMS = 2_000_000


def sum_series(
    walk: Walk, counts: EventCounts, budget: float, tolerance: float = _TOLERANCE, count: int = 0
) -> float:
    """Sum the terms from number ``count`` on into ``walk.sums``. Returns their relative error.

    Stops early, with a larger error, when ``walk.work`` passes the budget.
    """
    watched, next_look = 0, count + 1.0
    while True:
        exhausted = walk.work > budget or count > _MOST_TERMS
        check = exhausted
        if count >= next_look and not exhausted:
            # A full check costs as much as many steps, so it waits for the worst start.
            next_look = 1.1 * count
            check = _judged(walk.of_start(watched), counts, count, count, tolerance)[1]
        moving = walk.moving() if check else None
        walk.advance(counts.coefficients(count, count + walk.stride))
        before, count = count, count + walk.stride
        if moving is not None:
            errors, done = _judged(walk.progress(moving), counts, before, count, tolerance)
            watched = int(errors.argmax())
            if done or exhausted:
                walk.finish(counts.left_from(count))
                return min(1.0, float(errors[watched]) + EPSILON * count)
        if isinstance(walk, BandWalk) and (onward := walk.confined()) is not None:
            error = sum_series(onward, counts, budget - walk.work, tolerance, count)
            walk.finish_with(onward)
            return error


def _judged(
    progress: Progress, counts: EventCounts, before: int, count: int, tolerance: float
) -> tuple[Floats, bool]:
    """By start the error of stopping now, and whether going on would gain nothing.

    The chance of moving dates from term ``before``. An entry first reached since then is below the
    bound on the rest, so a row cannot stop while it grows.
    """
    with np.errstate(over="ignore"):
        rests = counts.left_from(before)[:, None] * progress.moving
        errors = (rests / np.maximum(progress.least, RAREST)).max(axis=0)
        if errors.max() <= tolerance:
            return errors, True
        drift = progress.drift()
        if drift * count < _SLOW_CHANGE and (change := counts.drifted(count, drift)) < _SLOW_CHANGE:
            share = (counts.left_from(count) * progress.latest_share()).max()
            errors = np.minimum(errors, min(share, 1.0) * change)
    return errors, errors.max() <= tolerance or drift <= _SETTLED

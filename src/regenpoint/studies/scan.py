"""Samples a function of one parameter until no crossing of zero can hide between the samples.

An interval is split while the function's bend over it, taken from the second differences at both
its ends, could reach zero: a parabola strays from its chord by an eighth of that bend, so there is
a safety factor of 8. It is also split while its two ends disagree on the bend, which is how a pole,
a kink or a narrow feature shows from afar. A round is one batch, and splits intervals in four.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.studies.axes import spread
from regenpoint.studies.estimates import QuantityValues
from regenpoint.studies.solve_log import SolveLog

Curve: TypeAlias = Callable[[Floats], QuantityValues]

_FEW_STATES = 64
_FINEST = 1e-10  # an interval's width, relative to its place


@dataclass(frozen=True)
class Resolution:
    """How closely to look, given what a point costs."""

    steps: int
    decades: int
    rounds: int
    most_points: int
    thorough: bool = False
    rough: bool = False  # the values jitter, so a root is not worth more than three digits


def resolution_for(*logs: SolveLog) -> Resolution:
    """From the logs of the models that each point has to solve. A price solves none."""
    if any(log.simulated for log in logs):
        return Resolution(steps=6, decades=3, rounds=1, most_points=40, rough=True)
    if all(log.cheap for log in logs):
        steps = 128 if all(log.most_states <= _FEW_STATES for log in logs) else 32
        return Resolution(steps, decades=12, rounds=24, most_points=150 * steps, thorough=True)
    return Resolution(steps=12, decades=6, rounds=16, most_points=200)


@dataclass(frozen=True, eq=False)
class Scan:
    """From how the models that each point needs were solved. A price needs none."""

    x: Floats
    found: QuantityValues
    complete: bool = True

    @property
    def signs(self) -> Floats:
        """0 where the sign is lost in the noise, and NaN where there is no value."""
        value = self.found.value
        return np.where(np.abs(value) <= self.found.noise, 0.0, np.sign(value))

    def with_more(self, x: Floats, found: QuantityValues) -> Scan:
        places, order = np.unique(np.concatenate([self.x, x]), return_index=True)
        value, error, noise = (
            np.concatenate([getattr(self.found, name), getattr(found, name)])[order]
            for name in ("value", "error", "noise")
        )
        return Scan(places, QuantityValues(value, error, noise), self.complete)


def scan(curve: Curve, low: float, high: float, resolution: Resolution) -> Scan:
    x = spread(low, high, resolution.steps, resolution.decades)
    samples = Scan(x, curve(x))
    for _ in range(resolution.rounds):
        doubtful = np.flatnonzero(_doubtful(samples, resolution.thorough))
        if not len(doubtful):
            break
        if len(samples.x) + 3 * len(doubtful) > resolution.most_points:
            return Scan(samples.x, samples.found, complete=False)
        starts, widths = samples.x[doubtful], np.diff(samples.x)[doubtful]
        more = (starts[:, None] + widths[:, None] * [0.25, 0.5, 0.75]).ravel()
        samples = samples.with_more(more, curve(more))
    return samples


def _doubtful(samples: Scan, thorough: bool) -> Bools:
    x, value, signs = samples.x, samples.found.value, samples.signs
    width, place = np.diff(x), np.maximum(np.abs(x[:-1]), np.abs(x[1:]))
    noise = np.fmax(samples.found.noise[:-1], samples.found.noise[1:])
    with np.errstate(all="ignore"):
        rise = np.diff(value)
        bends, floors = [], []
        for shift, sign in ((1, 1), (-1, -1)):
            ratio = width / np.roll(width, shift)
            ratio[0 if shift == 1 else -1] = np.nan
            weight = 2 * ratio / (1 + ratio)
            bends.append(sign * (rise - np.roll(rise, shift) * ratio) * weight)
            floors.append(2 * (noise + np.roll(noise, shift) * ratio) * weight)
        bend = np.fmax(np.abs(bends[0]) - floors[0], np.abs(bends[1]) - floors[1])
        nearest = np.minimum(np.abs(value[:-1]), np.abs(value[1:]))
        doubtful = np.where(signs[:-1] * signs[1:] > 0, nearest, np.abs(rise) / 2) < bend
        if thorough:
            uneven = np.abs(bends[0] - bends[1]) > bend / 2
            doubtful |= uneven & (bend > 1e3 * noise + 1e-9 * nearest)
    finite = np.isfinite(value)
    at_edge = (finite[:-1] != finite[1:]) & (width > (1e-9 if thorough else 1e-3) * place)
    # Next to 0 the first samples already go down through many decades.
    splittable = (width > _FINEST * place) & (x[:-1] != 0) & (x[1:] != 0)
    wanted: Bools = (doubtful | at_edge) & splittable
    return wanted

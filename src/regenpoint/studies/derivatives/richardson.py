"""Derivatives by Richardson extrapolation over a table of steps, each twice the one before.

Central, forward and backward quotients each give a tableau, so a parameter may sit at 0 or at a
bound. An entry's error is its distance from the two entries that it came from, plus the noise of
the samples carried through the same formula. Going up the table, an entry replaces the best so far
if its error is less and the two agree. Long steps thus lift a faint effect out of the noise, but
cannot pass off a far-away slope as the local one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from regenpoint.numerics.arrays import Bools, Floats

_MOST_ORDER = 6


@dataclass(frozen=True, eq=False)
class Extrapolated:
    """For each column. ``step`` is where the best entry starts, counted from the shortest step."""

    value: Floats
    error: Floats
    step: Floats


@dataclass(eq=False)
class DifferenceTable:
    """``steps[e]`` is ``[values or noise, up or down, column]`` at ``x + 2^e`` and ``x - 2^e``."""

    x: float
    centre: Floats
    noise: Floats
    steps: dict[int, Floats] = field(default_factory=dict)

    def slopes(self) -> Extrapolated:
        """NaN where there is no derivative: at a jump, a kink or an infinite slope."""
        steps = np.ldexp(1.0, sorted(self.steps))[:, None]
        table = np.array([self.steps[exponent] for exponent in sorted(self.steps)])
        (up, down), (up_noise, down_noise) = table.transpose(1, 2, 0, 3)
        with np.errstate(all="ignore"):
            rises = (up - self.centre, self.centre - down)
            noises = (up_noise + self.noise, down_noise + self.noise)
            if len(steps) == 1:  # the slope lies between the quotients on its two sides
                half_gap = np.abs(rises[0] - rises[1]) + up_noise + down_noise
                (value,), (error,) = (up - down) / steps / 2, half_gap / steps / 2
                return Extrapolated(value, error, np.zeros_like(value))
            local = steps[:, 0] <= abs(self.x) / 2
            forward, backward = (
                _best(rise / steps, noise / steps, 2, local)
                for rise, noise in zip(rises, noises, strict=True)
            )
            central = _best((up - down) / steps / 2, (up_noise + down_noise) / steps / 2, 4, local)
            best = _better(_better(central, forward), backward)
            apart = np.abs(forward.value - backward.value)
            broken = apart > 100 * (forward.error + backward.error) + 1e-6 * np.abs(best.value)
            for rise, noise in zip(np.abs(rises), noises, strict=True):
                broken |= _diverges(rise, noise, steps)
        return Extrapolated(np.where(broken, np.nan, best.value), best.error, best.step)


def _diverges(rise: Floats, noise: Floats, steps: Floats) -> Bools:
    """Whether the quotients draw apart as the step shrinks, which those of a finite slope do not.

    Steps that are solved far less exactly than the others are passed over, since they could hide
    a jump. Such are the shortest steps from calendars that are in step to ones that drift.
    """
    first = np.argmax(noise <= 1e6 * np.fmin.reduce(noise), axis=0)
    rows = np.minimum(first + np.arange(3)[:, None], len(steps) - 1)
    quotients = np.take_along_axis(rise / steps, rows, axis=0)
    blur = np.take_along_axis(noise / steps, rows, axis=0)[0]
    near, far = quotients[:2] - quotients[1:]
    found: Bools = (near > 1e3 * blur) & (near > 0.99 * far) & (far > 0)
    return found


def _entries(
    quotients: Floats, noise: Floats, ratio: int
) -> Iterator[tuple[int, int, Floats, Floats]]:
    """The first and last step, the value and the error of each entry, from short steps to long."""
    previous: list[tuple[Floats, Floats]] = []
    for last in range(len(quotients)):
        row = [(quotients[last], noise[last])]
        for order, (short, short_noise) in enumerate(previous[:_MOST_ORDER], 1):
            long, long_noise = row[-1]
            weight = 1 / (ratio**order - 1)
            value = short + (short - long) * weight
            row.append((value, short_noise + (short_noise + long_noise) * weight))
            yield last - order, last, value, np.abs(value - short) + row[-1][1]
        previous = row


def _best(quotients: Floats, noise: Floats, ratio: int, local: Bools) -> Extrapolated:
    size = quotients.shape[1]
    best = Extrapolated(np.full(size, np.nan), np.full(size, np.inf), np.zeros(size))
    for first, last, value, error in _entries(quotients, noise, ratio):
        trusted = local[last] | (error < 1e-3 * np.abs(value)) | np.isnan(best.value)
        best = _better(
            best, Extrapolated(value, np.where(trusted, error, np.inf), np.full(size, first))
        )
    return best


def _better(best: Extrapolated, other: Extrapolated) -> Extrapolated:
    disagree = np.abs(other.value - best.value) > 10 * (other.error + best.error)
    take = (other.error < best.error) & np.isfinite(other.value) & ~disagree
    return Extrapolated(
        np.where(take, other.value, best.value),
        np.where(take, other.error, best.error),
        np.where(take, other.step, best.step),
    )

"""Many small Markov chains, each advanced from many starts by many times."""

from __future__ import annotations

import numpy as np

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.poisson import poisson_table
from regenpoint.numerics.squaring import doubled_and_rescaled

_JUMPS_A_STEP = 1 / 8
_TERMS = 14
_MOST_SQUARINGS = 120


class ChainBatch:
    """The diagonal of ``rates[chain, i, j]`` is ignored.

    A time is a whole number of short steps, whose binary digits take repeated squares, and a rest,
    which takes the Poisson series. Nothing is subtracted, so small probabilities keep their digits.
    """

    def __init__(self, rates: Floats) -> None:
        rates = rates * (1 - np.eye(rates.shape[1]))
        outflow = rates.sum(axis=2)
        self.fastest = float(outflow.max())
        self._speed = self.fastest or 1.0
        self.identity = np.broadcast_to(np.eye(rates.shape[1]), rates.shape)
        self._jump = (rates + self.identity * (self._speed - outflow)[:, None]) / self._speed
        self._squares = [self._series(self.identity, np.full(1, _JUMPS_A_STEP))]

    def advance(self, starts: Floats, times: Floats) -> Floats:
        """``starts[chain, n]`` after ``times[n]``, or all after one time."""
        rest, whole = np.modf(times * (self._speed / _JUMPS_A_STEP))
        rows, digit = self._series(starts, rest * _JUMPS_A_STEP), 0
        while whole.any():
            if digit == len(self._squares):
                self._squares.append(squared(self._squares[-1]))
            whole, odd = np.divmod(whole, 2)
            if odd.any():
                np.copyto(rows, rows @ self._squares[digit], where=odd[:, None] > 0)
            digit += 1
        return rows

    def _series(self, starts: Floats, means: Floats) -> Floats:
        rows = np.zeros(starts.shape)
        for chance in poisson_table(_TERMS, means):
            rows += chance[:, None] * starts
            starts = starts @ self._jump
        return rows


def squared(chances: Floats) -> Floats:
    return doubled_and_rescaled(chances, chances[..., :0], floor=1e-150)[0]


def limit_of_powers(chances: Floats) -> Floats:
    """Of transition matrices that are not periodic."""
    for _ in range(_MOST_SQUARINGS):
        before, chances = chances, squared(chances)
        if (np.abs(chances - before) <= 1e-14 * chances).all():
            break
    return chances

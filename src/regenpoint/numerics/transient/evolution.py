"""A small closed Markov chain, moved on by many different durations.

With q the fastest rate, qt is split into a fraction, which takes the Poisson series of
uniformization, and a whole number, whose binary digits take repeated squares. Nothing is
subtracted, so the smallest probabilities keep their digits. The cost is O(log qt) products.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.poisson import poisson_table, sums_after
from regenpoint.numerics.squaring import doubled_and_rescaled, repeat

_MOST_DENSE = 100


class Evolution:
    def __init__(self, rates: Floats) -> None:
        """The diagonal of ``rates`` is ignored."""
        moves = rates * (1 - np.eye(len(rates)))
        outflow = moves.sum(axis=1)
        self._size, self._speed = len(rates), float(outflow.max()) or 1.0
        jumps = (moves + np.diag(self._speed - outflow)) / self._speed
        self._jumps: Any = jumps if self._size <= _MOST_DENSE else csr_array(jumps)

    def after(self, shares: Floats, durations: Floats) -> tuple[Floats, Floats]:
        """For each row and its duration: the shares at the end, and the time in each state."""
        counts, rests = np.divmod(durations * self._speed, 1.0)
        shares, times = self._series(shares, rests)
        shares, more = repeat(*self._unit, shares, counts, doubled_and_rescaled)
        return shares, times + more

    def spans(self, lengths: Sequence[int], per_time: int) -> dict[int, tuple[Floats, Floats]]:
        """exp(Qt) and its integral, at ascending times in whole units.

        Each follows from the one before, since few of the gaps between them differ.
        """
        gaps = [later - earlier for earlier, later in pairwise([0, *lengths])]
        place = {gap: index for index, gap in enumerate(dict.fromkeys(gaps))}
        durations = np.repeat([gap / per_time for gap in place], self._size)
        steps = self.after(np.tile(np.eye(self._size), (len(place), 1)), durations)
        step_ends, step_times = (part.reshape(-1, self._size, self._size) for part in steps)
        ends, times, found = np.eye(self._size), np.zeros((self._size, self._size)), {}
        for length, gap in zip(lengths, gaps, strict=True):
            ends, times = ends @ step_ends[place[gap]], times + ends @ step_times[place[gap]]
            found[length] = ends, times
        return found

    @cached_property
    def _unit(self) -> tuple[Floats, Floats]:
        return self._series(np.eye(self._size), np.ones(self._size))

    def _series(self, visits: Floats, means: Floats) -> tuple[Floats, Floats]:
        chances = poisson_table(18 + min(self._size, 24), means)
        shares, times = np.zeros((2, *visits.shape))
        for exactly, more in zip(chances, sums_after(chances.T).T, strict=True):
            shares += exactly[:, None] * visits
            times += more[:, None] * visits
            visits = visits @ self._jumps
        return shares, times / self._speed

"""A closed Markov chain, moved on by many different durations.

With q the fastest rate, qt is split into a fraction, which takes the Poisson series of
uniformization, and a whole number, whose binary digits take repeated squares. Nothing is
subtracted, so the smallest probabilities keep their digits. The cost is O(log qt) products.
A large chain takes the whole series instead, which costs O(qt) passes over its transitions.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.poisson import poisson, poisson_table, sums_after
from regenpoint.numerics.squaring import doubled_and_rescaled, repeat
from regenpoint.numerics.weights import moves_only

_MOST_DENSE = 100
_STILL = 1e-100  # the speed of a large chain with no transitions


class Evolution:
    def __init__(self, rates: csr_array, large: bool = False) -> None:
        """The diagonal of ``rates`` is ignored."""
        moves = moves_only(rates)
        outflow = moves @ np.ones(rates.shape[0])
        self._size, self._large = len(outflow), large
        self._speed = float(outflow.max()) or (_STILL if large else 1.0)
        jumps = (moves + diags_array(self._speed - outflow)) / self._speed
        self._arrivals: Any = jumps.T.toarray() if self._size <= _MOST_DENSE else jumps.T.tocsr()
        self._transitions = int(jumps.nnz)

    def after(self, shares: Floats, durations: Floats) -> tuple[Floats, Floats]:
        """For each row and its duration: the shares at the end, and the time in each state."""
        if self._large:
            means = durations * self._speed
            counts = np.arange(self._terms(float(means.max())))[:, None]
            return self._series(shares, poisson(counts, means))
        whole, rests = np.divmod(durations * self._speed, 1.0)
        shares, times = self._series(shares, poisson_table(self._terms(1), rests))
        shares, more = repeat(*self._unit, shares, whole, doubled_and_rescaled)
        return shares, times + more

    def work(self, duration: float) -> float:
        """Of a large chain, in transitions followed."""
        return self._terms(duration * self._speed) * (self._transitions + 3 * self._size + 10_000)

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
        chances = poisson_table(self._terms(1), np.ones(self._size))
        return self._series(np.eye(self._size), chances)

    def _terms(self, mean: float) -> int:
        return int(mean + 9 * mean**0.5) + 8 + min(self._size, 24)

    def _series(self, starts: Floats, chances: Floats) -> tuple[Floats, Floats]:
        visits = np.ascontiguousarray(starts.T)
        shares, times = np.zeros((2, *visits.shape))
        for exactly, more in zip(chances, sums_after(chances.T).T, strict=True):
            shares += exactly * visits
            times += more * visits
            visits = self._arrivals @ visits
        return shares.T, times.T / self._speed

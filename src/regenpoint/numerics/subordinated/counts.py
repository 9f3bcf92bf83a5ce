"""The law of the number N of events of a Poisson stream during a random time T."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np
from scipy import special

from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.distributions import Distribution
from regenpoint.numerics.poisson import poisson, sums_after
from regenpoint.numerics.quadrature import Integrand, rule
from regenpoint.numerics.weights import EPSILON

NEVER = 1e-300
_NEGLIGIBLE = 1e-18
_FIRST, _CHUNK = 128, 256
_REACH = 27.0  # the Poisson chance of k at mean x is below exp(-(sqrt k - sqrt x)^2)


class EventCounts:
    """``exactly[k]`` = P(N = k), ``more[k]`` = P(N > k) and ``excess[k]`` = E[max(N - k - 1, 0)].

    Each is a sum of positive terms over a quadrature rule for T, so far tails keep their digits.
    The tables double in length when asked to.
    """

    def __init__(self, law: Distribution, rate: float) -> None:
        self._law, self._rate = law, rate
        self.exactly = self.more = self.excess = np.empty(0)
        self.extend(_FIRST)

    def extend(self, length: int) -> None:
        while (start := len(self.exactly)) < length:
            stop = max(2 * start, _FIRST)
            times, weights = rule(self._law, Integrand(np.array([self._rate]), stop + 2))
            order = np.argsort(times[:, 0])
            self._means = np.clip(self._rate * times[order, 0], NEVER, 1e150)
            self._weights = weights[order, 0]
            means = self._means
            exactly = poisson_mixture(start, stop, means, self._weights)
            reached, passed = special.gammainc(stop, means), special.gammainc(stop + 1, means)
            more = sums_after(exactly, self._weights @ reached)
            beyond = self._weights @ np.maximum(means * reached - stop * passed, 0.0)
            self.exactly = np.append(self.exactly, exactly)
            self.more = np.append(self.more, more)
            self.excess = np.append(self.excess, sums_after(more, beyond))

    def possible(self, limit: int, least: float = NEVER) -> int:
        """How many counts from 0 on are reached with more than this chance, up to a limit."""
        while self.more[-1] > least and len(self.more) < limit:
            self.extend(len(self.more) + 1)
        return 1 + bisect_left(
            range(min(limit - 1, len(self.more))), True, key=lambda k: self.more[k] <= least
        )

    def coefficients(self, start: int, stop: int) -> Floats:
        """Those of the two series: ``exactly`` and ``more``."""
        self.extend(stop)
        return np.stack([self.exactly[start:stop], self.more[start:stop]])

    def left_from(self, count: int) -> Floats:
        """The sums of those coefficients from this one on."""
        if count == 0:
            return np.array([1.0, self.more[0] + self.excess[0]])
        return np.array([self.more[count - 1], self.excess[count - 1]])

    def drifted(self, count: int, drift: float) -> float:
        """The mean relative change of what drifts so much at each event after ``count``."""
        late = self._weights * special.gammainc(count, self._means) * self._means
        return float(
            late @ np.minimum(1.0, (drift + EPSILON) * self._means) / max(late.sum(), NEVER)
        )


def poisson_mixture(start: int, stop: int, means: Floats, weights: Floats) -> Floats:
    """The weighted chances of the counts from ``start`` to ``stop``. The means must ascend."""
    chunks = (np.arange(k, min(k + _CHUNK, stop)) for k in range(start, stop, _CHUNK))
    return np.concatenate([_chances(counts, means, weights) for counts in chunks])


def _chances(counts: Ints, means: Floats, weights: Floats) -> Floats:
    ends = np.square([max(np.sqrt(counts[0]) - _REACH, 0), np.sqrt(counts[-1]) + _REACH])
    near = slice(*np.searchsorted(means, ends))
    means, weights = means[near], weights[near]
    # A node too early for the first count is so for all the others, and likewise a late one.
    first, last = poisson(counts[[0, -1], None], means) * weights
    low = np.argmax(first >= _NEGLIGIBLE * first.max()) if first.any() else 0
    high = np.argmax(last[::-1] >= _NEGLIGIBLE * last.max()) if last.any() else 0
    near = slice(low, len(means) - high)
    chances: Floats = poisson(counts[:, None], means[near]) @ weights[near]
    return chances

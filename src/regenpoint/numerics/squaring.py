"""Repeated squaring of a transition matrix, together with what is earned on the way.

``power[..., i, j]`` is the probability that a span of time leads from i to j, and ``earned[..., i,
r]`` is the reward r that accumulates meanwhile. Over twice the span they are P P and C + P C.
Nothing is subtracted, so the smallest probabilities keep their digits.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from regenpoint.numerics.arrays import Floats


def doubled(power: Floats, earned: Floats) -> tuple[Floats, Floats]:
    return power @ power, earned + power @ earned


def doubled_and_rescaled(
    power: Floats, earned: Floats, leaks: Floats | None = None, floor: float = 1e-305
) -> tuple[Floats, Floats]:
    """Rescales each row to conserve mass. Otherwise rounding would grow with the span.

    A chain that is not closed loses the mass ``earned @ leaks``. Probabilities below ``floor``
    become 0, because subnormal numbers are slow.
    """
    power, earned = doubled(power, earned)
    power[power < floor] = 0
    mass = power.sum(axis=-1, keepdims=True)
    if leaks is not None:
        mass += earned @ leaks[..., None]
        earned /= mass
    power /= mass
    return power, earned


def repeat(
    power: Floats,
    earned: Floats,
    shares: Floats,
    counts: Floats,
    double: Callable[[Floats, Floats], tuple[Floats, Floats]] = doubled,
    progress: Callable[[float], None] = lambda _: None,
) -> tuple[Floats, Floats]:
    """The shares and totals after each row's count of spans, by the binary digits of the count."""
    shares, totals = shares.copy(), np.zeros((len(shares), earned.shape[1]))
    levels = int(np.frexp(counts.max(initial=0))[1])
    for level in range(levels):
        if level:
            power, earned = double(power, earned)
        counts, odd = np.divmod(counts, 2)
        some = np.flatnonzero(odd)
        totals[some] += shares[some] @ earned
        shares[some] = shares[some] @ power
        progress(level / levels)
    return shares, totals

"""The sharpest kinks of a process that starts with no clock, taken out before the inversion.

Its first transition comes at a constant rate r. If a run of fixed durations follows, each jump of
that run becomes a change of slope, r times as large, and each change of slope one of curvature.
All other corners take two such transitions and are smoother. What is taken out is added back
exactly, so any part of them will do.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regenpoint.methods.regenerative.over_time.jumps import (
    anchored_entries,
    atomic_steps,
    ends_fleetingly,
)
from regenpoint.methods.regenerative.over_time.network import Network
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.laplace.delays import Delayed
from regenpoint.numerics.laplace.filon import Complexes

_MOST_KINKS, _MOST_ROUNDS = 100, 20  # from which no later period is added
_MOST_ENTRIES = 64
_STEEPEST = 1e4  # the rate times the horizon: steeper ramps would cost digits
_CELLS_AT_A_TIME = 500_000


@dataclass(frozen=True, eq=False)
class Kinks:
    """A sum of ramps and half parabolas, with the same uses as ``Jumps``."""

    delays: Floats
    changes: Floats  # [delay, column]: of each output's slope, and then of its curvature

    @property
    def microseconds(self) -> float:
        return 0.5 + 0.04 * len(self.delays)

    def transform(self, s: Complexes) -> Complexes:
        parts = [np.exp(-np.outer(some, self.delays)) @ self.changes for some in self._split(s)]
        slopes, bends = np.hsplit(np.concatenate(parts), 2)
        values: Complexes = (slopes + bends / s[:, None]) / s[:, None] ** 2
        return values

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """``[time, output]``, and a bound on its rounding error."""
        slopes, bends = (np.hstack([part, np.abs(part)]) for part in np.hsplit(self.changes, 2))
        since = (np.maximum(some[:, None] - self.delays, 0) for some in self._split(times))
        values, sizes = np.hsplit(np.vstack([x @ slopes + x**2 / 2 @ bends for x in since]), 2)
        return values, 1e-13 * sizes

    def _split(self, points: NDArray[Any]) -> list[NDArray[Any]]:
        return np.array_split(points, 1 + len(points) * len(self.delays) // _CELLS_AT_A_TIME)


def first_kinks(network: Network, first: float, last: float) -> Kinks | None:
    """Those near enough to disturb the times from ``first`` to ``last``, if there are any.

    Raises ``TooManyDelays``.
    """
    root, limit = network.root, 2 * last
    rates = root.sparse_flows[[root.column[network.unfolding.initial]]].toarray()[0, : root.time]
    nodes = anchored_entries(network, root.waiting[rates > 0].tolist())[:_MOST_ENTRIES]
    if not len(nodes) or rates.sum() * last > _STEEPEST or ends_fleetingly(network, last):
        return None
    begun = Delayed.at_once(rates[None, root.column[nodes]], limit)
    kernel, changes = atomic_steps(network, nodes, limit, nested=False)
    kinks = begun @ changes
    for _ in range(_MOST_ROUNDS):
        if not len(begun) or len(kinks) + len(begun) * len(kernel) > _MOST_KINKS:
            break
        begun @= kernel
        kinks += begun @ changes
    near = kinks.delays > first / 2
    return Kinks(kinks.delays[near], kinks.matrices[near, 0]) if near.any() else None

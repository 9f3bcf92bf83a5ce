"""The distribution of a Markov chain's time in a set of states, and of a count of its transitions.

Both come from uniformization, and add only positive terms, so a small chance keeps its digits.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import brentq
from scipy.sparse import csr_array, diags_array

from regenpoint.errors import SolverError
from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.numerics.poisson import poisson, sums_after

_NEGLIGIBLE = 1e-22
_STEP_OVERHEAD = 30_000  # in multiplications
_MOST_NUMBERS = 20_000_000


class OccupationTime:
    """The time D spent in the marked states during (0, T).

    Marked states are uniformized at the rate b and the others at a, so the steps of each kind come
    as Poisson processes M and N in the time spent in that kind of state. D exceeds x if marked time
    x passes before other time T - x does. With V[j, i] the chance that the marked visit after j
    such visits follows i others,

        P(D > x) = Σ P(M(x) = j) V[j, i] P(N(T - x) ≥ i).

    The cost is about (a + b) T steps, each over a band of j as wide as the spread of the visits.
    """

    def __init__(
        self, rates: Any, start: Floats, marked: Bools, horizon: float, meter: WorkMeter
    ) -> None:
        self._horizon, leaving = horizon, rates.sum(axis=1)
        self._speeds = [
            max(leaving[kind].max(initial=0), 1 / horizon) for kind in (marked, ~marked)
        ]
        arrivals = _arrivals(rates, leaving, np.where(marked, *self._speeds))
        meter.require(min(self._speeds) * horizon * (_STEP_OVERHEAD + arrivals.nnz))
        band, first, step, is_marked = start[:, None], 0, 0, marked[:, None]
        rows, columns, chances, stored = [], [], [], 0
        earliest = [_EarliestTimes(speed) for speed in self._speeds]
        while band.size:
            visits = np.arange(first, first + band.shape[1])
            inside = band * is_marked
            rows.append(visits)
            columns.append(step - visits)
            chances.append(inside.sum(axis=0))
            wider = np.zeros((len(band), len(visits) + 1))
            wider[:, :-1] = band - inside
            wider[:, 1:] += inside
            step, visits = step + 1, np.append(visits, visits[-1] + 1)
            times = earliest[0].of(visits) + earliest[1].of(step - visits)
            band, skipped = _trimmed(wider * (times < horizon))
            band, first, stored = arrivals @ band, first + skipped, stored + len(visits)
            meter.spend(arrivals.nnz * len(visits), times.min() / horizon, stored)
        self._visits = csr_array(
            (np.concatenate(chances), (np.concatenate(rows), np.concatenate(columns)))
        )

    def above(self, limit: float) -> float:
        if not 0 <= limit < self._horizon:
            return float(limit < 0)
        means = self._speeds[0] * limit, self._speeds[1] * (self._horizon - limit)
        weights, others = map(_poisson_weights, means, self._visits.shape)
        reached = np.cumsum(others[::-1])[::-1] + special.pdtrc(len(others) - 1, means[1])
        return min(1.0, float(weights @ (self._visits @ reached)))

    def quantile(self, share: float) -> float:
        last = self._horizon * (1 - 1e-15)
        if self.above(0) <= 1 - share:
            return 0.0
        if self.above(last) > 1 - share:
            return self._horizon
        return float(
            brentq(
                lambda x: self.above(x) - (1 - share), 0, last, xtol=1e-300, rtol=1e-13, maxiter=500
            )
        )


class TransitionCount:
    """A count during (0, T), to which the transitions of ``rates[k]`` each add k."""

    def __init__(
        self, rates: Mapping[int, Any], start: Floats, horizon: float, meter: WorkMeter
    ) -> None:
        leaving = sum(part.sum(axis=1) for part in rates.values())
        speed = max(np.max(leaving), 1 / horizon)
        steps = int(speed * horizon + 11 * np.sqrt(speed * horizon)) + 40
        entries = sum(part.nnz for part in rates.values()) + len(start)
        meter.require(steps * (_STEP_OVERHEAD + entries))
        counted = {k: csr_array(part.T / speed) for k, part in rates.items() if k}
        uncounted = _arrivals(rates[0], leaving, np.full(len(start), speed))
        band, first, chances = start[:, None], 0, np.zeros(1)
        for step, weight in enumerate(_poisson_weights(speed * horizon, steps)):
            width = band.shape[1]
            if len(chances) < first + width:
                chances = np.pad(chances, (0, first + width))
            chances[first : first + width] += weight * band.sum(axis=0)
            wider = np.zeros((len(band), width + max(rates)))
            wider[:, :width] = uncounted @ band
            for k, arrivals in counted.items():
                wider[:, k : k + width] += arrivals @ band
            band, skipped = _trimmed(wider)
            first += skipped
            meter.spend(entries * width, step / steps, wider.size)
        self._above = sums_after(chances)

    def above(self, limit: float) -> float:
        if limit < 0:
            return 1.0
        return min(1.0, float(self._above[int(min(limit + 1e-9, len(self._above) - 1))]))

    def quantile(self, share: float) -> float:
        return float(np.argmax(self._above <= 1 - share))


class WorkMeter:
    """Gives up, with ``SolverError``, as soon as the multiplications look to pass a limit."""

    def __init__(self, most: float, report: Callable[[float], None]) -> None:
        self._most, self._report, self._spent = most, report, 0.0

    def require(self, work: float) -> None:
        if work > self._most:
            raise SolverError("the exact distribution would take too long")

    def spend(self, work: float, share_done: float, numbers: int) -> None:
        self._spent += work + _STEP_OVERHEAD
        self._report(min(1.0, share_done))
        if numbers > _MOST_NUMBERS:
            raise SolverError("the exact distribution would take too much memory")
        if self._spent > self._most / 10:
            self.require(self._spent / max(share_done, 1e-9))


class _EarliestTimes:
    """The time before which a Poisson process almost never has a number of events."""

    def __init__(self, speed: float) -> None:
        self._speed, self._times = speed, np.zeros(1)

    def of(self, counts: Any) -> Floats:
        if (most := max(counts[0], counts[-1])) >= len(self._times):
            more = special.gammaincinv(np.arange(len(self._times), 2 * most + 1), _NEGLIGIBLE)
            self._times = np.append(self._times, more / self._speed)
        times: Floats = self._times[counts]
        return times


def _poisson_weights(mean: float, count: int) -> Floats:
    """The first so many Poisson probabilities, with 0 for those that are negligible."""
    reach = 11 * np.sqrt(mean) + 40
    counts = np.arange(max(0, int(mean - reach)), min(count, int(mean + reach)))
    weights = np.zeros(count)
    weights[counts] = poisson(counts, np.array(mean))
    return weights


def _arrivals(rates: Any, leaving: Any, speeds: Floats) -> Any:
    """The transposed matrix of one step of the uniformized chain."""
    return csr_array((diags_array(1 / speeds) @ rates + diags_array(1 - leaving / speeds)).T)


def _trimmed(band: Floats) -> tuple[Floats, int]:
    """Without the negligible columns at its ends, and how many were before it."""
    kept = np.flatnonzero(band.sum(axis=0) > _NEGLIGIBLE)
    return (band[:, kept[0] : kept[-1] + 1], int(kept[0])) if len(kept) else (band[:, :0], 0)

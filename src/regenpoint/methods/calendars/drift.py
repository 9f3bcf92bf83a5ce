"""The long run of calendars that drift: their common period is too long to follow, or endless.

Calendars with a short common period form a group. The groups are stretched slightly, so that they
too have a short one. Their offsets then stay as they start, and the process is solved exactly for
many offsets. In the long run the true offsets are uniform, so the result is the mean. The MTSF
starts from the true timetable, and goes on with the failure rate at each offset in turn.

The error adds up four parts: the quadrature, the stretch, the offsets that a finite common period
skips, and the change of offset while the process still remembers the last.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.answer import EXACT_TOLERANCE, Answer
from regenpoint.methods.calendars.chain import CalendarChain, SlotMatrices
from regenpoint.methods.concurrent.panels import gauss
from regenpoint.methods.method import Task
from regenpoint.model.measures import MTSF, UNAVAILABILITY
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.periods import common_period, rational
from regenpoint.process.calendars import Calendars, calendars_at
from regenpoint.process.timetable import SlotSearch, Timetable, timetable

_MOST_IN_GROUP = _MOST_STRETCHED = 1500  # completions in a common period
_SLOTS_IN_ALL, _TRUE_SLOTS = 12_000, 10_000
_FEWEST_OFFSETS, _MOST_OFFSETS = 8, 64  # of two groups
_LATTICE, _GENERATOR, _REPLICATES = 31, 12, 8  # of more: a Korobov rule, shifted at random
_ELASTICITY = 10  # a bound on the relative change of a measure over that of an interval
_GOAL, _WORST = 1e-3, 1e-2


@dataclass(frozen=True)
class _Group:
    clocks: frozenset[int]
    roots: frozenset[int]
    period: Fraction
    pace: float  # completions in a unit of time

    def joined(self, other: _Group) -> _Group:
        period = common_period([self.period, other.period])
        clocks, roots = self.clocks | other.clocks, self.roots | other.roots
        return _Group(clocks, roots, period, self.pace + other.pace)

    @property
    def completions(self) -> float:
        return self.pace * float(min(self.period, Fraction(10**300)))


def long_run(task: Task, name: str) -> Answer:
    process, values = task.process, task.values
    names = [*process.rewards_by_state, *process.rewards_by_event, MTSF]
    found, errors = np.full((len(names), values.size), np.nan), np.zeros((len(names), values.size))
    occupancy = np.full((values.size, process.size), np.nan)
    for point in range(values.size):
        drift = _Drift(task, point)
        if task.wanted.steady_state:
            found[:-1, point], errors[:-1, point], occupancy[point] = drift.long_run()
        if task.wanted.mtsf:
            found[-1, point], errors[-1, point] = drift.time_to_failure()
    relative = {
        term: float(np.max(error / np.maximum(value, 1e-300), initial=0, where=error > 0))
        for term, value, error in zip(names, found, errors, strict=True)
    }
    if relative[UNAVAILABILITY] > _WORST:
        raise SolverError(f"the mean over the calendars' offsets has an error above {_WORST:.0%}")
    worst = max(relative[UNAVAILABILITY], relative[MTSF])
    shortfall = (
        f"the mean over the calendars' offsets has a relative error of up to {worst:.2g}. See the "
        "error of each measure"
    )
    return Answer(
        name,
        dict(zip(names, found, strict=True)),
        dict(zip(names, errors, strict=True)),
        states=process.size,
        occupancy=occupancy,
        notes=("The long run is the mean over all the offsets through which they drift.",),
        warnings=(shortfall,) if worst > _GOAL else (),
    )


class _Drift:
    """With two groups the offset is one number, in a ``cell`` that the others repeat."""

    def __init__(self, task: Task, point: int) -> None:
        self._task, self._point = task, point
        found = calendars_at(task.process, *task.values.point(point))
        assert found is not None
        self._search, self._durations = SlotSearch(found[0]), found[1]
        self._groups = groups = _groups(*found)
        period, counts = _stretched_period(groups)
        scales = [period / count / g.period for count, g in zip(counts, groups, strict=True)]
        self._stretch = [float(1 / scale - 1) for scale in scales]
        self._cell = float(period) / (counts[0] * counts[1])
        slots = float(period) * sum(group.pace for group in groups)
        size = int(np.clip(_SLOTS_IN_ALL / slots, _FEWEST_OFFSETS, _MOST_OFFSETS))
        self._offsets, self._shares = _offsets(groups, self._cell, size)
        durations = dict(self._durations)
        for group, scale in zip(groups, scales, strict=True):
            durations |= {clock: durations[clock] * scale for clock in group.clocks}
        self._tables = [self._delayed(durations, offsets) for offsets in self._offsets]

    def _delayed(self, durations: Mapping[int, Fraction], offsets: Floats) -> Timetable:
        pairs = zip(self._groups[1:], offsets, strict=True)
        delays = {root: rational(offset) for group, offset in pairs for root in group.roots}
        table = timetable(self._search, durations, 8 * _MOST_STRETCHED, delays=delays)
        if table.repeats_from is None:
            raise SolverError("the calendars do not repeat, even if their periods are rounded")
        return table

    def long_run(self) -> tuple[Floats, Floats, Floats]:
        """The terms, their errors, and the share of time in each state."""
        matrices = SlotMatrices(self._task, self._point, until_failure=False)
        chains = [CalendarChain(table, matrices) for table in self._tables]
        solved = zip(*(chain.long_run() for chain in chains), strict=True)
        occupancy, frequency, rounding = map(np.array, solved)
        terms = np.transpose(list(self._task.process.terms(occupancy, frequency).values()))
        mean, error = self._mean(terms, chains[len(chains) // 2].relaxation_time())
        return mean, error + mean * rounding.max(), self._shares @ occupancy

    def time_to_failure(self) -> tuple[float, float]:
        matrices = SlotMatrices(self._task, self._point, until_failure=True)
        chains = [CalendarChain(table, matrices) for table in self._tables]
        times = np.array([chain.time_to_failure()[0] for chain in chains])
        table = timetable(self._search, self._durations, _TRUE_SLOTS, 30 * float(times.max()))
        start = CalendarChain(replace(table, repeats_from=None), matrices).lead_in
        lived, surviving = float(start.occupancy.sum()), float(start.shares[0, :-1].sum())
        if surviving and np.isinf(times).any():
            if not np.isinf(times).all():
                raise SolverError("the system can fail at some offsets of its calendars alone")
            return np.inf, 0.0
        if not surviving:
            return lived, EXACT_TOLERANCE * lived
        # The eigenvalues of the sink and of the slow decay into it are no part of the memory.
        memory = chains[len(chains) // 2].relaxation_time(skipped=2)
        rate, rate_error = (float(part[0]) for part in self._mean(1 / times[:, None], memory))
        if len(self._groups) == 2:
            rest, doubt = self._time_while_drifting(1 / times, table.end)
        else:
            rest = 1 / rate
            doubt = float(np.abs(times - rest).max())
        longest = max(map(float, self._durations.values()))
        doubt += rest * rate_error / rate + min(3 * (memory + longest), float(times.max()))
        return lived + surviving * rest, surviving * doubt + EXACT_TOLERANCE * lived

    def _time_while_drifting(self, rates: Floats, now: float) -> tuple[float, float]:
        """The mean time to failure from now, at a rate that follows the offset, and its error."""
        speed, cell = self._stretch[1], self._cell
        if not speed:
            raise SolverError("the calendars keep their offset")
        count = 20 * len(rates)
        # The steps start short, in case failure comes long before the offset has moved far.
        edges = np.linspace(0, cell / abs(speed), count + 1)
        edges = np.union1d(edges, np.minimum(np.linspace(0, 30, count) / rates.min(), edges[-1]))
        offsets = speed * (now + (edges[1:] + edges[:-1]) / 2) % cell
        means = []
        for part in (slice(None), slice(0, None, 2), slice(1, None, 2)):
            rate = np.interp(offsets, self._offsets[part, 0], rates[part])
            hazard = rate * np.diff(edges)
            lived = np.exp(hazard - np.cumsum(hazard)) * -np.expm1(-hazard) / rate
            means.append(float(lived.sum() / -np.expm1(-hazard.sum())))
        return means[0], max(abs(mean - means[0]) for mean in means)

    def _mean(self, values: Floats, memory: float) -> tuple[Floats, Floats]:
        """The mean of ``[offset, column]`` over the offsets, and its error."""
        mean, stretch = self._shares @ values, max(map(abs, self._stretch))
        if len(self._groups) == 2:
            error = np.abs(gauss(len(values))[2][-3:] @ values).sum(axis=0)  # the last terms
        else:
            replicates = values.reshape(_REPLICATES, -1, values.shape[1]).mean(axis=1)
            error = 4 * replicates.std(axis=0, ddof=1) / np.sqrt(_REPLICATES)
        steps = (a.period * b.period / a.joined(b).period for a, b in combinations(self._groups, 2))
        cell = self._cell if len(self._groups) == 2 else min(float(g.period) for g in self._groups)
        uneven = min(1.0, (2 * float(max(steps)) + stretch * memory) / cell)
        error += uneven * np.ptp(values, axis=0)
        return mean, error + (_ELASTICITY * stretch + EXACT_TOLERANCE) * mean


def _groups(calendars: Calendars, durations: Mapping[int, Fraction]) -> list[_Group]:
    """The one with the longest period comes first."""
    groups = []
    for cycle in calendars.cycles:
        period = cycle.period(durations)
        pace = len(cycle.clocks) / float(period)
        groups.append(_Group(frozenset(cycle.clocks), frozenset(cycle.roots), period, pace))
    while len(groups) > 1:
        first, second = min(combinations(groups, 2), key=lambda p: p[0].joined(p[1]).completions)
        if first.joined(second).completions > _MOST_IN_GROUP:
            break
        groups = [*(g for g in groups if g not in (first, second)), first.joined(second)]
    if len(groups) < 2 or any(a.roots & b.roots for a, b in combinations(groups, 2)):
        raise SolverError("the calendars do not drift apart freely")
    return sorted(groups, key=lambda group: -group.period)


def _stretched_period(groups: list[_Group]) -> tuple[Fraction, list[int]]:
    """The short common period that needs the least stretch, and how many of each it holds."""
    longest, pace = groups[0].period, sum(group.pace for group in groups)
    most = _MOST_STRETCHED if len(groups) == 2 else _SLOTS_IN_ALL / _LATTICE / 4
    multiples = np.arange(1, max(int(most / (pace * longest)), 1) + 1)
    counts = multiples[:, None] * [float(longest / group.period) for group in groups]
    stretch = np.abs(np.round(counts) / counts - 1).max(axis=1)
    best = int(np.argmax(stretch <= stretch.min() * (1 + 1e-3) + 1e-15))
    return longest * int(multiples[best]), [round(count) for count in counts[best].tolist()]


def _offsets(groups: list[_Group], cell: float, size: int) -> tuple[Floats, Floats]:
    """``[sample, group after the first]``, and the weights: ``size`` is for two groups."""
    if len(groups) == 2:
        nodes, weights, _ = gauss(size)
        return nodes[:, None] * cell, weights
    rule = np.outer(range(_LATTICE), [pow(_GENERATOR, k, _LATTICE) for k in range(len(groups) - 1)])
    shifts = np.random.default_rng(0).random((_REPLICATES, 1, len(groups) - 1))
    shares = np.concatenate((rule / _LATTICE + shifts) % 1)
    periods = [float(group.period) for group in groups[1:]]
    return shares * periods, np.full(len(shares), 1 / len(shares))

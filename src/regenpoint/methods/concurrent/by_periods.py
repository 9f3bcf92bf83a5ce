"""Results over time from the periods of timers, which follow one another.

Periods that begin at exact instants are followed one by one or, under a calendar, by the powers of
one matrix. If a period can also end at a random age, the next begins with a density in time, which
solves a renewal equation. Nothing is inverted, so a jump costs no accuracy.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from functools import cache
from math import ceil

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.concurrent.panels import polynomials
from regenpoint.methods.concurrent.refinement import Level
from regenpoint.methods.concurrent.renewal import ROUNDING, renewal_outputs
from regenpoint.methods.concurrent.scheme import Scheme
from regenpoint.methods.concurrent.timers import TimerPeriod, in_cell, timer_periods
from regenpoint.methods.concurrent.transform import CHANCE, FIRST_TOTAL
from regenpoint.methods.concurrent.work import WorkBudget
from regenpoint.model.measures import FAILURE_FREQUENCY, UNAVAILABILITY
from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.numerics.laplace.corners import common_step
from regenpoint.numerics.laplace.delays import SAME_INSTANT
from regenpoint.numerics.squaring import repeat
from regenpoint.process.process import NO_CLOCK

_NEGLIGIBLE = 1e-18
_CELLS, _MOST_CELLS = 100, 3000  # up to a horizon: for each degree of the polynomials, and at most
_SPAN = 8  # of the times that share cells: the last over the first


def by_periods(
    scheme: Scheme,
    timers: frozenset[int],
    times: Floats,
    states: bool,
    level: Level,
    budget: WorkBudget,
) -> tuple[Floats, Floats]:
    """``[time, column]`` as in a ``Transform``: the values, and the error within this level."""
    rewards, summed = _rewards(scheme, states)
    periods, size = timer_periods(scheme, timers, rewards, level, budget)
    first = periods[0]
    # A time that is at a jump but for rounding is put just after it.
    nudge = 2 * SAME_INSTANT * (times + first.length)
    if len(periods) == 1 and not first.scattered and first.onward.keys() == {first.length}:
        whole, ages = np.divmod(times + nudge, first.length)
        start = np.tile(np.eye(1, size), (len(times), 1))
        begun, totals = repeat(first.onward[first.length], first.earned(summed), start, whole)
        values, errors = first.at(begun, ages, nudge, summed)
        return values + totals, errors + 1e-15 * (whole[:, None] + 1e3) * np.abs(values + totals)
    values, errors = np.zeros((2, len(times), len(summed)))
    horizon = float((times + nudge).max())
    for instant, period, begun in _exact_starts(periods, np.eye(1, size)[0], horizon, budget):
        ages = times + nudge - instant
        values[ages >= period.length] += begun @ period.earned(summed)
        if len(now := np.flatnonzero((ages >= 0) & (ages < period.length))):
            budget.spend(numbers=len(now) * period.moments[0].size, calls=40 * len(summed))
            own = period.at(np.tile(begun, (len(now), 1)), ages[now], nudge[now], summed)
            values[now] += own[0]
            errors[now] += own[1]
    waiting = np.full(len(times), any(period.scattered for period in periods))
    while waiting.any():
        group = waiting & (times >= times[waiting].max() / _SPAN)
        width = _cell_width(scheme, periods, float(times[group].max()), level.order)
        own = _after_random_ends(periods, times[group], summed, width, level.order, budget)
        values[group] += own[0]
        errors[group] += own[1]
        waiting &= ~group
    return values, errors + 1e-12 * np.abs(values)


def _exact_starts(
    periods: list[TimerPeriod], start: Floats, horizon: float, budget: WorkBudget
) -> Iterator[tuple[float, TimerPeriod, Floats]]:
    """Each instant at which a period can begin, with the chance of each of its starts."""
    queue, pending = [0.0], {0.0: start}
    while queue:
        instant = heapq.heappop(queue)
        chances = pending.pop(instant)
        while queue and queue[0] - instant <= SAME_INSTANT * instant:
            chances = chances + pending.pop(heapq.heappop(queue))
        for period in periods:
            if np.abs(begun := chances[period.starts]).sum() > _NEGLIGIBLE:
                budget.spend(numbers=period.moments.size + len(begun) * len(start), calls=30)
                yield instant, period, begun
                for age, onward in period.onward.items():
                    if (later := instant + age) <= horizon:
                        if later not in pending:
                            heapq.heappush(queue, later)
                        pending[later] = pending.get(later, 0.0) + begun @ onward


def _cell_width(scheme: Scheme, periods: list[TimerPeriod], horizon: float, order: int) -> float:
    """If it can, it divides every corner of a law, or at least the ages at which periods end."""
    ends = [age for period in periods for age in period.onward] or [periods[0].length]
    corners = [float(kink) for law in scheme.running_laws for kink in law.kinks]
    shortest = min(max(ends) / 8, *(law.mean for law in scheme.running_laws if law.mean))
    wanted = max(4 * shortest, horizon / _CELLS) / order
    for durations in (ends + corners, ends, [max(ends)]):
        step = common_step(durations, 1e-12 * max(durations))
        if horizon < _MOST_CELLS * step:
            return max(ends) / round(max(ends) / step) / ceil(step / wanted)
    raise SolverError("the horizon spans too many periods of the timers")


def _after_random_ends(
    periods: list[TimerPeriod],
    times: Floats,
    summed: Bools,
    width: float,
    order: int,
    budget: WorkBudget,
) -> tuple[Floats, Floats]:
    """The values and errors that come from the paths on which a period has ended at random."""
    targets = sorted({start for period in periods for start in period.scattered})
    cells, size = int(times.max() / width) + 1, periods[-1].starts.stop
    shape = cells, 2 * order, 1 + len(targets), len(targets) + len(summed)
    budget.spend(numbers=float(np.prod(shape)), calls=300 * len(periods))
    kernel, tables = np.zeros(shape), {}
    for period in periods:
        flows = (period.scattered.get(start, 0 * period.moments[:, 0]) for start in targets)
        tables[period] = np.hstack([np.stack(list(flows), axis=1), period.moments])
    to_cells = cache(lambda period, delay: period.to_cells(width, delay, cells, 2 * order))
    for row, start in enumerate([0, *targets]):
        begins = _exact_starts(periods, np.eye(1, size, start)[0], (cells - 1e-6) * width, budget)
        for instant, period, begun in begins:
            whole, delay = divmod(round(instant / width, 8), 1)
            later, own = kernel[int(whole) :, :, row], np.tensordot(begun, tables[period], 1)
            budget.spend(numbers=4.0 * order * own.size, calls=100)
            moments = (to_cells(period, delay) @ own.T).reshape(-1, *later.shape[1:])
            later[: len(moments)] += moments[: len(later)]
            for age, step in period.steps.items():
                cell, offset = divmod(round(delay + age / width, 8), 1)
                masses = polynomials(np.array([offset]), 2 * order).T * (begun @ step)
                later[int(cell) : int(cell) + 1, :, len(targets) :] += masses
    source = kernel[:, :order, 0, : len(targets)] * (2 * np.arange(order)[:, None] + 1) / width
    series = renewal_outputs(source, kernel[:, :, 1:], budget)
    # These paths give continuous curves, and at an edge the earlier cell is the smoother one.
    cell = np.maximum(np.ceil(times / width - 1e-8).astype(int) - 1, 0)
    offsets, widths = times - cell * width, np.full(len(times), width)
    values, errors = np.zeros((2, len(times), len(summed)))
    for column, own in enumerate(np.moveaxis(series, 2, 0)):
        values[:, column], errors[:, column] = in_cell(own[cell], offsets, widths, summed[column])
        values[:, column] += summed[column] * width * (np.cumsum(own[:, 0]) - own[:, 0])[cell]
    noise = ROUNDING * np.abs(series[:, 0]).max(axis=0)
    return values, errors + noise * np.where(summed, times[:, None], 1)


def _rewards(scheme: Scheme, states: bool) -> tuple[Floats, Bools]:
    """``[clock, state, column]`` for a completion or, last, for a unit of time; and which columns
    are sums since time 0."""
    process = scheme.process
    shape = len(process.clocks) + 1, process.size
    columns = []
    for reward in process.rewards_by_state.values():
        columns.append(np.zeros(shape))
        columns[-1][NO_CLOCK] = reward
    for reward in process.rewards_by_event.values():
        columns.append(np.zeros(shape))
        places = process.event_clock[process.event], process.source
        np.add.at(columns[-1], places, (scheme.weights * reward)[process.event])
    terms = dict(zip([*process.rewards_by_state, *process.rewards_by_event], columns, strict=True))
    if scheme.graph.until_failure:
        return np.dstack([np.zeros(shape), terms[FAILURE_FREQUENCY]]), np.arange(2) == CHANCE
    each_state = np.zeros((*shape, process.size * states))
    each_state[NO_CLOCK] = np.eye(*each_state.shape[1:])
    rewards = np.dstack([np.zeros(shape), terms[UNAVAILABILITY], *columns, each_state])
    return rewards, np.isin(range(rewards.shape[2]), FIRST_TOTAL + np.arange(len(columns)))

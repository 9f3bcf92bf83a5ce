"""Results over time under a *calendar*: a fixed time that runs in every state, from time 0.

The calendar's age is then the time since the period began, so nothing has to be inverted. One
elimination gives the visits within a period from each way to begin it. They give the matrix that
leads from one beginning to the next, whose powers reach any period, and the density of each result
over the calendar's age, as polynomials on its grid. The cost hardly depends on the horizon.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from regenpoint.methods.concurrent.ages import AgeGrid, Level
from regenpoint.methods.concurrent.blocks import BlockChain
from regenpoint.methods.concurrent.effort import Effort
from regenpoint.methods.concurrent.embedding import Embedding
from regenpoint.methods.concurrent.layout import SINK
from regenpoint.methods.concurrent.panels import gauss, nodes_in
from regenpoint.methods.concurrent.scheme import Scheme
from regenpoint.methods.concurrent.transform import ALARM, CHANCE, FIRST_TOTAL
from regenpoint.model.measures import FAILURE_FREQUENCY, UNAVAILABILITY
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.laplace.delays import SAME_INSTANT
from regenpoint.numerics.squaring import repeat
from regenpoint.process.process import NO_CLOCK


def calendar_of(scheme: Scheme) -> int | None:
    """The model's calendar, if it has just one. A tie could begin a period twice in one instant."""
    regions = list(scheme.drifts)
    exits = [e for region in regions for out in region.exits.values() for e in out]
    found = [
        clock
        for clock, law in enumerate(scheme.laws)
        if len(law.atoms) == 1
        and not law.parts
        and all(clock in region.running for region in regions)
        and all(clock in e.kept or e.clock == clock or e.target == SINK for e in exits)
    ]
    return found[0] if len(found) == 1 and not scheme.has_tie else None


def by_periods(
    scheme: Scheme, calendar: int, times: Floats, states: bool, level: Level, effort: Effort
) -> tuple[Floats, Floats]:
    """``[time, column]`` as in a ``Transform``: the values, and the error within this level."""
    setting = replace(scheme.setting(level, effort), calendar=calendar)
    embedding, grid = Embedding(scheme.layout, scheme.drifts, setting), setting.grid(calendar)
    beginnings = [n for n, node in enumerate(embedding.nodes) if calendar not in dict(node.ages)]
    visits, onward = BlockChain(embedding.nodes, effort).one_period(beginnings)
    rewards, summed = _rewards(scheme, states)
    moments = np.zeros((len(onward), len(summed), grid.size))
    period, steps = grid.law.end, dict[float, Floats]()
    for number, share in visits.items():
        for age, table in embedding.by_age(number, calendar, rewards):
            earned = (share @ table).swapaxes(0, 1)
            if age is None:
                moments += earned
            else:
                steps[age] = steps.get(age, 0.0) + earned[..., 0]

    # A time that is at a jump but for rounding is put just after it.
    nudge = 2 * SAME_INSTANT * (times + period)
    whole, ages = np.divmod(times + nudge, period)
    begun, values = _after(whole, onward, (moments.sum(axis=2) + sum(steps.values())) * summed)
    errors, cell = np.zeros_like(values), grid.cell_of(ages)
    for column, is_summed in enumerate(summed):
        own = (begun @ moments[:, column]).reshape(len(times), -1, grid.order)
        last = own[range(len(times)), cell]
        within, errors[:, column] = _in_cell(grid, last, cell, ages - nudge, is_summed)
        earlier = np.arange(own.shape[1]) < cell[:, None]
        values[:, column] += within + is_summed * (own.sum(axis=2) * earlier).sum(axis=1)
    for age, step in steps.items():
        values += (begun @ step) * (age <= ages)[:, None]
        if np.abs(grid.edges - age).min() > SAME_INSTANT * period:  # a jump inside a cell
            errors[cell == grid.cell_of(np.array(age)), ALARM] = 1
    return values, errors + 1e-15 * (whole[:, None] + 1e3) * np.abs(values)


def _rewards(scheme: Scheme, states: bool) -> tuple[Floats, Bools]:
    """``[clock, state, column]`` for a completion or, last, for a unit of time; and which columns
    are sums since time 0."""
    process = scheme.layout.process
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
    if scheme.layout.until_failure:
        return np.dstack([np.zeros(shape), terms[FAILURE_FREQUENCY]]), np.arange(2) == CHANCE
    each_state = np.zeros((*shape, process.size * states))
    each_state[NO_CLOCK] = np.eye(*each_state.shape[1:])
    rewards = np.dstack([np.zeros(shape), terms[UNAVAILABILITY], *columns, each_state])
    return rewards, np.isin(range(rewards.shape[2]), FIRST_TOTAL + np.arange(len(columns)))


def _after(periods: Floats, onward: Floats, earned: Floats) -> tuple[Floats, Floats]:
    """How the next period begins after so many, and what they have earned, by repeated squaring."""
    counts, which = np.unique(periods, return_inverse=True)
    begun = np.tile(np.eye(1, len(onward)), (len(counts), 1))
    begun, totals = repeat(onward, earned, begun, counts)
    return begun[which], totals[which]


def _in_cell(
    grid: AgeGrid, moments: Floats, cell: Ints, ages: Floats, summed: bool
) -> tuple[Floats, Floats]:
    """A density at each age, or its integral from the cell's edge, and the last term's size."""
    ages = np.maximum(ages, grid.edges[cell])
    _, weights, to_series = gauss(grid.order)
    width = np.diff(grid.edges)[cell]
    series = (moments / weights / width[:, None]) @ to_series.T
    if not summed:
        return (series * grid.polynomials(cell, ages)).sum(axis=1), np.abs(series[:, -1])
    points, shares = nodes_in(grid.edges[cell], ages, grid.order)
    integrals = (shares[:, None] @ grid.polynomials(cell[:, None], points))[:, 0]
    return (series * integrals).sum(axis=1), np.abs(series[:, -1]) * shares.sum(axis=1) / grid.order

"""Timers: fixed times that can end at an instant known from time 0, and so put jumps in curves.

While a timer runs, its age is the time since its period began. So the results of a period are
functions of that age, and need no inversion. Where no timer runs, an idle one is added.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array

from regenpoint.methods.concurrent.age_grid import AgeGrid
from regenpoint.methods.concurrent.block_elimination import BlockChain
from regenpoint.methods.concurrent.embedding import Embedding
from regenpoint.methods.concurrent.panels import cut, gauss, nodes_in, polynomials
from regenpoint.methods.concurrent.refinement import Level
from regenpoint.methods.concurrent.scheme import Scheme
from regenpoint.methods.concurrent.transform import JUMP
from regenpoint.methods.concurrent.work import WorkBudget
from regenpoint.model.expressions import ONE
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.laplace.delays import SAME_INSTANT
from regenpoint.process.process import Event
from regenpoint.process.stopping import with_events


def with_timers(scheme: Scheme) -> tuple[Scheme, frozenset[int]] | None:
    """The scheme with just one timer running in every state, and the timers. ``None`` if none."""
    regions, laws = list(scheme.chains), scheme.laws
    runs = {
        clock: {region for region in regions if clock in region.running}
        for clock in scheme.periodicity.nearly_fixed_ends(scheme.graph.initial)
        if len(laws[clock].atoms) == 1
        and not laws[clock].parts
        and not any(clock in region.frozen for region in regions)
    }
    timers: list[int] = []
    for clock in sorted(runs, key=lambda c: (-len(runs[c]), -laws[c].end)):
        timers += [clock] if all(runs[clock].isdisjoint(runs[other]) for other in timers) else []
    if not timers or sum(len(runs[clock]) for clock in timers) == len(regions):
        return (scheme, frozenset(timers)) if timers else None
    process, longest = scheme.process, max(timers, key=lambda clock: laws[clock].end)
    idle = len(process.clocks)
    lacks = np.array([set(timers).isdisjoint(own.running) for own in process.clock_sets])
    states = np.flatnonzero(lacks[process.clock_set])
    filled = replace(
        with_events(process, (Event(ONE, idle),)),
        clocks=(*process.clocks, process.clocks[longest]),
        clock_sets=tuple(
            replace(own, running=(*own.running, idle)) if lack else own
            for own, lack in zip(process.clock_sets, lacks, strict=True)
        ),
        offsets=process.offsets + np.searchsorted(states, np.arange(process.size + 1)),
        target=np.insert(process.target, process.offsets[states + 1], states),
        event=np.insert(
            process.event.astype(int), process.offsets[states + 1], len(process.events)
        ),
    )
    distributions = (*scheme.distributions, scheme.distributions[longest])
    wider = Scheme(filled, np.append(scheme.weights, 1), distributions, scheme.graph.until_failure)
    return wider, frozenset([*timers, idle])


@dataclass(eq=False)
class TimerPeriod:
    """What follows each start of one timer, by its age. The ``starts`` are among those of all.

    A function of age is held as its moments against the grid's basis, and as steps at exact ages.
    ``onward`` leads to the next start at an exact age, and ``scattered`` to a start at any age.
    """

    grid: AgeGrid
    starts: slice
    moments: Floats  # [start, column, grid node]
    steps: dict[float, Floats] = field(default_factory=dict)  # [start, column]
    onward: dict[float, Floats] = field(default_factory=dict)  # [start, next start]
    scattered: dict[int, Floats] = field(default_factory=dict)  # by next start: [start, grid node]

    @property
    def length(self) -> float:
        return self.grid.law.end

    def earned(self, summed: Bools) -> Floats:
        """``[start, column]``: the totals of the whole period."""
        return np.asarray((self.moments.sum(axis=2) + sum(self.steps.values())) * summed)

    def at(
        self, begun: Floats, ages: Floats, nudge: Floats, summed: Bools
    ) -> tuple[Floats, Floats]:
        """``[row, column]``: the values and errors at an age, for each mixture of the starts."""
        grid, cell = self.grid, self.grid.cell_of(ages)
        _, weights, to_series = gauss(grid.order)
        low, width = grid.edges[cell], np.diff(grid.edges)[cell]
        values, errors = np.zeros((2, len(ages), len(summed)))
        for column, is_summed in enumerate(summed):
            own = (begun @ self.moments[:, column]).reshape(len(ages), -1, grid.order)
            series = (own[range(len(ages)), cell] / weights / width[:, None]) @ to_series.T
            within, errors[:, column] = in_cell(series, ages - nudge - low, width, is_summed)
            earlier = np.arange(own.shape[1]) < cell[:, None]
            values[:, column] = within + is_summed * (own.sum(axis=2) * earlier).sum(axis=1)
        for age, step in self.steps.items():
            values += (begun @ step) * (age <= ages)[:, None]
            if np.abs(grid.edges - age).min() > SAME_INSTANT * self.length:  # a jump inside a cell
                errors[cell == grid.cell_of(np.array(age)), JUMP] = 1
        return values, errors

    def to_cells(self, width: float, delay: float, most: int, count: int) -> csr_array:
        """From moments on the grid to so many Legendre moments in each of some equal cells.

        The period begins ``delay`` of the way through the first of them.
        """
        grid, cells = self.grid, min(int(self.length / width) + 2, most)
        edges = width * (np.arange(cells + 1) - delay)
        _, cell, low, high = cut(grid.edges[:-1], grid.edges[1:], edges)
        ages, weights = nodes_in(low, high, count)
        table = polynomials(ages / width + delay - cell[:, None], count) * weights[..., None]
        rows = np.broadcast_to(cell[:, None, None] * count + np.arange(count), table.shape)
        places = rows.ravel(), np.repeat(np.arange(ages.size), count)
        gather = csr_array((table.ravel(), places), shape=(cells * count, ages.size))
        sizes = np.outer(np.diff(grid.edges), gauss(grid.order)[1]).ravel()
        return csr_array(gather @ grid.interpolation(ages.ravel()) * (1 / sizes))


def timer_periods(
    scheme: Scheme, timers: frozenset[int], rewards: Floats, level: Level, budget: WorkBudget
) -> tuple[list[TimerPeriod], int]:
    """The periods, and how many starts they have. The first start is that of time 0.

    ``rewards`` is ``[clock, state, column]``, for a completion or, last, for a unit of time.
    """
    discretization = scheme.discretization(level, budget, timers)
    embedding = Embedding(scheme.graph, scheme.chains, discretization)
    chain, members = BlockChain(embedding.nodes, budget), dict[int, list[int]]()
    for number, node in enumerate(embedding.nodes):
        if chain.used[number].any():
            members.setdefault(min(timers.intersection(node.region.running)), []).append(number)
    fresh = {
        timer: [n for n in own if timer not in dict(embedding.nodes[n].ages)]
        for timer, own in members.items()
    }
    places: dict[int, Ints] = {}
    size = 0
    for number in (n for own in fresh.values() for n in own):
        places[number] = size + np.arange(chain.used[number].sum())
        size += len(places[number])
    periods = []
    for timer, own in fresh.items():
        grid, first, last = discretization.grid(timer), places[own[0]][0], places[own[-1]][-1] + 1
        moments = np.zeros((last - first, rewards.shape[2], grid.size))
        period = TimerPeriod(grid, slice(first, last), moments)
        for number, share in chain.one_period(members[timer], own).items():
            for age, table in embedding.by_age(number, timer, rewards):
                earned = (share @ table).swapaxes(0, 1)
                if age is None:
                    moments += earned
                else:
                    period.steps[age] = period.steps.get(age, 0.0) + earned[..., 0]
            for age, target, block in embedding.nodes[number].endings:
                if target not in places:
                    continue
                flows = np.tensordot(share, block[:, chain.used[target]], 1)
                if age is not None:
                    onward = period.onward.setdefault(age, np.zeros((len(share), size)))
                    onward[:, places[target]] += flows[..., 0]
                    continue
                for start, flow in zip(places[target].tolist(), flows.swapaxes(0, 1), strict=True):
                    period.scattered[start] = period.scattered.get(start, 0.0) + flow
        periods.append(period)
    return periods, size


def in_cell(series: Floats, offsets: Floats, width: Floats, summed: bool) -> tuple[Floats, Floats]:
    """Each Legendre series at its offset, or its integral up to there, and the last term's size."""
    offsets, order = np.maximum(offsets, 0), series.shape[1]
    if not summed:
        return (series * polynomials(offsets / width, order)).sum(axis=1), np.abs(series[:, -1])
    points, shares = nodes_in(0 * offsets, offsets, order)
    integrals = (shares[:, None] @ polynomials(points / width[:, None], order))[:, 0]
    return (series * integrals).sum(axis=1), np.abs(series[:, -1]) * offsets / order

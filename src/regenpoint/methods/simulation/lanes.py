"""Sets of lanes that are lengthened round by round.

How far each lane goes depends only on the seed and on earlier rounds, and tallies are added in the
order of the lanes, so no result depends on the workers. Work is done by generators that yield
between passes over the lanes, so that a caller can take turns among them, or stop.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from regenpoint.methods.simulation.bench import Bench
from regenpoint.methods.simulation.engine import NO_TIMES, NOWHERE, Engine, Order, Tally
from regenpoint.methods.simulation.intervals import LANES
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.process.process import DEGRADED

Work: TypeAlias = Iterator[None]

ENDLESS = 2**62
LEAST_STEPS = 1024  # of a lane, before its interval is believed
_MOST_STEPS = 2**19  # of a lane in one pass, so that Ctrl-C and the progress bar stay prompt
_LEVELS_TO_DOUBLE = 4
_CHEAP = 2**22  # steps


@dataclass
class Session:
    """One model at one point, with its seed, its workers and its budget."""

    engine: Engine
    bench: Bench
    seed: int
    precision: float
    budget: int
    on_progress: Callable[[], None]
    steps: int = 0
    events: int = 0
    ties: int = 0
    series: dict[tuple[int, ...], Series] = field(default_factory=dict)

    def order(
        self,
        *,
        anchor: int = NOWHERE,
        stops: Ints | None = None,
        times: Floats = NO_TIMES,
        repeats: bool = False,
    ) -> Order:
        """An order that has yet to be given its cycles and steps."""
        if stops is None:
            stops = np.zeros_like(self.engine.outlook.status)
        return Order(ENDLESS, 0, int(anchor), stops.astype(np.int8), times, repeats)


class Totals:
    """Tallies added up. ``outcome`` sorts the slots that stop a cycle into a few kinds."""

    def __init__(self, engine: Engine, cells: int = 1, outcome: Ints | None = None) -> None:
        self._status, self._outcome = engine.outlook.status, outcome
        self.sums = np.zeros((LANES, cells, 1 + len(engine.terms) + len(engine.causes)))
        self.outcomes = np.zeros((LANES, 0 if outcome is None else int(outcome.max()) + 1))
        self.dwell, self.fresh = np.zeros(len(self._status)), np.zeros(len(self._status))
        self.failed, self.unavailable = np.zeros(cells), np.zeros(cells)
        self.draws = np.zeros(len(engine.laws))
        self.present: Floats | None = None  # [cell, slot], filled in if it is set

    def add(self, lane: int, tally: Tally) -> None:
        self.sums[lane] += tally.sums
        self.failed += tally.failed
        self.draws += tally.draws
        tally.dwell.add_to(self.dwell)
        tally.fresh.add_to(self.fresh)
        if self._outcome is not None:
            np.add.at(self.outcomes[lane], self._outcome[tally.stopped.where], tally.stopped.value)
        if len(tally.present.where):
            cell, slot = np.divmod(tally.present.where, len(self._status))
            np.add.at(self.unavailable, cell, tally.present.value * (self._status[slot] > DEGRADED))
            if self.present is not None:
                tally.present.add_to(self.present)


class Lanes:
    """``purpose`` sets these lanes' random numbers apart from all others of the same seed."""

    def __init__(self, session: Session, purpose: tuple[int, ...], start: int) -> None:
        self.session = session
        sequence = np.random.SeedSequence(session.seed, spawn_key=purpose)
        self.keys = sequence.generate_state(LANES, np.uint64).view(np.int64).tolist()
        self.lanes = [session.engine.new_lane(key, start) for key in self.keys]
        self.steps = 0
        self._open_steps = np.zeros(LANES)  # in passes that ended no cycle, since one did

    @property
    def cut_short(self) -> bool:
        """Whether cycles that never ended make up a good part of the work."""
        return bool(self._open_steps.sum() > 0.1 * self.steps)

    def attempt(self, order: Order, steps: int, totals: Totals | None = None) -> list[int]:
        """One pass of at most this many steps. Returns the lanes that are not done."""
        return self._pass(range(LANES), [order] * LANES, steps, totals)

    def all_return_to(self, anchor: int, steps: int) -> bool:
        """Whether every lane enters this slot afresh twice more, within this many steps."""
        order = self.session.order(anchor=anchor)
        orders = [order._replace(cycles=lane.cycles + 2) for lane in self.lanes]
        self._pass(range(LANES), orders, steps, None)
        return all(a.cycles == b.cycles for a, b in zip(self.lanes, orders, strict=True))

    def complete(self, orders: Sequence[Order], totals: Totals) -> Work:
        """Pass after pass, until each lane has carried out its order."""
        pending = list(range(LANES))
        while True:
            steps = min(max(4 * self.steps // LANES, 4 * LEAST_STEPS), _MOST_STEPS)
            if not (pending := self._pass(pending, orders, steps, totals)):
                return
            yield

    def _pass(
        self, which: Sequence[int], orders: Sequence[Order], steps: int, totals: Totals | None
    ) -> list[int]:
        session = self.session
        steps = max(0, min(steps, -((session.steps - session.budget) // len(which))))
        tasks = [(self.lanes[index], orders[index]._replace(steps=steps)) for index in which]
        pending = []
        for index, tally in zip(which, session.bench.run(session.engine, tasks), strict=True):
            ended = tally.done or tally.lane.cycles > self.lanes[index].cycles
            self._open_steps[index] = 0 if ended else self._open_steps[index] + tally.steps
            self.lanes[index] = tally.lane
            if totals is not None:
                totals.add(index, tally)
            if not tally.done:
                pending.append(index)
            self.steps += tally.steps
            session.steps += tally.steps
            session.events += tally.events
            session.ties += tally.ties
            session.on_progress()
        return pending


class Series(ABC):
    """Lanes whose length is 2^(level/4). Nearby points mostly stop at the same level."""

    def __init__(self, lanes: Lanes, name: tuple[int, ...]) -> None:
        self.lanes, self.level = lanes, 0
        lanes.session.series[name] = self

    @property
    @abstractmethod
    def totals(self) -> Totals:
        """A round under way is cut at events, which biases it. It counts only for want of more."""

    @abstractmethod
    def reach(self, level: int) -> Work: ...

    def grow(self, shortfall: float) -> Work:
        """Lengthen the lanes towards an interval that is narrower by this factor."""
        session = self.lanes.session
        wanted = math.ceil(2 * _LEVELS_TO_DOUBLE * math.log2(min(1.02 * shortfall, 1e3)))
        if self.lanes.steps > session.budget / 8:
            level = self.level + 1
        elif self.lanes.steps > _CHEAP:
            level = self.level + min(wanted, _LEVELS_TO_DOUBLE)
        else:
            level = _whole_doubling(self.level + min(wanted, 2 * _LEVELS_TO_DOUBLE))
        yield from self.reach(level)
        yield


class Cycles(Series):
    """Lanes of independent cycles, equally many in each, so that nothing is cut off at the ends."""

    def __init__(self, lanes: Lanes, name: tuple[int, ...], order: Order, totals: Totals) -> None:
        super().__init__(lanes, name)
        self._order, self._running = order, totals
        self.finished: Totals | None = None  # as of the last complete round
        self.count = self._finished_steps = 0

    @property
    def totals(self) -> Totals:
        enough = 2 * self._finished_steps >= self.lanes.steps
        return self.finished if self.finished and enough else self._running

    def begin(self) -> Work:
        """Reach a length at which intervals can be believed."""
        yield from self.reach(0)
        weighted = self.lanes.session.engine.favours_failures and not self._order.repeats
        least = _CHEAP if weighted else LEAST_STEPS * LANES
        while (steps := self.lanes.steps) < least:
            yield
            yield from self.reach(self.level + _level_of(least / max(steps, LANES)))

    def reach(self, level: int) -> Work:
        order = self._order._replace(cycles=math.ceil(2 ** (level / _LEVELS_TO_DOUBLE)))
        yield from self.lanes.complete([order] * LANES, self._running)
        self.level, self.count = level, order.cycles * LANES
        self.finished, self._finished_steps = deepcopy(self._running), self.lanes.steps


class Windows(Series):
    """Lanes that run for a set time, of which the first quarter is left out as start-up.

    Each stretch has a random length, so that a periodic model is cut at no fixed phase.
    """

    def __init__(self, lanes: Lanes, name: tuple[int, ...], least_time: float) -> None:
        super().__init__(lanes, name)
        self._first = _level_of(least_time)
        self.level = self._first - 3 * _LEVELS_TO_DOUBLE
        self._jitter = np.random.default_rng([key % 2**64 for key in lanes.keys[:2]])
        self._stretches: list[tuple[int, Totals]] = []  # each with the level that it ends at

    @property
    def started_up(self) -> bool:
        return self.level >= self._first

    @property
    def at_rest(self) -> bool:
        """Whether the lanes have grown far longer than events could have made them."""
        return self.level > self._first + 100 * _LEVELS_TO_DOUBLE

    def begin(self) -> Work:
        return self.reach(self._first)

    def reach(self, level: int) -> Work:
        session = self.lanes.session
        while self.level < level:
            end = min(level, self.level + _LEVELS_TO_DOUBLE)
            length = 2 ** (end / _LEVELS_TO_DOUBLE) - 2 ** (self.level / _LEVELS_TO_DOUBLE)
            lengths = length * self._jitter.uniform(0.9, 1.1, (LANES, 1))
            order = session.order()
            orders = [
                order._replace(cycles=lane.cycles + 1, times=times)
                for lane, times in zip(self.lanes.lanes, lengths, strict=True)
            ]
            self._stretches.append((end, Totals(session.engine)))
            yield from self.lanes.complete(orders, self._stretches[-1][1])
            self.level = end
            self._stretches = [s for s in self._stretches if s[0] > end - 2 * _LEVELS_TO_DOUBLE]

    @property
    def totals(self) -> Totals:
        whole = Totals(self.lanes.session.engine)
        for _, stretch in self._counted():
            whole.sums += stretch.sums
            whole.dwell += stretch.dwell
            whole.draws += stretch.draws
        return whole

    def halves(self) -> tuple[Floats, Floats]:
        """The sums before the last doubling, and in it."""
        late = sum(s.sums for end, s in self._counted() if end > self.level - _LEVELS_TO_DOUBLE)
        return self.totals.sums - late, np.asarray(late)

    def _counted(self) -> list[tuple[int, Totals]]:
        return [s for s in self._stretches if s[0] <= self.level] or self._stretches


def _level_of(length: float) -> int:
    return _whole_doubling(math.ceil(_LEVELS_TO_DOUBLE * math.log2(length)))


def _whole_doubling(level: int) -> int:
    return -(-level // _LEVELS_TO_DOUBLE) * _LEVELS_TO_DOUBLE

"""Sets of replications that are lengthened round by round.

How far each replication goes depends only on the seed and on earlier rounds, and observations are
added in the order of the replications, so no result depends on the workers. Work is done by
generators that yield between passes over the replications, so that a caller can take turns among
them, or stop.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from regenpoint.methods.simulation.engine import (
    NO_STATE,
    NO_TIMES,
    Engine,
    Observations,
    StoppingRule,
)
from regenpoint.methods.simulation.executor import Executor
from regenpoint.methods.simulation.intervals import REPLICATIONS
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.process.process import DEGRADED

Work: TypeAlias = Iterator[None]

ENDLESS = 2**62
LEAST_STEPS = 1024  # of a replication, before its interval is believed
_MOST_STEPS = 2**19  # of a replication in one pass, so that Ctrl-C and the progress bar stay prompt
_LEVELS_TO_DOUBLE = 4
_CHEAP = 2**22  # steps


@dataclass
class Session:
    """One model at one point, with its seed, its workers and its budget."""

    engine: Engine
    executor: Executor
    seed: int
    precision: float
    budget: int
    on_progress: Callable[[], None]
    steps: int = 0
    events: int = 0
    ties: int = 0
    sample: dict[tuple[int, ...], Sample] = field(default_factory=dict)

    def rule(
        self,
        *,
        regeneration_state: int = NO_STATE,
        stops: Ints | None = None,
        times: Floats = NO_TIMES,
        repeats: bool = False,
    ) -> StoppingRule:
        """A rule that has yet to be given its cycles and steps."""
        if stops is None:
            stops = np.zeros_like(self.engine.classification.status)
        return StoppingRule(
            ENDLESS, 0, int(regeneration_state), stops.astype(np.int8), times, repeats
        )


class Totals:
    """Observations added up. ``outcome`` classifies the macrostates that stop a cycle."""

    def __init__(self, engine: Engine, cells: int = 1, outcome: Ints | None = None) -> None:
        self._status, self._outcome = engine.classification.status, outcome
        self.sums = np.zeros((REPLICATIONS, cells, 1 + len(engine.terms) + len(engine.causes)))
        self.outcomes = np.zeros((REPLICATIONS, 0 if outcome is None else int(outcome.max()) + 1))
        self.sojourn, self.fresh = np.zeros(len(self._status)), np.zeros(len(self._status))
        self.failed, self.unavailable = np.zeros(cells), np.zeros(cells)
        self.draws = np.zeros(len(engine.laws))
        self.present: Floats | None = None  # [cell, macrostate], filled in if it is set

    def add(self, replication: int, observed: Observations) -> None:
        self.sums[replication] += observed.sums
        self.failed += observed.failed
        self.draws += observed.draws
        observed.sojourn.add_to(self.sojourn)
        observed.fresh.add_to(self.fresh)
        if self._outcome is not None:
            np.add.at(
                self.outcomes[replication],
                self._outcome[observed.stopped.where],
                observed.stopped.value,
            )
        if len(observed.present.where):
            cell, macrostate = np.divmod(observed.present.where, len(self._status))
            np.add.at(
                self.unavailable,
                cell,
                observed.present.value * (self._status[macrostate] > DEGRADED),
            )
            if self.present is not None:
                observed.present.add_to(self.present)


class Replications:
    """``purpose`` sets their random numbers apart from all others of the same seed."""

    def __init__(self, session: Session, purpose: tuple[int, ...], start: int) -> None:
        self.session = session
        sequence = np.random.SeedSequence(session.seed, spawn_key=purpose)
        self.keys = sequence.generate_state(REPLICATIONS, np.uint64).view(np.int64).tolist()
        self.replications = [session.engine.new_replication(key, start) for key in self.keys]
        self.steps = 0
        self._open_steps = np.zeros(REPLICATIONS)  # in passes that ended no cycle, since one did

    @property
    def cut_short(self) -> bool:
        """Whether cycles that never ended make up a good part of the work."""
        return bool(self._open_steps.sum() > 0.1 * self.steps)

    def attempt(self, rule: StoppingRule, steps: int, totals: Totals | None = None) -> list[int]:
        """One pass of at most this many steps. Returns the replications that are not done."""
        return self._pass(range(REPLICATIONS), [rule] * REPLICATIONS, steps, totals)

    def all_return_to(self, regeneration_state: int, steps: int) -> bool:
        """Whether every replication regenerates there twice more, within this many steps."""
        rule = self.session.rule(regeneration_state=regeneration_state)
        rules = [rule._replace(cycles=replication.cycles + 2) for replication in self.replications]
        self._pass(range(REPLICATIONS), rules, steps, None)
        return all(a.cycles == b.cycles for a, b in zip(self.replications, rules, strict=True))

    def complete(self, rules: Sequence[StoppingRule], totals: Totals) -> Work:
        """Pass after pass, until each replication has met its stopping rule."""
        pending = list(range(REPLICATIONS))
        while True:
            steps = min(max(4 * self.steps // REPLICATIONS, 4 * LEAST_STEPS), _MOST_STEPS)
            if not (pending := self._pass(pending, rules, steps, totals)):
                return
            yield

    def _pass(
        self, which: Sequence[int], rules: Sequence[StoppingRule], steps: int, totals: Totals | None
    ) -> list[int]:
        session = self.session
        steps = max(0, min(steps, -((session.steps - session.budget) // len(which))))
        tasks = [(self.replications[index], rules[index]._replace(steps=steps)) for index in which]
        pending = []
        for index, observed in zip(which, session.executor.run(session.engine, tasks), strict=True):
            ended = observed.done or observed.replication.cycles > self.replications[index].cycles
            self._open_steps[index] = 0 if ended else self._open_steps[index] + observed.steps
            self.replications[index] = observed.replication
            if totals is not None:
                totals.add(index, observed)
            if not observed.done:
                pending.append(index)
            self.steps += observed.steps
            session.steps += observed.steps
            session.events += observed.events
            session.ties += observed.ties
            session.on_progress()
        return pending


class Sample(ABC):
    """Replications whose length is 2^(level/4). Nearby points mostly stop at the same level."""

    def __init__(self, replications: Replications, name: tuple[int, ...]) -> None:
        self.replications, self.level = replications, 0
        replications.session.sample[name] = self

    @property
    @abstractmethod
    def totals(self) -> Totals:
        """A round under way is cut at events, which biases it. It counts only for want of more."""

    @abstractmethod
    def extend_to(self, level: int) -> Work: ...

    def grow(self, error_ratio: float) -> Work:
        """Lengthen the replications towards an interval that is narrower by this factor."""
        session = self.replications.session
        wanted = math.ceil(2 * _LEVELS_TO_DOUBLE * math.log2(min(1.02 * error_ratio, 1e3)))
        if self.replications.steps > session.budget / 8:
            level = self.level + 1
        elif self.replications.steps > _CHEAP:
            level = self.level + min(wanted, _LEVELS_TO_DOUBLE)
        else:
            level = _whole_doubling(self.level + min(wanted, 2 * _LEVELS_TO_DOUBLE))
        yield from self.extend_to(level)
        yield


class CycleSample(Sample):
    """Equally many independent cycles in each replication, so that none is cut off."""

    def __init__(
        self, replications: Replications, name: tuple[int, ...], rule: StoppingRule, totals: Totals
    ) -> None:
        super().__init__(replications, name)
        self._rule, self._running = rule, totals
        self.finished: Totals | None = None  # as of the last complete round
        self.count = self._finished_steps = 0

    @property
    def totals(self) -> Totals:
        enough = 2 * self._finished_steps >= self.replications.steps
        return self.finished if self.finished and enough else self._running

    def begin(self) -> Work:
        """Reach a length at which intervals can be believed."""
        yield from self.extend_to(0)
        weighted = self.replications.session.engine.biases_failures and not self._rule.repeats
        least = _CHEAP if weighted else LEAST_STEPS * REPLICATIONS
        while (steps := self.replications.steps) < least:
            yield
            yield from self.extend_to(self.level + _level_of(least / max(steps, REPLICATIONS)))

    def extend_to(self, level: int) -> Work:
        rule = self._rule._replace(cycles=math.ceil(2 ** (level / _LEVELS_TO_DOUBLE)))
        yield from self.replications.complete([rule] * REPLICATIONS, self._running)
        self.level, self.count = level, rule.cycles * REPLICATIONS
        self.finished, self._finished_steps = deepcopy(self._running), self.replications.steps


class TruncatedSample(Sample):
    """Replications that run for a set time, of which the first quarter is left out as start-up.

    Each stretch has a random length, so that a periodic model is cut at no fixed phase.
    """

    def __init__(
        self, replications: Replications, name: tuple[int, ...], least_time: float
    ) -> None:
        super().__init__(replications, name)
        self._first = _level_of(least_time)
        self.level = self._first - 3 * _LEVELS_TO_DOUBLE
        self._jitter = np.random.default_rng([key % 2**64 for key in replications.keys[:2]])
        self._stretches: list[tuple[int, Totals]] = []  # each with the level that it ends at

    @property
    def started_up(self) -> bool:
        return self.level >= self._first

    @property
    def at_rest(self) -> bool:
        """Whether the replications have grown far longer than events could have made them."""
        return self.level > self._first + 100 * _LEVELS_TO_DOUBLE

    def begin(self) -> Work:
        return self.extend_to(self._first)

    def extend_to(self, level: int) -> Work:
        session = self.replications.session
        while self.level < level:
            end = min(level, self.level + _LEVELS_TO_DOUBLE)
            length = 2 ** (end / _LEVELS_TO_DOUBLE) - 2 ** (self.level / _LEVELS_TO_DOUBLE)
            lengths = length * self._jitter.uniform(0.9, 1.1, (REPLICATIONS, 1))
            rule = session.rule()
            rules = [
                rule._replace(cycles=replication.cycles + 1, times=times)
                for replication, times in zip(self.replications.replications, lengths, strict=True)
            ]
            self._stretches.append((end, Totals(session.engine)))
            yield from self.replications.complete(rules, self._stretches[-1][1])
            self.level = end
            self._stretches = [s for s in self._stretches if s[0] > end - 2 * _LEVELS_TO_DOUBLE]

    @property
    def totals(self) -> Totals:
        whole = Totals(self.replications.session.engine)
        for _, stretch in self._counted():
            whole.sums += stretch.sums
            whole.sojourn += stretch.sojourn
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

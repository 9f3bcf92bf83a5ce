"""Sets of replications that are lengthened round by round.

How far each replication goes depends only on the seed and on earlier rounds, and observations are
added in the order of the replications, so no result depends on the workers. Work is done by
generators that yield between passes over the replications, so that a caller can take turns among
them, or stop.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from regenpoint.methods.simulation.engine import (
    NO_STATE,
    NO_TIMES,
    Engine,
    Observations,
    StoppingRule,
)
from regenpoint.methods.simulation.executor import Executor
from regenpoint.methods.simulation.intervals import REPLICATIONS, pooled, regressed
from regenpoint.model.measures import STOPPAGE_FREQUENCY
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.process.process import DEGRADED

if TYPE_CHECKING:
    from regenpoint.methods.simulation.samples import ReplicationSample

Work: TypeAlias = Iterator[None]

ENDLESS = 2**62
LEAST_STEPS = 1024  # of a replication, before its interval is believed
_MOST_STEPS = 2**19  # of a replication in one pass, so that Ctrl-C and the progress bar stay prompt
_LEAST_PASSES = 8  # in the budget, so that each estimator gets its turn
_ENOUGH_STOPS = 20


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
    samples: dict[tuple[int, ...], ReplicationSample] = field(default_factory=dict)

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
        self.sums = np.zeros((REPLICATIONS, cells, engine.columns))
        self.outcomes = np.zeros((REPLICATIONS, 0 if outcome is None else int(outcome.max()) + 1))
        self.sojourn, self.fresh = np.zeros(len(self._status)), np.zeros(len(self._status))
        self.failed, self.unavailable = np.zeros(cells), np.zeros(cells)
        self.draws, self.events = np.zeros(len(engine.laws)), 0
        self.present: Floats | None = None  # [cell, macrostate], filled in if it is set

    def clear(self) -> None:
        for array in (self.sums, self.outcomes, self.sojourn, self.draws):
            array.fill(0)

    def add(self, replication: int, observed: Observations) -> None:
        self.sums[replication] += observed.sums
        self.failed += observed.failed
        self.draws += observed.draws
        self.events += observed.events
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


def estimate_of(engine: Engine, sums: Floats, observed: Floats | None = None) -> Floats:
    """The estimate of each column of ``sums[replication, column]``, or of other ``observed`` ones.

    Control variates are used once every replication has seen enough stops to show their effect.
    """
    own, controls = np.split(sums, [engine.columns - engine.controls], axis=1)
    observed = own if observed is None else observed
    if (
        engine.controls
        and own[:, 1 + engine.terms.index(STOPPAGE_FREQUENCY)].min() >= _ENOUGH_STOPS
    ):
        return regressed(observed, controls)
    return pooled(observed)


class Replications:
    """``purpose`` sets their random numbers apart from all others of the same seed."""

    def __init__(self, session: Session, purpose: tuple[int, ...], start: int) -> None:
        self.session = session
        sequence = np.random.SeedSequence(session.seed, spawn_key=purpose)
        self.keys = sequence.generate_state(REPLICATIONS, np.uint64).view(np.int64).tolist()
        self.replications = [session.engine.new_replication(key, start) for key in self.keys]
        self.steps = 0
        self.pending: Sequence[int] = ()  # those that the last pass left in the midst of their work
        self._open_steps = np.zeros(REPLICATIONS)  # in passes that ended no cycle, since one did

    @property
    def cut_short(self) -> bool:
        """Whether cycles that never ended make up a good part of the work."""
        return bool(self._open_steps.sum() > 0.1 * self.steps)

    def unfinished_time(self, scope: Bools) -> float:
        """How much longer, in all, the pending replications can expect to stay in this scope."""
        if not self.pending:
            return 0.0
        stays = self.session.engine.mean_stays(scope)
        return float(sum(stays[self.replications[index].macrostate] for index in self.pending))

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
            steps = min(steps, self.session.budget // (_LEAST_PASSES * REPLICATIONS))
            if not (pending := self._pass(pending, rules, steps, totals)):
                return
            yield

    def _pass(
        self, which: Sequence[int], rules: Sequence[StoppingRule], steps: int, totals: Totals | None
    ) -> list[int]:
        session = self.session
        steps = max(0, min(steps, -((session.steps - session.budget) // len(which))))
        tasks = [(self.replications[index], rules[index]._replace(steps=steps)) for index in which]
        pending, self.pending = [], which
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
        self.pending = pending
        return pending

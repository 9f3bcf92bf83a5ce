"""The ways in which a set of replications is lengthened, and which of its observations count."""

from __future__ import annotations

import math
import random
from abc import ABC, abstractmethod
from copy import deepcopy
from fractions import Fraction

import numpy as np

from regenpoint.methods.simulation.engine import MACROSTATE, StoppingRule
from regenpoint.methods.simulation.intervals import REPLICATIONS
from regenpoint.methods.simulation.replications import LEAST_STEPS, Replications, Totals, Work
from regenpoint.numerics.arrays import Floats

_LEVELS_TO_DOUBLE = 4
_CHEAP = 2**22  # steps


class ReplicationSample(ABC):
    """Replications whose length is 2^(level/4). Nearby points mostly stop at the same level."""

    def __init__(self, replications: Replications, name: tuple[int, ...]) -> None:
        self.replications, self.level = replications, 0
        replications.session.samples[name] = self

    @property
    @abstractmethod
    def totals(self) -> Totals:
        """A round under way is cut at events, which biases it. It counts only for want of more."""

    @property
    def started_up(self) -> bool:
        return True

    @abstractmethod
    def begin(self) -> Work:
        """Reach a length at which intervals can be believed."""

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


class CycleSample(ReplicationSample):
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
        yield from self.extend_to(0)
        yield from self._reach_least_length()

    def _reach_least_length(self) -> Work:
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


class WarmedCycleSample(CycleSample):
    """Weighted cycles that are not independent, since lives and calendars go on through them.

    The first are left out, until they have been worth ``least_time`` in each replication. Only the
    unbiased cycles, one in four, move the plant on, so that is a quarter as long in its own time.
    """

    def __init__(
        self,
        replications: Replications,
        name: tuple[int, ...],
        rule: StoppingRule,
        totals: Totals,
        least_time: float,
    ) -> None:
        super().__init__(replications, name, rule, totals)
        self._least_time = least_time
        self.warm_up: Totals | None = None

    @property
    def started_up(self) -> bool:
        return self.warm_up is not None

    def begin(self) -> Work:
        yield from self.extend_to(0)
        while (time := self._running.sums[:, 0, 0].mean()) < self._least_time:
            yield
            wanted = _LEVELS_TO_DOUBLE * math.log2(min(16, self._least_time / max(time, 1e-300)))
            yield from self.extend_to(self.level + math.ceil(wanted))
        self.warm_up, self.finished = self.finished, None
        self._running.clear()
        yield from self.extend_to(self.level + _LEVELS_TO_DOUBLE)
        yield from self._reach_least_length()


class TruncatedSample(ReplicationSample):
    """Replications that run for a set time, of which the start is left out.

    That is a quarter at first, and falls to 1/32 once a quarter is more than ``least_time``. Each
    stretch has a random length, so that a periodic model is cut at no fixed phase.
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
        while self.level < level:
            end = min(level, self.level + _LEVELS_TO_DOUBLE)
            length = 2 ** (end / _LEVELS_TO_DOUBLE) - 2 ** (self.level / _LEVELS_TO_DOUBLE)
            length *= 1 if self._stretches else 2  # the first is as long as the second
            self._stretches.append((end, Totals(self.replications.session.engine)))
            yield from self._add_stretch(length, self._stretches[-1][1])
            self.level = end
            warm_up = max(
                min(end - 2 * _LEVELS_TO_DOUBLE, self._first), end - 5 * _LEVELS_TO_DOUBLE
            )
            self._stretches = [s for s in self._stretches if s[0] > warm_up]
            yield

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

    def _add_stretch(self, length: float, totals: Totals) -> Work:
        return self._run_for(length * self._jitter.uniform(0.9, 1.1, (REPLICATIONS, 1)), totals)

    def _run_for(self, lengths: Floats, totals: Totals) -> Work:
        rule = self.replications.session.rule()
        rules = [
            rule._replace(cycles=replication.cycles + 1, times=times)
            for replication, times in zip(self.replications.replications, lengths, strict=True)
        ]
        return self.replications.complete(rules, totals)

    def _counted(self) -> list[tuple[int, Totals]]:
        return [s for s in self._stretches if s[0] <= self.level] or self._stretches


class RandomPhaseSample(TruncatedSample):
    """For calendars that drift apart, which may take longer to meet again than any run lasts.

    Each stretch is made of runs that start with the calendars as they stand at a random time in
    their common period. That averages over the whole drift. A replication takes its times from the
    golden-ratio sequence with a random shift, which spreads them evenly. The runs get longer as
    well as more numerous, so that start-up bias shows as a change from one stretch to the next.
    """

    def __init__(
        self,
        replications: Replications,
        name: tuple[int, ...],
        least_time: float,
        periods: list[Fraction],
    ) -> None:
        super().__init__(replications, name, 4 * least_time)
        self._least_time, self._periods = least_time, periods
        self._start = replications.replications[0].macrostate
        # Times are whole numbers of ticks, since floats could not hold a long common period.
        self._ticks = 2**64 * math.lcm(*(period.denominator for period in periods))
        self._whole = math.lcm(*(int(period * self._ticks) for period in periods))
        self._step = (math.isqrt(5 * self._whole**2) - self._whole) // 2
        self._streams = [random.Random(key) for key in replications.keys]
        self._times = [stream.randrange(self._whole) for stream in self._streams]

    def _add_stretch(self, length: float, totals: Totals) -> Work:
        engine = self.replications.session.engine
        runs = math.ceil((length / self._least_time) ** (2 / 3))
        lengths = np.full((REPLICATIONS, 1), length / runs)
        for _ in range(runs):
            for index, stream in enumerate(self._streams):
                self._times[index] = time = (self._times[index] + self._step) % self._whole
                delays = [-Fraction(time, self._ticks) % period for period in self._periods]
                replication = engine.delayed(stream.getrandbits(63), np.array(delays, dtype=float))
                replication.integers[MACROSTATE] = self._start
                self.replications.replications[index] = replication
            yield from self._run_for(lengths / 3, Totals(engine))
            yield from self._run_for(lengths, totals)
            yield


def _level_of(length: float) -> int:
    return _whole_doubling(math.ceil(_LEVELS_TO_DOUBLE * math.log2(length)))


def _whole_doubling(level: int) -> int:
    return -(-level // _LEVELS_TO_DOUBLE) * _LEVELS_TO_DOUBLE

"""What the statistics ask of an inner loop, whether it reads a listed process or a plant.

A *replication* is one sample path with its own random numbers. It is cut into *cycles*, and can be
stopped after any event and taken up again on any worker. An engine reports by *macrostate*: a
macrostate is a state of a listed process, and a status of a plant.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regenpoint.model.expressions import Term
from regenpoint.model.plant.production import Share
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.distributions import Distribution

# Ends that differ by less than this share of the durations are the same instant.
SAME_INSTANT = 1e-12
NO_STATE = -1
CONTINUE, RESTART, HALT = range(3)  # on entering a macrostate
# The first entries of a replication's integers and floats. The engine lays out the rest.
KEY, CYCLE, CELL, HAS_FAILED, STREAM, MACROSTATE, OWN_INTEGERS = range(7)
NOW, ROUNDING, OWN_FLOATS = range(3)
SCHEMES = 4  # of importance sampling, which weighted cycles follow equally often. One is unbiased.
NO_TIMES = np.array([np.inf])


class Replication(NamedTuple):
    """All that is needed to continue a sample path."""

    integers: Ints
    floats: Floats

    @property
    def cycles(self) -> int:
        return int(self.integers[CYCLE])

    @property
    def macrostate(self) -> int:
        return int(self.integers[MACROSTATE])


class StoppingRule(NamedTuple):
    """Go on until ``cycles`` are complete, for at most ``steps`` events and grid times.

    A cycle ends on entering ``regeneration_state`` with no clock begun, on entering a macrostate
    whose entry of ``stops`` is not ``CONTINUE``, and at the last of the ``times``. After a
    ``RESTART``, or the last time if ``repeats``, the next cycle starts from the initial state.

    With ``separate``, cycle k is observed only at ``times[k % len(times)]``, and ends there, so
    each run has a cell to itself. What is earned at time t of a cycle counts exp(-``discount`` t)
    times.
    """

    cycles: int
    steps: int
    regeneration_state: int
    stops: Ints
    times: Floats
    repeats: bool
    separate: bool = False
    discount: float = 0.0


class Counters(NamedTuple):
    """What an inner loop fills in. A *cell* is the stretch that ends at one of the times."""

    sojourn: Floats  # [cell, column]: time spent, or a reward earned over time
    counts: Floats  # [cell, column]: events
    present: Floats  # [cell, macrostate]: cycles that were there at the end of the cell
    failed: Floats  # [cell]: cycles that had failed by then
    fresh: Floats  # [macrostate]: entries with no clock begun
    stopped: Floats  # [macrostate]: cycles that it stopped
    draws: Floats  # [law]


class Sparse(NamedTuple):
    where: Ints
    value: Floats

    @classmethod
    def of(cls, dense: Floats) -> Sparse:
        where = np.flatnonzero(dense)
        return cls(where, dense.ravel()[where])

    def add_to(self, dense: Floats) -> None:
        dense.ravel()[self.where] += self.value


@dataclass(frozen=True)
class Observations:
    """What one replication did under one rule."""

    replication: Replication
    done: bool
    steps: int
    events: int
    ties: int
    sums: Floats  # [cell, column]: the time, each term, each cause of downtime, the controls
    failed: Floats
    draws: Floats
    sojourn: Sparse  # by macrostate
    present: Sparse  # by cell and macrostate
    fresh: Sparse
    stopped: Sparse


@dataclass(frozen=True)
class Classification:
    """What is known of a model without simulating it. Each array runs over the macrostates."""

    initial: int
    status: Ints
    reachable: Bools
    before_failure: Bools  # reachable without a failure on the way
    safe: Bools  # no failure can follow
    closed_class: Ints  # numbered from 0; NO_STATE if transient
    absorbing: Bools
    may_never_fail: bool = False  # for certain
    surely_settles: bool = True  # in one of the closed classes


class Engine(ABC):
    """A model at one point, ready to run."""

    terms: tuple[Term, ...]  # all but the MTSF
    causes: tuple[Share, ...] = ()
    ageing: tuple[str, ...] = ()  # the lives that nothing renews, which leave no steady state
    controls = 0  # columns of control variates, each of mean 0
    laws: tuple[Distribution, ...]
    listed: bool  # whether macrostates are states
    calendars: tuple[float, ...] = ()  # the periods of the fixed timers that run from time 0
    biases_failures = False  # whether cycles that have an regeneration_state are weighted samples
    regenerates = True  # whether such cycles are independent; if not, they need a warm-up

    @property
    def columns(self) -> int:
        """Of ``Observations.sums``."""
        return 1 + len(self.terms) + len(self.causes) + self.controls

    @property
    @abstractmethod
    def classification(self) -> Classification: ...

    @abstractmethod
    def new_replication(self, key: int, macrostate: int) -> Replication:
        """A replication at time 0, with every clock fresh."""

    @abstractmethod
    def delayed(self, key: int, delays: Floats) -> Replication:
        """A replication in the initial state, in which each of the calendars starts this late."""

    @abstractmethod
    def advance(self, replication: Replication, rule: StoppingRule) -> Observations:
        """Run a copy of the replication until the rule stops it."""

    @abstractmethod
    def rewards(self, macrostates: Ints) -> Floats:
        """[macrostate, term]: what a unit of time there earns."""

    def seldom_seen(self, sojourn: Floats) -> Bools:
        """The macrostates in which a run spent too little time to show what they contribute."""
        unseen: Bools = sojourn == 0
        return unseen

    def mean_stays(self, scope: Bools) -> Floats:
        """From each macrostate, about how long it takes to leave these. 0 if that is not known."""
        return np.zeros(len(scope))

    @abstractmethod
    def longest_stay(self, unseen: Bools, draws: Floats) -> float:
        """About how long a visit would last to the parts of the model that a run never saw."""

    @abstractmethod
    def reward_range(self, macrostates: Bools) -> tuple[Floats, Floats]:
        """The least and the most that each term earns in these macrostates, by time or event."""

    @abstractmethod
    def slowest_clock(self, macrostates: Bools) -> float:
        """The longest mean of a general activity that runs in these macrostates."""


def is_count(term: Term) -> bool:
    return term.kind in ("count", "passage", "failure_frequency", "stoppage_frequency")

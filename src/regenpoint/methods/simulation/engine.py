"""What the statistics ask of an inner loop, whether it reads a listed process or a plant.

A *lane* is one sample path with its own random numbers. It is cut into *cycles*, and can be stopped
after any event and taken up again on any worker. An engine reports by *slot*: a slot is a state of
a listed process, and a status of a plant.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regenpoint.model.expressions import Term
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.distributions import Distribution

# Ends that differ by less than this share of the durations are the same instant.
SAME_INSTANT = 1e-12
NOWHERE = -1
GO_ON, RESTART, HALT = range(3)  # on entering a slot
# The first entries of ``Lane.marks`` and ``Lane.clocks``. The engine lays out the rest.
KEY, CYCLE, CELL, HAS_FAILED, STREAM, SLOT, OWN_MARKS = range(7)
NOW, ROUNDING, OWN_CLOCKS = range(3)
NO_TIMES = np.array([np.inf])


class Lane(NamedTuple):
    marks: Ints
    clocks: Floats

    @property
    def cycles(self) -> int:
        return int(self.marks[CYCLE])

    @property
    def slot(self) -> int:
        return int(self.marks[SLOT])


class Order(NamedTuple):
    """Go on until ``cycles`` are complete, for at most ``steps`` events and grid times.

    A cycle ends on entering ``anchor`` with no clock begun, on entering a slot whose entry of
    ``stops`` is not ``GO_ON``, and at the last of the ``times``. After a ``RESTART``, or the last
    time if ``repeats``, the next cycle starts from the initial state.
    """

    cycles: int
    steps: int
    anchor: int
    stops: Ints
    times: Floats
    repeats: bool


class Counters(NamedTuple):
    """What an inner loop fills in. A *cell* is the stretch that ends at one of the times."""

    dwell: Floats  # [cell, column]: time spent, or a reward earned over time
    counts: Floats  # [cell, column]: events
    present: Floats  # [cell, slot]: cycles that were there at the end of the cell
    failed: Floats  # [cell]: cycles that had failed by then
    fresh: Floats  # [slot]: entries with no clock begun
    stopped: Floats  # [slot]: cycles that it stopped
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
class Tally:
    """What one lane did under one order."""

    lane: Lane
    done: bool
    steps: int
    events: int
    ties: int
    sums: Floats  # [cell, column]: the time, then each term, then each cause of downtime
    failed: Floats
    draws: Floats
    dwell: Sparse  # by slot
    present: Sparse  # by cell and slot
    fresh: Sparse
    stopped: Sparse


@dataclass(frozen=True)
class Outlook:
    """What is known of a model without simulating it. Each array runs over the slots."""

    initial: int
    status: Ints
    reachable: Bools
    before_failure: Bools  # reachable without a failure on the way
    safe: Bools  # no failure can follow
    closed_class: Ints  # numbered from 0; NOWHERE if transient
    absorbing: Bools
    may_never_fail: bool = False  # for certain
    surely_settles: bool = True  # in one of the closed classes


class Engine(ABC):
    """A model at one point, ready to run."""

    terms: tuple[Term, ...]  # all but the MTSF
    causes: tuple[str, ...] = ()
    laws: tuple[Distribution, ...]
    listed: bool  # whether slots are states
    favours_failures = False  # whether cycles that have an anchor are weighted samples

    @property
    @abstractmethod
    def outlook(self) -> Outlook: ...

    @abstractmethod
    def new_lane(self, key: int, slot: int) -> Lane:
        """A lane at time 0, with every clock fresh."""

    @abstractmethod
    def advance(self, lane: Lane, order: Order) -> Tally:
        """Carry out an order on a copy of the lane."""

    @abstractmethod
    def rewards(self, slots: Ints) -> Floats:
        """[slot, term]: what a unit of time there earns."""

    @abstractmethod
    def longest_stay(self, unseen: Bools, draws: Floats) -> float:
        """About how long a visit would last to the parts of the model that a run never saw."""

    @abstractmethod
    def reach(self, slots: Bools) -> tuple[Floats, Floats]:
        """For each term, the least and the most that it earns in these slots, by time or event."""

    @abstractmethod
    def slowest_clock(self, slots: Bools) -> float:
        """The longest mean of a general activity that runs in these slots."""


def is_count(term: Term) -> bool:
    return term.kind in ("count", "failure_frequency", "stoppage_frequency")

"""The jobs of one crew as a whole number, its *digit*, and how failures and repairs change it.

Every method takes an array of digits, one for each state.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from regenpoint.numerics.arrays import Ints


class QueueTooLong(Exception):
    """A queue has more jobs than its digit can hold."""


@dataclass(frozen=True)
class Station(ABC):
    modes: tuple[int, ...]
    size: int  # jobs in progress at a time
    crew: int | None

    @property
    @abstractmethod
    def radix(self) -> int:
        """One more than the largest digit."""

    @abstractmethod
    def count(self, digits: Ints, out: Ints, active: Ints) -> None:
        """Fill in, as ``[mode, state]``, its modes' units that are out and that are in repair."""

    @abstractmethod
    def opened(self, digits: Ints, mode: int) -> Any:
        """The change in each digit when a job of this mode arrives."""

    @abstractmethod
    def closings(self, digits: Ints, active: Ints) -> Iterator[tuple[int, Ints, Any, Any]]:
        """The ways for a job to end: its mode, the states, how many such jobs, and the change."""

    @abstractmethod
    def jobs(self, digit: int) -> list[int]:
        """The mode of each job of one state, in the order of service."""


@dataclass(frozen=True)
class JobCounts(Station):
    """Only the number of jobs of each mode matters. Earlier modes interrupt later ones."""

    most: tuple[int, ...]  # by mode

    @property
    def radix(self) -> int:
        return prod(most + 1 for most in self.most)

    @cached_property
    def _places(self) -> dict[int, int]:
        return {m: prod(most + 1 for most in self.most[:i]) for i, m in enumerate(self.modes)}

    def count(self, digits: Ints, out: Ints, active: Ints) -> None:
        free = np.full(len(digits), self.size, dtype=active.dtype)
        for mode, most in zip(self.modes, self.most, strict=True):
            rest = digits // (most + 1)
            out[mode], digits = digits - rest * (most + 1), rest
            free -= np.minimum(out[mode], free, out=active[mode])

    def opened(self, digits: Ints, mode: int) -> int:
        return self._places[mode]

    def closings(self, digits: Ints, active: Ints) -> Iterator[tuple[int, Ints, Any, Any]]:
        for mode in reversed(self.modes):
            states = np.flatnonzero(active[mode] > 0)
            yield mode, states, active[mode][states], -self._places[mode]

    def jobs(self, digit: int) -> list[int]:
        counts = (
            digit // place % (most + 1)
            for place, most in zip(self._places.values(), self.most, strict=True)
        )
        return [mode for mode, count in zip(self.modes, counts, strict=True) for _ in range(count)]


@dataclass(frozen=True)
class Queue(Station):
    """The order matters. Written in base (modes + 1), the lowest place is the first job served.

    Jobs that cannot be interrupted are kept sorted, since their order no longer matters.
    """

    ranks: tuple[int, ...]  # by mode; a lower one is served first
    newest_first: bool
    preempts: bool
    places: int

    @property
    def radix(self) -> int:
        return int(self._base**self.places)

    @property
    def _base(self) -> int:
        return len(self.modes) + 1

    def _unpacked(self, digits: Ints) -> Ints:
        """``[place, state]``: a position in ``modes`` counted from 1, or 0 for no job."""
        rows = []
        while digits.any():
            rest = digits // self._base
            rows.append((digits - rest * self._base).astype(np.int16))
            digits = rest
        return np.array(rows, dtype=np.int16).reshape(len(rows), len(digits))

    def count(self, digits: Ints, out: Ints, active: Ints) -> None:
        line = self._unpacked(digits)
        for number, mode in enumerate(self.modes, 1):
            out[mode] = (line == number).sum(axis=0, dtype=out.dtype)
            active[mode] = (line[: self.size] == number).sum(axis=0, dtype=out.dtype)

    def opened(self, digits: Ints, mode: int) -> Ints:
        line, number = self._unpacked(digits), self.modes.index(mode) + 1
        if len(line) >= self.places:
            raise QueueTooLong
        ahead = np.zeros(self._base, dtype=bool)
        if not self.newest_first:
            ahead[1:] = np.array(self.ranks) <= self.ranks[number - 1]
        stays = ahead[line]
        if not self.preempts:
            stays[: self.size] = line[: self.size] > 0
        unit = self._powers[stays.sum(axis=0)].astype(digits.dtype)
        behind = digits // unit
        return self.settled(digits + (behind * (self._base - 1) + number) * unit) - digits

    def closings(self, digits: Ints, active: Ints) -> Iterator[tuple[int, Ints, Any, Any]]:
        for place, row in enumerate(self._unpacked(digits)[: self.size]):
            unit = self._base**place
            for number, mode in enumerate(self.modes, 1):
                states = np.flatnonzero(row == number)
                before = digits[states]
                after = before % unit + before // unit // self._base * unit
                yield mode, states, 1, self.settled(after) - before

    @cached_property
    def _powers(self) -> Ints:
        return self._base ** np.arange(self.places, dtype=np.int64)

    def settled(self, digits: Ints) -> Ints:
        """The digits with the jobs that cannot be interrupted sorted."""
        if self.preempts or self.size == 1:
            return digits
        line = self._unpacked(digits)[: self.size]
        change: Ints = self._powers[: len(line)] @ (-np.sort(-line, axis=0) - line)
        return digits + change.astype(digits.dtype)

    def jobs(self, digit: int) -> list[int]:
        return [self.modes[number - 1] for number in self._unpacked(np.array([digit]))[:, 0]]


@dataclass(frozen=True)
class PriorityList(Station):
    """Earlier modes go first, but never interrupt: the jobs begun, and a count of the others."""

    most: tuple[int, ...]  # by mode

    @property
    def radix(self) -> int:
        return self._split * self._waiting.radix

    @property
    def _split(self) -> int:
        """The jobs begun are the part of a digit below this."""
        return int((len(self.modes) + 1) ** self.size)

    @cached_property
    def _begun(self) -> Queue:
        ranks = (0,) * len(self.modes)
        return Queue(self.modes, self.size, self.crew, ranks, False, False, self.size)

    @cached_property
    def _waiting(self) -> JobCounts:
        return JobCounts(self.modes, 1, self.crew, self.most)

    def count(self, digits: Ints, out: Ints, active: Ints) -> None:
        waiting, begun = np.divmod(digits, self._split)
        self._waiting.count(waiting, out, active)
        self._begun.count(begun, np.empty_like(out), active)
        for mode in self.modes:
            out[mode] += active[mode]

    def opened(self, digits: Ints, mode: int) -> Ints:
        change = np.full_like(digits, self._split * self._waiting.opened(digits, mode))
        free = np.flatnonzero(digits < self._split // (len(self.modes) + 1))
        change[free] = self._begun.opened(digits[free], mode)
        return change

    def closings(self, digits: Ints, active: Ints) -> Iterator[tuple[int, Ints, Any, Any]]:
        waiting, begun = np.divmod(digits, self._split)
        counts, is_next = np.empty((2, *active.shape), dtype=active.dtype)
        self._waiting.count(waiting, counts, is_next)
        taken, joins = np.zeros((2, len(digits)), dtype=digits.dtype)
        for number, mode in enumerate(self.modes, 1):
            chosen = np.flatnonzero(is_next[mode])
            taken[chosen] = self._split * self._waiting.opened(waiting, mode)
            joins[chosen] = number * self._split // (len(self.modes) + 1)
        for mode, states, jobs, change in self._begun.closings(begun, active):
            after = self._begun.settled(begun[states] + change + joins[states])
            yield mode, states, jobs, after - begun[states] - taken[states]

    def jobs(self, digit: int) -> list[int]:
        return self._begun.jobs(digit % self._split) + self._waiting.jobs(digit // self._split)

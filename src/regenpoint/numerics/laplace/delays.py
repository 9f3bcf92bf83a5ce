"""Sums of matrices, each with a delay: the part of a kernel that takes exactly known times."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.laplace.filon import Complexes

SAME_INSTANT = 1e-14  # relative, so that 0.1 + 0.2 is at 0.3
_NEGLIGIBLE = 1e-18
MOST_CELLS = 12_000_000


class TooManyDelays(Exception):
    """The sums of the fixed durations are too many to list."""


@dataclass(frozen=True, eq=False)
class Delayed:
    """The transform sum_k exp(-s delays[k]) matrices[k], without what comes after ``limit``."""

    delays: Floats  # ascending
    matrices: Floats
    limit: float

    @classmethod
    def of(cls, delays: Floats, matrices: Floats, limit: float) -> Delayed:
        kept = np.flatnonzero((delays <= limit) & (np.abs(matrices) > _NEGLIGIBLE).any(axis=(1, 2)))
        order = kept[np.argsort(delays[kept], kind="stable")]
        delays, matrices = delays[order], matrices[order]
        firsts = np.flatnonzero(np.diff(delays, prepend=-1.0) > SAME_INSTANT * delays)
        if len(firsts) < len(delays):
            delays, matrices = delays[firsts], np.add.reduceat(matrices, firsts)
        return cls(delays, matrices, limit)

    @classmethod
    def at_once(cls, matrix: Floats, limit: float) -> Delayed:
        return cls(np.zeros(1), matrix[None], limit)

    def __len__(self) -> int:
        return len(self.delays)

    def __add__(self, other: Delayed) -> Delayed:
        matrices = np.concatenate([self.matrices, other.matrices])
        return Delayed.of(np.append(self.delays, other.delays), matrices, self.limit)

    def __matmul__(self, other: Delayed) -> Delayed:
        shape = (self.matrices.shape[1], other.matrices.shape[2])
        terms = len(self) * len(other)
        if terms * (shape[0] * shape[1] + 2) > MOST_CELLS:
            raise TooManyDelays
        products = np.tensordot(self.matrices, other.matrices, (2, 1)).transpose(2, 0, 1, 3)
        delays = np.add.outer(other.delays, self.delays).ravel()
        return Delayed.of(delays, products.reshape(terms, *shape), self.limit)

    def times(self, left: Floats | None = None, right: Floats | None = None) -> Delayed:
        matrices = self.matrices if left is None else left @ self.matrices
        return Delayed.of(self.delays, matrices if right is None else matrices @ right, self.limit)

    def later(self, delay: float, factor: float) -> Delayed:
        return Delayed.of(self.delays + delay, self.matrices * factor, self.limit)

    def rows(self, rows: Ints) -> Delayed:
        return replace(self, matrices=self.matrices[:, rows])

    def repeated(self, step: Delayed) -> Delayed:
        """This, followed by any number of steps: (I + K)(I + K^2)(I + K^4)... until K^n is late."""
        total = self
        while len(step):
            further = total @ step
            if not len(further):
                break
            total += further
            if step.delays[0] * 2 > self.limit:
                break
            step @= step
        return total

    def exponential(self, duration: float) -> Delayed:
        """exp(Q duration) for this generator Q, by the Taylor series and squaring."""
        norm = np.abs(self.matrices).sum(axis=(0, 2)).max(initial=0) * duration
        squarings = int(np.ceil(np.log2(max(4 * norm, 1))))
        result = identity = Delayed.at_once(np.eye(self.matrices.shape[1]), self.limit)
        for degree in range(12, 0, -1):
            result = identity + (self @ result).later(0, duration / 2**squarings / degree)
        for _ in range(squarings):
            result @= result
        return result

    def transform(self, s: Complexes) -> Complexes:
        """``[s, row, column]``."""
        return np.tensordot(np.exp(-np.outer(s, self.delays)), self.matrices, 1)

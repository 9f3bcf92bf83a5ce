"""Three ways to store the rows V P^k, for k = 0, 1, ..., while two series in them are summed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.sparse import csr_array

from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.weights import by_row, row_numbers

_TILE = 64
_FAINT = 1e-285
_FORGOTTEN = 1e-305  # chances below this are dropped, before they turn slow and inexact


class Steps:
    """The matrix P in the forms that walks need."""

    def __init__(self, chances: csr_array) -> None:
        self.chances = chances
        self.size: int = chances.shape[0]
        self.forward = chances.T.tocsr()
        can_leave = (chances.diagonal() < 1) | (np.diff(chances.indptr) > 1)
        self.can_leave: Floats = can_leave.astype(float)


@dataclass(frozen=True)
class Progress:
    """How far the series have come, for all starts or for one."""

    moving: Floats  # by start, the chance of being in a state that can still be left
    least: Floats  # [series, start]: the least sum among the states reached so far
    now: Floats
    sums: Floats
    following: Callable[[], Any]

    def drift(self) -> float:
        """The largest relative change that one more step makes."""
        return float(np.max(np.abs(self.following() - self.now) / np.maximum(self.now, _FAINT)))

    def latest_share(self) -> Floats:
        """By series, the largest ratio of an entry's present chance to its sum."""
        return np.array([np.max(self.now / np.maximum(total, _FAINT)) for total in self.sums])


class Walk:
    """Dense: ``now[state, start]``. A step costs the transitions times the starts."""

    stride = 8

    def __init__(self, steps: Steps, now: Floats) -> None:
        self._steps, self._forward, self.now = steps, steps.forward, now
        self.sums = np.zeros((2, *now.shape))
        self.work = 0.0  # in multiplications at the speed of a dense product

    def advance(self, coefficients: Floats) -> None:
        """Add V P^j times column j of the coefficients to the two sums, for ``stride`` steps."""
        terms = np.empty((self.stride, *self.now.shape))
        for term in terms:
            term[...], self.now = self.now, self._forward @ self.now
        self.sums += np.tensordot(coefficients, terms, 1)
        self.now[self.now < _FORGOTTEN] = 0.0
        columns = self.now.size / len(self.now)
        self.work += self.stride * (15 * columns * (self._forward.nnz + 4 * len(self.now)) + 3e5)

    def finish(self, rests: Floats) -> None:
        """Add the rest of each series as if the walk moved no more."""
        for total, rest in zip(self.sums, rests, strict=True):
            total += rest * self.now

    def moving(self) -> Floats:
        """For each start, the chance of being in a state that can still be left."""
        return self._steps.can_leave @ self.now

    def progress(self, moving: Floats) -> Progress:
        return Progress(moving, _least(self.sums), self.now, self.sums, self._following)

    def of_start(self, start: int) -> Progress:
        now, sums = self.now[:, start].copy(), self.sums[:, :, [start]]
        moving = self._steps.can_leave @ now[:, None]
        return Progress(moving, _least(sums), now, sums[:, :, 0], lambda: self._forward @ now)

    def _following(self) -> Any:
        return self._forward @ self.now


class PatternWalk(Walk):
    """Only the pairs of a start and a state that it can reach, for when these are few."""

    def __init__(self, steps: Steps, starts: Ints, pattern: csr_array) -> None:
        start = row_numbers(pattern).astype(np.int64)
        super().__init__(steps, (pattern.indices == starts[start]).astype(float))
        self._pattern = pattern
        keys = start * steps.size + pattern.indices
        moves = steps.chances[pattern.indices]
        targets = np.searchsorted(keys, start[row_numbers(moves)] * steps.size + moves.indices)
        lifted = (moves.data, targets.astype(moves.indptr.dtype), moves.indptr)
        self._forward = csr_array(lifted, shape=(len(keys), len(keys))).T.tocsr()

    def moving(self) -> Floats:
        moving: Floats = self.rows(self.now) @ self._steps.can_leave
        return moving

    def progress(self, moving: Floats) -> Progress:
        reached = np.where(self.sums[1] > 0, self.sums, np.inf)
        least = np.array([by_row(np.minimum, one, self._pattern.indptr, 0) for one in reached])
        return Progress(moving, least, self.now, self.sums, self._following)

    def of_start(self, start: int) -> Progress:
        own = slice(*self._pattern.indptr[start : start + 2])
        now, sums = self.now[own], self.sums[:, own]
        moving = self._steps.can_leave[self._pattern.indices[own]] @ now[:, None]
        return Progress(
            moving, _least(sums[:, :, None]), now, sums, lambda: self._forward[own] @ self.now
        )

    def rows(self, values: Floats) -> csr_array:
        pattern = self._pattern
        return csr_array((values, pattern.indices, pattern.indptr), shape=pattern.shape)


class BandWalk(Walk):
    """For P in a narrow band: many steps at a time, as dense products on tiles of states.

    The first powers of P are kept as bands. A stride combines them into two polynomials and
    multiplies V by these and by the last power (Paterson and Stockmeyer, 1973), skipping the starts
    that are not present in a tile.
    """

    def __init__(self, steps: Steps, now: Floats) -> None:
        super().__init__(steps, now)
        behind, ahead = bandwidths(steps.chances)
        band = max(behind + ahead, 1)
        self.stride = max(2, min(48 // band, int(np.sqrt(1.2e7 / (band * steps.size)))))
        self._behind, self._ahead = behind * self.stride, ahead * self.stride
        size, width = steps.size, self._behind + self._ahead + 1
        # powers[k, j, d] is the entry of P^k from state j - self._ahead + d to state j.
        powers = np.zeros((self.stride + 1, size, width))
        powers[0, :, self._ahead] = 1.0
        for jump, k in ((j, k) for k in range(self.stride) for j in range(-behind, ahead + 1)):
            moves = steps.chances.diagonal(jump)[:, None]
            term = moves * powers[k, _shifted(-jump, size), _shifted(jump, width)]
            powers[k + 1, _shifted(jump, size), _shifted(-jump, width)] += term
        self._powers = powers
        self._spans = [_occupied(now[first : first + _TILE], 0) for first in range(0, size, _TILE)]

    def advance(self, coefficients: Floats) -> None:
        found = []
        for tile in range(len(self._spans)):
            own = _tile(tile)
            low, high = max(own.start - self._ahead, 0), min(own.stop + self._behind, len(self.now))
            near = [s for s in self._spans[low // _TILE : (high - 1) // _TILE + 1] if s.stop]
            if near:
                span = slice(min(s.start for s in near), max(s.stop for s in near))
                shift = self._ahead - own.start
                matrix = self._polynomials(coefficients, own)[:, low + shift : high + shift]
                products = (matrix @ self.now[low:high, span]).reshape(3, len(matrix) // 3, -1)
                self.sums[:, own, span] += products[:2]
                found.append((tile, span, np.where(products[2] < _FORGOTTEN, 0.0, products[2])))
                self.work += products.size * (high - low) + 5e6
        for tile, span, block in found:
            self.now[_tile(tile), span] = block
            self._spans[tile] = _occupied(block, span.start)

    def _polynomials(self, coefficients: Floats, own: slice) -> Floats:
        """Dense columns of the two polynomials and of the last power, as rows."""
        powers = self._powers[:, own]
        _, height, width = powers.shape
        dense = np.zeros((3, height, height + width - 1))
        layer, row, entry = dense.strides
        bands = as_strided(dense, (3, height, width), (layer, row + entry, entry))
        bands[:2] = (coefficients @ powers[:-1].reshape(self.stride, -1)).reshape(2, -1, width)
        bands[2] = powers[-1]
        return dense.reshape(3 * height, -1)

    def finish(self, rests: Floats) -> None:
        for tile, span in enumerate(self._spans):
            self.sums[:, _tile(tile), span] += rests[:, None, None] * self.now[_tile(tile), span]

    def confined(self) -> BandWalk | None:
        """A walk from each of the last states, once that is cheaper than going on with this one."""
        first = _TILE * next((tile for tile, span in enumerate(self._spans) if span.stop), 0)
        area, left = _TILE * sum(s.stop - s.start for s in self._spans), len(self.now) - first
        if self._behind or not first or area < 2 * left * max(left, 2 * _TILE):
            return None
        return BandWalk(Steps(self._steps.chances[first:, first:]), np.eye(left))

    def finish_with(self, onward: BandWalk) -> None:
        first = len(self.now) - len(onward.now)
        occupied = max(tile for tile, span in enumerate(self._spans) if span.stop)
        for low in range(first, _tile(occupied).stop, 4 * _TILE):
            rows = slice(low, low + 4 * _TILE)
            span = _occupied(self.now[rows], 0)
            later = onward.sums[:, low - first :, low - first : rows.stop - first]
            self.sums[:, low:, span] += later @ self.now[rows, span]


def one_each(size: int, starts: Ints) -> Floats:
    """``[state, start]``: each start is surely in its own state."""
    now = np.zeros((size, len(starts)))
    now[starts, np.arange(len(starts))] = 1.0
    return now


def bandwidths(matrix: csr_array) -> tuple[int, int]:
    """The longest jumps to an earlier and to a later state."""
    jumps = matrix.indices - row_numbers(matrix)
    return -int(jumps.min(initial=0)), int(jumps.max(initial=0))


def _least(sums: Floats) -> Floats:
    least: Floats = sums.min(axis=1, where=sums[1] > 0, initial=np.inf)
    return least


def _tile(number: int) -> slice:
    return slice(number * _TILE, (number + 1) * _TILE)


def _shifted(by: int, length: int) -> slice:
    return slice(max(by, 0), length + min(by, 0))


def _occupied(block: Floats, offset: int) -> slice:
    columns = np.flatnonzero(block.any(axis=0))
    return slice(offset + columns[0], offset + columns[-1] + 1) if len(columns) else slice(0, 0)

"""What a large chain does during one general activity, by uniformization.

With L the fastest rate of the generator Q, P = I + Q/L, and N the number of events of a Poisson
stream of rate L during the activity's duration T,

    E[exp(QT)] = sum of P(N = k) P^k,
    E[integral of exp(Qt) over (0, T)] = sum of P(N > k) P^k / L.

Every term is positive, so rare outcomes keep their digits. The cost is the number of terms times
the entries that are not zero.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array, diags_array, vstack

from regenpoint.errors import LimitError
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.distributions import Distribution
from regenpoint.numerics.subordinated.counts import EventCounts
from regenpoint.numerics.subordinated.doubling import MOST_OSCILLATION, Doubling, oscillation_bound
from regenpoint.numerics.subordinated.series import sum_series
from regenpoint.numerics.subordinated.walks import (
    BandWalk,
    PatternWalk,
    Steps,
    Walk,
    bandwidths,
    one_each,
)
from regenpoint.numerics.weights import moves_only, row_numbers, row_sums

_MOST_WORK = 3e12
_FEW_ENTRIES, _FEW_BAND_ENTRIES = 20_000, 2_000_000
_MOST_ENTRIES = 100_000_000
_DEEPEST_PATTERN = 40
_FEW_PAIRS, _PAIRS_PER_STATE = 200_000, 40  # of a start and a state that it reaches
_WIDEST_BAND = 16
_PANEL = 512
_MOST_SQUARED, _MANY_EVENTS, _FEW_STARTS = 2000, 3000, 40
_ACCURATE, _ROW_TOLERANCE = 1e-10, 1e-13
_LONG_SERIES = 4096


class Subordinated:
    """The chain Q, with these rates off its diagonal and ``exit`` more lost from each state."""

    def __init__(self, rates: csr_array, exit: Floats, starts: Ints, law: Distribution) -> None:
        rates, self._starts = moves_only(rates), starts
        outflow = row_sums(rates) + exit
        self._fastest = float(outflow.max()) or 1 / float(law.typical)
        self._cyclic = csgraph.connected_components(rates, connection="strong")[0] < len(outflow)
        if self._cyclic:
            self._fastest *= 1.05  # so that a cycle settles, and does not go round for ever
        chances = csr_array(rates + diags_array(self._fastest - outflow))
        chances.data /= self._fastest
        self._steps = Steps(chances)
        self._counts = EventCounts(law, self._fastest)
        self._law, self._leaks = law, exit / self._fastest
        self._can_square = len(outflow) <= _MOST_SQUARED
        # Whether the chain can outlast many events, and is given the time to.
        slowest = float(np.append(rates.data, exit[exit > 0]).min(initial=self._fastest))
        events = self._fastest * min(float(law.typical), 1 / slowest)
        self._squaring = False
        if self._can_square and events > _MANY_EVENTS:
            self._turn_to_squaring()

    def _turn_to_squaring(self) -> None:
        """Or, if the chain oscillates too much for that, to series with no early way out."""
        self._oscillation = oscillation_bound(self._steps.chances)
        self._squaring = self._can_square = self._oscillation <= MOST_OSCILLATION

    @cached_property
    def _doubling(self) -> Doubling:
        return Doubling(self._steps, self._leaks, self._fastest, self._law, self._oscillation)

    @cached_property
    def _thin_pattern(self) -> csr_array | None:
        most = _FEW_PAIRS + _PAIRS_PER_STATE * self._steps.size
        return _sparse_reach(self._steps.chances, self._starts, most)

    @property
    def fills_in(self) -> bool:
        """Whether the rows for all starts would cost far more than some dozens of single rows."""
        if self._squaring:
            return len(self._starts) > _FEW_STARTS
        if len(self._starts) * self._steps.size < _FEW_ENTRIES or self._thin_pattern is not None:
            return False
        chances = self._steps.chances
        order = _narrow_order(chances)
        band = sum(bandwidths(chances[order][:, order]))
        terms = self._counts.possible(_LONG_SERIES)
        if band > _WIDEST_BAND or (self._cyclic and terms == _LONG_SERIES):
            return True
        return len(self._starts) * min(self._steps.size, band * terms) > _FEW_BAND_ENTRIES

    def rows(self) -> tuple[csr_array, csr_array, float]:
        """For each start, E[exp(QT)] and E[integral of exp(Qt)], and their relative error."""
        while not self._squaring:
            ended, spent, error = self._rows_by_series()
            spent.data /= self._fastest
            if error <= _ACCURATE or not self._can_square:
                return ended, spent, error
            self._turn_to_squaring()
        ends, times, errors = zip(*map(self.mixed_row, np.eye(len(self._starts))), strict=True)
        return csr_array(np.array(ends)), csr_array(np.array(times)), max(errors)

    def _rows_by_series(self) -> tuple[csr_array, csr_array, float]:
        budget = _MOST_WORK / 10 if self._can_square else _MOST_WORK
        pattern = self._thin_pattern
        if pattern is None:
            pattern = _sparse_reach(self._steps.chances, self._starts, _MOST_ENTRIES / 4)
        if pattern is None:
            return _by_panels(self._steps.chances, self._starts, self._counts, budget)
        walk = PatternWalk(self._steps, self._starts, pattern)
        error = sum_series(walk, self._counts, budget)
        return walk.rows(walk.sums[0]), walk.rows(walk.sums[1]), error

    def mixed_row(
        self, weights: Floats, tolerance: float = _ROW_TOLERANCE
    ) -> tuple[Floats, Floats, float]:
        """The sum of those rows with these weights, without forming any of them."""
        size, scale = self._steps.size, weights.sum() or 1.0
        start = np.bincount(self._starts, weights / scale, size).astype(float)
        while not self._squaring:
            walk = Walk(self._steps, start[:, None].copy())
            budget = 1e9 + 8 * size**3 if self._can_square else _MOST_WORK / 10
            error = sum_series(walk, self._counts, budget, max(tolerance, _ROW_TOLERANCE))
            ended, spent = walk.sums[:, :, 0]
            if error <= _ACCURATE + tolerance or not self._can_square:
                break
            self._turn_to_squaring()
        if self._squaring:
            ended, spent, error = self._doubling.row(start)
        return scale * ended, scale * spent / self._fastest, error


def _sparse_reach(chances: csr_array, starts: Ints, most: float) -> csr_array | None:
    """Which states each start can reach, if that is few of them and by short paths."""
    size, links = chances.shape[0], chances.astype(bool)
    offsets = np.arange(len(starts) + 1, dtype=chances.indptr.dtype)
    entries = (np.ones(len(starts), dtype=bool), starts.astype(offsets.dtype), offsets)
    seen = new = csr_array(entries, shape=(len(starts), size))
    most = min(most, size * len(starts) / 8)
    for _ in range(_DEEPEST_PATTERN):
        if seen.nnz + np.diff(links.indptr)[new.indices].sum() > most:
            return None
        new = (new @ links).sorted_indices() > seen
        if not new.nnz:
            return seen.sorted_indices()
        seen = seen + new
    return None


def _by_panels(
    chances: csr_array, starts: Ints, counts: EventCounts, budget: float
) -> tuple[csr_array, csr_array, float]:
    """Neighbouring starts go together, with only the states that they can reach in time."""
    size = chances.shape[0]
    order = _narrow_order(chances)
    chances = chances[order][:, order]
    places = np.argsort(order)[starts]
    ranking = np.argsort(places)
    places = places[ranking]
    steps = most if (most := counts.possible(_LONG_SERIES)) < _LONG_SERIES else np.inf
    banded = sum(bandwidths(chances)) <= _WIDEST_BAND and len(starts) >= 32

    def within_reach(panel: Ints) -> Ints:
        hops = csgraph.dijkstra(chances, True, panel, unweighted=True, limit=steps, min_only=True)
        return np.flatnonzero(np.isfinite(hops))

    width = _PANEL if banded else 32
    if banded and len(within_reach(places[:width])) > 4 * _PANEL:
        width = max(_PANEL, _MOST_ENTRIES // (3 * size))
    parts: tuple[list[csr_array], list[csr_array]] = [], []
    error = 0.0
    for first in range(0, len(starts), width):
        panel = places[first : first + width]
        states = within_reach(panel)
        if len(states) * len(panel) + sum(part.nnz for part in parts[1]) > _MOST_ENTRIES:
            raise LimitError(
                f"one general activity runs through {size:,} states that reach one another in more "
                f"than {_MOST_ENTRIES:,} ways, too many to solve exactly. Use simulate"
            )
        now = one_each(len(states), np.searchsorted(states, panel))
        walk = (BandWalk if banded else Walk)(Steps(chances[states][:, states]), now)
        error = max(error, sum_series(walk, counts, budget * len(panel) / len(starts)))
        for found, total in zip(parts, walk.sums, strict=True):
            found.extend(_sparse_rows(total, order[states], size))
    ended, spent = (vstack(found, format="csr") for found in parts)
    if (np.diff(ranking) < 0).any():
        ended, spent = ended[np.argsort(ranking)], spent[np.argsort(ranking)]
    return ended, spent, error


def _narrow_order(chances: csr_array) -> Ints:
    """The given order or one with a narrower band, turned so that the long jumps go forward."""
    source, target = row_numbers(chances), chances.indices

    def reach(order: Ints) -> tuple[int, int]:
        place = np.argsort(order)
        jumps = place[target] - place[source]
        return int(jumps.max(initial=0) - jumps.min(initial=0)), -int(jumps.min(initial=0))

    given, narrowed = np.arange(chances.shape[0]), csgraph.reverse_cuthill_mckee(chances)
    return min((given, given[::-1], narrowed, narrowed[::-1]), key=reach)


def _sparse_rows(values: Floats, states: Ints, size: int) -> list[csr_array]:
    """``values[state, start]`` as rows by start, a few at a time."""
    parts = []
    for first in range(0, values.shape[1], 256):
        rows = np.ascontiguousarray(values[:, first : first + 256].T)
        kept = rows > 0
        columns = np.broadcast_to(states.astype(np.int32), rows.shape)[kept]
        offsets = np.append(0, np.cumsum(np.count_nonzero(kept, axis=1))).astype(np.int32)
        parts.append(csr_array((rows[kept], columns, offsets), shape=(len(rows), size)))
    return parts

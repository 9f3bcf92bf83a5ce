"""A period that runs through many states and is never suspended, as a sparse series.

By uniformization at a speed q, exp(Q x) is the sum of Poisson(k; qx) P^k. So each cell of the
period's rows is a sum over k of a fixed number times a transform of the law and a Poisson chance.
Only the cells within reach of a period are held, and every term is positive.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special
from scipy.sparse import csr_array, diags_array

from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.laplace.filon import Complexes
from regenpoint.numerics.laplace.law_rule import STEPS, LawRule, SplitLaw
from regenpoint.numerics.poisson import poisson
from regenpoint.numerics.weights import row_numbers

_NEGLIGIBLE = 1e-28
_MOST_TERMS = 2_000
_MOST_STORED = 3e7
_SPREADS_A_PANEL = 1.5  # standard deviations of the count, which 16 steps resolve to 1e-13


@dataclass(frozen=True, eq=False)
class UniformizationSeries:
    """The terms are ``[k, cell]``: of the first cells on completion, of the last as time passes."""

    speed: float
    jump: Any  # the sparse matrix P
    cells: tuple[Ints, Ints]  # rows and columns
    completed: Floats
    spent: Floats

    @classmethod
    def of(
        cls, law: SplitLaw, limit: float, starts: Ints, rates: Any, exit_rates: Floats, ends: Any
    ) -> UniformizationSeries | None:
        """``ends`` is two sparse tables: what a node leads to on completion, and as time passes.

        ``None`` if a period holds too many transitions, or the series too many numbers.
        """
        reach = law.reach(limit)
        speed = max(float(exit_rates.max()), 1e-3 / reach)
        count = _terms_needed(law, speed, reach)
        if count > _MOST_TERMS:
            return None
        jump = csr_array(rates / speed + diags_array(1 - exit_rates / speed))
        reached = [csr_array((len(starts), end.shape[1])) for end in ends]
        for rows in _powers(jump, starts, count):
            reached = [seen + rows @ end for seen, end in zip(reached, ends, strict=True)]
            if count * sum(seen.nnz for seen in reached) > _MOST_STORED:
                return None
        keys = [_keys(seen) for seen in reached]
        shared = np.intersect1d(keys[0], keys[1])
        first, last = (np.setdiff1d(own, shared) for own in keys)
        completed, spent = (
            _terms(_powers(jump, starts, count), end, np.concatenate(own), count)
            for end, own in zip(ends, [(first, shared), (shared, last)], strict=True)
        )
        cells = np.divmod(np.concatenate([first, shared, last]), ends[0].shape[1])
        return cls(speed, jump, cells, completed, spent)

    def after(self, starts: Ints, durations: Floats) -> Floats:
        """``[duration, start, node]``: rows of exp(Q x)."""
        found = np.zeros((len(durations), len(starts), self.jump.shape[0]))
        for power, rows in enumerate(_powers(self.jump, starts, len(self.spent))):
            chances, held = poisson(np.array(power), self.speed * durations), rows.tocoo()
            found[:, held.row, held.col] += np.outer(chances, held.data)
        return found


class SeriesPeriod:
    """The cells of a series on one contour. ``PeriodIntegrals`` serves small chains instead."""

    def __init__(
        self, series: UniformizationSeries, law: SplitLaw, damping: float, limit: float
    ) -> None:
        self.series, self.cells = series, len(series.cells[0])
        reach = law.reach(limit)
        self.count = min(_terms_needed(law, series.speed, reach), len(series.spent))
        edges = _mesh(series.speed, 4 * law.shortest_mean, reach)
        self.rule = LawRule(law, edges, damping)
        points = np.linspace(edges[:-1], edges[1:], STEPS + 1, axis=1).reshape(-1, 1)
        self.chances = poisson(np.arange(self.count), series.speed * points)
        held = series.completed.shape[1] + series.spent.shape[1]
        self.stored = self.count * held
        self.microseconds = 2 + 0.7 * self.rule.pieces + 0.01 * held + 2e-4 * self.stored

    def rows(self, s: Complexes) -> Complexes:
        """``[s, cell]``."""
        weights = self.rule.weights(s.imag) @ self.chances
        parts = np.vstack([weights.real, weights.imag])
        completed = parts[:, 0] @ self.series.completed[: self.count]
        spent = parts[:, 1] @ self.series.spent[: self.count]
        split, rows = self.cells - spent.shape[1], np.empty((len(s), self.cells), dtype=complex)
        spent[:, : completed.shape[1] - split] += completed[:, split:]
        rows.real[:, :split], rows.imag[:, :split] = np.vsplit(completed[:, :split], 2)
        rows.real[:, split:], rows.imag[:, split:] = np.vsplit(spent, 2)
        return rows


def _terms(powers: Iterator[Any], end: Any, keys: Ints, count: int) -> Floats:
    order, terms = np.argsort(keys), np.zeros((count, len(keys)))
    ascending = keys[order]
    for rows, row in zip(powers, terms, strict=True):
        term = rows @ end
        row[order[np.searchsorted(ascending, _keys(term))]] = term.data
    return terms


def _terms_needed(law: SplitLaw, speed: float, reach: float) -> int:
    """A number of jumps that a period almost never reaches. It is cut off at ``reach``."""
    bounds = np.append(0, reach * 0.9 ** np.arange(200)[::-1])
    mean = speed * reach
    counts = np.arange(1, int(min(_MOST_TERMS, mean + 12 * mean**0.5 + 50)) + 1)
    beyond = special.pdtrc(counts[:, None] - 1, speed * bounds[1:]) @ law.sf(bounds[:-1])
    return int(1 + (beyond > _NEGLIGIBLE).sum())


def _powers(jump: Any, starts: Ints, count: int) -> Iterator[Any]:
    size = len(starts)
    rows = csr_array((np.ones(size), starts, np.arange(size + 1)), shape=(size, jump.shape[0]))
    for _ in range(count):
        yield rows
        rows = rows @ jump


def _keys(matrix: Any) -> Ints:
    """The place of each stored cell in the flattened matrix."""
    keys: Ints = row_numbers(matrix).astype(np.int64) * matrix.shape[1] + matrix.indices
    return keys


def _mesh(speed: float, first: float, reach: float) -> Floats:
    """Panels at most double, and start no longer than the law, so rare counts keep their digits."""
    edges = [0.0]
    while edges[-1] < reach:
        spread = max(1.0, speed * edges[-1]) ** 0.5 / speed
        edges.append(edges[-1] + min(max(edges[-1], first), _SPREADS_A_PANEL * spread))
    mesh: Floats = np.array(edges) / edges[-1] * reach
    return mesh

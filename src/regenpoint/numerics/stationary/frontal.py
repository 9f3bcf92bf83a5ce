"""Grassmann-Taksar-Heyman elimination of a sparse chain, a block of states at a time.

Removing state k adds r(i, k) r(k, j) / s(k) to r(i, j), where the pivot s(k) is the sum of the
rates from k to the states that remain. Only the *front* is held densely: the remaining states that
lead into a removed one (its rows) and those that a removed one leads to (its columns). Every
operation adds, multiplies or divides positive numbers, the triangular solves included, so each
weight is right to a few roundings however stiff or slowly mixing the chain is. The cost is the sum
over states of rows times columns of the front, nearly all of it in matrix products.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg.blas import dtrsm, dtrsv
from scipy.sparse import csgraph, csr_array

from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.weights import (
    EPSILON,
    RAREST,
    Wide,
    by_row,
    relative_gap,
    row_sums,
    rows_scaled,
    scaled,
)

_SMALL_BLOCK, _LARGE_BLOCK, _LARGE_FRONT = 64, 192, 500_000
_UNDERFLOW = 1e-305  # the most that underflow takes from a chance
_STEP_WORK = 4e5  # the interpreter's time for one state, in multiplications


@dataclass(frozen=True)
class EliminationPlan:
    order: Ints  # of removal
    work: float  # multiplications
    entries: float  # numbers held at once


def plan_for(rates: csr_array) -> EliminationPlan:
    """The cheapest of the given order, its reverse and one that narrows the band."""
    size = rates.shape[0]
    backward = rates.T.tocsr()
    degree = np.diff(rates.indptr) + np.diff(backward.indptr)
    # A state that touches most others would widen any band, but costs little if it goes last.
    is_hub = degree > 10 * degree.mean() + 20
    hubs, others = np.flatnonzero(is_hub), np.flatnonzero(~is_hub)

    def planned(order: Ints) -> EliminationPlan:
        return _costed(rates, backward, np.concatenate([order, hubs]))

    plans = [planned(others[::-1]), planned(others)]
    if min(plan.work for plan in plans) > 2 * _STEP_WORK * size:
        links = (rates + backward)[others][:, others]
        plans.append(planned(others[csgraph.reverse_cuthill_mckee(links, symmetric_mode=True)]))
    return min(plans, key=lambda plan: plan.work)


def cautious_plan(rates: csr_array) -> EliminationPlan:
    """An order in which each state has a transition to a later one, so no pivot can vanish."""
    backward = rates.T.tocsr()
    order = csgraph.breadth_first_order(backward, 0, return_predecessors=False)[::-1]
    missed = np.setdiff1d(np.arange(rates.shape[0]), order)
    return _costed(rates, backward, np.concatenate([order, missed]))


def _costed(rates: csr_array, backward: csr_array, order: Ints) -> EliminationPlan:
    size = len(order)
    place = np.empty(size, dtype=rates.indices.dtype)
    place[order] = np.arange(size)

    def front(matrix: csr_array) -> Floats:
        joins = np.minimum(by_row(np.minimum, place[matrix.indices], matrix.indptr, size), place)
        return np.cumsum(np.bincount(joins, minlength=size) - 1.0) + _SMALL_BLOCK / 2

    rows, columns = front(rates), front(backward)
    area = rows * columns
    return EliminationPlan(order, area.sum() + _STEP_WORK * size, rows.sum() + 2 * area.max())


@dataclass(frozen=True)
class _PivotBlock:
    rows: Ints  # the block's own states, then the later ones that lead into it
    inflow: Floats  # [state of the block, row], at the moment when that state is removed
    pivots: Floats


def eliminate(rates: csr_array, order: Ints) -> tuple[Wide, float]:
    """The stationary weights, and their relative error."""
    outflow = row_sums(rates)
    outflow[outflow == 0] = 1.0
    chances = rows_scaled(rates, 1 / outflow)[order][:, order]
    blocks = _factorise(chances)
    place = np.argsort(order)

    earliest = by_row(np.minimum, chances.indices, chances.indptr, 0)

    def weights_with(slack: float) -> Wide:
        visits = _substitute(blocks, earliest, slack)
        return Wide(visits.digits[place], visits.power[place]).over(outflow)

    weights = weights_with(0.0)
    error = 4 * EPSILON * math.sqrt(len(order))
    # Underflow matters only if adding back all that it can have taken changes the answer.
    slack = _UNDERFLOW / min((block.pivots.min() for block in blocks), default=1.0)
    if np.ptp(weights.power) - math.log2(outflow.min() / outflow.max()) > -math.log2(slack) - 70:
        error += min(1.0, relative_gap(weights.floats(), weights_with(slack).floats()))
    return weights, error


def _factorise(chances: csr_array) -> list[_PivotBlock]:
    size = chances.shape[0]
    backward = chances.T.tocsr()
    rows: Ints = np.empty(0, dtype=np.intp)
    columns, front = rows, np.empty((0, 0))
    blocks, start = [], 0
    while start < size - 1:
        count = min(_LARGE_BLOCK if front.size > _LARGE_FRONT else _SMALL_BLOCK, size - 1 - start)
        stop = start + count
        source, target, leaving = _entries(chances, start, stop, start)
        entered, origin, entering = _entries(backward, start, stop, stop)
        old_rows, old_columns = rows, columns
        rows, columns = _joined(start, stop, rows, origin), _joined(start, stop, columns, target)
        if front.shape != (len(rows), len(columns)):
            old, front = front, np.zeros((len(rows), len(columns)))
            front[_grid(np.searchsorted(rows, old_rows), np.searchsorted(columns, old_columns))] = (
                old
            )
        front[source, np.searchsorted(columns, target)] += leaving
        front[np.searchsorted(rows, origin), entered] += entering
        blocks.append(_PivotBlock(rows, *_remove(front, count)))
        rows, columns, front, start = rows[count:], columns[count:], front[count:, count:], stop
    return blocks


def _entries(matrix: csr_array, start: int, stop: int, least: int) -> tuple[Ints, Ints, Floats]:
    """The entries of some rows, counted from the first of them, in the columns from ``least``."""
    span = slice(matrix.indptr[start], matrix.indptr[stop])
    rows = np.repeat(np.arange(stop - start), np.diff(matrix.indptr[start : stop + 1]))
    kept = matrix.indices[span] >= least
    return rows[kept], matrix.indices[span][kept], matrix.data[span][kept]


def _joined(start: int, stop: int, *states: Ints) -> Ints:
    joined = np.concatenate([np.arange(start, stop), *states]) - start
    if joined.max() > 20 * len(joined):
        distinct: Ints = np.unique(joined)
        return distinct + start
    return np.flatnonzero(np.bincount(joined)) + start


def _grid(rows: Ints, columns: Ints) -> Any:
    """An index for these ascending rows and columns, by slices where they are unbroken."""
    spans = [
        slice(at[0], at[-1] + 1) if len(at) and at[-1] - at[0] == len(at) - 1 else at
        for at in (rows, columns)
    ]
    return tuple(spans) if any(isinstance(s, slice) for s in spans) else np.ix_(rows, columns)


def _remove(front: Floats, count: int) -> tuple[Floats, Floats]:
    """Remove the first states of the front, in place. Returns their inflows and pivots."""
    own = np.column_stack([front[:count, :count], front[:count, count:].sum(axis=1)])
    pivots = np.empty(count)
    for k in range(count):
        onward = own[k, k + 1 :]
        pivots[k] = pivot = max(onward.sum(), _UNDERFLOW)
        onward /= pivot
        own[k + 1 :, k + 1 :] += own[k + 1 :, k, None] * onward
    factors = -own[:, :count]
    np.fill_diagonal(factors, pivots)
    exits = dtrsm(1.0, factors, front[:count, count:], lower=True)
    entries = dtrsm(1.0, factors, front[count:, :count], side=1, diag=True)
    for first in range(0, len(entries), 512):
        front[count + first : count + first + 512, count:] += entries[first : first + 512] @ exits
    return np.hstack([own[:, :count].T, entries.T]), pivots


def _substitute(blocks: list[_PivotBlock], earliest: Ints, slack: float) -> Wide:
    """Each weight is the flow in from later states over the pivot. The last state has weight 1.

    The slack is added to each chance that can have been filled in: from a state's ``earliest`` on.
    """
    weights = Wide.of(np.ones(len(earliest)))
    for block in reversed(blocks):
        digits, power = weights.digits[block.rows], weights.power[block.rows]
        filled = block.rows[: len(block.pivots), None] >= earliest[block.rows]
        own, inflow = Wide(digits, power), block.inflow + slack * filled
        if not _substitute_together(inflow, block.pivots, own):
            _substitute_singly(Wide.of(inflow), block.pivots, own)
        weights.digits[block.rows], weights.power[block.rows] = digits, power
    return weights


def _substitute_together(inflow: Floats, pivots: Floats, weights: Wide) -> bool:
    """Fill in the first weights by one triangular solve, unless they span too wide a range."""
    count = len(pivots)
    top = int(weights.power[count:].max(initial=-(2**40)))
    later = scaled(weights.digits[count:], weights.power[count:] - top)
    factors = -inflow[:, :count]
    np.fill_diagonal(factors, pivots)
    found = dtrsv(factors, inflow[:, count:] @ later)
    if not (found.max() < 1 / RAREST and (found * pivots).min() > RAREST):
        return False
    wide = Wide.of(found, top)
    weights.digits[:count], weights.power[:count] = wide.digits, wide.power
    return True


def _substitute_singly(inflow: Wide, pivots: Floats, weights: Wide) -> None:
    digits, power = weights.digits, weights.power
    for k in reversed(range(len(pivots))):
        powers = inflow.power[k, k + 1 :] + power[k + 1 :]
        top = powers.max(initial=-(2**40))
        flow = scaled(inflow.digits[k, k + 1 :], powers - top) @ digits[k + 1 :]
        digits[k], shift = math.frexp(flow / pivots[k])
        power[k] = top + shift

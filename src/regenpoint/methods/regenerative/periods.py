"""What happens during one period of a clock: the kernel of the embedded chain, block by block.

Measured in the clock's own time a suspension is instantaneous. So the nodes W in which the clock
is suspended are eliminated first, inner periods having already been reduced to their kernels. With
A the rates, R the running nodes, X the exits and C the branches at completion:

    detours = A[R,W] (-Q[W,W])^-1          weight in W for each unit of running time in R
    Q       = A[R,R] + detours A[W,R]      the subordinated chain
    kernel  = ends C + times (A[R,X] + detours A[W,X])

where ``ends`` and ``times`` are the expectations of exp(QT) and of its integral. Small blocks are
dense arrays with the points of a batch along the first axis. Large ones are sparse, for one point.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from regenpoint.errors import LimitError, SolverError
from regenpoint.methods.regenerative.blocks import Block
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.distributions import Distribution
from regenpoint.numerics.elimination import time_before_leaving
from regenpoint.numerics.graph import weak_components
from regenpoint.numerics.semi_markov import sum_by
from regenpoint.numerics.subordinated.dense import expected_transition

if TYPE_CHECKING:
    from regenpoint.numerics.subordinated.sparse import Subordinated

MOST_JOINED_SUSPENDED_NODES = 2000
_HOPELESS = 1e-6


@dataclass(frozen=True, eq=False)
class PeriodKernel:
    """Each matrix has a row for each entry of the block, except ``detours``."""

    ends: Any
    times: Any
    detours: Any
    kernel: tuple[Ints, Ints, Floats]  # entry, exit, and probability[point]
    duration: Floats  # [point, entry], suspensions included
    error: Floats


@dataclass(eq=False)
class UnlistedPeriod:
    """The period of a large block at one point, for one mixture of its entries at a time."""

    chain: Subordinated
    mean: float
    rates: Any
    branches: Any
    exits: Any
    detours: Any
    error: float

    def outcome(self, entries: Floats) -> tuple[Floats, Floats]:
        """The completions in each running node and the time there, for these weights of entries."""
        ends, times, error = self.chain.mixed_row(entries)
        if error > _HOPELESS:
            raise SolverError("a general activity outlasts too many events")
        self.error = max(self.error, error)
        return ends, times


def solve_period(
    block: Block, weights: Floats, law: Distribution, solved: Mapping[Block, PeriodKernel]
) -> PeriodKernel:
    """The period of a block whose children are among ``solved``."""
    alone = len(block.nodes) == len(block.starts) == len(block.exits) == 1
    if alone and not (len(block.moves.row) or block.children):
        return _plain_wait(law, len(weights))
    rates, exits, branches, detours, cost, error = _running_part(block, weights, solved)
    algebra = _Sparse if block.is_large else _Dense
    ends, times, own_error = algebra.expected(rates, _row_sums(exits), block, law)
    kernel = algebra.entries(ends @ branches + times @ exits)
    return PeriodKernel(ends, times, detours, kernel, _times_vector(times, cost), error + own_error)


def _plain_wait(law: Distribution, points: int) -> PeriodKernel:
    """Nothing can happen but the completion. A large plant has thousands of these."""
    ends, mean = np.ones((points, 1, 1)), (law.mean + np.zeros(points))[:, None]
    only = np.zeros(1, dtype=np.intp)
    return PeriodKernel(
        ends, mean[:, :, None], None, (only, only, ends[:, 0]), mean, np.zeros(points)
    )


def unlisted_period(
    block: Block, weights: Floats, law: Distribution, solved: Mapping[Block, PeriodKernel]
) -> UnlistedPeriod | None:
    """The same for a large block, if listing its kernel would cost too much."""
    rates, exits, branches, detours, _, error = _running_part(block, weights, solved)
    chain = _Sparse.subordinated(rates, _row_sums(exits), block, law)
    if not chain.fills_in:
        return None
    return UnlistedPeriod(
        chain, float(law.at(0).typical), rates, branches, exits, detours, error[0]
    )


def _running_part(
    block: Block, weights: Floats, solved: Mapping[Block, PeriodKernel]
) -> tuple[Any, ...]:
    """The rates within R and to X, C, the detours, the time that they add, and a relative error."""
    size, running, points = len(block.nodes), block.running, len(weights)
    rows, columns = [block.moves.row], [block.moves.column]
    values = [weights[:, block.moves.event]]
    sojourn, error = np.ones((points, size)), np.zeros(points)
    for child, entries, exits in block.children:
        entry, exit, probability = solved[child].kernel
        rows.append(entries[entry])
        columns.append(exits[exit])
        values.append(probability)
        sojourn[:, entries] = solved[child].duration
        error = np.maximum(error, solved[child].error)
    algebra = _Sparse if block.is_large else _Dense
    shape = (size, size + len(block.exits))
    rates = algebra.matrix(np.concatenate(rows), np.concatenate(columns), np.hstack(values), shape)
    own, cost, detours = rates[..., :running, :], sojourn[:, :running], None
    if running < size:
        suspended = rates[..., running:, :]
        leaving = _row_sums(suspended[..., :running]) + _row_sums(suspended[..., size:])
        inverse = algebra.time_before_leaving(suspended[..., running:size], leaving)
        detours = own[..., running:size] @ inverse
        own = own + detours @ suspended
        cost = cost + _times_vector(detours, sojourn[:, running:])
    done = block.completions
    branches = algebra.matrix(
        done.row, done.column, weights[:, done.event], (running, len(block.exits))
    )
    return own[..., :running], own[..., size:], branches, detours, cost, error


def spread(
    block: Block, period: PeriodKernel | UnlistedPeriod, weights: Floats, completions: Floats
) -> None:
    """From the weights of a block's entries, fill in those of its nodes and its completions."""
    entries, running = weights[:, block.entries], block.nodes[: block.running]
    if isinstance(period, PeriodKernel):
        ends, time = _vector_times(entries, period.ends), _vector_times(entries, period.times)
    else:
        ends, time = (part[None] for part in period.outcome(entries[0]))
    completions[:, running], weights[:, running] = ends, time
    if period.detours is not None:
        weights[:, block.nodes[block.running :]] = _vector_times(time, period.detours)


def _row_sums(matrix: Any) -> Floats:
    return np.atleast_2d(matrix.sum(axis=-1))


def _times_vector(matrix: Any, vector: Floats) -> Any:
    return (matrix @ vector[0])[None] if matrix.ndim == 2 else (matrix @ vector[..., None])[..., 0]


def _vector_times(vector: Floats, matrix: Any) -> Any:
    return vector @ matrix if matrix.ndim == 2 else (vector[:, None] @ matrix)[:, 0]


class _Dense:
    time_before_leaving = staticmethod(time_before_leaving)

    @staticmethod
    def matrix(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]) -> Any:
        return sum_by(rows * shape[1] + columns, values, shape[0] * shape[1]).reshape(-1, *shape)

    @staticmethod
    def entries(matrix: Any) -> tuple[Ints, Ints, Floats]:
        rows, columns = np.nonzero(matrix.any(axis=0))
        return rows, columns, matrix[:, rows, columns]

    @staticmethod
    def expected(rates: Any, exit: Floats, block: Block, law: Distribution) -> tuple[Any, Any, Any]:
        moves = rates * (1 - np.eye(block.running))
        return expected_transition(moves, exit, block.starts, law, block.cycles)


class _Sparse:
    @staticmethod
    def matrix(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]) -> Any:
        return scipy.sparse.csr_array((values[0], (rows, columns)), shape=shape)

    @staticmethod
    def entries(matrix: Any) -> tuple[Ints, Ints, Floats]:
        listed = matrix.tocoo()
        return listed.row, listed.col, listed.data[None]

    @staticmethod
    def expected(rates: Any, exit: Floats, block: Block, law: Distribution) -> tuple[Any, Any, Any]:
        return _Sparse.subordinated(rates, exit, block, law).rows()

    @staticmethod
    def subordinated(rates: Any, exit: Floats, block: Block, law: Distribution) -> Subordinated:
        from regenpoint.numerics.subordinated.sparse import Subordinated

        return Subordinated(rates, exit[0], block.starts, law.at(0))

    @staticmethod
    def time_before_leaving(rates: Any, exit: Floats) -> Any:
        """Inverts each connected part on its own, with all parts of one size as a batch."""
        listed = rates.tocoo()
        labels = weak_components(rates.shape[0], listed.row, listed.col)
        sizes = np.bincount(labels)[labels]
        if sizes.max() > MOST_JOINED_SUSPENDED_NODES:
            raise LimitError(
                f"an activity stays suspended through {sizes.max():,} connected states, past the "
                f"exact method's limit of {MOST_JOINED_SUSPENDED_NODES:,}. Use 'simulate'"
            )
        order = np.argsort(labels, kind="stable")
        inverse = scipy.sparse.csr_array(rates.shape)
        for size in np.unique(sizes).tolist():
            parts = order[sizes[order] == size].reshape(-1, size)
            rows, columns = np.repeat(parts, size, axis=1).ravel(), np.tile(parts, size).ravel()
            dense = np.asarray(rates[rows, columns]).reshape(-1, size, size)
            times = time_before_leaving(dense, exit[0, parts])
            inverse += scipy.sparse.csr_array((times.ravel(), (rows, columns)), shape=rates.shape)
        return inverse

"""The Markov method over time: by uniformization, or by squaring if the chain is small or stiff."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from regenpoint.errors import SolverError
from regenpoint.methods.answer import Trajectory
from regenpoint.methods.curves import CurveRequest, Curves, trajectory
from regenpoint.methods.method import TransientTask
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.transient.dense import by_periods, by_squaring, products_needed
from regenpoint.numerics.transient.uniformization import by_uniformization
from regenpoint.numerics.transient.uniformized import ChainCurves, Ticks, UniformizedChain
from regenpoint.process.process import FAILED, NO_CLOCK, Process
from regenpoint.process.values import Values

_ALWAYS_DENSE, _MOST_DENSE = 200, 4_500
_MOST_SPARSE_WORK, _LEAST_JUMPS = 6e10, 5_000


def solve(task: TransientTask, process: Process, values: Values) -> Trajectory:
    """At the first point of ``values``."""
    curves = partial(markov_curves, process, values)
    return trajectory("markov", process, curves, task)


def markov_curves(
    process: Process, values: Values, request: CurveRequest, period: float | None = None
) -> Curves:
    """For a process in which no clock starts, or only a fixed timer of this ``period``."""
    build = _chain_until_failure if request.until_failure else _whole_chain
    chain = build(process, values.weights[0], bool(period))
    found = _solved(chain, request, period)
    table = np.hstack(
        [found.values[:, :2], found.totals[:, : 0 if request.until_failure else None]]
    )
    errors = found.relative_errors[:, None] * table
    if found.occupancy is not None:
        table = np.pad(table, ((0, 0), (0, process.size)))
        table[:, errors.shape[1] + chain.states] = found.occupancy
    return Curves(table, errors, found.relative_errors[:, None] > request.accuracy.absolute)


def _solved(chain: UniformizedChain, request: CurveRequest, period: float | None) -> ChainCurves:
    times, states, progress = request.times, request.states, request.progress
    tolerance, found = request.accuracy.absolute, None
    if period:
        return by_periods(chain, period, times, states, progress)
    if chain.size > _ALWAYS_DENSE:
        jump_work = chain.moves.nnz + chain.rewards.size + 20_000
        most_jumps = max(_LEAST_JUMPS, _MOST_SPARSE_WORK / jump_work)
        if chain.size <= _MOST_DENSE:  # then try for as long as squaring would take
            most_jumps = products_needed(chain, times[-1]) * chain.size**3 / 20 / jump_work
        found = by_uniformization(chain, times, states, tolerance / 100, most_jumps, progress)
        if found is None and chain.size > _MOST_DENSE:
            raise SolverError(
                f"this chain of {chain.size:,} states is too stiff for results so late: it had "
                f"not settled by time {most_jumps / chain.speed:.3g}"
            )
    return found or by_squaring(chain, times, states, progress)


def _whole_chain(process: Process, weights: Floats, timed: bool) -> UniformizedChain:
    """With a reward for each term by state, and then for each term by event."""
    rates, chances = _rates_and_chances(process, weights)
    by_state, by_event = process.rewards_by_state, process.rewards_by_event

    def earnings(weights: Floats) -> Floats:
        rewards = np.zeros((len(by_state) + len(by_event), process.size))
        for row, reward in enumerate(by_event.values(), len(by_state)):
            rewards[row] = _matrix(process, weights * reward.astype(float)) @ np.ones(process.size)
        return rewards

    rewards = earnings(rates)
    for row, reward in enumerate(by_state.values()):
        rewards[row] = reward
    ticks = Ticks(_without_zeros(_matrix(process, chances)), earnings(chances)) if timed else None
    return UniformizedChain(
        _without_zeros(_matrix(process, rates)), process.initial, rewards, ticks
    )


def _chain_until_failure(process: Process, weights: Floats, timed: bool) -> UniformizedChain:
    """With all failed states as one that absorbs. The rewards mark the others, and that one."""
    rates, chances = _rates_and_chances(process, weights)
    working = np.flatnonzero(process.status != FAILED)
    size = len(working)
    number = np.full(process.size, size, dtype=np.int32)
    number[working] = np.arange(size)

    def merged(weights: Floats) -> Any:
        rows = _matrix(process, weights)[working]
        offsets = np.append(rows.indptr, rows.indptr[-1])
        shape = (size + 1, size + 1)
        return _without_zeros(csr_array((rows.data, number[rows.indices], offsets), shape=shape))

    failed = np.arange(size + 1) == size
    rewards, ticks = np.array([~failed, failed], dtype=float), None
    if timed:
        ticks = Ticks(merged(chances) + diags_array(rewards[1]), 0 * rewards)
    return UniformizedChain(merged(rates), int(number[process.initial]), rewards, ticks)


def _rates_and_chances(process: Process, weights: Floats) -> tuple[Floats, Floats]:
    by_clock = process.event_clock != NO_CLOCK
    return np.where(by_clock, 0.0, weights), np.where(by_clock, weights, 0.0)


def _without_zeros(matrix: Any) -> Any:
    if not matrix.data.all():
        matrix = matrix.copy()  # its indices may be the process's own
        matrix.eliminate_zeros()
    return matrix


def _matrix(process: Process, by_event: Floats) -> Any:
    # Offsets of another type would make SciPy copy the targets.
    narrow = len(process.target) < 2**31 and process.target.dtype == np.int32
    offsets = process.offsets.astype(np.int32 if narrow else np.int64)
    return csr_array((by_event[process.event], process.target, offsets), shape=(process.size,) * 2)

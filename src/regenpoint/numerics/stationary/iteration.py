"""Stationary weights by iteration, with an error that is bounded or measured, never assumed.

A small residual proves little: a chain in two loosely coupled halves balances almost perfectly with
any split between them. The error is the residual times a condition number, found in two ways.

- If k sweeps carry the flow through the first state alone to at least a share a of every state's
  flow, then k sweeps shrink every relative error by 1 - a (Doeblin's condition), and the condition
  number is at most k / a. The iteration starts from that flow, so the bound is free.
- Otherwise the answer is disturbed at random and iterated back. The largest ratio of distance to
  residual on the way is the estimate. If it does not come back, the distance left is the error.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.stationary.anderson import (
    FLOOR,
    TOP,
    bounded,
    iterates,
    log_ratio,
    while_gaining,
)
from regenpoint.numerics.stationary.gauss_seidel import Sweeper
from regenpoint.numerics.weights import EPSILON

TARGET = 2e-10
_ROUNDING = 16 * EPSILON  # of one sweep
_FIRST_RESIDUAL = 1e-12
_OPENING_SWEEPS = 6
_RETURNED = 1e-7  # a disturbance that has shrunk to this has no slow part left
_REBUILDS = 4

Improve = Callable[[Floats], Floats]


def by_cycles(rates: csr_array) -> tuple[Floats, float]:
    """The stationary weights and their largest relative error, by multilevel cycles."""
    from regenpoint.numerics.stationary.multilevel import Cycle

    sweep = Sweeper(rates)
    visits, error = np.ones(rates.shape[0]), 1.0
    for _ in range(_OPENING_SWEEPS):
        visits = bounded(sweep(visits))
    for _ in range(_REBUILDS):
        visits, error = _converge(Cycle(rates, visits), visits, depth=20, patience=30)
        if error <= TARGET:
            break
    return visits / sweep.outflow, error


def by_sweeps(rates: csr_array) -> tuple[Floats, float]:
    """The weights and their error by Gauss-Seidel alone. Stops early if the chain mixes slowly."""
    sweep = Sweeper(rates)
    opening = np.zeros(len(sweep.outflow))
    opening[0] = TOP
    opening = sweep.after(opening)
    for _ in range(_OPENING_SWEEPS - 1):
        opening = sweep(opening)

    def doeblin_bound(visits: Floats) -> float:
        share = np.min(opening / visits) * (sweep.arrivals(visits)[0] / TOP)
        return float(_OPENING_SWEEPS / max(share, FLOOR))

    # States that the first sweeps did not reach start with the least weight of the others.
    start = np.where(opening > 0, opening, np.min(opening, where=opening > 0, initial=TOP))
    visits, error = _converge(
        lambda x: sweep(sweep(x)), start, depth=6, patience=15, bound=doeblin_bound
    )
    return visits / sweep.outflow, error


def _converge(
    improve: Improve,
    start: Floats,
    *,
    depth: int,
    patience: int,
    bound: Callable[[Floats], float] = lambda _: np.inf,
) -> tuple[Floats, float]:
    """The fixed point and its error. Gives up after ``patience`` steps without a tenfold gain."""
    steps = while_gaining(iterates(improve, start, depth), patience)
    visits, residual = _best_until(steps, _FIRST_RESIDUAL, (start, np.inf))
    if residual > 100 * _FIRST_RESIDUAL:
        return visits, 1.0
    condition = bound(visits)
    if condition * 4 * _ROUNDING > TARGET:
        condition = min(condition, _measured_condition(improve, visits, depth, patience))
    needed = max(TARGET / condition - _ROUNDING, _ROUNDING)
    visits, residual = _best_until(steps, needed, (visits, residual))
    return visits, min(1.0, condition * (residual + _ROUNDING))


def _best_until(
    steps: Iterator[tuple[Floats, float]], residual: float, best: tuple[Floats, float]
) -> tuple[Floats, float]:
    while best[1] > residual and (step := next(steps, None)) is not None:
        # Far from the answer, a later iterate is better whatever its residual.
        if step[1] < best[1] or best[1] > 1e-3:
            best = step
    return best


def _measured_condition(improve: Improve, visits: Floats, depth: int, patience: int) -> float:
    disturbed = bounded(visits * np.random.default_rng(0).uniform(0.5, 1.5, len(visits)))
    condition, distance = 1.0, 1.0
    for found, residual in while_gaining(iterates(improve, disturbed, depth), patience):
        distance = float(np.ptp(log_ratio(found, visits)))
        condition = max(condition, distance / (residual + _ROUNDING))
        if distance < _RETURNED or residual < 4 * _ROUNDING:
            break
    return 10 * condition if distance < _RETURNED else np.inf

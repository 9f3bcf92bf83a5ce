"""The best stationary policy of a Markov decision process, by Howard's policy iteration.

In a timed state s the values h, the discount rate d and the long-run gain g satisfy

    r(s) - g - d h(s) + sum of rate * (reward + h(target) - h(s)) = 0,

and in a decision state, which takes no time, h(s) is the best mean of reward + h(target) over its
choices. Each round costs one sparse factorization. The last residuals of these equations bound
how far any policy can be from the result, however the linear systems were conditioned.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from regenpoint.errors import SolverError
from regenpoint.numerics.arrays import Bools, Floats, Ints

_MOST_ROUNDS = 100


@dataclass(frozen=True, eq=False)
class DecisionProcess:
    """Transitions are sorted by ``source``. One that ``stops`` the process earns its reward only.

    Out of a decision state, each run of transitions whose weights sum to 1 is one choice.
    """

    source: Ints
    target: Ints
    weight: Floats
    reward: Floats
    stops: Bools
    decides: Bools  # by state, as is the next
    reward_rate: Floats
    initial: int


def best_value(process: DecisionProcess, discount: float, long_run: bool) -> tuple[float, float]:
    """The highest gain or else the highest total from the initial state, and its absolute error."""
    size, source, timed = len(process.decides), process.source, ~process.decides
    chosen_from = process.decides[source]
    shares = process.weight * chosen_from
    choice = np.floor(np.cumsum(shares) - shares / 2).astype(int)[chosen_from]
    owner = np.zeros(choice.max(initial=-1) + 1, dtype=int)
    owner[choice] = source[chosen_from]
    firsts = np.flatnonzero(np.diff(owner, prepend=-1))
    policy, taken = firsts, ~chosen_from
    for _ in range(_MOST_ROUNDS):
        taken[chosen_from] = np.isin(choice, policy)
        values, gain, span = _evaluated(process, taken, discount, long_run)
        steps = process.weight * (
            process.reward + values[process.target] * ~process.stops - values[source]
        )
        advantage = np.bincount(choice, steps[chosen_from], len(owner))
        best = np.lexsort((-advantage, owner))[firsts]
        improves = advantage[best] > 1e-12 * np.abs(values[owner[best]]) + np.abs(advantage[policy])
        if not improves.any():
            break
        policy = np.where(improves, best, policy)
    balance = process.reward_rate - gain - discount * values + np.bincount(source, steps, size)
    fastest = np.bincount(source, process.weight, size)[timed].max()
    residual = np.abs(balance[timed]).max() + fastest * np.abs(advantage[best]).max(initial=0)
    return gain if long_run else float(values[process.initial]), float(residual * span)


def _evaluated(
    process: DecisionProcess, taken: Bools, discount: float, long_run: bool
) -> tuple[Floats, float, float]:
    """The values and the gain of one policy, and the mean time for which a total accrues."""
    size, timed = len(process.decides), ~process.decides
    source, weight = process.source[taken], process.weight[taken]
    moves = (weight * ~process.stops[taken], (source, process.target[taken]))
    outflow = np.bincount(source, weight, size) + discount * timed
    matrix = sparse.csc_array(
        sparse.diags_array(outflow) - sparse.csc_array(moves, shape=(size, size))
    )
    if long_run:  # the initial state's value is 0, and the gain takes its place
        first = process.initial
        gains = sparse.csc_array(timed[:, None].astype(float))
        matrix = sparse.hstack([matrix[:, :first], gains, matrix[:, first + 1 :]], format="csc")
    earned = process.reward_rate * timed + np.bincount(source, weight * process.reward[taken], size)
    try:
        values, spans = splu(matrix).solve(np.column_stack([earned, timed])).T
    except RuntimeError:
        raise SolverError("its states do not all lead to one long run") from None
    if not long_run:
        return values, 0.0, float(spans[process.initial])
    gain, values[process.initial] = float(values[process.initial]), 0.0
    return values, gain, 1.0

"""The multiple-choice knapsack problem: take one option of each class, at the least total loss.

``losses[c]`` is ``[option, criterion]`` for class c. The first criterion is to be minimized, and
the totals of the others have limits.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from regenpoint.numerics.arrays import Floats, Ints

MOST_UNDOMINATED = 200_000


def undominated(losses: Floats) -> Ints:
    """The rows of ``[row, 2]`` that no other beats in both criteria, by the second."""
    order = np.lexsort((losses[:, 0], losses[:, 1]))
    first = losses[order, 0]
    kept: Ints = order[first < np.minimum.accumulate(np.append(np.inf, first[:-1]))]
    return kept


def pareto_frontier(losses: Sequence[Floats]) -> tuple[Floats, Ints, bool]:
    """For two criteria: each undominated total, its ``[total, class]`` options, and if that is all.

    Dynamic programming over the classes (Nemhauser and Ullmann, 1969), which is exact for any real
    numbers. It costs a sort of the frontier times the options, for each class.
    """
    totals, complete, steps = np.zeros((1, 2)), True, []
    for table in losses:
        options = undominated(table)
        sums = (table[options][:, None] + totals).reshape(-1, 2)
        kept = undominated(sums)
        if len(kept) > MOST_UNDOMINATED:
            kept, complete = kept[:: 1 + len(kept) // MOST_UNDOMINATED], False
        steps.append((options[kept // len(totals)], kept % len(totals)))
        totals = sums[kept]
    rows: Ints = np.arange(len(totals))
    chosen = []
    for taken, earlier in reversed(steps):
        chosen.append(taken[rows])
        rows = earlier[rows]
    return totals, np.column_stack(chosen[::-1]), complete


def best_within(losses: Sequence[Floats], limits: Floats) -> Ints | None:
    """For any number of limits, by branch and bound: the option of each class, if any will do."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    least = np.array([table.min(axis=0) for table in losses])
    excess = np.vstack([table - own for table, own in zip(losses, least, strict=True)])
    owner = np.repeat(np.arange(len(losses)), [len(table) for table in losses])
    room = limits - least.sum(axis=0)[1:]
    scale = np.where(room > 0, room, 1.0) / 1e3  # the solver's tolerances are absolute
    constraints = [
        LinearConstraint(owner == np.arange(len(losses))[:, None], 1, 1),
        LinearConstraint((excess[:, 1:] / scale).T, ub=room / scale),
    ]
    chosen, unit = None, excess[:, 0].max()
    for _ in range(2):  # the second time on the scale of the first answer
        allowed = excess[:, 0] <= unit
        found = milp(
            1e6 * allowed * excess[:, 0] / (unit or 1),
            constraints=constraints,
            integrality=1,
            bounds=Bounds(0, allowed),
            options={"mip_rel_gap": 0},
        )
        if not found.success:
            break
        chosen = np.flatnonzero(found.x > 0.5)
        unit = excess[chosen, 0].sum()
    return None if chosen is None else chosen - np.searchsorted(owner, owner[chosen])

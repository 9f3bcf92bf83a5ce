"""The levels of refinement of the numerical method, and the error that they show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regenpoint.numerics.arrays import Floats

EXACT_AGES_WORK = 1.0  # the budget for trying to do without grids


@dataclass(frozen=True)
class Level:
    """Everything that limits accuracy improves from each level to the next."""

    order: int  # nodes in a cell
    ratio: float  # of the ages at the two ends of a cell
    score_step: float  # of normal scores across a cell
    last_score: float  # where the last cell begins
    first_cell: float  # the chance that two things both happen within the first cell
    breakpoints: int  # edges put where fixed times meet
    most_exact: int  # sets of ages followed exactly
    tolerance: float  # of the quadrature over time


LEVELS = (
    Level(2, 30, 4.0, 2.5, 1e-1, 2, 20, 1e-2),
    Level(3, 14, 3.2, 3.3, 3e-2, 4, 40, 1e-3),
    Level(3, 7.0, 2.3, 4.1, 5e-3, 8, 70, 1e-4),
    Level(4, 5.5, 2.1, 5.0, 1e-3, 13, 110, 1e-5),
    Level(5, 4.5, 1.8, 6.0, 1e-4, 20, 170, 1e-6),
    Level(6, 3.7, 1.5, 7.2, 1e-5, 30, 260, 1e-7),
    Level(7, 3.0, 1.2, 8.5, 1e-6, 45, 400, 1e-8),
    Level(8, 2.4, 0.9, 10.0, 1e-7, 70, 600, 1e-9),
    Level(9, 2.0, 0.75, 11.5, 1e-8, 100, 900, 1e-10),
)


def estimated_errors(levels: Sequence[Floats], rough: bool) -> Floats:
    """Absolute errors of the last of three or more levels.

    Three times the last change is a bound if the error falls by a quarter or more at each level.
    The change before it guards against two levels that agree by chance, which is likelier where
    convergence is irregular, or has had no time to settle.
    """
    coarse, middle, fine = levels[-3:]
    with np.errstate(invalid="ignore"):
        earlier, last = (np.where(a == middle, 0, np.abs(a - middle)) for a in (coarse, fine))
        errors = np.maximum(3 * last, earlier * (2 if rough or len(levels) == 3 else 0.5))
    return np.where(np.isnan(errors), np.inf, errors)


def not_converged(goal: str) -> str:
    return f"the numerical method did not reach {goal} within its limit of work"

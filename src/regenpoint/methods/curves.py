"""What the Markov and the regenerative method share over time: tolerances and the final result.

A process is solved twice: whole, for availability and the totals, and stopped at its first failure,
for reliability. Each solution is a table of curves, whose columns are a probability, its
complement, the totals, and then the states.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.methods.answer import Trajectory
from regenpoint.methods.method import TransientTask
from regenpoint.model.measures import STOPPAGE_FREQUENCY
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.process.process import Process

SMOOTH_TOLERANCE = 1e-6
CORNERED_TOLERANCE = 1e-4
TOTAL_TOLERANCE = 1e-5
FINEST_TOLERANCE = 1e-10
ROUNDING_OF_ONE = 2.3e-16
MOST_PROBABILITIES = 50_000_000
_UNRESOLVED = 1e-3  # the relative error of a count that has missed a whole burst


@dataclass(frozen=True)
class Accuracy:
    absolute: float  # of a probability
    relative: float  # of a total


@dataclass(frozen=True, eq=False)
class Curves:
    """Each is ``[time, output]``."""

    values: Floats
    errors: Floats
    missed: Bools  # where the error is above the tolerance


@dataclass(frozen=True, eq=False)
class CurveRequest:
    """One of the two solutions. The times ascend, and ``states`` asks for their probabilities."""

    times: Floats
    accuracy: Accuracy
    until_failure: bool
    states: bool
    progress: Callable[[float], None]


def trajectory(
    method: str,
    process: Process,
    curves: Callable[[CurveRequest], Curves],
    task: TransientTask,
    cornered: bool = False,
) -> Trajectory:
    """The task's tolerance is absolute for probabilities, and ten times it is relative for totals.

    Its default is wider if the curves are ``cornered``, as fixed durations make them.
    """
    times, states, report = task.times, task.states, task.options.report
    if states and process.size * len(times) > MOST_PROBABILITIES:
        raise LimitError(
            f"{process.size:,} states at {len(times):,} times are more than "
            f"{MOST_PROBABILITIES:,} probabilities. Ask for fewer times"
        )
    accuracy, warnings = _accuracy(cornered, task.tolerance)
    distinct, order = np.unique(times, return_inverse=True)
    survival = curves(CurveRequest(distinct, accuracy, True, False, lambda x: report(x / 4)))
    service = curves(
        CurveRequest(distinct, accuracy, False, states, lambda x: report((1 + 3 * x) / 4))
    )

    reliability, unreliability, reliability_error = _pair(survival, distinct)
    availability, unavailability, availability_error = _pair(service, distinct)
    terms = [*process.rewards_by_state, *process.rewards_by_event]
    last = 2 + len(terms)
    cleaned, errors = _without_noise(service.values[:, 2:last], service.errors[:, 2:last])
    stoppages = terms.index(STOPPAGE_FREQUENCY)
    # A burst of stoppages too sharp to resolve may hide a dip in availability of the same size.
    doubt = errors[:, stoppages]
    unresolved = service.missed.any(axis=1) & (
        doubt > _UNRESOLVED * np.maximum(cleaned[:, stoppages], 1e-3)
    )
    availability_error = np.maximum(availability_error, unresolved * np.minimum(doubt, 1))
    occupancy = None
    if states:
        occupancy = service.values[:, last:]
        if service.errors.shape[1] > last:
            occupancy, spread = _without_noise(occupancy, service.errors[:, last:])
            availability_error = np.maximum(availability_error, np.minimum(spread.max(axis=1), 1))
        occupancy = np.minimum(occupancy, 1)[order]
    missed = np.flatnonzero(np.hstack([survival.missed, service.missed]).any(axis=1))
    if len(missed):
        worst = np.maximum(reliability_error, availability_error)
        warnings += (_shortfall(distinct, missed, worst),)
    return Trajectory(
        method=method,
        times=np.array(times, dtype=float),
        reliability=reliability[order],
        unreliability=unreliability[order],
        availability=availability[order],
        unavailability=unavailability[order],
        totals={term: cleaned[order, column] for column, term in enumerate(terms)},
        reliability_error=reliability_error[order],
        availability_error=availability_error[order],
        total_errors={term: errors[order, column] for column, term in enumerate(terms)},
        occupancy=occupancy,
        warnings=warnings,
    )


def _accuracy(cornered: bool, tolerance: float | None) -> tuple[Accuracy, tuple[str, ...]]:
    if tolerance is None:
        return Accuracy(CORNERED_TOLERANCE if cornered else SMOOTH_TOLERANCE, TOTAL_TOLERANCE), ()
    if tolerance >= FINEST_TOLERANCE:
        return Accuracy(tolerance, 10 * tolerance), ()
    clamped = (
        f"a tolerance of {tolerance:g} is finer than floating point can hold through this "
        f"computation, so {FINEST_TOLERANCE:g} is used"
    )
    return Accuracy(FINEST_TOLERANCE, 10 * FINEST_TOLERANCE), (clamped,)


def _pair(curves: Curves, times: Floats) -> tuple[Floats, Floats, Floats]:
    """A probability, its complement and their error. The smaller one has the digits."""
    values, errors = _without_noise(curves.values[:, :2], curves.errors[:, :2])
    second = (values + 1e3 * errors).argmin(axis=1) == 1
    smaller = np.minimum(np.where(second, values[:, 1], values[:, 0]), 1)
    error = np.minimum(np.where(second, errors[:, 1], errors[:, 0]), 1)
    error += ROUNDING_OF_ONE * (times > 0)
    return np.where(second, 1 - smaller, smaller), np.where(second, smaller, 1 - smaller), error


def _without_noise(values: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Quantities that cannot be negative. One that is lost in a small error becomes 0."""
    lost = (values < 0) | ((values < errors) & (errors < CORNERED_TOLERANCE))
    return np.where(lost, 0.0, values), errors + np.where(lost, np.maximum(values, 0), 0.0)


def _shortfall(times: Floats, missed: Ints, errors: Floats) -> str:
    late = times[missed]
    where = (
        f"t = {late[0]:g}"
        if len(late) == 1
        else f"{len(late):,} times from {late[0]:g} to {late[-1]:g}"
    )
    return (
        f"the tolerance was not reached within the limit on work at {where}. Probabilities there "
        f"may be off by {errors[missed].max():.1g}, or totals by more than asked: see the "
        "error of each result"
    )

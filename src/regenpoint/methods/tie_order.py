"""Whether the order of ties changes a result, found by solving again in the opposite order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.method import Method, Task, TransientTask
from regenpoint.numerics.arrays import Floats

_MOST_STATES = 2000
_NOTICEABLE = 1e-7  # a relative change
_REPEATABLE = ("regenerative", "semi-markov", "phases", "numerical")  # on the process alone


def order_matters(task: Task, method: Method, result: Answer | Trajectory) -> bool:
    """``True`` also where solving again would take long, or could not tell."""
    from regenpoint.methods.ties import with_ties_reversed

    discounts = isinstance(task, TransientTask) and (task.discount or task.until_failure)
    if discounts or method.name not in _REPEATABLE or task.process.size > _MOST_STATES:
        return True
    options = replace(task.options, progress=None)
    other = replace(task, options=options, given_process=with_ties_reversed(task.process))
    try:
        again = (
            method.over_time(other) if isinstance(other, TransientTask) else method.long_run(other)
        )
    except SolverError:
        return True
    pairs = zip(_figures(task, result), _figures(task, again), strict=True)
    return not all(
        np.isclose(first, second, _NOTICEABLE, np.nan_to_num(error + more), equal_nan=True).all()
        for (first, error), (second, more) in pairs
    )


def _figures(task: Task, result: Answer | Trajectory) -> list[tuple[Floats, Floats]]:
    """Each with its error."""
    if isinstance(result, Answer):
        errors = result.term_errors or {}
        return [(result.terms[term], errors.get(term, np.zeros(1))) for term in task.terms]
    return [
        (result.unreliability, result.reliability_error),
        (result.unavailability, result.availability_error),
        *((total, result.total_errors[term]) for term, total in result.totals.items()),
    ]

"""Solves the process in which the calendar clocks are merged, and returns to the original."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import TypeVar

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.calendars.common_period import timetable_at
from regenpoint.methods.method import Method, Task, TransientTask
from regenpoint.process.merged_calendars import MergedProcess, merged
from regenpoint.process.values import at_points

_MOST_STATES = 400
_AnyTask = TypeVar("_AnyTask", Task, TransientTask)


def long_run(task: Task, method: Method) -> Answer:
    answers = []
    for point in range(task.values.size):
        own, merger = _merged(task, point, method, inf)
        answer = method.long_run(own)
        assert answer.occupancy is not None
        answers.append(replace(answer, occupancy=merger.gathered(answer.occupancy)))
    exact = dict.fromkeys(answers[0].terms, np.zeros(1))
    errors = {t: np.hstack([(one.term_errors or exact)[t] for one in answers]) for t in exact}
    return replace(
        answers[0],
        terms={term: np.hstack([one.terms[term] for one in answers]) for term in exact},
        term_errors=errors if any(one.term_errors for one in answers) else None,
        states=task.process.size,
        occupancy=np.vstack([one.occupancy for one in answers if one.occupancy is not None]),
        regeneration_states=None,
        warnings=tuple(dict.fromkeys(text for one in answers for text in one.warnings)),
    )


def over_time(task: TransientTask, method: Method) -> Trajectory:
    own, merger = _merged(task, 0, method, float(task.times.max()))
    found = method.over_time(own)
    if found.occupancy is None:
        return found
    return replace(found, occupancy=merger.gathered(found.occupancy))


def _merged(
    task: _AnyTask, point: int, method: Method, horizon: float
) -> tuple[_AnyTask, MergedProcess]:
    table = timetable_at(task, point, _MOST_STATES, horizon)
    size = sum(len(slot.space.states) for slot in table.slots)
    if size > _MOST_STATES:
        raise SolverError(f"on one calendar the model has {size:,} states, past {_MOST_STATES:,}")
    merger = merged(table)
    own = replace(task, parameters=at_points(task.parameters, point), given_process=merger.process)
    if reason := method.refusal(own):
        raise SolverError(reason)
    return own, merger

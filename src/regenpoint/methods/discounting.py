"""Present values and totals until the first failure, by any method that solves a process."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeAlias, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from regenpoint.errors import InputError, SolverError
from regenpoint.methods.answer import EXACT_TOLERANCE, Answer, Trajectory
from regenpoint.methods.markov import Markov, is_large
from regenpoint.methods.method import Method, Task, TransientTask
from regenpoint.model.expressions import Term
from regenpoint.model.measures import AVAILABILITY, FAILURE_FREQUENCY, MTSF
from regenpoint.numerics.arrays import Floats
from regenpoint.process.process import FAILED, Process
from regenpoint.process.stopping import DISCOUNT, UP_BEFORE_STOP, absorbed, restarted

_Transformation: TypeAlias = Callable[[Process, bool, bool], Process]
_AnyTask = TypeVar("_AnyTask", Task, TransientTask)

_transformed: WeakKeyDictionary[Process, dict[tuple[object, ...], Process]] = WeakKeyDictionary()


def by_stopping(method: Method, task: TransientTask) -> Trajectory:
    """The probabilities are those of the process itself, and the totals those of a stopped one."""
    endless = np.isinf(task.times)
    terms = [*task.process.rewards_by_state, *task.process.rewards_by_event]
    plain = replace(task, times=np.where(endless, 0.0, task.times), discount=0, until_failure=False)
    zeros = np.zeros(len(task.times))
    totals = errors = dict.fromkeys(terms, zeros)
    if endless.all() and not task.states:
        found = Trajectory(
            method.name, task.times, zeros, zeros, zeros, zeros, totals, zeros, zeros, errors
        )
    else:
        found = method.over_time(plain)
    warnings = found.warnings
    starts_stopped = task.until_failure and task.process.status[task.process.initial] == FAILED
    if not (starts_stopped or endless.all()):
        stopped = method.over_time(_on(absorbed, replace(plain, states=False), task, method))
        totals = {**stopped.totals, AVAILABILITY: stopped.totals[UP_BEFORE_STOP]}
        errors = {**stopped.total_errors, AVAILABILITY: stopped.total_errors[UP_BEFORE_STOP]}
        warnings += stopped.warnings
    if endless.any() and not starts_stopped:
        cycles = _restarted_long_run(method, task)
        limits, limit_errors = _per_cycle(cycles, task)
        totals = {term: np.where(endless, limits[term], totals[term]) for term in terms}
        errors = {term: np.where(endless, limit_errors[term], errors[term]) for term in terms}
        warnings += cycles.warnings
    return replace(
        found,
        times=task.times,
        totals={term: totals[term] for term in terms},
        total_errors={term: errors[term] for term in terms},
        measure_errors=None,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _on(
    transformation: _Transformation, blank: _AnyTask, task: TransientTask, method: Method
) -> _AnyTask:
    """``blank`` as a task of this method alone, on the process that stops as ``task`` asks."""
    known = _transformed.setdefault(task.process, {})
    key = (transformation, task.discount > 0, task.until_failure)
    if key not in known:
        known[key] = transformation(task.process, task.discount > 0, task.until_failure)
    changed = replace(
        blank,
        parameters={**task.parameters, DISCOUNT.name: task.discount},
        options=replace(
            task.options, method=method.name, measures=task.description.measures.with_totals
        ),
        given_process=known[key],
    )
    if reason := method.refusal(changed):
        raise SolverError(reason)
    return changed


def _restarted_long_run(method: Method, task: TransientTask) -> Answer:
    if is_large(task.process) and not task.process.clocks:
        method = Markov()
    blank = Task(task.description, task.parameters, task.options)
    return method.long_run(_on(restarted, blank, task, method))


def _per_cycle(
    cycles: Answer, task: TransientTask
) -> tuple[Mapping[Term, Floats], Mapping[Term, Floats]]:
    """The mean total of each term from the start to a stop, and its error."""
    errors = cycles.term_errors or dict.fromkeys(cycles.terms, np.zeros(1))
    frequency = task.discount + task.until_failure * cycles.terms[FAILURE_FREQUENCY]
    if not frequency[0] > 0:
        raise InputError(
            "the system may never fail, so the totals until its first failure have no end. Give a "
            "finite time, or a discount rate",
            task.description.place,
        )
    relative = EXACT_TOLERANCE + task.until_failure * errors[FAILURE_FREQUENCY] / frequency
    totals = {term: value / frequency for term, value in cycles.terms.items() if term != MTSF}
    return totals, {t: errors.get(t, 0.0) / frequency + relative * v for t, v in totals.items()}

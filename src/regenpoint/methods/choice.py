"""The registry of methods, and the one place where a method is chosen.

Methods are listed from the most exact down. The first that applies and succeeds gives the answer.
A special form of a method stands before the plain one, under the same name.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from traceback import walk_tb
from typing import TypeVar

import numpy as np

from regenpoint.errors import (
    InputError,
    LimitError,
    Place,
    RegenpointError,
    SolverError,
    shorten,
    suggest,
)
from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.calendars import CommonPeriod, DriftingCalendars, MergedCalendars
from regenpoint.methods.calendars.lifetime import lifetime_warnings
from regenpoint.methods.decomposition import Decomposition
from regenpoint.methods.diagnostics import diagnostics
from regenpoint.methods.infinite_means import require_finite_means
from regenpoint.methods.markov import Markov
from regenpoint.methods.method import Method, Priority, Task, TransientTask
from regenpoint.methods.numerical import Numerical
from regenpoint.methods.options import Options
from regenpoint.methods.phases import Phases
from regenpoint.methods.regenerative import Regenerative
from regenpoint.methods.semi_markov import SemiMarkov
from regenpoint.methods.simulation import Simulator
from regenpoint.methods.starts import averaged, from_each_start
from regenpoint.methods.tie_order import order_matters
from regenpoint.model.description import Description
from regenpoint.numerics.arrays import Floats, Numeric

__all__ = ["METHODS", "Options", "long_run", "over_time", "require_method"]

METHODS: tuple[Method, ...] = (
    Decomposition(),
    Markov(),
    CommonPeriod(),
    Regenerative(),
    SemiMarkov(),
    Phases(),
    DriftingCalendars(),
    MergedCalendars(Numerical()),
    Numerical(),
    Simulator(),
)

Result = TypeVar("Result", Answer, Trajectory)


def long_run(
    description: Description, parameters: Mapping[str, Numeric], options: Options
) -> Answer:
    """Solve at a batch of valid points, all with the description's own structural values.

    ``parameters`` has every parameter, each a float or an array with one entry for each point.
    """
    if description.starts:
        parts = from_each_start(
            description, parameters, options, lambda one, own: long_run(one, parameters, own)
        )
        return averaged(description, parts)
    task = Task(description, parameters, _checked(options))
    require_finite_means(task, until_failure=not task.wanted.steady_state)
    answer = solve_by(task, lambda method: method.long_run(task))
    return replace(answer, warnings=(*lifetime_warnings(task, answer), *answer.warnings))


def over_time(
    description: Description,
    parameters: Mapping[str, Numeric],
    times: Floats,
    options: Options,
    *,
    tolerance: float | None = None,
    states: bool = False,
    discount: float = 0.0,
    until_failure: bool = False,
) -> Trajectory:
    """Results at these times, at one valid point. ``TransientTask`` explains the keywords."""
    task = TransientTask(
        description,
        parameters,
        _checked(options),
        times,
        tolerance,
        states,
        discount,
        until_failure,
    )
    if description.starts:
        parts = from_each_start(
            description,
            parameters,
            task.options,
            lambda one, own: _over_time(replace(task, description=one, options=own)),
        )
        return averaged(description, parts)
    return _over_time(task)


def _over_time(task: TransientTask) -> Trajectory:
    if np.isinf(task.times).any() and not task.discount:
        require_finite_means(task, until_failure=True)
    if task.discount or task.until_failure:
        return solve_by(task, lambda method: method.discounted(task))
    return solve_by(task, lambda method: method.over_time(task))


def require_method(name: str | None) -> str | None:
    """The method of this name, in any case. ``None`` and "auto" leave the choice open."""
    spelled = "auto" if name is None else str(name).strip().lower().replace("_", "-")
    names = dict.fromkeys(method.name for method in METHODS)
    if spelled not in ("auto", *names):
        fix = suggest(spelled, names)
        raise InputError(f"unknown method '{shorten(name)}'.{fix}", Place("--method"))
    return None if spelled == "auto" else spelled


def _checked(options: Options) -> Options:
    return replace(options, method=require_method(options.method))


def solve_by(task: Task, solve: Callable[[Method], Result]) -> Result:
    """By the method that the task names, or else by the first that succeeds."""
    task.options.check_cancel()
    if task.options.method is None:
        return _first_to_succeed(task, solve)
    *forms, method = (method for method in METHODS if method.name == task.options.method)
    if task.options.exact_only and not method.exact:
        raise SolverError(f"the method '{method.name}' is not exact")
    for form in forms:
        if form.priority(task) is not Priority.NEVER:
            with suppress(SolverError):
                return _completed(task, form, solve(form), [], [])
    if reason := method.refusal(task):
        plain = {other.name: other for other in METHODS}
        usable = [name for name, other in plain.items() if _refusal(other, task) is None]
        raise InputError(
            f"the method '{method.name}' does not apply. {_sentence(reason)} "
            f"Leave out --method, or choose from: {', '.join(usable)}",
            task.description.place,
        )
    return _completed(task, method, solve(method), [], [])


def _first_to_succeed(task: Task, solve: Callable[[Method], Result]) -> Result:
    reasons: list[str] = []
    faults: list[str] = []
    waiting = [(method, False) for method in METHODS if method.exact or not task.options.exact_only]
    while waiting:
        method, deferred = waiting.pop(0)
        task.options.check_cancel()
        try:
            priority = Priority.IN_ORDER if deferred else method.priority(task)
            if priority is Priority.DEFERRED:
                waiting.insert(sum(other.exact for other, _ in waiting), (method, True))
            if priority is not Priority.IN_ORDER:
                continue
            if reason := _refusal(method, task):
                reasons += [] if deferred else [reason]
                continue
            result = solve(method)
        except Exception as error:
            if method is METHODS[-1] or not _lets_next_answer(task, error):
                raise
            if isinstance(error, RegenpointError):
                reasons.append(_cause(error))
            else:
                faults.append(_fault(method, error))
            continue
        return _completed(task, method, result, [] if method.exact else reasons, faults)
    raise SolverError(" ".join(map(_sentence, [*reasons, *faults])))


def _lets_next_answer(task: Task, error: Exception) -> bool:
    callbacks = Options.report.__code__, Options.check_cancel.__code__
    if any(frame.f_code in callbacks for frame, _ in walk_tb(error.__traceback__)):
        return False  # it comes from the caller's own function
    if isinstance(error, LimitError):
        # Over time, a limit met this late is on the size of the output, whatever the method.
        return not isinstance(task, TransientTask)
    if isinstance(error, RegenpointError):
        return isinstance(error, SolverError)
    return not os.environ.get("REGENPOINT_DEBUG")


def _refusal(method: Method, task: Task) -> str | None:
    try:
        return method.refusal(task)
    except LimitError as error:
        return _cause(error)


def _cause(error: RegenpointError) -> str:
    """Without the advice that follows a limit, since the next method is tried."""
    return error.problems[0].message.split(". ")[0] if isinstance(error, LimitError) else str(error)


def _fault(method: Method, error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"the method '{method.name}' ran out of memory, so the next one was used"
    return (
        f"the method '{method.name}' failed with {shorten(repr(error), 120)}, so the next one was "
        "used. This is a fault in regenpoint; please report it. Set REGENPOINT_DEBUG=1 to see "
        "where it happened"
    )


def _completed(
    task: Task, method: Method, result: Result, reasons: list[str], faults: list[str]
) -> Result:
    """The result with its process, with why nothing more exact was used, and with all warnings."""
    if isinstance(result, Answer) and not task.wanted.steady_state:
        result = replace(result, occupancy=None)
    process = task.process_if_listed if result.occupancy is None else task.process
    known: tuple[str, ...] = ()
    if process is not None:
        matters = partial(order_matters, task, method, result)
        known = diagnostics(task.description, process, task.values, matters)
    return replace(
        result,
        process=process,
        notes=(*dict.fromkeys(map(_sentence, reasons)), *result.notes),
        warnings=tuple(
            dict.fromkeys([*faults, *task.description.warnings, *known, *result.warnings])
        ),
    )


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "." * (not text.endswith("."))

"""The mean time to the first failure of a decomposed plant, which the modules' long runs lack."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from regenpoint.errors import InputError, LimitError, SolverError
from regenpoint.methods.answer import EXACT_TOLERANCE, Answer, Trajectory
from regenpoint.methods.compiler import process_of
from regenpoint.methods.concurrent.law_parts import LawParts
from regenpoint.methods.concurrent.panels import distinct, geometric, resolve
from regenpoint.methods.decomposition import NAME
from regenpoint.methods.decomposition.forms import as_array, parameters_of
from regenpoint.methods.decomposition.parallel import state_counts, time_to_last_failure
from regenpoint.methods.decomposition.parts import (
    described,
    long_run_of,
    point_of,
    simulated_by_unit,
)
from regenpoint.methods.decomposition.plan import Plan
from regenpoint.methods.decomposition.series import Factors, GeneralParts, Series, until_failure
from regenpoint.methods.decomposition.timetable import ORDER, TOLERANCE, graded, period_of, ticks_of
from regenpoint.methods.method import Task
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.model.measures import FAILURE_FREQUENCY, MTSF
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.muntz import projection
from regenpoint.plant.modules import laws_of, resting
from regenpoint.process.process import Process
from regenpoint.process.stopping import DISCOUNT, restarted
from regenpoint.process.values import batch_size

Result = TypeVar("Result", Answer, Trajectory)

BUDGET = 3_000_000  # events, for a figure that comes beside exact ones
_MOST_GENERAL_STATES, _MOST_WHOLE_STATES = 10_000, 2_200_000
_MOST_QUICK_CLOCKS = 2  # at once, for the numerical method
_RATIO = 1.4  # between the exponentials that stand for a part with general laws
_RANGE = 6e3  # from the slowest of them to the fastest
_NEGLIGIBLE = 1e-14
_MOST_TIMES = 1_500_000
_USELESS, _WIDE = 1e-3, 0.1  # relative errors of a product, and of a simulation

_series: WeakKeyDictionary[Description, Series | None] = WeakKeyDictionary()
_listed: WeakKeyDictionary[Description, tuple[Description, Process | None]] = WeakKeyDictionary()


def series_of(description: Description) -> Series | None:
    if description not in _series:
        assert isinstance(description.system, Plant)
        _series[description] = None
        with suppress(SolverError, LimitError):
            _series[description] = Series(description.system)
    return _series[description]


def before_failure(
    description: Description, plan: Plan | None
) -> tuple[Description, Process | None]:
    """The plant until its first failure, and its states if listing them is worth the time."""
    if description not in _listed:
        assert isinstance(description.system, Plant)
        plant = resting(replace(description.system, systems={}))
        own, process = described(plant), None
        with suppress(LimitError):
            process = process_of(own, most_states=_most_states(plant, plan))
        _listed[description] = (
            own,
            process and (until_failure(process) if process.clocks else process),
        )
    return _listed[description]


def _most_states(plant: Plant, plan: Plan | None) -> int | None:
    """``None`` for any number, if one general activity runs at a time at most."""
    if plan is None:
        return _MOST_GENERAL_STATES
    every, available, _ = state_counts(plan)
    general = sum(
        len(members)
        for form, members in plan.forms.items()
        if not all(law.rate for law in laws_of(form.plant))
    )
    if general <= 1 and every <= _MOST_WHOLE_STATES and plant.delivers is None:
        return None
    if available > _MOST_GENERAL_STATES:
        raise LimitError("the plant has too many states before its first failure")
    return None if general <= 1 else _MOST_GENERAL_STATES


def beside_exact(
    task: Task,
    process: Process | None,
    solve: Callable[[Options], Result],
    measures: tuple[str, ...] | None,
) -> Result:
    """Solves for the first failure. Unless the user asks for more, an estimate must be quick."""
    options = replace(task.options, method=None, measures=measures)
    asked = options.budget or options.precision < Options().precision or task.options.measures
    if process is not None:
        is_quick = max(len(own.running) for own in process.clock_sets) <= _MOST_QUICK_CLOCKS
        with suppress(SolverError):
            return solve(replace(options, exact_only=True))
        with suppress(SolverError, InputError):
            if asked or is_quick:
                return solve(replace(options, method="numerical"))
    if asked:
        return solve(replace(options, method="simulation"))
    found = solve(replace(options, method="simulation", budget=BUDGET))
    # The error shows how short the run was. Only one that may itself be wrong needs a warning.
    kept = (text for text in found.warnings if "few episodes" in text or "ran out" not in text)
    return replace(found, warnings=tuple(kept))


def time_to_failure(task: Task, plan: Plan | None) -> Answer:
    """An answer with the MTSF alone."""
    points = [point_of(task.parameters, n) for n in range(batch_size(task.parameters))]
    product = None
    if series := series_of(task.description):
        with suppress(SolverError, LimitError):
            options = replace(task.options, method=None)
            mean, error = np.array([_of_product(Factors(series, at), options) for at in points]).T
            if (error <= EXACT_TOLERANCE * mean).all():
                return Answer(NAME, {MTSF: mean})
            if (error < _USELESS * mean).all():
                note = "The mtsf is the integral of a product of approximate reliabilities."
                product = Answer(NAME, {MTSF: mean}, {MTSF: error}, notes=(note,))
    elif plan is not None:
        with suppress(SolverError, LimitError):
            return Answer(NAME, {MTSF: np.array([time_to_last_failure(plan, at) for at in points])})
    description, process = before_failure(task.description, plan)

    def solve(options: Options) -> Answer:
        if options.method != "simulation" or options.exact_only or len(points) > 1:
            return long_run_of(description, task.parameters, options, process)
        if process is None:
            return simulated_by_unit(description, points[0], options)
        # By state, events are cheaper and the loop compiles sooner.
        found = long_run_of(description, task.parameters, options, process)
        if _relative_error(found) <= _WIDE:
            return found
        return min(found, simulated_by_unit(description, points[0], options), key=_relative_error)

    if product is not None:
        if process is not None:
            with suppress(SolverError):
                product = solve(replace(options, measures=("mtsf",), exact_only=True))
        return product
    found = beside_exact(task, process, solve, ("mtsf",))
    if found.term_errors is None:
        return replace(found, notes=())
    how = "simulated" if found.events else "computed numerically"
    note = f"The mtsf is {how}, since it depends on more than the long run of the modules."
    advice = " For more precision, ask for it alone with --measure mtsf."
    return replace(
        found, notes=(note + advice * (not task.options.measures and bool(found.events)),)
    )


def _relative_error(found: Answer) -> float:
    mean, error = found.terms[MTSF][0], (found.term_errors or {MTSF: np.zeros(1)})[MTSF][0]
    return float(error / mean) if 0 < mean < np.inf else np.inf


def _of_product(factors: Factors, options: Options) -> tuple[float, float]:
    """The integral of R(t), and its error."""
    period = period_of([curves for curves, _ in factors.curves])
    half, end = (period, np.inf) if period else _time_scales(factors.hazard)
    general, slowest = _general_factor(factors.general, 1 / half, options)
    if slowest:
        half, end = min(half, 1 / slowest), min(end, 45 / slowest)
    if not (period or np.isfinite(end)):
        return np.inf, 0.0

    def reliability(times: Floats) -> Floats:
        return np.exp(-factors.hazard(times))[:, None] * general(times)

    kinks = np.concatenate([[], *(LawParts(law).breakpoints for law, _ in factors.lives)])
    if period:
        (mean, rough), error = _by_periods(factors, reliability, period, end, kinks), 0.0
    else:
        edges = distinct(np.append(geometric(half / 300, end, 3), kinks), end)
        mesh = resolve(lambda times: reliability(times)[:, :1], edges, 16, 1e-10)
        times, weights = mesh.nodes
        (mean, rough), error = weights @ reliability(times), mesh.error
    return mean, abs(mean - rough) + error * mean if mean < np.inf else 0.0


def _time_scales(hazard: Callable[[Floats], Floats]) -> tuple[float, float]:
    """When exp(-hazard) has fallen to a half, and when the rest of its integral is negligible."""
    half = np.inf
    for first in range(-40, 200, 20):
        times: Floats = np.exp2(np.arange(first, first + 20, dtype=float))
        values = hazard(times)
        half = min(half, times[values > 0.7].min(initial=np.inf))
        over = times[times * np.exp(-values) < _NEGLIGIBLE * half]
        if np.isfinite(half) and (over > half).any():
            return half, over[over > half].min()
    return half, np.inf


def _general_factor(
    parts: list[GeneralParts], others: float, options: Options
) -> tuple[Callable[[Floats], Floats], float]:
    """The product of these parts' R(t), by a fine and a coarse approximation; and its decay rate.

    Each is exp(-t/m) (1 + d(t)), where m is its mean and d is small. The transform of d is known at
    any real point, from the frequency of failures in a process that is also restarted at that rate.
    With d replaced by its projection on some exponentials, the integral of the product is right to
    the first order in every d, and the second order has only the products of the residues.
    """

    def frequency(own: GeneralParts, restarts: Floats) -> Floats:
        rows = np.repeat(as_array(own.rows), restarts.shape[1], axis=1)
        parameters: Mapping[str, Numeric] = {**parameters_of(rows), DISCOUNT.name: restarts.ravel()}
        exact = replace(options, measures=("failure_frequency",), exact_only=True)
        process = restarted(own.form.listed()[0].process, True, True)
        answer = long_run_of(described(own.form.plant), parameters, exact, process)
        return answer.terms[FAILURE_FREQUENCY].reshape(restarts.shape)

    if not parts:
        return lambda times: np.ones((len(times), 2)), 0.0
    own_rates = [frequency(own, np.zeros((len(own.rows), 1))) for own in parts]
    counts, alone = np.concatenate([own.counts for own in parts]), np.concatenate(own_rates)
    if not (decay := float(counts @ alone[:, 0])):
        raise SolverError("the parts with general laws may never fail")
    steps = np.log(_RANGE * max(others / decay, 1)) / np.log(_RATIO)
    rates: Floats = decay / 2 * _RATIO ** np.arange(min(int(steps) + 1, 100), dtype=float)
    points: Floats = np.asarray(rates + decay / 2, dtype=float)
    restarting = [
        frequency(own, np.maximum(points - rate, 0))
        for own, rate in zip(parts, own_rates, strict=True)
    ]
    excess = np.concatenate(restarting) - alone
    transforms = -excess / (points * (points + excess))

    def factor(times: Floats) -> Floats:
        fits = (projection(rates[::n], transforms[:, ::n], times, decay / 2) for n in (1, 2))
        columns = [np.prod((1 + fit) ** counts[:, None], axis=0) for fit in fits]
        return np.asarray(np.column_stack(columns) * np.exp(-decay * times)[:, None])

    return factor, decay


def _by_periods(
    factors: Factors,
    reliability: Callable[[Floats], Floats],
    period: float,
    end: float,
    kinks: Floats,
) -> Floats:
    """Period by period, until each survivor's state is the same at the start of the next.

    From then on the integrals over the periods form a geometric series.
    """
    curves = [own for own, _ in factors.curves]
    fastest = sum(own.fastest * counts.sum() for own, counts in factors.curves) + factors.rate
    onset, wears = max(own.onset for own in curves), bool(factors.lives or factors.general)
    total, spent, times = np.zeros(2), 0, None
    for start in count(0.0, period):
        if times is None or start < onset + 2 * period or len(kinks):
            ticks = ticks_of(curves, start, start + period) - start
            edges = distinct(np.append(graded(ticks, period, fastest), kinks - start), period)
            mesh = resolve(lambda t, at=start: reliability(at + t)[:, :1], edges, ORDER, TOLERANCE)  # type: ignore[misc]
            times, weights = mesh.nodes
        if (spent := spent + len(times) + 1000) > _MOST_TIMES or mesh.error > TOLERANCE:
            raise SolverError("the reliability falls over too many periods of the calendar")
        total += (last := weights @ reliability(start + times))
        ends = np.array([start, start + period])
        if ends[1] >= end or last[0] < _NEGLIGIBLE * total[0]:
            break
        if not wears and start >= onset and all(_is_steady(own.occupancy(ends)) for own in curves):
            with np.errstate(divide="ignore"):
                return np.asarray(total + last / np.expm1(np.diff(factors.hazard(ends))))
    return np.asarray(total)


def _is_steady(occupancy: Floats) -> bool:
    alive = occupancy[..., :-1]
    first, second = (alive / alive.sum(axis=2, keepdims=True)).transpose(1, 0, 2)
    return bool((np.abs(second - first) <= 1e-11 * second).all())

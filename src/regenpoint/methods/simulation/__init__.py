"""The event simulator. It applies to every model, and shares no numerics with the other methods.

Importing this package is cheap: Numba is loaded by the first simulation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from regenpoint.errors import InputError, LimitError, shorten
from regenpoint.methods.answer import Trajectory
from regenpoint.methods.compiler import process_of
from regenpoint.methods.diagnostics import diagnostics
from regenpoint.methods.infinite_means import require_finite_means
from regenpoint.methods.method import Method, Task, TransientTask
from regenpoint.methods.options import Options
from regenpoint.methods.simulation.answer import METHOD, SimulatedAnswer, joined
from regenpoint.methods.simulation.intervals import half_width
from regenpoint.methods.starts import averaged, from_each_start
from regenpoint.model.description import Description
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.process.process import Process
from regenpoint.process.values import batch_size, bind

if TYPE_CHECKING:
    from regenpoint.methods.simulation.engine import Engine
    from regenpoint.methods.simulation.run import Run
    from regenpoint.methods.simulation.total_distribution import SimulatedTotals

__all__ = [
    "METHOD",
    "SimulatedAnswer",
    "Simulator",
    "check_options",
    "half_width",
    "long_run",
    "simulate",
    "small_process",
    "total_distributions",
]

DEFAULT_BUDGET = 500_000_000
LEAST_BUDGET = 100_000
MOST_BUDGET = 10**15
_MOST_PLANT_STATES = 20_000  # past this, unit by unit is the faster way
# So it is where many reliable units wear, since only that way has importance sampling.
_FEW_STATES, _MOST_LIVES, _RARE = 1_000, 8, 0.005


class Simulator(Method):
    name = METHOD
    exact = False

    def refusal(self, task: Task) -> None:
        return None

    def long_run(self, task: Task) -> SimulatedAnswer:
        return long_run(task.description, task.parameters, task.options)

    def over_time(self, task: TransientTask) -> Trajectory:
        from regenpoint.methods.simulation.transient import TransientMeasures

        process = small_process(task.description, task.states)
        with _runs(task, process, by_state=task.states) as runs:
            run, _ = next(runs)
            measures = TransientMeasures(run, task)
            run.finish(measures.estimators, interruptible=task.options.interruptible)
        return replace(measures.trajectory(), process=process)

    def discounted(self, task: TransientTask) -> Trajectory:
        return self.over_time(task)


def long_run(
    description: Description,
    parameters: Mapping[str, Numeric],
    options: Options,
    *,
    progress: Callable[[float], None] | None = None,
    paired: bool = False,
) -> SimulatedAnswer:
    """Simulate each point of a batch, all with the same random numbers.

    With ``paired`` all run equally long too, which leaves the least noise in their differences.
    """
    from regenpoint.methods.simulation.long_run_measures import LongRunMeasures

    if description.starts:
        parts = from_each_start(
            description,
            parameters,
            replace(options, progress=progress or options.progress),
            lambda one, own: long_run(one, parameters, own, paired=paired),
        )
        return averaged(description, parts)
    task = Task(description, parameters, replace(options, progress=progress or options.progress))
    process, answers, finished = small_process(description), [], []
    interruptible = options.interruptible and batch_size(parameters) == 1
    with _runs(task, process) as runs:
        for run, point in runs:
            measures = LongRunMeasures(run, replace(task, parameters=point))
            run.finish(measures.estimators, interruptible=interruptible)
            if paired:
                finished.append(measures)
            else:
                answers.append(measures.answer())
        levels: dict[tuple[int, ...], int] = {}
        for measures in finished:
            for name, sample in measures.run.session.samples.items():
                levels[name] = max(sample.level, levels.get(name, sample.level))
        for measures in finished:
            measures.run.catch_up(levels)
            answers.append(measures.answer())
    return _with_states(joined(answers), process)


def simulate(
    description: Description, times: Floats | None, options: Options, *, unit_by_unit: bool = False
) -> tuple[SimulatedAnswer, Trajectory | None]:
    """The long run and, given times, the results over time, within one budget.

    With ``unit_by_unit``, a plant's states are not listed, however few they are.
    """
    from regenpoint.methods.calendars.lifetime import lifetime_warnings
    from regenpoint.methods.simulation.long_run_measures import LongRunMeasures
    from regenpoint.methods.simulation.transient import TransientMeasures

    if description.starts:
        parts = from_each_start(
            description,
            description.values,
            options,
            lambda one, own: simulate(one, times, own),
        )
        timed = [(share, curve) for share, (_, curve) in parts if curve is not None]
        answer = averaged(description, [(share, answer) for share, (answer, _) in parts])
        return answer, averaged(description, timed) if timed else None
    require_finite_means(Task(description, description.values, options))
    is_plant = isinstance(description.system, Plant)
    process = None if unit_by_unit and is_plant else small_process(description)
    task, curves = Task(description, description.values, options), None
    with _runs(task, process) as runs:
        run, _ = next(runs)
        measures = LongRunMeasures(run, task)
        if times is not None:
            curves = TransientMeasures(
                run, TransientTask(description, task.parameters, options, times)
            )
        estimators = [*measures.estimators, *(curves.estimators if curves else ())]
        run.finish(estimators, interruptible=options.interruptible)
    answer = _with_states(measures.answer(), process)
    if not unit_by_unit:  # a check follows an answer, which has these warnings already
        known = [*description.warnings, *lifetime_warnings(task, answer)]
        if process is not None:
            known += diagnostics(description, process, bind(process, description.values))
        answer = replace(answer, warnings=(*known, *answer.warnings))
    if curves is None or (run.stopped_by == "interrupt" and not curves.has_estimate):
        return answer, None
    return answer, curves.trajectory()


def total_distributions(task: TransientTask, shares: Sequence[float]) -> SimulatedTotals:
    """Of the task's measures over its one time, with precise percentiles at these shares."""
    from regenpoint.methods.simulation.total_distribution import simulate_totals

    with _runs(task, small_process(task.description)) as runs:
        return simulate_totals(next(runs)[0], task, shares)


def _with_states(answer: SimulatedAnswer, process: Process | None) -> SimulatedAnswer:
    return replace(answer, process=process, states=None if process is None else process.size)


def small_process(description: Description, by_state: bool = False) -> Process | None:
    """The listed process, unless this is a plant that is better simulated unit by unit."""
    try:
        most = None if by_state else _MOST_PLANT_STATES
        process = process_of(description, any_start=True, most_states=most)
    except LimitError:
        return None
    if by_state or not isinstance(description.system, Plant) or process.size <= _FEW_STATES:
        return process
    return None if _wears_and_rarely_fails(description, process) else process


def _wears_and_rarely_fails(description: Description, process: Process) -> bool:
    """Whether many lives run from the start, and seldom one ends during a typical job."""
    lives = process.clock_sets[process.clock_set[process.initial]].running
    means = np.array([law.mean for law in bind(process, description.values).point()[1]], float)
    jobs = np.delete(means, list(lives))
    if len(lives) <= _MOST_LIVES or not len(jobs):
        return False
    return bool(np.median(jobs) * np.sum(1 / means[list(lives)]) < _RARE)


@contextmanager
def _runs(
    task: Task, process: Process | None, *, by_state: bool = False
) -> Iterator[Iterator[tuple[Run, dict[str, float]]]]:
    """Each point of the batch with its run, which is made when it is asked for."""
    options, size = task.options, batch_size(task.parameters)
    seed, precision, budget = check_options(options)
    from regenpoint.methods.simulation.executor import open_executor
    from regenpoint.methods.simulation.run import Run

    def run_at(index: int) -> tuple[Run, dict[str, float]]:
        point = {n: float(np.broadcast_to(v, size)[index]) for n, v in task.parameters.items()}
        run = Run(
            _engine(task.description, process, point, by_state),
            executor,
            seed=seed,
            precision=precision,
            budget=budget,
            report=lambda share: options.report((index + share) / size),
        )
        return run, point

    with open_executor(options.jobs, options.scheduler) as executor:
        yield map(run_at, range(size))


def _engine(
    description: Description, process: Process | None, point: Mapping[str, float], by_state: bool
) -> Engine:
    system = description.system
    if isinstance(system, Plant) and (
        process is None or (process.size > _MOST_PLANT_STATES and not by_state)
    ):
        from regenpoint.methods.simulation.plant.engine import PlantEngine

        return PlantEngine(system, point, description.measures.terms)
    from regenpoint.methods.simulation.process_engine import ProcessEngine

    assert process is not None
    return ProcessEngine(process, point, by_state)


def check_options(options: Options) -> tuple[int, float, int]:
    """The seed, the precision and the budget, as plain numbers."""
    seed: object = options.seed
    precision: object = options.precision
    budget: object = DEFAULT_BUDGET if options.budget is None else options.budget
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed is {shorten(repr(seed))}, but must be a whole number, 0 or more")
    if not isinstance(precision, Real) or not 0 < float(precision) < 1:
        raise InputError(
            f"precision is {shorten(repr(precision))}, but must be above 0 and below 1. "
            "For 1% write 0.01"
        )
    if not isinstance(budget, Real) or not LEAST_BUDGET <= float(budget) <= MOST_BUDGET:
        raise InputError(
            f"budget is {shorten(repr(budget))}, but must be a number of events from "
            f"{LEAST_BUDGET:,} to {MOST_BUDGET:.0e}"
        )
    return int(seed), float(precision), int(float(budget))

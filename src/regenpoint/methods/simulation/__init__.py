"""The event simulator. It applies to every model, and shares no numerics with the other methods.

Importing this package is cheap: Numba is loaded by the first simulation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from regenpoint.errors import InputError, LimitError, shorten
from regenpoint.methods.answer import Trajectory
from regenpoint.methods.cautions import cautions
from regenpoint.methods.compiler import process_of
from regenpoint.methods.method import Method, Task, TransientTask
from regenpoint.methods.options import Options
from regenpoint.methods.simulation.answer import METHOD, SimulatedAnswer, joined
from regenpoint.methods.simulation.intervals import half_width
from regenpoint.model.description import Description
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.process.process import Process
from regenpoint.process.values import batch_size, bind

if TYPE_CHECKING:
    from regenpoint.methods.simulation.engine import Engine
    from regenpoint.methods.simulation.run import Run

__all__ = [
    "METHOD",
    "SimulatedAnswer",
    "Simulation",
    "check_options",
    "half_width",
    "long_run",
    "over_time",
    "simulate",
]

DEFAULT_BUDGET = 500_000_000
LEAST_BUDGET = 100_000
MOST_BUDGET = 10**15
_MOST_PLANT_STATES = 20_000  # past this, unit by unit is the faster way

Progress = Callable[[float], None] | None


class Simulation(Method):
    name = METHOD
    exact = False

    def refusal(self, task: Task) -> None:
        return None

    def long_run(self, task: Task) -> SimulatedAnswer:
        return long_run(task.description, task.parameters, task.options)

    def over_time(self, task: TransientTask) -> Trajectory:
        return over_time(
            task.description, task.parameters, task.times, task.options, states=task.states
        )


def long_run(
    description: Description,
    parameters: Mapping[str, Numeric],
    options: Options,
    *,
    progress: Progress = None,
    paired: bool = False,
) -> SimulatedAnswer:
    """Simulate each point of a batch, all with the same random numbers.

    With ``paired`` all run equally long too, which leaves the least noise in their differences.
    """
    process = _listed(description)
    states = None if process is None else process.size
    answers, finished = [], []
    with _runs(description, process, parameters, options, progress) as runs:
        for run in runs:
            run.want_long_run()
            run.finish()
            if paired:
                finished.append(run)
            else:
                answers.append(run.answer(states))
        levels: dict[tuple[int, ...], int] = {}
        for run in finished:
            for name, sample in run.session.sample.items():
                levels[name] = max(sample.level, levels.get(name, sample.level))
        for run in finished:
            run.catch_up(levels)
            answers.append(run.answer(states))
    return joined(answers)


def over_time(
    description: Description,
    parameters: Mapping[str, Numeric],
    times: Floats,
    options: Options,
    *,
    states: bool = False,
    progress: Progress = None,
) -> Trajectory:
    """Simulate one point from time 0. The times may come in any order."""
    with _runs(description, _listed(description), parameters, options, progress, states) as runs:
        run = next(runs)
        run.want_over_time(np.asarray(times), states)
        run.finish()
    trajectory = run.trajectory()
    assert trajectory is not None
    return trajectory


def simulate(
    description: Description,
    times: Floats | None,
    options: Options,
    *,
    interruptible: bool = False,
    unit_by_unit: bool = False,
) -> tuple[SimulatedAnswer, Trajectory | None]:
    """The long run and, given times, the results over time, within one budget.

    With ``interruptible``, Ctrl-C ends the run with the estimate so far, if there is one. With
    ``unit_by_unit``, a plant's states are not listed, however few they are.
    """
    is_plant = isinstance(description.system, Plant)
    process = None if unit_by_unit and is_plant else _listed(description)
    with _runs(description, process, description.values, options, None) as runs:
        run = next(runs)
        run.want_long_run()
        if times is not None:
            run.want_over_time(times, False)
        with suppress(*[KeyboardInterrupt] * interruptible):
            run.finish()
    if run.stopped_by == "interrupt" and not run.session.events:
        raise KeyboardInterrupt
    answer = replace(run.answer(None if process is None else process.size), process=process)
    if process is not None and not unit_by_unit:
        known = cautions(description, process, bind(process, description.values))
        answer = replace(answer, warnings=(*known, *answer.warnings))
    return answer, None if times is None else run.trajectory()


def _listed(description: Description) -> Process | None:
    try:
        return process_of(description)
    except LimitError:
        return None


@contextmanager
def _runs(
    description: Description,
    process: Process | None,
    parameters: Mapping[str, Numeric],
    options: Options,
    progress: Progress,
    by_state: bool = False,
) -> Iterator[Iterator[Run]]:
    """A run for each point of the batch, made when it is asked for."""
    seed, precision, budget = check_options(options)
    from regenpoint.methods.simulation.executor import open_executor
    from regenpoint.methods.simulation.run import Run

    size, report = batch_size(parameters), progress or options.report

    def run_at(index: int) -> Run:
        point = {name: float(np.broadcast_to(v, size)[index]) for name, v in parameters.items()}
        return Run(
            description,
            point,
            _engine(description, process, point, by_state),
            executor,
            seed=seed,
            precision=precision,
            budget=budget,
            progress=lambda share: report((index + share) / size),
        )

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
    return ProcessEngine(process, *bind(process, point).point(), by_state)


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

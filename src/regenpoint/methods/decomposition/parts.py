"""How the other methods are asked for a part of a plant."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.method import Task, TransientTask
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.model.expressions import Expression, Number, Term
from regenpoint.model.measures import BUILT_IN, Measures
from regenpoint.model.parameters import Parameters
from regenpoint.model.plant.plant import Plant
from regenpoint.model.source import Map
from regenpoint.model.uncertainty import UncertaintySettings
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.process.process import Process


class PartDescription(Description):
    """A plant that no file holds. It is not decomposed, and the whole has had its warnings."""

    warnings = ()


def described(
    plant: Plant, terms: Iterable[Term] = (), measures: Mapping[str, Expression] | None = None
) -> Description:
    """With the built-in measures, one for each term, and these others."""
    named = {**BUILT_IN, **{str(term): term for term in terms}, **(measures or {})}
    return PartDescription(
        source=Map(),
        name=None,
        time_unit=plant.time_unit,
        parameters=Parameters({}, (), {}),
        system=plant,
        measures=Measures(named, tuple(named)),
        checks=(),
        uncertainty=UncertaintySettings(),
        studies=(),
        symbols={},
        power_tails={},
    )


def _for_a_part(options: Options) -> Options:
    """No worker process could read such a plant again from its source."""
    return replace(options, jobs=1, scheduler=None, progress=None)


def long_run_of(
    description: Description,
    parameters: Mapping[str, Numeric],
    options: Options,
    process: Process | None = None,
) -> Answer:
    from regenpoint.methods.choice import solve_by

    task = Task(description, parameters, _for_a_part(options), given_process=process)
    return solve_by(task, lambda method: method.long_run(task))


def simulated_by_unit(
    description: Description, point: Mapping[str, Numeric], options: Options
) -> Answer:
    """Whatever the number of states, since only this simulator makes rare failures likelier."""
    from regenpoint.methods.simulation import simulate

    numbers: dict[str, Expression] = {name: Number(float(value)) for name, value in point.items()}
    at_point = replace(description, parameters=Parameters(numbers, tuple(numbers), {}))
    return simulate(at_point, None, _for_a_part(options), unit_by_unit=True)[0]


def over_time_of(
    description: Description,
    parameters: Mapping[str, Numeric],
    options: Options,
    times: Floats,
    tolerance: float | None,
    process: Process | None = None,
    states: bool = False,
) -> Trajectory:
    from regenpoint.methods.choice import solve_by

    own = _for_a_part(options)
    task = TransientTask(
        description, parameters, own, times, tolerance, states, given_process=process
    )
    return solve_by(task, lambda method: method.over_time(task))


def point_of(parameters: Mapping[str, Numeric], point: int) -> dict[str, Numeric]:
    return {name: float(np.ravel(v)[point % np.size(v)]) for name, v in parameters.items()}

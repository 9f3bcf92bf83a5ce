"""Derivatives of simulated measures, from runs of equal length on common random numbers.

The slope is that of the parabola through the model's point and two others, 5% away. Its half-width
comes from the same formula applied to the replicates, so the noise that the runs share cancels. The
bend of the parabola gives an allowance for the length of the step.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from regenpoint.methods import simulation
from regenpoint.methods.choice import Options
from regenpoint.model.description import Description
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.process.values import batch_size
from regenpoint.studies.derivatives.finite_differences import one_at_a_time
from regenpoint.studies.solution import measures_of

_STEP = 0.05


def simulated_derivatives(
    description: Description, names: Sequence[str], options: Options
) -> dict[str, dict[str, tuple[float, float]]]:
    """For each parameter and measure, the derivative and its 95% half-width."""
    values = description.values
    steps = {name: pair for name in names if (pair := _valid_steps(description, name))}
    if not steps:
        return {}
    structural = description.structural_parameters
    changes = [(name, values[name] + step) for name, pair in steps.items() for step in pair]
    changes.insert(0, (changes[0][0], values[changes[0][0]]))
    batch = [0, *(i for i, (name, _) in enumerate(changes) if i and name not in structural)]
    parameters = one_at_a_time(description, [changes[index] for index in batch])
    parameters |= {name: values[name] for name in structural}
    runs = dict(zip(batch, _runs(description, parameters, options), strict=True))
    for index in set(range(len(changes))) - set(batch):  # each has states of its own
        changed = description.changed(dict([changes[index]]))
        (runs[index],) = _runs(changed, changed.values, replace(options, progress=None))
    found: dict[str, dict[str, tuple[float, float]]] = {name: {} for name in steps}
    for index, (name, (a, b)) in enumerate(steps.items()):
        slope = np.array([-1 / a - 1 / b, b / a / (b - a), a / b / (a - b)])
        bend = np.array([1 / a / b, 1 / a / (a - b), 1 / b / (b - a)])
        for measure, centre in runs[0].items():
            with np.errstate(invalid="ignore"):
                rises = (
                    np.array([runs[i][measure] for i in (0, 2 * index + 1, 2 * index + 2)]) - centre
                )
                bias = abs(bend @ rises[:, 0] * a * b / values[name])
                error = simulation.half_width(slope @ rises[:, 1:]) + bias
                found[name][measure] = (float(slope @ rises[:, 0]), float(error))
    return found


def _runs(
    description: Description, parameters: Mapping[str, Numeric], options: Options
) -> list[dict[str, Floats]]:
    """By point and measure: the value, and then the value with each replication left out."""
    answer = simulation.long_run(description, parameters, options, paired=True)
    measures, _ = measures_of(description, parameters, answer)
    tables = {name: np.column_stack([measures[name], answer.replicates[name]]) for name in measures}
    return [
        {name: table[i] for name, table in tables.items()} for i in range(batch_size(parameters))
    ]


def _valid_steps(description: Description, name: str) -> tuple[float, float] | None:
    x = description.values[name]
    for step in abs(x) * _STEP * 0.5 ** np.arange(8):
        for pair in ((step, -step), (step, 2 * step), (-step, -2 * step)):
            parameters = description.parameters.evaluate({name: x + np.array(pair)})
            if description.valid_points(parameters, 2).all():
                return pair
    return None

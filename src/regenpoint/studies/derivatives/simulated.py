"""Derivatives of simulated measures, from runs of equal length on common random numbers.

The slope is that of the parabola through the model's point and two others, 5% away. Its half-width
comes from the same formula applied to the replicates, so the noise that the runs share cancels. The
bend of the parabola gives an allowance for the length of the step.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from regenpoint.methods.choice import Options
from regenpoint.model.description import Description
from regenpoint.numerics.arrays import Numeric
from regenpoint.studies.derivatives.finite_differences import one_at_a_time
from regenpoint.studies.solution import measures_of

_STEP = 0.05


def simulated_derivatives(
    description: Description, names: Sequence[str], options: Options
) -> dict[str, dict[str, tuple[float, float]]]:
    """For each parameter and measure, the derivative and its 95% half-width."""
    from regenpoint.methods import simulation

    values = description.values
    steps = {name: pair for name in names if (pair := _valid_steps(description, name))}
    if not steps:
        return {}
    changes = [(name, values[name] + step) for name, pair in steps.items() for step in pair]
    first = changes[0][0]
    parameters: dict[str, Numeric] = {}
    parameters |= one_at_a_time(description, [(first, values[first]), *changes])
    parameters |= {name: values[name] for name in description.structural_parameters}
    answer = simulation.long_run(description, parameters, options, paired=True)
    measures, _ = measures_of(description, parameters, answer)
    found: dict[str, dict[str, tuple[float, float]]] = {name: {} for name in steps}
    for index, (name, (a, b)) in enumerate(steps.items()):
        points = [0, 2 * index + 1, 2 * index + 2]
        slope = np.array([-1 / a - 1 / b, b / a / (b - a), a / b / (a - b)])
        bend = np.array([1 / a / b, 1 / a / (a - b), 1 / b / (b - a)])
        for measure, column in measures.items():
            with np.errstate(invalid="ignore"):
                rises = column[points] - column[0]
                runs = answer.replicates[measure][points] - answer.replicates[measure][0]
                bias = abs(bend @ rises * a * b / values[name])
                error = simulation.half_width(slope @ runs) + bias
                found[name][measure] = (float(slope @ rises), float(error))
    return found


def _valid_steps(description: Description, name: str) -> tuple[float, float] | None:
    x = description.values[name]
    for step in abs(x) * _STEP * 0.5 ** np.arange(8):
        for pair in ((step, -step), (step, 2 * step), (-step, -2 * step)):
            parameters = description.parameters.evaluate({name: x + np.array(pair)})
            if description.valid_points(parameters, 2).all():
                return pair
    return None

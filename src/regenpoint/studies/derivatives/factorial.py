"""Derivatives of a large simulated plant to many parameters, from one factorial experiment.

Paired runs of such a plant soon fall out of step, so changing one parameter at a time would spend
a full simulation on each. Here every run moves every parameter, up or down by the signs of a
Hadamard matrix (Plackett and Burman, 1946), so all the runs measure each slope. The design is
folded over, which cancels the terms of second order. Those of third order get an allowance.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

import numpy as np

from regenpoint.model.description import Description
from regenpoint.numerics.arrays import Floats
from regenpoint.studies.batch import Evaluator
from regenpoint.studies.points import Progress

_STEP = 0.15  # of the logarithm of a parameter, at a precision of 1%


def factorial_design(
    description: Description, names: Sequence[str], precision: float
) -> tuple[list[str], Floats]:
    """Those of the parameters that can move together, and ``steps[run, parameter]`` of their logs.

    One that is defined from another is left out, since it must follow that one.
    """
    parameters, step = description.parameters, _STEP * min(precision / 0.01, 2) ** (1 / 3)
    free = [
        name
        for name in names
        if not parameters.behind([parameters.expressions[name]]) & set(names)
        and _are_valid(description, [name], step * np.array([[1.0], [-1.0]]))
    ]
    signs = _hadamard(len(free) + 1)[:, 1 : len(free) + 1]
    steps = step * np.vstack([signs, -signs])
    return (free, steps) if _are_valid(description, free, steps) else ([], steps[:, :0])


def factorial_derivatives(
    evaluate: Evaluator, names: Sequence[str], steps: Floats, progress: Progress
) -> dict[str, dict[str, tuple[float, float]]]:
    """For each parameter and measure, the derivative and its 95% half-width."""
    values = evaluate.description.values
    batch = evaluate(_points(evaluate.description, names, steps), progress)
    weights, step = steps.T / np.square(steps).sum(axis=0)[:, None], abs(steps[0, 0])
    # For a product of powers, the relative bias is half the squared step times their squares.
    powers = [weights @ np.log(term) for term in batch.terms.values() if (term > 0).all()]
    bias = step**2 / 2 * (1 + max((np.square(p).sum() for p in powers), default=0.0))
    found: dict[str, dict[str, tuple[float, float]]] = {name: {} for name in names}
    for measure, column in batch.measures.items():
        slopes = weights @ (column - column[0])
        noise = np.sqrt(
            np.square(weights) @ np.square((batch.errors or {}).get(measure, 0 * column))
        )
        errors = noise + bias * (np.abs(slopes) + np.abs(slopes).mean() / 2)
        for name, slope, error in zip(names, slopes.tolist(), errors.tolist(), strict=True):
            found[name][measure] = (slope / values[name], error / abs(values[name]))
    return found


def _points(description: Description, names: Sequence[str], steps: Floats) -> dict[str, Floats]:
    return {n: description.values[n] * np.exp(own) for n, own in zip(names, steps.T, strict=True)}


def _are_valid(description: Description, names: Sequence[str], steps: Floats) -> bool:
    parameters = description.parameters.evaluate(_points(description, names, steps))
    return bool(description.valid_points(parameters, len(steps)).all())


def _hadamard(least: int) -> Floats:
    """Paley's matrix for the first prime p with p + 1 >= ``least`` and divisible by 4."""
    p = next(n for n in count(least - 1) if n % 4 == 3 and all(n % d for d in range(2, n)))
    characters = np.full(p, -1.0)
    characters[np.arange(1, p) ** 2 % p] = 1
    matrix = np.ones((p + 1, p + 1))
    matrix[1:, 1:] = characters[np.subtract.outer(np.arange(p), np.arange(p)) % p]
    return matrix

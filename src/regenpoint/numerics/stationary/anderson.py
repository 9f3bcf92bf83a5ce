"""Anderson acceleration of a fixed-point iteration on positive weights.

The next iterate combines the last few images so that their residuals cancel as far as they can in
least squares (Walker and Ni, 2011). Here it is done on logarithms: iterates stay positive, and a
share of 1e-100 counts as much as any other. A step costs three passes over the history.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from regenpoint.numerics.arrays import Floats

# Weights are clipped to this range, which is wider than any answer needs.
TOP, FLOOR = 1e100, 1e-200


def bounded(weights: Floats) -> Floats:
    result: Floats = weights * (TOP / weights.max())
    np.maximum(result, FLOOR, out=result)
    return result


def log_ratio(one: Floats, other: Floats, out: Floats | None = None) -> Floats:
    """The logarithms are centred, since only the ratios of weights matter."""
    ratio = np.divide(one, other, out=out)
    np.log(ratio, out=ratio)
    ratio -= ratio.mean()
    return ratio


def iterates(
    improve: Callable[[Floats], Floats], start: Floats, depth: int, reach: float = 3.0
) -> Iterator[tuple[Floats, float]]:
    """Ever better weights, each with the spread of the relative change that led to it.

    ``reach`` is the change in the logarithm of a weight within which the map is nearly linear.
    """
    residual_steps, image_steps = np.empty((2, depth, len(start)))
    gram = np.zeros((depth, depth))
    weights, steps = bounded(start), 0
    last: tuple[Floats, Floats] | None = None
    while True:
        image = bounded(improve(weights))
        residual = log_ratio(image, weights)
        spread = float(np.ptp(residual))
        yield image, spread
        weights = image
        if spread > reach:
            last, steps = None, 0
            continue
        if last is not None:
            slot, steps = steps % depth, steps + 1
            used = min(steps, depth)
            np.subtract(residual, last[1], out=residual_steps[slot])
            log_ratio(image, last[0], out=image_steps[slot])
            gram[slot, :used] = gram[:used, slot] = residual_steps[:used] @ residual_steps[slot]
            mix = _least_squares(gram[:used, :used], residual_steps[:used] @ residual)
            leap = -mix @ image_steps[:used]
            length = max(leap.max(), -leap.min())
            if length > reach:
                leap *= reach / length
            weights = np.exp(leap, out=leap)
            weights *= image
        last = image, residual


def while_gaining(
    steps: Iterator[tuple[Floats, float]], patience: int
) -> Iterator[tuple[Floats, float]]:
    """The iterates, until so many in a row have not cut the residual tenfold."""
    mark, waited = np.inf, 0
    for weights, residual in steps:
        yield weights, residual
        mark, waited = (residual, 0) if residual < mark / 10 else (mark, waited + 1)
        if waited > patience:
            return


def _least_squares(gram: Floats, right: Floats) -> Floats:
    lengths = np.sqrt(np.diag(gram)) + 1e-150
    unit = gram / np.outer(lengths, lengths) + 1e-13 * np.eye(len(right))
    solution: Floats = np.linalg.solve(unit, right / lengths) / lengths
    return solution

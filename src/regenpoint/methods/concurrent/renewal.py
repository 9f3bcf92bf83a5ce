"""The Markov renewal equation u = f + u * k, by Galerkin's method on equal cells of time.

u is a polynomial on each cell. A mass of k at (d + θ) cells moves part of a cell's content d cells
on and the rest d + 1, by matrices that are polynomials in θ. So k enters only by its Legendre
moments in each cell, however sharp it is. The equation is then a convolution of sequences, which a
damped discrete Fourier transform solves.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import fft

from regenpoint.methods.concurrent.panels import gauss, nodes_in, polynomials
from regenpoint.methods.concurrent.work import WorkBudget
from regenpoint.numerics.arrays import Floats

_PADDING, _DAMPING = 3, 24.0  # the transform's length over the horizon, and the decay along it
ROUNDING = 1e-10  # relative to the largest output


def renewal_outputs(source: Floats, kernel: Floats, budget: WorkBudget) -> Floats:
    """``[cell, degree, output]``: the Legendre series of u convolved with each output's kernel.

    ``source`` is the series of f, as ``[cell, degree, state]``. ``kernel[cell, moment, state,
    column]`` has twice as many moments as degrees. Its columns are the states, then the outputs.
    """
    cells, order, states = source.shape
    length, size = fft.next_fast_len(_PADDING * cells, real=True), order * states
    width = order * kernel.shape[3]
    budget.spend(flops=2.0 * length * size**3, numbers=length * (5.0 * size * width + 400))
    decay = np.exp(-_DAMPING / length * np.arange(cells))
    first, moments = (fft.rfft((part.T * decay).T, length, axis=0) for part in (source, kernel))
    z = np.exp(-(_DAMPING + 2j * np.pi * np.arange(len(first))) / length)
    near, far = _shifts(order)
    moves = np.einsum(
        "zmab,zmij->zaibj", near + z[:, None, None, None] * far, moments, optimize=True
    )
    own = np.eye(size) - moves[..., :states].reshape(-1, size, size)
    rates = np.linalg.solve(own.swapaxes(1, 2), first.reshape(-1, size, 1)).swapaxes(1, 2)
    outputs = (rates @ moves[..., states:].reshape(len(z), size, -1)).reshape(len(z), order, -1)
    return np.asarray(fft.irfft(outputs, length, axis=0)[:cells] / decay[:, None, None])


@cache
def _shifts(order: int) -> tuple[Floats, Floats]:
    """``[moment, degree before, degree after]``, for the nearer cell and for the further one."""
    theta, _, to_series = gauss(2 * order)
    tables = []
    for low, high, back in ((0 * theta, 1 - theta, 0), (1 - theta, 1 + 0 * theta, 1)):
        x, weights = nodes_in(low, high, order)
        after = polynomials(x + theta[:, None] - back, order) * (2 * np.arange(order) + 1)
        tables.append(
            np.einsum("mt,tq,tqa,tqb->mab", to_series, weights, polynomials(x, order), after)
        )
    return tables[0], tables[1]

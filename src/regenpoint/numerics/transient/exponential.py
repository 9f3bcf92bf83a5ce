"""The matrix exponential of a small chain that loses mass, at many times."""

from __future__ import annotations

import numpy as np

from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.poisson import poisson_table
from regenpoint.numerics.squaring import doubled_and_rescaled


class MatrixExponential:
    """Rows of exp(Qt) at any times, each entry to a small relative error.

    With q the fastest rate and P = I + Q/q, qt is split into a whole number, whose binary digits
    take repeated squares, and a fraction, which takes the Poisson series in P. Nothing is
    subtracted. A last state collects what leaks, and rows are rescaled to sum to 1 after each
    squaring, so that rounding does not grow like qt. The cost is O(log qt) products for each time.
    """

    def __init__(self, rates: Floats, leaks: Floats, starts: Ints) -> None:
        size = len(leaks)
        jumps = np.zeros((size + 1, size + 1))
        jumps[:size] = np.column_stack([rates, leaks])
        outflow = jumps.sum(axis=1)
        self._fastest = outflow.max()
        jumps = (jumps + np.diag(self._fastest - outflow)) / self._fastest
        power, square, rows = np.eye(size + 1), np.zeros_like(jumps), []
        for chance in poisson_table(size + 20, np.ones(1)):
            rows.append(power[starts, :size])
            square += power * chance
            power = power @ jumps
        self._rows = np.array(rows)
        self._squares: list[Floats] = [square / square.sum(axis=1, keepdims=True)]
        self.cost = 12 * len(starts) * size * size

    def at(self, times: Floats) -> Floats:
        with np.errstate(over="ignore"):
            fraction, whole = np.modf(np.minimum(times * self._fastest, 1e300))
        series = poisson_table(len(self._rows), fraction).T
        rows: Floats = np.tensordot(series, self._rows, 1)
        size, digit = rows.shape[2], 0
        while whole.any():
            square = self._square(digit)[:size, :size]
            if not square.any():
                rows[whole > 0] = 0
                break
            odd = np.flatnonzero(np.fmod(whole, 2))
            rows[odd] = (rows[odd].reshape(-1, size) @ square).reshape(len(odd), *rows.shape[1:])
            whole, digit = np.floor(whole / 2), digit + 1
        return rows

    def _square(self, digit: int) -> Floats:
        if digit == len(self._squares):
            last = self._squares[-1]
            self._squares.append(doubled_and_rescaled(last, last[:, :0])[0])
        return self._squares[digit]

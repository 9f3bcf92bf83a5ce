"""The Markov renewal equations of a large model, solved for one s at a time with sparse matrices.

The unknown is the transform of the flow through each node: flow = start + flow K(s). Its modulus is
at most its value at frequency 0, which is a stationary distribution and so is found to full
relative accuracy. Each equation is scaled by that value, so rare states keep their digits.

As s goes to 0 the system turns singular, but only the solution's size is lost. That is restored
from the time spent in all the nodes together, whose transform is 1/s.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, eye_array
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk, splu

from regenpoint.errors import SolverError
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.graph import reachable
from regenpoint.numerics.laplace.filon import Complexes
from regenpoint.numerics.stationary.frontal import plan_for
from regenpoint.numerics.stationary.solver import stationary
from regenpoint.numerics.weights import RAREST

_RESIDUAL = 1e-13  # of each equation, relative to its scale
_ROUNDS = 6
_QUICK_STEPS, _PATIENT_CYCLES = 60, 20
_MOST_FACTORED = 3e9  # multiplications
_NUDGE, _NUDGES, _SAFETY = 1e-7, 2, 10


class _Part:
    """Some of the cells, as a sparse matrix whose pattern stays while its values change."""

    def __init__(self, rows: Ints, columns: Ints, kept: Any, shape: tuple[int, int]) -> None:
        # SciPy would sort unsorted columns in place, and so part them from later values.
        self.places = np.flatnonzero(kept)[np.lexsort((columns[kept], rows[kept]))]
        self.columns, self.shape = columns[self.places].astype(np.int32), shape
        self.offsets = np.searchsorted(rows[self.places], np.arange(shape[0] + 1)).astype(np.int32)

    def of(self, cells: Complexes) -> Any:
        return csr_array((cells[self.places], self.columns, self.offsets), shape=self.shape)


@dataclass(frozen=True, eq=False)
class _System:
    arrivals: Any  # [to, from]
    pivots: Complexes  # by node, all that leaves it
    losses: Complexes  # the share of that which the discount takes
    outputs: Any

    def onward(self, flows: Complexes) -> Complexes:
        passed: Complexes = self.arrivals @ (flows / self.pivots)
        return passed

    def normalised(self, flows: Complexes) -> Complexes:
        scaled: Complexes = flows / (flows @ self.losses)
        return scaled

    def results(self, flows: Complexes) -> Complexes:
        results: Complexes = self.outputs.T @ (flows / self.pivots)
        return results


class Balance:
    """Cell i is in ``rows[i]`` and ``columns[i]``: the nodes, then the time, then the outputs.

    ``doubt`` is the error that residuals may leave in each output at frequency 0.
    """

    def __init__(
        self,
        rows: Ints,
        columns: Ints,
        at_zero: Complexes,
        shape: tuple[int, int],
        initial: int,
        damping: float,
    ) -> None:
        size, width = shape
        self.size, self.damping, self.cells = size, damping, len(rows)
        self._moves = _Part(rows, columns, (columns < size) & (columns != rows), (size, size))
        self._times = _Part(rows, columns - size, columns == size, (size, 1))
        self._outputs = _Part(rows, columns - size - 1, columns > size, (size, width - size - 1))
        self._initial, self._start = initial, np.eye(1, size, initial, dtype=complex)[0]
        self._stalls = False
        self._order: Ints = np.zeros(0, dtype=np.intp)  # of factoring, once iteration has stalled
        self.work = 0.0  # in microseconds, by a model of the cost
        system = self._system(damping, at_zero)
        self._bound = self._flows_at_zero(system)
        guess = self._bound.astype(complex)
        self._last = self._solved(system, self._start, guess, self._bound)
        self._last_s: complex = damping
        self.doubt = self._doubt(system, self._last)

    def _doubt(self, system: _System, flows: Complexes) -> Floats:
        """Measured by how far small random flows into all the nodes move the outputs."""
        results, shifts = system.results(flows), np.zeros(self._outputs.shape[1])
        for nudge in _NUDGE * self._bound * np.random.default_rng(0).random((_NUDGES, self.size)):
            start = nudge + self._start * (1 - nudge.sum())
            nudged = system.results(self._solved(system, start, flows, self._bound))
            shifts = np.maximum(shifts, np.abs(nudged - results) / _NUDGE)
        errors: Floats = _SAFETY * _RESIDUAL * (shifts + np.abs(results))
        return errors

    def outputs(self, s: complex, cells: Complexes) -> Complexes:
        system = self._system(s, cells)
        guess = self._last if abs(s / self._last_s - 1) < 0.5 else self._start
        scale = self._bound * (self.damping / abs(s))
        self._last, self._last_s = self._solved(system, self._start, guess, scale), s
        return system.results(self._last)

    def _system(self, s: complex, cells: Complexes) -> _System:
        self.work += 200 + 0.01 * self.cells
        moves, discounts = self._moves.of(cells), s * (self._times.of(cells) @ np.ones(1))
        pivots = moves @ np.ones(self.size, dtype=complex) + discounts
        return _System(moves.T, pivots, discounts / pivots, self._outputs.of(cells))

    def _flows_at_zero(self, system: _System) -> Floats:
        """Those of the chain that goes back to the start whenever the discount takes it."""
        losses = np.abs(system.losses)
        chances = csr_array(diags_array(1 / np.abs(system.pivots)) @ abs(system.arrivals.T))
        chances.eliminate_zeros()
        source, target = chances.nonzero()
        seen = np.flatnonzero(reachable(self.size, source, target, [self._initial]))
        restarts = csr_array(losses[:, None]) @ csr_array(self._start.real[None])
        flows = np.zeros(self.size)
        flows[seen] = stationary((chances + restarts)[seen][:, seen])[0]
        scaled: Floats = flows / (flows @ losses)
        return scaled

    def _solved(
        self, system: _System, start: Complexes, guess: Complexes, scale: Floats
    ) -> Complexes:
        """Correct the guess until every equation holds."""
        flows, factors = system.normalised(guess), None
        for _ in range(_ROUNDS):
            residual = start + system.onward(flows) - flows
            weights = scale + np.abs(flows) + np.abs(start) + RAREST
            excess = np.abs(residual) / weights
            excess[self._initial] = 0  # its equation follows from the others and the total time
            if excess.max() <= _RESIDUAL:
                return flows
            if len(self._order):
                factors = factors or self._factored(system)
                correction = np.empty_like(flows)
                correction[self._order] = factors.solve(residual[self._order])
            else:
                correction = weights * self._iterated(system, residual / weights, weights)
            flows = system.normalised(flows + correction)
        raise SolverError("the equations over time did not converge, as the states mix too slowly")

    def _iterated(self, system: _System, residual: Complexes, weights: Floats) -> Complexes:
        arrivals, leaving, inverse = system.arrivals, weights / system.pivots, 1 / weights

        def product(shares: Complexes) -> Complexes:
            self.work += 40 + 0.002 * arrivals.nnz + 0.012 * self.size
            passed: Complexes = shares - (arrivals @ (shares * leaving)) * inverse
            return passed

        operator = LinearOperator(arrivals.shape, product, dtype=complex)
        # The solvers' tests of a breakdown are absolute, so the residual is given a size of 1.
        norm = np.linalg.norm(residual)
        target = max(0.3 * _RESIDUAL / np.abs(residual).max(), 1e-14)
        shares: Complexes
        if self._stalls:
            shares, _ = gcrotmk(operator, residual / norm, rtol=target, maxiter=_PATIENT_CYCLES)
            return shares * norm
        shares, failed = bicgstab(operator, residual / norm, rtol=target, maxiter=_QUICK_STEPS)
        if failed > 0:
            self._stalls, plan = True, plan_for(csr_array(abs(arrivals.T)))
            if plan.work <= _MOST_FACTORED:
                self._order = plan.order
        improved = np.linalg.norm(residual / norm - product(shares)) < 1
        return shares * norm if improved else np.zeros_like(shares)

    def _factored(self, system: _System) -> Any:
        """Each column is dominated by its diagonal, so no rows need to be exchanged."""
        matrix = eye_array(self.size) - system.arrivals @ diags_array(1 / system.pivots)
        ordered = csc_array(matrix[self._order][:, self._order])
        factors = splu(ordered, permc_spec="NATURAL", diag_pivot_thresh=0)
        self.work += 1000 + 0.1 * factors.nnz
        return factors

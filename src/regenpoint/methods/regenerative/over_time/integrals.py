"""The integrals over one period of a clock, which give the rows of its entry nodes.

exp(Q x) is found by squaring, on a mesh that doubles its step, so stiff rates and heavy tails cost
their logarithm, and no eigenvectors are needed. The time spent follows from the completions,

    v int exp(-sx) S(x) exp(Q x) dx = (v - v E[exp(-sT) exp(Q T)]) (sI - Q)^-1

which is cheap for a law of atoms. It cancels where s is small, and there quadrature is used.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special
from scipy.sparse import csr_array

from regenpoint.errors import SolverError
from regenpoint.methods.regenerative.over_time.network import StackFlows
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.laplace.filon import Complexes
from regenpoint.numerics.laplace.law_rule import STEPS, LawRule

_MOST_DEFECT = 1e-10
_MOST_PANELS_AN_OCTAVE = 256
_MOST_DENSE_NODES = 100
_MOST_TERMS = 40
_FAST_WAVES = 30  # radians in a mean duration, from which the resolvent loses no digits
_DIFFERENCE = special.binom(STEPS, np.arange(STEPS + 1)) * (-1) ** np.arange(STEPS + 1) / 68


class PeriodIntegrals:
    """``flows`` is ``[s, running node, column]`` without the waiting nodes, if there are any."""

    def __init__(self, stack: StackFlows, damping: float, limit: float) -> None:
        self.stack, self.damping = stack, damping
        self.reach = stack.law.reach(limit)
        # A first panel no longer than the law itself keeps rare failures accurate.
        first = min(2 / max(stack.exit_rates.max(), 1e-300), 4 * stack.law.shortest_mean)
        self.octaves = max(0, int(np.ceil(np.log2(self.reach / first))))
        self._set_mesh(1)
        law, self.fast_from = stack.law, np.inf
        if not law.parts and self.fast_microseconds < self.microseconds:
            self.fast_from = _FAST_WAVES / (law.atoms @ law.masses)

    def _set_mesh(self, per_octave: int) -> None:
        if per_octave > _MOST_PANELS_AN_OCTAVE:
            raise SolverError("an activity is interrupted too many times to follow it over time")
        self.per_octave = per_octave
        self.levels = np.repeat([0, *range(self.octaves)], per_octave)
        widths = 2.0**self.levels
        self.edges = np.append(0, np.cumsum(widths)) / widths.sum() * self.reach
        self.rule = LawRule(self.stack.law, self.edges, self.damping)
        starts = self.edges[:-1]
        self.importance = self.stack.law.sf(starts) * np.exp(-self.damping * starts)

    @property
    def stored(self) -> int:
        """How many numbers are held while its table is made, if that is the same for all s."""
        stack, points = self.stack, len(self.levels) * (STEPS + 1)
        table = 2 * int(stack.pattern.sum()) + len(stack.starts) * len(stack.running)
        return 0 if len(stack.waiting) else points * table

    @property
    def cells(self) -> int:
        stack, points = self.stack, len(self.levels) * (STEPS + 1)
        if not len(stack.waiting):
            return 2 * points + int(stack.pattern.sum())
        size = len(stack.running) + 1
        return stack.reduction.cells + size * (points * len(stack.starts) + 5 * size)

    @property
    def microseconds(self) -> float:
        stack, panels = self.stack, len(self.levels)
        cost = 2 + 0.7 * self.rule.pieces + 0.3 * panels
        if not len(stack.waiting):
            return cost + (0.01 + 0.004 * panels) * int(stack.pattern.sum())
        size = len(stack.running) + 1
        products = (12 + self.octaves) * size + STEPS * panels * len(stack.starts)
        calls = 15 + self.octaves + 5 * panels
        work = 0.3 * calls + products * size * (0.006 + 3e-4 * size)
        return cost + stack.reduction.microseconds + work

    @property
    def fast_microseconds(self) -> float:
        stack, atoms = self.stack, len(self.rule.atoms)
        size = len(stack.running)
        cost = 0.5 + 0.04 * atoms + 0.02 * size**2 + 1e-3 * size**3
        cost += 0.01 * len(stack.starts) * size * stack.flows.shape[1]
        if len(stack.waiting) and self.octaves:
            return float(cost + self.microseconds - 0.7 * self.rule.pieces)
        series = stack.reduction.microseconds + 0.1 * len(stack.starts) * size**2
        return float(cost + (series if len(stack.waiting) else 0))

    def by_quadrature(self, s: Complexes, flows: Complexes | None) -> Complexes:
        if flows is not None:
            chain = self._chain(self._generator(s, flows))
            sums = self.rule.weights(s.imag) @ chain.reshape(*chain.shape[:2], -1)
            completed, spent = sums.reshape(len(s), 2, *chain.shape[2:]).swapaxes(0, 1)
            return self._rows(completed, spent, flows)
        table = self._constant_table
        weights = self.rule.weights(s.imag).reshape(len(s), -1)
        both = np.vstack([weights.real, weights.imag]) @ table
        rows: Complexes = both[: len(s)] + 1j * both[len(s) :]
        return rows

    def by_resolvent(self, s: Complexes, flows: Complexes | None) -> Complexes:
        stack, size = self.stack, len(self.stack.running)
        if flows is None:
            generator = self._generator(0, stack.flows[None])
            completed = np.tensordot(self._waves(s), self._at_atoms, 1)
        else:
            generator = self._generator(s, flows)
            if self.octaves:
                weights = self._waves(s) @ self.rule.atom_table
                completed = np.einsum("sp,spij->sij", weights, self._chain(generator))
            else:
                completed = self._by_series(s, generator[:, :size, :size])
        identity = np.eye(size)
        system = s[:, None, None] * identity - generator[:, :size, :size].swapaxes(1, 2)
        spent = np.linalg.solve(system, (identity[stack.starts] - completed).swapaxes(1, 2))
        return self._rows(completed, spent.swapaxes(1, 2), stack.flows if flows is None else flows)

    def _by_series(self, s: Complexes, generator: Complexes) -> Complexes:
        """v E[exp(-sT) exp(Q T)] by its Taylor series, if few transitions fit into a period."""
        stack, atoms = self.stack, self.rule.atoms
        degrees = np.arange(1, _MOST_TERMS)
        sizes = np.cumprod(2 * stack.exit_rates.max() * self.reach / degrees)
        count = int((sizes > 1e-16).sum()) + len(stack.running)
        moments = np.vander(atoms / self.reach, count + 1, increasing=True).T @ (
            stack.law.masses[: len(atoms), None] * self._waves(s).T
        )
        step = np.ascontiguousarray(np.moveaxis(generator * self.reach, 0, -1))
        starts = np.eye(len(stack.running))[stack.starts, :, None]
        total = starts * moments[-1]
        for degree in range(count, 0, -1):
            total = np.einsum("ris,ijs->rjs", total, step) / degree + starts * moments[degree - 1]
        completed: Complexes = np.moveaxis(total, -1, 0)
        return completed

    def _waves(self, s: Complexes) -> Complexes:
        waves: Complexes = np.exp(-np.outer(s, self.rule.atoms))
        return waves

    def _rows(self, completed: Any, spent: Any, flows: Any) -> Complexes:
        stack = self.stack
        rows = (
            np.tensordot(completed, stack.completions, 1) + spent @ flows[..., len(stack.running) :]
        )
        rows[..., len(stack.exits)] += spent.sum(axis=2)
        cells: Complexes = rows[:, stack.pattern]
        return cells

    @cached_property
    def _at_atoms(self) -> Floats:
        """``[atom, start, node]``: where a period that is never interrupted ends."""
        chain = self._chain(self._generator(0, self.stack.flows[None]))[0]
        return np.tensordot(self.rule.atom_table, chain, 1)

    @cached_property
    def _constant_table(self) -> Floats:
        stack = self.stack
        size, flows = len(stack.running), stack.flows.copy()
        chain = self._chain(self._generator(0, flows[None]))[0]
        flows[:, stack.time] = 1
        ends = [stack.completions, flows[:, size:]]
        if size > _MOST_DENSE_NODES:
            ends = [csr_array(end) for end in ends]
        return np.array([(point @ end)[stack.pattern] for end in ends for point in chain])

    def _generator(self, s: Complexes | float, flows: Any) -> Any:
        """With one more node for all that leaks, so that squaring can hold rows to a sum of 1."""
        size, time = len(self.stack.running), len(self.stack.running) + len(self.stack.exits)
        generator = np.zeros((len(flows), size + 1, size + 1), dtype=flows.dtype)
        generator[:, :size, :size] = flows[..., :size]
        stopped = np.reshape(s, (-1, 1)) * flows[..., time]
        generator[:, :size, size] = flows[..., size:time].sum(axis=2) + stopped
        diagonal = np.arange(size)
        generator[:, diagonal, diagonal] = 0
        generator[:, diagonal, diagonal] = -generator.sum(axis=2)[:, :size]
        return generator

    def _chain(self, generator: Any) -> Any:
        """``[s, point, start, node]``: rows of exp(Q x), on a mesh that resolves them."""
        while True:
            chain = self._on_mesh(generator)
            differences = _DIFFERENCE @ chain.reshape(*chain.shape[:3], -1)
            if (np.abs(differences).max(axis=(0, 2)) * self.importance).max() <= _MOST_DEFECT:
                return chain.reshape(len(chain), -1, *chain.shape[3:])[..., :-1]
            self._set_mesh(2 * self.per_octave)

    def _on_mesh(self, generator: Any) -> Any:
        batch, size = generator.shape[:2]
        starts, identity = self.stack.starts, np.eye(size)
        count = len(starts)
        powers = [_exponential(generator * (self.edges[1] / STEPS))]
        chain = np.empty((batch, len(self.levels), (STEPS + 1) * count, size), generator.dtype)
        last, lowest = identity[starts], 0
        for panel, level in enumerate(self.levels):
            powers, lowest = powers[level - lowest :], level
            while 2 ** len(powers) < STEPS:
                square = powers[-1] @ powers[-1]
                powers.append(square / square.sum(axis=2, keepdims=True))
            rows = chain[:, panel]
            rows[:, :count] = last
            for doubling, power in enumerate(powers):
                known = count << doubling
                rows[:, known : 2 * known] = rows[:, :known] @ power
            middle = STEPS // 2 * count
            rows[:, -count:] = rows[:, middle : middle + count] @ powers[-1]
            last = rows[:, -count:]
        return chain.reshape(batch, len(self.levels), STEPS + 1, count, size)


def _exponential(matrices: Any) -> Any:
    """exp of matrices of norm 1/4 at most, by the Taylor series to degree 11 in six products."""
    identity, square = np.eye(matrices.shape[-1]), matrices @ matrices
    result = identity + matrices / 11
    for degree in (8, 6, 4, 2, 0):
        result = square @ result
        result *= 1 / ((degree + 1) * (degree + 2))
        result += matrices / (degree + 1) + identity
    return result

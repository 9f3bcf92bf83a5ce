"""The factor exp(-st) at the instants of a race, for a batch of s on one Bromwich contour."""

from __future__ import annotations

from typing import Any

import numpy as np

from regenpoint.methods.concurrent.embedding import Node
from regenpoint.methods.concurrent.panels import Mesh, gauss
from regenpoint.methods.concurrent.race import EndTimes
from regenpoint.methods.concurrent.work import WorkBudget
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.laplace.filon import POINTS, Complexes, bessel

_DECAYED = 36.0


class Discount:
    """On a mesh the wave is integrated exactly against each node's polynomial (Filon's idea)."""

    def __init__(self, damping: float, frequencies: Floats, budget: WorkBudget) -> None:
        self._damping, self._frequencies, self._budget = damping, frequencies, budget
        self.s: Complexes = damping + 1j * frequencies
        self._known: dict[Mesh, Complexes] = {}

    @staticmethod
    def edges(damping: float) -> tuple[float, ...]:
        """Times between which the damping is as smooth as the rest of an integrand."""
        return tuple(x / damping for x in (0.25, 0.5, 1, 2, 3, 4, 5.5, 7.5, 10, 14, 20, _DECAYED))

    def at(self, end_times: EndTimes) -> Complexes:
        """``[time, s]``: what to multiply the weights of the instants by."""
        if end_times.mesh is None:
            return np.exp(-end_times.times[:, None] * self.s)
        if end_times.mesh not in self._known:
            self._known[end_times.mesh] = self._on(end_times.mesh)
        return self._known[end_times.mesh]

    def wait(self, rate: float) -> Any:
        """The time in a state that is left at this rate."""
        return 1 / (rate + self.s)

    def lost(self, node: Node) -> Any:
        """``[s, unknown]``: 1 less the sum of the node's blocks, found without subtracting."""
        return self.s[:, None] * node.sojourn.sum(axis=-1)

    def _on(self, mesh: Mesh) -> Complexes:
        _, weights, to_series = gauss(mesh.order)
        live = int(np.count_nonzero(mesh.edges[:-1] * self._damping < _DECAYED))
        self._budget.spend(numbers=live * len(self.s) * (4.0 * POINTS + 4 * mesh.order), calls=150)
        halves = np.diff(mesh.edges)[:live, None] / 2
        moments = bessel(halves * self._frequencies)[..., : mesh.order]
        rule = np.array([1, -1j, -1, 1j])[np.arange(mesh.order) % 4, None] * to_series / weights
        phases = np.exp(-1j * (mesh.edges[:live, None] + halves) * self._frequencies)
        waves = np.zeros((len(mesh.edges) - 1, mesh.order, len(self.s)), dtype=complex)
        waves[:live] = (moments @ rule.view(float)).view(complex).swapaxes(1, 2) * phases[:, None]
        return waves.reshape(-1, len(self.s)) * np.exp(-self._damping * mesh.nodes[0])[:, None]


class AtomsOnly(Discount):
    """Keeps only the paths on which every race is ended by an atom, at a time known exactly."""

    def wait(self, rate: float) -> Any:
        return np.zeros_like(self.s)

    def lost(self, node: Node) -> Any:
        whole = np.ones_like(node.sojourn[..., 0])
        return whole - sum(block.sum(axis=-1) for block in node.blocks.values())

    def _on(self, mesh: Mesh) -> Complexes:
        return np.zeros(((len(mesh.edges) - 1) * mesh.order, len(self.s)), dtype=complex)

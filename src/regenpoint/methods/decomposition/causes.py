"""The causes of downtime: each moment of a stop is shared equally among its N culprits.

Since 1/N is the integral of z^(N-1) from 0 to 1, the shares follow from the generating function of
N, and that of a gate with independent inputs follows from theirs. Any other gate is a *block*, in
which the joint states of the modules are listed, or sampled if they are too many.
"""

from __future__ import annotations

from collections import defaultdict
from functools import lru_cache

import numpy as np

from regenpoint.methods.concurrent.panels import gauss
from regenpoint.methods.decomposition.averages import LongRunMeans, Solutions
from regenpoint.methods.decomposition.combination import in_batches
from regenpoint.methods.decomposition.culprits import CulpritBlock, Suspects
from regenpoint.methods.decomposition.patterns import width_of
from regenpoint.methods.decomposition.structure import (
    gate_functions,
    in_order,
    with_independent_inputs,
)
from regenpoint.model.plant.gates import Gate
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.decision.builder import BINARY, DiagramBuilder, node_limit
from regenpoint.numerics.decision.diagram import FALSE, TRUE, DecisionDiagram
from regenpoint.plant.modules import Node


class DowntimeCauses:
    """``shares`` has the unavailability by cause, each within ``error``."""

    def __init__(self, means: LongRunMeans, seed: int) -> None:
        self._plan = plan = means.plan
        structure = plan.structure
        modules = structure.bits_under({node: place[0] for node, place in structure.place.items()})
        first, known = next(means.batches())[1], {}
        self._suspects: list[Suspects] = []
        for own in first:
            key = own.listed or id(own)
            if key not in known:
                known[key] = Suspects(plan.form[len(self._suspects)].plant, own)
            self._suspects.append(known[key])
        typical = means.mean(
            lambda some: {m: s.chances(some[m]) for m, s in enumerate(self._suspects)}
        )
        random = np.random.default_rng(seed)
        self._inputs: dict[Node, list[Node]] = {}  # of the gates whose inputs are independent
        self._diagrams: dict[Node, DecisionDiagram] = {}
        self._blocks: dict[Node, CulpritBlock] = {}
        self._nodes = [structure.roots[0]]
        for node in self._nodes:
            gate = None if node in structure.place else with_independent_inputs(node, modules)
            if not modules[node]:
                continue
            if gate is None:
                self._blocks[node] = CulpritBlock(structure, node, self._suspects, typical, random)
            else:
                self._inputs[node] = inputs = list(dict.fromkeys(in_order(gate)))
                places = {own: place for place, own in enumerate(inputs)}
                self._diagrams[node] = _diagram(
                    gate.least, tuple(map(places.get, gate.inputs)), gate.links
                )
                self._nodes += inputs
        false = sum(float(s.false_groups @ typical[m][:, 0]) for m, s in enumerate(self._suspects))
        most = min(len(plan.plant.groups), 2 * false + 60 if means.common is None else np.inf)
        self._z, self._weights, _ = gauss(int(min(most // 2 + 1, 20 + 3 * most**0.5)))
        numbers = sum(block.size for block in self._blocks.values()) + len(self._z) * (
            4 * len(self._nodes) + max((d.size for d in self._diagrams.values()), default=0)
        )
        found = means.mean(lambda some: in_batches(some, numbers, self._at))
        self.shares = {key: float(value[0]) for key, value in found.items() if value[0] > 0}
        self.error = sum(block.error for block in self._blocks.values())
        self.is_rough = any(own.occupancy is None and own.patterns.truths.size for own in first)

    def _at(self, solutions: Solutions) -> dict[str, Floats]:
        z, width = self._z, width_of(solutions)
        chances = [own.chances(each) for own, each in zip(self._suspects, solutions, strict=True)]
        joint = {node: block.weights(chances, width) for node, block in self._blocks.items()}
        # By node, the generating function while it is false, and its chance to be true.
        pairs: dict[Node, Floats] = {}
        slopes: dict[Node, list[Floats]] = {}
        for node in reversed(self._nodes):
            if node not in joint and node not in self._inputs:  # it has no groups
                true = isinstance(node, Gate) and node.holds(())
                pairs[node] = np.outer([not true, true], np.ones(len(z) * width))
                continue
            if node in joint:
                false = (z[:, None] ** self._blocks[node].count @ joint[node]).ravel()
                pairs[node] = np.array(
                    [false, np.tile(np.maximum(1 - joint[node].sum(axis=0), 0), len(z))]
                )
                continue
            sums = [np.maximum(pairs[own].sum(axis=0), 1e-300) for own in self._inputs[node]]
            shares = [
                pairs[own] / total for own, total in zip(self._inputs[node], sums, strict=True)
            ]
            diagram, scale = self._diagrams[node], np.prod(sums, axis=0)
            root = diagram.roots[0]
            plain = [np.array([1 - pairs[own][1], pairs[own][1]]) for own in self._inputs[node]]
            pairs[node] = np.array(
                [
                    scale * diagram.probability(shares, FALSE)[root],
                    diagram.probability(plain, TRUE)[root],
                ]
            )
            given = diagram.conditional(shares, root)
            slopes[node] = [own[0] * scale / total for own, total in zip(given, sums, strict=True)]
        adjoint = {self._nodes[0]: np.repeat(self._weights, width)}
        found: dict[str, Floats] = defaultdict(lambda: np.zeros(width))
        for node in self._nodes:
            if node in slopes:
                adjoint |= {
                    n: adjoint[node] * s
                    for n, s in zip(self._inputs[node], slopes[node], strict=True)
                }
                continue
            if (block := self._blocks.get(node)) is None:
                continue
            each = (
                z ** (block.count[:, None] - 1.0)
                @ adjoint[node].reshape(len(z), width)
                * joint[node]
            )
            for module, blamed in block.blame(each):
                labels = self._plan.subplants[module].causes(self._plan.form[module].plant)
                for label, time in self._suspects[module].split(
                    blamed, chances[module], solutions[module]
                ):
                    found[labels[label]] += time
        return found


@lru_cache(maxsize=64)
def _diagram(
    least: int, inputs: tuple[int, ...], links: tuple[tuple[int, int], ...]
) -> DecisionDiagram:
    gate, count = Gate(least, inputs, links=links), max(inputs) + 1
    with node_limit():
        builder = DiagramBuilder([BINARY] * count)
        known: dict[Node, object] = {n: builder.feature(n, 0) for n in range(count)}
        return builder.finish([gate_functions(builder, [gate], known)[gate]])  # type: ignore[arg-type]

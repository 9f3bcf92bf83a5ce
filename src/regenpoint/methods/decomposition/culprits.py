"""Which groups are to blame in each joint state of some modules."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from math import prod

import numpy as np

from regenpoint.methods.decomposition.patterns import (
    ModuleSolution,
    distinct_rows,
    summing,
    widened,
)
from regenpoint.methods.decomposition.structure import Structure, gate_functions, in_order
from regenpoint.model.plant.gates import SINK, SOURCE, Gate, inputs_of, postorder
from regenpoint.model.plant.parts import watched
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.decision.builder import DiagramBuilder, node_limit
from regenpoint.numerics.decision.diagram import FALSE, stepped
from regenpoint.plant.modules import Node, groups_under
from regenpoint.plant.rules.records import DELIVERS, ENOUGH

MOST_JOINT_STATES = 40_000
_FEW_JOINT_STATES = 512  # listed without a diagram


class Suspects:
    """A module's states, in classes that are alike for blame.

    ``true[class, watched node]``, and ``blamed[watched node, class, group]`` if blame reaches that
    node. A simulated module shows only patterns, so each node that it watches counts as a group.
    """

    def __init__(self, plant: Plant, solution: ModuleSolution) -> None:
        self._labels: list[tuple[str, int, Floats]] = []  # with the group, and its share by state
        if solution.listed is None:
            self.true: Bools = solution.patterns.truths & DELIVERS > 0
            self._class: Ints = np.arange(len(self.true))
            self.blamed: Bools = np.eye(self.true.shape[1], dtype=bool)[:, None] & ~self.true
            for place, node in enumerate(plant.watched):
                names = tuple(f"{plant.groups[group].name}." for group in groups_under([node]))
                own = {
                    n: t for n, t in (solution.causes or {}).items() if n.startswith(names) and t
                }
                self._labels += [
                    (n, place, np.full(1, t / sum(own.values()))) for n, t in own.items()
                ]
        else:
            self._of_states(solution)
        self._by_class = summing(self._class, len(self.true))
        self.false_groups = self.blamed.any(axis=0).sum(axis=1)

    def _of_states(self, solution: ModuleSolution) -> None:
        assert solution.listed is not None
        plant, states = solution.listed.plant, solution.listed.states
        nodes = postorder(plant.watched, lambda node: watched(node, plant.groups))
        columns = np.array([states.truth(node) & (DELIVERS | ENOUGH) for node in nodes], np.uint8)
        rows, self._class = distinct_rows(
            columns.reshape(len(nodes), len(solution.listed.pattern)).T
        )
        truth = dict(zip(nodes, rows.T, strict=True))
        true = np.array([truth[node] & DELIVERS > 0 for node in plant.watched], dtype=bool)
        self.true = true.reshape(-1, len(rows)).T
        self.blamed = np.zeros((len(plant.watched), len(rows), len(plant.groups)), dtype=bool)
        for blamed, root in zip(self.blamed, plant.watched, strict=True):
            reached = {root: np.ones(len(rows), dtype=bool)}
            for node in reversed(nodes):
                passed = reached.get(node, False) & (truth[node] & DELIVERS == 0)
                if isinstance(node, int):  # an idle backup is false only as what it backs up is
                    main = plant.groups[node].backs_up
                    idle = main is not None and truth[node] & truth[main] & ENOUGH > 0
                    blamed[:, node], passed = passed & np.logical_not(idle), passed & idle
                for below in watched(node, plant.groups):
                    reached[below] = reached.get(below, False) | passed
        for group in np.flatnonzero(self.blamed.any(axis=(0, 1))).tolist():
            self._labels += [(n, group, share) for n, share in states.group_causes(group).items()]

    def chances(self, solution: ModuleSolution) -> Floats:
        """``[class, column]``"""
        found: Floats = self._by_class @ _by_state(solution)
        return found

    def split(
        self, times: Floats, chances: Floats, solution: ModuleSolution
    ) -> Iterator[tuple[str, Floats]]:
        """The downtime of each cause, from ``times[class, group, column]``."""
        given = _by_state(solution) / np.maximum(chances, 1e-300)[self._class]
        for label, group, share in self._labels:
            yield label, (share[:, None] * given * times[self._class, group]).sum(axis=0)


def _by_state(solution: ModuleSolution) -> Floats:
    return solution.shares(1) if solution.occupancy is None else solution.occupancy


class CulpritBlock:
    """The joint states in which a node is false, each with the ``count`` of its culprits."""

    def __init__(
        self,
        structure: Structure,
        root: Node,
        suspects: Sequence[Suspects],
        typical: Mapping[int, Floats],
        random: np.random.Generator,
    ) -> None:
        place = structure.place
        nodes = postorder([root], lambda node: () if node in place else in_order(node))
        leaves = {node: place[node] for node in nodes if node in place}
        gates = [node for node in nodes if isinstance(node, Gate) and node not in place]
        self._modules = modules = sorted({module for module, _ in leaves.values()})
        sizes = [len(suspects[module].true) for module in modules]
        self.error = 0.0
        classes: Ints
        if len(modules) == 1 or prod(sizes) <= _FEW_JOINT_STATES:
            classes, factor = np.indices(sizes).reshape(len(sizes), -1), np.ones(prod(sizes))
        else:
            tables, chances = [suspects[m].true for m in modules], [typical[m] for m in modules]
            own = {node: (modules.index(m), position) for node, (m, position) in leaves.items()}
            classes, factor, self.error = _false_states(tables, own, gates, chances, random)
        state = dict(zip(modules, classes, strict=True))
        true = {
            node: suspects[m].true[state[m], position] for node, (m, position) in leaves.items()
        }
        for gate in gates:
            true[gate] = _passes(gate, [true[node] for node in gate.inputs]) & np.ones(
                len(factor), bool
            )
        false = np.flatnonzero(~true[root])
        self._classes, self._factor, self._sizes = classes[:, false], factor[false, None], sizes
        reached = {root: np.ones(len(false), dtype=bool)}
        for gate in reversed(gates):
            passed = reached[gate] & ~true[gate][false]
            reached |= {node: reached.get(node, False) | passed for node in inputs_of(gate)}
        culprits: dict[int, Bools] = {}
        for node, (m, position) in leaves.items():
            own_culprits = reached[node][:, None] & suspects[m].blamed[position, state[m][false]]
            culprits[m] = culprits.get(m, False) | own_culprits
        self._culprits = [np.nonzero(culprits[module]) for module in modules]
        self._groups = [culprits[module].shape[1] for module in modules]
        self.count: Ints = np.sum([own.sum(axis=1) for own in culprits.values()], axis=0)
        self.size = 4 * len(false) + max(len(states) for states, _ in self._culprits)

    def weights(self, chances: Sequence[Floats], width: int) -> Floats:
        """``[joint state, column]``"""
        found = self._factor
        for module, own in zip(self._modules, self._classes, strict=True):
            found = found * chances[module][own]
        return widened(found, width)

    def blame(self, each: Floats) -> Iterator[tuple[int, Floats]]:
        """By module, ``[class, group, column]``, from the time of each culprit by joint state."""
        for n, (states, groups) in enumerate(self._culprits):
            times = np.zeros((self._sizes[n], self._groups[n], each.shape[1]))
            np.add.at(times, (self._classes[n, states], groups), each[states])
            yield self._modules[n], times


def _passes(gate: Gate, inputs: Sequence[Bools]) -> Bools:
    if not gate.links:
        enough: Bools = np.sum(inputs, axis=0, dtype=int) >= gate.least
        return enough
    reached = np.zeros((max(map(max, gate.links)) + 1, len(inputs[0])), dtype=bool)
    reached[SOURCE], count = True, -1
    while count < (count := int(reached.sum())):
        for (source, target), closed in zip(gate.links, inputs, strict=True):
            reached[target] |= reached[source] & closed
    return np.asarray(reached[SINK])


def _false_states(
    tables: Sequence[Bools],
    leaves: Mapping[Node, tuple[int, int]],
    gates: Sequence[Gate],
    chances: Sequence[Floats],
    random: np.random.Generator,
) -> tuple[Ints, Floats, float]:
    """``[module, joint state]``, a factor for each one's probability, and the 95% error of a sum.

    While they are few, all ways to make the last gate false are followed. After that a way below a
    threshold survives with a chance in proportion, and is then continued in one way at random.
    """
    with node_limit():
        builder = DiagramBuilder(tables)
        known = {node: builder.feature(*place) for node, place in leaves.items()}
        diagram = builder.finish([gate_functions(builder, gates, known)[gates[-1]]])
    false, at = diagram.probability(chances, FALSE)[:, 0], diagram.roots
    layers = {layer.variable: layer for layer in diagram.layers}
    least, variance = false[at[0]] / MOST_JOINT_STATES, 0.0
    weight, factor, drawn = np.ones(1), np.ones(1), np.zeros(1, dtype=bool)
    steps: list[tuple[Ints, Ints]] = []
    for module, chance in enumerate(own[:, 0] for own in chances):
        below = (
            stepped(at, layers[module]) if module in layers else at[:, None].repeat(len(chance), 1)
        )
        mass = weight[:, None] * chance * false[below]
        kept = (mass > 0).astype(float)  # the chance that each is kept
        if kept.sum() > MOST_JOINT_STATES:
            kept = np.minimum(mass / least, 1)
        ends = np.cumsum(mass[drawn], axis=1)
        chosen = (ends < random.random((len(ends), 1)) * ends[:, -1:]).sum(axis=1)
        lives = random.random(mass.shape) < kept
        lives[drawn], kept[drawn] = (
            np.arange(len(chance)) == chosen[:, None],
            mass[drawn] / ends[:, -1:],
        )
        variance += least * mass[~drawn][kept[~drawn] < 1].sum()
        parent, own = np.nonzero(lives)
        at, drawn, kept = (
            below[parent, own],
            drawn[parent] | (kept[parent, own] < 1),
            kept[parent, own],
        )
        weight, factor = weight[parent] * chance[own] / kept, factor[parent] / kept
        steps.append((parent.astype(np.int32), own.astype(np.int32)))
    classes = np.zeros((len(tables), len(at)), dtype=np.int32)
    place: Ints = np.arange(len(at))
    for module, (parents, taken) in reversed(list(enumerate(steps))):
        classes[module], place = taken[place], parents[place]
    return classes, factor, 2 * float(np.sqrt(variance))

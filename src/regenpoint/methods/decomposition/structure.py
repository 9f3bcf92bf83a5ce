"""The part of a plant's structure that cuts across modules, and its decision diagrams."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING

from regenpoint.model.plant.gates import Gate, inputs_of, postorder
from regenpoint.numerics.decision.ordering import narrow_order
from regenpoint.plant.modules import Module, Node, is_series, is_threshold, joined

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction

    from regenpoint.numerics.decision.builder import DiagramBuilder


class Structure:
    """Some gates, seen as ``gates`` over the nodes that ``modules`` watch.

    The modules are in the order of a walk from the left, which keeps diagrams small. Inputs of an
    ``and`` or an ``or`` that lie in one module are joined there, so that it has less to watch.
    With ``every_group`` the modules watch groups, and no gate but those with a formula.
    """

    def __init__(
        self, parts: Sequence[tuple[int, ...]], roots: Sequence[Node], every_group: bool
    ) -> None:
        owner: dict[Node, int | None] = {g: n for n, groups in enumerate(parts) for g in groups}
        rewritten: dict[Node, Node] = {}
        constant: set[Node] = set()  # such as a link that is always there
        for gate in postorder(roots, inputs_of):
            if isinstance(gate, Gate):
                owners = {owner[node] for node in gate.inputs if node not in constant}
                owner[gate] = next(iter(owners)) if len(owners) == 1 else None
                constant |= set() if owners else {gate}
                if not owners or (every_group and gate.formula is None):
                    owner[gate] = None
                    continue
                if owner[gate] is None:
                    inputs = [rewritten.get(node, node) for node in gate.inputs]
                    rewritten[gate] = _regrouped(gate, inputs, owner)
                    owner[rewritten[gate]] = None
        self.roots = [rewritten.get(root, root) for root in roots]
        self.gates: list[Gate] = []  # each after its inputs
        watched: dict[int, list[Node]] = {}
        for node in postorder(self.roots, lambda n: in_order(n) if owner[n] is None else ()):
            if (part := owner[node]) is not None:
                watched.setdefault(part, []).append(node)
            elif isinstance(node, Gate):
                self.gates.append(node)
        watched |= {part: [] for part in range(len(parts)) if part not in watched}
        self.modules = [Module(parts[part], tuple(nodes)) for part, nodes in watched.items()]
        self.place = {  # of a watched node: its module, and its position there
            node: (number, position)
            for number, module in enumerate(self.modules)
            for position, node in enumerate(module.watched)
        }

    def bits_under(self, numbers: Mapping[Node, int]) -> dict[Node, int]:
        """For each node, as bits, the numbers that the watched nodes under it have."""
        under = {node: 1 << number for node, number in numbers.items()}
        for gate in self.gates:
            under[gate] = reduce(or_, (under[node] for node in gate.inputs), 0)
        return under

    def functions(
        self, builder: DiagramBuilder, watched: Callable[[int, int], BDDFunction]
    ) -> list[BDDFunction]:
        """The function of each root, given that of the node at each ``place``."""
        known = {node: watched(*place) for node, place in self.place.items()}
        found = gate_functions(builder, self.gates, known)
        return [found[root] for root in self.roots]


def _regrouped(gate: Gate, inputs: list[Node], owner: dict[Node, int | None]) -> Gate:
    if not is_and_or(gate):
        return replace(gate, inputs=tuple(inputs))
    sets: dict[object, list[Node]] = defaultdict(list)
    for node in inputs:
        sets[(node,) if owner[node] is None else owner[node]].append(node)
    parts = []
    for nodes in sets.values():
        parts.append(nodes[0] if len(nodes) == 1 else alike(gate, nodes))
        owner[parts[-1]] = owner[nodes[0]]
    return alike(gate, parts)


def is_and_or(gate: Gate) -> bool:
    return is_series(gate) or (is_threshold(gate) and gate.least == 1)


def alike(gate: Gate, inputs: Sequence[Node]) -> Gate:
    """An ``and`` if this gate is one, or else an ``or``, of other inputs."""
    return Gate(len(inputs) if is_series(gate) else 1, tuple(inputs))


def in_order(node: Node) -> Sequence[Node]:
    """A gate's inputs in a good order for the variables of a diagram."""
    if isinstance(node, Gate) and node.links:
        return [node.inputs[link] for link in narrow_order(node.links)]
    return inputs_of(node)


def gate_functions(
    builder: DiagramBuilder, gates: Sequence[Gate], known: Mapping[Node, BDDFunction]
) -> dict[Node, BDDFunction]:
    """The known functions and those of the gates, each of which comes after its inputs."""
    found = dict(known)
    for gate in gates:
        inputs = [found[node] for node in gate.inputs]
        if gate.links:
            found[gate] = builder.connected(gate.links, inputs)
        else:
            found[gate] = builder.at_least(gate.least, inputs)
    return found


def with_independent_inputs(node: Node, under: dict[Node, int]) -> Gate | None:
    """The same gate with inputs that have nothing in common, if it can be written so.

    ``under`` has the modules or groups under each node as bits, and gains those of new gates.
    """
    assert isinstance(node, Gate)
    inputs: Sequence[Node] = list(dict.fromkeys(node.inputs))
    if sum(under[own].bit_count() for own in inputs) == under[node].bit_count():
        return node
    if not is_and_or(node):
        return None
    users = defaultdict(list)
    for place, own in enumerate(inputs):
        rest = under[own]
        while rest:
            users[(lowest := rest & -rest).bit_length()].append(place)
            rest ^= lowest
    parts = [[inputs[place] for place in places] for places in joined(len(inputs), users.values())]
    if len(parts) == 1:
        return None
    gates = [own[0] if len(own) == 1 else alike(node, own) for own in parts]
    for gate, part in zip(gates, parts, strict=True):
        under[gate] = reduce(or_, (under[each] for each in part))
    return alike(node, gates)

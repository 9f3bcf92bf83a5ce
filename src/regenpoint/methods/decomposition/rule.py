"""A plant's rule as a function of its groups alone: what follows from it with no probabilities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from oxidd.bdd import BDDFunction

from regenpoint.errors import LimitError
from regenpoint.methods.decomposition.structure import (
    Structure,
    gate_functions,
    with_independent_inputs,
)
from regenpoint.model.plant.gates import Gate, inputs_of, postorder
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Bools
from regenpoint.numerics.decision.builder import BINARY, DiagramBuilder, node_limit
from regenpoint.numerics.decision.diagram import DecisionDiagram
from regenpoint.plant.modules import Node, is_series

_MOST_CLOSURE_WORK = 3_000_000  # nodes of a gate times the groups under it


class Rule:
    """``leaves`` are its groups, or gates that ask whether one delivers. Reserves are left out."""

    def __init__(self, plant: Plant, structure: Structure) -> None:
        self.structure, self.top, self.leaves = structure, structure.roots[0], [*structure.place]

        def name(leaf: Node) -> str:
            if isinstance(leaf, int):
                return plant.groups[leaf].name
            return name(leaf.inputs[0]) + " (all output)" * (leaf.inputs[0] in structure.place)

        self.names = [name(leaf) for leaf in self.leaves]

    def diagrams(
        self, tables: Sequence[Bools] | None = None, in_cut_sets: bool = False
    ) -> tuple[DecisionDiagram, DecisionDiagram | None]:
        """The rule; and if asked and not too large, for each leaf whether a cut set with it is out.

        The variables are the modules, with these tables of their leaves; or else the leaves.
        """
        places = self.structure.place if tables else {v: (n, 0) for n, v in enumerate(self.leaves)}
        with node_limit():
            builder = DiagramBuilder(tables or [BINARY] * len(places))
            features = {leaf: builder.feature(*place) for leaf, place in places.items()}
            functions = gate_functions(builder, self.structure.gates, features)
            diagram = builder.finish([functions[self.top]])
        try:
            with node_limit():
                out = builder.finish(self._in_cut_sets(builder, functions)) if in_cut_sets else None
        except LimitError:
            out = None
        return diagram, out

    def _in_cut_sets(
        self, builder: DiagramBuilder, functions: dict[Node, BDDFunction]
    ) -> list[BDDFunction]:
        """Under a gate whose inputs share no group, a minimal cut set with some group is out if one
        of that group's input is, and the gate is false.
        """
        place = self.structure.place
        under = self.structure.bits_under({leaf: n for n, leaf in enumerate(self.leaves)})
        found, pending = {}, [(self.top, builder.true)]
        for node, above in pending:
            if node in place:
                found[node] = functions[node].imp_strict(above)
                continue
            gate = with_independent_inputs(node, under)
            if gate is None or gate.links or len(set(gate.inputs)) < len(gate.inputs):
                if functions[node].node_count() * under[node].bit_count() > _MOST_CLOSURE_WORK:
                    raise LimitError("the cut sets of each group are too intricate")
                below = postorder([node], lambda n: () if n in place else inputs_of(n))
                for leaf in filter(place.__contains__, below):
                    found[leaf] = above & builder.in_cut_set(functions[node], functions[leaf])
                continue
            for own in gate.inputs:
                if isinstance(own, Gate) and own not in functions:
                    functions[own] = builder.at_least(own.least, [functions[n] for n in own.inputs])
            false = above if is_series(gate) else functions[node].imp_strict(above)
            pending += [(own, false) for own in gate.inputs]
        return [found[leaf] for leaf in self.leaves]

    def held(self, leaf: Node | None, truth: bool, known: dict[Node, Node | bool]) -> Node | bool:
        """The rule with one leaf held true or false, as new gates or a constant.

        ``known`` is filled by a first call with no leaf. Later ones share its gates.
        """
        new: dict[Node, Node | bool] = known if leaf is None else {leaf: truth}
        for gate in self.structure.gates:
            if leaf is None or any(node in new for node in gate.inputs):
                new[gate] = _simplified(gate, [new.get(n, known.get(n, n)) for n in gate.inputs])
        return new.get(self.top, self.top)


def _simplified(gate: Gate, inputs: Sequence[Node | bool]) -> Node | bool:
    if gate.links:
        kept = [
            (link, node) for link, node in zip(gate.links, inputs, strict=True) if node is not False
        ]
        nodes = tuple(Gate(0, ()) if node is True else node for _, node in kept)
        new = Gate(1, nodes, links=tuple(link for link, _ in kept))
        return bool(kept) and new.passes([True] * len(kept)) and new
    least = gate.least - sum(node is True for node in inputs)
    rest = tuple(node for node in inputs if not isinstance(node, bool))
    return least <= 0 or (
        least <= len(rest) and replace(gate, least=least, inputs=rest, name=None, ride_through=None)
    )

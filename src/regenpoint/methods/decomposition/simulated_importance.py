"""Importance and cut sets of a plant that must be simulated whole, as its further systems."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.methods.answer import Answer
from regenpoint.methods.decomposition.formula import as_gates
from regenpoint.methods.decomposition.importance import UNAVAILABILITY, CutSetTable, ratios
from regenpoint.methods.decomposition.parts import described, long_run_of
from regenpoint.methods.decomposition.rule import Rule
from regenpoint.methods.decomposition.structure import Structure
from regenpoint.methods.options import Options
from regenpoint.methods.simulation.intervals import half_width
from regenpoint.model.expressions import total
from regenpoint.model.plant.gates import Gate
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.decision.cut_sets import MinimalCutSets
from regenpoint.numerics.decision.diagram import DecisionDiagram
from regenpoint.plant.modules import Node

_MOST_NODES = 3_000  # of a diagram that is simulated as gates
_MOST_SETS = 2_000
_TRIAL_BUDGET = 1_000_000


class SimulatedGroups:
    def __init__(self, plant: Plant, parameters: Mapping[str, Numeric], options: Options) -> None:
        self._plant, self._parameters, self._options = plant, parameters, options
        groups = [(group,) for group in range(len(plant.groups))]
        self.rule = Rule(plant, Structure(groups, [as_gates(plant)], every_group=True))
        self._gates: dict[Node, Node | bool] = {}
        self._top = self.rule.held(None, True, self._gates)
        self.method, self.are_independent = "simulation", False
        self.events: int | None = None
        self.warnings: tuple[str, ...] = ()

    def importance(self) -> tuple[dict[str, Floats], dict[str, Floats] | None]:
        leaves = self.rule.leaves
        nodes = [
            self.rule.held(leaf, truth, self._gates) for truth in (True, False) for leaf in leaves
        ]
        diagram = self.rule.diagrams(in_cut_sets=True)[1]
        nodes += _as_gates(diagram, leaves) if diagram and diagram.size < _MOST_NODES else []
        whole, false, _ = self._simulate(nodes, self._options)
        if_true, if_false, out = np.split(false, [len(leaves), 2 * len(leaves)])
        found = ratios(
            {
                UNAVAILABILITY: whole,
                "critical": if_false - if_true,
                "false and critical": np.maximum(whole - if_true, 0),
                "if false": if_false,
                "if true": if_true,
                "in a cut set": out if len(out) else np.full_like(if_true, np.nan),
            }
        )
        errors = {name: half_width(values[..., 1:]) for name, values in found.items()}
        return {name: values[..., 0] for name, values in found.items()}, errors

    def cut_sets(self, limit: int) -> CutSetTable:
        """The candidates are those that would be likeliest if the groups were independent."""
        leaves, minimal = self.rule.leaves, MinimalCutSets(self.rule.diagrams()[0])
        if min(limit, minimal.count()) > _MOST_SETS:
            raise LimitError(f"a simulated plant can list {_MOST_SETS:,} cut sets. Lower --limit")
        if not limit:
            return CutSetTable(minimal.count(), [], np.zeros(0), None)
        _, false, errors = self._simulate(leaves, replace(self._options, budget=_TRIAL_BUDGET))
        alone = np.maximum(false[:, 0] + errors, 1e-12)
        ranked = minimal.likeliest(
            range(len(leaves)), lambda own: alone[list(own)].prod(keepdims=True), np.ones(1)
        )
        sets = [members for members, _ in islice(ranked, 2 * limit + 50)]
        _, false, errors = self._simulate(
            [Gate(1, tuple(leaves[n] for n in own)) for own in sets], self._options
        )
        order = np.argsort(-false[:, 0], kind="stable")[:limit]
        return CutSetTable(
            minimal.count(), [sets[n] for n in order], false[order, 0], errors[order]
        )

    def _simulate(
        self, nodes: Sequence[Node | bool], options: Options
    ) -> tuple[Floats, Floats, Floats]:
        """How long the rule and each node is false, and the nodes' errors.

        The first two have a last axis for the estimate and then its replicates.
        """
        every = [self._top, *nodes]
        own = {
            str(n): Gate(1, (node,)) for n, node in enumerate(every) if not isinstance(node, bool)
        }
        plant = replace(self._plant, systems=own)
        terms = {name: pair[0] for name, pair in plant.system_terms.items()}
        goals = {"unavailability of the rule": terms["0"], "all": total(*terms.values())}
        simulated = replace(options, method="simulation", measures=tuple(goals))
        answer: Answer = long_run_of(described(plant, (), goals), self._parameters, simulated)
        assert answer.term_replicates is not None and answer.term_errors is not None
        self.events, self.warnings = (self.events or 0) + (answer.events or 0), answer.warnings
        found = {
            n: np.append(answer.terms[t], answer.term_replicates[t][0]) for n, t in terms.items()
        }
        false = np.array(
            [
                found.get(str(n), np.full_like(found["0"], node is False))
                for n, node in enumerate(every)
            ]
        )
        errors = [
            answer.term_errors[terms[str(n)]][0] if str(n) in terms else 0.0
            for n in range(len(every))
        ]
        return false[0], false[1:], np.array(errors[1:])


def _as_gates(diagram: DecisionDiagram, leaves: Sequence[Node]) -> list[Node | bool]:
    """Gates that are false when the roots are true. No leaf's being true may help a root."""
    nodes: list[Node | bool] = [True, False]
    for variable, _, children in diagram.layers:
        for low, high in ((nodes[a], nodes[b]) for a, b in children.tolist()):
            both = leaves[variable] if high is True else Gate(2, (leaves[variable], high))
            nodes.append(both if low is False else Gate(1, (low, both)))
    return [nodes[root] for root in diagram.roots]

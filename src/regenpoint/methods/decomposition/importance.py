"""How much each group matters to the unavailability, and the minimal cut sets of any plant.

Both need only the rule and the joint distribution of the groups' truths. To *hold* a group true or
false is to change its truth in the rule, while all others go on as they did.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from itertools import groupby, islice
from operator import itemgetter

import numpy as np
from oxidd.bdd import BDDFunction

from regenpoint.errors import LimitError
from regenpoint.methods.decomposition.averages import LongRunMeans, Solutions, errors_of
from regenpoint.methods.decomposition.combination import in_batches
from regenpoint.methods.decomposition.forms import Use
from regenpoint.methods.decomposition.formula import as_gates
from regenpoint.methods.decomposition.patterns import Patterns, distinct_rows, summing, width_of
from regenpoint.methods.decomposition.plan import Plan, in_step
from regenpoint.methods.decomposition.structure import gate_functions, with_independent_inputs
from regenpoint.methods.options import Options
from regenpoint.model.plant.gates import Gate, inputs_of, postorder
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.decision.builder import BINARY, DiagramBuilder, node_limit
from regenpoint.numerics.decision.cut_sets import MinimalCutSets
from regenpoint.numerics.decision.diagram import FALSE, TRUE, DecisionDiagram, Passages
from regenpoint.plant.modules import Node, is_series
from regenpoint.plant.rules.records import DELIVERS

MEASURES = ("birnbaum", "criticality", "raw", "rrw", "fussell_vesely")
UNAVAILABILITY = "unavailability"
_MOST_CLOSURE_WORK = 3_000_000  # nodes of a gate times the groups under it


class _Outcomes:
    """A module's patterns, and those that come of holding one group."""

    def __init__(self, patterns: Patterns) -> None:
        true = patterns.truths & DELIVERS > 0
        count, groups = true.shape
        toggled = true[None] ^ np.eye(groups, dtype=bool)[:, None]
        self.table, place = distinct_rows(np.vstack([true, *toggled]))
        own, other = place[:count], place[count:].reshape(groups, count)
        self.false = ~true.T  # [group, pattern], like the next two
        self.if_true, self.if_false = np.where(true.T, own, other), np.where(true.T, other, own)
        self.by_outcome = (
            summing(own, len(self.table)).toarray() if count < 50 else summing(own, len(self.table))
        )
        self.passages = Passages(self.if_true.ravel(), self.if_false.ravel(), np.zeros((0, 1)))


class GroupTruths:
    """The long run of a plant's modules, with every group in its rule watched."""

    def __init__(self, plant: Plant, parameters: Mapping[str, Numeric], options: Options) -> None:
        top = as_gates(plant)
        plan = Plan(plant, [top], use=Use.GROUPS)
        if tie := in_step(plan, parameters):
            plan = Plan(plant, [top], ties=[tie], use=Use.GROUPS)
        self.plan, self._rows = plan, plan.rows(parameters)
        periodic = plan.periodic(parameters)
        self.solved = plan.solve(self._rows, options, but=periodic if len(periodic) > 1 else ())
        self._means = LongRunMeans(plan, self._rows, self.solved)
        self._leaves = list(plan.structure.place)
        self.names = [self._name(leaf) for leaf in self._leaves]
        self.has_fussell_vesely = True

    def _name(self, leaf: Node) -> str:
        if isinstance(leaf, int):
            return self.plan.plant.groups[leaf].name
        group = leaf.inputs[0]
        return self._name(group) + " (all output)" * (group in self.plan.structure.place)

    def importance(self) -> tuple[dict[str, Floats], dict[str, Floats] | None]:
        """Each of ``MEASURES`` in the order of ``names``, and the unavailability; then errors."""
        found = self._importance(self._means)
        errors = errors_of(self._means, self._importance, found)
        return {k: v[..., 0] for k, v in found.items()}, errors and {
            k: v[..., 0] for k, v in errors.items()
        }

    def _importance(self, means: LongRunMeans) -> dict[str, Floats]:
        size = sum(diagram.size for diagram in self._diagrams[1:] if diagram)
        found = means.mean(lambda solutions: in_batches(solutions, size, self._probabilities))
        whole = found[UNAVAILABILITY]
        with np.errstate(divide="ignore", invalid="ignore"):
            return {
                UNAVAILABILITY: whole,
                "birnbaum": found["critical"],
                "criticality": found["false and critical"] / whole,
                "raw": found["if false"] / whole,
                "rrw": whole / found["if true"],
                "fussell_vesely": found["in a cut set"] / whole,
            }

    def _probabilities(self, solutions: Solutions) -> dict[str, Floats]:
        (outcomes, diagram, involved), width = self._diagrams, width_of(solutions)
        chances = [solution.shares(width) for solution in solutions]
        shares = [own.by_outcome @ chance for own, chance in zip(outcomes, chances, strict=True)]
        root = diagram.roots[0]
        given = diagram.conditional(shares, root)
        decisive = diagram.decisive(shares, root, [own.passages for own in outcomes])
        parts = []
        for own, chance, false, critical in zip(outcomes, chances, given, decisive, strict=True):
            critical = critical.reshape(*own.false.shape, width)
            tables = (
                critical,
                critical * own.false[..., None],
                false[own.if_false],
                false[own.if_true],
            )
            parts.append(np.einsum("mgpc,pc->mgc", tables, chance))
        names = "critical", "false and critical", "if false", "if true"
        found = dict(zip(names, np.concatenate(parts, axis=1), strict=True))
        found[UNAVAILABILITY] = diagram.probability(shares, FALSE)[root]
        found["in a cut set"] = np.full_like(found["critical"], np.nan)
        if involved is not None:
            found["in a cut set"] = involved.probability(shares, TRUE)[involved.roots]
        return found

    @cached_property
    def _diagrams(self) -> tuple[list[_Outcomes], DecisionDiagram, DecisionDiagram | None]:
        structure, known = self.plan.structure, cache(_Outcomes)
        outcomes = [known(solution.patterns) for solution in next(self._means.batches())[1]]
        with node_limit():
            builder = DiagramBuilder([own.table for own in outcomes])
            features = {leaf: builder.feature(*place) for leaf, place in structure.place.items()}
            functions = gate_functions(builder, structure.gates, features)
            diagram = builder.finish([functions[structure.roots[0]]])
        try:
            with node_limit():
                return outcomes, diagram, builder.finish(self._in_cut_sets(builder, functions))
        except LimitError:
            self.has_fussell_vesely = False
            return outcomes, diagram, None

    def _in_cut_sets(
        self, builder: DiagramBuilder, functions: dict[Node, BDDFunction]
    ) -> list[BDDFunction]:
        """For each group, whether all of some minimal cut set that has it are false.

        Under a gate whose inputs share no group, that is so in the input, and the gate is false.
        """
        structure = self.plan.structure
        under = structure.bits_under({leaf: n for n, leaf in enumerate(self._leaves)})
        found, pending = {}, [(structure.roots[0], builder.true)]
        for node, above in pending:
            if node in structure.place:
                found[node] = functions[node].imp_strict(above)
                continue
            gate = with_independent_inputs(node, under)
            if gate is None or gate.links or len(set(gate.inputs)) < len(gate.inputs):
                if functions[node].node_count() * under[node].bit_count() > _MOST_CLOSURE_WORK:
                    raise LimitError("the cut sets of each group are too intricate")
                below = postorder([node], lambda n: () if n in structure.place else inputs_of(n))
                for leaf in structure.place.keys() & below:
                    found[leaf] = above & builder.in_cut_set(functions[node], functions[leaf])
                continue
            for new in (
                own for own in gate.inputs if isinstance(own, Gate) and own not in functions
            ):
                functions[new] = builder.at_least(new.least, [functions[n] for n in new.inputs])
            false = above if is_series(gate) else functions[node].imp_strict(above)
            pending += [(own, false) for own in gate.inputs]
        return [found[leaf] for leaf in self._leaves]

    def cut_sets(self, limit: int) -> tuple[int, list[tuple[int, ...]], Floats, Floats | None]:
        """How many there are; the likeliest, as places in ``names``; their chances and errors."""
        structure, number = self.plan.structure, {leaf: n for n, leaf in enumerate(self._leaves)}
        with node_limit():
            builder = DiagramBuilder([BINARY] * len(number))
            features = {leaf: builder.feature(place, 0) for leaf, place in number.items()}
            top = gate_functions(builder, structure.gates, features)[structure.roots[0]]
            minimal = MinimalCutSets(builder.finish([top]))
        weights, batches = zip(*self._means.batches(), strict=True)
        modules = [structure.place[leaf][0] for leaf in self._leaves]
        joint = [self._all_false(solutions) for solutions in batches]
        found = minimal.likeliest(
            modules, lambda own: np.concatenate([j(own) for j in joint]), np.concatenate(weights)
        )
        sets = [members for members, _ in islice(found, limit)]

        def probabilities(means: LongRunMeans) -> dict[str, Floats]:
            def at(solutions: Solutions) -> dict[str, Floats]:
                own = map(self._all_false(solutions), sets)
                return {"": np.array(list(own)).reshape(len(sets), width_of(solutions))}

            return means.mean(at)

        values = probabilities(self._means)
        errors = errors_of(self._means, probabilities, values)
        return minimal.count(), sets, values[""][:, 0], errors[""][:, 0] if errors else None

    def _all_false(self, solutions: Solutions) -> Callable[[Sequence[int]], Floats]:
        places, width = list(self.plan.structure.place.values()), width_of(solutions)

        @cache
        def within(module: int, positions: tuple[int, ...]) -> Floats:
            false = solutions[module].patterns.truths[:, positions] & DELIVERS == 0
            found: Floats = false.all(axis=1) @ solutions[module].shares(width)
            return found

        def joint(members: Sequence[int]) -> Floats:
            found = np.ones(width)
            for module, own in groupby((places[member] for member in members), itemgetter(0)):
                found = found * within(module, tuple(position for _, position in own))
            return found

        return joint

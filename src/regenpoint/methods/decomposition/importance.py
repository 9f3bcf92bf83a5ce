"""How much each group matters to the unavailability, and the minimal cut sets of any plant.

Both need only the rule and the joint distribution of the groups' truths. To *hold* a group true or
false is to change its truth in the rule, while all others go on as they did.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from itertools import groupby, islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from regenpoint.methods.decomposition import NAME
from regenpoint.methods.decomposition.averages import LongRunMeans, Solutions, errors_of
from regenpoint.methods.decomposition.combination import in_batches
from regenpoint.methods.decomposition.forms import Use
from regenpoint.methods.decomposition.formula import as_gates
from regenpoint.methods.decomposition.patterns import Patterns, distinct_rows, summing, width_of
from regenpoint.methods.decomposition.plan import Plan, in_step
from regenpoint.methods.decomposition.rule import Rule
from regenpoint.methods.options import Options
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.decision.cut_sets import MinimalCutSets
from regenpoint.numerics.decision.diagram import FALSE, TRUE, DecisionDiagram, Passages
from regenpoint.plant.rules.records import DELIVERS

MEASURES = ("birnbaum", "criticality", "raw", "rrw", "fussell_vesely")
UNAVAILABILITY = "unavailability"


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
        by_outcome = summing(own, len(self.table))
        self.by_outcome = by_outcome.toarray() if count < 50 else by_outcome  # dense is quicker
        self.passages = Passages(self.if_true.ravel(), self.if_false.ravel(), np.zeros((0, 1)))


class CutSetTable(NamedTuple):
    """The likeliest of all minimal cut sets, as places among the rule's leaves."""

    total: int
    sets: list[tuple[int, ...]]
    probabilities: Floats
    errors: Floats | None


def ratios(chances: Mapping[str, Floats]) -> dict[str, Floats]:
    """``MEASURES`` and the unavailability, from the probabilities of which they are ratios."""
    whole = chances[UNAVAILABILITY]
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            UNAVAILABILITY: whole,
            "birnbaum": chances["critical"],
            "criticality": chances["false and critical"] / whole,
            "raw": chances["if false"] / whole,
            "rrw": whole / chances["if true"],
            "fussell_vesely": chances["in a cut set"] / whole,
        }


class GroupTruths:
    """The long run of a plant's modules, with every group in its rule watched."""

    def __init__(self, plant: Plant, parameters: Mapping[str, Numeric], options: Options) -> None:
        top = as_gates(plant)
        plan = Plan(plant, [top], use=Use.GROUPS)
        if tie := in_step(plan, parameters):
            plan = Plan(plant, [top], ties=[tie], use=Use.GROUPS)
        rows = plan.rows(parameters)
        solved = plan.solve(rows, options, but=plan.synchronous(parameters))
        self.rule, self._means = Rule(plant, plan.structure), LongRunMeans(plan, rows, solved)
        distinct = list({id(own): own for own in solved.values()}.values())
        self.method = (
            distinct[0].method if len(rows) == 1 and distinct[0].errors is not None else NAME
        )
        self.are_independent = len(rows) == len(plant.groups) and self._means.common is None
        self.events = sum(own.events or 0 for own in distinct) or None
        self.warnings = tuple(dict.fromkeys(text for own in distinct for text in own.warnings))

    def importance(self) -> tuple[dict[str, Floats], dict[str, Floats] | None]:
        """Each of ``MEASURES`` by leaf of the rule, and the unavailability; then their errors."""
        found = self._importance(self._means)
        errors = errors_of(self._means, self._importance, found)
        return _only_point(found), errors and _only_point(errors)

    def _importance(self, means: LongRunMeans) -> dict[str, Floats]:
        size = sum(diagram.size for diagram in self._diagrams[1:] if diagram)
        return ratios(means.mean(lambda some: in_batches(some, size, self._probabilities)))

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
        known = cache(_Outcomes)
        outcomes = [known(solution.patterns) for solution in next(self._means.batches())[1]]
        return outcomes, *self.rule.diagrams([own.table for own in outcomes], in_cut_sets=True)

    def cut_sets(self, limit: int) -> CutSetTable:
        minimal = MinimalCutSets(self.rule.diagrams()[0])
        weights, batches = zip(*self._means.batches(), strict=True)
        modules = [module for module, _ in self.rule.structure.place.values()]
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
        return CutSetTable(
            minimal.count(), sets, values[""][:, 0], errors[""][:, 0] if errors else None
        )

    def _all_false(self, solutions: Solutions) -> Callable[[Sequence[int]], Floats]:
        places, width = list(self.rule.structure.place.values()), width_of(solutions)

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


def _only_point(found: Mapping[str, Floats]) -> dict[str, Floats]:
    return {name: values[..., 0] for name, values in found.items()}

"""The status of a plant and the truth of its systems, from the patterns of independent modules."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
from oxidd.bdd import BDDFunction

from regenpoint.methods.decomposition.patterns import BITS, ModuleSolution, Patterns, width_of
from regenpoint.methods.decomposition.structure import Structure
from regenpoint.model.expressions import Term
from regenpoint.model.measures import (
    AVAILABILITY,
    FAILURE_FREQUENCY,
    STATUSES,
    STOPPAGE_FREQUENCY,
    UNAVAILABILITY,
)
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.decision.builder import DiagramBuilder, node_limit
from regenpoint.numerics.decision.diagram import FALSE, TRUE, Passages

Key = TypeVar("Key")
STATUS_TERMS = {status: Term("time", (status,)) for status in STATUSES}
UP, DEGRADED, DOWN, FAILED = STATUS_TERMS.values()
_MOST_NUMBERS = 4_000_000  # in the values of all nodes at the points that are taken together


class Combination:
    """The first root of the structure is the plant. Its systems follow, and then any others."""

    def __init__(
        self,
        structure: Structure,
        patterns: Sequence[Patterns],
        systems: Sequence[tuple[Term, Term]],
    ) -> None:
        with node_limit():
            builder = DiagramBuilder([own.features[0] for own in patterns])

            def watched(module: int, position: int, bit: int) -> BDDFunction:
                column = patterns[module].features[1][position][bit]
                return builder.true if column < 0 else builder.feature(module, column)

            built: dict[tuple[int, ...], list[BDDFunction]] = {}
            functions = []
            for bit in range(len(BITS)):
                # Most plants have no planned stop or partial failure, and then bits coincide.
                kind = tuple(
                    node[bit] for own in dict.fromkeys(patterns) for node in own.features[1]
                )
                if max(kind, default=-1) < 0:
                    built[kind] = [builder.true] * len(structure.roots)  # as in a new plant
                if kind not in built:
                    built[kind] = structure.functions(builder, partial(watched, bit=bit))
                functions.append(built[kind])
            enough, unfailed, unpaused, works, full = (own[0] for own in functions)
            sound = works | enough | unpaused.imp_strict(unfailed)
            roots = [works, sound, full, full.imp_strict(works), works.imp_strict(sound)]
            self.diagram = builder.finish([*roots, *functions[3][1:]])
        self.further_roots = self.diagram.roots[len(roots) + len(systems) :]
        self._falling = [own.falling for own in patterns]
        self._true = {AVAILABILITY: 0, UP: 2, DEGRADED: 3, DOWN: 4}  # places among the roots
        self._false = {UNAVAILABILITY: 0, FAILED: 1}
        self.rates = {STOPPAGE_FREQUENCY: 0, FAILURE_FREQUENCY: 1}
        for place, (false, fails) in enumerate(systems, len(roots)):
            self._false[false], self.rates[fails] = place, place

    def terms(self, solutions: Sequence[ModuleSolution], rates: bool = True) -> dict[Term, Floats]:
        """Each term at each column of the solutions."""
        return in_batches(solutions, self.diagram.size, lambda some: self._terms(some, rates))

    def _terms(self, solutions: Sequence[ModuleSolution], rates: bool) -> dict[Term, Floats]:
        diagram, width = self.diagram, width_of(solutions)
        shares = [solution.shares(width) for solution in solutions]
        tables = [
            (self._true, diagram.probability(shares, TRUE)),
            (self._false, diagram.probability(shares, FALSE)),
        ]
        if rates:
            passages = [solution.passages(width) for solution in solutions]
            tables.append((self.rates, diagram.frequency(shares, passages, self._falling)))
        return {t: table[diagram.roots[n]] for places, table in tables for t, n in places.items()}

    def at_jumps(
        self, before: Sequence[ModuleSolution], jumps: Mapping[int, Passages]
    ) -> dict[Term, Floats]:
        """The chance of each kind of stop at instants when several modules may change."""
        width = width_of(before)
        falls = self.diagram.joint_jump([solution.shares(width) for solution in before], jumps)
        return {term: falls[place] for term, place in self.rates.items()}


def status_sums(terms: Iterable[Term]) -> dict[Term, list[Term]]:
    """Those that are the time in some statuses, each with the terms of the single statuses."""
    return {
        term: [STATUS_TERMS[name] for name in dict.fromkeys(map(str.lower, term.names))]
        for term in terms
        if term.kind == "time" and term.names[0].lower() in STATUS_TERMS
    }


def column_slices(width: int, numbers_each: int) -> Iterator[slice]:
    step = max(_MOST_NUMBERS // numbers_each, 1)
    return (slice(first, first + step) for first in range(0, width, step))


def in_batches(
    solutions: Sequence[ModuleSolution],
    numbers_each: int,
    compute: Callable[[Sequence[ModuleSolution]], dict[Key, Floats]],
) -> dict[Key, Floats]:
    """Computes a few columns at a time, to bound the memory."""
    slices = list(column_slices(width_of(solutions), numbers_each))
    if len(slices) == 1:
        return compute(solutions)
    parts = [compute([solution.at(columns) for solution in solutions]) for columns in slices]
    return {term: np.concatenate([part[term] for part in parts], axis=-1) for term in parts[0]}

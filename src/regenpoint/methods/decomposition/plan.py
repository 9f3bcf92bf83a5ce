"""A plant cut into modules, and the solution of each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from regenpoint.errors import LimitError, SolverError
from regenpoint.methods.decomposition.combination import Combination
from regenpoint.methods.decomposition.forms import Form, Row, Use, form_of, parameters_of
from regenpoint.methods.decomposition.insensitivity import keeps_time
from regenpoint.methods.decomposition.patterns import ModuleSolution
from regenpoint.methods.decomposition.structure import Structure
from regenpoint.methods.options import Options
from regenpoint.model.expressions import Term
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Numeric
from regenpoint.numerics.periods import rational
from regenpoint.plant.modules import Node, find_modules, is_fixed, served_groups
from regenpoint.plant.subplants import Subplants

_MANY_OFFSETS = 1e10
_MOST_DIAGRAMS = 8
MOST_ROUGH_MODULES = 4  # past this, one simulation of the whole plant costs less


class Share(NamedTuple):
    """A module's part in one of the plant's ``busy``, ``count`` or ``time`` terms."""

    module: int
    term: Term  # in the names of its form


class Plan:
    """``roots`` are the nodes whose truth is wanted, and ``ties`` join further groups.

    ``systems`` has the terms of the roots that follow the first. ``parts`` replace the modules.
    """

    def __init__(
        self,
        plant: Plant,
        roots: Sequence[Node],
        terms: Sequence[Term] = (),
        ties: Iterable[Iterable[int]] = (),
        systems: Sequence[tuple[Term, Term]] = (),
        use: Use = Use.LONG_RUN,
        parts: Sequence[tuple[int, ...]] = (),
    ) -> None:
        self.plant, self._systems = plant, systems
        self._combinations: dict[Hashable, Combination] = {}
        parts = parts or find_modules(plant, [*ties, *_call_outs(plant, terms)])
        self.structure, cutter = Structure(parts, roots, use is Use.GROUPS), Subplants(plant)
        self.subplants = [cutter.cut(module) for module in self.structure.modules]
        alike: dict[Hashable, list[int]] = defaultdict(list)
        for number, subplant in enumerate(self.subplants):
            alike[subplant.form].append(number)
        self.shares = self._shares(terms, alike.values())
        own: dict[int, list[Term]] = defaultdict(list)
        for shares in self.shares.values():
            for module, term in shares:
                own[module].append(term)
        self.forms: dict[Form, list[int]] = {}  # with the modules that have each
        for members in alike.values():
            wanted = dict.fromkeys(term for member in members for term in own.get(member, ()))
            self.forms[form_of(self.subplants[members[0]], use, tuple(wanted))] = members

    @cached_property
    def form(self) -> list[Form]:
        """By module."""
        found = {member: form for form, members in self.forms.items() for member in members}
        return [found[module] for module in range(len(found))]

    def _shares(self, terms: Sequence[Term], alike: Iterable[list[int]]) -> dict[Term, list[Share]]:
        named = defaultdict(list)  # by name, each module that has such a part, and its name there
        for members in alike if terms else ():
            for member in members:
                parts = (self.subplants[module].named_parts for module in (member, members[0]))
                for part, standing in zip(*parts, strict=True):
                    for name in part.names:
                        named[name].append((member, standing.name))
        shares = {}
        for term in terms:
            names = defaultdict(list)
            for name in term.names:
                for end in (place for place, letter in enumerate(f"{name}.") if letter == "."):
                    for module, standing in named.get(name[:end], ()):
                        names[module].append(standing + name[end:])
            shares[term] = [Share(m, Term(term.kind, tuple(own))) for m, own in names.items()]
        return shares

    def combination(self, solutions: Sequence[ModuleSolution]) -> Combination:
        """The diagram for modules that show these patterns."""
        patterns = [solution.patterns for solution in solutions]
        key = tuple(own.key for own in patterns)
        if key not in self._combinations:
            if len(self._combinations) > _MOST_DIAGRAMS:
                self._combinations.clear()
            self._combinations[key] = Combination(self.structure, patterns, self._systems)
        return self._combinations[key]

    def rows(self, parameters: Mapping[str, Numeric]) -> list[Row]:
        """The parameters of each module's form."""
        return [subplant.values(parameters) for subplant in self.subplants]

    def periodic(self, parameters: Mapping[str, Numeric]) -> list[int]:
        """The modules that keep time, and so are independent only at a given time."""
        plant, modules = self.plant, self.structure.modules
        return [
            member
            for form, members in self.forms.items()
            if form.has_calendar or form.has_fixed_lives
            for member in members
            if form.has_calendar
            or any(keeps_time(plant, plant.groups[g], parameters) for g in modules[member].groups)
        ]

    def synchronous(self, parameters: Mapping[str, Numeric]) -> list[int]:
        """The modules that must be averaged together over time."""
        periodic = self.periodic(parameters)
        if len(periodic) == 2 and self._drift_apart(periodic, parameters):
            return []
        return periodic if len(periodic) > 1 else []

    def _drift_apart(self, modules: Sequence[int], parameters: Mapping[str, Numeric]) -> bool:
        """Two test intervals in the ratio p/q pass through so many offsets, if pq is large, that
        their saw-teeth have a relative covariance of only about 1/(pq).
        """
        intervals = []
        for module in modules:
            form = self.form[module]
            if (
                len(form.plant.timers) != 1
                or form.has_fixed_lives
                or any(c.shifts for c in form.plant.crews)
            ):
                return False
            timer = form.plant.timers[0]
            if timer.maintains or timer.time or timer.stagger or not is_fixed(timer.law):
                return False
            intervals.append(
                timer.law.bind(parameters_of(self.subplants[module].values(parameters))).mean
            )
        ratios = (rational(a) / rational(b) for a, b in np.broadcast(*intervals))
        return all(ratio.numerator * ratio.denominator > _MANY_OFFSETS for ratio in ratios)

    def solve(
        self, rows: Sequence[Row], options: Options, but: Iterable[int] = ()
    ) -> dict[int, ModuleSolution]:
        """The long run of each module. Those that cannot be exact come last, being costly."""
        found: dict[int, ModuleSolution] = {}
        rough: dict[tuple[Form, Row], list[int]] = defaultdict(list)
        skipped = set(but)
        for form, members in self.forms.items():
            if not (members := [member for member in members if member not in skipped]):
                continue
            options.check_cancel()
            try:
                solutions = form.solve_exactly([rows[member] for member in members], options)
                found.update(zip(members, solutions, strict=True))
            except (SolverError, LimitError):
                if options.exact_only or any(np.size(v) > 1 for m in members for v in rows[m]):
                    raise
                for member in members:
                    rough[form, tuple(np.ravel(value)[0] for value in rows[member])].append(member)
                if len(rough) > MOST_ROUGH_MODULES:
                    message = (
                        f"more than {MOST_ROUGH_MODULES} unlike modules have no exact solution"
                    )
                    raise SolverError(message) from None
        for done, ((form, row), members) in enumerate(rough.items()):
            options.report(done / len(rough))
            found |= dict.fromkeys(members, form.solve_roughly(row, options))
        return found


def _call_outs(plant: Plant, terms: Sequence[Term]) -> list[set[int]]:
    """A call-out depends on all that a crew serves, even if no job ever waits."""
    counted = {name for term in terms if term.kind == "count" for name in term.names}
    served = served_groups(plant) if counted else {}
    return [own for crew, own in served.items() if counted.intersection(plant.crews[crew].names)]


def in_step(plan: Plan, parameters: Mapping[str, Numeric]) -> list[int]:
    """The groups that must be one module, since they keep time and have no simple curves."""
    periodic = plan.synchronous(parameters)
    if all(plan.form[module].has_curves for module in periodic):
        return []
    return [group for module in periodic for group in plan.structure.modules[module].groups]

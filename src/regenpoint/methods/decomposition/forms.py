"""Solves the modules of one form together, and each set of numbers once."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property
from typing import TypeAlias

import numpy as np

from regenpoint.errors import InputError, LimitError, SolverError
from regenpoint.methods.answer import Answer
from regenpoint.methods.decomposition.insensitivity import exponential_twin, has_atoms
from regenpoint.methods.decomposition.parts import described, long_run_of
from regenpoint.methods.decomposition.patterns import (
    ListedModule,
    ModuleSolution,
    Patterns,
    distinct_rows,
    possible_patterns,
    too_many_patterns,
)
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.model.expressions import Expression, Term, total
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.plant.limits import MOST_STATES
from regenpoint.plant.modules import is_fixed, laws_of, resting
from regenpoint.plant.rules.records import DELIVERS
from regenpoint.plant.subplants import Subplant
from regenpoint.process.values import bind

Row: TypeAlias = tuple[Numeric, ...]  # the parameters of one module, some of them by point

MEANS = "means alone"  # the method of a module that has an exponential twin
_MOST_SIMULATED_NODES, _MOST_TERMS = 12, 1_100
_MOST_FORMS = 200
MOST_CURVE_STATES = 500
_MOST_PART_STATES = 20_000
_MOST_KEPT_NUMBERS = 500_000  # in the solutions that one form remembers
_MOST_BATCH_NUMBERS = 5_000_000

_forms: dict[Hashable, Form] = {}


class Use(Enum):
    """What a form is for."""

    LONG_RUN = auto()
    GROUPS = auto()  # the joint truths of all groups, with no frequencies
    FIRST_FAILURE = auto()


def form_of(subplant: Subplant, use: Use, terms: Sequence[Term] = ()) -> Form:
    """Forms outlive a model, so that a study which changes a count solves one module again."""
    key = subplant.form, tuple(part.name for part in subplant.named_parts), use, tuple(terms)
    form = _forms.pop(key, None) or Form(subplant.plant, use, tuple(terms))
    _forms[key] = form
    if len(_forms) > _MOST_FORMS:
        del _forms[next(iter(_forms))]
    return form


def parameters_of(rows: Floats | Row) -> dict[str, Numeric]:
    """From one row, or from an array ``[parameter, point]``."""
    return {str(number): value for number, value in enumerate(rows)}


def as_array(rows: Sequence[Row]) -> Floats:
    return np.array(rows, dtype=float).reshape(len(rows), -1).T


class Form:
    """A plant that stands for modules which differ only in names and numbers."""

    def __init__(self, plant: Plant, use: Use, terms: tuple[Term, ...]) -> None:
        self.plant = resting(plant) if use is Use.FIRST_FAILURE else plant
        self.terms, self._use = terms, use
        self._twin = exponential_twin(plant)
        self._listed: dict[Plant, tuple[ListedModule, Description] | str] = {}
        self._known: dict[object, ModuleSolution] = {}

    @cached_property
    def has_calendar(self) -> bool:
        laws = [timer.law for timer in self.plant.timers]
        return any(map(has_atoms, laws)) or any(crew.shifts for crew in self.plant.crews)

    @cached_property
    def has_fixed_lives(self) -> bool:
        return any(mode.life and has_atoms(mode.life) for mode in self.plant.modes)

    @cached_property
    def has_curves(self) -> bool:
        """Whether it is a small Markov chain between the ticks of its calendars, if it has any."""
        if not all(law.rate or is_fixed(law) for law in laws_of(self.plant)):
            return False
        try:
            listed = self.listed()[0]
        except LimitError:
            return False
        return listed.process.size <= MOST_CURVE_STATES and listed.calendars.are_all_clocks

    def listed(self, plant: Plant | None = None) -> tuple[ListedModule, Description]:
        """The states of its own plant or of the twin. Raises ``LimitError`` if too many."""
        plant = plant or self.plant
        if plant not in self._listed:
            try:
                most = _MOST_PART_STATES if self._use is Use.FIRST_FAILURE else MOST_STATES
                listed = ListedModule(plant, self.terms, self._use is Use.LONG_RUN, most)
                terms = listed.patterns.terms if listed.process.clocks else []
                self._listed[plant] = listed, described(plant, [*terms, *self.terms])
            except LimitError as error:
                self._listed[plant] = str(error)
        found = self._listed[plant]
        if isinstance(found, str):
            raise LimitError(found)
        return found

    def simplest(self, parameters: Mapping[str, Numeric] | None = None) -> Plant:
        """The twin, if there is one that holds at any given parameters, or else its own plant."""
        holds = self._twin is not None and (parameters is None or self._twin.holds(parameters))
        return self._twin.plant if self._twin and holds else self.plant

    def solve_exactly(self, rows: Sequence[Row], options: Options) -> list[ModuleSolution]:
        """A solution for each row. Raises ``SolverError`` or ``LimitError`` if none is exact."""
        found: dict[int, ModuleSolution] = {}
        fixed = {n: row for n, row in enumerate(rows) if np.ndarray not in map(type, row)}
        for number in set(range(len(rows))) - fixed.keys():
            points, place = distinct_rows(np.column_stack(np.broadcast_arrays(*rows[number])))
            found[number] = self._exact(points.T, options).at(place)
        known = {row: self._known.get(row) for row in fixed.values()}
        if new := [row for row, solution in known.items() if solution is None]:
            batch = self._exact(as_array(new), options)
            known |= {row: batch.at(slice(n, n + 1)) for n, row in enumerate(new)}
            assert batch.occupancy is not None
            if (len(self._known) + len(new)) * len(batch.occupancy) > _MOST_KEPT_NUMBERS:
                self._known.clear()
            self._known |= known  # type: ignore[arg-type]
        return [found.get(n) or known[rows[n]] for n in range(len(rows))]  # type: ignore[misc]

    def _exact(self, rows: Floats, options: Options) -> ModuleSolution:
        plant = self.simplest(parameters_of(rows))
        listed, description = self.listed(plant)
        step = max(_MOST_BATCH_NUMBERS // (len(listed.process.target) + 1), 1)
        exact = replace(options, method=None, exact_only=True)
        parts = [
            self._by_states(listed, description, parameters_of(rows[:, at : at + step]), exact)
            for at in range(0, rows.shape[1], step)
        ]
        errors = [np.zeros_like(p.values) if p.errors is None else p.errors for p in parts]
        return replace(
            parts[0],
            values=np.hstack([part.values for part in parts]),
            occupancy=np.hstack([part.occupancy for part in parts if part.occupancy is not None]),
            errors=np.hstack(errors) if any(p.errors is not None for p in parts) else None,
        )

    def _by_states(
        self,
        listed: ListedModule,
        description: Description,
        parameters: Mapping[str, Numeric],
        options: Options,
    ) -> ModuleSolution:
        is_twin = self._twin is not None and listed.plant is self._twin.plant
        if self._twin and is_twin:
            parameters = self._twin.values(parameters)
        process = listed.watching if listed.process.clocks else listed.process
        steady = tuple(name for name in description.measures.expressions if name != "mtsf")
        answer = long_run_of(description, parameters, replace(options, measures=steady), process)
        assert answer.occupancy is not None
        occupancy = answer.occupancy.T
        if process.clocks:
            solution = self._of_terms(listed.patterns, answer)
        else:
            rates = listed.rates(occupancy, bind(process, parameters).weights.T)
            own = [answer.terms[term] for term in self.terms]
            values = np.vstack([listed.by_pattern @ occupancy, rates, *own])
            solution = ModuleSolution(listed.patterns, self.terms, values, warnings=answer.warnings)
            if answer.term_errors is not None:
                errors = [
                    e / np.fmax(answer.terms[t], 1e-300) for t, e in answer.term_errors.items()
                ]
                solution = replace(solution, errors=values * np.nanmax(errors, axis=0))
        method = MEANS if is_twin else solution.method
        return replace(solution, listed=listed, occupancy=occupancy, method=method)

    def solve_roughly(self, row: Row, options: Options) -> ModuleSolution:
        """One module that has no exact solution, with errors."""
        key = row, options.seed, options.precision, options.budget
        if key not in self._known:
            self._known[key] = self._rough(parameters_of(row), replace(options, method=None))
        return self._known[key]

    def _rough(self, parameters: Mapping[str, Numeric], options: Options) -> ModuleSolution:
        try:
            listed, description = self.listed()
        except LimitError:
            patterns = possible_patterns(self.plant)
        else:
            try:
                numerical = replace(options, method="numerical")
                return self._by_states(listed, description, parameters, numerical)
            except (SolverError, InputError):
                patterns = listed.patterns
        if len(self.plant.watched) > _MOST_SIMULATED_NODES or len(patterns.terms) > _MOST_TERMS:
            raise too_many_patterns(self.plant)
        goals = {**_goals(patterns), **{str(term): term for term in self.terms}}
        simulated = replace(options, method="simulation", measures=tuple(goals))
        answer = long_run_of(described(self.plant, (), goals), parameters, simulated)
        solution = self._of_terms(patterns, answer)
        if abs(solution.shares(1).sum() - 1) > 1e-6:
            raise SolverError(f"the module of '{self.plant.groups[0].name}' must be simulated")
        assert answer.term_replicates is not None
        replicates = [answer.term_replicates[term][0] for term in (*patterns.terms, *self.terms)]
        causes = {str(cause): time for cause, time in answer.causes().items()}
        return replace(solution, causes=causes, replicates=np.array(replicates))

    def _of_terms(self, patterns: Patterns, answer: Answer) -> ModuleSolution:
        terms, errors = [*patterns.terms, *self.terms], answer.term_errors
        return ModuleSolution(
            patterns,
            self.terms,
            np.array([answer.terms[term] for term in terms]),
            errors=None if errors is None else np.array([errors[term] for term in terms]),
            method=answer.method,
            events=answer.events,
            warnings=answer.warnings,
        )


def _goals(patterns: Patterns) -> dict[str, Expression]:
    """What a simulation must make precise. Between them they name every term."""
    count, false = len(patterns.truths), patterns.truths & DELIVERS == 0
    sums = {"all patterns": patterns.terms[:count], "all passages": patterns.terms[count:]}
    for node, column in enumerate(false.T):
        marked = np.concatenate([column, column[patterns.target] > column[patterns.source]])
        chosen = np.flatnonzero(marked).tolist()
        sums[f"unavailability {node + 1}"] = [patterns.terms[n] for n in chosen if n < count]
        sums[f"stoppages {node + 1}"] = [patterns.terms[n] for n in chosen if n >= count]
    return {name: total(*terms) for name, terms in sums.items() if terms}

"""Derives a model's formulas, and checks them before anyone sees them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np

from regenpoint.errors import InputError, LimitError, shorten
from regenpoint.methods.compiler import process_of
from regenpoint.methods.infinite_means import require_finite_means
from regenpoint.methods.method import Task
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.model.expressions import names_in, to_text
from regenpoint.model.laws import Law
from regenpoint.model.measures import STATUSES
from regenpoint.model.plant.plant import Plant
from regenpoint.plant.lister import compile_plant, why_no_states
from regenpoint.process import phases
from regenpoint.process.clock_stacks import ClockStacks, NotRegenerative
from regenpoint.process.process import Process
from regenpoint.process.values import bind
from regenpoint.symbolic.algebra import from_expression
from regenpoint.symbolic.analysis import MeasureBuilder, MeasureFormulas
from regenpoint.symbolic.check import Mismatch, SolverValues
from regenpoint.symbolic.conditions import Conditions
from regenpoint.symbolic.derived import Derived, ExplicitForm, StateEntry
from regenpoint.symbolic.evaluation import FormulaEvaluator
from regenpoint.symbolic.formula import ONE, ZERO, Formula
from regenpoint.symbolic.integrals import DividedDifferences
from regenpoint.symbolic.particular import (
    closed_transforms,
    rational_functions,
    with_own_laws,
)
from regenpoint.symbolic.period import Workspace
from regenpoint.symbolic.periods import Periods
from regenpoint.symbolic.recursive import recursive_form
from regenpoint.symbolic.steps import steps_of
from regenpoint.symbolic.subordinated import written_out
from regenpoint.symbolic.symbol_table import LONG_RUN, MTSF, TRANSFORM, SymbolTable, definition_of

MOST_STATES = 150
FORMS = ("explicit", "recursive")
_FEW_PATHS, _MOST_PATHS = 2.5, 250  # for each regenerative state; and in all, to be written out
_DIGITS_WORTH_A_WARNING = 10


def derive(
    description: Description,
    *,
    general: bool = False,
    form: str | None = None,
    report: Callable[[float], None] = lambda share: None,
) -> Derived:
    """With ``general``, exponential activities are treated as having any law.

    ``form`` is one of ``FORMS``. By default it is recursive only where the explicit one is long.
    """
    try:
        process = small_process(description, general)
        for start in [start for _, start in description.starts] or [description]:
            require_finite_means(Task(start, description.values, Options()))
        try:
            return _derive(description, process, form, report, with_zeros=True)
        except (InputError, Mismatch, NotRegenerative):
            # Where a parameter of 0 changes which states matter, no one formula covers both cases.
            if not _zero_weights(description, process):
                raise
            return _derive(description, process, form, report, with_zeros=False)
    except NotRegenerative as error:
        fix = "Use 'regenpoint solve' for the numbers"
        if general:
            derive(description)  # if this is refused too, its reason is the one that matters
            fix = "Leave out --general, so that exponential activities count as rates"
        raise InputError(f"no closed form: {error}. {fix}", description.place) from None
    except LimitError as error:
        raise LimitError(f"too large to derive: {error}", description.place) from None


def small_process(description: Description, general: bool) -> Process:
    system = description.system
    if isinstance(system, Plant) and (reason := why_no_states(system)):
        raise InputError(f"no closed form: {reason}", description.place)
    try:
        if isinstance(system, Plant):
            compile_plant(system, (), general, MOST_STATES)  # gives up at once on a large one
        process = process_of(description, all_general=general, any_start=True)
    except LimitError:
        process = None
    if process is None or process.size > MOST_STATES:
        count = "" if process is None else f"{process.size:,} states, which is "
        raise LimitError(
            f"the model has {count}more than the {MOST_STATES} states that formulas are derived "
            "for. Use 'regenpoint solve' for the numbers"
        )
    if not isinstance(system, Plant):
        return process
    # A plant has a clock for each job of a kind that is open at once: pump, pump#2 and so on.
    clocks = tuple(replace(c, name=c.name.partition("#")[0]) for c in process.clocks)
    return replace(process, clocks=clocks)


def _zero_weights(description: Description, process: Process) -> tuple[str, ...]:
    weights = bind(process, description.values).weights[0]
    zeros = (event.weight for event, w in zip(process.events, weights, strict=True) if w == 0)
    return tuple(dict.fromkeys(to_text(weight) for weight in zeros if names_in(weight)))


def _stacks(
    description: Description, process: Process, with_zeros: bool
) -> tuple[ClockStacks, list[Formula]]:
    values = bind(process, description.values).weights[0]
    weights = [from_expression(event.weight) for event in process.events]
    possible = [
        weight != ZERO and (value > 0 or (with_zeros and bool(names_in(event.weight))))
        for event, weight, value in zip(process.events, weights, values, strict=True)
    ]
    return ClockStacks(process, np.array(possible, dtype=bool)), weights


def _derive(
    description: Description,
    process: Process,
    form: str | None,
    report: Callable[[float], None],
    with_zeros: bool,
) -> Derived:
    laws = {clock.name: clock.law for clock in process.clocks}
    evaluator = evaluator_at(description, process, laws)
    stacks, weights = _stacks(description, process, with_zeros)
    states = _entries(stacks)
    recursive = None
    if form == "recursive" or (laws and form is None):
        recursive = recursive_form(description, stacks, weights, evaluator)
    if form == "recursive" and not recursive:
        raise InputError(
            "the recursive form is for models with no race and no suspended activity, whose long "
            "run has one class of states. Leave out --form",
            description.place,
        )
    solver = cache(lambda: SolverValues(description, evaluator.variable))
    written: ExplicitForm | LimitError
    lost = 0.0
    try:
        if recursive and _MOST_PATHS < recursive.paths < np.inf:
            raise LimitError(f"its formulas would cover {recursive.paths:,.0f} paths")
        written, lost = _explicit(
            description, stacks, weights, evaluator, solver, report, with_zeros
        )
    except LimitError as error:
        if not recursive:
            raise
        reason = error.problems[0].message.partition(". ")[0]
        message = f"too large to write out: {reason}. Text and LaTeX give the recursive form"
        written = LimitError(message, description.place)
    if recursive and form is None and isinstance(written, ExplicitForm):
        times = [
            symbol
            for symbol in written.general.symbols
            if symbol.role == "time" and not symbol.starred
        ]
        if (
            len(times) <= _FEW_PATHS * sum(state.regenerative for state in states)
            or len(times) < 12
        ):
            recursive = None
    if recursive:
        solver().check(recursive.measures, evaluator)

    zeros = () if with_zeros else _zero_weights(description, process)
    warnings = list(solver().warnings)
    if zeros:
        warnings.append(
            f"the formulas hold only for {shorten(', '.join(f'{z} = 0' for z in zeros), 200)}, as "
            "in this model. Set a value above 0 for the formulas of that case"
        )
    if lost > _DIGITS_WORTH_A_WARNING:
        warnings.append(
            f"at the model's values, differences in these formulas cancel up to {lost:.0f} digits. "
            f"Evaluate them with {lost + 16:.0f} digits or more, not in ordinary floating point"
        )
    return Derived(
        description,
        states,
        {s: from_expression(p) for s, p in process.starts} or {process.initial: ONE},
        laws,
        closed_transforms(laws, evaluator.value),
        bool(stacks.resumable),
        written,
        recursive,
        evaluator,
        solver().measures,
        solver().is_exact,
        zeros,
        tuple(warnings),
    )


def _explicit(
    description: Description,
    stacks: ClockStacks,
    weights: list[Formula],
    evaluator: FormulaEvaluator,
    solver: Callable[[], SolverValues],
    report: Callable[[float], None],
    with_zeros: bool,
) -> tuple[ExplicitForm, float]:
    """The formulas, and the digits that they lose. The solver runs only once there are some."""
    process, table = stacks.process, SymbolTable()
    laws = {clock.name: clock.law for clock in process.clocks}
    integrals = DividedDifferences(table, list(laws), evaluator.value)
    periods = {
        part: Periods(Workspace(stacks, weights, table, part), integrals).period
        for part in (LONG_RUN, MTSF, TRANSFORM)
    }
    report(0.1)
    builder = MeasureBuilder(stacks, periods, table)
    checked = builder.analysis(description.measures)
    report(0.4)
    lost = solver().check(checked, evaluator)
    conditions = Conditions(evaluator.value)
    general = _written_out(checked, conditions)
    relations = list(conditions.relations)
    own = rational = None
    if laws:
        own = with_own_laws(checked, laws, description.values, conditions)
        solver().check(own, evaluator)
        own = _written_out(own, conditions)
    report(0.7)
    if all(law.rate is not None for law in laws.values()):
        markov = phases.expand(process, description.values).process if laws else process
        rational = rational_functions(
            *_stacks(description, markov, with_zeros), description.measures
        )
        solver().check(rational, evaluator)
    steps = partial(steps_of, process, builder.reached(LONG_RUN), builder.reached(MTSF), evaluator)
    further = conditions.relations[len(relations) :]
    found = ExplicitForm(
        checked, general, own, rational, builder.closed_classes, relations, further, steps
    )
    return found, lost


def _written_out(formulas: MeasureFormulas, conditions: Conditions) -> MeasureFormulas:
    if all(written_out(definition_of(s), conditions) is s.definition for s in formulas.symbols):
        return formulas
    return formulas.redefined(lambda _, formula: written_out(formula, conditions))


def evaluator_at(
    description: Description, process: Process, laws: Mapping[str, Law]
) -> FormulaEvaluator:
    values = bind(process, description.values)
    weights, bound = values.point()
    rates = np.where(process.event_clock < 0, weights, 0.0)[process.event]
    scales = [*rates[rates > 0].tolist(), *(1 / float(law.typical) for law in bound)] or [1.0]
    variable = 0.7311 * float(np.exp(np.mean(np.log(scales))))  # typical, and no round number
    return FormulaEvaluator(description, laws, variable, float(rates.sum()) + variable)


def _entries(stacks: ClockStacks) -> tuple[StateEntry, ...]:
    process = stacks.process
    fresh, begun = stacks.entries()
    return tuple(
        StateEntry(
            process.names.name(state),
            process.names.label(state),
            STATUSES[process.status[state]],
            state in fresh,
            state in begun,
        )
        for state in range(process.size)
    )

"""Derives a model's formulas, and checks them before anyone sees them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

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
from regenpoint.plant.lister import compile_plant
from regenpoint.process import phases
from regenpoint.process.clock_stacks import ClockStacks, ExtendedState, NotRegenerative
from regenpoint.process.process import Process
from regenpoint.process.values import bind
from regenpoint.symbolic.analysis import MeasureBuilder, MeasureFormulas
from regenpoint.symbolic.check import Mismatch, SolverValues
from regenpoint.symbolic.evaluation import FormulaEvaluator
from regenpoint.symbolic.formula import ZERO, Formula, from_expression
from regenpoint.symbolic.integrals import DividedDifferences
from regenpoint.symbolic.particular import (
    closed_transforms,
    rational_functions,
    with_own_laws,
)
from regenpoint.symbolic.periods import Periods
from regenpoint.symbolic.symbol_table import LONG_RUN, MTSF, TRANSFORM, SymbolTable

MOST_STATES = 150
_DIGITS_WORTH_A_WARNING = 10


@dataclass(frozen=True)
class StateEntry:
    name: str
    label: str
    status: str
    regenerative: bool  # some entry into it is a regeneration point
    non_regenerative: bool  # some entry is not; a state that is never entered is neither


@dataclass(frozen=True)
class Derived:
    description: Description
    states: tuple[StateEntry, ...]
    closed_classes: list[list[int]]
    laws: Mapping[str, Law]  # of the activities that are treated as general
    transforms: Mapping[str, Formula]  # of those laws, where they have a closed form
    general: MeasureFormulas
    with_own_laws: MeasureFormulas | None  # if there are general activities
    rational: MeasureFormulas | None  # if every law is exponential
    measures: Mapping[str, float]  # at the model's values, by the numerical solver
    assumed_zero: tuple[str, ...]  # the rates and chances that the formulas leave out
    warnings: tuple[str, ...]

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters whose values went into the states, such as a number of units."""
        values, structural = self.description.values, self.description.structural_parameters
        return {name: float(value) for name, value in values.items() if name in structural}

    @property
    def particular(self) -> MeasureFormulas:
        return self.rational or self.with_own_laws or self.general


def derive(
    description: Description,
    *,
    general: bool = False,
    report: Callable[[float], None] = lambda share: None,
) -> Derived:
    """With ``general``, exponential activities are treated as having any law."""
    try:
        process = _small_process(description, general)
        require_finite_means(Task(description, description.values, Options()))
        try:
            return _derive(description, process, report, with_zeros=True)
        except (InputError, Mismatch, NotRegenerative):
            # Where a parameter of 0 changes which states matter, no one formula covers both cases.
            if not _zero_weights(description, process):
                raise
            return _derive(description, process, report, with_zeros=False)
    except NotRegenerative as error:
        fix = "Use 'regenpoint solve' for the numbers"
        if general:
            derive(description)  # if this is refused too, its reason is the one that matters
            fix = "Leave out --general, so that exponential activities count as rates"
        raise InputError(f"no closed form: {error}. {fix}", description.place) from None
    except LimitError as error:
        raise LimitError(f"too large to derive: {error}", description.place) from None


def _small_process(description: Description, general: bool) -> Process:
    system = description.system
    try:
        if isinstance(system, Plant):
            compile_plant(system, (), general, MOST_STATES)  # gives up at once on a large one
        process = process_of(description, all_general=general)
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
    description: Description, process: Process, report: Callable[[float], None], with_zeros: bool
) -> Derived:
    laws = {clock.name: clock.law for clock in process.clocks}
    evaluator = _evaluator(description, process, laws)
    stacks, weights = _stacks(description, process, with_zeros)
    table = SymbolTable()
    integrals = DividedDifferences(table, list(laws), evaluator.value)
    periods = {
        part: Periods(stacks, weights, table, integrals, part).period
        for part in (LONG_RUN, MTSF, TRANSFORM)
    }
    report(0.1)
    builder = MeasureBuilder(stacks, periods, table)
    analysis = builder.analysis(description.measures)
    report(0.4)
    reference = SolverValues(description, evaluator.variable)
    lost = reference.check(analysis, evaluator)

    endless = [name for name, law in laws.items() if np.isinf(law.bind(description.values).mean)]
    own = with_own_laws(analysis, laws, evaluator.value, endless) if laws else None
    rational = None
    report(0.7)
    if all(law.rate is not None for law in laws.values()):
        markov = phases.expand(process, description.values).process if laws else process
        chain, rates = _stacks(description, markov, with_zeros)
        rational = rational_functions(chain, rates, description.measures)
    for particular in filter(None, (own, rational)):
        reference.check(particular, evaluator)

    zeros = () if with_zeros else _zero_weights(description, process)
    warnings = list(reference.warnings)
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
        _entries(stacks),
        builder.closed_classes,
        laws,
        closed_transforms(laws, evaluator.value),
        analysis,
        own,
        rational,
        reference.measures,
        zeros,
        tuple(warnings),
    )


def _evaluator(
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
    reached = [ExtendedState(process.initial)]
    for extended in reached:
        reached += {target for _, target in stacks.moves(*extended)}.difference(reached)
    kinds = {(extended.state, bool(extended.stack)) for extended in reached}
    return tuple(
        StateEntry(
            process.names.name(state),
            process.names.label(state),
            STATUSES[process.status[state]],
            (state, False) in kinds,
            (state, True) in kinds,
        )
        for state in range(process.size)
    )

"""The derivative and the elasticity of each measure to each parameter."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import combinations

import numpy as np

from regenpoint.methods.answer import Answer
from regenpoint.methods.choice import Options, long_run
from regenpoint.methods.simulation import METHOD as SIMULATION
from regenpoint.methods.workers import open_workers
from regenpoint.model.description import Description
from regenpoint.model.expressions import Number, evaluate
from regenpoint.model.literals import sites
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.periods import rational
from regenpoint.plant.modules import is_fixed
from regenpoint.studies.axes import stepped_parameters, with_parameters
from regenpoint.studies.batch import Evaluator
from regenpoint.studies.derivatives.chain_rule import ChainRule, Effects
from regenpoint.studies.derivatives.decimals import (
    many_digits,
)
from regenpoint.studies.derivatives.factorial import factorial_derivatives, factorial_design
from regenpoint.studies.derivatives.finite_differences import (
    CHANGES_AT_A_TIME,
    NearbyPoints,
    Terms,
    one_at_a_time,
)
from regenpoint.studies.derivatives.markov import markov_derivatives
from regenpoint.studies.derivatives.simulated import simulated_derivatives
from regenpoint.studies.quantities import Quantities, listed_names, read_measures
from regenpoint.studies.solution import measures_of
from regenpoint.studies.solve_log import SolveLog, is_approximate

TOLERANCE = 1e-7
MOST_DIAGRAM_LITERALS = 50
_MOST_PAIRED = 8  # parameters of a plant that is simulated unit by unit, to change one at a time
_MOST_CYCLES_TO_MEET = 24  # of the longer of two calendars that count as in step
_SHORT_RUNS = 4  # times the precision, for the many runs of such a plant

Table = Mapping[str, Mapping[str, float]]  # [measure][parameter]


@dataclass(frozen=True, repr=False)
class Sensitivities:
    """Each measure's parameters are ranked by the size of their elasticity.

    For a parameter in ``whole``, the derivative is the change for one more. ``error`` is the
    absolute error of each derivative: an estimate, or for a simulation the 95% half-width.
    """

    name: str | None
    time_unit: str | None
    parameters: Mapping[str, float]
    measures: Mapping[str, float]
    derivative: Table
    elasticity: Table
    error: Table
    whole: tuple[str, ...]
    method: str
    approximate: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def sensitivity(
    description: Description,
    measures: str | Iterable[str] | None,
    parameters: str | Iterable[str] | None,
    options: Options,
    *,
    rough: bool = False,
) -> Sensitivities:
    chosen = read_measures(measures, description.measures.expressions)
    asked, notes = _names(description, parameters)
    description, names = with_parameters(description, asked)
    values, stepped = description.values, stepped_parameters(description)
    whole = [p for p in names.values() if p in stepped and values[p].is_integer()]
    reasons = _stuck(description, list(names.values()), whole)
    stuck = {name: reasons[parameter] for name, parameter in names.items() if parameter in reasons}
    movable = [parameter for name, parameter in names.items() if name not in stuck]
    effects: dict[str, Effects] = {parameter: {} for parameter in movable}
    levels: dict[str, float] = {}
    log, warnings = SolveLog(), list[str]()
    parts = list(_by_exactness(description, chosen, options))
    for (own, answer), part in zip(parts, options.parts(len(parts)), strict=True):
        found, values_there, log = _effects(
            description, answer, movable, whole, _asking(part, own), log, rough
        )
        for parameter in movable:
            effects[parameter] |= {m: found[parameter][m] for m in own if parameter in found}
        levels |= {measure: values_there[measure] for measure in own}
        warnings += answer.warnings
        if answer.events is not None:
            reason = "it is 0, so a simulation has no step to take. Set it to a small value"
            stuck |= {
                n: reason
                for n, p in names.items()
                if p in movable and p not in found and not values[p]
            }
    levels = {measure: levels[measure] for measure in chosen}
    by_name = {name: effects.get(parameter, {}) for name, parameter in names.items()}
    at = {name: values[parameter] for name, parameter in names.items()}
    derivative, elasticity, error = _tables(by_name, at, levels)
    return Sensitivities(
        name=description.name,
        time_unit=description.time_unit,
        parameters=at,
        measures=levels,
        derivative=derivative,
        elasticity=elasticity,
        error=error,
        whole=tuple(name for name, parameter in names.items() if parameter in whole),
        method=log.method,
        approximate=log.approximate,
        notes=(*log.notes, *notes),
        warnings=(*dict.fromkeys(warnings), *_undefined(stuck, derivative, levels)),
    )


def _asking(options: Options, measures: tuple[str, ...]) -> Options:
    """The exact derivatives of the MTSF need the shares of time too."""
    return replace(
        options, measures=("mtsf", "unavailability") if measures == ("mtsf",) else measures
    )


def _by_exactness(
    description: Description, measures: tuple[str, ...], options: Options
) -> Iterator[tuple[tuple[str, ...], Answer]]:
    """The measures with their answer. If it is partly simulated, the exact ones get their own."""
    values, quiet = description.values, replace(options, progress=None)
    answer = long_run(description, values, _asking(quiet, measures))
    errors = measures_of(description, values, answer)[1] or {}
    exact = tuple(m for m in measures if answer.events is not None and errors[m][0] == 0)
    if answer.method != SIMULATION and 0 < len(exact) < len(measures):
        yield exact, long_run(description, values, _asking(quiet, exact))
        measures = tuple(measure for measure in measures if measure not in exact)
    yield measures, answer


def _effects(
    description: Description,
    answer: Answer,
    parameters: list[str],
    whole: list[str],
    options: Options,
    log: SolveLog,
    rough: bool,
) -> tuple[dict[str, Effects], dict[str, float], SolveLog]:
    """By parameter, and then the measures' own values and the log with this work in it."""
    values, system = description.values, description.system
    dynamic = description.parameters.behind(
        [
            *system.dynamic_expressions(),
            *system.structural_expressions(),
            *system.measures().values(),
        ]
    )
    smooth = [p for p in parameters if p not in whole and p in dynamic]
    counts = [(p, values[p] + 1) for p in parameters if p in whole]
    simulated, effects = answer.events is not None, dict[str, Effects]()
    many = simulated and answer.states is None and len(smooth) > _MOST_PAIRED
    brief, jobs = options, options.jobs
    if many:
        from joblib import cpu_count

        precision = min(_SHORT_RUNS * options.precision, 0.5)
        brief = replace(options, method=answer.method, precision=precision)
        jobs = jobs or (None if options.scheduler else cpu_count())  # as one simulation would
    first, second = options.parts(2)
    with many_digits(), open_workers(jobs, options.scheduler) as workers:
        nearby = NearbyPoints(description, answer, brief, workers, log)
        centre, slopes = markov_derivatives(description, answer, smooth) or (nearby.centre, {})
        left = [p for p in smooth if p not in slopes and (values[p] or not simulated)]
        if many:
            names, steps = factorial_design(description, left, options.precision)
            evaluator = Evaluator(Quantities(description), brief, workers, everything=True)
            effects |= factorial_derivatives(evaluator, names, steps, first.report) if names else {}
        if simulated:
            rest = [p for p in left if p not in effects]
            effects |= simulated_derivatives(
                description, rest, replace(first, progress=None) if many else first
            )
        else:
            slopes |= nearby.slopes(left, first.report, rough)
        chain = ChainRule(description, centre, is_approximate(answer))
        still = Terms(*[dict.fromkeys(centre.values, Decimal(0))] * 2)
        slopes |= {parameter: still for parameter in parameters if parameter not in dynamic}
        effects |= {p: chain.derivatives(p, own) for p, own in slopes.items() if p not in whole}
        for (parameter, value), terms in zip(counts, nearby.at(counts, second.report), strict=True):
            effects[parameter] = chain.changes(parameter, value, nearby.centre, terms)
        levels = {name: float(value) for name, value in chain.values.items()}
    second.report(1.0)
    return effects, levels, nearby.solver.log


def _names(
    description: Description, asked: str | Iterable[str] | None
) -> tuple[list[str], list[str]]:
    if asked:
        return list(listed_names(asked)), []
    literals = [name for name, site in sites(description).items() if site.is_literal]
    if isinstance(description.system, Plant) or len(literals) <= MOST_DIAGRAM_LITERALS:
        return [*description.values, *literals], []
    note = (
        f"The {len(literals):,} numbers written into the diagram are left out. Ask for one with "
        f"--parameter {literals[0]}."
    )
    return list(description.values), [note]


def _stuck(description: Description, parameters: list[str], whole: list[str]) -> dict[str, str]:
    """Those that cannot change by themselves, each with the reason."""
    changes = []
    for name in parameters:
        x = description.values[name]
        reach = max(abs(x) * 2**-20, 1e-7)  # beyond the slack of a check such as a sum of 1
        changes += [(name, x + step) for step in ([1, 1] if name in whole else [reach, -reach])]
    found = {}
    for start in range(0, len(changes), CHANGES_AT_A_TIME):
        part = changes[start : start + CHANGES_AT_A_TIME]
        valid = description.valid_points(one_at_a_time(description, part), len(part))
        for pair in np.flatnonzero(~(valid[::2] | valid[1::2])).tolist():
            name, value = part[2 * pair]
            problem, *_ = description.problems_at(description.parameters.evaluate({name: value}))
            found[name] = f"it cannot change by itself ({problem.message})"
    reason = (
        "the least change would let calendars drift apart that now meet, so the long run has no "
        "slope there. A sweep shows other intervals"
    )
    return found | dict.fromkeys(_keeping_calendars_in_step(description, parameters), reason)


def _keeping_calendars_in_step(description: Description, parameters: list[str]) -> Iterator[str]:
    if not isinstance(plant := description.system, Plant):
        return
    laws = [timer.law for timer in plant.timers] + [plant.turnaround and plant.turnaround.every]
    periods = {*(e for law in laws if law and is_fixed(law) for e in law.expressions())}
    periods |= {Number(crew.period) for crew in plant.crews if crew.shifts and crew.period}
    for name in sorted(description.parameters.behind(periods).intersection(parameters)):
        doubled = description.parameters.evaluate({name: 2 * description.values[name]})
        both = {
            (float(evaluate(p, description.values)), float(evaluate(p, doubled))) for p in periods
        }
        if any(
            rational(long / short).denominator <= _MOST_CYCLES_TO_MEET
            and not math.isclose(long * new_short, short * new_long)
            for (short, new_short), (long, new_long) in combinations(sorted(both), 2)
        ):
            yield name


def _tables(
    found: Mapping[str, Effects], at: Mapping[str, float], levels: Mapping[str, float]
) -> tuple[Table, Table, Table]:
    tables: tuple[dict[str, dict[str, float]], ...] = ({}, {}, {})
    for measure, level in levels.items():
        rows = {}
        for name, effects in found.items():
            slope, error = effects.get(measure, (math.nan, math.nan))
            elasticity = slope * at[name] / level + 0.0 if 0 < abs(level) < math.inf else math.nan
            rows[name] = (slope, elasticity, error if math.isfinite(slope) else math.nan)
        effect = {name: abs(row[0] * at[name]) for name, row in rows.items()}
        order = sorted(
            rows, key=lambda n: 1 if math.isnan(effect[n]) else -float(f"{effect[n]:.9g}")
        )
        for column, table in enumerate(tables):
            table[measure] = {name: rows[name][column] for name in order}
    return tables[0], tables[1], tables[2]


def _undefined(
    stuck: Mapping[str, str], derivative: Table, levels: Mapping[str, float]
) -> Iterator[str]:
    yield from (f"no derivative to {name}: {reason}" for name, reason in stuck.items())
    rough: Sequence[str] = [
        name
        for measure, slopes in derivative.items()
        for name, slope in slopes.items()
        if math.isnan(slope) and math.isfinite(levels[measure]) and name not in stuck
    ]
    if rough:
        yield (
            f"some derivatives to {', '.join(dict.fromkeys(rough))} are undefined: the measure has "
            "a kink, a jump or an infinite slope there, or no value nearby. A sweep shows its shape"
        )

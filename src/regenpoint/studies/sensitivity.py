"""The derivative and the elasticity of each measure to each parameter.

The terms are differentiated, each to its own relative precision, and the measures follow by the
chain rule in long decimals. So a term of 1e-15 is not lost beside a revenue of 1e3.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from regenpoint.methods.choice import Options, long_run
from regenpoint.methods.workers import open_workers
from regenpoint.model.description import Description
from regenpoint.model.expressions import Term
from regenpoint.model.literals import sites
from regenpoint.model.plant.plant import Plant
from regenpoint.studies.axes import stepped_parameters, with_parameters
from regenpoint.studies.derivatives.decimals import (
    TINY_STEP,
    as_typed,
    limit_of_slopes,
    many_digits,
    measures_at,
    parameters_with,
)
from regenpoint.studies.derivatives.finite_differences import NearbyPoints, Terms
from regenpoint.studies.derivatives.markov import markov_derivatives
from regenpoint.studies.derivatives.simulated import simulated_derivatives
from regenpoint.studies.quantities import listed_names, read_measures, study_measures
from regenpoint.studies.solution import measures_of

TOLERANCE = 1e-7
MOST_DIAGRAM_LITERALS = 50

Table = Mapping[str, Mapping[str, float]]  # [measure][parameter]
_Effects = dict[str, tuple[float, float]]  # for each measure, a derivative and its error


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
    stuck = {name: why for name, p in names.items() if (why := _stuck(description, p, p in whole))}
    movable = [parameter for name, parameter in names.items() if name not in stuck]
    system = description.system
    dynamic = description.parameters.behind(
        [
            *system.dynamic_expressions(),
            *system.structural_expressions(),
            *system.measures().values(),
        ]
    )
    smooth = [p for p in movable if p not in whole and p in dynamic]
    # The exact derivatives of the MTSF need the shares of time too.
    options = replace(
        options, measures=(*chosen, "unavailability") if chosen == ("mtsf",) else chosen
    )
    answer = long_run(description, values, replace(options, progress=None))
    effects: dict[str, _Effects] = {}
    with many_digits(), open_workers(options.jobs, options.scheduler) as workers:
        nearby = NearbyPoints(description, answer, options, workers)
        centre, slopes = markov_derivatives(description, answer, smooth) or (nearby.centre, {})
        if answer.events is None:
            slopes |= nearby.slopes([p for p in smooth if p not in slopes], options.report, rough)
        chain = _ChainRule(description, centre, answer.term_errors is not None)
        still = Terms(*[dict.fromkeys(centre.values, Decimal(0))] * 2)
        slopes |= {parameter: still for parameter in movable if parameter not in dynamic}
        effects |= {
            parameter: chain.derivatives(parameter, slopes[parameter]) for parameter in slopes
        }
        counts = [(parameter, values[parameter] + 1) for parameter in movable if parameter in whole]
        for (parameter, value), terms in zip(counts, nearby.at(counts), strict=True):
            effects[parameter] = chain.changes(parameter, value, nearby.centre, terms)
        levels = {name: float(chain.values[name]) for name in chosen}
    if answer.events is not None:
        effects |= simulated_derivatives(description, [p for p in smooth if values[p]], options)
        reason = "it is 0, so a simulation has no step to take. Set it to a small value"
        stuck |= {name: reason for name, p in names.items() if p in smooth and not values[p]}
        levels = {n: float(measures_of(description, values, answer)[0][n][0]) for n in chosen}
    log = nearby.solver.log
    found = {name: effects.get(parameter, {}) for name, parameter in names.items()}
    at = {name: values[parameter] for name, parameter in names.items()}
    derivative, elasticity, error = _tables(found, at, levels)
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
        warnings=(*answer.warnings, *_undefined(stuck, derivative, levels)),
    )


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


def _stuck(description: Description, parameter: str, whole: bool) -> str | None:
    """Why a parameter cannot change by itself, if it cannot."""
    x = description.values[parameter]
    reach = max(abs(x) * 2**-20, 1e-7)  # beyond the slack of a check such as a sum of 1
    points = [
        description.parameters.evaluate({parameter: x + step})
        for step in ([1] if whole else [reach, -reach])
    ]
    if any(np.all(description.valid_points(point, 1)) for point in points):
        return None
    return f"it cannot change by itself ({description.problems_at(points[0])[0].message})"


class _ChainRule:
    def __init__(self, description: Description, centre: Terms, approximate: bool) -> None:
        self._description, self._centre, self._approximate = description, centre, approximate
        self._measures = study_measures(description)
        self._parameters = parameters_with(description.parameters, {})
        self.values = measures_at(self._measures, self._parameters, centre.values)
        self._partials = {term: self._partial(term) for term in centre.values}

    def derivatives(self, parameter: str, slopes: Terms) -> _Effects:
        found = self._along(parameter, self._centre.values, slopes.values)
        errors = self._spread(slopes.errors)
        for term, error in self._centre.errors.items() if self._approximate else ():
            shifted = {**self._centre.values, term: self._centre.values[term] + error}
            for name, value in self._along(parameter, shifted, slopes.values).items():
                errors[name] += abs(value - found[name]) if value.is_finite() else 0
        return {name: self._effect(value, errors[name]) for name, value in found.items()}

    def changes(self, parameter: str, value: float, before: Terms, after: Terms) -> _Effects:
        moved = parameters_with(self._description.parameters, {parameter: as_typed(value)})
        old = measures_at(self._measures, self._parameters, before.values)
        new = measures_at(self._measures, moved, after.values)
        errors = self._spread(before.errors)
        for term, error in after.errors.items():
            shifted = {**after.values, term: after.values[term] + error}
            for name, other in measures_at(self._measures, moved, shifted).items():
                errors[name] += abs(other - new[name]) if other.is_finite() else 0
        exact = not any(error > abs(after.values[t]) / 10**12 for t, error in after.errors.items())
        return {name: self._effect(new[name] - old[name], errors[name], exact) for name in new}

    def _effect(self, value: Decimal, error: Decimal, exact: bool = True) -> tuple[float, float]:
        lost = exact and not self._approximate and error.is_finite() and abs(value) <= error
        return 0.0 if lost else float(value) + 0.0, float(error)

    def _along(
        self, parameter: str, terms: Mapping[Term, Decimal], slopes: Mapping[Term, Decimal]
    ) -> dict[str, Decimal]:
        x, quotients = self._parameters[parameter], []
        centre = measures_at(self._measures, self._parameters, terms)
        for share in (1, 0.0625, -1, -0.0625):
            step = (abs(x) or 1) * TINY_STEP**2 * as_typed(share)
            moved = parameters_with(self._description.parameters, {parameter: x + step})
            shifted = {term: value + step * slopes[term] for term, value in terms.items()}
            after = measures_at(self._measures, moved, shifted)
            quotients.append([(after[name] - centre[name]) / step for name in centre])
        columns = zip(centre, *quotients, strict=True)
        return {name: limit_of_slopes((a, b), (c, d)) for name, a, b, c, d in columns}

    def _partial(self, term: Term) -> dict[str, Decimal]:
        value = self._centre.values[term]
        step = (abs(value) or TINY_STEP) * TINY_STEP
        shifted = {**self._centre.values, term: value + step}
        after = measures_at(self._measures, self._parameters, shifted)
        return {name: abs(after[name] - self.values[name]) / step for name in after}

    def _spread(self, errors: Mapping[Term, Decimal]) -> dict[str, Decimal]:
        """The worst effect on each measure of these errors in the terms."""
        spread = dict.fromkeys(self.values, Decimal(0))
        for term, partials in self._partials.items():
            for name, partial in partials.items():
                spread[name] += partial * errors[term] if partial.is_finite() and partial else 0
        return spread


def _tables(
    found: Mapping[str, _Effects], at: Mapping[str, float], levels: Mapping[str, float]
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

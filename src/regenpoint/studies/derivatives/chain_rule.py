"""From the derivatives of the terms to those of the measures, in long decimals.

So a term of 1e-15 is not lost beside a revenue of 1e3.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import TypeAlias

from regenpoint.model.description import Description
from regenpoint.model.expressions import Name, Term, names_in
from regenpoint.studies.derivatives.decimals import (
    TINY_STEP,
    as_typed,
    limit_of_slopes,
    measures_at,
    parameters_with,
)
from regenpoint.studies.derivatives.finite_differences import Terms
from regenpoint.studies.quantities import study_measures

Effects: TypeAlias = dict[str, tuple[float, float]]  # for each measure, a derivative and its error


class ChainRule:
    def __init__(self, description: Description, centre: Terms, approximate: bool) -> None:
        self._centre, self._approximate = centre, approximate
        self._measures = study_measures(description)
        every = description.parameters
        mentioned = (name for e in self._measures.expressions.values() for name in names_in(e))
        used = every.behind(Name(name) for name in mentioned if name in every.expressions)
        self._prices = replace(every, order=tuple(name for name in every.order if name in used))
        self._parameters = parameters_with(every, {})
        self.values = measures_at(self._measures, self._parameters, centre.values)
        self._partials = {term: self._partial(term) for term in centre.values}

    def derivatives(self, parameter: str, slopes: Terms) -> Effects:
        found = self._along(parameter, self._centre.values, slopes.values)
        errors = self._spread(slopes.errors)
        for term, error in self._centre.errors.items() if self._approximate else ():
            shifted = {**self._centre.values, term: self._centre.values[term] + error}
            for name, value in self._along(parameter, shifted, slopes.values).items():
                errors[name] += abs(value - found[name]) if value.is_finite() else 0
        return {name: self._effect(value, errors[name]) for name, value in found.items()}

    def changes(self, parameter: str, value: float, before: Terms, after: Terms) -> Effects:
        moved = parameters_with(self._prices, {parameter: as_typed(value)})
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
            moved = parameters_with(self._prices, {parameter: x + step})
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

"""Holds formulas against the numerical solver, at the model's values."""

from __future__ import annotations

import math

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.choice import Options, long_run, over_time
from regenpoint.model.description import Description
from regenpoint.model.measures import AVAILABILITY, UNAVAILABILITY
from regenpoint.symbolic.analysis import MeasureFormulas
from regenpoint.symbolic.evaluation import FormulaEvaluator
from regenpoint.symbolic.formula import INFINITY

TOLERANCE = 1e-8
_MOST_EVENTS = 5_000_000  # should the solver have to simulate
_SMALLEST = 1e-280  # below this the solver's floats run out


class Mismatch(SolverError):
    """A formula and the solver disagree."""


class SolverValues:
    """What the numerical solver makes of a model."""

    def __init__(self, description: Description, variable: float) -> None:
        parameters, options = description.values, Options(jobs=1, budget=_MOST_EVENTS)
        answer = long_run(description, parameters, options)
        self.warnings = answer.warnings
        self._terms = {term: float(value[0]) for term, value in answer.terms.items()}
        stated = answer.term_errors or {}
        self._slack = {
            term: _slack(value) + (3 * float(stated[term][0]) if term in stated else 0)
            for term, value in self._terms.items()
        }
        measures = description.measures
        self.measures = {n: float(v) for n, v in measures.evaluate(parameters, self._terms).items()}
        self._measure_slack = measures.errors(parameters, self._terms, self._slack)
        # R*(s) is the time until the first failure, discounted at the rate s.
        until = over_time(
            description,
            parameters,
            np.array([np.inf]),
            options,
            discount=variable,
            until_failure=True,
        )
        self._transform, error = (
            float(table[AVAILABILITY][0] + table[UNAVAILABILITY][0])
            for table in (until.totals, until.total_errors)
        )
        self._transform_slack = _slack(self._transform) + 3 * error
        self.is_exact = answer.term_errors is None

    def check(self, analysis: MeasureFormulas, evaluator: FormulaEvaluator) -> float:
        """Raise ``Mismatch``, or return how many digits the formulas lose to cancellation."""
        worst = 0.0

        def require_close(what: str, value: float, expected: float, slack: float) -> None:
            require_agreement(
                what, value, expected, slack + evaluator.quadrature_slack * abs(value)
            )

        for term, formula in analysis.terms.items():
            value, loss = (
                (math.inf, 0) if formula == INFINITY else evaluator.value_and_loss(formula)
            )
            if math.isnan(value) and math.isinf(self._terms[term]):
                continue  # with these laws, every way to fail has probability 0
            require_close(str(term), value, self._terms[term], self._slack[term])
            worst = max(worst, loss)
        evaluator.named.update(analysis.measures)
        for name, formula in analysis.measures.items():
            value, expected = evaluator.value(formula), self.measures[name]
            # With the terms agreed, what is left undefined here is an infinity or 0/0 in both.
            if math.isfinite(value) and math.isfinite(expected):
                slack = float(self._measure_slack[name]) + _slack(expected)
                scale = 1 + evaluator.quadrature_slack / TOLERANCE
                require_agreement(name, value, expected, slack * scale)
        value = evaluator.value(analysis.reliability_transform)
        require_close("R*(s)", value, self._transform, self._transform_slack)
        return worst


def _slack(value: float) -> float:
    return TOLERANCE * abs(value) + _SMALLEST if math.isfinite(value) else 0.0


def require_agreement(what: str, value: float, expected: float, slack: float) -> None:
    if not (value == expected or abs(value - expected) <= slack):
        raise Mismatch(
            f"the formula for {what} gives {value:.12g} at the model's values, but the numerical "
            f"solver gives {expected:.12g}, so no formulas are printed. This is a fault in "
            "regenpoint; please report it with the model"
        )

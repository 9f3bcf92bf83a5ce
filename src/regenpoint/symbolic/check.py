"""Holds formulas against the numerical solver, at the model's values."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.choice import Options, long_run
from regenpoint.methods.compiler import process_of
from regenpoint.methods.regenerative import method as regenerative
from regenpoint.model.description import Description
from regenpoint.model.expressions import Number
from regenpoint.model.measures import MTSF
from regenpoint.process.process import FAILED, ClockSet, Event, Process
from regenpoint.process.values import bind
from regenpoint.symbolic.analysis import MeasureFormulas
from regenpoint.symbolic.evaluation import FormulaEvaluator
from regenpoint.symbolic.formula import INFINITY

TOLERANCE = 1e-8
_SMALLEST = 1e-280  # below this the solver's floats run out


class Mismatch(SolverError):
    """A formula and the solver disagree."""


class SolverValues:
    """What the numerical solver makes of a model."""

    def __init__(self, description: Description, variable: float) -> None:
        parameters = description.values
        answer = long_run(description, parameters, Options())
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
        killed = _failing_at_rate(process_of(description), variable)
        self._transform = float(regenerative.solve(killed, bind(killed, parameters)).terms[MTSF][0])

    def check(self, analysis: MeasureFormulas, evaluator: FormulaEvaluator) -> float:
        """Raise ``Mismatch``, or return how many digits the formulas lose to cancellation."""
        worst = 0.0
        for term, formula in analysis.terms.items():
            value, loss = (
                (math.inf, 0) if formula == INFINITY else evaluator.value_and_loss(formula)
            )
            _require_close(str(term), value, self._terms[term], self._slack[term])
            worst = max(worst, loss)
        evaluator.named.update(analysis.measures)
        for name, formula in analysis.measures.items():
            value, expected = evaluator.value(formula), self.measures[name]
            # With the terms agreed, what is left undefined here is an infinity or 0/0 in both.
            if math.isfinite(value) and math.isfinite(expected):
                slack = float(self._measure_slack[name]) + _slack(expected)
                _require_close(name, value, expected, slack)
        value = evaluator.value(analysis.reliability_transform)
        _require_close("R*(s)", value, self._transform, _slack(self._transform))
        return worst


def _slack(value: float) -> float:
    return TOLERANCE * abs(value) + _SMALLEST if math.isfinite(value) else 0.0


def _require_close(what: str, value: float, expected: float, slack: float) -> None:
    if not (value == expected or abs(value - expected) <= slack):
        raise Mismatch(
            f"the formula for {what} gives {value:.12g} at the model's values, but the numerical "
            f"solver gives {expected:.12g}, so no formulas are printed. This is a fault in "
            "regenpoint; please report it with the model"
        )


def _failing_at_rate(process: Process, rate: float) -> Process:
    """The process with one more way to fail from every state. Its MTSF is R*(rate)."""
    ends = process.offsets[1:]
    offsets = process.offsets + np.arange(process.size + 1)
    return replace(
        process,
        status=np.append(process.status, FAILED).astype(process.status.dtype),
        clock_set=np.append(process.clock_set, len(process.clock_sets)),
        clock_sets=(*process.clock_sets, ClockSet()),
        offsets=np.append(offsets, offsets[-1]),
        target=np.insert(process.target.astype(np.int32), ends, process.size),
        event=np.insert(process.event.astype(np.int32), ends, len(process.events)),
        events=(*process.events, Event(Number(rate))),
        state_rewards={},
        event_rewards={},
    )

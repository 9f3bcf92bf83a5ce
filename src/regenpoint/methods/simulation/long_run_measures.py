"""The long-run measures of one run, from its estimates of the steady state and of the MTSF."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from regenpoint.methods.method import Task
from regenpoint.methods.simulation.answer import METHOD, SimulatedAnswer
from regenpoint.methods.simulation.first_passage import FirstPassageEstimator
from regenpoint.methods.simulation.intervals import half_width, relative
from regenpoint.methods.simulation.run import INTERRUPT, Estimator, Run, listing
from regenpoint.methods.simulation.steady_state import SteadyStateEstimator
from regenpoint.model.expressions import Term
from regenpoint.model.measures import MTSF, UNAVAILABILITY
from regenpoint.numerics.arrays import Floats

_USUAL = ("unavailability", "mtsf")  # what decides when to stop, if no measure is named
_ROUNDING = 1e-12
_STRAY_TIES = 1e-5  # an event: random durations too end within rounding of one another
_TIES = (
    "activities with fixed times ended at the same instant. Jobs then complete first, and after "
    "them starts, arrivals, timers and lives, each in the order of the file"
)
_AGEING = (
    "nothing ever takes age off the life of {}, so the plant has no steady state and its long-run "
    "measures are undefined. Use 'transient' or 'risk' for a horizon, or add maintenance"
)
_WEIGHTED = "Failures are rare, so they were made likelier and weighted back (importance sampling)."


class _Estimates(NamedTuple):
    terms: Mapping[Term, Floats]
    bias_bounds: Mapping[Term, float]
    measures: Mapping[str, Floats]
    errors: Mapping[str, Floats]


class LongRunMeasures:
    """``task`` is at one point. What none of its measures needs is not simulated, and is NaN."""

    def __init__(self, run: Run, task: Task) -> None:
        self.run, self._task = run, task
        self._terms_of = {
            name: replace(task, options=replace(task.options, measures=(name,))).terms
            for name in task.options.measures or _USUAL
        }
        if run.session.engine.ageing:
            self._terms_of = {n: terms for n, terms in self._terms_of.items() if terms == (MTSF,)}
        steady = [name for name, terms in self._terms_of.items() if set(terms) - {MTSF}]
        passage = [name for name, terms in self._terms_of.items() if MTSF in terms]
        self._steady = SteadyStateEstimator(run.session, partial(self._relative_errors, steady))
        self._passage = FirstPassageEstimator(run.session, partial(self._relative_errors, passage))
        wanted: dict[Estimator, list[str]] = {self._steady: steady, self._passage: passage}
        self.estimators = [estimator for estimator, names in wanted.items() if names]

    def answer(self) -> SimulatedAnswer:
        run, session, engine = self.run, self.run.session, self.run.session.engine
        found, steady = self._estimates(), self._steady.estimate()
        if run.stopped_by == INTERRUPT and not any(np.isfinite(e[0]) for e in found.terms.values()):
            raise run.interruption
        bounds, warnings = {}, []
        if self._steady in self.estimators:
            warnings += self._steady.warnings()
        if self._passage in self.estimators:
            warnings += self._passage.warnings()
            if (lowest := self._passage.lower_bound()) is not None:
                bounds["mtsf"] = (lowest, np.inf)
        if found.terms[UNAVAILABILITY][0] == 0 and found.bias_bounds[UNAVAILABILITY] > 0:
            bounds["unavailability"] = (0.0, float(found.bias_bounds[UNAVAILABILITY]))
        if not engine.listed and session.ties > _STRAY_TIES * session.events:
            warnings.append(_TIES)
        shares = steady.columns[len(engine.terms) :, 0].tolist()
        has_shares = self._steady in self.estimators
        if engine.ageing and self._task.wanted.steady_state:
            warnings.append(_AGEING.format(listing(engine.ageing[:3])))
        subject = listing([f"the {name}" for name in self._terms_of] or ["what is defined"])
        verb = "are" if len(self._terms_of) > 1 else "is"
        return SimulatedAnswer(
            method=METHOD,
            terms={term: estimate[:1] for term, estimate in found.terms.items()},
            term_errors={t: _error(found.terms[t], found.bias_bounds[t]) for t in found.terms},
            measure_errors=found.errors,
            occupancy=steady.occupancy[None] if engine.listed and has_shares else None,
            downtime_causes=(
                dict(zip(engine.causes, shares, strict=True))
                if has_shares and not engine.listed
                else None
            ),
            events=session.events,
            notes=(
                *run.notes(f"{subject} {verb} within {{}}"),
                f"Errors are half-widths of 95% intervals; the seed is {session.seed}.",
                *self._steady.notes(),
                *[_WEIGHTED] * engine.biases_failures,
            ),
            warnings=(*self._no_failure(bounds), *warnings, *run.warnings(self.estimators)),
            term_replicates={term: estimate[None, 1:] for term, estimate in found.terms.items()},
            replicates={name: estimate[None, 1:] for name, estimate in found.measures.items()},
            stopped_by=run.stopped_by,
            bounds=bounds,
        )

    def _estimates(self) -> _Estimates:
        measures, point = self._task.description.measures, self._task.parameters
        own_terms = self.run.session.engine.terms
        steady, (mtsf, mtsf_bias_bound) = self._steady.estimate(), self._passage.estimate()
        if self._passage not in self.estimators:
            mtsf = np.full_like(mtsf, np.nan)
        terms = {MTSF: mtsf, **dict(zip(own_terms, steady.columns, strict=False))}
        bounds = {MTSF: mtsf_bias_bound, **dict(zip(own_terms, steady.bias_bound, strict=True))}
        unseen = measures.errors(point, {term: e[:1] for term, e in terms.items()}, bounds)
        values = measures.evaluate(point, terms)
        errors = {name: _error(values[name], unseen[name]) for name in values}
        return _Estimates(terms, bounds, values, errors)

    def _relative_errors(self, names: list[str]) -> dict[str, float]:
        """A measure of exact terms has none, even if it is undefined."""
        found, errors = self._estimates(), {}
        for name in names:
            terms = self._terms_of[name]
            error = relative(float(found.errors[name][0]), float(found.measures[name][0]))
            if all(_error(found.terms[term], found.bias_bounds[term]) == 0 for term in terms):
                error = 0.0
            elif any(math.isinf(found.bias_bounds[term]) for term in terms):
                error = math.inf
            errors[name] = error
        return errors

    def _no_failure(self, bounds: Mapping[str, tuple[float, float]]) -> list[str]:
        unit = self._task.description.time_unit
        found = []
        if "mtsf" in bounds:
            found.append(
                f"the mtsf is above {bounds['mtsf'][0]:.3g}" + (f" {unit}" if unit else "")
            )
        if "unavailability" in bounds:
            found.append(f"the unavailability is below about {bounds['unavailability'][1]:.2g}")
        what = "failure" if "mtsf" in bounds else "stoppage in the long run"
        return [f"no {what} was seen. With 95% confidence {' and '.join(found)}"] if found else []


def _error(estimate: Floats, bias_bound: Floats | float) -> Floats:
    value = estimate[:1]
    error = half_width(estimate[1:]) + np.atleast_1d(bias_bound)
    floor = np.where(np.isfinite(value) & (error > 0), _ROUNDING * np.abs(value), 0)
    return np.where(np.isnan(value), np.nan, np.maximum(error, floor))

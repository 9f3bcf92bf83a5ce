"""One design solved for a comparison, and its differences from another."""

from __future__ import annotations

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from regenpoint.methods.answer import Answer
from regenpoint.methods.options import Options
from regenpoint.methods.simulation import half_width
from regenpoint.model.description import Description
from regenpoint.model.expressions import Name
from regenpoint.numerics.arrays import Floats
from regenpoint.studies.estimates import is_availability
from regenpoint.studies.quantities import Quantities, solve_terms
from regenpoint.studies.solution import measures_of
from regenpoint.studies.solve_log import is_approximate

_TIMES = np.linspace(0, 1, 65)
_SETTLED = 20  # mean times to the stop, after which an endless total has all but reached its limit


@dataclass(frozen=True, eq=False)
class Alternative:
    """The measures of ``description`` are those of the study. Arrays run over the times, if any."""

    description: Description
    answer: Answer
    values: Mapping[str, Floats]
    errors: Mapping[str, Floats] | None
    factors: Mapping[str, float]  # to the common time unit

    @classmethod
    def solved(
        cls, quantities: Quantities, factors: Mapping[str, float], options: Options
    ) -> Alternative:
        model = quantities.description
        answer = solve_terms(model, model.values, quantities.horizon, options)
        if quantities.horizon and not is_approximate(answer):
            answer = replace(answer, term_errors=None, measure_errors=None)
        values, errors = measures_of(quantities.view, model.values, answer)
        return cls(
            quantities.view,
            answer,
            {name: values[name] * factor for name, factor in factors.items()},
            errors and {name: errors[name] * factor for name, factor in factors.items()},
            factors,
        )

    def minus(self, other: Alternative, measure: str) -> tuple[Floats, Floats, Floats]:
        """The difference, its error, and the size of what was subtracted.

        Simulated designs share their random numbers, so the error comes from paired replications.
        """
        pair = (self, other)
        if all(is_availability(Name(measure), design.description.measures) for design in pair):
            return other.minus(self, "unavailability")
        ours, theirs = self.values[measure], other.values[measure]
        error = np.sum([(d.errors or {}).get(measure, np.zeros(len(ours))) for d in pair], axis=0)
        difference = np.where(ours == theirs, 0.0, ours - theirs)
        if self.answer.term_replicates and other.answer.term_replicates:
            paired = half_width(self._replicates(measure) - other._replicates(measure))
            seen = np.isfinite(difference) & (ours != 0) & (theirs != 0)
            error = np.where(seen, np.minimum(error, paired), error)
        return difference, error, np.minimum(np.abs(ours), np.abs(theirs))

    def _replicates(self, measure: str) -> Floats:
        terms = {term: value[:, None] for term, value in self.answer.terms.items()}
        terms |= self.answer.term_replicates or {}
        found = self.description.measures.evaluate(self.description.values, terms)
        return found[measure] * self.factors[measure]


@dataclass(frozen=True)
class Payback:
    """``design`` starts behind ``against``, and leads from ``time`` on, which may be inf."""

    measure: str
    design: str
    against: str
    outlay: float
    time: float
    error: float


def paybacks(
    designs: Mapping[str, Quantities],
    solved: Mapping[str, Alternative],
    signs: Mapping[str, int],
    options: Options,
) -> list[Payback]:
    """Against the first design, for each measure with a one-off part. More is better at sign 1."""
    base, *others = designs
    found = []
    for measure, sign in signs.items():
        for other in others:
            head_start = sign * (
                _at_start(designs[other], measure) - _at_start(designs[base], measure)
            )
            if not head_start or math.isnan(head_start):
                continue
            pair = (other, base) if head_start < 0 else (base, other)
            time, error = math.inf, 0.0
            if sign * solved[pair[0]].minus(solved[pair[1]], measure)[0][0] > 0:
                end = max(_last_time(designs[label], solved[label]) for label in pair)
                time, error = _crossing(
                    [designs[label] for label in pair], measure, sign, end, options
                )
            found.append(Payback(measure, *pair, abs(head_start), time, error))
    return found


def _at_start(quantities: Quantities, measure: str) -> float:
    """The value while all totals are 0. It is NaN for a measure that involves a probability."""
    terms = {t: 0.0 if t.kind.startswith("total") else np.nan for t in quantities.measures.terms}
    return float(quantities.measures.evaluate(quantities.description.values, terms)[measure])


def _last_time(quantities: Quantities, solved: Alternative) -> float:
    assert quantities.horizon is not None
    span = solved.values["total_availability"] + solved.values["total_unavailability"]
    time = float(quantities.horizon.times[0])
    return time if time < math.inf else _SETTLED * float(span[0])


def _crossing(
    pair: list[Quantities], measure: str, sign: int, end: float, options: Options
) -> tuple[float, float]:
    """The last change of sign on a grid of times and then, unless simulated, on a finer one."""
    times = end * _TIMES**2
    for _ in range(2):
        late, early = (_at_times(quantities, times, measure, options) for quantities in pair)
        difference, error, _ = late.minus(early, measure)
        gap = sign * difference
        last = int(np.flatnonzero(gap <= 0).max(initial=0))
        if last == len(times) - 1:
            return end, end - times[-2]
        width, slopes = times[last + 1] - times[last], np.diff(gap) / np.diff(times)
        bend = np.ptp(slopes[max(last - 1, 0) : last + 2]) / slopes[last]
        time = times[last] - gap[last] / slopes[last]
        doubt = error[last : last + 2].max() / slopes[last] + width * min(bend, 1)
        if late.answer.events is not None or early.answer.events is not None:
            break
        times = times[last] + width * _TIMES
    return float(time), float(doubt)


def _at_times(quantities: Quantities, times: Floats, measure: str, options: Options) -> Alternative:
    assert quantities.horizon is not None
    changed = copy(quantities)
    changed.horizon = replace(quantities.horizon, times=times)
    return Alternative.solved(changed, {measure: 1.0}, changed.asking(options))

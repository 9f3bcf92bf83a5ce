"""One simulation of one model at one point: what it estimates, when it stops and what it says."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.methods.answer import Trajectory
from regenpoint.methods.simulation.answer import METHOD, SimulatedAnswer
from regenpoint.methods.simulation.engine import Engine
from regenpoint.methods.simulation.executor import Executor
from regenpoint.methods.simulation.first_passage import FirstPassageEstimator
from regenpoint.methods.simulation.intervals import FEW_EPISODES, half_width
from regenpoint.methods.simulation.replications import Session, Work
from regenpoint.methods.simulation.steady_state import SteadyStateEstimator
from regenpoint.methods.simulation.transient import TransientEstimator
from regenpoint.model.description import Description
from regenpoint.model.measures import MTSF, UNAVAILABILITY
from regenpoint.numerics.arrays import Floats

_ROUNDING = 1e-12
_STRAY_TIES = 1e-5  # an event: random durations too end within rounding of one another
_TIES = (
    "activities with fixed times ended at the same instant. Jobs then complete first, and after "
    "them starts, arrivals, timers and lives, each in the order of the file"
)
_WEIGHTED = "Failures are rare, so they were made likelier and weighted back (importance sampling)."


class Run:
    """The long run, the MTSF and the results over time take turns, and share one budget."""

    def __init__(
        self,
        description: Description,
        parameters: Mapping[str, float],
        engine: Engine,
        executor: Executor,
        *,
        seed: int,
        precision: float,
        budget: int,
        progress: Callable[[float], None] | None,
    ) -> None:
        self._description, self._parameters, self._progress = description, parameters, progress
        self.session = Session(engine, executor, seed, precision, budget, self._report)
        self._spent: dict[
            SteadyStateEstimator | FirstPassageEstimator | TransientEstimator, int
        ] = {}
        self._expected = float(budget)
        self.stopped_by = "interrupt"

    def want_long_run(self) -> None:
        self._steady, self._passage = (
            SteadyStateEstimator(self.session),
            FirstPassageEstimator(self.session),
        )
        self._spent |= {self._steady: 0, self._passage: 0}

    def want_over_time(self, times: Floats, states: bool) -> None:
        self._horizon = TransientEstimator(self.session, times, states)
        self._spent[self._horizon] = 0

    def finish(self) -> None:
        session = self.session
        pending = {part: part.work() for part in self._spent}
        while pending and session.steps < session.budget:
            part, before = min(pending, key=self._spent.__getitem__), session.steps
            if not _take_turn(pending[part]):
                del pending[part]
            self._spent[part] += session.steps - before
            if self._progress is not None and session.steps - before > 2**20:
                more = (self._spent[p] * (min(p.error_ratio(), 1e6) ** 2 - 1) for p in pending)
                self._expected = session.steps + sum(max(0, 1.2 * steps) for steps in more)
        self.stopped_by = "budget" if pending else "precision"

    def catch_up(self, levels: Mapping[tuple[int, ...], int]) -> None:
        """Lengthen the replications to those of another point, as far as the budget allows."""
        session = self.session
        for name, sample in session.sample.items():
            if sample.level < levels[name] and self.stopped_by == "precision":
                work = sample.extend_to(levels[name])
                while session.steps < session.budget and _take_turn(work):
                    pass

    def answer(self, states: int | None) -> SimulatedAnswer:
        engine, measures = self.session.engine, self._description.measures
        steady, (mtsf, mtsf_bias_bound) = self._steady.estimate(), self._passage.estimate()
        count = len(engine.terms)
        estimates = {MTSF: mtsf, **dict(zip(engine.terms, steady.columns[:count], strict=True))}
        bias_bounds = {
            MTSF: mtsf_bias_bound,
            **dict(zip(engine.terms, steady.bias_bound, strict=True)),
        }
        terms = {term: estimate[:1] for term, estimate in estimates.items()}
        unseen = measures.errors(self._parameters, terms, bias_bounds)
        spread = measures.evaluate(self._parameters, estimates)
        errors = {name: _error(spread[name], unseen[name]) for name in spread}
        bounds = {}
        if (lowest := self._passage.lower_bound()) is not None:
            bounds["mtsf"] = (lowest, np.inf)
        if terms[UNAVAILABILITY] == 0 and bias_bounds[UNAVAILABILITY] > 0:
            bounds["unavailability"] = (0.0, float(bias_bounds[UNAVAILABILITY]))
        causes = dict(zip(engine.causes, steady.columns[count:, 0].tolist(), strict=True))
        weighted = [_WEIGHTED] * engine.biases_failures
        return SimulatedAnswer(
            method=METHOD,
            terms=terms,
            term_errors={term: _error(estimates[term], bias_bounds[term]) for term in terms},
            measure_errors=errors,
            states=states,
            occupancy=steady.occupancy[None] if engine.listed else None,
            downtime_causes=None if engine.listed else causes,
            events=self.session.events,
            notes=(
                *self._notes("the unavailability and the mtsf are"),
                f"Errors are half-widths of 95% intervals; the seed is {self.session.seed}.",
                *self._steady.notes(),
                *weighted,
            ),
            warnings=(
                *self._no_failure(bounds),
                *self._steady.warnings(),
                *self._passage.warnings(),
                *[_TIES]
                * (not engine.listed and self.session.ties > _STRAY_TIES * self.session.events),
                *self._imprecision({"unavailability": self._steady, "mtsf": self._passage}),
            ),
            replicates={name: estimate[None, 1:] for name, estimate in spread.items()},
            stopped_by=self.stopped_by,
            bounds=bounds,
        )

    def trajectory(self) -> Trajectory | None:
        """``None`` if the run was interrupted before it had any."""
        found = self._horizon.trajectory(METHOD, self._description.measures, self._parameters)
        if found is None and self.stopped_by == "budget":
            raise LimitError(
                f"the budget of {self.session.budget:,} events ran out before 64 runs had reached "
                "the last time. Ask for earlier times, or raise the budget of 'simulate'"
            )
        return found and replace(
            found,
            events=self.session.events,
            notes=(
                f"{self._horizon.runs:,} runs from time 0.",
                *self._notes("the errors are"),
                f"The seed is {self.session.seed}.",
            ),
            warnings=(*found.warnings, *self._imprecision({"results over time": self._horizon})),
        )

    def _notes(self, subject: str) -> list[str]:
        session = self.session
        precision = _percent(session.precision)
        reason = {
            "precision": f"Stopped at the precision: {subject} within {precision}.",
            "budget": f"Stopped at the budget of {session.budget:,} events.",
            "interrupt": "Interrupted: this is the estimate so far.",
        }[self.stopped_by]
        how = [] if session.engine.listed else ["The plant was simulated unit by unit."]
        return [*how, reason]

    def _no_failure(self, bounds: Mapping[str, tuple[float, float]]) -> list[str]:
        unit = f" {self._description.time_unit}" if self._description.time_unit else ""
        found = []
        if "mtsf" in bounds:
            found.append(f"the mtsf is above {bounds['mtsf'][0]:.3g}{unit}")
        if "unavailability" in bounds:
            found.append(f"the unavailability is below about {bounds['unavailability'][1]:.2g}")
        what = "failure" if "mtsf" in bounds else "stoppage in the long run"
        return [f"no {what} was seen. With 95% confidence {' and '.join(found)}"] if found else []

    def _imprecision(
        self, parts: Mapping[str, SteadyStateEstimator | FirstPassageEstimator | TransientEstimator]
    ) -> list[str]:
        session = self.session
        if self.stopped_by != "budget":
            return []
        errors = {n: s * session.precision for n, p in parts.items() if (s := p.error_ratio()) > 1}
        short = [n + (f" (within {_percent(e)})" if e < np.inf else "") for n, e in errors.items()]
        few = any(FEW_EPISODES < error < np.inf for error in errors.values())
        message = (
            f"the budget of {session.budget:,} events ran out before a precision of "
            f"{_percent(session.precision)} was reached for the {' and the '.join(short)}. "
            + "Errors this wide rest on few episodes, and may be too small. " * few
            + "'simulate' takes a larger --budget"
        )
        return [message] if short else []

    def _report(self) -> None:
        if self._progress is not None:
            self._progress(min(1, self.session.steps / min(self._expected, self.session.budget)))


def _take_turn(work: Work) -> bool:
    """Whether there is more to do."""
    return next(work, False) is None


def _error(estimate: Floats, bias_bound: Floats | float) -> Floats:
    value = estimate[:1]
    error = half_width(estimate[1:]) + np.atleast_1d(bias_bound)
    floor = np.where(np.isfinite(value) & (error > 0), _ROUNDING * np.abs(value), 0)
    return np.where(np.isnan(value), np.nan, np.maximum(error, floor))


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"

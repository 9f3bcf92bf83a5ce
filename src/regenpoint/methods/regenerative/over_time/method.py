"""Results over time for a process in which one general activity runs at a time, or none.

The process is solved twice: whole, for availability and the totals, and stopped at its first
failure, for reliability. Each goes as a Markov chain if no clock can start in it, or if its one
clock is a fixed timer that always runs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regenpoint.errors import LimitError, SolverError
from regenpoint.methods.answer import Trajectory
from regenpoint.methods.markov.squaring import by_squaring, products_needed
from regenpoint.methods.markov.uniformization import by_uniformization
from regenpoint.methods.markov.uniformized import (
    ChainCurves,
    UniformizedChain,
    chain_until_failure,
    whole_chain,
)
from regenpoint.methods.regenerative.over_time.line import Accuracy, Curves
from regenpoint.methods.regenerative.over_time.network import Network, Outputs
from regenpoint.methods.regenerative.over_time.periodic import by_periods, period_of
from regenpoint.methods.regenerative.over_time.renewal import renewal_curves
from regenpoint.model.measures import STOPPAGE_FREQUENCY
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.laplace.law_rule import SplitLaw
from regenpoint.process.clock_stacks import NotRegenerative
from regenpoint.process.process import Process
from regenpoint.process.unfolding import ENTRY, SINK, Unfolding, unfold
from regenpoint.process.values import Values

SMOOTH_TOLERANCE = 1e-6
CORNERED_TOLERANCE = 1e-4
TOTAL_TOLERANCE = 1e-5
FINEST_TOLERANCE = 1e-10
ROUNDING_OF_ONE = 2.3e-16
MOST_GENERAL_NODES = 250_000
MOST_PROBABILITIES = 50_000_000
_UNRESOLVED = 1e-3  # the relative error of a count that has missed a whole burst
_ALWAYS_DENSE, _MOST_DENSE = 200, 4_500
_MOST_SPARSE_WORK, _LEAST_JUMPS = 6e10, 5_000

Progress = Callable[[float], None]


def refusal(process: Process, values: Values) -> str | None:
    try:
        unfolding = _unfolding(process, values, until_failure=False)
    except NotRegenerative as reason:
        return str(reason)
    if unfolding is not None and unfolding.size > MOST_GENERAL_NODES:
        return (
            f"with general laws, results over time are computed for up to {MOST_GENERAL_NODES:,} "
            f"states, counting each way to be in one, and this model has {unfolding.size:,}"
        )
    return None


def solve(
    process: Process,
    values: Values,
    times: Floats,
    *,
    tolerance: float | None = None,
    states: bool = False,
    progress: Progress | None = None,
) -> Trajectory:
    """At the first point of ``values``. ``tolerance`` is absolute for probabilities, and ten times
    it is relative for totals."""
    if states and process.size * len(times) > MOST_PROBABILITIES:
        raise LimitError(
            f"{process.size:,} states at {len(times):,} times are more than "
            f"{MOST_PROBABILITIES:,} probabilities. Ask for fewer times"
        )
    whole, stopped = (_unfolding(process, values, until) for until in (False, True))
    accuracy, warnings = _accuracy(values, whole is not None, tolerance)
    distinct, order = np.unique(times, return_inverse=True)
    report = progress or (lambda _: None)
    run = _Run(process, values, distinct, accuracy)
    survival = run.until_failure(stopped, lambda share: report(share / 4))
    service = run.whole(whole, states, lambda share: report((1 + 3 * share) / 4))

    reliability, unreliability, reliability_error = _pair(survival, distinct)
    availability, unavailability, availability_error = _pair(service, distinct)
    terms = [*process.rewards_by_state, *process.rewards_by_event]
    last = 2 + len(terms)
    cleaned, errors = _without_noise(service.values[:, 2:last], service.errors[:, 2:last])
    stoppages = terms.index(STOPPAGE_FREQUENCY)
    # A burst of stoppages too sharp to resolve may hide a dip in availability of the same size.
    doubt = errors[:, stoppages]
    unresolved = service.missed.any(axis=1) & (
        doubt > _UNRESOLVED * np.maximum(cleaned[:, stoppages], 1e-3)
    )
    availability_error = np.maximum(availability_error, unresolved * np.minimum(doubt, 1))
    occupancy = None
    if states:
        occupancy = service.values[:, last:]
        if service.errors.shape[1] > last:
            occupancy, spread = _without_noise(occupancy, service.errors[:, last:])
            availability_error = np.maximum(availability_error, np.minimum(spread.max(axis=1), 1))
        occupancy = np.minimum(occupancy, 1)[order]
    missed = np.flatnonzero(np.hstack([survival.missed, service.missed]).any(axis=1))
    if len(missed):
        worst = np.maximum(reliability_error, availability_error)
        warnings += (_shortfall(distinct, missed, worst),)
    return Trajectory(
        method="markov" if whole is None else "regenerative",
        times=np.array(times, dtype=float),
        reliability=reliability[order],
        unreliability=unreliability[order],
        availability=availability[order],
        unavailability=unavailability[order],
        totals={term: cleaned[order, column] for column, term in enumerate(terms)},
        reliability_error=reliability_error[order],
        availability_error=availability_error[order],
        total_errors={term: errors[order, column] for column, term in enumerate(terms)},
        occupancy=occupancy,
        warnings=warnings,
    )


def _unfolding(process: Process, values: Values, until_failure: bool) -> Unfolding | None:
    """``None`` if no clock can start."""
    if not process.clocks:
        return None
    unfolding = unfold(process, values.weights[0] > 0, until_failure=until_failure)
    return unfolding if (unfolding.role == ENTRY).any() else None


def _accuracy(
    values: Values, general: bool, tolerance: float | None
) -> tuple[Accuracy, tuple[str, ...]]:
    if tolerance is None:
        cornered = general and any(SplitLaw.of(law).corners for law in values.point()[1])
        return Accuracy(CORNERED_TOLERANCE if cornered else SMOOTH_TOLERANCE, TOTAL_TOLERANCE), ()
    if tolerance >= FINEST_TOLERANCE:
        return Accuracy(tolerance, 10 * tolerance), ()
    clamped = (
        f"a tolerance of {tolerance:g} is finer than floating point can hold through this "
        f"computation, so {FINEST_TOLERANCE:g} is used"
    )
    return Accuracy(FINEST_TOLERANCE, 10 * FINEST_TOLERANCE), (clamped,)


@dataclass(frozen=True, eq=False)
class _Run:
    """The columns of its curves are a probability, its complement, totals, and then states."""

    process: Process
    values: Values
    times: Floats
    accuracy: Accuracy

    def until_failure(self, unfolding: Unfolding | None, progress: Progress) -> Curves:
        period = self._period(unfolding, until_failure=True)
        if unfolding is None or period:
            chain = chain_until_failure(self.process, self.values.weights[0], bool(period))
            return self._columns(chain, self._markov(chain, period, False, progress), False)
        failed = (unfolding.role == SINK).astype(float)[:, None]
        outputs = Outputs(failed, np.zeros((len(self.process.events), 1)), np.zeros(1, dtype=bool))
        return self._general(unfolding, outputs, progress)

    def whole(self, unfolding: Unfolding | None, states: bool, progress: Progress) -> Curves:
        process = self.process
        period = self._period(unfolding, until_failure=False)
        if unfolding is None or period:
            chain = whole_chain(process, self.values.weights[0], bool(period))
            return self._columns(chain, self._markov(chain, period, states, progress), True)
        by_state = [reward[unfolding.state] for reward in process.rewards_by_state.values()]
        by_event = list(process.rewards_by_event.values())
        first, last = 1 + len(by_state), 1 + len(by_state) + len(by_event)
        width = last + states * process.size
        if states and unfolding.size * width > MOST_PROBABILITIES:
            raise SolverError(
                f"with general laws, the probabilities of {process.size:,} states are too many to "
                "compute over time"
            )
        outputs = Outputs(
            np.zeros((unfolding.size, width)),
            np.zeros((len(process.events), width)),
            np.isin(np.arange(width), range(1, last)),
        )
        outputs.by_node[:, :first] = np.transpose([by_state[1], *by_state])
        outputs.by_event[:, first:last] = np.transpose(by_event)
        if states:
            outputs.by_node[np.arange(unfolding.size), last + unfolding.state] = 1
        return self._general(unfolding, outputs, progress)

    def _period(self, unfolding: Unfolding | None, until_failure: bool) -> float | None:
        if (
            unfolding is None
            or (unfolding.role != ENTRY).sum() * len(self.times) > MOST_PROBABILITIES
        ):
            return None
        return period_of(self.process, self.values, until_failure)

    def _general(self, unfolding: Unfolding, outputs: Outputs, progress: Progress) -> Curves:
        """The first output is the complement, and the probability itself follows from it."""
        network = Network(self.process, self.values, unfolding, outputs, self.times[-1] or 1.0)
        later = renewal_curves(network, self.times[self.times > 0], self.accuracy, progress)
        at_zero = ((int(self.times[0] == 0), 0), (0, 0))
        columns = [0, *range(len(outputs.totalled))]
        values, errors = (
            np.pad(part[:, columns], at_zero) for part in (later.values, later.errors)
        )
        missed = np.pad(later.missed, at_zero)
        values[self.times == 0, 1:] = outputs.by_node[unfolding.initial] * ~outputs.totalled
        values[:, 0] = 1 - values[:, 1]
        return Curves(values, errors, missed)

    def _markov(
        self, chain: UniformizedChain, period: float | None, states: bool, progress: Progress
    ) -> ChainCurves:
        times, tolerance, found = self.times, self.accuracy.absolute, None
        if period:
            return by_periods(chain, period, times, states, progress)
        if chain.size > _ALWAYS_DENSE:
            jump_work = chain.moves.nnz + chain.rewards.size + 20_000
            most_jumps = max(_LEAST_JUMPS, _MOST_SPARSE_WORK / jump_work)
            if chain.size <= _MOST_DENSE:  # then try for as long as squaring would take
                most_jumps = products_needed(chain, times[-1]) * chain.size**3 / 20 / jump_work
            found = by_uniformization(chain, times, states, tolerance / 100, most_jumps, progress)
            if found is None and chain.size > _MOST_DENSE:
                raise SolverError(
                    f"this chain of {chain.size:,} states is too stiff for results so late: it had "
                    f"not settled by time {most_jumps / chain.speed:.3g}"
                )
        return found or by_squaring(chain, times, states, progress)

    def _columns(self, chain: UniformizedChain, found: ChainCurves, totals: bool) -> Curves:
        values = np.hstack([found.values[:, :2], found.totals[:, : None if totals else 0]])
        errors = found.relative_errors[:, None] * values
        if found.occupancy is not None:
            values = np.pad(values, ((0, 0), (0, self.process.size)))
            values[:, errors.shape[1] + chain.states] = found.occupancy
        return Curves(values, errors, found.relative_errors[:, None] > self.accuracy.absolute)


def _pair(curves: Curves, times: Floats) -> tuple[Floats, Floats, Floats]:
    """A probability, its complement and their error. The smaller one has the digits."""
    values, errors = _without_noise(curves.values[:, :2], curves.errors[:, :2])
    second = (values + 1e3 * errors).argmin(axis=1) == 1
    smaller = np.minimum(np.where(second, values[:, 1], values[:, 0]), 1)
    error = np.minimum(np.where(second, errors[:, 1], errors[:, 0]), 1)
    error += ROUNDING_OF_ONE * (times > 0)
    return np.where(second, 1 - smaller, smaller), np.where(second, smaller, 1 - smaller), error


def _without_noise(values: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Quantities that cannot be negative. One that is lost in a small error becomes 0."""
    lost = (values < 0) | ((values < errors) & (errors < CORNERED_TOLERANCE))
    return np.where(lost, 0.0, values), errors + np.where(lost, np.maximum(values, 0), 0.0)


def _shortfall(times: Floats, missed: Ints, errors: Floats) -> str:
    late = times[missed]
    where = (
        f"t = {late[0]:g}"
        if len(late) == 1
        else f"{len(late):,} times from {late[0]:g} to {late[-1]:g}"
    )
    return (
        f"the tolerance was not reached within the limit on work at {where}. Probabilities there "
        f"may be off by {errors[missed].max():.1g}, or totals by more than asked: see the "
        "error of each result"
    )

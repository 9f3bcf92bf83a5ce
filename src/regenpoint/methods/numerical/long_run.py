"""The numerical method: supplementary variables, by a discontinuous Galerkin scheme in age.

The chain embedded at the starts of races has the ages of the aged clocks in its state. It is
projected onto piecewise polynomials in each age (``age_grid``). The error of a measure is then the
*product* of two errors of approximation, that of the ages' density and that of their effect on the
measure, so a jump or a singularity in one of the two does little harm. Time is never stepped, so
stiffness costs only a few more cells.

Levels of refinement are solved in turn, and the error is estimated from the last three.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.answer import EXACT_TOLERANCE, Answer
from regenpoint.methods.concurrent.block_elimination import BlockChain
from regenpoint.methods.concurrent.embedding import Embedding
from regenpoint.methods.concurrent.refinement import (
    EXACT_AGES_WORK,
    LEVELS,
    estimated_errors,
    not_converged,
)
from regenpoint.methods.concurrent.regions import regions_of, too_large
from regenpoint.methods.concurrent.scheme import Scheme
from regenpoint.methods.concurrent.work import TooMuchWork, WorkBudget
from regenpoint.methods.method import Task
from regenpoint.methods.options import Options
from regenpoint.model.measures import MTSF, UNAVAILABILITY
from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.process.process import Process
from regenpoint.process.values import Values

NAME = "numerical"
MOST_AGED = 3
GOAL = 1e-4  # the relative error that is worth seconds
WORST = 1e-2  # the relative error past which the simulator does better
_BEYOND_SIMULATION = 1e-9  # an unavailability at which any digit is worth having
_HEADLINE = (UNAVAILABILITY, MTSF)  # what must converge when no measure is named
_GOOD_ENOUGH = 1e-5
_MODEST_UNKNOWNS = 2600
_SPARE_WORK, _MOST_WORK = 0.25, 5.0


def refusal(process: Process, values: Values) -> str | None:
    """Why the method does not apply, or ``None`` if it is worth trying."""
    for possible, _ in values.by_support():
        if reason := too_large(process, possible):
            return reason
        for state, aged in regions_of(process, possible).starts:
            if len(aged) > MOST_AGED:
                return (
                    f"{len(aged)} general activities carry their progress into state "
                    f"{process.names.name(state)}, and the numerical method follows {MOST_AGED} "
                    "at most"
                )
    return None


def solve(task: Task) -> Answer:
    """Raises ``SolverError`` if the estimated error stays above ``WORST``."""
    process, values = task.process, task.values
    names = [*process.rewards_by_state, *process.rewards_by_event, MTSF]
    asked = np.array([term in task.terms for term in names])
    vital = asked if task.options.measures else np.array([t in _HEADLINE for t in names])
    found, errors = np.zeros((2, len(names), values.size))
    found[:-1], found[-1] = np.nan, 0.0 if task.wanted.mtsf else np.nan
    occupancy = np.zeros((values.size, process.size))
    for point in range(values.size):
        whole = Scheme(process, *values.point(point))
        if task.wanted.steady_state:
            refined = _refined(_long_run, whole, asked[:-1], task.options)
            found[:-1, point], errors[:-1, point], occupancy[point] = refined
        if task.wanted.mtsf and (until_failure := whole.until_failure()):
            refined = _refined(_mtsf, until_failure, asked[-1:], task.options)
            found[-1:, point], errors[-1:, point], _ = refined
        worst = relative(errors[vital, point], found[vital, point]).max(initial=0)
        rare = found[names.index(UNAVAILABILITY), point] < _BEYOND_SIMULATION
        if worst > (1 if rare else WORST):
            raise SolverError(not_converged(f"a relative error of {WORST:.0%}"))
    worst = relative(errors[vital], found[vital]).max(initial=0)
    shortfall = (
        f"the numerical method reached its limit of work at a relative error of {worst:.2g}, above "
        f"its goal of {GOAL:g}. See the error of each measure"
    )
    return Answer(
        NAME,
        dict(zip(names, found, strict=True)),
        dict(zip(names, errors, strict=True)),
        states=process.size,
        occupancy=occupancy,
        notes=(
            "The error is estimated by refining the grids of time and of the activities' ages.",
        ),
        warnings=(shortfall,) if worst > GOAL else (),
    )


def relative(errors: Floats, values: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(errors == 0, 0.0, errors / np.abs(values))
    return np.where(np.isnan(ratios), np.inf, ratios)


@dataclass(frozen=True)
class _Estimate:
    terms: Floats
    occupancy: Floats
    unseen: float = 0.0  # a relative error that refinement would not show


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _long_run(scheme: Scheme, embedding: Embedding) -> _Estimate:
    chain = BlockChain(embedding.nodes, embedding.budget)
    occupancy, frequency = embedding.tallies(chain.long_run(), scheme.weights)
    terms = np.array(list(scheme.graph.process.terms(occupancy, frequency).values()))
    classes = [[embedding.nodes[n] for n in members] for members in chain.members.values()]
    return _Estimate(terms, occupancy, max(map(scheme.lattice_error, classes), default=0.0))


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _mtsf(scheme: Scheme, embedding: Embedding) -> _Estimate:
    chain = BlockChain(embedding.nodes, embedding.budget)
    return _Estimate(np.array([chain.time_to_sink()]), np.zeros(0))


def _refined(
    estimate: Callable[[Scheme, Embedding], _Estimate],
    scheme: Scheme,
    asked: Bools,
    options: Options,
) -> tuple[Floats, Floats, Floats]:
    """Terms, their errors, and the occupancy, at the finest level that is worth its work.

    Only the ``asked`` terms decide which level that is.
    """
    options.check_cancel()
    with suppress(TooMuchWork):
        embedding = scheme.embedding(None, WorkBudget(EXACT_AGES_WORK))
        exact = estimate(scheme, embedding)
        error = max([EXACT_TOLERANCE, *(2 * race.mesh.error for race in embedding.races.values())])
        return exact.terms, error * _size(exact.terms), exact.occupancy
    budget, found, errors = WorkBudget(_MOST_WORK), [], None
    costs: list[float] = []
    for level in scheme.levels(_MODEST_UNKNOWNS):
        options.check_cancel()
        try:
            found.append(estimate(scheme, scheme.embedding(level, budget)))
        except TooMuchWork:
            break
        costs.append(budget.spent - sum(costs))
        if len(found) < 3:
            continue
        last = found[-1]
        errors = estimated_errors([one.terms for one in found], scheme.is_rough)
        errors += _size(last.terms) * (last.unseen + level.tolerance / 10)
        worst = relative(errors, last.terms)[asked].max(initial=0)
        expected = budget.spent + costs[-1] * max(1.5, costs[-1] / costs[-2])
        if worst < _GOOD_ENOUGH and not scheme.is_rough:
            break
        settled = worst < GOAL and LEVELS.index(level) >= 3 + scheme.is_rough
        if expected > (_SPARE_WORK if settled else _MOST_WORK):
            break
    if errors is None:
        raise SolverError(not_converged("an estimate of its error"))
    return np.maximum(found[-1].terms, 0), errors, np.maximum(found[-1].occupancy, 0)


def _size(terms: Floats) -> Floats:
    return np.where(np.isfinite(terms), np.abs(terms), 0)

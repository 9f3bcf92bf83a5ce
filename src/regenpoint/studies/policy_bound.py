"""The bound on all repair policies: the best choice in each state of an exponential plant."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from regenpoint.errors import LimitError, SolverError
from regenpoint.methods.answer import Answer
from regenpoint.model.description import Description
from regenpoint.model.expressions import Name, Term
from regenpoint.model.literals import with_changes
from regenpoint.model.measures import Measures
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.policy_iteration import DecisionProcess, best_value
from regenpoint.plant.lister import compile_plant
from regenpoint.plant.lister.decisions import CHOICE_OF_JOB
from regenpoint.plant.modules import laws_of
from regenpoint.process.process import Process
from regenpoint.process.values import bind
from regenpoint.studies.goal import Goal
from regenpoint.studies.quantities import total_of, with_supplied

MOST_STATES = 20_000
_TOLERANCE = 1e-7  # relative


@dataclass(frozen=True)
class PolicyBound:
    """The objective's best ``value`` over all policies that leave no one idle while a job waits.

    The best rule falls short of it by ``gap``. All else is as at the best point, ``preempt`` too.
    """

    value: float
    gap: float
    states: int


def policy_bound(goal: Goal, point: Floats, cost: float) -> PolicyBound:
    """``cost`` is that of the best rule. Raises ``SolverError`` if there is no bound."""
    changes = {axis.parameter: axis.shown(x) for axis, x in zip(goal.axes, point, strict=True)}
    description = with_changes(goal.quantities.description.source, changes)
    process = _with_free_choice(description, changes.keys())
    horizon = goal.quantities.horizon
    if horizon is not None and np.isfinite(horizon.times).any():
        raise SolverError("the horizon is finite")
    of_mtsf = goal.objective == Name("mtsf")
    constant, prices = (0.0, {}) if of_mtsf else _prices(goal, description, process)
    by_state, by_event = np.full(process.size, float(of_mtsf)), np.zeros(len(process.events))
    for term, price in prices.items():
        by_state += price * process.rewards_by_state.get(term, 0)
        by_event += price * process.rewards_by_event.get(term, 0)
    long_run = horizon is None and not of_mtsf
    if long_run:  # so that an availability keeps the digits of its complement
        constant += float(by_state[process.initial])
        by_state -= float(by_state[process.initial])
    weights = bind(process, description.values).weights[0]
    live = weights[process.event] > 0
    event, sign = process.event[live], 1 if goal.maximize else -1
    is_choice = np.array([one.activity == CHOICE_OF_JOB for one in process.events])
    fails = np.array([one.fails for one in process.events])
    decisions = DecisionProcess(
        source=process.source[live],
        target=process.target[live],
        weight=weights[event],
        reward=sign * by_event[event],
        stops=fails[event] & (of_mtsf or bool(horizon and horizon.until_failure)),
        decides=np.bincount(process.source, is_choice[process.event], process.size) > 0,
        reward_rate=sign * by_state,
        initial=process.initial,
    )
    gain, error = best_value(
        decisions, horizon.rate(description.values) if horizon else 0.0, long_run
    )
    least = goal.cost_of(constant) - gain
    slack = _TOLERANCE * max(abs(gain), abs(cost))
    if not (error <= slack and least <= cost + slack):
        raise SolverError("the decision process could not be solved to enough digits")
    gap = cost - least if cost - least > error + 1e-10 * abs(cost) else 0.0
    return PolicyBound(float(goal.value_of(np.array(cost - gap))), gap, process.size)


def _with_free_choice(description: Description, varied: Collection[str]) -> Process:
    plant = description.system
    assert isinstance(plant, Plant)
    if not all(law.rate for law in laws_of(plant)) or any(crew.shifts for crew in plant.crews):
        raise SolverError("not every duration is exponential")
    crews = (
        replace(c, order="any") if f"{c.names[-1]}.order" in varied else c for c in plant.crews
    )
    try:
        return compile_plant(
            replace(plant, crews=tuple(crews)), description.measures.terms, False, MOST_STATES
        )
    except LimitError:
        raise SolverError(f"the decision process has more than {MOST_STATES:,} states") from None


def _prices(
    goal: Goal, description: Description, process: Process
) -> tuple[float, Mapping[Term, float]]:
    """The objective as a constant and a multiple of each term of the process."""
    study = goal.quantities.measures
    measures = Measures({**study.expressions, "": goal.objective}, (*study.order, ""))
    terms = [*process.rewards_by_state, *process.rewards_by_event]
    units = dict(zip(terms, np.eye(len(terms), len(terms) + 1), strict=True))
    given = with_supplied(Answer("", units), description, description.values).terms
    if goal.quantities.horizon is not None:
        given = {total_of(term): values for term, values in given.items()}
    *values, constant = measures.evaluate(
        description.values, {**dict.fromkeys(measures.terms, np.nan), **given}
    )[""].tolist()
    if "" not in measures.with_totals or np.isnan(constant):
        raise SolverError("the objective is not a sum of times and counts, nor the mtsf")
    return constant, {term: value - constant for term, value in zip(terms, values, strict=True)}

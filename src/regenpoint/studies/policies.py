"""What an optimum says of policies: their ranking, and the bound on all of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.numerics.arrays import Floats
from regenpoint.studies.axes import (
    words_of,
)
from regenpoint.studies.batch import Evaluator
from regenpoint.studies.goal import Goal
from regenpoint.studies.local_search import Trials
from regenpoint.studies.orders import CrewOrders, is_list

if TYPE_CHECKING:
    from regenpoint.studies.policy_bound import PolicyBound

_MOST_RANKED = 6


@dataclass(frozen=True)
class RankedPolicy:
    """The best that one choice of the words reaches. It is ``tied`` if none is better."""

    policy: Mapping[str, str]
    value: float
    error: float
    tied: bool


def ranked_policies(
    goal: Goal, trials: Trials, there: Trials, approximate: bool
) -> tuple[RankedPolicy, ...]:
    places = [index for index, axis in enumerate(goal.axes) if axis.words is not None]
    ranked: dict[tuple[str, ...], RankedPolicy] = {}
    every = Trials.joined([there, trials])
    order = [0, *every.ranking()] if places else []
    for row in (row for row in order if every.feasible[row]):
        policy = {goal.axes[i].name: str(goal.axes[i].shown(every.points[row, i])) for i in places}
        if len(ranked) < _MOST_RANKED or not any(map(is_list, policy.values())):
            cost, noise = every.cost[row], every.noise[row]
            tied = bool(cost <= there.cost[0] + there.noise[0] + noise)
            entry = RankedPolicy(
                policy, float(goal.value_of(cost)), float(noise * approximate), tied
            )
            ranked.setdefault(tuple(policy.values()), entry)
    return tuple(ranked.values())


def unusable_words(
    goal: Goal, evaluator: Evaluator, trials: Trials, crews: Mapping[int, CrewOrders]
) -> Iterator[str]:
    """A word that the user gave and that no point could take is likely a slip."""
    for index, axis in enumerate(goal.axes):
        for number, word in enumerate(() if index in crews else axis.words or ()):
            rows = np.flatnonzero(trials.points[:, index] == number)
            if len(rows) and np.isnan(trials.cost[rows]).all():
                batch = goal.evaluate(evaluator, trials.points[rows[:1]])
                if not batch.valid[0]:
                    yield f"{axis.name} = {word} was left out: {batch.problem(0)}"


def bound_or_note(goal: Goal, point: Floats, there: Trials) -> tuple[PolicyBound | None, list[str]]:
    """If a crew's order is varied: the bound on all policies, or a note on why there is none."""
    if not any(name.endswith(".order") for name in words_of(goal.axes)) or not there.feasible[0]:
        return None, []
    from regenpoint.studies.policy_bound import policy_bound

    try:
        return policy_bound(goal, point, float(there.cost[0])), []
    except SolverError as error:
        return None, [f"There is no bound on policies that depend on the state, since {error}."]

"""The searches for the best point.

Every combination of the whole numbers and words is tried, with a local search of the continuous
parameters for each. Where priority lists are too many to try, one job is moved at a time.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.numerics.arrays import Floats
from regenpoint.studies.axes import VARY, Axis, grid_size
from regenpoint.studies.batch import Evaluator
from regenpoint.studies.goal import Goal
from regenpoint.studies.local_search import Trials, local_search
from regenpoint.studies.orders import CrewOrders, is_list

MOST_COMBINATIONS = 100_000
MOST_LOCAL_SEARCHES = 500
MOST_CONTINUOUS = 12
_MOST_LISTS = 720  # to try them all, if each is cheap
_MOST_COSTLY_LISTS = 24
_MOST_PASSES = 10


def every_combination(goal: Goal, evaluator: Evaluator) -> Trials:
    """Every trial that was made."""
    free = np.array([axis.values is None for axis in goal.axes])
    count, most = grid_size(goal.axes), MOST_LOCAL_SEARCHES if free.any() else MOST_COMBINATIONS
    if count > most or free.sum() > MOST_CONTINUOUS:
        raise LimitError(
            f"optimize takes {MOST_CONTINUOUS} continuous parameters at most, and tries {most:,} "
            f"combinations of the others, not {free.sum()} and {count:,}. Narrow the ranges",
            VARY,
        )
    if not free.any():
        return goal.tried(evaluator, goal.combinations(), goal.options.report)
    history: list[Trials] = []

    def trial(fixed: Floats, values: Floats) -> Trials:
        points = np.tile(fixed, (len(values), 1))
        points[:, free] = values
        history.append(goal.tried(evaluator, points))
        return replace(history[-1], points=values)

    low, high = np.array([(axis.low, axis.high) for axis in goal.axes])[free].T
    for done, fixed in enumerate(goal.combinations(), 1):
        local_search(partial(trial, fixed), low, high, lambda: evaluator.log)
        goal.options.report(done / count)
    return Trials.joined(history)


def best_orders(
    goal: Goal, evaluator: Evaluator, crews: Mapping[int, CrewOrders]
) -> tuple[Trials, bool]:
    """The trials, and whether they cover all lists. ``crews`` is by the place of the axis."""
    goal.tried(evaluator, goal.combinations()[:1])  # to learn the cost
    others = [axis for index, axis in enumerate(goal.axes) if index not in crews]
    cheap = evaluator.log.cheap and all(axis.values is not None for axis in others)
    most = _MOST_LISTS // grid_size(others) if cheap else 1
    most = max(round(max(most, _MOST_COSTLY_LISTS) ** (1 / len(crews))), 2)
    first = _among(goal, {index: crew.first(most) for index, crew in crews.items()})
    if all(crew.are_few(most) for crew in crews.values()):
        return every_combination(first, evaluator), True
    steps = iter(goal.options.parts(1 + _MOST_PASSES))
    trials = every_combination(replace(first, options=next(steps)), evaluator)
    current = _best_lists(goal, trials, crews)
    for part in steps:
        before = dict(current)
        for index, crew in crews.items():
            for place in range(len(crew.modes)):
                lists = {i: [word] for i, word in current.items()}
                lists[index] += crew.neighbours(current[index], place)
                near = replace(_among(goal, lists), options=replace(part, progress=None))
                found = every_combination(near, evaluator)
                current, trials = _best_lists(goal, found, crews), Trials.joined([trials, found])
        part.report(1.0)
        if current == before:
            break
    return trials, False


def _among(goal: Goal, choices: Mapping[int, list[str]]) -> Goal:
    """The goal with some axes confined to these words, which they learn if they are new."""

    def confined(axis: Axis, words: list[str]) -> Axis:
        assert axis.words is not None
        axis.words.extend(word for word in dict.fromkeys(words) if word not in axis.words)
        return replace(axis, values=np.array([*map(axis.words.index, dict.fromkeys(words))], float))

    axes = (confined(a, choices[i]) if i in choices else a for i, a in enumerate(goal.axes))
    return replace(goal, axes=tuple(axes))


def _best_lists(goal: Goal, trials: Trials, crews: Mapping[int, CrewOrders]) -> dict[int, str]:
    """The best trial that has a list for each crew. A gain must be more than rounding."""
    rows = [{i: str(goal.axes[i].shown(point[i])) for i in crews} for point in trials.points]
    listed = np.flatnonzero([all(map(is_list, row.values())) for row in rows])
    return rows[int(listed[trials.only(listed).first_of_the_best()])]

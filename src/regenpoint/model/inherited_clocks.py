"""Finds a time limit that one job of a diagram hands on to the next, which is seldom meant."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

from regenpoint.model.expressions import Expression

if TYPE_CHECKING:
    from regenpoint.model.diagram import StateDiagram, Transition

_Cause = str | Expression | None  # an activity, or the rate that stands for one


def inherited_clocks(diagram: StateDiagram) -> Iterator[str]:
    """Two things *race* in a state if the end of either stops the other.

    When one of them ends and a race between the same two follows, that is the next job. Yet the
    loser keeps its progress, unless the transition restarts it.
    """
    leaving: dict[str, dict[_Cause, list[Transition]]] = {state: {} for state in diagram.states}
    active: dict[_Cause, set[str]] = {}
    for transition in diagram.transitions:
        cause = transition.after or transition.rate
        leaving[transition.source].setdefault(cause, []).append(transition)
        active.setdefault(cause, set()).add(transition.source)
    general = {name for name, law in diagram.activities.items() if law.rate is None}

    @cache
    def only_with(loser: str, winner: _Cause) -> bool:
        return active[loser] <= active[winner]

    def stops(state: str, first: _Cause, second: _Cause) -> bool:
        return any(
            second in branch.restart
            or second not in (*leaving[branch.target], *diagram.states[branch.target].suspended)
            for transition in leaving[state][first]
            for branch in transition.branches
        )

    for transition in diagram.transitions:
        source, winner = transition.source, transition.after or transition.rate
        for branch in transition.branches:
            following = leaving[branch.target]
            if winner not in following:
                continue
            for loser in (cause for cause in leaving[source] if isinstance(cause, str)):
                if (
                    loser in general
                    and loser != winner
                    and loser in following
                    and loser not in branch.restart
                    and only_with(loser, winner)
                    and stops(branch.target, winner, loser)
                    and stops(branch.target, loser, winner)
                ):
                    yield (
                        f"the transition {source} -> {branch.target} ends one job and starts the "
                        f"next, but '{loser}' runs on and keeps the time that has passed. If the "
                        f"next job gets a '{loser}' of its own, add 'restart: {loser}' to it"
                    )

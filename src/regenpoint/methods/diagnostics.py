"""What a user should know about a model, whichever method solves it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from regenpoint.model.description import Description
from regenpoint.model.diagram import StateDiagram
from regenpoint.process.process import Process, reachable_states
from regenpoint.process.values import Values

_MOST_NAMED = 8
_MOST_POINTS = 250  # of a batch, which share the search for a tie


def diagnostics(
    description: Description,
    process: Process,
    values: Values,
    order_matters: Callable[[], bool] = lambda: True,
) -> tuple[str, ...]:
    """Warnings on likely slips in a diagram, and on ties between fixed times.

    ``order_matters`` is asked only if the two orders of some tie have different outcomes.
    """
    found: list[str] = []
    if isinstance(description.system, StateDiagram):
        diagram = description.system
        found += [*unreachable(process), *_dead_ends(diagram), *_repeats(diagram)]
    if any(len(clocks.running) > 1 for clocks in process.clock_sets):
        ties = _ties(description, process, values)
        found += ties if ties and order_matters() else []
    return tuple(found)


def unreachable(process: Process) -> list[str]:
    # A rate set to 0 cuts states off on purpose, so every transition counts here.
    lost = np.flatnonzero(~reachable_states(process, np.ones(len(process.events), dtype=bool)))
    if not len(lost):
        return []
    names = ", ".join(process.names.name(state) for state in lost[:_MOST_NAMED].tolist())
    first = " or ".join(map(process.names.name, process.initial_states[:_MOST_NAMED]))
    more = f" and {len(lost) - _MOST_NAMED} more" if len(lost) > _MOST_NAMED else ""
    return [
        f"{'states' if len(lost) > 1 else 'state'} {names}{more} cannot be reached from the "
        f"initial state {first}. Check the transitions"
    ]


def _dead_ends(diagram: StateDiagram) -> list[str]:
    """Where other stoppages end, one that does not may lack its arrow."""
    left = {transition.source for transition in diagram.transitions}
    entered = {branch.target for t in diagram.transitions for branch in t.branches}
    stopped = [name for name, state in diagram.states.items() if state.status in ("down", "failed")]
    stuck = [name for name in stopped if name in entered and name not in left]
    if not stuck or left.isdisjoint(stopped):
        return []
    return [
        f"no transition leaves {', '.join(stuck[:_MOST_NAMED])}, so a system that gets there stays "
        "stopped for ever, as the long-run values show. If it is repaired, add the transition"
    ]


def _repeats(diagram: StateDiagram) -> list[str]:
    counts = Counter(diagram.transitions)
    return [
        f"the transition {t.source} -> {', '.join(branch.target for branch in t.branches)} is "
        f"listed {count} times, and its rates add up. If that is a slip, keep one"
        for t, count in counts.most_common(_MOST_NAMED)
        if count > 1
    ]


def _ties(description: Description, process: Process, values: Values) -> list[str]:
    from regenpoint.methods.ties import MOST_STEPS, find_tie, tie_candidates

    points = tie_candidates(process, values)[:_MOST_POINTS]
    for point in points:
        most = max(MOST_STEPS // len(points), 40)
        if tie := find_tie(process, *values.point(point), most, harmless_too=False):
            first, second = process.clocks[tie.first].name, process.clocks[tie.second].name
            where = " at some of the points" if values.size > 1 else ""
            advice = (
                f"For the other order, declare '{second}' first under 'activities'"
                if isinstance(description.system, StateDiagram)
                else "Of two of one kind, that of the group written first comes first"
            )
            return [
                f"'{first}' and '{second}' can end at the same instant in state "
                f"{process.names.name(tie.state)}{where}, and the order may change the results. "
                f"'{first}' is taken to complete first. {advice}. Do not part them by changing a "
                "time that recurs: the two would then drift through every offset"
            ]
    return []

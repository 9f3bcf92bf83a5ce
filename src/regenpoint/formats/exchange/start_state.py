"""One state that stands exactly for an initial distribution, since model checkers take only one.

Let the distribution be p, the exit rate of state i be q_i, and L be the sum of those of the initial
states. By uniformization nothing happens for an exponential time of rate L, and then the chain
steps from state i, drawn by p, or with probability 1 - q_i/L stays in i. The new state is that
first wait. It earns the mean of the initial states' rewards.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from regenpoint.errors import InputError
from regenpoint.model.expressions import evaluate, product, total
from regenpoint.model.measures import STATUSES
from regenpoint.process.process import Event, Process, StateNames


def with_start_state(process: Process, parameters: Mapping[str, float]) -> Process:
    """For a process with no clocks."""
    states = process.initial_states
    statuses = {STATUSES[status] for status in process.status[states]}
    if len(statuses) > 1 and statuses != {"up", "degraded"}:
        raise InputError(
            f"the initial states are {' and '.join(sorted(statuses))}, but an exported chain "
            "starts in one state with one status. Export it once for each initial state, and "
            "weight the results by their probabilities"
        )
    edges = {s: range(process.offsets[s], process.offsets[s + 1]) for s in states}
    events, targets, origins = [], [], []
    for state, share in process.starts:
        for edge in edges[state]:
            event = process.events[process.event[edge]]
            events.append(replace(event, weight=product(share, event.weight)))
            targets.append(process.target[edge])
            origins.append(process.event[edge])
        others = [edge for other in states if other != state for edge in edges[other]]
        if rates := [process.events[process.event[edge]].weight for edge in others]:
            events.append(Event(product(share, total(*rates))))
            targets.append(state)
            origins.append(-1)
    shares = np.array([evaluate(share, parameters) for _, share in process.starts])
    return replace(
        process,
        status=np.append(process.status, process.status[states].min()),
        clock_set=np.append(process.clock_set, process.clock_set[0]),
        offsets=np.append(process.offsets, len(process.target) + len(targets)),
        target=np.append(process.target, np.array(targets, dtype=np.int32)),
        event=np.append(process.event, len(process.events) + np.arange(len(events))),
        events=(*process.events, *events),
        initial=process.size,
        starts=(),
        names=_WithStart(process.names, process.size),
        state_rewards={
            term: np.append(reward, shares @ reward[states])
            for term, reward in process.state_rewards.items()
        },
        event_rewards={
            term: np.append(reward, np.append(reward, 0)[origins])
            for term, reward in process.event_rewards.items()
        },
    )


@dataclass(frozen=True)
class _WithStart(StateNames):
    names: StateNames
    start: int

    def name(self, state: int) -> str:
        return "(start)" if state == self.start else self.names.name(state)

    def label(self, state: int) -> str:
        own = "the initial distribution, until the first event. It has the best of their statuses"
        return own if state == self.start else self.names.label(state)

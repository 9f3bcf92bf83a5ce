"""Compiles a diagram to a process. States and clocks keep the order of the file."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from regenpoint.model.diagram import StateDiagram
from regenpoint.model.expressions import ONE, Term, product
from regenpoint.model.measures import STATUSES
from regenpoint.numerics.arrays import Ints
from regenpoint.process.process import (
    NO_CLOCK,
    Clock,
    ClockSet,
    Event,
    Process,
    StateNames,
    crossing,
)


@dataclass(frozen=True)
class ListedNames(StateNames):
    names: tuple[str, ...]
    labels: tuple[str, ...]

    def name(self, state: int) -> str:
        return self.names[state]

    def label(self, state: int) -> str:
        return self.labels[state]


def compile_diagram(
    diagram: StateDiagram, terms: Iterable[Term], all_general: bool = False
) -> Process:
    """With ``all_general``, exponential activities become clocks too."""
    index = {name: number for number, name in enumerate(diagram.states)}
    status = [STATUSES.index(state.status) for state in diagram.states.values()]
    running: dict[str, set[str]] = {name: set() for name in diagram.states}
    for transition in diagram.transitions:
        if transition.after is not None:
            running[transition.source].add(transition.after)
    used = set().union(*running.values())
    clocks = tuple(
        Clock(name, law)
        for name, law in diagram.activities.items()
        if name in used and (all_general or law.rate is None)
    )
    clock_index = {clock.name: number for number, clock in enumerate(clocks)}

    def clocks_among(activities: Iterable[str]) -> tuple[int, ...]:
        return tuple(sorted(clock_index[name] for name in activities if name in clock_index))

    events: dict[Event, int] = {}
    rows = []
    for transition in diagram.transitions:
        source, after = index[transition.source], transition.after
        rate = transition.rate
        if after is not None and after not in clock_index:
            rate = diagram.activities[after].rate
        for branch in transition.branches:
            target = index[branch.target]
            event = Event(
                product(rate or ONE, branch.probability),
                clock_index.get(after or "", NO_CLOCK),
                frozenset(clocks_among(branch.restart)),
                frozenset((*branch.count, after) if after else branch.count),
                *crossing(status[source], status[target]),
                after,
            )
            rows.append((source, target, events.setdefault(event, len(events))))
    table = np.array(sorted(rows, key=lambda row: row[0]), dtype=np.int32).reshape(-1, 3)

    clock_sets: dict[ClockSet, int] = {}
    clock_set = [
        clock_sets.setdefault(
            ClockSet(clocks_among(running[name]), clocks_among(state.suspended)), len(clock_sets)
        )
        for name, state in diagram.states.items()
    ]
    terms = list(terms)
    starts = tuple((index[name], probability) for name, probability in diagram.initial.items())
    return Process(
        status=np.array(status, dtype=np.uint8),
        clock_set=np.array(clock_set, dtype=np.int32),
        offsets=np.searchsorted(table[:, 0], np.arange(len(index) + 1)),
        target=table[:, 1].copy(),
        event=table[:, 2].copy(),
        events=tuple(events),
        clock_sets=tuple(clock_sets),
        clocks=clocks,
        initial=starts[0][0],
        starts=starts if len(starts) > 1 else (),
        names=ListedNames(tuple(index), tuple(state.label for state in diagram.states.values())),
        state_rewards={
            term: _state_reward(diagram, running, term)
            for term in terms
            if term.kind in ("time", "busy")
        },
        event_rewards={
            term: np.array([not e.counts.isdisjoint(term.names) for e in events], dtype=np.uint8)
            for term in terms
            if term.kind == "count"
        },
    )


def _state_reward(diagram: StateDiagram, running: dict[str, set[str]], term: Term) -> Ints:
    if term.kind == "busy":
        return np.array([len(active.intersection(term.names)) for active in running.values()])
    matching = set().union(*(diagram.states_matching(name)[0] for name in term.names))
    return np.array([name in matching for name in diagram.states], dtype=np.uint8)

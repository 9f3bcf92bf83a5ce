"""Exact expansion of Erlang laws, and mixtures of them, into exponential phases.

A state of the expanded process is a state of the original with a phase for each clock that it runs
or suspends. Every law starts in its phase 0, so the expansion has one initial state, and a clock
that has not begun needs no phase of its own. Rates stay expressions of the parameters.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from regenpoint.model.expressions import (
    ONE,
    Expression,
    product,
    total,
)
from regenpoint.model.laws.family import ErlangBranch
from regenpoint.numerics.arrays import Floats, Ints, Numeric
from regenpoint.process.process import NO_CLOCK, ClockSet, Event, Process, StateNames

MOST_STATES = 500_000
_END = -1


@dataclass(frozen=True)
class _PhaseLaw:
    """Each step has a rate, the phases that it leaves and those that it enters (or ``_END``)."""

    size: int
    steps: tuple[tuple[Expression, Ints, Ints], ...]


_KEPT = _PhaseLaw(1, ())


@dataclass(frozen=True, eq=False)
class Expansion:
    """State s of the original became ``first[s]:first[s + 1]``."""

    process: Process
    first: Ints

    def gathered(self, occupancy: Floats) -> Floats:
        """Shares of the original states, from those of the expanded ones on the last axis."""
        return np.add.reduceat(occupancy, self.first[:-1], axis=-1)


def refusal(
    process: Process,
    parameters: Mapping[str, Numeric],
    most_states: int = MOST_STATES,
    kept: Collection[int] = (),
) -> str | None:
    """Why the process cannot be expanded at every point of a batch, or ``None`` if it can."""
    sizes = []
    for number, clock in enumerate(process.clocks):
        if number in kept:
            sizes.append(1.0)
            continue
        branches = clock.law.erlang_branches(parameters)
        if branches is None:
            return f"the law of '{clock.name}' is not made of exponential phases"
        sizes.append(sum(float(np.max(branch.phases)) for branch in branches) + (len(branches) > 1))
    per_set = [prod(sizes[c] for c in _held(clocks)) for clocks in process.clock_sets]
    if np.bincount(process.clock_set, minlength=len(per_set)) @ per_set > most_states:
        return f"expanding the phases would give more than {most_states:,} states"
    return None


def phase_counts(process: Process, parameters: Mapping[str, Numeric], size: int) -> Floats:
    """``[point, branch]``. Points of a batch with equal rows share one expansion."""
    laws = dict.fromkeys(clock.law for clock in process.clocks)
    counts = [branch.phases for law in laws for branch in law.erlang_branches(parameters) or ()]
    return np.stack([np.broadcast_to(count, size) for count in [1.0, *counts]], axis=1)


def expand(
    process: Process, parameters: Mapping[str, Numeric], kept: Collection[int] = ()
) -> Expansion:
    """The expansion of a process that is not refused. Only the counts of phases are fixed here.

    The ``kept`` clocks stay as they are.
    """
    laws = [
        _KEPT if number in kept else _phase_law(clock.law.erlang_branches(parameters) or [])
        for number, clock in enumerate(process.clocks)
    ]

    def among_kept(clocks: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(clock for clock in clocks if clock in kept)

    sets = tuple(
        ClockSet(among_kept(s.running), among_kept(s.suspended)) for s in process.clock_sets
    )
    shapes = [{c: laws[c].size for c in _held(clocks)} for clocks in process.clock_sets]
    widths = np.array([prod(shape.values()) for shape in shapes])[process.clock_set]
    first = np.concatenate([[0], np.cumsum(widths)])
    events: dict[tuple[Event, int], int] = {}  # equal events may differ in what they count
    blocks = [np.empty((3, 0), dtype=np.int32)]
    for event, origin, sources, targets, leaves, enters in _moves(process, laws, shapes):
        number = events.setdefault((event, origin), len(events))
        ends = (first[sources, None] + leaves).ravel(), (first[targets, None] + enters).ravel()
        blocks.append(np.array([*ends, np.full(len(ends[0]), number)], dtype=np.int32))
    table = np.concatenate(blocks, axis=1)
    source, target, event_index = table[:, np.argsort(table[0], kind="stable")]
    origins = [origin for _, origin in events]
    origin_of = np.repeat(np.arange(process.size), widths)
    expanded = Process(
        status=process.status[origin_of],
        clock_set=process.clock_set[origin_of],
        offsets=np.searchsorted(source, np.arange(first[-1] + 1)),
        target=target.copy(),
        event=event_index.copy(),
        events=tuple(event for event, _ in events),
        clock_sets=sets,
        clocks=process.clocks if kept else (),
        initial=int(first[process.initial]),
        starts=tuple((int(first[state]), share) for state, share in process.starts),
        names=_PhaseNames(process, first, shapes),
        state_rewards={term: reward[origin_of] for term, reward in process.state_rewards.items()},
        event_rewards={
            term: np.append(reward, np.zeros(1, reward.dtype))[origins]
            for term, reward in process.event_rewards.items()
        },
    )
    return Expansion(expanded, first)


def _moves(
    process: Process, laws: list[_PhaseLaw], shapes: list[dict[int, int]]
) -> Iterator[tuple[Event, int, Ints, Ints, Ints, Ints]]:
    """Groups of transitions: the new event, the old one or -1, old states, and offsets in them."""
    grids = [
        dict(zip(shape, np.indices(tuple(shape.values())).reshape(len(shape), -1), strict=True))
        if shape
        else {}
        for shape in shapes
    ]

    def offsets(clock_set: int, phases: Mapping[int, Ints], count: int) -> Ints:
        offset = np.zeros(count, dtype=np.intp)
        for clock, size in shapes[clock_set].items():
            offset = offset * size + phases.get(clock, 0)
        return offset

    for index, clocks in enumerate(process.clock_sets):
        states, grid = np.flatnonzero(process.clock_set == index), grids[index]
        for clock in clocks.running:
            for rate, leaves, enters in laws[clock].steps:
                if enters[0] != _END:
                    rows = np.flatnonzero(np.isin(grid[clock], leaves))
                    moved: dict[int, Ints] = {c: phase[rows] for c, phase in grid.items()}
                    moved[clock] = enters[np.searchsorted(leaves, moved[clock])]
                    yield Event(rate), -1, states, states, rows, offsets(index, moved, len(rows))
    kinds = np.stack(
        [process.clock_set[process.source], process.clock_set[process.target], process.event]
    )
    distinct, kind = np.unique(kinds, axis=1, return_inverse=True)
    order = np.argsort(kind.ravel(), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(kind.ravel()))[:-1]) if len(order) else []
    for (before, after, origin), group in zip(distinct.T.tolist(), groups, strict=True):
        event, grid = process.events[origin], grids[before]
        ways: list[tuple[Expression, Ints]] = [(ONE, np.arange(prod(shapes[before].values())))]
        by_phase = event.clock != NO_CLOCK and laws[event.clock] is not _KEPT
        restarts = frozenset(clock for clock in event.restarts if laws[clock] is _KEPT)
        if by_phase:
            ways = [
                (rate, np.flatnonzero(np.isin(grid[event.clock], leaves)))
                for rate, leaves, enters in laws[event.clock].steps
                if enters[0] == _END
            ]
        for rate, ending in ways:
            kept = {c: grid[c][ending] for c in grid.keys() - {event.clock} - event.restarts}
            plain = replace(
                event,
                weight=product(rate, event.weight),
                clock=NO_CLOCK if by_phase else event.clock,
                restarts=restarts,
            )
            ends = process.source[group], process.target[group]
            yield plain, origin, *ends, ending, offsets(after, kept, len(ending))


def _held(clocks: ClockSet) -> list[int]:
    return sorted({*clocks.running, *clocks.suspended})


def _phase_law(branches: list[ErlangBranch]) -> _PhaseLaw:
    """The phases of a mixture of Erlang laws, all starting from phase 0.

    With several branches, phase 0 has the sum L of their rates. An exponential time of rate r is
    one of rate L followed, with probability 1 - r/L, by one of rate r. So phase 0 leads to a
    branch's second phase at w r, and to its first at w (L - r), which is a sum of other rates.
    """
    steps = []
    size = int(len(branches) > 1)
    for index, branch in enumerate(branches):
        phases = size + np.arange(int(np.max(branch.phases)))
        following = np.append(phases[1:], _END)
        if len(phases) > 1:
            steps.append((branch.rate, phases[:-1], following[:-1]))
        steps.append((branch.rate, phases[-1:], following[-1:]))
        if others := [other.rate for other in branches[:index] + branches[index + 1 :]]:
            start = np.zeros(1, dtype=np.intp)
            steps.append((product(branch.weight, branch.rate), start, following[:1]))
            steps.append((product(branch.weight, total(*others)), start, phases[:1]))
        size += len(phases)
    return _PhaseLaw(size, tuple(steps))


@dataclass(frozen=True, eq=False)
class _PhaseNames(StateNames):
    original: Process
    first: Ints
    shapes: list[dict[int, int]]

    def name(self, state: int) -> str:
        origin, phases = self._parts(state)
        return self.original.names.name(origin) + "".join(f".{phase}" for phase in phases.values())

    def label(self, state: int) -> str:
        origin, phases = self._parts(state)
        parts = [f"{self.original.clocks[c].name} in phase {phase}" for c, phase in phases.items()]
        return "; ".join(filter(None, [self.original.names.label(origin), *parts]))

    def _parts(self, state: int) -> tuple[int, dict[int, int]]:
        origin = int(np.searchsorted(self.first, state, side="right")) - 1
        shape = self.shapes[self.original.clock_set[origin]]
        phases = np.unravel_index(state - self.first[origin], tuple(shape.values()))
        return origin, {c: int(phase) + 1 for c, phase in zip(shape, phases, strict=True)}

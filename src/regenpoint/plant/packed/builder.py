"""Lists the states of a packed plant and their transitions, a cache-sized chunk at a time.

States are numbered in the order of their keys, so the plant with nothing failed is state 0. Time
and memory are in proportion to the transitions.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import comb, prod

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.model.expressions import Term
from regenpoint.model.measures import STATUSES
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Ints
from regenpoint.numerics.graph import reachable
from regenpoint.plant.packed.names import CHUNK, PackedNames
from regenpoint.plant.packed.packing import Packing, View, packing_of
from regenpoint.plant.packed.stations import QueueTooLong
from regenpoint.plant.packed.tables import EventTables
from regenpoint.process.process import FAILED, UP, Process

FEWEST_STATES = 1000
MOST_STATES = 5_000_000
MOST_STATES_WITH_CLOCKS = 1_200_000
_MOST_STATES_TIMES_MODES = 250_000_000
_DEEP = 200  # rounds of the search


def packed_process(
    plant: Plant, terms: Iterable[Term], fewest: int = FEWEST_STATES, most: int | None = None
) -> Process | None:
    """The process of a plant, or ``None`` if it cannot be packed or has fewer states than this."""
    packing = packing_of(plant)
    if packing is None or packing.radix < fewest:
        return None
    tables = EventTables(packing)
    most = most or (MOST_STATES_WITH_CLOCKS if tables.clocks else MOST_STATES)
    try:
        keys = _keys(packing, min(most, _MOST_STATES_TIMES_MODES // len(plant.modes)))
    except QueueTooLong:
        return None
    return _process(packing, tables, keys, list(terms)) if len(keys) >= fewest else None


def _views(packing: Packing, keys: Ints) -> Iterator[tuple[slice, View]]:
    for first in range(0, len(keys), CHUNK):
        yield slice(first, first + CHUNK), View(packing, keys[first : first + CHUNK])


def _keys(packing: Packing, most: int) -> Ints:
    """The keys of the states that can be reached, ascending, by a breadth-first search."""
    too_many = LimitError(
        f"the plant has over {most:,} states, the limit for its kind, which is too large to list. "
        "'solve' with no --method, 'transient' and 'simulate' answer it by simulation. To make it "
        "smaller, count alike units in one group"
    )
    if _fewest_possible(packing.plant) > most:
        raise too_many
    if packing.fills_every_key:
        return np.arange(packing.radix, dtype=packing.key_type)
    seen: Ints = np.zeros(1, dtype=packing.key_type)
    front, depth = seen, 0
    while len(front):
        depth += 1
        if depth > _DEEP and packing.only_counts and packing.radix <= most:
            return _keys_by_graph(packing)
        found, count = [], len(seen)
        for span, view in _views(packing, front):
            near = _distinct([front[span][move.states] + move.change for move in view.moves()])
            found.append(near[seen.take(np.searchsorted(seen, near), mode="clip") != near])
            count += len(found[-1])
            if count > 2 * most:
                found = [_distinct(found)]
                count = len(seen) + len(found[0])
                if count > most:
                    raise too_many
        front = _distinct(found)
        seen = np.sort(np.concatenate([seen, front]), kind="stable")
        if len(seen) > most:
            raise too_many
    return seen


def _keys_by_graph(packing: Packing) -> Ints:
    """The same from the moves of every number, key or not, for a search of very many rounds."""
    numbers = np.arange(packing.radix, dtype=packing.key_type)
    edges = [
        (numbers[span][move.states], numbers[span][move.states] + move.change)
        for span, view in _views(packing, numbers)
        for move in view.moves()
    ]
    source, target = map(np.concatenate, zip(*edges, strict=True))
    kept = target < packing.radix
    keys: Ints = numbers[reachable(packing.radix, source[kept], target[kept], [0])]
    return keys


def _distinct(parts: list[Ints]) -> Ints:
    keys = np.sort(np.concatenate(parts))
    distinct: Ints = keys[np.diff(keys, prepend=-1) != 0]
    return distinct


def _fewest_possible(plant: Plant) -> int:
    if not plant.fail_while_stopped:
        return 1
    mains = (group for group in plant.groups if group.backs_up is None)
    return prod(comb(group.units + len(group.modes), group.units) for group in mains)


def _process(packing: Packing, tables: EventTables, keys: Ints, terms: list[Term]) -> Process:
    size, dense = len(keys), len(keys) == packing.radix
    works, clock_set = np.empty(size, dtype=bool), np.zeros(size, dtype=np.int32)
    busy = {term: np.zeros(size, dtype=packing.count_type) for term in terms if term.kind == "busy"}
    for span, view in _views(packing, keys):
        works[span] = view.works
        if tables.clocks:
            clock_set[span] = tables.clock_sets_of(view)
        for term, reward in busy.items():
            for mode in tables.busy_modes(term):
                reward[span] += view.active[mode]
    offsets = np.zeros(size + 1, dtype=np.int32)
    targets, events = [], []
    for span, view in _views(packing, keys):
        moves = [move for move in view.moves() if len(move.states)]
        own_keys, own_works = keys[span], works[span].view(np.uint8) * np.uint8(2)
        degree = np.bincount(
            np.concatenate([[0], *(move.states for move in moves)]), minlength=len(own_keys)
        )
        degree[0] -= 1
        ends = np.cumsum(degree)
        offsets[1:][span] = offsets[span.start] + ends
        cursor = ends - degree
        target, event = np.empty((2, ends[-1]), dtype=np.int32)
        for move in moves:
            reached = own_keys[move.states] + move.change
            if not dense:
                reached = np.searchsorted(keys, reached)
            slots = cursor[move.states]
            cursor[move.states] = slots + 1
            target[slots] = reached
            event[slots] = tables.events_of(move, own_works[move.states] + works.take(reached))
        targets.append(target.copy())
        events.append(event.astype(np.min_scalar_type(len(tables.events))))
    status = np.where(works, np.uint8(UP), np.uint8(FAILED))
    return Process(
        status=status,
        clock_set=clock_set,
        offsets=offsets,
        target=np.concatenate(targets),
        event=np.concatenate(events),
        events=tuple(tables.events),
        clock_sets=tuple(tables.clock_sets),
        clocks=tuple(tables.clocks.values()),
        initial=0,
        names=PackedNames(packing, keys),
        state_rewards=busy | {t: _in_status(t, status) for t in terms if t.kind == "time"},
        event_rewards={
            term: np.array([not e.counts.isdisjoint(term.names) for e in tables.events], np.uint8)
            for term in terms
            if term.kind == "count"
        },
    )


def _in_status(term: Term, status: Ints) -> Ints:
    named = {name.lower() for name in term.names}
    return np.array([name in named for name in STATUSES], dtype=np.uint8)[status]

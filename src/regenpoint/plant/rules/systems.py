"""Nodes that matter beyond their truth: systems, reserves, and the parts that a module shows.

They are looked at only once the plant has settled, so a stop of no length is no stop.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from regenpoint.model.plant.gates import Gate
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.clocks import add_level, add_tally, reset_clock, run_clock
from regenpoint.plant.rules.records import DELIVERS, FULL, NONE, RESERVE_END, TRUE, UNLISTED, World
from regenpoint.plant.rules.structure import unsettle
from regenpoint.plant.rules.tables import FIRST_LEVEL, Tables

SPENT = 1  # the phase of a reserve


def add_systems(t: Tables, numbers: Mapping[Gate | int, int]) -> None:
    plant, w = t.plant, t.world
    for name, gate in plant.systems.items():
        false, fails = plant.system_terms[name]
        reports = t.levels(false.kind, false.names) | {"tally": t.tally(fails.names)}
        vars(w.nodes[numbers[gate]]).update(reports, is_reported=1)
    for gate in plant.gates:
        if gate.ride_through:
            name = f"{gate.name}.ride_through" if gate.name else "ride_through"
            reserve = t.activity(RESERVE_END, name, gate.ride_through, numbers[gate])
            vars(w.activities[reserve]).update(t.span("levels", [t.head.riding]))
            node = w.nodes[numbers[gate]]
            node.reserve, node.is_reported = t.add("clocks", activity=reserve), 1
    _add_patterns(t, numbers)


def _add_patterns(t: Tables, numbers: Mapping[Gate | int, int]) -> None:
    """A pattern has a character for the truth of each watched part, and here a digit."""

    def code(pattern: str) -> int:
        return sum((TRUE + ord("0") - ord(truth)) << 5 * n for n, truth in enumerate(pattern))

    for term in t.terms:
        if term.kind == "pattern":
            level = t.column_of(term) - FIRST_LEVEL
            t.add("patterns", after=code(term.names[0]), level=level)
            add_level(t.world, level, int(code(term.names[0]) == 0))
        elif term.kind == "passage":
            before, after = map(code, term.names)
            t.add("patterns", before=before, after=after, tally=t.tally([str(term)]))
    t.head.patterns = len(t.world.patterns)
    for place, part in enumerate(t.plant.watched if t.head.patterns else ()):
        node = t.world.nodes[numbers[part]]
        node.digit, node.is_reported = node.digit + (1 << 5 * place), 1


@helper
def with_reserve(w: World, number: int, truth: int) -> Any:
    """The truth that others see of a node whose own condition is this."""
    head, node = w.head[0], w.nodes[number]
    node.own_truth = truth
    if node.next_reported == UNLISTED:
        node.next_reported, head.reported = head.reported, number
    if truth & DELIVERS or node.reserve == NONE or w.clocks[node.reserve].phase == SPENT:
        return truth
    return TRUE - FULL


@helper
def spend_reserve(w: World, number: int) -> None:
    w.clocks[w.nodes[number].reserve].phase = SPENT
    unsettle(w, number)


@subroutine
def report(w: World) -> None:
    head = w.head[0]
    before = head.pattern
    while head.reported != NONE:
        node = w.nodes[head.reported]
        head.reported, node.next_reported = node.next_reported, UNLISTED
        if node.reserve != NONE:
            reserve, holds = w.clocks[node.reserve], node.own_truth & DELIVERS != 0
            if holds:
                reserve.phase = 0
                reset_clock(w, node.reserve)
            run_clock(w, node.reserve, not holds and reserve.phase != SPENT, 1)
        falls = (node.settled_truth & DELIVERS != 0) - (node.truth & DELIVERS != 0)
        for place in range(node.levels_from, node.levels_to):
            add_level(w, w.lists[place], falls)
        if falls > 0 and node.tally != NONE:
            add_tally(w, node.tally, 1)
        head.pattern += (node.settled_truth - node.truth) * node.digit
        node.settled_truth = node.truth
    for number in range(head.patterns if head.pattern != before else 0):
        row = w.patterns[number]
        if row.level != NONE:
            add_level(w, row.level, (row.after == head.pattern) - (row.after == before))
        elif row.before == before and row.after == head.pattern:
            add_tally(w, row.tally, 1)

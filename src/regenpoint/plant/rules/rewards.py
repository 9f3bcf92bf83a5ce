"""What a settled plant earns over time: its status, levels, capacity and causes of downtime."""

from __future__ import annotations

from typing import Any

from regenpoint.model.plant.gates import SINK, SOURCE
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.output import earn_output, running_capacity
from regenpoint.plant.rules.records import (
    DELIVERS,
    ENOUGH,
    FULL,
    NONE,
    OUT,
    UNLISTED,
    World,
)
from regenpoint.plant.rules.stocks import is_empty
from regenpoint.plant.rules.structure import GROUP, NETWORK, in_turnaround, is_resting
from regenpoint.plant.rules.tables import CAPACITY_COLUMN, FIRST_LEVEL
from regenpoint.process.process import DEGRADED, UP


@helper
def earn(w: World, time: float, rewards: Any) -> None:
    """Add what this much time earns to the columns of ``rewards``."""
    head = w.head[0]
    rewards[head.status] += time
    number, head.levels = head.levels, NONE
    while number != NONE:  # and keep in the list only the levels above 0
        level = w.levels[number]
        following, level.next_levels = level.next_levels, UNLISTED
        if level.value:
            rewards[FIRST_LEVEL + number] += time * level.value
            level.next_levels, head.levels = head.levels, number
        number = following
    for number in range(head.unions):
        union = w.unions[number]
        holds = union.statuses >> head.status & 1
        for place in range(union.stocks_from, union.stocks_to):
            holds |= is_empty(w, w.lists[place])
        rewards[union.column] += time * holds
    if head.delivers != NONE:
        earn_output(w, time, rewards, head.status <= DEGRADED)
    if in_turnaround(w):
        rewards[head.turnaround_cause] += time
    elif head.restart != NONE and w.clocks[head.restart].running:
        rewards[head.restart_cause] += time
    elif head.status > DEGRADED:
        _blame(w, time, rewards)
    elif head.has_capacity:
        rewards[CAPACITY_COLUMN] += time if head.status == UP else time * _capacity(w)


@subroutine
def _capacity(w: World) -> Any:
    w.head[0].scanned += w.head[0].nodes
    for number in range(w.head[0].top + 1):
        node = w.nodes[number]
        if node.truth & FULL or not node.truth & DELIVERS:
            node.capacity = 1.0 if node.truth & FULL else 0.0
        elif node.reserve != NONE and w.clocks[node.reserve].running:
            node.capacity = 1.0
        elif node.kind != GROUP:
            node.capacity = (
                _widest_path(w, node) if node.kind == NETWORK else _gate_capacity(w, node)
            )
        elif is_resting(w, w.groups[node.group]):
            node.capacity = w.nodes[w.groups[node.group].main].capacity
        else:
            node.capacity = running_capacity(w, w.groups[node.group]) / w.groups[node.group].running
    return w.nodes[w.head[0].top].capacity


@helper
def _widest_path(w: World, node: Any) -> Any:
    for vertex in range(node.vertices):
        w.work[vertex].value = 1.0 if vertex == SOURCE else 0.0
    widened = True
    while widened:
        widened = False
        for link in range(node.inputs_to - node.inputs_from):
            start = w.work[w.lists[node.links_from + 2 * link]]
            end = w.work[w.lists[node.links_from + 2 * link + 1]]
            width = min(start.value, w.nodes[w.lists[node.inputs_from + link]].capacity)
            if width > end.value:
                end.value, widened = width, True
    return w.work[SINK].value


@helper
def _gate_capacity(w: World, node: Any) -> float:
    """The k-th largest among its inputs, going down through their distinct values."""
    level, wanted = 2.0, node.inputs_to - node.inputs_from - node.spare
    while wanted > 0:
        above, level, count = level, -1.0, 0
        for place in range(node.inputs_from, node.inputs_to):
            value = w.nodes[w.lists[place]].capacity
            if level <= value < above:
                level, count = value, count + 1 if value == level else 1
        wanted -= count
    return level


@helper
def _passes_blame(w: World, node: Any) -> Any:
    """A gate does, and so does an idle backup that is false only as what it backs up is."""
    return node.group == NONE or (node.truth & ENOUGH != 0 and is_resting(w, w.groups[node.group]))


@subroutine
def _blame(w: World, time: float, rewards: Any) -> None:
    """Share some downtime equally among the groups that make the plant's condition false."""
    head = w.head[0]
    culprits, number = 0, head.false
    while number != NONE:
        node = w.nodes[number]
        node.blamed = int(number == head.top)
        for place in range(node.uses_from, node.uses_to):
            user = w.nodes[w.lists[place]]
            node.blamed |= user.blamed and _passes_blame(w, user)
        culprits += node.blamed and not _passes_blame(w, node)
        number = node.next_false
    number = head.false
    while number != NONE:
        node = w.nodes[number]
        if node.blamed and not _passes_blame(w, node):
            _blame_modes(w, w.groups[node.group], time / culprits, rewards)
        node.blamed, number = 0, node.next_false


@helper
def _blame_modes(w: World, group: Any, time: float, rewards: Any) -> None:
    if w.nodes[group.node].truth & ENOUGH:
        rewards[group.start_cause] += time
        return
    out = group.size - group.running - group.starting - group.idle
    w.head[0].scanned += group.units_to - group.units_from
    for number in range(group.units_from, group.units_to):
        unit = w.units[number]
        if unit.role == OUT:
            mode = w.modes[unit.fault]
            cause = group.test_cause if unit.test != NONE and mode.keeps_working else mode.cause
            rewards[cause] += time * unit.count / out

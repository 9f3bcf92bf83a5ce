"""Whether each group and gate is true, and so the status of the plant."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from regenpoint.model.plant.gates import Gate, inputs_of, postorder
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.compiled import helper
from regenpoint.plant.rules.records import (
    DELIVERS,
    ENOUGH,
    FULL,
    NONE,
    TRUE,
    UNFAILED,
    UNLISTED,
    UNPAUSED,
    World,
)
from regenpoint.plant.rules.tables import Tables
from regenpoint.process.process import DEGRADED, DOWN, FAILED, UP


def node_numbers(plant: Plant) -> dict[Gate | int, int]:
    """Each group and gate after all that it depends on, and the groups in ``call_order``."""
    order = postorder([*plant.call_order, *plant.gates], lambda part: _watched(plant, part))
    return {part: number for number, part in enumerate(order)}


def _watched(plant: Plant, part: Gate | int) -> tuple[Gate | int, ...]:
    main = None if isinstance(part, Gate) else plant.groups[part].backs_up
    return inputs_of(part) if main is None else (main,)


def add_nodes(t: Tables) -> None:
    """In a new plant every node is true."""
    plant, numbers = t.plant, node_numbers(t.plant)
    uses = defaultdict(list)
    for part, number in numbers.items():
        for watched in _watched(plant, part):
            uses[watched].append(number)
    for part, number in numbers.items():
        inputs = [numbers[watched] for watched in _watched(plant, part)]
        t.add("nodes", truth=TRUE, **t.span("inputs", inputs), **t.span("uses", uses[part]))
        node = t.world.nodes[number]
        if isinstance(part, Gate):
            node.spare = len(inputs) - part.least
        else:
            group = t.world.groups[part]
            node.group, group.node, group.main = part, number, inputs[0] if inputs else NONE
    t.head.groups, t.head.nodes, t.head.top = (
        len(plant.groups),
        len(numbers),
        numbers[plant.works_when],
    )
    t.head.always_live = int(plant.fail_while_stopped)


@helper
def unsettle(w: World, number: int) -> None:
    """List a node to be looked at again. The list is sorted, so that inputs come first."""
    head, node = w.head[0], w.nodes[number]
    if node.next_unsettled != UNLISTED:
        return
    if head.unsettled == NONE or number < head.unsettled:
        node.next_unsettled, head.unsettled = head.unsettled, number
        return
    earlier = w.nodes[head.unsettled]
    while NONE < earlier.next_unsettled < number:
        earlier = w.nodes[earlier.next_unsettled]
    node.next_unsettled, earlier.next_unsettled = earlier.next_unsettled, number


@helper
def is_resting(w: World, group: Any) -> Any:
    return group.main != NONE and w.nodes[group.main].truth & ENOUGH != 0


@helper
def group_truth(w: World, group: Any) -> Any:
    working = group.running + group.starting + group.idle
    truth = (
        ENOUGH * (working >= group.need)
        + UNFAILED * (working + group.paused >= group.need)
        + UNPAUSED * (group.size - group.paused >= group.need)
    )
    if working < group.need or group.starting:
        return truth
    if is_resting(w, group):  # an idle backup is only as good as what it backs up
        return truth | (w.nodes[group.main].truth & (DELIVERS | FULL))
    return truth | (DELIVERS if group.limping else DELIVERS | FULL)


@helper
def gate_truth(node: Any) -> Any:
    return (
        ENOUGH * (node.short <= node.spare)
        + UNFAILED * (node.failed <= node.spare)
        + UNPAUSED * (node.paused <= node.spare)
        + DELIVERS * (node.undelivered <= node.spare)
        + FULL * (node.reduced <= node.spare)
    )


@helper
def set_truth(w: World, number: int, truth: int) -> None:
    node = w.nodes[number]
    old, node.truth = node.truth, truth
    if truth == old:
        return
    for place in range(node.uses_from, node.uses_to):
        user = w.nodes[w.lists[place]]
        user.short += (old & ENOUGH != 0) - (truth & ENOUGH != 0)
        user.failed += (old & UNFAILED != 0) - (truth & UNFAILED != 0)
        user.paused += (old & UNPAUSED != 0) - (truth & UNPAUSED != 0)
        user.undelivered += (old & DELIVERS != 0) - (truth & DELIVERS != 0)
        user.reduced += (old & FULL != 0) - (truth & FULL != 0)
        unsettle(w, w.lists[place])
    if (old ^ truth) & DELIVERS:
        _list_if_false(w, number)


@helper
def _list_if_false(w: World, number: int) -> None:
    """The false nodes are listed from the top down, which is how blame passes."""
    head, node = w.head[0], w.nodes[number]
    above, following = NONE, head.false
    while following > number:
        above, following = following, w.nodes[following].next_false
    if following == number:
        following = node.next_false
    else:
        node.next_false, following = following, number
    if above == NONE:
        head.false = following
    else:
        w.nodes[above].next_false = following


@helper
def status_of(truth: int) -> int:
    """A stop is on purpose if only a switch-over is awaited, or planned stops alone cause it."""
    if truth & DELIVERS:
        return UP if truth & FULL else DEGRADED
    return DOWN if truth & ENOUGH or truth & (UNFAILED | UNPAUSED) == UNFAILED else FAILED

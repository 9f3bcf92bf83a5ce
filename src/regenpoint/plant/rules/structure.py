"""Whether each group and gate is true, and so the status of the plant."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from regenpoint.model.plant.gates import SINK, SOURCE, Gate, postorder
from regenpoint.model.plant.parts import watched
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.compiled import helper, subroutine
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

GROUP, COUNTING, NETWORK, FORMULA = range(4)  # kinds of node


def node_numbers(plant: Plant) -> dict[Gate | int, int]:
    """Each group and gate after all that it depends on, and the groups in ``call_order``."""
    order = postorder([*plant.call_order, *plant.gates], lambda part: watched(part, plant.groups))
    return {part: number for number, part in enumerate(order)}


def add_nodes(t: Tables) -> dict[Gate | int, int]:
    """In a new plant every node is true. Returns their numbers."""
    plant, numbers = t.plant, node_numbers(t.plant)
    uses = defaultdict(list)
    for part, number in numbers.items():
        for below in watched(part, plant.groups):
            uses[below].append(number)
    for part, number in numbers.items():
        inputs = [numbers[below] for below in watched(part, plant.groups)]
        spans = t.span("inputs", inputs) | t.span("uses", uses[part])
        node = t.world.nodes[t.add("nodes", truth=TRUE, settled_truth=TRUE, **spans)]
        if not isinstance(part, Gate):
            group = t.world.groups[part]
            node.group, group.node, group.main = part, number, inputs[0] if inputs else NONE
        elif part.links:
            ends = [vertex for link in part.links for vertex in link]
            vars(node).update(t.span("links", ends), kind=NETWORK, vertices=max(SINK, *ends) + 1)
            t.need_work(node.vertices)
        else:
            node.kind, node.spare = COUNTING, len(inputs) - part.least
    t.head.nodes, t.head.top = len(numbers), numbers[plant.works_when]
    t.head.always_live = int(plant.fail_while_stopped)
    return numbers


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
def in_turnaround(w: World) -> Any:
    return w.head[0].turnaround != NONE and w.clocks[w.head[0].turnaround].running == 1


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


@subroutine
def network_truth(w: World, node: Any) -> Any:
    """Pass each bit from the source along the links that have it, until no vertex gains one."""
    for vertex in range(node.vertices):
        w.work[vertex].truth = TRUE * (vertex == SOURCE)
    gained = TRUE
    while gained and w.work[SINK].truth != TRUE:
        gained = 0
        w.head[0].scanned += node.inputs_to - node.inputs_from
        for link in range(node.inputs_to - node.inputs_from):
            start = w.work[w.lists[node.links_from + 2 * link]]
            end = w.work[w.lists[node.links_from + 2 * link + 1]]
            bits = start.truth & w.nodes[w.lists[node.inputs_from + link]].truth & ~end.truth
            end.truth |= bits
            gained |= bits
    return w.work[SINK].truth


@helper
def set_truth(w: World, number: int, truth: int) -> None:
    node = w.nodes[number]
    old, node.truth = node.truth, truth
    if truth == old and not (node.group != NONE and w.groups[node.group].has_output):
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

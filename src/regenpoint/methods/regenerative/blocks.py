"""Splits an unfolding into blocks: the nodes of a clock stack that one period can reach."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from regenpoint.numerics.arrays import Bools, Ints
from regenpoint.numerics.graph import weak_components
from regenpoint.numerics.subordinated.dense import long_cycles
from regenpoint.process.unfolding import ENTRY, RUNNING, Unfolding

MOST_DENSE_NODES = 256
_MOST_BLOCKS_IN_STACK = 3000


@dataclass(frozen=True, eq=False)
class Edges:
    """Edges of one block, with their ends as positions in its ``nodes`` and its ``columns``."""

    row: Ints
    column: Ints
    event: Ints


@dataclass(frozen=True, eq=False)
class Block:
    """``nodes`` has the running nodes first, and then those in which the clock is suspended."""

    clock: int
    nodes: Ints
    running: int  # how many of the nodes
    exits: Ints  # the nodes of outer stacks that a period can end in
    entries: Ints  # the nodes of the parent stack that start a period here
    starts: Ints  # by entry, a position in ``nodes``
    moves: Edges  # at a rate
    completions: Edges
    children: list[tuple[Block, Ints, Ints]]  # each with the positions of its entries and exits
    cycles: list[Ints] = field(default_factory=list)

    @property
    def is_large(self) -> bool:
        return len(self.nodes) > MOST_DENSE_NODES


def find_blocks(unfolding: Unfolding, by_clock: Bools) -> list[Block]:
    """Every block, each after its children. ``by_clock`` says which events a clock fires."""
    stack_depth = np.zeros(len(unfolding.stack_parent), dtype=np.intp)
    for stack, parent in enumerate(unfolding.stack_parent[1:].tolist(), 1):
        stack_depth[stack] = stack_depth[parent] + 1
    depth = stack_depth[unfolding.stack]
    source, target = unfolding.links()
    entries = np.flatnonzero(unfolding.role == ENTRY)
    position = np.zeros(unfolding.size, dtype=np.intp)
    blocks: list[Block] = []
    deeper: list[Block] = []
    for level in range(int(depth.max()), 0, -1):
        inside = (depth[source] >= level) & (depth[target] >= level)
        labels = weak_components(unfolding.size, source[inside], target[inside])
        here = np.flatnonzero(depth == level)
        joins = _join_crowded_stacks(unfolding.stack[here], here, labels)
        source, target = np.append(source, joins[0]), np.append(target, joins[1])
        children: dict[int, list[Block]] = {}
        for child in deeper:
            children.setdefault(int(labels[child.entries[0]]), []).append(child)
        own_entries = entries[depth[entries] == level - 1]
        entry_groups = _grouped(own_entries, labels[unfolding.inner[own_entries]])
        own_edges = np.flatnonzero(depth[unfolding.source] == level)
        edge_groups = _grouped(own_edges, labels[unfolding.source[own_edges]])
        deeper = [
            _block(
                unfolding,
                by_clock,
                nodes,
                edge_groups[label],
                entry_groups[label],
                children.get(label, []),
                position,
            )
            for label, nodes in _grouped(here, labels[here]).items()
        ]
        blocks += deeper
    return blocks


def _join_crowded_stacks(stacks: Ints, nodes: Ints, labels: Ints) -> tuple[Ints, Ints]:
    """Give a stack with very many parts one label, and return edges that join those parts."""
    firsts = np.unique(labels[nodes], return_index=True)[1]
    crowded = np.flatnonzero(np.bincount(stacks[firsts]) > _MOST_BLOCKS_IN_STACK)
    leaders = nodes.copy()
    for stack in crowded.tolist():
        members = stacks == stack
        leaders[members] = nodes[members][0]
    labels[nodes] = labels[leaders]
    return leaders[leaders != nodes], nodes[leaders != nodes]


def _grouped(items: Ints, labels: Ints) -> dict[int, Ints]:
    order = np.argsort(labels, kind="stable")
    distinct, firsts = np.unique(labels[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(items[order], firsts[1:]), strict=True))


def _block(
    unfolding: Unfolding,
    by_clock: Bools,
    members: Ints,
    edges: Ints,
    entries: Ints,
    children: list[Block],
    position: Ints,
) -> Block:
    """``position`` is scratch space with an entry for each node."""
    runs = unfolding.role[members] == RUNNING
    nodes = np.concatenate([members[runs], members[~runs]])
    stack = unfolding.stack[nodes[0]]
    reached = np.concatenate([unfolding.target[edges], *(child.exits for child in children)])
    exits = np.unique(reached[unfolding.stack[reached] != stack])
    position[nodes] = np.arange(len(nodes))
    position[exits] = len(nodes) + np.arange(len(exits))
    row, column = position[unfolding.source[edges]], position[unfolding.target[edges]]
    event = unfolding.event[edges]
    completes = by_clock[event]
    moves = ~completes & (row != column)
    block = Block(
        clock=int(unfolding.stack_clock[stack]),
        nodes=nodes,
        running=int(runs.sum()),
        exits=exits,
        entries=entries,
        starts=position[unfolding.inner[entries]],
        moves=Edges(row[moves], column[moves], event[moves]),
        completions=Edges(row[completes], column[completes] - len(nodes), event[completes]),
        children=[(child, position[child.entries], position[child.exits]) for child in children],
    )
    if block.running > 2 and not block.is_large:
        block.cycles.extend(_running_cycles(block))
    return block


def _running_cycles(block: Block) -> list[Ints]:
    rows, columns = [block.moves.row], [block.moves.column]
    for _, entries, exits in block.children:
        rows.append(np.repeat(entries, len(exits)))
        columns.append(np.tile(exits, len(entries)))
    cycles = long_cycles(
        len(block.nodes) + len(block.exits), np.concatenate(rows), np.concatenate(columns)
    )
    running = (cycle[cycle < block.running] for cycle in cycles)
    return [cycle for cycle in running if len(cycle) > 2]

"""Visits to the unknowns of an embedded chain, by elimination of whole nodes.

As in ``numerics.elimination``, a pivot is the sum of what leaves and never 1 minus what stays, so a
failure that comes once in 1e20 races keeps its digits. Entries may be slightly negative, being
weights of interpolation. The cheapest node goes first. The cost is O(m^3) for each path of two
blocks through a node of m unknowns.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from regenpoint.methods.concurrent.embedding import Node
from regenpoint.methods.concurrent.regions import SINK
from regenpoint.methods.concurrent.work import WorkBudget
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.graph import closed_classes

if TYPE_CHECKING:
    from regenpoint.methods.concurrent.discount import Discount

Rows: TypeAlias = dict[int, dict[int, Floats]]
_START = -2


class BlockChain:
    """The part of a chain that can be reached. ``classes`` are as in ``closed_classes``."""

    def __init__(self, nodes: Sequence[Node], budget: WorkBudget) -> None:
        self._nodes, self._budget = nodes, budget
        self.used = used = _reached(nodes, budget)
        self._rows: Rows = {}
        picks = {number: _picker(mask) for number, mask in used.items()}
        for number, node in enumerate(nodes):
            if used[number].any():
                parts = {j: b[..., picks[number], :][..., picks[j]] for j, b in node.blocks.items()}
                self._rows[number] = {j: block for j, block in parts.items() if block.any()}
        edges = [(i, j) for i, row in self._rows.items() for j in row]
        source, target = np.array(edges, dtype=np.intp).reshape(-1, 2).T % (len(nodes) + 1)
        self.classes: Ints = closed_classes(len(nodes) + 1, source, target)
        self.members: dict[int, list[int]] = {}
        for number in self._rows:
            self.members.setdefault(int(self.classes[number]), []).append(number)
        self._transient = self.members.pop(-1, [])

    def time_to_sink(self) -> float:
        if self.members:
            return np.inf
        return self._duration(self._padded(self._visits(self._transient, 0)))

    def long_run(self) -> dict[int, Floats]:
        """Visits per unit time. Each closed class is weighed by the chance of reaching it."""
        chances = dict.fromkeys(self.members, float(len(self.members) == 1))
        if len(chances) > 1:
            for number, share in self._visits(self._transient, 0).items():
                for j, block in self._rows[number].items():
                    if self.classes[j] >= 0:
                        chances[int(self.classes[j])] += float((share @ block).sum())
        rates: dict[int, Floats] = {}
        for label, members in self.members.items():
            home = min(members, key=lambda number: self.used[number].sum())
            visits = self._padded(self._visits(members, home, cycle=True))
            scale = np.divide(chances[label], self._duration(visits))
            rates |= {number: share * scale for number, share in visits.items()}
        return rates

    def discounted(self, discount: Discount) -> tuple[dict[int, Floats], Floats]:
        """For a chain of Laplace transforms: those of the visits, and of the flow to the sink."""
        lost = {n: discount.lost(self._nodes[n])[:, self.used[n]] for n in self._rows}
        visits = self._visits(list(self._rows), 0, lost=lost)
        flows = [
            (visits[n] * r[SINK][..., 0]).sum(axis=1) for n, r in self._rows.items() if SINK in r
        ]
        return self._padded(visits), sum(flows, np.zeros(len(discount.s)))

    def one_period(self, members: list[int], first: list[int]) -> dict[int, Floats]:
        """The visits from each unknown of the ``first`` nodes, until the period is over."""
        ends = np.cumsum([self.used[number].sum() for number in first])
        starts = dict(zip(first, np.hsplit(np.eye(ends[-1]), ends[:-1]), strict=True))
        rows: Rows = {_START: starts}
        inside = set(members).difference(first)
        for number in members:
            row = self._rows[number]
            rows[number] = {j: block for j, block in row.items() if j in inside}
            leaving = [row[j].sum(axis=1, keepdims=True) for j in row.keys() - inside]
            rows[number][SINK] = sum(leaving, np.zeros((self.used[number].sum(), 1)))
        return self._padded(_eliminated(rows, self._budget))

    def _duration(self, visits: dict[int, Floats]) -> float:
        return float(sum((share @ self._nodes[n].sojourn).sum() for n, share in visits.items()))

    def _padded(self, visits: dict[int, Floats]) -> dict[int, Floats]:
        padded = {}
        for number, share in visits.items():
            padded[number] = np.zeros((*share.shape[:-1], len(self.used[number])), share.dtype)
            padded[number][..., self.used[number]] = share
        return padded

    def _visits(
        self,
        members: list[int],
        start: int,
        cycle: bool = False,
        lost: dict[int, Floats] | None = None,
    ) -> dict[int, Floats]:
        """From the start's first unknown until the members are left or, in a cycle, it recurs."""
        inside = set(members)
        rows: Rows = {_START: {start: np.eye(1, int(self.used[start].sum()))}}
        for number in members:
            row = rows[number] = {j: b for j, b in self._rows[number].items() if j in inside}
            size = int(self.used[number].sum())
            leaving = np.zeros((size, 1)) if lost is None else lost[number][..., None]
            for j in self._rows[number].keys() - inside:
                leaving += self._rows[number][j].sum(axis=-1, keepdims=True)
            if cycle and start in row:
                row[start] = row[start].copy()
                leaving += row[start][:, :1]
                row[start][:, 0] = 0
            row[SINK] = leaving
        return {n: share[..., 0, :] for n, share in _eliminated(rows, self._budget).items()}


def _picker(used: Bools) -> slice | Ints:
    """Mostly only the last few unknowns are unused, and a slice then spares a copy."""
    count = int(used.sum())
    return slice(count) if used[:count].all() else np.flatnonzero(used)


def _reached(nodes: Sequence[Node], budget: WorkBudget) -> dict[int, Bools]:
    used = {
        number: np.zeros(node.sojourn.shape[-2], dtype=bool) for number, node in enumerate(nodes)
    }
    used[0][0], used[SINK] = True, np.ones(1, dtype=bool)
    pending = {0: used[0].copy()}
    while pending:
        number = next(iter(pending))
        new, blocks = _picker(pending.pop(number)), nodes[number].blocks
        if not blocks:
            continue
        rows = np.hstack([b.reshape(-1, *b.shape[-2:])[0, new] for b in blocks.values()])
        budget.spend(numbers=rows.size, calls=5 * len(blocks))
        added = rows.any(axis=0) & ~np.concatenate([used[j] for j in blocks])
        if added.any():
            ends = np.cumsum([len(used[j]) for j in blocks])
            for j, part in zip(blocks, np.split(added, ends[:-1]), strict=True):
                if part.any():
                    used[j] |= part
                    pending[j] = pending.get(j, part) | part
    return used


def _eliminated(rows: Rows, budget: WorkBudget) -> dict[int, Floats]:
    """The rows ``_START`` times the inverse of I - K, where each row of K has a block to SINK."""
    sizes = {i: next(iter(row.values())).shape[-2] for i, row in rows.items()} | {SINK: 1}
    batch = next((row[SINK].shape[:-2] for row in rows.values() if SINK in row), ())
    weight = 4 * batch[0] if batch else 1
    feeders: dict[int, set[int]] = {j: set() for j in sizes}
    for i, row in rows.items():
        for j in row.keys() - {i}:
            feeders[j].add(i)

    def cost(k: int) -> int:
        height = sum(sizes[i] + 8 for i in feeders[k])
        return height * sum(sizes[j] + 8 for j in rows[k] if j != k)

    queue = sorted((cost(k), k) for k in rows if k != _START)
    steps = []
    while queue:
        expected, k = heapq.heappop(queue)
        if (now := cost(k)) > expected:
            heapq.heappush(queue, (now, k))
            continue
        row, size = rows.pop(k), sizes[k]
        width = sum(sizes[j] for j in row)
        paths = width * sum(sizes[i] for i in feeders[k])
        budget.spend(
            flops=2.0 * weight * size * (paths + size * size + size * width),
            numbers=weight * (paths + size * width + 8 * size * size + 10 * size) * 0.8,
            calls=10 * size + (len(feeders[k]) + 1) * (len(row) + 2),
        )
        own = row.pop(k) if k in row else None
        onward = np.concatenate(list(row.values()), axis=-1)
        leaving = onward.sum(axis=-1, keepdims=True)
        stays = np.eye(size) / leaving if own is None else _stays(own, leaving)
        onward = stays @ onward
        ends = np.cumsum([0, *(sizes[j] for j in row)]).tolist()
        column = {i: rows[i].pop(k) for i in sorted(feeders[k])}
        spans = list(zip(row, map(slice, ends, ends[1:]), strict=True))
        for i, block in column.items():
            added, target = block @ onward, rows[i]
            for j, span in spans:
                target[j] = target[j] + added[..., span] if j in target else added[..., span].copy()
        for j in row:
            feeders[j] |= column.keys()
            feeders[j] -= {j, k}
        steps.append((k, column, stays))
    visits = {_START: np.eye(sizes[_START])}
    for k, column, stays in reversed(steps):
        visits[k] = sum((visits[i] @ b for i, b in column.items()), np.zeros((1, sizes[k]))) @ stays
    return {k: visits[k] for k, _, _ in steps}


def _stays(own: Floats, leaving: Floats) -> Floats:
    """The inverse of I - own, whose rows sum to the column ``leaving``, by halves."""
    if own.shape[-1] == 1:
        return 1 / leaving
    half = own.shape[-1] // 2
    top, bottom = own[..., :half, :], own[..., half:, :]
    across, early = top[..., half:], leaving[..., :half, :]
    first = _stays(top[..., :half], early + across.sum(axis=-1, keepdims=True))
    through, onto = bottom[..., :half] @ first, first @ across
    second = _stays(bottom[..., half:] + through @ across, leaving[..., half:, :] + through @ early)
    lower = np.concatenate([second @ through, second], axis=-1)
    upper = onto @ lower
    upper[..., :half] += first
    return np.concatenate([upper, lower], axis=-2)

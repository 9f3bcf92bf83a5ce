"""Removes nodes from a table of flows, in the Laplace domain and for a batch of s at once.

A row holds a node's flows to the nodes, then the time that it spends, then its rewards. Removing
node k adds to each row its flow into k times row k over the pivot. The pivot is the sum of the
flows to *other* nodes plus s times the time, never 1 minus the flow back to k, so nothing cancels
as s goes to 0 (as in Grassmann, Taksar and Heyman's method) and long horizons lose no digits.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from regenpoint.numerics.arrays import Bools, Ints
from regenpoint.numerics.laplace.filon import Complexes

_MOST_SPARSE_UPDATE = 4000


class Reduction:
    """A plan to remove the first ``removed`` nodes. Column ``time`` follows the nodes' columns.

    The table is stored by ``slots[row, column]``; slot 0 stands for every cell that stays 0.
    Nodes go one at a time, least fill first, and any dense rest goes in one LAPACK solve.
    """

    def __init__(self, pattern: Bools, removed: int, time: int) -> None:
        self.removed, self.time = removed, time
        pattern = pattern.copy()
        pattern[:, time] = True
        active = pattern.copy()
        np.fill_diagonal(active[:removed], False)
        ins, outs = active[:, :removed].sum(axis=0), active[:removed].sum(axis=1)
        left = np.arange(removed)
        order: list[tuple[int, Ints, Ints]] = []
        while len(left):
            node = int(left[np.argmin(ins[left] * outs[left])])
            rows, columns = np.flatnonzero(active[:, node]), np.flatnonzero(active[node])
            if len(rows) * len(columns) > _MOST_SPARSE_UPDATE:
                break
            order.append((node, rows, columns))
            pattern[np.ix_(rows, columns)] = active[np.ix_(rows, columns)] = True
            active[node] = active[:, node] = False
            feeders, fed = rows[rows < removed], columns[columns < removed]
            active[feeders, feeders] = False
            outs[feeders], ins[fed] = active[feeders].sum(axis=1), active[:, fed].sum(axis=0)
            left = left[left != node]
        self.size = int(pattern.sum()) + 1
        self.slots: Ints = np.zeros(pattern.shape, dtype=np.int32)
        self.slots[pattern] = np.arange(1, self.size)
        self.dense: Ints = left
        self.steps = [
            (
                self.slots[node, columns],
                int(np.searchsorted(columns, time)),
                self.slots[rows, node],
                self.slots[np.ix_(rows, columns)],
            )
            for node, rows, columns in order
        ]
        self.pattern: Bools = active[removed:, removed:]
        if len(left):
            feeding, reached = (
                active[removed:, left].any(axis=1),
                active[left, removed:].any(axis=0),
            )
            self.pattern = self.pattern | np.outer(feeding, reached)

    @cached_property
    def cells(self) -> int:
        """How many numbers are held for each s."""
        return self.size + self.pattern.size + self.slots[self.dense].size

    @cached_property
    def microseconds(self) -> float:
        """The rough cost for each s."""
        updates = sum(cells.size for *_, cells in self.steps)
        return 0.01 * (self.cells + updates) + 2e-4 * len(self.dense) * self.slots[self.dense].size

    def run(self, table: Complexes, s: Complexes) -> Complexes:
        """``[s, row, column]`` of the nodes that stay. Overwrites ``table[slot, s]``."""
        for cells_out, flows, cells_in, cells in self.steps:
            row = table[cells_out]
            row *= 1 / (row[:flows].sum(axis=0) + s * row[flows])
            table[cells] += table[cells_in][:, None] * row
        by_s, stay = table.T, slice(self.removed, None)
        kept = by_s[:, self.slots[stay, stay]]
        if len(self.dense):
            inner, outer = (by_s[:, self.slots[self.dense][:, part]] for part in (self.dense, stay))
            diagonal, flows = np.arange(len(self.dense)), self.time - self.removed
            inner[:, diagonal, diagonal] = 0
            pivots = inner.sum(axis=2) + outer[..., :flows].sum(axis=2)
            inner[:, diagonal, diagonal] = -pivots - s[:, None] * outer[..., flows]
            kept -= by_s[:, self.slots[stay, self.dense]] @ np.linalg.solve(inner, outer)
        return kept

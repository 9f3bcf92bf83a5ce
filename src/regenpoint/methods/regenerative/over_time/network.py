"""An unfolded process with numbers in it, grouped by clock stack. Nothing here depends on s."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csgraph, csr_array

from regenpoint.errors import SolverError
from regenpoint.methods.regenerative.over_time.series import UniformizationSeries
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.laplace.law_rule import SplitLaw
from regenpoint.numerics.laplace.reduction import Reduction
from regenpoint.process.process import NO_CLOCK, Process
from regenpoint.process.unfolding import ENTRY, RUNNING, Unfolding
from regenpoint.process.values import Values

_FARTHEST = 11  # times the horizon: no contour follows a duration for longer
_FEW_NODES = 50  # a stack with more is tried as a sparse series
_MOST_DENSE_CELLS = 1.5e7
_MOST_REDUCED_NODES = 2_500
_CHEAP_REDUCTION = 1_500  # microseconds, which iteration would not beat
TOO_MANY_STATES = "a general activity runs through too many states to invert over time"

_Cells = tuple[Any, Any, Any]  # rows, columns and values


@dataclass(frozen=True, eq=False)
class Outputs:
    """What is asked for, a column each: the mean reward at t, or its total over (0, t]."""

    by_node: Floats
    by_event: Floats
    totalled: Bools


class Network:
    """The clock stacks of an unfolding, with the rate or the branch probability of each edge."""

    def __init__(
        self,
        process: Process,
        values: Values,
        unfolding: Unfolding,
        outputs: Outputs,
        horizon: float,
    ) -> None:
        weights, laws = values.point()
        self.unfolding, self.outputs, self.limit = unfolding, outputs, _FARTHEST * horizon
        self.completes: Bools = process.event_clock[unfolding.event] != NO_CLOCK
        self.weight = weights[unfolding.event]
        ending = unfolding.source[self.completes]
        sums = np.bincount(ending, self.weight[self.completes], unfolding.size)
        self.weight[self.completes] /= sums[ending]
        self.laws = [SplitLaw.of(law) for law in laws]
        self.stacks: list[StackFlows] = []  # each after those inside it
        self.root = StackFlows(self, 0, np.array([], dtype=np.intp))

    @cached_property
    def onsets(self) -> Floats:
        """For each output a time before which it is 0, since no path can be there sooner."""
        graph, outputs = self.unfolding, self.outputs
        sources, targets = graph.links()
        earliest, least = np.full(graph.size, np.inf), np.zeros(graph.size)
        earliest[graph.initial] = 0
        while True:
            for stack in self.stacks:
                least[stack.running] = earliest[stack.entries].min() + stack.law.least
            leaving = earliest[sources]
            by_edge = leaving[: len(graph.source)]
            by_edge[:] = np.maximum(by_edge, np.where(self.completes, least[graph.source], 0))
            if (leaving >= earliest[targets]).all():
                break
            np.minimum.at(earliest, targets, leaving)
        by_node = np.where(outputs.by_node != 0, earliest[:, None], np.inf)
        by_event = np.where(outputs.by_event[graph.event] != 0, by_edge[:, None], np.inf)
        onsets: Floats = np.vstack([by_node, by_event]).min(axis=0)
        return onsets


class StackFlows:
    """The nodes that share one clock stack, as a table of flows.

    Its rows are the ``waiting`` nodes, where the stack's clock does not run, and then the
    ``running`` ones. Its columns are those nodes, the ``exits`` to outer stacks, the time spent
    with the clock stopped, and the outputs. The outermost stack has no clock: in place of running
    nodes it has one row that leads to the initial node.

    A period of the clock gives a row for each of the ``entries``, whose columns begin at the exits.
    The ``cells`` of those rows that can be other than 0 come from the ``series``, if there is one.
    """

    def __init__(self, network: Network, index: int, entries: Ints) -> None:
        graph = network.unfolding
        self.entries = entries
        nodes = np.flatnonzero(graph.stack == index)
        runs = graph.role[nodes] == RUNNING
        self.waiting, self.running = nodes[~runs], nodes[runs]
        own_entries = nodes[graph.role[nodes] == ENTRY]
        entered = graph.stack[graph.inner[own_entries]]
        self.children = [
            StackFlows(network, child, own_entries[entered == child])
            for child in np.unique(entered).tolist()
        ]
        edges = np.flatnonzero(graph.stack[graph.source] == index)
        ends = np.concatenate([graph.target[edges], *(child.exits for child in self.children)])
        self.exits: Ints = np.setdiff1d(ends, nodes)
        self.time = len(nodes) + len(self.exits)
        self.column = np.full(graph.size, -1, dtype=np.int32)
        self.column[np.concatenate([self.waiting, self.running, self.exits])] = range(self.time)
        self._shape = (len(nodes) + (index == 0), self.time + 1 + len(network.outputs.totalled))

        timed = nodes[graph.role[nodes] != ENTRY]
        stopped = timed[graph.role[timed] != RUNNING]
        parts = [
            *self._of_edges(network, edges[~network.completes[edges]]),
            self._earnings(self.column[timed], network.outputs.by_node[timed]),
            (self.column[stopped], np.full(len(stopped), self.time), np.ones(len(stopped))),
        ]
        if index == 0:
            parts.append(([len(nodes)], [self.column[graph.initial]], [1.0]))
        self.sparse_flows = self._table(parts)
        before_time = np.arange(self._shape[1]) < self.time
        self.rates_out: Floats = self.sparse_flows @ before_time.astype(float)  # by row
        self.series: UniformizationSeries | None = None
        if index == 0:
            return

        held = len(self.waiting)
        self.law = network.laws[graph.stack_clock[index]]
        self.starts: Ints = self.column[graph.inner[entries]] - held
        completing = self._of_edges(network, edges[network.completes[edges]])
        self.sparse_completions = self._table(completing)[held:, len(nodes) :]
        self.exit_rates: Floats = self.rates_out[held:]
        if not held and len(nodes) > _FEW_NODES:
            self.series = self._as_series(network.limit)
        self.cells: tuple[Ints, ...] = (
            self.series.cells if self.series else np.nonzero(self.pattern)
        )
        network.stacks.append(self)

    @cached_property
    def flows(self) -> Floats:
        if self._shape[0] * self._shape[1] > _MOST_DENSE_CELLS:
            raise SolverError(TOO_MANY_STATES)
        flows: Floats = self.sparse_flows.toarray()
        return flows

    @cached_property
    def completions(self) -> Floats:
        completions: Floats = self.sparse_completions.toarray()
        return completions

    @cached_property
    def pattern(self) -> Bools:
        """The ``cells`` of a stack with no series, as a mask."""
        size, left = len(self.running), self.reduction.pattern
        moves = csr_array(left[:, :size])
        reached = np.isfinite(csgraph.dijkstra(moves, indices=self.starts, unweighted=True))
        pattern: Bools = reached.astype(float) @ (left[:, size:] | (self.completions != 0)) > 0
        return pattern

    @cached_property
    def reduction(self) -> Reduction:
        pattern = self.flows != 0
        for cells in self.child_cells:
            pattern[cells] = True
        return Reduction(pattern, len(self.waiting), self.time)

    @cached_property
    def is_reduced(self) -> bool:
        """Whether the outermost stack's nodes are removed one by one, or left to iteration."""
        rows, width = self._shape
        if rows > _MOST_REDUCED_NODES or rows * width > _MOST_DENSE_CELLS:
            return False
        cells = sum(len(rows) for rows, _ in self.child_cells)
        return self.reduction.microseconds < _CHEAP_REDUCTION + 0.06 * cells

    @cached_property
    def constants(self) -> Floats:
        """The flows in the order of the reduction's slots."""
        return self.flows[self.reduction.slots > 0]

    @cached_property
    def child_slots(self) -> list[Ints]:
        return [self.reduction.slots[cells] for cells in self.child_cells]

    @cached_property
    def child_cells(self) -> list[tuple[Ints, Any]]:
        """The rows and columns that each child's ``cells`` have here."""
        after_nodes = np.arange(self.time, self._shape[1])
        return [
            (
                self.column[child.entries][child.cells[0]],
                np.append(self.column[child.exits], after_nodes)[child.cells[1]],
            )
            for child in self.children
        ]

    def _of_edges(self, network: Network, edges: Ints) -> list[_Cells]:
        graph, weight = network.unfolding, network.weight[edges]
        rows = self.column[graph.source[edges]]
        earned = weight[:, None] * network.outputs.by_event[graph.event[edges]]
        return [(rows, self.column[graph.target[edges]], weight), self._earnings(rows, earned)]

    def _earnings(self, rows: Ints, by_output: Floats) -> _Cells:
        which, output = np.nonzero(by_output)
        return rows[which], self.time + 1 + output, by_output[which, output]

    def _table(self, parts: list[_Cells]) -> Any:
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return coo_array((values, (rows, columns)), shape=self._shape).tocsr()

    def _as_series(self, limit: float) -> UniformizationSeries | None:
        size = len(self.running)
        time = self._table([(np.arange(size), np.full(size, self.time), np.ones(size))])
        ends = (self.sparse_completions, (self.sparse_flows + time)[:, size:])
        rates = self.sparse_flows[:, :size]
        return UniformizationSeries.of(self.law, limit, self.starts, rates, self.exit_rates, ends)

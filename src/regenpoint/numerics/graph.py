"""Reachability and classes of directed graphs given as lists of edges."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from regenpoint.numerics.arrays import Bools, Ints


def reachable(size: int, source: Ints, target: Ints, starts: Ints | list[int]) -> Bools:
    """Which nodes can be reached from any of the starts."""
    root = np.full(len(starts), size, dtype=source.dtype)
    first = np.asarray(starts, dtype=target.dtype)
    graph = _matrix(size + 1, np.append(source, root), np.append(target, first))
    seen = np.zeros(size + 1, dtype=bool)
    seen[csgraph.breadth_first_order(graph, size, return_predecessors=False)] = True
    return seen[:size]


def strong_components(size: int, source: Ints, target: Ints) -> Ints:
    """A label for each node, shared by the nodes that can reach one another."""
    labels: Ints = csgraph.connected_components(_matrix(size, source, target), connection="strong")[
        1
    ]
    return labels


def weak_components(size: int, source: Ints, target: Ints) -> Ints:
    """A label for each node, shared by the nodes that edges join in either direction."""
    labels: Ints = csgraph.connected_components(_matrix(size, source, target), connection="weak")[1]
    return labels


def closed_classes(size: int, source: Ints, target: Ints) -> Ints:
    """For each node the number of its closed class, counted from 0, or -1 if it is transient."""
    labels = strong_components(size, source, target)
    closed = np.ones(int(labels.max()) + 1, dtype=bool)
    from_label = labels[source]
    closed[from_label[from_label != labels[target]]] = False
    classes: Ints = np.where(closed, np.cumsum(closed) - 1, -1)[labels]
    return classes


def period(size: int, source: Ints, target: Ints, marked: Bools) -> int:
    """The greatest common divisor of the numbers of marked edges on cycles. Each edge is on one."""
    _, single = np.unique(source.astype(np.int64) * size + target, return_index=True)
    lengths = csr_array(
        (marked[single] + 0.5 / size, (source[single], target[single])), (size, size)
    )
    _, roots = np.unique(strong_components(size, source, target), return_index=True)
    depth = csgraph.dijkstra(lengths, indices=roots, min_only=True).astype(np.int64)
    return int(np.gcd.reduce(depth[source] + marked - depth[target]))


def _matrix(size: int, source: Ints, target: Ints) -> Any:
    return csr_array((np.ones(len(source)), (source, target)), shape=(size, size))

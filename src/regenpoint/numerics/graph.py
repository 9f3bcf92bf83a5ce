"""Reachability and classes of directed graphs given as lists of edges.

A small graph is held as a dense matrix, so a small model need not import SciPy's sparse ones.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from regenpoint.numerics.arrays import Bools, Ints

_MOST_DENSE_NODES = 48


def reachable(size: int, source: Ints, target: Ints, starts: Ints | list[int]) -> Bools:
    """Which nodes can be reached from any of the starts."""
    if size <= _MOST_DENSE_NODES:
        reached: Bools = _closure(size, source, target)[np.asarray(starts, int)].any(axis=0)
        return reached
    root = np.full(len(starts), size, dtype=source.dtype)
    first = np.asarray(starts, dtype=target.dtype)
    graph = _matrix(size + 1, np.append(source, root), np.append(target, first))
    seen = np.zeros(size + 1, dtype=bool)
    seen[scipy.sparse.csgraph.breadth_first_order(graph, size, return_predecessors=False)] = True
    return seen[:size]


def strong_components(size: int, source: Ints, target: Ints) -> Ints:
    """A label for each node, shared by the nodes that can reach one another."""
    if size <= _MOST_DENSE_NODES:
        leads = _closure(size, source, target)
        return _numbered(leads & leads.T)
    labels: Ints = scipy.sparse.csgraph.connected_components(
        _matrix(size, source, target), connection="strong"
    )[1]
    return labels


def weak_components(size: int, source: Ints, target: Ints) -> Ints:
    """A label for each node, shared by the nodes that edges join in either direction."""
    if size <= _MOST_DENSE_NODES:
        return _numbered(_closure(size, np.append(source, target), np.append(target, source)))
    labels: Ints = scipy.sparse.csgraph.connected_components(
        _matrix(size, source, target), connection="weak"
    )[1]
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
    lengths = scipy.sparse.csr_array(
        (marked[single] + 0.5 / size, (source[single], target[single])), (size, size)
    )
    _, roots = np.unique(strong_components(size, source, target), return_index=True)
    depth = scipy.sparse.csgraph.dijkstra(lengths, indices=roots, min_only=True).astype(np.int64)
    return int(np.gcd.reduce(depth[source] + marked - depth[target]))


def _closure(size: int, source: Ints, target: Ints) -> Bools:
    """Whether each node leads to each, by squaring."""
    leads = np.eye(size, dtype=np.float32)
    leads[np.asarray(source, int), np.asarray(target, int)] = 1
    for _ in range(int(size).bit_length()):
        leads = np.sign(leads @ leads)
    return leads > 0


def _numbered(together: Bools) -> Ints:
    """The classes of an equivalence, from 0 in the order of their first nodes."""
    first = together.argmax(axis=0) if len(together) else np.zeros(0, int)
    labels: Ints = (np.cumsum(first == np.arange(len(first))) - 1)[first].astype(np.int32)
    return labels


def _matrix(size: int, source: Ints, target: Ints) -> Any:
    return scipy.sparse.csr_array((np.ones(len(source)), (source, target)), shape=(size, size))

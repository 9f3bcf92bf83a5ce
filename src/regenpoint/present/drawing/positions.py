"""Lays a graph out by the author's positions. An arrow bends only around what is in its way."""

from __future__ import annotations

from itertools import pairwise, product

import numpy as np
from matplotlib.path import Path
from scipy.spatial import KDTree

from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.present.drawing.graph import Graph
from regenpoint.present.drawing.labels import GraphLayout, Route, Size
from regenpoint.present.drawing.style import CORNERS

_BENDS = (0.0, 14, -14, 30, -30, 50, -50, 75, -75, 105, -105, 140, -140)  # in points, at the middle
_HEAD, _MOST_STRETCH = 7.0, 40.0


def by_position(graph: Graph, nodes: list[Size], labels: list[Size], spread: float) -> GraphLayout:
    """The two nearest states are far enough apart for a label. Proportions are kept."""
    places, halves = _places(graph), np.array(nodes) / 2
    step = 2 * halves.max() + 34 + np.median([max(label) for label in labels] or [0]) / 2
    centres = (places - places.min(axis=0)) * spread * step / _unit(places)
    routes: dict[int, Route] = {}
    drawn = np.empty((0, 2))
    pairs = [(arrow.source, arrow.target) for arrow in graph.arrows]
    lengths = [np.hypot(*(centres[a] - centres[b])) or np.inf for a, b in pairs]
    for index in np.argsort(lengths, kind="stable").tolist():
        source, target = pairs[index]
        if source == target:
            curves = [
                _loop(centres[source], halves[source], turn) for turn in np.arange(8) * np.pi / 4
            ]
        else:
            bends = _BENDS[(target, source) in pairs :]
            curves = [_arc(centres[source], centres[target], bend) for bend in bends]
        ends = [(centres[end], halves[end], graph.nodes[end].status) for end in pairs[index]]
        others = np.setdiff1d(np.arange(len(nodes)), pairs[index])
        options = [_trimmed(curve, *ends) for curve in curves]
        costs, tree = [], KDTree(drawn)
        for rank, route in enumerate(options):
            points = route.points(3.0)
            hits = (
                (np.abs(points[:, None] - centres[others]) < halves[others] + 6).all(axis=2).sum()
            )
            costs.append(1000 * hits + (tree.query(points)[0] < 6).sum() + 3 * rank)
        routes[index] = options[int(np.argmin(costs))]
        drawn = np.vstack([drawn, routes[index].points(3.0)])
    return GraphLayout((0.0, 0.0), list(centres), [routes[index] for index in range(len(pairs))])


def _places(graph: Graph) -> Floats:
    """A state with no position goes to the free place of a grid that is nearest its neighbours."""
    known = {
        index: np.array(node.position) for index, node in enumerate(graph.nodes) if node.position
    }
    unit = _unit(np.array(list(known.values())))
    for index in sorted(
        set(range(len(graph.nodes))) - known.keys(), key=lambda n: graph.nodes[n].depth
    ):
        linked = {
            end
            for a in graph.arrows
            if index in (a.source, a.target)
            for end in (a.source, a.target)
        }
        goal = np.mean([known[end] for end in linked & known.keys() or known], axis=0)
        taken = np.array(list(known.values()))
        grid = taken[0] + unit * (
            np.round((goal - taken[0]) / unit) + list(product(range(-8, 9), repeat=2))
        )
        free = grid[KDTree(taken).query(grid)[0] > 0.99 * unit]
        known[index] = free[np.argmin(np.hypot(*(free - goal).T))]
    return np.array([known[index] for index in range(len(known))])


def _unit(places: Floats) -> float:
    """The least distance between two states, unless that would make the picture huge."""
    if len(places) < 2:
        return 1.0
    nearest = KDTree(places).query(places, k=2)[0][:, 1].min()
    return float(max(nearest, np.ptp(places, axis=0).max() / _MOST_STRETCH))


def _arc(start: Floats, end: Floats, bend: float) -> Floats:
    along = end - start
    aside = 4 / 3 * bend * along[::-1] * (-1, 1) / np.hypot(*along)
    return np.array([start, start + along / 3 + aside, end - along / 3 + aside, end])


def _loop(centre: Floats, half: Floats, turn: float) -> Floats:
    angles = np.pi / 2 + turn + np.array([0.5, -0.5])
    out = 1.6 * (half + 24) * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.array([centre, *(centre + out), centre])


def _trimmed(
    curve: Floats, source: tuple[Floats, Floats, int], target: tuple[Floats, Floats, int]
) -> Route:
    """The part of a cubic between the outlines of two states, less the arrowhead."""
    t = np.linspace(0, 1, 600)
    points = _blossom(curve, *[t[:, None]] * 3)
    first = np.argmax(~_is_inside(points, *source))
    last = len(t) - 1 - np.argmax(~_is_inside(points[::-1], *target))
    base = max(first, last - np.argmax(np.hypot(*(points[last::-1] - points[last]).T) >= _HEAD))
    a, b = t[first], t[base]
    part = np.array([_blossom(curve, *at) for at in ((a, a, a), (a, a, b), (a, b, b), (b, b, b))])
    return Route(part, points[last], points[(first + last) // 2])


def _blossom(curve: Floats, *times: Floats) -> Floats:
    """De Casteljau's steps, each at its own time."""
    points = list(curve)
    for t in times:
        points = [(1 - t) * a + t * b for a, b in pairwise(points)]
    return np.asarray(points[0])


def _is_inside(points: Floats, centre: Floats, half: Floats, status: int) -> Bools:
    scaled = (points - centre) / half
    if status not in CORNERS:
        return np.asarray(np.hypot(*scaled.T) <= 1)
    return np.asarray(Path(CORNERS[status]).contains_points(scaled))

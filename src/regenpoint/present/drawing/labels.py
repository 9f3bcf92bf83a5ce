"""Puts each label beside its own arrow, clear of every arrow, state and other label."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from regenpoint.numerics.arrays import Floats

Size = tuple[float, float]
_CLEARANCE = 1.5


@dataclass(frozen=True)
class Route:
    curve: Floats  # control points of cubic Bézier segments, from source to target
    tip: Floats
    label: Floats

    def points(self, gap: float = 2.0) -> Floats:
        """Along the whole arrow, about so far apart."""
        t = np.linspace(0, 1, 24)[:, None]
        basis = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3])
        segments = (self.curve[first : first + 4] for first in range(0, len(self.curve) - 1, 3))
        rough = np.vstack([*(basis @ segment for segment in segments), self.tip])
        lengths = np.append(0, np.cumsum(np.hypot(*np.diff(rough, axis=0).T)))
        places = np.linspace(0, lengths[-1], int(lengths[-1] / gap) + 3)
        return np.column_stack([np.interp(places, lengths, axis) for axis in rough.T])


@dataclass(frozen=True)
class GraphLayout:
    size: Size
    centres: list[Floats]
    routes: list[Route]


def with_labels(
    layout: GraphLayout, nodes: list[Size], labels: list[Size]
) -> tuple[GraphLayout, int]:
    """With each label moved to its best place near where it is, and how many found no clear one."""
    paths = [route.points() for route in layout.routes]
    heads = [
        route.curve[-1] + offset
        for route in layout.routes
        for offset in 3 * np.vstack([np.eye(2), -np.eye(2)])
    ]
    boxes = [
        (centre, np.array(size) / 2) for centre, size in zip(layout.centres, nodes, strict=True)
    ]
    ink = np.vstack([*paths, *heads, np.empty((0, 2))])
    owners = np.repeat(np.arange(len(paths) + 1), [*map(len, paths), len(heads)])
    routes, crowded = list(layout.routes), 0
    for index in sorted(range(len(paths)), key=lambda index: len(paths[index])):
        half = np.array(labels[index]) / 2 + _CLEARANCE
        places = _beside(routes[index].points(5.0), half)
        # In units of the label's own size, its box is a ball of the maximum norm.
        clear = KDTree(ink / half).query(places / half, p=np.inf)[0] >= 1
        centres, halves = np.array(boxes).swapaxes(0, 1)
        clear &= ~(np.abs(places[:, None] - centres) < halves + half).all(axis=2).any(axis=1)
        others = ink[owners != index] / (half + 9)
        nearness = np.maximum(1 - KDTree(others).query(places / (half + 9), p=np.inf)[0], 0)
        gaps = (np.abs(places[:, None] - centres) - halves - half).max(axis=2).min(axis=1)
        nearness += np.maximum(1 - gaps / 14, 0) / 8  # two labels side by side would read as one
        cost = np.hypot(*(places - routes[index].label).T) + 400 * nearness + 1e6 * ~clear
        routes[index] = replace(routes[index], label=places[np.argmin(cost)])
        boxes.append((routes[index].label, half))
        crowded += not clear.any()
    corners = np.vstack(
        [ink, *(centre + side * half for centre, half in boxes for side in (-1, 1))]
    )
    origin = corners.min(axis=0)
    width, height = corners.max(axis=0) - origin
    moved = [Route(r.curve - origin, r.tip - origin, r.label - origin) for r in routes]
    return GraphLayout((width, height), [c - origin for c in layout.centres], moved), crowded


def _beside(points: Floats, half: Floats) -> Floats:
    """The centres of a box that just misses a path, on either side of each of its points."""
    along = np.gradient(points, axis=0)
    normals = along[:, ::-1] * (1, -1) / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    reach = (np.abs(normals) @ half)[:, None]
    return np.vstack(
        [points + side * normals * (reach + more) for side in (-1, 1) for more in (0.6, 3.0)]
    )

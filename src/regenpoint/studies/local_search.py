"""The least cost over a box of continuous parameters, subject to requirements.

A sample that looks at every scale of each range picks a few starts. From each, sequential quadratic
programming follows curved requirements, and a shrinking stencil then settles the point, which works
at kinks and at the edge of the valid values too. Every trial is a batch, and the answer is the best
point that was really evaluated, so it never breaks a requirement by a solver's tolerance.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from itertools import product

import numpy as np

from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.studies.axes import spread
from regenpoint.studies.scan import resolution_for
from regenpoint.studies.solve_log import SolveLog

_STEP = 1e-6  # of a difference quotient, relative
_CLEARANCE = 1e-10  # keeps the programme's answer on the right side of a requirement


@dataclass(frozen=True, eq=False)
class Trials:
    """``cost`` is NaN at an invalid point. Requirements run along the second axis."""

    points: Floats
    cost: Floats
    noise: Floats
    margins: Floats
    met: Bools

    @classmethod
    def joined(cls, parts: Sequence[Trials]) -> Trials:
        return cls(*(np.concatenate([getattr(t, f.name) for t in parts]) for f in fields(cls)))

    def only(self, rows: Ints) -> Trials:
        return Trials(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def feasible(self) -> Bools:
        feasible: Bools = self.met.all(axis=1) & ~np.isnan(self.cost)
        return feasible

    def ranking(self) -> Ints:
        """Feasible points by cost, then the others by how far they fall short."""
        shortfall = np.where(self.met, 0.0, np.nan_to_num(-self.margins, nan=np.inf) + 1e-300)
        with np.errstate(over="ignore"):
            total = np.where(np.isnan(self.cost), np.nan, shortfall.sum(axis=1))
        return np.lexsort((self.cost, total))

    def first_of_the_best(self) -> int:
        """The earliest trial that is as good as the best but for rounding."""
        best = self.ranking()[0]
        tied = self.feasible & (self.cost <= self.cost[best] + 1e-12 * abs(self.cost[best]))
        return int(np.argmax(tied) if tied.any() else best)

    def best(self) -> Floats:
        point: Floats = self.points[self.ranking()[0]]
        return point


Trial = Callable[[Floats], Trials]


def local_search(trial: Trial, low: Floats, high: Floats, log: Callable[[], SolveLog]) -> None:
    """Call ``trial`` at points that close in on the best. The caller keeps the outcomes."""
    trial(np.array([low, (low + high) / 2, high]))  # to learn the cost
    resolution, rough = resolution_for(log()), log().simulated
    lines = [
        spread(a, b, resolution.steps, resolution.decades) for a, b in zip(low, high, strict=True)
    ]
    tolerance = 1e-2 if rough else 1e-6 if log().approximate else 1e-11
    for start in _starts(trial, lines, resolution.steps, 4 if resolution.thorough else 1):
        point = start
        for _ in range(0 if len(lines) == 1 else 1 if rough else 3):
            before = point = _along_lines(trial, point, lines)
            if not rough:
                point = trial(np.array([point, _programmed(trial, point, low, high)])).best()
            if np.allclose(point, before, rtol=1e-6, atol=0):
                break
        near = [np.abs(line - x)[line != x].min() for line, x in zip(lines, point, strict=True)]
        _settle(trial, point, 2 * np.array(near), low, high, tolerance, resolution.thorough)


def _starts(trial: Trial, lines: list[Floats], steps: int, most: int) -> list[Floats]:
    """The best few samples that have no better one nearby."""
    if len(lines) == 1:
        places, reach = np.arange(len(lines[0]))[:, None], np.ones(1)
    else:
        rng, count = np.random.default_rng(0), 4 * steps * min(len(lines), 4)
        places = np.column_stack([_picks(line, count, rng) for line in lines])
        reach = np.array([len(line) / 8 for line in lines])
    points = np.column_stack([line[place] for line, place in zip(lines, places.T, strict=True)])
    trials = trial(points)
    order = trials.ranking()
    order = order[~np.isnan(trials.cost[order])]
    starts = []
    for rank, index in enumerate(order):
        if not (np.abs(places[order[:rank]] - places[index]) <= reach).all(axis=1).any():
            starts.append(points[index])
        if len(starts) == most:
            break
    return starts


def _picks(line: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Places on a line: half of them even in value, and half even in scale."""
    even = np.searchsorted(line, rng.uniform(line[0], line[-1], count))
    return np.where(rng.random(count) < 0.5, even, rng.integers(len(line), size=count))


def _along_lines(trial: Trial, point: Floats, lines: list[Floats]) -> Floats:
    for axis, line in enumerate(lines):
        points = np.tile(point, (len(line) + 1, 1))
        points[1:, axis] = line
        point = trial(points).best()
    return point


def _programmed(trial: Trial, start: Floats, low: Floats, high: Floats) -> Floats:
    """SLSQP, with each parameter, the cost and each requirement scaled to suit the start."""
    from scipy.optimize import minimize

    span, size = high - low, len(start)
    scale = np.minimum(span, np.maximum(np.abs(start), np.where(low > 0, 0, 1e-3 * span)))

    @lru_cache(maxsize=4)
    def linearised(scaled: tuple[float, ...]) -> tuple[Floats, Floats]:
        point = np.clip(scale * scaled, low, high)
        step = _STEP * np.diag(np.minimum(span, np.maximum(np.abs(point), 1e-3 * scale)))
        points = np.clip(np.vstack([point, point + step, point - step]), low, high)
        trials = trial(points)
        values = np.column_stack([trials.cost, trials.margins])
        runs = np.diag(points[1 : size + 1] - points[size + 1 :]) / scale
        slopes = (values[1 : size + 1] - values[size + 1 :]).T / runs
        return np.nan_to_num(values[0], nan=np.inf), np.nan_to_num(slopes, posinf=0, neginf=0)

    with np.errstate(all="ignore"):
        first, gradients = linearised(tuple(start / scale))
        norms = np.linalg.norm(gradients, axis=1)
        norms[norms == 0] = 1.0
        if not np.isfinite(first).all():
            return start

        def values(scaled: Floats) -> Floats:
            relative: Floats = linearised(tuple(scaled))[0] / norms
            return np.clip(relative, -1e100, 1e100)

        def slopes(scaled: Floats) -> Floats:
            return linearised(tuple(scaled))[1] / norms[:, None]  # type: ignore[no-any-return]

        requirements = {
            "type": "ineq",
            "fun": lambda scaled: values(scaled)[1:] - _CLEARANCE,
            "jac": lambda scaled: slopes(scaled)[1:],
        }
        found = minimize(
            lambda scaled: values(scaled)[0] - first[0] / norms[0],
            start / scale,
            jac=lambda scaled: slopes(scaled)[0].copy(),
            method="SLSQP",
            bounds=list(zip(low / scale, high / scale, strict=True)),
            constraints=[requirements] if len(first) > 1 else [],
            options={"ftol": 1e-14, "maxiter": 60},
        )
    end: Floats = np.clip(found.x * scale, low, high)
    return end if np.isfinite(end).all() else start


def _settle(
    trial: Trial,
    point: Floats,
    radius: Floats,
    low: Floats,
    high: Floats,
    tolerance: float,
    thorough: bool,
) -> None:
    """Move a stencil to its best point, and shrink it unless that was on its rim."""
    size = len(point)
    levels = {1: 4, 2: 2}.get(size, 1) if thorough else 2 if size == 1 else 1
    if size <= (4 if thorough else 2):
        offsets = np.array(list(product(np.linspace(-1, 1, 2 * levels + 1), repeat=size)))
    else:
        offsets = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    offsets = offsets[np.argsort(np.abs(offsets).sum(axis=1), kind="stable")]  # ties stay put
    smallest = tolerance * np.where(point == 0, radius, np.minimum(np.abs(point), high - low))
    moves = 0
    while (radius > smallest).any():
        trials = trial(np.clip(point + radius * offsets, low, high))
        best = trials.ranking()[0]
        point = trials.points[best]
        gained = not trials.feasible[0] or trials.cost[0] > trials.cost[best] + trials.noise[0]
        if gained and np.abs(offsets[best]).max() == 1 and moves < 30:
            moves += 1
        else:
            radius = radius / max(levels, 2)

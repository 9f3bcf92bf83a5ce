"""Piecewise polynomials in a clock's age, on cells graded toward wherever things change fast.

A function of age is held by its values at the Gauss nodes of each cell, so a constant is a vector
of ones. It is projected onto the cells in the inner product weighted by the survival function S,
which is the age's own long-run density. Past the last edge, an unbounded law has one more cell
with a single value.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from regenpoint.errors import SolverError
from regenpoint.methods.concurrent.law_parts import LAST_SCORE, LawParts, normal_score
from regenpoint.methods.concurrent.panels import (
    distinct,
    gauss,
    geometric,
    nodes_in,
    polynomials,
)
from regenpoint.methods.concurrent.refinement import Level
from regenpoint.methods.concurrent.work import TooMuchWork
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.distributions import Continuous

_NEAREST, _MOST_UNRESOLVED = 2e-12, 1e-6  # to a delay, as a share of it; and the mass nearer
_SLICE_SCORES = np.array([-8, -6, -4.5, -3, -1.5, 0, 1.5, 3, 4.5, 6, 7.5, 9, 11, 14, 18, 23, 29])
_MOST_OSCILLATIONS = 500
_DEEP = 3.0  # a normal score


@dataclass(frozen=True)
class Competitors:
    """What goes on while a clock runs: the other clocks, and the fastest total rate.

    ``oscillation`` is the period of a nearly periodic cycle that starts with the clock.
    """

    others: Sequence[LawParts]
    fastest: float
    oscillation: float
    pointwise: bool = False  # whether functions of this age are results, and not only integrated


class AgeGrid:
    """``dual[cell]`` turns Legendre moments into nodal values, and ``nodal[cell]`` goes back.

    ``slices`` cut the cells further, so that the law is smooth enough on each for a Gauss rule.
    """

    def __init__(self, law: LawParts, competitors: Competitors, level: Level) -> None:
        self.law, self.order = law, level.order
        onsets = _deep_onsets(law, competitors)
        self.likely_starts = [0.0, *onsets]  # ages from which the time left must be resolved
        edges = _edges(law, competitors, level, onsets)
        self.edges = np.append(edges, law.end) if law.end > edges[-1] else edges
        cells = len(self.edges) - 1
        self.size = cells * self.order
        toward_zero = edges[1] * np.array([1 / 8, 1 / 64, 1 / 512]) * _is_steep(law, edges[1])
        tail = geometric(edges[1], law.reach(11.0), 6.0) if law.unbounded else np.zeros(0)
        around = np.searchsorted(self.edges, tail)
        tail = tail[self.edges[around] > 6 * self.edges[around - 1]]
        inner = [edges, law.kinks, law.quantiles(_SLICE_SCORES, -1.5), toward_zero, tail]
        inner += [_after_delay(part, level) for part in law.unbounded if part.corners]
        self.slices = distinct(np.concatenate(inner), law.end)
        self.slice_cell = self.cell_of((self.slices[:-1] + self.slices[1:]) / 2)

        ages, weights = nodes_in(self.slices[:-1], self.slices[1:], self.order + 2)
        values = self.polynomials(self.slice_cell[:, None], ages)
        weighted = values * (weights * law.survival(ages))[:, :, None]
        gram = np.zeros((cells, self.order, self.order))
        np.add.at(gram, self.slice_cell, values.transpose(0, 2, 1) @ weighted)
        self.nodal = np.tile(gauss(self.order)[2], (cells, 1, 1))
        full = len(edges) - 1
        self.dual = np.zeros_like(gram)
        to_values = polynomials(gauss(self.order)[0], self.order)
        self.dual[:full] = to_values @ np.linalg.pinv(gram[:full], rcond=1e-14, hermitian=True)
        if cells > full:
            self.nodal[-1] = 0
            self.nodal[-1, 0, 0], self.dual[-1, 0, 0] = 1, 1 / gram[-1, 0, 0]

    def cell_of(self, ages: Floats) -> Ints:
        return np.clip(np.searchsorted(self.edges, ages, side="right") - 1, 0, len(self.edges) - 2)

    def polynomials(self, cell: Ints, ages: Floats) -> Floats:
        low = self.edges[cell]
        return polynomials((ages - low) / (self.edges[cell + 1] - low), self.order)

    def interpolation(self, ages: Floats) -> csr_array:
        """``[age, node]``: the weights that give a function's value at each age."""
        cell = self.cell_of(ages)
        weights = (self.polynomials(cell, ages)[:, None] @ self.nodal[cell]).ravel()
        columns = (cell[:, None] * self.order + np.arange(self.order)).ravel()
        starts = np.arange(len(ages) + 1) * self.order
        return csr_array((weights, columns, starts), shape=(len(ages), self.size))


def _is_steep(law: LawParts, age: float) -> bool:
    """Whether the density grows toward 0."""
    near, far = law.density(np.array([age / 512, age / 8]))
    return bool(near > 1.2 * far)


def _after_delay(part: Continuous, level: Level) -> Floats:
    """Ages graded toward the delay of a shifted law, where its density may be infinite.

    The mass that the first slice misses must shrink with the level, or refinement would not see it.
    """
    delay = float(part.corners[0])
    ages = delay + (part.quantile(0.0) - delay) * 0.2 ** np.arange(1, 40)
    ages = ages[ages > delay * (1 + _NEAREST)]
    if len(ages) < 2 or part.density(ages[-1]) < 1.01 * part.density(ages[-2]):
        return np.zeros(0)
    if part.cdf(ages[-1]) > _MOST_UNRESOLVED:
        raise SolverError("a shifted law has much of its mass within rounding of its delay")
    return ages[: 1 + np.count_nonzero(part.cdf(ages) > level.tolerance / 10)]


def _edges(
    law: LawParts, competitors: Competitors, level: Level, onsets: dict[float, float]
) -> Floats:
    """Edges at the breakpoints, and between them as many as the strictest criterion needs."""
    beyond = np.hypot(max(onsets.values(), default=0.0), level.last_score)
    last = law.reach(min(beyond, LAST_SCORE))
    shortest = min([law.mean, *(other.mean for other in competitors.others)])
    shortest = max(shortest / max(1, shortest * competitors.fastest), 1e-7 * law.mean)
    first = _first_width(law, competitors, level, shortest / 2)
    fixed = distinct(
        np.append(_breakpoints(law, competitors, level.breakpoints, last), [*onsets]), last
    )
    sharp = float(law.breakpoints[-1]) if len(law.breakpoints) else 0.0
    probes = [fixed, geometric(first / 8, last, 1.2), law.quantiles(np.arange(-8, 8, 0.25), -2)]
    probes += [law.quantiles(np.hypot(deep, np.arange(0, 10, 0.25)), 0) for deep in onsets.values()]
    # A result at some age shows the shape of each law that starts with this clock.
    rivals = [p for other in competitors.others for p in other.unbounded if competitors.pointwise]
    rivals = [part for part in rivals if part.quantile(-3.0) > 0.01 * part.quantile(0.0)]
    probes += [part.quantile(np.arange(-8, 8, 0.25)) for part in rivals]
    if sharp:
        probes.append(sharp - geometric(min(shortest, sharp) / 16, sharp, 1.2))
    ages = np.unique(np.clip(np.concatenate(probes), 0, last))
    criteria = [np.log(ages + first) / np.log(level.ratio)]
    for part in law.unbounded:
        scores = np.clip(normal_score(part, ages), -LAST_SCORE, LAST_SCORE)
        lowest = -level.last_score if part in law.narrow else -1.0
        criteria.append(np.clip(scores, lowest, level.last_score) / level.score_step)
        for deep in onsets.values():
            further = np.sqrt(np.maximum(scores, deep) ** 2 - deep**2)
            criteria.append(np.minimum(further, level.last_score) / level.score_step)
    for part in rivals:
        scores = np.clip(normal_score(part, ages), -level.last_score, level.last_score)
        criteria.append(scores / level.score_step)
    if sharp:
        before = np.maximum(sharp - ages, 0)
        criteria += [-np.log(before / shortest + 0.5) / np.log(level.ratio)]
        criteria += [-before / sharp * 7 / level.score_step**1.3]
        if sharp > _MOST_OSCILLATIONS * competitors.oscillation:
            raise TooMuchWork
        criteria += [-before / competitors.oscillation * 3 / level.score_step]
    needed = np.append(0.0, np.cumsum(np.diff(criteria).max(axis=0)))
    at_fixed = np.interp(fixed, ages, needed)
    steps = [
        np.linspace(low, high, max(int(np.ceil(high - low - 0.05)), 1) + 1)[1:-1]
        for low, high in pairwise(at_fixed)
    ]
    return distinct(np.append(fixed, np.interp(np.concatenate(steps), needed, ages)), last)


def _deep_onsets(law: LawParts, competitors: Competitors) -> dict[float, float]:
    """The shortest durations of other clocks that this one seldom outlasts, with its scores there.

    A failure may need it to, and then only the ages just past that duration matter.
    """
    onsets = {}
    for other in competitors.others:
        if law.unbounded and len(other.kinks) and not other.unbounded:
            onset = other.kinks[0]
            score = min(float(normal_score(part, onset)) for part in law.unbounded)
            if _DEEP < score < LAST_SCORE - 1:
                onsets[float(onset)] = score
    return onsets


def _first_width(law: LawParts, competitors: Competitors, level: Level, widest: float) -> float:
    """A width within which this clock and something else are unlikely both to end."""
    widths = widest * 0.7 ** np.arange(200)
    others = [other.failed_smoothly(widths) for other in competitors.others]
    own = (widths / widest) ** 2 if competitors.pointwise else law.failed_smoothly(widths)
    chance = own * np.max([widths / widest / 2, *others], axis=0)
    return float(widths[min(int(np.sum(chance > level.first_cell)), len(widths) - 1)])


def _breakpoints(law: LawParts, competitors: Competitors, count: int, last: float) -> Floats:
    """The law's own breakpoints, then sums and differences with others', the simplest first.

    Only a law with breakpoints needs them: any other smooths what happens later.
    """
    own = law.breakpoints
    if not len(own):
        return own
    if len(own) > 4 * count:
        return np.take(own, np.linspace(0, len(own) - 1, 4 * count).round().astype(np.intp))
    foreign = np.unique(np.concatenate([[], *(other.breakpoints for other in competitors.others)]))
    found = dict.fromkeys([0.0, *own.tolist()])
    most, newest = len(found) + count, list(found)
    while newest and len(found) < most:
        marks = np.array(newest)[:, None]
        moved = [marks - foreign, marks + foreign, own - marks, foreign - marks]
        newest = []
        for mark in np.concatenate([m.ravel() for m in moved])[: 40 * count].tolist():
            apart = min(abs(mark - known) for known in found) > 1e-9 * last
            if 0 < mark < last and apart and len(found) < most:
                found[mark] = None
                newest.append(mark)
    return np.array(list(found))

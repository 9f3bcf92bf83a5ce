"""One row of E[exp(QT)] and of its integral when T spans millions of events, by squaring.

Time is counted in mean gaps between events. The row v(x) = v exp((P - I) x) is sampled on a grid
whose step doubles every so many points, with the dense squares S[l] = exp((P - I) 2^l). Late in T
each entry changes slowly on the scale of x itself, so the quadrature times of the law are moved
onto the grid by local interpolation. A lower order gives the error, and a finer grid is taken
until that is small. Early times use the series in P instead.

That check is blind to an oscillation whose period divides the step, as on a long one-way ring. So
the first grid, and the quadrature, are chosen from the eigenvalues to resolve every oscillation.

The squares cost n^3 for each doubling of the longest time, once. A row then costs n^2 a point.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.distributions import Discrete, Distribution
from regenpoint.numerics.graph import strong_components
from regenpoint.numerics.poisson import sums_after
from regenpoint.numerics.quadrature import Integrand, rule
from regenpoint.numerics.squaring import doubled_and_rescaled
from regenpoint.numerics.subordinated.counts import EventCounts, poisson_mixture
from regenpoint.numerics.subordinated.series import sum_series
from regenpoint.numerics.subordinated.walks import Steps, Walk
from regenpoint.numerics.weights import EPSILON, RAREST, row_numbers

MOST_OSCILLATION = 200.0
_ORDERS = (16, 12)
_COARSEST, _FINEST = 6, 10  # the binary logarithm of the points for each doubling
_TOLERANCE = 1e-11
_MOST_DOUBLINGS = 120
_POINTS_PER_OSCILLATION = 10  # two for each period, until an oscillation has decayed to exp(-30)
_SLOWEST_DECAY = 1e-14  # below this, an eigenvalue is rounding noise


def oscillation_bound(chances: csr_array) -> float:
    """The largest |Im s| / Re s among the eigenvalues s of I - P."""
    labels = strong_components(chances.shape[0], row_numbers(chances), chances.indices)
    largest = 0.0
    for label in np.flatnonzero(np.bincount(labels) > 2):
        states = np.flatnonzero(labels == label)
        roots = 1 - np.linalg.eigvals(chances[states][:, states].toarray())
        largest = max(largest, np.max(np.abs(roots.imag) / np.maximum(roots.real, _SLOWEST_DECAY)))
    return float(largest)


class Doubling:
    """``leaks`` is the chance that an event ends the period, and ``fastest`` the rate of events."""

    def __init__(
        self, steps: Steps, leaks: Floats, fastest: float, law: Distribution, oscillation: float
    ) -> None:
        self._steps = steps
        times, weights = rule(law, Integrand(np.array([fastest]), steps.size, oscillation))
        order = np.argsort(times[:, 0])
        self._means, self._weights = (
            np.maximum(fastest * times[order, 0], 1e-300),
            weights[order, 0],
        )
        first = Walk(steps, np.eye(steps.size))
        sum_series(first, EventCounts(Discrete((1.0,)), 1.0), np.inf)
        self._integral = first.sums[1].T
        longest = min(np.log2(self._means.max() + 2), _MOST_DOUBLINGS)
        self._squares = _squares(first.sums[0].T, self._integral @ leaks[:, None], int(longest) + 2)
        self._refine(max(_COARSEST, int(_POINTS_PER_OSCILLATION * oscillation).bit_length()))
        self._finest = max(_FINEST, self._fineness + 1)

    def _refine(self, fineness: int) -> None:
        self._fineness, points = fineness, 2**fineness
        self._levels = max(len(self._squares) + 1 - fineness, 2)
        spacing = np.repeat(2.0 ** np.r_[0, np.arange(self._levels)], points)
        grid = np.cumsum(spacing) - spacing
        early = self._means < 1.5 * points
        # Past the last square nothing changes any more, and time just accumulates.
        late, weights = np.minimum(self._means[~early], grid[-1]), self._weights[~early]
        self._settled = weights @ (self._means[~early] - late)
        self._at = np.array([_interpolating(grid, late, weights, order) for order in _ORDERS])
        self._after = sums_after(self._at)
        exactly = poisson_mixture(0, 4 * points + 400, self._means[early], self._weights[early])
        self._early = np.stack([exactly, sums_after(exactly)])

    def row(self, start: Floats) -> tuple[Floats, Floats, float]:
        """The row of E[exp(QT)], the mean number of events in each state, and a relative error."""
        while True:
            fine, rough = self._late_part(start) + self._early_part(start)
            error = float(np.max(np.abs(fine - rough) / np.maximum(fine, RAREST)))
            if error <= _TOLERANCE or self._fineness == self._finest:
                ends, events = np.maximum(fine, 0.0)
                return ends, events, min(1.0, error + 4 * EPSILON * self._steps.size)
            self._refine(self._fineness + 1)

    def _early_part(self, start: Floats) -> Floats:
        walk = Walk(self._steps, start[:, None].copy())
        for first in range(0, self._early.shape[1], walk.stride):
            walk.advance(self._early[:, first : first + walk.stride])
        return walk.sums[:, :, 0]

    def _late_part(self, start: Floats) -> Floats:
        """``[order, series, state]``."""
        points, ends, passed = 2**self._fineness, np.zeros((2, len(start))), []
        for run, level in enumerate([0, *range(self._levels)]):
            samples = start[None]
            for doubling in range(level, level + self._fineness):
                samples = np.vstack([samples, samples @ self._square(doubling)])
            span = slice(run * points, (run + 1) * points)
            ends += self._at[:, span] @ samples
            passed.append(self._after[:, span] @ samples)
            start = samples[-1] @ self._square(level)
        # The integral over a step of level l + 1 is (I + S[l]) times that over a step of level l.
        total = np.zeros_like(ends)
        for level in reversed(range(self._levels)):
            total = total + total @ self._square(level) + passed[level + 1]
        return np.stack(
            [ends, (total + passed[0]) @ self._integral + self._settled * start], axis=1
        )

    def _square(self, level: int) -> Floats:
        return self._squares[min(level, len(self._squares) - 1)]


def _squares(square: Floats, lost: Floats, most: int) -> list[Floats]:
    """The repeated squares, up to the last that differs from all later ones."""
    squares = [square]
    for _ in range(most):
        square, lost = doubled_and_rescaled(square, lost, np.ones(1))
        same = (np.abs(square - squares[-1]) <= 1e-14 * square).all()
        squares.append(squares[-1] if same else square)
        if not square.any():
            break
    while len(squares) > 1 and squares[-1] is squares[-2]:
        squares.pop()
    return squares


def _interpolating(grid: Floats, times: Floats, weights: Floats, order: int) -> Floats:
    """Weights on the grid that act on polynomials of this order as the given ones do."""
    first = np.clip(np.searchsorted(grid, times) - order // 2, 0, len(grid) - order)
    stencil: Ints = first[:, None] + np.arange(order)
    nodes = grid[stencil]
    shares = np.repeat(weights[:, None], order, axis=1)
    for other in range(order):
        rest, node = np.arange(order) != other, nodes[:, [other]]
        shares[:, rest] *= (times[:, None] - node) / (nodes[:, rest] - node)
    return np.bincount(stencil.ravel(), shares.ravel(), len(grid)).astype(float)

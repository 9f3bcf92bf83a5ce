"""Transforms of a law times a smooth function that is known on a mesh.

For a duration T with survival function S, and s on one vertical line, a rule gives weights with

    E[exp(-sT) y(T)] = sum_j c_j(s) y(x_j)      int exp(-sx) S(x) y(x) dx = sum_j w_j(s) y(x_j)

where y is a polynomial of degree ``STEPS`` on each panel of the mesh. The law is cut into pieces on
which it is a polynomial too, so infinite densities, narrow peaks and heavy tails cost only more
pieces, and the wave is integrated exactly. Atoms are taken as they are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.distributions import Continuous, Distribution, split
from regenpoint.numerics.laplace.filon import NODES, WAVE_WEIGHTS, WEIGHTS, Complexes, bessel

STEPS = 16
_DEGREE = 23
_LOBATTO = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_LOBATTO, _DEGREE))
_VALUES = chebyshev.chebvander(NODES, _DEGREE) @ _TO_CHEBYSHEV
_SLOPES = chebyshev.chebvander(NODES, _DEGREE - 1) @ chebyshev.chebder(_TO_CHEBYSHEV)
_TERMS = 24
_FACTORIALS = np.cumprod([1.0, *range(1, _TERMS)])
_NEGLIGIBLE_TAIL = 1e-20
_CELLS_AT_A_TIME = 4096


@dataclass(frozen=True, eq=False)
class SplitLaw:
    """A law as atoms and continuous parts, each with its probability."""

    atoms: Floats
    masses: Floats
    parts: tuple[tuple[float, Continuous], ...]

    @classmethod
    def of(cls, law: Distribution) -> SplitLaw:
        atoms, masses, parts = split(law)
        return cls(atoms, masses, tuple(parts))

    @property
    def corners(self) -> list[float]:
        """Where the law is not smooth."""
        return [*self.atoms.tolist(), *(float(c) for _, part in self.parts for c in part.corners)]

    @property
    def shortest_mean(self) -> float:
        return float(min([*self.atoms[:1], *(part.typical for _, part in self.parts)]))

    @property
    def least(self) -> float:
        """No duration is shorter."""
        return float(
            min([*self.atoms[:1], *(min(part.corners, default=0) for _, part in self.parts)])
        )

    def continuous_cdf(self, times: Floats) -> Floats:
        return sum((w * part.cdf(times) for w, part in self.parts), np.zeros_like(times))

    def continuous_sf(self, times: Floats) -> Floats:
        return sum((w * part.sf(times) for w, part in self.parts), np.zeros_like(times))

    def sf(self, times: Floats) -> Floats:
        survival: Floats = self.continuous_sf(times) + (times[:, None] < self.atoms) @ self.masses
        return survival

    def reach(self, limit: float) -> float:
        """A duration that is all but never exceeded, or else the limit."""
        reach = max(self.corners, default=0.0)
        while reach < limit and self.continuous_sf(np.array(reach)) > _NEGLIGIBLE_TAIL:
            reach = max(2 * reach, self.shortest_mean)
        return min(reach, limit)


class LawRule:
    """The weights for the panels between ``edges``, on the line Re s = ``damping``."""

    def __init__(self, law: SplitLaw, edges: Floats, damping: float) -> None:
        self.damping, self.panels = damping, len(edges) - 1
        low, high = _pieces(law, edges, damping)
        self.centres, self.halves = (low + high) / 2, (high - low) / 2
        panel = np.searchsorted(edges, low, side="right") - 1
        self.firsts = np.searchsorted(panel, np.arange(self.panels))

        rising, survival = _samples(law, low, high)
        beyond = np.append(np.cumsum(law.masses[::-1])[::-1], 0.0)
        survival = survival @ _VALUES.T + beyond[np.searchsorted(law.atoms, low, "right"), None]
        density = (rising - rising[:, :1]) @ _SLOPES.T
        points = self.centres[:, None] + self.halves[:, None] * NODES
        basis = _lagrange(points, edges[panel, None], edges[panel + 1, None])
        basis *= np.exp(-damping * points)[..., None]
        both = [density[..., None] * basis, (survival * self.halves[:, None])[..., None] * basis]
        values = np.concatenate(both, axis=2)
        self.table = (WAVE_WEIGHTS.conj() @ values).view(float)
        early = panel == 0
        self.early_ends, self.early_points = high[early], points[early]
        self.early_values = values[early] * WEIGHTS[:, None]

        inside = law.atoms <= edges[-1]
        self.atoms = law.atoms[inside]
        holder = np.searchsorted(edges, self.atoms) - 1
        table = np.zeros((len(self.atoms), self.panels, STEPS + 1))
        table[np.arange(len(table)), holder] = law.masses[inside, None] * _lagrange(
            self.atoms, edges[holder], edges[holder + 1]
        )
        self.atom_table = table.reshape(len(table), self.panels * (STEPS + 1))

    @property
    def pieces(self) -> int:
        return len(self.centres)

    def weights(self, frequencies: Floats) -> Complexes:
        """``[frequency, 2, point]``: c and then w. Each panel has its own ``STEPS + 1`` points."""
        weights = np.empty((len(frequencies), 2, self.panels, STEPS + 1), dtype=complex)
        step = max(16, _CELLS_AT_A_TIME // self.pieces)
        for start in range(0, len(frequencies), step):
            some = frequencies[start : start + step]
            slow = int(np.searchsorted(self.early_ends * some.max(), 2))
            pieces = (bessel(self.halves[slow:, None] * some) @ self.table[slow:]).view(complex)
            pieces *= np.exp(-1j * self.centres[slow:, None] * some)[..., None]
            sums = [part.sum(axis=0) for part in np.split(pieces, self.firsts[1:] - slow)]
            if slow:
                sums[0] += self._by_moments(slow, some)
            for panel, summed in enumerate(sums):
                weights[start : start + step, :, panel] = summed.reshape(len(some), 2, -1)
        joined = weights.reshape(len(frequencies), 2, -1)
        if len(self.atoms):
            delays = np.exp(-np.outer(self.damping + 1j * frequencies, self.atoms))
            joined[:, 0] += delays @ self.atom_table
        return joined

    def _by_moments(self, count: int, frequencies: Floats) -> Complexes:
        """The first pieces together, by the wave's power series. It turns 2 radians at most."""
        end = self.early_ends[count - 1]
        points = self.early_points[:count].ravel() / end
        values = self.early_values[:count].reshape(len(points), -1)
        moments = np.vander(points, _TERMS, increasing=True).T @ values
        waves = np.vander(-1j * end * frequencies, _TERMS, increasing=True) / _FACTORIALS
        sums: Complexes = waves @ moments
        return sums


def _pieces(law: SplitLaw, edges: Floats, damping: float) -> tuple[Floats, Floats]:
    """Intervals, none across an edge, on which a polynomial matches the law to about 1e-12."""
    shortest = 1e-12 * min(edges[1], 1 / damping)
    # If the horizon sees only the law's early tail, then that is what has to be resolved.
    seen = max(float(law.continuous_cdf(np.array(1 / damping))), 1e-17)
    graded = edges[1] / 4.0 ** np.arange(1, np.log(edges[1] / shortest) / np.log(4))
    graded = graded[law.continuous_cdf(4 * graded) > 1e-13 * seen]
    if all(part.is_bounded for _, part in law.parts):
        graded = graded[:0]
    corners = [corner for corner in law.corners if corner < edges[-1]]
    cuts = np.unique([*edges, *graded, *corners, *np.arange(0, edges[-1], 20 / damping)])
    low, high = cuts[:-1], cuts[1:]
    kept = []
    while len(low):
        rising, survival = _samples(law, low, high)
        error = np.abs(rising @ _TO_CHEBYSHEV[-3:].T).max(axis=1)
        # Far out the bound shrinks with the tail, since long durations carry the rare failures.
        tails = np.minimum(np.maximum(survival[:, 0], 1e-8), seen + np.abs(rising[:, -1]))
        allowed = 1e-12 * tails
        rounding = 4e-15 * np.abs(rising[:, -1] - rising[:, 0]) * high / (high - low)
        good = (error <= allowed + rounding) | (high <= 4 * shortest) | (high - low < 1e-12 * high)
        kept.append(low[good])
        low, high = low[~good], high[~good]
        middle = np.where(low > 0, np.sqrt(low) * np.sqrt(high), high / 4)
        low, high = np.append(low, middle), np.append(middle, high)
    lows = np.sort(np.concatenate(kept))
    return lows, np.append(lows[1:], edges[-1])


def _samples(law: SplitLaw, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """On each piece, the cdf up to a constant, from the tail that has more digits; and the sf."""
    points = low[:, None] + (high - low)[:, None] * (_LOBATTO + 1) / 2
    points[:, -1] = high
    cdf, sf = law.continuous_cdf(points), law.continuous_sf(points)
    return np.where(cdf[:, -1:] < sf[:, :1], cdf, -sf), sf


def _lagrange(points: Floats, low: Floats, high: Floats) -> Floats:
    """The Lagrange basis, along a new last axis, of evenly spaced nodes from low to high."""
    gaps = ((points - low) / (high - low) * STEPS)[..., None] - np.arange(STEPS + 1)
    basis = np.ones(gaps.shape)
    counts = np.arange(1, STEPS + 1)
    basis[..., 1:] = np.cumprod(gaps[..., :-1] / counts, axis=-1)
    basis[..., -2::-1] *= np.cumprod(-gaps[..., :0:-1] / counts, axis=-1)
    return basis

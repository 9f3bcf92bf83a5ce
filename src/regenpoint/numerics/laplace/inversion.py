"""Laplace inversion along a Bromwich contour, with an estimate of its error.

    f(t) = exp(g t) / pi  Re int_0^W  filter(s / W) F(s) exp(i w t) dw,      s = g + i w

F is sampled on panels that are halved until a polynomial matches it, and the wave is integrated
exactly. So the cost follows the features of F, not the length of the horizon, and a slowly damped
oscillation, which is a narrow peak of F, draws panels to itself. The panels' error is bounded by
the integral of the polynomials' last terms.

The filter makes the error fall off faster than any power of W away from the corners of f, and is
shaped so that the leading error *at* a corner cancels too. W grows until lowering it by a fifth
changes nothing at t. That band's modulus is used, not its real part, since that envelope
cannot vanish by accident.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.laplace.filon import (
    POINTS,
    TO_LEGENDRE,
    WAVE_WEIGHTS,
    Complexes,
    bessel,
)
from regenpoint.numerics.laplace.panels import Panels

# A bare jump or kink has an error of 7 times its band's envelope, and others may cancel half of it.
_BAND_SAFETY = 15
_WIDENING = 1.5
_CELLS_AT_A_TIME = 500_000
_TIMES_AT_A_TIME = 256


class Spectrum:
    """Samples of a transform from frequency 0 to ``top``."""

    def __init__(self, transform: Callable[[Panels], Complexes], damping: float, top: float):
        self.transform, self.damping, self.top = transform, damping, top
        edges = damping * 2.0 ** np.arange(np.ceil(np.log2(top / damping)) + 1)
        self.end, edges[0] = float(edges[-1]), 0
        self.panels = Panels((edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2)
        self.samples = transform(self.panels)
        self.evaluations = len(self.panels) * POINTS
        self.tails = self._tails(self.panels, self.samples)

    def widen(self) -> None:
        self.top *= _WIDENING
        self.tails = self._tails(self.panels, self.samples)
        if self.top > self.end:
            octave = Panels(np.array([1.5 * self.end]), np.array([self.end / 2]))
            self.end *= 2
            self._replace(np.array([], dtype=np.intp), octave)

    def refine(self, allowed: Floats, most_samples: float) -> bool:
        """Halve the worst panels, if any output's error at t = 0 is more than allowed."""
        shares = self.tails / allowed
        failing = shares.sum(axis=0) > 1
        if not failing.any():
            return False
        # The transform is analytic within the damping of the contour: narrower panels see noise.
        wide = self.panels.halves > self.damping / 2
        excess = np.where(wide, shares[:, failing].max(axis=1), 0.0)
        order = np.argsort(excess)
        worst = order[(np.cumsum(excess[order]) > 0.5) & (excess[order] > 1e-3 * excess.max())]
        worst = worst[max(0, len(worst) - int(most_samples / (2 * POINTS))) :]
        if len(worst):
            self._replace(worst, self.panels[worst].halved())
        return bool(len(worst))

    def invert(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """``[time, output]``: the values, the error of the cut-off, and that of the panels."""
        columns = 3 * self.samples.shape[2]
        sums = np.zeros((len(times), columns), dtype=complex)
        step = _CELLS_AT_A_TIME // (POINTS * max(min(len(times), _TIMES_AT_A_TIME), columns)) + 1
        for first in range(0, len(self.panels) if len(times) else 0, step):
            panels, samples = self.panels[first : first + step], self.samples[first : first + step]
            full, less, least = (self._filter(panels, self.top * share) for share in (1, 0.9, 0.8))
            # The first band passes through 0 at one frequency, where the second does not.
            filters = np.stack([full, full - least, 5 * (full - 2 * less + least)], axis=2)
            table = (filters[..., None] * samples[:, :, None]).reshape(-1, columns)
            widths, width_of = np.unique(panels.halves, return_inverse=True)
            for at in range(0, len(times), _TIMES_AT_A_TIME):
                some = times[at : at + _TIMES_AT_A_TIME, None]
                rules = bessel(some * widths).reshape(-1, POINTS) @ WAVE_WEIGHTS.view(float)
                weights = rules.view(complex).reshape(len(some), -1, POINTS).take(width_of, axis=1)
                weights *= (panels.halves * np.exp(1j * some * panels.centres))[..., None]
                sums[at : at + _TIMES_AT_A_TIME] += weights.reshape(len(some), -1) @ table
        growth = np.exp(self.damping * times)[:, None]
        values, *bands = np.hsplit(sums * (growth / np.pi), 3)
        cut_off = _BAND_SAFETY * np.hypot(np.abs(bands[0]), np.abs(bands[1]))
        return values.real, cut_off, growth * self.tails.sum(axis=0)

    def _replace(self, old: Ints, panels: Panels) -> None:
        def merged(array: Any, values: Any) -> Any:
            array[old] = values[: len(old)]
            return np.concatenate([array, values[len(old) :]])

        samples = self.transform(panels)
        self.evaluations += len(panels) * POINTS
        self.panels = Panels(
            merged(self.panels.centres, panels.centres), merged(self.panels.halves, panels.halves)
        )
        self.samples = merged(self.samples, samples)
        self.tails = merged(self.tails, self._tails(panels, samples))

    def _tails(self, panels: Panels, samples: Complexes) -> Floats:
        """``[panel, output]``: the error that each panel adds at t = 0."""
        last_terms = TO_LEGENDRE[-4:] * self._filter(panels, self.top)[:, None]
        tails: Floats = np.abs(last_terms @ samples).sum(axis=1) * panels.halves[:, None] / np.pi
        return tails

    def _filter(self, panels: Panels, top: float) -> Complexes:
        """(1 + 6u) exp(-u), u = 27 (s/iW)^6. The 6 makes int (1 - filter) / w^2 dw vanish."""
        ratio = (panels.frequencies - 1j * self.damping) / top
        square = ratio * ratio
        power = 27 * square * square * square
        factors: Complexes = (1 + 6 * power) * np.exp(-np.where(power.real < 200, power, 200))
        return factors

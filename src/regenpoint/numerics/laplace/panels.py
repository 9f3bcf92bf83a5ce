"""Panels of frequencies, and a store that interpolates what is already resolved."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.laplace.filon import NODES, POINTS, TO_LEGENDRE, Complexes

_RESOLVED = 1e-11
_MOST_STORED = 2_000_000


@dataclass(frozen=True, eq=False)
class Panels:
    """Intervals of frequency. Samples on them are ``[panel, node, ...]``."""

    centres: Floats
    halves: Floats

    def __len__(self) -> int:
        return len(self.centres)

    def __getitem__(self, which: Any) -> Panels:
        return Panels(self.centres[which], self.halves[which])

    @property
    def frequencies(self) -> Floats:
        return self.centres[:, None] + self.halves[:, None] * NODES

    def halved(self) -> Panels:
        halves = self.halves / 2
        return Panels(np.append(self.centres - halves, self.centres + halves), np.tile(halves, 2))


FREQUENCY_ZERO = Panels(np.zeros(1), np.zeros(1))


class Interpolated:
    """Caches a function of panels, and interpolates inside those already resolved.

    One long delay forces narrow panels on the whole model, while most of its frames stay smooth.
    """

    def __init__(self, function: Callable[[Panels], Complexes]) -> None:
        self.function = function
        self.at_zero: Floats = function(FREQUENCY_ZERO)[0, 0].real
        self.known = Panels(np.zeros(0), np.zeros(0))
        self.series = np.zeros((0, POINTS, len(self.at_zero)), dtype=complex)
        self.places: Ints = np.zeros(0, dtype=np.intp)  # of the known panels in the series

    def __call__(self, panels: Panels) -> Complexes:
        samples = np.empty((len(panels), *self.series.shape[1:]), dtype=complex)
        if not panels.halves.any():
            samples[:] = self.at_zero
            return samples
        inside = np.zeros(len(panels), dtype=bool)
        if len(self.known):
            holder = np.searchsorted(self.known.centres - self.known.halves, panels.centres) - 1
            around = self.known[holder]
            inside = np.abs(panels.centres - around.centres) < around.halves
            inside &= panels.halves < around.halves
            if inside.any():
                around, series = around[inside], self.series[self.places[holder[inside]]]
                offsets = panels[inside].frequencies - around.centres[:, None]
                basis = legendre.legvander(offsets / around.halves[:, None], POINTS - 1)
                samples[inside] = (np.ascontiguousarray(basis) @ series.view(float)).view(complex)
        if not inside.all():
            samples[~inside] = fresh = self.function(panels[~inside])
            if len(self.known) * fresh[0].size < _MOST_STORED:
                self._remember(panels[~inside], fresh)
        return samples

    def _remember(self, panels: Panels, samples: Complexes) -> None:
        series = TO_LEGENDRE @ samples
        scale = np.abs(series[:, :4]).max(axis=1) + 0.01 * np.abs(self.at_zero)
        resolved = (np.abs(series[:, -3:]).max(axis=1) <= _RESOLVED * scale).all(axis=1)
        if resolved.any():
            places = len(self.known) + np.arange(resolved.sum())
            if places[-1] >= len(self.series):
                self.series = np.pad(self.series, ((0, places[-1] + 1), (0, 0), (0, 0)))
            self.series[places] = series[resolved]
            centres = np.append(self.known.centres, panels.centres[resolved])
            halves = np.append(self.known.halves, panels.halves[resolved])
            order = np.argsort(centres)
            self.known, self.places = (
                Panels(centres, halves)[order],
                np.append(self.places, places)[order],
            )

"""Laplace inversion at and near corners that all lie on the multiples of one step h.

The transform is then F(s) = sum over k of exp(-skh) G_k(s), where G_k belongs to the corner at kh
and is smooth in the logarithm of the frequency. Frequencies 2 pi / h apart share every exp(-skh).
So a few of them, spaced geometrically, give F at all the others, and a discrete Fourier transform
over their common phase gives each G_k.

Low frequencies are inverted by the trapezoidal rule. High ones matter only to the nearest corner,
and come from its G_k by Filon's rule. The cost grows with the number of steps, but only with the
logarithm of how near a time is to a corner. Content that is off the lattice makes G_k rough, which
shows in the error. Frequencies x are in cycles a step.
"""

from __future__ import annotations

from math import ceil

import numpy as np
from scipy import special

from regenpoint.methods.concurrent.transform import Transform
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.numerics.laplace.delays import SAME_INSTANT
from regenpoint.numerics.laplace.filon import NODES, WAVE_WEIGHTS, WEIGHTS, Complexes, bessel

_PERIOD, _DECAYED = 3, 18.0  # of the trapezoidal rule: over the last time, and times the damping
_LOW, _HANDOVER, _HIGH = 4, 16, 28  # frequencies, with a Gaussian edge of width 2 between them
_RATIO, _STENCIL = 1.15, 12
_STRIDE, _NEAREST = 5e-4, 1e-10  # in steps: of an extrapolation, and the least distance resolved
_CUBIC, _QUADRATIC = np.array([4.0, -6, 4, -1]), np.array([3.0, -3, 1, 0])
_TIMES_AT_A_TIME = 256


class Lattice:
    """The plan for some times. At a corner the value is the limit from the left plus the jump."""

    def __init__(self, step: float, times: Floats, last: float) -> None:
        self._step, self._phases = step, max(ceil(_PERIOD * last / step), 4)
        self._damping = _DECAYED / self._phases  # in a step
        self._corner = np.round(times / step).astype(np.intp)
        offset = times / step - self._corner
        self._on_corner = np.abs(offset) <= SAME_INSTANT * self._corner
        self._offset = np.where(self._on_corner, 0.0, offset)
        self._from_left = (self._offset > -_STRIDE) & (self._offset <= 0)
        distances = np.where(self._from_left, _STRIDE, np.abs(self._offset))
        self._unresolved = distances < _NEAREST
        self._edge = 1 / distances[~self._unresolved].min(initial=0.1)  # the cut-off's width
        self._octaves = _LOW * 2.0 ** np.arange(np.log2(13 * self._edge / _LOW))
        count = np.log(2 * self._octaves[-1] / _HIGH) / np.log(_RATIO) + _STENCIL / 2
        sparse = np.round(_HIGH * _RATIO ** np.arange(count))
        self._cycles: Floats = np.append(np.arange(_HIGH), sparse).astype(float)
        self.samples = self._phases * len(self._cycles)

    def invert(self, transform: Transform, totalled: Bools) -> tuple[Floats, Floats]:
        """``[time, column]``: the values and their errors."""
        damping, unit = self._damping / self._step, 2 * np.pi / self._step
        x: Floats = np.arange(self._phases)[:, None] / self._phases + self._cycles
        samples = transform.at(damping, unit * x.ravel()).reshape(*x.shape, -1) / self._step
        low = samples[:, :_HIGH] * special.ndtr((_HANDOVER - x[:, :_HIGH, None]) / 2)
        low[0, 0] /= 2
        parts = low, self._by_corner(samples, x)

        values, errors = self._at(self._corner, self._offset, *parts)
        if (left := self._from_left).any():
            offsets = self._offset[left, None] - _STRIDE * np.arange(1, 5)
            before, before_errors = (
                part.reshape(*offsets.shape, -1)
                for part in self._at(np.repeat(self._corner[left], 4), offsets.ravel(), *parts)
            )
            values[left] = _CUBIC @ before
            errors[left] = 2 * np.abs((_CUBIC - _QUADRATIC) @ before) + 4 * before_errors.max(1)
        if self._on_corner.any():
            corners = self._corner[self._on_corner]
            jumps = np.fft.ifft(transform.jumps(damping, unit * x[:, 0]), axis=0)[corners].real
            values[self._on_corner] += jumps * np.exp(self._damping * corners)[:, None]
        # What comes a period later is folded back. A total at t is at most e F(1/t) / t.
        later = (self._phases + self._corner.max() + 1) * self._step
        sizes = np.e * np.abs(transform.at(1 / later, np.zeros(1))[0]) / later
        errors += np.exp(-_DECAYED) * np.where(totalled, sizes, 1.1)
        errors[self._unresolved] = np.inf
        return values, errors

    def _by_corner(self, samples: Complexes, x: Floats) -> Complexes:
        """``[corner, cycle, column]``: the damped G_k at whole numbers of cycles."""
        members = _stencils(self._cycles, self._cycles, _STENCIL)
        weights = _lagrange(x[:, members], self._cycles)
        level = sum(weights[..., [k]] * samples[:, members[:, k]] for k in range(_STENCIL))
        return np.fft.ifft(level, axis=0)[: self._corner.max() + 1]

    def _at(
        self, corners: Ints, offsets: Floats, low: Complexes, by_corner: Complexes
    ) -> tuple[Floats, Floats]:
        halves = self._octaves / 2
        x = (3 + NODES) * halves[:, None]
        window = special.ndtr((x - _HANDOVER) / 2) * special.ndtr(6.5 - x / self._edge)
        fine, coarse = (
            self._interpolation(x.ravel(), size) * window.reshape(-1, 1)
            for size in (_STENCIL, _STENCIL - 2)
        )
        distinct, which = np.unique(corners, return_inverse=True)
        widths = (halves[:, None] * WEIGHTS).ravel()
        roughness = np.array([widths @ np.abs((fine - coarse) @ by_corner[k]) for k in distinct])
        sums = []
        for first in range(0, len(corners), _TIMES_AT_A_TIME):
            some = slice(first, first + _TIMES_AT_A_TIME)
            angles = 2 * np.pi * offsets[some, None]
            turns = (2 * np.pi * corners[some, None] + angles) / self._phases
            waves = np.tensordot(np.exp(1j * turns * np.arange(self._phases)), low, 1)
            slow = np.exp(1j * angles * np.arange(_HIGH))[:, None] @ waves / self._phases
            rule = bessel(np.abs(angles) * halves) @ WAVE_WEIGHTS
            rule *= (halves * np.exp(3j * np.abs(angles) * halves))[..., None]
            rule = np.where(angles[..., None] < 0, rule.conj(), rule).reshape(len(angles), -1)
            sums.append(slow + (rule @ fine)[:, None] @ by_corner[corners[some]])
        growth = 2 * np.exp(self._damping * (corners + offsets))[:, None]
        return growth * np.concatenate(sums)[:, 0].real, 10 * growth * roughness[which]

    def _interpolation(self, x: Floats, size: int) -> Floats:
        """``[x, cycle]``."""
        members = _stencils(self._cycles, x, size)
        matrix = np.zeros((len(x), len(self._cycles)))
        np.put_along_axis(matrix, members, _lagrange(self._cycles[members], x), axis=1)
        return matrix


def _stencils(nodes: Floats, x: Floats, size: int) -> Ints:
    """The nearest nodes to each x, leaving out the lowest, which no single corner owns."""
    first = np.clip(np.searchsorted(nodes, x) - size // 2, _LOW - 1, len(nodes) - size)
    return np.asarray(first[:, None] + np.arange(size))


def _lagrange(nodes: Floats, x: Floats) -> Floats:
    """Weights of interpolation in log x, from the nodes on the last axis."""
    gaps = np.log(nodes / np.maximum(x, _LOW)[:, None])
    weights = np.ones_like(gaps)
    for k in range(gaps.shape[-1]):
        others = np.arange(gaps.shape[-1]) != k
        weights[..., others] *= gaps[..., [k]] / (gaps[..., [k]] - gaps[..., others])
    return weights

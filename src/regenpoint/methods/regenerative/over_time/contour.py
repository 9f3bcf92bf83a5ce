"""How far the inversion along one Bromwich contour is taken, and at what cost.

Work is counted by a cost model and never by the clock, so a result does not depend on the machine.
A small budget aims at a hundredth of the tolerance, and a much larger one at the tolerance itself.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from regenpoint.methods.curves import Accuracy, Curves
from regenpoint.methods.regenerative.over_time.jumps import MOST_ANCHORED, Jumps, anchored_entries
from regenpoint.methods.regenerative.over_time.kinks import Kinks, first_kinks
from regenpoint.methods.regenerative.over_time.network import Network
from regenpoint.methods.regenerative.over_time.oscillation import oscillation_frequency
from regenpoint.methods.regenerative.over_time.transform import OutputTransform
from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.numerics.laplace.corners import corner_step, from_the_left
from regenpoint.numerics.laplace.delays import SAME_INSTANT, TooManyDelays
from regenpoint.numerics.laplace.filon import POINTS, Complexes
from regenpoint.numerics.laplace.inversion import Spectrum
from regenpoint.numerics.laplace.panels import FREQUENCY_ZERO, Panels

_GROWTH = 4  # the damping times the last time: rounding errors grow by exp of this
_MOST_DECAY = 250  # the damping times the origin, so that nothing underflows
_LEAST_WAVES = 300  # radians of the top frequency by the first time
_MOST_WAVES = 1e13  # by the last time; beyond this a phase has no digits left
_MAGNIFIED = 25
_SPARE_MICROSECONDS = 4e4
_LEAST_SAMPLES = 3000
_MOST_STORED = 1.2e7
_TRANSFORM_ERROR = 1e-11
_INVERTED = 100  # how much an error of the transform may grow in the inversion
_TOTAL_ERROR = 5e-10  # a total may rest on one small cell of the kernel, which has fewer digits
_LEAST_TOTAL = 1e-10  # a smaller count, or share of the time, is held to this one's tolerance
_UNRESOLVED = 1e-28  # the tails of laws are followed no further


class BromwichContour:
    """Improves ``best`` from one spectrum, at times of similar distance from the ``origin``.

    With an origin above 0, only the outputs whose onset it is are improved.
    """

    def __init__(
        self, network: Network, origin: float, times: Floats, accuracy: Accuracy, best: Curves
    ) -> None:
        self.origin, self.accuracy, self.best = origin, accuracy, best
        self.since, self.totalled = times - origin, network.outputs.totalled
        self.wanted = (network.onsets == origin) | (origin == 0)
        self.damping = _GROWTH / max(self.since[-1], origin * _GROWTH / _MOST_DECAY)
        self.transform = OutputTransform(network, self.damping, origin)
        self.jumps: Jumps | Kinks | None = None
        anchored = anchored_entries(network, [network.unfolding.initial])
        try:
            if len(anchored):
                self.jumps = Jumps(network, anchored[:MOST_ANCHORED], times[0], times[-1])
            else:
                self.jumps = first_kinks(network, times[0], times[-1])
            all_listed = len(anchored) <= MOST_ANCHORED
        except TooManyDelays:
            all_listed = False
        # If some jumps are left in, the inversion notices any that matters.
        slack = SAME_INSTANT if all_listed else -SAME_INSTANT
        laws = [stack.law for stack in network.stacks]
        self.corner_step = corner_step(laws) if all_listed else 0.0
        self.not_begun = times[:, None] <= network.onsets * (1 + slack)
        zeros = np.zeros(best.values.shape)
        self.steps, rounding = self.jumps.at(times) if self.jumps else (zeros, zeros)
        # Each output's mean over an exponential horizon, as the measure of what is small for it.
        at_zero = np.abs(self.transform(FREQUENCY_ZERO)[0, 0]) * self.wanted
        scale = self.damping * np.exp(self.damping * origin)
        sizes = at_zero * scale
        units = np.where(network.outputs.by_node.any(axis=0) & self.totalled, times[:, None], 1.0)
        doubt = np.maximum(
            _TRANSFORM_ERROR * at_zero, _INVERTED * self.transform.doubt * self.wanted
        )
        self.floor = rounding + doubt * scale + _UNRESOLVED * units
        self.small, self.least = (1e-4 if origin else 1e-2) * sizes, _LEAST_TOTAL * units
        first = self.since[0]
        top = max(_LEAST_WAVES / first, oscillation_frequency(self.transform, first))
        self.spectrum = Spectrum(self._rest, self.damping, top)
        self.overhead = 0.0

    @property
    def work(self) -> float:
        """In microseconds."""
        jumps = self.spectrum.evaluations * self.jumps.microseconds if self.jumps else 0
        return self.transform.work + jumps + self.overhead

    def run(self, budget: float, tick: Callable[[], None]) -> Bools:
        """Return which times are unfinished, and early enough to be cheaper on another contour."""
        spectrum, since = self.spectrum, self.since
        budget = max(budget, _LEAST_SAMPLES * self._sample_cost())
        pending: Bools = np.ones(len(since), dtype=bool)
        spare = True
        while True:
            cut_off = np.zeros(self.floor.shape)
            cut_off[pending] = self._invert(pending)
            spare = spare and self.work < _SPARE_MICROSECONDS
            targets = self._targets(spare)
            short = self.wanted & (self.best.errors > np.maximum(targets, 2 * self.floor))
            pending[:] = short.any(axis=1)
            if not pending.any() or (not spare and since[pending][-1] < since[-1] / 3):
                return pending
            too_low = short & (cut_off > targets / 2)
            # The panels' error is magnified in the cut-off's estimate, and must not pass for it.
            bounds = np.minimum(targets / 3, np.where(too_low, cut_off / _MAGNIFIED, np.inf))
            decayed = np.where(short, bounds, np.inf) * np.exp(-self.damping * since)[:, None]
            allowed, limit = decayed.min(axis=0), _SPARE_MICROSECONDS if spare else budget
            if self._refine(allowed, limit, tick):
                continue
            room = self._affordable(limit) > 2 * POINTS
            if too_low.any() and room and spectrum.top * (self.origin + since[-1]) < _MOST_WAVES:
                spectrum.widen()
                self._refine(allowed, limit, tick)
            elif spare:
                spare = False
            else:
                return np.zeros_like(pending)

    def _rest(self, panels: Panels) -> Complexes:
        values, s = self.transform(panels), self.damping + 1j * panels.frequencies
        if self.jumps:
            values -= self.jumps.transform(s.ravel()).reshape(values.shape)
        if self.origin:
            values *= np.exp(s * self.origin)[..., None] * self.wanted
        return values

    def _refine(self, allowed: Floats, limit: float, tick: Callable[[], None]) -> bool:
        before = self.spectrum.evaluations
        while self.spectrum.refine(allowed, self._affordable(limit)):
            self.overhead += 0.01 * self.spectrum.samples.size
            tick()
        return self.spectrum.evaluations > before

    def _sample_cost(self) -> float:
        return (self.work - self.overhead) / self.spectrum.evaluations

    def _affordable(self, limit: float) -> float:
        room = (_MOST_STORED - self.spectrum.samples.size) / len(self.totalled)
        return max(0.0, min((limit - self.work) / self._sample_cost(), room))

    def _invert(self, pending: Bools) -> Floats:
        """Keep the values that are the best so far. Return the error due to the cut-off."""
        best, spectrum = self.best, self.spectrum
        values, cut_off, panels = spectrum.invert(self.since[pending])
        self.overhead += 500 + spectrum.samples.size * (0.08 + 0.002 * min(len(values), 200))
        errors = cut_off + panels
        if self.corner_step * spectrum.top > 1e3:
            close, limits, bounds = from_the_left(spectrum, self.since[pending], self.corner_step)
            sharper = bounds < errors[close]
            for array, new in ((values, limits), (errors, bounds), (cut_off, bounds)):
                array[close] = np.where(sharper, new, array[close])
        values += self.steps[pending]
        errors += self.floor[pending]
        exact = self.not_begun[pending]
        values[exact], errors[exact], cut_off[exact] = self.steps[pending][exact], 0, 0
        errors += np.where(self.totalled, _TOTAL_ERROR, _TRANSFORM_ERROR) * np.abs(values)
        # If the new value contradicts an earlier error, that error missed a spike: raise it.
        earlier = np.maximum(best.errors[pending], np.abs(values - best.values[pending]) - errors)
        best.errors[pending] = np.where(self.wanted, earlier, best.errors[pending])
        better = self.wanted & (errors < earlier)
        best.values[pending] = np.where(better, values, best.values[pending])
        best.errors[pending] = np.where(better, errors, best.errors[pending])
        best.missed[:] = ~(best.errors <= self._targets())
        return cut_off

    def _targets(self, spare: bool = False) -> Floats:
        totals = np.maximum(np.abs(self.best.values), self.small)
        totals = np.maximum(totals, self.least * (1e-10 if spare else 1))
        targets = np.where(self.totalled, self.accuracy.relative * totals, self.accuracy.absolute)
        return targets / (100 if spare else 1)

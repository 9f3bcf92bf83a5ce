"""How far the inversion of one transform is taken, for times of like size."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regenpoint.methods.concurrent.lattice import Lattice
from regenpoint.methods.concurrent.refinement import Level
from regenpoint.methods.concurrent.scheme import Scheme
from regenpoint.methods.concurrent.transform import Transform
from regenpoint.methods.concurrent.work import WorkBudget
from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.numerics.laplace.corners import common_step
from regenpoint.numerics.laplace.inversion import Spectrum

_GROWTH = 4  # the damping times the last time
_LEAST_WAVES, _MOST_WAVES = 120, 1e12  # radians of the top frequency, by the first and last times
_MOST_STEPS, _MOST_STORED = 5000, 8e6  # of a lattice


@dataclass(frozen=True, eq=False)
class Inversion:
    """Arrays are ``[time, column]``. ``targets`` gives the errors to aim for, from the values."""

    scheme: Scheme
    times: Floats
    totalled: Bools
    states: bool
    targets: Callable[[Floats], Floats]

    def transform(self, level: Level | None, budget: WorkBudget) -> Transform:
        return Transform(self.scheme, level, _GROWTH / self.times.max(), self.states, budget)

    def inverted(
        self, transform: Transform, budget: WorkBudget, worth: float, last_resort: float
    ) -> tuple[Floats, Floats]:
        """Values and errors. The spectrum grows until the goal is met or it has cost its worth.

        A lattice takes over the times that fall short once it costs little beside the work done,
        or, when the spectrum can grow no more, if it costs less than ``last_resort``.
        """
        times, first, last = self.times, float(self.times.min()), float(self.times.max())
        oscillation = self.scheme.periodicity.shortest_period(first)
        top = min(max(_LEAST_WAVES / first, 30 / oscillation), _MOST_WAVES / last)
        before = budget.spent
        spectrum = Spectrum(transform, _GROWTH / last, top)
        sample_cost = (budget.spent - before) / spectrum.evaluations
        limit = before + max(worth, 3 * (budget.spent - before))
        step = 0.0 if transform.blurs_jumps else self._step()
        while True:
            values, cut_off, panels = spectrum.invert(times)
            budget.spend(flops=spectrum.samples.size * (25.0 * len(times) + 2000))
            targets = self.targets(values)
            allowed = (targets * np.exp(-spectrum.damping * times)[:, None]).min(axis=0) / 3
            refined = False
            while spectrum.refine(allowed, max(limit - budget.spent, 0) / sample_cost):
                refined = True
            if refined:
                continue
            errors = cut_off + panels + 1e-10 * np.abs(values).max(axis=0)
            short, spent = np.flatnonzero((cut_off > targets).any(axis=1)), budget.spent - before
            # A wider spectrum that cannot be refined in turn would be worse than this one.
            room = limit - budget.spent > spent / 1.5 and spectrum.top * last < _MOST_WAVES
            if step and len(short):
                lattice = Lattice(step, times[short], last)
                affordable = 3 * spent + 0.3 * worth if room else last_resort
                affordable = min(affordable, 0.8 * (budget.limit - budget.spent))
                if lattice.samples < min(affordable / sample_cost, _MOST_STORED / values.shape[1]):
                    found, found_errors = lattice.invert(transform, self.totalled)
                    # By whole times: a column that missed a thin pulse believes its error small.
                    old, new = (e / targets[short] for e in (errors[short], found_errors))
                    wins = new.max(axis=1) < old.max(axis=1)
                    values[short[wins]], errors[short[wins]] = found[wins], found_errors[wins]
                    return values, errors
            if not (len(short) and room):
                return values, errors
            spectrum.widen()

    def _step(self) -> float:
        """The time of which every corner of a law is a multiple, or 0 if it is too short."""
        corners = [float(kink) for law in self.scheme.running_laws for kink in law.kinks]
        longest = max(corners, default=0.0)
        step = common_step(corners, 1e-13 * longest)
        return longest / round(longest / step) if self.times.max() < _MOST_STEPS * step else 0.0

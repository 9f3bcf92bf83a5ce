"""What a log shows by itself, with no law fitted, and how far a model's figure is from that."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from regenpoint.fitting.episodes import Episodes
from regenpoint.fitting.fleet import Fleet
from regenpoint.fitting.records import DAY
from regenpoint.fitting.service import Service
from regenpoint.numerics.arrays import Bools, Floats, Ints

_TOGETHER = 300  # seconds


@dataclass(frozen=True)
class Observed:
    """``availability`` is that of one unit, planned stops counted.

    ``in_repair[k]`` is the share of time with k units in repair; it is empty if the log has no
    times of day to show it. ``together`` counts the failures that came right after one of another
    unit, and ``together_by_chance`` those that independent units would have.
    """

    availability: float
    most_repairs_at_once: int
    in_repair: tuple[float, ...]
    together: int
    together_by_chance: float

    @property
    def has_common_causes(self) -> bool:
        """Shifts and rounded times make failures meet more often than chance, hence the margins."""
        expected = self.together_by_chance
        is_many = self.together > max(2, 3 * expected)
        return is_many and bool(special.gammainc(self.together, 1.5 * expected) < 1e-3)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Which units were down when. ``scale`` is the seconds in the unit of the results."""

    episodes: Episodes
    fleet: Fleet
    service: Service
    scale: float
    has_times: bool  # of day, so that it shows which stops overlap

    def working(self, kinds: Sequence[int], *, less_planned: bool) -> tuple[Floats, list[Ints]]:
        """The lengths of the window's stretches, and each kind's units that were up in each."""
        episodes, service, kind_of = self.episodes, self.service, self.fleet.kind_of
        starts, ends = self._clipped()
        counted = less_planned | ~episodes.planned
        changes = []
        for kind in kinds:
            own, stops = kind_of == kind, counted & (kind_of[episodes.units] == kind)
            gains = np.sort(np.append(service.since[own], ends[stops]))
            changes.append((gains, np.sort(np.append(service.until[own], starts[stops]))))
        times = np.unique(np.concatenate([service.window, *(t for pair in changes for t in pair)]))
        return np.diff(times) / self.scale, [_level(*pair, times[:-1]) for pair in changes]

    def observed(self) -> Observed:
        episodes, (since, until) = self.episodes, self.service.window
        starts, ends = self._clipped()
        watched = float(np.sum(self.service.until - self.service.since))
        availability = 1 - float(np.sum(ends - starts)) / watched if watched else math.nan
        repaired = np.minimum(ends, episodes.starts + np.nan_to_num(episodes.repairs.lows))
        busy = ~episodes.planned & (repaired > starts)
        begun, done = np.sort(starts[busy]), np.sort(repaired[busy])
        times = np.unique(np.concatenate([[since, until], begun, done]))
        at_once, widths = _level(begun, done, times[:-1]), np.diff(times)
        shares = tuple((np.bincount(at_once, widths) / (until - since)).tolist())
        most = len(shares) - 1
        if not self.has_times:  # the busiest day's work still needs this many at once
            work = np.append(0, np.cumsum(at_once * widths))
            daily = np.diff(np.interp(np.arange(since, until + DAY, DAY), times, work))
            shares, most = (), math.ceil(round(daily.max() / DAY, 6))
        return Observed(availability, most, shares, *self._together())

    def downtimes(self) -> Floats:
        """The seconds of each stoppage that lie in its unit's window."""
        starts, ends = self._clipped()
        return ends - starts

    def _clipped(self) -> tuple[Floats, Floats]:
        episodes, service = self.episodes, self.service
        limits = service.since[episodes.units], service.until[episodes.units]
        return np.clip(episodes.starts, *limits), np.clip(episodes.ends, *limits)

    def _together(self) -> tuple[int, float]:
        """Within five minutes, or at one time stamp where those are coarser."""
        episodes, (since, until) = self.episodes, self.service.window
        starts, units = episodes.starts[episodes.failures], episodes.units[episodes.failures]
        if len(starts) < 2:
            return 0, 0.0
        starts = starts if self.has_times else since + (starts - since) // DAY * DAY
        order = np.lexsort((units, starts))
        gaps = np.diff(starts[order])
        step = min(DAY, max(1, int(np.gcd.reduce(np.minimum(gaps, 1e15).astype(np.int64)))))
        reach = _TOGETHER if step < _TOGETHER else 0
        together = np.count_nonzero((gaps <= reach) & (np.diff(units[order]) != 0))
        others = 1 - np.sum(np.square(np.bincount(units) / len(units)))
        crowd = len(units) * others * (reach + step / 2) / (until - since)
        return int(together), float(-len(units) * np.expm1(-crowd))


def _level(gains: Floats, losses: Floats, times: Floats) -> Ints:
    return np.searchsorted(gains, times, "right") - np.searchsorted(losses, times, "right")


@dataclass(frozen=True)
class ModelCheck:
    """A figure of a model beside the log's. ``p`` is the chance of so large a gap."""

    figure: str
    model: float
    log: float
    p: float

    @property
    def agrees(self) -> bool:
        return not self.p < 0.003


def availability_check(widths: Floats, up: Bools, predicted: float, stops: float) -> ModelCheck:
    """``stops`` is the number that the model expects in the window.

    In n cycles of up and down time, the logarithm of the ratio of their sums is nearly normal, with
    the variance (cv_up^2 + cv_down^2)/n. Each cv counts as at least 1, and n as the lesser of the
    model's and the log's. A gap under a tenth of the downtime does not count.
    """
    seen = float(widths @ up / widths.sum())
    if up.all() or not up.any():
        cycles_missed = math.exp(-stops / 2)
        start_missed = predicted if up.all() else 1 - predicted
        return ModelCheck(
            "availability", predicted, seen, min(1.0, 2 * start_missed * cycles_missed)
        )
    firsts = np.flatnonzero(np.diff(up, prepend=not up[0]))
    spells = np.add.reduceat(widths, firsts)
    spread = sum(max(1.0, float(s.var() / s.mean() ** 2)) for s in (spells[::2], spells[1::2]))
    cycles = max(1.0, min(len(spells) / 2, max(stops, len(spells) / 8)))
    gap = abs(special.logit(seen) - special.logit(np.clip(predicted, 1e-15, 1 - 1e-15)))
    p = math.erfc(max(gap - 0.1, 0) / math.sqrt(2 * spread / cycles))
    return ModelCheck("availability", predicted, seen, p)


def count_check(figure: str, predicted: float, seen: int) -> ModelCheck:
    """By the Poisson law, for a gap of more than 5%."""
    below = float(special.gammaincc(seen + 1, 0.95 * predicted))
    above = float(special.gammainc(seen, 1.05 * predicted)) if seen else 1.0
    return ModelCheck(figure, predicted, seen, min(1.0, 2 * min(below, above)))

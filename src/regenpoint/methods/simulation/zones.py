"""Finds the transitions that the bounds of the laws rule out, as when a repair always beats a life.

Each state gets a zone that holds every value which the clocks' remaining times can have on entry.
A zone is a difference bound matrix (Dill, 1990): ``zone[i, j]`` is at least the remaining time of
clock i less that of clock j, and the last index stands for 0. Zones only grow, so a transition that
none allows cannot happen. One that they allow may still be impossible.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np

from regenpoint.methods.simulation.draws import FIXED, SHIFTED, TRIANGULAR, UNIFORM, law_table
from regenpoint.methods.simulation.engine import SAME_INSTANT
from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.numerics.distributions import Distribution
from regenpoint.process.process import NO_CLOCK, Event, Process

_MOST_STEPS = 20_000  # transitions followed
_MOST_CLOCKS = 40
_WIDEN_AFTER = 20  # times that a zone grew; then each bound that still moves is given up
_ZERO = -1


def support(law: Distribution) -> tuple[float, float]:
    """Bounds on a duration."""
    _, family, a, b, c = law_table([law]).rows[:, :5].T
    bounded = [family == FIXED, family == UNIFORM, family == TRIANGULAR]
    least = np.select([*bounded, family >= SHIFTED], [a, a, a, c], 0)
    return least.min(), np.select(bounded, [a, b, c], np.inf).max()


def possible_transitions(process: Process, weights: Floats, supports: Floats) -> Bools:
    """``supports[clock]`` has the least and the greatest duration of its law."""
    allowed: Bools = weights[process.event] > 0
    least, most = supports.T
    races = any(
        len(held.running) > 1 and most[list(held.running)].min() < np.inf
        for held in process.clock_sets
    )
    if not races or not least.any() or len(supports) > _MOST_CLOCKS:
        return allowed
    widest = _zone(np.zeros_like(least), most)
    slack = SAME_INSTANT * np.maximum.outer(least, least)
    zones = dict.fromkeys(process.initial_states, _zone(least, most))
    pending = dict.fromkeys(zones)
    possible, grown, steps = np.zeros_like(allowed), Counter[int](), 0
    while pending:
        state = next(iter(pending))
        del pending[state]
        running = list(process.clock_sets[process.clock_set[state]].running)
        for arc in range(process.offsets[state], process.offsets[state + 1]):
            event, target = process.events[process.event[arc]], int(process.target[arc])
            if not allowed[arc] or _loses(zones[state], event.clock, running, slack):
                continue
            if (steps := steps + 1) > _MOST_STEPS:
                return allowed
            possible[arc] = True
            zone = _after(zones[state], event.clock, running)
            zone = _renewed(zone, _kept(process, state, event, target), least, most)
            old = zones.setdefault(target, np.full_like(zone, -np.inf))
            if (larger := zone > old).any():
                grown[target] += 1
                zones[target] = np.where(
                    larger, zone if grown[target] < _WIDEN_AFTER else widest, old
                )
                pending[target] = None
    return possible


def _zone(least: Floats, most: Floats) -> Floats:
    zone: Floats = np.append(most, 0)[:, None] - np.append(least, 0)
    np.fill_diagonal(zone, 0)
    return zone


def _loses(zone: Floats, clock: int, running: Iterable[int], slack: Floats) -> bool:
    """Whether another clock surely completes first. In a tie that is the one of lowest index."""
    return clock != NO_CLOCK and any(
        zone[other, clock] < slack[other, clock] * (1 if other < clock else -1)
        for other in running
        if other != clock
    )


def _after(zone: Floats, clock: int, running: list[int]) -> Floats:
    """The zone when this clock completes, or at any time before the first does if it is none."""
    if not running:
        return zone
    # The time that passes is at most the remaining time of any running clock.
    above, below = zone[:, _ZERO if clock == NO_CLOCK else clock], zone[running].min(axis=0)
    most, least = zone[:, _ZERO].copy(), -zone[_ZERO]
    most[running], least[running] = above[running], np.maximum(-below[running], 0)
    later = _zone(least[:_ZERO], np.maximum(most, least)[:_ZERO])
    together = np.ix_(running, running)
    later[together] = np.minimum(later[together], zone[together])
    return later


def _kept(process: Process, state: int, event: Event, target: int) -> list[int]:
    before, after = (process.clock_sets[process.clock_set[one]] for one in (state, target))
    held = {*before.running, *before.suspended} & {*after.running, *after.suspended}
    return sorted(held - event.restarts - {event.clock})


def _renewed(zone: Floats, kept: list[int], least: Floats, most: Floats) -> Floats:
    """Every other clock gets a whole duration, which it needs only once it runs."""
    least, most = least.copy(), most.copy()
    least[kept], most[kept] = -zone[_ZERO, kept], zone[kept, _ZERO]
    fresh, together = _zone(least, most), np.ix_(kept, kept)
    fresh[together] = zone[together]
    return fresh

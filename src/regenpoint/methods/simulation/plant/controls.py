"""Control variates: sums of mean 0 that follow the luck of a run, so that it can be taken out.

Each term is something random less its mean given the past, weighted by what it is guessed to cost.
The mean is 0 whatever the plant's rules and however poor the guess, which only decides the gain.

- A job drawn while the plant is stopped: its duration.
- A job drawn while it runs: the downtime to expect if a failure of the usual rate stops it
  meanwhile.
- During a long job, each unit whose failure would stop the plant: whether it fails, and the part
  of the job that is then left.
- Each life, and each failure at a constant rate: in the downtime, and in the stops, that it causes.
"""

from __future__ import annotations

import math
from typing import Any

from regenpoint.methods.simulation.plant.event_list import time_left
from regenpoint.methods.simulation.plant.hazards import cumulative_hazard
from regenpoint.methods.simulation.plant.records import RUNNING_TIME, Schedule
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.records import FIRST_LIFE, NONE, World
from regenpoint.process.process import DEGRADED

STOPPED_JOB, RUNNING_JOB, EXPOSED_DOWNTIME, EXPOSED_STOPS = range(4)
LIFE_DOWNTIME, LIFE_STOPS, RATE_DOWNTIME, RATE_STOPS, CONTROLS = range(4, 9)
MOST_EXPOSED = 32  # groups during one job, and units in each
MOST_WATCHED = 16  # groups at a time


@helper
def downtime_during(duration: Any, stop_rate: float) -> Any:
    """About X - (1 - exp(-λX))/λ, the mean part of a job that is left when the plant stops."""
    return stop_rate * duration * (duration / (2 + 0.8 * stop_rate * duration))


@helper
def note_duration(w: World, s: Schedule, clock: int, duration: float) -> None:
    law, sums = s.laws[w.clocks[clock].activity], s.controls
    if not law.mean:
        return
    if s.times[clock].axis == RUNNING_TIME:
        cost, shortness = s.costs[law.group], 1 - duration / law.mean
        sums[LIFE_DOWNTIME] += cost.downtime * shortness
        sums[LIFE_STOPS] += cost.stops * shortness
    elif w.head[0].status > DEGRADED:
        sums[STOPPED_JOB] += duration - law.mean
    elif law.stop_rate:
        sums[RUNNING_JOB] += downtime_during(duration, law.stop_rate) - law.downtime
        if duration > law.long:
            s.run[0].long_job = clock


@subroutine
def watch_long_job(w: World, s: Schedule) -> None:
    """Once every clock has been drawn, follow the groups that cannot afford a failure during it."""
    run = s.run[0]
    cost = s.costs[s.laws[w.clocks[run.long_job].activity].group]
    length, run.long_job = s.times[run.long_job].duration, NONE
    for place in range(cost.exposed_from, cost.exposed_to):
        _watch(w, s, s.allies[place], length)


@helper
def watch_waiting_job(w: World, s: Schedule, number: int) -> None:
    """A unit that has just failed, and waits behind a long job, exposes its group for that long."""
    unit = w.units[number]
    if unit.stage != NONE and not unit.in_progress and w.stages[unit.stage].working != NONE:
        ahead = w.queues[w.stages[unit.stage].working].first
        if ahead != NONE and s.times[w.units[ahead].clock].place != NONE:
            length = time_left(s, w.units[ahead].clock)
            if length > s.laws[w.clocks[w.units[ahead].clock].activity].long > 0:
                _watch(w, s, unit.group, length)


@subroutine
def _watch(w: World, s: Schedule, number: int, length: float) -> None:
    run, group = s.run[0], w.groups[number]
    if group.size > MOST_EXPOSED or not _is_critical(w, group):
        return
    if run.watched < MOST_WATCHED and _rate_of(s, group):
        s.watches[run.watched].group, s.watches[run.watched].left = number, length
        run.watched += 1
    for unit in range(group.units_from, group.units_to):
        first = w.units[unit].clock + FIRST_LIFE
        for clock in range(first, first + group.lives):
            law = s.laws[w.clocks[clock].activity]
            if law.rate and s.times[clock].place != NONE:
                _note_life(s, law, clock, length)


@helper
def _is_critical(w: World, group: Any) -> bool:
    """Whether one more failure stops the plant. A part that several gates use follows the last."""
    critical, number = group.running + group.starting + group.idle == group.need, group.node
    while critical and number != w.head[0].top:
        node = w.nodes[number]
        if node.uses_from == node.uses_to:
            return False
        number = w.lists[node.uses_to - 1]
        critical = w.nodes[number].short == w.nodes[number].spare
    return critical  # type: ignore[no-any-return]


@helper
def _note_life(s: Schedule, law: Any, clock: int, length: float) -> None:
    """Whether this life ends within the length, and how early, less the means given its age.

    A life is drawn when it begins, so its end is known here, though nothing has yet depended on it.
    The hazard up to that end is exponential with mean 1.
    """
    left = time_left(s, clock)
    age = s.times[clock].duration - left
    so_far = cumulative_hazard(s.hazards, law, age)[0]
    ahead = cumulative_hazard(s.hazards, law, age + length)[0] - so_far
    if not ahead > 1e-9:
        return
    used = ahead if left >= length else cumulative_hazard(s.hazards, law, age + left)[0] - so_far
    chance = -math.expm1(-ahead)
    s.controls[EXPOSED_DOWNTIME] += length * (chance - used) / ahead
    s.controls[EXPOSED_STOPS] += (left < length) - chance


@helper
def _rate_of(s: Schedule, group: Any) -> float:
    rate, leaves = 0.0, s.run[0].leaves
    for leaf in range(leaves + group.units_from, leaves + group.units_to):
        rate += s.tree[leaf]
    return rate


@helper
def note_time(w: World, s: Schedule, wait: float) -> None:
    """Subtract what the failures at constant rates are expected to add in this time."""
    run, sums, live = s.run[0], s.controls, w.head[0].live
    sums[RATE_DOWNTIME] -= run.downtime_rate * wait * live
    sums[RATE_STOPS] -= run.stop_rate * wait * live
    for place in range(run.watched - 1, -1, -1):
        watch = s.watches[place]
        span = min(wait, watch.left)
        expected = live * _rate_of(s, w.groups[watch.group]) * span
        sums[EXPOSED_DOWNTIME] -= expected * (watch.left - span / 2)
        sums[EXPOSED_STOPS] -= expected
        watch.left -= wait
        if watch.left <= 0:
            run.watched -= 1
            watch.group, watch.left = s.watches[run.watched].group, s.watches[run.watched].left


@helper
def note_failure(s: Schedule, group: int) -> None:
    """Of one unit, at a constant rate."""
    s.controls[RATE_DOWNTIME] += s.costs[group].downtime
    s.controls[RATE_STOPS] += s.costs[group].stops
    for place in range(s.run[0].watched):
        if s.watches[place].group == group:
            s.controls[EXPOSED_DOWNTIME] += s.watches[place].left
            s.controls[EXPOSED_STOPS] += 1

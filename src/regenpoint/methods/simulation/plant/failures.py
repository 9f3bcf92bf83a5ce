"""When the next failure at a constant rate comes, and what fails.

Where the plant seldom fails, importance sampling biases it towards failure. Each cycle between
returns to a plant with no fault follows one of four schemes, drawn with equal chances, until the
plant fails:

- *plain*: nothing is changed.
- *gentle*: a failure beats the next clock with probability 1/(n + 2) at least, n being the races
  that clocks have won. This is balanced failure biasing (Shahabuddin, 1994).
- *burst*: the first job is long, and enough failures to stop the plant come during it.
- *overload*: failures come faster than the crews can work, so a queue builds up.

The gentle scheme and the burst also aim at the units that stand in for the last to fail, and at
rare units and modes. All that a cycle earns is weighted by 4/(1 + L1 + L2 + L3), where Lj, the
*odds*, is how much likelier the path so far is under scheme j than it really is. That leaves every
mean as it was, and no weight is above 4 (the balance heuristic of Veach and Guibas, 1995).

A scheme cuts lives short by adding a rate q to their hazard h, so a life that ends, in either way,
multiplies its odds by 1 + q/h. With lives or calendars, cycles do not start afresh. Only a plain
cycle then moves the plant on, and after any other it is put back (Nicola et al., 1993).
"""

from __future__ import annotations

import math
from typing import Any

from regenpoint.methods.simulation.engine import SCHEMES
from regenpoint.methods.simulation.plant.event_list import earliest, time_left
from regenpoint.methods.simulation.plant.hazards import cumulative_hazard
from regenpoint.methods.simulation.plant.records import RUNNING_TIME, Schedule
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.compiled import helper, subroutine
from regenpoint.plant.rules.chance import next_uniform
from regenpoint.plant.rules.records import NONE, OUT, RUNNING, World

PLAIN, GENTLE, BURST, OVERLOAD = range(SCHEMES)
# Further columns of a law's rows. From each of the last two: cumulative weight, factor on the
# duration, offset and slope.
_UNIT, _POWER, _IN_BURST, _IN_OVERLOAD = 5, 6, 7, 11
_ALLIED_SHARE, _EVEN_SHARE = 0.7, 0.15
_LONG_SHARE = 0.15  # of the jobs in an overload, which are drawn as in a burst


@helper
def begin_cycle(run: Any, biased: bool) -> None:
    run.biased, run.races_lost = biased, 0
    run.weight = run.gentle_odds = run.burst_odds = run.overload_odds = 1.0


@helper
def weight_column(head: Any, run: Any, scheme: int) -> int:
    """Where a law's rows have the cumulative weights that are now in force."""
    if run.biased and scheme == OVERLOAD:
        return _IN_BURST if next_uniform(head) < _LONG_SHARE else _IN_OVERLOAD
    return _IN_BURST if run.biased and scheme == BURST and head.faults == 1 else 0


@helper
def lengthened(head: Any, run: Any, row: Floats, column: int, duration: float) -> Any:
    """A duration drawn from a row, as the scheme in force has it."""
    if column:
        duration *= row[column + 1]
    x = math.log(max(duration / row[_UNIT], 1e-300))
    if row[_POWER]:
        x = math.exp(min(row[_POWER] * x, 700.0))
    long = math.exp(row[_IN_BURST + 2] + row[_IN_BURST + 3] * x)
    slow = math.exp(row[_IN_OVERLOAD + 2] + row[_IN_OVERLOAD + 3] * x)
    run.overload_odds *= _LONG_SHARE * long + (1 - _LONG_SHARE) * slow
    run.burst_odds *= long if head.faults == 1 else 1.0
    return duration


@subroutine
def biased_race(
    w: World, s: Schedule, scheme: int, variate: float, ending: int, wait: float
) -> tuple[int, float]:
    """What happens next, as a clock or ``NONE`` for a constant rate, and how soon.

    ``ending`` is the first clock, ``wait`` from now. ``variate`` is exponential with mean 1. The
    rates depend on the other clocks' ends but not on the lives', which count as still unknown.
    """
    head, run = w.head[0], s.run[0]
    rate, next_clock = s.tree[1] * head.live, earliest(s, 1)[1]
    lives = _running_lives(w, s)
    total, forced_share = rate + lives[0], 1.0 * (lives[0] > 0)
    gentle = burst = overload = 0.0  # what each scheme adds to the rate
    is_race = 0 < total * next_clock < math.inf
    if is_race:
        gentle = max(0.0, math.log1p(1 / (run.races_lost + 1)) / next_clock - total)
        enough = max(gentle, max(run.needed, run.depth - head.faults) / next_clock - total)
        burst = gentle if run.races_lost else enough
        overload = min(total * (run.overload - 1), enough)
    if lives[0] > 0:
        gentle, burst = max(gentle, _EVEN_SHARE * total), max(burst, _EVEN_SHARE * total)
        allied = lives[1] + _allied_rate(w, s)
        if rate > 0:
            forced_share = 0.1 + 0.8 * (lives[1] / allied if allied > 0 else lives[0] / total)
    added = (0.0, gentle, burst, overload)[scheme]
    if variate <= wait * (rate + added):
        ending, wait = NONE, variate / (rate + added)
        if lives[0] > 0 and next_uniform(head) * (rate + added) < forced_share * added:
            ending = _forced_life(w, s, lives)
    gain = 0.0  # in the odds of this event, for each unit of added rate
    if ending == NONE:
        gain = (1 - forced_share) / rate if rate > 0 else 0.0
    elif s.times[ending].axis == RUNNING_TIME:
        law = s.laws[w.clocks[ending].activity]
        if law.rate:
            age = s.times[ending].duration - time_left(s, ending) + wait
            hazard = max(cumulative_hazard(s.hazards, law, age)[1], 1e-200)
            gain = forced_share * _chance_of(w, s, law, lives) / hazard
        _aim_at(w, s, w.units[w.clocks[ending].owner].group)
    if wait < math.inf:
        run.gentle_odds *= math.exp(-gentle * wait) * (1 + gentle * gain)
        run.burst_odds *= math.exp(-burst * wait) * (1 + burst * gain)
        run.overload_odds *= math.exp(-overload * wait) * (1 + overload * gain)
    run.races_lost += is_race and wait == next_clock
    run.biased = run.races_lost < run.most_races
    _reweigh(run)
    return ending, wait


@helper
def _running_lives(w: World, s: Schedule) -> tuple[float, float, float]:
    """Of those that can be cut short: their total rate, that of the allies, and their number."""
    axis, total, allied, count = s.axes[RUNNING_TIME], 0.0, 0.0, 0.0
    w.head[0].scanned += 2 * axis.size
    for place in range(axis.first, axis.first + axis.size * w.head[0].live):
        law = s.laws[w.clocks[s.heap[place].clock].activity]
        total, count = total + law.rate, count + (law.rate > 0)
        allied += law.rate * _is_allied(w, s, law.group)
    return total, allied, count


@helper
def _chance_of(w: World, s: Schedule, law: Any, lives: tuple[float, float, float]) -> Any:
    """That a life of this law is the one that is cut short."""
    total, allied, count = lives
    if allied == 0:
        return _EVEN_SHARE / count + (1 - _EVEN_SHARE) * law.rate / total
    share = (1 - _ALLIED_SHARE - _EVEN_SHARE) / total + _ALLIED_SHARE * _is_allied(
        w, s, law.group
    ) / allied
    return _EVEN_SHARE / count + share * law.rate


@helper
def _forced_life(w: World, s: Schedule, lives: tuple[float, float, float]) -> int:
    axis, share, chosen = s.axes[RUNNING_TIME], next_uniform(w.head[0]), NONE
    for place in range(axis.first, axis.first + axis.size):
        law = s.laws[w.clocks[s.heap[place].clock].activity]
        if share >= 0 and law.rate:
            chosen, share = s.heap[place].clock, share - _chance_of(w, s, law, lives)
    return chosen


@helper
def _is_allied(w: World, s: Schedule, group: int) -> Any:
    """Whether it stands in for the last group to fail, and there is still a fault."""
    return w.head[0].faults > 0 and s.aims[group].alliance == s.aims[s.run[0].focus].alliance


@helper
def _allied_rate(w: World, s: Schedule) -> float:
    focus, rate = s.aims[s.run[0].focus], 0.0
    for place in range(focus.allies_from, focus.allies_to if w.head[0].faults else 0):
        rate += s.tree[s.allies[place]]
        w.head[0].scanned += 1
    return rate


@helper
def _aim_at(w: World, s: Schedule, group: int) -> None:
    run = s.run[0]
    if not _is_allied(w, s, group):
        run.needed = run.depth = s.aims[group].depth
    run.focus, run.needed = group, run.needed - 1


@helper
def _reweigh(run: Any) -> None:
    odds = run.gentle_odds + run.burst_odds + run.overload_odds
    run.weight = SCHEMES / (1 + odds) if odds < math.inf else 0.0


@helper
def update_rate(w: World, s: Schedule, number: int) -> None:
    mode, role = w.modes[w.units[number].fault], w.units[number].role
    rate = mode.running_rate if role == RUNNING else mode.idle_rate if role < OUT else 0.0
    node = s.run[0].leaves + number
    if rate != s.tree[node]:
        cost = s.costs[w.units[number].group]
        s.run[0].downtime_rate += cost.downtime * (rate - s.tree[node])
        s.run[0].stop_rate += cost.stops * (rate - s.tree[node])
        while node:  # sums are made anew, so that no rounding error builds up
            s.tree[node] = rate
            rate += s.tree[node ^ 1]
            node >>= 1


@helper
def next_failure(w: World, s: Schedule, scheme: int) -> tuple[int, int]:
    """A unit and a mode, or a common cause and ``NONE``."""
    head, run = w.head[0], s.run[0]
    focus, allied = s.aims[run.focus], _allied_rate(w, s) if run.biased else 0.0
    allied_share = _ALLIED_SHARE if allied > 0 else 0.0
    aim = next_uniform(head) if run.biased and GENTLE <= scheme <= BURST else 1.0
    evenly = allied_share <= aim < allied_share + _EVEN_SHARE
    node, share = 1, next_uniform(head)
    if aim < allied_share:
        share *= allied
        for place in range(focus.allies_from, focus.allies_to):
            if share >= 0 and s.tree[s.allies[place]] > 0:
                node = s.allies[place]
                share -= s.tree[node]
    share *= s.tree[1]
    while node < run.leaves:
        left, right = s.tree[2 * node], s.tree[2 * node + 1]
        goes_right = next_uniform(head) < 0.5 if evenly else share >= left
        goes_right = (goes_right & (right > 0)) | (left == 0)
        share -= left * goes_right
        node = 2 * node + goes_right
    first, even = node - run.leaves, s.tree[1] / s.tree[node]
    if first >= run.units:
        first, fault = first - run.units, NONE
        owner = w.modes[w.lists[w.causes[first].modes_from]].group
    else:
        unit = w.units[first]
        mode, share = w.modes[unit.fault], next_uniform(head)
        row, below = mode.hazards_from, 0.0
        hazards = mode.hazards_to - mode.hazards_from
        while True:
            above = w.choices[row].running if unit.role == RUNNING else w.choices[row].idle
            if (row + 1 - mode.hazards_from) >= share * hazards if evenly else above >= share:
                break
            row, below = row + 1, above
        even /= hazards * (above - below)
        owner, fault = unit.group, w.choices[row].target
    if run.biased:
        while node > 1:
            even *= 0.5 if s.tree[node ^ 1] > 0 else 1.0
            node >>= 1
        odds = 1 - allied_share + _EVEN_SHARE * (even - 1)
        if allied > 0 and _is_allied(w, s, owner):
            odds += allied_share * s.tree[1] / allied
        run.gentle_odds *= odds
        run.burst_odds *= odds
        _reweigh(run)
        _aim_at(w, s, owner)
    return first, fault

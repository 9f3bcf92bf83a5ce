"""When the next failure at a constant rate comes, and what fails.

Where the plant seldom fails, importance sampling biases it towards failure.
Each regeneration cycle follows one of four
schemes, drawn with equal chances, until the plant fails:

- *plain*: nothing is changed.
- *gentle*: a failure beats the next clock with probability 1/(n + 2) at least, n being the races
  that clocks have won. This is balanced failure biasing (Shahabuddin, 1994).
- *burst*: the first job is long, and enough failures to stop the plant come during it.
- *overload*: failures come faster than the crews can work, so a queue builds up.

The gentle scheme and the burst also aim at the units that stand in for the last to fail, and at
rare units and modes. All that a cycle earns is weighted by 4/(1 + L1 + L2 + L3), where Lj, the
*odds*, is how much likelier the path so far is under scheme j than it really is. That leaves every
mean as it was, and no weight is above 4 (the balance heuristic of Veach and Guibas, 1995).
"""

from __future__ import annotations

import math
from typing import Any

from regenpoint.methods.simulation.plant.records import Schedule
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.compiled import helper
from regenpoint.plant.rules.chance import next_uniform
from regenpoint.plant.rules.records import NONE, OUT, RUNNING, World

PLAIN, GENTLE, BURST, OVERLOAD = range(4)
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


@helper
def time_to_failure(
    head: Any, run: Any, scheme: int, rate: float, variate: float, next_clock: float
) -> Any:
    """``variate`` is exponential with mean 1."""
    time = variate / rate
    if not run.biased:
        return time
    if 0 < rate * next_clock < math.inf:
        gentle = max(rate, math.log1p(1 / (run.races_lost + 1)) / next_clock)
        enough = max(gentle, max(run.needed, run.depth - head.faults) / next_clock)
        burst = gentle if run.races_lost else enough
        overload = min(rate * run.overload, enough)
        time = variate / (rate, gentle, burst, overload)[scheme]
        fails = time <= next_clock
        lasted = min(time, next_clock)
        run.gentle_odds *= _odds(rate, gentle, lasted, fails)
        run.burst_odds *= _odds(rate, burst, lasted, fails)
        run.overload_odds *= _odds(rate, overload, lasted, fails)
        run.races_lost += not fails
        run.biased = run.races_lost < run.most_races
    _reweigh(run)
    return time


@helper
def _odds(rate: float, raised: float, time: float, fails: bool) -> float:
    return math.exp((rate - raised) * time) * (raised / rate if fails else 1.0)


@helper
def _reweigh(run: Any) -> None:
    odds = run.gentle_odds + run.burst_odds + run.overload_odds
    run.weight = 4 / (1 + odds) if odds < math.inf else 0.0


@helper
def update_rate(w: World, s: Schedule, number: int) -> None:
    mode, role = w.modes[w.units[number].fault], w.units[number].role
    rate = mode.running_rate if role == RUNNING else mode.idle_rate if role < OUT else 0.0
    node = s.run[0].leaves + number
    if rate != s.tree[node]:
        while node:  # sums are made anew, so that no rounding error builds up
            s.tree[node] = rate
            rate += s.tree[node ^ 1]
            node >>= 1


@helper
def next_failure(w: World, s: Schedule, scheme: int) -> tuple[int, int]:
    """A unit and a mode, or a common cause and ``NONE``."""
    head, run = w.head[0], s.run[0]
    focus, allied = s.aims[run.focus], 0.0
    end = focus.allies_to if run.biased and head.faults else 0
    for place in range(focus.allies_from, end):
        allied += s.tree[s.allies[place]]
        head.scanned += 1
    allied_share = _ALLIED_SHARE if allied > 0 else 0.0
    aim = next_uniform(head) if run.biased and GENTLE <= scheme <= BURST else 1.0
    evenly = allied_share <= aim < allied_share + _EVEN_SHARE
    node, share = 1, next_uniform(head)
    if aim < allied_share:
        share *= allied
        for place in range(focus.allies_from, end):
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
        is_allied = s.aims[owner].alliance == focus.alliance
        if allied > 0 and is_allied:
            odds += allied_share * s.tree[1] / allied
        run.gentle_odds *= odds
        run.burst_odds *= odds
        _reweigh(run)
        if not (head.faults and is_allied):
            run.needed = run.depth = s.aims[owner].depth
        run.focus, run.needed = owner, run.needed - 1
    return first, fault

"""When the next failure at a constant rate comes, and what it strikes.

Where the plant seldom fails, failures are *favoured*. Each regeneration cycle follows one of four
schemes, drawn with equal chances, until the plant fails:

- *plain*: nothing is changed.
- *gentle*: a failure beats the next clock with probability 1/(n + 2) at least, n being the races
  that clocks have won. This is balanced failure biasing (Shahabuddin, 1994).
- *burst*: the first job is long, and enough failures to stop the plant come during it.
- *overload*: failures come faster than the crews can work, so a queue builds up.

The gentle scheme and the burst also aim at the units that stand in for the last one struck, and at
rare units and modes. All that a cycle earns is weighted by 4/(1 + L1 + L2 + L3), where Lj, the
*odds*, is how much likelier the path so far is under scheme j than it really is. That leaves every
mean as it was, and no weight is above 4 (the balance heuristic of Veach and Guibas, 1995).
"""

from __future__ import annotations

import math
from typing import Any

from regenpoint.methods.simulation.plant.records import RUNNING, World
from regenpoint.methods.simulation.plant.units import chance
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.compiled import helper

PLAIN, GENTLE, BURST, OVERLOAD = range(4)
# Further columns of a law's rows. From each of the last two: cumulative weight, factor on the
# duration, offset and slope.
_UNIT, _POWER, _IN_BURST, _IN_OVERLOAD = 5, 6, 7, 11
_ALLIED_SHARE, _EVEN_SHARE = 0.7, 0.15
_LONG_SHARE = 0.15  # of the jobs in an overload, which are drawn as in a burst


@helper
def begin_cycle(head: Any, favours: bool) -> None:
    head.favours, head.races_lost = favours, 0
    head.weight = head.gentle_odds = head.burst_odds = head.overload_odds = 1.0


@helper
def weight_column(head: Any, scheme: int) -> int:
    """Where a law's rows have the cumulative weights that are now in force."""
    if head.favours and scheme == OVERLOAD:
        return _IN_BURST if chance(head) < _LONG_SHARE else _IN_OVERLOAD
    return _IN_BURST if head.favours and scheme == BURST and head.faults == 1 else 0


@helper
def lengthened(head: Any, row: Floats, column: int, duration: float) -> Any:
    """A duration drawn from a row, as the scheme in force has it."""
    if column:
        duration *= row[column + 1]
    x = math.log(max(duration / row[_UNIT], 1e-300))
    if row[_POWER]:
        x = math.exp(min(row[_POWER] * x, 700.0))
    long = math.exp(row[_IN_BURST + 2] + row[_IN_BURST + 3] * x)
    slow = math.exp(row[_IN_OVERLOAD + 2] + row[_IN_OVERLOAD + 3] * x)
    head.overload_odds *= _LONG_SHARE * long + (1 - _LONG_SHARE) * slow
    head.burst_odds *= long if head.faults == 1 else 1.0
    return duration


@helper
def time_to_strike(head: Any, scheme: int, rate: float, variate: float, next_clock: float) -> Any:
    """``variate`` is exponential with mean 1."""
    time = variate / rate
    if not head.favours:
        return time
    if 0 < rate * next_clock < math.inf:
        gentle = max(rate, math.log1p(1 / (head.races_lost + 1)) / next_clock)
        enough = max(gentle, max(head.needed, head.depth - head.faults) / next_clock)
        burst = gentle if head.races_lost else enough
        overload = min(rate * head.overload, enough)
        time = variate / (rate, gentle, burst, overload)[scheme]
        strikes = time <= next_clock
        lasted = min(time, next_clock)
        head.gentle_odds *= _odds(rate, gentle, lasted, strikes)
        head.burst_odds *= _odds(rate, burst, lasted, strikes)
        head.overload_odds *= _odds(rate, overload, lasted, strikes)
        head.races_lost += not strikes
        head.favours = head.races_lost < head.most_races
    _reweigh(head)
    return time


@helper
def _odds(rate: float, raised: float, time: float, strikes: bool) -> float:
    return math.exp((rate - raised) * time) * (raised / rate if strikes else 1.0)


@helper
def _reweigh(head: Any) -> None:
    odds = head.gentle_odds + head.burst_odds + head.overload_odds
    head.weight = 4 / (1 + odds) if odds < math.inf else 0.0


@helper
def struck(w: World, scheme: int) -> tuple[int, int, int]:
    """A range of units and a mode. The tree's leaves are the units, then the common causes."""
    head = w.head[0]
    focus, allied = w.groups[head.focus], 0.0
    end = focus.allies_to if head.favours and head.faults else 0
    for place in range(focus.allies_from, end):
        allied += w.numbers[w.lists[place]]
        head.scanned += 1
    allied_share = _ALLIED_SHARE if allied > 0 else 0.0
    aim = chance(head) if head.favours and GENTLE <= scheme <= BURST else 1.0
    evenly = allied_share <= aim < allied_share + _EVEN_SHARE
    node, share = 1, chance(head)
    if aim < allied_share:
        share *= allied
        for place in range(focus.allies_from, end):
            if share >= 0 and w.numbers[w.lists[place]] > 0:
                node = w.lists[place]
                share -= w.numbers[node]
    share *= w.numbers[1]
    while node < head.leaves:
        left, right = w.numbers[2 * node], w.numbers[2 * node + 1]
        goes_right = chance(head) < 0.5 if evenly else share >= left
        goes_right = (goes_right & (right > 0)) | (left == 0)
        share -= left * goes_right
        node = 2 * node + goes_right
    first, even = node - head.leaves, w.numbers[1] / w.numbers[node]
    if first >= head.units:
        owner = first - head.units
        group = w.groups[owner]
        first, end, fault = group.units_from, group.units_to, group.common_cause
    else:
        unit = w.units[first]
        mode, share = w.modes[unit.fault], chance(head)
        row, below = mode.hazards_from, 0.0
        hazards = mode.hazards_to - mode.hazards_from
        while True:
            above = w.choices[row].running if unit.role == RUNNING else w.choices[row].idle
            if (row + 1 - mode.hazards_from) >= share * hazards if evenly else above >= share:
                break
            row, below = row + 1, above
        even /= hazards * (above - below)
        owner, end, fault = unit.group, first + 1, w.choices[row].target
    if head.favours:
        while node > 1:
            even *= 0.5 if w.numbers[node ^ 1] > 0 else 1.0
            node >>= 1
        odds = 1 - allied_share + _EVEN_SHARE * (even - 1)
        is_allied = w.groups[owner].alliance == focus.alliance
        if allied > 0 and is_allied:
            odds += allied_share * w.numbers[1] / allied
        head.gentle_odds *= odds
        head.burst_odds *= odds
        _reweigh(head)
        if not (head.faults and is_allied):
            head.needed = head.depth = w.groups[owner].depth
        head.focus, head.needed = owner, head.needed - 1
    return first, end, fault

"""What happens at fixed times: tests, maintenance, turnarounds and the ends of shifts."""

import math
from fractions import Fraction


def series(tables):
    """The first time and the interval of each series of events, with the rule and its arguments."""
    found = []
    for timer in (timer for timer in tables.timers if timer.fixed):
        first, every = Fraction(timer.first.mean), Fraction(timer.every.mean)
        turns = {}
        for group in timer.looks:
            for turn in range(group.units) if timer.stagger else ():
                turns.setdefault(Fraction(turn, group.units), {})[group] = turn
        for share, whose in (turns or {0: None}).items():
            found.append((first + share * every, every, ("ring", timer, whose)))
    if tables.turnaround and tables.turnaround["every"].family == "fixed":
        every = Fraction(tables.turnaround["every"].mean)
        found.append((every, every, ("begin_turnaround",)))
    duties = [{(a % 168, b % 168) for a, b in crew.duty} for crew in tables.crews if crew.duty]
    daily = all(d == {((a + 24) % 168, (b + 24) % 168) for a, b in d} for d in duties)
    period = 24 if daily else 168
    for hour in sorted({hour % period for duty in duties for span in duty for hour in span}):
        found.append((Fraction(hour or period), Fraction(period), ("change_shifts", hour)))
    return found


def schedule(tables):
    """The steps before the calendars become periodic, and those of one period.

    A step is the time since the last one, and the numbers of the series that have an event then.
    """
    events = series(tables)
    if not events:
        return events, [], []
    denominator = math.lcm(*(every.denominator for _, every, _ in events))
    period = Fraction(math.lcm(*(int(every * denominator) for _, every, _ in events)), denominator)
    settled = max(first for first, _, _ in events)
    due = {}
    for number, (first, every, _) in enumerate(events):
        for step in range(int((settled + period - first) / every) + 1):
            due.setdefault(first + step * every, []).append(number)
    times = sorted(due)
    steps = [(float(t - last), tuple(due[t])) for last, t in zip([0, *times], times, strict=False)]
    lead_in = times.index(settled) + 1
    return events, steps[:lead_in], steps[lead_in:]


def happen(plant, events, numbers):
    for number in numbers:
        rule, *arguments = events[number][2]
        getattr(plant, rule)(*arguments)
        plant.settle()

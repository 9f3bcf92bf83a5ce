"""A plain event simulation of a plant with any laws. A clock holds the time that is left."""

import random
from collections import Counter
from itertools import chain, cycle

import numpy as np
from references.plant.calendars import happen, schedule
from references.plant.reading import Tables
from references.plant.rules import Rules
from references.plant.state import crossings

_BATCHES = 25
_INSTANT = 1e-9


def simulated(keys, hours, seed=0):
    """The mean of every result over a run after a warm-up, and its standard error."""
    rng, tables = random.Random(seed), Tables(keys)
    plant = Rules(tables, lambda weights: rng.choices(range(len(weights)), weights)[0])
    events, lead_in, period = schedule(tables)
    steps = chain(lead_in, cycle(period or [(np.inf, ())]))
    (until_due, due), last, batches = next(steps), {}, []
    for _ in range(1 + _BATCHES):
        totals, left = Counter(), hours / _BATCHES
        while left > 0:
            activities = list(plant.activities())
            times = [_time_left(a, rng) if a else until_due for a in activities]
            time = min(*times, left)
            if time > _INSTANT:
                rewards = plant.rewards()
                totals.update(crossings(last, rewards))
                totals.update({name: time * value for name, value in rewards.items()})
                last = rewards
            left, until_due = left - time, until_due - time
            for clocks, name, _, _, *arguments in filter(None, activities):
                clocks[name] -= time
                if isinstance(name, str) and name.startswith("life "):
                    arguments[0].ages[name] = arguments[0].ages.get(name, 0) + time
            ending = [a for a, own in zip(activities, times, strict=True) if own <= time + _INSTANT]
            if ending and ending[0]:
                clocks, name, _, rule, *arguments = ending[0]
                del clocks[name]
                rule(*arguments)
                plant.settle()
            elif ending:
                happen(plant, events, due)
                until_due, due = next(steps)
        totals.update(f"count({name})" for name in plant.counts)
        plant.counts.clear()
        batches.append(totals)
    means, errors = Counter(), Counter()
    for name in set().union(*batches):
        values = np.array([totals[name] for totals in batches[1:]]) * _BATCHES / hours
        means[name], errors[name] = values.mean(), values.std(ddof=1) / _BATCHES**0.5
    return means, errors


def _time_left(activity, rng):
    clocks, name, law, _, *arguments = activity
    if name not in clocks or (law.family, law.shape) == ("erlang", 1):
        is_life = isinstance(name, str) and name.startswith("life ")
        clocks[name] = law.draw(rng, arguments[0].ages.get(name, 0) if is_life else 0)
    return clocks[name]

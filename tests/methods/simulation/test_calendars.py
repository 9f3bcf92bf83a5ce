"""The long run covers the whole drift of calendars whose periods are nearly equal."""

import math

import pytest
from support.concurrent import parallel_units, step
from support.simulation import assert_few_honest, misses

from regenpoint import Diagram, Plant
from regenpoint.methods.options import Options
from regenpoint.methods.simulation import long_run
from regenpoint.studies.solution import summarise


def simulated(model, **options):
    description, options = model._description, Options(measures=("unavailability",), **options)
    return summarise(description, long_run(description, description.values, options))


def hidden_pair(first, second):
    unit = {"failure_rate": 1e-4, "hidden": True, "repair": "exponential(mean=8)"}
    return Plant(
        equipment={"a": unit | {"test_every": first}, "b": unit | {"test_every": second}},
        works_when="a or b",
        fail_while_stopped=True,
    )


def unavailability_of_one(interval, rate=1e-4, repair=8):
    """It is up at a test with chance p, and otherwise repaired first. Repairs outlast no test."""
    if_up = math.exp(-rate * interval)
    if_down = if_up / (1 - rate * repair)
    p = if_down / (1 - if_up + if_down)
    return 1 - (1 - p) / rate / interval


def test_intervals_cover_over_all_offsets():
    """Over the whole drift the units are independent."""
    found = []
    for other in (4379.99, 4381, 4379, 4380 * math.pi / 3):
        truth = unavailability_of_one(4380) * unavailability_of_one(other)
        model = hidden_pair(4380, other)
        runs = [simulated(model, seed=seed, precision=0.1, jobs=1) for seed in range(4)]
        found += [misses(run, unavailability=truth) for run in runs]
    assert "common period" in " ".join(runs[0].notes)
    assert_few_honest(found)


def test_calendars_in_a_simple_ratio_keep_their_step():
    """With rare failures the unavailability is the mean of the product of the two ages."""
    unit = {"failure_rate": 0.1, "hidden": True, "repair": "exponential(mean=1e-9)"}
    model = Plant(
        equipment={"a": unit | {"test_every": 2}, "b": unit | {"test_every": 3}},
        works_when="a or b",
        fail_while_stopped=True,
    )
    ages = [((k + 0.5) / 1000 % 2, (k + 0.5) / 1000 % 3) for k in range(6000)]
    truth = sum(math.expm1(-0.1 * a) * math.expm1(-0.1 * b) for a, b in ages) / 6000
    solved = model.solve(method="simulation", measure="unavailability", precision=0.015, jobs=1)
    assert abs(misses(solved, unavailability=truth)[0]) < 1.5  # independence would give 5% less


def test_states_that_count_ticks_lengthen_the_calendar():
    """Each unit is out in every second period, so both are for a quarter of the time."""
    states = {f"s{a}{b}": "failed" if a and b else "up" for a in (0, 1) for b in (0, 1)}
    flips = [step(f"s{a}{b}", f"s{1 - a}{b}", "x") for a in (0, 1) for b in (0, 1)]
    flips += [step(f"s{a}{b}", f"s{a}{1 - b}", "y") for a in (0, 1) for b in (0, 1)]
    timers = {"x": "deterministic(1)", "y": "deterministic(1.0000001)"}
    run = Diagram(activities=timers, states=states, transitions=flips).simulate(jobs=1)
    assert abs(run["unavailability"] - 0.25) < 2 * run.error["unavailability"] < 0.01


@pytest.mark.parametrize("life", [9.01, 9.00001])
def test_fixed_cycles_are_followed_through_their_beat_or_said_to_be_unsettled(life):
    units = [(f"deterministic({time})", "deterministic(1)") for time in (9, life)]
    run = parallel_units(*units).simulate(budget=3e7 if life > 9.001 else 1e6, jobs=1)
    right = abs(misses(run, unavailability=0.1 / (1 + life))[0]) < 2
    assert right if life > 9.001 else "had settled" in " ".join(run.warnings)

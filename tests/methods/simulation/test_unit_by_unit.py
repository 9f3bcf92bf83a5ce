"""Plants simulated with no list of states, against the listed plant and against closed forms."""

import math

import numpy as np
import pytest
from support.plants import separate_units, small_plants
from support.simulation import strays, unit_by_unit

from regenpoint import LimitError, Plant, example

EXPONENTIAL = ("exponential(mean={})",)
KEYS = {
    *("backs_up", "switchover", "common_cause", "maintenance", "hidden", "capacity", "online"),
    *("worsens", "arrival", "lcfs", "critical_first", "list", "resume", "restart"),
}


def keys_of(plant):
    system = plant._description.system
    keys = {word for crew in system.crews for word in (crew.order, crew.preempt)}
    keys |= {mode.kind for mode in system.modes}
    for part in (*system.groups, *system.modes, *system.crews):
        keys |= {key for key in KEYS if getattr(part, key, None) not in (None, (), False)}
    return keys | {"backs_up" for group in system.groups if group.backs_up is not None}


def test_random_plants_with_every_key_match_their_listed_states():
    seen = set()
    for seed, (plant, _) in enumerate(small_plants(EXPONENTIAL, 30, 300)):
        exact, simulated = plant.solve(), unit_by_unit(plant, seed=seed, budget=3e5)
        assert not strays(simulated, exact), seed
        slack = 3 * simulated.error["unavailability"] + 0.02 * exact["unavailability"]
        for cause, share in exact.downtime_causes.items():
            assert simulated.downtime_causes[cause] == pytest.approx(share, abs=slack), seed
        seen |= keys_of(plant)
    assert seen >= KEYS


@pytest.mark.parametrize("name", ["pump-station", "boiler-feed", "shutdown-valves"])
def test_shipped_plants_with_general_laws_match(name):
    plant = example(name)
    assert not strays(unit_by_unit(plant, budget=5e5), plant.solve())


def test_independent_units_that_wear_out_match_the_product_of_their_availabilities():
    unit = {"life": "weibull(shape=3, mean=8)", "repair": "uniform(1, 3)"}
    equipment = {"a": unit | {"units": 2, "standby": "hot"}, "b": unit}
    found = unit_by_unit(Plant(equipment=equipment, fail_while_stopped=True), precision=0.005)
    assert abs(found.measures["availability"] - 0.96 * 0.8) < 2 * found.error["availability"]


def test_results_over_time_match_the_listed_plant():
    plant, times = example("compressor-priority-plant"), np.array([30.0, 200.0])
    exact = plant.transient(times)
    curve, (totals, errors) = unit_by_unit(plant, times=times, budget=6e5)
    assert (abs(curve.reliability - exact.reliability) < 2 * curve.reliability_error).all()
    for name, total in exact.total.items():
        assert (abs(totals[name] - total) <= 2.2 * errors[name]).all(), name


def test_solve_answers_40_unlike_units_to_one_percent():
    """Last come first served with resume, a queue's weight is the product of its loads."""
    rates, means = np.linspace(0.001, 0.002, 40), np.linspace(10, 5, 40)
    laws = [f"lognormal(mean={mean}, cv=0.5)" for mean in means]
    found = separate_units(rates, laws, 1, {"order": "lcfs", "preempt": "resume"}).solve()
    weights = np.poly(-rates * means) * [float(math.factorial(n)) for n in range(41)]
    truth, error = weights[2:].sum() / weights.sum(), found.error["unavailability"]
    assert abs(found["unavailability"] - truth) / 2 < error <= 0.01 * found["unavailability"]
    assert "unit by unit" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("rate", "law", "most_out"),
    [
        (1e-7, "weibull(shape=0.7, mean=8)", 3),
        (1e-6, "lognormal(mean=8, cv=2)", 2),
        (1e-6, "mixture([0.99, 0.01], [uniform(1, 2), gamma(shape=3, mean=100)])", 2),
        (1.2e-3, "exponential(mean=8)", 11),
        (1e-2, "uniform(1, 2)", 10),
    ],
)
def test_rare_failures_are_favoured_and_weighted_back(rate, law, most_out):
    group = {"units": 40, "need": 40 - most_out, "standby": "hot"}
    equipment = {"u": group | {"failure_rate": rate, "repair": law}}
    exact = Plant(equipment=equipment, crews={"fitter": {}}, fail_while_stopped=True).solve()
    found = unit_by_unit(separate_units([rate] * 40, [law] * 40, most_out), budget=1.2e6)
    assert exact["unavailability"] < 1e-5
    assert not strays(found, exact)
    assert found.error["unavailability"] < 0.15 * exact["unavailability"]


def test_aiming_at_spares_and_an_impossible_status_leave_a_rare_answer_precise():
    """With no crews the three pairs are independent. A lone leak never stops the plant."""
    rates = [1e-7, 3e-7, 1e-6]
    pair = {"units": 2, "standby": "hot", "repair": "deterministic(5)"}
    equipment = {f"p{n}": pair | {"failure_rate": rate} for n, rate in enumerate(rates)}
    leak = {"failure_rate": 1e-6, "capacity": 0.5, "repair": "uniform(1, 2)"}
    equipment["aside"] = {"modes": {"leak": leak}}
    plant = Plant(equipment=equipment, works_when="p0 and p1 and p2", fail_while_stopped=True)
    found, truth = unit_by_unit(plant, budget=6e5), sum((5 * rate) ** 2 for rate in rates)
    error = found.error["unavailability"]
    assert abs(found.measures["unavailability"] - truth) / 2 < error < 0.05 * truth


def test_too_many_units_are_refused():
    group = {"units": 60_000, "standby": "hot", "failure_rate": 1, "repair": "uniform(1, 2)"}
    with pytest.raises(LimitError, match="100,000"):
        unit_by_unit(Plant(equipment={"a": group, "b": group}))


def test_a_life_that_nothing_renews_leaves_the_long_run_undefined():
    unit = {"life": "weibull(shape=2, mean=100)", "repair": "uniform(1, 2)", "renews": "nothing"}
    found = unit_by_unit(Plant(equipment={"belt": unit}))
    assert math.isnan(found.measures["unavailability"])
    assert abs(found.measures["mtsf"] - 100) < 2 * found.error["mtsf"]
    assert "life of belt, so the plant has no steady state" in " ".join(found.warnings)

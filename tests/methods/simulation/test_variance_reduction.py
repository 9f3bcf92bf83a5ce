"""Control variates and importance sampling leave a plant's means, and their intervals, true."""

import math

import numpy as np
import pytest
from scipy import stats
from support.simulation import assert_few_honest, misses, strays, unit_by_unit

from regenpoint import Plant, example
from regenpoint.methods.simulation.plant.hazards import cumulative_hazard, hazard_table
from regenpoint.plant.rules.records import Record

UNAVAILABILITY = {"measures": ("unavailability",)}


def process_unit(**keys):
    def group(units, need, repair, **failure):
        law = f"lognormal(mean={repair}, cv=1)"
        return {"units": units, "need": need, "standby": "hot", "repair": law, **failure}

    equipment = {
        "pump": group(2, 1, 24, life="weibull(shape=1.8, mean=1000)"),
        "compressor": group(3, 2, 40, life="gamma(shape=2, mean=1500)"),
        "fan": group(4, 3, 30, failure_rate=1 / 2000),
        "exchanger": {"life": "weibull(shape=2.5, mean=8000)", "repair": "uniform(20, 100)"},
        "valve": {"failure_rate": 1 / 5000, "repair": "lognormal(mean=6, cv=0.8)"},
    }
    return Plant(equipment=equipment, **keys)


def test_intervals_with_control_variates_cover_the_product_form():
    """Last come first served with resume, a queue's weight is the product of its loads."""
    plant = process_unit(
        crews={"fitter": {"order": "lcfs", "preempt": "resume"}}, fail_while_stopped=True
    )
    groups = [
        (2, 1, 24 / 1000),
        (3, 1, 40 / 1500),
        (4, 1, 30 / 2000),
        (1, 0, 60 / 8000),
        (1, 0, 6 / 5000),
    ]

    def weight(tolerated):
        series = [1.0]
        for units, spares, load in groups:
            counts = range((spares if tolerated else units) + 1)
            series = np.convolve(series, [math.comb(units, n) * load**n for n in counts])
        return series @ [math.factorial(n) for n in range(len(series))]

    truth = 1 - weight(True) / weight(False)
    runs = [unit_by_unit(plant, seed=seed, precision=0.1, **UNAVAILABILITY) for seed in range(12)]
    assert_few_honest([misses(run, unavailability=truth) for run in runs])


def test_control_variates_match_a_listed_plant_and_narrow_its_intervals():
    """It rests while stopped, and its crew serves in order, so nothing factors."""
    repair = "lognormal(mean={}, cv=1)"
    equipment = {
        "pump": {
            "units": 3,
            "need": 2,
            "standby": "hot",
            "failure_rate": 1e-3,
            "repair": repair.format(40),
        },
        "fan": {"units": 2, "standby": "cold", "failure_rate": 1e-3, "repair": repair.format(20)},
        "valve": {"failure_rate": 3e-4, "repair": repair.format(30)},
    }
    plant = Plant(equipment=equipment, crews={"fitter": {}}, measures={"work": "busy(fitter)"})
    options = {"precision": 1e-9, "budget": 2e6}
    controlled, plain = unit_by_unit(plant, **options), plant.simulate(jobs=1, **options)
    assert not strays(controlled, plant.solve())
    for name in ("unavailability", "mtsf"):
        assert controlled.error[name] < 0.7 * plain.error[name]
    assert sum(controlled.downtime_causes.values()) == pytest.approx(
        controlled.measures["unavailability"]
    )


def test_a_reliable_plant_that_wears_is_biased_and_weighted_back():
    """With no crews the units are independent. Any three out stop the plant."""
    lives = {
        "lognormal(mean=1e4, cv=0.5)": 1e4,
        "gamma(shape=3, mean=2e4)": 2e4,
        "exponential(mean=1e4)": 1e4,
        "shifted(1e4, weibull(shape=1.5, mean=2e4))": 3e4,
    }
    equipment = {f"u{n}": {"life": life, "repair": "uniform(1, 3)"} for n, life in enumerate(lives)}
    plant = Plant(
        equipment=equipment, works_when="at_least(2, u0, u1, u2, u3)", fail_while_stopped=True
    )
    loads = 2 / np.array(list(lives.values()))
    weights = np.poly(-loads) / np.prod(1 + loads)
    found = unit_by_unit(plant, budget=2e6)
    truth = {"unavailability": weights[3:].sum(), "mtsf": 2 / (3 * weights[3])}
    assert np.abs(misses(found, **truth)).max() < 2
    assert all(found.error[name] < 0.06 * value for name, value in truth.items())
    assert "importance sampling" in " ".join(found.notes)


def test_a_cold_spare_that_wears_fails_only_while_young():
    """The plant fails if a life is shorter than the repair that goes on beside it."""
    pair = {"units": 2, "standby": "cold", "life": "weibull(shape=2.5, scale=1000)"}
    plant = Plant(equipment={"p": pair | {"repair": "deterministic(2)"}}, crews={"fitter": {}})
    life = stats.weibull_min(2.5, scale=1000)
    mtsf = life.mean() * (1 + 1 / life.cdf(2))
    found = unit_by_unit(plant, budget=1e6, measures=("mtsf",))
    assert abs(found.measures["mtsf"] - mtsf) / 2 < found.error["mtsf"] < 0.02 * mtsf


def test_a_plant_with_proof_tests_is_biased_too():
    plant = example("shutdown-valves")
    found = unit_by_unit(plant, budget=1e6)
    assert not strays(found, plant.solve())
    assert found.error["mtsf"] < 0.05 * found.measures["mtsf"]


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("weibull(shape=0.7, scale=5)", stats.weibull_min(0.7, scale=5)),
        ("gamma(shape=3, mean=6)", stats.gamma(3, scale=2)),
        ("lognormal(mu=1, sigma=0.4)", stats.lognorm(0.4, scale=math.e)),
    ],
)
def test_a_table_gives_the_cumulative_hazard(text, law):
    life = (
        Plant(equipment={"a": {"life": text, "repair": "uniform(1, 2)"}})
        ._description.system.modes[0]
        .life
    )
    table = hazard_table(life.bind({}))
    row = Record({"table": 0, "knots": len(table) // 2})
    for age in law.ppf([1e-20, 1e-3, 0.5, 1 - 1e-6]):
        total, rate = cumulative_hazard(table, row, age)
        assert total == pytest.approx(-law.logsf(age), rel=1e-5)
        assert rate == pytest.approx(law.pdf(age) / law.sf(age), rel=0.01)


def test_a_plant_that_cannot_stop_is_answered_at_once():
    equipment = {
        name: {"failure_rate": rate, "repair": "uniform(1, 2)"}
        for name, rate in {"a": 0.1, "b": 0}.items()
    }
    found = unit_by_unit(Plant(equipment=equipment, works_when="a or b"))
    assert (found.measures["unavailability"], found.error["unavailability"]) == (0, 0)
    assert (found.measures["mtsf"], found.error["mtsf"], found.warnings) == (math.inf, 0, ())
    assert found.events < 1e6


def test_a_small_budget_is_shared_with_the_mtsf():
    unit = {"failure_rate": 0.04, "hidden": True, "test_every": 24, "repair": "uniform(1, 2)"}
    found = unit_by_unit(Plant(equipment={"a": unit}), budget=1e5, precision=1e-6)
    assert abs(found.measures["mtsf"] - 25) / 2 < found.error["mtsf"] < 1


def test_many_reliable_units_that_wear_are_weighted_though_their_states_can_be_listed():
    unit = {"life": "weibull(shape=2, mean=1e5)", "repair": "deterministic(10)"}
    names = [f"u{i}" for i in range(12)]
    keys = {
        "equipment": dict.fromkeys(names, unit),
        "crews": {"fitter": {}},
        "works_when": f"at_least(10, {', '.join(names)})",
    }
    found = Plant(**keys).simulate(precision=0.1)
    # Two more failures during a repair of 10, which has a third of its time left on average.
    truth = 12 * 11 * 10 * (10 / 1e5) ** 3 / 6
    assert abs(found["unavailability"] - truth) <= 1.5 * found.error["unavailability"] < 0.2 * truth

"""The intervals cover 95% of the time, with no start-up bias, whatever the shape of the model."""

import math

import numpy as np
import pytest
from support.concurrent import parallel_units, step
from support.models import close, cold_standby
from support.simulation import assert_honest, misses

from regenpoint import Diagram

SEEDS = 40
QUICK = {"precision": 0.5, "jobs": 1}  # the shortest run, where a bias would show most


def test_intervals_cover_in_the_long_run_and_over_time():
    rate, repair = 0.3, 2
    model, survives = cold_standby(2, rate, f"deterministic({repair})"), math.exp(-rate * repair)
    mtsf, availability = (1 + 1 / (1 - survives)) / rate, 1 / (survives + rate * repair)
    found = []
    for seed in range(SEEDS):
        run = model.simulate([repair], seed=seed, **QUICK)
        curve = run.over_time  # no repair has ended yet, so two failures stop the system
        early = (curve.reliability[0] - survives * (1 + rate * repair)) / curve.reliability_error[0]
        found.append([*misses(run, mtsf=mtsf, availability=availability), early])
    assert_honest(found)


def test_a_model_that_never_regenerates_has_no_start_up_bias():
    """Both units start new and wear out nearly in step, so at first they often fail together."""
    model = parallel_units(*[("weibull(shape=20, mean=9)", "uniform(0.5, 1.5)")] * 2)
    runs = [model.simulate(seed=seed, **QUICK) for seed in range(25)]
    assert "start-up" in " ".join(runs[0].notes)
    assert_honest([misses(run, unavailability=0.01, failure_frequency=0.02) for run in runs])


@pytest.mark.parametrize(
    "unit",
    [("uniform(8.9999, 9.0001)", "deterministic(1)"), ("deterministic(9)", "uniform(0.99, 1.01)")],
)
def test_units_that_drift_apart_too_slowly_get_a_warning(unit):
    """They end up independent, with an unavailability of 0.01, but long stay at 0.1."""
    model = parallel_units(*[unit] * 2)
    run = model.simulate(budget=1e6, jobs=1)
    assert run.stopped_by == "budget"
    assert "before the model had settled" in " ".join(run.warnings)


def test_a_long_first_life_does_not_count_in_the_long_run():
    model = Diagram(
        states={"new": "up", "worn": "up", "broken": "failed"},
        transitions=[
            step("new", "worn", 1e-9),
            step("worn", "broken", 1),
            step("broken", "worn", 3),
        ],
    )
    assert np.abs(misses(model.simulate(jobs=1), unavailability=0.25, mtsf=1e9 + 1)).max() < 2


def test_closed_classes_are_weighed_by_the_chance_of_reaching_each():
    model = Diagram(
        activities={"repair": "uniform(1, 3)"},
        states={"new": "up", "a": "up", "a0": "failed", "b": "up", "b0": "failed", "x": "failed"},
        transitions=[
            *(step("new", end, rate) for end, rate in {"a": 1, "b": 2, "x": 1}.items()),
            *(step("a", "a0", 1 / 8), step("a0", "a", "repair")),
            *(step("b", "b0", 1 / 2), step("b0", "b", "repair")),
        ],
    )
    truth = {"unavailability": 0.2 / 4 + 0.5 / 2 + 1 / 4, "mtsf": 1 / 4 + 8 / 4 + 2 / 2}
    assert np.abs(misses(model.simulate(jobs=1), **truth)).max() < 2


def test_an_absorbing_state_ends_a_run():
    model = Diagram(states={"ok": "up", "dead": "failed"}, transitions=[step("ok", "dead", 6)])
    run = model.simulate([0, 0.1], jobs=1)
    assert (run["unavailability"], run.error["unavailability"]) == (1, 0)
    assert abs(run["mtsf"] - 1 / 6) < 2 * run.error["mtsf"]
    up_time, error = run.over_time.total["availability"], run.over_time.total_error["availability"]
    assert (run.over_time.reliability[0], up_time[0]) == (1, 0)
    assert abs(up_time[1] - 0.0751981) < 2 * error[1]


def test_the_mtsf_is_infinite_if_a_failure_may_never_come():
    model = Diagram(
        states={"ok": "up", "retired": "down", "dead": "failed"},
        transitions=[step("ok", "retired", 1e-12), step("ok", "dead", 1)],
    )
    run = model.simulate(jobs=1)
    assert (run["mtsf"], run.error["mtsf"]) == (math.inf, 0)


def test_a_periodic_model_is_exact_and_takes_the_value_just_after_a_jump():
    model = Diagram(
        activities={"life": "deterministic(0.3)", "repair": "deterministic(0.1)"},
        states={"ok": "up", "out": "failed"},
        transitions=[step("ok", "out", "life"), step("out", "ok", "repair")],
    )
    run = model.simulate([0.29, 0.3, 0.4, 39.9, 40], jobs=1)
    assert (run["unavailability"], run["mtsf"]) == close((0.25, 0.3))
    assert run.over_time.availability.tolist() == [1, 0, 1, 0, 1]


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_the_error_allows_for_a_tail_that_was_never_drawn(share):
    law = f"mixture([1 - 1e-9, 1e-9], [deterministic({1 - share}), deterministic({share}*1e9)])"
    run = cold_standby(1, 0.05, law).simulate(budget=2e5, jobs=1)
    assert abs(run["unavailability"] - 1 / 21) <= run.error["unavailability"]


def test_a_run_that_saw_few_failures_doubts_its_own_errors():
    run = cold_standby(2, 2e-4, "exponential(mean=1)").simulate(budget=2e5, jobs=1)
    assert run["unavailability"] > 0
    assert "may be too small" in " ".join(run.warnings)


@pytest.mark.parametrize("stay", [["slow"], ["slow", "twin"]])
def test_the_error_allows_for_a_rare_long_stay_that_the_budget_cut_short(stay):
    """One start in 1,001 leads to a stay of mean 200, with 20,000 events in it."""
    inside = [step(a, b, 100) for a, b in zip(stay, stay[::-1], strict=True)]
    model = Diagram(
        states={"new": "up", **dict.fromkeys(stay, "up"), "out": "failed"},
        transitions=[
            *(step("new", "out", 1), step("new", "slow", 0.001), step("out", "new", 1)),
            *(*inside, *(step(state, "out", 0.005) for state in stay)),
        ],
    )
    mtsf = 1.2 / 1.001
    for seed in range(4):
        run = model.simulate(budget=2e5, seed=seed, jobs=1)
        assert np.abs(misses(run, mtsf=mtsf, unavailability=1 / (1 + mtsf))).max() < 1.2
        assert "the mtsf (within" in " ".join(run.warnings)

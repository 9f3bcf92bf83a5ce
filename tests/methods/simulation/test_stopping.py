"""A simulation stops on what was asked, says what holds of it, and can be stopped by its caller."""

import itertools
import math

import numpy as np
import pytest
from support.concurrent import step

from regenpoint import Cancelled, Diagram, InputError, Plant
from regenpoint.methods.choice import Options, over_time

SIMULATED = {"method": "simulation", "jobs": 1}


def one_unit(rate=0.001, repair=1.0):
    return Diagram(
        states={"ok": "up", "out": "failed"},
        transitions=[step("ok", "out", rate), step("out", "ok", repair)],
        measures={"profit": "10*availability - 3*failure_frequency - 2"},
    )


def after_calls(count):
    calls = itertools.count()
    return lambda: next(calls) > count


def test_only_the_measures_asked_for_decide_the_end():
    model = one_unit()
    coarse = model.solve(measure="availability", precision=1e-4, **SIMULATED)
    fine = model.solve(measure="mean_down_time", precision=2e-3, **SIMULATED)
    assert coarse.events < 200_000 < fine.events
    assert abs(fine["mean_down_time"] - 1) < 2 * fine.error["mean_down_time"] <= 4e-3
    assert "the mean_down_time is within 0.2%" in " ".join(fine.notes)


def test_a_total_that_is_asked_for_does_not_wait_for_the_point_availability():
    curve = one_unit().transient(1e5, measure="total_unavailability", **SIMULATED)
    total, error = curve.total["unavailability"][0], curve.total_error["unavailability"][0]
    assert abs(total - (1e5 - 1 / 1.001) / 1001) < 2 * error <= 0.02 * total
    assert curve.events < 1e6
    assert "errors of the total unavailability are within 1%" in " ".join(curve.notes)
    assert not curve.warnings


@pytest.mark.parametrize(
    ("life", "repair"),
    [
        ("deterministic(10)", "uniform(1, 9)"),
        ("uniform(5, 50)", "triangular(1, 2, 5)"),
        ("deterministic(10)", "deterministic(10)"),
    ],
)
def test_a_repair_that_always_beats_the_life_gives_exactly_zero_at_once(life, repair):
    pair = {"units": 2, "standby": "cold", "life": life, "repair": repair}
    run = Plant(equipment={"pump": pair}, crews={"fitter": {}}).simulate(jobs=1)
    assert (run["unavailability"], run.error["unavailability"]) == (0, 0)
    assert (run["mtsf"], run.error["mtsf"]) == (math.inf, 0)
    assert run.events < 1e6


def test_a_repair_that_can_just_outlast_the_life_is_not_ruled_out():
    pair = {"units": 2, "standby": "cold", "life": "deterministic(10)", "repair": "uniform(1, 11)"}
    run = Plant(equipment={"pump": pair}, crews={"fitter": {}}).simulate(jobs=1)
    assert abs(run["mtsf"] - 110) < 2 * run.error["mtsf"] < 3


def test_a_cancelled_simulation_gives_the_estimate_so_far():
    model = one_unit(0.25)
    solved = model.solve(precision=1e-7, cancel=after_calls(700), **SIMULATED)
    assert solved.interrupted
    assert abs(solved["unavailability"] - 0.2) < 2 * solved.error["unavailability"] < 0.02
    assert "was interrupted before a precision" in " ".join(solved.warnings)
    curve = model.transient(2, precision=1e-7, cancel=after_calls(300), **SIMULATED)
    assert curve.interrupted
    assert abs(curve.reliability[0] - math.exp(-0.5)) < 2 * curve.reliability_error[0] < 0.05


@pytest.mark.parametrize("calls", [1, 20])
def test_a_simulation_cancelled_before_any_estimate_raises(calls):
    with pytest.raises(Cancelled):
        one_unit().transient(2, cancel=after_calls(calls), **SIMULATED)


def totals(model, times, **keywords):
    description = model._description
    options = Options(precision=0.003, measures=("profit",), **SIMULATED)
    found = over_time(description, description.values, np.array(times), options, **keywords)
    profit = description.measures.totals(description.values, found.totals)["profit"]
    return profit, found.measure_errors["profit"], found


@pytest.mark.parametrize("discount", [0.0, 0.3])
def test_totals_until_the_first_failure_count_that_transition(discount):
    times = np.array([1, np.inf])
    profit, error, found = totals(one_unit(0.5), times, discount=discount, until_failure=True)
    up_time = -np.expm1(-(0.5 + discount) * times) / (0.5 + discount)
    assert (np.abs(profit - (8 - 1.5) * up_time) < 2 * error).all()
    assert error.max() <= 0.003 * profit.max()
    assert abs(found.unavailability[0] - (1 - math.exp(-1.5)) / 3) < 2 * found.availability_error[0]


def test_a_present_value_for_ever():
    profit, error, _ = totals(one_unit(0.5), [np.inf], discount=0.1)
    up_time = 1.1 / (0.1 * 1.6)
    assert abs(profit[0] - (8.5 * up_time - 20)) < 2 * error[0] < 0.3


def test_no_run_waits_for_a_failure_that_may_never_come():
    with pytest.raises(InputError, match="may never fail"):
        totals(one_unit(0), [np.inf], until_failure=True)

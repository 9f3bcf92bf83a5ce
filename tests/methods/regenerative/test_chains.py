"""Case studies, rare failures and awkward chains."""

import math
from fractions import Fraction

import numpy as np
import pytest
from support.models import EXPECTED, close, cold_standby

import regenpoint
from regenpoint import Diagram
from regenpoint.methods.choice import Options, long_run


def arrow(source, target, when, **more):
    key = "after" if isinstance(when, str) else "rate"
    return {"from": source, "to": target, key: when, **more}


@pytest.mark.parametrize("case", EXPECTED["long_run"], ids=lambda case: case["model"])
def test_examples_match_the_independent_solver(case):
    solution = regenpoint.example(case["model"]).set(case["set"]).solve()
    assert solution.error is None
    assert {name: solution[name] for name in case["measures"]} == close(case["measures"], 1e-10)


def test_four_units_in_cold_standby_fail_once_in_1e24_hours():
    solution = cold_standby(4, 1e-6, "exponential(rate=1)").solve()
    ratio = Fraction(1, 10**6)
    assert solution["unavailability"] == close(float(ratio**4 / sum(ratio**k for k in range(5))))
    assert solution["mtsf"] == close(1.000002000003e24, 1e-13)


def test_an_absorbing_failure_takes_all_the_long_run():
    solution = Diagram(states={"a": "up", "b": "failed"}, transitions=[arrow("a", "b", 4)]).solve()
    assert solution["mtsf"] == close(0.25)
    assert (solution["availability"], solution["failure_frequency"]) == (0, 0)
    assert math.isnan(solution["mean_up_time"])
    assert solution["mean_down_time"] == math.inf


def test_closed_classes_are_weighed_by_the_chance_of_reaching_them():
    solution = Diagram(
        activities={"trial": "deterministic(2)", "repair": "uniform(1, 3)"},
        states={"new": "up", "safe": "up", "runs": "up", "out": "failed"},
        transitions=[
            arrow("new", "safe", "trial"),
            arrow("new", "runs", 1e-12),
            arrow("runs", "out", 0.125),
            arrow("out", "runs", "repair"),
        ],
    ).solve()
    assert solution["unavailability"] == close(-math.expm1(-2e-12) * 2 / 10)
    assert solution["mtsf"] == math.inf
    assert not solution.warnings


def test_a_failed_initial_state_has_an_mtsf_of_zero():
    solution = Diagram(
        activities={"repair": "deterministic(1)"},
        states={"a": "up", "b": "failed"},
        initial="b",
        transitions=[arrow("a", "b", 0.25), arrow("b", "a", "repair")],
    ).solve()
    assert (solution["mtsf"], solution["availability"]) == (0, close(0.8))


def test_one_state_and_no_transitions_is_a_model():
    solution = Diagram(states={"a": "up"}).solve()
    assert (solution["availability"], solution["mtsf"]) == (1, math.inf)


def test_a_batch_may_pass_through_a_rate_of_zero():
    description = cold_standby(1, 1, "deterministic(2)")._description
    answer = long_run(description, {"lam": np.array([0.5, 0, 2])}, Options())
    measures = description.measures.evaluate({}, answer.terms)
    assert measures["availability"] == close([0.5, 1, 0.2])
    assert measures["mtsf"] == close([2, math.inf, 0.5])


def test_self_loops_are_counted_and_parallel_transitions_add_up():
    solution = Diagram(
        activities={"repair": "deterministic(2)"},
        states={"a": "up", "b": "failed"},
        transitions=[
            arrow("a", "b", 0.1),
            arrow("a", "b", 0.15),
            arrow("a", "a", 3, count="check"),
            arrow("b", "b", 5, count="check"),
            arrow("b", {"a": 0.5, "b": 0.5}, "repair"),
        ],
        measures={"checks": "count(check)", "loss": "-7*time(b, failed) - count(repair)"},
    ).solve()
    assert solution["failure_frequency"] == close(1 / 8)
    assert solution["checks"] == close(4)
    assert solution["loss"] == close(-3.5 - 0.25)


def test_a_periodic_chain_has_time_averages():
    solution = Diagram(
        activities={"day": "deterministic(16)", "night": "deterministic(8)"},
        states={"on": "up", "off": "down"},
        transitions=[arrow("on", "off", "day"), arrow("off", "on", "night")],
    ).solve()
    assert solution["mean_up_time"] == close(16)
    assert solution["stoppage_frequency"] == close(1 / 24)
    assert (solution["failure_frequency"], solution["mtsf"]) == (0, math.inf)


def test_an_unreachable_state_gets_a_warning_and_no_time():
    model = Diagram(states={"a": "up", "lost": "failed"}, transitions=[arrow("lost", "a", 1)])
    with pytest.warns(regenpoint.RegenpointWarning, match="lost"):
        assert model.solve().time_in_state == {"a": 1, "lost": 0}


def test_a_result_beyond_floating_point_is_flagged():
    with pytest.warns(regenpoint.RegenpointWarning, match="floating point"):
        solution = cold_standby(40, 1e-10, "deterministic(1)").solve()
    assert solution.error["mtsf"] == math.inf
    assert solution["workload"] == close(1e-10)


def test_two_wells_keep_their_ratio_across_a_valley_deeper_than_floating_point():
    half = 40
    up = [1e-10] * half + [1.0] * half
    down = [1.0] * half + [1e-10] * (half - 1) + [0.5e-10]
    solution = Diagram(
        states={n: "up" if n < half else "down" for n in range(2 * half + 1)},
        transitions=[arrow(n, n + 1, rate) for n, rate in enumerate(up)]
        + [arrow(n + 1, n, rate) for n, rate in enumerate(down)],
    ).solve()
    assert solution["availability"] == close(1 / 3)


def test_a_ratio_that_underflow_hides_is_not_called_exact():
    solution = Diagram(
        activities={"job": "deterministic(1)"},
        states={"a": "up", "b": "down"},
        transitions=[
            arrow("a", "a", 900, restart="job"),
            arrow("b", "b", 901, restart="job"),
            arrow("a", "b", "job"),
            arrow("b", "a", "job"),
        ],
    ).solve()
    truth = 1 / (1 + math.e * 900 / 901)
    assert abs(solution["availability"] - truth) <= solution.error["availability"]
    assert solution.warnings

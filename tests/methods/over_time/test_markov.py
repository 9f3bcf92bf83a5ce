"""Exponential models, and those with one fixed timer, against closed forms and mpmath."""

import itertools

import mpmath
import numpy as np
import pytest
from references.over_time import by_phases, one_unit, proof_tested
from scipy import stats
from support.models import EXPECTED, close, cold_standby, random_diagram
from support.plants import separate_units

import regenpoint
from regenpoint import Diagram


@pytest.mark.parametrize("case", EXPECTED["over_time"], ids=lambda c: f"{c['model']}-{c['time']}")
def test_examples_give_the_known_values(case):
    found = regenpoint.example(case["model"]).set(case["set"]).transient(case["time"])
    assert found.reliability[0] == close(case["reliability"], 1e-8)
    assert found.availability[0] == close(case["availability"], 1e-8)
    for name, total in case["total"].items():
        assert found.total[name][0] == close(total, 1e-8)


def test_a_unit_that_is_never_repaired_has_the_known_up_time():
    unit = Diagram(
        states={"working": "up", "broken": "failed"},
        transitions=[{"from": "working", "to": "broken", "rate": 6}],
    )
    assert unit.transient(0.1).total["availability"][0] == close(-np.expm1(-0.6) / 6)


@pytest.mark.parametrize("name", ["air-conditioning", "pump-station", "shutdown-valves"])
def test_at_time_zero_all_is_well_and_nothing_is_earned(name):
    found = regenpoint.example(name).transient(0)
    assert (found.reliability[0], found.availability[0]) == (1, 1)
    assert not any(total[0] for total in found.total.values())


@pytest.mark.parametrize("repair", ["exponential(mean=2)", "deterministic(2)", "uniform(1, 2)"])
def test_a_model_that_starts_failed_has_no_reliability(repair):
    model = Diagram(
        activities={"repair": repair},
        states={"broken": "failed", "working": "up"},
        transitions=[{"from": "broken", "to": "working", "after": "repair"}],
    )
    found = model.transient([0, 100])
    assert found.reliability.tolist() == [0, 0]
    assert found.availability == pytest.approx([0, 1], abs=1e-6)


def test_a_tiny_unreliability_keeps_its_digits():
    times = [1e-3, 1, 1e6, 1e12, 1e24]
    found = cold_standby(4, 1e-6, "exponential(rate=1)").transient(times)
    with mpmath.workdps(90):
        generator = mpmath.zeros(5)
        for state in range(4):
            generator[state, state + 1] = mpmath.mpf(1e-6)
            if state:
                generator[state, state - 1] = 1
            generator[state, state] = -sum(generator[state, :])
        expected = [float(mpmath.expm(generator * time)[0, 4]) for time in times]
    assert found.unreliability == close(expected, 1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_random_chains_agree_with_the_matrix_exponential(seed):
    keys = random_diagram(seed, {"a": "exponential(mean=2)", "b": "exponential(mean=0.3)"})
    times = [0.01, 1, 7, 60]
    reliability, states, marks = by_phases(keys, {"a": (1, 2), "b": (1, 0.3)}, times)
    found = Diagram(**keys).transient(times, states=True)
    assert found.reliability == pytest.approx(reliability, abs=1e-12)
    assert found.total["marks"] == close(marks)
    for name, curve in states.items():
        assert found.state_probabilities[name] == pytest.approx(curve, abs=1e-12)


@pytest.mark.parametrize("scale", [1e-3, 1, 10])
def test_a_large_plant_of_independent_units_follows_their_product(scale):
    rates, repairs = scale * 1e-3 * np.linspace(1, 2, 13), np.linspace(0.1, 0.2, 13)
    laws = [f"exponential(rate={repair})" for repair in repairs]
    times = np.array([0.01, 5, 100, 1e7])
    found = separate_units(rates, laws, 0, crews=None).transient(times)
    out = -rates / (rates + repairs) * np.expm1(-np.outer(times, rates + repairs))
    assert found.unavailability == close(-np.expm1(np.log1p(-out).sum(axis=1)), 1e-8)
    assert found.unreliability == close(-np.expm1(-rates.sum() * times), 1e-8)


def test_times_keep_the_order_and_the_repeats_given():
    times = np.array([5, 0, 1, 5.0])
    found = one_unit(0.5, "exponential(rate=2)").transient(times)
    assert found.unavailability == close(-0.2 * np.expm1(-2.5 * times))


def test_a_proof_test_is_exact_at_its_jumps_after_any_number_of_periods():
    ticks = np.array([0, 0, 1, 1, 7, 1e6, 1e6, 1e9])
    since = np.array([1, 8 - 1e-9, 0, 1e-9, 0, 0, 3, 7.5])
    times = 8 * ticks + since
    found = proof_tested(1e-7, "deterministic(8)").transient(times)
    assert found.unavailability == close(-np.expm1(-1e-7 * (times - 8 * ticks)))
    assert found.reliability == close(np.exp(-1e-7 * times))
    assert found.total["tests"] == close(ticks)


def test_a_tick_that_rounding_moves_still_counts():
    found = proof_tested(1, "deterministic(0.1)").transient([0.3, 0.7])
    assert found.total["tests"] == close([3, 7])
    assert found.availability.tolist() == [1, 1]


def test_a_timer_may_lead_to_failure_and_branch():
    model = Diagram(
        activities={"demand": "deterministic(2)"},
        states={"ready": "up", "lost": "failed"},
        transitions=[{"from": "ready", "to": {"ready": 0.9, "lost": 0.1}, "after": "demand"}],
    )
    found = model.transient([1.9, 2, 21])
    assert found.reliability == close([1, 0.9, 0.9**10])
    assert found.availability == pytest.approx([1, 0.9, 0.9**10], abs=1e-6)


def test_a_timer_that_is_restarted_is_not_periodic():
    model = Diagram(
        activities={"quiet": "deterministic(1)"},
        states={"waiting": "up", "done": "failed"},
        transitions=[
            {"from": "waiting", "to": "waiting", "rate": 2, "restart": ["quiet"]},
            {"from": "waiting", "to": "done", "after": "quiet"},
        ],
    )
    calm = stats.poisson.pmf(0, 2)
    assert model.transient([1, 1.5]).unreliability == pytest.approx([calm, 2 * calm], abs=1e-6)


def beside_a_crowd(rate, states, transitions):
    """At first, state x0 is entered at this rate, and at rate 1 a large class that never fails."""
    crowd = [f"s{i}" for i in range(400)]
    return Diagram(
        states={"new": "up", **states, **dict.fromkeys(crowd, "up")},
        transitions=[
            {"from": "new", "to": "x0", "rate": rate},
            {"from": "new", "to": "s0", "rate": 1},
            *transitions,
            *(
                {"from": name, "to": crowd[(i * step + 1) % 400], "rate": 1}
                for i, name in enumerate(crowd)
                for step in (1, 7, 31)
            ),
        ],
    )


@pytest.mark.parametrize("rate", [1e-3, 1e-12, 1e-20])
def test_a_rare_way_to_failure_that_dries_up_is_not_taken_as_steady(rate):
    ways = [{"from": "x0", "to": end, "rate": 1e-3} for end in ("broken", "s0")]
    found = beside_a_crowd(rate, {"x0": "up", "broken": "failed"}, ways).transient([1e5, 1e7])
    assert found.unreliability == close([rate / (1 + rate) / 2] * 2, 1e-7)


@pytest.mark.parametrize("last", ["failed", "down"])
def test_a_rare_way_that_is_long_is_waited_for(last):
    states = {**{f"x{i}": "up" for i in range(300)}, "end": last}
    names = list(states)
    ways = [{"from": a, "to": b, "rate": 1} for a, b in itertools.pairwise(names)]
    ways += [{"from": "end", "to": "x299", "rate": 1}] * (last == "down")
    found = beside_a_crowd(1e-22, states, ways).transient(1e5)
    assert found.unavailability == close([1e-22 if last == "failed" else 0.5e-22], 1e-7)
    assert found.unreliability == close([1e-22 * (last == "failed")], 1e-7)


def test_a_rare_end_is_waited_for_while_a_common_one_fills():
    states = {**{f"x{i}": "up" for i in range(300)}, "broken": "failed"}
    ways = [{"from": a, "to": b, "rate": 1} for a, b in itertools.pairwise(states)]
    ways += [{"from": f"s{i}", "to": "retired", "rate": 1e-4} for i in range(400)]
    found = beside_a_crowd(1e-22, {**states, "retired": "up"}, ways).transient(1e4)
    assert found.unreliability == close([1e-22], 1e-7)

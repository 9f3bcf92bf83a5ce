"""General laws: each value must meet the tolerance, and lie within its own error estimate."""

import numpy as np
import pytest
from references.over_time import (
    by_phases,
    gamma_repairs,
    interrupted_job,
    listed_repairs,
    on_a_lattice,
    one_unit,
    one_unit_curves,
    proof_tested,
    repaired_once,
    repaired_once_unavailability,
)
from scipy import integrate, special, stats
from support.models import close, cold_standby, random_diagram
from support.over_time import CORNERED, SMOOTH, TOTALS, check

import regenpoint
from regenpoint import Diagram


def check_unit(rate, law, average, times, tolerance):
    availability, up_time, repairs = one_unit_curves(rate, times, average)
    found = one_unit(rate, law).transient(times)
    assert found.method == "regenerative"
    check(found.availability, found.availability_error, availability, tolerance)
    for name, total in {"availability": up_time, "repairs": repairs}.items():
        check(found.total[name], found.total_error[name], total, TOTALS * total + 1e-12)


def around(*corners):
    return np.outer(corners, [0.99, 1 - 1e-7, 1, 1 + 1e-7, 1.0001, 1.01]).ravel()


@pytest.mark.parametrize("rate", [1e-6, 0.01, 0.3])
def test_a_fixed_repair_is_right_at_and_beside_its_kinks(rate):
    check_unit(rate, "deterministic(8)", listed_repairs([8]), around(8, 16), CORNERED)


def test_an_empirical_repair_is_right_at_and_beside_its_kinks():
    law, average = "empirical([1, 2.5, 7])", listed_repairs([1, 2.5, 7])
    check_unit(0.5, law, average, around(1, 2, 2.5, 7), CORNERED)


def test_a_law_of_many_observed_values_meets_the_tolerance():
    values = np.round(np.random.default_rng(0).uniform(2, 9, 60), 1).tolist()
    law, times = f"empirical({values})", [2.5, 3, 4.05, 9, 12]
    check_unit(0.05, law, listed_repairs(values), times, CORNERED)


def test_a_nearly_fixed_cycle_still_rings_after_hundreds_of_rounds():
    check_unit(5, "deterministic(8)", listed_repairs([8]), [80, 800, 801, 4000], CORNERED)


@pytest.mark.parametrize("shape", [0.05, 0.5, 3, 30])
def test_gamma_repairs_agree_with_sums_of_convolutions(shape):
    law, times = f"gamma(shape={shape}, mean=8)", [4, 7.9, 8, 16, 50]
    check_unit(0.5, law, gamma_repairs(shape, 8), times, SMOOTH)


@pytest.mark.parametrize(
    ("law", "reference", "edges", "tolerance"),
    [
        ("lognormal(mu=0, sigma=4)", stats.lognorm(4), [1e-6, 1e-3, 1], SMOOTH),
        ("weibull(shape=0.2, scale=1)", stats.weibull_min(0.2), [1e-9, 1e-6, 1e-3, 1], SMOOTH),
        ("weibull(shape=60, scale=3)", stats.weibull_min(60, scale=3), [2.5, 3, 3.3], SMOOTH),
        ("inverse_gaussian(mean=3, shape=1)", stats.invgauss(3), [0.1, 1], SMOOTH),
        ("uniform(2.999, 3.001)", stats.uniform(2.999, 0.002), [2.999, 3.001], CORNERED),
        ("triangular(3, 3, 5)", stats.triang(0, 3, 2), [3, 5], CORNERED),
    ],
)
def test_awkward_laws_agree_with_quadrature(law, reference, edges, tolerance):
    times = [0.5, 2.999, 3, 3.1, 20]
    expected = [repaired_once_unavailability(2, reference.sf, edges, time) for time in times]
    found = repaired_once(2, law).transient(times)
    check(found.unavailability, found.availability_error, expected, tolerance, 1e-12)


def test_a_fixed_job_with_fixed_pauses_ends_in_exact_jumps():
    times = np.array([3.9, 4, 5.4, 5.5, 7, 7.1])
    found = interrupted_job("deterministic(4)", 0.5, "deterministic(1.5)").transient(times)
    expected = stats.poisson.cdf([-1, 0, 0, 1, 2, 2], 2)
    check(found.unreliability, found.reliability_error, expected, CORNERED)


def test_a_fixed_job_with_gamma_pauses_is_right_just_after_its_jump():
    times, pauses = np.array([4, 4.001, 4.5, 6]), np.arange(1, 40)[:, None]
    done = stats.poisson.pmf(pauses, 2) * special.gammainc(0.7 * pauses, times - 4)
    found = interrupted_job("deterministic(4)", 0.5, "gamma(shape=0.7, scale=1)").transient(times)
    check(found.unreliability, found.reliability_error, np.exp(-2) + done.sum(axis=0), CORNERED)


def test_a_job_of_listed_lengths_that_is_seldom_paused_ends_in_exact_jumps():
    times, lengths = np.array([2, 3.2, 3.5, 5, 6.6]), np.array([[2], [3], [5]])
    found = interrupted_job("empirical([2, 3, 5])", 0.1, "deterministic(1.5)").transient(times)
    expected = stats.poisson.cdf(np.floor((times - lengths) / 1.5), 0.1 * lengths).mean(axis=0)
    check(found.unreliability, found.reliability_error, expected, CORNERED)


def test_a_negligible_replacement_after_a_fixed_life_keeps_its_down_time():
    model = Diagram(
        activities={"life": "deterministic(500)"},
        states={"running": "up", "swapped": "down"},
        transitions=[
            {"from": "running", "to": "swapped", "after": "life"},
            {"from": "swapped", "to": "running", "rate": 1e6},
        ],
    )
    found = model.transient([500, 750, 1000])
    check(found.availability, found.availability_error, [0, 1, 1], CORNERED)
    down_time, error = found.total["unavailability"], found.total_error["unavailability"]
    check(down_time, error, [0, 1e-6, 1e-6], TOTALS * 1e-6, 0)


def test_a_dip_too_narrow_to_resolve_is_within_the_error_given(monkeypatch):
    monkeypatch.setattr("regenpoint.methods.regenerative.over_time.renewal._MOST_MICROSECONDS", 1e5)
    model = Diagram(
        activities={"wait": "mixture([0.5, 0.5], [uniform(1000, 1000.0001), exponential(mean=1)])"},
        states={"before": "up", "out": "down", "later": "up"},
        transitions=[
            {"from": "before", "to": "out", "after": "wait"},
            {"from": "out", "to": "later", "rate": 1e6},
        ],
    )
    with pytest.warns(regenpoint.RegenpointWarning, match="not reached"):
        found = model.transient(1000.00005)
    check(found.unavailability, found.availability_error, 0.5 / 1e-4 / 1e6, 1)


def test_tests_at_listed_intervals_are_counted_at_their_jumps():
    found = proof_tested(0.1, "empirical([1, 2])").transient([0.9, 1, 2, 2.5])
    check(found.total["tests"], found.total_error["tests"], [0, 0.5, 1.25, 1.25], TOTALS)


@pytest.mark.parametrize("seed", range(8))
def test_nested_erlang_activities_agree_with_their_phases(seed):
    phases = {"a": (3, 2), "b": (2, 0.7), "c": (4, 0.3)}
    laws = {name: f"erlang(k={k}, mean={mean})" for name, (k, mean) in phases.items()}
    keys, times = random_diagram(seed, laws), [0.1, 1, 3, 10, 100]
    reliability, states, marks = by_phases(keys, phases, times)
    found = Diagram(**keys).transient(times, states=True, method="regenerative")
    check(found.reliability, found.reliability_error, reliability, SMOOTH)
    check(found.total["marks"], found.total_error["marks"], marks, TOTALS * marks, 1e-11)
    for name, curve in states.items():
        check(found.state_probabilities[name], found.availability_error, curve, SMOOTH)


BOUNDED = {
    "deterministic(1)": (lambda x: 1.0 * (x >= 1), 1),
    "uniform(0.25, 1)": (stats.uniform(0.25, 0.75).cdf, 1),
    "empirical([0.25, 0.75])": (lambda x: 0.5 * (x >= 0.25) + 0.5 * (x >= 0.75), 0.75),
    "mixture([0.5, 0.5], [deterministic(0.5), triangular(0.25, 0.5, 1)])": (
        lambda x: 0.5 * (x >= 0.5) + 0.5 * stats.triang(1 / 3, 0.25, 0.75).cdf(x),
        1,
    ),
}


@pytest.mark.parametrize("seed", range(6))
def test_nested_cornered_activities_agree_with_time_steps_at_every_corner(seed):
    names = list(BOUNDED)
    laws = {"a": names[seed % 4], "b": names[(seed + seed // 4) % 4]}
    keys, times = random_diagram(seed, laws, size=5), np.arange(0, 2.1, 0.25)
    cdfs = {name: BOUNDED[law] for name, law in laws.items()}
    reliability, states, marks = on_a_lattice(keys, cdfs, times, coarsest=0.125)
    found = Diagram(**keys).transient(times, states=True)
    check(found.reliability, found.reliability_error, reliability, CORNERED, 1e-7)
    check(found.total["marks"], found.total_error["marks"], marks, TOTALS * marks + 1e-12, 1e-7)
    for name, curve in states.items():
        check(found.state_probabilities[name], found.availability_error, curve, CORNERED, 1e-7)


@pytest.mark.parametrize("preempt", ["none", "resume", "restart"])
def test_a_plant_agrees_with_its_phases(preempt):
    pump = {"units": 2, "standby": 0.2, "failure_rate": 0.05, "repair": "erlang(k=3, mean=8)"}
    plant = regenpoint.Plant(
        equipment={"pump": pump, "valve": {"failure_rate": 0.02, "repair": "erlang(k=2, mean=2)"}},
        crews={"fitter": {"order": ["valve", "pump"], "preempt": preempt}},
        fail_while_stopped=True,
        measures={"cost": "3*busy(fitter) + count(fitter)"},
    )
    found, chain = (plant.transient("1:1e4:9:log", method=m) for m in ("regenerative", "phases"))
    check(found.reliability, found.reliability_error, chain.reliability, SMOOTH, 1e-12)
    check(found.availability, found.availability_error, chain.availability, SMOOTH, 1e-12)
    assert found.total["cost"] == close(chain.total["cost"], TOTALS)


@pytest.mark.parametrize("repair", ["lognormal(mean=8, cv=2)", "deterministic(8)"])
def test_a_long_horizon_reaches_the_long_run(repair):
    found = one_unit(1e-3, repair).transient([1e7, 1e12])
    assert found.unavailability == close([8 / 1008] * 2, 1e-6)
    assert found.total["repairs"] == close(found.times / 1008, TOTALS)


def test_the_integral_of_reliability_is_the_mtsf():
    rate, survived = 0.02, np.exp(-0.02 * 8)
    times = np.concatenate([np.linspace(0, 40, 81), np.linspace(50, 1e4, 996)])
    found = cold_standby(2, rate, "deterministic(8)").transient(times)
    mtsf = (2 - survived) / (rate * (1 - survived))
    assert integrate.simpson(found.reliability, x=times) == close(mtsf, 1e-6)


def test_a_rare_failure_after_a_fixed_repair_keeps_its_leading_digits():
    rate = 1e-9
    found = cold_standby(2, rate, "deterministic(8)").transient([1e3, 1e5])
    assert found.unreliability == close(rate**2 * (8 * found.times - 32), 1e-4)


def test_a_finer_tolerance_is_met():
    times = [1, 8, 30]
    expected = one_unit_curves(0.5, times, gamma_repairs(3, 8))[0]
    found = one_unit(0.5, "gamma(shape=3, mean=8)").transient(times, tolerance=1e-10)
    check(found.availability, found.availability_error, expected, 1e-10)


def test_a_tolerance_beyond_floating_point_is_raised_with_a_warning():
    with pytest.warns(regenpoint.RegenpointWarning, match="1e-10 is used"):
        one_unit(0.5, "gamma(shape=3, mean=8)").transient(5, tolerance=1e-30)


def test_a_tolerance_that_is_missed_is_reported_with_an_honest_error(monkeypatch):
    monkeypatch.setattr("regenpoint.methods.regenerative.over_time.renewal._MOST_MICROSECONDS", 1e4)
    with pytest.warns(regenpoint.RegenpointWarning, match="not reached.* t = 8.0001"):
        found = one_unit(1, "deterministic(8)").transient(8.0001, tolerance=1e-10)
    expected = one_unit_curves(1, [8.0001], listed_repairs([8]))[0]
    check(found.availability, found.availability_error, expected, 0.01)


def test_an_activity_that_runs_through_too_many_states_is_refused_before_memory_is_taken():
    with pytest.raises(regenpoint.SolverError, match="too many states"):
        cold_standby(800, 0.12, "lognormal(mean=8, cv=1.2)").transient(1e3, method="regenerative")

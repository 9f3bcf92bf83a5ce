"""The true error must lie within the stated one, and that within the goal."""

import itertools

import numpy as np
import pytest
from support.concurrent import (
    assert_agrees_with_simulation,
    assert_within_error,
    fixed,
    gamma,
    lognormal,
    parallel_units,
    standby_pair,
    standby_truth,
    step,
    tangled_diagram,
    triangular,
    two_repairers,
    uniform,
    weibull,
)
from support.models import close, random_diagram

from regenpoint import Diagram, Plant
from regenpoint.errors import SolverError
from regenpoint.methods.choice import Options, long_run
from regenpoint.model.measures import MTSF

LIVES = [weibull(2.5, 8000), weibull(0.5, 100), lognormal(40, 3), uniform(2, 30), fixed(9.0)]
REPAIRS = [fixed(8.0), gamma(0.4, 8), lognormal(8, 2), triangular(1, 15)]
PAIRS = [pair for pair in itertools.product(LIVES, REPAIRS) if pair != (fixed(9.0), fixed(8.0))]


def text(duration):
    return duration.text


@pytest.mark.parametrize(("life", "repair"), PAIRS, ids=text)
def test_standby_pair_is_within_its_stated_error(life, repair):
    solution = standby_pair(life.text, repair.text).solve()
    assert solution.method == "numerical"
    assert_within_error(solution, standby_truth(life, repair))


@pytest.mark.parametrize(
    ("life", "repair"),
    [
        (fixed(1000.0), gamma(2.5, 8)),
        (fixed(1e5), lognormal(8, 0.5)),
        (uniform(500, 1500), lognormal(2, 1)),
    ],
    ids=text,
)
def test_repair_that_hardly_ever_outlasts_a_life_keeps_its_digits(life, repair):
    assert_within_error(standby_pair(life.text, repair.text).solve(), standby_truth(life, repair))


@pytest.mark.parametrize(
    "laws",
    [
        (weibull(2.5, 8000), fixed(8.0), weibull(1.5, 5000), fixed(8 * 2**0.5)),
        (weibull(0.6, 300), lognormal(8, 3), gamma(0.5, 50), uniform(2, 9)),
        (fixed(100.0), lognormal(8, 0.5), uniform(50, 400), fixed(7.0)),
    ],
    ids=["stiff and incommensurate", "singular and heavy-tailed", "fixed life"],
)
def test_independent_units_depend_on_their_means_alone(laws):
    solution = parallel_units(map(text, laws[:2]), map(text, laws[2:])).solve()
    means = np.reshape([law.mean for law in laws], (2, 2))
    unavailability = np.prod(means[:, 1] / means.sum(axis=1))
    frequency = unavailability * (1 / means[:, 1]).sum()
    assert_within_error(
        solution, {"unavailability": unavailability, "failure_frequency": frequency}
    )


def test_two_repairers_for_two_hot_units_give_the_binomial_law():
    plant = Plant(
        equipment={
            "fan": {
                "units": 2,
                "standby": "hot",
                "failure_rate": 0.01,
                "repair": "deterministic(8)",
            }
        },
        crews={"fitters": {"size": 2}},
    )
    assert_within_error(plant.solve(method="numerical"), {"unavailability": (8 / 108) ** 2})


def test_rare_failure_among_fifty_states_keeps_its_digits():
    model = two_repairers(48, 0.002, "erlang(k=3, mean=8)", "erlang(k=2, mean=11)", most_out=30)
    exact = model.solve(method="phases")
    assert exact["unavailability"] < 1e-12
    truth = {name: exact[name] for name in ("mtsf", "unavailability")}
    assert_within_error(model.solve(method="numerical"), truth)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("at_once", "suspend"), [(2, 0), (1, 0.8)], ids=["races", "not nested"])
def test_random_erlang_diagrams_match_their_phase_expansion(seed, at_once, suspend):
    laws = {"a": "erlang(k=3, mean=4)", "b": "lindley(theta=1, scale=2)"}
    model = tangled_diagram(seed, laws, at_once=at_once, suspend=suspend)
    assert_within_error(model.solve(method="numerical"), model.solve(method="phases").measures)


@pytest.mark.parametrize("seed", range(3))
def test_nested_suspensions_match_the_regenerative_method(seed):
    model = Diagram(**random_diagram(seed, {"a": "deterministic(3)", "b": "uniform(1, 2)"}))
    exact, found = model.solve(), model.solve(method="numerical")
    assert_within_error(found, {name: exact[name] for name in ("mtsf", "unavailability", "jobs")})


def test_shared_repairer_who_switches_fast_completes_each_job_at_its_own_pace():
    """Neither suspension nests in the other. Each job runs a known share of the time."""
    model = Diagram(
        activities={"a": "deterministic(3)", "b": "weibull(shape=0.8, mean=7)"},
        states={
            "A": {"status": "up", "suspended": ["b"]},
            "B": {"status": "down", "suspended": ["a"]},
        },
        transitions=[
            step("A", "A", "a"),
            step("B", "B", "b"),
            step("A", "B", 1e3),
            step("B", "A", 3e3),
        ],
        measures={"first": "count(a)", "second": "count(b)"},
    )
    solution = model.solve()
    assert "not nested" in solution.notes[0]
    assert_within_error(solution, {"first": 0.75 / 3, "second": 0.25 / 7})


def test_fixed_repairs_by_two_repairers_agree_with_simulation():
    model = two_repairers(5, 0.03, "deterministic(8)", "deterministic(8*sqrt(2))", most_out=2)
    assert_agrees_with_simulation(model, model.solve())


def test_commensurate_fixed_times_never_drift_apart():
    """Down on (3, 4) of every 4 hours and on (4.5, 6) of every 6: both only on (11, 12)."""
    units = ("deterministic(3)", "deterministic(1)"), ("deterministic(4.5)", "deterministic(1.5)")
    solution = parallel_units(*units).solve()
    assert (solution["mtsf"], solution["unavailability"]) == close((11, 1 / 12))


def test_timers_that_keep_a_random_offset_for_ever_are_left_to_the_simulator():
    """Refinement would settle on a uniform offset, which is wrong."""
    model = Diagram(
        activities={"a": "deterministic(10)", "b": "deterministic(10)"},
        states={"one": {"status": "up"}, "x": {"status": "up"}, "y": {"status": "failed"}},
        transitions=[step("one", "x", 1.0), step("one", "one", "a")]
        + [step(state, to, name) for state in "xy" for name, to in ("ay", "bx")],
    )
    with pytest.raises(SolverError, match="did not reach"):
        model.solve(method="numerical")


def test_each_point_of_a_batch_has_its_own_error():
    model = standby_pair("weibull(shape=2, mean=m)", "deterministic(8)", parameters={"m": 1})
    answer = long_run(model._description, {"m": np.array([10.0, 1e4])}, Options())
    truth = [standby_truth(weibull(2, m), fixed(8.0))["mtsf"] for m in (10, 1e4)]
    assert (np.abs(answer.terms[MTSF] - truth) <= answer.term_errors[MTSF]).all()
    assert (answer.term_errors[MTSF] < 1e-4 * answer.terms[MTSF]).all()

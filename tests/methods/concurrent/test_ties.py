"""Of two activities that end at one instant, the one declared first completes first."""

import numpy as np
import pytest
from support.calendars import checked_pair
from support.concurrent import parallel_units, standby_pair, step, two_repairers

from regenpoint import Diagram, Plant

FIXED = "deterministic(0.3)"
SUM = "deterministic(0.1 + 0.2)"


def tie_warnings(result):
    return [warning for warning in result.warnings if "same instant" in warning]


def race(order):
    return Diagram(
        activities=dict(zip(order, (SUM, FIXED), strict=True)),
        states={"on": {"status": "up"}, "off": {"status": "down"}, "out": {"status": "failed"}},
        transitions=[
            step("on", "out", "life"),
            step("on", "off", "limit"),
            step("out", "on", 1.0),
            step("off", "on", 1.0),
        ],
    )


@pytest.mark.parametrize("method", ["semi-markov", "numerical", "simulation"])
def test_first_declared_wins_a_race_by_every_method(method):
    solution = race(["life", "limit"]).solve(method=method)
    assert solution["mtsf"] == pytest.approx(0.3)
    assert "'life' is taken to complete first" in tie_warnings(solution)[0]


def test_later_declared_never_wins_a_race():
    assert race(["limit", "life"]).solve()["mtsf"] == np.inf


@pytest.mark.parametrize("method", ["numerical", "simulation"])
def test_state_between_two_tied_completions_is_entered_for_no_time(method):
    model = standby_pair(SUM, FIXED)
    # An unavailability of 0 never reaches a relative precision, so the simulation needs a budget.
    solution = model.simulate(budget=1e6) if method == "simulation" else model.solve(method=method)
    assert solution["mtsf"] == pytest.approx(0.6)
    assert solution["failure_frequency"] == pytest.approx(1 / 0.3, rel=1e-2)
    assert solution["unavailability"] == 0


def test_repair_declared_first_saves_the_standby_pair():
    solution = standby_pair(SUM, FIXED, activities={"repair": FIXED, "life": SUM}).solve()
    assert (solution["mtsf"], solution["failure_frequency"]) == (np.inf, 0)


@pytest.mark.parametrize("method", ["numerical", "simulation"])
def test_loser_of_a_tie_that_is_suspended_completes_as_it_resumes(method):
    solution = Diagram(
        activities={"a": FIXED, "b": SUM, "pause": "deterministic(1)"},
        states={"x": "up", "y": {"status": "down", "suspended": ["b"]}, "z": "up", "f": "failed"},
        transitions=[
            step("x", "y", "a"),
            step("x", "f", "b"),
            step("y", "z", "pause"),
            step("z", "f", "b"),
            step("z", "x", 5.0),
            step("f", "x", 1.0),
        ],
    ).solve(method=method)
    assert solution["mtsf"] == pytest.approx(1.3)


def test_near_tie_is_no_tie():
    solution = standby_pair("deterministic(10)", "deterministic(9.9999999)").solve()
    assert (solution["mtsf"], tie_warnings(solution)) == (np.inf, [])


def test_tie_of_empirical_values_goes_by_declaration():
    """The life wins 2 of the 4 equally likely pairs outright, and one more by the tie."""
    solution = standby_pair("empirical([1, 5])", "empirical([3, 5])").solve()
    assert solution["mtsf"] == pytest.approx(3 * (1 + 4 / 3), rel=1e-9)
    assert tie_warnings(solution)


def test_tie_after_several_cycles_is_found():
    units = ("deterministic(3)", "deterministic(1)"), ("deterministic(4.5)", "deterministic(2.5)")
    assert tie_warnings(parallel_units(*units).solve())


@pytest.mark.parametrize("method", ["regenerative", "simulation"])
def test_tests_that_coincide_with_no_effect_on_each_other_get_no_warning(method):
    assert not tie_warnings(checked_pair(720, 1440, 1e-3).solve(method=method, precision=0.1))


def test_order_of_two_jobs_is_warned_of_only_if_it_changes_a_measure():
    """Alike units in parallel may be repaired in either order, but unlike ones may not."""

    def warnings(mean):
        unit = {"failure_rate": 1e-3, "hidden": True}
        equipment = {
            "a": unit | {"test_every": "deterministic(1000)", "repair": "exponential(mean=8)"},
            "b": unit | {"test_every": "2*500", "repair": f"exponential(mean={mean})"},
        }
        keys = {"crews": {"fitter": {}}, "works_when": "a or b", "fail_while_stopped": True}
        return tie_warnings(Plant(equipment=equipment, **keys).solve())

    assert not warnings(8)
    assert "Do not part them by changing a time that recurs" in warnings(50)[0]


def test_harmless_tie_does_not_hide_a_later_one_that_matters():
    activities = {"a": "deterministic(1)", "b": "deterministic(1)", "c": "deterministic(3)"}
    transitions = [step("on", "on", name) for name in "ab"] + [step("on", "off", "c")]
    transitions += [step("off", "on", 1.0)]
    model = Diagram(
        activities=activities,
        states={"on": "up", "off": "failed"},
        transitions=transitions,
        measures={"rounds": "count(a)"},
    )
    assert "'a' and 'c' can end" in tie_warnings(model.solve())[0]


def test_equal_fixed_times_that_start_at_random_do_not_tie():
    assert not tie_warnings(two_repairers(4, 0.01, FIXED, FIXED, most_out=2).solve())

import numpy as np
import pytest
from support.concurrent import parallel_units, standby_pair

import regenpoint
from regenpoint import Plant
from regenpoint.methods.choice import Options, over_time


def trajectory(model, times, method=None, states=False):
    description, options = model._description, Options(method=method, jobs=1)
    return over_time(
        description, description.values, np.array(times, float), options, states=states
    )


def survival(age):
    return np.exp(-((age / 1000) ** 2.5))


def test_reliability_under_age_replacement_is_a_product_of_survivals():
    times = np.array([0, 250, 490, 500, 730, 1000, 2222])
    found = trajectory(regenpoint.example("age-replacement"), times, "semi-markov")
    truth = survival(500) ** (times // 500) * survival(times % 500)
    assert (np.abs(found.reliability - truth) <= found.reliability_error).all()
    assert found.reliability_error.max() < 1e-4


def test_brief_planned_stop_is_resolved_at_its_instant_and_just_after():
    """A stop lasts 1e-6 on average, so the second begins just after 1000, by the first's length."""
    found = regenpoint.example("age-replacement").transient([499.999, 500, 500 + 1e-6, 1000 + 1e-6])
    planned = np.array([0, 1, 1 / np.e, survival(500) / np.e]) * survival(500)
    assert (np.abs(found.unavailability - planned) <= found.availability_error + 1e-7).all()
    assert found.availability_error.max() < 1e-5
    assert (found.events, found.warnings) == (None, ())


def test_jumps_of_an_empirical_law_match_the_regenerative_method():
    model = parallel_units(("empirical([1, 2.5, 4])", "weibull(shape=0.6, mean=2)"))
    times = [1, 2.499, 2.5, 2.501, 4]
    expected, found = (trajectory(model, times, method) for method in (None, "semi-markov"))
    slack = found.availability_error + expected.availability_error
    assert (np.abs(found.availability - expected.availability) <= slack).all()
    assert found.availability_error.max() < 1e-5
    for term, total in expected.totals.items():
        slack = found.total_errors[term] + expected.total_errors[term]
        assert (np.abs(found.totals[term] - total) <= slack).all()


def test_jump_that_is_off_every_lattice_is_resolved():
    """Besides those that reach the age, some that failed just before are being replaced."""
    model = regenpoint.example("age-replacement").set(replacement="deterministic(sqrt(2)/1000)")
    found = model.transient([500])
    just_failed = survival(500 - 2**0.5 / 1000) - survival(500)
    assert found.unavailability[0] == pytest.approx(survival(500) + just_failed, abs=1e-7)
    assert (found.events, found.warnings) == (None, ())


def test_jump_that_cannot_be_resolved_is_simulated_with_a_warning(monkeypatch):
    monkeypatch.setattr("regenpoint.methods.concurrent.over_time.with_timers", lambda _: None)
    model = regenpoint.example("age-replacement").set(replacement="deterministic(sqrt(2)/1000)")
    found = trajectory(model, [300, 500])
    assert abs(found.unavailability[1] - survival(500)) <= 2 * found.availability_error[1] < 0.01
    assert found.availability_error[0] < 1e-5
    assert "simulated" in found.warnings[0]


def test_block_replacement_has_the_reliability_of_a_new_unit_in_each_period():
    belt = {
        "life": "weibull(shape=2.5, scale=1000)",
        "repair": "lognormal(mean=20, cv=0.6)",
        "maintenance": {"every": 500, "time": "deterministic(2)"},
    }
    found = Plant(equipment={"belt": belt}).transient([499, 500, 501, 502, 1000, 5250])
    truth = survival(500) * np.array(
        [1, 1, 1, 1, survival(498), survival(498) ** 9 * survival(248)]
    )
    truth[0] = survival(499)
    assert (np.abs(found.reliability - truth) <= found.reliability_error).all()
    assert found.unavailability[1:3] == pytest.approx(1, abs=1e-3)
    assert max(found.reliability_error.max(), found.availability_error.max()) < 1e-4


def test_tested_unit_beside_an_independent_one_gives_the_product_at_and_between_tests():
    groups = {
        "p": {
            "failure_rate": 3e-3,
            "hidden": True,
            "test_every": 168,
            "repair": "exponential(mean=4)",
        },
        "q": {"failure_rate": 6e-3, "repair": "deterministic(8)"},
    }
    times, keys = [50, 168, 170, 336, 1000], {"fail_while_stopped": True}
    counts = {name: f"count({name})" for name in groups}
    alone = [
        Plant(equipment={n: group}, measures={f"{n}_jobs": counts[n]}, **keys).transient(times)
        for n, group in groups.items()
    ]
    measures = {f"{name}_jobs": count for name, count in counts.items()}
    both = Plant(equipment=groups, works_when="p or q", measures=measures, **keys)
    found = both.transient(times, method="numerical")
    product = alone[0].unavailability * alone[1].unavailability
    slack = found.availability_error + sum(one.availability_error for one in alone)
    assert (np.abs(found.unavailability - product) <= slack).all()
    assert (found.method, found.events) == ("numerical", None)
    assert (found.availability_error < 1e-3 * product).all()
    for name, one in zip(measures, alone, strict=True):
        slack = found.total_error[name] + one.total_error[name]
        assert (np.abs(found.total[name] - one.total[name]) <= slack).all()


def test_numerical_results_match_the_phase_expansion():
    model, times = standby_pair("erlang(k=3, mean=100)", "erlang(k=2, mean=20)"), [0, 90, 400, 1400]
    exact, found = (trajectory(model, times, method, True) for method in (None, "numerical"))
    assert (exact.method, found.method) == ("phases", "numerical")
    assert (np.abs(found.reliability - exact.reliability) <= found.reliability_error).all()
    assert (found.availability_error >= np.abs(found.occupancy - exact.occupancy).T).all()
    assert max(found.reliability_error.max(), found.availability_error.max()) < 1e-4
    for term, total in exact.totals.items():
        assert (np.abs(found.totals[term] - total) <= found.total_errors[term]).all()
        assert (found.total_errors[term] <= 1e-3 * total.max()).all()


def test_unavailability_of_independent_units_is_the_product_of_their_own():
    units = (
        ("weibull(shape=2, mean=30)", "deterministic(8)"),
        ("exponential(mean=20)", "uniform(2, 6)"),
    )
    times = [20, 45, 300]
    first, second = (trajectory(parallel_units(unit), times).unavailability for unit in units)
    found = trajectory(parallel_units(*units), times)
    assert found.method == "numerical"
    assert (np.abs(found.unavailability - first * second) <= found.availability_error).all()
    assert found.availability_error.max() < 1e-4

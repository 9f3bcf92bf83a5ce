"""General laws on models whose periods are sparse series, or whose equations are iterated."""

import numpy as np
import pytest
from references.over_time import by_phases, gamma_repairs, listed_repairs, one_unit, one_unit_curves
from scipy import special, stats
from support.models import close, cold_standby, random_diagram
from support.over_time import CORNERED, SMOOTH, TOTALS, check
from support.plants import separate_units

import regenpoint
from regenpoint import Diagram
from regenpoint.methods.regenerative.over_time import balance, network


@pytest.fixture
def iterated(monkeypatch):
    monkeypatch.setattr(network, "_MOST_REDUCED_NODES", 0)


@pytest.fixture
def all_sparse(monkeypatch, iterated):
    monkeypatch.setattr(network, "_FEW_NODES", 0)


def check_against_phases(model, times):
    found, chain = (model.transient(times, method=m) for m in ("regenerative", "phases"))
    check(found.unreliability, found.reliability_error, chain.unreliability, SMOOTH)
    check(found.unavailability, found.availability_error, chain.unavailability, SMOOTH)
    for name, total in chain.total.items():
        check(found.total[name], found.total_error[name], total, TOTALS * total[-1])
    return found, chain


def unlike_units(count, law, rate=0.001, preempt=None):
    share = np.arange(count) / count
    repairs = [law.format(mean) for mean in 10 / (1 + share / 2)]
    crew = {"order": [f"u{i}" for i in range(count)], "preempt": preempt} if preempt else {}
    measures = {"cost": "3*busy(crew) + count(crew)"}
    return separate_units(rate * (1 + share), repairs, 2, crew, measures=measures)


def stages(count, law, rate):
    """One job, during which a counter goes up at the rate. It fails at the end of the job."""
    names = [f"n{i}" for i in range(count)]
    return Diagram(
        activities={"job": law},
        states={**dict.fromkeys(names, "up"), "odd": "failed", "even": "up"},
        transitions=[
            *({"from": names[i], "to": names[i + 1], "rate": rate} for i in range(count - 1)),
            *(
                {"from": name, "to": "odd" if i % 2 else "even", "after": "job"}
                for i, name in enumerate(names)
            ),
        ],
    )


@pytest.mark.parametrize(
    ("count", "rate", "preempt"), [(5, 0.001, None), (5, 0.03, None), (8, 0.001, "restart")]
)
def test_unlike_units_agree_with_their_phases(iterated, count, rate, preempt):
    check_against_phases(unlike_units(count, "erlang(k=2, mean={})", rate, preempt), [100, 1000])


def test_rare_failures_over_a_long_horizon_keep_their_digits(iterated):
    plant = unlike_units(5, "erlang(k=2, mean={})", rate=1e-7)
    found, chain = check_against_phases(plant, [1e9])
    assert chain.unavailability < 1e-15
    assert found.unavailability == close(chain.unavailability, 1e-6)


def test_a_plant_of_thousands_of_states_reaches_the_long_run_with_no_simulation():
    plant = unlike_units(7, "lognormal(mean={}, cv=0.5)")
    found, solution = plant.transient(1e5), plant.solve()
    assert (found.method, solution.states) == ("regenerative", 13_700)
    assert found.unavailability == close([solution["unavailability"]], 1e-8)


def test_a_long_line_of_spares_agrees_with_its_phases():
    check_against_phases(cold_standby(120, 0.2, "erlang(k=3, mean=8)"), [1000, 2000, 4000])


def test_a_line_that_iteration_cannot_settle_is_factored(iterated, monkeypatch):
    monkeypatch.setattr(balance, "_QUICK_STEPS", 2)
    check_against_phases(cold_standby(20, 0.13, "erlang(k=2, mean=8)"), [3000])


def test_a_line_too_costly_to_factor_gets_a_more_patient_iteration(iterated, monkeypatch):
    monkeypatch.setattr(balance, "_QUICK_STEPS", 2)
    monkeypatch.setattr(balance, "_MOST_FACTORED", 0)
    check_against_phases(cold_standby(20, 0.13, "erlang(k=2, mean=8)"), [3000])


def test_equations_that_do_not_converge_give_no_answer(iterated, monkeypatch):
    monkeypatch.setattr(balance, "_ROUNDS", 1)
    with pytest.raises(regenpoint.SolverError, match="did not converge"):
        cold_standby(5, 0.1, "erlang(k=2, mean=8)").transient(100, method="regenerative")


@pytest.mark.parametrize("seed", range(3))
def test_nested_activities_agree_with_their_phases(all_sparse, seed):
    phases = {"a": (3, 2), "b": (2, 0.7), "c": (4, 0.3)}
    laws = {name: f"erlang(k={k}, mean={mean})" for name, (k, mean) in phases.items()}
    keys, times = random_diagram(seed, laws), [1, 10]
    reliability, states, _ = by_phases(keys, phases, times)
    found = Diagram(**keys).transient(times, states=True, method="regenerative")
    check(found.reliability, found.reliability_error + 1e-13, reliability, SMOOTH)
    for name, curve in states.items():
        check(found.state_probabilities[name], found.availability_error + 1e-13, curve, SMOOTH)


@pytest.mark.parametrize(
    ("law", "average", "tolerance"),
    [
        ("deterministic(8)", listed_repairs([8]), CORNERED),
        ("gamma(shape=0.3, mean=8)", gamma_repairs(0.3, 8), SMOOTH),
    ],
)
def test_one_unit_agrees_with_its_closed_form(all_sparse, law, average, tolerance):
    times = [7.9, 8, 16, 30]
    availability, _, repairs = one_unit_curves(0.3, times, average)
    found = one_unit(0.3, law).transient(times)
    check(found.availability, found.availability_error, availability, tolerance)
    check(found.total["repairs"], found.total_error["repairs"], repairs, TOTALS * repairs[-1])


def test_a_fixed_job_through_many_states_ends_in_an_exact_jump():
    found = stages(200, "deterministic(4)", rate=10).transient([3.99, 4, 5])
    odd = stats.poisson.pmf(np.arange(1, 200, 2), 40).sum()
    check(found.unreliability, found.reliability_error, np.array([0, odd, odd]), CORNERED)


def test_a_gamma_job_through_many_states_agrees_with_its_closed_form():
    """The count is odd with chance (1 - exp(-2 r T)) / 2 after a time T."""
    times, shape, rate = np.array([0.5, 2, 9]), 2.5, 0.7
    tilted = (1 + 2 * rate) ** -shape * special.gammainc(shape, (1 + 2 * rate) * times)
    found = stages(120, f"gamma(shape={shape}, scale=1)", rate).transient(times)
    expected = (special.gammainc(shape, times) - tilted) / 2
    check(found.unreliability, found.reliability_error, expected, SMOOTH)


def test_a_large_model_of_erlang_laws_goes_by_its_phases():
    assert unlike_units(7, "erlang(k=2, mean={})").transient(100).method == "phases"


def test_a_report_takes_the_next_method_for_curves_that_would_take_long(monkeypatch, tmp_path):
    monkeypatch.setattr("regenpoint.methods.regenerative._MOST_HURRIED_STATES", 1)
    model = one_unit(0.05, "deterministic(8)")
    model.report(tmp_path / "unit.html")
    assert "Method: semi-markov; the error" in (tmp_path / "unit.html").read_text(encoding="utf-8")
    assert model.transient(10).method == "regenerative"

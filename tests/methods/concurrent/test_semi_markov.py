import numpy as np
import pytest
from scipy import special
from support.concurrent import (
    chance_of_ending_first,
    fixed,
    gamma,
    integral,
    lognormal,
    step,
    triangular,
    uniform,
    weibull,
)
from support.models import close

import regenpoint
from regenpoint import Diagram
from regenpoint.formats.examples import example_path


def race(x, y, rate=0.0):
    """The first activity or a shock fails the unit, and the second renews it."""
    return Diagram(
        activities={"x": x, "y": y, "repair": "deterministic(2)"},
        states={"on": {"status": "up"}, "off": {"status": "failed"}},
        transitions=[
            step("on", "off", "x"),
            step("on", "off", rate),
            step("on", "on", "y", restart=["x"]),
            step("off", "on", "repair"),
        ],
    )


def age_replacement_cost(limit):
    hazard = (limit / 1000) ** 2.5
    in_service = 1000 * special.gamma(1.4) * special.gammainc(0.4, hazard)
    return (5 - 4 * np.exp(-hazard)) / (in_service + 1e-6)


@pytest.mark.parametrize("limit", [0.01, 493.05, 5000])
def test_age_replacement_has_the_cost_rate_of_barlow_and_hunter(limit):
    solution = regenpoint.example("age-replacement").set(T=limit).solve()
    assert (solution.method, solution.error) == ("semi-markov", None)
    assert solution["cost_rate"] == close(age_replacement_cost(limit))


def test_best_replacement_age_is_near_493(cli):
    path = example_path("age-replacement")
    found = cli("optimize", path, "--minimize", "cost_rate", "--vary", "T=100:2000", "--json").json
    assert found["best"]["T"] == pytest.approx(493.05, abs=0.01)
    assert found["measures"]["cost_rate"] == pytest.approx(0.003462, abs=5e-7)


@pytest.mark.parametrize(
    ("x", "y"),
    [
        (weibull(0.3, 50), gamma(0.2, 5)),
        (lognormal(100, 20), weibull(0.5, 1000)),
        (lognormal(100, 0.001), lognormal(99.5, 0.002)),
        (weibull(8, 1000), uniform(1, 2)),
        (triangular(0, 10), fixed(7.0)),
        (fixed(40.0), gamma(2.5, 2)),
    ],
    ids=lambda duration: duration.text,
)
def test_race_of_two_laws_is_exact_even_if_one_seldom_wins(x, y):
    chance = chance_of_ending_first(x, y)
    sojourn = integral(lambda t: x.sf(t) * y.sf(t), x, y)
    solution = race(x.text, y.text).solve()
    assert solution.method == "semi-markov"
    assert solution["mtsf"] == close(sojourn / chance)
    assert solution["unavailability"] == close(2 * chance / (sojourn + 2 * chance))


@pytest.mark.parametrize("rate", [1e-9, 0.3, 1e6])
def test_constant_rate_joins_a_race(rate):
    mtsf = race("deterministic(5)", "deterministic(7)", rate).solve()["mtsf"]
    assert mtsf == close(-np.expm1(-5 * rate) / rate)


def test_race_goes_on_through_states_joined_by_rates():
    """Three shocks at rate 0.1 fail the unit, unless either of two activities renews it first."""
    renewals = [step(n, 0, "a", restart=["b"]) for n in range(3)]
    renewals += [step(n, 0, "b", restart=["a"]) for n in range(3)]
    a, b, shocks = weibull(2, 12), uniform(3, 20), gamma(3, 30)
    solution = Diagram(
        activities={"a": a.text, "b": b.text},
        states={n: {"status": "up" if n < 3 else "failed"} for n in range(4)},
        transitions=renewals + [step(n, n + 1, 0.1) for n in range(3)],
    ).solve()
    cycle = integral(lambda t: a.sf(t) * b.sf(t) * shocks.sf(t), a, b)
    chance = integral(lambda t: a.sf(t) * b.sf(t) * shocks.law.pdf(t), a, b)
    assert solution.method == "semi-markov"
    assert solution["mtsf"] == close(cycle / chance)
    assert solution["unavailability"] == 1


@pytest.mark.parametrize("law", ["lognormal(mean=8, cv=2)", "inverse_gaussian(mean=8, shape=3)"])
def test_single_activities_that_continue_through_states_match_the_regenerative_method(law):
    model = regenpoint.example("centrifuge").set(repair=law, replacement="empirical([3, 20, 41])")
    expected = model.solve(method="regenerative").measures
    assert dict(model.solve(method="semi-markov").measures) == close(dict(expected))


def test_state_that_cannot_be_won_is_never_failed():
    solution = race("uniform(10, 20)", "deterministic(10)").solve()
    assert (solution["mtsf"], solution["unavailability"]) == (np.inf, 0)

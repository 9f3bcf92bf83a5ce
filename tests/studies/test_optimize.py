import math

import pytest
from scipy.optimize import brentq
from support.models import close

from regenpoint import Diagram, InputError
from regenpoint.formats.examples import example_path


def test_the_best_test_interval_matches_its_closed_form():
    """A hidden failure waits for a test every T, which takes 2 h: A = (1 - e^-λT)/λ/(T + 2)."""
    model = Diagram(
        parameters={"T": 100},
        activities={"wait": "deterministic(T)", "test": "deterministic(2)"},
        states={"sound": "up", "hidden": "failed", "tested": "down"},
        transitions=[
            {"from": "sound", "to": "hidden", "rate": 1e-4},
            {"from": "sound", "to": "tested", "after": "wait"},
            {"from": "hidden", "to": "tested", "after": "wait"},
            {"from": "tested", "to": "sound", "after": "test"},
        ],
    )
    wanted = brentq(lambda t: math.expm1(1e-4 * t) - 1e-4 * (t + 2), 1, 1e4, xtol=1e-12)
    result = model.optimize({"T": (1, 1e6)}, maximize="availability")
    assert result.best == {"T": close(wanted, 1e-6)}
    assert not result.on_bound and not result.as_good


def test_the_best_number_of_spares_matches_the_birth_and_death_chain(spares):
    profits = {n: 100 * (1 - spares.unavailability(n)) - n for n in range(1, 9)}
    result = spares().optimize({"n": (1, 8)}, maximize="profit")
    assert result.best == {"n": max(profits, key=profits.get)}
    assert result.value == close(max(profits.values()))


def test_a_requirement_moves_the_best_count_and_is_named(spares):
    result = spares().optimize({"n": (1, 9)}, maximize="profit", require="availability >= 0.9999")
    assert result.best == {"n": next(n for n in range(1, 9) if spares.unavailability(n) <= 1e-4)}
    assert result.binding == ("availability >= 0.9999",)


def test_a_count_and_a_rate_are_chosen_together(spares):
    def least_cost(n):
        return 3 * n + 0.2 / brentq(lambda rho: spares.unavailability(n, rho) - 1e-4, 1e-6, 0.9)

    wanted = min(range(1, 7), key=least_cost)
    vary = {"n": (1, 6), "mu": (0.1, 1e4)}
    result = spares().optimize(vary, minimize="3*n + mu", require="unavailability <= 1e-4")
    assert result.best["n"] == wanted
    assert result.value == close(least_cost(wanted))


def test_a_curved_requirement_is_followed_and_never_broken(unit):
    """lam m <= 1/999, so the least 1/lam + 50/m has the two parts equal."""
    vary = {"lam": (1e-6, 1), "m": (0.01, 100)}
    result = unit().optimize(vary, minimize="1/lam + 50/m", require="availability >= 0.999")
    m = math.sqrt(50 / 999)
    assert result.best == {"lam": close(m / 50, 1e-5), "m": close(m, 1e-5)}
    assert result.value == close(100 / m)
    assert result.measures["availability"] >= 0.999 - 2e-16


def test_a_narrow_valley_is_followed_to_its_end(unit):
    result = unit().optimize({"x": (-2, 2), "y": (-1, 3)}, minimize="100*(y - x^2)^2 + (1 - x)^2")
    assert result.best == {"x": close(1, 1e-5), "y": close(1, 1e-5)}


def test_five_parameters_of_different_scales_are_all_found(unit):
    wanted = {"x": 0.3, "y": 2e-5, "wage": 700, "revenue": 4, "m": 12}
    cost = " + ".join(f"log(({name} + 1e-9)/{value})^2" for name, value in wanted.items())
    result = unit().optimize(dict.fromkeys(wanted, (1e-6, 1e4)), minimize=cost)
    assert result.best == {name: close(value - 1e-9, 1e-5) for name, value in wanted.items()}


def test_the_higher_of_two_peaks_is_found(unit):
    peaks = "exp(-(x - 2)^2) + 1.01*exp(-400*(x - 7.77)^2)"
    assert unit().optimize({"x": (0, 10)}, maximize=peaks).best == {"x": close(7.77, 1e-6)}


def test_a_narrow_feasible_window_is_found(unit):
    result = unit().optimize({"x": (0, 100)}, maximize="x", require="41.0001 <= x <= 41.0002")
    assert result.best == {"x": close(41.0002)}


def test_an_availability_next_to_one_still_has_a_best_point(unit):
    model = unit(lam="1e-17*(1 + (x - 2)^2)")
    assert model.optimize({"x": (0, 5)}, maximize="availability").best == {"x": close(2, 1e-6)}


def test_a_best_point_on_a_bound_is_said_to_be(unit):
    result = unit().optimize({"m": (2, 9)}, maximize="profit")
    assert (result.best, result.on_bound) == ({"m": 2}, {"m": "low"})
    assert "on the low bound" in result.summary


def test_an_infinite_best_value_is_found(unit):
    found = unit().optimize({"lam": (0, 1)}, maximize="mtsf")
    assert (found.best["lam"], found.value) == (0, math.inf)


def test_a_parameter_with_no_effect_is_said_to_have_none(unit):
    result = unit().optimize({"wage": (1, 9)}, maximize="mtsf")
    assert result.as_good == {"wage": (1, 9)}
    assert "bound" not in result.summary


def test_a_best_point_at_the_edge_of_what_is_valid_gets_a_warning(unit):
    result = unit().optimize({"m": (0, 9)}, maximize="profit")
    assert "edge of the values that the model accepts" in result.warnings[-1]


def test_when_nothing_is_feasible_the_nearest_point_is_given(cli):
    outcome = cli(
        *("optimize", example_path("pump-station"), "--maximize", "profit", "--json"),
        *("--vary", "pumps=2:4", "--require", "availability >= 0.99999"),
    )
    assert (outcome.json["feasible"], outcome.json["best"]) == (False, None)
    assert outcome.json["nearest"] == {"pumps": 4}
    assert outcome.json["summary"].startswith("Nothing is feasible")


def test_a_simulated_optimum_names_the_rivals_it_cannot_rule_out(spares):
    model = spares(capital=2.58)  # two and three pumps then earn the same, to 0.001
    result = model.optimize({"n": (1, 4)}, maximize="profit", method="simulation", precision=0.05)
    assert result.as_good == {"n": (2, 3)}
    assert result.error["profit"] > 0


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "give one measure"),
        ({"maximize": "profit", "minimize": "mtsf"}, "give one measure"),
        ({"maximize": "profit", "require": "availability"}, "Write a comparison"),
        ({"maximize": "profit", "require": "availability = 1"}, "exact value"),
        ({"maximize": "profit", "require": "availabilty > 0.9"}, "Did you mean 'availability'"),
        ({"maximize": "log(-mtsf)"}, "is undefined"),
    ],
)
def test_a_bad_goal_is_refused_with_its_cause(unit, keywords, message):
    with pytest.raises(InputError, match=message):
        unit().optimize({"m": (1, 2)}, **keywords)

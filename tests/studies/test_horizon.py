import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from support.models import close

from regenpoint import Diagram, InputError, Plant, compare, example


def pair(repair="exponential(rate=1)", **values):
    return Plant(
        parameters={"n": 2, "lam": 0.1, "price": 100, "r": 0.01, **values},
        equipment={
            "pump": {"units": "n", "standby": "cold", "failure_rate": "lam", "repair": repair}
        },
        crews={"fitter": {}},
        measures={
            "profit": "price*availability - 20*busy(pump)",
            "repairs": "count(pump)",
            "rent": "3",
            "net": "2*(availability - rent) + rent*unavailability",
        },
    )


def worth(n, rate, time=math.inf, lam=0.1):
    """The present value of the profit of n cold spares, from the generator's eigenvectors."""
    generator = np.diag([lam] * n, 1) + np.diag([1.0] * n, -1)
    generator -= np.diag(generator.sum(axis=1) + rate)
    roots, vectors = np.linalg.eig(generator)
    reward = np.array([100, *[80] * (n - 1), -20])
    spans = -1 / roots if time == math.inf else np.expm1(roots * time) / roots
    return float(vectors[0] @ (spans * np.linalg.solve(vectors, reward)))


def test_the_present_value_of_a_cold_standby_is_the_published_one():
    found = pair().transient([50, math.inf], discount=0.01)
    assert found.total["profit"].tolist() == close([worth(2, 0.01, 50), 9715.57282926], 1e-11)
    assert found.availability[1] == close(1 - 0.01 / 1.11, 1e-12)
    assert found.to_dict()["times"] == [50, "inf"]


def test_a_constant_accrues_only_as_long_as_the_terms():
    total = pair().transient("7", discount="10%").total
    span = (1 - math.exp(-0.7)) / 0.1
    assert total["rent"][0] == close(3 * span, 1e-12)
    assert total["net"][0] == close(
        2 * total["availability"][0] - 6 * span + 3 * total["unavailability"][0]
    )
    assert pair().transient(until_failure=True).total["rent"][0] == close(3 * 120, 1e-12)


@pytest.mark.parametrize(
    ("law", "transform"),
    [
        ("deterministic(5)", lambda s: math.exp(-5 * s)),
        ("gamma(shape=2.5, scale=2)", lambda s: (1 + 2 * s) ** -2.5),
    ],
)
def test_general_repairs_are_discounted_by_their_transform(unit, law, transform):
    total = unit(law).transient(discount=0.03).total
    assert total["availability"][0] == close(1 / (0.04 - 0.01 * transform(0.03)), 1e-10)
    done = transform(0.1)  # the chance that a repair ends before the spare fails
    total = pair(law).transient(until_failure=True).total
    assert total["repairs"][0] == close(done / (1 - done), 1e-10)
    assert total["failure_frequency"][0] == close(1, 1e-12)


def test_a_race_is_discounted_exactly():
    model, rate = example("age-replacement"), 1e-3
    age, life = model.parameters["T"], stats.weibull_min(2.5, scale=1000)
    fails = integrate.quad(lambda t: math.exp(-rate * t) * life.pdf(t), 0, age, epsrel=1e-13)[0]
    lasts = math.exp(-rate * age) * life.sf(age)
    renewed = (fails + lasts) / (1 + rate * model.parameters["swap"])
    found = model.transient(discount=rate)
    assert found.method == "semi-markov"
    assert found.total["cost_rate"][0] == close((5 * fails + lasts) / (1 - renewed), 1e-9)


def test_totals_until_failure_stop_growing(unit):
    found = unit("deterministic(5)").transient("30, inf", until_failure=True, discount=0.02)
    up = np.array([1 - math.exp(-0.9), 1]) / 0.03
    assert found.total["availability"].tolist() == close(up.tolist(), 1e-6)
    assert found.total["failure_frequency"].tolist() == close((0.01 * up).tolist(), 1e-6)
    assert found.total["unavailability"].tolist() == [0, 0]


def test_a_system_that_starts_failed_earns_nothing_until_failure():
    model = Diagram(
        states={"broken": "failed", "works": "up"},
        transitions=[{"from": "broken", "to": "works", "rate": 1}],
    )
    assert model.transient("1,inf", until_failure=True).total["availability"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"at": "inf"}, "totals have no end"),
        ({"at": "inf", "discount": 0}, "totals have no end"),
        ({"at": 1, "discount": -0.1}, "must be 0 or more"),
        ({"at": 1, "discount": "3 h"}, "rate"),
        ({"at": "0:5:3,inf", "discount": 1}, "List the times"),
        ({"discount": 1, "measure": "mtsf"}, "a measure that has a total"),
        ({}, "give the times"),
    ],
)
def test_a_horizon_that_makes_no_sense_is_refused(unit, arguments, message):
    with pytest.raises(InputError, match=message):
        unit().transient(**arguments)


def test_a_system_that_may_never_fail_has_no_endless_total(unit):
    with pytest.raises(InputError, match="may never fail"):
        unit(lam=0).transient(until_failure=True)


def test_a_yearly_rate_typed_without_its_unit_is_pointed_out(unit):
    assert "write 0.08/year" in unit().transient(discount=0.08).warnings[0]
    assert not unit().transient(discount="0.08/year").warnings


def test_the_best_number_of_spares_by_net_present_value():
    found = pair().optimize({"n": (1, 5)}, maximize="profit - 50*n", discount="r")
    best = max(range(1, 6), key=lambda n: worth(n, 0.01) - 50 * n)
    assert (found.best, found.value) == ({"n": best}, close(worth(best, 0.01) - 50 * best, 1e-10))
    swept = pair().sweep({"n": [1, 3]}, at="20,inf", discount="r", measure="profit - 50*pump.units")
    expected = [worth(n, 0.01, time) - 50 * n for n in (1, 3) for time in (20, math.inf)]
    assert swept["profit - 50*pump.units"].tolist() == close(expected, 1e-10)


def test_the_internal_rate_of_return_is_a_break_even_point():
    (crossing,) = pair().breakeven("profit - 5000", {"r": (0, 1)}, discount="r").crossings
    assert worth(2, crossing.value) == close(5000, 1e-9)


def test_a_measure_with_no_total_is_refused_in_a_study():
    with pytest.raises(InputError, match="mtsf has no total"):
        pair().optimize({"n": (1, 2)}, maximize="mtsf", at=10)


@pytest.mark.parametrize("at", [200, math.inf])
def test_a_comparison_says_when_a_spare_pays_back(at):
    found = compare(pair(), vary={"n": [2, 3, 4]}, measure="profit - 30*n", discount=0.01, at=at)
    third, fourth = found.payback
    truth = optimize.brentq(lambda t: worth(3, 0.01, t) - worth(2, 0.01, t) - 30, 1, 200)
    assert (third.design, third.against, third.outlay) == ("n = 3", "n = 2", 30)
    assert abs(third.time - truth) <= third.error < 1e-3 * truth
    assert fourth.time > third.time
    dear = compare(pair(), vary={"n": [2, 3]}, measure="profit - 300*n", discount=0.01, at=at)
    assert "n = 3 does not pay back its extra outlay of 300" in " ".join(str(dear).split())


def test_a_simulated_difference_of_present_values_covers_the_truth():
    designs = {"old": pair(), "new": pair(lam=0.09)}
    found = compare(designs, measure="profit", discount=0.05, method="simulation", jobs=1)
    miss = found.difference["total_profit"]["new"] - (worth(2, 0.05, lam=0.09) - worth(2, 0.05))
    error = found.difference_error["total_profit"]["new"]
    assert abs(miss) <= 1.5 * error
    assert error < sum(model.error["total_profit"] for model in found.models)


def test_a_present_value_of_many_modules_needs_no_simulation_of_the_first_failure():
    unit = {"failure_rate": 0.01, "repair": "exponential(rate=0.1)"}
    names = [f"u{n}" for n in range(40)]
    model = Plant(
        equipment=dict.fromkeys(names, unit),
        works_when=f"at_least(30, {', '.join(names)})",
        fail_while_stopped=True,
        measures={"work": "busy(u0)"},
    )
    found = model.transient(discount=1e-5, budget=1e5)
    assert found.method == "decomposition"
    assert not any("simulated" in note for note in found.notes)
    assert found.total["work"][0] == close(0.01 / 0.11 * (1 / 1e-5 - 1 / (0.11 + 1e-5)), 1e-8)


@pytest.mark.parametrize(
    "law", ["exponential(mean=8)", "erlang(k=2, mean=8)", "gamma(shape=1.5, mean=8)"]
)
def test_a_plant_of_many_modules_is_discounted_module_by_module(law):
    """The jobs of a unit follow from its own transform, whatever the rest of the plant does."""
    model = Plant(
        equipment={f"u{n}": {"failure_rate": 0.001, "repair": law} for n in range(30)},
        fail_while_stopped=True,
        measures={"jobs": "count(u0)", "rent": "1"},
    )
    found = model.transient("100, inf", discount=0.002)
    shape = {"exp": 1, "erl": 2, "gam": 1.5}[law[:3]]
    cycle = (1 + 0.016 / shape) ** -shape / 3
    assert found.method == "decomposition"
    assert abs(found.total["jobs"][1] - cycle / (1 - cycle)) <= found.total_error["jobs"][1] < 1e-5
    assert found.total["rent"].tolist() == close([-500 * math.expm1(-0.2), 500], 1e-7)
    if shape == 1:
        up = integrate.quad(
            lambda t: math.exp(-0.002 * t) * ((0.125 + 0.001 * math.exp(-0.126 * t)) / 0.126) ** 30,
            0,
            100,
            epsrel=1e-13,
        )[0]
        assert found.total["availability"][0] == close(up, 1e-10)


def test_a_report_gives_the_present_value_that_the_model_asks_for(tmp_path):
    study = {"transient": {"measure": "profit", "discount": "r"}}
    pair().report(tmp_path / "report.html", studies=[study])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The present value of profit" in page
    assert "9715.57" in page

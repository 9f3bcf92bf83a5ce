"""The shifted, cut and heavy-tailed laws in every method, against integrals of SciPy's laws."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats
from support.formulas import chain
from support.models import close, cold_standby

from regenpoint import Diagram, InputError, Plant
from regenpoint.model.law_parser import parse_law
from regenpoint.model.parser import Scope

LAWS = {
    "weibull(shape=1.5, coefficient=0.125)": stats.weibull_min(1.5, scale=4),
    "shifted(1.5, exponential(mean=2))": stats.expon(1.5, 2),
    "shifted(2, weibull(shape=0.6, scale=1))": stats.weibull_min(0.6, 2, 1),
    "shifted(1, shifted(0.5, uniform(1, 3)))": stats.uniform(2.5, 2),
    "loglogistic(shape=3.5, scale=2)": stats.fisk(3.5, scale=2),
    "loglogistic(shape=1.3, scale=2)": stats.fisk(1.3, scale=2),
    "lomax(shape=2.5, scale=3)": stats.lomax(2.5, scale=3),
    "lomax(shape=1.01, scale=3)": stats.lomax(1.01, scale=3),
    "lomax(shape=400, scale=900)": stats.lomax(400, scale=900),
    "frechet(shape=4, scale=2)": stats.invweibull(4, scale=2),
    "frechet(shape=1.5, scale=1)": stats.invweibull(1.5),
    "normal(mean=2, sd=1.5)": stats.truncnorm(-2 / 1.5, np.inf, 2, 1.5),
    "normal(mean=3, sd=0.1)": stats.truncnorm(-30, np.inf, 3, 0.1),
    "normal(mean=-2, sd=4)": stats.truncnorm(0.5, np.inf, -2, 4),
}
ENDLESS = {
    "lomax(shape=0.8, scale=3)": stats.lomax(0.8, scale=3),
    "loglogistic(shape=1, scale=2)": stats.fisk(1, scale=2),
    "frechet(shape=0.5, scale=2)": stats.invweibull(0.5, scale=2),
}
NO_VARIANCE = [law for law in LAWS if "shape=1." in law and "weibull" not in law]


def integral(function, law, end):
    cuts = np.unique(np.clip([0, *law.ppf([0, 0.01, 0.5, 0.99, 1 - 1e-12, 1]), end], 0, end))
    return sum(
        integrate.quad(function, *ends, epsabs=1e-14, epsrel=1e-12)[0] for ends in pairwise(cuts)
    )


def standby_pair(law, rate):
    """Gaver's formulas."""
    outlasts = rate * integral(lambda t: math.exp(-rate * t) * law.sf(t), law, 45 / rate)
    return {
        "mtsf": (1 + 1 / outlasts) / rate,
        "availability": 1 / (rate * law.mean() + 1 - outlasts),
    }


def age_replacement(life):
    return Diagram(
        activities={"life": life, "limit": "deterministic(3.1)"},
        states={"new": "up", "broken": "failed"},
        transitions=[
            {"from": "new", "to": "broken", "after": "life"},
            {"from": "new", "to": "new", "after": "limit", "restart": "all"},
            {"from": "broken", "to": "new", "rate": 1},
        ],
    )


@pytest.mark.parametrize("law", LAWS)
def test_a_law_is_the_one_of_scipy(law):
    ours, known = parse_law(law, Scope(), {}).bind({}), LAWS[law]
    times = np.array([0.001, 0.1, 1.7, 2.8, 3.2, 4.4])
    variance = math.inf if law in NO_VARIANCE else known.var()
    assert (ours.mean, ours.variance) == close((known.mean(), variance), 1e-9)
    assert ours.cdf(times) == close(known.cdf(times), 1e-9)
    assert ours.sf(times) == close(known.sf(times), 1e-9)
    assert ours.density(times) == close(known.pdf(times), 1e-9)
    assert parse_law(str(parse_law(law, Scope(), {})), Scope(), {}).bind({}).mean == ours.mean


@pytest.mark.parametrize("rate", [0.01, 2])
@pytest.mark.parametrize("law", LAWS)
def test_the_regenerative_method_is_exact(law, rate):
    solution, expected = cold_standby(2, rate, law).solve(), standby_pair(LAWS[law], rate)
    assert solution.error is None
    assert {name: solution[name] for name in expected} == close(expected, 1e-10)


@pytest.mark.parametrize("law", [*LAWS, *ENDLESS])
def test_a_race_with_an_age_limit_needs_no_mean(law):
    known = (LAWS | ENDLESS)[law]
    solution = age_replacement(law).solve()
    slack = (solution.error or {}).get("mtsf", 0)
    expected = integral(known.sf, known, 3.1) / known.cdf(3.1)
    assert solution["mtsf"] == pytest.approx(expected, rel=1e-9, abs=slack)


@pytest.mark.parametrize("law", LAWS)
def test_a_life_that_outlasts_a_repair_is_within_the_stated_error(law):
    known = LAWS[law]
    model = Diagram(
        activities={"life": law, "repair": "deterministic(2.9)"},
        initial="both",
        states={"both": "up", "one": "up", "none": "failed"},
        transitions=[
            {"from": "both", "to": "one", "after": "life"},
            {"from": "one", "to": "both", "after": "repair"},
            {"from": "one", "to": "none", "after": "life"},
            {"from": "none", "to": "one", "after": "repair"},
        ],
    )
    if "1.01" in law:
        with pytest.raises(InputError, match="a mean that rests on times beyond"):
            model.solve()
        return
    solution = model.solve(jobs=1, budget=200_000)
    slack = (solution.error or {}).get("mtsf", 0)
    expected = known.mean() * (1 + 1 / known.cdf(2.9))
    assert solution["mtsf"] == pytest.approx(expected, rel=1e-9, abs=slack)


def test_a_density_that_is_infinite_at_its_delay_is_within_the_stated_error():
    life, repair = stats.weibull_min(0.5, 1, 4), stats.erlang(2)
    laws = {"life": "shifted(1, weibull(shape=0.5, scale=4))", "repair": "erlang(k=2, mean=2)"}
    moves = [(0, 1, "life"), (1, 2, "life"), (1, 3, "repair"), (3, 1, "life"), (2, 1, "repair")]
    solution = chain("up up failed up", moves, activities=laws).solve()
    waiting = integral(lambda t: life.cdf(t) * repair.sf(t), life, 60)
    assert abs(solution["availability"] - 9 / (9 + waiting)) <= solution.error["availability"]


@pytest.mark.parametrize("law", [*LAWS, *ENDLESS])
def test_the_reliability_of_one_life_is_its_survival_function(law):
    times = [0.7, 2.9, 3.3, 40]
    model = Diagram(
        activities={"life": law},
        states={"a": "up", "b": "failed"},
        transitions=[{"from": "a", "to": "b", "after": "life"}],
    )
    expected = (LAWS | ENDLESS)[law].sf(times)
    assert model.transient(at=times).reliability == pytest.approx(expected, abs=1e-6)
    simulated = model.transient(at=times, method="simulation", jobs=1, budget=200_000)
    assert simulated.reliability == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize(
    "law", ["shifted(2, weibull(shape=0.6, scale=1))", "normal(mean=2, sd=1.5)"]
)
def test_a_plant_draws_the_same_laws(law):
    plant = Plant(
        equipment={"pump": {"units": 2, "standby": "cold", "failure_rate": 0.05, "repair": law}},
        crews={"fitter": {}},
    )
    simulated = plant.verify(jobs=1, precision=0.02).simulation
    expected = standby_pair(LAWS[law], 0.05)["availability"]
    assert abs(simulated["availability"] - expected) < 2 * simulated.error["availability"]


@pytest.mark.parametrize(
    "law", [*ENDLESS, "mixture([0.5, 0.5], [deterministic(1), lomax(shape=1, scale=1)])"]
)
def test_an_infinite_mean_is_refused_where_it_is_needed(law):
    model = cold_standby(2, 0.1, law)
    for call in (model.solve, model.simulate, model.derive):
        with pytest.raises(InputError, match=r"activity 'repair': .* has an infinite mean"):
            call()
    with pytest.raises(InputError, match="infinite mean"):
        model.export("prism", approximate=True)


@pytest.mark.parametrize("law", ENDLESS)
def test_the_mtsf_needs_no_mean_of_a_repair_that_a_failure_ends(law):
    found = cold_standby(2, 0.1, law).solve(measure="mtsf")
    assert found["mtsf"] == close(standby_pair(ENDLESS[law], 0.1)["mtsf"], 1e-10)


@pytest.mark.parametrize(
    ("law", "hint"),
    [
        ("hyperexponential(0.5, 1, 2)", r"Write it as mixture\(\[p, 1 - p\]"),
        ("shifted(exponential(mean=1), 2)", "the delay comes first"),
        ("shifted(2)", "needs a delay and a law"),
        ("shifted(-1, exponential(mean=1))", "'delay' of shifted: it is -1"),
        ("normal(mean=-9, sd=1)", "hardly any is above 0"),
        ("pareto(shape=2, scale=1)", "Did you mean 'lomax'"),
    ],
)
def test_a_miswritten_law_gets_a_hint(law, hint):
    with pytest.raises(InputError, match=hint):
        cold_standby(2, 0.1, law)

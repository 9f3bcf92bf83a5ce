"""Every law, against closed forms evaluated in high precision."""

import mpmath as mp
import numpy as np
import pytest
from references import long_run as reference
from scipy import stats
from support.models import close, cold_standby

from regenpoint import Diagram
from regenpoint.model.law_parser import parse_law
from regenpoint.model.parser import Scope

LAWS = {
    "exponential(mean=2)": reference.gamma(1, 2),
    "deterministic(2)": reference.discrete(2),
    "uniform(0, 3)": reference.uniform(0, 3),
    "uniform(1.5, 2)": reference.uniform(1.5, 2),
    "erlang(k=3, rate=1.5)": reference.gamma(3, 2),
    "gamma(shape=0.25, mean=2)": reference.gamma(0.25, 2),
    "gamma(shape=0.01, scale=200)": reference.gamma(0.01, 2),
    "gamma(shape=1e6, mean=2)": reference.gamma(1e6, 2),
    "weibull(shape=0.4, mean=2)": reference.weibull(0.4, 2),
    "weibull(shape=1283, mean=2)": reference.weibull(1283, 2),
    "lognormal(mean=2, cv=8)": reference.lognormal(2, 8),
    "lognormal(mean=2, sd=0.002)": reference.lognormal(2, 0.001),
    "triangular(0, 1, 5)": reference.triangular(0, 1, 5),
    "inverse_gaussian(mean=2, shape=0.03125)": reference.inverse_gaussian(2, 0.03125),
    "inverse_gaussian(mean=2, shape=2e6)": reference.inverse_gaussian(2, 2e6),
    "rayleigh(scale=2/sqrt(3.141592653589793/2))": reference.weibull(2, 2),
    "lindley(theta=0.5, scale=3)": reference.lindley(0.5, 3),
    "empirical([3, 0.5, 12])": reference.discrete(3, 0.5, 12),
    "mixture([0.75, 0.25], [deterministic(1), erlang(k=2, mean=40)])": reference.mixture(
        0.75, reference.discrete(1), reference.gamma(2, 40)
    ),
}


@pytest.mark.parametrize("rate", [1e-10, 0.3, 40])
@pytest.mark.parametrize("law", LAWS)
def test_standby_pair_matches_gavers_formulas(law, rate):
    solution = cold_standby(2, rate, law).solve()
    assert solution.error is None
    for name, value in reference.standby_pair(rate, LAWS[law]).items():
        assert solution[name] == close(value, 1e-11), name


@pytest.mark.parametrize("law", LAWS)
def test_rare_triple_failure_keeps_its_digits(law):
    mtsf = cold_standby(3, 1e-10, law).solve()["mtsf"]
    assert mtsf == close(reference.standby_trio_mtsf(1e-10, LAWS[law]), 1e-11)


@pytest.mark.parametrize("law", LAWS)
def test_chance_of_outrunning_a_fast_event_keeps_its_digits(law):
    race = Diagram(
        activities={"job": law},
        states={"a": "up", "b": "failed"},
        transitions=[
            {"from": "a", "to": "a", "rate": 25, "restart": ["job"]},
            {"from": "a", "to": "b", "after": "job"},
        ],
    )
    chance = LAWS[law][1]
    expected = chance(25, 1, at_least=True) / 25 / chance(25, 0)
    assert race.solve()["mtsf"] == close(float(expected), 1e-10)


@pytest.mark.parametrize(
    ("law", "fourth_moment"),
    [
        ("deterministic(1)", 1),
        ("lognormal(mean=1, cv=1)", 2**6),
        ("gamma(shape=0.25, mean=1)", 0.25 * 1.25 * 2.25 * 3.25 * 4**4),
        ("weibull(shape=0.4, scale=0.01)", 3628800e-8),
    ],
)
def test_four_units_with_very_rare_failures_follow_the_fourth_moment(law, fourth_moment):
    # To first order the system is down while a repair outlasts three more failures.
    rate = 1e-14
    unavailability = cold_standby(4, rate, law).solve()["unavailability"]
    assert unavailability == close(rate**4 * fourth_moment / 24, 1e-10)


@pytest.mark.parametrize(
    "law", ["deterministic(10)", "lognormal(mean=10, cv=8)", "weibull(shape=0.4, mean=10)"]
)
def test_fast_flicker_inside_a_slow_repair_changes_nothing_else(law):
    # The repair runs in both b and c, so its mean alone decides the availability.
    solution = Diagram(
        activities={"repair": law},
        states={"a": "up", "b": "failed", "c": "failed"},
        transitions=[
            {"from": "a", "to": {"b": 0.75, "c": 0.25}, "rate": 0.01},
            {"from": "b", "to": "c", "rate": 1e6, "count": "flick"},
            {"from": "c", "to": "b", "rate": 3e6},
            {"from": "b", "to": "a", "after": "repair"},
            {"from": "c", "to": "a", "after": "repair"},
        ],
        measures={"flicks": "count(flick)"},
    ).solve()
    assert solution.error is None
    assert solution["unavailability"] == close(1 / 11, 1e-12)
    assert solution["flicks"] == close(0.75e6 / 11, 1e-12)


@pytest.mark.parametrize("size", [3, 12, 30])
def test_a_cycle_inside_a_repair_oscillates_as_its_eigenvalues_say(size):
    ring = Diagram(
        activities={"job": "gamma(shape=0.5, mean=20)"},
        states=dict.fromkeys(range(size), "up"),
        transitions=[{"from": s, "to": (s + 1) % size, "rate": 4} for s in range(size)]
        + [{"from": s, "to": 0, "after": "job", "count": f"at{s}"} for s in range(size)],
        measures={"home": "count(at0)"},
    )
    decay = 4 * (1 - np.exp(2j * np.pi * np.arange(size) / size))
    assert ring.solve()["home"] == close(np.mean((1 + 40 * decay) ** -0.5).real / 20, 1e-12)


def test_machine_repair_with_fixed_time_follows_takacs():
    units, rate = 200, 0.004
    looms = Diagram(
        activities={"repair": "deterministic(1)"},
        states={n: "up" if n < units else "failed" for n in range(units + 1)},
        transitions=[{"from": n, "to": n + 1, "rate": (units - n) * rate} for n in range(units)]
        + [{"from": n + 1, "to": n, "after": "repair"} for n in range(units)],
        measures={"idle": "time(0)"},
    )
    products = (mp.fprod(mp.expm1(i * rate) for i in range(1, j + 1)) for j in range(units))
    series = mp.fsum(mp.binomial(units - 1, j) * product for j, product in enumerate(products))
    assert looms.solve()["idle"] == close(float(1 / (1 + units * rate * series)), 1e-11)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("exponential(rate=0.5)", stats.expon(scale=2)),
        ("uniform(1, 4)", stats.uniform(1, 3)),
        ("erlang(k=3, mean=6)", stats.erlang(3, scale=2)),
        ("gamma(shape=2.5, rate=4)", stats.gamma(2.5, scale=0.25)),
        ("weibull(shape=1.5, scale=3)", stats.weibull_min(1.5, scale=3)),
        ("lognormal(mu=-0.5, sigma=0.8)", stats.lognorm(0.8, scale=np.exp(-0.5))),
        ("triangular(1, 2, 5)", stats.triang(0.25, 1, 4)),
        ("triangular(1, 1, 5)", stats.triang(0, 1, 4)),
        ("inverse_gaussian(mean=3, shape=2)", stats.invgauss(1.5, scale=2)),
        ("rayleigh(scale=2)", stats.rayleigh(scale=2)),
    ],
)
def test_laws_mean_what_scipy_means(law, expected):
    ours = parse_law(law, Scope(), {}).bind({})
    times = np.array([0, 0.1, 1.5, 3, 4.5, 9])
    assert (ours.mean, ours.variance) == close((expected.mean(), expected.var()), 1e-12)
    assert ours.cdf(times) == close(expected.cdf(times), 1e-10)
    assert ours.sf(times) == close(expected.sf(times), 1e-10)

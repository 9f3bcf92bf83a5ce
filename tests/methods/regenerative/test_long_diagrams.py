"""Diagrams in which one general repair runs through hundreds or thousands of states."""

import mpmath
import numpy as np
import pytest
from support.models import close

from regenpoint import Diagram


def diagram(law, size, rates, completions, failed, initial=0):
    return Diagram(
        activities={"repair": law},
        states={n: {"status": "failed" if failed(n) else "up"} for n in range(size)},
        initial=initial,
        transitions=[{"from": i, "to": j, "rate": float(rate)} for i, j, rate in rates]
        + [{"from": i, "to": j, "after": "repair"} for i, j in completions],
        measures={"idle": "time(0)", "repairs": "count(repair)"},
    )


def queue(law, rates, failed_from, initial=0, more=()):
    size = len(rates) + 1
    up = [(n, n + 1, rate) for n, rate in enumerate(rates)]
    down = [(n, n - 1) for n in range(1, size)]
    return diagram(law, size, [*up, *more], down, lambda n: n >= failed_from, initial)


def takacs_idle(machines, rate, transform):
    """The share of time with no machine out, for a repair of mean 1 (Takács, 1957)."""
    with mpmath.workdps(40):
        term = total = mpmath.mpf(1)
        for k in range(1, machines):
            value = transform(k * mpmath.mpf(rate))
            term *= (1 - value) / value * (machines - k) / k
            total += term
        return float(1 / (1 + machines * rate * total))


def assert_same(found, expected):
    assert found.error is None
    assert dict(found.measures) == close(dict(expected.measures))
    assert dict(found.time_in_state) == close(dict(expected.time_in_state))


@pytest.mark.parametrize("load", [0.5, 1.3])
@pytest.mark.parametrize(
    ("law", "transform"),
    [
        ("deterministic(1)", lambda s: mpmath.exp(-s)),
        ("gamma(shape=0.25, mean=1)", lambda s: (1 + 4 * s) ** -0.25),
    ],
    ids=["fixed", "gamma"],
)
def test_a_thousand_machines_match_takacs(law, transform, load):
    solution = queue(law, np.arange(1000, 0, -1) * (load / 1000), 300).solve()
    idle = takacs_idle(1000, load / 1000, transform)
    assert solution["idle"] == close(idle)
    assert solution["repairs"] == close(1 - idle)


def test_a_long_queue_with_lognormal_service_is_idle_for_one_minus_its_load():
    solution = queue("lognormal(mean=1, cv=1)", [0.8] * 2000, 2000).solve()
    assert solution["idle"] == close(0.2)
    assert 0 < solution["unavailability"] < 1e-15


def test_the_rare_end_of_a_long_queue_keeps_its_digits():
    """With exponential service given as a general law, the queue is M/M/1/K."""
    solution = queue("weibull(shape=1, mean=1)", [0.5] * 800, 800).solve(method="regenerative")
    assert solution["unavailability"] == close(0.5**801)
    assert solution["mtsf"] == close(2.0**802 - 4 - 2 * 800)


@pytest.mark.parametrize(
    ("more", "initial"),
    [
        pytest.param([], 0, id="skip-free"),
        pytest.param([], 40, id="skip-free from higher up"),
        pytest.param([(50, 52, 0.3)], 0, id="with a jump"),
        pytest.param([(n, n - 1, 0.2) for n in range(1, 400)], 40, id="with reneging"),
        pytest.param([(399, 0, 0.1), (200, 30, 1)], 40, id="with resets"),
    ],
)
def test_a_long_queue_with_erlang_repair_matches_its_phases(more, initial):
    model = queue("erlang(k=3, mean=1)", np.linspace(1.2, 0.4, 399), 350, initial, more)
    assert_same(model.solve(method="regenerative"), model.solve(method="phases"))


def test_a_failed_state_below_the_start_of_a_queue_counts_for_the_mtsf():
    rates, down = [(n, n + 1, 1.1) for n in range(99)], [(n, n - 1) for n in range(1, 100)]
    model = diagram("erlang(k=2, mean=1)", 100, rates, down, lambda n: n in (3, 99), initial=20)
    assert_same(model.solve(method="regenerative"), model.solve(method="phases"))


def test_a_random_graph_under_one_erlang_repair_matches_its_phases():
    rng = np.random.default_rng(0)
    rates = [
        (i, j, rng.random()) for i in range(600) for j in ((i + 1) % 600, int(rng.integers(600)))
    ]
    ends = [(i, int(rng.integers(600))) for i in range(600) if i % 10]
    model = diagram("erlang(k=4, mean=2)", 600, rates, ends, lambda n: n % 200 == 199)
    assert_same(model.solve(method="regenerative"), model.solve(method="phases"))


def test_a_grid_under_a_long_tailed_repair_matches_its_phases():
    cells = range(400)
    rates = [(i - 1, i, 0.1) for i in cells if i % 20] + [(i, i - 1, 1) for i in cells if i % 20]
    rates += [(i - 20, i, 0.3) for i in cells[20:]]
    law = "mixture([0.99, 0.01], [exponential(mean=0.5), erlang(k=2, mean=25)])"
    model = diagram(law, 400, rates, [(i, i - 20) for i in cells[20:]], lambda n: n == 399)
    assert_same(model.solve(method="regenerative"), model.solve(method="phases"))

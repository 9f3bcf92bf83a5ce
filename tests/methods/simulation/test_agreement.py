"""The simulator and the other methods, held to one answer."""

import numpy as np
import pytest
from scipy import stats
from support.concurrent import step, tangled_diagram
from support.models import random_diagram
from support.simulation import strays

from regenpoint import Diagram, InputError
from regenpoint.methods.choice import METHODS

TIMES = np.array([0.05, 0.4, 1, 1.7, 2.5, 4, 9])
DISTRIBUTIONS = {
    "exponential(mean=2)": stats.expon(scale=2).cdf,
    "deterministic(1.7)": lambda t: t >= 1.7,
    "uniform(0.5, 3)": stats.uniform(0.5, 2.5).cdf,
    "triangular(0, 1, 5)": stats.triang(0.2, 0, 5).cdf,
    "erlang(k=3, rate=1.5)": stats.gamma(3, scale=1 / 1.5).cdf,
    "gamma(shape=0.25, scale=8)": stats.gamma(0.25, scale=8).cdf,
    "weibull(shape=0.7, scale=2)": stats.weibull_min(0.7, scale=2).cdf,
    "lognormal(mu=0.3, sigma=1.2)": stats.lognorm(1.2, scale=np.exp(0.3)).cdf,
    "inverse_gaussian(mean=2, shape=0.5)": stats.invgauss(4, scale=0.5).cdf,
    "rayleigh(scale=2)": stats.rayleigh(scale=2).cdf,
    "lindley(theta=2, scale=3)": lambda t: 1 - (1 + 2 * t / 9) * np.exp(-2 * t / 3),
    "empirical([3, 0.5, 3, 12])": lambda t: (t >= 0.5) / 4 + (t >= 3) / 2,
    "mixture([0.75, 0.25], [deterministic(1), uniform(0, 10)])": lambda t: 0.75 * (t >= 1) + t / 40,
}


@pytest.mark.parametrize("law", DISTRIBUTIONS)
def test_each_law_is_drawn_from_its_distribution(law):
    states, transitions = {"ok": "up", "dead": "failed"}, [step("ok", "dead", "life")]
    model = Diagram(activities={"life": law}, states=states, transitions=transitions)
    curve = model.transient(TIMES, method="simulation", precision=0.004)
    assert curve.reliability_error.max() <= 0.004
    assert (
        abs(curve.unreliability - DISTRIBUTIONS[law](TIMES)) <= 2 * curve.reliability_error
    ).all()


def by_every_method(model):
    found = {}
    for method in (method.name for method in METHODS):
        try:
            found[method] = model.solve(method=method)
        except InputError as refusal:
            assert "does not apply" in str(refusal)
    return found


def assert_one_answer(model, methods):
    found = by_every_method(model)
    assert set(found) >= {*methods, "simulation"}
    simulated, (first, *others) = found.pop("simulation"), found.values()
    assert not strays(simulated, first)
    for other in others:
        for name, value in first.measures.items():
            error = (other.error or {}).get(name, 0)
            assert other[name] == pytest.approx(value, rel=1e-8, abs=error), (other.method, name)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("laws", "methods"),
    [
        (["exponential(mean=2)", "exponential(mean=0.7)"], ["markov", "regenerative"]),
        (["erlang(k=2, mean=2)", "erlang(k=3, mean=1)"], ["regenerative", "phases"]),
        (["lognormal(mean=2, cv=0.8)", "deterministic(1.3)"], ["regenerative"]),
    ],
)
def test_all_methods_agree_on_random_diagrams(laws, methods, seed):
    keys = random_diagram(seed, dict(zip(("repair", "call"), laws, strict=True)), size=5)
    assert_one_answer(Diagram(**keys), methods)


@pytest.mark.parametrize("seed", range(3))
def test_all_methods_agree_when_activities_run_at_once(seed):
    laws = {"a": "erlang(k=2, mean=2)", "b": "erlang(k=3, mean=1.5)"}
    assert_one_answer(tangled_diagram(seed, laws, size=4), ["phases", "numerical"])


@pytest.mark.parametrize("seed", range(3))
def test_results_over_time_agree_on_random_diagrams(seed):
    model = Diagram(**random_diagram(seed, {"a": "gamma(shape=2.5, mean=2)", "b": "uniform(1, 2)"}))
    times = [7, 0.5, 2]
    exact, simulated = model.transient(times), model.simulate(times, jobs=1).over_time
    assert exact.method != "simulation"
    assert (abs(simulated.reliability - exact.reliability) <= 2 * simulated.reliability_error).all()
    for name, total in exact.total.items():
        assert (
            abs(simulated.total[name] - total) <= 2.2 * simulated.total_error[name] + 1e-6
        ).all()

import numpy as np
import pytest
from support.concurrent import gamma, parallel_units, standby_pair, standby_truth
from support.models import close, random_diagram

from regenpoint import Diagram
from regenpoint.methods.choice import Options, long_run
from regenpoint.model.measures import MTSF

MIXTURE = "mixture([0.2, 0.8], [erlang(k=3, rate=0.5), exponential(mean=1)])"


@pytest.mark.parametrize(("life", "repair"), [(2, 3), (6, 2), (60, 50)])
def test_erlang_standby_pair_is_exact(life, repair):
    solution = standby_pair(f"erlang(k={life}, mean=30)", f"erlang(k={repair}, mean=8)").solve()
    assert (solution.method, solution.error, solution.states) == ("phases", None, 3)
    for name, value in standby_truth(gamma(life, 30), gamma(repair, 8)).items():
        assert solution[name] == close(value)


def test_independent_units_with_mixed_erlang_laws_depend_on_their_means_alone():
    units = ("gamma(shape=2, scale=20)", MIXTURE), ("lindley(theta=1, scale=10)", MIXTURE)
    solution = parallel_units(*units).solve()
    assert solution.method == "phases"
    assert solution["unavailability"] == close(2 / 42 * 2 / 17)


@pytest.mark.parametrize("seed", range(5))
def test_phases_keep_the_clock_rule_through_suspensions_and_restarts(seed):
    model = Diagram(**random_diagram(seed, {"a": MIXTURE, "b": "erlang(k=2, mean=3)"}))
    by_phases, expected = model.solve(method="phases"), model.solve(method="regenerative")
    assert dict(by_phases.measures) == close(dict(expected.measures))
    assert dict(by_phases.time_in_state) == close(dict(expected.time_in_state))


def test_number_of_phases_may_differ_within_a_batch():
    model = standby_pair("erlang(k=k, mean=m)", "erlang(k=2, mean=8)", parameters={"k": 2, "m": 30})
    k, m = np.array([2.0, 5.0, 2.0]), np.array([30.0, 30.0, 70.0])
    answer = long_run(model._description, {"k": k, "m": m}, Options())
    expected = [standby_truth(gamma(*life), gamma(2, 8))["mtsf"] for life in zip(k, m, strict=True)]
    assert list(answer.terms[MTSF]) == close(expected)

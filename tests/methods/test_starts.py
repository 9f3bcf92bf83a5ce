"""Initial distributions and ``restart: all``, against closed forms and matrix exponentials."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from support.models import close

import regenpoint
from regenpoint import Diagram, InputError

GENERATOR = np.array([[-0.1, 0.1, 0], [1, -1.1, 0.1], [0, 1, -1]])
MTSF_FROM = np.array([120, 110, 0])


def standby(initial, **keys):
    return Diagram(
        parameters={"p": 0.9},
        activities={"repair": "exponential(rate=1)"},
        initial=initial,
        states={"S0": "up", "S1": "degraded", "S2": "failed"},
        transitions=[
            {"from": "S0", "to": "S1", "rate": 0.1},
            {"from": "S1", "to": "S2", "rate": 0.1},
            {"from": "S1", "to": "S0", "after": "repair"},
            {"from": "S2", "to": "S1", "after": "repair"},
        ],
        **keys,
    )


@pytest.mark.parametrize("method", ["markov", "regenerative", "phases", "numerical", "simulation"])
def test_each_method_weights_the_starts(method):
    solution = standby({"S0": 0.5, "S1": 0.3, "S2": 0.2}).solve(method=method, jobs=1)
    slack = 2 * (solution.error or {}).get("mtsf", 0)
    assert solution["mtsf"] == pytest.approx(MTSF_FROM @ [0.5, 0.3, 0.2], rel=1e-9, abs=slack)
    assert solution.warnings == ()


def test_curves_start_from_the_distribution():
    start, times = np.array([0.5, 0.3, 0.2]), [0, 0.5, 4]
    model = standby(dict(zip(("S0", "S1", "S2"), start.tolist(), strict=True)))
    expected = [start @ expm(GENERATOR * t) @ [1, 1, 0] for t in times]
    assert model.transient(at=times).availability == pytest.approx(expected, abs=1e-9)
    assert model.transient(at=times).reliability[0] == close(0.8)
    simulated = model.simulate(at=times, jobs=1)
    assert simulated["mtsf"] == pytest.approx(93, abs=2 * simulated.error["mtsf"])


def test_an_initial_probability_can_be_swept():
    model = standby({"S0": "p", "S1": "1 - p"})
    assert list(model.sweep({"p": [0, 0.9, 1]})["mtsf"]) == close([110, 119, 120])


def test_closed_classes_keep_their_initial_weights_and_no_state_is_called_unreachable():
    model = Diagram(initial={"a": 0.25, "b": 0.75}, states={"a": "up", "b": "failed"})
    solution = model.solve()
    assert (solution["availability"], solution["mtsf"]) == (0.25, math.inf)
    assert solution.warnings == ()


def test_an_exported_chain_has_one_start_that_stands_for_the_distribution(tmp_path):
    model = standby({"S0": "p", "S1": "1 - p"})
    model.export("drn", tmp_path / "chain.drn")
    chain = regenpoint.load(tmp_path / "chain.drn")
    assert chain.solve()["mtsf"] == close(119)
    expected = np.array([0.9, 0.1, 0]) @ expm(GENERATOR * 0.5) @ [1, 1, 0]
    assert chain.transient(at=[0.5]).availability[0] == close(expected)
    assert "init 3;" in model.export("prism")
    assert model.export("dot").count("penwidth=3") == 2
    with pytest.raises(InputError, match="failed and up, but an exported chain"):
        standby({"S0": "p", "S2": "1 - p"}).export("jani")


def test_slips_about_the_start_get_hints():
    with pytest.raises(InputError, match=r"initial: the shares sum to 0\.9"):
        standby({"S0": 0.5, "S1": 0.4})
    with pytest.raises(InputError, match="set 'initial:' to it"):
        standby("S0", measures={"m": "mtsf(S1)"})


def test_restart_all_makes_every_entry_a_regeneration():
    laws = {"fail1": 0.1, "fail2": 0.2, "rep1": 1, "rep2": 0.8}
    arrows = "0 1 fail1, 0 2 fail2, 1 0 rep1, 1 3 fail2, 2 0 rep2, 2 3 fail1, 3 2 rep1"
    solution = Diagram(
        activities={name: f"weibull(shape=2, coefficient={c})" for name, c in laws.items()},
        restart="all",
        states={"0": "up", "1": "up", "2": "up", "3": "failed"},
        transitions=[
            dict(zip(("from", "to", "after"), arrow.split(), strict=True))
            for arrow in arrows.split(",")
        ],
    ).solve()
    # The least of Weibull times of one shape is Weibull, with the sum of their coefficients.
    mu = [math.gamma(1.5) / math.sqrt(c) for c in (0.3, 1.2, 0.9)]
    expected = (mu[0] + mu[1] / 3 + 2 * mu[2] / 3) / (1 / 3 * 1 / 6 + 2 / 3 * 1 / 9)
    assert solution["mtsf"] == close(expected)

"""Formulas for an activity that runs through a cycle, for long models and for several starts."""

import re

import numpy as np
import pytest
import sympy
from references.formula_values import fixed, gamma, values
from scipy.linalg import expm
from support.formulas import assert_agrees, chain
from support.models import close, cold_standby

from regenpoint import InputError, LimitError

WEATHER = {"a": 0.05, "b": 0.15, "x": 0.1, "y": 0.4}


def weathers(second_rate="b", more=()):
    moves = [(0, 1, "a"), (1, 0, "repair"), (1, 2, "a"), (2, 1, "repair"), (0, 3, "x"), (3, 0, "y")]
    moves += [(1, 4, "x"), (4, 1, "y"), (4, 3, "repair"), (3, 4, second_rate), *more]
    moves.append((4, 5 if more else 2, second_rate))
    statuses = "up up failed up up" + " failed" * bool(more)
    return chain(
        statuses, moves, parameters=WEATHER, activities={"repair": "exponential(rate=0.5)"}
    )


def warm_standby(units, law="weibull(shape=1.5, mean=2)", **keys):
    moves = [(n, n + 1, f"lam + {units - n - 1}*w") for n in range(units)]
    moves += [(n + 1, n, "repair") for n in range(units)]
    parameters = {"lam": 0.2, "w": 0.05}
    keys |= {"activities": {"repair": law}, "measures": {"jobs": "count(repair)"}}
    return chain(["up"] * units + ["failed"], moves, parameters=parameters, **keys)


def test_two_weathers_give_the_known_mtsf():
    data = weathers().derive(general=True).to_dict()
    assert "sqrt" in data["definitions"]["r1"]
    found = values(data, WEATHER, {"repair": gamma(1, 2)[1]})
    assert found["mtsf"] == close(120.947176685)


@pytest.mark.parametrize(
    "model",
    [weathers(), weathers("a"), weathers(more=[(2, 5, "x"), (5, 2, "y"), (5, 4, "repair")])],
)
@pytest.mark.parametrize("at", [{}, {"a": 0.3, "b": 0.3}, {"x": 2, "y": 2}, {"x": 1e-7}])
def test_a_cycle_of_two_holds_for_any_law_and_any_values(model, at):
    derivation = model.derive(general=True, form="explicit")
    assert "dQ_13^(4)(t)" in str(derivation)
    for text, lst in (fixed(3), gamma(0.6, 2)):
        assert_agrees(derivation.to_dict(), model.set(at).set(repair=text), {"repair": lst})


def test_a_longer_cycle_is_in_matrix_form():
    moves = [(0, 1, "a"), (1, 2, 2), (2, 0, 3), (2, 3, 0.5), (3, 0, 1)]
    moves += [(state, 0, "job") for state in range(3)]
    model = chain(
        "up up up failed", moves, activities={"job": "deterministic(2)"}, parameters={"a": 1}
    )
    derivation = model.derive()
    definitions = derivation.to_dict()["definitions"]
    assert definitions["T1"] == "[[a, -a, 0], [0, 2, -2], [-3, 0, 3.5]]"
    assert definitions["p_0_0_via_1"] == "lst_entry(job, T1, 1, 2)"
    matrix = np.array([[1, -1, 0], [0, 2, -2], [-3, 0, 3.5]])
    assert f"p_00^(1) = {expm(-2 * matrix)[0, 1]:.6g}" in str(derivation)
    assert derivation.definitions["T1"][0, 0] == sympy.Symbol("a")


def test_a_long_model_is_printed_as_recursions_but_keeps_its_json():
    model = warm_standby(8, "deterministic(2)")
    derivation = model.derive()
    assert "divided differences" in str(derivation)
    assert len(str(derivation)) < len(str(model.derive(form="explicit"))) / 4
    assert_agrees(derivation.to_dict(), model.set(w=0.07), {"repair": fixed(2)[1]})


def test_the_printed_recursions_give_the_printed_probabilities():
    text = str(warm_standby(3, "deterministic(2)").derive(form="recursive"))
    assert re.search(r"lambda_12 += lam \+ w\n", text)
    # a_12 = lambda_12 I(Lambda_1, Lambda_2), and the repair that ends in state 2 leads to 1.
    expected = 0.25 * (np.exp(-0.2 * 2) - np.exp(-0.25 * 2)) / 0.05
    assert float(re.search(r"p_11 += (.*)", text)[1]) == close(expected, 1e-5)


def test_a_model_too_long_to_write_out_has_only_the_recursive_form():
    derivation = cold_standby(60, 0.1, "deterministic(1)").derive()
    assert "runs in the states 1 to 60" in str(derivation)
    with pytest.raises(LimitError, match="Text and LaTeX give the recursive form"):
        derivation.to_dict()
    with pytest.raises(LimitError, match="more than 15,000 names and numbers"):
        cold_standby(60, 0.1, "deterministic(1)").derive(form="explicit")


def test_the_recursive_form_is_refused_for_a_race():
    laws = {"a": "deterministic(1)", "b": "deterministic(2)"}
    with pytest.raises(InputError, match="no race"):
        chain("up failed", [(0, 1, "a"), (0, 1, "b")], activities=laws).derive(form="recursive")


@pytest.mark.parametrize("form", ["explicit", "recursive"])
def test_an_initial_distribution_weights_the_mtsf(form):
    moves = [(0, 1, 0.1), (1, 2, 0.1), (1, 0, "repair"), (2, 1, "repair")]
    keys = {"activities": {"repair": "exponential(rate=1)"}, "parameters": {"p": 0.5}}
    model = chain("up up failed", moves, initial={0: "p", 1: "0.9 - p", 2: 0.1}, **keys)
    derivation = model.derive(general=True, form=form)
    assert "0 with probability p" in str(derivation)
    for section in (derivation.to_dict(), derivation.to_dict()["particular"]):
        assert values(section, {"p": 0.8}, {"repair": gamma(1, 1)[1]})["mtsf"] == close(107)


def test_an_initial_distribution_weights_the_closed_classes():
    model = chain("up failed", [], initial={0: "p", 1: "1 - p"}, parameters={"p": 0.5})
    assert values(model.derive().to_dict(), {"p": 0.3})["availability"] == close(0.3)

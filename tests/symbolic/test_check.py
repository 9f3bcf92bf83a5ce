"""``check`` finds the formulas that are wrong, and by how much."""

import json

import pytest
from support.formulas import chain
from support.models import close

import regenpoint
from regenpoint import InputError
from regenpoint.formats.examples import example_path

AIR_CONDITIONER = {
    "a": "p_0_1 + p_2_1_via_7*p_0_2",
    "b": "p_0_1*p_1_2_via_4 + p_0_2",
    "N": "mu_0*(1 - p_2_1_via_7*p_1_2_via_4) + (mu_1 + p_1_4*mu_4)*a + (mu_2 + p_2_7*mu_7)*b",
    "D": "1 - p_2_1_via_7*p_1_2_via_4 - p_1_0*a + p_2_0*b",
    "mtsf": "N/D",
}


def pair(**keys):
    moves = [(0, 1, "lam"), (1, 2, "lam"), (1, 0, "repair"), (2, 1, "repair")]
    keys |= {"parameters": {"lam": 0.1, "mu": 1}, "activities": {"repair": "exponential(rate=mu)"}}
    return chain("up up failed", moves, **keys)


def test_the_air_conditioners_published_mtsf_is_three_percent_short():
    found = regenpoint.example("air-conditioning").check(AIR_CONDITIONER, general=True, points=2)
    assert (found.holds, found["mtsf"].verdict) == (False, "wrong")
    assert found["mtsf"].at_model.value == close(24.196, 1e-4)
    assert found["mtsf"].at_model.off == close(24.196 / 24.968 - 1, 1e-2)


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        ("(2 - lst(repair, lam))/(lam*(1 - lst(repair, lam)))", "holds"),
        ("(mu_0 + mu_1)/(1 - p_1_0)", "holds"),
        ("(2*lam + mu)/lam^2", "holds"),
        ("(2*lam + 1)/lam^2", "holds only at the model's values"),
        ("(2*lam + 1/tau1)/lam^2", "holds only for the model's laws"),
        ("(2*lam + sqrt(2/lst(repair, 0, 2)))/lam^2", "holds only for the model's laws"),
        ("(3*lam + mu)/lam^2", "wrong"),
        ("120.0", "holds"),
        ("120.1", "wrong"),
    ],
)
def test_each_kind_of_slip_has_its_verdict(formula, verdict):
    assert pair().check({"mtsf": formula}, general=True, points=3)["mtsf"].verdict == verdict


def test_an_error_shows_only_where_it_is_made():
    formulas = {"p_1_0": "lam/(lam + mu)", "A0": "1/(lam*tau1 + p_1_0)"}
    found = pair(symbols={"availability": "A0"}).check(formulas, general=True, points=2)
    assert [verdict.verdict for verdict in found.formulas.values()] == ["wrong", "holds"]
    assert found["p_1_0"].at_model.off == close(-0.9)


def test_shares_that_sum_to_one_are_varied_together():
    model = regenpoint.Diagram(
        parameters={"a": 0.5, "b": 0.5, "never": 0},
        states={"x": "up", "y": "failed"},
        transitions=[{"from": "x", "to": {"x": "a", "y": "b"}, "rate": "1 + never"}],
    )
    assert model.check({"mtsf": "1/b"}, points=3).unvaried == ("never",)
    assert model.check({"mtsf": "1/a"}, points=3)["mtsf"].verdict.endswith("model's values")


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ({"mtfs": "1/lam"}, "Did you mean 'mtsf'"),
        ({"mtsf": "1/lamda"}, "formula 'mtsf': unknown parameter 'lamda'"),
        ({"lam": "0.2"}, "this is a parameter"),
        ({"mtsf": "lst(lam, 1)"}, "The activities are repair"),
        ({"mtsf": "lst(repair, 1, 0.5)"}, "k from 0 to 20"),
        ({"mtsf": "2*mtsf"}, "formula 'mtsf'"),
        ({}, "expected 'name: formula' lines"),
    ],
)
def test_a_slip_in_the_file_is_named(formulas, message):
    with pytest.raises(InputError, match=message):
        pair().check(formulas)


def test_the_command_fails_where_a_formula_does(cli, tmp_path):
    path, model = tmp_path / "theirs.yaml", example_path("air-conditioning")
    path.write_text("mtsf: 24.196\navailability: 0.4996\n")
    run = cli("check", model, path, "--json")
    assert run.status == 1
    assert [f["verdict"] for f in json.loads(run.out)["formulas"].values()] == ["wrong", "holds"]
    assert cli("check", model, "--formula", "mtsf=24.97").status == 0
    assert cli("check", model).status == 2

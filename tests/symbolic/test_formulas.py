"""The formulas are right: against papers, closed forms, the table of results and the solver."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from references.formula_values import fixed, gamma, values, weibull
from support.formulas import assert_agrees, chain
from support.models import EXPECTED, close, cold_standby, random_diagram

import regenpoint
from regenpoint import Diagram, InputError, LimitError, Plant, RegenpointWarning, SolverError
from regenpoint.symbolic import check

CASES = ["centrifuge", "air-conditioning", "oil-delivery", "compressor-fcfs", "compressor-priority"]


@pytest.mark.parametrize("name", CASES)
def test_an_exponential_model_gives_the_table_from_parameters_alone(name):
    model = regenpoint.example(name)
    data = model.derive().to_dict()
    table = next(c["measures"] for c in EXPECTED["long_run"] if c["model"] == name and not c["set"])
    for section in (data, data["particular"]):
        found = values(section, model.parameters)
        assert {measure: found[measure] for measure in table} == close(table)


@pytest.mark.parametrize("name", CASES)
def test_general_formulas_hold_at_random_values_and_other_laws(name):
    model, rng = regenpoint.example(name), np.random.default_rng(1)
    data = model.derive(general=True).to_dict()
    activities = dict.fromkeys(re.findall(r"lst\((\w+),", str(data["definitions"])))
    for _ in range(2):
        laws = {
            activity: [gamma(2.5, mean), fixed(mean), gamma(0.6, mean)][rng.integers(3)]
            for activity, mean in zip(activities, rng.uniform(2, 40, 9).round(2), strict=False)
        }
        changed = model.set({p: v * rng.uniform(0.3, 1.1) for p, v in model.parameters.items()})
        assert_agrees(data["particular"], changed)
        changed = changed.set({activity: text for activity, (text, _) in laws.items()})
        assert_agrees(data, changed, {activity: lst for activity, (_, lst) in laws.items()})


@pytest.mark.parametrize(
    "case", [c for c in EXPECTED["long_run"] if c["set"]], ids=lambda c: c["model"]
)
def test_a_model_with_general_laws_passes_its_own_check(case):
    data = regenpoint.example(case["model"]).set(case["set"]).derive().to_dict()
    assert {name: data["measures"][name] for name in case["measures"]} == close(case["measures"])


def test_the_mtsf_of_the_centrifuge_is_the_papers_and_no_longer():
    model = regenpoint.example("centrifuge")
    data = model.derive(general=True).to_dict()
    # Ahmad and Kumar, "Profit analysis of a two-unit centrifuge system ...".
    paper = {
        "N": "mu_0 + p_0_1*mu_1 + p_0_2*(mu_2 + p_2_3*(mu_3 + p_3_5*(mu_5 + p_5_1*mu_1))"
        " + p_2_4*(mu_4 + p_4_7*(mu_7 + p_7_1*mu_1)))",
        "D": "1 - p_0_1 - p_0_2*(p_2_3*(p_3_0 + p_3_5*p_5_1) + p_2_4*(p_4_0 + p_4_7*p_7_1))",
    }
    assert data["formulas"]["mtsf"] == "N/D"
    assert data["definitions"]["N"] == paper["N"]
    assert len(re.findall(r"\w+", data["definitions"]["D"])) <= len(re.findall(r"\w+", paper["D"]))
    assert "p_" not in re.sub(r"p_\d+_\d+", "", data["definitions"]["D"])
    laws = [gamma(3, 1.25), fixed(0.5), weibull(1.5, 8), gamma(0.5, 20)]
    names = ["minor_repair", "inspection", "repair", "replacement"]
    section = {"definitions": data["definitions"], "formulas": {"theirs": paper["D"]}}
    found = values(section, model.parameters, dict(zip(names, (f for _, f in laws), strict=True)))
    general = model.set(dict(zip(names, (text for text, _ in laws), strict=True)))
    assert found["D"] == close(found["theirs"])
    assert found["N"] / found["theirs"] == close(general.solve()["mtsf"])
    assert data["regeneration_states"] == ["S0", "S1", "S2", "S3", "S4", "S5", "S7"]


def test_equal_exit_rates_give_the_derivative_of_the_air_conditioning_paper():
    definitions = (
        regenpoint.example("air-conditioning").derive(general=True).to_dict()["definitions"]
    )
    assert definitions["Lambda1"] == "lambda_b + lambda_c + lambda_w"
    assert definitions["p_1_2_via_4"] == "-lambda_w*lst(compressor_repair, Lambda1, 1)"


def test_no_divisor_is_left_in_the_numerators_of_a_two_unit_system():
    definitions = cold_standby(2, 0.3, "deterministic(2)").derive().to_dict()["definitions"]
    assert (definitions["N1"], definitions["D1"]) == ("p_1_0*mu_0 + mu_1", "p_1_0*mu_0 + m_1")


def test_two_units_in_cold_standby_have_the_textbook_formulas():
    model = cold_standby(2, 0.3, "deterministic(2)")
    found = values(model.derive().to_dict(), {"lam": 0.3}, {"repair": fixed(2)[1]}, s=0.7)
    g, shifted = math.exp(-0.6), math.exp(-2)
    assert found["mtsf"] == close((2 - g) / (0.3 * (1 - g)))
    assert found["availability"] == close(1 / (0.6 + g))
    failure = 0.3**2 * (1 - shifted) / (1 - 0.3 * shifted)
    assert found["R*"] == close((1 - failure) / 0.7)


def test_a_small_exponential_model_gives_plain_rational_functions():
    model = chain(
        "up up failed",
        [(0, 1, "a"), (1, 2, "a"), (1, 0, "b"), (2, 1, "b")],
        parameters={"a": 1, "b": 5},
    )
    formulas = model.derive().to_dict()["particular"]["formulas"]
    assert formulas["mtsf"] == "(2*a + b)/a^2"
    assert set(re.findall(r"[a-zA-Z]\w*", formulas["availability"])) == {"a", "b"}


@pytest.mark.parametrize("seed", range(24))
def test_random_diagrams_with_nested_suspensions_agree(seed):
    laws = {"a": gamma(2.5, 3), "b": fixed(1.5), "c": gamma(0.7, 2)}
    keys = random_diagram(seed, {name: text for name, (text, _) in laws.items()}, size=6)
    keys["parameters"] = {}
    for index, transition in enumerate(keys["transitions"]):
        if "rate" in transition:
            keys["parameters"][f"r{index}"], transition["rate"] = transition["rate"], f"r{index}"
    model = Diagram(**keys)
    derivation = model.derive()
    data = derivation.to_dict()
    assert "Availability" in str(derivation)  # whose steps are checked as they are written
    if "_entry(" in str(data):
        return  # matrices have a test of their own
    changed = model.set({name: value * 1.7**0.5 for name, value in model.parameters.items()})
    assert_agrees(data, changed, {name: lst for name, (_, lst) in laws.items()})
    assert_agrees(data["particular"], changed)


def test_a_resumed_repair_takes_its_own_time_and_that_of_its_interruptions():
    model = chain(
        ["up", "failed", {"status": "failed", "suspended": ["repair"]}],
        [(0, 1, 0.1), (1, 0, "repair"), (1, 2, "r"), (2, 1, "errand")],
        parameters={"r": 0.5},
        activities={"repair": "deterministic(4)", "errand": "deterministic(3)"},
    )
    transforms = {"repair": gamma(2, 6)[1], "errand": fixed(1)[1]}
    found = values(model.derive().to_dict(), {"r": 0.25}, transforms)
    assert found["mean_down_time"] == close(6 * (1 + 0.25 * 1))


@pytest.mark.parametrize(
    "law",
    [
        "uniform(0, 5)",
        "triangular(1, 1, 4)",
        "triangular(1, 2, 4)",
        "inverse_gaussian(mean=3, shape=2)",
        "lindley(theta=0.7, scale=2)",
        "empirical([3, 4.5, 12])",
        "rayleigh(scale=2)",
        "weibull(shape=0.5, scale=2)",
        "lognormal(mu=0.3, sigma=1.4)",
        "weibull(shape=1.5, coefficient=0.2)",
        "shifted(1, gamma(shape=0.5, rate=1))",
        "shifted(1, weibull(shape=2, mean=1))",
        "normal(mean=2, sd=1.5)",
        "lomax(shape=1.5, scale=2)",
        "loglogistic(shape=3, scale=2)",
        "frechet(shape=2.5, scale=2)",
        "erlang(k=200, rate=50)",
        "gamma(shape=1.5, scale=2)",
        "mixture([0.9, 0.1], [deterministic(1), lognormal(mean=9, cv=0.2)])",
    ],
)
@pytest.mark.parametrize("rate", [1e-9, 2.0])
def test_every_law_passes_the_check_however_rare_failures_are(law, rate):
    model = cold_standby(4, rate, law)
    derivation = model.derive(form="explicit")
    data = derivation.to_dict()
    assert bool(data["warnings"]) == (rate < 1)
    assert "dQ_10(t)" in str(derivation)
    if "lst" not in str(data["particular"]) and rate > 1:
        assert_agrees(data["particular"], model)


def test_formulas_that_cancel_many_digits_come_with_a_warning():
    model = cold_standby(3, 1e-8, "deterministic(2)")
    with pytest.warns(RegenpointWarning, match="cancel up to 2\\d digits"):
        data = model.derive().to_dict()
    assert values(data, {"lam": 1e-8}, {"repair": fixed(2)[1]})["mtsf"] == close(5e23, rel=1e-6)


def test_exponential_formulas_never_subtract_rates():
    data = cold_standby(6, 1e-9, "exponential(rate=1)").derive().to_dict()
    assert " - " not in str(data["definitions"])
    assert values(data, {"lam": 1e-9})["unavailability"] == close(1e-54, rel=1e-8)


@pytest.mark.parametrize("at", [(0.3, 0.3, 0.3), (0.3, 0.5, 0.2), (0.1 + 0.2, 0.3, 0.3)])
def test_rates_that_are_equal_only_at_the_models_values_hold_there_and_elsewhere(at):
    model = chain(
        "up up up up failed",
        [(0, 1, 1), (1, 2, "a"), (2, 3, "b"), (3, 4, "c")]
        + [(n, n - 1, "repair") for n in range(1, 5)],
        parameters={"a": 0.3, "b": 0.3, "c": 0.3},
        activities={"repair": "deterministic(2)"},
    )
    derivation = model.derive(form="explicit")
    assert " if a = b" in str(derivation)
    changed = model.set(dict(zip("abc", at, strict=True)))
    assert_agrees(derivation.to_dict(), changed, {"repair": fixed(2)[1]})


def test_a_rate_of_zero_stays_a_symbol_where_one_formula_covers_it():
    model = regenpoint.example("centrifuge")
    derivation = model.set(eta1=0).derive()
    assert derivation.warnings == ()
    assert_agrees(derivation.to_dict(), model)


def test_a_rate_of_zero_that_changes_the_long_run_is_left_out_with_a_warning():
    model = chain("up failed down", [(0, 1, 1), (1, 0, 3), (0, 2, "e")], parameters={"e": 0})
    with pytest.warns(RegenpointWarning, match="hold only for e = 0"):
        assert values(model.derive().to_dict(), {})["availability"] == close(0.75)


def test_closed_classes_are_weighted_by_the_chance_of_reaching_them():
    model = chain(
        "up failed up down",
        [(0, 1, "a"), (0, 2, "b"), (2, 3, 1), (3, 2, "fix")],
        parameters={"a": 1, "b": 1},
        activities={"fix": "deterministic(3)"},
    )
    found = values(model.derive().to_dict(), {"a": 1, "b": 4}, {"fix": fixed(3)[1]}, s=2)
    assert found["availability"] == close(0.8 / 4)
    assert found["mtsf"] == math.inf
    assert found["R*"] == close((1 + 4 / 2) / 7)


@pytest.mark.parametrize(
    ("statuses", "transitions"),
    [("up", []), ("failed", []), ("failed up", [(0, 1, 2)]), ("up", [(0, 0, 2, {"count": ["x"]})])],
)
def test_degenerate_diagrams_derive(statuses, transitions):
    model = chain(
        statuses,
        transitions,
        measures={"n": "count(x)"} if len(statuses) == 2 and transitions else {},
    )
    derivation = model.derive()
    assert_agrees(derivation.to_dict(), model)
    assert "Mean time to system failure" in str(derivation)
    assert r"\end{document}" in derivation.latex()


@pytest.mark.parametrize("general", [False, True])
def test_two_identical_transitions_both_count(general):
    twice = [(0, 1, "a", {"count": ["x"]})] * 2
    model = chain(
        "up failed",
        [*twice, (0, 1, "life"), (1, 0, 1)],
        parameters={"a": 0},
        activities={"life": "exponential(rate=1)"},
        measures={"n": "count(x)"},
    )
    data = model.derive(general=general).to_dict()
    assert values(data, {"a": 1.5}, {"life": gamma(1, 1)[1]})["n"] == close(0.75 / 1.25)


def test_the_branches_of_one_rate_have_a_rational_form():
    model = Diagram(
        parameters={"a": 2, "p": 0.25},
        activities={"fix": "exponential(mean=a)"},
        states={"x": "up", "y": "failed", "z": "down"},
        transitions=[
            {"from": "x", "to": {"y": "p", "z": "1 - p"}, "rate": "a*(1 + p)"},
            {"from": "y", "to": "x", "after": "fix"},
            {"from": "z", "to": "x", "after": "fix"},
        ],
    )
    particular = model.derive().to_dict()["particular"]
    assert values(particular, {"a": 2, "p": 0.5})["availability"] == close(1 / 7)


def test_a_plant_derives_with_general_repairs():
    def plant(law):
        modes = {
            "seal": {"failure_rate": "a", "repair": law},
            "bearing": {"failure_rate": "b", "repair": "deterministic(5)"},
        }
        return Plant(
            parameters={"a": 0.02, "b": 0.01},
            equipment={"pump": {"units": 3, "need": 2, "standby": 0.1, "modes": modes}},
            crews={"fitter": {"order": ["pump.seal", "pump.bearing"], "preempt": "resume"}},
            measures={"calls": "count(fitter)", "work": "busy(pump.seal)"},
        )

    data = plant("exponential(mean=2)").derive(general=True).to_dict()
    text, lst = gamma(3, 4)
    assert_agrees(data, plant(text).set(a=0.05), {"pump.seal": lst, "pump.bearing": fixed(5)[1]})


def test_suspensions_that_are_not_nested_are_refused():
    states = [{"status": "up", "suspended": [name]} for name in "ba"]
    moves = [(0, 1, 1), (1, 0, 1), (0, 2, "a"), (1, 2, "b")]
    model = chain([*states, "failed"], moves, activities=dict.fromkeys("ab", "deterministic(1)"))
    with pytest.raises(InputError, match="not nested: in state 0, 'a' resumes while 'b'"):
        model.derive()


def test_a_large_model_is_refused_with_the_limit():
    with pytest.raises(LimitError, match="200 states, which is more than the 150"):
        cold_standby(199, 0.1, "exponential(rate=1)").derive()


def test_a_mismatch_with_the_solver_is_an_error(monkeypatch):
    solve = check.long_run

    def slightly_off(*arguments):
        answer = solve(*arguments)
        return replace(answer, terms={t: value * (1 + 1e-6) for t, value in answer.terms.items()})

    monkeypatch.setattr(check, "long_run", slightly_off)
    with pytest.raises(SolverError, match="but the numerical solver gives"):
        regenpoint.example("centrifuge").derive()

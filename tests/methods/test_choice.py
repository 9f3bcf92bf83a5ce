import math
from itertools import count

import pytest
from references.over_time import one_unit
from support.concurrent import parallel_units, standby_pair, step
from support.models import close

import regenpoint
from regenpoint import Diagram
from regenpoint.errors import Cancelled, SolverError
from regenpoint.formats.examples import example_path
from regenpoint.methods.choice import Options, long_run
from regenpoint.methods.regenerative import Regenerative
from regenpoint.model.measures import MTSF, UNAVAILABILITY

WEARING = example_path("wearing-standby")


def test_approximate_answer_names_its_method_its_error_and_why(cli):
    found = cli("solve", WEARING, "--json").json
    notes = " ".join(found["notes"])
    assert found["method"] == "numerical"
    assert found["error"].keys() == found["measures"].keys()
    for reason in ("run at once", "carries its progress", "not made of exponential phases"):
        assert reason in notes


def test_wrong_method_name_gets_a_suggestion(cli):
    outcome = cli("solve", WEARING, "--method", "numerica")
    assert outcome.status == 2
    assert "Did you mean 'numerical'?" in outcome.err


def test_inapplicable_method_says_why_and_what_applies(cli):
    outcome = cli("solve", WEARING, "--method", "Regenerative")
    assert outcome.status == 2
    assert "'life' and 'repair' run at once in state exposed" in outcome.err
    assert "choose from: numerical, simulation" in outcome.err


@pytest.mark.parametrize("method", ["markov", "semi-markov", "phases", "numerical"])
def test_every_deterministic_method_solves_a_markov_chain_alike(method):
    model = regenpoint.example("centrifuge")
    solution = model.solve(method=method)
    assert solution.method == method
    assert dict(solution.measures) == close(dict(model.solve().measures))


def test_five_wearing_units_fall_to_the_simulator():
    solution = parallel_units(*[("weibull(shape=2, mean=1)", "uniform(2, 4)")] * 5).solve()
    assert solution.method == "simulation"
    assert "the numerical method follows 3 at most" in " ".join(solution.notes)
    assert abs(solution["unavailability"] - 0.75**5) <= 2 * solution.error["unavailability"]


def test_exact_methods_only_is_refused_with_the_reasons():
    description = standby_pair("weibull(shape=2, mean=9)", "uniform(1, 2)")._description
    with pytest.raises(SolverError, match="run at once"):
        long_run(description, description.values, Options(exact_only=True))


def test_unreachable_state_is_named_but_one_cut_off_by_a_zero_rate_is_not():
    solution = Diagram(
        states={name: {"status": "up"} for name in ("a", "b", "lost")},
        transitions=[step("a", "b", 0), step("lost", "a", 1)],
    ).solve()
    assert [warning.split(" cannot")[0] for warning in solution.warnings] == ["state lost"]


@pytest.mark.parametrize("method", ["markov", "regenerative", "semi-markov", "phases", "numerical"])
def test_only_the_asked_measures_are_computed(method):
    description = one_unit(0.25, "exponential(mean=1)")._description

    def terms(*measures):
        options = Options(method=method, measures=measures)
        return long_run(description, description.values, options).terms

    assert terms("mean_down_time")[UNAVAILABILITY][0] == close(0.2)
    assert math.isnan(terms("mean_down_time")[MTSF][0])
    assert terms("mtsf")[MTSF][0] == close(4)
    assert math.isnan(terms("mtsf")[UNAVAILABILITY][0])


@pytest.mark.parametrize("part", ["priority", "refusal", "long_run"])
def test_a_method_that_breaks_is_named_and_the_next_one_answers(monkeypatch, part):
    monkeypatch.setattr(Regenerative, part, lambda self, task: {}["slip"])
    model = one_unit(0.25, "deterministic(1)")
    with pytest.raises(KeyError):
        model.solve()
    monkeypatch.delenv("REGENPOINT_DEBUG")
    solution = model.solve()
    assert (solution.method, solution["unavailability"]) == ("semi-markov", close(0.2))
    assert "'regenerative' failed with KeyError('slip')" in solution.warnings[0]


def test_an_error_in_the_callers_own_function_is_no_fault_of_a_method(monkeypatch):
    monkeypatch.delenv("REGENPOINT_DEBUG")
    answers = iter([ZeroDivisionError])

    def progress(share):
        for error in answers:
            raise error

    with pytest.raises(ZeroDivisionError):
        one_unit(0.25, "deterministic(1)").transient([5], progress=progress)


def test_a_cancelled_computation_is_not_handed_to_the_next_method():
    description = standby_pair("weibull(shape=2, mean=9)", "uniform(1, 2)")._description
    calls = count()
    with pytest.raises(Cancelled):
        long_run(description, description.values, Options(cancel=lambda: next(calls) == 6))

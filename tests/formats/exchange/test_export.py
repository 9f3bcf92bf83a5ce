"""Storm loads each export, and agrees with closed forms and with the table of case studies."""

import json
import math

import pytest
from support.models import EXPECTED, close, cold_standby, random_diagram

import regenpoint
from regenpoint import Diagram, InputError, RegenpointWarning

stormpy = pytest.importorskip("stormpy")

FORMATS = ["prism", "jani", "drn"]


class Storm:
    """An export, built by Storm. In exact arithmetic, so that only we can be wrong."""

    def __init__(self, model, to, folder, numbers=None, edit=lambda text: text, **options):
        numbers = numbers or stormpy.Rational
        path = folder / f"export.{to}"
        path.write_text(edit(model.export(to, **options)))
        if to == "drn":
            self.built = stormpy.build_model_from_drn[numbers](path)
            return
        if to == "prism":
            program = stormpy.parse_prism_program(path, prism_compatibility=True)
        else:
            program, _ = stormpy.parse_jani_model(path)
        everything = stormpy.BuilderOptions(build_full=True)
        self.built = stormpy.build_model[numbers](program, options=everything)

    def ask(self, query):
        query = stormpy.parse_property(query) if isinstance(query, str) else query
        return float(stormpy.model_checking(self.built, query)[self.built.initial_states[0]])

    def average(self, reward):
        return self.ask(f'R{{"{reward}"}}=? [LRA]')


@pytest.mark.parametrize("to", FORMATS)
@pytest.mark.parametrize("name", ["centrifuge", "air-conditioning", "oil-delivery"])
def test_storm_reproduces_the_case_studies(name, to, tmp_path):
    storm = Storm(regenpoint.example(name), to, tmp_path)
    table = next(c["measures"] for c in EXPECTED["long_run"] if c["model"] == name and not c["set"])
    expected = {**regenpoint.example(name).solve().measures, **table}
    assert storm.ask('T=? [F "failed"]') == close(table["mtsf"])
    assert storm.ask('LRA=? ["up"]') == close(table["availability"])
    assert len(storm.built.reward_models) >= 7
    for reward in storm.built.reward_models:
        assert storm.average(reward) == close(expected[reward])


@pytest.mark.parametrize("to", FORMATS)
def test_an_erlang_repair_expands_to_its_closed_form(to, tmp_path):
    storm = Storm(cold_standby(2, 0.02, "erlang(k=3, mean=6)"), to, tmp_path)
    repaired_first = (0.5 / 0.52) ** 3
    cycle = 6 + repaired_first / 0.02
    assert storm.ask('T=? [F "failed"]') == close(50 + 50 / (1 - repaired_first))
    assert storm.ask('LRA=? ["up"]') == close(50 / cycle)
    assert storm.average("repairs") == close(1 / cycle)


@pytest.mark.parametrize("to", FORMATS)
@pytest.mark.parametrize("seed", range(3))
def test_suspensions_restarts_and_counts_survive_the_expansion(seed, to, tmp_path):
    mixed = "mixture([0.25, 0.75], [exponential(rate=2), erlang(k=2, rate=0.5)])"
    model = Diagram(**random_diagram(seed, {"a": "erlang(k=2, mean=4)", "b": mixed}, size=5))
    storm, ours = Storm(model, to, tmp_path), model.solve(method="regenerative")
    for reward in ("unavailability", "failure_frequency", "marks", "work", "jobs"):
        assert storm.average(reward) == close(ours[reward])


@pytest.mark.parametrize("to", FORMATS)
def test_a_plant_exports_like_a_diagram(to, tmp_path):
    pump = {"units": 2, "standby": "hot", "failure_rate": 0.25, "repair": "exponential(rate=2)"}
    storm = Storm(regenpoint.Plant(equipment={"pump": pump}), to, tmp_path)
    assert storm.ask('LRA=? ["failed"]') == close((0.25 / 2.25) ** 2)


AWKWARD = ["rate", "S", "E", "module", "λ1", "lambda1", "état", "state", "up", "init", "泵", "max"]


@pytest.mark.parametrize("to", FORMATS)
def test_keywords_and_other_alphabets_are_mapped(to, tmp_path):
    model = Diagram(
        name='a "name"\nmodule x endmodule // @model',
        parameters=dict.fromkeys(AWKWARD, 0.5),
        states={"é\n1": {"status": "up", "label": "*/ ]\r x"}, "b": "failed"},
        transitions=[
            {"from": "é\n1", "to": "b", "rate": " + ".join(AWKWARD), "count": ["a b"]},
            {"from": "b", "to": "é\n1", "rate": 2},
        ],
        measures={"formula": "time(failed)", "twice": "2*count(a b)"},
    )
    storm = Storm(model, to, tmp_path)
    assert storm.average("formula_") == close(6 / 8)
    assert storm.average("count_a_b") == close(6 * 2 / 8)


@pytest.mark.parametrize("to", FORMATS)
def test_a_name_may_begin_with_a_keyword(to, tmp_path):
    model = Diagram(
        parameters={"true_rate": 1, "false_rate": 2, "endmodule": 3},
        states={"a": {"status": "up", "label": "endmodule; endrewards"}, "b": "failed"},
        transitions=[
            {"from": "a", "to": "b", "rate": f"{name}/2"}
            for name in ("true_rate", "false_rate", "endmodule")
        ],
    )
    assert Storm(model, to, tmp_path).ask('T=? [F "failed"]') == close(1 / 3)


@pytest.mark.parametrize("to", FORMATS)
def test_every_function_and_operator_keeps_its_value(to, tmp_path):
    rate = "exp(-x) + log(3)*sqrt(x) + abs(1 - x)/(2*x) - -2^2/8/x"
    rate += " + min(x, 3, 4)*max(1, x)^-1 - (1 - x)"
    value = math.exp(-2) + math.log(3) * math.sqrt(2) + 1 / 4 + 1 / 4 + 1 + 1
    model = Diagram(
        parameters={"r": rate, "x": 2},
        states={"a": "up", "b": "failed"},
        transitions=[{"from": "a", "to": "b", "rate": "r"}],
    )
    assert Storm(model, to, tmp_path, float).ask('T=? [F "failed"]') == close(1 / value)


@pytest.mark.parametrize(
    ("to", "before", "after"),
    [("prism", "lam = 0.0;", "lam = 0.5;"), ("jani", '"value": 0.0}', '"value": 0.5}')],
)
def test_a_constant_can_be_changed_in_the_file_even_from_zero(to, before, after, tmp_path):
    model = cold_standby(2, 0, "exponential(rate=2)")
    assert Storm(model, to, tmp_path).ask('LRA=? ["up"]') == 1
    storm = Storm(model, to, tmp_path, edit=lambda text: text.replace(before, after, 1))
    assert storm.ask('T=? [F "failed"]') == close((2 * 0.5 + 2) / 0.5**2)


@pytest.mark.parametrize("to", FORMATS)
def test_a_rate_of_zero_and_no_failed_state_still_load(to, tmp_path):
    moves = [("a", "b", 1), ("b", "a", 3), ("a", "b", 0)]
    model = Diagram(
        states={"a": "up", "b": "down"},
        transitions=[{"from": i, "to": j, "rate": rate} for i, j, rate in moves],
    )
    storm = Storm(model, to, tmp_path)
    assert [storm.ask(f'LRA=? ["{label}"]') for label in ("up", "failed")] == [0.75, 0]


def test_a_constant_that_shaped_the_chain_says_so():
    model = Diagram(
        parameters={"k": 2},
        activities={"life": "erlang(k=k, mean=5)"},
        states={"a": "up", "b": "failed"},
        transitions=[{"from": "a", "to": "b", "after": "life"}],
    )
    assert "const double k = 2.0; // built into the chain" in model.export("prism")


def test_the_properties_of_a_jani_file_give_the_measures(tmp_path):
    model = cold_standby(2, 0.5, "exponential(rate=2)")
    storm = Storm(model, "jani", tmp_path)
    program, properties = stormpy.parse_jani_model(tmp_path / "export.jani")
    storm.built = stormpy.build_model[stormpy.Rational](program, properties)
    names = [query["name"] for query in json.loads(model.export("jani"))["properties"]]
    answers = dict(zip(names, map(storm.ask, properties), strict=True))
    assert answers["mtsf"] == close(12)
    assert answers["availability"] == close(20 / 21)
    assert answers["repairs"] == close(10 / 21)


def test_down_states_are_neither_up_nor_failed(tmp_path):
    model = Diagram(
        states={"a": "up", "b": "down", "c": "degraded"},
        transitions=[{"from": f, "to": t, "rate": 1} for f, t in ("ab", "bc", "ca")],
    )
    storm = Storm(model, "prism", tmp_path)
    shares = [storm.ask(f'LRA=? ["{label}"]') for label in ("up", "stopped", "failed")]
    assert shares == close([2 / 3, 1 / 3, 0])


@pytest.mark.parametrize("to", FORMATS)
def test_other_laws_are_refused_with_the_reason(to):
    with pytest.raises(InputError, match=r"'repair', weibull.*not made of.*approximate=True"):
        cold_standby(2, 0.1, "weibull(shape=2, mean=3)").export(to)


@pytest.mark.parametrize("cv", [0.3, 0.5, 0.9, 1, 2.5])
def test_an_approximation_keeps_the_mean_and_the_variance(cv, tmp_path):
    # A queue's idle share fixes the mean, and its mean length the variance (Pollaczek-Khinchine).
    model = Diagram(
        activities={"job": f"lognormal(mean=2, cv={cv})"},
        states={n: {"status": "up" if n == 0 else "failed"} for n in range(13)},
        transitions=[{"from": n, "to": n + 1, "rate": 0.002} for n in range(12)]
        + [{"from": n, "to": n - 1, "after": "job"} for n in range(1, 13)],
        measures={"length": " + ".join(f"{n}*time({n})" for n in range(1, 13))},
    )
    with pytest.warns(RegenpointWarning, match="with its mean and variance"):
        chain = regenpoint.loads(model.export("drn", approximate=True)).solve()
    load = 0.004
    assert chain["unavailability"] == close(load)
    assert chain["length"] - load == close(load**2 * (1 + cv**2) / (2 * (1 - load)), rel=1e-8)


def test_an_approximation_says_how_far_it_is_off(cli, write):
    path = write(
        "activities: {repair: deterministic(10)}\n"
        "states: {a: up, b: up, c: failed}\n"
        "transitions: [{from: a, to: b, rate: 0.1}, {from: b, to: c, rate: 0.1},\n"
        "  {from: b, to: a, after: repair}, {from: c, to: b, after: repair}]"
    )
    run = cli("export", path, "--to", "prism", "--approximate", "--phases", 1)
    shift = 100 * (30 / (10 + 10 / (1 - math.exp(-1))) - 1)
    assert "with its mean but more variance" in run.err
    assert f"mtsf by {shift:+.2g}%" in run.err
    assert f"mtsf by {shift:+.2g}%" in run.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--to", "prsim"], "Did you mean 'prism'?"),
        (["--to", "drn", "--phases", 3], "Add --approximate"),
        (["--to", "drn", "--approximate", "--phases", 0], "from 1 to"),
        (["--to", "dot", "--approximate"], "keeps every law"),
    ],
)
def test_wrong_flags_are_refused(cli, write, flags, message):
    run = cli("export", write("states: {a: up}"), *flags)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_the_model_file_is_never_overwritten(cli, write):
    path = write("states: {a: up}")
    assert cli("export", path, "--to", "diagram", "-o", path).status == 2
    assert path.read_text() == "states: {a: up}"


@pytest.mark.parametrize("to", [*FORMATS, "dot", "diagram"])
def test_a_file_holds_what_would_be_printed(cli, write, tmp_path, to):
    path = write("states: {a: up, b: failed}\ntransitions: [{from: a, to: b, rate: 1}]")
    assert cli("export", path, "--to", to, "-o", tmp_path / "out").out == ""
    assert (tmp_path / "out").read_text() == cli("export", path, "--to", to).out != ""


@pytest.mark.parametrize("name", ["minmin", "minmax", "maxmin", "maxmax"])
def test_words_that_only_prism_reserves_are_mapped(name):
    transitions = [{"from": "a", "to": "b", "rate": name}]
    model = Diagram(
        parameters={name: 1}, states={"a": "up", "b": "failed"}, transitions=transitions
    )
    assert f"const double {name}_ " in model.export("prism")

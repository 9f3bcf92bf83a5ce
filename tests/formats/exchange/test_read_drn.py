"""A chain that Storm wrote opens like any model."""

import math
import pickle

import pytest
from support.models import close

import regenpoint
from regenpoint import InputError, LimitError
from regenpoint.formats.exchange import drn_reader

# Two units in cold standby, failing at 1/2 and repaired at 2: the shares are 16, 4 and 1 in 21.
STANDBY = """// A comment
@type: CTMC
@parameters

@reward_models
cost
@nr_states
3
@model
state 0 !0.5 [0] init fine
\taction 0 [0]
\t\t1 : 0.5
state 1 !2.5 [3] "one out"
\taction 0 [1]
\t\t0 : 2
\t\t2 : 0.5
state 2 !2 [0] broken
\taction 0
\t\t1 : 2
"""

PROGRAM = """ctmc
const double lam{value};
module plant
  n : [0..2] init 0;
  [] n<2 -> lam : (n'=n+1);
  [fix] n>0 -> 2 : (n'=n-1);
endmodule
label "failed" = n=2;
rewards n>0 : 1; endrewards
rewards "jobs" [fix] true : 1; endrewards
"""


@pytest.mark.parametrize("numbers", ["float", "Rational", "RationalFunction"])
def test_a_chain_that_storm_built_is_solved(numbers, write, tmp_path):
    stormpy = pytest.importorskip("stormpy")
    parametric = numbers == "RationalFunction"
    source = write(PROGRAM.format(value="" if parametric else " = 0.5"), "plant.sm")
    program = stormpy.parse_prism_program(source, prism_compatibility=True)
    built = stormpy.build_model[getattr(stormpy, numbers, float)](
        program, options=stormpy.BuilderOptions(build_full=True)
    )
    stormpy.io.export_to_drn(built, tmp_path / "plant.drn")
    model = regenpoint.load(tmp_path / "plant.drn", set={"lam": "1/2"} if parametric else {})
    solution = model.solve()
    assert solution["mtsf"] == close(12)
    assert solution["unavailability"] == close(1 / 21)
    assert solution["reward"] == close(5 / 21)
    assert solution["jobs"] == close(10 / 21)


@pytest.mark.parametrize("name", ["centrifuge", "oil-delivery"])
def test_an_export_reads_back_with_the_same_measures(name, tmp_path):
    model = regenpoint.example(name)
    model.export("drn", tmp_path / "chain.drn")
    again = regenpoint.load(tmp_path / "chain.drn").solve()
    assert dict(again.measures) == close(dict(model.solve().measures))


def test_down_states_do_not_read_back_as_failed():
    model = regenpoint.Diagram(
        states={"a": "up", "b": "down"},
        transitions=[{"from": "a", "to": "b", "rate": 1}, {"from": "b", "to": "a", "rate": 3}],
    )
    again = regenpoint.loads(model.export("drn")).solve()
    assert (again["mtsf"], again["availability"]) == (math.inf, close(0.75))


@pytest.mark.parametrize(
    "setting",
    ["failed=broken", "up=not broken", "up=fine or one out", "failed=!fine & !one out"],
)
def test_any_labels_can_say_what_has_failed(cli, write, setting):
    measures = cli("solve", write(STANDBY, "a.drn"), "--set", setting, "--json").json["measures"]
    assert measures["mtsf"] == close(12)
    assert measures["time_one_out"] == close(4 / 21)
    assert measures["cost"] == close((3 + 1 * 2.5) * 4 / 21)


def test_another_initial_state_can_be_chosen(write):
    model = regenpoint.load(write(STANDBY, "a.drn"), set={"failed": "broken", "initial": 1})
    assert model.solve()["mtsf"] == close(10)
    assert pickle.loads(pickle.dumps(model)).solve()["mtsf"] == close(10)


def test_other_commands_take_a_chain_too(cli, write):
    path = write(STANDBY.replace("broken", "failed"), "a.drn")
    course = cli("transient", path, "--at", "0,200", "--json").json
    assert course["availability"] == close([1, 20 / 21])
    simulated = cli("simulate", path, "--precision", 0.05, "--json").json
    assert abs(simulated["measures"]["cost"] - 22 / 21) < 2 * simulated["error"]["cost"]
    formula = cli("derive", path, "--json").json["particular"]["formulas"]["mtsf"]
    assert regenpoint.Diagram(parameters={"x": formula}, states={"s": "up"}).parameters["x"] == 12
    assert 'label "failed" = state=2;' in cli("export", path, "--to", "prism").out


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\t", "  ").replace(" : ", ":").rstrip().encode(),
        lambda text: text.replace("\nstate", "\n\n// next\nstate").encode(),
    ],
)
def test_a_file_as_editors_save_it_reads_the_same(saved, tmp_path, monkeypatch):
    monkeypatch.setattr(drn_reader, "_BLOCK", 30)
    (tmp_path / "A.DRN").write_bytes(saved(STANDBY))
    solution = regenpoint.load(tmp_path / "A.DRN", set={"failed": "broken"}).solve()
    assert (solution["mtsf"], solution["cost"]) == close((12, 22 / 21))


@pytest.mark.parametrize("block", [30, 2**20])
@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ("CTMC", "MDP", "a.drn:2: this model is of type MDP"),
        ("@model\n", "", "a.drn:9: cannot read 'state 0"),
        ("\t\t2 : 0.5\n", "", "a.drn:13: state 1: its rates do not add up"),
        ("2 : 0.5", "7 : 0.5", "a.drn:13: state 1: a target is no state"),
        ("2 : 0.5", "2 : -0.5", "a.drn:13: state 1: a rate is negative"),
        ("2 : 0.5", "2 : nan", "a.drn:16: 'nan' is not a finite number"),
        ("2 : 0.5", "2 : fast", "a.drn:16: unknown parameter 'fast'"),
        ("2 : 0.5", "two 0.5", "a.drn:16: cannot read 'two 0.5'"),
        ("\t\t2 : 0.5", "\taction 1\n\t\t2 : 0.5", "a.drn:16: cannot read 'action 1'"),
        ("[3]", "[x]", "a.drn:13: unknown parameter 'x'"),
        ("state 2", "state 5", "a.drn:17: state 5: expected state 2"),
        ("\n3\n", "\n4\n", "has 3 states, but its header says 4"),
        (" init", "", "0 states are labelled 'init'"),
        ("broken", "broke", "no state has the label 'broken'. Did you mean 'broke'?"),
        ("@parameters\n", "@parameters\nq", "Add --set q=VALUE"),
    ],
)
def test_a_fault_in_the_file_is_named_with_its_line(
    cli, write, monkeypatch, block, before, after, message
):
    monkeypatch.setattr(drn_reader, "_BLOCK", block)
    run = cli("solve", write(STANDBY.replace(before, after), "a.drn"), "--set", "failed=broken")
    assert run.status == 2
    assert message in run.err


def test_a_chain_without_the_usual_labels_asks_for_them(write):
    with pytest.raises(InputError, match=r"set={'failed': LABEL}.*fine, one out, broken"):
        regenpoint.load(write(STANDBY, "a.drn"))


def test_a_state_cannot_be_both_up_and_failed(write):
    with pytest.raises(InputError, match="state 0 is both up"):
        regenpoint.load(write(STANDBY, "a.drn"), set={"up": "fine", "failed": "not broken"})


def test_a_huge_chain_is_refused_from_its_header(write):
    with pytest.raises(LimitError, match="states at most"):
        regenpoint.load(write(STANDBY.replace("\n3\n", "\n99999999999\n"), "a.drn"))

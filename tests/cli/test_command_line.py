import dataclasses
import pickle
import subprocess
import sys

import pytest
from support.models import close, cold_standby

import regenpoint
from regenpoint.cli.main import COMMANDS
from regenpoint.formats.examples import example_path
from regenpoint.formats.output import replacing
from regenpoint.methods.choice import METHODS

CENTRIFUGE = example_path("centrifuge")


def test_version(cli):
    assert cli("--version").out == f"regenpoint {regenpoint.__version__}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_for_each_command(cli, command):
    outcome = cli(command, "--help")
    assert outcome.status == 0
    assert f"  regenpoint {command} " in outcome.out


def test_help_names_every_method(cli):
    text = "".join(cli("solve", "--help").out.split())
    assert all(method.name in text for method in METHODS)


def test_a_wrong_flag_exits_with_2(cli):
    assert cli("solve", CENTRIFUGE, "--jsno").status == 2


def test_set_changes_parameters_and_laws(cli, write):
    path = write("""
    parameters: {mttf: 10, lambda: 1/mttf}
    activities: {repair: exponential(mean=1)}
    states: {a: up, b: failed}
    transitions: [{from: a, to: b, rate: lambda}, {from: b, to: a, after: repair}]
    """)
    outcome = cli("solve", path, "--set", "mttf=30", "--set", "repair=uniform(5, 15)", "--json")
    assert outcome.json["measures"]["availability"] == close(0.75)
    assert (outcome.json["states"], outcome.json["method"]) == (2, "regenerative")
    assert "error" not in outcome.json


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("lamda1=2", "--set: unknown parameter or activity 'lamda1'. Did you mean 'lambda1'?"),
        ("lambda1", "Write --set NAME=VALUE"),
        ("lambda1=-1", "cannot be negative"),
        ("repair=gamma(2, 3)", "--set: activity 'repair': a bare argument"),
    ],
)
def test_a_bad_setting_is_explained(cli, setting, message):
    outcome = cli("solve", CENTRIFUGE, "--set", setting)
    assert outcome.status == 2
    assert message in outcome.err


def test_json_is_strict(cli, write):
    measures = cli("solve", write("states: {a: up}"), "--json").json["measures"]
    assert (measures["mtsf"], measures["mean_down_time"]) == ("inf", None)


def test_an_example_is_copied_but_never_over_a_file(cli, tmp_path):
    copy = tmp_path / "mine.yaml"
    assert "oil-delivery" in cli("examples").out
    assert cli("examples", "centrifuge", "-o", copy).status == 0
    assert cli("examples", "oil-delivery", "-o", copy).status == 2
    assert copy.read_text() == CENTRIFUGE.read_text()


def test_a_failed_write_keeps_the_old_file(write):
    path = write("good")
    with pytest.raises(KeyboardInterrupt), replacing(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [entry.read_text() for entry in path.parent.iterdir()] == ["good"]


def test_a_solution_is_immutable_and_set_leaves_the_model_alone():
    model = cold_standby(1, 0.5, "deterministic(2)")
    assert model.set(lam=2).solve()["availability"] == close(0.2)
    solution = model.solve()
    assert solution["availability"] == close(0.5)
    with pytest.raises((AttributeError, dataclasses.FrozenInstanceError)):
        solution.method = "guess"
    with pytest.raises(TypeError):
        solution.measures["mtsf"] = 0


def test_models_and_solutions_can_be_sent_to_other_processes():
    model = pickle.loads(pickle.dumps(cold_standby(1, 0.5, "deterministic(2)")))
    solution = pickle.loads(pickle.dumps(model.solve()))
    assert (solution["mtsf"], solution.time_in_state["1"]) == close((2, 0.5))


def test_a_notebook_shows_labels_as_text():
    model = regenpoint.Diagram(name="<b>", states={"a": {"status": "up", "label": "<script>"}})
    shown = model.solve().to_html(states=True)
    assert "<table>" in shown
    assert "&lt;script&gt;" in shown
    assert "<b>" not in shown


def test_a_small_solve_imports_nothing_heavy():
    heavy = ["numba", "scipy.stats", "matplotlib", "pandas", "sympy", "flint", "joblib"]
    script = (
        "import sys; from regenpoint.cli.main import run;"
        f"assert run(['solve', {str(CENTRIFUGE)!r}, '--set', 'repair=uniform(1, 9)']) == 0;"
        f"print([name for name in {heavy} if name in sys.modules])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.endswith("[]\n")

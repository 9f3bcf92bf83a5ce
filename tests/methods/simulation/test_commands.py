"""``simulate`` and ``solve --verify`` as a user meets them."""

import io
import os
import random
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support.models import cold_standby

from regenpoint import Plant, example
from regenpoint.cli import progress
from regenpoint.formats.examples import example_path
from regenpoint.methods.simulation import executor

AIR = example_path("air-conditioning")
RARE = """
states: {both: up, one: up, none: failed}
transitions:
  - {from: both, to: one, rate: 1e-9}
  - {from: one, to: none, rate: 1e-9}
  - {from: one, to: both, rate: 1}
  - {from: none, to: one, rate: 1}
"""


def test_a_run_stops_at_the_precision_and_says_so(cli):
    found = cli("simulate", AIR, "--precision", 0.004, "--at", "0,10", "--json").json
    assert (found["method"], found["states"], found["stopped_by"]) == (
        "simulation",
        15,
        "precision",
    )
    for name in ("mtsf", "unavailability"):
        assert 0.001 < found["error"][name] / found["measures"][name] <= 0.004
    assert found["times"] == [0, 10]
    assert found["reliability"][0] == 1


def test_a_run_stops_at_the_budget_and_says_so(cli):
    outcome = cli("simulate", AIR, "--precision", 1e-300, "--budget", "200,000", "--json")
    assert outcome.json["stopped_by"] == "budget"
    assert outcome.json["events"] == pytest.approx(200_000, abs=64)
    assert "the budget of 200,000 events ran out" in outcome.err


def test_no_failure_seen_gives_bounds_and_no_zero_error(cli, write):
    command = ("simulate", write(RARE), "--budget", 3e5, "--at", 100)
    outcome = cli(*command, "--json")
    assert "no failure was seen" in outcome.err
    found = outcome.json
    assert 1e12 < found["bounds"]["mtsf"][0] < 1e18
    assert 1e-18 < found["bounds"]["unavailability"][1] == found["error"]["unavailability"] < 1e-12
    text = " ".join(cli(*command).out.split())
    assert "mtsf > " in text
    assert "unavailability < " in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--precision", 0], "above 0 and below 1"),
        (["--precision", "nan"], "above 0 and below 1"),
        (["--precision", 5], "For 1% write 0.01"),
        (["--budget", 10], "from 100,000"),
        (["--budget", "many"], "--budget: cannot read"),
        (["--budget", "inf"], "--budget: cannot read"),
        (["--at", "-1"], "--at"),
        (["--at", "0:1:20000"], "10,000 times at most"),
        (["--at", 1e12, "--budget", 1e5], "Ask for earlier times"),
    ],
)
def test_bad_options_are_refused(cli, flags, message):
    outcome = cli("simulate", AIR, *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.fixture
def small_tasks(monkeypatch):
    """Even a short run is then shared out."""
    monkeypatch.setattr(executor, "_STEPS_FOR_THREADS", 1)
    monkeypatch.setattr(executor, "_STEPS_FOR_CLUSTER", 1000)


def test_the_seed_alone_decides_the_output(cli, small_tasks):
    def output(*flags):
        return cli("simulate", AIR, "--at", 10, "--json", *flags).json

    states = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    first = output("--seed", 7, "--jobs", 1)
    assert output("--seed", 7, "--jobs", 3) == output("--seed", 7) == first
    assert output("--seed", 8)["measures"] != first["measures"]
    assert states == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


def test_a_cluster_gives_the_same_output(small_tasks, tmp_path):
    model = cold_standby(2, 0.3, "deterministic(2)")
    pair = {
        "units": 2,
        "standby": "hot",
        "life": "weibull(shape=2, mean=9)",
        "repair": "uniform(1, 2)",
    }
    plant = Plant(equipment={f"pair{n}": pair for n in range(12)}, crews={"fitter": {"size": 5}})
    here = model.simulate(budget=1e5, jobs=1).to_dict()
    risk = plant.risk(50, budget=1e5, jobs=1).to_dict()
    with pytest.importorskip("distributed").LocalCluster(
        host="127.0.0.1",
        dashboard_address=None,
        n_workers=1,
        threads_per_worker=2,
        local_directory=tmp_path,
    ) as cluster:
        assert model.simulate(budget=1e5, scheduler=cluster.scheduler_address).to_dict() == here
        assert plant.risk(50, budget=1e5, scheduler=cluster.scheduler_address).to_dict() == risk


def test_ctrl_c_prints_the_estimate_so_far(cli, monkeypatch):
    def interrupted():
        calls = iter(range(600))

        def report(share):
            if next(calls, None) is None:
                raise KeyboardInterrupt

        return report

    monkeypatch.setattr("regenpoint.cli.flags.progress_bar", interrupted)
    outcome = cli("simulate", AIR, "--precision", 1e-6, "--json")
    assert outcome.status == 1
    found = replace(outcome, status=0).json
    assert found["stopped_by"] == "interrupt"
    exact = example("air-conditioning").solve()
    for name in ("mtsf", "unavailability"):
        assert abs(found["measures"][name] - exact[name]) < 2 * found["error"][name] < exact[name]


@pytest.mark.parametrize("on_terminal", [True, False])
def test_the_progress_bar_shows_only_on_a_terminal(monkeypatch, on_terminal):
    class Screen(io.StringIO):
        def isatty(self):
            return on_terminal

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Screen())
    monkeypatch.setattr(progress, "_QUIET_SECONDS", -1)
    progress.progress_bar()(0.5)
    progress.clear_progress_bar()
    assert ("Working" in sys.stderr.getvalue()) == on_terminal


def test_compiling_is_announced_once_and_kept_when_the_package_is_read_only(tmp_path):
    (tmp_path / "__pycache__").touch()  # as a file, it keeps out the superuser too
    (tmp_path / "loop.py").write_text(
        "from regenpoint.numerics.compiled import kernel\n"
        "@kernel\ndef double(x):\n    return 2 * x\n"
        "assert double(2) == 4\n"
    )
    homes = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, tmp_path / "loop.py"]
    first, second = (
        subprocess.run(command, env=os.environ | homes, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert first.stderr.startswith("Compiling the simulator")
    assert second.stderr == ""


def test_verify_agrees_with_a_right_answer(cli):
    found = cli("solve", AIR, "--verify", "--json").json
    assert found["verify"]["agrees"]
    assert set(found["verify"]["verdicts"]) == set(found["measures"])
    assert found["verify"]["measures"]["mtsf"] != found["measures"]["mtsf"]


def test_verify_catches_an_answer_that_is_3_percent_off(cli, monkeypatch):
    from regenpoint.methods.regenerative import method as regenerative

    def wrong(process, values, wanted, right=regenerative.solve):
        answer = right(process, values, wanted)
        terms = {t: v * (1.03 if t.kind == "mtsf" else 1) for t, v in answer.terms.items()}
        return replace(answer, terms=terms)

    monkeypatch.setattr(regenerative, "solve", wrong)
    outcome = cli("solve", AIR, "--verify")
    assert outcome.status == 1
    assert "DISAGREES on mtsf." in outcome.out


def test_verify_does_not_vouch_for_what_it_never_saw(cli, write):
    found = cli("solve", write(RARE), "--verify", "--budget", 2e5, "--json").json["verify"]
    assert found["verdicts"].pop("availability") == "agrees"  # 1, to twelve digits
    assert set(found["verdicts"].values()) == {"unchecked"}

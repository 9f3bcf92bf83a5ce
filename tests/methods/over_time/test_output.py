"""What the command prints, writes and refuses."""

import csv
import io
import pickle

import pytest
from support.models import close

import regenpoint

UNIT = """
name: One unit
time_unit: h
activities: {repair: exponential(rate=3)}
states: {working: up, broken: failed}
transitions:
  - {from: working, to: broken, rate: 1}
  - {from: broken, to: working, after: repair}
measures:
  profit: 8*availability - 2
  odds: availability/unavailability
"""


@pytest.fixture
def unit(write):
    return write(UNIT)


def test_json_has_a_total_for_each_linear_measure_whatever_is_shown(cli, unit):
    found = cli("transient", unit, "--at", "0,100", "--measure", "profit", "--json").json
    assert found["times"] == [0, 100]
    assert found["availability"] == close([1, 0.75])
    assert found["total"]["profit"] == close([0, 8 * (75 + 1 / 16) - 200])
    assert found["total"].keys() == found["error"]["total"].keys()
    assert not {"odds", "mtsf"} & found["total"].keys()


def test_measure_chooses_the_columns_of_the_table_in_order(cli, unit):
    shown = cli("transient", unit, "--at", 100, "--measure", "profit,availability").out
    rows = [line.split() for line in shown.splitlines()]
    assert rows[2] == ["t", "(h)", "total", "profit", "availability"]
    assert rows[4] == ["100", "400.5", "0.75"]
    assert str(regenpoint.load(unit).transient(100, measure=["profit", "availability"])) in shown


def test_measure_chooses_the_columns_of_the_csv(cli, unit):
    flags = ["--measure", "unavailability", "--measure", "total_availability", "--states"]
    (row,) = csv.DictReader(
        io.StringIO(cli("transient", unit, "--at", 100, *flags, "--csv", "-").out)
    )
    assert {name: float(cell) for name, cell in row.items()} == {
        "time": 100,
        "unavailability": close(0.25),
        "total_availability": close(75.0625),
        "state(working)": close(0.75),
        "state(broken)": close(0.25),
        "error(unavailability)": pytest.approx(0, abs=1e-9),
        "error(total_availability)": pytest.approx(0, abs=1e-9),
    }


def test_a_figure_has_a_labelled_panel_for_each_measure(unit):
    found = regenpoint.load(unit).transient("0:5:11", measure="total_availability,profit")
    assert [axes.get_ylabel() for axes in found.plot().axes] == [
        "up time (h) over (0, t)",
        "total profit over (0, t)",
    ]
    (axes,) = found.plot(measure="reliability").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time t (h)", "reliability R(t)")


@pytest.mark.parametrize(
    ("kind", "start"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")]
)
def test_a_plot_is_written_in_the_format_of_its_name(cli, unit, tmp_path, kind, start):
    path = tmp_path / f"figure.{kind}"
    assert cli("transient", unit, "--at", "0:5:11", "--states", "--plot", path).status == 0
    assert path.read_bytes().startswith(start)


def test_a_result_survives_pickling(unit):
    found = regenpoint.load(unit).transient(1, measure="profit", states=True)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--at", "-1"], "--at: the time -1 is negative"),
        (["--at", "0:10:0.5"], "the number of values, not a step"),
        (["--at", "1e40"], "out of range"),
        (["--at", "1", "--measure", "odds"], "nor a measure that has a total"),
        (["--at", "1", "--measure", "proft"], "Did you mean 'profit'?"),
        (["--at", "1", "--tolerance", "nan"], "--tolerance:"),
        (["--at", "1", "--plot", "figure.gif"], "must end in .svg, .png or .pdf"),
        (["--at", "1", "--json", "--csv", "-"], "would both print"),
    ],
)
def test_bad_flags_are_refused_with_the_reason(cli, unit, flags, message):
    outcome = cli("transient", unit, *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_model_is_never_overwritten_by_its_results(cli, unit):
    assert cli("transient", unit, "--at", 1, "--csv", unit).status == 2
    assert unit.read_text() == UNIT

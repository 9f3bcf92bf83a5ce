import csv
import io
import math

import numpy as np
import openpyxl
import pytest
from support.models import close, cold_standby

from regenpoint import InputError, LimitError, Plant, SolverError, example
from regenpoint.api import sweep_result
from regenpoint.studies import quantities, sweep


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.fixture
def solved_points(monkeypatch):
    """How many points each solve was given."""
    sizes, solve = [], quantities.long_run

    def counting(description, parameters, options):
        sizes.append(max(map(np.size, parameters.values())))
        return solve(description, parameters, options)

    monkeypatch.setattr(quantities, "long_run", counting)
    return sizes


def test_each_row_is_a_point_of_the_product_with_the_last_grid_fastest(unit):
    result = unit("lognormal(mean=m, cv=1)").sweep({"lam": "1e-4:1:5:log", "m": [2, 3]})
    assert result["lam"].tolist() == [x for x in (1e-4, 1e-3, 0.01, 0.1, 1) for _ in (2, 3)]
    assert result["m"].tolist() == [2, 3] * 5
    assert result["availability"] == close(1 / (1 + result["lam"] * result["m"]))
    assert list(result.to_frame().columns)[:3] == ["lam", "m", "mtsf"]


def test_a_rate_may_pass_through_zero_and_a_price_go_below_it(unit):
    result = unit().sweep({"lam": "-0.1:0.1:3", "wage": "-300:300:3"})
    assert np.isnan(result["profit"][:3]).all()
    assert result["profit"][3:] == close([100, 100, 100, 250 / 1.5, 100 / 1.5, -50 / 1.5])
    assert result["mtsf"][3] == math.inf
    assert [point.row for point in result.invalid] == [0, 1, 2]
    assert "cannot be negative" in result.invalid[0].problem


def test_counts_change_the_structure_and_a_fraction_is_invalid(spares):
    result = spares().sweep({"lam": [0.2, 0.5], "n": [1, 2, 2.5, 5]})
    wanted = [spares.unavailability(n, rho) for rho in (0.2, 0.5) for n in (1, 2, 5)]
    assert np.delete(result["unavailability"], [2, 6]) == close(wanted)
    assert [point.at["n"] for point in result.invalid] == [2.5, 2.5]


def test_a_crew_size_written_in_place_can_be_swept(spares):
    # With a fitter for each failed unit, the numbers failed follow Erlang's loss formula.
    result = spares(n=3).sweep({"fitter.size": "1:3"})
    loss = (0.2**3 / 6) / (1 + 0.2 + 0.2**2 / 2 + 0.2**3 / 6)
    assert result["unavailability"][[0, 2]] == close([spares.unavailability(3), loss])


def test_a_point_that_only_its_structure_makes_invalid_loses_no_others():
    pump = {"units": "n", "failure_rate": 0.1, "repair": "exponential(rate=1)"}
    result = Plant(parameters={"n": 1}, equipment={"pump": pump}).sweep({"n": [2, 1]})
    assert result["availability"][1] == close(1 / 1.1)
    assert "standby" in result.invalid[0].problem


def test_capacity_is_swept_over_structures_with_different_levels():
    leak = {"failure_rate": 0.1, "capacity": 0.5, "online": True, "repair": "exponential(rate=1)"}
    pump = {"units": "n", "need": "n", "modes": {"leak": leak}}
    result = Plant(parameters={"n": 1}, equipment={"pump": pump}).sweep({"n": [1, 2, 3]})
    assert result["capacity"] == close([1 - 0.5 / 11] * 3)


def test_an_argument_of_a_law_can_be_swept():
    result = cold_standby(2, 0.1, "deterministic(1)").sweep({"repair.value": [2, 5]})
    assert result["mtsf"] == close([(1 + 1 / -math.expm1(-0.1 * m)) / 0.1 for m in (2, 5)])


def test_prices_trigger_no_new_solve_even_across_blocks(unit, solved_points, monkeypatch):
    monkeypatch.setattr(sweep, "_BLOCK_ROWS", 64)
    result = unit().sweep({"wage": "0.5:99.5:100", "lam": "0.1:0.7:7"})
    assert sum(solved_points) == 7
    assert result["profit"] == close(
        (100 - result["wage"] * 5 * result["lam"]) / (1 + 5 * result["lam"])
    )


@pytest.mark.parametrize("error", [SolverError, InputError, KeyError])
def test_a_point_that_cannot_be_solved_loses_no_others(unit, monkeypatch, error):
    monkeypatch.delenv("REGENPOINT_DEBUG")
    solve = quantities.long_run

    def failing_at_one_point(description, parameters, options):
        if np.any(parameters["m"] == 4):
            raise error("too hard")
        return solve(description, parameters, options)

    monkeypatch.setattr(quantities, "long_run", failing_at_one_point)
    result = unit().sweep({"m": "1:9:9"})
    assert [(point.row, "too hard" in point.problem) for point in result.invalid] == [(3, True)]
    assert np.delete(result["mean_down_time"], 3) == close([1, 2, 3, 5, 6, 7, 8, 9])


def test_results_over_time_match_the_two_state_formulas(unit):
    result = unit().sweep({"lam": [0.1, 0.3], "wage": [0, 400]}, at="0,2,10")
    lam, t = result["lam"], result["time"]
    total = lam + 0.2
    down_time = lam / total * (t + np.expm1(-total * t) / total)
    assert result["reliability"] == close(np.exp(-lam * t), 1e-7)
    assert result["availability"] == close(1 + lam / total * np.expm1(-total * t), 1e-7)
    assert result["total_profit"] == close(100 * t - (100 + result["wage"]) * down_time, 1e-7)


def test_simulated_points_share_random_numbers_and_have_errors(unit):
    result = unit("weibull(shape=2, mean=m)").sweep(
        {"m": "5:5.01:5", "wage": [400, 4000]}, method="simulation", precision=0.05
    )
    truth = (100 - result["wage"] * 0.01 * result["m"]) / (1 + 0.01 * result["m"])
    assert (np.abs(result["profit"] - truth) < 1.5 * result["error(profit)"]).all()
    # Independent runs this close together would go up and down.
    assert (np.diff(result["profit"][::2]) < 0).all()


def test_csv_has_the_parameters_and_then_the_measures_at_full_precision(cli, air):
    outcome = cli("sweep", air, "--vary", "mu_c=0.05,-1", "--vary", "K0=4000", "--csv", "-")
    solved = example("air-conditioning").solve().measures
    good, bad = rows_of(outcome.out)
    assert list(good) == ["mu_c", "K0", *solved]
    assert {name: float(good[name]) for name in solved} == close(dict(solved), 1e-14)
    assert set(list(bad.values())[2:]) == {""}
    assert outcome.status == 0
    assert "1 of 2 points is not valid" in outcome.err


def test_json_and_both_files_hold_the_same_numbers(cli, air, tmp_path):
    files = ("--csv", tmp_path / "a.csv", "--xlsx", tmp_path / "a.xlsx")
    found = cli("sweep", air, "--vary", "lambda_b=0:0.1:3", "--measure", "profit", "--json", *files)
    profits = found.json["measures"]["profit"]
    assert [float(r["profit"]) for r in rows_of((tmp_path / "a.csv").read_text())] == profits
    header, *rows = openpyxl.load_workbook(tmp_path / "a.xlsx").active.values
    assert (header, [row[1] for row in rows]) == (("lambda_b", "profit"), close(profits, 1e-15))


def test_a_name_from_the_model_is_never_a_formula(tmp_path):
    model = cold_standby(1, 0.1, "exponential(rate=1)")
    source = {**model._description.source, "measures": {}}
    source["activities"] = {"=cmd": "exponential(rate=1)"}
    source["transitions"] = [source["transitions"][0], {"from": 1, "to": 0, "after": "=cmd"}]
    type(model)(**source).sweep(
        {"=cmd.rate": [1]}, csv=tmp_path / "a.csv", xlsx=tmp_path / "a.xlsx"
    )
    assert (tmp_path / "a.csv").read_text().startswith("'=cmd.rate,")
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").active["A1"].data_type == "s"


def test_a_long_sweep_is_streamed_and_not_kept(unit, tmp_path, monkeypatch):
    monkeypatch.setattr(sweep, "_BLOCK_ROWS", 16)
    monkeypatch.setattr(sweep_result, "MOST_ROWS_KEPT", 50)
    result = unit().sweep({"m": "1:100:100"}, csv=tmp_path / "a.csv")
    written = rows_of((tmp_path / "a.csv").read_text())
    assert [float(row["mean_down_time"]) for row in written] == close(list(range(1, 101)))
    with pytest.raises(LimitError, match="Read the file"):
        result.to_frame()


def test_an_interrupted_sweep_leaves_the_old_file(unit, tmp_path, monkeypatch):
    def interrupt(share):
        if share > 0.5:
            raise KeyboardInterrupt

    monkeypatch.setattr(sweep, "_BLOCK_ROWS", 16)
    (tmp_path / "a.csv").write_text("good")
    with pytest.raises(KeyboardInterrupt):
        unit().sweep({"m": "1:100:100"}, csv=tmp_path / "a.csv", progress=interrupt)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.csv", "good")]


def test_the_figure_has_a_curve_for_each_second_value_and_marks_the_break_even_points(unit):
    figure = unit().sweep({"lam": "0:0.3:4", "wage": [400, 800]}).plot()
    (axes,) = figure.axes
    assert [text.get_text() for text in axes.get_legend().texts] == [
        "wage = 400: crosses at 0.05",
        "wage = 800: crosses at 0.025",
    ]
    marks = [tuple(line.get_xydata()[0]) for line in axes.lines if len(line.get_xdata()) == 1]
    assert marks == [(close(0.05), 0), (close(0.025), 0)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "lambda=0:1:3"], "unknown parameter 'lambda'"),
        (["--vary", "mu_b=0:1"], "start:stop:count"),
        (["--vary", "mu_b=-2,-1"], "no point of the sweep is valid"),
        (["--vary", "mu_b=1", "--vary", "mu_b=2"], "given twice"),
        (["--vary", "mu_b=1", "--measure", "proft"], "Did you mean 'profit'"),
        (["--vary", "mu_b=1", "--plot", "a.doc"], "must end in .svg"),
        (["--vary", "mu_b=1", "--csv", "nowhere/a.csv"], "there is no folder"),
        (["--vary", "mu_b=1", "--csv", "-", "--json"], "would both print"),
        (["--vary", "mu_b=1", "--method", "guess"], "unknown method"),
        (["--vary", "mu_b=1", "--at=-1"], "negative"),
        (["--vary", "mu_b=1:2:1e5", "--vary", "mu_c=1:2:1e5"], "rows at most"),
        (["--vary", "mu_b=1:2:2e6", "--xlsx", "a.xlsx"], "Write CSV instead"),
    ],
)
def test_a_bad_sweep_is_refused_with_its_cause(cli, air, arguments, message):
    outcome = cli("sweep", air, *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_something_must_be_varied(unit):
    with pytest.raises(InputError, match="say what to vary"):
        unit().sweep({})

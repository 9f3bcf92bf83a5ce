"""One unit that fails at the rate lam and is repaired at the rate mu has closed forms for all."""

import json
import math

import numpy as np
import pytest
from scipy import stats
from support.models import close

from regenpoint import Diagram, InputError, Plant
from regenpoint.methods.choice import Options
from regenpoint.studies.quantities import Quantities
from regenpoint.studies.win_probability import joint_draws, win_shares

COUNTS = {"lam": "12 failures in 1200 h", "mu": "7 repairs in 14 h"}
LAM = stats.gamma(12.5, scale=1 / 1200)


def keys(uncertainty, **parameters):
    return {
        "time_unit": "h",
        "parameters": {"lam": 0.01, "mu": 0.5, "x": 4, "y": 1, **parameters},
        "states": {"ok": {"status": "up"}, "out": {"status": "failed"}},
        "transitions": [
            {"from": "ok", "to": "out", "rate": "lam"},
            {"from": "out", "to": "ok", "rate": "mu"},
        ],
        "measures": {"profit": "100*availability - 98", "gap": "x - y"},
        "uncertainty": uncertainty,
    }


def unit(uncertainty, **parameters):
    return Diagram(**keys(uncertainty, **parameters))


def test_the_interval_of_the_mtsf_is_that_of_the_gamma_posterior():
    mtsf = unit(COUNTS).uncertainty(level=0.9)["mtsf"]
    assert [mtsf.low, mtsf.median, mtsf.high] == close(1 / LAM.ppf([0.95, 0.5, 0.05]), 1e-3)
    assert (mtsf.value, mtsf.mean) == (close(100), close(1200 / 11.5, 1e-3))


def test_the_probability_of_a_statement_is_that_of_the_f_distribution(cli, write):
    path = write(json.dumps(keys(COUNTS)))
    statements = ("--probability", "profit > 0", "--probability", "80 h < mtsf < 150 h")
    found = cli("uncertainty", path, *statements, "--json").json["probability"]
    expected = stats.f(25, 15).cdf(2 / 98 * (7.5 / 14) / (12.5 / 1200))
    assert abs(found["profit > 0"]["probability"] - expected) < found["profit > 0"]["error"] < 0.01
    between = LAM.cdf(1 / 80) - LAM.cdf(1 / 150)
    assert found["80 h < mtsf < 150 h"]["probability"] == pytest.approx(between, abs=3e-4)


@pytest.mark.parametrize(
    ("text", "reference"),
    [
        ("0 failures in 1 day", stats.gamma(0.5, scale=1 / 24)),
        ("1/(5 repairs in 20)", stats.invgamma(5.5, scale=20)),
        ("3 of 40", stats.beta(3.5, 37.5)),
        ("2 failures out of 9 demands", stats.beta(2.5, 7.5)),
        ("normal(mean=x, sd=0.1*x)", stats.norm(4, 0.4)),
        ("beta(2, 5)", stats.beta(2, 5)),
        ("uniform(-1, 5)", stats.uniform(-1, 6)),
        ("triangular(1, 2, 6)", stats.triang(0.2, 1, 5)),
        ("lognormal(mu=1, sigma=0.5)", stats.lognorm(0.5, scale=math.e)),
        ("gamma(shape=3, mean=6)", stats.gamma(3, scale=2)),
        ("weibull(shape=2, scale=5)", stats.weibull_min(2, scale=5)),
        ("exponential(mean=4)", stats.expon(scale=4)),
        ("between(2, 8)", stats.lognorm(math.log(2) / 1.959964, scale=4)),
        ("between(-1, 9)", stats.norm(4, 5 / 1.959964)),
    ],
)
def test_each_way_to_say_it_gives_its_distribution(text, reference):
    samples = unit({"x": text}).uncertainty(draws=1000).samples["x"]
    assert stats.kstest(samples, reference.cdf).statistic < 1.01 / 1000


def test_an_uneven_interval_keeps_its_ends_and_the_value_as_its_median():
    x = unit({"x": "between(3, 20)"}).uncertainty().parameters["x"]
    assert [x.low, x.median, x.high] == close([3, 4, 20], 2e-3)


def test_correlated_parameters_move_together_and_count_as_one_source():
    joint = {"distribution": "normal(1, 1)", "correlation": {"x": 0.92}}
    result = unit({"x": "normal(4, 1)", "y": joint, **COUNTS}).uncertainty()
    assert result.samples["gap"].std() == close(math.sqrt(2 - 2 * 0.92), 0.02)
    assert result.importance["gap"] == pytest.approx({"x, y": 1, "lam": 0, "mu": 0}, abs=0.01)


def test_importance_is_the_share_of_rank_variance_of_a_sum_of_normals():
    result = unit({"x": "normal(4, 2)", "y": "normal(1, 1)"}).uncertainty()
    # With r the correlation of a source and the sum, Var(E[rank | source]) is 6/pi asin(r^2/2).
    expected = {n: 6 / math.pi * math.asin(share / 2) for n, share in (("x", 0.8), ("y", 0.2))}
    assert result.importance["gap"] == pytest.approx(expected, abs=0.015)
    assert result.importance["mtsf"] == {}
    assert "x matters most for gap" in repr(result)


def test_a_parameter_defined_from_an_uncertain_one_follows_it():
    result = unit({"x": "uniform(3, 5)"}, lam="1/x").uncertainty(draws=50)
    assert result.samples["mtsf"] == close(result.samples["x"])


def test_the_seed_fixes_the_result_and_the_order_of_lines_does_not_matter():
    first = unit(COUNTS).uncertainty(draws=100, seed=3).to_dict()["measures"]
    turned = unit(dict(reversed(COUNTS.items())))
    assert turned.uncertainty(draws=100, seed=3).to_dict()["measures"] == first
    assert turned.uncertainty(draws=100, seed=4).to_dict()["measures"] != first


def test_other_commands_use_the_point_values_whatever_the_uncertainty_says():
    doubtful = unit({**COUNTS, "x": "uniform(y, 2)"}).set(y=9)
    assert doubtful.solve().to_dict() == unit({}, y=9).solve().to_dict()


def test_a_parameter_that_is_set_is_exact():
    result = unit(COUNTS).set(lam=0.02).uncertainty(draws=100)
    assert (result["mtsf"].low, result["mtsf"].high) == (close(50), close(50))
    assert "Held at the value given: lam." in result.notes


def test_draws_that_make_no_valid_model_are_counted():
    result = unit({"lam": "normal(0.01, 0.01)"}).uncertainty(draws=1000)
    assert abs(result.draws - 1000 * stats.norm.cdf(1)) <= 1
    assert "of 1,000 draws make no valid model" in result.warnings[0]


def test_a_count_given_for_a_mean_time_is_pointed_out():
    result = unit({"x": "12 failures in 1200 h"}, x=100).uncertainty(draws=20)
    assert "write 1/(12 failures in 1200 h)" in result.warnings[0]


def test_an_uncertain_number_of_units_changes_the_structure():
    group = {"units": "n", "standby": "cold", "failure_rate": 0.1, "repair": "exponential(rate=1)"}
    plant = Plant(
        parameters={"n": 1}, equipment={"a": group}, uncertainty={"n": "empirical([1, 2])"}
    )
    mtsf = plant.uncertainty(draws=100)["mtsf"]
    assert [mtsf.low, mtsf.mean, mtsf.high] == close([10, 65, 120])


def test_an_infinite_mtsf_stays_infinite_and_plots(tmp_path):
    result = unit({"mu": COUNTS["mu"]}, lam=0).uncertainty(draws=50, measure="mtsf")
    assert result.to_dict()["measures"]["mtsf"]["low"] == "inf"
    assert result.plot(tmp_path / "u.svg").axes[0].get_title("left") == "mtsf (h): inf"


def test_the_plot_has_a_row_for_each_measure_in_focus(tmp_path):
    figure = unit(COUNTS).uncertainty(draws=500).plot(tmp_path / "u.svg")
    titles = [axes.get_title("left").split(":")[0] for axes in figure.axes[::2]]
    assert titles == ["profit", "unavailability", "mtsf (h)"]


def linked(partner, value):
    return {"distribution": "normal(1, 1)", "correlation": dict.fromkeys(partner.split(), value)}


@pytest.mark.parametrize(
    ("uncertainty", "message"),
    [
        ({}, "no parameter is uncertain"),
        ({"lamb": "3 of 4"}, "Did you mean 'lam'"),
        ({"lam": "0.01 ± 0.002"}, "Write a count such as"),
        ({"lam": "norml(1, 2)"}, "Did you mean 'normal'"),
        ({"lam": "gamma(1, 2)"}, r"gamma\(shape=..., mean=...\)"),
        ({"lam": "normal(1, -2)"}, "above 0"),
        ({"lam": "1.5 failures in 3 h"}, "whole number"),
        ({"lam": "3 failures in 2/h"}, "is a rate, but a duration"),
        ({"lam": "5 of 4"}, "more than all"),
        ({"x": "between(5, 3)"}, "must ascend"),
        ({"x": "between(5, 9)"}, "value, 4, is not between"),
        ({"x": "uniform(9*y, 2)"}, "must ascend"),
        ({"d": "3 failures in 9 h"}, r"is a duration. Write 1/\(3 failures"),
        ({"d": "uniform(1/day, 2/day)"}, "is a rate, but a duration"),
        ({"x": linked("y", 0.5)}, "unknown other uncertain parameter 'y'"),
        ({"y": "3 of 4", "x": linked("y", 1.5)}, "from -1 to 1"),
        ({"lam": "3 of 4", "y": linked("lam", -0.9), "x": linked("y lam", -0.9)}, "all hold"),
        ({"lam": "normal(-1, 0.5)"}, "draws make no valid model"),
    ],
)
def test_bad_uncertainty_is_refused_with_its_cause(uncertainty, message):
    with pytest.raises(InputError, match=message):
        unit(uncertainty, d="3 h").uncertainty(draws=100)


def chances(*models):
    joint = joint_draws([Quantities(model._description) for model in models], Options())
    return *win_shares(np.array([measures["mtsf"] for measures in joint.measures])), joint


def test_designs_with_separate_data_are_drawn_independently():
    beats, best, _ = chances(unit(COUNTS), unit({"lam": "20 failures in 1500 h"}))
    expected = stats.f(25, 41).cdf((20.5 / 1500) / (12.5 / 1200))
    assert beats[0, 1] == pytest.approx(expected, abs=0.01)
    assert best == close([beats[0, 1], beats[1, 0]])


def test_designs_meet_the_same_value_of_a_parameter_that_they_share():
    shared = {"x": "between(2, 8)"}
    designs = (unit(shared, lam=rate) for rate in ("x/400", "x/401", "x/401"))
    beats, best, joint = chances(*designs)
    assert (beats[1, 0], beats[1, 2], best.tolist()) == (1, 0, [0, 0.5, 0.5])
    assert joint.notes[0].endswith(": x.")


def test_uncertainty_written_into_only_one_design_is_pointed_out():
    beats, _, joint = chances(unit(COUNTS), unit({}))
    assert beats[0, 1] == pytest.approx(LAM.cdf(0.01), abs=2e-4)
    assert "takes as exact" in joint.warnings[0]

"""A plant from a log, and values filled into a model that exists."""

import datetime as dt

import numpy as np
import pytest
from support.models import close

from regenpoint import InputError, fit, load
from regenpoint.formats.yaml_edit import set_value

WINDOW = {"since": "2024-01-01", "until": "2024-12-31"}
LOG = {"start": "down", "end": "up", "unit": "pump", "mode": "cause", **WINDOW}
HOURS = np.random.default_rng(5).lognormal(1.5, 0.7, 40).round(2)
DIAGRAM = """\
# A unit and its repair, é.
time_unit: h
parameters:
  lam: 0.01    # a guess
  mu: 0.5
activities:
  repair: exponential(rate=mu)  # to be fitted
states: {ok: {status: up}, out: {status: failed}}
transitions:
  - {from: ok, to: out, rate: lam}
  - {from: out, to: ok, after: repair}
# The end.
"""


@pytest.fixture
def log(write):
    lines = ["pump,cause,down,up"]
    for index, hours in enumerate(HOURS):
        start = dt.datetime(2024, 1, 2) + dt.timedelta(days=9 * index)
        cause = "Seal: leak #1" if index % 4 else "and"
        lines.append(f"P{index % 3},{cause},{start},{start + dt.timedelta(hours=hours)}")
    return write("\n".join(lines), "log.csv")


RUNNING = 3 * 8760 - HOURS.sum()


def test_the_plant_has_the_availability_of_its_units_in_series(log, tmp_path):
    fit(log, **LOG, family="gamma", output=tmp_path / "plant.yaml")
    plant = load(tmp_path / "plant.yaml")
    assert plant.solve()["mtsf"] == close(RUNNING / 40 / 3, 1e-5)
    assert plant.solve()["availability"] == close(1 / (1 + 3 * HOURS.sum() / RUNNING), 1e-6)
    assert plant.set(need=2).solve()["unavailability"] < 1e-3
    assert len(plant.uncertainty(draws=50).parameters) == 6


def test_the_draws_of_a_laws_arguments_have_the_fits_intervals_and_correlation(write):
    path = write(DIAGRAM)
    (best,) = fit(
        HOURS, into=path, fill={"repair": "lognormal"}, force=True, family="lognormal"
    ).fits
    result = load(path).uncertainty()
    for name, interval in best.parameters.items():
        spread = result.parameters[f"repair_{name}"]
        assert [spread.low, spread.high] == close([interval.low, interval.high], 0.01)
    # For a lognormal sample, log(mean) = mu + s^2/2 and log(cv) depends on s alone.
    variance = np.log(HOURS).var()
    logs = np.log([result.samples["repair_mean"], result.samples["repair_cv"]])
    assert np.corrcoef(logs)[0, 1] == pytest.approx((variance / (2 + variance)) ** 0.5, abs=0.03)


def test_filling_changes_only_the_named_values(log, write, tmp_path):
    fill = {"lam": "failure_rate", "mu": "repair_rate"}
    fit(log, **LOG, into=write(DIAGRAM), fill=fill, output=tmp_path / "filled.yaml")
    expected = DIAGRAM.replace("0.01", f"{40 / RUNNING:.6g}").replace(
        "0.5", f"{1 / HOURS.mean():.6g}"
    )
    assert (tmp_path / "filled.yaml").read_text(encoding="utf-8") == (
        f"{expected}\nuncertainty:\n  lam: 40 failures in {RUNNING:.8g} h\n"
        f"  mu: 40 events in {HOURS.sum():.8g} h\n"
    )


def test_filling_twice_gives_the_same_file_and_keeps_windows_line_ends(write):
    path = write("")
    path.write_bytes(DIAGRAM.replace("\n", "\r\n").encode())
    first = fit(HOURS, into=path, fill={"repair": "weibull"}, force=True)
    assert "no longer uses mu" in first.warnings[-1]
    once = path.read_bytes()
    fit(HOURS, into=path, fill={"repair": "weibull"}, force=True)
    assert path.read_bytes() == once
    assert once.count(b"\n") == once.count(b"\r\n")


def test_values_are_converted_to_the_models_unit(log, write):
    path = write(DIAGRAM.replace("time_unit: h", "time_unit: day"))
    fit(log, **LOG, into=path, fill={"lam": "and:failure_rate", "mu": "mean"}, force=True)
    assert dict(load(path).parameters) == close(
        {"lam": 240 / RUNNING, "mu": HOURS.mean() / 24}, 1e-5
    )


def test_one_estimate_in_two_parameters_is_one_unknown(log, write):
    path = write(DIAGRAM)
    fit(log, **LOG, into=path, fill={"lam": "failure_rate", "mu": "failure_rate"}, force=True)
    assert load(path).uncertainty(draws=100).samples["availability"] == close([0.5] * 100, 1e-7)


def test_a_plant_is_filled_by_its_names_and_a_shared_parameter_is_left_alone(log, write):
    path = write(
        "time_unit: h\nparameters: {r: 0.1}\nequipment:\n  pump:\n    modes:\n"
        "      seal_leak_1: {failure_rate: r, repair: deterministic(3)}\n"
        "      motor: {failure_rate: r, repair: deterministic(3)}\n"
    )
    result = fit(log, **LOG, into=path, force=True)
    values = load(path).parameters
    assert (values["r"], values["pump_seal_leak_1_failure_rate"]) == (
        0.1,
        close(30 / RUNNING, 1e-5),
    )
    assert {"pump.motor", "and"} <= {warning.split(":")[0] for warning in result.warnings}


def test_a_law_that_loses_the_mean_is_not_written(write):
    hours = [0.002, 0.003, 0.002, 0.02, 0.04, 0.05, 0.2, 0.2, 0.3, 0.003, 3600, 4500]
    path = write(DIAGRAM)
    fit(hours, into=path, fill={"repair": "law"}, force=True)
    assert load(path).solve()["mean_down_time"] == close(np.mean(hours), 1e-5)


def test_a_thin_sample_is_written_as_exponential(write):
    path = write(DIAGRAM)
    assert fit([2, 3], into=path, fill={"repair": "law"}, force=True).filled == {"mu": "0.4"}


@pytest.mark.parametrize("flag", ["-o", "--rows", "--plot", "--into"])
def test_no_file_is_replaced_unasked(cli, log, write, flag):
    path = write(DIAGRAM, "taken.svg")
    flags = [word for name, value in LOG.items() for word in (f"--{name}", value)]
    flags += ["--family", "exponential", *["--fill", "mu=mean"] * (flag == "--into")]
    done = cli("fit", log, *flags, flag, path)
    assert (done.status, path.read_text(encoding="utf-8")) == (2, DIAGRAM)
    assert "--force" in done.err
    assert cli("fit", log, *flags, flag, path, "--force").status == 0
    assert path.read_text(encoding="utf-8") != DIAGRAM


def test_not_even_force_replaces_the_data(log):
    with pytest.raises(InputError, match="also reads"):
        fit(log, **LOG, output=log, force=True)


@pytest.mark.parametrize(
    ("fill", "message"),
    [
        ({"lamm": "mean"}, "Did you mean 'lam'"),
        ({"lam": "rate"}, "failure_rate or repair_rate"),
        ({"lam": "law"}, "takes a number"),
        ({"repair": "mean"}, "takes a law"),
        ({"lam": "seel:mean"}, "unknown group"),
        ({"lam": "weibull.mean"}, "has shape and scale"),
        ({}, "say which values"),
    ],
)
def test_a_fill_that_cannot_be_done_leaves_the_model_as_it_was(log, write, fill, message):
    path = write(DIAGRAM)
    with pytest.raises(InputError, match=message):
        fit(log, **LOG, family="weibull", into=path, fill=fill, force=True)
    assert path.read_text(encoding="utf-8") == DIAGRAM


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("p: {λ: f(1, 2), x: 'old'}  # c\n", "p: {λ: f(1, 2), x: 7}  # c\n"),
        ("p: {a: f(1, 2)}\n", "p: {a: f(1, 2), x: 7}\n"),
        ("p:\n    a: 1 # c\n# next\nq: 2", "p:\n    a: 1 # c\n    x: 7\n# next\nq: 2"),
        ("p:  # none yet\nq: 2\n", "p:  # none yet\n  x: 7\nq: 2\n"),
        ("p: {}\nq: 2\n", "p:\n  x: 7\nq: 2\n"),
        ("p:\n  x:\n    a: 1  # c\n    b: 2\nq: 2\n", "p:\n  x: 7  # c\nq: 2\n"),
        ("p:\n  x: >\n    1 +\n    2\n  y: 3\n", "p:\n  x: 7\n  y: 3\n"),
        ("---\nq: 2\n...\n", "---\nq: 2\n\np:\n  x: 7\n...\n"),
        ('{"q": 2}', '{"q": 2, p: {x: 7}}'),
    ],
)
def test_a_value_is_set_in_any_style_of_yaml(before, after):
    assert set_value(before, ("p", "x"), "7") == after


def test_a_value_that_an_alias_shares_is_not_changed():
    with pytest.raises(InputError, match="anchor or alias"):
        set_value("p: {x: &r 1, y: *r}", ("p", "x"), "7")

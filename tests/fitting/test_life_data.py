"""Counts, late entry, inspections and competing modes, against lifelines and SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats
from support.models import close

from regenpoint import InputError, fit, load
from regenpoint.frontend import spelled_as_flags

BEARINGS = {
    "hours": [1200, 2100, 2600, 3100, 3500, 3900, 4200, 4800, 5200, 5600, *[6000] * 4],
    "cause": [{"f": "fatigue", "l": "lubrication"}.get(c, "") for c in "f-lf-fl-fl----"],
    "state": ["running" if c == "-" else "failed" for c in "f-lf-fl-fl----"],
}
TWO_MODES = """\
time_unit: h
equipment:
  bearing:
    modes:
      fatigue: {failure_rate: 0.001, repair: deterministic(10)}
      lubrication: {failure_rate: 0.001, repair: deterministic(4)}
"""
LAWS = {
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "gamma": lambda shape, mean: stats.gamma(shape, scale=mean / shape),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mean, cv: stats.lognorm(
        np.log1p(cv**2) ** 0.5, scale=mean / np.hypot(1, cv)
    ),
    "inverse_gaussian": lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
    "rayleigh": lambda scale: stats.rayleigh(scale=scale),
    "normal": lambda mean, sd: stats.truncnorm(-mean / sd, np.inf, mean, sd),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "lomax": lambda shape, scale: stats.lomax(shape, scale=scale),
    "frechet": lambda shape, scale: stats.invweibull(shape, scale=scale),
}


def values(one):
    return [interval.value for interval in one.parameters.values()]


def inspected(size, law=stats.weibull_min(2.2, scale=40)):  # noqa: B008
    """Lives that enter late, and are found at an inspection, seen to fail, or still run."""
    rng = np.random.default_rng(8)
    entry = rng.uniform(0, 25, size) * (rng.random(size) < 0.7)
    life = law.isf(rng.random(size) * law.sf(entry))
    step, watched = rng.uniform(3, 15, size), entry + rng.uniform(10, 60, size)
    after = entry + (np.minimum(life, watched) - entry) // step * step
    before = np.where(life < after + step, after + step, np.inf)
    exact = (rng.random(size) < 0.3) & np.isfinite(before)
    columns = np.where(exact, life, after), np.where(exact, life, before), entry
    return dict(zip("abe", columns, strict=True), n=rng.integers(1, 4, size))


def loglik(law, data):
    a, b = data["a"], data["b"]
    with np.errstate(divide="ignore"):
        ends = np.where(a == b, law.logpdf(a), np.log(law.sf(a) - law.sf(b)))
    return data["n"] @ (ends - law.logsf(data["e"]))


@pytest.mark.parametrize("family", LAWS)
def test_all_forms_together_reach_the_maximum_of_scipys_likelihood(family):
    data = inspected(80, stats.lomax(2, scale=20)) if family == "lomax" else inspected(80)
    (found,) = fit(data, after="a", before="b", entry="e", count="n", family=family).fits
    best = optimize.minimize(
        lambda x: -loglik(LAWS[family](*np.exp(x)), data),
        np.log(values(found)) + 0.1,
        method="Nelder-Mead",
        options={"xatol": 1e-6, "fatol": 1e-9},
    )
    assert (found.loglik, values(found)) == (close(-best.fun, 1e-9), close(np.exp(best.x), 1e-4))


def test_many_different_rows_are_condensed_with_far_less_error_than_sampling_has():
    data = inspected(12_000)
    (found,) = fit(data, after="a", before="b", entry="e", count="n", family="weibull").fits
    start = np.log(values(found))
    best = optimize.minimize(lambda x: -loglik(LAWS["weibull"](*np.exp(x)), data) / 1e4, start)
    assert values(found) == close(np.exp(best.x), 1e-4)


def test_late_entry_and_counts_agree_with_lifelines():
    from lifelines import KaplanMeierFitter, WeibullFitter

    data = inspected(150)
    data |= {"t": data["a"] + 0.5, "failed": np.isfinite(data["b"])}
    result = fit(data, column="t", observed="failed", entry="e", count="n", family="weibull")
    given = {"entry": data["e"], "weights": data["n"]}
    other = WeibullFitter().fit(data["t"], data["failed"], **given)
    assert values(result.fits[0]) == close([other.rho_, other.lambda_], 1e-4)
    curve = result.overall.durations._sample.curve
    expected = KaplanMeierFitter().fit(data["t"], data["failed"], **given).predict(curve.times)
    assert curve.survival == close(expected.to_numpy(), 1e-9)


def test_inspections_at_common_times_give_the_plain_shares():
    data = {"a": ["", 1000, 2000, 3000, 4000], "b": [1000, 2000, 3000, 4000, ""]}
    result = fit(data | {"n": [1, 2, 3, 2, 2]}, after="a", before="b", count="n", family="weibull")
    assert values(result.fits[0]) == close([2.046865, 3172.829], 1e-6)
    assert result.overall.durations._sample.curve.survival == close([0.9, 0.7, 0.4, 0.2], 1e-6)


def test_turnbulls_curve_solves_a_case_of_overlapping_intervals():
    # The likelihood p(1 - p)^2 of the share p in (0, 1] is greatest at 1/3.
    data = {"a": [0, 0, 2, 2], "b": [1, 3, 3, 3]}
    curve = fit(data, after="a", before="b", family="exponential").overall.durations._sample.curve
    assert curve.survival == pytest.approx([2 / 3, 2 / 3, 0], abs=1e-5)


def test_each_mode_is_fitted_on_all_lives_and_written_as_a_failure_rate(write):
    path, flags = write(TWO_MODES), {"column": "hours", "observed": "state", "mode": "cause"}
    result = fit(BEARINGS, **flags, lives=True, family="weibull", into=path, force=True)
    assert [group.name for group in result.groups] == ["fatigue", "lubrication"]
    assert values(result.groups[0].durations.fits[0]) == close([1.876078, 8858.939], 1e-6)
    assert load(path).solve()["mtsf"] == close(60_200 / 7, 1e-5)
    assert "deterministic(10)" in path.read_text()
    fill = {"bearing.fatigue.life": "fatigue:weibull"}
    fit(BEARINGS, **flags, lives=True, family="weibull", into=path, fill=fill, force=True)
    assert load(path).parameters["bearing_fatigue_life_shape"] == close(1.876078, 1e-5)


def test_dated_lives_enter_at_the_window_and_are_censored_at_its_end():
    data = {
        "in": ["2023-12-22", "2024-01-11", "2024-01-11", "2024-01-21", "2020-01-01"],
        "out": ["2024-01-06", "2024-01-21", "2024-01-21", "2024-03-01", "2021-01-01"],
    }
    window = {"since": "2024-01-01", "until": "2024-01-31", "time_unit": "day"}
    result = fit(data, start="in", end="out", lives=True, **window, family="exponential")
    assert values(result.fits[0]) == close([3 / (5 + 10 + 10 + 10)])


def test_lives_that_end_as_they_enter_fit_no_law():
    result = fit({"age": [5, 7], "entered": [5, 7]}, column="age", entry="entered")
    assert result.overall.durations.not_fitted["weibull"] == "none was watched for any time"


def test_equal_ages_are_no_duplicates():
    data = {"entered": [20, 20, 25], "left": [31, 31, 38]}
    result = fit(data, start="entered", end="left", data_unit="year", family="exponential")
    assert result.n == 3
    assert any("entry='entered'" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("more", "flags", "advice"),
    [
        ({"Qty": [3, *[1] * 13]}, {"observed": "state"}, "--count Qty"),
        ({"age at start": [100] * 14}, {"observed": "state"}, "--entry 'age at start'"),
        ({}, {}, "--observed state"),
        ({}, {"observed": "state", "mode": "cause"}, "--lives"),
    ],
)
def test_what_would_change_the_fit_is_named_with_its_flag(more, flags, advice):
    with spelled_as_flags():
        result = fit(BEARINGS | more, column="hours", **flags, family="exponential")
    assert any(advice in warning for warning in result.warnings)


def test_lifetimes_that_are_written_as_repairs_get_a_warning(write):
    flags = {"column": "hours", "observed": "state", "family": "exponential", "force": True}
    result = fit(BEARINGS, **flags, into=write(TWO_MODES), fill={"bearing.fatigue.repair": "law"})
    assert any("look like lifetimes, but were written" in warning for warning in result.warnings)


def test_a_law_with_no_mean_is_reported_but_never_written(write):
    lives = stats.fisk(0.6, scale=10).ppf(np.linspace(0.02, 0.98, 40))
    assert fit(lives, family="loglogistic").fits[0].mean == np.inf
    with pytest.raises(InputError, match="too thin to bound"):
        fill = {"bearing.fatigue.life": "loglogistic"}
        fit(lives, lives=True, family="loglogistic", into=write(TWO_MODES), fill=fill, force=True)


def test_like_warnings_of_many_groups_become_one():
    data = {"hours": np.arange(1, 41), "job": np.arange(40) // 4}
    result = fit(data, column="hours", by="job", family="exponential")
    (warning,) = result.warnings
    assert "too few" in warning and "9 more" in warning

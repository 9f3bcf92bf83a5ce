"""Maximum likelihood, against closed forms, SciPy, lifelines and published values."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from support.models import close, cold_standby

from regenpoint import fit

DATA = Path(__file__).parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data sets are absent")


def censored_sample(size=80, seed=3):
    rng = np.random.default_rng(seed)
    life, watched = 10 * rng.weibull(1.6, size), rng.exponential(25, size)
    return np.minimum(life, watched), watched < life


def by_family(result):
    return {one.family: one for one in result.fits}


def values(one):
    return {name: interval.value for name, interval in one.parameters.items()}


class Lindley:
    def __init__(self, theta):
        self.parts = [(theta / (1 + theta), stats.gamma(1, scale=1 / theta))]
        self.parts.append((1 / (1 + theta), stats.gamma(2, scale=1 / theta)))

    def logpdf(self, t):
        return np.log(sum(weight * law.pdf(t) for weight, law in self.parts))

    def logsf(self, t):
        return np.log(sum(weight * law.sf(t) for weight, law in self.parts))


REFERENCE = {
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "erlang": lambda k, mean: stats.gamma(k, scale=mean / k),
    "gamma": lambda shape, mean: stats.gamma(shape, scale=mean / shape),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mean, cv: stats.lognorm(
        math.sqrt(math.log1p(cv**2)), scale=mean / math.hypot(1, cv)
    ),
    "inverse_gaussian": lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
    "rayleigh": lambda scale: stats.rayleigh(scale=scale),
    "lindley": Lindley,
}


def loglik(family, arguments, times, censored):
    law = REFERENCE[family](**arguments)
    return law.logpdf(times[~censored]).sum() + law.logsf(times[censored]).sum()


@pytest.mark.parametrize("family", REFERENCE)
@pytest.mark.parametrize("size", [80, 5000])
def test_each_fit_is_the_maximum_of_scipys_censored_likelihood(family, size):
    times, censored = censored_sample(size)
    (best,) = fit(times, censored=censored, family=family).fits
    found = values(best)
    assert best.loglik == close(loglik(family, found, times, censored), 1e-11)
    assert best.aic == close(2 * len(found) - 2 * best.loglik, 1e-14)
    for name, value in found.items():
        for other in (value - 1, value + 1) if name == "k" else (value * 0.99999, value * 1.00001):
            assert (
                not other or loglik(family, {**found, name: other}, times, censored) < best.loglik
            )


def test_weibull_and_lognormal_agree_with_lifelines():
    from lifelines import LogNormalFitter, WeibullFitter

    times, censored = censored_sample()
    fits = by_family(fit(times, censored=censored))
    weibull = WeibullFitter().fit(times, ~censored)
    assert values(fits["weibull"]) == close({"shape": weibull.rho_, "scale": weibull.lambda_}, 1e-4)
    assert fits["weibull"].aic == close(weibull.AIC_, 1e-8)
    variances = weibull.variance_matrix_.to_numpy()
    correlation = variances[0, 1] / math.sqrt(variances[0, 0] * variances[1, 1])
    assert fits["weibull"].correlation == pytest.approx(correlation, abs=0.02)
    assert fits["lognormal"].loglik == close(
        LogNormalFitter().fit(times, ~censored).log_likelihood_, 1e-8
    )


def test_complete_data_give_the_closed_forms():
    times = np.random.default_rng(1).gamma(3, 2, 40)
    result, mean = fit(times), times.mean()
    fits = by_family(result)
    assert (result.n, result.mean) == (40, close(mean))
    assert [one.aic for one in result.fits] == sorted(one.aic for one in result.fits)
    assert values(fits["rayleigh"])["scale"] == close(math.sqrt(np.mean(times**2) / 2), 1e-7)
    theta = (1 - mean + math.sqrt((mean - 1) ** 2 + 8 * mean)) / (2 * mean)
    assert values(fits["lindley"])["theta"] == close(theta, 1e-7)
    shape = 1 / np.mean(1 / times - 1 / mean)
    assert values(fits["inverse_gaussian"]) == close({"mean": mean, "shape": shape}, 1e-6)
    rate = fits["exponential"].parameters["rate"]
    assert [rate.low, rate.high] == close(stats.chi2.ppf([0.025, 0.975], 80) / (2 * times.sum()))
    gamma = REFERENCE["gamma"](**values(fits["gamma"]))
    assert fits["gamma"].ks == close(stats.kstest(times, gamma.cdf).statistic)


@pytest.mark.parametrize("family", ["gamma", "weibull", "lognormal", "inverse_gaussian"])
def test_an_interval_ends_where_the_profile_likelihood_has_dropped_enough(family):
    times, censored = censored_sample()
    (best,) = fit(times, censored=censored, family=family, level=0.9).fits
    for name, other in (list(best.parameters), list(best.parameters)[::-1]):
        for end in (best.parameters[name].low, best.parameters[name].high):
            centre = math.log(best.parameters[other].value)
            profile = optimize.minimize_scalar(
                lambda x, fixed={name: end}, free=other: (
                    -loglik(family, {**fixed, free: math.exp(x)}, times, censored)
                ),
                (centre - 0.1, centre + 0.1),
            )
            assert 2 * (best.loglik + profile.fun) == close(stats.chi2.ppf(0.9, 1), 1e-4)


def test_the_distance_is_to_the_kaplan_meier_curve_of_lifelines():
    from lifelines import KaplanMeierFitter

    times, censored = censored_sample()
    times = np.ceil(times)  # so that some are censored at the very time of a failure
    curve = KaplanMeierFitter().fit(times, ~censored)
    (best,) = fit(times, censored=censored, family="exponential").fits
    at = np.append(times, times - 1e-9)
    gaps = np.exp(-values(best)["rate"] * at) - curve.survival_function_at_times(at).to_numpy()
    assert best.ks == close(np.abs(gaps).max(), 1e-6)


def test_every_law_is_a_call_that_a_model_accepts_with_the_same_mean():
    times, censored = censored_sample()
    fits = fit(times, censored=censored).fits
    assert len(fits) == 8
    for one in fits:
        assert cold_standby(1, 0.01, one.law).solve()["mean_down_time"] == close(one.mean)


@needs_data
def test_published_fits_are_reproduced(cli):
    repairs = cli("fit", DATA / "transceiver_repair_hours.csv", "--column", "hours", "--json").json
    best = repairs["fits"][0]
    assert (repairs["n"], best["family"]) == (46, "inverse_gaussian")
    assert [p["value"] for p in best["parameters"].values()] == close([3.606522, 1.658853], 3e-7)
    fans = by_family(fit(DATA / "genfan.csv", column="hours", observed="status"))
    assert values(fans["weibull"]) == close({"scale": 26296.8, "shape": 1.05845}, 5e-6)


def test_a_likelihood_that_rises_for_ever_is_not_reported_as_a_fit():
    result = fit([1, 2, 3, *[1000] * 20], censored=[0] * 3 + [1] * 20)
    assert "inverse_gaussian" not in by_family(result)
    assert "no finite best value" in result.overall.durations.not_fitted["inverse_gaussian"]


@pytest.mark.parametrize(
    ("times", "words"), [([5], "one complete duration"), ([5] * 20, "deterministic(5)")]
)
def test_one_value_fits_only_laws_with_one_argument(times, words):
    result = fit(times)
    assert set(by_family(result)) == {"exponential", "rayleigh", "lindley"}
    assert values(by_family(result)["exponential"]) == {"rate": 0.2}
    assert words in result.warnings[0]


def test_no_failure_gives_a_bound_and_no_fit(cli, write):
    path = write("hours,censored\n100,1\n200,1\n", "d.csv")
    done = cli("fit", path, "--column", "hours", "--censored", "censored", "--json")
    assert (done.json["fits"], done.json["mean"], done.json["n"]) == ([], None, 2)
    assert f"below {-math.log(0.05) / 300:.3g}" in done.err


def test_heavy_ties_and_censoring_reach_scipys_maximum_and_are_pointed_out():
    ended = [2] + [8] * 9 + [9] * 5 + [20] * 10
    result = fit(ended + [20] * 75, censored=[0] * 25 + [1] * 75)
    data = stats.CensoredData(uncensored=ended, right=[20] * 75)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert values(by_family(result)["weibull"]) == close({"shape": shape, "scale": scale}, 1e-4)
    assert "only 4 different values" in result.warnings[0]
    assert "extrapolation" in result.warnings[1]


def test_a_mixture_of_short_and_long_jobs_is_said_to_fit_badly():
    rng = np.random.default_rng(0)
    assert (
        "fits badly" in fit(np.append(rng.gamma(20, 0.05, 100), rng.gamma(20, 5, 100))).warnings[0]
    )
    assert fit(rng.gamma(2, 1, 200)).warnings == ()


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_the_unit_of_time_changes_no_shape(factor):
    times, censored = censored_sample()
    plain, scaled = (by_family(fit(t, censored=censored)) for t in (times, factor * times))
    for family in set(plain) - {"lindley"}:
        shift = math.log(factor) * np.count_nonzero(~censored)
        assert scaled[family].loglik + shift == close(plain[family].loglik, 1e-10)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(1e-6, 1e6), st.booleans()), min_size=1, max_size=6))
def test_any_thin_sample_gives_finite_fits_no_worse_than_the_law_they_contain(pairs):
    times, censored = zip(*pairs, strict=True)
    result = fit(times, censored=censored)
    fits = by_family(result)
    assert repr(result) and bool(fits) != all(censored)
    for family, one in fits.items():
        assert math.isfinite(one.aic) and 0 <= one.ks <= 1
        assert all(
            p.low <= p.value * (1 + 1e-6) and p.value <= p.high for p in one.parameters.values()
        )
        if family in ("gamma", "weibull", "erlang"):
            assert one.loglik >= fits["exponential"].loglik - 1e-7


def test_the_plot_shows_the_curve_and_keeps_names_as_text(tmp_path):
    times, censored = censored_sample()
    data = {"hours": times, "cut": censored, "kind": ["$a$", "b<"] * 40}
    figure = fit(data, column="hours", censored="cut", by="kind").plot(tmp_path / "fit.svg")
    assert [axes.get_xlabel() for axes in figure.axes] == ["duration (h)"] * 2
    text = (tmp_path / "fit.svg").read_text()
    assert "Kaplan-Meier" in text and "$a$: 40 durations" in text

"""Formulas for general activities that run at once, against closed forms and the solver."""

import math

import pytest
from references.formula_values import values, with_integrals
from scipy import stats
from support.formulas import assert_agrees, chain
from support.models import close

import regenpoint
from regenpoint import InputError


def cold_pair(life, repair, **parameters):
    """Its MTSF is a (1 + 1/P(repair > life)), where a is the mean life."""
    moves = [(0, 1, "life"), (1, 2, "life"), (1, 3, "repair"), (3, 1, "life"), (2, 1, "repair")]
    laws = {"life": life, "repair": repair}
    return chain("up up failed up", moves, activities=laws, parameters=parameters)


def limited_repair(repair, limit, **parameters):
    """Two units in cold standby. A repair that takes too long gives way to a replacement."""
    moves = [(0, 1, "lam"), (1, 0, "repair"), (1, 2, "limit"), (1, 3, "lam"), (2, 0, "swap")]
    moves += [(2, 4, "lam"), (3, 1, "repair", {"restart": "all"}), (3, 4, "limit"), (4, 1, "swap")]
    laws = {"repair": repair, "limit": limit, "swap": "exponential(rate=1)"}
    parameters = {"lam": 0.05, **parameters}
    return chain("up up up failed failed", moves, activities=laws, parameters=parameters)


def closed_form(model):
    derivation = model.derive()
    assert "dQ_" in str(derivation)  # whose steps are checked as they are written
    particular = derivation.to_dict()["particular"]
    assert not any(call in str(particular["definitions"]) for call in ("lst(", "integral(", "df("))
    return particular


def test_a_race_is_written_as_papers_write_it_and_holds_for_other_laws():
    data = (
        cold_pair("weibull(shape=2, scale=10)", "lognormal(mu=log(2), sigma=0.8)")
        .derive()
        .to_dict()
    )
    assert data["definitions"]["p_1_2"] == "integral(pdf(life, t)*sf(repair, t), t, 0, 1/0)"
    assert data["measures"]["mtsf"] == close(98.011435722, 1e-6)
    laws = {"life": stats.erlang(2, scale=5), "repair": stats.erlang(2)}
    assert with_integrals(data, {}, laws)["mtsf"] == close(145, 1e-7)


def test_erlang_laws_give_a_rational_function():
    model = cold_pair("erlang(k=2, mean=a)", "erlang(k=2, mean=b)", a=7, b=3)
    particular = closed_form(model)
    assert "exp" not in str(particular["definitions"])
    assert values(particular, {"a": 10, "b": 2})["mtsf"] == close(145)


def test_weibull_laws_of_one_shape_give_the_gamma_function():
    laws = [f"weibull(shape=eta, coefficient={name})" for name in "ab"]
    particular = closed_form(cold_pair(*laws, eta=2, a=0.1, b=1))
    found = values(particular, {"eta": 1.4, "a": 0.2, "b": 3})
    assert found["mtsf"] == close(math.gamma(1 + 1 / 1.4) / 0.2 ** (1 / 1.4) * (1 + 3.2 / 0.2))


def test_a_scale_written_as_a_power_gives_its_coefficient_back():
    laws = [f"weibull(shape=eta, scale={name}^(-1/eta))" for name in "ab"]
    particular = closed_form(cold_pair(*laws, eta=2, a=0.1, b=1))
    assert particular["definitions"]["p_1_2"] == "a/(a + b)"


def test_rayleigh_laws_give_their_ratio_of_squares():
    particular = closed_form(cold_pair("rayleigh(scale=a)", "rayleigh(scale=b)", a=5, b=1))
    mean = 6 * math.sqrt(math.pi / 2)
    assert values(particular, {"a": 6, "b": 2})["mtsf"] == close(mean * (1 + 40 / 4))


@pytest.mark.parametrize(
    ("repair", "limit"),
    [
        ("erlang(k=3, mean=a)", "deterministic(b)"),
        ("rayleigh(scale=a)", "deterministic(b)"),
        ("rayleigh(scale=a)", "weibull(shape=2, scale=b)"),
        ("lindley(theta=a)", "erlang(k=2, rate=b)"),
        ("uniform(a/2, 3*a)", "deterministic(b)"),
        ("triangular(0, a, 4*a)", "shifted(b, exponential(mean=a))"),
        ("empirical([a, 2*a, 5*a])", "deterministic(b)"),
        ("deterministic(a)", "deterministic(a)"),
    ],
)
def test_closed_forms_with_a_constant_rate_beside_the_race_hold_at_other_values(repair, limit):
    model = limited_repair(repair, limit, a=2, b=5)
    assert_agrees(closed_form(model), model.set(a=2.2, b=4.7, lam=0.2), rel=1e-6)


def test_the_order_of_two_fixed_times_is_stated():
    derivation = limited_repair("deterministic(a)", "deterministic(b)", a=2, b=5).derive()
    assert derivation.to_dict()["particular"]["conditions"] == ["a <= b"]
    assert "written for a <= b, as at the model's values" in " ".join(str(derivation).split())


def test_age_replacement_keeps_the_one_integral_that_has_no_closed_form():
    derivation = regenpoint.example("age-replacement").derive()
    particular = derivation.to_dict()["particular"]["definitions"]
    assert [name for name, text in particular.items() if "integral(" in text] == ["mu_0"]
    assert "1/0" not in particular["mu_0"]


def test_exponential_activities_race_as_general_ones():
    model = limited_repair("exponential(rate=a)", "exponential(rate=b)", a=0.5, b=0.2)
    data = model.derive(general=True).to_dict()
    laws = {"repair": stats.erlang(2), "limit": stats.erlang(3, scale=2), "swap": stats.expon()}
    other = model.set(repair="erlang(k=2, rate=1)", limit="erlang(k=3, mean=6)").solve()
    assert with_integrals(data, model.parameters, laws)["mtsf"] == close(other["mtsf"], 1e-7)


@pytest.mark.parametrize(
    "rest", ["erlang(k=2, mean=3)", "deterministic(3)", "gamma(shape=0.5, mean=3)"]
)
def test_an_activity_that_begins_during_a_race_gives_a_nested_integral(rest):
    # A crew must arrive before it repairs, and meanwhile the spare wears.
    moves = [(0, 1, "life"), (1, 2, "arrival"), (1, 3, "life"), (2, 3, "life"), (2, 4, "repair")]
    moves += [(4, 1, "life"), (3, 0, 1)]
    laws = {"life": "erlang(k=2, mean=10)", "arrival": "erlang(k=2, mean=1)", "repair": rest}
    derivation = chain("up up up failed up", moves, activities=laws).derive()
    assert "g3(t - u)" in str(derivation)
    # The spare outlasts both with probability E[(1 + X/5) exp(-X/5)], for their total X.
    shape = {"erlang": 2, "gamma": 0.5}.get(rest.partition("(")[0])
    transform = (1 + 0.6 / shape) ** -shape if shape else math.exp(-0.6)
    slope = 3 / (1 + 0.6 / shape) if shape else 3
    outlasts = transform / 1.1**2 * (1 + (slope + 1 / 1.1) / 5)
    assert derivation.to_dict()["measures"]["mtsf"] == close(10 * (1 + 1 / (1 - outlasts)), 1e-5)


def test_a_race_may_run_through_two_weathers():
    moves = [(0, 1, 0.1), (1, 2, "x"), (2, 1, "y"), (2, 3, "z"), (3, 0, 1)]
    moves += [(state, end, name) for state in (1, 2) for end, name in ((0, "repair"), (3, "limit"))]
    laws = {"repair": "erlang(k=2, mean=2)", "limit": "deterministic(4)"}
    model = chain("up up up failed", moves, activities=laws, parameters={"x": 1, "y": 2, "z": 0.3})
    assert_agrees(closed_form(model), model.set(x=0.4, z=1), rel=1e-6)


def test_rare_failures_keep_their_digits_in_a_race():
    model = limited_repair("weibull(shape=1.5, mean=2)", "deterministic(5)").set(lam=1e-9)
    assert "dQ_11^(3)(t)" in str(model.derive())


def test_activities_that_never_start_afresh_together_are_refused():
    moves = [(0, 1, "a"), (0, 2, "b"), (1, 0, "fix"), (2, 0, "fix"), (1, 3, "b"), (2, 3, "a")]
    laws = dict.fromkeys(("a", "b", "fix"), "weibull(shape=2, mean=5)")
    with pytest.raises(InputError, match=r"any number of times.*add 'restart: all'"):
        chain("up up up failed", moves, activities=laws).derive()
    assert closed_form(chain("up up up failed", moves, activities=laws, restart="all"))


def test_leaving_out_general_is_advised_where_it_helps():
    moves = [(0, 0, "check"), (0, 1, "life"), (1, 0, 1)]
    laws = {"check": "deterministic(1)", "life": "exponential(rate=0.1)"}
    with pytest.raises(InputError, match="Leave out general"):
        chain("up failed", moves, activities=laws).derive(general=True)

import math

import mpmath
import pytest
from support.models import close

from regenpoint import Diagram, Plant, example
from regenpoint.methods.choice import Options
from regenpoint.studies.batch import Evaluator
from regenpoint.studies.derivatives.factorial import factorial_derivatives, factorial_design
from regenpoint.studies.quantities import Quantities
from regenpoint.studies.sensitivity import sensitivity


def slope(function, at, name):
    """By mpmath, from a closed form in 80 digits."""
    with mpmath.workdps(80):
        values = {key: mpmath.mpf(repr(value)) for key, value in at.items()}
        return float(mpmath.diff(lambda x: function(**{**values, name: x}), values[name]))


def two_units(repair, **values):
    return Diagram(
        parameters=values,
        activities={"repair": repair},
        states={0: "up", 1: "up", 2: "failed"},
        transitions=[{"from": n, "to": n + 1, "rate": "lam"} for n in (0, 1)]
        + [{"from": n, "to": n - 1, "after": "repair"} for n in (1, 2)],
        measures={"running": "time(up)", "profit": "1000*availability - 3", "loss": "1 - running"},
    )


TRANSFORMS = {
    "exponential(mean=m)": lambda s, m: 1 / (1 + s * m),
    "deterministic(m)": lambda s, m: mpmath.exp(-s * m),
    "gamma(shape=2.5, mean=m)": lambda s, m: (1 + s * m / 2.5) ** -2.5,
    "uniform(0, 2*m)": lambda s, m: -mpmath.expm1(-2 * s * m) / (2 * s * m),
}


@pytest.mark.parametrize("lam", [0.1, 1e-4, 1e-8])
@pytest.mark.parametrize("repair", TRANSFORMS)
def test_derivatives_match_the_cold_standby_formulas_down_to_1e_15(repair, lam):
    g = TRANSFORMS[repair]

    def down(lam, m):
        return 1 - 1 / (g(lam, m) + lam * m)

    formulas = {
        "unavailability": down,
        "loss": down,
        "availability": lambda lam, m: 1 - down(lam, m),
        "running": lambda lam, m: 1 - down(lam, m),
        "profit": lambda lam, m: 1000 * (1 - down(lam, m)) - 3,
        "mtsf": lambda lam, m: (1 + 1 / (1 - g(lam, m))) / lam,
    }
    at = {"lam": lam, "m": 4.0}
    result = two_units(repair, **at).sensitivity()
    for measure, formula in formulas.items():
        with mpmath.workdps(80):
            level = float(formula(mpmath.mpf(lam), mpmath.mpf(4)))
        for name in at:
            wanted = slope(formula, at, name)
            assert result.derivative[measure][name] == close(wanted, 1e-8), (measure, name)
            assert result.elasticity[measure][name] == close(wanted * at[name] / level, 1e-8)


def series(repair, **values):
    """Two units in series that stop together: unavailability is r/(1 + r), r = a ma + b mb."""
    return Plant(
        parameters=values,
        equipment={
            "big": {"failure_rate": "a", "repair": repair.format("ma")},
            "small": {"failure_rate": "b", "repair": repair.format("mb")},
        },
        measures={"jobs": "count(big)"},
    )


def series_down(a, ma, b, mb):
    return 1 - 1 / (1 + a * ma + b * mb)


def test_an_effect_of_one_part_in_1e18_is_exact_in_a_markov_chain():
    at = {"a": 0.01, "ma": 5.0, "b": 1e-20, "mb": 3.0}
    result = series("exponential(mean={})", **at).sensitivity()
    for name in at:
        assert result.derivative["unavailability"][name] == close(slope(series_down, at, name))
        jobs = slope(lambda **v: v["a"] * (1 - series_down(**v)), at, name)
        assert result.derivative["jobs"][name] == close(jobs)
    assert result.derivative["mtsf"]["ma"] == 0


@pytest.mark.parametrize("b", [0.0, 1e-16, 1e-9])
def test_a_rate_at_or_near_zero_has_its_derivative_under_a_general_law(b):
    at = {"a": 0.01, "ma": 5.0, "b": b, "mb": 3.0}
    result = series("lognormal(mean={}, cv=0.5)", **at).sensitivity()
    assert result.derivative["unavailability"]["b"] == close(slope(series_down, at, "b"), 1e-8)
    assert result.derivative["mtsf"]["b"] == close(-1 / (0.01 + b) ** 2, 1e-8)


def test_an_effect_too_faint_to_resolve_has_an_error_that_covers_it():
    at = {"a": 0.01, "ma": 5.0, "b": 1e-14, "mb": 3.0}
    result = series("deterministic({})", **at).sensitivity()
    miss = result.derivative["unavailability"]["mb"] - slope(series_down, at, "mb")
    assert abs(miss) <= result.error["unavailability"]["mb"] < 1e-14


@pytest.mark.parametrize("p", [0.0, 1.0, 1 - 1e-6])
@pytest.mark.parametrize("law", ["exponential(mean=2)", "deterministic(2)"])
def test_a_probability_at_its_bound_has_a_one_sided_derivative(law, p):
    model = Diagram(
        parameters={"p": p},
        activities={"fix": law, "slow": "deterministic(9)"},
        states={"ok": "up", "quick": "failed", "long": "failed"},
        transitions=[
            {"from": "ok", "to": {"quick": "p", "long": "1 - p"}, "rate": 0.1},
            {"from": "quick", "to": "ok", "after": "fix"},
            {"from": "long", "to": "ok", "after": "slow"},
        ],
    )
    wanted = slope(lambda p: 10 / (10 + 2 * p + 9 * (1 - p)), {"p": p}, "p")
    assert model.sensitivity().derivative["availability"]["p"] == close(wanted, 1e-8)


@pytest.mark.parametrize("repair", ["exponential(mean=m)", "weibull(shape=2, mean=m)"])
def test_a_parameter_defined_from_the_varied_one_follows_it(unit, repair):
    result = unit(repair, x=0.002, lam="5*x").sensitivity()
    assert result.derivative["mtsf"]["lam"] == close(-1e4)
    assert result.derivative["mtsf"]["x"] == close(-5e4)


def test_a_price_has_the_term_that_it_prices_as_its_derivative(unit):
    result = unit().sensitivity()
    assert result.derivative["profit"]["wage"] == close(-0.05 / 1.05, 1e-13)
    assert result.derivative["availability"]["wage"] == 0
    assert list(result.elasticity["profit"])[:4] == ["revenue", "lam", "m", "wage"]


def test_a_count_gets_the_change_for_one_more(spares):
    result = spares(n=3, lam=1e-5).sensitivity()
    change = spares.unavailability(4, 1e-5) - spares.unavailability(3, 1e-5)
    assert result.whole == ("n", "fitter.size")
    assert result.derivative["availability"]["n"] == close(-change)
    assert result.derivative["profit"]["n"] == close(-100 * change - 1)


def test_an_erlang_shape_gets_the_change_for_one_more():
    result = two_units("erlang(k=k, mean=5)", lam=0.1, k=2).sensitivity()
    two, three = ((1 + 1 / (1 - (1 + 0.5 / k) ** -k)) / 0.1 for k in (2, 3))
    assert result.derivative["mtsf"]["k"] == close(three - two)


def test_numbers_written_into_a_plant_are_ranked():
    modes = {
        "seal": {"failure_rate": "2/year", "repair": "lognormal(mean=30 min, cv=0.6)"},
        "shaft": {"failure_rate": "1/700", "repair": "deterministic(8)"},
    }
    result = Plant(time_unit="h", equipment={"pump": {"modes": modes}}).sensitivity()
    at = {"a": 2 / 8760, "ma": 0.5, "b": 1 / 700, "mb": 8.0}
    assert result.derivative["unavailability"] == {
        "pump.shaft.failure_rate": close(slope(series_down, at, "b")),
        "pump.shaft.repair.value": close(slope(series_down, at, "mb")),
        "pump.seal.failure_rate": close(slope(series_down, at, "a")),
        "pump.seal.repair.mean": close(slope(series_down, at, "ma")),
        "pump.seal.repair.cv": 0,
    }
    assert [name.split(".")[1] for name in result.elasticity["unavailability"]][:2] == ["shaft"] * 2


def test_a_plant_of_literals_agrees_with_its_diagram_of_parameters():
    plant = example("compressor-priority-plant").sensitivity().derivative["availability"]
    diagram = example("compressor-priority").sensitivity().derivative["availability"]
    assert plant["second.repair.repair.rate"] == close(diagram["alpha22"])
    assert plant["first.replace.failure_rate"] == close(diagram["lambda13"])


def test_a_kink_has_no_derivative(unit):
    result = unit("deterministic(m)", {"bonus": "abs(y - 1)"}, lam="0.01*max(x, 1)").sensitivity()
    assert math.isnan(result.derivative["bonus"]["y"])
    assert math.isnan(result.derivative["availability"]["x"])
    assert "kink" in result.warnings[-1]


def test_shares_that_must_sum_to_one_cannot_change_alone(unit):
    law = "mixture([x, y], [deterministic(1), deterministic(m)])"
    result = unit(law, x=0.3, y=0.7).sensitivity()
    assert math.isnan(result.derivative["availability"]["x"])
    assert "no derivative to x: it cannot change by itself" in result.warnings[0]


def test_simulated_derivatives_have_errors_that_cover_the_truth(unit):
    result = unit("weibull(shape=2, mean=m)").sensitivity(method="simulation", seed=1)
    truth = {"lam": -500 * 5 / 1.05**2, "m": -500 * 0.01 / 1.05**2, "wage": -0.05 / 1.05}
    for name, wanted in truth.items():
        error = result.error["profit"][name]
        assert abs(result.derivative["profit"][name] - wanted) <= 1.5 * error < 0.05 * abs(wanted)


def test_rough_slopes_of_a_numerical_solution_lie_within_their_errors():
    model = example("wearing-standby").set(repair="deterministic(repair_time)")
    found = sensitivity(model._description, "mtsf", "repair_time", Options(), rough=True)

    def mtsf(repair):
        return 200 * mpmath.gamma(1.5) * (1 - 1 / mpmath.expm1(-((repair / 200) ** 2)))

    slope, error = found.derivative["mtsf"]["repair_time"], found.error["mtsf"]["repair_time"]
    assert abs(slope - mpmath.diff(mtsf, 24)) <= error < 0.05 * abs(slope)


def test_the_command_prints_both_tables_as_json(cli, air):
    found = cli("sensitivity", air, "--json").json
    assert found["derivative"]["profit"]["K0"] == close(found["measures"]["availability"])
    assert found["derivative"].keys() == found["elasticity"].keys() == found["measures"].keys()


@pytest.mark.parametrize(
    ("rate", "x"), [("sqrt(x)", 0), ("x^0.9", 0), ("0.1 + sqrt(x - 1)", 1), ("sqrt(abs(x))", 0)]
)
def test_an_infinite_slope_is_not_given_as_a_number(unit, rate, x):
    result = unit(lam=rate, x=x).sensitivity(measure="unavailability", parameter="x")
    assert "infinite slope" in result.warnings[0]
    assert math.isnan(result.derivative["unavailability"]["x"])


def test_a_steep_finite_slope_at_zero_is_found(unit):
    result = unit(lam="1e9*x", x=0, m=2).sensitivity(measure="unavailability", parameter="x")
    assert result.derivative["unavailability"]["x"] == close(2e9, 1e-7)


@pytest.mark.parametrize("method", [None, "simulation"])
def test_a_factorial_experiment_has_errors_that_cover_the_truth(method):
    """With exact runs, only the allowance for the length of the step is left to do so."""
    rates = {"a": 0.01, "b": 0.03, "c": 0.002, "d": 0.05}
    model = Plant(
        parameters={**rates, "m": 2},
        equipment={
            f"of_{name}": {
                "units": 2,
                "standby": "hot",
                "failure_rate": name,
                "repair": "exponential(mean=m)",
            }
            for name in rates
        },
        fail_while_stopped=True,
    )._description

    def unavailability(m, **rates):
        return 1 - mpmath.fprod(1 - (rate * m / (1 + rate * m)) ** 2 for rate in rates.values())

    options = Options(method=method, precision=0.04, measures=("unavailability",))
    names, steps = factorial_design(model, list(model.values), 0.01)
    evaluator = Evaluator(Quantities(model), options, everything=True)
    found = factorial_derivatives(evaluator, names, steps, options.report)
    assert names == list(model.values)
    for name in names:
        derivative, error = found[name]["unavailability"]
        assert abs(derivative - slope(unavailability, model.values, name)) <= error
        assert error * model.values[name] < 0.35 * unavailability(**model.values)


def test_an_interval_that_keeps_two_calendars_in_step_has_no_slope_unless_both_scale_with_it():
    def valves(second):
        valve = {"failure_rate": 1e-6, "hidden": True, "repair": 0}
        equipment = {"a": {**valve, "test_every": "T"}, "b": {**valve, "test_every": second}}
        plant = Plant(parameters={"T": 100}, equipment=equipment, fail_while_stopped=True)
        return plant.sensitivity(measure="unavailability", parameter="T")

    assert "drift apart" in valves(200).warnings[0]
    # To first order the unavailability is 1e-6 (T + 2T)/2.
    assert valves("2*T").derivative["unavailability"]["T"] == pytest.approx(1.5e-6, rel=1e-3)

"""The distribution of totals, against closed forms for one unit and for Poisson counts."""

import math

import numpy as np
import pytest
from scipy import optimize, stats
from support.concurrent import step
from support.models import close
from support.simulation import assert_few_honest

from regenpoint import Diagram, InputError, Plant

SIMULATED = {"method": "simulation", "jobs": 1}


def one_unit(life=1000, repair="exponential(mean=50)", **keys):
    return Diagram(
        time_unit="h",
        activities={"repair": repair},
        states={"ok": "up", "out": "failed"},
        transitions=[step("ok", "out", 1 / life), step("out", "ok", "repair")],
        **keys,
    )


def downtime_above(limit, horizon=8760, life=1000, repair=50, phases=1):
    """Takács (1957): the repairs of the failures in an up time of T - x last longer than x."""
    failures = np.arange(1, 4000)
    longer = stats.gamma.sf(limit, phases * failures, scale=repair / phases)
    return stats.poisson.pmf(failures, (horizon - limit) / life) @ longer


def downtime_percentiles(**keys):
    return [
        optimize.brentq(lambda x, p=p: downtime_above(x, **keys) - p, 0, 8000)
        for p in (0.9, 0.5, 0.1)
    ]


def test_the_downtime_of_one_unit_is_exact():
    risk = one_unit().risk("1 year", above="4000 h")
    assert list(risk.percentiles["unavailability"].values()) == close(downtime_percentiles())
    assert risk.above["unavailability"] == close(downtime_above(4000), 1e-6)  # about 1e-21
    assert risk.mean["unavailability"] == close((8760 - 1 / 0.021) / 21)
    assert (risk.method, risk.error["percentiles"]["unavailability"]["90"]) == ("markov", 0)
    assert "In one year of ten, downtime exceeds 674 h." in str(risk)


def test_erlang_repairs_are_exact_and_a_profit_follows_the_downtime():
    model = one_unit(repair="erlang(k=3, mean=50)", measures={"profit": "2 - 7*unavailability"})
    risk = model.risk(8760, measure="profit")
    profits = [2 * 8760 - 7 * x for x in downtime_percentiles(phases=3)]
    assert (risk.method, *risk.percentiles["profit"].values()) == (
        "phases",
        *map(close, profits[::-1]),
    )


def test_the_downtime_of_a_plant_with_many_states_is_exact():
    """Units in series that rest while it is stopped, with equal repairs, act as one."""
    units = {
        f"u{n}": {"failure_rate": n * 1e-4, "repair": "exponential(mean=50)"} for n in (1, 2, 3, 4)
    }
    found = Plant(equipment=units).risk(8760).percentiles["unavailability"]
    assert list(found.values()) == close(downtime_percentiles())


@pytest.mark.parametrize("options", [{}, SIMULATED])
@pytest.mark.parametrize("price", [2.5, -2.5])
def test_a_count_takes_whole_values_and_a_limit_is_strict(options, price):
    model = Diagram(
        states={"ok": "up"},
        transitions=[{"from": "ok", "to": "ok", "rate": 0.7, "count": "shock"}],
        measures={"money": f"1 + {price}*count(shock)"},
    )
    risk, count = model.risk(10, measure="money", above=10 + 8 * price, **options), stats.poisson(7)
    shares = (0.1, 0.5, 0.9) if price > 0 else (0.9, 0.5, 0.1)
    assert list(risk.percentiles["money"].values()) == close(list(10 + price * count.ppf(shares)))
    truth = count.sf(8) if price > 0 else count.cdf(7)
    assert abs(risk.above["money"] - truth) <= 2 * risk.error["above"]["money"] + 1e-12
    assert "In at most one period of ten" in str(risk)


def test_a_year_with_no_stop_is_an_atom_at_zero():
    risk = one_unit(life=1e12).risk(8760, above=0)
    assert set(risk.percentiles["unavailability"].values()) == {0}
    assert risk.above["unavailability"] == close(-math.expm1(-8760e-12))


@pytest.mark.parametrize("options", [{}, SIMULATED])
def test_an_initial_distribution_is_mixed(options):
    risk = one_unit(initial={"ok": 0.75, "out": 0.25}).risk(100, above=0, percentiles=90, **options)
    truth = 1 - 0.75 * math.exp(-0.1)
    assert (
        abs(risk.above["unavailability"] - truth)
        <= 2 * risk.error["above"]["unavailability"] + 1e-12
    )
    mean = 100 / 21 + (0.25 - 1 / 21) * -math.expm1(-2.1) / 0.021
    assert (
        abs(risk.mean["unavailability"] - mean) <= 2 * risk.error["mean"]["unavailability"] + 1e-8
    )


def test_simulated_percentiles_have_true_intervals():
    model, truth = one_unit(repair="gamma(shape=0.6, mean=50)"), downtime_percentiles(phases=0.6)
    found = []
    for seed in range(10):
        risk = model.risk(8760, seed=seed, precision=0.05, jobs=1)
        values, errors = (
            table["unavailability"] for table in (risk.percentiles, risk.error["percentiles"])
        )
        found.append(
            [(values[key] - x) / errors[key] for key, x in zip(values, truth, strict=True)]
        )
    assert_few_honest(found)


def test_the_precision_applies_to_every_percentile_whatever_the_workers():
    model = one_unit(life=300, repair="uniform(1, 9)")
    risk, again = (model.risk("1 year", percentiles="P5, 99.5%", jobs=jobs) for jobs in (1, 2))
    values, errors = risk.percentiles["unavailability"], risk.error["percentiles"]["unavailability"]
    assert all(0 < errors[key] <= 0.01 * values[key] for key in ("5", "99.5"))
    assert risk.to_dict() == again.to_dict()


def test_fixed_repairs_make_atoms_that_rounding_does_not_split():
    """Downtime is above two whole repairs if a third failure comes within an up time of T - 0.2."""
    risk = one_unit(repair="deterministic(0.1)").risk(3000, above=0.2, jobs=1)
    assert list(risk.percentiles["unavailability"].values()) == [0.1, 0.3, 0.5]
    error = risk.error["above"]["unavailability"]
    assert abs(risk.above["unavailability"] - stats.poisson.sf(2, 2.9998)) < 2 * error


def test_a_percentile_near_zero_is_named_and_not_waited_for():
    model = Diagram(
        activities={"spell": "uniform(0, 2)"},
        states={"a": "up", "b": "down"},
        transitions=[step("a", "b", "spell"), step("b", "a", 1)],
        measures={"lead": "availability - unavailability"},
    )
    risk = model.risk(1000, measure="lead", percentiles=50, precision=0.03, jobs=1)
    assert risk.events < 5e7
    assert abs(risk.percentiles["lead"]["50"]) < 2
    assert "percentile 50 of lead" in " ".join(risk.warnings)


def test_a_budget_that_runs_out_names_the_percentile():
    risk = one_unit().risk(8760, percentiles=99.999, budget=1e5, **SIMULATED)
    assert risk.error["percentiles"]["unavailability"]["99.999"] == math.inf
    assert "percentile 99.999 of unavailability" in " ".join(risk.warnings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"measure": "mtsf"}, "'mtsf' has no total"),
        ({"measure": "unavailibility"}, "Did you mean 'unavailability'"),
        ({"percentiles": [50, 101]}, "'101' is not a percentile"),
        ({"percentiles": "0"}, "'0' is not a percentile"),
        ({"over": 0}, "longer than 0"),
        ({"over": "1,2"}, "one horizon"),
        ({"above": "many"}, "many"),
        ({"method": "regenerative"}, "gives no distribution"),
        ({"method": "markov"}, "no exact distribution"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        one_unit(repair="deterministic(5)").risk(**{"over": 100, **arguments})


def test_the_command_prints_json_and_draws(cli, write, tmp_path):
    path, picture = write(one_unit().export("diagram")), tmp_path / "risk.svg"
    names = "unavailability,failure_frequency"
    found = cli(
        "risk",
        path,
        "--over",
        "1 year",
        "--measure",
        names,
        "--above",
        500,
        "--json",
        "--plot",
        picture,
    ).json
    assert found["percentiles"]["unavailability"]["10"] == close(183.566, 1e-5)
    assert found["above"]["unavailability"] == close(downtime_above(500))
    assert found["error"]["mean"] == {"unavailability": 0, "failure_frequency": 0}
    assert "P90: 674.2" in picture.read_text()


def test_a_report_has_the_bad_year_that_the_model_asks_for():
    page = one_unit(
        studies=[{"risk": {"over": "1 year", "percentiles": [90], "above": 700}}]
    ).report()
    assert "In one year of ten, downtime exceeds 674 h." in page

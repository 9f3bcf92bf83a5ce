import pytest
from support.models import EXPECTED, close

from regenpoint import InputError, Model, compare, example
from regenpoint.formats.examples import example_path

COMPRESSORS = [example_path("compressor-fcfs"), example_path("compressor-priority")]


def test_first_come_first_served_wins_among_the_compressors(cli):
    found = cli("compare", *COMPRESSORS, "--json").json
    plain = {case["model"]: case["measures"] for case in EXPECTED["long_run"] if not case["set"]}
    first, second = (plain[path.stem]["availability"] for path in COMPRESSORS)
    assert [m["measures"]["availability"] for m in found["models"]] == close([first, second])
    assert found["difference"]["availability"] == {"compressor-priority": close(second - first)}
    assert found["winner"]["availability"] == found["winner"]["mean_down_time"] == "compressor-fcfs"
    assert found["winner"]["mtsf"] is None


def test_a_plant_ties_with_its_diagram_everywhere():
    designs = {"diagram": example("air-conditioning"), "plant": example("air-conditioning-plant")}
    result = compare(designs, vary={"lambda_c": (0, 1)})
    assert set(result.winners.values()) == {("diagram", "plant")}
    assert {tuple(lead.winners for lead in leads) for leads in result.varied.leads.values()} == {
        (("diagram", "plant"),)
    }


def test_availabilities_that_both_round_to_one_still_have_a_winner(unit):
    result = compare({"a": unit(lam=2e-19), "b": unit(lam=1e-19)})
    assert result.winner["availability"] == "b"
    assert result.difference["availability"]["b"] == close(5e-19)


def test_which_way_is_better_follows_from_the_definition_or_the_user(unit):
    measures = {
        "bill": "wage*busy(repair) + 9*count(repair)",
        "net": "3*time(up) - bill",
        "odd": "availability + busy(repair)",
    }
    designs = {"a": unit(measures=measures), "b": unit(measures=measures, m=9)}
    result = compare(designs)
    assert [result.better[name] for name in measures] == ["lower", "higher", None]
    assert compare(designs, maximize="bill").winner["bill"] == "b"


def test_the_winner_changes_where_another_spare_starts_to_pay(spares):
    designs = {str(n): spares(n=n) for n in (1, 2, 3)}
    result = compare(designs, measure="profit", vary={"capital": (0.01, 100)})
    worth = [100 * (spares.unavailability(n) - spares.unavailability(n + 1)) for n in (2, 1)]
    assert result.to_dict()["changes"]["profit"] == [
        {"value": close(worth[0]), "from": "3", "to": "2"},
        {"value": close(worth[1]), "from": "2", "to": "1"},
    ]


def test_a_design_without_the_varied_parameter_stays_as_it_is(spares, unit):
    result = compare({"one": unit(), "many": spares()}, measure="availability", vary={"n": "1:4"})
    assert [
        (lead.start, lead.end, lead.winners) for lead in result.varied.leads["availability"]
    ] == [
        (1, 1, ("one",)),
        (2, 4, ("many",)),
    ]
    assert "one has no parameter n" in result.warnings[-1]


def test_times_and_rates_are_converted_to_the_first_unit(unit):
    measures = {"jobs": "count(repair)"}
    hours, days = (
        unit(measures=measures),
        unit(measures=measures, time_unit="day", lam=0.24, m=5 / 24),
    )
    result = compare({"h": hours, "d": days}, measure="mtsf,failure_frequency,jobs,availability")
    assert set(result.winners.values()) == {("h", "d")}
    assert result.models[1]["mtsf"] == close(100)
    assert "profit" not in result.models[1].measures


def test_a_price_in_another_time_unit_is_refused(unit):
    with pytest.raises(InputError, match=r"profit cannot be converted.*measure='mtsf,"):
        compare(unit(), unit(time_unit="day"))


def test_common_random_numbers_decide_a_difference_smaller_than_either_error(unit):
    law = "weibull(shape=2, mean=m)"
    result = compare({"a": unit(law), "b": unit(law, m=5.01)}, method="simulation", precision=0.05)
    truth = 0.0501 / 1.0501 - 0.05 / 1.05
    error = result.difference_error["unavailability"]["b"]
    assert abs(result.difference["unavailability"]["b"] - truth) <= 1.5 * error
    assert truth < result.models[0].error["unavailability"]
    assert result.winner["unavailability"] == "a"


def test_the_probability_of_winning_follows_from_the_uncertain_rate(unit):
    """a is better while its rate, uniform on (0, 0.04), is below b's 0.01."""
    doubt = {"uncertainty": {"lam": "uniform(0, 0.04)"}}
    result = compare(
        {"a": Model(unit()._description.source | doubt), "b": unit()}, uncertainty=True
    )
    beats = result.probability.beats
    assert beats["availability"] == beats["profit"]
    assert beats["profit"]["a"]["b"] == pytest.approx(0.25, abs=0.015)
    assert beats["mean_down_time"] == {"a": {"b": 0}, "b": {"a": 0}}
    assert "The probability that a design beats the other" in str(result)


def test_set_changes_every_design_that_has_the_name(cli, air):
    found = cli("compare", air, example_path("pump-station"), "--set", "K0=0", "--json").json
    assert found["models"][0]["measures"]["profit"] < 0 < found["models"][1]["measures"]["profit"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([COMPRESSORS[0]], "two models or more"),
        ([*COMPRESSORS, "--set", "alpha=1"], "no design has a parameter"),
        ([*COMPRESSORS, "--vary", "beta=1:2"], "unknown parameter 'beta'"),
        ([*COMPRESSORS, "--vary", "alpha11=1:2", "--vary", "alpha12=1:2"], "one parameter at a"),
        ([*COMPRESSORS, "--maximize", "mtsf", "--minimize", "mtsf"], "Keep one"),
    ],
)
def test_a_bad_comparison_is_refused_with_its_cause(cli, arguments, message):
    outcome = cli("compare", *arguments)
    assert outcome.status == 2
    assert message in outcome.err

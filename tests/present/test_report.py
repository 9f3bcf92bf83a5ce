import re
from html import unescape

import pytest
from support.models import EXPECTED, cold_standby

import regenpoint
from regenpoint.formats.examples import example_path
from regenpoint.present.words import duration, percentage

UNIT = """
name: One unit
time_unit: h
parameters: {lam: 0.001, revenue: 10, wage: 490}
activities: {repair: "uniform(5, 15)"}
states: {runs: up, out: failed}
transitions: [{from: runs, to: out, rate: lam}, {from: out, to: runs, after: repair}]
measures: {profit: revenue*availability - wage*busy(repair)}
"""


def words(page):
    return " ".join(unescape(re.sub(r"<style.*?</style>|<[^>]+>", " ", page, flags=re.S)).split())


def test_the_answer_comes_first_in_plain_words_and_the_rest_in_order(cli, tmp_path):
    path = tmp_path / "pumps.html"
    assert cli("report", example_path("pump-station"), "-o", path).status == 0
    page = path.read_text(encoding="utf-8")
    known = EXPECTED["long_run"][-1]["measures"]
    hours, stoppages = 8760 * known["unavailability"], 8760 * known["failure_frequency"]
    assert f"down {hours:.1f} hours a year, with {stoppages:.2f} stoppages a year" in words(page)
    assert re.findall("<h2>(.*?)</h2>", page) == [
        "The answer",
        "Block diagram",
        "Assumptions",
        "State diagram",
        "Over time",
        "Where the downtime and money go",
        "What fixing each item would gain",
        "What matters most",
        "To reproduce",
    ]
    assert example_path("pump-station").read_text() in unescape(page)
    assert f"regenpoint {regenpoint.__version__}" in page
    assert "Caution" not in page
    assert len(page.encode()) < 1_000_000
    ids = re.findall(r' id="([^"]+)"', page)
    assert len(ids) == len(set(ids))


def test_listed_studies_are_run_and_the_money_adds_up(cli, write, tmp_path):
    write(UNIT.replace("uniform(5, 15)", "deterministic(5)"), "quick.yaml")
    studies = """
uncertainty: {lam: 10 failures in 10000 h}
studies:
  - breakeven: {measure: profit, vary: {lam: 0:0.01}}
  - title: At twice the revenue
    set: {revenue: 20}
    breakeven: {measure: profit, vary: {wage: [0, 5000]}}
  - compare: {with: {contract: quick.yaml, sturdy: {lam: 0.0001}}, measure: mtsf}
  - optimize: {maximize: profit, vary: {lam: 0.001:0.01}}
"""
    path = tmp_path / "unit.html"
    outcome = cli("report", write(UNIT + studies), "--sweep", "wage=0,990", "-o", path)
    assert outcome.status == 0, outcome.err
    text = words(path.read_text(encoding="utf-8"))
    # Profit is (revenue - 10 lam wage)/(1 + 10 lam) an hour.
    assert f"while lam is below {10 / 4900:.9g}" in text
    assert "At twice the revenue With revenue = 20." in text
    assert "while wage is below 2000" in text
    assert f"revenue × availability {87600 / 1.01:,.0f}" in text
    assert f"wage × busy(repair) −{8760 * 4.9 / 1.01:,.0f}" in text
    for shown in (
        "sturdy",
        "The best lam",
        "Uncertainty",
        "profit against wage",
        "deterministic(5)",
    ):
        assert shown in text


def test_the_listing_of_a_model_built_in_code_reproduces_it():
    page = cold_standby(1, 0.5, "deterministic(2)").set(lam=2).report()
    listing = unescape(re.findall("<code>(.*?)</code>", page, re.S)[-1])
    assert regenpoint.loads(listing).solve()["availability"] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("swep: {vary: {lam: 1}}", "Did you mean 'sweep'?"),
        ("sweep: {measure: mtsf}", "'vary' is missing"),
        ("sweep: {vary: {lamb: '1,2'}}", "Did you mean 'lam'?"),
        ("compare: {with: gone.yaml}", "there is no such file"),
        ("title: nothing", "exactly one of"),
    ],
)
def test_a_bad_study_is_reported_at_its_line_and_the_old_page_stays(cli, write, study, message):
    page = write("good", "old.html")
    outcome = cli("report", write(f"{UNIT}studies:\n  - {study}\n"), "-o", page)
    assert outcome.status == 2
    assert "model.yaml:10: " in outcome.err
    assert message in outcome.err
    assert page.read_text() == "good"
    assert len(list(page.parent.iterdir())) == 2


@pytest.mark.parametrize(
    ("model", "sentence"),
    [
        ("states: {a: up}", "never down. It may never fail"),
        ("states: {a: failed}", "stops for good. It starts in a failed state."),
        (
            "states: {a: up, b: failed}\ntransitions: [{from: a, to: b, rate: 0.25}]",
            "stops for good. From the start, its first failure comes after 4 time units",
        ),
    ],
)
def test_degenerate_models_get_a_true_sentence(model, sentence):
    text = words(regenpoint.loads(model).report())
    assert sentence in text
    assert "could not be computed" not in text


def test_amounts_get_everyday_units():
    assert duration(90, "min") == "1.5 hours"
    assert duration(17520, "h") == "2 years"
    assert duration(0.5, "year", largest="h") == "4,380 hours"
    assert percentage(0.999997, 3e-6) == "99.99970%"


@pytest.mark.parametrize(
    ("measure", "shown"),
    [
        ("cost: 1010*unavailability + 10", "175,200 cost a year"),
        ("cost: (1010*unavailability + 10)*(1 year)", "175,200 cost All"),
        ("cost: 8760*(1010*unavailability + 10)", "175,200 cost All"),
        ("annual_cost: 8847600*unavailability + 87600", "175,200 annual_cost All"),
    ],
)
def test_money_is_made_yearly_once_only(measure, shown):
    text = UNIT.replace("profit: revenue*availability - wage*busy(repair)", measure)
    assert shown in words(regenpoint.loads(text).report())


def test_a_plant_that_is_solved_in_parts_is_not_listed_for_a_picture():
    unit = {"failure_rate": "lam", "repair": "exponential(mean=mttr)"}
    plant = regenpoint.Plant(
        parameters={"lam": 0.001, "mttr": 8},
        equipment={f"u{n}": unit for n in range(15)},
        fail_while_stopped=True,
    )
    assert "The states are too many to list or to draw." in words(plant.report())

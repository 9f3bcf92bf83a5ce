import csv
import io

import pytest
import yaml
from openpyxl import Workbook, load_workbook

import regenpoint
from regenpoint import InputError, RegenpointWarning

NESTED = """
time_unit: h
parameters: {T: 6 month}
equipment:
  '01': {failure_rate: 1/3, repair: exponential(rate=2), uses: seals, test_every: T, hidden: true}
  diesel:
    backs_up: '01'
    standby: cold
    switchover: {failure_probability: 0.1, repair: deterministic(2)}
    modes:
      worn: {failure_rate: 2/year, capacity: 0.6, worsens: {broken: 0.01}}
      broken:
        repair: {look: {time: deterministic(1), then: {fix: 0.7, done: 0.3}}, fix: 'uniform(1, 2)'}
systems:
  supply: "'01' or diesel"
  ring: {connects: [a, b], links: [{between: [a, b], via: supply}]}
  train:
    copies: 2
    need: 1
    equipment: {motor: {life: 'weibull(shape=2, mean=900)', repair: deterministic(3)}}
    crews: {own: {serves: [motor]}}
stocks: {seals: {size: 2, lead_time: exponential(mean=100)}}
common_causes: {storm: {failure_rate: 0.0001, hits: ['01'], repair: deterministic(1)}}
crews:
  fitter: {serves: ['01', diesel], order: [diesel, '01'], shifts: [Mon-Fri 08:00-16:00]}
turnaround: {every: 35040, time: deterministic(504)}
works_when: ring and train
"""


def series(*units):
    """The availability of units in series that stop together, from (MTBF, MTTR)."""
    return 1 / (1 + sum(mttr / mtbf for mtbf, mttr in units))


def book(path, **sheets):
    made = Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        page = made.create_sheet(name)
        for row in rows:
            page.append(row)
    made.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "Equipment,MTBF (h),MTTR (h)\npump,8760,1.5\nfan,4380,24\n",
        "Plant 7;;\n\nmttr [h];NAME;mtbf [h]\n1,5;pump;8.760\n24;fan;4.380\n;Total;\n",
        "Tag,MTBF (years),MTTR (min)\npump,1,90\nfan,0.5,1440\n",
        "Name\tFailure rate (per year)\tmttr_days\npump\t1\t0.0625\nfan\t2\t1\n",
        'Name,Failures/yr,Repair (min)\np,1,deterministic(90)\nfan,2,"gamma(shape=2, mean=1440)"',
        "Name,MTBF,MTTR\n,(months),(h)\nPumps,,\npump,12,1:30\nfan,6,1 day\n",
        f"Name,Failure rate (FIT),MTTR (h)\npump,{1e9 / 8760},1.5\nfan,{1e9 / 4380},24\n",
        "Equipment,Tag,MTBF,MTTR\npump,P#1,1 year,90 min\npump,P#2,6 months,1 day\n",
        "Equipment,Mode,MTBF (h),MTTR (h)\npump,seal,8760,1.5\n,bearing,4380,24\n",
    ],
)
def test_a_list_means_the_same_however_it_is_typed(write, text):
    answer = regenpoint.load(write(text, "list.csv")).solve()
    assert answer["availability"] == pytest.approx(series((8760, 1.5), (4380, 24)), rel=1e-12)
    assert answer["mtsf"] == pytest.approx(2920, rel=1e-12)


@pytest.mark.parametrize(("crew", "people"), [("fitter,", 1), ("fitter,2", 2), ("fitter (2),", 2)])
def test_a_crew_is_one_person_unless_stated(write, crew, people):
    text = f"Name,Units,Need,Standby,MTBF,MTTR,Crew,Crew size\npump,2,1,cold,100,10,{crew}\n"
    weights = [1, 0.1, 0.01 / people]
    answer = regenpoint.load(write(text, "list.csv")).solve()
    assert answer["unavailability"] == pytest.approx(weights[2] / sum(weights))


def test_names_and_words_may_differ_in_case(write):
    rows = "pump,a,2,cold,200,10,fitter\nPump,b,2,Cold.,200,10,Fitter\n"
    model = regenpoint.load(write(f"Name,Mode,Units,Standby,MTBF,MTTR,Crew\n{rows}", "list.csv"))
    assert model.solve()["unavailability"] == pytest.approx(0.01 / 1.11)


def test_what_is_assumed_or_not_used_is_said(write):
    text = "Name,MTBF (h),MTTR,Vendor,Hiden\npump,100,1,Acme,no\nSource: a handbook\n"
    with pytest.warns(RegenpointWarning) as caught:
        regenpoint.load(write(text, "list.csv"))
    said = "\n".join(str(warning.message) for warning in caught)
    for words in (
        "'Vendor'",
        "Did you mean 'Hidden'",
        "exponential",
        "read in hours",
        "no figures",
    ):
        assert words in said


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (["fan", 1, "lots", 2], "row 3, column C 'MTBF (h)'"),
        (["fan", 1, 100, None], "row 3, column D 'MTTR (h)': 'fan' needs an MTTR"),
        (["fan", 1.5, 100, 2], "row 3, column B 'Units'"),
        (["fan", 1, "#DIV/0!", 2], "column C 'MTBF (h)': #DIV/0! is an error cell"),
        (["fan", 1, "=50*2", 2], "column C 'MTBF (h)': a formula has no saved value"),
        (["fan", 1, "8,760", 2], "thousands separator"),
        (["fan", 1, 0, 2], "must be above 0"),
        (["pump", 1, 100, 2], "row 3, column A 'Name': 'pump' is in row 2 too"),
        ([None, 1, 100, 2], "no name"),
    ],
)
def test_an_error_names_the_sheet_the_row_and_the_column(tmp_path, row, words):
    rows = [["Name", "Units", "MTBF (h)", "MTTR (h)"], ["pump", 1, 100, 1], row]
    with pytest.raises(InputError) as caught:
        regenpoint.load(book(tmp_path / "list.xlsx", Notes=[["hello"]], Pumps=rows))
    assert "sheet 'Pumps'" in str(caught.value)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Name,MTBF (years),MTTR\npump,1,8\n", "no unit is stated"),
        ("Name,MTBF (km),MTTR (h)\npump,1,8\n", "unknown unit"),
        ("Name,MTBF,MTTR,Crew\na,9,1,fitter\nb,9,1,\n", "row 3, column D 'Crew': 'b' has no crew"),
        ("Name,Mode,Units,MTBF,MTTR\na,x,1,9,1\na,y,2,9,1\n", "another value in row 2"),
        ("unit,down,up\nP1,2024-01-01,2024-01-02\n", "regenpoint fit"),
    ],
)
def test_an_ambiguous_list_is_refused(write, text, words):
    with pytest.raises(InputError, match=words):
        regenpoint.load(write(text, "list.csv"))


@pytest.mark.parametrize(
    "name", ["boiler-feed", "pump-station", "shutdown-valves", "equipment-list"]
)
def test_a_workbook_and_its_plant_file_solve_as_the_original(tmp_path, name):
    model = regenpoint.example(name)
    model.export("xlsx", tmp_path / "plant.xlsx")
    back = regenpoint.load(tmp_path / "plant.xlsx")
    expected = model.solve().measures
    assert back.solve().measures == pytest.approx(expected, rel=1e-12)
    assert regenpoint.loads(back.export("plant")).solve().measures == pytest.approx(expected)


def test_every_key_of_a_plant_survives_a_workbook(tmp_path):
    regenpoint.loads(NESTED).export("xlsx", tmp_path / "plant.xlsx")
    back = yaml.load(regenpoint.load(tmp_path / "plant.xlsx").export("plant"), yaml.BaseLoader)
    assert back == {"format": "1", **yaml.load(NESTED, yaml.BaseLoader)}


def test_the_template_is_copied_as_a_workbook_and_never_overwritten_by_a_result(cli, tmp_path):
    path = tmp_path / "plant.xlsx"
    assert cli("examples", "equipment-list", "-o", path).status == 0
    assert {"Equipment", "Crews", "Systems", "Parameters"} <= set(load_workbook(path).sheetnames)
    assert "the model itself" in cli("solve", path, "--xlsx", path).err


def test_results_are_saved_as_tables_at_full_precision(cli, write, tmp_path):
    path = write("Name,MTBF,MTTR\n=pump,700,3\n", "list.csv")
    rows = {
        row["name"]: row
        for row in csv.DictReader(io.StringIO(cli("solve", path, "--csv", "-").out))
    }
    assert float(rows["unavailability"]["value"]) == pytest.approx(3 / 703, rel=1e-14)
    assert "'=pump" in cli("solve", path, "--csv", "-", "--table", "downtime_causes").out
    cli("sensitivity", path, "--measure", "mtsf", "--xlsx", tmp_path / "s.xlsx")
    header, first, *_ = load_workbook(tmp_path / "s.xlsx")["sensitivity"].values
    assert dict(zip(header, first, strict=True))["elasticity"] == pytest.approx(-1)

"""Logs in their usual forms, what they show by themselves, and the models written from them."""

import datetime as dt
import json
import math
import re
import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from scipy import optimize
from support.models import close

from regenpoint import InputError, fit, load

YEAR = {"since": "2024-01-01", "until": "2025-01-01", "family": "exponential"}
LOG = {"start": "down", "end": "up", "unit": "unit"}
STATES = {"start": "time", "state": "state=down,up", "unit": "unit", "family": "exponential"}
METERS = """\
truck,hour_meter,event
A,800,repair
A,800,repair
A,3000,end
B,1500,repair
B,2800,end
C,2200,end
"""


def rate_of(result):
    rate = result.overall.failure_rate
    return rate.failures, rate.running_time


def said(result, words):
    return any(re.search(words, warning) for warning in result.warnings)


@pytest.fixture
def read(write):
    return lambda text, **flags: fit(write(text, "log.csv"), **flags)


def hourly(events, until, **flags):
    data = dict(zip(("unit", "down", "up"), zip(*events, strict=True), strict=True))
    flags = {"family": "exponential", **flags}
    return fit(data, **LOG, data_unit="h", since=0, until=until, **flags)


def test_the_stops_of_one_day_stay_apart_and_a_whole_day_joins_its_neighbours(read):
    days = [(4, 20), (4, 45), (4, 45), (10, 600), (11, 1440), (12, 300), (20, 1800), (21, 30)]
    text = "date,minutes\n" + "".join(f"2024-03-{day:02},{minutes}\n" for day, minutes in days)
    result = read(text, start="date", column="minutes", **YEAR)
    assert rate_of(result) == (6, close(8784 - 4280 / 60))
    assert said(result, "1 row equal to an earlier one")


def test_dates_alone_count_every_row(read):
    text = "raised,asset\n2024-02-14,A\n2024-02-14,A\n2024-06-21,B\n"
    result = read(text, start="raised", unit="asset", **YEAR)
    assert (rate_of(result), result.n) == ((3, 2 * 8784), 0)
    assert said(result, "equal to an earlier")


def test_a_repair_on_the_day_of_the_failure_took_less_than_a_day(read):
    text = (
        "unit,down,up\nA,2024-02-14,2024-02-14\nA,2024-02-14,2024-02-16\nA,2024-05-20,2024-05-20\n"
    )
    result = read(text, **LOG, **YEAR, time_unit="day")
    # The likelihood is (1 - exp(-r))^2 r exp(-2r).
    rate = optimize.brentq(lambda r: 2 / math.expm1(r) + 1 / r - 2, 0.1, 10)
    assert (rate_of(result), 1 / result.fits[0].mean) == ((3, 364), close(rate, 1e-6))


@pytest.mark.parametrize(
    ("last", "first"), [("23:59", "00:00"), ("23:59:59", "00:00:00"), ("23:59", "00:01")]
)
def test_an_outage_split_at_midnight_is_one(read, last, first):
    text = (
        f"unit,down,up\nA,2024-02-05 14:00,2024-02-05 {last}\n"
        f"A,2024-02-06 {first},2024-02-06 10:00\n"
        f"B,2024-02-06 {first},2024-02-06 {last}\n"
    )
    result = read(text, **LOG, **YEAR)
    assert (result.units["A"].failures, result.units["A"].running_time) == (1, 8784 - 20)
    assert result.units["B"].failures == 1 and said(result, "joined 1 row")


@pytest.mark.parametrize(
    "end",
    [
        "",
        "2099-12-31 00:00",
        "31.12.9999",
        "2999-01-01",
        "1900-01-01 00:00",
        "00.00.0000",
        "00:00:00",
    ],
)
def test_an_open_order_is_censored_however_its_end_is_written(read, end):
    text = f"unit,down,up\nA,2024-01-15 08:00,2024-01-15 12:00\nA,2024-12-31 14:00,{end}\n"
    result = read(text, **LOG, **YEAR)
    assert (rate_of(result), result.fits[0].mean) == ((2, 8784 - 14), close(14))


def test_each_unit_is_watched_between_its_own_dates(read):
    text = (
        "unit,bought,sold,down,up\nA,2020-01-01,2024-01-31,2024-01-15 08:00,2024-01-15 12:00\n"
        "A,2020-01-01,2024-01-31,2024-03-15 08:00,2024-03-15 12:00\nspare 2,2024-12-22,,,\n"
    )
    result = read(text, **LOG, **YEAR, in_service="bought", retired="sold")
    assert rate_of(result) == (1, 40 * 24 - 4)
    assert said(result, "after its unit was retired")
    unflagged = read(text, **LOG, **YEAR)
    assert said(unflagged, "in_service='bought'") and said(unflagged, "retired='sold'")


@given(
    st.lists(
        st.tuples(st.sampled_from("AB"), st.integers(1, 40), st.integers(1, 9)),
        min_size=1,
        max_size=8,
    )
)
def test_rows_for_down_and_up_equal_rows_with_both(drawn):
    rows = [(u, t, s) for u, a, n in drawn for t, s in ((a + n, "up"), (a, "down"))]
    data = dict(zip(("unit", "time", "state"), zip(*rows, strict=True), strict=True))
    paired = fit(data, **STATES, data_unit="h", since=0, until=60)
    whole = hourly([(unit, a, a + n) for unit, a, n in drawn], 60)
    assert (rate_of(paired), paired.mean) == (rate_of(whole), close(whole.mean))


@pytest.mark.parametrize(
    "dump",
    [
        json.dumps,
        lambda rows: "\n".join(map(json.dumps, rows)),
        lambda rows: json.dumps({"meta": {"page": 1}, "events": rows}, indent=1),
        lambda rows: json.dumps({key: [row.get(key) for row in rows] for key in rows[1]}),
    ],
)
def test_json_with_stray_and_unfinished_states(write, dump):
    events = ["A 2 up", "A 10 down", "A 14 up", "A 20 up", "A 30 up", "A 30 down", "B 95 down"]
    rows = [
        {"unit": unit, "time": float(time), "state": state}
        for unit, time, state in map(str.split, events)
    ]
    result = fit(write(dump(rows), "log.json"), **STATES, data_unit="h", since=0, until=100)
    assert rate_of(result) == (2, 200 - 2 - 4 - 5)
    assert said(result, "comes back, but was not down") and said(result, "lasting no time")


def test_one_column_under_a_title_is_fitted_with_no_flags(cli, write):
    path = write("Repairs, plant 7\nhours\n1,5\n2,5\n", "repairs.csv")
    assert cli("fit", path, "--json").json["mean"] == 2


def test_broken_json_names_its_line(write):
    with pytest.raises(InputError, match=r"log.json:2: not valid JSON"):
        fit(write('{"a": {"b": 1}}\n{"a": }\n', "log.json"), column="a.b")


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    book = Workbook()
    book.epoch, book.active.sheet_state = CALENDAR_MAC_1904, "hidden"
    book.active.append(["unit", "down", "up"])
    book.active.append(["old", 43900, 43950])
    page = book.create_sheet("log")
    day = (dt.date(2024, 3, 1) - dt.date(1904, 1, 1)).days
    for row in (["unit", "down", "up"], *[[None, day + n, day + n + 0.5] for n in (0, 9, 20, 30)]):
        page.append(row)
    page["A2"], page["C4"] = "P1", "#VALUE!"
    page.merge_cells("A2:A5")
    book.active = page
    book.save(tmp_path / "log.xlsx")
    result = fit(tmp_path / "log.xlsx", **LOG, **YEAR)
    assert rate_of(result) == (3, 8784 - 36) and said(result, "#VALUE! is an error cell")
    page["C2"] = page["C3"] = "=B2+1"
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(InputError, match="no saved value"):
        fit(tmp_path / "log.xlsx", **LOG, **YEAR)


def test_meter_readings_give_a_rate_with_no_window(read):
    result = read(METERS, meter="hour_meter", unit="truck", observed="event=repair")
    assert (rate_of(result), result.time_unit) == ((3, 8000), "h")
    misread = read(METERS, column="hour_meter", observed="event=repair", family="exponential")
    assert said(misread, "meter='hour_meter' unit='truck'")


def test_the_power_law_is_crows_and_is_written_as_a_life_that_nothing_renews(tmp_path):
    rng, end = np.random.default_rng(6), 1000
    ages = [end * rng.random(rng.poisson(8)) ** (1 / 2.5) for _ in range(10)]
    rows = [(unit, age, age < end) for unit, own in enumerate(ages) for age in [*own, end]]
    data = dict(zip(("unit", "hours", "failed"), zip(*rows, strict=True), strict=True))
    path, ages = tmp_path / "plant.yaml", np.concatenate(ages)
    result = fit(data, meter="hours", unit="unit", observed="failed", output=path, family="weibull")
    shape = len(ages) / np.log(end / ages).sum()
    scale = end / (len(ages) / 10) ** (1 / shape)
    found = result.to_dict()["power_law"]
    assert [found["shape"]["value"], found["scale"]["value"]] == close([shape, scale], 1e-6)
    assert "renews: nothing" in path.read_text()
    assert load(path).parameters["life_shape"] == close(shape, 1e-5)
    curve = result.plot().axes[-1].lines[0]
    assert curve.get_ydata()[-1] == close(len(ages) / 10)


def test_wear_in_one_mode_leaves_the_other_modes_repairs_harmless(write):
    path = write(
        "time_unit: h\nequipment:\n  kiln:\n    modes:\n"
        "      lining: {failure_rate: 1, repair: 0}\n"
        "      trip: {failure_rate: 1, repair: 0}\n"
    )
    hours = [*1000 * np.linspace(0.05, 0.99, 30) ** (1 / 3), *np.linspace(50, 950, 10)]
    data = {"at": hours, "cause": ["lining"] * 30 + ["trip"] * 10}
    window = {"data_unit": "h", "since": 0, "until": 1000, "family": "exponential"}
    filled = fit(data, start="at", mode="cause", **window, into=path, force=True).filled
    assert (filled["kiln.lining.renews"], filled["kiln.trip.renews"]) == ("nothing", "mode")
    assert float(filled["kiln_trip_failure_rate"]) == close(0.01)


def fleet(units, until, seed=0):
    """Independent units that fail at 0.01 an hour, and take 30 hours to repair."""
    rng = np.random.default_rng(seed)
    repairs = rng.exponential(30, (units, until // 50))
    ends = np.cumsum(rng.exponential(100, repairs.shape) + repairs, axis=1)
    events = zip(np.indices(ends.shape)[0].flat, (ends - repairs).flat, ends.flat, strict=True)
    return [event for event in events if event[1] < until]


def test_what_the_log_shows_equals_marking_each_hour():
    events = [("A", 0, 10), ("B", 5, 20), ("C", 5, 7), ("A", 20, 30), ("C", 90, 120)]
    down = np.sum([np.isin(np.arange(100), range(a, b)) for _, a, b in events], axis=0)
    observed = hourly(events, 100).observed
    assert observed.in_repair == close(np.bincount(down) / 100)
    assert (observed.most_repairs_at_once, observed.together) == (3, 1)
    assert observed.availability == close(1 - down.sum() / 300)


def test_failures_that_come_together_are_warned_of_only_beyond_chance():
    events = fleet(6, 3000)
    assert not said(hourly(events, 3000), "common cause")
    storms = [(unit, hour, hour + 1) for unit in "XYZ" for hour in (500.3, 1700.8, 2500.1)]
    assert said(hourly(events + storms, 3000), "common cause")


def test_a_written_plant_has_the_logs_crew_and_agrees_with_it(tmp_path):
    result = hourly(fleet(4, 20_000), 20_000, output=tmp_path / "plant.yaml")
    assert "size: 4" in (tmp_path / "plant.yaml").read_text()
    availability, failures = result.checks
    assert availability.model == close((100 / 130) ** 4, 0.1)
    assert availability.agrees and failures.agrees and not said(result, "disagrees")


def test_a_model_with_too_few_repairers_is_said_to_disagree(write):
    path = write(
        "time_unit: h\nfail_while_stopped: true\ncrews: {fitter: {}}\nequipment:\n"
        "  van: {units: 6, need: 4, standby: hot, failure_rate: 1, repair: exponential(rate=1)}\n"
    )
    result = hourly(fleet(6, 10_000), 10_000, into=path, force=True)
    assert not result.checks[0].agrees and said(result, "disagrees with the log")


@pytest.mark.parametrize(
    ("standby", "active"), [("cold", 98), ("0.5", 98 + 0.5 * 82), ("hot", 180)]
)
def test_time_as_an_idle_spare_is_taken_out_of_a_rate(write, standby, active):
    path = write(
        "time_unit: h\nequipment:\n"
        f"  pump: {{units: 2, standby: {standby}, failure_rate: 1, repair: exponential(rate=1)}}\n"
    )
    hourly([("A", 10, 20), ("B", 18, 24), ("B", 60, 64)], 100, into=path, force=True)
    assert load(path).parameters["pump_failure_rate"] == close(3 / active, 1e-5)


def test_a_backup_runs_only_while_its_main_unit_is_down(write):
    path = write(
        "time_unit: h\nworks_when: grid or diesel\nequipment:\n"
        "  grid: {failure_rate: 1, repair: exponential(rate=1)}\n"
        "  diesel: {backs_up: grid, standby: cold, failure_rate: 1, repair: exponential(rate=1)}\n"
    )
    events = [("grid", 10, 20), ("diesel", 18, 24), ("grid", 60, 64)]
    result = hourly(events, 100, equipment="unit", into=path, force=True)
    assert load(path).parameters["diesel_failure_rate"] == close(1 / 12, 1e-5)
    assert result.checks[0].log == close(0.98)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (METERS, "--meter hour_meter --unit truck --censored event=end"),
        ("hours,state,quantity\n4,running,120\n6,failed,1\n7,failed,2\n", "--count quantity"),
        ("entry age,age,failed\n2,4,1\n0,6,0\n3,9,1\n", "--entry 'entry age' --column age --lives"),
        ("last good,found\n0,10\n10,20\n20,\n", "--after 'last good' --before found"),
        ("Date,Line,Downtime\n01/02/24,L1,5\n03/04/24,L1,7\n", "--data-unit h .*--date-order dmy"),
        ("time,press,state\n2024-01-03 08:00,A,down\n2024-01-03 11:00,A,up\n", "state=down,up"),
        ("Date,Start,End\n2024-01-13,08:00,14:00\n2024-02-20,22:00,03:00\n", r"--end Date\+End"),
        (
            "raised,asset,type\n2023-02-14,M1,corrective\n2023-04-03,M1,preventive\n",
            "--start raised --unit asset --where 'type!=preventive' --since 2023-02-14",
        ),
    ],
)
def test_with_no_flags_the_command_is_printed_and_it_runs(cli, write, text, flags):
    command = cli("fit", write(text, "my log.csv")).out.splitlines()[-1]
    assert re.search(flags, command)
    assert cli(*shlex.split(command)[1:], "--family", "exponential").status == 0

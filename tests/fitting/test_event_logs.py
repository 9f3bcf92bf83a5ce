"""Running time, failure rates and the account of rows. Times are hours from 1 January."""

import datetime as dt
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.models import close

from regenpoint import InputError, fit

ALARMS = Path(__file__).parents[3] / "shared" / "data" / "wtphm_event_data.csv"


def stamp(hours):
    if hours is None or isinstance(hours, str):
        return hours
    return str(dt.datetime(2024, 1, 1) + dt.timedelta(hours=float(hours)))


def fit_log(events, until=100, **options):
    """Each event is a unit, a mode, a start and an end."""
    units, modes, starts, ends = zip(*events, strict=True)
    data = {"u": units, "m": modes, "a": [*map(stamp, starts)], "b": [*map(stamp, ends)]}
    defaults = {"unit": "u", "since": stamp(0), "until": stamp(until), "family": "exponential"}
    return fit(data, start="a", end="b", **{**defaults, **options})


def reasons(result):
    return {rows.reason: list(rows.lines) for rows in result.rows}


def test_the_rate_is_failures_over_running_time_with_the_exact_poisson_interval():
    result = fit_log([("A", "", 10, 14), ("A", "", 50, 56), ("B", "", 20, 30)], units=4)
    rate = result.overall.failure_rate
    assert (rate.units, rate.failures, rate.running_time, rate.rate) == (4, 3, 380, 3 / 380)
    assert stats.poisson.sf(2, rate.low * 380) == close(0.025)
    assert stats.poisson.cdf(3, rate.high * 380) == close(0.025)
    runs = result.overall.runs
    assert (runs.n, runs.censored, runs.mean) == (7, 4, close((10 + 36 + 20) / 3))
    assert runs.fits[0].mean == close(380 / 3)


def test_a_dirty_log_is_accounted_for_row_by_row():
    result = fit_log(
        [
            ("A", "x", 40, 44),
            ("A", "x", 10, 14),
            ("A", "x", 10, 14),
            ("A", "y", 12, 16),
            ("A", "y", 16, 17),
            ("A", "x", 60, 60),
            ("A", "x", 70, 65),
            ("A", "x", 95, None),
            ("B", "x", -5, 3),
            ("B", "x", -9, -8),
            ("B", "x", 120, 121),
            ("B", "x", 20, None),
            ("B", "pm", 30, 40),
            ("B", "x", 35, 41),
            ("B", "x", "soon", 50),
            ("C", "", None, None),
            ("Exported by the system", "", None, None),
            ("", "x", 1, 2),
        ],
        planned="m=pm",
    )
    assert reasons(result) == {
        "complete": [1, 2],
        "duplicate of an earlier row": [3],
        "began while the unit was already down": [4, 5],
        "lasts no time": [6],
        "ends before it starts": [7],
        "censored": [8],
        "began before the window: downtime only": [9],
        "ends before the window": [10],
        "starts after the window": [11],
        "its end was not recorded: a failure of no known length": [12],
        "planned stop: downtime, but no failure": [13],
        "began during a planned stop": [14],
        "cannot be read as a timestamp": [15],
        "names a unit, with no event": [16],
        "no start": [17],
        "names no u": [18],
    }
    by_unit = {name: (rate.failures, rate.running_time) for name, rate in result.units.items()}
    assert by_unit == {"A": (3, 84), "B": (1, 86), "C": (0, 100)}
    assert (result.n, result.mean) == (3, 5.5)
    counts = result.to_dict()["rows"]
    assert [counts[k] for k in ("read", "used", "merged", "dropped", "filtered")] == [
        18,
        7,
        3,
        6,
        2,
    ]


@given(
    st.lists(
        st.tuples(
            st.sampled_from("AB"), st.sampled_from("xy"), st.integers(-9, 50), st.integers(1, 12)
        ),
        min_size=1,
        max_size=14,
    )
)
def test_running_time_and_failures_equal_those_of_marking_each_hour(drawn):
    events = [(unit, mode, start, start + length) for unit, mode, start, length in drawn]
    down = {(unit, hour) for unit, _, start, end in events for hour in range(start, end)}
    stopped = [(unit, hour) for unit, hour in down if 0 <= hour < 48]
    failures = sum((unit, hour - 1) not in down for unit, hour in stopped)
    forward, backward = (fit_log(e, 48, units="A,B", mode="m") for e in (events, events[::-1]))
    rate = forward.overall.failure_rate
    assert (rate.running_time, rate.failures) == (96 - len(stopped), failures)
    assert sum(len(rows.lines) for rows in forward.rows) == len(events)
    assert forward.to_dict().get("groups") == backward.to_dict().get("groups")


def test_modes_share_their_equipments_running_time():
    data = {
        "kind": ["pump", "pump", "fan"],
        "u": [1, 2, 1],
        "m": ["seal", "motor", "motor"],
        "a": [stamp(10), stamp(10), stamp(10)],
        "b": [stamp(12), stamp(16), stamp(11)],
    }
    window = {"since": stamp(0), "until": stamp(100), "units": ["pump=3", "valve=V1,V2"]}
    result = fit(data, start="a", end="b", unit="u", mode="m", equipment="kind", **window)
    found = {g.name: (g.failure_rate.failures, g.failure_rate.running_time) for g in result.groups}
    assert found == {
        "fan.motor": (1, 99),
        "pump.motor": (1, 292),
        "pump.seal": (1, 292),
        "valve": (0, 200),
    }
    assert result.groups[-1].failure_rate.high == close(-math.log(0.025) / 200)


def test_grouping_by_the_unit_gives_each_its_own_fits():
    result = fit_log([("A", "", 10, 14), ("B", "", 20, 30)], by="u", units="A,B,C")
    assert [(g.name, g.failure_rate.running_time) for g in result.groups] == [
        ("A", 96),
        ("B", 90),
        ("C", 100),
    ]


def test_a_trend_is_warned_of_with_laplaces_statistic():
    ages = 1000 * np.linspace(0.05, 0.98, 20) ** (1 / 3)
    result = fit_log([("A", "", age + n, age + n + 1) for n, age in enumerate(ages)], 1020)
    statistic = (ages.mean() - 500) / (1000 / math.sqrt(12 * 20))
    assert result.overall.failure_rate.trend == close(statistic, 1e-6)
    assert any("trend: they come ever faster" in warning for warning in result.warnings)


def test_at_a_constant_rate_intervals_cover_and_trends_are_rare():
    rng = np.random.default_rng(4)
    events = []
    for unit in range(600):
        ends = np.cumsum(rng.exponential(50, 40) + 5)
        events += [(unit, "", end - 5, end) for end in ends if end < 700]
    rates = fit_log(events, 600).units.values()
    assert 0.94 < np.mean([rate.low < 0.02 < rate.high for rate in rates]) < 0.99
    assert 0.025 < np.mean([rate.trend_p < 0.05 for rate in rates]) < 0.075


@pytest.mark.parametrize(
    ("events", "options", "words"),
    [
        ([("A", "", 3 * n, 3 * n + 1) for n in range(30)] + [("B", "", 50, 51)], {}, "one rate"),
        ([("A", "", 3 * n, 3 * n + 1) for n in range(30)], {"until": 1000}, "log runs only"),
        ([("A", "", 1, 2), ("B", "", 3, None)], {}, "has been open 97 times"),
        ([("A", "", 1, 90), ("A", "", 30, 31), ("A", "", 60, 61)], {}, "3 overlapping events"),
        ([("A", "x", 1, 2), ("B", "y", 3, 4)], {"where": "m=x"}, "not counted as units.*B"),
        ([("A", "", 1, 2), ("A", "", 5, 5)], {}, "zero_as="),
        ([("A", "", 1, 2), ("A", "", 5, 4)], {}, "leave out 1 faulty row"),
    ],
)
def test_what_would_bias_a_rate_is_warned_of(events, options, words):
    assert re.search(words, "\n".join(fit_log(events, **options).warnings))


def test_a_log_of_faulty_rows_is_not_one_without_failures():
    with pytest.raises(InputError, match=r"no row is left.*ends before it starts"):
        fit_log([("A", "", 5, 4)])


def test_a_meter_and_a_duration_each_keep_their_own_unit():
    data = {"meter_hours": [30_010, 30_050], "down_min": [30, 90]}
    result = fit(data, start="meter_hours", column="down_min", since=30_000, until=30_100)
    assert (result.mean, result.overall.failure_rate.running_time) == (1, 98)


def test_events_too_short_to_record_can_be_kept():
    result = fit_log([("A", "", 1, 2), ("A", "", 5, 5)], zero_as="30 min")
    assert (result.overall.failure_rate.failures, result.mean) == (2, 0.75)


def test_with_no_unit_and_no_window_overlapping_rows_stay_apart():
    lives = [("", "", 0, 10), ("", "", 5, 25), ("", "", 0, None), ("", "", 0, None)]
    result = fit_log(lives, 40, unit=None, since=None)
    assert (result.n, result.mean, result.fits[0].mean) == (4, 15, close(110 / 2))


def test_with_no_window_lives_that_follow_one_another_stay_apart():
    assert fit_log([("A", "", 0, 10), ("A", "", 10, 30)], since=None).mean == 15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": 1}, "the log names A, B"),
        ({"units": "A,C"}, "also names B"),
        ({"until": -1}, "must end after"),
        ({"until": None}, "since= needs until="),
        ({"by": "m"}, "mode= for kinds of failure"),
        ({"since": "last year"}, "since: cannot read"),
        ({"since": "01/02/2023"}, "date_order="),
    ],
)
def test_a_request_that_cannot_be_right_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit_log([("A", "", 1, 2), ("B", "", 3, 4)], **options)


def test_every_rows_fate_can_be_written(tmp_path):
    fit_log([("A", "", 5, 4), ("A", "", 1, 2)], rows=tmp_path / "rows.csv")
    assert pd.read_csv(tmp_path / "rows.csv").to_numpy().tolist() == [
        [1, "dropped", "ends before it starts"],
        [2, "used", "complete"],
    ]


@pytest.mark.skipif(not ALARMS.exists(), reason="the public data sets are absent")
def test_a_real_alarm_log_matches_its_known_counts_and_a_plain_merge():
    columns = {"start": "time_on", "end": "time_off", "family": "exponential"}
    counts = {rows.reason: len(rows.lines) for rows in fit(ALARMS, **columns).rows}
    assert (sum(counts.values()), counts["duplicate of an earlier row"]) == (5604, 181)
    lengths = fit(ALARMS, column="duration", family="exponential")
    assert {rows.reason: len(rows.lines) for rows in lengths.rows}["lasts no time"] == 605
    window = {"since": "2015-11-01", "until": "2016-01-01", "unit": "turbine_num"}
    result = fit(ALARMS, where="stop_cat!=ok", **columns, **window)
    assert len(result.rows[-1].lines) == 4036
    frame = pd.read_csv(ALARMS, parse_dates=["time_on", "time_off"]).query("stop_cat != 'ok'")
    for turbine, rows in frame.groupby("turbine_num"):
        down = np.zeros(61 * 86400, bool)
        seconds = (rows[["time_on", "time_off"]] - pd.Timestamp("2015-11-01")) // pd.Timedelta("1s")
        for start, end in seconds.to_numpy():
            down[start:end] = True
        rate = result.units[str(turbine)]
        assert rate.running_time == close(np.count_nonzero(~down) / 3600)
        assert rate.failures == np.count_nonzero(down[1:] > down[:-1])


def test_a_job_that_runs_past_midnight_ends_on_the_next_day(write):
    path = write("date,down,up\n2024-01-13,08:00,14:00\n2024-02-20,22:00,03:00\n", "log.csv")
    result = fit(path, start="date+down", end="date+up", family="exponential")
    assert result.mean == close(5.5)
    assert any("on the next day, in 1 row" in warning for warning in result.warnings)


@pytest.mark.parametrize(("other", "doubted"), [("P 1-12", True), ("P11-2", False)])
def test_two_spellings_of_one_unit_get_a_warning(other, doubted):
    result = fit_log([("P-1-12", "seal", 10, 12), (other, "seal", 20, 23)])
    assert any("counted as two units" in warning for warning in result.warnings) == doubted


def test_a_spreadsheets_date_in_january_1900_is_a_long_duration():
    cells = [dt.time(6), dt.datetime(1900, 1, 1, 10, 30), dt.date(1900, 1, 2)]
    assert fit({"h": cells}, column="h").mean == close((6 + 34.5 + 48) / 3)

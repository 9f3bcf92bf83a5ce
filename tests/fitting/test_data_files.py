"""Files as people save them give the result of a clean one, or a message that names the cause."""

import datetime as dt

import openpyxl
import pandas as pd
import pytest
from support.models import close

from regenpoint import InputError, fit

HOURS = [1.5, 0.25, 1200.75, 3.0]
MEAN = sum(HOURS) / 4
STARTS = [
    dt.datetime(2024, 1, 31, 23, 30),
    dt.datetime(2024, 3, 2, 0, 15),
    dt.datetime(2024, 5, 6, 12),
]
SPANS = [
    (start, start + dt.timedelta(hours=h)) for start, h in zip(STARTS, (1.5, 12, 30), strict=True)
]


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fit(path, family="exponential", **options)

    return call


def fates(result):
    return {rows.reason: list(rows.lines) for rows in result.rows if rows.fate != "used"}


CLEAN = "id,hours\na,1.5\nb,0.25\nc,1200.75\nd,3\n"
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.replace("a,", "é,").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": "id;hours\na;1,5\nb;0,25\nc;1.200,75\nd;3\n",
    "spaces between thousands": "id;hours\na;1,5\nb;0,25\nc;1\xa0200,75\nd;3\n",
    "thousands commas": CLEAN.replace("1200.75", '"1,200.75"'),
    "one column of decimal commas": "hours\n1,5\n0,25\n1200,75\n3\n",
    "title and empty rows": "Hours\n\nPlant 2, line 4\n" + CLEAN.replace("b,", "\n,\n  \nb,"),
    "another case": CLEAN.replace("hours", " HOURS "),
    "unit in the header": CLEAN.replace("hours", "Hours (h)"),
    "separator line": "sep=|\n" + CLEAN.replace(",", "|"),
    "totals": CLEAN + "Total,1205.5\n",
    "files joined": CLEAN.replace("c,", "id,hours\nc,"),
    "row of units": CLEAN.replace("a,", ",(h)\na,"),
    "line break in a cell": CLEAN.replace("a,", '"a\nb, c",'),
    "stray quotes": CLEAN.replace("a,", '"5" pipe,').replace("b,", '3" pipe,'),
    "full-width digits": CLEAN.replace("1.5", "１．５"),
    "padding zeros": CLEAN.replace("a,", "a\0,"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_saved_file_equals_the_clean_one(read, way):
    result = read(SAVED[way], column="hours")
    assert (result.n, result.mean) == (4, close(MEAN))


@pytest.mark.parametrize(
    ("name", "page"), [("часы", "cp1251"), ("時間", "cp932"), ("维修时间", "gbk")]
)
def test_the_name_asked_for_tells_the_code_page(read, name, page):
    assert read(CLEAN.replace("hours", name).encode(page), column=name).mean == close(MEAN)


@pytest.mark.parametrize(
    "content", ["1.5\n0.25\n1200.75\n3\n", "Repairs\n\nt\n1,5\n0,25\n1200,75\n3"]
)
def test_a_single_column_needs_no_name(read, content):
    assert read(content).mean == close(MEAN)


@pytest.mark.parametrize(
    "text",
    [
        *("1:30", "01:30:00", "90 min", "90min", "1.5 h", "1,5 hours", "1h30", "1h 30m", "5400 s"),
        *("0 days 01:30:00", "0 days 01:30:00.000000000", "PT1H30M", "1 hour and 30 minutes"),
        *("90:00 min", "0.0625 d", "0.01:30:00"),
    ],
)
def test_spellings_of_ninety_minutes(read, text):
    result = read(f'id,length\na,"{text}"\nb,"1 day, 0:30:00"\n', column="length")
    assert (result.mean, result.time_unit) == (close(13), "h")


def test_bare_numbers_keep_their_unit_unless_another_is_asked_for(read):
    content = "Downtime (min)\n30\n1.5 h\n"
    assert (read(content).mean, read(content).time_unit) == (60, "min")
    assert read(content, time_unit="h").mean == 1
    assert read("t\n30\n90\n", data_unit="min", time_unit="hours").mean == 1


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.000Z", "%Y/%m/%d %H:%M", "%Y%m%dT%H%M%S"),
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H.%M", "%m-%d-%y %I:%M:%S%p"),
        *("%d-%b-%y %H:%M", "%A, %B %d, %Y at %I:%M %p", "%a, %d %b %Y %H:%M:%S +0530"),
        "%Y年%m月%d日 %H:%M",
    ],
)
def test_spellings_of_timestamps(read, form):
    lines = "".join(f'"{start.strftime(form)}","{end.strftime(form)}"\n' for start, end in SPANS)
    result = read("a,b\n" + lines, start="a", end="b")
    assert (result.n, result.mean) == (3, close(14.5))


@pytest.mark.parametrize(
    "number",
    [
        lambda t: f"{(t - dt.datetime(1899, 12, 30)) / dt.timedelta(1):.6f}",
        lambda t: (t - dt.datetime(1970, 1, 1)) // dt.timedelta(seconds=1),
        lambda t: (t - dt.datetime(1970, 1, 1)) // dt.timedelta(milliseconds=1),
        lambda t: (t - dt.datetime(2024, 1, 1)) / dt.timedelta(hours=1),
    ],
    ids=["serial", "seconds", "milliseconds", "hour meter"],
)
def test_timestamps_as_numbers(read, number):
    lines = "".join(f"{number(start)},{number(end)}\n" for start, end in SPANS)
    assert read("a,b\n" + lines, start="a", end="b").mean == close(14.5)


def test_a_date_and_a_time_in_columns_of_their_own_and_a_duration(read):
    content = "date,time,down\n2024-01-01,08:00,2 h\n2024-01-01,9:00 am,120 min\n"
    result = read(content, start="date+time", column="down", since="2024-01-01", until="2024-01-02")
    assert (result.mean, result.overall.failure_rate.running_time) == (3, 21)


def test_clocks_that_change_for_summer_are_followed(read):
    assert read("a,b\n2024-03-31T01:00+01:00,2024-03-31T04:00+02:00", start="a", end="b").mean == 2
    assert read("a,b\n2024-03-31 01:00 CET,2024-03-31 04:00 CEST", start="a", end="b").mean == 2
    local = "a,b\n2024-03-31 01:00,2024-03-31 04:00"
    assert read(local, start="a", end="b", time_zone="Europe/Berlin").mean == 2


@pytest.mark.parametrize(("order", "days"), [("dmy", 1), ("mdy", 31)])
def test_day_and_month_that_cannot_be_told_apart_need_the_flag(read, order, days):
    content = "a,b\n01/02/2024,02/02/2024\n"
    with pytest.raises(InputError, match=r"data.csv:2: .*01/02/2024.*date_order='dmy'"):
        read(content, start="a", end="b")
    assert read(content, start="a", end="b", date_order=order).mean == 24 * days


def test_a_row_that_is_filtered_out_still_settles_the_order_of_dates(read):
    content = "k,a,b\nx,01/02/2024,02/02/2024\ny,13/02/2024,14/02/2024\n"
    assert read(content, start="a", end="b", where="k=x").mean == 24


TIMES = {"start": "a", "end": "b"}
REFUSED = [
    ("a,b\n13/01/2024,01/14/2024\n", TIMES, "others only month first"),
    ("a,b\n24-01-15,24-01-16\n24-02-20,24-02-22\n", TIMES, "year first or year last"),
    ("a,b\n2024-01-01T00:00Z,2024-01-02 00:00\n", TIMES, ":2: .*no time zone.*time_zone="),
    ("a,b\n08:00,09:00\n", TIMES, ":2: cannot read '08:00' in 'a' as a timestamp"),
    ('t\n"1,234"\n17\n', {}, ":2: '1,234'.*decimal="),
    ("i;t\na;450\nb;1.150\n", {"column": "t"}, ":3: '1.150'.*decimal="),
    ("t\n45\n90 min\n", {}, ":2: '45'.*data_unit="),
    ("i,t\na,3\nb,1,5\n", {"column": "t"}, ":3: this row has 3 cells"),
    ('i,t\n"a,1\nb,2\n"c,3\nd,4', {"column": "t"}, ":2: .*quote"),
    ("t,t\n1,2\n", {"column": "t"}, "more than one column"),
    (CLEAN, {"column": "huors"}, "Did you mean 'hours'"),
    (CLEAN, {}, "column=.*The columns are: id, hours"),
    (CLEAN, {"column": "id"}, ":2: cannot read 'a' in 'id' as a duration"),
    (CLEAN, {"column": "hours", "where": "id=z"}, "no row is left.*no row has 'z'"),
    ("t,s\n1,1\n2,2\n", {"column": "t", "observed": "s"}, ":3: '2'.*observed='s=A,B'"),
    ("t,s\n1,F\n2,S\n", {"column": "t", "observed": "s"}, "neither yes nor no"),
    ("t,s\n1,\n2,\n", {"column": "t", "observed": "s"}, "'s' is empty"),
    ("", {}, "empty"),
    ("t\n", {}, "no rows below the header"),
    (b"PK\x03\x04broken", {}, "cannot read this as a workbook"),
    (bytes(range(256)) * 4, {"column": "t"}, "no column 't'"),
    (CLEAN, {"column": "hours", "family": "wiebull"}, "Did you mean 'weibull'"),
    (CLEAN, {"column": "hours", "level": 95}, "Write 0.95"),
    (CLEAN, {"column": "hours", "encoding": "nonsense"}, "unknown encoding"),
]


@pytest.mark.parametrize(("content", "options", "message"), REFUSED)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(tmp_path, content, options, message):
    path = tmp_path / "data.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError, match=message):
        fit(path, **options)


def test_the_decimal_flag_settles_a_doubt(read):
    assert read('t\n"1,234"\n', decimal="point").mean == 1234
    assert read('t\n"1,234"\n', decimal="comma").mean == 1.234


def test_bad_durations_are_dropped_by_line_and_equal_ones_kept(read):
    result = read("Title\n\ni,t\na,2\na,2\nb,-1\nc,0\nd,\ne,soon\nf,1e99\n", column="t")
    assert result.n == 2
    assert fates(result) == {
        "negative duration": [6],
        "lasts no time": [7],
        "no duration": [8],
        "cannot be read as a duration": [9],
        "outside 1e-30 to 1e+30": [10],
    }


def test_a_total_with_no_label_is_pointed_out(read):
    assert "is the sum of the rows above" in read("t\n1\n2\n3\n4\n5\n15\n").warnings[0]


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (("1", "0", "0"), {"censored": "c"}),
        (("No", "YES", "yes"), {"observed": "c"}),
        (("F", "T", "T"), {"observed": "c"}),
        (("x", "", ""), {"censored": "c"}),
        (("Suspended", "Failed", "failed."), {"censored": "c"}),
        (("S", "F", "F"), {"censored": "c=S"}),
        (("1", "2.0", "2"), {"observed": "c=2"}),
    ],
)
def test_ways_to_mark_censoring(read, cells, options):
    content = "t,c\n" + "".join(f"{t},{c}\n" for t, c in zip((10, 2, 4), cells, strict=True))
    result = read(content, column="t", **options)
    assert (result.mean, result.fits[0].mean) == (3, 8)


@pytest.mark.parametrize(
    ("where", "mean"),
    [
        ("kind=seal", 1.5),
        ("Kind != seal", 6),
        ("kind=seal,fault_b", 11 / 3),
        ("kind=fault_*", 6),
        ("hours>=120 min", 14 / 3),
        (["hours<8", "day>2024-01-01"], 3),
    ],
)
def test_filters(read, where, mean):
    content = "kind,hours,day\nseal,1,2024-01-01\nSEAL ,2,2024-01-02\nfault_a,4,2024-01-03\n"
    assert read(content + "fault_b,8,2024-01-04", column="hours", where=where).mean == close(mean)


def test_spellings_of_a_label_are_one_group(read):
    content = "u,k,t\nP10,é,1\nP2,É,2\nP2,e\u0301,4\nP2,,5\n"
    groups = read(content, column="t", by=["u", "k"]).groups
    assert [(g.name.lower(), g.durations.mean) for g in groups] == [
        ("p2.(blank)", 5),
        ("p2.é", 3),
        ("p10.é", 1),
    ]


def test_a_workbook_with_notes_first_and_an_offset_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Log")
    sheet["B3"], sheet["C3"], sheet["D3"] = "From", "To", "Down"
    for start, end in [*SPANS, SPANS[0]]:
        sheet.append([None, start, end, end - start])
    book.save(tmp_path / "log.xlsx")
    result = fit(tmp_path / "log.xlsx", start="from", end="to", family="exponential")
    assert (result.mean, fates(result)) == (14.5, {"duplicate of an earlier row": [7]})
    assert fit(tmp_path / "log.xlsx", column="down", sheet="log").mean == 45 / 4


def test_a_data_frame_with_its_own_types():
    frame = pd.DataFrame([*SPANS, (STARTS[0], pd.NaT)], columns=["a", "b"])
    frame["length"] = frame.b - frame.a
    assert fit(frame, column="length", family="exponential").mean == 14.5
    assert fit(frame.length.to_numpy(), family="exponential").mean == 14.5
    assert fit(frame, start="a", end="b", family="exponential").overall.durations.censored == 1


def test_a_long_file_keeps_its_lines_and_its_values(read):
    cells = [f"{n}.5" for n in range(30_000)]
    cells[25_000] = " oops "
    result = read("t\n" + "\n".join(cells))
    assert fates(result) == {"cannot be read as a duration": [25_002]}
    assert result.mean == close((30_000**2 / 2 - 25_000.5) / 29_999)

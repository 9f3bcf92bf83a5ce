"""Files as people save them, and files with mistakes."""

import codecs

import pytest
from support.models import close

MODEL = """\
name: Pompe à eau
time_unit: h
parameters:
  lambda1: 0.01
  p: 0.75
activities:
  repair: lognormal(mean=8, cv=0.5)
states:
  S0: {status: up}
  S1: {status: failed, label: hors d'état}
transitions:
  - {from: S0, to: {S0: 1 - p, S1: p}, rate: lambda1}
  - {from: S1, to: S0, after: repair}
measures:
  work: busy(repair)
"""
WORK = 8 / (8 + 1 / 0.0075)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "utf-32"]
)
def test_encodings_and_line_ends_give_one_result(cli, tmp_path, encoding, line_end):
    path = tmp_path / "model.yaml"
    path.write_bytes(MODEL.replace("\n", line_end).encode(encoding))
    outcome = cli("solve", path, "--json")
    assert (outcome.json["name"], outcome.json["measures"]["work"]) == ("Pompe à eau", close(WORK))
    assert ("Windows-1252" in outcome.err) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("status: up", "status: UP"),
        ("status: failed", "status: Failed"),
        ("S0: {status: up}", "S0: up"),
        (
            "activities:\n  repair: lognormal(mean=8, cv=0.5)",
            "activities: {repair: gamma(shape=2, mean=8)}",
        ),
        (
            "activities:\n  repair: lognormal(mean=8, cv=0.5)",
            "activities: {repair: empirical([7, 9])}",
        ),
        (
            "activities:\n  repair: lognormal(mean=8, cv=0.5)",
            "activities: {repair: mixture([0.5, 0.5],\n    [uniform(0, 8), deterministic(12)])}",
        ),
        ("rate: lambda1", "rate: min(lambda1, 1)"),
        ("mean=8", "mean=480 min"),
        ("lambda1: 0.01", "lambda1: 87.6/year"),
        ("lambda1: 0.01", "lambda1: 1e-2  # (a, b"),
        ("lambda1: 0.01", "lambda1: q/100\n  q: '1'"),
        ("  p: 0.75", "\xa0\xa0p:\xa00.75"),
        ("time_unit: h", "time_unit: Hours\nformat: 1"),
        ("S0: {status: up}\n  S1: {", "S0: &base {status: up}\n  S1: {<<: *base, "),
        ("name:", "%YAML 1.2\n---\nname:"),
    ],
)
def test_other_spellings_give_the_same_result(cli, write, old, new):
    assert old in MODEL
    outcome = cli("solve", write(MODEL.replace(old, new)), "--json")
    assert outcome.json["measures"]["work"] == close(WORK)


def test_names_are_the_text_as_typed(cli, write):
    text = """
    states: {01: up, 1: up, no: down, 1.0: failed, "a b": up, null: up}
    transitions:
      - {from: 01, to: 1, rate: 1}
      - {from: 1, to: no, rate: 2}
      - {from: no, to: 1.0, rate: 4}
      - {from: 1.0, to: a b, rate: 8}
      - {from: a b, to: null, rate: 16}
      - {from: null, to: 01, rate: 16}
    measures: {first: "time(01)", others: "time(1, no, 1.0, 'a b')"}
    """
    measures = cli("solve", write(text), "--json").json["measures"]
    assert (measures["first"], measures["others"]) == close((16 / 32, 15 / 32))


MISTAKES = [
    ("rate: lambda1", "rate: lamda1", 12, "unknown parameter 'lamda1'. Did you mean 'lambda1'?"),
    ("transitions:", "transitons:", 11, "unknown key 'transitons'. Did you mean 'transitions'?"),
    ("to: S0,", "to: SO,", 13, "unknown state 'SO'."),
    ("after: repair", "after: repiar", 13, "Did you mean 'repair'?"),
    ("status: up", "status: upp", 9, "Did you mean 'up'?"),
    ("status: up", "staus: up", 9, "Did you mean 'status'?"),
    ("status: up", "status:up", 9, "space after the colon"),
    ("rate: lambda1", "rate: -lambda1", 12, "cannot be negative"),
    ("rate: lambda1", "rate: .nan", 12, "not a finite number"),
    ("rate: lambda1", "rate: .inf", 12, "not a finite number"),
    ("rate: lambda1", "rate: 0,01", 12, "decimals with a point"),
    ("rate: lambda1", "rate: 9 h", 12, "is a duration, but a rate is needed"),
    ("rate: lambda1", "rate: 1/(p - 0.75)", 12, "division by zero (p - 0.75 is 0)"),
    ("rate: lambda1", "rate: 1, after: repair", 12, "both 'rate' and 'after'"),
    (", rate: lambda1", "", 12, "add 'rate' or 'after'"),
    ("lambda1: 0.01", "lambda1: log(0)", 4, "log of 0"),
    ("lambda1: 0.01", "lambda1: 9^9^9", 4, "past the largest number"),
    ("lambda1: 0.01", "lambda1:", 4, "found nothing"),
    ("lambda1: 0.01", "lambda1: 2*lambda1", 4, "circular parameters: lambda1 -> lambda1"),
    ("  p: 0.75", "  p: 0.75\n  mtsf: 1", 6, "built-in measure"),
    ("  p: 0.75", "  p: 0.75\n  p: 0.5", 6, "duplicate key 'p', first given on line 5"),
    ("  p: 0.75", "\tp: 0.75", 5, "spaces, not tabs"),
    ("S0: 1 - p", "S0: 0.2", 12, "sum to 0.95"),
    ("p: 0.75", "p: 1.5", 12, "between 0 and 1"),
    ("cv=0.5", "cv=-1", 7, "'cv' of lognormal: it is -1, but must be above 0"),
    ("mean=8", "mean=8/h", 7, "is a rate, but a duration is needed"),
    ("mean=8, cv=0.5", "mean=8", 7, "lognormal(mean=..., cv=...)"),
    ("lognormal(mean=8, cv=0.5)", "exponential(0.1)", 7, "(rate=0.1) or exponential(mean=0.1)"),
    ("lognormal(mean=8, cv=0.5)", "weibul(shape=2, mean=1)", 7, "Did you mean 'weibull'?"),
    ("lognormal(mean=8, cv=0.5)", "uniform(3, 1)", 7, "must ascend"),
    ("lognormal(mean=8, cv=0.5)", "erlang(k=2.5, mean=1)", 7, "a whole number"),
    ("lognormal(mean=8, cv=0.5)", "weibull(shape=1e-4, scale=1)", 7, "its mean is outside"),
    ("lognormal(mean=8, cv=0.5)", "mixture([1, 1], [uniform(0, 1), uniform(0, 2)])", 7, "sum to 2"),
    ("lognormal(mean=8, cv=0.5)", "8", 7, "deterministic(8) or exponential(mean=8)"),
    ("lognormal(mean=8, cv=0.5)", "8 h", 7, "Write deterministic(8 h) or exponential(mean=8 h)"),
    ("lognormal(mean=8, cv=0.5)", "2/year", 7, "Write exponential(rate=2/year)"),
    ("lognormal(mean=8, cv=0.5)", "none", 7, "Write one as a call"),
    ("status: failed", "status: failed, suspended: [repair]", 13, "both running and suspended"),
    ("hors d'état", "out, waiting", 10, "put quotes around"),
    ("measures:", "  - {from: S1, to: S1, after: repair}\nmeasures:", 14, "Join them as branches"),
    ("work: busy(repair)", "p: busy(repair)", 15, "a parameter has this name too"),
    ("busy(repair)", "busy(repair)/(p - 0.75)", 15, "division by zero (p - 0.75 is 0)"),
    ("busy(repair)", "log(-p)*busy(repair)", 15, "log of -0.75 is undefined"),
    ("busy(repair)", "time(S2)", 15, "unknown state, status or tag 'S2'"),
    ("busy(repair)", "count(visit)", 15, "unknown count label or activity 'visit'"),
    ("busy(repair)", "1 + work", 15, "circular measures"),
    ("after: repair}", "after: repair", 13, "Close each {"),
    ("time_unit: h", "time_unit: fortnight", 2, "unknown time unit"),
    ("time_unit: h", "format: 2", 2, "upgrade"),
    ("name: Pompe à eau", "name: !!python/object/apply:os.getcwd []", 1, "YAML tag"),
    (MODEL, "", 1, "the file is empty"),
    (MODEL, "# only a comment\n", 1, "the file is empty"),
    (MODEL, "- a\n- b\n", 1, "this is not a model"),
]


@pytest.mark.parametrize(("old", "new", "line", "message"), MISTAKES, ids=[m[3] for m in MISTAKES])
def test_a_mistake_is_reported_with_its_line_cause_and_fix(cli, write, old, new, line, message):
    assert old in MODEL
    path = write(MODEL.replace(old, new))
    outcome = cli("solve", path)
    assert (outcome.status, outcome.out) == (2, "")
    assert any(
        shown.startswith(f"{path}:{line}: ") and message in shown
        for shown in outcome.err.split("\n")
    ), outcome.err


def test_every_mistake_is_reported_at_once_and_only_once(cli, write):
    text = MODEL.replace("cv=0.5", "cv=-1").replace("rate: lambda1", "rate: lamda1")
    text = text.replace("  p: 0.75", "  p: 0.75\n  p: 1").replace("to: S0,", "to: S9,")
    lines = cli("solve", write(text)).err.splitlines()
    assert [line.split(":")[1] for line in lines] == ["6", "8", "13", "14"]


def test_a_state_named_like_a_status_is_refused_only_if_the_meaning_would_change(cli, write):
    text = "states: {up: up, down: %s}\nmeasures: {stopped: time(down)}"
    assert cli("solve", write(text % "down")).status == 0
    assert "time(down) is ambiguous" in cli("solve", write(text % "failed")).err


def test_alias_growth_is_refused(cli, write):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    outcome = cli("solve", write("\n".join(["a0: &a0 [x]", *levels])))
    assert outcome.status == 2
    assert "aliases may repeat" in outcome.err


def test_deep_nesting_is_refused(cli, write):
    assert "levels deep" in cli("solve", write("states: " + "[" * 5000 + "]" * 5000)).err


def test_a_huge_file_is_refused_unread(cli, tmp_path):
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(2**26)
    assert "limit of 32 MiB" in cli("solve", tmp_path / "huge.yaml").err


@pytest.mark.parametrize(
    "data", [b"PK\x03\x04\0\0\x81\x8d" * 9, codecs.BOM_UTF16_LE + b"a", b"a: \x07"]
)
def test_a_file_that_is_not_text_is_refused(cli, tmp_path, data):
    (tmp_path / "odd.yaml").write_bytes(data)
    outcome = cli("solve", tmp_path / "odd.yaml")
    assert outcome.status == 2
    assert "text" in outcome.err


def test_a_missing_file_suggests_its_neighbour(cli, write):
    outcome = cli("solve", write(MODEL, "pumps.yaml").with_name("pump.yaml"))
    assert outcome.status == 2
    assert "Did you mean 'pumps.yaml'?" in outcome.err

"""No output loses a file or spoils a text."""

import os
import subprocess
import sys

import pytest

from regenpoint import example

GREEK = "parameters: {λ: 0.01}\nequipment: {Pumpe_ä: {failure_rate: λ, repair: deterministic(2)}}\n"


@pytest.fixture
def pumps(tmp_path):
    example("pump-station").export("plant", tmp_path / "a.yaml")
    return tmp_path / "a.yaml"


def program(*arguments, **keywords):
    command = [sys.executable, "-m", "regenpoint", *map(str, arguments)]
    environment = {**os.environ, "REGENPOINT_DEBUG": "", "PYTHONIOENCODING": "cp1252"}
    return subprocess.run(command, env=environment, stderr=subprocess.PIPE, **keywords)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("b.yaml", GREEK.encode()),
        ("b.yaml", GREEK.encode("utf-16")),
        ("b.txt", b"states:\n  up: upp\n"),
        ("b.json", b'{"equipment": {"pump": {}}}'),
        ("b.csv", b"Equipment,MTBF (h),MTTR (h)\npump,500,8\n"),
    ],
)
@pytest.mark.parametrize(
    "command", [("export", "--to", "diagram", "-o"), ("sweep", "--vary", "pumps=2,3", "--csv")]
)
def test_a_model_is_replaced_only_with_force(cli, pumps, command, name, content):
    other = pumps.with_name(name)
    other.write_bytes(content)
    refused = cli(command[0], pumps, *command[1:], other)
    assert refused.status == 2 and "is a model" in refused.err
    assert other.read_bytes() == content
    assert cli(command[0], pumps, *command[1:], other, "--force").status == 0
    assert other.read_bytes() != content


def test_older_results_are_replaced_without_it(cli, pumps):
    files = ("--csv", pumps.with_name("r.csv"), "--xlsx", pumps.with_name("r.xlsx"))
    assert [cli("solve", pumps, *files).status for _ in range(2)] == [0, 0]


@pytest.mark.parametrize(
    "line",
    [
        "report -o r.html",
        "diagram -o r.svg",
        "diagram --states -o r.tex",
        "derive -o r.txt",
        "derive --latex -o r.tex",
        "derive --json -o r.json",
    ],
)
def test_an_older_page_is_no_model_though_it_quotes_one(cli, write, tmp_path, line):
    command, *flags, name = line.split()
    runs = [cli(command, write(GREEK), *flags, tmp_path / name) for _ in range(2)]
    assert [(run.status, "is a model" in run.err) for run in runs] == [(0, False)] * 2


def test_not_even_force_replaces_the_input(cli, pumps):
    outcome = cli("export", pumps, "--to", "diagram", "-o", pumps, "--force")
    assert outcome.status == 2 and "the model itself" in outcome.err


def test_two_outputs_cannot_share_a_file(cli, pumps, tmp_path):
    one, same = tmp_path / "x.svg", tmp_path / ".." / tmp_path.name / "x.svg"
    outcome = cli("transient", pumps, "--at", "1,2", "--csv", one, "--plot", same)
    assert outcome.status == 2 and "also reads or writes" in outcome.err
    assert not one.exists()


def test_redirected_output_is_utf8_whatever_the_code_page(write):
    done = program("export", write(GREEK), "--to", "diagram", stdout=subprocess.PIPE)
    assert "λ" in done.stdout.decode() and "Pumpe_ä" in done.stdout.decode()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_named(pumps):
    with open("/dev/full", "w") as full:
        done = program("solve", pumps, stdout=full)
    assert done.returncode == 1
    assert done.stderr.decode() == "error: cannot write the output: No space left on device\n"


def test_solve_leads_with_words_and_keeps_digits_and_states_for_those_who_ask(cli, write):
    path = write("time_unit: h\nequipment: {p: {failure_rate: 1/3491, repair: deterministic(13)}}")
    plain, full = cli("solve", path).out, cli("solve", path, "--digits", 12, "--states").out
    assert plain.startswith("The system is down 32.5 hours a year, with 2.5 stoppages a year.")
    assert f"{13 / 3504:.6g}\n" in plain and "p in repair" not in plain
    assert f"{13 / 3504:.12g}\n" in full and "p in repair" in full

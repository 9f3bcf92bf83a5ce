"""What has been released keeps working.

``data/released`` records the first release: its API, flags and JSON keys, the model files that it
shipped or wrote, and its results for them. Never regenerate these from later code.
"""

import inspect
import json
import re
import shlex
from functools import reduce
from pathlib import Path

import pytest
from support.models import EXPECTED, close

import regenpoint

FOLDER = Path(__file__).parent / "data" / "released"


def released(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def key_paths(data, prefix=""):
    """Every key of some JSON, as ``outer.inner``. The items of a list share their paths."""
    if isinstance(data, list):
        return {path for item in data for path in key_paths(item, prefix)}
    if isinstance(data, dict):
        inner = (key_paths(value, f"{prefix}{key}.") for key, value in data.items())
        return {prefix + key for key in data}.union(*inner)
    return set()


def members(kind):
    annotated = (inspect.get_annotations(base) for base in kind.__mro__)
    return set(dir(kind)).union(*annotated)


def test_released_names_are_still_public():
    assert set(released("api")["names"]) <= set(regenpoint.__all__)


@pytest.mark.parametrize(("name", "expected"), released("api")["members"].items())
def test_a_released_class_keeps_its_members(name, expected):
    assert set(expected.split()) <= members(getattr(regenpoint, name))


@pytest.mark.parametrize(("name", "call"), released("api")["calls"].items())
def test_a_released_call_keeps_its_arguments(name, call):
    signature = inspect.signature(reduce(getattr, name.split("."), regenpoint))
    positional, keywords, required = (
        call[k].split() for k in ("positional", "keywords", "required")
    )
    bound = signature.bind_partial(*positional).arguments
    assert list(bound) == positional
    signature.bind_partial(**dict.fromkeys(keywords))
    signature.bind(
        *(n for n in positional if n in required),
        **{n: None for n in required if n not in positional},
    )


@pytest.mark.parametrize(("command", "flags"), released("flags").items())
def test_a_released_command_keeps_its_flags(cli, command, flags):
    shown = cli(*command.split(), "--help")
    assert shown.status == 0
    listed = " ".join(re.findall(r"(?m)^  (-[\w-]+(?:, -[\w-]+)*)", shown.out))
    assert set(flags.split()) <= set(listed.replace(",", "").split())


@pytest.mark.parametrize("line", released("json_keys"))
def test_a_released_command_keeps_its_json_keys(cli, monkeypatch, line):
    monkeypatch.chdir(FOLDER)
    found = key_paths(cli(*shlex.split(line), "--json").json)
    assert set(released("json_keys")[line]) <= found


@pytest.mark.parametrize("path", sorted(FOLDER.glob("models/*.yaml")), ids=lambda path: path.stem)
def test_a_released_file_keeps_its_meaning(path):
    """An approximate result may move within its error, and the released one within its own."""
    expected, found = released("results")[path.stem], regenpoint.load(path).solve()
    for name, value in expected["measures"].items():
        slack = expected["error"].get(name, 0) + (found.error or {}).get(name, 0)
        assert found[name] == pytest.approx(value, rel=1e-9, abs=slack), name
    for case in EXPECTED["long_run"]:
        if case["model"] == path.stem and not case["set"]:
            assert {name: found[name] for name in case["measures"]} == close(case["measures"])

import json
import os
from dataclasses import dataclass

# Tests run in parallel, and small matrices gain nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["REGENPOINT_DEBUG"] = "1"

import pytest
from hypothesis import settings

from regenpoint.cli.main import run

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))


@pytest.fixture
def cli(capsys):
    """Run a command line in this process."""

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def write(tmp_path):
    """Write text to a scratch file and return its path."""

    def make(text, name="model.yaml"):
        path = tmp_path / name
        path.write_text(text, encoding="utf-8")
        return path

    return make


@pytest.fixture(scope="module")
def browser():
    from support.browser import PROGRAM, chromium

    if PROGRAM is None:
        if os.environ.get("REGENPOINT_REQUIRE_BROWSER"):
            pytest.fail("chromium is not on the PATH, and this run must test the pages in it")
        pytest.skip("install chromium to test the pages in a browser")
    with chromium() as started:
        yield started

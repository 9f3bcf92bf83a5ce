"""The work behind the views, without a browser."""

import asyncio
import json
import os
import shlex
from dataclasses import replace
from importlib import import_module
from io import BytesIO
from zipfile import ZipFile

import pytest
from support.models import close

import regenpoint
from regenpoint import Cancelled
from regenpoint.workbench import tasks
from regenpoint.workbench.baseline import gain, measure_rows
from regenpoint.workbench.calls import CommandCall
from regenpoint.workbench.forms import FORMULAS, STUDIES, suggested
from regenpoint.workbench.worker import Job, Worker

FAN = tasks.ModelText(
    "my fan.yaml",
    """time_unit: h
parameters: {mttr: 10}
uncertainty: {mttr: "gamma(shape=9, mean=10)"}
equipment:
  fan: {failure_rate: 1/(90 h), repair: exponential(mean=mttr)}
""",
)


@pytest.mark.parametrize("form", [*STUDIES, FORMULAS], ids=lambda form: form.command)
def test_a_study_runs_as_suggested_and_its_two_lines_reproduce_it(form, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / FAN.name).write_text(FAN.text)
    call = form.call(suggested(form, tasks.answer(FAN), {}))
    view = tasks.study(FAN, call)
    assert view.html
    assert view.charts or form.command not in (
        "sweep",
        "breakeven",
        "optimize",
        "transient",
        "risk",
    )
    printed = cli(*shlex.split(call.command_line(FAN.name))[1:], "--json").json
    assert printed == json.loads(eval(call.python(FAN.name)).to_json())


def test_the_paper_comes_as_one_archive_and_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "my fan-paper/paper.tex" in ZipFile(BytesIO(tasks.paper(FAN).data)).namelist()
    assert list(tmp_path.iterdir()) == []


def test_a_chart_holds_the_values_of_its_curve():
    call = CommandCall("sweep", {"vary": {"mttr": "10,30,90"}, "measure": "availability"})
    (chart,) = tasks.study(FAN, call).charts
    assert chart["series"][0]["data"] == [[10, 0.9], [30, 0.75], [90, 0.5]]


def test_a_gain_is_stated_in_hours_a_year_and_never_when_it_is_within_the_errors():
    old = tasks.answer(FAN)
    new = tasks.answer(replace(FAN, text=FAN.text.replace("90 h", "190 h")))
    assert new.measures["unavailability"] == close(0.05)
    assert gain(new, old) == "The downtime is 438 hours a year less than the baseline's (-50%)."
    noisy = replace(new, errors=dict.fromkeys(new.measures, 0.06))
    assert "the same" in gain(noisy, old)
    assert {row.name: row.change for row in measure_rows(noisy, old)}[
        "availability"
    ] == "within the errors"


def test_names_stay_text_in_typeset_formulas():
    model = regenpoint.Diagram(
        activities={"<b>mend": "uniform(1, 2)"},
        states={"<i>": "up", "b": "failed"},
        transitions=[
            {"from": "<i>", "to": "b", "rate": 1},
            {"from": "b", "to": "<i>", "after": "<b>mend"},
        ],
    )
    page = model.derive().mathml()
    assert "<mfrac>" in page
    assert "<b>" not in page
    assert "<i>" not in page


def test_work_that_does_not_stop_when_asked_is_killed_and_the_next_job_runs(tmp_path, monkeypatch):
    (tmp_path / "stubborn.py").write_text("import time\ndef wait(**_): time.sleep(600)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    async def scenario():
        worker, job = Worker(tmp_path), Job(import_module("stubborn").wait, ())
        running = asyncio.ensure_future(worker.run(job))
        await asyncio.sleep(0.1)
        job.is_cancelled = True
        try:
            with pytest.raises(Cancelled):
                await running
            return await worker.run(Job(tasks.answer, (FAN,)))
        finally:
            worker.stop()

    assert asyncio.run(scenario()).measures["availability"] == close(0.9)

"""What the workers compute, through the public API. Each task returns plain data for a page."""

from __future__ import annotations

import html
import io
import os
import pickle
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import regenpoint
from regenpoint import InputError, RegenpointWarning
from regenpoint.frontend import figure_svg, headline, number, number_within, survey
from regenpoint.workbench.calls import CommandCall
from regenpoint.workbench.charts import Chart, charts_of
from regenpoint.workbench.log import Log, in_form_terms
from regenpoint.workbench.worker import SCRATCH

SYSTEM_COLUMNS = ("system", "unavailability", "failure_frequency")


@dataclass(frozen=True)
class ModelText:
    name: str
    text: str
    warnings: tuple[str, ...] = ()

    def model(self) -> regenpoint.Model:
        return regenpoint.loads(self.text, name=self.name)


@dataclass(frozen=True)
class LiveAnswer:
    sentence: str
    figures: Sequence[tuple[str, str]]  # a value, and what it is
    measures: Mapping[str, float]
    errors: Mapping[str, float]
    time_unit: str | None
    method: str
    causes: Mapping[str, float]
    systems: Sequence[Sequence[str]]  # rows under SYSTEM_COLUMNS
    assumptions: Sequence[str]
    warnings: Sequence[str]
    numbers: Mapping[str, float]


@dataclass(frozen=True)
class StudyView:
    html: str
    lead: str = ""  # the opening paragraph, which stands above the plot
    charts: Sequence[Chart] = ()
    picture: str | None = None  # in place of charts
    warnings: Sequence[str] = ()
    table: bytes | None = None  # the pickled result, if it can be saved as a table
    groups: Sequence[str] = ()  # of a fit


@dataclass(frozen=True)
class Download:
    name: str
    data: bytes


def answer(source: ModelText, **watching: Any) -> LiveAnswer:
    with _warnings() as warned:
        model = source.model()
        solution = model.solve(jobs=1, **watching)
    facts = [solution.method, "exact" if solution.error is None else "with the errors shown"]
    facts += [f"{solution.states:,} states"] if solution.states else []
    return LiveAnswer(
        *headline(model, solution),
        measures=dict(solution.measures),
        errors=dict(solution.error or {}),
        time_unit=solution.time_unit,
        method=" ".join([f"Method: {', '.join(facts)}.", *solution.notes]),
        causes={name: share for name, share in solution.downtime_causes.items() if share > 0},
        systems=_system_rows(solution),
        assumptions=solution.assumptions,
        warnings=warned,
        numbers=dict(model.numbers),
    )


def _system_rows(solution: regenpoint.Solution) -> list[list[str]]:
    errors = solution.systems_error or {}
    return [
        [
            name,
            *(with_error(values[key], errors.get(name, {}).get(key)) for key in SYSTEM_COLUMNS[1:]),
        ]
        for name, values in (solution.systems or {}).items()
    ]


def with_error(value: float, error: float | None) -> str:
    return f"{number_within(value, error)} ± {number(error, 2)}" if error else number(value, 6)


def diagram(source: ModelText, call: CommandCall, **watching: Any) -> str:
    with _warnings():
        return figure_svg(source.model().diagram(**call.keywords, jobs=1, **watching))


def study(source: ModelText, call: CommandCall, **watching: Any) -> StudyView:
    with _warnings() as warned:
        model = source.model()
        result = getattr(model, call.command)(**call.keywords, **watching)
    if call.command == "derive":
        return StudyView(result.mathml(), warnings=warned)
    return _view(result, model.name, warned)


def fit(log: Log, call: CommandCall, **watching: Any) -> StudyView:
    with _scratch(log.name, log.data) as path, _warnings() as warned:
        result = regenpoint.fit(path, **call.keywords, **watching)
    return _view(
        result, None, [*map(in_form_terms, warned)], [group.name for group in result.groups]
    )


def fitted_model(log: Log, call: CommandCall, into: ModelText | None, **watching: Any) -> ModelText:
    """A new plant from the log, or else the text of a model with the fitted values in it."""
    with _scratch(log.name, log.data) as path, _warnings() as warned:
        model = _written(into.name, into.text.encode()) if into else None
        output = Path(f"{path.name}.fitted.yaml")
        regenpoint.fit(path, **call.keywords, into=model, output=output, **watching)
        text = output.read_text(encoding="utf-8")
    return ModelText(into.name if into else log.name, text, tuple(warned))


def opened_table(name: str, data: bytes, reading: Mapping[str, str], **_: Any) -> ModelText | Log:
    with _scratch(name, data) as path, _warnings() as warned:
        found = survey(path, **reading)
        if not found.is_equipment_list:
            return Log(
                name, data, found.columns, found.shape, found.guesses, {**reading, **found.keywords}
            )
        text = regenpoint.load(path).export("plant")
    return ModelText(name, text, tuple(warned))


def report(source: ModelText, **watching: Any) -> Download:
    with _warnings():
        page = source.model().report(**watching)
    return Download(f"{Path(source.name).stem}-report.html", page.encode())


def paper(source: ModelText, **watching: Any) -> Download:
    """The paper's folder, zipped."""
    stem, archive = f"{Path(source.name).stem}-paper", io.BytesIO()
    with _warnings(), _temporary_folder() as folder, ZipFile(archive, "w", ZIP_DEFLATED) as zipped:
        for file in source.model().paper(folder / stem, **watching):
            zipped.write(file, file.relative_to(folder))
    return Download(f"{stem}.zip", archive.getvalue())


def workbook(source: ModelText, **_: Any) -> Download:
    with _warnings():
        model = source.model()
        with _scratch(f"{Path(source.name).stem}.xlsx", b"") as path:
            model.export("xlsx", path)
            return Download(path.name, path.read_bytes())


def answer_table(source: ModelText, name: str, **watching: Any) -> Download:
    with _warnings():
        return table(pickle.dumps(source.model().solve(jobs=1, **watching)), name)


def table(pickled: bytes, name: str, **_: Any) -> Download:
    """The name's ending says whether it is CSV or a workbook."""
    with _scratch(name, b"") as path:
        getattr(pickle.loads(pickled), f"to_{path.suffix[1:]}")(path)
        return Download(path.name, path.read_bytes())


def _view(
    result: Any, title: str | None, warned: list[str], groups: Sequence[str] = ()
) -> StudyView:
    figure = None
    try:
        figure = result.plot() if hasattr(result, "plot") else None
    except InputError as error:
        warned.append(f"there is no plot: {error}")
    charts = figure and charts_of(figure)
    document = result.to_html().removeprefix(f"<h3>{html.escape(title or '')}</h3>").strip()
    lead = "".join(document.partition("</p>")[:2]) if document.startswith("<p>") else ""
    return StudyView(
        document.removeprefix(lead),
        lead,
        charts=charts or (),
        picture=figure_svg(figure) if figure and not charts else None,
        warnings=warned,
        table=pickle.dumps(result),
        groups=groups,
    )


@contextmanager
def _warnings() -> Iterator[list[str]]:
    """A list that holds the block's warnings once it ends."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RegenpointWarning)
        yield messages
    messages += dict.fromkeys(str(w.message) for w in caught if w.category is RegenpointWarning)


@contextmanager
def _scratch(name: str, data: bytes) -> Iterator[Path]:
    """A file for as long as the API needs one, under its own name so that messages have that."""
    with _temporary_folder() as folder, chdir(folder):
        yield _written(name, data)


@contextmanager
def _temporary_folder() -> Iterator[Path]:
    try:
        prefix = SCRATCH.format(os.getpid())
        with tempfile.TemporaryDirectory(prefix=prefix, dir=Path.cwd()) as folder:
            yield Path(folder)
    except OSError as error:
        message = f"cannot write in this folder: {error.strerror}. Start the workbench in another"
        raise InputError(message) from None


def _written(name: str, data: bytes) -> Path:
    path = Path(Path(name).name)
    path.write_bytes(data)
    return path

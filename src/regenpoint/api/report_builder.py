"""Computes what a report shows, in the order in which it is read."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from regenpoint.api.model import Model
from regenpoint.api.options import Solving, read_options
from regenpoint.api.report_studies import rival_path, study_parts
from regenpoint.api.solution import Solution
from regenpoint.errors import Cancelled, LimitError, Problems, RegenpointError, SolverError
from regenpoint.formats.model_file import LIST_SUFFIXES, read_model
from regenpoint.methods.choice import Options, long_run, over_time
from regenpoint.methods.compiler import process_of
from regenpoint.model.plant.plant import Plant
from regenpoint.model.source import to_plain
from regenpoint.model.studies import Study
from regenpoint.present.document import Heading, Paragraph
from regenpoint.present.report import sections
from regenpoint.present.report.importance import importance_parts
from regenpoint.present.report.over_time import horizons, over_time_parts, times_for
from regenpoint.present.report.page import (
    Caution,
    Listing,
    Part,
    Section,
    page_html,
)
from regenpoint.present.report.tornado import sensitivity_parts
from regenpoint.process.process import DOWN
from regenpoint.process.values import bind
from regenpoint.studies.importance import ImportanceMeasures, brief_truths, cut_sets, importance
from regenpoint.studies.sensitivity import sensitivity
from regenpoint.studies.solution import summarise
from regenpoint.version import __version__

MOST_STATES_FOR_SENSITIVITY = 20_000
MOST_APPROXIMATE_STATES = 10
MOST_STATES_FOR_UNCERTAINTY = 1000
_PLOT_TOLERANCE = 1e-4


def build_report(model: Model, extra: Sequence[Study], given: Solving) -> str:
    description = model._description
    whole, keywords = read_options(given), {**given, "progress": None}
    options = replace(whole, progress=None)
    studies = [*description.studies, *extra]
    answer = long_run(description, description.values, options)
    solution = Solution._of(summarise(description, answer, peak=True))
    problems = Problems()
    whole.report(1 / (len(studies) + 4))
    asked: list[Part] = []
    if description.uncertainty and all(study.command != "uncertainty" for study in studies):
        if solution.error is None and (solution.states or 0) <= MOST_STATES_FOR_UNCERTAINTY:
            studies.append(Study("uncertainty", {}, (), None, {}, None))
        else:
            asked.append(_left_out(solution, "drawing its uncertain values", "uncertainty"))
    for done, study in enumerate(studies, 1):
        with problems.at(study.place):
            asked += study_parts(model, study, keywords)
        whole.report((done + 1) / (len(studies) + 4))
    problems.raise_any()
    gains, ranked = _gains(model, solution, options)
    shown = [
        sections.answer_section(description, solution),
        sections.block_section(description, ranked),
        sections.assumptions_section(description, solution),
        sections.diagram_section(description, solution, answer),
        _optional("Over time", lambda: _over_time(model, solution, options)),
        sections.breakdown_section(description, solution, answer),
        gains,
        _optional("What matters most", lambda: _sensitivity(model, solution, options)),
        Section("Studies", asked),
        Section("To reproduce", _reproduction(model, studies, extra, keywords)),
    ]
    return page_html(model.name or _file_name(model), "Reliability report", shown)


def _optional(title: str, parts: Callable[[], list[Part]]) -> Section:
    """A section that nobody asked for by name says why it is missing, and spares the rest."""
    try:
        return Section(title, parts())
    except Cancelled:
        raise
    except RegenpointError as error:
        return Section(title, [Caution(f"this could not be computed: {error}")])


def _over_time(model: Model, solution: Solution, options: Options) -> list[Part]:
    description = model._description
    times = times_for(horizons(solution.measures, _usual_time(model, solution)))
    hurried = replace(options, hurried=True)
    trajectory = over_time(
        description, description.values, times, hurried, tolerance=_PLOT_TOLERANCE
    )
    if not np.isfinite(trajectory.availability).all():
        raise SolverError("the method gave no value at some times")
    return over_time_parts(trajectory, solution.measures, model.time_unit)


def _usual_time(model: Model, solution: Solution) -> float | None:
    """The mean duration of the slowest activity or, if there is none, of the slowest way back."""
    try:
        most = sections.most_to_list(solution)
        process = process_of(model._description, any_start=True, most_states=most)
    except LimitError:
        return None
    weights, laws = bind(process, model._description.values).point()
    rates = [
        weight
        for weight, event in zip(weights, process.events, strict=True)
        if weight > 0 and event.clock < 0 and event.activity is not None
    ]
    means = [float(law.typical) for law in laws] + [1 / rate for rate in rates]
    if not means:
        stopped = np.unique(
            process.event[np.repeat(process.status >= DOWN, np.diff(process.offsets))]
        )
        means = [1 / w for w in weights[stopped] if w > 0] or [1 / w for w in weights if w > 0]
    return max(means, default=None)


def _gains(
    model: Model, solution: Solution, options: Options
) -> tuple[Section, ImportanceMeasures | None]:
    """The section, and the importance of the groups if it was found."""
    description, ranked = model._description, None

    def parts() -> list[Part]:
        nonlocal ranked
        if not isinstance(description.system, Plant):
            return []
        if solution.error is None and (solution.states or 0) > MOST_STATES_FOR_SENSITIVITY:
            return [
                Paragraph("The plant is costly to solve. Use 'importance' and 'cutsets' for this.")
            ]
        truths = brief_truths(description, options)
        ranked = importance(description, truths)
        return importance_parts(ranked, cut_sets(description, truths, 10))

    return _optional("What fixing each item would gain", parts), ranked


def _sensitivity(model: Model, solution: Solution, options: Options) -> list[Part]:
    measures = sections.usual_measures(model._description)
    exact = not any((solution.error or {}).get(measure) for measure in measures)
    exact &= solution.error is None or solution.method == "decomposition"
    most = MOST_STATES_FOR_SENSITIVITY if exact else MOST_APPROXIMATE_STATES
    if (solution.events is not None and not exact) or (solution.states or 0) > most:
        return [_left_out(solution, "ranking its values", "sensitivity")]
    return sensitivity_parts(sensitivity(model._description, measures, None, options, rough=True))


def _left_out(solution: Solution, work: str, study: str) -> Paragraph:
    why = "has to be simulated" if solution.events is not None else "is costly to solve"
    return Paragraph(
        f"The model {why}, so {work} takes long. To include it, list '{study}' under 'studies'."
    )


def _file_name(model: Model) -> str:
    place = model._description.place
    return Path(place.source).name if place and not place.source.startswith("<") else "model.yaml"


def _reproduction(
    model: Model, studies: Sequence[Study], extra: Sequence[Study], keywords: dict[str, Any]
) -> list[Part]:
    name, text, changes = _file_name(model), model._text, model._changes
    source = model._description.source
    if "chain" not in source and (text is None or extra):
        name = f"{Path(name).stem}.yaml" if Path(name).suffix.lower() in LIST_SUFFIXES else name
        plain = to_plain(source)
        plain["studies"] = [*(plain.get("studies") or ()), *map(_entry, extra)]
        data = {key: value for key, value in plain.items() if value}
        text, changes = (
            yaml.safe_dump(data, sort_keys=False, allow_unicode=True, default_flow_style=None),
            {},
        )
    words = ["regenpoint", "report", name]
    for key, value in changes.items():
        words += ["--set", f"{key}={value}"]
    for key in ("method", "seed", "precision", "budget"):
        value = keywords.get(key, getattr(Options(), key))
        words += [f"--{key}", str(value)] * (value != getattr(Options(), key))
    parts: list[Part] = [
        Paragraph(f"Made by regenpoint {__version__}. This command makes the page again:"),
        Listing(shlex.join([*words, "-o", "report.html"])),
    ]
    files = {} if text is None else {name: text}
    for study in studies:
        for rival in study.rivals:
            if rival.file is not None:
                files.setdefault(rival.file, read_model(rival_path(rival.file, study)).text or "")
    for file, contents in files.items():
        parts += [Heading(file), Listing(contents)]
    return parts


def _entry(study: Study) -> dict[str, Any]:
    """A study as a model file lists it."""
    rivals = {
        r.label or Path(r.file or "").stem: r.file or to_plain(r.changes) for r in study.rivals
    }
    arguments = {**study.arguments, **({"with": rivals} if rivals else {})}
    keys = {"title": study.title, "set": to_plain(study.changes)}
    return {**{key: value for key, value in keys.items() if value}, study.command: arguments}

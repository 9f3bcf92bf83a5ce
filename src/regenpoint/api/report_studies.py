"""Runs the studies that a report asks for, through the same methods that a user calls."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from regenpoint.api.model import Model, load
from regenpoint.api.studies import compare
from regenpoint.errors import InputError, Problem, shorten
from regenpoint.model.studies import HORIZON_KEYS, Design, Study
from regenpoint.present.document import Block, Heading, Paragraph, Table
from regenpoint.present.report.page import Caution, Folded, Part, Picture
from regenpoint.present.report.sections import usual_measures

MOST_ROWS_UNFOLDED = 16
MOST_ROWS = 200
_DRAWN_BY_MEASURE = ("sweep", "sensitivity", "compare", "transient")


def study_parts(model: Model, study: Study, options: dict[str, Any]) -> list[Part]:
    """A heading, the figure, and the numbers. ``options`` are those of ``solve``."""
    result, figure, title = run_study(model, study, options)
    if figure is not None:
        figure.suptitle("")
    settings = ", ".join(f"{name} = {value}" for name, value in study.changes.items())
    blocks = [block for block in result._document() if block != Heading(model.name or "")]
    return [
        Heading(title),
        *([Paragraph(f"With {settings}.")] if settings else []),
        *([] if figure is None else [Picture(figure, title, captioned=False)]),
        *map(_compact, blocks),
        *map(Caution, result.warnings),
    ]


def run_study(
    model: Model, study: Study, options: dict[str, Any], style: str | None = None
) -> tuple[Any, Figure | None, str]:
    """The result, its figure if it has one, and a title."""
    try:
        changed = model.set(study.changes)
        result, drawn = _run(changed, study, options)
        result._named_as_in(changed._description)
        endless = study.command == "transient" and min(result.times) == math.inf
        figure = None if endless else result.plot(**drawn, style=style)
    except InputError as error:
        problems = (Problem(f"{study.command}: {p.message}", study.place) for p in error.problems)
        raise type(error)(problems) from None
    return result, figure, study.title or _title(study, drawn.get("measure"))


def _run(model: Model, study: Study, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The result, and the arguments of its plot."""
    arguments = dict(study.arguments)
    if study.command in ("sweep", "sensitivity") and arguments.keys().isdisjoint(HORIZON_KEYS):
        arguments.setdefault("measure", usual_measures(model._description))
    drawn = {}
    if study.command in _DRAWN_BY_MEASURE and "measure" in arguments:
        drawn["measure"] = arguments["measure"]
    if study.command == "compare":
        return compare(_designs(model, study), **arguments, **options), drawn
    return getattr(model, study.command)(**arguments, **options), drawn


def _designs(model: Model, study: Study) -> dict[str, Model]:
    place = model._description.place
    designs = {Path(place.source).stem if place and model._text else "this model": model}
    for rival in study.rivals:
        label = rival.label or Path(rival.file or "").stem
        if label in designs:
            raise InputError(f"two designs are called '{label}'. Write with: {{label: file}}")
        designs[label] = _rival(model, rival, study)
    return designs


def _rival(model: Model, rival: Design, study: Study) -> Model:
    if rival.file is None:
        return model.set(rival.changes)
    path = rival_path(rival.file, study)
    try:
        return load(path)
    except InputError as error:
        raise InputError(Problem(str(problem)) for problem in error.problems) from None


def rival_path(file: str, study: Study) -> Path:
    """A file named in a model lies beside that model. One given in a call is taken as it is."""
    return (
        Path(study.place.source).parent / file if study.place and study.place.line else Path(file)
    )


def _title(study: Study, measures: str | list[str] | None) -> str:
    arguments = study.arguments
    varied = list(arguments.get("vary", ()))
    shown = measures if isinstance(measures, str) else " and ".join(measures or ["results"])
    several = f", for several {' and '.join(varied[1:])}" if varied[1:] else ""
    match study.command:
        case "sweep" if "at" in arguments:
            title = f"{shown} over time, for several {' and '.join(varied)}"
        case "sweep":
            title = f"{shown} against {varied[0]}{several}"
        case "breakeven":
            title = f"Break-even of {arguments['measure']} in {varied[0]}{several}"
        case "optimize":
            title = f"The best {' and '.join(varied)}"
        case "transient" if "discount" in arguments:
            title = f"The present value of {shown}"
        case "transient" if arguments.get("until_failure"):
            title = f"{shown} until the first failure"
        case "risk":
            title = f"The risk over {arguments['over']}"
        case "transient":
            title = f"{shown} over time"
        case other:
            title = {"compare": "Designs compared"}.get(other, other.capitalize())
    return shorten(title, 120)


def _compact(block: Block) -> Part:
    if not isinstance(block, Table) or len(block.rows) <= MOST_ROWS_UNFOLDED:
        return block
    first = f"The first {MOST_ROWS} of" if len(block.rows) > MOST_ROWS else "All"
    table = Table(block.header, block.rows[:MOST_ROWS], block.align)
    return Folded(f"{first} {len(block.rows):,} rows", [table])

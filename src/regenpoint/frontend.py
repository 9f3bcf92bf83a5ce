"""What a front end needs beside the commands: to word messages, edit models and handle files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from regenpoint.errors import Place, Problem, shorten, suggest
from regenpoint.formats.examples import example_path
from regenpoint.formats.output import replacing, require_writable, write_text
from regenpoint.formats.text import decode, read_bytes
from regenpoint.formats.yaml_edit import Entry, entries, remove_key, rename_key, scalar, set_value
from regenpoint.present.document import Table, number, number_within, printable, to_text
from regenpoint.present.typeset import require_style
from regenpoint.spelling import spelled_as_flags

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from matplotlib.figure import Figure

    from regenpoint import Model, Solution
    from regenpoint.api.survey import Survey

__all__ = [
    "Entry",
    "Place",
    "Problem",
    "confined_to",
    "decode",
    "entries",
    "example_path",
    "figure_svg",
    "headline",
    "number",
    "number_within",
    "printable",
    "read_bytes",
    "remove_key",
    "rename_key",
    "replacing",
    "require_picture",
    "require_style",
    "require_writable",
    "scalar",
    "set_value",
    "shorten",
    "spelled_as_flags",
    "suggest",
    "survey",
    "table_text",
    "write_text",
]


def require_picture(path: Path) -> None:
    """Refuse a name that no picture can be saved under, before the work is done."""
    from regenpoint.present.figures import picture_format

    picture_format(path)
    require_writable(path)


def table_text(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Columns of text, laid out as results are."""
    return to_text([Table(header, rows, "l" * len(header))])


def figure_svg(figure: Figure) -> str:
    """A result's figure as an ``<svg>`` element."""
    from regenpoint.present import figures

    return figures.figure_svg(figure)


def survey(path: Path, *, encoding: str | None = None, sheet: str | None = None) -> Survey:
    """A data file's columns, the shape that it seems to have, and the keywords to ``fit`` it."""
    from regenpoint.api import survey

    return survey.survey(path, encoding=encoding, sheet=sheet)


def confined_to(folder: Path) -> AbstractContextManager[None]:
    """A block in which no model is read from outside the folder, whatever a study names."""
    from regenpoint.formats import model_file

    return model_file.confined_to(folder)


def headline(model: Model, solution: Solution) -> tuple[str, list[tuple[str, str]]]:
    """The answer in plain words, and its main figures, each with what it is."""
    from regenpoint.present.report import headline as top

    lead, tiles = top.headline(model._description, solution)
    return lead.text, list(tiles.figures)  # type: ignore[union-attr]

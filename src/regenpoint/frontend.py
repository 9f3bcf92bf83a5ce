"""What a front end needs beside the commands: to word messages, and to write files safely."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from regenpoint.errors import Place, Problem, shorten, suggest
from regenpoint.formats.examples import example_path
from regenpoint.formats.output import require_writable, write_text
from regenpoint.present.document import Table, printable, to_text
from regenpoint.spelling import spelled_as_flags

__all__ = [
    "Place",
    "Problem",
    "example_path",
    "printable",
    "require_picture",
    "require_writable",
    "shorten",
    "spelled_as_flags",
    "suggest",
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

"""Headings, paragraphs and tables, rendered as plain text or as HTML. Text always stays text."""

from __future__ import annotations

import html
import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

WIDTH = 96
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Table:
    """``align`` has ``l`` or ``r`` for each column. By default all but the first are ``r``."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""

    @property
    def alignments(self) -> str:
        return self.align or "l".ljust(len(self.header), "r")


Block: TypeAlias = Heading | Paragraph | Bullets | Table
Document: TypeAlias = list[Block]


def number(value: float, digits: int = 9) -> str:
    """A value to this many significant digits. One just short of 1 never shows as 1."""
    if math.isnan(value):
        return "undefined"
    text = f"{value + 0.0:.{digits}g}"
    while text == "1" and 1 - value > 1e-14 and digits < 15:
        digits += 1
        text = f"{value:.{digits}g}"
    return f"{float(text):.0f}" if "e+" in text and abs(value) < 1e6 else text


def number_within(value: float, error: float | None, digits: int = 9) -> str:
    """A value with no more digits than its absolute error supports."""
    if not error or not value or not math.isfinite(value) or math.isnan(error):
        return number(value, digits)
    supported = math.floor(math.log10(abs(value))) - math.floor(math.log10(min(error, 1e308))) + 2
    whole_digits = math.floor(math.log10(abs(value))) + 1
    return number(value, min(digits, max(2, supported, whole_digits if whole_digits <= 6 else 0)))


def printable(text: str) -> str:
    """Text on one line, without the control characters that would steer a terminal."""
    return _CONTROL.sub(" ", text)


def to_text(document: Document) -> str:
    return "\n\n".join(map(_block_text, document))


def _block_text(block: Block) -> str:
    match block:
        case Heading(text):
            return printable(text)
        case Paragraph(text):
            return _wrapped(text)
        case Bullets(items):
            return "\n".join(_wrapped(item, "- ", "  ") for item in items)
    rows = [[printable(cell) for cell in row] for row in (block.header, *block.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(
        1, ["-" * width if name else "" for name, width in zip(rows[0], widths, strict=True)]
    )
    return "\n".join(
        "  ".join(
            cell.ljust(width) if side == "l" else cell.rjust(width)
            for cell, width, side in zip(row, widths, block.alignments, strict=True)
        ).rstrip()
        for row in rows
    )


def _wrapped(text: str, first: str = "", later: str = "") -> str:
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )


def to_html(document: Document) -> str:
    return "\n".join(map(_block_html, document))


def _block_html(block: Block) -> str:
    match block:
        case Heading(text):
            return f"<h3>{_escaped(text)}</h3>"
        case Paragraph(text):
            return f"<p>{_escaped(text)}</p>"
        case Bullets(items):
            return f"<ul>{''.join(f'<li>{_escaped(item)}</li>' for item in items)}</ul>"

    def row_html(cells: Sequence[str], tag: str) -> str:
        sides = ("left" if side == "l" else "right" for side in block.alignments)
        pairs = zip(cells, sides, strict=True)
        inner = "".join(f'<{tag} style="text-align:{s}">{_escaped(c)}</{tag}>' for c, s in pairs)
        return f"<tr>{inner}</tr>"

    body = "\n".join(row_html(row, "td") for row in block.rows)
    return (
        f'<div style="overflow-x:auto"><table><thead>{row_html(block.header, "th")}</thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def _escaped(text: str) -> str:
    # Notebooks typeset whatever stands between two dollar signs in one run of text.
    return html.escape(printable(text)).replace("$", "<span>$</span>")

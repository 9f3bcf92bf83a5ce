"""The parts that a report is made of, and the HTML for them. The page has no script."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from itertools import count
from pathlib import Path
from typing import TypeAlias

from matplotlib.figure import Figure

from regenpoint.present.document import Block, Table, printable, to_html
from regenpoint.present.figures import figure_svg

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_PIXELS_PER_INCH = 96
_PAGE_PIXELS = 936
_READABLE_SCALE = 0.75
_PROSE_COLUMNS = ("meaning", "label")
_PHONE_PIXELS = 360
_LEAST_SCALE = 0.58  # a picture scrolls in its own frame rather than shrink further


@dataclass(frozen=True)
class LeadParagraph:
    text: str


@dataclass(frozen=True)
class Caution:
    text: str


@dataclass(frozen=True)
class Tiles:
    figures: Sequence[tuple[str, str]]  # a value, and what it is


@dataclass(frozen=True)
class Pairs:
    """Short names and values, in as many columns as fit."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Bar:
    name: str
    value: float
    text: str


@dataclass(frozen=True)
class Bars:
    """Negative values are drawn in the colour of losses; with ``losses``, all are."""

    bars: Sequence[Bar]
    losses: bool = False


@dataclass(frozen=True)
class Picture:
    figure: Figure
    caption: str
    captioned: bool = True  # if not, the caption is for screen readers only


@dataclass(frozen=True)
class Beside:
    """Pictures side by side, where the screen is wide enough."""

    pictures: Sequence[Picture]


@dataclass(frozen=True)
class Listing:
    text: str


@dataclass(frozen=True)
class Folded:
    """Details that open on a click."""

    summary: str
    blocks: Sequence[Block]


Part: TypeAlias = (
    Block | LeadParagraph | Caution | Tiles | Pairs | Bars | Picture | Beside | Listing | Folded
)


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]


def page_html(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    pictures = count(1)
    shown = [section for section in sections if section.parts]
    links = "".join(f'<a href="#s{n}">{_text(s.title)}</a>' for n, s in enumerate(shown))
    body = "\n".join(
        f'<section id="s{n}"><h2>{_text(section.title)}</h2>\n'
        + "\n".join(_part_html(part, pictures) for part in section.parts)
        + "</section>"
        for n, section in enumerate(shown)
    )
    style = (Path(__file__).parent / "style.css").read_text(encoding="utf-8")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{_text(title)}</title>
<style>
{style}</style>
</head>
<body>
<header><p>{_text(subtitle)}</p><h1>{_text(title)}</h1><nav>{links}</nav></header>
<main>
{body}
</main>
</body>
</html>
"""


def _text(text: str) -> str:
    return escape(printable(text))


def _part_html(part: Part, pictures: count[int]) -> str:
    match part:
        case LeadParagraph(text):
            return f'<p class="lead">{_text(text)}</p>'
        case Caution(text):
            return f'<p class="caution"><strong>Caution:</strong> {_text(text)}</p>'
        case Tiles(figures):
            tiles = (f"<li><b>{_text(value)}</b> {_text(what)}</li>" for value, what in figures)
            return f'<ul class="tiles">{"".join(tiles)}</ul>'
        case Pairs(pairs):
            items = (f"<li><span>{_text(name)}</span> {_text(value)}</li>" for name, value in pairs)
            return f'<ul class="pairs">{"".join(items)}</ul>'
        case Bars():
            return _bars_html(part)
        case Picture():
            return _picture_html(part, next(pictures))
        case Beside(both):
            return f'<div class="beside">{"".join(_part_html(p, pictures) for p in both)}</div>'
        case Listing(text):
            return f"<pre><code>{escape(text)}</code></pre>"
        case Folded(summary, blocks):
            inner = "".join(map(_block_html, blocks))
            return f"<details><summary>{_text(summary)}</summary>{inner}</details>"
    return _block_html(part)


def _block_html(block: Block) -> str:
    """On a phone, a table's last column of prose moves to a line under each row."""
    if isinstance(block, Table) and block.header[-1] in _PROSE_COLUMNS:
        columns = len(block.header) - 1
        return f'<div class="noted" style="--columns:{columns}">{to_html([block])}</div>'
    return to_html([block])


def _bars_html(chart: Bars) -> str:
    longest = max((abs(bar.value) for bar in chart.bars if math.isfinite(bar.value)), default=0)
    rows = []
    for bar in chart.bars:
        share = abs(bar.value) / longest if longest and math.isfinite(bar.value) else 0
        kind = "loss" if chart.losses or bar.value < 0 else "gain"
        rows.append(
            f"<li><span>{_text(bar.name)}</span>"
            f'<span class="track"><i class="{kind}" style="width:{share:.2%}"></i></span>'
            f"<b>{_text(bar.text)}</b></li>"
        )
    return f'<ul class="bars">{"".join(rows)}</ul>'


def is_readable(figure: Figure) -> bool:
    """Whether it fits the width of the page with its text still large enough to read."""
    return _READABLE_SCALE * figure.get_figwidth() * _PIXELS_PER_INCH <= _PAGE_PIXELS


def _picture_html(picture: Picture, number: int) -> str:
    width = picture.figure.get_figwidth() * _PIXELS_PER_INCH
    head, _, rest = figure_svg(picture.figure).partition(">")
    head = re.sub(r'\s(width|height|xmlns(:\w+)?)="[^"]*"', "", head)
    size = f"max-width:{width:.0f}px;min-width:{_LEAST_SCALE * width:.0f}px"
    rest = re.sub(r"<style.*?</style>", "", rest, count=1, flags=re.DOTALL)
    # Every picture numbers its parts from 1, but an id must be unique in the page. Users' text
    # has no < or >, so it never lies inside a match of the outer pattern.
    rest = re.sub(
        r"<[^>]+>", lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\1p{number}-", tag[0]), rest
    )
    caption = f"<figcaption>{_text(picture.caption)}</figcaption>" * picture.captioned
    too_wide = _LEAST_SCALE * width > _PHONE_PIXELS
    always = " always" if _LEAST_SCALE * width > _PAGE_PIXELS else ""
    hint = f'<p class="swipe{always}">Scroll sideways to see it all.</p>' if too_wide else ""
    return (
        f'<figure>{hint}<div class="frame">{head} role="img" aria-label="{_text(picture.caption)}" '
        f'style="{size}">{rest}</div>{caption}</figure>'
    )

"""Tables in LaTeX that fit a column. They use ``tabular``, since ``longtable`` fails in two."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from math import ceil

from regenpoint.present.document import Table
from regenpoint.present.formulas.latex_text import escaped
from regenpoint.present.typeset import with_math

CHARACTER, GAP = 0.56, 0.8  # in em
_FIGURE = re.compile(r"-?(inf|[\d.]+(e[-+]?\d+)?)")
_MOST_LINES = 20  # of one tabular, which cannot break across pages


def table_latex(table: Table, width: float, letters_of: Callable[[str], str] | None = None) -> str:
    """Columns of long text share what the short ones leave of so many em.

    ``letters_of`` puts the author's symbols into a cell.
    """
    sides = table.alignments
    needs = [
        CHARACTER * max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)
    ]
    figures = [
        max(
            (CHARACTER * (len(c) + 2 * ("e" in c)) for c in column if _FIGURE.fullmatch(c)),
            default=0.0,
        )
        for column in zip(table.header, *table.rows, strict=True)
    ]
    needs = list(map(max, needs, figures))
    if len(needs) > 2 and max(figures) > _fair_share(needs, width - GAP * len(needs)):
        return "\n".join(table_latex(half, width, letters_of) for half in _halves(table))
    room = width - GAP * len(needs)
    fair = _fair_share(needs, room)
    columns = "".join(
        side if need <= fair else f"p{{{fair / width:.3f}\\linewidth}}"
        for side, need in zip(sides, needs, strict=True)
    )

    def cell_latex(cell: str, side: str, need: float) -> str:
        letters = cell if letters_of is None else letters_of(cell)
        text = (
            figure_latex(cell)
            if side == "r" and _FIGURE.fullmatch(cell)
            else escaped(cell, int(fair / 0.8))
        )
        if letters != cell:
            text = with_math(letters, lambda plain: escaped(plain, int(fair / 0.8)))
        return (
            text if need <= fair else (r"\raggedright " if side == "l" else r"\raggedleft ") + text
        )

    def line(row: Sequence[str]) -> list[str]:
        return list(map(cell_latex, row, sides, needs))

    heights = [ceil(max(map(len, row), default=1) * CHARACTER / fair) or 1 for row in table.rows]
    count = ceil(len(heights) / ceil(sum(heights) / _MOST_LINES)) if heights else 1
    starts = range(0, len(table.rows), count)
    return "\n".join(
        tabular(columns, [line(table.header)], [line(row) for row in table.rows[at : at + count]])
        for at in starts
    )


def tabular(columns: str, head: Sequence[Sequence[str]], rows: Sequence[Sequence[str]]) -> str:
    """Cells that are LaTeX already, centred on the line."""
    top, body = ([" & ".join(row) + r" \tabularnewline" for row in part] for part in (head, rows))
    start = [
        r"\begin{center}\setlength{\tabcolsep}{0.4em}\renewcommand{\arraystretch}{1.15}",
        f"\\begin{{tabular}}{{{columns}}}",
    ]
    return "\n".join(
        [*start, r"\hline", *top, r"\hline", *body, r"\hline", r"\end{tabular}", r"\end{center}"]
    )


def figure_latex(cell: str) -> str:
    """A cell of a column of numbers."""
    if not _FIGURE.fullmatch(cell):
        return escaped(cell)
    digits, _, exponent = cell.replace("inf", r"\infty").partition("e")
    return f"${digits}{{\\times}}10^{{{int(exponent)}}}$" if exponent else f"${digits}$"


def _halves(table: Table) -> list[Table]:
    """Numbers cannot wrap, so a table too wide for them continues below, with its first column."""
    middle = (len(table.header) + 2) // 2
    return [
        Table(
            [table.header[0], *table.header[part]],
            [[row[0], *row[part]] for row in table.rows],
            table.alignments[0] + table.alignments[part],
        )
        for part in (slice(1, middle), slice(middle, None))
    ]


def _fair_share(needs: Sequence[float], room: float) -> float:
    """The largest width such that the columns fit, if none is wider."""
    for place, need in enumerate(sorted(needs)):
        if need * (len(needs) - place) > room:
            return room / (len(needs) - place)
        room -= need
    return max(needs)

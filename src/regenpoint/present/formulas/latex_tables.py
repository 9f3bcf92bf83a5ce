"""Tables in LaTeX that fit a column. They use ``tabular``, since ``longtable`` fails in two."""

from __future__ import annotations

import re
from collections.abc import Sequence
from math import ceil

from regenpoint.present.document import Table
from regenpoint.present.formulas.latex_text import escaped

CHARACTER, GAP = 0.56, 0.8  # in em
_MOST_LINES = 22  # of one tabular, which cannot break across pages


def table_latex(table: Table, width: float) -> str:
    """Columns of long text share what the short ones leave of so many em."""
    sides = table.alignments
    needs = [
        CHARACTER * max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)
    ]
    room = width - GAP * len(needs)
    fair = _fair_share(needs, room)
    columns = "".join(
        side if need <= fair else f"p{{{fair / width:.3f}\\linewidth}}"
        for side, need in zip(sides, needs, strict=True)
    )

    def line(row: Sequence[str]) -> list[str]:
        return [
            figure_latex(cell)
            if side == "r" and need <= fair
            else escaped(cell)
            if need <= fair
            else r"\raggedright " + escaped(cell, int(fair / 0.8))
            for cell, side, need in zip(row, sides, needs, strict=True)
        ]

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
    start = [r"\begin{center}\setlength{\tabcolsep}{0.4em}", f"\\begin{{tabular}}{{{columns}}}"]
    return "\n".join(
        [*start, r"\hline", *top, r"\hline", *body, r"\hline", r"\end{tabular}", r"\end{center}"]
    )


def figure_latex(cell: str) -> str:
    """A cell of a column of numbers."""
    if not re.fullmatch(r"-?(inf|[\d.]+(e[-+]?\d+)?)", cell):
        return escaped(cell)
    digits, _, exponent = cell.replace("inf", r"\infty").partition("e")
    return f"${digits}{{\\times}}10^{{{int(exponent)}}}$" if exponent else f"${digits}$"


def _fair_share(needs: Sequence[float], room: float) -> float:
    """The largest width such that the columns fit, if none is wider."""
    for place, need in enumerate(sorted(needs)):
        if need * (len(needs) - place) > room:
            return room / (len(needs) - place)
        room -= need
    return max(needs)

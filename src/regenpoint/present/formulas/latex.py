"""A derivation in LaTeX, with numbered and labelled equations. It breaks its own lines."""

from __future__ import annotations

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from regenpoint.present.document import Heading, Table
from regenpoint.present.formulas.latex_printer import OPERATOR, LatexPrinter
from regenpoint.present.formulas.latex_tables import table_latex
from regenpoint.present.formulas.latex_text import escaped
from regenpoint.present.formulas.notation import Notation
from regenpoint.present.formulas.outline import outline
from regenpoint.present.formulas.parts import Equations, Glossary, Prose, Word, entry_words
from regenpoint.present.formulas.printer import Token, Tokens, broken, joined
from regenpoint.present.formulas.text import TextPrinter
from regenpoint.symbolic.derived import Derived
from regenpoint.symbolic.formula import Formula

# In em: a column of the standard article at 12 points, its whole line, and our own document's.
COLUMN_WIDTH, LINE_WIDTH, DOCUMENT_WIDTH = 18.5, 30.5, 45.0
_NUMBER, _GUTTER = 3.0, 2.0  # the room for an equation's number, and between equations
_MOST_COLUMNS, _SHORTEST_RUN = 3, 6

_OWN_PAGE = r"""\setlength{\textwidth}{160mm}\setlength{\oddsidemargin}{0mm}
\setlength{\textheight}{240mm}\setlength{\topmargin}{-12mm}
\setlength{\mathindent}{1em}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}"""
WIDTHS = {None: DOCUMENT_WIDTH, 1: LINE_WIDTH, 2: COLUMN_WIDTH}  # by a journal's columns


class _Row(NamedTuple):
    left: Token
    right: Tokens
    whole: Tokens
    label: str


def document_latex(
    title: str, body: str, packages: str = "amsmath", columns: int | None = None
) -> str:
    """On our own wide page, or on that of the standard article with one column or two."""
    lines = [
        f"\\documentclass[a4paper,fleqn{',twocolumn' * (columns == 2)}]{{article}}",
        f"\\usepackage{{{packages}}}",
        *[_OWN_PAGE] * (columns is None),
        r"\begin{document}",
        f"\\section*{{{escaped(title)}}}",
    ]
    return "\n".join([*lines, body + r"\end{document}", ""])


def derivation_latex(derived: Derived, sections: Sequence[str], width: float) -> str:
    """The sections, with nothing wider than so many em."""
    notation = Notation(derived)
    printer, plain = LatexPrinter(notation, min(0.55 * width, 20.0)), TextPrinter(notation)
    labels: Counter[str] = Counter()

    def row(section: str, left: Formula, right: Formula) -> _Row:
        name = re.sub(r"[^A-Za-z0-9]+", "_", plain.line(left).replace("*", "_star"))
        label = f"eq:{section}:{name.strip('_')[:40]}"
        labels[label] += 1
        label += f":{labels[label]}" * (labels[label] > 1)
        first, second = printer.tokens(left), printer.tokens(right)
        return _Row(joined(first), second, [*first, Token(" = ", OPERATOR, -1), *second], label)

    blocks = []
    for section, part in outline(derived, notation, sections):
        match part:
            case Heading(text):
                blocks.append(f"\n\\subsection*{{{text}}}")
            case Prose(words):
                text = _sentence(words, printer)
                blocks.append(("" if text[0].islower() else "\n") + text)
            case Equations(rows):
                blocks.extend(_displays([row(section, *sides) for sides in rows], width))
            case Glossary(entries):
                items = (
                    f"\\item {_sentence(entry_words(symbols, meaning), printer)}"
                    for symbols, meaning in entries
                )
                blocks += [
                    r"\begin{itemize}\setlength{\itemsep}{0pt}\setlength{\parskip}{1pt}",
                    *items,
                    r"\end{itemize}",
                ]
            case Table():
                blocks.append(table_latex(part, width))
    return "\n".join([r"\begingroup\allowdisplaybreaks\sloppy", *blocks, "", r"\endgroup", ""])


def _sentence(words: Sequence[Word], printer: LatexPrinter) -> str:
    def inline(formula: Formula) -> str:
        """In parts, so that a line may break between them."""
        return r"\allowbreak".join(
            f"${line}$" for line in broken(printer.tokens(formula), printer.widest, keep=True)
        )

    text = "".join(escaped(word) if isinstance(word, str) else inline(word) for word in words)
    return textwrap.fill(text, 96, break_long_words=False, break_on_hyphens=False)


def _displays(rows: list[_Row], width: float) -> Iterator[str]:
    """Short equations side by side, as journals set them, and others one below another."""
    widest_left = 0.27 * width

    def columns(rows: Sequence[_Row]) -> int:
        widest = max(row.left.width for row in rows) + OPERATOR
        widest += max(joined(row.right).width for row in rows)
        return min(int((width - _NUMBER + _GUTTER) // (widest + _GUTTER)), _MOST_COLUMNS)

    runs: list[tuple[int, list[_Row]]] = []
    for is_short, group in groupby(rows, lambda row: columns([row]) > 1):
        run = list(group)
        count = columns(run) if is_short and len(run) >= _SHORTEST_RUN else 1
        if count < 2 and runs and runs[-1][0] < 2:
            runs[-1][1].extend(run)
        else:
            runs.append((count, run))
    for count, run in runs:
        if count > 1:
            groups = [run[at : at + count] for at in range(0, len(run), count)]
            cells = ([f"{r.left.text} &= {joined(r.right).text}" for r in own] for own in groups)
            yield _aligned(
                [(", &\n".join(c), own[0].label) for c, own in zip(cells, groups, strict=True)]
            )
            continue
        is_aligned = columns(run) > 0 or all(row.left.width <= widest_left for row in run)
        margin = max(row.left.width for row in run) + OPERATOR if is_aligned else 0.0
        lines = []
        for row in run:
            first, *rest = broken(row.right if is_aligned else row.whole, width - margin - 1.5)
            start = f"{row.left.text} &= " if is_aligned else "&"
            lines.append((" \\nonumber \\\\\n&\\quad {}".join([start + first, *rest]), row.label))
        yield _aligned(lines)


def _aligned(lines: list[tuple[str, str]]) -> str:
    body = " \\\\\n".join(f"{line} \\label{{{label}}}" for line, label in lines)
    return f"\\begin{{align}}\n{body}\n\\end{{align}}"

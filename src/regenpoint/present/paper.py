"""The LaTeX of a paper's studies: a figure and its tables for each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from regenpoint.present.document import Block, Bullets, Heading, Paragraph, Table
from regenpoint.present.formulas.latex_tables import table_latex
from regenpoint.present.formulas.latex_text import escaped
from regenpoint.present.sweep_latex import stride
from regenpoint.present.typeset import renamed, with_math

MOST_ROWS = 11  # of a table in the text. The whole of it is in a CSV file.
MOST_ROWS_OF_NAMES = 40


class PaperWriter:
    """``letters`` are the symbols of the model's names, and ``width`` is that of a line, in em."""

    def __init__(self, letters: Mapping[str, str], width: float) -> None:
        self._letters, self._width = letters, width

    def text(self, text: str) -> str:
        return with_math(renamed(text, self._letters), escaped)

    def heading(self, title: str) -> str:
        return f"\n\\subsection*{{{self.text(_capitalized(title, self._letters))}}}"

    def figure(self, file: str, caption: str, inches: Sequence[float], scale: float = 0.7) -> str:
        """In its place, at this scale at most, and with room for its caption on the page."""
        points = min(72 * scale * inches[0], 10 * self._width, 560 * inches[0] / inches[1])
        share = points / (10 * self._width)
        name = file.rpartition("/")[2].removesuffix(".pdf")
        return "\n".join(
            [
                r"\begin{center}\begin{minipage}{\linewidth}\centering",
                f"\\includegraphics[width={share:.2f}\\linewidth]{{{file}}}\\par",
                f"\\refstepcounter{{figure}}\\label{{fig:{name}}}",
                f"Figure~\\thefigure: {self.text(_capitalized(caption, self._letters))}.",
                r"\end{minipage}\end{center}",
            ]
        )

    def blocks(self, document: Sequence[Block]) -> Iterator[str]:
        for block in document:
            match block:
                case Heading(text):
                    yield f"\n\\paragraph{{{self.text(text)}}}\\mbox{{}}"
                case Paragraph(text):
                    yield f"\n{self.text(text)}"
                case Bullets(items) if items:
                    yield from (
                        r"\begin{itemize}",
                        *(rf"\item {self.text(i)}" for i in items),
                        r"\end{itemize}",
                    )
                case Table(header, rows, align) if rows:
                    is_grid = block.alignments[0] == "r"
                    shown = (
                        rows[:: stride(len(rows), MOST_ROWS)]
                        if is_grid
                        else rows[:MOST_ROWS_OF_NAMES]
                    )
                    yield table_latex(
                        Table(header, shown, align),
                        self._width,
                        lambda cell: renamed(cell, self._letters),
                    )
                    if len(shown) < len(rows):
                        yield f"\nThe table shows {len(shown)} of the {len(rows):,} rows."


def _capitalized(title: str, letters: Mapping[str, str]) -> str:
    """Unless it begins with a symbol or another name."""
    return (
        title
        if title.partition(" ")[0] in letters or not title.partition(" ")[0].isalpha()
        else title[:1].upper() + title[1:]
    )

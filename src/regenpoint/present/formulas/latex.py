"""A derivation in LaTeX. It needs only amsmath and longtable, and breaks its own lines.

Widths are estimates in em, on the generous side, for Computer Modern.
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, groupby
from math import ceil
from typing import TypeAlias

from regenpoint.frozen import FrozenDict
from regenpoint.model.symbols import GREEK
from regenpoint.present.document import Heading, Table
from regenpoint.present.formulas.latex_text import escaped, math_name
from regenpoint.present.formulas.notation import Notation
from regenpoint.present.formulas.outline import (
    RELIABILITY,
    Equations,
    GenericSymbol,
    Prose,
    outline,
)
from regenpoint.present.formulas.printer import (
    Printer,
    Token,
    Tokens,
    broken,
    deeper,
    joined,
    separated,
)
from regenpoint.symbolic.derivation import Derived
from regenpoint.symbolic.formula import (
    INFINITY,
    UNDEFINED,
    VARIABLE,
    Formula,
    LawTransform,
    Symbol,
)

_Sides: TypeAlias = tuple[Token, Tokens]

_FRAGMENT_WIDTH, _DOCUMENT_WIDTH = 34.0, 42.5  # the standard article's line, and our own
_WIDEST_FRACTION = 18.0
_WIDEST_LEFT_SIDE = 11.0
_MOST_COLUMNS, _SHORTEST_RUN = 3, 7
_MOST_UNBROKEN_ROWS = 25
_LETTER, _CHARACTER, _SCRIPT, _OPERATOR, _GUTTER = 0.75, 0.53, 0.42, 1.3, 2.0
_BRACKETS = (("(", ")"), ("[", "]"), (r"\{", r"\}"))
_RULE = r"\hline\noalign{\nobreak\smallskip}"

_PREAMBLE = r"""\documentclass[a4paper,fleqn]{article}
\usepackage{amsmath}
\usepackage{longtable}
\usepackage[margin=25mm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\begin{document}
"""


class LatexPrinter(Printer):
    spelled = FrozenDict({INFINITY: r"\infty", UNDEFINED: r"\text{undefined}"})

    def word(self, text: str) -> Token:
        return Token(text, _OPERATOR if text.startswith(" ") else _LETTER * len(text.strip()))

    def phrase(self, words: str) -> Token:
        return Token(f"\\quad\\text{{{words}}}\\quad ", 2 + _CHARACTER * len(words))

    def number(self, digits: str) -> Token:
        mantissa, _, exponent = digits.partition("e")
        if not exponent:
            return Token(digits, _CHARACTER * len(digits))
        return Token(f"{mantissa} \\times 10^{{{exponent}}}", _CHARACTER * len(digits) + 2)

    def name(self, name: str) -> Token:
        literally = not self.notation.looks_unique(name)
        text, large, small = math_name("MTSF" if name == "mtsf" else name, literally=literally)
        return Token(text, _LETTER + _CHARACTER * (large - 1) + _SCRIPT * small)

    def symbol(self, symbol: Symbol) -> Token:
        notation = self.notation
        pattern = GenericSymbol(
            symbol.role, notation.subscript(symbol), notation.via(symbol), symbol.starred
        )
        return self._written(pattern, symbol.primes)

    def transform(self, formula: LawTransform) -> Tokens:
        order = formula.order
        pattern = GenericSymbol(
            "transform", str(self.notation.activity_index(formula.activity)), starred=True
        )
        head = self._written(
            replace(pattern, via=str(order)) if order > 2 else pattern, order * (order < 3)
        )
        return [head, *self._enclosed(self.tokens(formula.argument), _BRACKETS[0])]

    def times(self, factors: list[Tokens]) -> Tokens:
        tokens = list(factors[0])
        for factor in factors[1:]:
            space = r" \cdot " if factor[0].text[0].isdigit() else r"\,"
            tokens += [Token(space, 0.2 if space == r"\," else _LETTER, 2, r"\times "), *factor]
        return tokens

    def bracketed(self, inner: Tokens) -> Tokens:
        return self._enclosed(inner, _BRACKETS[joined(inner).nesting % len(_BRACKETS)])

    def call(self, function: str, arguments: list[Tokens]) -> Tokens:
        inner = separated(arguments, self.word(", "))
        if function == "sqrt" and joined(inner).width <= _WIDEST_FRACTION:
            whole = joined(inner)
            return [replace(whole, text=f"\\sqrt{{{whole.text}}}", width=whole.width + 1)]
        if function == "abs":
            return self._enclosed(inner, (r"\lvert ", r"\rvert "))
        head = Token(f"\\operatorname{{{function}}}", _CHARACTER * len(function) + 0.3)
        return [head, *self._enclosed(inner, _BRACKETS[0])]

    def takes_power(self, token: Token) -> bool:
        return super().takes_power(token) and "\\times" not in token.text

    def raised(self, base: Tokens, exponent: Formula) -> Tokens:
        above = joined(self.tokens(exponent))
        return [*base, Token(f"^{{{above.text}}}", 0.8 * above.width)]

    def quotient(self, numerator: list[Tokens], denominator: list[Tokens]) -> Tokens:
        if joined(self.times(denominator)).width > _WIDEST_FRACTION:
            return super().quotient(numerator, denominator)
        # Factors that are wide, or hold fractions themselves, follow the fraction.
        fitting = 0
        while fitting < len(numerator):
            whole = joined(self.times(numerator[: fitting + 1]))
            if whole.width > _WIDEST_FRACTION or whole.tall:
                break
            fitting += 1
        above = self._bare(numerator[:fitting] or [[self.number("1")]])
        below = self._bare(denominator)
        text = f"\\frac{{{above.text}}}{{{below.text}}}"
        fraction = Token(text, max(above.width, below.width) + 0.3, tall=True)
        return self.times([[fraction], *numerator[fitting:]])

    def inline(self, part: GenericSymbol | Formula) -> Token:
        if not isinstance(part, GenericSymbol):
            return joined(self.tokens(part))
        argument = self.bracketed(self.tokens(VARIABLE)) if part == RELIABILITY else []
        return joined([self._written(part), *argument])

    def _bare(self, factors: list[Tokens]) -> Token:
        """A side of a fraction, which needs no brackets around the whole of it."""
        tokens = self.times(factors)
        is_enclosed = len(factors) == 1 and 0 < tokens[0].nesting == tokens[-1].nesting
        has_brackets = is_enclosed and len(tokens) > 1 and "vert" not in tokens[0].text
        return joined(tokens[1:-1] if has_brackets else tokens)

    def _enclosed(self, inner: Tokens, brackets: tuple[str, str]) -> Tokens:
        whole = joined(inner)
        size = r"\bigg" if whole.tall else r"\big" if whole.nesting else ""
        opening, closing = (
            Token(
                f"{size}{side * bool(size)}{bracket}",
                0.75 if whole.tall else 0.5,
                nesting=whole.nesting + 1,
            )
            for side, bracket in zip("lr", brackets, strict=True)
        )
        return [opening, *deeper(inner), closing]

    def _written(self, pattern: GenericSymbol, primes: int = 0) -> Token:
        letter = self.notation.letter(pattern.role, pattern.starred)
        via = f"({pattern.via})" if pattern.via else ""
        above = "*" * pattern.starred + r"\prime" * primes + via
        text = f"\\{letter}" if letter in GREEK else letter
        text += f"_{{{pattern.subscript}}}" if pattern.subscript else ""
        text += f"^{{{above}}}" if above else ""
        scripts = max(len(pattern.subscript), pattern.starred + primes + len(via))
        return Token(text, _LETTER + _SCRIPT * scripts)


def derivation_latex(derived: Derived, *, fragment: bool) -> str:
    printer = LatexPrinter(Notation(derived))
    width = _FRAGMENT_WIDTH if fragment else _DOCUMENT_WIDTH
    blocks = []
    for part in outline(derived, printer.notation):
        match part:
            case Heading(text):
                blocks.append(f"\n\\subsection*{{{text}}}")
            case Prose(parts):
                texts = (
                    escaped(p) if isinstance(p, str) else f"${printer.inline(p).text}$"
                    for p in parts
                )
                paragraph = "".join(texts)
                blocks.append(("" if paragraph[0].islower() else "\n") + _folded(paragraph))
            case Equations():
                blocks.extend(_displays(part, printer, width))
            case Table():
                blocks.append(_table(part))
    body = "\n".join([r"\begingroup\allowdisplaybreaks\sloppy", *blocks, r"\par\endgroup", ""])
    if fragment:
        return f"% Needs \\usepackage{{amsmath,longtable}}.\n{body}"
    title = escaped(derived.description.name or "Analysis")
    return f"{_PREAMBLE}\\section*{{\\raggedright {title}}}\n{body}\\end{{document}}\n"


def _displays(equations: Equations, printer: LatexPrinter, width: float) -> Iterator[str]:
    """Runs of short equations side by side, as journals set them, and others one below another."""
    sides = [(printer.inline(left), printer.tokens(right)) for left, right in equations.rows]
    margin = max((left.width for left, _ in sides if left.width <= _WIDEST_LEFT_SIDE), default=0)
    runs: list[list[_Sides]] = []
    is_after_short = True
    for is_short, group in groupby(sides, lambda row: _columns([row], margin, width) > 1):
        run = list(group)
        is_short = is_short and len(run) >= min(_SHORTEST_RUN, len(sides))
        if is_short or is_after_short:
            runs.append([])
        runs[-1] += run
        is_after_short = is_short
    for run in runs:
        columns = ceil(len(run) / ceil(len(run) / _columns(run, margin, width)))  # with even rows
        cells = [_equation(left, right, width - margin - _OPERATOR - 1) for left, right in run]
        lines = [" &\n".join(cells[at : at + columns]) for at in range(0, len(cells), columns)]
        yield "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}"


def _columns(rows: list[_Sides], margin: float, width: float) -> int:
    left = max(margin, *(left.width for left, _ in rows))
    widest = left + _OPERATOR + max(joined(right).width for _, right in rows)
    fitting = int((width + _GUTTER) // (widest + _GUTTER))
    return 1 if left > _WIDEST_LEFT_SIDE else max(min(fitting, _MOST_COLUMNS), 1)


def _equation(left: Token, right: Tokens, width: float) -> str:
    start = f"{left.text} &= "
    if left.width > _WIDEST_LEFT_SIDE:
        start = f"&{left.text} \\\\*\n&= "
    return start + " \\\\\n&\\quad {}".join(broken(right, width))


def _table(table: Table) -> str:
    """Columns of long text share what the short ones leave of the line."""
    rows = [table.header, *table.rows]
    lengths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    wide = [side == "l" and n > 14 for side, n in zip(table.alignments, lengths, strict=True)]
    long = sum(compress(lengths, wide))
    room = min(0.85 - (sum(lengths) - long) / 62, long / 62)
    columns = "".join(
        f"p{{{max(room * length / long, 0.15):.2f}\\linewidth}}" if is_wide else side
        for side, length, is_wide in zip(table.alignments, lengths, wide, strict=True)
    )
    header, *lines = (
        " & ".join(
            _figure(cell) if side == "r" else r"\raggedright " * is_wide + escaped(cell)
            for cell, side, is_wide in zip(row, table.alignments, wide, strict=True)
        )
        + r" \tabularnewline"
        for row in rows
    )
    body = "\n".join([f"{{{columns}}}", _RULE, header, _RULE, *lines, r"\hline"])
    if sum(ceil(len("".join(row)) / 50) for row in rows) <= _MOST_UNBROKEN_ROWS:
        return f"\\begin{{equation*}}\\begin{{tabular}}{body}\n\\end{{tabular}}\\end{{equation*}}"
    # In one chunk and with no repeated head, the columns line up after a single run.
    return f"\\LTchunksize={len(rows) + 1}\n\\begin{{longtable}}{body}\n\\end{{longtable}}"


def _figure(cell: str) -> str:
    """A cell of a column of numbers."""
    if not re.fullmatch(r"-?(inf|[\d.]+(e[-+]\d+)?)", cell):
        return escaped(cell)
    digits, _, exponent = cell.replace("inf", r"\infty").partition("e")
    return f"${digits} \\times 10^{{{int(exponent)}}}$" if exponent else f"${digits}$"


def _folded(paragraph: str) -> str:
    return textwrap.fill(paragraph, 96, break_long_words=False, break_on_hyphens=False)

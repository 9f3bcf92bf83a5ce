"""A derivation as plain text. Factors stand side by side, so that a star is only a transform's."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from regenpoint.frozen import FrozenDict
from regenpoint.present.document import WIDTH, Document, Heading, Paragraph, Table, to_text
from regenpoint.present.formulas.notation import Notation
from regenpoint.present.formulas.outline import (
    RELIABILITY,
    Equations,
    GenericSymbol,
    Prose,
    outline,
)
from regenpoint.present.formulas.printer import Printer, Token, Tokens, broken, separated
from regenpoint.symbolic.derivation import Derived
from regenpoint.symbolic.formula import (
    INFINITY,
    UNDEFINED,
    VARIABLE,
    Formula,
    LawTransform,
    Symbol,
)

_WIDEST_ALIGNED = 24


class TextPrinter(Printer):
    spelled = FrozenDict({INFINITY: "inf", UNDEFINED: "undefined"})

    def times(self, factors: list[Tokens]) -> Tokens:
        return separated(factors, replace(self.word(" "), cost=2, after_break="× "))

    def symbol(self, symbol: Symbol) -> Token:
        notation = self.notation
        pattern = GenericSymbol(
            symbol.role, notation.subscript(symbol), notation.via(symbol), symbol.starred
        )
        return self.word(self._written(pattern, symbol.primes))

    def transform(self, formula: LawTransform) -> Tokens:
        marks = "'" * formula.order if formula.order < 4 else f"^({formula.order})"
        name = (
            f"{self.notation.letter('transform')}{self.notation.activity_index(formula.activity)}"
        )
        return self.call(f"{name}*{marks}", [self.tokens(formula.argument)])

    def takes_power(self, token: Token) -> bool:
        return super().takes_power(token) and not token.text.endswith("*")

    def inline(self, part: str | GenericSymbol | Formula) -> str:
        if isinstance(part, str):
            return part
        if isinstance(part, GenericSymbol):
            return self._written(part) + (f"({self.line(VARIABLE)})" if part == RELIABILITY else "")
        return self.line(part)

    def _written(self, pattern: GenericSymbol, primes: int = 0) -> str:
        letter = self.notation.letter(pattern.role, pattern.starred)
        subscript = f"_{pattern.subscript}" if pattern.subscript else ""
        via = f"^({pattern.via})" if pattern.via else ""
        return letter + "'" * primes + "*" * pattern.starred + subscript + via


def derivation_text(derived: Derived) -> str:
    printer = TextPrinter(Notation(derived))
    blocks = (
        [] if derived.description.name is None else [to_text([Heading(derived.description.name)])]
    )
    for part in outline(derived, printer.notation):
        match part:
            case Equations():
                blocks.append("\n".join(_lines(part, printer)))
            case Heading(text):
                blocks.append(f"{text}\n{'=' * len(text)}")
            case Prose():
                blocks.append(to_text([_paragraph(part, printer)]))
            case Table():
                blocks.append(to_text([part]))
    return "\n\n".join(blocks)


def derivation_document(derived: Derived) -> Document:
    """The same with equations as tables, for a page that breaks its own lines."""
    printer = TextPrinter(Notation(derived))
    document: Document = []
    for part in outline(derived, printer.notation):
        if isinstance(part, Equations):
            rows = [(printer.inline(left), f"= {printer.line(right)}") for left, right in part.rows]
            document.append(Table(("", ""), rows, "rl"))
        else:
            document.append(_paragraph(part, printer) if isinstance(part, Prose) else part)
    return document


def _paragraph(prose: Prose, printer: TextPrinter) -> Paragraph:
    return Paragraph("".join(map(printer.inline, prose.parts)))


def _lines(equations: Equations, printer: TextPrinter) -> Iterator[str]:
    names = [printer.inline(left) for left, _ in equations.rows]
    margin = min(max(map(len, names)), _WIDEST_ALIGNED)
    for name, (_, right) in zip(names, equations.rows, strict=True):
        start = f"  {name:<{margin}} = "
        first, *rest = broken(printer.tokens(right), max(WIDTH - len(start), WIDTH // 2))
        yield start + first
        yield from (" " * (margin + 5) + line for line in rest)

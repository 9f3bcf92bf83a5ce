"""A derivation as plain text. Factors stand side by side, so that a star is only a transform's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isqrt

from regenpoint.frozen import FrozenDict
from regenpoint.present.document import WIDTH, Bullets, Document, Heading, Paragraph, Table, to_text
from regenpoint.present.formulas.notation import Lettering, Notation
from regenpoint.present.formulas.outline import outline
from regenpoint.present.formulas.parts import Equations, Glossary, Prose, Word, entry_words, equal
from regenpoint.present.formulas.printer import Token, Tokens, broken, separated
from regenpoint.present.formulas.show_printer import ShowPrinter
from regenpoint.symbolic.derived import Derived
from regenpoint.symbolic.formula import INFINITY, ROOT_PI, UNDEFINED, Formula, Integral

_WIDEST_ALIGNED = 24


class TextPrinter(ShowPrinter):
    spelled = FrozenDict({INFINITY: "inf", UNDEFINED: "undefined", ROOT_PI: "sqrt(pi)"})
    convolved = "(*)"

    def times(self, factors: list[Tokens]) -> Tokens:
        tokens = list(factors[0])
        for factor in factors[1:]:
            space = self.word(" × " if factor[0].text[0].isdigit() else " ")
            tokens += [replace(space, cost=2, after_break="× "), *factor]
        return tokens

    def lettered(self, lettering: Lettering) -> Token:
        name, subscript, via, starred, primes, barred = lettering
        name = name[0] + "bar" * barred + name[1:]
        star, marks = "*" * starred, "'" * primes
        marked = marks + star if subscript else star + marks
        return self.word(
            name + marked + f"_{subscript}" * bool(subscript) + f"^({via})" * bool(via)
        )

    def integral(self, formula: Integral) -> Tokens:
        limits = "..".join(self.line(limit) for limit in (formula.low, formula.high))
        over = [self.word(f"{self.line(formula.variable)} = {limits}")]
        return self.call("integral", [self.tokens(formula.body), over])

    def operator(self, name: str, index: str) -> Token:
        return self.word(f"sum_{index} " if name == "sum" else f"lim({index}->0) ")

    def entry(self, matrix: Tokens, indices: str) -> Tokens:
        return [self.word("["), *matrix, self.word(f"]_{indices}")]

    def function(self, name: str, arguments: Sequence[Formula]) -> Tokens:
        if name != "matrix":
            return super().function(name, arguments)
        size, entries = isqrt(len(arguments)), [self.line(entry) for entry in arguments]
        rows = [
            [self.word(f"[{', '.join(entries[a : a + size])}]")] for a in range(0, size**2, size)
        ]
        return [self.word("["), *separated(rows, Token(", ", 2, 0, " ")), self.word("]")]

    def quotient(self, numerator: list[Tokens], denominator: list[Tokens]) -> Tokens:
        above, below = (
            [self.bracketed(own) if own[0].text.startswith("sum_") else own for own in side]
            for side in (numerator, denominator)
        )
        return super().quotient(above, below)

    def takes_power(self, token: Token) -> bool:
        return super().takes_power(token) and not token.text.endswith("*")

    def sentence(self, words: Sequence[Word]) -> str:
        return "".join(word if isinstance(word, str) else self.line(word) for word in words)


def derivation_text(derived: Derived, sections: Sequence[str]) -> str:
    printer, name = TextPrinter(Notation(derived)), derived.description.name
    blocks = [] if name is None else [to_text([Heading(name)])]
    for _, part in outline(derived, printer.notation, sections):
        if isinstance(part, Equations):
            blocks.append("\n".join(_lines(part, printer)))
        elif isinstance(part, Heading):
            blocks.append(f"{part.text}\n{'=' * len(part.text)}")
        else:
            blocks.append(to_text([_block(part, printer)]))
    return "\n\n".join(blocks)


def derivation_document(derived: Derived, sections: Sequence[str]) -> Document:
    """The same with equations as tables, for a page that breaks its own lines."""
    printer = TextPrinter(Notation(derived))
    document: Document = []
    for _, part in outline(derived, printer.notation, sections):
        if isinstance(part, Equations):
            rows = [(printer.line(left), f"= {printer.line(right)}") for left, right in part.rows]
            document.append(Table(("", ""), rows, "rl"))
        else:
            document.append(part if isinstance(part, Heading) else _block(part, printer))
    return document


def _block(part: Prose | Glossary | Table, printer: TextPrinter) -> Paragraph | Bullets | Table:
    if isinstance(part, Glossary):
        return Bullets([printer.sentence(entry_words(*entry)) for entry in part.entries])
    return Paragraph(printer.sentence(part.parts)) if isinstance(part, Prose) else part


def _lines(equations: Equations, printer: TextPrinter) -> Iterator[str]:
    names = [printer.line(left) for left, _ in equations.rows]
    margin = max((len(name) for name in names if len(name) <= _WIDEST_ALIGNED), default=0)
    for name, (left, right) in zip(names, equations.rows, strict=True):
        start, tokens = f"  {name:<{margin}} = ", printer.tokens(right)
        if len(name) > WIDTH // 3:
            start, tokens = "  ", printer.tokens(equal(left, right))
        first, *rest = broken(tokens, WIDTH - max(len(start), margin + 5))
        yield start + first
        yield from (" " * (margin + 5) + line for line in rest)

"""Formulas in LaTeX that needs only amsmath, and that pandoc turns into Word's own equations.

Widths are estimates in em, on the generous side, for Computer Modern.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from math import isqrt

from regenpoint.frozen import FrozenDict
from regenpoint.model.measures import BUILT_IN
from regenpoint.model.symbols import GREEK, is_symbol, split_name
from regenpoint.present.formulas.latex_text import math_name
from regenpoint.present.formulas.notation import Lettering, Notation
from regenpoint.present.formulas.printer import Token, Tokens, deeper, joined, separated
from regenpoint.present.formulas.show_printer import ShowPrinter
from regenpoint.symbolic.formula import INFINITY, ROOT_PI, UNDEFINED, Formula, Integral

_LETTER, _CHARACTER, _SCRIPT, OPERATOR = 0.66, 0.53, 0.42, 1.25
_BRACKETS = (("(", ")"), ("[", "]"), (r"\{", r"\}"))
_LONGEST_UNBROKEN_NAME = 20
_INDICES = {"...": r"\ldots", "n!": "n!", "ik": "ik", " ": ""}


class LatexPrinter(ShowPrinter):
    """Nothing that cannot break, such as a fraction, is made wider than ``widest``."""

    spelled = FrozenDict(
        {INFINITY: r"\infty", UNDEFINED: r"\text{undefined}", ROOT_PI: r"\sqrt{\pi}"}
    )
    relations = FrozenDict({"=": "=", "<": "<", "<=": r"\le"})
    convolved = r"\ast"

    def __init__(self, notation: Notation, widest: float = 18.0) -> None:
        super().__init__(notation)
        self.widest = widest
        self._in_script = False

    def word(self, text: str) -> Token:
        if text.startswith(" "):
            return Token(text, OPERATOR)
        return Token(
            text,
            4.5 if "undefined" in text else 1.5 if "\\" in text else _LETTER * len(text.strip()),
        )

    def phrase(self, words: str) -> Token:
        return Token(f"\\quad\\text{{{words}}}\\quad ", 2 + _CHARACTER * len(words))

    def number(self, digits: str) -> Token:
        mantissa, _, exponent = digits.partition("e")
        if not exponent:
            return Token(digits, _CHARACTER * len(digits))
        return Token(f"{mantissa} \\times 10^{{{exponent}}}", _CHARACTER * len(digits) + 2)

    def name(self, name: str) -> Tokens:
        shown = self.notation.shown(name)
        if shown in BUILT_IN and shown != "mtsf":
            return [_name(shown.replace("_", " "))]
        if len(shown) <= _LONGEST_UNBROKEN_NAME:
            literally = not self.notation.looks_unique(name)
            return [_name("MTSF" if shown == "mtsf" else shown, literally)]
        parts = [_name(shown[at : at + 8], True) for at in range(0, len(shown), 8)]
        return [parts[0], *(replace(part, cost=9) for part in parts[1:])]

    def lettered(self, lettering: Lettering) -> Token:
        name, subscript, via, starred, primes, barred = lettering
        if name in _INDICES:
            return Token(_INDICES[name], 1.3)
        head, tail = split_name(name)
        letter = _name(name if tail or not is_symbol(name) else head)
        text = letter.text
        if barred:
            text = f"\\bar{{{text[0]}}}{text[1:]}"
        above = "*" * starred + r"\prime" * primes + f"({via})" * bool(via)
        if subscript:
            plain = all(c.isascii() and (c.isalnum() or c in ",+- ") for c in subscript)
            text += (
                f"_{{{subscript if plain and subscript not in GREEK else _name(subscript).text}}}"
            )
        text += f"^{{{above}}}" if above else ""
        scripts = max(len(subscript), starred + primes + len(via) + 2 * bool(via) - len(tail))
        return Token(text, letter.width + 0.1 + _SCRIPT * scripts)

    def times(self, factors: list[Tokens]) -> Tokens:
        tokens = list(factors[0])
        for factor in factors[1:]:
            space = r" \cdot " if factor[0].text[0].isdigit() else r"\,"
            cost = None if factor[0].text == "d" and len(factor) == 2 else 2  # dt stays in place
            tokens += [Token(space, 0.2 if space == r"\," else _LETTER, cost, r"\times "), *factor]
        return tokens

    def bracketed(self, inner: Tokens) -> Tokens:
        return self._enclosed(inner, _BRACKETS[joined(inner).nesting % len(_BRACKETS)])

    def parenthesized(self, inner: Tokens) -> Tokens:
        return self._enclosed(inner, _BRACKETS[0])

    def function(self, name: str, arguments: Sequence[Formula]) -> Tokens:
        if name == "exp" and (power := self._script(arguments[0])).width <= 0.6 * self.widest:
            return [Token(f"e^{{{power.text}}}", _LETTER + power.width)]
        if name == "matrix":
            return self._matrix([joined(self.tokens(entry)) for entry in arguments])
        return super().function(name, arguments)

    def call(self, function: str, arguments: list[Tokens]) -> Tokens:
        inner = separated(arguments, replace(self.word(", "), cost=3))
        whole = joined(inner)
        if function == "sqrt":
            if whole.width + 1 > self.widest:
                return [*self.bracketed(inner), Token("^{1/2}", 3 * _SCRIPT)]
            return [
                replace(whole, text=f"\\sqrt{{{whole.text}}}", width=whole.width + 1, nesting=0)
            ]
        if function == "abs":
            return self._enclosed(inner, (r"\lvert ", r"\rvert "))
        head = Token(f"\\operatorname{{{function}}}", _CHARACTER * len(function) + 0.3)
        return [
            Token(r"\Gamma", _LETTER) if function == "Gamma" else head,
            *self.parenthesized(inner),
        ]

    def integral(self, formula: Integral) -> Tokens:
        low, high = self._script(formula.low), self._script(formula.high)
        sign = Token(
            f"\\int_{{{low.text}}}^{{{high.text}}} ", 1.4 + max(low.width, high.width), tall=True
        )
        differential = joined(self.tokens(formula.variable))
        return [
            sign,
            *deeper(self._operand(formula.body)),
            Token(f"\\,d{differential.text}", 0.8 + differential.width),
        ]

    def operator(self, name: str, index: str) -> Token:
        return Token(f"\\sum_{{{index}}} " if name == "sum" else f"\\lim_{{{index} \\to 0}} ", 2.0)

    def entry(self, matrix: Tokens, indices: str) -> Tokens:
        return [
            *self._enclosed(matrix, _BRACKETS[1]),
            Token(f"_{{{indices}}}", _SCRIPT * len(indices)),
        ]

    def takes_power(self, token: Token) -> bool:
        return super().takes_power(token) and "\\times" not in token.text

    def raised(self, base: Tokens, exponent: Formula) -> Tokens:
        above = self._script(exponent)
        if above.width > self.widest / 2:
            return self.call("pow", [base, self.tokens(exponent)])
        return [*base, Token(f"^{{{above.text}}}", above.width)]

    def quotient(self, numerator: list[Tokens], denominator: list[Tokens]) -> Tokens:
        if self._in_script or joined(self.times(denominator)).width > self.widest:
            return super().quotient(numerator, denominator)
        # Factors that are wide, or hold fractions themselves, follow the fraction.
        fitting = 0
        while fitting < len(numerator):
            whole = joined(self.times(numerator[: fitting + 1]))
            if whole.width > self.widest or whole.tall:
                break
            fitting += 1
        above = self._bare(numerator[:fitting] or [[self.number("1")]])
        below = self._bare(denominator)
        text = f"\\frac{{{above.text}}}{{{below.text}}}"
        fraction = Token(text, max(above.width, below.width) + 0.3, tall=True)
        return self.times([[fraction], *numerator[fitting:]])

    def _script(self, formula: Formula) -> Token:
        """At the size of an exponent, where a fraction is written with a slash."""
        before, self._in_script = self._in_script, True
        whole = joined(self.tokens(formula))
        self._in_script = before
        return Token(whole.text.replace(r"\,", " "), 0.75 * whole.width)

    def _matrix(self, entries: list[Token]) -> Tokens:
        """As an array if that fits, and otherwise as a list of its rows."""
        size = isqrt(len(entries))
        rows = [entries[first : first + size] for first in range(0, len(entries), size)]
        width = 1 + sum(
            1 + max(entry.width for entry in column) for column in zip(*rows, strict=True)
        )
        if width <= self.widest + 4 and size <= 10:
            body = r" \\ ".join(" & ".join(entry.text for entry in row) for row in rows)
            return [Token(f"\\begin{{pmatrix}} {body} \\end{{pmatrix}}", width, tall=True)]
        comma = Token(r",\ ", 0.8, 1, r"")
        listed = [
            self.parenthesized(separated([[e] for e in row], replace(comma, cost=3)))
            for row in rows
        ]
        return self._enclosed(separated(listed, comma), _BRACKETS[1])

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
                0.75 if whole.tall else 0.48 if whole.nesting else 0.4,
                nesting=whole.nesting + 1,
            )
            for side, bracket in zip("lr", brackets, strict=True)
        )
        return [opening, *deeper(inner), closing]


@lru_cache(maxsize=1024)
def _name(name: str, literally: bool = False) -> Token:
    text, large, small = math_name(name, literally=literally)
    capitals = sum(character.isupper() or character in "mw" for character in name[:large])
    return Token(text, _LETTER + _CHARACTER * (large - 1) + 0.2 * capitals + _SCRIPT * small)

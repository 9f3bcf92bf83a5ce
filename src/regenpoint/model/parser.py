"""The expression language, parsed by recursive descent. Nothing is ever evaluated as code."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from regenpoint.errors import InputError, LimitError, Problem, shorten, suggest
from regenpoint.model.expressions import (
    FUNCTIONS,
    Call,
    Chain,
    Expression,
    Name,
    Negation,
    Number,
    Power,
    Term,
    number_text,
    to_text,
    walk,
)
from regenpoint.model.units import SECONDS, SPELLINGS, convert

MOST_DEPTH = 64
MOST_CHARACTERS = 1_000_000
MOST_DIGITS = 400
TERM_KINDS = ("time", "busy", "count")

IDENTIFIER = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NUMBER_ALONE = re.compile(rf"(?>{_NUMBER.pattern})(?=[,)]|\Z)")
_SPACE = re.compile(r"\s*")
_TERM_NAME = re.compile(r"""'([^']+)'|"([^"]+)"|([^,()'"]+)""")
_NOT_A_NUMBER = re.compile(r"[-+]?\.?(inf|infinity|nan)", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/"})


@dataclass(frozen=True)
class Scope:
    """What an expression may mention."""

    names: Collection[str] = ()
    time_unit: str | None = None
    in_measure: bool = False
    functions: Collection[str] = ()  # beyond those of model files; the caller checks their use


def parse_expression(text: str, scope: Scope) -> Expression:
    parser = Parser(text, scope)
    expression = parser.expression()
    parser.finish()
    return expression


class Parser:
    """A cursor over one text. Grammars that embed expressions, such as laws, drive it too."""

    def __init__(self, text: str, scope: Scope) -> None:
        if len(text) > MOST_CHARACTERS:
            raise LimitError(f"an expression may have {MOST_CHARACTERS:,} characters at most")
        if _NOT_A_NUMBER.fullmatch(text.strip()) and text.strip() not in scope.names:
            raise InputError(f"'{text.strip()}' is not a finite number. Give a finite value")
        self.text = text
        self.position = 0
        self._plain = text.translate(_TYPOGRAPHY)
        self._scope = scope
        self._depth = 0
        self._unknown: dict[str, None] = {}
        self._move(0)

    def sees(self, symbol: str) -> bool:
        return self._plain.startswith(symbol, self.position)

    def take(self, symbol: str) -> bool:
        found = self.sees(symbol)
        if found:
            self._move(self.position + len(symbol))
        return found

    def expect(self, symbol: str) -> None:
        if not self.take(symbol):
            raise self.unexpected(f"'{symbol}'")

    def word_before(self, symbol: str) -> str | None:
        """Take a word and this symbol after it, or else nothing."""
        start = self.position
        word = self.word()
        if word is not None and self.take(symbol):
            return word
        self.position = start
        return None

    def word(self) -> str | None:
        match = IDENTIFIER.match(self.text, self.position)
        if match is None:
            return None
        self._move(match.end())
        return match[0]

    def finish(self) -> None:
        """Refuse text that is left over, and names that the scope lacks."""
        if self.position < len(self.text):
            raise self.unexpected("an operator (+ - * / ^) or the end")
        if self._unknown:
            raise InputError(Problem(self._unknown_message(name)) for name in self._unknown)

    def unexpected(self, wanted: str) -> InputError:
        rest = self.text[self.position :]
        found = f"'{shorten(rest, 20)}'" if rest else "nothing more"
        hint = ""
        if re.match(r",\d", rest) and self.text[: self.position][-1:].isdigit():
            hint = ". Write decimals with a point and no thousands separator, as in 1250.5"
        elif rest.startswith("%"):
            hint = ". Write a share as a fraction, as in 0.05 for 5%"
        elif IDENTIFIER.match(rest):
            hint = f". Write * to multiply; the time units are {', '.join(SECONDS)}"
        return InputError(
            f"cannot read '{shorten(self.text)}': expected {wanted}, found {found}{hint}"
        )

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise LimitError(
                f"an expression may nest {MOST_DEPTH} levels deep at most. "
                "Give its inner parts names under 'parameters'"
            )
        yield
        self._depth -= 1

    def expression(self) -> Expression:
        # Most values in a large file are a number and nothing more.
        if match := _NUMBER_ALONE.match(self.text, self.position):
            self.position = match.end()
            return Number(_read_number(match[0]))
        first, rest = self._product(), []
        while symbol := self._take_any("+-"):
            rest.append((symbol, self._product()))
        return Chain(first, tuple(rest)) if rest else first

    def _move(self, position: int) -> None:
        match = _SPACE.match(self.text, position)
        self.position = match.end() if match else position

    def _take_any(self, symbols: str) -> str | None:
        return next((symbol for symbol in symbols if self.take(symbol)), None)

    def _product(self) -> Expression:
        start = self.position
        factors = [("*", self._signed())]
        while True:
            if per_unit := self._per_unit(factors[-1][1], start):
                symbol, last = factors[-1]
                if symbol == "*" and isinstance(last, Number) and not last.dimension:
                    factors[-1] = ("*", Number(last.value * per_unit.value, -1))
                else:
                    factors.append(("*", per_unit))
            elif operator := self._take_any("*/"):
                divisor_start = self.position
                factors.append((operator, self._signed()))
                if operator == "/":
                    self._refuse_unit_after_divisor(factors[-1][1], start, divisor_start)
            else:
                break
        return Chain(factors[0][1], tuple(factors[1:])) if factors[1:] else factors[0][1]

    def _per_unit(self, before: Expression, start: int) -> Number | None:
        """Read the ``/year`` of ``2/year``, if that is what comes next."""
        mark = self.position
        if self.take("/") or self.word() == "per":
            word = self.word()
            is_name = word in self._scope.names
            after_literal = not any(isinstance(node, Name | Term) for node in walk(before))
            is_unit = word in (SECONDS if is_name else SPELLINGS) and not self.sees("(")
            if word and is_unit and after_literal:
                if is_name:
                    amount = self.text[start:mark].strip()
                    raise InputError(
                        f"'{amount}/{word}' is ambiguous, because '{word}' is both a time unit and "
                        f"a name in this model. Write {amount}/(1 {word}) for the unit, or "
                        f"{amount}/({word}) for your own '{word}'"
                    )
                return Number(1 / self._in_model_unit(1, word), -1)
        self.position = mark
        return None

    def _refuse_unit_after_divisor(
        self, divisor: Expression, start: int, divisor_start: int
    ) -> None:
        typed = self.text[divisor_start : self.position].strip()
        literal = _NUMBER.match(typed)
        if isinstance(divisor, Number) and divisor.dimension == 1 and literal:
            before = self.text[start:divisor_start].strip()
            unit = typed[literal.end() :].strip()
            raise InputError(
                f"'{before}{typed}' is ambiguous. Write {before}({typed}) to divide by the "
                f"duration, or ({before}{literal[0]})*(1 {unit}) for that fraction of one {unit}"
            )

    def _signed(self) -> Expression:
        sign = self._take_any("+-")
        if sign is None:
            return self._power()
        with self.nested():
            operand = self._signed()
        return Negation(operand) if sign == "-" else operand

    def _power(self) -> Expression:
        base = self._atom()
        if self.take("^") or self.take("**"):
            with self.nested():
                return Power(base, self._signed())
        return base

    def _atom(self) -> Expression:
        if match := _NUMBER.match(self._plain, self.position):
            self._move(match.end())
            return self._with_unit(_read_number(match[0]))
        if self.take("("):
            with self.nested():
                inner = self.expression()
            self.expect(")")
            return inner
        word = self.word()
        if word is None:
            raise self.unexpected("a number, a name or '('")
        if self.take("("):
            return self._term(word) if word in TERM_KINDS else self._call(word)
        if word not in self._scope.names:
            self._unknown[word] = None
        return Name(word)

    def _with_unit(self, value: float) -> Number:
        mark = self.position
        word = self.word()
        if word is not None and word in SPELLINGS and not self.sees("("):
            return Number(self._in_model_unit(value, word), 1)
        self.position = mark
        return Number(value)

    def _in_model_unit(self, amount: float, spelling: str) -> float:
        if self._scope.time_unit is None:
            raise InputError(
                f"'{shorten(self.text)}' uses the unit '{spelling}', but the model has no time "
                f"unit to convert to. Add a line such as 'time_unit: {SPELLINGS[spelling]}'"
            )
        return convert(amount, SPELLINGS[spelling], self._scope.time_unit)

    def _call(self, function: str) -> Call:
        if function not in FUNCTIONS and function not in self._scope.functions:
            terms = TERM_KINDS if self._scope.in_measure else ()
            known = [*FUNCTIONS, *self._scope.functions, *terms]
            fix = suggest(function, known)
            if function in self._scope.names:
                fix = f" Write {function}*(...) to multiply."
            if function.lower() == "mtsf" and self._scope.in_measure:
                fix = " The MTSF counts from the initial state: for another, set 'initial:' to it."
            raise InputError(f"unknown function '{function}'.{fix}")
        with self.nested():
            arguments = [self.expression()]
            while self.take(","):
                arguments.append(self.expression())
        self.expect(")")
        call = Call(function, tuple(arguments))
        if function in FUNCTIONS and (len(arguments) > 1) != (function in ("min", "max")):
            wanted = "one argument" if len(arguments) > 1 else "two arguments or more"
            raise InputError(f"'{shorten(to_text(call))}': {function} takes {wanted}")
        return call

    def _term(self, kind: str) -> Term:
        if not self._scope.in_measure:
            raise InputError(f"{kind}(...) is a result, so it can only stand under 'measures'")
        names: list[str] = []
        while not names or self.take(","):
            match = _TERM_NAME.match(self.text, self.position)
            if match is None:
                raise self.unexpected(f"a name inside {kind}(...)")
            names.append(match[1] or match[2] or match[3].strip())
            self._move(match.end())
        self.expect(")")
        return Term(kind, tuple(dict.fromkeys(names)))

    def _unknown_message(self, name: str) -> str:
        what = "parameter or measure" if self._scope.in_measure else "parameter"
        fix = suggest(name, self._scope.names, none="Define it under 'parameters'.")
        if name in SPELLINGS:
            fix = f" As a time unit it must follow a number, as in (1 {name}) or 2/{name}."
        return f"unknown {what} '{shorten(name)}'.{fix}"


def _read_number(text: str) -> float:
    if len(text) > MOST_DIGITS:
        raise LimitError(f"a number may have {MOST_DIGITS} digits at most")
    value = float(text)
    has_digits = any(digit in "123456789" for digit in text.lower().partition("e")[0])
    if math.isinf(value) or (has_digits and not 1e-300 <= value <= 1e300):
        raise LimitError(
            f"the number {shorten(text, 20)} is out of range. "
            f"Sizes from {number_text(1e-300)} to {number_text(1e300)}, and 0, can be used"
        )
    return value

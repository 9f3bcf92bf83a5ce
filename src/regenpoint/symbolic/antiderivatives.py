"""Integrals of x^(m + nk) exp(-ax - bx^k)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from math import factorial

from regenpoint.symbolic.algebra import (
    add,
    decay,
    divide,
    multiply,
    negate,
    number,
    power,
    substituted,
    subtract,
)
from regenpoint.symbolic.conditions import Conditions
from regenpoint.symbolic.formula import (
    INFINITY,
    ONE,
    ROOT_PI,
    ZERO,
    Constant,
    Formula,
    Function,
    Integral,
    LawFunction,
    Product,
    Symbol,
    addends,
    as_product,
    varies_with_time,
)

_TWO = number(2)


class NoClosedForm(Exception):
    """An integral stays as it is."""


@dataclass(frozen=True)
class Monomial:
    """x^(m + nk) exp(-ax - bx^k), times any ``other`` function of x."""

    m: int = 0
    n: int = 0
    a: Formula = ZERO
    b: Formula = ZERO
    k: Formula | None = None
    other: Formula = ONE

    @classmethod
    def of(cls, formula: Formula, x: Symbol) -> Monomial:
        match formula:
            case Symbol():
                return cls(m=1)
            case Product(1, ((base, exponent),)) if base is x:
                return cls(m=exponent)
            case Function("^", (base, exponent)) if base is x:
                return cls(n=1, k=exponent)
        return cls(other=formula)

    def exponential(self, coefficient: Formula) -> Monomial | None:
        """exp(coefficient * self), if that is of this kind."""
        if self == Monomial(m=1):
            return Monomial(a=negate(coefficient))
        if self == Monomial(n=1, k=self.k) or (self == Monomial(m=self.m) and self.m > 1):
            return Monomial(b=negate(coefficient), k=self.k or number(self.m))
        return None

    def times(self, other: Monomial, conditions: Conditions) -> Monomial:
        if self.k and other.k and not conditions.are_equal(self.k, other.k):
            raise NoClosedForm
        constants = [k for k in (self.k, other.k) if isinstance(k, Constant)]
        return Monomial(
            self.m + other.m,
            self.n + other.n,
            add(self.a, other.a),
            add(self.b, other.b),
            constants[0] if constants else self.k or other.k,
            multiply(self.other, other.other),
        )

    def at(self, point: Formula, x: Symbol) -> Formula:
        own = multiply(_raised(point, number(self.m)), power(self._x_to_k(point), number(self.n)))
        return multiply(own, self._decay(point), substituted(self.other, x, point))

    def integral(self, x: Symbol, low: Formula, high: Formula, conditions: Conditions) -> Formula:
        """Between fixed finite limits, what has no closed form is left as an integral."""
        plain = replace(self, a=ZERO) if _cancels(self.a, conditions) else self
        if plain.other == ONE:
            if (ends := plain._tail(low)) is not None:
                return subtract(ends, ZERO if high == INFINITY else plain._tail(high) or ZERO)
            if plain.a == ZERO and plain.k and (low, high) == (ZERO, INFINITY):
                ratio = add(number(plain.n), divide(number(plain.m + 1), plain.k))
                below = add(multiply(number(plain.n), plain.k), number(plain.m + 1))
                whole = Function("Gamma", (add(ONE, ratio),))
                return divide(whole, multiply(below, power(plain.b, ratio)))
        density = plain.other
        if (
            plain == Monomial(other=density)
            and isinstance(density, LawFunction)
            and density.kind == "pdf"
        ):
            ends_of = [
                ZERO
                if end == ZERO
                else ONE
                if end == INFINITY
                else replace(density, kind="cdf", argument=end)
                for end in (high, low)
            ]
            return subtract(*ends_of)
        if high == INFINITY or varies_with_time(high):
            raise NoClosedForm
        return Integral(plain.at(x, x), x, low, high)

    def _tail(self, point: Formula) -> Formula | None:
        """Minus an antiderivative. Where the function decays, it is the integral from the point."""
        m, a, b, k = self.m, self.a, self.b, self.k
        if isinstance(k, Constant) and k.value.denominator == 1:
            m, ratio = m + self.n * int(k.value), (m + 1) / k.value + self.n
        else:
            ratio = Fraction(self.n if m == -1 else 0)
            if self.n and (a != ZERO or b == ZERO):
                return None
        if b == a == ZERO:
            return divide(_raised(point, number(m + 1)), number(-m - 1))
        if b == ZERO:
            return multiply(_erlang_tail(m, a, point), self._decay(point))
        if k and a == ZERO and ratio > 0 and ratio.denominator == 1:
            polynomial = _erlang_tail(int(ratio) - 1, b, self._x_to_k(point))
            return divide(multiply(polynomial, self._decay(point)), k)
        if k != _TWO:
            return None
        root = Function("sqrt", (b,))
        argument = add(multiply(root, point), divide(a, multiply(_TWO, root)))
        tails = [
            multiply(
                divide(ROOT_PI, multiply(_TWO, root)),
                decay(negate(divide(multiply(a, a), multiply(number(4), b)))),
                ONE if argument == ZERO else Function("erfc", (argument,)),
            )
        ]
        for order in range(m):  # by parts
            edge = multiply(_raised(point, number(order)), self._decay(point))
            lower = multiply(number(order), tails[order - 1])
            tails.append(
                divide(add(edge, lower, negate(multiply(a, tails[-1]))), multiply(_TWO, b))
            )
        return tails[m]

    def _x_to_k(self, point: Formula) -> Formula:
        return _raised(point, self.k or ONE)

    def _decay(self, point: Formula) -> Formula:
        return decay(add(multiply(self.a, point), multiply(self.b, self._x_to_k(point))))


def _raised(base: Formula, exponent: Formula) -> Formula:
    return ZERO if base == ZERO and exponent != ZERO else power(base, exponent)


def _erlang_tail(m: int, rate: Formula, point: Formula) -> Formula:
    """The integral of x^m exp(-rate x) from a point on, without its factor exp(-rate point)."""
    terms = (
        multiply(
            number(factorial(m) // factorial(j)),
            _raised(point, number(j)),
            power(rate, number(j - m - 1)),
        )
        for j in range(m + 1)
    )
    return add(*terms)


def _cancels(rate: Formula, conditions: Conditions) -> bool:
    """Whether a difference of rates is 0 at the model's values."""
    gains = add(*(term for term in addends(rate) if as_product(term)[0] > 0))
    return rate != ZERO and conditions.are_equal(gains, subtract(gains, rate))

"""The nodes of formulas, and ways to look through them. ``algebra`` builds them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

UNIT = Fraction(1)  # shared, because most coefficients are 1 and fractions are slow


@dataclass(frozen=True)
class Constant:
    value: Fraction


@dataclass(frozen=True)
class TypedDecimal:
    """A decimal from the model. It is kept apart like a name, so that it prints as it was typed."""

    value: Fraction


@dataclass(frozen=True)
class UserName:
    """One of the user's parameters or measures."""

    name: str


@dataclass(eq=False)
class Symbol:
    """A quantity that the derivation names. Its letter follows from its ``role``, when printed."""

    role: str
    definition: Formula | None = None  # None for a variable, or for a letter in prose
    states: tuple[int, ...] = ()  # the i and j of p_ij
    via: tuple[int, ...] = ()  # the k of p_ij^(k)
    serial: tuple[int, ...] = ()  # the 1 of N_1
    primes: int = 0  # tells apart symbols that are otherwise written alike
    starred: bool = False  # depends on the variable of the transform
    part: str = ""  # the section that defines it
    fingerprint: int | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Sum:
    terms: tuple[Formula, ...]


@dataclass(frozen=True)
class Product:
    coefficient: Fraction
    factors: tuple[tuple[Formula, int], ...]  # each with its exponent


@dataclass(frozen=True)
class Function:
    """A function of the expression language, or ``^`` for a power that is not a small integer."""

    function: str
    arguments: tuple[Formula, ...]


@dataclass(frozen=True)
class LawTransform:
    """A derivative of the Laplace-Stieltjes transform of an activity's law."""

    activity: str
    argument: Formula
    order: int = 0


@dataclass(frozen=True)
class LawFunction:
    """The ``pdf``, ``cdf`` or ``sf`` of an activity. At a tie, the lower rank ends first."""

    kind: str
    activity: str
    argument: Formula
    rank: int = 0


@dataclass(frozen=True)
class Integral:
    body: Formula
    variable: Symbol
    low: Formula
    high: Formula


@dataclass(frozen=True)
class MatrixEntry:
    """An entry of E[exp(-BT)] for an activity's duration T or, with ``is_time``, of the mean
    integral of exp(-Bt) over (0, T). The ``matrix`` B is a symbol for a function named matrix."""

    activity: str
    matrix: Formula
    row: int
    column: int
    is_time: bool


@dataclass(frozen=True)
class Cases:
    """``difference / gap``, or its ``limit`` where all the ``rates`` are equal."""

    difference: Formula
    gap: Formula
    limit: Formula
    rates: tuple[Formula, ...]


Formula: TypeAlias = (
    Constant
    | TypedDecimal
    | UserName
    | Symbol
    | Sum
    | Product
    | Function
    | Cases
    | LawTransform
    | LawFunction
    | Integral
    | MatrixEntry
)

ZERO, ONE = Constant(Fraction(0)), Constant(UNIT)
INFINITY, UNDEFINED = (Product(Fraction(top), ((ZERO, -1),)) for top in (1, 0))
VARIABLE = Symbol("variable")
TIME = Symbol("clock time")
EARLIER = tuple(Symbol("earlier time", primes=count) for count in range(8))  # of inner integrals
SPECIAL_FUNCTIONS = ("Gamma", "erfc")  # which formulas have, and model files do not
ROOT_PI = Function("Gamma", (Constant(Fraction(1, 2)),))


def addends(formula: Formula) -> tuple[Formula, ...]:
    return formula.terms if isinstance(formula, Sum) else (formula,)


def as_product(formula: Formula) -> tuple[Fraction, tuple[tuple[Formula, int], ...]]:
    match formula:
        case Constant(value):
            return value, ()
        case Product(coefficient, factors):
            return coefficient, factors
    return UNIT, ((formula, 1),)


def parts(formula: Formula) -> tuple[Formula, ...]:
    """The direct parts of a formula. A symbol has none: its definition is not a part."""
    match formula:
        case Sum(terms):
            return terms
        case Product(_, factors):
            return tuple(base for base, _ in factors)
        case Function(_, arguments):
            return arguments
        case LawTransform(_, argument) | LawFunction(_, _, argument) | MatrixEntry(_, argument):
            return (argument,)
        case Integral(body, _, low, high):
            return (body, low, high)
        case Cases(difference, gap, limit, rates):
            return (difference, gap, limit, *rates)
    return ()


def walk(formula: Formula) -> Iterator[Formula]:
    yield formula
    for part in parts(formula):
        yield from walk(part)


def mentions(formula: Formula, variable: Formula) -> bool:
    return any(node is variable for node in walk(formula))


def varies_with_s(formula: Formula) -> bool:
    return any(n is VARIABLE or (isinstance(n, Symbol) and n.starred) for n in walk(formula))


def varies_with_time(formula: Formula) -> bool:
    return any(n is TIME or (isinstance(n, Symbol) and n in EARLIER) for n in walk(formula))


def dependencies(formulas: Iterable[Formula], enters: Callable[[Symbol], bool]) -> list[Symbol]:
    """The defined symbols that some formulas rest on, each after those that it uses.

    Going through them in this order keeps recursion shallow, however long the chain of definitions.
    """
    ordered: dict[Symbol, None] = {}
    pending = [(node, False) for formula in formulas for node in walk(formula)][::-1]
    while pending:
        node, is_ready = pending.pop()
        if not isinstance(node, Symbol) or node.definition is None or node in ordered:
            continue
        if is_ready:
            ordered[node] = None
        elif enters(node):
            pending += [(node, True), *((inner, False) for inner in walk(node.definition))]
    return list(ordered)


def size(formula: Formula) -> int:
    """How many names and numbers it takes to write."""
    own = isinstance(formula, LawTransform | LawFunction) or (
        isinstance(formula, Product) and abs(formula.coefficient) != 1
    )
    return own + (sum(map(size, parts(formula))) or 1)

"""The Markov chain that goes on while general activities run, in formulas.

The probability of having followed a path to its last state by time t is a sum of terms
weight * (exp(-a_0 t) convolved with ... exp(-a_n t)). A path with no cycle has one term: its weight
is the product of the rates of the moves, and the a_k are the exit rates of its states.

Two states that lead to each other have the matrix B = [[a, -x], [-y, b]] of rates, with eigenvalues
r >= r'. Then exp(-Bt) = exp(-rt) I + (exp(-rt) convolved with exp(-r't)) (rI - B), so a path
through them has terms of the same kind, all of them positive.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from math import comb, factorial
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from regenpoint.symbolic.algebra import (
    add,
    decay,
    divide,
    multiply,
    number,
    power,
    rewrite,
    subtract,
)
from regenpoint.symbolic.conditions import Conditions
from regenpoint.symbolic.formula import (
    ONE,
    VARIABLE,
    ZERO,
    Formula,
    Function,
    size,
    varies_with_s,
    walk,
)
from regenpoint.symbolic.identity import same
from regenpoint.symbolic.rational import simplified
from regenpoint.symbolic.symbol_table import KERNEL, TRANSFORM, SymbolTable

Node = TypeVar("Node", bound=Hashable)
_HALF = number(Fraction(1, 2))


class PathTerm(NamedTuple):
    weight: Formula
    rates: tuple[Formula, ...]


Path: TypeAlias = tuple[PathTerm, ...]
NO_MOVES: Path = (PathTerm(ONE, ()),)


def moved(path: Path, rate: Formula) -> Path:
    return tuple(PathTerm(multiply(weight, rate), rates) for weight, rates in path)


class SubordinatedChain(Generic[Node]):
    """``moves`` gives the rate to each node that keeps the same activities running."""

    def __init__(
        self,
        moves: Callable[[Node], Iterable[tuple[Node, Formula]]],
        exit_rate: Callable[[Node], Formula],
        table: SymbolTable,
    ) -> None:
        self._moves, self._exit_rate, self._table = moves, exit_rate, table
        self.reached = cache(self._reached)

    def cycle(self, entry: Node) -> list[Node]:
        """The nodes that lead back to this one, itself first."""
        return [node for node in self.reached(entry) if entry in self.reached(node)]

    def has_long_cycle(self, entry: Node) -> bool:
        return any(len(self.cycle(node)) > 2 for node in self.reached(entry))

    def within_cycle(self, path: Path, entry: Node) -> Iterator[tuple[Node, Path]]:
        """A path that has just entered a node, continued to each node of that one's cycle."""

        def continued(*terms: PathTerm) -> Path:
            return tuple(
                PathTerm(multiply(before.weight, term.weight), before.rates + term.rates)
                for before in path
                for term in terms
            )

        _, *others = self.cycle(entry)
        a = self._exit_rate(entry)
        if not others:
            yield entry, continued(PathTerm(ONE, (a,)))
            return
        (other,) = others
        x, y = self.rate(entry, other), self.rate(other, entry)
        fast, slow = self._eigenvalues(a, self._exit_rate(other), x, y)
        excess = y if same(subtract(fast, a), y) else subtract(fast, a)
        yield entry, continued(PathTerm(ONE, (fast,)), PathTerm(excess, (fast, slow)))
        yield other, continued(PathTerm(x, (fast, slow)))

    def rate(self, source: Node, target: Node) -> Formula:
        return add(*(rate for node, rate in self._moves(source) if node == target))

    def matrix(self, nodes: Sequence[Node], states: tuple[int, ...]) -> Formula:
        """B: the exit rates on the diagonal, and minus the rates of the moves off it."""

        def entry(source: Node, target: Node) -> Formula:
            if source == target:
                return self._named("rate", self._exit_rate(source))
            return subtract(ZERO, self._named("rate", self.rate(source, target)))

        whole = Function("matrix", tuple(entry(row, column) for row in nodes for column in nodes))
        return self._table.define("matrix", whole, via=states, part=_part_of(whole))

    def _reached(self, entry: Node) -> dict[Node, None]:
        nodes = [entry]
        for node in nodes:
            nodes += dict.fromkeys(t for t, _ in self._moves(node) if t not in nodes)
        return dict.fromkeys(nodes)

    def _eigenvalues(self, a: Formula, b: Formula, x: Formula, y: Formula) -> list[Formula]:
        shift: Formula = VARIABLE if varies_with_s(a) else ZERO
        a, b = subtract(a, shift), subtract(b, shift)
        if same(subtract(a, x), subtract(b, y)):  # both are left at one rate
            leaving = ZERO if same(a, x) else simplified(subtract(_opened(a), x))
            roots = [add(leaving, x, y), leaving]
        else:
            gap = subtract(a, b)
            root = Function("sqrt", (add(multiply(gap, gap), multiply(number(4), x, y)),))
            roots = [multiply(_HALF, way(add(a, b), root)) for way in (add, subtract)]
        return [add(shift, self._named("eigenvalue", root)) for root in roots]

    def _named(self, role: str, formula: Formula) -> Formula:
        if size(formula) <= 1:
            return formula
        return self._table.define(role, formula, part=_part_of(formula))


def _part_of(formula: Formula) -> str:
    return TRANSFORM if varies_with_s(formula) else KERNEL


def _opened(rate: Formula) -> Formula:
    return getattr(rate, "definition", None) or rate


def at_time(path: Path, time: Formula) -> Formula:
    """The probability of a path. Its convolutions stay whole, since that keeps their digits."""
    terms = (
        weight if rates == (ZERO,) else multiply(weight, Function("convolution", (time, *rates)))
        for weight, rates in path
    )
    return add(*terms)


def written_out(formula: Formula, conditions: Conditions) -> Formula:
    """With each convolution of exponentials replaced by its partial fractions."""

    def expanded(node: Formula) -> Formula:
        if not (isinstance(node, Function) and node.function == "convolution"):
            return node
        time, *rates = node.arguments
        counts = Counter(next(r for r in rates if conditions.are_equal(r, rate)) for rate in rates)
        ordered = sorted(counts, key=conditions.value)
        if len(rates) == len(counts) == 2:
            first, second = (decay(multiply(rate, time)) for rate in ordered)
            return divide(subtract(first, second), subtract(ordered[1], ordered[0]))
        return add(*(_residue(rate, counts, time) for rate in ordered))

    has_some = any(isinstance(n, Function) and n.function == "convolution" for n in walk(formula))
    return rewrite(formula, expanded) if has_some else formula


def _residue(rate: Formula, counts: Counter[Formula], time: Formula) -> Formula:
    """The residue of exp(zt) / prod (z + a)^n at z = -rate, from a series in z + rate."""
    order = counts[rate]
    series: list[Formula] = [ONE, *[ZERO] * (order - 1)]
    for other, count in counts.items():
        if other != rate:
            gap = subtract(other, rate)
            own = [
                multiply(number((-1) ** k * comb(count + k - 1, k)), power(gap, number(-count - k)))
                for k in range(order)
            ]
            series = [add(*map(multiply, series[: k + 1], own[k::-1])) for k in range(order)]
    powers = (divide(power(time, number(k)), number(factorial(k))) for k in range(order))
    return multiply(add(*map(multiply, series[::-1], powers)), decay(multiply(rate, time)))

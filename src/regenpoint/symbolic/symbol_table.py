"""The symbols that a derivation names, in an order in which each follows those it uses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from regenpoint.errors import LimitError
from regenpoint.symbolic.algebra import rewrite
from regenpoint.symbolic.formula import Cases, Formula, Product, Symbol, size, walk
from regenpoint.symbolic.identity import fingerprint

MOST_WRITTEN = 15_000  # names and numbers in all definitions: some fifty pages
_PARTS = ("kernel", "mtsf", "long run", "transform")  # in the order of a paper
KERNEL, MTSF, LONG_RUN, TRANSFORM = _PARTS

_LONGEST_INLINED = 32  # a part that is used once is written in place, up to this size in all
_NAMED_FOR_BREVITY = ("part", "integral")


class SymbolTable:
    """Names quantities. The same quantity under the same label gets the same symbol."""

    def __init__(self) -> None:
        self.part = KERNEL  # where symbols go that belong to no period
        self._symbols: list[Symbol] = []
        self._listed: set[Symbol] = set()
        self._by_label: dict[object, dict[int, Symbol]] = {}
        self._written = 0

    def define(
        self,
        role: str,
        definition: Formula,
        states: tuple[int, ...] = (),
        via: tuple[int, ...] = (),
        *,
        serial: tuple[int, ...] = (),
        part: str | None = None,
        listed: bool = False,
    ) -> Symbol:
        """A symbol with these indices. One that is ``listed`` is printed even if nothing uses it.

        One with no indices at all is numbered at the end, unless it is a numerator or denominator.
        """
        self._written += 1 + size(definition)
        if self._written > MOST_WRITTEN:
            raise LimitError(
                f"its formulas would have more than {MOST_WRITTEN:,} names and numbers, too many "
                "to print. Merge some states, or use 'regenpoint solve' for the numbers"
            )
        part = part or self.part
        starred = part == TRANSFORM
        alike = self._by_label.setdefault((role, states, via, serial, starred, part), {})
        value = fingerprint(definition)
        if value not in alike:
            alike[value] = Symbol(role, definition, states, via, serial, 0, starred, part, value)
            self._symbols.append(alike[value])
        if listed:
            self._listed.add(alike[value])
        return alike[value]

    def abbreviate(self, formula: Formula) -> Formula:
        """The formula, or a name for it if it is too long to repeat."""
        return formula if size(formula) <= 3 else self.define("part", formula)

    def finish(self, results: Iterable[Formula]) -> list[Symbol]:
        """The symbols that the results need, numbered, less those better written in place."""
        uses = Counter(symbol for result in results for symbol in symbols_in(result))
        outside = {*uses, *self._listed}
        needed = []
        for symbol in reversed(self._symbols):
            if symbol in uses or symbol in outside:
                needed.append(symbol)
                uses.update(symbols_in(definition_of(symbol)))
        needed.reverse()
        joined: set[Symbol] = set()
        for symbol in needed:
            single = [
                used
                for used in symbols_in(definition_of(symbol))
                if uses[used] == 1 and used.role in _NAMED_FOR_BREVITY and used not in outside
            ]
            joined.update(_inline(symbol, single))
        kept = [symbol for symbol in needed if symbol not in joined]
        _number_and_prime(sorted(kept, key=lambda symbol: _PARTS.index(symbol.part)))
        return kept


def definition_of(symbol: Symbol) -> Formula:
    assert symbol.definition is not None
    return symbol.definition


def symbols_in(formula: Formula) -> list[Symbol]:
    """The defined symbols that a formula mentions, as often as it does."""
    return [node for node in walk(formula) if isinstance(node, Symbol) and node.definition]


def _inline(symbol: Symbol, candidates: list[Symbol]) -> set[Symbol]:
    """Write as many of the candidates into the symbol's definition as leave it readable."""
    room = _LONGEST_INLINED - size(definition_of(symbol))
    chosen: set[Symbol] = set()
    for candidate in candidates:
        inner = definition_of(candidate)
        stands_alone = symbol.definition is candidate
        if isinstance(inner, Cases) or (candidate.role == "integral" and size(inner) > 8):
            continue
        if _divisors(inner) and candidate in _divisors(definition_of(symbol)):
            continue
        if stands_alone or size(inner) - 1 <= room:
            chosen.add(candidate)
            room -= size(inner) - 1
    if chosen:
        symbol.definition = rewrite(
            definition_of(symbol),
            lambda node: (
                definition_of(node) if isinstance(node, Symbol) and node in chosen else node
            ),
        )
    return chosen


def _divisors(formula: Formula) -> list[Formula]:
    products = (node for node in walk(formula) if isinstance(node, Product))
    return [part for p in products for base, n in p.factors if n < 0 for part in walk(base)]


def _number_and_prime(symbols: list[Symbol]) -> None:
    seen: Counter[object] = Counter()
    for symbol in symbols:
        label = (symbol.role, symbol.states, symbol.via, symbol.serial, symbol.starred)
        if symbol.role == "matrix":
            label = (symbol.role, (), (), (), symbol.starred)  # its via only lists its states
        if symbol.states or symbol.serial or symbol.role in ("numerator", "denominator"):
            symbol.primes = seen[label]
        else:
            symbol.serial = (seen[label] + 1,)
        seen[label] += 1

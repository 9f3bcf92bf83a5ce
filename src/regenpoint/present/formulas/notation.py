"""Letters and indices for a derivation's symbols, chosen so that none looks like a user's name."""

from __future__ import annotations

import re
import string
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from regenpoint.model.symbols import activity_letters, split_name
from regenpoint.present.formulas.parts import GenericSymbol
from regenpoint.symbolic.derived import Derived
from regenpoint.symbolic.formula import Formula, Symbol, UserName

# For each role: the letters in order of preference, and the subscripts that it takes.
_NONE, _ANY, _ONE, _TWO = "", r"\d*", r"\d+", r"\d\d+"
_RENEWAL = {"availability": "A", "busy": "B", "counted": "V N"}  # a measure may be called A0 too
_FOR_SHOW = {
    **{role: (letters, _ONE) for role, letters in _RENEWAL.items()},
    "kernel": ("Q", _TWO),
    "availability source": ("M", _ONE),
    "busy source": ("W", _ONE),
    "counted source": ("C Y", r"\d{3}"),  # prices are called C0 and C1, but are no functions of t
    "reliability source": ("E", _ONE),
    "continuing rate": ("lambda kappa", _TWO),
    "regenerating rate": ("nu xi", _TWO),
    "completion": ("c d", _TWO),
    "ending probability": ("a e", _TWO),
    "earned": ("w y", _ONE),
    "reward rate": ("rho sigma", _ONE),
    "lump": ("b d", _ONE),
    "point": ("x y", _ONE),
    "failure": ("phi chi", _ONE),
}
_LETTERS = {
    "variable": ("s z u", _NONE),
    "reliability": ("R", _NONE),
    "chance": ("p P r", _TWO),
    "chance*": ("q Q", _TWO),
    "time": ("mu psi theta", _ONE),
    "time*": ("Z W", _ONE),
    "numerator": ("N M", _ANY),
    "denominator": ("D Delta", _ANY),
    "length": ("m k", _ONE),
    "entries": ("n e", _TWO),
    "mean": ("tau nu", _ONE),
    "rate": ("Lambda Gamma", _ONE),
    "integral": ("I J", _ONE),
    "visits": ("U u", _ONE),
    "part": ("X x", _ONE),
    "ending": ("pi rho", _ONE),
    "clock time": ("t x", _NONE),
    "earlier time": ("u v", _NONE),
    "eigenvalue": ("r eta", _ONE),
    "matrix": ("T Theta", _ONE),
    **_FOR_SHOW,
    "particular numerator": ("K H F", _ANY),
    "particular denominator": ("L E", _ANY),
    "particular rate": ("Omega Theta", _ONE),
    "particular visits": ("V v", _ONE),
    "particular part": ("Y y", _ONE),
    "particular ending": ("rho omega", _ONE),
}


class Lettering(NamedTuple):
    """How a symbol is written. The ``name`` is a letter, or a whole name of the user's."""

    name: str
    subscript: str = ""
    via: str = ""
    starred: bool = False
    primes: int = 0
    barred: bool = False


class Notation:
    """``for_show`` is false for JSON, whose names do not change with the author's symbols."""

    def __init__(self, derived: Derived, *, for_show: bool = True) -> None:
        description = derived.description
        self._symbols = dict(description.symbols) if for_show else {}
        parameters = list(description.parameters.expressions)
        names = [*parameters, *description.measures.expressions]
        self._positions: dict[Formula, int] = {UserName(name): at for at, name in enumerate(names)}
        self._reserved = {*names, *derived.laws}
        self.state_indices = _state_indices([state.name for state in derived.states])
        looks = [split_name(self.shown(name)) for name in names]
        self._looks = Counter(looks)
        self._activities = activity_letters(list(derived.laws), names, self._symbols)
        letters = list(self._activities.values()) if for_show else ["g"]
        self._has_own_letters = [*map(split_name, letters)] != [
            (letters[0][0], str(number)) for number in range(1, len(letters) + 1)
        ]
        functions = {split_name(way(letter))[0] for letter in letters for way in (str, _capital)}
        self._letters: dict[str, str] = {}
        for role, (preferred, subscripts) in _LETTERS.items():
            rivals = looks[: len(parameters)] if role in _RENEWAL else looks
            taken = {h for h, tail in rivals if re.fullmatch(subscripts, tail.replace("_", ""))}
            taken.update(self._letters.values(), functions)
            if for_show or role not in _FOR_SHOW:
                self._letters[role] = next(c for c in _candidates(preferred) if c not in taken)

    def shown(self, name: str) -> str:
        """The author's symbol for a parameter or a measure, or else its name."""
        return self._symbols.get(name, name)

    def lettering(self, symbol: Symbol) -> Lettering:
        if isinstance(symbol, GenericSymbol):
            if not symbol.role:
                return Lettering(symbol.subscript)
            letter = self.letter(symbol.role, symbol.starred)
            return Lettering(letter, symbol.subscript, symbol.superscript, symbol.starred)
        letter, subscript = self.letter(symbol.role, symbol.starred), self.subscript(symbol)
        if symbol.role == "mean" and self._has_own_letters:
            subscript = [*self._activities.values()][symbol.serial[0] - 1].replace("_", "")
        return Lettering(letter, subscript, self.via(symbol), symbol.starred, symbol.primes)

    def law_lettering(self, activity: str, kind: str = "pdf") -> Lettering:
        """g for the density, and G for the distribution function, barred for the survival one."""
        letter = self._activities[activity]
        if kind == "pdf":
            return Lettering(letter)
        if _capital(letter) == letter:
            return Lettering("F", letter.replace("_", ""), barred=kind == "sf")
        return Lettering(_capital(letter), barred=kind == "sf")

    def letter(self, role: str, starred: bool = False) -> str:
        return self._letters.get(f"{role}*" if starred else role, self._letters[role])

    def subscript(self, symbol: Symbol) -> str:
        """The digits run together, as in p_01, unless that could be misread."""
        indices = self._indices(symbol)
        in_one = not symbol.serial and all(len(index) == 1 for index in indices)
        return ("" if in_one else ",").join(indices)

    def via(self, symbol: Symbol) -> str:
        via = () if symbol.role == "matrix" else symbol.via
        return ",".join(self.state_indices[state] for state in via)

    def identifier(self, symbol: Symbol) -> str:
        """A name for the expression language, such as ``N1`` or ``p_3_2_via_6``."""
        letter = self.letter(symbol.role, symbol.starred)
        words = [letter, *self._indices(symbol)]
        if symbol.serial:
            words[:2] = [letter + words[1]]
        if self.via(symbol):
            words += ["via", *self.via(symbol).split(",")]
        if symbol.starred and f"{symbol.role}*" not in _LETTERS:
            words.append("star")
        if symbol.primes:
            words.append(f"alt{symbol.primes}")
        name = "_".join(words)
        while name in self._reserved:
            name += "_"
        return name

    def position(self, name: Formula) -> int:
        """Where the model file lists a name. The variable of a transform comes first."""
        return self._positions.get(name, -1)

    def looks_unique(self, name: str) -> bool:
        """False for ``lambda1`` beside ``lambda_1``, which would be typeset alike."""
        return self._looks[split_name(self.shown(name))] <= 1

    def _indices(self, symbol: Symbol) -> list[str]:
        return [*(self.state_indices[state] for state in symbol.states), *map(str, symbol.serial)]


def _capital(symbol: str) -> str:
    """G1 for g1. A Greek letter or a word stays as it is."""
    head = split_name(symbol)[0]
    return symbol[0].upper() + symbol[1:] if len(head) == 1 and head.isascii() else symbol


def _candidates(preferred: str) -> Iterator[str]:
    first_choices = {
        letters.split()[0] for role, (letters, _) in _LETTERS.items() if role not in _FOR_SHOW
    }
    yield from preferred.split()
    yield from (c for c in string.ascii_letters[::-1] if c not in first_choices and c not in "Ool")
    yield from (preferred.split()[0] * times for times in count(2))


def _state_indices(names: Sequence[str]) -> list[str]:
    """The numbers in names such as S0 and S1 or, if some lack their own, 0, 1 and so on."""
    matches = [re.fullmatch(r"[A-Za-z]*_?(0|[1-9][0-9]{0,3})", name) for name in names]
    numbers = [match[1] for match in matches if match]
    return numbers if len(set(numbers)) == len(names) else list(map(str, range(len(names))))

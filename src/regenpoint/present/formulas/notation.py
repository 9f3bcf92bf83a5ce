"""Letters and indices for a derivation's symbols, chosen so that none looks like a user's name."""

from __future__ import annotations

import re
import string
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count

from regenpoint.model.symbols import split_name
from regenpoint.symbolic.derivation import Derived
from regenpoint.symbolic.formula import Formula, Symbol, UserName

# For each role: the letters in order of preference, and the subscripts that it takes.
_NONE, _ANY, _ONE, _TWO = "", r"\d*", r"\d+", r"\d\d+"
_LETTERS = {
    "variable": ("s z u", _NONE),
    "transform": ("g f h", _ANY),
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
    "particular numerator": ("K H F", _ANY),
    "particular denominator": ("L E", _ANY),
    "particular rate": ("Omega Theta", _ONE),
    "particular visits": ("V v", _ONE),
    "particular part": ("Y y", _ONE),
    "particular ending": ("rho omega", _ONE),
}


class Notation:
    def __init__(self, derived: Derived) -> None:
        description = derived.description
        names = [*description.parameters.expressions, *description.measures.expressions]
        self._positions: dict[Formula, int] = {UserName(name): at for at, name in enumerate(names)}
        self._reserved = {*names, *derived.laws}
        self._activities = list(derived.laws)
        self.state_indices = _state_indices([state.name for state in derived.states])
        looks = [split_name(name) for name in names]
        self._looks = Counter(looks)
        self._letters: dict[str, str] = {}
        for role, (preferred, subscripts) in _LETTERS.items():
            taken = {
                head for head, tail in looks if re.fullmatch(subscripts, tail.replace("_", ""))
            }
            taken.update(self._letters.values())
            self._letters[role] = next(c for c in _candidates(preferred) if c not in taken)

    def letter(self, role: str, starred: bool = False) -> str:
        return self._letters.get(f"{role}*" if starred else role, self._letters[role])

    def subscript(self, symbol: Symbol) -> str:
        """The digits run together, as in p_01, unless that could be misread."""
        indices = self._indices(symbol)
        in_one = not symbol.serial and all(len(index) == 1 for index in indices)
        return ("" if in_one else ",").join(indices)

    def via(self, symbol: Symbol) -> str:
        return ",".join(self.state_indices[state] for state in symbol.via)

    def activity_index(self, activity: str) -> int:
        return self._activities.index(activity) + 1

    def identifier(self, symbol: Symbol) -> str:
        """A name for the expression language, such as ``N1`` or ``p_3_2_via_6``."""
        letter = self.letter(symbol.role, symbol.starred)
        words = [letter, *self._indices(symbol)]
        if symbol.serial:
            words[:2] = [letter + words[1]]
        if symbol.via:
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
        return self._looks[split_name(name)] <= 1

    def _indices(self, symbol: Symbol) -> list[str]:
        return [*(self.state_indices[state] for state in symbol.states), *map(str, symbol.serial)]


def _candidates(preferred: str) -> Iterator[str]:
    first_choices = {letters.split()[0] for letters, _ in _LETTERS.values()}
    yield from preferred.split()
    yield from (c for c in string.ascii_letters[::-1] if c not in first_choices and c not in "Ool")
    yield from (preferred.split()[0] * times for times in count(2))


def _state_indices(names: Sequence[str]) -> list[str]:
    """The numbers in names such as S0 and S1 or, if some lack their own, 0, 1 and so on."""
    matches = [re.fullmatch(r"[A-Za-z]*_?(0|[1-9][0-9]{0,3})", name) for name in names]
    numbers = [match[1] for match in matches if match]
    return numbers if len(set(numbers)) == len(names) else list(map(str, range(len(names))))

"""``symbols``: the letters that an author prints for a model's names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import count
from typing import Any

from regenpoint.errors import shorten, suggest
from regenpoint.model.expressions import Term
from regenpoint.model.reader import Reader
from regenpoint.model.system import System

_SMALL_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_CAPITAL_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = frozenset(f"{_SMALL_GREEK} {_CAPITAL_GREEK}".split())
_SYMBOL = re.compile(r"[^\W\d_]\w{0,23}")


def read_symbols(
    reader: Reader, source: Any, names: Collection[str], system: System
) -> dict[str, str]:
    """``names`` are those of the parameters and the measures."""
    given = reader.mapping(source, "symbols")
    owners = {split_name(name): name for name in names if name not in given}
    symbols = {}
    for name, value in given.items():
        context = f"symbol of '{shorten(name)}'"
        if name not in names and any(system.term_problems(Term("busy", (name,)))):
            fix = suggest(name, [*names, *getattr(system, "activities", ())])
            reader.complain(context, f"no parameter, activity or measure has this name.{fix}", name)
        elif not (symbol := reader.text(value, context, name)):
            continue
        elif not _SYMBOL.fullmatch(symbol):
            message = f"'{shorten(symbol)}' is not a short name. Write one like g1, A0 or beta_2"
            reader.complain(context, f"{message}, with no LaTeX", value)
        elif (owner := owners.setdefault(split_name(symbol), name)) != name:
            reader.complain(context, f"'{owner}' is printed as {symbol} too. Change one", value)
        else:
            symbols[str(name)] = str(symbol)
    return symbols


def activity_letters(
    activities: Sequence[str], names: Iterable[str], symbols: Mapping[str, str]
) -> dict[str, str]:
    """The author's symbol, or a name that is one, or else g1, g2 and so on.

    ``names`` are those of the parameters and measures, which no letter may look like.
    """
    looks = {split_name(symbols.get(name, name)) for name in names}
    heads = {head for head, tail in looks if not tail or tail.isdigit()}
    letters = {name: symbols[name] for name in activities if name in symbols}
    looks.update(map(split_name, letters.values()))
    for name in activities:
        if name not in letters and is_symbol(name) and split_name(name) not in looks:
            letters[name] = name
            looks.add(split_name(name))
    taken = {(head.lower(), tail) for head, tail in looks}
    head = next((letter for letter in "gfhkwyz" if letter not in heads), "g")
    free = (f"{head}{number}" for number in count(1) if (head, str(number)) not in taken)
    return {name: letters.get(name) or next(free) for name in activities}


def split_name(name: str) -> tuple[str, str]:
    """A letter and its subscript: ``λ1`` gives ``lambda`` and ``1``. A word stays whole."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d\w*))?", unicodedata.normalize("NFKC", name))
    if match:
        head, tail = match[1], match[2] or match[3] or ""
        if greek := greek_name(head[0]):
            return (greek, head[1:] + tail) if not (head[1:] and tail) else (name, "")
        if head in GREEK or (len(head) == 1 and head.isascii()):
            return head, tail
    return name, ""


def greek_name(character: str) -> str | None:
    words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if len(words) != 4 or words[0] != "GREEK":
        return None
    name = words[3].capitalize() if words[1] == "CAPITAL" else words[3].lower()
    return name if name in GREEK else None


def is_symbol(name: str) -> bool:
    """Whether a name is one letter, Latin or Greek, with or without a subscript."""
    head = split_name(name)[0]
    return head in GREEK or (len(head) == 1 and head.isascii() and head.isalpha())

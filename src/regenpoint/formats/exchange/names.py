"""Users' names as identifiers that PRISM, Storm and JANI all accept."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

# The reserved words of PRISM and of its properties, those that Storm adds, and our own names.
_RESERVED = """
    A C E F G I P R S T U W X LRA MP Pmax Pmin Rmax Rmin Smax Smin Tmax Tmin LRAmax LRAmin Pmaxmax
    Pmaxmin Pminmax Pminmin Rmaxmax Rmaxmin Rminmax Rminmin atLeastOneOf atMostOneOf exactlyOneOf
    bool ceil clock const cos csg ctmc ctmdp deadlock double dtmc endinit endinvariant
    endobservables endplayer endrewards endsystem false filter floor formula func global init int
    invariant label log lts ma max mdp min mod module multi nondeterministic observable observables
    of player pomdp popta pow prob probabilistic pta quantile rate rewards round sin smg stochastic
    system true maxmax maxmin minmax minmin
    state plant up failed degraded stopped
"""


class Identifiers:
    """Hands out distinct identifiers. A name that needs no change is never given to another."""

    def __init__(self, wanted: Iterable[str], taken: Iterable[str] = ()) -> None:
        self._taken = {*_RESERVED.split(), *taken}
        self._promised = set(wanted)

    def new(self, name: str) -> str:
        identifier = plain_name(name).replace("endmodule", "end_module")  # Storm finds it anywhere
        while identifier in self._taken or (identifier != name and identifier in self._promised):
            identifier += "_"
        self._taken.add(identifier)
        return identifier


def plain_name(name: str) -> str:
    """ASCII letters, digits and _, with Greek letters spelled out and accents dropped."""
    words = re.sub(r"[^A-Za-z0-9_]+", "_", _ascii(name).strip("()"))
    return words if words[:1].isalpha() else f"x{words}"


def comment(text: str) -> str:
    """A comment for PRISM or DRN: one line of printable ASCII, whatever the text."""
    return "// " + _ascii(" ".join(text.split()))


def _ascii(text: str) -> str:
    if text.isascii() and text.isprintable():
        return text
    return "".join(map(_spelled, unicodedata.normalize("NFKD", text)))


def _spelled(character: str) -> str:
    words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if unicodedata.combining(character) or not character.isprintable():
        return ""
    if character.isascii():
        return character
    if words[:1] == ["GREEK"]:
        return words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()
    return f"u{ord(character):04x}"

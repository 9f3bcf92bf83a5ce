"""Users' text and names in LaTeX, in ASCII that every engine and font encoding accepts."""

from __future__ import annotations

import re
import unicodedata

from regenpoint.model.symbols import GREEK, greek_name, split_name
from regenpoint.present.document import printable

_SPECIAL = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # else an argument of \\ or \item
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": "{`}",
    "–": "--",
    "—": "---",
    "−": r"\ensuremath{-}",
    "·": r"\ensuremath{\cdot}",
    "×": r"\ensuremath{\times}",
    "±": r"\ensuremath{\pm}",
    "°": r"\ensuremath{^\circ}",
    "→": r"\ensuremath{\to}",
    "≤": r"\ensuremath{\le}",
    "≥": r"\ensuremath{\ge}",
    "£": r"\pounds{}",
    "€": "EUR",
    **dict(zip("‘’“”", ("{`}", "'", "``", "''"), strict=True)),
    **{
        c: f"\\{n}{{}}"
        for c, n in zip(
            "ßøØæÆœŒłŁı", ("ss", "o", "O", "ae", "AE", "oe", "OE", "l", "L", "i"), strict=True
        )
    },
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_LONGEST_UNBROKEN = 24


def escaped(text: str, longest: int = _LONGEST_UNBROKEN) -> str:
    """Text for a paragraph, in which a very long word may break anywhere."""
    words = printable(text).split(" ")
    return " ".join(
        (r"\allowbreak{}" if len(word) > longest else "").join(_characters(word)) for word in words
    )


def math_name(name: str, *, literally: bool = False) -> tuple[str, int, int]:
    """A name in math mode, with the number of its characters at full size and in its subscript."""
    head, tail = (name, "") if literally else split_name(name)
    if literally or not (head in GREEK or (len(head) == 1 and head.isascii() and head.isalpha())):
        characters = _characters(head)
        return _upright(characters), _length(characters), 0
    letter = f"\\{head}" if head in GREEK else head
    if not tail:
        return letter, 1, 0
    if tail in GREEK:
        return f"{letter}_{{\\{tail}}}", 1, 1
    if re.fullmatch(r"[0-9]*[A-Za-z]?[0-9]*", tail):
        return f"{letter}_{{{tail}}}", 1, len(tail)
    characters = _characters(tail)
    return f"{letter}_{{{_upright(characters)}}}", 1, _length(characters)


def _upright(characters: list[str]) -> str:
    """Text in math mode. Greek letters stand between its runs, where pandoc can read them."""
    text = "".join(characters).replace(r"\allowbreak{}", "")
    parts = re.split(r"\\ensuremath(\{.*?\})", text)
    return "".join(p if place % 2 else f"\\text{{{p}}}" for place, p in enumerate(parts) if p)


def _characters(word: str) -> list[str]:
    return [_character(character) for character in unicodedata.normalize("NFKC", word)]


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character.isascii():
        return character
    if greek := greek_name(character):
        return f"\\ensuremath{{\\{greek}}}"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[U+{ord(character):04X}]}}\\allowbreak{{}}"  # the standard fonts have no such glyph


def _length(characters: list[str]) -> int:
    return sum(9 if "U+" in character else 1 for character in characters)

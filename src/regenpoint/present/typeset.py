"""Symbols in pictures: lambda1 as λ₁ in plain text, and with a true subscript where that can be."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping

from regenpoint.errors import InputError, Place, shorten, suggest
from regenpoint.model.symbols import GREEK, greek_name, is_symbol, split_name

STYLES = ("screen", "journal", "bw")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?![\w]|\.\w)")
_LETTERED = re.compile(r"(?<!\w)(?:([A-Za-zΑ-Ωα-ω])(?:([₀-₉]+)|_([A-Za-z0-9]+))|([Α-Ωα-ω]))(?!\w)")
_ANY_LETTER = re.compile(_LETTERED.pattern.replace("|([Α-Ω", "|([A-Za-zΑ-Ω"))


def require_style(style: str | None) -> str:
    spelled = "screen" if style is None else str(style).strip().lower()
    if spelled not in STYLES:
        fix = suggest(spelled, STYLES, none=f"Choose from: {', '.join(STYLES)}.")
        raise InputError(f"unknown style '{shorten(style)}'.{fix}", Place("--style"))
    return spelled


def plain_symbol(name: str) -> str:
    """λ₁ for lambda1 and λ_b for lambda_b. A word stays as it is."""
    head, tail = split_name(name)
    if not (is_symbol(name) and tail.isascii()):
        return name
    if head in GREEK:
        case = "CAPITAL" if head[0].isupper() else "SMALL"
        head = unicodedata.lookup(f"GREEK {case} LETTER {head.upper().replace('LAMB', 'LAM')}")
    return head + (tail.translate(_SUBSCRIPTS) if tail.isdigit() or not tail else f"_{tail}")


def letters_for_print(names: Iterable[str], symbols: Mapping[str, str]) -> dict[str, str]:
    """How each of a model's names is printed, where that differs from how it is typed."""
    chosen = {name: name for name in names} | {"mtsf": "MTSF"} | dict(symbols)
    letters = {name: plain_symbol(symbol) for name, symbol in chosen.items()}
    return {name: letter for name, letter in letters.items() if letter != name}


def renamed(text: str, names: Mapping[str, str]) -> str:
    """With each whole name replaced."""
    return _NAME.sub(lambda name: names.get(name[0], name[0]), text)


def with_math(text: str, escape: Callable[[str], str], is_formula: bool = False) -> str:
    """With each symbol between dollar signs, as both LaTeX and Matplotlib read them.

    Only in a formula is a Latin letter with no subscript a symbol.
    """
    parts, done = [], 0
    for match in (_ANY_LETTER if is_formula else _LETTERED).finditer(text):
        letter, tail = (
            match[1] or match[4],
            unicodedata.normalize("NFKC", match[2] or match[3] or ""),
        )
        if letter.isascii() or (letter := greek_name(letter) and f"\\{greek_name(letter)}"):
            below = tail if tail.isdigit() or len(tail) == 1 else f"\\mathrm{{{tail}}}"
            parts += [
                escape(text[done : match.start()]),
                f"${letter}{f'_{{{below}}}' * bool(tail)}$",
            ]
            done = match.end()
    return "".join([*parts, escape(text[done:])])


def mathtext(text: str, is_formula: bool = False) -> str | None:
    """For Matplotlib, or None if the text has no symbol."""

    def escape(plain: str) -> str:
        return plain.replace("\\", "∖").replace("$", r"\$")

    marked = with_math(text, escape, is_formula)
    return None if marked == escape(text) else marked

"""Spells the options that a message names as its reader types them.

Every message is written for the command line, as in "Give --date-order dmy". A Python caller
reads "Give date_order='dmy'". Text in single quotes is the user's own, and is left alone.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_AS_FLAGS = ContextVar("as_flags", default=False)

_METHODS = {"json": "to_dict()", "plot": "plot()", "latex": "latex()", "verify": "verify()"}
_SWITCHES = frozenset(
    {
        "approximate",
        "force",
        "general",
        "keep_duplicates",
        "lives",
        "states",
        "uncertainty",
    }
    | {"until_failure"}
)
_NOT_VALUES = frozenset({"again", "alone", "first", "here", "instead", "only", "too"})
_PIECE = re.compile(
    r"""(?<!\w)'[^']*'(?!\w)                        # the user's text
      | regenpoint(?:\ \S+)+?\ -\S+                 # a whole command
      | (?<![^\s(])(?:--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![\w/-]|\.\w)|-o(?=\ FILE))
        (?:\ (?:(?P<value>'[^']*'|\S*[A-Z\d=]\S*?(?=[.,;)]*(?:\s|$)))
              | (?P<word>[a-z][\w.,]*?)(?=[.,;]?$|[.,;]\s|\ or\ |\ \(|\))))?""",
    re.VERBOSE,
)


@contextmanager
def spelled_as_flags() -> Iterator[None]:
    """Within the block, errors, warnings and results name options as the command line does."""
    token = _AS_FLAGS.set(True)
    try:
        yield
    finally:
        _AS_FLAGS.reset(token)


def in_callers_terms(message: str) -> str:
    return message if _AS_FLAGS.get() else _PIECE.sub(_as_keyword, message)


def option_name(source: str) -> str:
    """The name of the option that some input came from. A file's name is returned as it is."""
    is_flag = re.fullmatch(r"--[a-z-]+", source) and not _AS_FLAGS.get()
    return source[2:].replace("-", "_") if is_flag else source


def _as_keyword(piece: re.Match[str]) -> str:
    if not piece[0].startswith("-"):
        return piece[0]
    name = (piece["flag"] or "output").replace("-", "_")
    value = piece["value"] or piece["word"] or ""
    following = f" {value}" * bool(value)
    if name in _METHODS:
        return _METHODS[name] + following
    if name in _SWITCHES:
        return f"{name}=True{following}"
    if not value or value in _NOT_VALUES:
        return f"{name}={following}"
    key, equals, entry = value.partition("=")
    if equals and name in ("set", "vary", "fill"):
        return f"{name}={{{_literal(key)}: {_literal(entry)}}}"
    return f"{name}={_literal(value)}"


def _literal(text: str) -> str:
    is_plain = re.fullmatch(r"'.*'|[A-Z]+|[\d.]+(e-?\d+)?", text)
    return text if is_plain else repr(text)

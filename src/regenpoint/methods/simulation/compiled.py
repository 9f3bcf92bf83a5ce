"""How the inner loops are compiled: once, with a message, and kept on disk where possible."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from regenpoint.version import __version__

Function = TypeVar("Function", bound=Callable[..., Any])

# The loops allocate nothing, so they can do without Numba's costly reference counts.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
_COMPILED_SOURCES = ("compiled.py", "draws.py", "engine.py", "pointers.py", "plant/*.py")
_messages: dict[Any, str] = {}


def helper(function: Function) -> Function:
    """A function that only compiled code calls. It is compiled, and cached, with its caller."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """A helper that is too long to copy into each of its callers."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """A loop that Python calls, and that lets other threads run.

    Numba keeps it beside the source or, if that folder is read-only, in the user's cache folder.
    It watches only the loop's own file, so the name that it keeps it under covers the helpers.
    """
    function.__qualname__ += f"_{_fingerprint()}"
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        message = "This takes a few seconds, once: the result is kept."
    except RuntimeError:
        compiled = numba.njit(nogil=True, **_OPTIONS)(function)
        message = "No folder can be written to keep the result: set NUMBA_CACHE_DIR to one."
    _messages[compiled] = f"Compiling the simulator. {message}"
    return cast(Function, compiled)


def _fingerprint() -> str:
    folder = Path(__file__).parent
    digest = hashlib.sha256(__version__.encode())
    for pattern in _COMPILED_SOURCES:
        for source in sorted(folder.glob(pattern)):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, compilation: Any) -> None:
        if message := _messages.get(compilation.data["dispatcher"]):
            print(message, file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        """Only the start is news."""


event.register("numba:compile", _Announcer())

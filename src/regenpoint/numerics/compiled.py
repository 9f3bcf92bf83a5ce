"""How inner loops are compiled: once, with a message, and kept on disk where possible.

A helper stays a plain Python function, and Numba is imported only when a kernel is defined.
"""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from regenpoint.version import __version__

Function = TypeVar("Function", bound=Callable[..., Any])

# The loops allocate nothing, so they can do without Numba's costly reference counts.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
_unregistered: list[tuple[Callable[..., Any], Callable[..., Any], bool]] = []
_messages: dict[Any, str] = {}


def helper(function: Function) -> Function:
    """A function that compiled code may call. It is compiled, and cached, with its caller."""
    _unregistered.append((function, function, True))
    return function


def subroutine(function: Function) -> Function:
    """A helper that is too long to copy into each of its callers."""
    _unregistered.append((function, function, False))
    return function


def compiled_as(implementation: Callable[..., Any]) -> Callable[[Function], Function]:
    """A helper for which compiled code runs this implementation instead."""

    def register(function: Function) -> Function:
        _unregistered.append((function, implementation, True))
        return function

    return register


def kernel(function: Function, what: str = "the simulator") -> Function:
    """A loop that Python calls, and that lets other threads run.

    Numba keeps it beside the source or, if that folder is read-only, in the user's cache folder.
    It watches only the loop's own file, so the name that it keeps it under covers the helpers.
    """
    import numba

    from regenpoint.numerics.linking import link

    _announce_compilations()
    while _unregistered:
        called, implementation, inline = _unregistered.pop()
        # Only a subroutine can raise an exception, since that takes the rewrites.
        link(called, implementation, {**_OPTIONS, "forceinline": inline, "no_rewrites": inline})
    function.__qualname__ += f"_{_fingerprint(function)}"
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        message = "This can take 20 seconds, once: the result is kept."
    except RuntimeError:
        compiled = numba.njit(nogil=True, **_OPTIONS)(function)
        message = "No folder can be written to keep the result: set NUMBA_CACHE_DIR to one."
    _messages[compiled] = f"Compiling {what}. {message}"
    return cast(Function, compiled)


def _fingerprint(function: Callable[..., Any]) -> str:
    """Of the files of all the package's functions that this one may call, and of its constants."""
    import hashlib

    files, constants = {__file__}, {__version__}
    pending, seen = [function], {function}
    while pending:
        caller = pending.pop()
        files.add(caller.__code__.co_filename)
        for name in caller.__code__.co_names:
            value: Any = caller.__globals__.get(name)
            if isinstance(value, int | float):
                constants.add(f"{name}={value}")
            elif hasattr(value, "__code__") and value not in seen:
                seen.add(value)
                pending += [value] * value.__module__.startswith("regenpoint")
    digest = hashlib.sha256(repr(sorted(constants)).encode())
    for file in sorted(files):
        digest.update(Path(file).read_bytes())
    return digest.hexdigest()[:12]


@cache
def _announce_compilations() -> None:
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        """Also pauses the garbage collector, which would take a fifth of the time."""

        def on_start(self, compilation: Any) -> None:
            if message := _messages.get(compilation.data["dispatcher"]):
                print(message, file=sys.stderr, flush=True)
                self.collecting = gc.isenabled()
                gc.disable()

        def on_end(self, compilation: Any) -> None:
            if compilation.data["dispatcher"] in _messages and self.collecting:
                gc.enable()

    event.register("numba:compile", Announcer())

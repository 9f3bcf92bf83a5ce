"""The keywords that all long calls share, declared once."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from threading import Event
from typing import Any, TypeAlias, TypedDict, TypeVar, cast

import numpy as np

from regenpoint.errors import InputError, Place, suggest
from regenpoint.methods.options import Options

File: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Iterable[str] | None
_Call = TypeVar("_Call", bound=Callable[..., Any])


class Watching(TypedDict, total=False):
    """``progress`` is called with the share of the work that is done, from 0 to 1.

    ``cancel`` is a ``threading.Event``, or a function that returns true to stop. The call then
    raises ``Cancelled``, but a simulated answer gives its estimate so far, with a warning.
    """

    progress: Callable[[float], None] | None
    cancel: Event | Callable[[], bool] | None


class Simulating(Watching, total=False):
    """A simulation draws from ``seed``. It stops when its 95% half-widths are within the share
    ``precision`` of the values, or after ``budget`` events (500 million by default).

    The work is spread over ``jobs`` local cores, or the Dask cluster at ``scheduler``, with the
    same result. By default a simulation uses all cores, and a study one.
    """

    seed: int
    precision: float
    budget: int | None
    jobs: int | None
    scheduler: str | None


class Solving(Simulating, total=False):
    """``method`` names the method. By default it is the most exact one that applies."""

    method: str | None


def read_options(given: Mapping[str, Any], accepted: type = Solving, **more: Any) -> Options:
    """The keywords as the methods take them. ``more`` sets fields that no user does."""
    names = accepted.__annotations__
    for name in given.keys() - names.keys():
        raise TypeError(f"unexpected keyword argument '{name}'.{suggest(name, names)}")
    cancel = given.get("cancel")
    keywords = {**given, "cancel": getattr(cancel, "is_set", cancel)}
    for name in ("progress", "cancel"):
        if keywords.get(name) is not None and not callable(keywords[name]):
            raise InputError("this must be a function", Place(name))
    options = Options(**keywords, **more)
    options.check_cancel()
    return options


def with_options(call: _Call) -> _Call:
    """Spell out ``**options: Unpack[...]`` in the signature that help and notebooks show.

    NumPy stays quiet during the call: what is infinite or undefined is reported in the result.
    The result of a model's command learns the model's symbols.
    """
    signature = inspect.signature(call)
    *own, options = signature.parameters.values()
    accepted = globals()[options.annotation.removeprefix("Unpack[").removesuffix("]")]
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=getattr(Options(), name))
        for name in reversed(accepted.__annotations__)
    ]

    @wraps(call)
    def quiet(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            result = call(*arguments, **keywords)
        if arguments and hasattr(arguments[0], "_description") and hasattr(result, "_named_as_in"):
            result._named_as_in(arguments[0]._description)
        return result

    quiet.__signature__ = signature.replace(parameters=[*own, *shared])  # type: ignore[attr-defined]
    return cast("_Call", quiet)

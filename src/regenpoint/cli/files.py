"""The files that a command is to write, checked together before the work starts."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from regenpoint import InputError
from regenpoint.cli.flags import switch, with_flags
from regenpoint.frontend import Place, require_writable

_OUTPUTS = ("output", "csv", "xlsx", "plot", "rows")  # the arguments that name a file to write
_INPUTS = ("path", "paths", "compare", "formulas")
STANDARD_OUTPUT = Path("-")
_Force = Annotated[bool, switch("--force", "Let an output replace a model file.")]


def guarded(command: Callable[..., Any]) -> Callable[..., Any]:
    """The same command, with its outputs checked first, and with --force if it has any."""
    flags = dict(inspect.signature(command).parameters)
    has_force = "force" in flags
    if flags.keys() & _OUTPUTS and not has_force:
        kind = inspect.Parameter.KEYWORD_ONLY
        flags["force"] = inspect.Parameter("force", kind, default=False, annotation=_Force)

    @wraps(command)
    def call(**given: Any) -> Any:
        _check_outputs(given, given["force"] if has_force else given.pop("force", False))
        return command(**given)

    return with_flags(call, flags)


def _check_outputs(given: Mapping[str, Any], force: bool) -> None:
    """No output replaces an input or another output, and none a model unless it is forced."""
    inputs = list(_files(given, _INPUTS))
    outputs = [file for file in _files(given, _OUTPUTS) if file != STANDARD_OUTPUT]
    for place, file in enumerate(outputs):
        if file.is_file() and any(other.exists() and file.samefile(other) for other in inputs):
            message = "this is the model itself, or another input. Choose another name"
            raise InputError(message, Place(str(file)))
        require_writable(file, *outputs[:place], replace_model=force)


def _files(given: Mapping[str, Any], names: tuple[str, ...]) -> Iterator[Path]:
    for value in filter(None, map(given.get, names)):
        yield from map(Path, value if isinstance(value, list | tuple) else [value])

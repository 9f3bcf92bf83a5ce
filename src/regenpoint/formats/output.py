"""Writing files so that a failed or interrupted run leaves the old one in place."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from regenpoint.errors import InputError, Place


def require_writable(
    path: Path, *precious: Path | None, overwrite: bool = True, replace_model: bool = True
) -> None:
    """Refuse a name now, not after the work. The precious files are never replaced."""
    place = Place(str(path))
    if any(other is not None and _same_file(path, other) for other in precious):
        raise InputError("this command also reads or writes this file. Choose another name", place)
    if path.is_file() and not overwrite:
        raise InputError("this file exists. Choose another name, or replace it with --force", place)
    if path.is_file() and not replace_model:
        from regenpoint.formats.model_file import is_model

        if is_model(path):
            message = "this file is a model. Choose another name, or replace it with --force"
            raise InputError(message, place)
    if not path.parent.is_dir():
        raise InputError(f"there is no folder '{path.parent}'. Create it first", place)


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.is_file() and first.samefile(second)
    return os.path.normcase(first.resolve()) == os.path.normcase(second.resolve())


@contextmanager
def replacing(path: str | os.PathLike[str], *, overwrite: bool = True) -> Iterator[Path]:
    """Yield a temporary path, with the same suffix, that becomes ``path`` if the block succeeds."""
    given = Path(path)
    place = Place(str(given))
    if given.is_dir():
        raise InputError("this is a folder. Name a file to write", place)
    if given.exists() and not given.is_file():
        yield given  # a pipe or a device has no old contents to protect
        return
    require_writable(given, overwrite=overwrite)
    final = given.resolve()
    temporary = final.with_name(f".partial-{os.urandom(4).hex()}{given.suffix}")
    try:
        temporary.touch(exist_ok=False)
        yield temporary
        if final.exists():
            shutil.copymode(final, temporary)
        temporary.replace(final)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write this file: {error.strerror or error}", place) from None
    finally:
        if temporary.exists():
            temporary.unlink()


def write_text(path: str | os.PathLike[str], text: str, *, overwrite: bool = True) -> None:
    with replacing(path, overwrite=overwrite) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")

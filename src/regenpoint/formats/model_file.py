"""Reading model files: YAML, an equipment list, or a chain in Storm's DRN format."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from regenpoint.errors import InputError, Place, Problem, Problems
from regenpoint.formats.examples import example_paths
from regenpoint.formats.text import decode, read_bytes
from regenpoint.formats.yaml_source import parse_yaml
from regenpoint.model.description import Description
from regenpoint.model.literals import lost_units, with_changes

MOST_BYTES = 32 * 2**20  # of YAML; a DRN file is limited by its states and transitions

LIST_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

_FOLDER = ContextVar[Path | None]("folder", default=None)
_MOST_LIST_BYTES = 4 * 2**20  # a larger table is taken for one of results
# A key of a model at the start of a line or of a map, with a map for its value; or DRN's header.
_MODEL_KEY = re.compile(
    rb"""^@type:|(?:^|[{,]\s*)["']?(?:states|equipment)["']?:[ \t]*(?:[\r\n{&#]|$)|^systems:""",
    re.M,
)
_DRN_START = re.compile(r"(?:[ \t]*(?://.*)?\n)*+@type:")


@dataclass(frozen=True)
class ModelFile:
    description: Description
    text: str | None  # None for an equipment list, and for a chain, which is never held whole
    warnings: tuple[str, ...] = ()


@contextmanager
def confined_to(folder: Path) -> Iterator[None]:
    """Within the block, no model is read from outside the folder, whatever a study names."""
    token = _FOLDER.set(folder.resolve())
    try:
        yield
    finally:
        _FOLDER.reset(token)


def read_model(
    path: Path, changes: Mapping[str, object] | None = None, changed_at: Place | None = None
) -> ModelFile:
    """Read a file. ``changes`` replace its values before anything is checked."""
    if (folder := _FOLDER.get()) and not path.resolve().is_relative_to(folder):
        raise InputError(f"this is outside the folder {folder}. Copy it there", Place(str(path)))
    if path.suffix.lower() == ".drn" and path.is_file():
        return ModelFile(_read_chain(path, changes or {}, changed_at), None)
    if not path.exists() and path.stem in example_paths():
        command = f"regenpoint examples {path.stem} -o {path.stem}{path.suffix or '.yaml'}"
        raise InputError(f"there is no such file. For the example: {command}", Place(str(path)))
    if path.suffix.lower() in LIST_SUFFIXES:
        return _read_list(path, changes or {}, changed_at)
    decoded = decode(read_bytes(path, MOST_BYTES), Place(str(path)))
    guess = (
        f"{path}: not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8"
    )
    warnings = [guess] if decoded.guessed else []
    description = parse_model(decoded.text, str(path), changes, changed_at, warnings)
    return ModelFile(description, decoded.text, tuple(warnings))


def is_model(path: Path) -> bool:
    """Whether an existing file holds a model, if only one that has a mistake in it."""
    try:
        if path.suffix.lower() in LIST_SUFFIXES:
            return path.stat().st_size <= _MOST_LIST_BYTES and _has_list_headers(path)
        with path.open("rb") as file:
            start = file.read(MOST_BYTES)
        if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            start = start.decode("utf-16", "replace").encode()
        start = start.removeprefix(codecs.BOM_UTF8)
        is_markup = start.startswith(b"<")  # a report quotes its model
        return not is_markup and bool(_MODEL_KEY.search(start))
    except (InputError, OSError):
        return False


def _has_list_headers(path: Path) -> bool:
    from regenpoint.formats.data_rows import readings
    from regenpoint.formats.data_table import possible_headers
    from regenpoint.formats.equipment_list.headers import lists_equipment

    headers = possible_headers(readings(path, None, None, (), []))
    return any(lists_equipment(header.names) for header in headers)


def parse_model(
    text: str,
    name: str,
    changes: Mapping[str, object] | None = None,
    changed_at: Place | None = None,
    warnings: list[str] | None = None,
) -> Description:
    if _DRN_START.match(text):
        from regenpoint.formats.exchange.drn_model import read_drn

        return read_drn(io.StringIO(text), name, changes or {}, changed_at)
    problems = Problems()
    source = parse_yaml(text, name, problems)
    with problems.at(Place(name)):
        description = with_changes(source, changes or {}, changed_at)
    problems.raise_any()
    if changes and warnings is not None:
        warnings += lost_units(source, changes, description.time_unit)
    return description


def _read_list(path: Path, changes: Mapping[str, object], changed_at: Place | None) -> ModelFile:
    from regenpoint.formats.equipment_list.reader import read_equipment_list

    warnings: list[str] = []
    try:
        source = read_equipment_list(path, warnings)
        description = with_changes(source, changes, changed_at)
    except InputError as error:
        # A column that was not understood is often why a value seems to be missing.
        causes = [Problem(warning) for warning in warnings if "Did you mean" in warning]
        raise type(error)([*error.problems, *causes]) from None
    warnings += lost_units(source, changes, description.time_unit)
    return ModelFile(description, None, tuple(warnings))


def _read_chain(path: Path, changes: Mapping[str, object], changed_at: Place | None) -> Description:
    from regenpoint.formats.exchange.drn_model import read_drn

    try:
        with path.open("rb") as raw:
            is_utf16 = raw.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            file = io.TextIOWrapper(raw, "utf-16" if is_utf16 else "utf-8-sig", errors="replace")
            return read_drn(file, str(path), changes, changed_at)
    except OSError as error:
        message = f"cannot read this: {error.strerror}. Name a readable file"
        raise InputError(message, Place(str(path))) from None

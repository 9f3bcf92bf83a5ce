"""The folder that the workbench was started in. Nothing outside it is read or written."""

from __future__ import annotations

import os
from itertools import islice
from pathlib import Path

from regenpoint import InputError
from regenpoint.frontend import Place, read_bytes, replacing

MOST_FILE_BYTES = 32 * 2**20
TOO_LARGE = "The file is larger than the workbench's limit of 32 MiB. Use the command line."
MODEL_SUFFIXES = (".yaml", ".yml")
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".json", ".jsonl")
_MOST_FOLDERS, _MOST_LISTED = 200, 200


class ChangedOnDisk(InputError):
    """Saving would replace something that the workbench has not seen."""


class Folder:
    def __init__(self, root: Path) -> None:
        self.root = root.resolve()

    def name_of(self, path: Path) -> str | None:
        """The path from the folder, or ``None`` if it leads outside, be it through a link."""
        try:
            return (self.root / path).resolve().relative_to(self.root).as_posix()
        except (ValueError, OSError, RuntimeError):
            return None

    def files(self) -> list[str]:
        """Models and tables here and one folder down."""
        found = []
        for folder, below, names in islice(os.walk(self.root), _MOST_FOLDERS):
            is_top = Path(folder) == self.root
            below[:] = sorted(name for name in below if is_top and not name.startswith("."))
            for path in (Path(folder, name) for name in sorted(names) if name[0] not in ".~"):
                is_usable = path.suffix.lower() in MODEL_SUFFIXES + TABLE_SUFFIXES
                if is_usable and path.is_file() and self.name_of(path):
                    found.append(path.relative_to(self.root).as_posix())
        return found[:_MOST_LISTED]

    def read(self, name: str) -> bytes:
        return read_bytes(self._inside(name), MOST_FILE_BYTES)

    def save(self, name: str, data: bytes, seen: bytes | None) -> None:
        """Write in one step, unless the file now holds something else than ``seen``."""
        if not name.lower().endswith(MODEL_SUFFIXES):
            raise InputError("a model's name must end in .yaml", Place(name))
        path = self._inside(name)
        with replacing(path) as temporary:
            temporary.write_bytes(data)
            if path.exists() and self.read(name) != seen:
                cause = "exists already" if seen is None else "was changed by another program"
                raise ChangedOnDisk(f"this file {cause}, so it was left as it is", Place(name))

    def free_name(self, name: str) -> str:
        """A name for a new model that is like this one, and that no file has."""
        stem, count = Path(name).stem or "model", 1
        while os.path.lexists(self.root / (free := f"{stem}{f'-{count}' * (count > 1)}.yaml")):
            count += 1
        return free

    def _inside(self, name: str) -> Path:
        if self.name_of(Path(name)) is None:
            message = f"this is outside {self.root}, the folder that the workbench was started in"
            raise InputError(message, Place(name))
        path = self.root / name
        try:
            if path.exists() and not path.is_file():
                raise InputError("this is not a plain file. Choose another name", Place(name))
        except OSError as error:
            raise InputError(f"cannot use this name: {error.strerror}", Place(name)) from None
        return path

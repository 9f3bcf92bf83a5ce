"""The model being edited. Its text is the one truth, which the table and the sliders rewrite."""

from __future__ import annotations

import time
from collections import deque

from regenpoint import InputError, LimitError
from regenpoint.frontend import Entry, Place, decode, entries
from regenpoint.workbench.folder import Folder

MOST_CHARACTERS = 500_000
_MOST_STEPS = 200
_PAUSE = 1.0  # seconds after which typing or sliding on counts as a new step

Keys = tuple[str, ...]


class Draft:
    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, ""
        self.entries: dict[Keys, Entry] | None = None  # None while the text is not YAML
        self.on_disk: bytes | None = None  # as last read or written
        self._kept = text  # what can be had again without the workbench
        self._past: deque[str] = deque(maxlen=_MOST_STEPS)
        self._undone: list[str] = []
        self._last_step: tuple[object, float] = None, 0.0
        self._take(text)

    @classmethod
    def read(cls, name: str, data: bytes, *, on_disk: bool) -> Draft:
        draft = cls(name, decode(data, Place(name)).text)
        draft.on_disk = data if on_disk else None
        return draft

    @property
    def is_edited(self) -> bool:
        return self.text != self._kept

    @property
    def is_saved(self) -> bool:
        return self.on_disk is not None and not self.is_edited

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def edit(self, text: str, gesture: object = None) -> None:
        """Quick edits with the same ``gesture``, such as typing, are undone as one."""
        if text == self.text:
            return
        before, (last, then), now = self.text, self._last_step, time.monotonic()
        self._take(text)
        if gesture is None or gesture != last or now - then > _PAUSE:
            self._past.append(before)
        self._last_step = gesture, now
        self._undone.clear()

    def undo(self) -> None:
        if self._past:
            self._undone.append(self.text)
            self._take(self._past.pop())
        self._last_step = None, 0.0

    def redo(self) -> None:
        if self._undone:
            self._past.append(self.text)
            self._take(self._undone.pop())

    def save(self, folder: Folder, name: str) -> None:
        has_windows_ends = b"\r\n" in (self.on_disk or b"")
        data = self.text.replace("\n", "\r\n" if has_windows_ends else "\n").encode()
        folder.save(name, data, self.on_disk if name == self.name else None)
        self.name, self.on_disk, self._kept = name, data, self.text

    def reload(self, folder: Folder) -> None:
        """Take what is on disk, as a step that can be undone."""
        data = folder.read(self.name)
        self.edit(decode(data, Place(self.name)).text)
        self.on_disk, self._kept = data, self.text

    def _take(self, text: str) -> None:
        if len(text) > MOST_CHARACTERS:
            message = f"the workbench edits up to {MOST_CHARACTERS:,} characters"
            raise LimitError(f"{message}. Use the command line", Place(self.name))
        self.text = text
        try:
            self.entries = entries(text)
        except InputError:
            self.entries = None

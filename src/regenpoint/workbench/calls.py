"""A call of the public API. A view makes the very call whose command and Python line it shows."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class CommandCall:
    command: str
    keywords: Mapping[str, Any] = field(default_factory=dict)

    def command_line(self, file: str) -> str:
        words = ["regenpoint", self.command, f"./{file}" if file.startswith("-") else file]
        for name, value in self.keywords.items():
            flag = "--" + name.replace("_", "-")
            if isinstance(value, Mapping):
                value = [f"{key}={entry}" for key, entry in value.items()]
            for one in value if isinstance(value, list) else [value]:
                words += [flag] if one is True else [flag, str(one)]
        return shlex.join(words)

    def python(self, file: str) -> str:
        keywords = [f"{name}={value!r}" for name, value in self.keywords.items()]
        if self.command == "fit":
            return f"regenpoint.fit({', '.join([repr(file), *keywords])})"
        return f"regenpoint.load({file!r}).{self.command}({', '.join(keywords)})"

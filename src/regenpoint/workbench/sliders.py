"""Every number in a model's text, and a slider's range for it. Units and laws stay as written."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from regenpoint.frontend import Entry
from regenpoint.workbench.draft import Keys

# The 1 of 1/(500 h) is no number that a user means.
_NUMBER = re.compile(r"(?<![\w.])(?!1\s*/\s*[(\w.])(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?(?![\d.])")
_UNIT = re.compile(r"\s*(?:/\s*|per )?[a-z]+\b")
_NO_NUMBERS = {
    "format",
    "name",
    "time_unit",
    "initial",
    "states",
    "studies",
    "uncertainty",
    "symbols",
}
_WORDS = {"from", "to", "after", "label", "shifts", "serves", "order", "works_when", "backs_up"}
_COUNTS = {"units", "need", "size", "copies"}
_SHARES = {"standby", "capacity", "failure_probability", "finds", "renews"}


@dataclass(frozen=True)
class WrittenNumber:
    """``text[start:end]`` of the model."""

    label: str
    value: float
    start: int
    end: int
    unit: str  # as it is written after the number
    is_count: bool
    is_share: bool

    def replaced(self, text: str, value: float) -> str:
        written = str(round(value)) if self.is_count else f"{value:.12g}"
        return text[: self.start] + written + text[self.end :]

    def scale(self) -> tuple[float, float, float]:
        """The lowest value, the highest, and the step of a slider around this number."""
        if self.is_count:
            return min(self.value, 1), self.value + 4, 1
        if self.is_share or not self.value:
            return 0, max(1, self.value), 0.01
        step = 10.0 ** math.floor(math.log10(self.value / 10))
        return math.ceil(self.value / 5 / step) * step, round(3 * self.value / step) * step, step


def numbers_in(text: str, found: Mapping[Keys, Entry]) -> dict[str, WrittenNumber]:
    """By a label that names its place, such as "pump seal repair mean"."""
    counted = {entry.value for path, entry in found.items() if _COUNTS.intersection(path[-1:])}
    numbers: dict[str, WrittenNumber] = {}
    for path, entry in found.items():
        if not entry.value or path[0] in _NO_NUMBERS or _WORDS.intersection(path[2:] or path[:1]):
            continue
        written = text[entry.start : entry.end]
        for match in _NUMBER.finditer(written):
            before, after, value = written[: match.start()], written[match.end() :], float(match[0])
            if not math.isfinite(3 * value) or 0 < value < 1e-300:
                continue
            label = stem = _label(path, found, before)
            repeats = 1
            while label in numbers:
                repeats += 1
                label = f"{stem} ({repeats})"
            is_count = path[-1] in _COUNTS or (path[0] == "parameters" and path[-1] in counted)
            numbers[label] = WrittenNumber(
                label,
                value,
                entry.start + match.start(),
                entry.start + match.end(),
                unit[0].strip() if (unit := _UNIT.match(after)) else "",
                is_count=value.is_integer() and (is_count or label.endswith(" k")),
                is_share=(path[-1] in _SHARES or 0.5 <= value < 1) and not (before or after),
            )
    return numbers


def _label(path: Keys, found: Mapping[Keys, Entry], before: str) -> str:
    words = [word for word in path[1:] if word not in ("modes", "equipment")] or [*path]
    if path[0] == "transitions":
        ends = (found.get((*path[:2], key)) for key in ("from", "to"))
        words[0] = " → ".join(end.value for end in ends if end and end.value)
    if words[-1] == "failure_rate":
        words[-1] = "MTBF" if re.fullmatch(r"1\s*/\s*\(?\s*", before) else "failure rate"
    argument = re.search(r"(\w+)\s*=\s*$", before)
    return " ".join([*words, argument[1]] if argument else words)

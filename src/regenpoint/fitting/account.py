"""What became of each row. Every row has exactly one fate, so the counts add up."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from regenpoint.errors import InputError, Place, shorten
from regenpoint.fitting.families import FAMILIES
from regenpoint.fitting.table import DataTable
from regenpoint.numerics.arrays import Bools, Ints

_MOST_ALIKE = 2  # warnings of one kind
_FIGURES = re.compile(rf"[=<] |\d[\d.,e+-]*|\b(?:{'|'.join(FAMILIES)})\b")
_FAULTY = (
    *("ends before it ", "negative", "cannot be read", "names no", "does not say", "no duration"),
    *("no count", "an event with no start", "outside", "has no end,", "comes back"),
    *("starts after its", "ends before its"),
)
# What a row's fate does to the result, and the fix. Faulty rows share one warning.
_LOSSES = {
    "duplicate of an earlier row": "dropped {} as equal to an earlier row. If they are different "
    "events, give --keep-duplicates; if lives, --lives",
    "began while the unit was already down": "merged {} into a stop that had already begun, so "
    "they count as no failures of their own. {fix}",
    "began during a planned stop": "counted {} as no failure, for beginning during a planned stop. "
    "If they were failures, narrow --planned",
    "continues an outage that was split at midnight": "joined {} to the outage that ended at the "
    "midnight before. {fix}",
    "its end was not recorded: a failure of no known length": "found no end for {}, though the "
    "unit failed again. They count as failures with no downtime: fill in their ends",
}
FATES = ("used", "merged", "dropped", "filtered")


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows with one fate for one reason, by their lines in the file."""

    fate: str
    reason: str
    lines: Ints


class Account:
    """``open`` marks the rows whose fate is not settled yet."""

    def __init__(self, table: DataTable) -> None:
        self.open = np.ones(len(table.lines), bool)
        self.warnings = list(table.warnings)
        self.name, self._lines = table.name, table.lines
        self._entries: list[Rows] = []
        for reason, rows in table.not_data.items():
            self.settle(np.array(rows, int), "dropped", reason)

    def settle(self, rows: Bools | Ints, fate: str, reason: str) -> Ints:
        """Give this fate to those of the rows that have none yet, and return them."""
        chosen = np.zeros_like(self.open)
        chosen[rows] = True
        settled = np.flatnonzero(chosen & self.open)
        self.open[settled] = False
        if len(settled):
            self._entries.append(Rows(fate, reason, self._lines[settled]))
        return settled

    def entries(self) -> tuple[Rows, ...]:
        return tuple(sorted(self._entries, key=lambda rows: FATES.index(rows.fate)))

    @property
    def faulty(self) -> tuple[Rows, ...]:
        """The rows that were dropped for a fault of their own, and are likely real events."""
        return tuple(rows for rows in self._entries if rows.reason.startswith(_FAULTY))

    def place(self, row: int | np.integer[Any]) -> Place:
        return Place(self.name, int(self._lines[row]) or None)

    def warn_of_losses(self, has_rates: bool, has_units: bool) -> None:
        fix = "If they are of other units, name their column with --unit"
        if has_units:
            fix = "To count every row as a failure, give --start alone"
        for rows in self._entries:
            if rows.reason in _LOSSES:
                message = _LOSSES[rows.reason].format(counted(len(rows.lines), "row"), fix=fix)
                self.warnings.append(f"{Place(self.name, int(rows.lines[0]))}: {message}")
        if count := sum(len(rows.lines) for rows in self.faulty):
            effect = ", and are too low if those were failures" * has_rates
            self.warnings.append(
                f"the {'rates' if has_rates else 'fits'} leave out {counted(count, 'faulty row')}"
                f"{effect}. Correct them, or leave them out with --where. "
                + "; ".join(reasons(self.faulty))
            )

    def nothing_left(self) -> InputError:
        causes = "; ".join([*reasons(self.entries()), *(w.rstrip(".") for w in self.warnings)])
        return InputError(f"no row is left to fit. {causes}", Place(self.name))


def without_repeats(warnings: Iterable[str], names: Collection[str]) -> tuple[str, ...]:
    """Warnings that differ only in their figures, and in the name that leads them, become one."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for text in dict.fromkeys(warnings):
        cuts = (gap.start() for gap in re.finditer(": ", text))
        name = text[: max((cut for cut in cuts if text[:cut] in names), default=0)]
        kind = _FIGURES.sub("", text[len(name) :]) if name else text
        alike.setdefault(kind, []).append((name, text))
    kept = []
    for found in alike.values():
        if len(found) <= _MOST_ALIKE:
            kept += [text for _, text in found]
        else:
            others = shorten(", ".join(name for name, _ in found[1:]), 120)
            kept.append(f"{found[0][1]}. Likewise for {len(found) - 1:,} more: {others}")
    return tuple(kept)


def counted(count: int | np.integer[Any], noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def reasons(entries: tuple[Rows, ...]) -> Iterator[str]:
    for rows in entries:
        yield f"{counted(len(rows.lines), 'row')}: {rows.reason} (line {rows.lines[0]})"

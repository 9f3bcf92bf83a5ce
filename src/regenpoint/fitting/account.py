"""What became of each row. Every row has exactly one fate, so the counts add up."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from regenpoint.fitting.table import DataTable
from regenpoint.numerics.arrays import Bools, Ints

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
        self._lines = table.lines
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


def counted(count: int | np.integer[Any], noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def reasons(entries: tuple[Rows, ...]) -> Iterator[str]:
    for rows in entries:
        yield f"{counted(len(rows.lines), 'row')}: {rows.reason} (line {rows.lines[0]})"

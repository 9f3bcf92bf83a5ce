"""Choosing rows: conditions such as ``type=seal,bearing``, and columns of yes and no."""

from __future__ import annotations

import operator
import re
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from regenpoint.errors import InputError, Place, shorten, suggest
from regenpoint.fitting.numbers import ValueFormat, read_amounts, unit_in_name
from regenpoint.fitting.table import DataColumn, label_key, tidy
from regenpoint.fitting.timestamps import read_instants
from regenpoint.model.units import SECONDS
from regenpoint.numerics.arrays import Bools, Floats

_CONDITION = re.compile(r"(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*)", re.DOTALL)
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_YES = {"1", "true", "t", "yes", "y", "x", "ja", "oui", "si", "sí", "wahr", "vrai", "✓"}
_NO = {"0", "false", "no", "n", "nein", "non", "falsch", "faux"}
ENDED = {"failed", "failure", "observed", "complete", "completed", "done", "closed", "event"}
GOES_ON = {"censored", "suspended", "suspension", "running", "open", "ongoing", "working"}


@dataclass(frozen=True)
class RowFilter:
    text: str
    flag: str
    column: str
    symbol: str
    operand: str

    @classmethod
    def read(cls, text: str, flag: str) -> RowFilter:
        match = _CONDITION.fullmatch(text.strip())
        if match is None:
            raise InputError(
                f"cannot read '{shorten(text)}'. Write COLUMN=A,B or COLUMN!=A or COLUMN>=NUMBER",
                Place(flag),
            )
        return cls(text.strip(), flag, match[1], match[2].replace("==", "="), match[3])

    def holds(
        self, column: DataColumn, notation: ValueFormat, warnings: list[str]
    ) -> tuple[Bools, Bools]:
        """The rows where it is true, and those where the cell cannot be compared."""
        if self.symbol in _COMPARISONS:
            values, bound = self._comparable(column, notation, warnings)
            return _COMPARISONS[self.symbol](values, bound), np.isnan(values)
        keys = [label_key(text) for text in column.texts]
        whole = label_key(tidy(self.operand))
        found = np.zeros(len(column.codes), bool)
        for value in [whole] if whole in keys else whole.split(","):
            value = label_key(value.strip().strip("'\""))
            if "*" in value:
                pattern = re.sub(r"([\[?])", r"[\1]", value)
                rows = column.spread(fnmatchcase(key, pattern) for key in keys)
            else:
                rows = column.spread(key == value for key in keys) if value else column.empty
            if value and not rows.any():
                fix = suggest(value, list(dict.fromkeys(column.texts[:1000])))
                warnings.append(f"{self.flag}: no row has '{value}' in '{column.name}'.{fix}")
            found |= rows
        return found ^ (self.symbol == "!="), np.zeros_like(found)

    def _comparable(
        self, column: DataColumn, notation: ValueFormat, warnings: list[str]
    ) -> tuple[Floats, float]:
        given = DataColumn.of_one(self.operand, self.flag)
        number, seconds = (part[0] for part in read_amounts(given, ValueFormat("."), []))
        if np.isnan(number) and np.isnan(seconds):
            (instants,), calendar = read_instants([column], replace(notation, unit=None), warnings)
            return instants, calendar.read(self.operand, self.flag)
        unit = unit_in_name(column.name) or notation.unit
        bare, timed = read_amounts(column, replace(notation, unit=unit), warnings)
        if unit:
            values = np.where(np.isnan(bare), timed, bare * SECONDS[unit])
            return values, seconds if np.isnan(number) else number * SECONDS[unit]
        values, others = (timed, bare) if np.isnan(number) else (bare, timed)
        if not np.isnan(others).all():
            raise InputError(
                f"in '{shorten(self.text)}' only one side has a unit. Write a duration such as "
                "'10 min', and give --data-unit for bare numbers in the file",
                Place(self.flag),
            )
        return values, seconds if np.isnan(number) else number


def censoring(column: DataColumn, rows: Bools, flag: str) -> tuple[Bools, Bools]:
    """Which rows are censored, and which do not say, by a ``--censored`` or ``--observed`` column.

    An empty cell means no only in a column that never says no.
    """
    column = column.only(rows & ~column.empty)
    keys = [label_key(text) for text in column.texts]
    if flag == "--observed" and rows.any() and not any(keys):
        message = f"'{column.name}' is empty. Mark the durations that ended with 1, and others 0"
        raise InputError(message, Place(column.table_name))
    # Beside S or C, an F is a failure. It is false only beside T.
    no = _NO | {"f"} if "t" in keys else _NO
    yes, no = (_YES | GOES_ON, no | ENDED) if flag == "--censored" else (_YES | ENDED, no | GOES_ON)
    for text, key in zip(column.texts, keys, strict=True):
        if key not in yes and key not in no and key:
            raise InputError(
                f"'{shorten(text, 30)}' in '{column.name}' is neither yes nor no. Use 1 and 0, or "
                f"name the values that mean yes: {flag} '{column.name}=A,B'",
                column.place_of(text),
            )
    says_yes, says_no = (column.spread(key in words for key in keys) for words in (yes, no))
    unknown = ~says_yes & ~says_no & says_no.any()
    return says_yes if flag == "--censored" else ~says_yes, unknown

"""The columns of a data file as text. A text that many rows have is kept, and read, once."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, compress

import numpy as np

from regenpoint.errors import Place, shorten
from regenpoint.numerics.arrays import Bools, Ints

EMPTY = frozenset(
    spelling
    for word in ("", "-", "--", "—", "na", "n/a", "#n/a", "nan", "NaN", "NaT", "null", "none")
    for spelling in (word, word.upper(), word.title())
)
NO_VALUE = "#NO-VALUE!"  # stands for a formula whose value was not saved
_ERROR_CELL = re.compile(r"#[^\W\d][\w/ -]*[!?]|#N/A|#NV|Err:\d+|#{3,}")
_COLOUR_CODES = re.compile(r"\x1b\[[\d;]*m")
_WHOLE = re.compile(r"(\d+)\.0+")
_PUNCTUATION = str.maketrans(
    {
        "’": "'",
        "‘": "'",
        "–": "-",
        "−": "-",
        "\u200b": "",
        "\ufeff": "",
    }  # as word processors set it
)


def tidy(text: str) -> str:
    """Text without odd spaces, full-width forms or accents stored apart from their letters."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PUNCTUATION)
    return " ".join((_COLOUR_CODES.sub("", text) if "\x1b" in text else text).split())


def all_tidy(texts: list[str]) -> list[str]:
    """Nearly all cells are tidy as they stand, which one look at a batch of them shows."""
    joined = f" {' '.join(texts)} "
    plain = joined.isascii() and joined.isprintable() and "  " not in joined
    return texts if plain else list(map(tidy, texts))


def cell_fault(text: str) -> str | None:
    """The cause and the fix, if a spreadsheet had no value to show in this cell."""
    if text == NO_VALUE:
        return (
            "a formula has no saved value. Open the workbook in a spreadsheet program and save it"
        )
    if _ERROR_CELL.fullmatch(text):
        return f"{text} is an error cell. Correct its formula, or type the value"
    return None


def label_key(text: str) -> str:
    """What the spellings of one label share: ``Seal.`` is ``seal``, and ``21.0`` is ``21``."""
    text = text.casefold().rstrip(".")
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def name_key(text: str) -> str:
    """What the spellings of one column name share: ``Time On`` is ``time_on``."""
    return re.sub(r"[\s_-]+", "", tidy(text).casefold())


@dataclass(frozen=True, eq=False)
class DataColumn:
    """Row ``i`` holds ``texts[codes[i]]``, which is tidy."""

    name: str
    texts: Sequence[str]
    codes: Ints
    table_name: str
    lines: Ints

    @classmethod
    def of_one(cls, text: str, flag: str) -> DataColumn:
        """A value from the command line, to be read as a cell would be."""
        return cls(flag, [tidy(text)], np.zeros(1, int), flag, np.zeros(1, int))

    @classmethod
    def of(cls, name: str, cells: Sequence[str], table_name: str, lines: Ints) -> DataColumn:
        codes = {text: code for code, text in enumerate(dict.fromkeys(cells))}
        numbered = np.fromiter(map(codes.__getitem__, cells), int, len(cells))
        return cls(name, all_tidy(list(codes)), numbered, table_name, lines)

    @cached_property
    def empty(self) -> Bools:
        return self.spread(map(EMPTY.__contains__, self.texts))

    def spread(self, flags: Iterable[bool]) -> Bools:
        """One flag for each row, from one for each text."""
        return np.fromiter(flags, bool, len(self.texts))[self.codes]

    def only(self, rows: Bools) -> DataColumn:
        """The column with every other row emptied, and without the texts that only those had."""
        used = np.zeros(len(self.texts) + 1, bool)
        codes = np.where(rows, self.codes, len(self.texts))
        used[codes] = True
        texts = list(compress(chain(self.texts, [""]), used.tolist()))
        return DataColumn(
            self.name, texts, (np.cumsum(used) - 1)[codes], self.table_name, self.lines
        )

    def place(self, row: int) -> Place:
        return Place(self.table_name, int(self.lines[row]) or None)

    def place_of(self, text: str) -> Place:
        return self.place(int(np.argmax(self.spread(other == text for other in self.texts))))

    def quote(self, row: int) -> str:
        return f"'{shorten(self.texts[self.codes[row]], 40)}'"

    def labels(self) -> tuple[list[str], Ints]:
        """The different labels in natural order, each in its commonest spelling, and each row's."""
        counts = np.bincount(self.codes, minlength=len(self.texts)).tolist()
        keys = [label_key(text) for text in self.texts]
        commonest: dict[str, str] = {}
        for index in sorted(range(len(keys)), key=lambda i: (-counts[i], self.texts[i])):
            commonest.setdefault(keys[index], self.texts[index])
        order = {key: place for place, key in enumerate(sorted(commonest, key=_natural))}
        names = [key if _WHOLE.fullmatch(commonest[key]) else commonest[key] for key in order]
        return names, np.array([order[key] for key in keys], int)[self.codes]


def _natural(text: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text), text


@dataclass(frozen=True, eq=False)
class DataTable:
    """The rows below a header, empty ones apart. ``columns`` has those that were asked for."""

    name: str
    columns: Mapping[str, DataColumn]
    lines: Ints
    fingerprints: Ints  # equal for rows that are equal in every column
    not_data: Mapping[str, Sequence[int]]  # why, and which rows: totals, repeated headers
    semicolons: bool = False  # a hint that the file may have decimal commas
    warnings: tuple[str, ...] = ()
    preview: Mapping[str, DataColumn] = field(default_factory=dict)  # the top of every column
    from_1904: bool = False  # whether a workbook counts its days from then

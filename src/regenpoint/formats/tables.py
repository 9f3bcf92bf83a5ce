"""Tables streamed to CSV or xlsx. Numbers keep full precision, and text is never a formula.

A table is a header and any number of *chunks*. A chunk has one column for each name of the header:
an array of numbers, or a sequence of text and numbers.
An undefined number is an empty cell.
"""

from __future__ import annotations

import math
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, TextIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from regenpoint.errors import InputError, LimitError, Place
from regenpoint.formats.output import replacing

Column: TypeAlias = NDArray[Any] | Sequence[str | float]
Columns: TypeAlias = Mapping[str, Column]
Chunks: TypeAlias = Iterable[Sequence[Column]]

MOST_XLSX_ROWS = 1_048_575  # below the header
MOST_XLSX_COLUMNS = 16_384
MOST_XLSX_CHARACTERS = 32_767
_CELLS_AT_A_TIME = 200_000
# Spreadsheets skip white space before these signs, and some take their full-width forms too.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# A spreadsheet that splits at semicolons or tabs would start a new cell there.
_INNER_FORMULA = re.compile(r"(?<=[;\t\n])(?=[\s\"]*[=+\-@])")


def write_csv(path: str | os.PathLike[str], header: Sequence[str], chunks: Chunks) -> None:
    """Write UTF-8 CSV. The path ``-`` is standard output."""
    if os.fspath(path) == "-":
        _stream_csv(sys.stdout, header, chunks)
        return
    if Path(path).suffix.lower() == ".xlsx":
        raise InputError("CSV would not open under this name. End it in .csv", Place(str(path)))
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        _stream_csv(file, header, chunks)


def write_xlsx(
    path: str | os.PathLike[str], header: Sequence[str], chunks: Chunks, sheet: str = "results"
) -> None:
    _write_sheets(path, {sheet: (header, chunks)})


def write_workbook(
    path: str | os.PathLike[str], sheets: Mapping[str, Columns], *, overwrite: bool = True
) -> None:
    tables = {name: (list(table), [list(table.values())]) for name, table in sheets.items()}
    _write_sheets(path, tables, overwrite)


def _write_sheets(
    path: str | os.PathLike[str],
    sheets: Mapping[str, tuple[Sequence[str], Chunks]],
    overwrite: bool = True,
) -> None:
    from openpyxl import Workbook

    if Path(path).suffix.lower() != ".xlsx":
        raise InputError("a workbook's name must end in .xlsx", Place(str(path)))
    with replacing(path, overwrite=overwrite) as temporary:
        book = Workbook(write_only=True)
        try:
            for name, (header, chunks) in sheets.items():
                _fill(book.create_sheet(name), header, iter(chunks))
        except BaseException:
            for page in book.worksheets:
                page.close()
            raise
        book.save(temporary)


def _fill(page: Any, header: Sequence[str], chunks: Iterator[Sequence[Column]]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(value: float | str) -> Any:
        if not isinstance(value, str):
            return (
                value if math.isfinite(value) else None if math.isnan(value) else cell(str(value))
            )
        if not value:
            return None
        text = WriteOnlyCell(page, _UNPRINTABLE.sub(" ", value)[:MOST_XLSX_CHARACTERS])
        text.data_type = "s"
        text.quotePrefix = bool(_FORMULA.match(value))  # still text after it is edited
        return text

    require_fits_xlsx(0, len(header))
    first = next(chunks, [[] for _ in header])
    page.freeze_panes = "A2"
    for number, (name, column) in enumerate(zip(header, first, strict=True), 1):
        lengths = [len(text) for text in (name, *column[:100]) if isinstance(text, str)]
        page.column_dimensions[get_column_letter(number)].width = min(max(10, *lengths), 70) + 2
    titles = [cell(name) for name in header]
    for title in filter(None, titles):
        title.font = Font(bold=True)
    page.append(titles)
    rows = 0
    for chunk in chain([first], chunks):
        rows += len(chunk[0])
        require_fits_xlsx(rows, len(header))
        columns = [c.tolist() if isinstance(c, np.ndarray) else c for c in chunk]
        for row in zip(*columns, strict=True):
            page.append([cell(value) for value in row])


def require_fits_xlsx(rows: int, columns: int) -> None:
    if rows > MOST_XLSX_ROWS or columns > MOST_XLSX_COLUMNS:
        raise LimitError(
            f"a sheet holds {MOST_XLSX_ROWS:,} rows and {MOST_XLSX_COLUMNS:,} columns at most. "
            "Write CSV instead"
        )


def _stream_csv(file: TextIO, header: Sequence[str], chunks: Chunks) -> None:
    file.write(",".join(map(_text_cell, header)) + "\n")
    step = max(1, _CELLS_AT_A_TIME // len(header))
    for chunk in chunks:
        for start in range(0, len(chunk[0]), step):
            columns = [column[start : start + step] for column in chunk]
            if all(map(_is_numeric, columns)):
                file.write(_number_rows(columns))
            else:
                rows = zip(*map(_cells, columns), strict=True)
                file.write("\n".join(map(",".join, rows)) + "\n")


def _cells(column: Column) -> list[str]:
    if not _is_numeric(column):
        words = {value for value in set(column) if isinstance(value, str)}
        numbers = list(set(column).difference(words))
        quoted: dict[Any, str] = {text: _text_cell(text) for text in words}
        quoted |= zip(numbers, _cells(np.array(numbers, float)), strict=True)
        return [quoted[text] for text in column]
    return _number_rows([column]).splitlines()


def _number_rows(columns: Sequence[Any]) -> str:
    """The lines of a table of numbers. orjson prints floats ten times faster than ``repr``."""
    import orjson

    table = np.column_stack(columns).astype(float) + 0.0
    listed = orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    text = listed[2:-1].replace("],[", "\n").replace("]", "\n")
    first, *rest = text.replace(".0,", ",").replace(".0\n", "\n").split("null")
    others = ("" if math.isnan(x) else str(x) for x in table[~np.isfinite(table)].tolist())
    return first + "".join(map(str.__add__, others, rest))


def _is_numeric(column: Column) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "biuf"


def _text_cell(text: str) -> str:
    text = _INNER_FORMULA.sub("'", _UNPRINTABLE.sub(" ", text))
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

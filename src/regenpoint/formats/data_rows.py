"""A data file as rows of text, whatever its encoding, separator or kind of workbook."""

from __future__ import annotations

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

from regenpoint.errors import InputError, LimitError, Place, suggest
from regenpoint.formats.text import decode, read_bytes

MOST_BYTES = 2**30
MOST_SHEET_CELLS = 50_000_000

Rows: TypeAlias = Iterator[tuple[int, list[str]]]  # each with its line
_WHOLE_LINE = "\x1f"  # a separator that no file has
_SEPARATORS = (_WHOLE_LINE, ",", ";", "\t", "|")
_CODE_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1258), 874, 932, 936, 949, 950)
]


@dataclass(frozen=True)
class RowSource:
    """One way to take a file: with one separator, or as one of its sheets."""

    rows: Callable[[], Rows]
    separator: str = ""
    sheet: str = ""


def readings(
    path: Path, encoding: str | None, sheet: str | None, words: Sequence[str], warnings: list[str]
) -> list[RowSource]:
    """``words`` are expected in the file, and so help to tell its code page."""
    data, place = read_bytes(path, MOST_BYTES), Place(str(path))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _sheets(data, sheet, place)
    if sheet is not None:
        raise InputError("this is a text file, and has no sheets. Remove --sheet", place)
    data = _text(data, encoding, words, place, warnings).encode(errors="replace")
    return [RowSource(partial(_text_rows, data, mark, place), mark) for mark in _SEPARATORS]


def _text(
    data: bytes, encoding: str | None, words: Sequence[str], place: Place, warnings: list[str]
) -> str:
    if data.count(0, 0, 4096) < min(len(data), 4096) // 8 and not data.startswith(
        (b"\xff", b"\xfe")
    ):
        data = data.replace(b"\0", b"")  # the padding of fixed-width exports
    if encoding is None and b"\0" not in data and not data.startswith((b"\xff\xfe", b"\xfe\xff")):
        try:
            data.decode()
        except UnicodeDecodeError:
            data, encoding = _legacy(data, words)
            guess = "UTF-8 with stray cp1252 letters" if encoding == "utf-8" else encoding
            warnings.append(
                f"{place}: not UTF-8, so it was read as {guess}. If names look wrong, give "
                "--encoding"
            )
    return decode(data, place, encoding).text


def _legacy(data: bytes, words: Sequence[str]) -> tuple[bytes, str]:
    """The bytes and their likeliest encoding, for a file that is not valid UTF-8."""
    text = data.decode(errors="surrogateescape")
    strays = re.compile("[\udc80-\udcff]")
    if data.startswith(b"\xef\xbb\xbf") or len(re.findall("[À-ÿ]", text)) >= len(
        strays.findall(text)
    ):
        mended = strays.sub(lambda c: bytes([ord(c[0]) - 0xDC00]).decode("cp1252", "replace"), text)
        return mended.encode(), "utf-8"
    lines = re.findall(
        rb"(?m)^[^\n\x80-\xff]*[\x80-\xff].*", data[: 2**22].rpartition(b"\n")[0] or data
    )
    sample = b"\n".join(dict.fromkeys(lines))
    foreign = {word.casefold() for word in words if not word.isascii()}
    found = {
        page: sum(word in sample.decode(page, "ignore").casefold() for word in foreign)
        for page in _CODE_PAGES
    }
    if max(found.values()):
        return data, max(found, key=found.__getitem__)
    # Western text has its accents one or two at a time, and detectors misjudge it when short.
    if re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best():
            return data, best.encoding
    return data, "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"


def _text_rows(data: bytes, separator: str, place: Place) -> Rows:
    """Rows by the rules of CSV. Stray quotes are text, unless they would swallow the next rows."""
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    block: list[str] = []
    before = done = 0  # lines before the block, and lines made into rows

    def blocks() -> Iterator[list[str]]:
        nonlocal block, before
        while more := lines.readlines(2**16):
            block, before = more, before + len(block)
            yield block

    source = chain.from_iterable(blocks())
    strict = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        try:
            for row in strict:
                yield done + 1, row
                done = strict.line_num
            return
        except csv.Error as error:
            done += 1
            if strict.line_num == done and "limit" in str(error):
                message = f"a cell may have {csv.field_size_limit():,} characters at most"
                raise LimitError(message, Place(place.source, done)) from None
            if strict.line_num > done:
                raise InputError(
                    'a cell that starts here does not end properly. Close or remove its quote (")',
                    Place(place.source, done),
                ) from None
            line = block[done - before - 1]
            yield done, next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _sheets(data: bytes, wanted: str | None, place: Place) -> list[RowSource]:
    from python_calamine import CalamineError, CalamineWorkbook

    @lru_cache(maxsize=2)  # a sheet is read for its header, and again for its rows
    def loaded(name: str) -> Any:
        try:
            return workbook.get_sheet_by_name(name)
        except CalamineError as error:
            raise InputError(f"cannot read the sheet '{name}': {error}", place) from None

    def rows(name: str) -> Rows:
        sheet = loaded(name)
        for line, cells in enumerate(sheet.iter_rows() if sheet.height else (), 1):
            yield line, list(map(cell_text, cells))

    try:
        if data.startswith(b"PK"):
            _require_modest(data, place)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        message = f"cannot read this as a workbook: {error}. Save it again as xlsx or CSV"
        raise InputError(message, place) from None
    names = workbook.sheet_names
    chosen = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    if not chosen:
        raise InputError(f"there is no sheet '{wanted}'.{suggest(wanted or '', names)}", place)
    return [RowSource(partial(rows, name), sheet=name) for name in chosen]


def _require_modest(data: bytes, place: Place) -> None:
    """A sheet is held whole in memory, with every empty cell up to its farthest corner."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise LimitError("unpacked, the workbook is larger than the limit of 1 GiB", place)
        for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            with archive.open(name) as sheet:
                corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
            letters = corner[1][::-1] if corner else b""
            width = sum((letter - 64) * 26**power for power, letter in enumerate(letters))
            if corner and width * int(corner[2]) > MOST_SHEET_CELLS:
                raise LimitError(
                    f"a sheet reaches to {(corner[1] + corner[2]).decode()}, past the limit of "
                    f"{MOST_SHEET_CELLS:,} cells. Delete its empty part, or save it as CSV",
                    place,
                )


def cell_text(value: Any) -> str:
    """A spreadsheet's or a data frame's cell, as text that reads back to the same value."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.6f} s"
    return "" if value is None else str(value)

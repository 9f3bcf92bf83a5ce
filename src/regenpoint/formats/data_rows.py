"""A data file as rows of text, whatever its encoding, separator or kind of workbook."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TypeAlias

from regenpoint.errors import InputError, LimitError, Place, suggest
from regenpoint.formats.json_rows import json_part, json_rows
from regenpoint.formats.text import decode, read_bytes
from regenpoint.formats.workbook import Workbook

MOST_BYTES = 2**30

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
    hidden: bool = False
    from_1904: bool = False  # whether day numbers count from then
    has_keys: bool = False  # the first row is the header for sure


def readings(
    path: Path, encoding: str | None, sheet: str | None, words: Sequence[str], warnings: list[str]
) -> list[RowSource]:
    """``words`` are expected in the file, and so help to tell its code page."""
    data, place = read_bytes(path, MOST_BYTES), Place(str(path))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _sheets(Workbook(data, place), sheet)
    if sheet is not None:
        raise InputError("this is a text file, and has no sheets. Remove --sheet", place)
    data = _text(data, encoding, words, place, warnings).encode(errors="replace")
    if records := json_part(data):
        return [RowSource(json_rows(records, place), has_keys=True)]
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


def _sheets(book: Workbook, wanted: str | None) -> list[RowSource]:
    """The visible ones first."""
    names = sorted(book.sheets, key=lambda name: not book.sheets[name])
    chosen = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    if not chosen:
        raise InputError(f"there is no sheet '{wanted}'.{suggest(wanted or '', names)}", book.place)
    return [
        RowSource(partial(book.rows, name), "", name, not book.sheets[name], book.from_1904)
        for name in chosen
    ]

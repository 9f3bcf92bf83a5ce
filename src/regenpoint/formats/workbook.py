"""The sheets of a workbook as rows of text, as a spreadsheet program shows them."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree

from regenpoint.errors import InputError, LimitError, Place
from regenpoint.fitting.table import NO_VALUE

MOST_UNPACKED_BYTES = 2**30
MOST_SHEET_CELLS = 50_000_000

_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>]*)(?<!/)>(.*?)</c>', re.DOTALL)
_VALUE = re.compile(rb"<v>([^<]+)</v>")


class Workbook:
    """``sheets`` says of each sheet whether it is visible."""

    def __init__(self, data: bytes, place: Place) -> None:
        from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

        self.data, self.place = data, place
        self.parts: dict[str, str] = {}  # of an xlsx file: where each sheet's XML is
        self.from_1904 = False
        try:
            if data.startswith(b"PK"):
                with zipfile.ZipFile(io.BytesIO(data)) as archive:
                    _require_modest(archive, place)
                    self._read_index(archive)
            self.book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except (CalamineError, zipfile.BadZipFile, OSError, ElementTree.ParseError) as error:
            message = f"cannot read this as a workbook: {error}. Save it again as xlsx or CSV"
            raise InputError(message, place) from None
        self.sheets = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self.book.sheets_metadata
        }
        self._loaded = lru_cache(maxsize=2)(self._load)  # for its header, and again for its rows

    def rows(self, name: str) -> Iterator[tuple[int, list[str]]]:
        """A cell that is merged down several rows is in each of them."""
        sheet, faults = self._loaded(name)
        if not sheet.height:
            return
        margin = [""] * sheet.start[1]
        merged = defaultdict(list)
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            merged[top].append((left, bottom))
        carried: dict[int, tuple[str, int]] = {}
        for index, cells in enumerate(sheet.iter_rows()):
            row = [*margin, *map(cell_text, cells)]
            for column, text in faults.get(index, ()):
                row += [""] * (column + 1 - len(row))
                row[column] = text
            if carried:
                carried = {column: held for column, held in carried.items() if held[1] >= index}
                for column, (text, _) in carried.items() if any(row) else ():
                    row[column] = text
            for column, bottom in merged.get(index, ()):
                if column < len(row):
                    carried[column] = row[column], bottom
            yield index + 1, row

    def _load(self, name: str) -> tuple[Any, dict[int, list[tuple[int, str]]]]:
        from python_calamine import CalamineError

        try:
            return self.book.get_sheet_by_name(name), self._faults(name)
        except (CalamineError, zipfile.BadZipFile) as error:
            raise InputError(f"cannot read the sheet '{name}': {error}", self.place) from None

    def _read_index(self, archive: zipfile.ZipFile) -> None:
        index, links = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
        if not {index, links} <= set(archive.namelist()):
            return
        book = ElementTree.fromstring(archive.read(index))
        targets = {
            link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/")
            for link in ElementTree.fromstring(archive.read(links))
        }
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            key = next((value for name, value in sheet.items() if name.endswith("}id")), None)
            if targets.get(key) in archive.namelist():
                self.parts[sheet.get("name", "")] = targets[key]
        settings = book.find("{*}workbookPr")
        self.from_1904 = settings is not None and settings.get("date1904") in ("1", "true")

    def _faults(self, name: str) -> dict[int, list[tuple[int, str]]]:
        """Errors and formulas without a value, by row. Calamine reads both as empty cells."""
        found = defaultdict(list)
        for xml in self._blocks(name):
            if b't="e"' not in xml and b"<f" not in xml:
                continue
            for letters, row, attributes, inner in _CELL.findall(xml):
                value, text = _VALUE.search(inner), ""
                if value and b't="e"' in attributes:
                    text = value[1].decode(errors="replace")
                elif not value and inner.startswith(b"<f") and b't="str"' not in attributes:
                    text = NO_VALUE
                if text and len(letters) < 4:
                    found[int(row) - 1].append((_column_number(letters) - 1, text))
        return found

    def _blocks(self, name: str) -> Iterator[bytes]:
        """A sheet's XML, some whole rows at a time."""
        if name not in self.parts:
            return
        with zipfile.ZipFile(io.BytesIO(self.data)) as book, book.open(self.parts[name]) as part:
            rest = b""
            while more := part.read(2**20):
                whole, _, rest = (rest + more).rpartition(b"</row>")
                yield whole


def _column_number(letters: bytes) -> int:
    return sum(int((letter - 64) * 26**power) for power, letter in enumerate(letters[::-1]))


def column_letters(index: int) -> str:
    """What a spreadsheet calls a column: A for 0, and AA for 26."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def _require_modest(archive: zipfile.ZipFile, place: Place) -> None:
    """A sheet is held whole in memory, with every empty cell up to its farthest corner."""
    if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise LimitError("unpacked, the workbook is larger than the limit of 1 GiB", place)
    for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
        with archive.open(name) as sheet:
            corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
        if corner and _column_number(corner[1]) * int(corner[2]) > MOST_SHEET_CELLS:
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

"""Numbers and durations as people type them: ``1.234,5``, ``1:30``, ``90 min``, ``PT2H``."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regenpoint.errors import InputError, shorten
from regenpoint.fitting.table import DataColumn, tidy
from regenpoint.model.units import SECONDS, SPELLINGS
from regenpoint.numerics.arrays import Floats

UNIT_WORDS = {**SPELLINGS, "d": "day", "m": "min", "w": "week", "wk": "week", "wks": "week"}
_NUMBER = r"(?:\d+(?:[.,' ]\d+)*\.?|[.,]\d+)(?:e[-+]?\d+)?"
_BARE = re.compile(rf"[-+]?{_NUMBER}", re.IGNORECASE)
_PART = re.compile(rf"({_NUMBER}) ?([a-z]+)\.?,? ?(?:and )?")
_CLOCK = re.compile(r"\+?(?:(\d+)\.(?=\d+:\d\d:))?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(.*)")
_ISO = re.compile(r"p(?:([\d.,]+)w)?(?:([\d.,]+)d)?(?:t(?=.)((?:[\d.,]+[hms])+))?")
# A spreadsheet holds a duration of a day or more, shown as h:mm, as a date in January 1900.
_SHEET_DAYS = re.compile(r"1900-01-(\d\d)(?:[t ](\d\d:\d\d:[\d.]+))?")
_DIGITS_AND_MARKS = re.compile(r"\d*(?:[.,]\d+)+")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}' ]\d{{2,3}})*[{mark}' ]\d{{3}}")
    for mark in ".,"
}
_UNSURE = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class ValueFormat:
    """What the user has said, or the file suggests, about how values are written."""

    decimal: str | None = None  # "." or ","
    unit: str | None = None  # of a bare number
    date_order: str | None = None
    time_zone: str | None = None
    semicolons: bool = False
    from_1904: bool = False


def unit_in_name(name: str) -> str | None:
    """The unit that a column's name states, as ``Downtime (min)`` and ``repair_hours`` do."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(name)).lower()
    words = re.findall(r"[^\W\d_]+", spaced.replace("'s", "").replace("mm:ss", "minutes"))
    words = [word for word in words if word not in ("meter", "reading")]
    known = {**SPELLINGS, "d": "day"}
    several = len({known[word] for word in words if word in known}) > 1  # as in h:min
    if not words or several or "per" in words or "/" in spaced:
        return None
    # A leading word may be no unit: min_duration, second_pump, day_shift.
    candidates = [words[-1], *(word for word in words if word.endswith("s") and len(word) > 2)]
    return next((known[word] for word in candidates if word in known), None)


def read_amounts(
    column: DataColumn, notation: ValueFormat, warnings: list[str]
) -> tuple[Floats, Floats]:
    """For each row, the bare number, and the seconds of a duration that has its own unit.

    At most one of the two is not NaN.
    """
    texts = column.texts
    mark = notation.decimal or _decimal_mark(column, notation, warnings)
    bare, seconds = np.full((2, len(texts)), np.nan)
    minutes_first = notation.unit in ("min", "s")
    for index, text in enumerate(texts):
        if mark == "." and text.replace(".", "", 1).isdecimal():
            bare[index] = float(text)
        elif _BARE.fullmatch(text):
            bare[index] = _number(text, mark)
        elif len(text) < 100:
            seconds[index] = _seconds(text.lower(), mark, minutes_first)
    if minutes_first and any(text.count(":") == 1 for text in texts):
        warnings.append(f"'{column.name}' is in {notation.unit}, so 1:30 was read as 1 min 30 s")
    return bare[column.codes], seconds[column.codes]


def decimal_marks(texts: Sequence[str]) -> tuple[set[str], list[str]]:
    """The marks that these texts prove, and the numbers that could have either."""
    proved, unsure = set[str](), []
    for number in _DIGITS_AND_MARKS.findall("\n".join(texts)):
        last = number.rstrip("0123456789")[-1]
        if _UNSURE.fullmatch(number):
            unsure.append(number)
        elif number.count(last) == 1:
            proved.add(last)
        elif _GROUPED[last].fullmatch(number):
            proved.add("." if last == "," else ",")
    return proved, unsure


def _decimal_mark(column: DataColumn, notation: ValueFormat, warnings: list[str]) -> str:
    """The mark that the column's own values prove. An empty string if it has both."""
    if "," not in "".join(column.texts) and not notation.semicolons:
        return "."
    proved, unsure = decimal_marks(column.texts)
    if len(proved) == 1:
        return proved.pop()
    if not unsure:
        return ""
    example = next((number for number in unsure if "," in number), unsure[0])
    doubt = f"'{example}' in '{column.name}' may have a decimal mark or a thousands separator"
    if proved or "," in example or _has_hundreds(column.texts):
        cell = next(text for text in column.texts if example in text)
        fix = "Give --decimal point or --decimal comma"
        raise InputError(f"{shorten(doubt, 200)}. {fix}", column.place_of(cell))
    warnings.append(f"{doubt}. It was read as a decimal point; otherwise give --decimal comma")
    return "."


def _has_hundreds(texts: Sequence[str]) -> bool:
    return any(len(text) == 3 and text.isdecimal() for text in texts)


def _number(text: str, mark: str) -> float:
    mark = mark or max(".,", key=lambda one: text.rfind(one) if text.count(one) == 1 else -1)
    other = "," if mark == "." else "."
    whole, _, fraction = text.partition(mark)
    if _GROUPED[other].fullmatch(whole):
        whole = re.sub(r"[.,' ]", "", whole)
    try:
        return float(f"{whole}.{fraction}" if fraction else whole)
    except ValueError:
        return math.nan


def _seconds(text: str, mark: str, minutes_first: bool) -> float:
    if early := _SHEET_DAYS.fullmatch(text):
        text = f"{early[1]}d {early[2] or '0:00:00'}"
    if iso := _ISO.fullmatch(text):
        weeks, days, rest = iso.groups()
        text = f"{weeks}w" * bool(weeks) + f"{days}d" * bool(days) + (rest or "")
    sign = -1 if text.startswith("-") else 1
    text = text.removeprefix("-")
    total, position, unit = 0.0, 0, None
    while (part := _PART.match(text, position)) and part[2] in UNIT_WORDS:
        unit, position = UNIT_WORDS[part[2]], part.end()
        total += _number(part[1], mark) * SECONDS[unit]
    rest = text[position:]
    if not rest:
        return sign * total if unit else math.nan
    if unit == "h" and re.fullmatch(r"[0-5]\d", rest):  # 1h30
        return sign * (total + 60 * int(rest))
    clock = _CLOCK.fullmatch(rest)
    if clock is None or (clock[5] and UNIT_WORDS.get(clock[5]) not in ("h", "min")):
        return math.nan
    days, first, second, third, word = clock.groups()
    time = 3600 * int(first) + 60 * int(second) + float((third or "0").replace(",", "."))
    if third is None and unit is None and (UNIT_WORDS[word] == "min" if word else minutes_first):
        time /= 60
    if rest.startswith("+"):  # pandas writes minus an hour as -1 days +23:00:00
        return sign * total + time
    return sign * (total + time + 86400 * int(days or 0))

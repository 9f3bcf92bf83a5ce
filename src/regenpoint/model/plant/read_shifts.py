"""Reads a crew's shifts, such as ``Mon-Fri 06:00-22:00``. Time 0 is Monday 00:00."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from regenpoint.errors import InputError, shorten
from regenpoint.model.reader import Reader
from regenpoint.model.source import place_of
from regenpoint.model.units import convert

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_DAY, _WEEK = 24 * 60, 7 * 24 * 60  # in minutes
_DASHES = str.maketrans("–—−", "---")
_SHIFT = re.compile(r"([^\d]*)(\d\d?):(\d\d) ?- ?(\d\d?):(\d\d)")
_USAGE = "Write 08:00-16:00, 'Mon-Fri 06:00-22:00', or a list of such in brackets"

_Spans = list[tuple[int, int]]


def read_shifts(
    reader: Reader, source: Any, context: str
) -> tuple[tuple[tuple[float, float], ...], float | None]:
    """The spans of duty and their period, in the model's unit. There are none if it never ends."""
    unit = reader.scope.time_unit
    if unit is None:
        message = "hours of the day need a time unit. Add a line such as 'time_unit: h'"
        reader.complain(context, message, source)
        return (), None
    spans: _Spans = []
    for entry in source if isinstance(source, list) and source else [source]:
        if text := reader.text(entry or None, context, source):
            with reader.problems.at(place_of(entry), context):
                spans += _spans(text)
    week, day = _folded(spans, _WEEK), _folded(spans, _DAY)
    if not week or week == [(0, _WEEK)]:
        return (), None
    daily = week == _folded(((a + n * _DAY, b + n * _DAY) for a, b in day for n in range(7)), _WEEK)
    spans, period = (day, _DAY) if daily else (week, _WEEK)
    shifts = tuple((convert(a, "min", unit), convert(b, "min", unit)) for a, b in spans)
    return shifts, convert(period, "min", unit)


def _spans(text: str) -> _Spans:
    match = _SHIFT.fullmatch(" ".join(text.translate(_DASHES).split()))
    if match is None:
        raise InputError(f"cannot read '{shorten(text)}'. {_USAGE}")
    start, end = _minutes(match[2], match[3]), _minutes(match[4], match[5])
    length = end - start if end > start else (end - start) % _DAY
    if not length:
        raise InputError(f"'{shorten(text)}' ends when it starts. For whole days write 00:00-24:00")
    return [(day * _DAY + start, day * _DAY + start + length) for day in _days(match[1])]


def _minutes(hour: str, minute: str) -> int:
    minutes = 60 * int(hour) + int(minute)
    if int(minute) > 59 or minutes > _DAY:
        raise InputError(f"{hour}:{minute} is not a time of day. Give one from 00:00 to 24:00")
    return minutes


def _days(text: str) -> list[int]:
    days: list[int] = []
    for part in re.sub(" ?- ?", "-", text).replace(",", " ").split():
        first, dash, last = part.partition("-")
        start, end = _day(first), _day(last if dash else first)
        days += [(start + step) % 7 for step in range((end - start) % 7 + 1)]
    return days or list(range(7))


def _day(word: str) -> int:
    for number, day in enumerate(DAYS):
        if len(word) >= 3 and day.startswith(word.lower()):
            return number
    raise InputError(f"unknown day '{shorten(word)}'. Write Mon, Tue, Wed, Thu, Fri, Sat or Sun")


def _folded(spans: Iterable[tuple[int, int]], period: int) -> _Spans:
    """The union of the spans within one period."""
    pieces = []
    for start, end in spans:
        start, end = start % period, start % period + end - start
        pieces += [(start, period), (0, end - period)] if end > period else [(start, end)]
    merged: _Spans = []
    for start, end in sorted(pieces):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged

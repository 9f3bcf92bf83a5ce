"""Timestamps as people write them, read as seconds since 1970.

Texts are sorted by their pattern, which is the text with every digit made 0. A pattern is parsed
once, and the digits of all its texts are then read as arrays, so a million rows take a second.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from regenpoint.errors import InputError, Place
from regenpoint.fitting.numbers import ValueFormat, read_amounts
from regenpoint.fitting.table import DataColumn
from regenpoint.model.units import SECONDS
from regenpoint.numerics.arrays import Bools, Floats, Ints

DATE_ORDERS = ("dmy", "mdy", "ymd")
_DAY = 86400
_DAYS_TO_1904 = 1462
_MONTH_NAMES = (
    "january jan januar janvier janv enero ene",
    "february feb februar février févr febrero",
    "march mar märz mär mrz mars marzo",
    "april apr avril avr abril abr",
    "may mai mayo",
    "june jun juni juin junio",
    "july jul juli juillet juil julio",
    "august aug août agosto ago",
    "september sep sept septembre septiembre",
    "october oct oktober okt octobre octubre",
    "november nov novembre noviembre",
    "december dec dezember dez décembre déc diciembre dic",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ZONE_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "jst": 9,
    "aest": 10,
    "aedt": 11,
    "edt": -4,
    "est": -5,
    "cdt": -5,
    "cst": -6,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_NAME, _GAP, _TH = r"(?P<name>[^\W\d_]{3,10})\.?", "[-/. ] ?", "(?:st|nd|rd|th)?"
_TIME = (
    r"(?:(?:t|,? (?:at |- )?|_)(?P<hour>00?)(?:(?:[:.h]|(?=00))(?P<minute>00)"
    r"(?:[:.]?(?P<second>00)(?:[.,](?P<fraction>0{1,9})0*)?)?|(?= ?[ap]))"
    r"(?: ?(?P<half>[ap])\.? ?m\.?)?"
    rf"(?: ?(?P<zone>{'|'.join(_ZONE_HOURS)}))?"
    r"(?: ?(?P<sign>[-+])(?P<zone_hour>00?):?(?P<zone_minute>00)?)?)?"
)
_PATTERNS = [
    re.compile(_WEEKDAY + date + _TIME)
    for date in (
        r"(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)日?",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[t _])",
        r"(?P<a>00?)[-/.] ?(?P<b>00?)[-/.] ?(?P<c>0000|00)",
        rf"(?P<day>00?){_TH}(?:{_GAP})?{_NAME},?(?:{_GAP})?(?P<year>0000|00)",
        rf"{_NAME}{_GAP}(?P<day>00?){_TH},?{_GAP}(?P<year>0000|00)",
        rf"(?P<year>0000){_GAP}{_NAME}{_GAP}(?P<day>00?)",
    )
]
_ZEROED = bytes.maketrans(b"123456789", b"0" * 9)


@dataclass(frozen=True, eq=False)
class _Written:
    """The texts of one pattern: where they are in their column, and their fields as numbers."""

    texts: Ints
    match: re.Match[str]
    fields: Mapping[str, Ints]


@dataclass(frozen=True)
class Calendar:
    """How a log writes time. A meter is a count of hours or the like, with no date."""

    notation: ValueFormat
    meter: bool
    offsets: tuple[Floats, Floats] | None = None  # instants and their offsets, if the log has any
    clocks: Sequence[Floats] = ()  # for each column that was read, the seconds since midnight

    def read(self, text: str, flag: str) -> float:
        """An instant on the command line. With no offset, it is in the log's local time."""
        column = DataColumn.of_one(text, flag)
        notation = self.notation if self.meter else replace(self.notation, unit=None)
        (values,), own = read_instants([column], replace(notation, decimal="."), [])
        if np.isnan(values[0]) or own.meter != self.meter:
            like = "a number, as the log has" if self.meter else "2024-01-31 or '2024-01-31 06:00'"
            raise InputError(f"cannot read {column.quote(0)} as a time. Write {like}", Place(flag))
        if own.offsets is not None and self.offsets is None:
            message = "this has a time zone, but the log has none. Remove it, or give --time-zone"
            raise InputError(message, Place(flag))
        return float(values[0]) - (self._offset_near(values[0]) if own.offsets is None else 0.0)

    def has_dates_only(self, column: int, rows: Bools) -> bool:
        return bool(self.clocks) and not np.any(self.clocks[column][rows] > 0)

    def text(self, instant: float) -> str:
        if self.meter:
            return f"{instant / SECONDS[self.notation.unit or 'h']:.10g}"
        offset = self._offset_near(instant)
        moment = datetime(1970, 1, 1) + timedelta(seconds=round(instant + offset))
        hours, minutes = divmod(abs(round(offset)) // 60, 60)
        zone = f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if self.offsets else ""
        return moment.isoformat(" ", "seconds" if moment.second else "minutes") + zone

    def _offset_near(self, instant: float) -> float:
        if self.offsets is None:
            return 0.0
        if self.notation.time_zone:
            return float(_zone_offsets(np.array([instant]), self.notation.time_zone, utc=True)[0])
        return float(self.offsets[1][np.argmin(np.abs(self.offsets[0] - instant))])


def read_instants(
    columns: Sequence[DataColumn], notation: ValueFormat, warnings: list[str]
) -> tuple[list[Floats], Calendar]:
    """Columns that share one way of writing dates. What cannot be read is NaN."""
    written = [list(_by_pattern(column.texts)) for column in columns]
    if notation.date_order is None:
        notation = replace(notation, date_order=_date_order(columns, written))
    walls, offsets, numbers = [], [], []
    for column, groups in zip(columns, written, strict=True):
        wall, offset = np.full((2, len(column.texts)), np.nan)
        undated = np.ones(len(column.texts), bool)
        for group in groups:
            wall[group.texts], offset[group.texts] = _instants(group, notation.date_order or "dmy")
            undated[group.texts] = False
        walls.append(wall[column.codes])
        offsets.append(offset[column.codes])
        numbers.append(read_amounts(column.only(undated[column.codes]), notation, warnings)[0])
    dated = any(written)
    if not dated and (notation.unit or not mostly_dates(np.concatenate(numbers))):
        return [n * SECONDS[notation.unit or "h"] for n in numbers], Calendar(notation, True)
    for wall, offset, number in zip(walls, offsets, numbers, strict=True):
        given = ~np.isnan(number)
        shift = _DAYS_TO_1904 * (notation.from_1904 & _is_serial(number[given] + _DAYS_TO_1904))
        wall[given] = _numbers_as_dates(number[given] + shift)
        offset[number > 1e8] = 0.0
    if not dated and (serial := np.flatnonzero(_is_serial(numbers[0]))).size:
        warnings.append(
            f"{columns[0].quote(serial[0])} in '{columns[0].name}' was read as a spreadsheet date, "
            "in days. If it is a meter reading, give --data-unit h"
        )
    return _in_one_zone(columns, walls, offsets, notation)


def share_of_dates(texts: Sequence[str]) -> float:
    return sum(len(group.texts) for group in _by_pattern(texts)) / len(texts) if texts else 0.0


def _by_pattern(texts: Sequence[str]) -> Iterator[_Written]:
    indices = defaultdict(list)
    patterns = "\n".join(texts).encode(errors="replace").translate(_ZEROED).split(b"\n")
    for index, zeroed in enumerate(patterns):
        indices[zeroed].append(index)
    for zeroed, members in indices.items():
        pattern = zeroed.decode().lower()
        match = next(filter(None, (form.fullmatch(pattern) for form in _PATTERNS)), None)
        if match and match.groupdict().get("name", "may") in _MONTHS:
            letters = "".join([texts[i] for i in members]).encode("latin-1", "replace")
            digits = np.frombuffer(letters, np.uint8).reshape(len(members), -1)
            fields = {
                name: (digits[:, slice(*match.span(name))] - 48) @ 10 ** np.arange(len(text))[::-1]
                for name, text in match.groupdict().items()
                if text and text[0] == "0"
            }
            yield _Written(np.array(members), match, fields)


def _date_order(columns: Sequence[DataColumn], written: Sequence[Sequence[_Written]]) -> str | None:
    """The one order in which the dates make sense. ``None`` if no date depends on it."""
    pairs = zip(columns, written, strict=True)
    unsure = [(column, g) for column, groups in pairs for g in groups if "a" in g.fields]
    if not unsure:
        return None
    days = {
        order: np.concatenate([_days(group, order) for _, group in unsure]) for order in DATE_ORDERS
    }
    valid = {order: ~np.isnan(found) for order, found in days.items()}
    proved = [o for o, other in (("dmy", "mdy"), ("mdy", "dmy")) if (valid[o] > valid[other]).any()]
    order = proved[0] if len(proved) == 1 else "dmy"
    differs = np.nan_to_num(days["dmy"], nan=-1) != np.nan_to_num(days["mdy"], nan=-1)
    doubt = "" if len(proved) == 1 or not differs.any() else "day first or month first"
    # With two-digit years the year may come first, which gives itself away by a shorter log.
    if valid["ymd"].all() and not np.ptp(days["ymd"]) >= np.ptp(days[order]):
        doubt, differs = doubt or "year first or year last", valid["ymd"]
    if not doubt:
        return order
    column, text = [(c, c.texts[i]) for c, g in unsure for i in g.texts][int(np.argmax(differs))]
    cause = f"the dates do not show whether '{text}' is {doubt}"
    if len(proved) == 2:
        cause = "some dates can only be day first, and others only month first"
    fix = "Give --date-order dmy (day first), mdy (month first) or ymd"
    raise InputError(f"{cause}. {fix}", column.place_of(text))


def _days(group: _Written, order: str) -> Floats:
    fields = group.fields
    if "a" in fields:
        year, month, day = (fields["abc"[order.index(part)]] for part in "ymd")
    else:
        year, day = fields["year"], fields["day"]
        month = fields.get(
            "month", 0 * day + _MONTHS.get(group.match.groupdict().get("name", ""), 0)
        )
    return _civil_days(np.where(year < 100, (year - 69) % 100 + 1969, year), month, day)


def _civil_days(year: Ints, month: Ints, day: Ints) -> Floats:
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    start, end = (months.astype("datetime64[D]").astype(int) for months in (first, first + 1))
    # Years outside these are the stand-ins that databases write for "no date".
    real = (month >= 1) & (month <= 12) & (day >= 1) & (start + day <= end)
    return np.where(real & (year > 1900) & (year < 2200), start + day - 1, np.nan)


def _instants(group: _Written, order: str) -> tuple[Floats, Floats]:
    """Seconds by the wall clock, and the offset from UTC if one is written."""
    match, zeros = group.match, np.zeros(len(group.texts), int)
    hour, minute, second, fraction, zone_hour, zone_minute = (
        group.fields.get(name, zeros)
        for name in ("hour", "minute", "second", "fraction", "zone_hour", "zone_minute")
    )
    real = (hour <= (12 if match["half"] else 24)) & (minute < 60) & (second <= 60)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    time = 3600 * hour + 60 * minute + second + fraction / 10 ** len(match["fraction"] or "")
    wall = np.where(real & (time <= _DAY), _days(group, order) * _DAY + time, np.nan)
    if match["sign"]:
        return wall, float(f"{match['sign']}1") * (3600 * zone_hour + 60 * zone_minute)
    return wall, zeros + 3600 * _ZONE_HOURS.get(match["zone"], np.nan)


def _is_serial(numbers: Floats) -> Bools:
    return (numbers > 25569) & (numbers < 73051)  # 1970 to 2099


def mostly_dates(numbers: Floats) -> bool:
    given = numbers[~np.isnan(numbers)]
    return bool(np.isnan(_numbers_as_dates(given)).sum() < 0.1 * len(given))


def _numbers_as_dates(numbers: Floats) -> Floats:
    """Spreadsheet serials, 20240131, and Unix time in seconds or milliseconds."""
    whole = np.clip(numbers, 0, 1e8).astype(np.int64)
    packed = _civil_days(whole // 10_000, whole // 100 % 100, whole % 100) * _DAY
    seconds = np.where(numbers > 1e11, numbers / 1000, numbers)
    unix = np.where((seconds > 1e8) & (seconds < 5e9), seconds, packed)
    return np.where(_is_serial(numbers), np.round((np.minimum(numbers, 1e6) - 25569) * _DAY), unix)


def _in_one_zone(
    columns: Sequence[DataColumn], walls: list[Floats], offsets: list[Floats], notation: ValueFormat
) -> tuple[list[Floats], Calendar]:
    all_walls, all_offsets = np.concatenate(walls), np.concatenate(offsets)
    local = np.isnan(all_offsets) & ~np.isnan(all_walls)
    zoned = ~np.isnan(all_offsets + all_walls)
    if notation.time_zone:
        all_offsets[local] = _zone_offsets(all_walls[local], notation.time_zone, utc=False)
        zoned |= local
    elif local.any() and zoned.any():
        which, row = divmod(int(np.argmax(local)), len(walls[0]))
        raise InputError(
            f"{columns[which].quote(row)} has no time zone, but other timestamps have one. Name "
            "the local zone, as in --time-zone Europe/Berlin",
            columns[which].place(row),
        )
    instants = all_walls - np.nan_to_num(all_offsets)
    known = (instants[zoned], all_offsets[zoned]) if zoned.any() else None
    clocks = [wall % _DAY for wall in walls]
    return np.split(instants, len(columns)), Calendar(notation, False, known, clocks)


def _zone_offsets(times: Floats, name: str, *, utc: bool) -> Floats:
    """A zone's offsets at instants or at wall-clock times. An hour that repeats is its first."""
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

    try:
        zone = ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        message = f"unknown time zone '{name}'. Write a name such as Europe/Berlin or UTC"
        raise InputError(message, Place("--time-zone")) from None
    quarters, which = np.unique(times // 900 * 900, return_inverse=True)
    moments = (datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=t) for t in quarters.tolist())
    offsets = [(zone.fromutc(moment) if utc else moment).utcoffset() for moment in moments]
    return np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])[which]

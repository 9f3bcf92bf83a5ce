"""Units of time."""

from typing import TypeVar

from regenpoint.errors import InputError, suggest
from regenpoint.numerics.arrays import Floats

_Amount = TypeVar("_Amount", float, Floats)
_HOUR = 3600
SECONDS = {
    "s": 1,
    "min": 60,
    "h": _HOUR,
    "day": 24 * _HOUR,
    "week": 168 * _HOUR,
    "month": 730 * _HOUR,
    "year": 8760 * _HOUR,
}
_OTHER_SPELLINGS = {
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "day": "days",
    "week": "weeks",
    "month": "months",
    "year": "yr yrs years",
}
SPELLINGS = {
    spelling: unit
    for unit, others in _OTHER_SPELLINGS.items()
    for spelling in [unit, *others.split()]
}


def read_unit(text: str) -> str:
    """The standard name of a unit, from any of its spellings."""
    unit = SPELLINGS.get(text.strip().lower())
    if unit is None:
        raise InputError(f"unknown time unit '{text}'.{suggest(text, SECONDS)}")
    return unit


def convert(amount: _Amount, unit: str, to: str) -> _Amount:
    """A duration in another unit."""
    return amount if unit == to else amount * SECONDS[unit] / SECONDS[to]

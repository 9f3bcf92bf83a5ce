"""What a change gains: the answer now against one that was kept."""

from __future__ import annotations

import math
from dataclasses import dataclass

from regenpoint.frontend import number
from regenpoint.workbench.tasks import LiveAnswer, with_error

_HOURS_A_YEAR = 8760
_ROUNDING = 1e-9  # of an exact answer


@dataclass(frozen=True)
class MeasureRow:
    name: str
    value: str
    baseline: str = ""
    change: str = ""


def measure_rows(now: LiveAnswer, baseline: LiveAnswer | None) -> list[MeasureRow]:
    rows = []
    for name in now.measures:
        if baseline and name in baseline.measures and baseline.time_unit == now.time_unit:
            change = _change(name, now, baseline)
            rows.append(MeasureRow(name, _shown(name, now), _shown(name, baseline), change))
        else:
            rows.append(MeasureRow(name, _shown(name, now)))
    return rows


def gain(now: LiveAnswer, baseline: LiveAnswer) -> str:
    """A sentence on the downtime."""
    change, error = _difference("unavailability", now, baseline)
    if not abs(change) > error:
        within = ", within the errors" if now.errors or baseline.errors else ""
        return f"The downtime is the same as the baseline's{within}."
    before = baseline.measures["unavailability"]
    hours = f"{number(abs(change) * _HOURS_A_YEAR, 3)} hours a year"
    amount = hours if now.time_unit else f"{number(100 * abs(change), 3)}% of the time"
    share = f" ({100 * change / before:+.3g}%)" if before else ""
    return (
        f"The downtime is {amount} {'more' if change > 0 else 'less'} than the baseline's{share}."
    )


def _shown(name: str, answer: LiveAnswer) -> str:
    return with_error(answer.measures[name], answer.errors.get(name))


def _difference(name: str, now: LiveAnswer, baseline: LiveAnswer) -> tuple[float, float]:
    """With the size below which it means nothing."""
    if name == "availability":  # its complement has the digits
        change, error = _difference("unavailability", now, baseline)
        return -change, error
    new, old = now.measures[name], baseline.measures[name]
    error = now.errors.get(name, 0.0) + baseline.errors.get(name, 0.0)
    return 0.0 if new == old else new - old, error + _ROUNDING * min(abs(new), abs(old))


def _change(name: str, now: LiveAnswer, baseline: LiveAnswer) -> str:
    change, error = _difference(name, now, baseline)
    if math.isnan(change):
        return ""
    if not abs(change) > error:
        return "within the errors" if now.errors.get(name) or baseline.errors.get(name) else "none"
    old = baseline.measures[name]
    share = f" ({100 * change / old:+.3g}%)" if 0 < old < math.inf else ""
    return "+" * (change > 0) + number(change, 3) + share

"""The distribution of totals as a document, in figures and in words."""

from __future__ import annotations

import math
from typing import Any

from regenpoint.present.document import (
    Bullets,
    Document,
    Heading,
    Paragraph,
    Table,
    number,
    number_within,
)
from regenpoint.studies.risk import TotalRisk

_SUBJECTS = {
    "availability": "up time",
    "unavailability": "downtime",
    "failure_frequency": "the number of failures",
    "stoppage_frequency": "the number of stoppages",
}
_WORDS = {2: "two", 4: "four", 5: "five", 10: "ten", 20: "twenty", 100: "a hundred"}
_MOST_SENTENCES = 5  # for each measure


def total_label(measure: str, time_unit: str | None) -> str:
    label = _SUBJECTS.get(measure, f"total {measure}").removeprefix("the ")
    return f"{label} ({time_unit})" if _unit(measure, time_unit) else label


def horizon(result: TotalRisk) -> str:
    if result._period != "period":
        return f"one {result._period}"
    return (
        f"{number(result.over)} {result.time_unit}"
        if result.time_unit
        else f"a time of {number(result.over)}"
    )


def risk_document(result: TotalRisk) -> Document:
    errors: Any = result.error
    keys = list(next(iter(result.percentiles.values())))

    def row(label: str, values: Any, errors: Any) -> list[str]:
        return [label, *(_cell(values[name], errors[name]) for name in result.mean)]

    rows = [row("mean", result.mean, errors["mean"])]
    for key in keys:
        columns = (result.percentiles, errors["percentiles"])
        rows.append(row(f"percentile {key}", *({n: c[n][key] for n in c} for c in columns)))
    if result.limit is not None:
        rows.append(row(f"chance above {number(result.limit)}", result.above, errors["above"]))
    header = [f"over {horizon(result)}", *(total_label(n, result.time_unit) for n in result.mean)]
    told = keys if len(keys) <= _MOST_SENTENCES else [keys[0], keys[-1]]
    sentences = []
    for name in result.mean:
        sentences += [_percentile_sentence(result, name, key) for key in told]
        if result.limit is not None:
            sentences.append(_limit_sentence(result, name, result.limit))
    facts = f"Method: {result.method}; exact."
    if result.runs:
        facts = (
            f"Method: {result.method}; {result.runs:,} runs from time 0, with {result.events:,} "
            "events. Errors are half-widths of 95% intervals."
        )
    return [
        *([Heading(result.name)] if result.name else []),
        Table(header, rows),
        Bullets(sentences),
        Paragraph(" ".join([facts, *result.notes])),
    ]


def _cell(value: float, error: float) -> str:
    return f"{number_within(value, error)} ± {number(error, 2)}" if error else number(value)


def _percentile_sentence(result: TotalRisk, name: str, key: str) -> str:
    """A total that can equal its percentile exactly passes it less often than the share says."""
    value, low, is_atom = result.percentiles[name][key], float(key) < 50, key in result._atoms[name]
    share = (float(key) if low else 100 - float(key)) / 100
    bound = ("at least " if low else "at most ") * is_atom
    often = f"{bound}{_percent(share)} of {result._period}s"
    if math.isclose(1 / share, count := round(1 / share)):
        often = f"{bound}one {result._period} of {_WORDS.get(count, f'{count:,}')}"
    verb = "is at most" if low else "exceeds"
    return f"In {often}, {_subject(name)} {verb} {_amount(value, name, result)}."


def _limit_sentence(result: TotalRisk, name: str, limit: float) -> str:
    errors: Any = result.error
    chance, error = result.above[name], errors["above"][name]
    told = _percent(chance)
    if error and chance in (0, 1):
        told = f"more than {_percent(1 - error, 6)}" if chance else f"less than {_percent(error)}"
    passed = number(limit) + _unit(name, result.time_unit)
    return f"The chance that {_subject(name)} exceeds {passed} in {horizon(result)} is {told}."


def _subject(name: str) -> str:
    return _SUBJECTS.get(name, f"total {name}")


def _unit(name: str, time_unit: str | None) -> str:
    return f" {time_unit}" if time_unit and name in ("availability", "unavailability") else ""


def _amount(value: float, name: str, result: TotalRisk) -> str:
    """Three digits, or as many as tell the percentiles apart."""
    values = result.percentiles[name].values()
    spread = (max(values) - min(values)) or abs(value) or 1
    decimals = 2 - math.floor(math.log10(min(abs(value) or 1, spread)))
    shown = round(value, decimals if abs(value) >= 1e5 else max(decimals, 0))
    return f"{shown:,.12g}" + _unit(name, result.time_unit)


def _percent(share: float, digits: int = 3) -> str:
    return f"{100 * float(number(share, digits)):.12g}%"

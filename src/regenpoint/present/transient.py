"""Results over time as a document."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from regenpoint.methods.curves import ROUNDING_OF_ONE
from regenpoint.numerics.arrays import Floats
from regenpoint.present.document import (
    WIDTH,
    Document,
    Heading,
    Paragraph,
    Table,
    number,
    number_within,
)
from regenpoint.present.solution import MOST_STATES_SHOWN
from regenpoint.studies.over_time import OverTime, TimeSeries, columns_of, likeliest

_BUILT_IN_TOTALS = {
    "availability": "up time",
    "unavailability": "down time",
    "failure_frequency": "failures",
    "stoppage_frequency": "stoppages",
}


def time_label(time_unit: str | None) -> str:
    return f"t ({time_unit})" if time_unit else "t"


def column_label(column: TimeSeries, time_unit: str | None) -> str:
    """What a column is called for people, with its unit if that is known."""
    if not column.is_total:
        return column.measure
    label = _BUILT_IN_TOTALS.get(column.measure, f"total {column.measure}")
    return f"{label} ({time_unit})" if time_unit and label in ("up time", "down time") else label


def transient_document(result: OverTime) -> Document:
    simulated = result.events is not None

    def cells(values: Floats, errors: Floats) -> list[str]:
        pairs = zip(values.tolist(), errors.tolist(), strict=True)
        if simulated:
            return [f"{number_within(v, e)} ± {number(e, 2)}" if e else number(v) for v, e in pairs]
        # An error includes the rounding of the value near 1, which the small one does not have.
        return [
            number_within(v, e - ROUNDING_OF_ONE if e >= ROUNDING_OF_ONE else e) for v, e in pairs
        ]

    def tables(columns: Iterable[TimeSeries]) -> Iterator[Table]:
        labelled = [(column_label(c, result.time_unit), cells(c.values, c.errors)) for c in columns]
        return _tables(result, labelled)

    document: Document = [Heading(result.name)] if result.name else []
    every = columns_of(result, result._chosen).values()
    if result._chosen:
        document += tables(every)
    elif result.discount or result.until_failure:
        document += tables(column for column in every if column.is_total)
    else:
        document += [
            *tables(column for column in every if not column.is_total),
            Paragraph("Totals over (0, t):"),
            *tables(column for column in every if column.is_total),
        ]
    if (states := result.state_probabilities) is not None:
        many = len(states) > MOST_STATES_SHOWN
        shown: Mapping[str, Floats] = likeliest(states, 10) if many else states
        title = "Probability of each state"
        if many:
            title = f"The ten likeliest of {len(states):,} states (--csv and --json have all)"
        if simulated:
            columns = [(name, [number(v, 3) for v in values]) for name, values in shown.items()]
        else:
            columns = [(name, cells(v, result.availability_error)) for name, v in shown.items()]
        document += [Paragraph(title + ":"), *_tables(result, columns)]
    return [*document, Paragraph(_method_sentence(result))]


def _method_sentence(result: OverTime) -> str:
    if result.events is not None:
        facts = f"Method: {result.method}; {result.events:,} events. Intervals are 95%."
        return " ".join([facts, *result.notes])
    columns = columns_of(result, result._chosen).values()
    shown = result._chosen or not (result.discount or result.until_failure)
    absolute = [column.errors.max() for column in columns if shown and not column.is_total]
    absolute += [result.availability_error.max()] * (result.state_probabilities is not None)
    relative = [
        np.max(column.errors / np.where(column.values != 0, np.abs(column.values), np.inf))
        for column in columns
        if column.is_total
    ]
    kinds = {"on probabilities": absolute, "relative on totals": relative}
    worst = [f"{number(max(errors), 2)} {kind}" for kind, errors in kinds.items() if errors]
    facts = f"Method: {result.method}. Estimated error: at most {', and '.join(worst)}."
    return " ".join([facts, *result.notes])


def _tables(result: OverTime, columns: list[tuple[str, list[str]]]) -> Iterator[Table]:
    """As many tables as it takes to fit the page, each with the times first."""
    first = (time_label(result.time_unit), [f"{time:.12g}" for time in result.times.tolist()])

    def width(column: tuple[str, list[str]]) -> int:
        return 2 + max(len(column[0]), *map(len, column[1]))

    groups, room = [[first]], WIDTH - width(first)
    for column in columns:
        if width(column) > room + 2 and len(groups[-1]) > 1:
            groups.append([first])
            room = WIDTH - width(first)
        groups[-1].append(column)
        room -= width(column)
    for group in groups:
        header, texts = zip(*group, strict=True)
        yield Table(header, list(zip(*texts, strict=True)), "r" * len(header))

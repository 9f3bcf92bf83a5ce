"""An open maintenance log, and the form that picks its columns. Each key is one of ``fit``."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

from regenpoint.workbench.calls import CommandCall
from regenpoint.workbench.forms import Values, filled, optional

FIELDS = {
    "When": (
        optional("start", "Went down", "columns"),
        optional("end", "Came back", "columns"),
        optional("column", "Or a duration", "columns"),
    ),
    "What": (
        optional("unit", "Machine", "columns"),
        optional("equipment", "Kind of equipment", "columns"),
        optional("mode", "Failure mode", "columns"),
    ),
    "The log was kept (for failure rates)": (
        optional("since", "Since", hint="2024-01-01"),
        optional("until", "Until", hint="2025-01-01"),
        optional("units", "Machines watched", hint="all that it names"),
    ),
}
MORE_FIELDS = {
    "Life data": (
        optional("lives", "The durations are times to failure", "switch"),
        optional("censored", "Had not ended", "columns"),
        optional("observed", "Had ended", "columns"),
        optional("count", "Rows stand for", "columns"),
        optional("meter", "Meter reading", "columns"),
        optional("entry", "Age when first watched", "columns"),
        optional("after", "Last seen working", "columns"),
        optional("before", "Found failed", "columns"),
    ),
    "More choices": (
        optional("state", "A row each for down and up", hint="event=DOWN,UP"),
        optional("in_service", "Entered service", "columns"),
        optional("retired", "Left service", "columns"),
        optional("where", "Only rows where", hint="type=breakdown"),
        optional("planned", "Planned stops are", hint="type=overhaul"),
        optional("by", "Fit apart by", "columns"),
        optional("family", "Only the law", hint="weibull"),
        optional("data_unit", "Bare numbers are in", "units"),
        optional("date_order", "Order of dates", "date orders"),
        optional("decimal", "Decimal mark", "decimal marks"),
        optional("time_zone", "Time zone", hint="Europe/Berlin"),
        optional("zero_as", "Take zero as", hint="30 s"),
        optional("keep_duplicates", "Equal rows are different events", "switch"),
    ),
}
READING = (
    optional("sheet", "Sheet", hint="the likeliest"),
    optional("encoding", "Encoding", hint="cp1251"),
)
_ALL_FIELDS = [*chain(*FIELDS.values(), *MORE_FIELDS.values(), READING)]
FILLS = ("failure_rate", "repair_rate", "rate", "mean", "law", "life", "power_law")


@dataclass
class Log:
    """``values`` starts as what the file seems to be, and ``guesses`` says what that assumes."""

    name: str
    data: bytes
    columns: Mapping[str, Sequence[str]]  # the first cells of each
    shape: str | None
    guesses: Sequence[str]
    values: Values
    fills: dict[str, str] = field(default_factory=dict)  # a value of the model: what it gets

    def choices(self) -> dict[str, Sequence[str]]:
        return {
            "columns": list(self.columns),
            "units": ["s", "min", "h", "day", "week", "year"],
            "date orders": ["dmy", "mdy", "ymd"],
            "decimal marks": ["point", "comma"],
        }

    def call(self) -> CommandCall:
        return CommandCall("fit", filled(_ALL_FIELDS, self.values))


def in_form_terms(message: object) -> str:
    """A message of ``fit``, with the label of a field in place of each flag."""
    labels = {f"--{each.key.replace('_', '-')}": f"“{each.label}”" for each in _ALL_FIELDS}
    return re.sub(r"--[a-z-]+", lambda flag: labels.get(flag[0], flag[0]), str(message))

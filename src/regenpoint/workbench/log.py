"""An open maintenance log, and the form that picks its columns. Each key is one of ``fit``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from regenpoint.workbench.calls import Call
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
MORE_FIELDS = (
    optional("where", "Only rows where", hint="type=breakdown"),
    optional("planned", "Planned stops are", hint="type=overhaul"),
    optional("by", "Fit apart by", "columns"),
    optional("censored", "Had not ended", "columns"),
    optional("observed", "Had ended", "columns"),
    optional("family", "Only the law", hint="weibull"),
    optional("data_unit", "Bare numbers are in", "units"),
    optional("date_order", "Order of dates", "date orders"),
    optional("decimal", "Decimal mark", "decimal marks"),
    optional("time_zone", "Time zone", hint="Europe/Berlin"),
    optional("zero_as", "Take zero as", hint="30 s"),
    optional("encoding", "Encoding", hint="cp1251"),
    optional("keep_duplicates", "Equal rows are different events", "switch"),
)
FILLS = ("failure_rate", "repair_rate", "rate", "mean", "law", "life")


@dataclass
class Log:
    name: str
    data: bytes
    sheets: dict[str, list[list[str]]]  # the header and the first rows of each
    values: Values = field(default_factory=dict)
    fills: dict[str, str] = field(default_factory=dict)  # a value of the model: what it gets

    @property
    def sheet(self) -> str:
        return str(self.values.get("sheet") or next(iter(self.sheets)))

    def choices(self) -> dict[str, Sequence[str]]:
        return {
            "columns": [*dict.fromkeys(filter(None, self.sheets[self.sheet][0]))],
            "units": ["s", "min", "h", "day", "week", "year"],
            "date orders": ["dmy", "mdy", "ymd"],
            "decimal marks": ["point", "comma"],
        }

    def call(self) -> Call:
        fields = [*(each for group in FIELDS.values() for each in group), *MORE_FIELDS]
        sheet = {"sheet": self.sheet} if len(self.sheets) > 1 else {}
        return Call("fit", filled(fields, self.values) | sheet)


def is_equipment_list(sheets: dict[str, list[list[str]]]) -> bool:
    """By its headers, so that a list with a mistake in it is not taken for a log."""
    headers = (name for rows in sheets.values() for name in rows[0])
    return any(re.match(r"(?i)\W*(mtbf|mttf|mttr|failure.?rate)", name) for name in headers)

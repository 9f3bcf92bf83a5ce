"""What a user asks ``fit`` to do, checked before any file is read."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from regenpoint.errors import Place, Problems, shorten, suggest
from regenpoint.fitting.families import FAMILIES
from regenpoint.fitting.selection import RowFilter
from regenpoint.fitting.table import name_key
from regenpoint.fitting.timestamps import DATE_ORDERS
from regenpoint.model.levels import require_level

DECIMAL_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Request:
    """The fields are the command's flags. Time units have their standard names."""

    column: str | None = None
    start: str | None = None
    end: str | None = None
    censored: str | None = None
    observed: str | None = None
    where: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    unit: str | None = None
    mode: str | None = None
    equipment: str | None = None
    since: str | None = None
    until: str | None = None
    units: tuple[str, ...] = ()
    planned: tuple[str, ...] = ()
    keep_duplicates: bool = False
    zero_as: str | None = None
    family: tuple[str, ...] = ()
    level: float = 0.95
    time_unit: str | None = None
    data_unit: str | None = None
    date_order: str | None = None
    time_zone: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        problems = Problems()
        for broken, message in self._rules():
            if broken:
                problems.add(message)
        for family in self.family:
            _require_known(problems, "--family", family, FAMILIES)
        _require_known(problems, "--date-order", self.date_order, DATE_ORDERS)
        _require_known(problems, "--decimal", self.decimal, DECIMAL_MARKS)
        problems.raise_any()
        require_level(self.level)

    def _rules(self) -> list[tuple[object, str]]:
        window = "State the observation window with --since and --until"
        by_others = {name_key(name) for name in self.by} - {name_key(self.unit or "")}
        return [
            (self.end and not self.start, "--end needs --start"),
            (self.start and not (self.end or self.column), "--start needs --end, or --column"),
            (self.end and self.start and self.column, "give --column or --end, not both"),
            (self.censored and self.observed, "give --censored or --observed, not both"),
            ((self.since or self.until) and not self.start, "a window needs timestamps: --start"),
            (self.since and not self.until, f"--since needs --until. {window}"),
            (self.units and not self.since, f"--units matters only for failure rates. {window}"),
            (self.planned and not self.since, f"--planned matters only for rates. {window}"),
            (self.units and not self.unit, "--units needs --unit, the column that names the unit"),
            (
                self.since and by_others,
                "for failure rates, say what the column of --by is: --mode for kinds of failure "
                "that any unit can have, or --equipment for kinds of unit",
            ),
        ]

    @cached_property
    def filters(self) -> list[RowFilter]:
        return [RowFilter.read(text, "--where") for text in self.where]

    @cached_property
    def stops(self) -> list[RowFilter]:
        return [RowFilter.read(text, "--planned") for text in self.planned]

    @cached_property
    def censoring(self) -> RowFilter | None:
        """With no symbol, it is a whole column of yes and no."""
        text, flag = (
            (self.censored, "--censored") if self.censored else (self.observed, "--observed")
        )
        if text is None:
            return None
        if any(symbol in text for symbol in "=<>"):
            return RowFilter.read(text, flag)
        return RowFilter(text, flag, text, "", "")

    @property
    def partition(self) -> str | None:
        """The column that sorts a log's units into kinds, each with a running time of its own."""
        return self.unit if self.since and self.by else self.equipment

    @property
    def grouping(self) -> list[str]:
        """The columns whose values each get their own fits."""
        names = [self.partition, self.mode] if self.since else [self.equipment, *self.by, self.mode]
        if self.unit and not self.start:
            names.insert(0, self.unit)
        return list(dict.fromkeys(name for name in names if name))

    @property
    def columns(self) -> list[str]:
        conditions = [*self.filters, *self.stops, *filter(None, [self.censoring])]
        names = [self.column, self.start, self.end, self.unit, *self.grouping]
        return list(
            dict.fromkeys([*(n for n in names if n is not None), *(c.column for c in conditions)])
        )


def _require_known(problems: Problems, flag: str, word: str | None, words: Collection[str]) -> None:
    if word is not None and word not in words:
        problems.add(f"unknown value '{shorten(word)}'.{suggest(word, words)}", Place(flag))

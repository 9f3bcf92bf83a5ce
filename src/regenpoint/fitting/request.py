"""What a user asks ``fit`` to do, checked before any file is read."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from regenpoint.errors import InputError, Place, Problems, shorten, suggest
from regenpoint.fitting.families import FAMILIES, USUAL_FAMILIES
from regenpoint.fitting.selection import RowFilter
from regenpoint.fitting.table import name_key
from regenpoint.fitting.timestamps import DATE_ORDERS
from regenpoint.model.levels import require_level

ALL_FAMILIES = "all"
DECIMAL_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Request:
    """The fields are the command's flags. Time units have their standard names."""

    column: str | None = None
    start: str | None = None
    end: str | None = None
    state: str | None = None
    meter: str | None = None
    after: str | None = None
    before: str | None = None
    entry: str | None = None
    count: str | None = None
    lives: bool = False
    in_service: str | None = None
    retired: str | None = None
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
            _require_known(problems, "--family", family, [*FAMILIES, ALL_FAMILIES])
        _require_known(problems, "--date-order", self.date_order, DATE_ORDERS)
        _require_known(problems, "--decimal", self.decimal, DECIMAL_MARKS)
        problems.raise_any()
        require_level(self.level)

    def _rules(self) -> list[tuple[object, str]]:
        window = "State the observation window with --since and --until"
        by_others = {name_key(name) for name in self.by} - {name_key(self.unit or "")}
        ends = ["end", "state", "column"] if self.start else ["column"]
        kinds = [f"--{name}" for name in (*ends, "meter", "after") if getattr(self, name)]
        dated = self.since or self.until or self.in_service or self.retired
        is_log = self.start and not self.are_lives and (self.unit or self.has_rates)
        return [
            (self.end and not self.start, "--end needs --start"),
            (self.state and not self.start, "--state needs --start, the time of each row"),
            (len(kinds) > 1, f"give {' or '.join(kinds[:2])}, not both"),
            (self.start and self.meter, "give --start or --meter, not both"),
            (bool(self.after) != bool(self.before), "give --after and --before together"),
            (self.start and (self.after or self.entry), "ages need no --start. Leave it out"),
            (self.censored and self.observed, "give --censored or --observed, not both"),
            (
                self.start and not self.has_durations and not self.has_rates,
                f"--start alone gives failure rates. {window}, or add --end or --column",
            ),
            (
                (self.state or (self.start and not self.has_durations)) and self.censoring,
                "these rows have no duration to censor. Choose the failures with --where",
            ),
            (
                self.lives and (self.meter or self.state or not self.has_durations),
                "--lives is for one row a life. Leave it out: the running times are fitted anyway",
            ),
            (dated and not self.start, "a window needs timestamps: --start"),
            (self.since and not self.until, f"--since needs --until. {window}"),
            (
                (self.in_service or self.retired) and self.lives,
                "for lives, give the date of entering service as --start, and the last as --end",
            ),
            (self.in_service and not (self.until or self.retired), "--in-service needs --until"),
            (self.retired and not self.has_rates, f"--retired matters only for rates. {window}"),
            (self.units and self.meter, "with --meter, give each unit a row with its last reading"),
            (
                self.units and not self.has_rates,
                f"--units matters only for failure rates. {window}",
            ),
            (self.planned and not self.has_rates, f"--planned matters only for rates. {window}"),
            (self.units and not self.unit, "--units needs --unit, the column that names the unit"),
            (
                self.count and is_log and self.has_durations,
                "a unit has one stop at a time, so --count cannot repeat one. For rates, give "
                "--start alone; for repair times, --column alone",
            ),
            (
                self.has_rates and by_others,
                "for failure rates, say what the column of --by is: --mode for kinds of failure "
                "that any unit can have, or --equipment for kinds of unit",
            ),
        ]

    @property
    def are_lives(self) -> bool:
        return self.lives or bool((self.entry or self.after) and not self.meter)

    @property
    def has_rates(self) -> bool:
        """Whether units were watched for a known time, in which they could fail again and again."""
        return bool(self.since or self.in_service or self.meter) and not self.lives

    @property
    def has_durations(self) -> bool:
        return self.column is not None or bool(self.end or self.state or self.after)

    @property
    def families(self) -> list[str]:
        asked = FAMILIES if ALL_FAMILIES in self.family else self.family
        return list(dict.fromkeys(asked or USUAL_FAMILIES))

    @cached_property
    def states(self) -> list[RowFilter]:
        """What marks a row as going down, and as coming back."""
        if self.state is None:
            return []
        column, _, listed = self.state.partition("=")
        if len(words := listed.split(",")) != 2 or not all(map(str.strip, words)):
            message = f"cannot read '{shorten(self.state)}'. Write COLUMN=DOWN,UP"
            raise InputError(message, Place("--state"))
        return [RowFilter.read(f"{column}={word.replace('|', ',')}", "--state") for word in words]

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
        return self.unit if self.has_rates and self.by else self.equipment

    @property
    def grouping(self) -> list[str]:
        """The columns whose values each get their own fits."""
        kinds = [self.partition] if self.has_rates else [self.equipment, *self.by]
        names = [*kinds, self.mode]
        if self.unit and not (self.start or self.meter):
            names.insert(0, self.unit)
        return list(dict.fromkeys(name for name in names if name))

    @property
    def columns(self) -> list[str]:
        conditions = [*self.filters, *self.stops, *self.states, *filter(None, [self.censoring])]
        names = [self.column, self.start, self.end, self.meter, self.after, self.before]
        names += [self.entry, self.count, self.in_service, self.retired, self.unit, *self.grouping]
        return list(
            dict.fromkeys([*(n for n in names if n is not None), *(c.column for c in conditions)])
        )


def _require_known(problems: Problems, flag: str, word: str | None, words: Collection[str]) -> None:
    if word is not None and word not in words:
        problems.add(f"unknown value '{shorten(word)}'.{suggest(word, words)}", Place(flag))

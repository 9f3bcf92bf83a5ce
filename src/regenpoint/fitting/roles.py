"""What a column seems to hold, by its name and its first values."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from regenpoint.errors import InputError
from regenpoint.fitting.numbers import ValueFormat, read_amounts, unit_in_name
from regenpoint.fitting.selection import ENDED, GOES_ON
from regenpoint.fitting.table import EMPTY, DataColumn, label_key
from regenpoint.fitting.timestamps import mostly_dates, share_of_dates
from regenpoint.numerics.arrays import Bools, Floats

# Each is searched for in a name whose words are in lower case, with one space between them.
_NAMES = {
    "count": r"^(n|no|num|nb|number|counts|freq|frequency|weights?|units|anzahl|menge)$"
    r"|\b(count|quantity|qty)\b|^(n|no|num|nb|number) (of|in|units|fail|item|obs|event)",
    "entry": r"\bent(ry|ered)\b|trunc|\bage\b.*\b(start|beg[ai]n|first)|(start|initial) age",
    "in_service": r"in ?service|install|commission|purchas|bought|acqui|deliver|manufactur"
    r"|service (date|start)|start ?up|inbetrieb",
    "retired": r"retire|decommission|scrap|\bsold\b|dispos|out of service|service end",
    "after": r"last (seen|good|ok|insp)|\b(lower|left|after|lb)\b|^l$|interval start",
    "before": r"found|first (seen|bad)|\b(upper|right|before|ub)\b|^[ur]$|interval end",
    "meter": r"\b(odo|hour)?meter\b|cumul|reading|\bsmu\b|mileage",
    "life": r"life|lives|\bage\b|ttf|tbf|(to|at|between) fail|cycles|miles|\bkm\b|distance|surviv",
    "repair": r"repair|down|duration|outage|ttr|\bstop|delay|lost|minutes|\bmins?\b|dauer",
    "time": r"time|hours?\b|\bhrs?\b|days?\b|months|years|weeks|^t$",
    "ended": r"fail|event|status|state|observed|dead|died|finished|complete|delta|outcome",
    "censored": r"cens|susp",
    "start": r"start|begin|from|down|\bon\b|open|raised|report|creat|fail|stopped|occur|beginn",
    "end": r"\bend|finish|\bto$|\bup\b|\boff\b|clos|complet|restor|restart|repaired|return|resolv"
    r"|remov|back",
    "planning": r"plan|sched|basic|bsc|target|due|expect|modif|updat|chang",
    "unit": r"\b(unit|asset|machine|equipment|equip|tag|serial|node|server|host|device|turbine|pump"
    r"|truck|vehicle|engine|generator|system|line|functional loc\w*|floc)\b",
    "id": r"\b(id|no|nr|num|number|order|ticket|job|row ?names?|index|code|year|cost)\b",
    "mode": r"mode|cause|fault|reason|problem|component|defect|damage",
    "text": r"text|descr|comment|remark|note|status|state|priority|shift|operator|crew|tech",
    "work": r"type|kind|class|categor|\bcat\b",
}
DOWN_WORDS = re.compile(r"^(down|off|fail|fault$|stop|trip|out|alarm|set|raised)|(start|begin)s?$")
UP_WORDS = re.compile(r"^(up|on$|online|ok|run|restor|repaired|recover|normal|clear|reset)|end$")
PLANNED_WORDS = re.compile(r"^(prevent|planned|sched|pm$|service|inspect|overhaul|routine|predict)")
NO_FAULT_WORDS = re.compile(r"^(ok|info|no fault|cancel+ed|rejected|duplicate)$")
_FAILED = {*ENDED, "f", "fail", "repair", "replacement"}
_RUNNING = {*GOES_ON, "s", "c", "right", "survived", "end", "alive", "ok"}


class ColumnGuess:
    def __init__(self, column: DataColumn) -> None:
        self.column, self.name = column, column.name
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name).lower()
        self.words = " ".join(re.findall(r"[^\W_]+", spaced))
        self.values = [text for text in column.texts if text not in EMPTY]
        self.keys = {label_key(text): text for text in self.values}

    def named(self, *roles: str) -> bool:
        return any(re.search(_NAMES[role], self.words) for role in roles)

    @cached_property
    def has_dates(self) -> bool:
        return share_of_dates(self.values) > 0.5

    @property
    def has_day_numbers(self) -> bool:
        """Spreadsheet serials, 20240131 or Unix time, under a name that suits dates."""
        if self.numbers is None or unit_in_name(self.name) or ":" in "".join(self.values):
            return False
        is_named = re.search(r"date|stamp|^(start|end|down|up|from|to)\b", self.words)
        is_unix = self.named("time", "start", "end") and np.nanmin(self.numbers) > 1e8
        return bool(is_named or is_unix) and mostly_dates(self.numbers)

    @cached_property
    def has_clock_times(self) -> bool:
        clock = re.compile(r"([01]?\d|2[0-4]):\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
        return bool(self.values) and all(map(clock.fullmatch, self.values))

    @cached_property
    def numbers(self) -> Floats | None:
        """Its numbers or durations by row, if most of its cells are such."""
        try:
            bare, timed = read_amounts(self.column, ValueFormat(), [])
        except InputError:
            bare, timed = read_amounts(self.column, ValueFormat("."), [])
        numbers = np.where(np.isnan(bare), timed, bare)
        filled = np.count_nonzero(~self.column.empty)
        return numbers if np.count_nonzero(~np.isnan(numbers)) > filled / 2 else None

    @property
    def is_count(self) -> bool:
        if not self.named("count") or self.numbers is None:
            return False
        counts = self.numbers[~np.isnan(self.numbers)]
        numbers_the_rows = len(counts) > 2 and bool(np.all(np.diff(counts) == 1))
        return bool(np.all(counts % 1 == 0) and counts.max() > 1) and not numbers_the_rows

    @property
    def is_entry(self) -> bool:
        return self.named("entry") and self.numbers is not None and bool(np.any(self.numbers > 0))

    @property
    def repeats(self) -> bool:
        return 1 < len(self.keys) < int(np.count_nonzero(~self.column.empty))

    def censoring(self) -> tuple[str, str, Bools] | None:
        """The flag and its value, if it says which durations ended, and the rows that did not."""
        keys = self.keys.keys()
        failed, running = keys & _FAILED, keys & _RUNNING
        if running and (failed or len(keys) > len(running)) and self._may_say_so(running):
            if keys <= ENDED | GOES_ON:
                return "observed", self.name, self._having(running)
            listed = ",".join(sorted(self.keys[key] for key in running))
            return "censored", f"{self.name}={listed}", self._having(running)
        yes, no = keys & {"1", "true", "yes", "y"}, keys & {"0", "false", "no", "n"}
        if yes and no and keys == yes | no:
            if self.named("censored"):
                return "censored", self.name, self._having(yes)
            if self.named("ended"):
                return "observed", self.name, self._having(no)
        return None

    def _may_say_so(self, running: set[str]) -> bool:
        """Single letters could be anything, unless the name or the other words agree."""
        is_clear = bool(running & GOES_ON) or self.keys.keys() <= _FAILED | _RUNNING
        return is_clear and len(self.keys) <= 12

    def _having(self, keys: set[str]) -> Bools:
        return self.column.spread(label_key(text) in keys for text in self.column.texts)


def first(guesses: Iterable[ColumnGuess]) -> ColumnGuess | None:
    return next(iter(guesses), None)


def ends_each_history(unit: ColumnGuess, readings: Floats, censored: Bools) -> bool:
    """Whether units have several rows, of which just the one with the top reading is censored."""
    codes, count = unit.column.codes, len(unit.column.texts)
    top = np.full(count, -np.inf)
    np.fmax.at(top, codes, readings)
    ends = np.bincount(codes, censored & (readings == top[codes]), count)
    is_long = 1.2 * count <= len(codes) and count > 2
    return is_long and ends.sum() == censored.sum() and bool(np.mean(ends == 1) > 0.95)

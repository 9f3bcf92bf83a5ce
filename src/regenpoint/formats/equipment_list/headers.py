"""The sheets of an equipment list, and what their headers mean.

A header is any key that the plant's reader knows, so a new key needs no entry here.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from regenpoint.fitting.numbers import UNIT_WORDS
from regenpoint.model.plant.read_added_modes import (
    COMMON_CAUSE_KEYS,
    MAINTENANCE_KEYS,
    SWITCHOVER_KEYS,
)
from regenpoint.model.plant.read_crews import CREW_KEYS
from regenpoint.model.plant.read_groups import GROUP_KEYS
from regenpoint.model.plant.read_plant import PLANT_KEYS, STOCK_KEYS, TURNAROUND_KEYS
from regenpoint.model.plant.read_systems import NETWORK_KEYS
from regenpoint.model.plant.read_timers import TEST_KEYS
from regenpoint.model.plant.sections import SUB_PLANT_KEYS

NAME, MODE, PART_OF, CREW, VALUE = "name", "mode", "part_of", "crew", "value"
NAME_LISTS = ("serves", "order", "hits", "connects")
# Keys that hold keys. Each of these can have a column, such as "Maintenance every".
INNER_KEYS: Mapping[str, Sequence[str]] = {
    "switchover": SWITCHOVER_KEYS,
    "common_cause": COMMON_CAUSE_KEYS,
    "maintenance": MAINTENANCE_KEYS,
    "test": TEST_KEYS,
    "turnaround": TURNAROUND_KEYS,
    CREW: [key for key in CREW_KEYS if key != "serves"],
}
_NESTED_SHEETS = ("equipment", "crews", "systems", "stocks", "common_causes")
PLANT_SETTINGS = ("time_unit", *(key for key in PLANT_KEYS if key not in _NESTED_SHEETS))
_SYNONYMS = {
    "units": "quantity, qty, count, installed, number of units, no of units, units installed",
    "need": "needed, required, units needed, units required",
    "standby": "standby type, standby mode",
    MODE: "failure mode",
    "mtbf": "mttf, mean time between failures, mean time to failure",
    "mttr": "mean time to repair, mean repair time, repair time",
    "failure_rate": "failures, lambda, λ",
    "repair": "repair law, repair distribution",
    "life": "life law, life distribution",
    "test_every": "test interval, proof test interval",
    CREW: "repair crew, crews",
    "size": "people, crew size",
}
_UNIT = re.compile(
    r"(?:in )?(?P<per>(?:1|f|failures?|events?|no\.?)? ?(?:/|per) ?)?"
    r"(?P<factor>10\^\d\d?|10[369]|1e\d\d?|10{0,9}|million|thousand)? ?"
    r"(?:running |operating |run |op\.? )?(?P<word>[a-z]+)\.?(?P<inverse> ?\^?-1)?"
)
_FACTORS = {"million": 1e6, "thousand": 1e3, "103": 1e3, "106": 1e6, "109": 1e9}  # 10⁶ is tidied
_WORDS = {**UNIT_WORDS, "y": "year", "a": "year", "annum": "year", "mo": "month"}
del _WORDS["m"]  # minutes or months


@dataclass(frozen=True)
class Unit:
    """``factor`` times the time unit ``word``, or one over that. A percentage has no word."""

    word: str | None
    per: bool = False
    factor: float = 1.0


_NAMED_UNITS = {
    "fit": Unit("h", True, 1e9),
    "fits": Unit("h", True, 1e9),
    "fpmh": Unit("h", True, 1e6),
    "h:mm": Unit("h"),
    "hh:mm": Unit("h"),
    "%": Unit(None, factor=0.01),
}


def read_unit_label(text: str) -> Unit | None:
    text = text.strip("()[] ").lower()
    found = _UNIT.fullmatch(text)
    if text in _NAMED_UNITS or found is None or found["word"] not in _WORDS:
        return _NAMED_UNITS.get(text)
    factor = found["factor"] or "1"
    size = _FACTORS.get(factor) or float(factor.replace("10^", "1e"))
    return Unit(_WORDS[found["word"]], bool(found["per"] or found["inverse"]), size)


@dataclass(frozen=True)
class ColumnHeading:
    """``remark`` is what stands in brackets and is no unit."""

    path: tuple[str, ...]
    unit: Unit | None = None
    remark: str = ""


@dataclass(frozen=True, eq=False)
class SheetKind:
    """A sheet with a row for each entry under ``key``. ``names`` can head its first column."""

    key: str
    names: tuple[str, ...]
    keys: Sequence[str] = (VALUE,)
    usual: Sequence[str] = field(default=(VALUE,))  # the columns that are written even if empty

    @property
    def title(self) -> str:
        return title_of((self.key,))

    @cached_property
    def paths(self) -> dict[str, tuple[str, ...]]:
        """What each header means, by its letters."""
        paths: dict[str, tuple[str, ...]] = {
            letters(k + inner): (k, inner) for k in self.keys for inner in INNER_KEYS.get(k, ())
        }
        for key in self.keys:
            words = [key, *filter(None, _SYNONYMS.get(key, "").split(", "))]
            paths |= dict.fromkeys(map(letters, words), (key,))
        return paths | dict.fromkeys(map(letters, self.names), (NAME,))

    def heading(self, text: str) -> ColumnHeading | None:
        """The meaning of a header such as ``MTBF (h)``, ``mttr_hours`` or ``Failures/year``."""
        if len(text) > 100:
            return None
        if path := self.paths.get(letters(text)):
            return ColumnHeading(path, _NAMED_UNITS["%"] if "%" in text else None)
        for cut in reversed([gap.start() for gap in re.finditer(r"[ _,/(\[]", text)]):
            if path := self.paths.get(letters(text[:cut])):
                rest = text[cut:].replace("_", " ").strip(", ")
                if unit := read_unit_label(rest):
                    return ColumnHeading(path, unit)
                if re.fullmatch(r"[(\[].*[)\]]", rest):
                    is_synonym = self.paths.get(letters(rest)) == path
                    return ColumnHeading(path, remark="" if is_synonym else rest)
        return None


def letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def title_of(path: Sequence[str]) -> str:
    words = " ".join(path).replace("_", " ")
    return words.upper() if words in ("mtbf", "mttr") else words.capitalize()


_FIGURES = ("mtbf", "mttr", "repair_rate")
EQUIPMENT = SheetKind(
    "equipment",
    ("equipment", "equipment name", "name", "tag", "tag no", "asset", "component", "item", "group"),
    (PART_OF, MODE, *_FIGURES, CREW, *(k for k in GROUP_KEYS if k != "modes"), *PLANT_SETTINGS),
    ("units", "need", "standby", MODE, "mtbf", "mttr", CREW),
)
CREWS = SheetKind("crews", ("crew", "name"), (PART_OF, *CREW_KEYS), ("size", "order", "preempt"))
SYSTEMS = SheetKind(
    "systems",
    ("system", "name"),
    (PART_OF, *(k for k in (*SUB_PLANT_KEYS, *NETWORK_KEYS) if k not in _NESTED_SHEETS)),
    ("works_when",),
)
PARAMETERS = SheetKind("parameters", ("parameter", "name"))
SETTINGS = SheetKind("plant", ("setting", "key", "name"))  # the keys that have no sheet
SHEETS = (
    EQUIPMENT,
    CREWS,
    SYSTEMS,
    SheetKind("stocks", ("stock", "name"), (PART_OF, *STOCK_KEYS), ()),
    SheetKind("common_causes", ("common cause", "name"), (PART_OF, "hits", *COMMON_CAUSE_KEYS), ()),
    PARAMETERS,
    SheetKind("measures", ("measure", "name")),
    SETTINGS,
)
HELP_SHEET = "Help"
FAILURE_COLUMNS = ("mtbf", "failure_rate", "life")


def lists_equipment(headers: Iterable[str]) -> bool:
    """Whether a table with these headers is a model. A life with no repair may be a record."""
    keys = {heading.path[0] for heading in map(EQUIPMENT.heading, headers) if heading}
    has_figures = keys & {"mtbf", "failure_rate"} or ("life" in keys and keys & {"mttr", "repair"})
    return NAME in keys and bool(has_figures)

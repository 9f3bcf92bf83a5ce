"""Turns a cell, as people fill it in, into a value of a model's source."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from regenpoint.errors import InputError, Place, Problem, Problems, shorten
from regenpoint.fitting.numbers import ValueFormat, decimal_marks, read_amounts
from regenpoint.fitting.table import DataColumn, cell_fault, label_key
from regenpoint.formats.equipment_list.headers import NAME_LISTS, ColumnHeading, Unit
from regenpoint.formats.yaml_source import parse_yaml
from regenpoint.model.law_parser import parse_law
from regenpoint.model.laws import LAW_NAMES
from regenpoint.model.parser import Scope
from regenpoint.model.source import to_plain, to_source
from regenpoint.model.units import SECONDS, SPELLINGS

RATES = ("failure_rate", "repair_rate", "common_cause")
DURATIONS = (
    *("mtbf", "mttr", "life", "repair", "test_every", "every", "after_running", "first_at", "time"),
    *("lead_time", "arrival", "ride_through", "restart_time"),
)
_FLAGS = ("hidden", "online", "stagger", "fail_while_stopped")
_FLAG_WORDS = {"y": "true", "x": "true", "1": "true", "n": "false", "0": "false"}
_WORDS = ("cold", "hot", "never", "nothing")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_OWN_UNIT = re.compile(rf"(?:\d|/|per) ?(?:{'|'.join(SPELLINGS)})\b")
_ARGUMENT = re.compile(rf"(\w+ ?= ?|[(\[,] ?)({_NUMBER})(?= ?[,)\]])")
_NO_UNIT_FITS = re.compile(r"[*/^]|[=(] ?[^\W\d]\w* ?[,)]|\b(?:mu|coefficient|lindley|rayleigh)\b")


def has_unit(text: str) -> bool:
    return bool(_OWN_UNIT.search(text))


def is_law(text: str) -> bool:
    return "(" in text and text.partition("(")[0].strip().lower() in LAW_NAMES


def plain_name(text: str) -> str:
    """A name without the marks that measures read as syntax, as in "Pump #1 (main)"."""
    return " ".join(re.sub(r"""[.,()'"#]""", " ", text).split())


@dataclass(frozen=True)
class CellReader:
    """``mark`` is the decimal mark, if the sheet's numbers prove one."""

    mark: str | None
    doubts_points: bool
    time_unit: str | None
    warnings: list[str]

    @classmethod
    def of(
        cls, texts: Iterable[str], separator: str, time_unit: str | None, warnings: list[str]
    ) -> CellReader:
        proved = decimal_marks([text for text in texts if not re.search(r"[(\[{]", text)])[0]
        if not separator and "," in proved:
            proved = set()  # a workbook's own numbers have points, whatever its texts have
        mark = next(iter(proved)) if len(proved) == 1 else None
        return cls(mark, separator == ";" or len(proved) > 1, time_unit, warnings)

    def value(self, text: str, heading: ColumnHeading, place: Place) -> Any:
        key = heading.path[-1]
        if fault := cell_fault(text):
            raise InputError(fault, place)
        if text[0] in "[{":
            if heading.unit and heading.unit.word != self.time_unit:
                raise self._unit_refused(place)
            return to_source(_yaml(text, place), place)
        if key in NAME_LISTS and (key != "order" or re.search("[,;]", text)):
            return to_source([name.strip() for name in re.split("[,;]", text) if name], place)
        if key in _FLAGS:
            return to_source(_FLAG_WORDS.get(label_key(text), label_key(text)), place)
        if label_key(text) in _WORDS:
            return to_source(label_key(text), place)
        unit = heading.unit
        if unit and unit.word and key not in (*RATES, *DURATIONS, "value"):
            unit = None  # as in "Output (per day)"
        if unit and key in RATES:
            unit = Unit(unit.word, True, unit.factor)
        text = self._law(text, unit, place) if is_law(text) else self._amount(text, unit, place)
        return to_source(text, place)

    def _amount(self, text: str, unit: Unit | None, place: Place) -> str:
        if text.endswith("%"):
            text, unit = text[:-1].strip(), unit if unit and unit.word else Unit(None)
            unit = Unit(unit.word, unit.per, unit.factor * (100 if unit.per else 0.01))
        unsure = [] if self.mark or "(" in text else decimal_marks([text])[1]
        if unsure and ("," in unsure[0] or self.doubts_points):
            raise InputError(
                f"'{unsure[0]}' may have a decimal mark or a thousands separator. Write "
                f"{re.sub('[.,]', '', unsure[0])}, or {unsure[0]}0 if it is a decimal",
                place,
            )
        notation = ValueFormat(self.mark, unit.word if unit else None)
        column = DataColumn.of_one(text, place.column)
        number, seconds = (float(a[0]) for a in read_amounts(column, notation, self.warnings))
        if math.isfinite(seconds):
            typed = re.fullmatch(rf"({_NUMBER}) ?([a-z]+)", text)
            is_plain = typed and float(typed[1]) * SECONDS.get(SPELLINGS.get(typed[2], ""), 0)
            return text if is_plain == seconds else f"{seconds / SECONDS['h']:.15g} h"
        if math.isfinite(number):
            if unit and unit.factor != 1:
                number = number / unit.factor if unit.per else number * unit.factor
            if not re.fullmatch(_NUMBER, text) or float(text) != number:
                text = f"{number:.15g}"
            if not (unit and unit.word and number):
                return text
            return f"{text}{'/' if unit.per else ' '}{unit.word}"
        if self.mark == "," and "(" not in text:
            text = re.sub(r"(?<=\d),(?=\d)", ".", text)
        if self._is_own(unit) or has_unit(text):
            return text
        assert unit is not None
        return f"({text}){'/' if unit.per else '*'}({unit.factor:g} {unit.word or ''})"

    def _is_own(self, unit: Unit | None) -> bool:
        """Whether a header's unit is the model's, so that bare numbers can stay as they are."""
        return unit is None or (unit.word == self.time_unit and unit.factor == 1)

    def _law(self, text: str, unit: Unit | None, place: Place) -> str:
        """A law with points for decimal commas, and the header's unit on each time in it."""
        commas = r"(\d),(\d)" if ";" in text else r"(= ?\d+),(\d+ ?[a-z]* ?[,)])"
        text = re.sub(commas, r"\1.\2", text).replace(";", ",")
        if unit is None or self._is_own(unit):
            return text
        if unit.factor != 1 or _NO_UNIT_FITS.search(text):
            raise self._unit_refused(place)
        suffixes: dict[str, str] = {}

        def with_unit(argument: re.Match[str]) -> str:
            # The parser refuses a unit on a number that has none, such as a shape.
            kind = argument[1] + str(text.count("(", 0, argument.end()))
            for suffix in () if kind in suffixes else (f" {unit.word}", f"/{unit.word}"):
                with suppress(InputError):
                    trial = text[: argument.end()] + suffix + text[argument.end() :]
                    parse_law(trial, Scope(time_unit=self.time_unit), {})
                    suffixes[kind] = suffix
            return argument[0] + suffixes.setdefault(kind, "")

        return _ARGUMENT.sub(with_unit, text)

    def _unit_refused(self, place: Place) -> InputError:
        return InputError(
            "the header's unit cannot be applied to this cell. Remove it from the header, and "
            "write units in the cells, as in lognormal(mean=30 min, cv=0.5)",
            place,
        )


def _yaml(text: str, place: Place) -> Any:
    problems = Problems()
    try:
        value = parse_yaml(text, place.source, problems)
        problems.raise_any()
    except InputError as error:
        raise InputError(Problem(shorten(p.message, 300), place) for p in error.problems) from None
    return to_plain(value)

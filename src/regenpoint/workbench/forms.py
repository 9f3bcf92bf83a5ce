"""The questions that the workbench asks of a model, each as a form that makes a call."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from regenpoint import InputError
from regenpoint.workbench.calls import CommandCall

if TYPE_CHECKING:
    from regenpoint.workbench.tasks import LiveAnswer

Values = dict[str, Any]
_WITHOUT_TOTAL = ("mtsf", "mean_up_time", "mean_down_time")


@dataclass(frozen=True)
class Field:
    """``kind`` is "text", "switch", or the name of a list to choose from."""

    key: str
    label: str
    kind: str = "text"
    hint: str = ""
    is_optional: bool = False
    is_multiple: bool = False


def optional(key: str, label: str, kind: str = "text", hint: str = "") -> Field:
    return Field(key, label, kind, hint, is_optional=True)


def filled(fields: Sequence[Field], values: Values) -> Values:
    """The values that are given, which must include all that are not optional."""
    given = {field.key: values.get(field.key) for field in fields}
    given = {
        key: value.strip() if isinstance(value, str) else value for key, value in given.items()
    }
    for field in fields:
        if not (field.is_optional or given[field.key]):
            raise InputError(f"'{field.label}' is empty. Fill it in")
    return {key: value for key, value in given.items() if value}


@dataclass(frozen=True)
class StudyForm:
    command: str
    title: str
    question: str
    fields: tuple[Field, ...]
    keywords: Callable[[Values], Values] = dict

    def call(self, values: Values) -> CommandCall:
        return CommandCall(self.command, self.keywords(filled(self.fields, values)))


def _vary(given: Values, count: str = "") -> Values:
    """Replaces the fields of what is varied by the one keyword."""
    vary = {given.pop("vary"): f"{given.pop('low')}:{given.pop('high')}{count}"}
    second, grid = given.pop("second", None), given.pop("grid", None)
    if (second is None) != (grid is None) or second in vary:
        raise InputError("give both another number to vary and its values, or neither")
    return {"vary": vary | ({second: grid} if second else {}), **given}


def _sweep(given: Values) -> Values:
    return _vary(given, f":{given.pop('count')}" if "count" in given else "")


def _optimize(given: Values) -> Values:
    given[given.pop("sense")] = given.pop("measure")
    return _vary(given)


def _transient(given: Values) -> Values:
    return {"at": f"0:{given.pop('until')}:101", **given}


_RANGE = (Field("vary", "Vary", "numbers"), Field("low", "From"), Field("high", "To"))
_SECOND = (
    optional("second", "And also vary", "numbers"),
    optional("grid", "With the values", hint="1, 2, 3"),
)
_MEASURE = Field("measure", "Measure", "measures")
STUDIES = (
    StudyForm(
        "sweep",
        "Sweep",
        "How does a measure change with a number?",
        (*_RANGE, optional("count", "Points"), _MEASURE, *_SECOND),
        _sweep,
    ),
    StudyForm(
        "breakeven",
        "Break-even",
        "At what value does a measure cross a target?",
        (*_RANGE, _MEASURE, Field("target", "Target")),
        _vary,
    ),
    StudyForm(
        "optimize",
        "Optimum",
        "Which value is best?",
        (
            *_RANGE,
            Field("sense", "Goal", "senses"),
            _MEASURE,
            *_SECOND,
            optional("require", "Provided that", hint="availability >= 0.999"),
        ),
        _optimize,
    ),
    StudyForm(
        "transient",
        "Over time",
        "Starting with new equipment, will it last, and what adds up?",
        (Field("until", "Until"), Field("measure", "Show", "curves", is_multiple=True)),
        _transient,
    ),
    StudyForm(
        "risk",
        "Risk",
        "How bad can one year be? The total of unavailability is the downtime.",
        (
            Field("over", "Over"),
            Field("measure", "Total of", "totals"),
            optional("above", "Chance of more than", hint="100"),
        ),
    ),
    StudyForm("sensitivity", "Sensitivity", "Which numbers matter most?", (_MEASURE,)),
    StudyForm("importance", "Importance", "Which equipment matters most?", ()),
    StudyForm("cutsets", "Cut sets", "Which failures together stop the plant?", ()),
    StudyForm(
        "uncertainty",
        "Uncertainty",
        "How sure is the answer, given how well the fitted numbers are known?",
        (_MEASURE, optional("probability", "Chance that", hint="availability > 0.99")),
    ),
)
FORMULAS = StudyForm(
    "derive",
    "Formulas",
    "The closed forms of the regenerative point technique.",
    (optional("general", "For any law, in place of the exponential ones", "switch"),),
)


def choices(answer: LiveAnswer) -> dict[str, Sequence[str]]:
    totals = [name for name in answer.measures if name not in _WITHOUT_TOTAL]
    return {
        "numbers": list(answer.numbers),
        "measures": list(answer.measures),
        "totals": totals,
        "curves": ["reliability", *totals],
        "senses": ["maximize", "minimize"],
    }


def suggested(form: StudyForm, answer: LiveAnswer, values: Values) -> Values:
    """The user's values, and for the others such that the form can be run as it stands."""
    gain = "profit" if "profit" in answer.measures else None
    finite = answer.measures["mtsf"] if 0 < answer.measures["mtsf"] < math.inf else 100
    horizon = "1 year" if answer.time_unit else f"{float(f'{3 * finite:.1g}'):g}"
    measure = {"transient": ["reliability", "availability"], "risk": "unavailability"}
    kind = int if form.command == "optimize" else float
    fitting = [name for name, value in answer.numbers.items() if isinstance(value, kind)]
    rates = [name for name in fitting if name.endswith("failure_rate")]
    vary = next(iter(rates or fitting or answer.numbers), None)
    usual: Values = {
        "measure": measure.get(form.command, gain or "unavailability"),
        "sense": "maximize" if gain else "minimize",
        "target": "0" if gain else f"{1.5 * answer.measures['unavailability']:.2g}",
        "until": horizon,
        "over": horizon,
    }
    offered = choices(answer)
    kept = {
        field.key: values[field.key]
        for field in form.fields
        if field.key in values and _is_offered(values[field.key], offered.get(field.kind))
    }
    if vary is not None and "vary" not in kept:
        kept |= {"vary": vary, **range_around(answer.numbers, vary)}
    return usual | kept


def _is_offered(value: Any, offered: Sequence[str] | None) -> bool:
    return offered is None or set(value if isinstance(value, list) else [value]) <= set(offered)


def range_around(numbers: Mapping[str, float], name: str) -> Values:
    value = numbers[name]
    if isinstance(value, int):
        return {"low": str(value), "high": str(value + 3), "count": ""}
    low, high = sorted((value / 2, value * 2)) if value else (0, 1)
    return {"low": f"{float(f'{low:.2g}'):g}", "high": f"{float(f'{high:.2g}'):g}", "count": "25"}

"""Designs side by side: each measure's differences and its winner."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from regenpoint.errors import InputError, LimitError, Place
from regenpoint.methods.answer import Answer
from regenpoint.methods.choice import Options, long_run
from regenpoint.model.description import Description
from regenpoint.model.expressions import Name
from regenpoint.model.units import convert
from regenpoint.studies.dominance import AGREEMENT, Dominance, dominance
from regenpoint.studies.objective_sense import HIGHER, LOWER, better_side, power_of_time
from regenpoint.studies.points import Progress
from regenpoint.studies.quantities import is_availability, read_measures
from regenpoint.studies.solution import LongRun, summarise
from regenpoint.studies.win_probability import WinProbabilities, win_probabilities

MOST_DESIGNS = 20

Names = str | Iterable[str] | None


@dataclass(frozen=True, repr=False)
class Compared:
    """Each table is by measure. A difference is from the first design, in its time unit.

    ``winners`` has several designs if they cannot be told apart. Where ``better`` is ``None``
    they are those with the highest value.
    """

    time_unit: str | None
    designs: Mapping[str, LongRun]
    better: Mapping[str, str | None]
    difference: Mapping[str, Mapping[str, float]]
    difference_error: Mapping[str, Mapping[str, float]] | None
    winners: Mapping[str, tuple[str, ...]]
    varied: Dominance | None
    probability: WinProbabilities | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Design:
    description: Description
    answer: Answer
    solution: LongRun
    factors: Mapping[str, float]  # to the common time unit

    def minus(self, other: _Design, measure: str) -> tuple[float, float, float]:
        """The difference, its error, and the size of what was subtracted."""
        pair = (self, other)
        if all(is_availability(Name(measure), design.description.measures) for design in pair):
            return other.minus(self, "unavailability")
        ours, theirs = (design.solution.measures[measure] for design in pair)
        error = sum((design.solution.error or {}).get(measure, 0.0) for design in pair)
        runs: list[Any] = [getattr(design.answer, "replicates", None) for design in pair]
        if all(runs) and math.isfinite(ours - theirs) and ours and theirs:
            from regenpoint.methods.simulation import half_width

            first, second = (
                r[measure][0] * d.factors[measure] for r, d in zip(runs, pair, strict=True)
            )
            error = min(error, float(half_width(first - second)))
        return 0.0 if ours == theirs else ours - theirs, error, min(abs(ours), abs(theirs))

    def beats(self, other: _Design, measure: str, side: str | None) -> bool:
        difference, error, size = self.minus(other, measure)
        return (-difference if side == LOWER else difference) > error + 10 * AGREEMENT * size


def compare(
    descriptions: Mapping[str, Description],
    measures: Names,
    maximize: Names,
    minimize: Names,
    vary: Mapping[str, object] | None,
    uncertainty: bool,
    draws: int | None,
    options: Options,
    progress: Progress | None = None,
) -> Compared:
    if len(descriptions) < 2:
        raise InputError("give two models or more to compare")
    if len(descriptions) > MOST_DESIGNS:
        raise LimitError(f"{MOST_DESIGNS} designs can be compared at most")
    every = [d.measures.expressions for d in descriptions.values()]
    shared = [name for name in every[0] if all(name in names for names in every)]
    chosen = read_measures(measures, shared)
    better = _sides(descriptions, shared, maximize, minimize)
    better = {name: better[name] for name in chosen}
    unit = next((d.time_unit for d in descriptions.values() if d.time_unit), None)
    factors = {label: _factors(label, d, unit, chosen) for label, d in descriptions.items()}
    converted = [label for label, d in descriptions.items() if d.time_unit not in (unit, None)]
    notes = [
        f"{label} is converted from {descriptions[label].time_unit} to {unit}."
        for label in converted
    ]
    if unshared := [n for names in every for n in names if n not in shared and not measures]:
        notes.append(f"Not in every design, so left out: {', '.join(dict.fromkeys(unshared))}.")
    warnings = [
        f"{label} has no time_unit, so its times are taken to be in {unit}"
        for label, d in descriptions.items()
        if unit and not d.time_unit
    ]
    varied = None
    if vary:
        if converted:
            raise InputError(
                f"{converted[0]} has another time unit than {unit}, so one value would mean "
                "different things in the designs. Give them the same time_unit",
                Place("--vary"),
            )
        varied, more = dominance(descriptions, better, vary, options, progress)
        warnings += more
    probability = None
    if uncertainty or draws is not None:
        probability, said, doubts = win_probabilities(
            descriptions, factors, better, draws, options, progress
        )
        notes, warnings = [*notes, *said], [*warnings, *doubts]
    designs = {
        label: _solved(d, factors[label], unit, options) for label, d in descriptions.items()
    }
    base, *others = designs
    gaps = {m: {label: designs[label].minus(designs[base], m) for label in others} for m in chosen}
    approximate = any(design.solution.error is not None for design in designs.values())
    return Compared(
        time_unit=unit,
        designs={label: design.solution for label, design in designs.items()},
        better=better,
        difference={
            m: {label: _rounded(*gap) for label, gap in row.items()} for m, row in gaps.items()
        },
        difference_error=(
            {m: {label: gap[1] for label, gap in row.items()} for m, row in gaps.items()}
            if approximate
            else None
        ),
        winners={measure: _winners(designs, measure, better[measure]) for measure in chosen},
        varied=varied,
        probability=probability,
        notes=tuple(notes),
        warnings=(
            *warnings,
            *(
                f"{label}: {w}"
                for label, design in designs.items()
                for w in design.solution.warnings
            ),
        ),
    )


def _rounded(difference: float, error: float, size: float) -> float:
    return 0.0 if not error and abs(difference) <= 1e-14 * size else difference


def _sides(
    descriptions: Mapping[str, Description], shared: list[str], maximize: Names, minimize: Names
) -> dict[str, str | None]:
    sides = {}
    for name in shared:
        found = {better_side(description, name) for description in descriptions.values()}
        sides[name] = found.pop() if len(found) == 1 else None
    higher = read_measures(maximize, shared, "--maximize") if maximize else ()
    lower = read_measures(minimize, shared, "--minimize") if minimize else ()
    if both := [name for name in higher if name in lower]:
        raise InputError(f"'{both[0]}' is given to both --maximize and --minimize. Keep one")
    return sides | dict.fromkeys(higher, HIGHER) | dict.fromkeys(lower, LOWER)


def _factors(
    label: str, description: Description, unit: str | None, needed: Iterable[str]
) -> dict[str, float]:
    """What converts each measure that can be converted."""
    names = description.measures.expressions
    if unit is None or description.time_unit in (unit, None):
        return dict.fromkeys(names, 1.0)
    ratio = convert(1.0, str(description.time_unit), unit)
    powers = {name: power_of_time(description, Name(name)) for name in names}
    if unknown := [name for name in needed if powers[name] is None]:
        usable = ",".join(name for name in needed if name not in unknown) or "mtsf,availability"
        raise InputError(
            f"{label} has the time unit {description.time_unit}, not {unit}, and "
            f"{', '.join(unknown)} cannot be converted: a price or a bare number in it may be per "
            "unit of time. Give the designs the same time_unit, or compare the rest with "
            f"--measure {usable}"
        )
    return {name: ratio**power for name, power in powers.items() if power is not None}


def _solved(
    description: Description, factors: Mapping[str, float], unit: str | None, options: Options
) -> _Design:
    answer = long_run(description, description.values, options)
    solution = summarise(description, answer)
    solution = replace(
        solution,
        time_unit=unit,
        measures={name: solution.measures[name] * factor for name, factor in factors.items()},
        error=solution.error and {n: solution.error[n] * factor for n, factor in factors.items()},
    )
    return _Design(description, answer, solution, factors)


def _winners(designs: Mapping[str, _Design], measure: str, side: str | None) -> tuple[str, ...]:
    if any(math.isnan(design.solution.measures[measure]) for design in designs.values()):
        return ()
    return tuple(
        label
        for label, design in designs.items()
        if not any(
            other.beats(design, measure, side) for other in designs.values() if other is not design
        )
    )

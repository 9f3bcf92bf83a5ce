"""Designs side by side: each measure's differences and its winner."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from regenpoint.errors import InputError, LimitError, Place, Problems
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.model.expressions import Name
from regenpoint.model.literals import with_changes
from regenpoint.model.units import convert
from regenpoint.studies.alternatives import Alternative, Payback, paybacks
from regenpoint.studies.axes import (
    VARY,
    assignment,
    grid_points,
    grid_size,
    policy_words,
    read_axes,
)
from regenpoint.studies.dominance import AGREEMENT, Dominance, dominance
from regenpoint.studies.horizon import AT, TypedHorizon
from regenpoint.studies.objective_sense import HIGHER, LOWER, better_side, power_of_time
from regenpoint.studies.quantities import Quantities, listed_names, read_measures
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
    payback: tuple[Payback, ...]
    varied: Dominance | None
    probability: WinProbabilities | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def compare(
    descriptions: Mapping[str, Description],
    measures: Names,
    maximize: Names,
    minimize: Names,
    vary: Mapping[str, object] | None,
    uncertainty: bool,
    draws: int | None,
    horizon: TypedHorizon,
    options: Options,
) -> Compared:
    descriptions, vary = _expanded(descriptions, dict(vary or {}))
    texts = [text for given in (measures, maximize, minimize) for text in listed_names(given)]
    designs = {label: Quantities(d, horizon, texts) for label, d in descriptions.items()}
    first = next(iter(designs.values()))
    first.require_one_time("compare")
    better, notes = _sides(designs, measures, maximize, minimize)
    unit = next((d.time_unit for d in descriptions.values() if d.time_unit), None)
    converted = [label for label, d in descriptions.items() if d.time_unit not in (unit, None)]
    if converted and (vary or first.horizon):
        raise InputError(
            f"{converted[0]} has another time unit than {unit}, so one value would mean "
            "different things in the designs. Give them the same time_unit",
            VARY if vary else AT,
        )
    factors = {label: _factors(label, q.view, unit, better) for label, q in designs.items()}
    notes[:0] = [f"{n} is converted from {descriptions[n].time_unit} to {unit}." for n in converted]
    warnings = [
        f"{label} has no time_unit, so its times are taken to be in {unit}"
        for label, d in descriptions.items()
        if unit and not d.time_unit
    ]
    drawing = uncertainty or draws is not None
    parts = iter(options.parts(bool(vary) + drawing + len(designs)))
    varied = probability = None
    if vary:
        varied, more = dominance(designs, better, vary, next(parts))
        warnings += more
    if drawing:
        probability, said, doubts = win_probabilities(designs, factors, better, draws, next(parts))
        notes, warnings = [*notes, *said], [*warnings, *doubts]
    solved = {}
    for (label, quantities), part in zip(designs.items(), parts, strict=True):
        asked = quantities.asking(part) if first.horizon else part
        solved[label] = Alternative.solved(quantities, factors[label], asked)
        warnings += [f"{label}: {warning}" for warning in solved[label].answer.warnings]
        part.report(1.0)
    base, *others = solved
    gaps = {m: {label: solved[label].minus(solved[base], m) for label in others} for m in better}
    errors = {m: {label: float(gap[1][0]) for label, gap in row.items()} for m, row in gaps.items()}
    signs = {m: 1 if side == HIGHER else -1 for m, side in better.items() if side and first.horizon}
    return Compared(
        time_unit=unit,
        designs={label: _summary(design, unit) for label, design in solved.items()},
        better=better,
        difference={
            m: {label: _rounded(*np.ravel(gap).tolist()) for label, gap in row.items()}
            for m, row in gaps.items()
        },
        difference_error=errors if any(design.errors for design in solved.values()) else None,
        winners={measure: _winners(solved, measure, side) for measure, side in better.items()},
        payback=tuple(paybacks(designs, solved, signs, replace(options, progress=None))),
        varied=varied,
        probability=probability,
        notes=(*first.notes, *notes),
        warnings=tuple(warnings),
    )


def _expanded(
    descriptions: Mapping[str, Description], vary: dict[str, object]
) -> tuple[Mapping[str, Description], dict[str, object]]:
    """The designs, and what is left to vary. Words make designs, as do a lone model's grids."""
    alone = len(descriptions) == 1
    if not descriptions or (alone and not vary):
        raise InputError("give two models or more to compare, or one with --vary NAME=A,B")
    first = next(iter(descriptions.values()))
    grids = {name: given for name, given in vary.items() if policy_words(first, name, given)}
    grids = grids or (vary if alone else {})
    axes = read_axes(first, grids)[1]
    if len(descriptions) * grid_size(axes) > MOST_DESIGNS:
        raise LimitError(f"{MOST_DESIGNS} designs can be compared at most")
    if not axes:
        return descriptions, vary
    columns = grid_points(axes, np.arange(grid_size(axes))).values()
    designs, problems = {}, Problems()
    for label, description in descriptions.items():
        for point in zip(*columns, strict=True):
            changes = {axis.name: axis.shown(x) for axis, x in zip(axes, point, strict=True)}
            words = [assignment(name, value) for name, value in changes.items()]
            with problems.at(VARY):
                changed = with_changes(description.source, changes, VARY)
                designs[", ".join(words if alone else [label, *words])] = changed
    problems.raise_any()
    if len(designs) < 2:
        raise InputError("give two values or more to compare", VARY)
    return designs, {name: given for name, given in vary.items() if name not in grids}


def _rounded(difference: float, error: float, size: float) -> float:
    return 0.0 if not error and abs(difference) <= 1e-14 * size else difference


def _sides(
    designs: Mapping[str, Quantities], measures: Names, maximize: Names, minimize: Names
) -> tuple[dict[str, str | None], list[str]]:
    """Which way is better for each measure to compare, and a note on any that are left out."""
    every = [quantities.usual for quantities in designs.values()]
    shared = [name for name in every[0] if all(name in names for names in every)]
    unshared = dict.fromkeys(name for names in every for name in names if name not in shared)

    def read(given: Names, flag: str) -> tuple[str, ...]:
        texts = listed_names(given)
        read_measures([text for text in texts if text in unshared], shared, flag)
        names = [quantities.columns(texts, Place(flag)) for quantities in designs.values()]
        return names[0]

    chosen = read(measures or shared, "--measure")
    higher, lower = read(maximize, "--maximize"), read(minimize, "--minimize")
    if both := [name for name in higher if name in lower]:
        raise InputError(f"'{both[0]}' is given to both --maximize and --minimize. Keep one")
    sides = {}
    for name in (*chosen, *(name for name in (*higher, *lower) if name not in shared)):
        found = {better_side(quantities.view, name) for quantities in designs.values()}
        implied = found.pop() if len(found) == 1 else None
        sides[name] = HIGHER if name in higher else LOWER if name in lower else implied
    note = f"Not in every design, so left out: {', '.join(unshared)}."
    return sides, [note] if unshared and not measures else []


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


def _summary(design: Alternative, unit: str | None) -> LongRun:
    return replace(
        summarise(design.description, design.answer),
        time_unit=unit,
        measures={name: float(values[0]) for name, values in design.values.items()},
        error={name: float(e[0]) for name, e in (design.errors or {}).items()} or None,
    )


def _winners(designs: Mapping[str, Alternative], measure: str, side: str | None) -> tuple[str, ...]:
    if any(math.isnan(design.values[measure][0]) for design in designs.values()):
        return ()

    def beats(one: Alternative, other: Alternative) -> bool:
        difference, error, size = one.minus(other, measure)
        return bool((-difference if side == LOWER else difference) > error + 10 * AGREEMENT * size)

    return tuple(
        label
        for label, design in designs.items()
        if not any(beats(other, design) for other in designs.values() if other is not design)
    )

"""Sweeps, break-even points and optima as documents."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from regenpoint.present.document import Document, Heading, Paragraph, Table, number, number_within
from regenpoint.present.solution import with_unit
from regenpoint.studies.axes import Point
from regenpoint.studies.breakeven import Cutoff, Cutoffs
from regenpoint.studies.crossings import ABOVE, BELOW, EQUAL, UNDEFINED, Crossing, Stretch
from regenpoint.studies.sweep import Swept, error_column

MOST_ROWS_SHOWN = 1_000
_SIDES = {ABOVE: "above", BELOW: "below", EQUAL: "equal to"}


def with_error(value: float, error: float | None, digits: int = 9) -> str:
    if not error or not math.isfinite(value):
        return number(value, digits)
    return f"{number_within(value, error)} ± {number(float(f'{error:.2g}'), 6)}"


def listed(items: Iterable[str]) -> str:
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def shown(value: float | str | list[str], digits: int = 9) -> str:
    """A number, a word or a priority list."""
    if isinstance(value, list):
        return f"[{', '.join(value)}]"
    return value if isinstance(value, str) else number(value, digits)


def assigned(values: Point, digits: int = 9) -> str:
    return ", ".join(f"{name} = {shown(value, digits)}" for name, value in values.items())


def titled(name: str | None) -> Document:
    return [Heading(name)] if name else []


def method_paragraph(method: str, notes: Sequence[str]) -> Paragraph:
    shared = "All points use the same random numbers."
    return Paragraph(" ".join([f"Method: {method}.", *notes, *[shared] * ("simulation" in method)]))


def sweep_document(result: Swept) -> Document:
    columns, plan = result._columns, result._plan
    closing = method_paragraph(result.method, result.notes)
    if columns is None:
        return [*titled(result.name), Paragraph(f"{result.rows:,} rows were written."), closing]
    repeats = 1 if plan.times is None else len(plan.times)
    invalid = {point.row // repeats for point in result.invalid}

    def cells(row: int) -> list[str]:
        texts = [shown(columns[name][row]) for name in plan.grids]
        for name in plan.measures:
            errors = columns.get(error_column(name))
            text = with_error(columns[name][row], None if errors is None else errors[row], 7)
            texts.append("invalid" if row // repeats in invalid else text)
        return texts

    header = [*plan.grids, *(with_unit(name, result.time_unit) for name in plan.measures)]
    rows = range(result.rows if result.rows <= MOST_ROWS_SHOWN else 20)
    document = [*titled(result.name), Table(header, [*map(cells, rows)], "r" * len(header))]
    if len(rows) < result.rows:
        rest = f"... and {result.rows - len(rows):,} more rows. Write them all with --csv FILE."
        document.append(Paragraph(rest))
    return [*document, closing]


def cutoff_sentence(result: Cutoffs, cutoff: Cutoff) -> str:
    """What a manager would want to be told."""
    name, target = result.parameter, number(result.target, 15)
    whole_range = f"for {name} from {number(result.low)} to {number(result.high)}"
    subject = (f"With {assigned(cutoff.at)}, " if cutoff.at else "") + result.measure
    errors = {crossing.value: crossing.error for crossing in cutoff.crossings}
    stretches = [s for s in cutoff.stretches if s.side != UNDEFINED]
    gaps = [s for s in cutoff.stretches if s.side == UNDEFINED]

    def place(x: float) -> str:
        return with_error(x, None if result.whole else errors.get(x))

    def where(stretch: Stretch) -> str:
        start, end = place(stretch.start), place(stretch.end)
        if start == end or stretch.end - stretch.start < 1e-8 * (result.high - result.low) * (
            stretch.side == UNDEFINED
        ):
            return f"at {name} = {start}"
        if result.whole or (stretch.start, stretch.end) == (result.low, result.high):
            return f"for {name} from {start} to {end}"
        if stretch.start == result.low:
            return f"while {name} is below {end}"
        if stretch.end == result.high:
            return f"once {name} is above {start}"
        return f"while {name} is between {start} and {end}"

    if not stretches:
        return f"{subject} has no value {whole_range}."
    if cutoff.side:
        scope = f"wherever it has a value {whole_range}" if gaps else whole_range
        sentences = [f"{subject} stays {_SIDES[cutoff.side]} {target} {scope}: it never crosses."]
    else:
        parts = [f"{_SIDES[s.side]} {target} {where(s)}" for s in stretches]
        *most, last = parts
        sentences = [f"{subject} is {', '.join([*most, 'and ' + last]) if most else last}."]
    ends = [c.value for c in cutoff.crossings if c.value in (result.low, result.high)]
    if ends and not result.whole:
        sentences.append(
            f"It equals {target} at {name} = {listed(map(number, ends))}, where the range ends."
        )
    if cutoff.touches:
        verb = "is within its error of" if cutoff._curve[2].any() else "touches"
        places = listed(number(x, 7) for x in cutoff.touches)
        sentences.append(f"It {verb} {target} at {name} = {places}.")
    if cutoff.jumps:
        places = listed(map(number, cutoff.jumps))
        sentences.append(f"At {name} = {places} it jumps past {target} without meeting it.")
    if gaps:
        sentences.append(f"It has no value {listed(map(where, gaps))}.")
    return " ".join(sentences)


def breakeven_document(result: Cutoffs) -> Document:
    first = result.cutoffs[0]

    def value(crossing: Crossing) -> str:
        return with_error(crossing.value, crossing.error, 10)

    if not first.at:
        now = f"The model has {result.parameter} = {number(result.current)}."
        body: Document = [Paragraph(f"{cutoff_sentence(result, first)} {now}")]
        if first.crossings:
            rows = [(value(crossing), crossing.direction) for crossing in first.crossings]
            body.append(Table((result.parameter, f"{result.measure} is"), rows, "rl"))
        return [*titled(result.name), *body, method_paragraph(result.method, result.notes)]
    target, table, unusual = number(result.target, 15), [], []
    for cutoff in result.cutoffs:
        at = [shown(x) for x in cutoff.at.values()]
        table += [[*at, value(crossing), crossing.direction] for crossing in cutoff.crossings]
        if not cutoff.crossings:
            stays = (
                f"always {_SIDES[cutoff.side]} {target}" if cutoff.side in _SIDES else "see below"
            )
            table.append([*at, "none", stays])
        if cutoff.jumps or cutoff.touches or not (cutoff.crossings or cutoff.side in _SIDES):
            unusual.append(Paragraph(cutoff_sentence(result, cutoff)))
    header = [*first.at, f"cut-off of {result.parameter}", f"{result.measure} is"]
    searched = f"from {number(result.low)} to {number(result.high)}"
    example = next((c for c in result.cutoffs if c.crossings), first)
    return [
        *titled(result.name),
        Paragraph(f"Where {result.measure} meets {target}, for {result.parameter} {searched}:"),
        Table(header, table, "r" * (len(header) - 1) + "l"),
        *dict.fromkeys([Paragraph(cutoff_sentence(result, example)), *unusual]),
        method_paragraph(result.method, result.notes),
    ]

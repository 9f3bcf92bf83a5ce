"""Long-run results as a document."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import accumulate

from regenpoint.model.measures import STATUSES
from regenpoint.present.document import (
    Bullets,
    Document,
    Heading,
    Paragraph,
    Table,
    number,
    number_within,
)
from regenpoint.present.words import in_words
from regenpoint.studies.solution import LongRun, state_rows

DIGITS = 6
MOST_STATES_SHOWN = 40
_MOST_CAUSES_SHOWN = 15
_MOST_SYSTEMS_SHOWN = 40


def unit_of(measure: str, time_unit: str | None) -> str:
    """The unit of a built-in measure, or nothing."""
    if time_unit and measure in ("mtsf", "mean_up_time", "mean_down_time"):
        return time_unit
    if time_unit and measure in ("failure_frequency", "stoppage_frequency"):
        return f"per {time_unit}"
    return ""


def with_unit(measure: str, time_unit: str | None) -> str:
    """A measure's name as an axis or a column shows it."""
    unit = unit_of(measure, time_unit)
    return f"{measure} ({unit})" if unit else measure


def solution_document(result: LongRun, all_states: bool = False, digits: int = DIGITS) -> Document:
    """The answer comes first, and the states only if they are asked for."""
    document: Document = [Heading(result.name)] if result.name else []
    document += [Paragraph(words)] if (words := in_words(result)) else []
    document += [
        measure_table(result, digits),
        *peak_blocks(result, digits),
        *method_blocks(result),
    ]
    document += [*system_blocks(result, digits), *cause_blocks(result), *production_blocks(result)]
    if result.assumptions:
        document += [Heading("Assumptions"), Bullets(result.assumptions)]
    return document + (state_blocks(result, True, digits) if all_states else [])


def measure_table(result: LongRun, digits: int = DIGITS) -> Table:
    errors = result.error or {}
    rows = []
    for name, value in result.measures.items():
        error = [f"± {number(errors[name], 2)}"] if errors else []
        error = [""] if error and math.isnan(value) else error
        shown = number_within(value, errors.get(name), digits)
        rows.append([name, shown, *error, unit_of(name, result.time_unit)])
    header = [
        "measure",
        "value",
        *(["error"] if errors else []),
        "unit" if result.time_unit else "",
    ]
    return Table(header, rows, "lrrl" if errors else "lrl")


def peak_blocks(result: LongRun, digits: int = DIGITS) -> Document:
    if result.peak_unavailability is None:
        return []
    mean = number(result.measures["unavailability"], digits)
    return [
        Paragraph(
            f"Over the cycle of tests the unavailability, or probability of failure on demand, has "
            f"a mean of {mean} and a peak of {number(result.peak_unavailability, digits)}."
        )
    ]


def method_blocks(result: LongRun) -> Document:
    facts = [result.method + (", exact" if result.error is None else "")]
    if result.states is not None:
        facts.append(f"{result.states:,} state{'s' * (result.states != 1)}")
    if result.events is not None:
        facts.append(f"{result.events:,} events")
    regenerating = result.regeneration_states
    if regenerating is not None:
        count = len(regenerating)
        some = "1 regenerates" if count == 1 else f"{count:,} regenerate"
        facts.append("all regenerate" if count == result.states else some)
    return [Paragraph(" ".join([f"Method: {'; '.join(facts)}.", *result.notes]))]


def system_blocks(result: LongRun, digits: int = DIGITS) -> Document:
    def cell(system: str, measure: str) -> str:
        value = result.systems[system][measure]
        error = result.systems_error[system][measure] if result.systems_error else 0
        return number_within(value, error, digits) + f" ± {number(error, 2)}" * bool(error)

    measures = ("unavailability", "failure_frequency")
    names = list(result.systems)
    rows = [(name, *(cell(name, m) for m in measures)) for name in names[:_MOST_SYSTEMS_SHOWN]]
    table = Table(("system", *(with_unit(m, result.time_unit) for m in measures)), rows)
    if len(names) > len(rows):
        return [
            Paragraph(f"The first {len(rows)} of {len(names):,} systems (--json has all):"),
            table,
        ]
    return [table] if rows else []


def cause_blocks(result: LongRun) -> Document:
    """The downtime by mode, and before that by group if the two differ."""
    causes = {name: share for name, share in result.downtime_causes.items() if share > 0}
    groups: dict[str, float] = {}
    for name, share in causes.items():
        group = name.partition(".")[0]
        groups[group] = groups.get(group, 0.0) + share
    digits = _digits_of_shares(result)
    blocks: Document = []
    if 1 < len(groups) < len(causes):
        blocks.append(_ranking("equipment", groups, digits))
    return [*blocks, _ranking("cause of downtime", causes, digits)] if causes else []


def _digits_of_shares(result: LongRun) -> int:
    return 3 if any(error for name, error in (result.error or {}).items() if name != "mtsf") else 4


def production_blocks(result: LongRun) -> Document:
    """The loss by equipment, and the likeliest deliveries."""
    digits, shares = _digits_of_shares(result), result.output_distribution
    likeliest = set(sorted(shares, key=lambda level: -shares[level])[:_MOST_CAUSES_SHOWN])
    reached = zip(shares, accumulate(shares.values()), strict=True)
    rows = [
        (number(level, 6), number(shares[level], digits), number(min(total, 1), digits))
        for level, total in reached
        if level in likeliest
    ]
    blocks: Document = []
    if result.lost_production:
        blocks.append(_ranking("equipment", result.lost_production, digits, "lost production"))
    if rows:
        title = "delivery" + ", rounded down" * (result.states is None and bool(result.events))
        blocks.append(Table((title, "share of time", "this or more"), rows))
    return blocks


def _ranking(
    title: str, downtime: Mapping[str, float], digits: int, unit: str = "unavailability"
) -> Table:
    ranked = sorted(downtime.items(), key=lambda entry: -entry[1])
    if len(ranked) > _MOST_CAUSES_SHOWN:
        ranked, rest = ranked[: _MOST_CAUSES_SHOWN - 1], ranked[_MOST_CAUSES_SHOWN - 1 :]
        ranked.append((f"{len(rest)} others", sum(share for _, share in rest)))
    whole = sum(downtime.values())
    rows = [(name, number(share, digits), f"{share / whole:.1%}") for name, share in ranked]
    return Table((title, unit, "share"), rows)


def state_blocks(result: LongRun, all_states: bool, digits: int = DIGITS) -> Document:
    if result.time_in_state is None:
        return []
    states = state_rows(result.time_in_state, None if all_states else MOST_STATES_SHOWN)
    partial = len(states) < len(result.time_in_state)
    regenerating = None if partial else result.regeneration_states
    marked = set(regenerating or ())
    digits = digits if result.error is None else min(digits, 4)
    header = ("state", "status", "share of time", "regenerates" if marked else "", "label")
    rows = [
        (name, STATUSES[status], number(share, digits), "yes" * (name in marked), label)
        for name, status, share, label in states
    ]
    used = [column for column in range(len(header)) if any(row[column] for row in rows)]
    table = Table(
        [header[column] for column in used],
        [[row[column] for column in used] for row in rows],
        "".join("llrll"[column] for column in used),
    )
    return (
        [Paragraph("The ten likeliest states (--states lists all):"), table] if partial else [table]
    )

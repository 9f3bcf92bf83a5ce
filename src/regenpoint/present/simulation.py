"""A simulation, and its comparison with another answer, as documents."""

from __future__ import annotations

import math
from collections.abc import Mapping

from regenpoint.present.document import Document, Paragraph, Table, number, number_within
from regenpoint.present.solution import solution_document, unit_of
from regenpoint.studies.simulation import AGREES, DISAGREES, NEAR, UNCHECKED, Simulated
from regenpoint.studies.solution import LongRun

_WORDS = {AGREES: "yes", NEAR: "nearly", DISAGREES: "NO", UNCHECKED: "cannot tell"}


def simulation_document(result: Simulated, all_states: bool, digits: int) -> Document:
    """As for ``solve``, with a bound in place of a value where no failure was seen."""
    document = solution_document(result, all_states, digits)
    place, table = next((n, block) for n, block in enumerate(document) if isinstance(block, Table))
    rows = [
        [row[0], _bound(*result.bounds[row[0]]), "", *row[3:]] if row[0] in result.bounds else row
        for row in table.rows
    ]
    document[place] = Table(table.header, rows, table.align)
    return document


def verification_blocks(
    solved: LongRun, simulated: Simulated, verdicts: Mapping[str, str]
) -> Document:
    rows = []
    for name, verdict in verdicts.items():
        error = (simulated.error or {})[name]
        estimate = [number_within(simulated.measures[name], error), f"± {number(error, 2)}"]
        if name in simulated.bounds:
            estimate = [_bound(*simulated.bounds[name]), ""]
        value = number_within(solved.measures[name], (solved.error or {}).get(name))
        rows.append([name, value, *estimate, unit_of(name, solved.time_unit), _WORDS[verdict]])
    unit = "unit" if solved.time_unit else ""
    return [
        Table(("measure", "solved", "simulated", "error", unit, "agree"), rows, "lrrrll"),
        Paragraph(" ".join([f"Simulation: {simulated.events:,} events.", *simulated.notes])),
        Paragraph(_conclusion(verdicts)),
    ]


def _conclusion(verdicts: Mapping[str, str]) -> str:
    def named(verdict: str) -> str:
        return ", ".join(name for name, found in verdicts.items() if found == verdict)

    if named(DISAGREES):
        return (
            f"The simulation DISAGREES on {named(DISAGREES)}. Try another --seed. If it still "
            "does, trust neither value, and please report the model."
        )
    sentences = ["The simulation agrees on every measure."]
    if named(UNCHECKED):
        sentences = [f"The simulation saw too little to check {named(UNCHECKED)}."]
        if named(AGREES) or named(NEAR):
            sentences.append("It agrees on the other measures.")
    if named(NEAR):
        sentences.append(
            "'Nearly' is outside the interval but within twice its half-width, as one right value "
            "in 20 is."
        )
    return " ".join(sentences)


def _bound(low: float, high: float) -> str:
    return f"> {number(low, 2)}" if math.isinf(high) else f"< {number(high, 2)}"

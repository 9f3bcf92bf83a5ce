"""Sensitivities as a document."""

from __future__ import annotations

import math

from regenpoint.present.document import Document, Heading, Paragraph, Table, number
from regenpoint.present.solution import unit_of
from regenpoint.present.studies import method_paragraph, titled, with_error
from regenpoint.studies.sensitivity import TOLERANCE, Sensitivities


def sensitivity_document(result: Sensitivities) -> Document:
    if not result.parameters:
        return [
            *titled(result.name),
            Paragraph("The model has no parameters or numbers to change."),
        ]
    key = "An elasticity is the percentage by which a measure changes when a parameter rises by 1%."
    if result.whole:
        key += " For a whole number, marked (+1), the derivative is the change for one more."
    document = [*titled(result.name), Paragraph(key)]
    for measure in result.measures:
        document += _ranking(result, measure)
    return [*document, method_paragraph(result.method, result.notes)]


def _ranking(result: Sensitivities, measure: str) -> Document:
    level = result.measures[measure]
    shown = number(level, 4 if result.approximate else 9)
    heading = Heading(f"{measure} = {shown} {unit_of(measure, result.time_unit)}".strip())
    if not math.isfinite(level):
        return [heading, Paragraph("It has no derivatives.")]
    rows, idle = [], []
    for name, slope in result.derivative[measure].items():
        error, value = result.error[measure][name], result.parameters[name]
        if slope == 0 and not (result.approximate and error):
            idle.append(name)
            continue
        error = error if error > TOLERANCE * abs(slope) else 0.0
        elasticity = result.elasticity[measure][name]
        rows.append(
            (
                f"{name} (+1)" if name in result.whole else name,
                number(value, 7),
                with_error(slope, error, 7),
                with_error(elasticity, error * abs(value / level) if level else 0.0, 7),
            )
        )
    document: Document = [heading]
    document += [Table(("parameter", "value", "derivative", "elasticity"), rows)] if rows else []
    return document + ([Paragraph(f"No effect: {', '.join(idle)}.")] if idle else [])

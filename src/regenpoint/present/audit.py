"""Which published formulas hold, and by how much the others are off."""

from __future__ import annotations

import math

from regenpoint.present.document import Document, Heading, Paragraph, Table, number
from regenpoint.symbolic.audit import HOLDS, Audit, Deviation


def audit_document(result: Audit) -> Document:
    verdicts = result.formulas
    with_laws = any(verdict.with_laws for verdict in verdicts.values())
    header = [
        "formula",
        "gives",
        "true",
        "off by",
        "at other values",
        *["with other laws"] * with_laws,
    ]
    rows = [
        [
            name,
            number(verdict.at_model.value, 7),
            number(verdict.at_model.true, 7),
            *map(_off, [verdict.at_model, verdict.at_values, *[verdict.with_laws] * with_laws]),
        ]
        for name, verdict in verdicts.items()
    ]
    failing = {
        name: verdict.verdict for name, verdict in verdicts.items() if verdict.verdict != HOLDS
    }
    summary = [f"{name} {'is ' * (word == 'wrong')}{word}." for name, word in failing.items()]
    holding = len(verdicts) - len(failing)
    if holding:
        summary.append(
            "Every formula holds."
            if not failing
            else f"The other {holding} hold."
            if holding > 1
            else "The other one holds."
        )
    document: Document = [Heading(result.name)] if result.name else []
    document += [Paragraph(" ".join(summary)), Table(header, rows)]
    if any(verdict.at_values for verdict in verdicts.values()):
        note = (
            f"Beyond the model itself, each figure is the worst of {result.points} random points."
        )
        if result.unvaried:
            note += f" These parameters kept their values: {', '.join(result.unvaried)}."
        document.append(Paragraph(note))
    return document


def _off(deviation: Deviation | None) -> str:
    if deviation is None or deviation.holds:
        return "not tried" if deviation is None else "holds"
    return f"{100 * deviation.off:+.3g}%" if math.isfinite(deviation.off) else "differs"

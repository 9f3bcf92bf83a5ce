"""For the report of a plant: what fixing each group would gain, and the likeliest cut sets."""

from __future__ import annotations

from regenpoint.present.document import Heading, Paragraph, Table, number
from regenpoint.present.importance import cut_set_blocks, importance_document
from regenpoint.present.report.page import Bar, Bars, Caution, Folded, Part
from regenpoint.present.report.sections import MOST_BARS
from regenpoint.present.words import duration
from regenpoint.studies.importance import ImportanceMeasures, LikeliestCutSets


def importance_parts(measures: ImportanceMeasures, cut_sets: LikeliestCutSets) -> list[Part]:
    bars = []
    for name, values in list(measures.importance.items())[:MOST_BARS]:
        if (share := values["criticality"]) > 0:
            gain = share * measures.unavailability
            amount = duration(gain, "year", "h") if measures.time_unit else number(gain, 3)
            bars.append(Bar(name, gain, f"{amount} · {share:.0%}"))
    if not bars and not measures.unavailability:
        return []
    key = (
        "Each bar is the downtime that would go if that group never failed, all else as it is. "
        "Groups that back each other up can each remove the same stops, so the bars do not add up."
    )
    numbers = [block for block in importance_document(measures) if not isinstance(block, Heading)]
    tables = [block for block in cut_set_blocks(cut_sets) if isinstance(block, Table)]
    return [
        Heading(f"Downtime saved{' a year' * bool(measures.time_unit)}, if a group never failed"),
        Paragraph(" ".join([key, *measures.notes])),
        *([Bars(bars, losses=False)] if bars else []),
        Folded("All importance measures", numbers),
        Heading("The likeliest minimal cut sets"),
        Paragraph(
            "A minimal cut set is a least set of groups whose loss stops the plant. "
            f"There {'is' if cut_sets.count == 1 else 'are'} {cut_sets.count:,}."
        ),
        *tables,
        *map(Caution, measures.warnings),
    ]

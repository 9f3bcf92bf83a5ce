"""Importance measures and minimal cut sets as documents."""

from __future__ import annotations

from decimal import Decimal

from regenpoint.present.document import Document, Paragraph, Table, number
from regenpoint.present.studies import titled, with_error
from regenpoint.studies.importance import ImportanceMeasures, LikeliestCutSets

MOST_GROUPS_SHOWN = 40
_KEY = (
    "birnbaum: the share of time that the group decides whether the plant works. criticality: the "
    "share of the downtime that would go if it never failed. raw, rrw: the factors by which the "
    "unavailability would rise if it never worked, and fall if it never failed. fussell_vesely: "
    "the share of the downtime during which a minimal cut set that has it is out."
)


def importance_document(result: ImportanceMeasures) -> Document:
    names = list(result.importance)
    lead = f"The unavailability is {number(result.unavailability, 3 if result.error else 9)}."
    if len(names) > MOST_GROUPS_SHOWN:
        lead += f" The {MOST_GROUPS_SHOWN} most critical of {len(names):,} groups (--json has all):"
    return [
        *titled(result.name),
        Paragraph(lead),
        importance_table(result),
        Paragraph(_KEY),
        _method(result, result.error is None),
    ]


def importance_table(result: ImportanceMeasures) -> Table:
    rows = []
    for name, values in list(result.importance.items())[:MOST_GROUPS_SHOWN]:
        errors = result.error[name] if result.error else dict.fromkeys(values, 0.0)
        rows.append([name, *(with_error(values[key], errors[key], 6) for key in values)])
    return Table(["group", *next(iter(result.importance.values()))], rows)


def cut_set_document(result: LikeliestCutSets) -> Document:
    exact = result.events is None and all(own.error is None for own in result.sets)
    return [*titled(result.name), *cut_set_blocks(result), _method(result, exact)]


def cut_set_blocks(result: LikeliestCutSets) -> Document:
    lead = f"The plant has {_count(result.count)} minimal cut set{'s' * (result.count != 1)}."
    if not result.sets:
        return [Paragraph(lead)]
    if len(result.sets) < result.count:
        lead += f" The {len(result.sets):,} likeliest (--limit changes that):"
    rows = [
        (str(rank), with_error(own.probability, own.error or 0.0, 6), ", ".join(own.groups))
        for rank, own in enumerate(result.sets, 1)
    ]
    return [Paragraph(lead), Table(("rank", "probability", "groups"), rows, "rrl")]


def _count(count: int) -> str:
    return f"{count:,}" if count < 10**24 else f"about {Decimal(count):.6e}"


def _method(result: ImportanceMeasures | LikeliestCutSets, exact: bool) -> Paragraph:
    facts = (
        result.method + ", exact" * exact + (f"; {result.events:,} events" if result.events else "")
    )
    return Paragraph(" ".join([f"Method: {facts}.", *result.notes]))

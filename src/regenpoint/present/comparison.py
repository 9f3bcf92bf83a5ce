"""A comparison of designs as a document."""

from __future__ import annotations

import math

from regenpoint.model.units import convert
from regenpoint.present.document import Bullets, Document, Heading, Paragraph, Table, number
from regenpoint.present.solution import with_unit
from regenpoint.present.studies import listed, with_error
from regenpoint.studies.alternatives import Payback
from regenpoint.studies.compare import Compared
from regenpoint.studies.dominance import Dominance, DominanceRange
from regenpoint.studies.win_probability import WinProbabilities


def comparison_document(result: Compared) -> Document:
    base, *others = result.designs
    differences = ["difference"] if len(others) == 1 else [f"{label} - {base}" for label in others]
    header = ["measure", *result.designs, *differences, "better", "winner"]
    rows = []
    for measure, side in result.better.items():
        values = [
            with_error(solution.measures[measure], (solution.error or {}).get(measure), 7)
            for solution in result.designs.values()
        ]
        errors = (result.difference_error or {}).get(measure, {})
        gaps = [
            "+" * (gap > 0) + with_error(gap, errors.get(label), 5)
            for label, gap in result.difference[measure].items()
        ]
        winner = _verdict(result, result.winners[measure], side)
        rows.append([with_unit(measure, result.time_unit), *values, *gaps, side or "?", winner])
    remarks = [f"The difference is {others[0]} minus {base}."] * (len(others) == 1)
    if None in result.better.values():
        remarks.append("Where 'better' is ?, say which is with --maximize M or --minimize M.")
    document: Document = [
        Bullets([_introduction(result, label) for label in result.designs]),
        Table(header, rows, "l" + "r" * (len(header) - 3) + "ll"),
    ]
    document += [Paragraph(" ".join([*remarks, *result.notes]))] if remarks or result.notes else []
    document += [Paragraph(_payback_sentence(result, payback)) for payback in result.payback]
    document += _probability_blocks(result, result.probability) if result.probability else []
    return document + (_dominance_blocks(result, result.varied) if result.varied else [])


def _payback_sentence(result: Compared, payback: Payback) -> str:
    outlay = f"its extra outlay of {number(payback.outlay, 6)} against {payback.against}"
    named = f"By {payback.measure}, " if len(result.better) > 1 else ""
    if math.isinf(payback.time):
        return f"{named}{payback.design} does not pay back {outlay} within the horizon."
    unit, scale = result.time_unit or "", 1.0
    if unit and convert(payback.time, unit, "year") >= 0.5:
        unit, scale = "years", convert(1.0, unit, "year")
    error = payback.error * scale if payback.error > 1e-3 * payback.time else 0.0
    time = f"{with_error(payback.time * scale, error, 3)} {unit}".strip()
    return f"{named}{payback.design} pays back {outlay} after {time}."


def _introduction(result: Compared, label: str) -> str:
    solution = result.designs[label]
    named = f": {solution.name}" if solution.name and solution.name != label else ""
    return f"{label}{named} ({solution.method}{', exact' * (solution.error is None)})"


def _verdict(result: Compared, winners: tuple[str, ...], side: str | None) -> str:
    if not winners:
        return "undefined"
    tie = "tie" if result.difference_error is None else "too close to call"
    if len(winners) == len(result.designs):
        return tie
    names = listed(winners) + f" ({tie})" * (len(winners) > 1)
    return names if side else f"highest: {names}"


def _probability_blocks(result: Compared, found: WinProbabilities) -> Document:
    def share(chance: float) -> str:
        near = 0 < chance < 0.0005 or 0.9995 <= chance < 1
        return ("< 0.1%" if chance < 0.5 else "> 99.9%") if near else f"{chance:.1%}"

    if len(result.designs) > 2:
        title, header = "is the best", list(result.designs)
        rows = [[measure, *map(share, best.values())] for measure, best in found.best.items()]
    else:
        a, b = result.designs
        title, header = "beats the other", [a, b]
        rows = [[m, share(beats[a][b]), share(beats[b][a])] for m, beats in found.beats.items()]
    heading = Heading(f"The probability that a design {title}, from {found.draws:,} draws")
    return [heading, Table(["measure", *header], rows)]


def _dominance_blocks(result: Compared, varied: Dominance) -> Document:
    def place(lead: DominanceRange) -> str:
        return with_error(lead.start, None if varied.whole else lead.error, 10)

    rows = []
    for measure, leads in varied.leads.items():
        for index, lead in enumerate(leads):
            last = varied.whole or index + 1 == len(leads)
            end = number(lead.end, 10) if last else place(leads[index + 1])
            winner = _verdict(result, lead.winners, result.better[measure])
            rows.append(["" if index else measure, place(lead), end, winner])
    changing = [measure for measure, leads in varied.leads.items() if len(leads) > 1]
    summary = f"It changes for {listed(changing)}." if changing else "It never changes."
    span = f"{varied.parameter} from {number(varied.low)} to {number(varied.high)}"
    header = ("measure", f"{varied.parameter} from", "to", "winner")
    return [Heading(f"The winner for {span}"), Table(header, rows, "lrrl"), Paragraph(summary)]

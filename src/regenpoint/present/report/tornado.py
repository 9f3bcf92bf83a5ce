"""Sensitivities for the report: a tornado for what varies smoothly, a table for what is counted."""

from __future__ import annotations

import math
from dataclasses import fields, replace

from regenpoint.present.bar_figures import tornado_figure
from regenpoint.present.document import Heading, Paragraph, Table, number
from regenpoint.present.report.page import Beside, Caution, Folded, Part, Picture
from regenpoint.present.sensitivity import sensitivity_document
from regenpoint.studies.sensitivity import Sensitivities

_WIDTH = 4.8  # inches: half the page, unless long names need more


def sensitivity_parts(result: Sensitivities) -> list[Part]:
    smooth = {
        measure: {name: value for name, value in values.items() if name not in result.whole}
        for measure, values in result.elasticity.items()
    }
    kept = {field.name: getattr(result, field.name) for field in fields(Sensitivities)}
    drawn = replace(Sensitivities(**kept), name=None, elasticity=smooth)
    pictures = [
        _tornado(drawn, measure)
        for measure, values in smooth.items()
        if any(value and math.isfinite(value) for value in values.values())
    ]
    parts: list[Part] = []
    if pictures:
        key = "Each bar is the effect of raising one value by 1%. The largest come first."
        fit_beside = all(p.figure.get_figwidth() < 1.15 * _WIDTH for p in pictures)
        parts += [Paragraph(key), *([Beside(pictures)] if fit_beside else pictures)]
    if result.whole:
        parts += [Paragraph("And the effect of one more:"), _one_more(result)]
    if parts:
        blocks = [b for b in sensitivity_document(result) if b != Heading(result.name or "")]
        parts.append(Folded("The numbers", blocks))
    return [*parts, *map(Caution, result.warnings)]


def _tornado(result: Sensitivities, measure: str) -> Picture:
    figure = tornado_figure(result, [measure], width=_WIDTH)
    figure.set_figheight(0.85 * figure.get_figheight())
    figure.axes[0].set_xlabel(f"% change in {measure}")
    return Picture(figure, f"The elasticities of {measure}.", captioned=False)


def _one_more(result: Sensitivities) -> Table:
    digits = 3 if result.approximate else 5
    rows = [["as it is", *(number(level, digits) for level in result.measures.values())]]
    for name in result.whole:
        changed = (level + result.derivative[m][name] for m, level in result.measures.items())
        label = f"{name} = {number(result.parameters[name] + 1)}"
        rows.append([label, *(number(value, digits) for value in changed)])
    return Table(["with", *result.measures], rows)

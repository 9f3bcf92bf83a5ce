"""An optimum as a document."""

from __future__ import annotations

import math

from regenpoint.present.document import Document, Heading, Paragraph, Table, number
from regenpoint.present.solution import unit_of
from regenpoint.present.studies import assigned, listed, method_paragraph, shown, titled, with_error
from regenpoint.studies.axes import Axis
from regenpoint.studies.optimize import EXHAUSTIVE, Best


def optimum_sentence(result: Best) -> str:
    point = result.best or result.nearest or {}
    if result.best is None:
        others = len(result._goal.requirements) > len(result.unmet)
        return (
            f"Nothing is feasible: no point found in the ranges meets {listed(result.unmet)}"
            f"{' together with the others' * others}. The nearest is {assigned(point, 7)}."
        )
    extreme = "highest" if result.sense == "maximize" else "lowest"
    value = with_error(result.value, result.value_error)
    unit = unit_of(result.objective, result.time_unit)
    sentences = [
        f"{result.objective} is {extreme}, {f'{value} {unit}'.strip()}, at {assigned(point, 7)}."
    ]
    for name, side in result.on_bound.items():
        if name not in result.as_good:
            wider = ", so a wider range may do better" if math.isfinite(result.value) else ""
            sentences.append(f"{name} is on the {side} bound of its range{wider}.")
    sentences += [f"The requirement {text} rules out a better point." for text in result.binding]
    for name, (low, high) in result.as_good.items():
        span = f"{number(low, 4)} to {number(high, 4)}"
        within = " to within the error" * (result.error is not None)
        sentences.append(f"Other values of {name}, from {span}, are as good{within}.")
    if result.error is not None and sum(ranked.tied for ranked in result.policies) > 1:
        sentences.append("Other policies cannot be told apart from it within the error.")
    return " ".join(sentences)


def optimum_document(result: Best) -> Document:
    point, errors = result.best or result.nearest or {}, result.error or {}
    rows = [(axis.name, shown(point[axis.name], 7), _span(axis)) for axis in result._goal.axes]
    measures = [
        (name, with_error(value, errors.get(name)), unit_of(name, result.time_unit))
        for name, value in result.measures.items()
    ]
    return [
        *titled(result.name),
        Paragraph(optimum_sentence(result)),
        Table(("parameter", "best" if result.best else "nearest", "range"), rows, "lrl"),
        Table(("measure", "value", "unit" if result.time_unit else ""), measures, "lrl"),
        *_policy_blocks(result),
        method_paragraph(result.method, result.notes),
    ]


def _span(axis: Axis) -> str:
    if axis.words is None:
        return f"{number(axis.low)} to {number(axis.high)}"
    return listed(axis.words) if len(axis.words) <= 3 else f"{len(axis.words):,} choices"


def _policy_blocks(result: Best) -> Document:
    if not result.policies:
        return []
    tie = "as good" if result.error is None else "cannot be told apart"
    rows = [
        [*ranked.policy.values(), with_error(ranked.value, ranked.error), tie * ranked.tied]
        for ranked in result.policies
    ]
    rows[0][-1] = "best"
    names = list(result.policies[0].policy)
    if result.search == EXHAUSTIVE:
        search = f"All {result.tried:,} choices that differ were tried."
    else:
        search = f"A local search tried {result.tried:,} choices, so a better one may exist."
    table = Table([*names, result.objective, ""], rows, "l" * len(names) + "rl")
    return [Heading("Policies"), table, Paragraph(search)]

"""An optimum as a document."""

from __future__ import annotations

import math

from regenpoint.errors import shorten
from regenpoint.present.document import Document, Heading, Paragraph, Table, number
from regenpoint.present.solution import unit_of
from regenpoint.present.studies import assigned, listed, method_paragraph, shown, titled, with_error
from regenpoint.studies.axes import Axis, Point
from regenpoint.studies.optimize import EXHAUSTIVE, KNAPSACK, Best

_MOST_NAMED = 6  # parameters, in a sentence


def optimum_sentence(result: Best) -> str:
    point = result.best or result.nearest or {}
    if result.best is None:
        others = len(result._goal.requirements) > len(result.unmet)
        return (
            f"Nothing is feasible: no point found in the ranges meets {listed(result.unmet)}"
            f"{' together with the others' * others}. The nearest is {_named(point)}."
        )
    extreme = "highest" if result.sense == "maximize" else "lowest"
    value = with_error(result.value, result.value_error)
    unit = unit_of(result.objective, result.time_unit)
    sentences = [
        f"{result.objective} is {extreme}, {f'{value} {unit}'.strip()}, at {_named(point)}."
    ]
    many = len(point) > _MOST_NAMED
    if many and result.on_bound:
        sentences.append(f"{len(result.on_bound)} values are on a bound of their range.")
    for name, side in () if many else result.on_bound.items():
        if name not in result.as_good:
            can_widen = math.isfinite(result.value) and (side, point[name]) != ("low", 0)
            wider = ", so a wider range may do better" * can_widen
            sentences.append(f"{name} is on the {side} bound of its range{wider}.")
    sentences += [
        f"The requirement {shorten(text, 60)} rules out a better point." for text in result.binding
    ]
    for name, (low, high) in result.as_good.items():
        span = f"{number(low, 4)} to {number(high, 4)}"
        within = " to within the error" * (result.error is not None)
        sentences.append(f"Other values of {name}, from {span}, are as good{within}.")
    if result.error is not None and sum(ranked.tied for ranked in result.policies) > 1:
        sentences.append("Other policies cannot be told apart from it within the error.")
    if result.bound is not None and result.bound.gap:
        sentences.append(
            "A policy that chooses by the state of the plant could reach "
            f"{number(result.bound.value)}, which is better by {number(result.bound.gap, 3)}."
        )
    elif result.bound is not None:
        sentences.append("No policy does better, even one that chooses by the state of the plant.")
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
        *_search_blocks(result),
        method_paragraph(result.method, result.notes),
    ]


def _named(point: Point) -> str:
    return "the values in the table" if len(point) > _MOST_NAMED else assigned(point, 7)


def _search_blocks(result: Best) -> Document:
    """Whether it is surely the best, where that may be in doubt."""
    if any(axis.values is None for axis in result._goal.axes) and not result.policies:
        return []
    if result.search == KNAPSACK:
        count = math.prod(len(a.values) for a in result._goal.axes if a.values is not None)
        size = f"{count:,}" if count < 10**9 else f"about 1e{round(math.log10(count))}"
        claim = "It is proved best among" if result.best else "That is proved for"
        text = f"{claim} {size} designs, since the parts are independent."
    elif result.search == EXHAUSTIVE:
        text = f"All {result.tried:,} choices{' that differ' * bool(result.policies)} were tried."
    else:
        text = f"It is not proved best: a search solved {result.tried:,} of the choices."
    return [Paragraph(text)]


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
    table = Table([*names, result.objective, ""], rows, "l" * len(names) + "rl")
    return [Heading("Policies"), table]

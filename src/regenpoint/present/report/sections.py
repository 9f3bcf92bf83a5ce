"""The sections that every report has, from a model and its long-run solution."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from regenpoint.errors import LimitError, shorten
from regenpoint.methods.answer import Answer
from regenpoint.methods.compiler import process_of
from regenpoint.model.description import Description
from regenpoint.model.diagram import StateDiagram
from regenpoint.model.expressions import Chain, Expression, Number, evaluate, to_text
from regenpoint.model.measures import BUILT_IN, STATUSES
from regenpoint.model.plant.plant import Plant
from regenpoint.present.document import Bullets, Heading, Paragraph, Table, number
from regenpoint.present.drawing.equipment import equipment_figure
from regenpoint.present.drawing.graph import drawn_graph
from regenpoint.present.drawing.states import StatePicture
from regenpoint.present.report.headline import headline
from regenpoint.present.report.page import (
    Bar,
    Bars,
    Caution,
    Folded,
    Pairs,
    Part,
    Picture,
    Section,
    is_readable,
)
from regenpoint.present.solution import (
    measure_table,
    method_blocks,
    peak_blocks,
    state_blocks,
    system_blocks,
)
from regenpoint.present.words import (
    duration,
    money_measures,
    money_period,
    rough,
)
from regenpoint.process.process import DOWN
from regenpoint.studies.importance import ImportanceMeasures
from regenpoint.studies.solution import LongRun

MOST_BARS = 12
_MOST_LISTED_ANEW = 2_000
_MEANINGS = {
    "mtsf": "mean time from the start to the first failure",
    "availability": "share of time up or degraded",
    "unavailability": "share of time down or failed",
    "failure_frequency": "how often the system fails",
    "stoppage_frequency": "how often it stops, by failure or on purpose",
    "mean_up_time": "mean time between two stoppages",
    "mean_down_time": "mean length of a stoppage",
    "capacity": "mean share of full capacity",
}
_DIAGRAM_ASSUMPTIONS = (
    "Rates are constant, and all durations are independent.",
    "An activity keeps its progress while it runs or is suspended, unless it is restarted. "
    "Otherwise it starts afresh the next time.",
    "Up and degraded states count as available. Only failed states end the time to failure.",
)


def answer_section(description: Description, result: LongRun) -> Section:
    table = measure_table(result)
    typed = description.source.get("measures") or {}
    rows = [
        [
            *row,
            unit.replace(" ", "\xa0"),
            shorten(typed.get(row[0]) or _MEANINGS.get(row[0], ""), 300),
        ]
        for *row, unit in table.rows
    ]
    accuracy = "Each time, share and frequency has a relative error below 1e-9."
    if result.error is not None:
        kind = "an estimate" if result.events is None else "the half-width of a 95% interval"
        accuracy = f"Each error is {kind}, in the measure's own unit."
    return Section(
        "The answer",
        [
            *headline(description, result),
            *map(Caution, result.warnings),
            Heading("All measures"),
            Table([*table.header, "meaning"], rows, table.alignments + "l"),
            *peak_blocks(result),
            *method_blocks(result),
            *system_blocks(result),
            Paragraph(accuracy),
        ],
    )


def block_section(description: Description, ranked: ImportanceMeasures | None) -> Section:
    plant = description.system
    if not isinstance(plant, Plant):
        return Section("Block diagram", [])
    caption = "The plant works while a path of working blocks joins the two ends."
    shading = " The darker a block, the more of the downtime would go if it never failed."
    figure = equipment_figure(plant, description.values, ranked)
    return Section("Block diagram", [Picture(figure, caption + shading * bool(ranked))])


def assumptions_section(description: Description, result: LongRun) -> Section:
    system, values, source = description.system, description.values, description.source
    parts: list[Part] = [Bullets(result.assumptions or _DIAGRAM_ASSUMPTIONS)]
    if isinstance(system, StateDiagram) and system.activities:
        laws = {name: law.bind(values) for name, law in system.activities.items()}
        rows = [
            (
                name,
                shorten(source["activities"][name], 200),
                number(float(law.mean), 4),
                number(math.sqrt(law.variance), 4),
            )
            for name, law in laws.items()
        ]
        unit = f" ({description.time_unit})" if description.time_unit else ""
        header = ("activity", "law", f"mean{unit}", f"sd{unit}")
        parts += [Heading("Activities"), Table(header, rows, "llrr")]
    if values:
        parts += [Heading("Parameters"), _parameters(description)]
    return Section("Assumptions", parts)


def _parameters(description: Description) -> Pairs:
    typed, expressions = description.source["parameters"], description.parameters.expressions
    return Pairs(
        [
            (name, number(value, 10))
            if expressions[name] == Number(value)
            else (name, f"{shorten(typed[name], 200)} = {number(value, 4)}")
            for name, value in description.values.items()
        ]
    )


def most_to_list(result: LongRun) -> int | None:
    """A plant that was answered with no list of states is not listed at length for its report."""
    return _MOST_LISTED_ANEW if result.states is None else None


def diagram_section(description: Description, result: LongRun, answer: Answer) -> Section:
    try:
        process_of(description, any_start=True, most_states=most_to_list(result))
        graph = drawn_graph(description, None if answer.occupancy is None else answer.occupancy[0])
    except LimitError:
        return Section("State diagram", [Paragraph("The states are too many to list or to draw.")])
    caption = "A summary of the states." if graph.caption else "The states and transitions."
    picture = Picture(StatePicture(graph, result.time_in_state is None).figure(), caption)
    if isinstance(description.system, Plant) and not is_readable(picture.figure):
        hint = "The states are too many to draw here. 'regenpoint diagram --states' draws them."
        table = Folded("The time in each state", state_blocks(result, all_states=False))
        return Section("States", [Paragraph(hint), table])
    return Section("State diagram", [picture, *state_blocks(result, all_states=not graph.caption)])


def breakdown_section(description: Description, result: LongRun, answer: Answer) -> Section:
    parts: list[Part] = []
    causes = list(_downtime_causes(result, answer))
    if causes:
        whole, unit = result.measures["unavailability"], description.time_unit
        rest = whole - sum(share for _, share in causes[: MOST_BARS - 1])
        shown = (
            causes if len(causes) <= MOST_BARS else [*causes[: MOST_BARS - 1], ("all others", rest)]
        )
        bars = []
        for name, share in shown:
            yearly_time = f"{duration(share, 'year', 'h')} · " if unit else ""
            bars.append(Bar(name, share, f"{yearly_time}{share / whole:.0%}"))
        by = "cause" if result.downtime_causes else "state"
        parts += [Heading(f"Downtime{' a year' * bool(unit)}, by {by}"), Bars(bars, losses=True)]
    money = money_measures(list(description.measures.with_totals))
    for name in money:
        parts += _money_parts(description, result, answer, name)
    subjects = " and ".join(["downtime"] * bool(causes) + ["money"] * bool(money))
    return Section(f"Where the {subjects} go{'' if causes and money else 'es'}", parts)


def _downtime_causes(result: LongRun, answer: Answer) -> Iterator[tuple[str, float]]:
    if result.downtime_causes or answer.occupancy is None or answer.process is None:
        yield from ((name, share) for name, share in result.downtime_causes.items() if share > 0)
        return
    process = answer.process
    shares = np.where(process.status >= DOWN, answer.occupancy[0], 0.0)
    for state in np.argsort(-shares, kind="stable")[: MOST_BARS + 1].tolist():
        if shares[state] > 0:
            label = process.names.label(state) or STATUSES[process.status[state]]
            yield f"{process.names.name(state)}: {label}", float(shares[state])


def _money_parts(
    description: Description, result: LongRun, answer: Answer, name: str
) -> list[Part]:
    known = {**description.values, **result.measures}
    terms = {term: float(values[0]) for term, values in answer.terms.items()}
    scale, period = money_period(description, name)
    amounts = [
        (to_text(addend).replace("*", " × "), sign * scale * float(evaluate(whole, known, terms)))
        for sign, addend, whole in _addends(description.measures.expressions[name])
    ]
    amounts.sort(key=lambda item: (item[1] <= 0, -abs(item[1])))
    amounts.append((f"= {name}", scale * result.measures[name]))
    bars = [Bar(shorten(text, 90), amount, rough(amount)) for text, amount in amounts]
    subject = name.capitalize() if name.isalpha() else name
    title = f"{subject}{period}, term by term"
    return [Heading(title), Bars(bars, losses="profit" not in name.lower())]


def _addends(expression: Expression, sign: int = 1) -> Iterator[tuple[int, Expression, Expression]]:
    """Each term's sign, the term, and the term with the numbers that multiply its whole bracket."""
    if isinstance(expression, Chain) and expression.rest[0][0] in "+-":
        for symbol, operand in (("+", expression.first), *expression.rest):
            yield from _addends(operand, sign if symbol == "+" else -sign)
    elif isinstance(expression, Chain) and all(isinstance(n, Number) for _, n in expression.rest):
        inner = list(_addends(expression.first, sign))
        for own_sign, addend, whole in inner:
            scaled = Chain(whole, expression.rest)
            yield own_sign, addend if len(inner) > 1 else scaled, scaled
    else:
        yield sign, expression, expression


def usual_measures(description: Description) -> list[str]:
    """What a report shows unless told otherwise: the downtime, and the money if there is any."""
    own = [name for name in description.measures.expressions if name not in BUILT_IN]
    return ["unavailability", *money_measures(own)]

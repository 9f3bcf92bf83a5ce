"""What a state diagram shows, before any layout: nodes, arrows and their text."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.sparse import csgraph, csr_array

from regenpoint.errors import shorten
from regenpoint.methods.compiler import process_of
from regenpoint.model.description import Description
from regenpoint.model.diagram import StateDiagram
from regenpoint.model.expressions import ONE, Expression, evaluate, names_in, to_text, total
from regenpoint.model.measures import STATUSES
from regenpoint.model.symbols import activity_letters
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.present.document import number, printable
from regenpoint.present.typeset import plain_symbol
from regenpoint.process.clock_stacks import ClockStacks
from regenpoint.process.process import NO_CLOCK, Event, Process
from regenpoint.process.values import bind

MOST_STATES_DRAWN = 50
MOST_ARROWS_DRAWN = 130
_MOST_BANDS = 7
_LONGEST_FORMULA = 26


@dataclass(frozen=True)
class GraphNode:
    text: str
    status: int
    depth: int  # the fewest transitions from the initial state
    label: str = ""
    regenerates: bool = False
    initial: bool = False
    position: tuple[float, float] | None = None  # as the author gives it


@dataclass(frozen=True)
class Arrow:
    source: int
    target: int
    text: str
    completes: bool = False  # an activity fires it, not a rate


@dataclass(frozen=True)
class Graph:
    """``caption`` says how to read a summary, and is empty where every state is drawn."""

    nodes: list[GraphNode]
    arrows: list[Arrow]
    caption: str = ""
    key: tuple[str, ...] = ()  # what the letters of activities stand for


def drawn_graph(
    description: Description,
    occupancy: Floats | None = None,
    general: bool = False,
    for_print: bool = False,
) -> Graph:
    """Every state if that stays legible, and otherwise a summary."""
    process = process_of(description, any_start=True)
    if process.size <= MOST_STATES_DRAWN:
        graph = whole_graph(description, general, for_print)
        if len(graph.arrows) <= MOST_ARROWS_DRAWN:
            return graph
    return _summary(process, occupancy)


def whole_graph(description: Description, general: bool = False, for_print: bool = False) -> Graph:
    """With ``general``, regeneration states are those that hold for any laws, as in papers.

    ``for_print`` writes a general activity as its density, with the letter of ``derive``.
    """
    process = process_of(description, all_general=general, any_start=True)
    stacks = ClockStacks(process, bind(process, description.values).weights[0] > 0)
    regenerating, names, system = stacks.entries()[0], process.names, description.system
    states = list(system.states.values()) if isinstance(system, StateDiagram) else []
    letters: dict[str, str] = {}
    if for_print:
        activities = list(dict.fromkeys(clock.name.partition("#")[0] for clock in process.clocks))
        known = [*description.values, *description.measures.expressions]
        letters = activity_letters(activities, known, description.symbols)
    nodes = [
        GraphNode(
            printable(plain_symbol(names.name(state)) if for_print else names.name(state)),
            int(process.status[state]),
            depth,
            printable(names.label(state)),
            state in regenerating,
            state in process.initial_states,
            states[state].position if states else None,
        )
        for state, depth in enumerate(_depths(process).tolist())
    ]
    always_restarts = all(len(e.restarts) == len(process.clocks) for e in process.events)
    parallel: dict[tuple[int, int, bool], list[Event]] = {}
    ends = zip(
        process.source.tolist(), process.target.tolist(), process.event.tolist(), strict=True
    )
    for source, target, index in ends:
        event = process.events[index]
        # A restart shows only where the activity would otherwise go on.
        held = (process.clock_sets[process.clock_set[end]] for end in (source, target))
        kept = event.restarts.intersection(*({*own.running, *own.suspended} for own in held))
        event = replace(event, restarts=frozenset() if always_restarts else kept - {event.clock})
        parallel.setdefault((source, target, event.activity is not None), []).append(event)
    text_of = cache(lambda event: _event_text(event, process, description, letters))
    arrows = [
        Arrow(source, target, _joined([*map(text_of, _summed(events))]), completes)
        for (source, target, completes), events in parallel.items()
    ]
    key = [
        f"{plain_symbol(letter)}(t): {name}" for name, letter in letters.items() if name != letter
    ]
    if always_restarts and process.clocks:
        key.append("Every activity starts afresh in each state.")
    return Graph(nodes, arrows, key=tuple(map(printable, key)))


def symbols(text: str, letters: Mapping[str, str] | None = None) -> str:
    """An expression as it would be printed: ``lambda1*(1 - p)`` becomes ``λ₁·(1−p)``."""
    text = re.sub(
        r"(?<![\w.])[^\W\d]\w*",
        lambda name: plain_symbol((letters or {}).get(name[0], name[0])),
        text,
    )
    return text.replace("*", "·").replace(" - ", "−").replace(" + ", "+")


def _summed(events: list[Event]) -> Iterator[Event]:
    """Events that a picture cannot tell apart, as one."""
    alike: dict[object, list[Event]] = {}
    for event in events:
        alike.setdefault((event.clock, event.activity, event.restarts), []).append(event)
    for group in alike.values():
        yield replace(group[0], weight=total(*(event.weight for event in group)))


def _joined(texts: list[str]) -> str:
    return "\nor ".join(texts if len(texts) <= 3 else [*texts[:2], f"{len(texts) - 2} more"])


def _event_text(
    event: Event, process: Process, description: Description, letters: Mapping[str, str]
) -> str:
    def named(activity: str) -> str:
        letter = letters.get(activity.partition("#")[0]) or description.symbols.get(activity)
        return plain_symbol(letter) if letter else shorten(activity, 30)

    weight = _formula(event.weight, description)
    lines = [weight]
    if event.clock != NO_CLOCK and letters:
        share = (
            ""
            if event.weight == ONE
            else f"({weight}) "
            if set(weight) & set("+−")
            else f"{weight} "
        )
        lines = [f"{share}{named(process.clocks[event.clock].name)}(t)"]
    elif event.clock != NO_CLOCK:
        clock = process.clocks[event.clock]
        law = str(clock.law)
        for argument in sorted(clock.law.expressions(), key=lambda e: -len(to_text(e))):
            law = law.replace(to_text(argument), _formula(argument, description))
        lines = [named(clock.name) + ("" if event.weight == ONE else f" ({weight})")]
        if clock.law.rate is None:
            wrapped = textwrap.wrap(shorten(law.replace("(", "( ", 1), 70), 20)
            lines += [line.replace("( ", "(") for line in wrapped]
    elif event.activity is not None:
        lines = [f"{named(event.activity)}: {weight}"]
        if len(lines[0]) > 22:
            lines = [named(event.activity), weight]
    restarts = [named(process.clocks[clock].name) for clock in sorted(event.restarts)]
    if restarts:
        lines.append(shorten(f"restarts {', '.join(restarts)}", 34))
    return "\n".join(map(printable, lines))


def _formula(expression: Expression, description: Description) -> str:
    text = symbols(to_text(expression), description.symbols)
    if len(text) <= (_LONGEST_FORMULA if names_in(expression) else 7):
        return text
    return number(float(evaluate(expression, description.values)), 4)


def _depths(process: Process) -> Ints:
    graph = csr_array(
        (np.ones(len(process.target)), process.target, process.offsets), shape=(process.size,) * 2
    )
    distance = csgraph.dijkstra(graph, indices=process.initial, unweighted=True)
    reached = np.isfinite(distance)
    depths: Ints = np.where(reached, distance, distance[reached].max() + 1).astype(np.intp)
    return depths


def _summary(process: Process, occupancy: Floats | None) -> Graph:
    """One node for each status in each band of distance from the initial state."""
    depths = _depths(process)
    steps = np.arange(depths.max() + 1)
    band_of = steps
    if len(steps) > _MOST_BANDS:  # the first steps hold most of the time, so keep them apart
        ends = np.unique(np.geomspace(1, len(steps), _MOST_BANDS).round())
        band_of = np.searchsorted(ends, steps, side="right")
    group = (band_of[depths] * len(STATUSES) + process.status).astype(np.int16)
    sizes = np.bincount(group)
    shares = None if occupancy is None else np.bincount(group, occupancy)
    nodes: list[GraphNode] = []
    position = {}
    for key in np.flatnonzero(sizes).tolist():
        own = depths[group == key]
        span = f"{own.min()}" if own.min() == own.max() else f"{own.min()}–{own.max()}"
        lines = [f"step {span}", f"{sizes[key]:,} state{'s' * int(sizes[key] != 1)}"]
        lines += [] if shares is None else [number(shares[key], 3)]
        band, status = divmod(key, len(STATUSES))
        position[key] = len(nodes)
        nodes.append(
            GraphNode("\n".join(lines), status, band, initial=key == group[process.initial])
        )
    pairs = (
        np.repeat(group, np.diff(process.offsets)) * np.int16(len(sizes)) + group[process.target]
    )
    arrows, skipping = [], 0
    for pair, count in enumerate(np.bincount(pairs).tolist()):
        source, target = divmod(pair, len(sizes))
        if abs(source // len(STATUSES) - target // len(STATUSES)) > 1:
            skipping += count
        elif count and source != target:
            arrows.append(Arrow(position[source], position[target], f"{count:,}"))
    caption = (
        f"{process.size:,} states, grouped by status and by the fewest steps from the start"
        f"{'' if shares is None else ', with the share of time in each group'}. "
        "A number on an arrow counts transitions."
        f"{f' Not drawn: {skipping:,} that lead further back.' if skipping else ''}"
    )
    return Graph(nodes, arrows, caption)

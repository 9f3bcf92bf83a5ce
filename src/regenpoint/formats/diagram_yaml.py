"""Any model as a diagram file that solves to the same numbers."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.formats.model_file import MOST_BYTES
from regenpoint.formats.yaml_source import MOST_VALUES
from regenpoint.formats.yaml_writer import yaml_lines
from regenpoint.methods.compiler import process_of
from regenpoint.model.description import FORMAT, Description
from regenpoint.model.diagram import StateDiagram
from regenpoint.model.expressions import (
    Call,
    Chain,
    Expression,
    Name,
    Negation,
    Number,
    Power,
    Term,
    product,
    to_text,
    total,
)
from regenpoint.model.laws import Law
from regenpoint.model.measures import BUILT_IN, STATUSES
from regenpoint.model.plant.plant import Plant
from regenpoint.model.uncertainty import without_uncertainty
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.plant.lister import compile_plant, why_no_states
from regenpoint.process.process import NO_CLOCK, Process

MOST_STATES = 50_000


def diagram_text(description: Description) -> str:
    if isinstance(description.system, StateDiagram):
        return "\n".join(yaml_lines(description.source)) + "\n"
    document = _Drawing(description, _process_to_draw(description)).document()
    lines = list(yaml_lines(document))
    if fixed := sorted(description.structural_parameters):
        values = ", ".join(f"{name} = {description.values[name]:g}" for name in fixed)
        lines.insert(0, f"# These states are those of the plant with {values}.")
    text = "\n".join(lines) + "\n"
    values_at_most = 2 * text.count(": ") + text.count(", ") + text.count("[") + len(lines)
    if len(text.encode()) > MOST_BYTES or values_at_most > MOST_VALUES:
        raise _too_large(description, f"a file of {len(text) / 2**20:,.0f} MB")
    return text


def _too_large(description: Description, size: str) -> LimitError:
    return LimitError(
        f"the diagram would have {size}, too large to write and read back (the limit is "
        f"{MOST_STATES:,} states). Give this model itself to 'solve', or export a smaller one",
        description.place,
    )


def _process_to_draw(description: Description) -> Process:
    plant, terms = description.system, description.measures.terms
    if isinstance(plant, Plant) and (reason := why_no_states(plant)):
        raise LimitError(reason, description.place)
    try:
        process = (
            compile_plant(plant, terms, most_states=MOST_STATES)
            if isinstance(plant, Plant)
            else process_of(description)
        )
    except LimitError:
        raise _too_large(description, "too many states") from None
    if process.size > MOST_STATES:
        raise _too_large(description, f"{process.size:,} states")
    if not isinstance(plant, Plant):
        return process
    try:
        # Exponential jobs are written as activities, whose laws a user can then change, unless
        # telling them apart would take more states.
        return compile_plant(plant, terms, all_general=True, most_states=process.size)
    except LimitError:
        return process


class _Drawing:
    def __init__(self, description: Description, process: Process) -> None:
        self.description, self.process = description, process
        self.taken = {*description.values, *description.measures.expressions, *STATUSES}
        self.activities = [self._new_name(clock.name) for clock in process.clocks]
        self.tags: list[list[str]] = [[] for _ in range(process.size)]
        self.labels: list[list[str]] = [[] for _ in process.events]
        self.replacements: dict[Name | Term, Expression] = {
            Name(name): Number(description.values[name])
            for name in description.structural_parameters
        }
        for term in description.measures.terms:
            self.replacements[term] = self._in_diagram_terms(term)
        self.weights = [to_text(self._rewritten(event.weight)) for event in process.events]
        self.effects = list(map(self._effects, range(len(process.events))))
        self.effect_keys = list(map(repr, self.effects))
        self.twins: dict[int, int] = {}

    def document(self) -> dict[str, Any]:
        description, process = self.description, self.process
        fixed = description.structural_parameters
        source = description.source
        for name in fixed:
            source = without_uncertainty(source, name)
        exits = [list(self._exits(state)) for state in range(process.size)]
        copies = [(s, n) for s in range(process.size) for n in range(self.twins.get(s, 0) + 1)]
        laws = (self._rewritten_law(clock.law) for clock in process.clocks)
        document = {
            "format": str(FORMAT),
            "name": description.name,
            "time_unit": description.time_unit,
            "parameters": self._texts(description.parameters.expressions, fixed),
            "activities": dict(zip(self.activities, map(str, laws), strict=True)),
            "initial": self._name(process.initial),
            "states": {self._name(s, n): self._state(s) for s, n in copies},
            "transitions": [{"from": self._name(s, n), **to} for s, n in copies for to in exits[s]],
            "measures": self._texts(description.measures.expressions, BUILT_IN),
            "symbols": self._symbols(),
            "uncertainty": source.get("uncertainty"),
            "studies": None if fixed else source.get("studies"),
        }
        return {key: value for key, value in document.items() if value}

    def _symbols(self) -> dict[str, str]:
        description = self.description
        names = {name: name for name in (*description.values, *description.measures.expressions)}
        names |= dict(zip((c.name for c in self.process.clocks), self.activities, strict=True))
        kept = names.keys() - description.structural_parameters
        return {names[name]: symbol for name, symbol in description.symbols.items() if name in kept}

    def _name(self, state: int, copy: int = 0) -> str:
        return self.process.names.name(state) + (f"_{copy + 1}" if copy else "")

    def _new_name(self, wanted: str) -> str:
        name = re.sub(r"\W+", "_", wanted)
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def _state(self, state: int) -> dict[str, Any]:
        process = self.process
        suspended = process.clock_sets[process.clock_set[state]].suspended
        keys = {
            "status": STATUSES[process.status[state]],
            "label": process.names.label(state),
            "tags": self.tags[state],
            "suspended": [self.activities[clock] for clock in suspended],
        }
        return {key: value for key, value in keys.items() if value}

    def _exits(self, state: int) -> Iterator[dict[str, Any]]:
        process = self.process
        span = slice(process.offsets[state], process.offsets[state + 1])
        by_clock: dict[int, dict[tuple[int, str], list[int]]] = {}
        for target, event in zip(
            process.target[span].tolist(), process.event[span].tolist(), strict=True
        ):
            alike = by_clock.setdefault(process.events[event].clock, {})
            alike.setdefault((target, self.effect_keys[event]), []).append(event)
        for (target, _), events in by_clock.pop(NO_CLOCK, {}).items():
            yield {"to": self._name(target), "rate": self._sum(events), **self.effects[events[0]]}
        for clock, alike in by_clock.items():
            branches = [(target, events) for (target, _), events in alike.items()]
            yield self._completion(self.activities[clock], branches)

    def _completion(
        self, activity: str, branches: Sequence[tuple[int, list[int]]]
    ) -> dict[str, Any]:
        if len(branches) == 1:
            target, events = branches[0]
            return {"to": self._name(target), "after": activity, **self.effects[events[0]]}
        to: dict[str, Any] = {}
        for target, events in branches:
            # A map has each target once, so a branch with other effects goes to a twin of it.
            copy = next(n for n in range(len(branches)) if self._name(target, n) not in to)
            self.twins[target] = max(self.twins.get(target, 0), copy)
            share, effects = self._sum(events), self.effects[events[0]]
            to[self._name(target, copy)] = {"probability": share, **effects} if effects else share
        return {"to": to, "after": activity}

    def _sum(self, events: Sequence[int]) -> str:
        return " + ".join(self.weights[event] for event in events)

    def _effects(self, event: int) -> dict[str, list[str]]:
        restarts = [self.activities[clock] for clock in sorted(self.process.events[event].restarts)]
        effects = {"restart": restarts, "count": self.labels[event]}
        return {key: names for key, names in effects.items() if names}

    def _in_diagram_terms(self, term: Term) -> Expression:
        """A term as a sum over new tags or count labels, one for each value of its reward."""
        process = self.process
        reward: Ints | Floats
        if term in process.event_rewards:
            reward, marks, kind = process.event_rewards[term], self.labels, "count"
        elif term in process.state_rewards:
            reward, marks, kind = process.state_rewards[term], self.tags, "time"
        else:
            return term
        if term.kind == "time" and all(name.lower() in STATUSES for name in term.names):
            return Term("time", tuple(name.lower() for name in term.names))
        if term.kind == "busy" and (activities := self._activities_behind(term)):
            return Term("busy", activities)
        prefix = {"busy": "busy_", "count": "n_"}.get(term.kind, "")
        levels = [level for level in np.unique(reward).tolist() if level]
        addends = []
        for number, level in enumerate(levels, 1):
            suffix = f"_{number}" if len(levels) > 1 else ""
            mark = self._new_name(prefix + "_".join(term.names) + suffix)
            for holder in np.flatnonzero(reward == level).tolist():
                marks[holder].append(mark)
            addends.append(product(Number(float(level)), Term(kind, (mark,))))
        return total(*addends) if addends else Number(0.0)

    def _activities_behind(self, term: Term) -> tuple[str, ...]:
        """The activities that a plant's ``busy`` term counts, if it counts nothing else."""
        process, plant = self.process, self.description.system
        assert isinstance(plant, Plant)
        wanted = {
            plant.stage_label(m, s)
            for m, mode in enumerate(plant.modes)
            for s in range(len(mode.stages))
            if not plant.busy_names(m, s).isdisjoint(term.names)
        }.union(name for name in term.names if name.endswith(".arrival"))
        own = [clock.name.partition("#")[0] in wanted for clock in process.clocks]
        running = np.array([sum(own[c] for c in clocks.running) for clocks in process.clock_sets])
        if not np.array_equal(running[process.clock_set], process.state_rewards[term]):
            return ()
        return tuple(name for name, is_own in zip(self.activities, own, strict=True) if is_own)

    def _texts(self, expressions: Mapping[str, Expression], but: Container[str]) -> dict[str, str]:
        return {n: to_text(self._rewritten(e)) for n, e in expressions.items() if n not in but}

    def _rewritten(self, node: Expression) -> Expression:
        new = self._rewritten
        match node:
            case Name() | Term():
                return self.replacements.get(node, node)
            case Negation(operand):
                return Negation(new(operand))
            case Chain(first, rest):
                return Chain(new(first), tuple((symbol, new(part)) for symbol, part in rest))
            case Power(base, exponent):
                return Power(new(base), new(exponent))
            case Call(function, arguments):
                return Call(function, tuple(map(new, arguments)))
        return node

    def _rewritten_law(self, law: Law) -> Law:
        return replace(
            law,
            arguments=tuple((name, self._rewritten(value)) for name, value in law.arguments),
            items=tuple(map(self._rewritten, law.items)),
            components=tuple(map(self._rewritten_law, law.components)),
        )

"""A model as the Markov chain that every export writes: its phases expanded, its names mapped."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regenpoint.errors import InputError, LimitError, shorten
from regenpoint.formats.exchange.approximation import approximated, has_phases
from regenpoint.formats.exchange.names import Identifiers
from regenpoint.formats.exchange.start_state import with_start_state
from regenpoint.methods.compiler import process_of
from regenpoint.model.description import Description
from regenpoint.model.expressions import Expression, Number, Term, names_in, product, to_text, total
from regenpoint.model.laws import Law
from regenpoint.model.measures import MTSF
from regenpoint.numerics.arrays import Bools, Floats, Ints
from regenpoint.process import phases
from regenpoint.process.process import DEGRADED, DOWN, FAILED, Process, reachable_states
from regenpoint.process.values import bind

MOST_SYMBOLIC_TRANSITIONS = 500_000


@dataclass(frozen=True, eq=False)
class ExportedChain:
    """The chain's states are the ``states`` of ``process`` that can be reached, counted from 0."""

    description: Description
    process: Process
    states: Ints
    constants: Mapping[str, str]  # the identifier of each parameter, each after those it uses
    fixed: frozenset[str]  # the parameters whose values went into the states or the phases
    rewards: Mapping[str, Term]  # by identifier
    approximations: tuple[str, ...]

    @cached_property
    def numbers(self) -> Ints:
        """The number in the chain of each state of the process."""
        numbers = np.full(self.process.size, -1, dtype=np.int32)
        numbers[self.states] = np.arange(len(self.states))
        return numbers

    @cached_property
    def weights(self) -> Floats:
        return bind(self.process, self.description.values).point()[0]

    @property
    def initial(self) -> int:
        return int(self.numbers[self.process.initial])

    @property
    def labels(self) -> dict[str, Bools]:
        """``stopped`` stands for the status ``down``, a word that checkers use for failure."""
        status = self.process.status[self.states]
        others = {"degraded": status == DEGRADED, "stopped": status == DOWN}
        always = {"up": status <= DEGRADED, "failed": status == FAILED}
        return always | {name: holds for name, holds in others.items() if holds.any()}

    def title(self, state: int) -> str:
        """The model's own name and description of a state."""
        names, own = self.process.names, int(self.states[state])
        return ": ".join(filter(None, [names.name(own), names.label(own)]))

    def remark(self, parameter: str) -> str:
        """What a reader should know of a constant, if anything."""
        remarks = [f"{parameter} in the model"] if self.constants[parameter] != parameter else []
        if parameter in self.fixed:
            remarks.append("built into the chain: export again to change it")
        return "; ".join(remarks)

    def moves(self, state: int) -> list[tuple[int, int]]:
        """The event and the target of each transition to another state, unless it is always 0."""
        events = self.process.events
        return [
            (event, target)
            for event, target in self._transitions(state)
            if target != state and (self.weights[event] > 0 or names_in(events[event].weight))
        ]

    def earnings(self, term: Term, state: int) -> Expression | None:
        """What a state earns per unit time. A count earns the rates of what it counts."""
        process = self.process
        if term in process.rewards_by_state:
            value = float(process.rewards_by_state[term][self.states[state]])
            return Number(value) if value else None
        amounts = process.rewards_by_event[term]
        rates = [
            product(Number(float(amounts[event])), process.events[event].weight)
            for event, _ in self._transitions(state)
            if amounts[event]
        ]
        return total(*rates) if rates else None

    def notes(self) -> Iterator[str]:
        """What a reader of the file should know, for its comments."""
        description = self.description
        if description.name:
            yield description.name
        if description.time_unit:
            yield f"Time unit: {description.time_unit}"
        yield from (f"Approximate: {note}" for note in self.approximations)
        for name, expression in description.measures.expressions.items():
            if not isinstance(expression, Term):
                yield f"Measure {name} = {shorten(to_text(expression), 500)}"

    def require_small(self, format_name: str) -> None:
        if len(self.process.target) > MOST_SYMBOLIC_TRANSITIONS:
            raise LimitError(
                f"the chain has {len(self.process.target):,} transitions, and a {format_name} file "
                f"is written for {MOST_SYMBOLIC_TRANSITIONS:,} at most. Export it to drn",
                self.description.place,
            )

    def _transitions(self, state: int) -> Iterator[tuple[int, int]]:
        process, own = self.process, self.states[state]
        span = slice(process.offsets[own], process.offsets[own + 1])
        targets = self.numbers[process.target[span]]
        return zip(process.event[span].tolist(), targets.tolist(), strict=True)


def chain_of(description: Description, most_phases: int | None = None) -> ExportedChain:
    """With ``most_phases``, laws that have no exact phases are approximated, not refused."""
    parameters, original = description.values, process_of(description, any_start=True)
    process, approximations = original, list[str]()
    if most_phases is not None:
        process, approximations = approximated(original, parameters, most_phases)
    for clock in process.clocks:
        if not has_phases(process, clock.law, parameters):
            raise InputError(
                f"the law of '{shorten(clock.name)}', {shorten(clock.law)}, is not made of "
                "exponential phases, so no Markov chain is exactly this model. Add --approximate "
                "to export one with the same means and, where it can, variances",
                description.place,
            )
    if process.clocks and (reason := phases.refusal(process, parameters)):
        raise LimitError(f"{reason}. Use laws with fewer phases", description.place)
    fixed = [
        expression
        for before, after in zip(original.clocks, process.clocks, strict=True)
        for expression in (_shapes(before.law) if before == after else before.law.expressions())
    ]
    if process.clocks:
        process = phases.expand(process, parameters).process
    if process.starts:
        fixed += [share for _, share in process.starts]
        process = with_start_state(process, parameters)
    identifiers = Identifiers([*parameters, *description.measures.expressions])
    return ExportedChain(
        description,
        process,
        np.flatnonzero(reachable_states(process, np.ones(len(process.events), dtype=bool))),
        {name: identifiers.new(name) for name in _in_file_order(description)},
        description.structural_parameters | description.parameters.behind(fixed),
        {identifiers.new(name): term for term, name in _term_names(description).items()},
        tuple(approximations),
    )


def _shapes(law: Law) -> Iterator[Expression]:
    yield from (value for name, value in law.arguments if name in ("k", "shape"))
    for component in law.components:
        yield from _shapes(component)


def _in_file_order(description: Description) -> list[str]:
    """Numbers as the file lists them, and then each derived parameter after those it uses."""
    parameters = description.parameters
    plain = [name for name, value in parameters.expressions.items() if not names_in(value)]
    return list(dict.fromkeys([*plain, *parameters.order]))


def _term_names(description: Description) -> dict[Term, str]:
    """A term that is a whole measure takes that measure's name."""
    names = {term: str(term) for term in description.measures.terms if term != MTSF}
    for name, expression in reversed(list(description.measures.expressions.items())):
        if isinstance(expression, Term) and expression in names:
            names[expression] = name
    return names

"""One model solved at its own values, in the user's names."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import overload

import numpy as np

from regenpoint.frozen import FrozenDict
from regenpoint.methods.answer import Answer
from regenpoint.model.description import Description
from regenpoint.model.expressions import Term
from regenpoint.model.plant.plant import OUTPUT, Plant
from regenpoint.model.plant.production import Share, lost_production, output_distribution
from regenpoint.numerics.arrays import Floats, Ints, Numeric
from regenpoint.process.process import StateNames


class StateList(Sequence[str]):
    """The names of some states, made when they are asked for."""

    def __init__(self, names: StateNames, states: Ints) -> None:
        self._names, self._states = names, states

    def __len__(self) -> int:
        return len(self._states)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self._names.name(state) for state in self._states[index].tolist()]
        return self._names.name(int(self._states[index]))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self)) if len(self) <= 100 else f"<{len(self):,} states>"


class StateShares(Mapping[str, float]):
    """The share of time in each state, by name."""

    def __init__(self, names: StateNames, status: Ints, shares: Floats) -> None:
        self._names, self._status, self._shares = names, status, shares

    def __len__(self) -> int:
        return len(self._shares)

    def __iter__(self) -> Iterator[str]:
        return map(self._names.name, range(len(self)))

    def __getitem__(self, name: str) -> float:
        return float(self._shares[self._index[str(name)]])

    def __repr__(self) -> str:
        return repr(dict(self)) if len(self) <= 100 else f"<shares of {len(self):,} states>"

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: state for state, name in enumerate(self)}


def state_rows(shares: StateShares, most: int | None) -> list[tuple[str, int, float, str]]:
    """Name, status, share and label of every state or, past ``most``, of the ten likeliest."""
    states: Sequence[int] = range(len(shares))
    if most is not None and len(shares) > most:
        top = np.argpartition(-shares._shares, 10)[:10]
        states = sorted(top.tolist(), key=lambda state: (-shares._shares[state], state))
    names = shares._names
    return [
        (names.name(s), int(shares._status[s]), float(shares._shares[s]), names.label(s))
        for s in states
    ]


@dataclass(frozen=True, repr=False)
class LongRun:
    name: str | None
    time_unit: str | None
    method: str
    states: int | None
    measures: Mapping[str, float]
    error: Mapping[str, float] | None
    time_in_state: StateShares | None
    regeneration_states: Sequence[str] | None
    downtime_causes: Mapping[str, float]
    lost_production: Mapping[str, float]  # the mean demand less the mean output, by equipment
    output_distribution: Mapping[float, float]  # the share of time at each delivery
    systems: Mapping[str, Mapping[str, float]]  # the unavailability and failure frequency of each
    systems_error: Mapping[str, Mapping[str, float]] | None
    events: int | None
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    interrupted: bool  # a simulation was stopped early, and this is its estimate so far
    peak_unavailability: float | None  # within the cycle of proof tests, if it is exact


def measures_of(
    description: Description, parameters: Mapping[str, Numeric], answer: Answer
) -> tuple[dict[str, Floats], dict[str, Floats] | None]:
    """The measures at each point of a batch, and their errors if the answer is approximate."""
    measures = description.measures
    errors = None
    if answer.term_errors is not None or answer.measure_errors:
        errors = dict(answer.measure_errors or {})
        if not errors.keys() >= measures.expressions.keys():
            errors = measures.errors(parameters, answer.terms, answer.term_errors or {}) | errors
    return measures.evaluate(parameters, answer.terms), errors


def summarise(description: Description, answer: Answer, *, peak: bool = False) -> LongRun:
    """Turn the answer at the description's own values into a result."""
    values, errors = measures_of(description, description.values, answer)
    shares = regenerating = None
    causes = answer.causes()
    if answer.occupancy is not None and (process := answer.process):
        shares = StateShares(process.names, process.status, answer.occupancy[0])
        if answer.regeneration_states is not None:
            regenerating = StateList(process.names, answer.regeneration_states)
    return LongRun(
        name=description.name,
        time_unit=description.time_unit,
        method=answer.method,
        states=answer.states,
        measures=_first_point(values),
        error=None if errors is None else _first_point(errors),
        time_in_state=shares,
        regeneration_states=regenerating,
        downtime_causes=_ranked(description, causes),
        lost_production=FrozenDict(_lost(description, causes, answer)),
        output_distribution=FrozenDict(output_distribution(causes)),
        systems=_of_systems(description, answer.terms),
        systems_error=_of_systems(description, answer.term_errors) if answer.term_errors else None,
        events=answer.events,
        assumptions=tuple(description.system.assumptions(description.values)),
        notes=answer.notes,
        warnings=answer.warnings,
        interrupted=getattr(answer, "stopped_by", None) == "interrupt",
        peak_unavailability=_peak(description, answer) if peak else None,
    )


def _peak(description: Description, answer: Answer) -> float | None:
    plant = description.system
    if not isinstance(plant, Plant) or all(timer.maintains for timer in plant.timers):
        return None
    from regenpoint.methods.decomposition.peak import peak_unavailability

    return peak_unavailability(description, answer.states)


def _ranked(description: Description, causes: Mapping[Share, float]) -> Mapping[str, float]:
    """The largest first, and summed over the copies of a sub-plant."""
    shared: dict[str, float] = {}
    for label, share in causes.items():
        if isinstance(label, str):
            name = description.system.shared_label(label)
            shared[name] = shared.get(name, 0.0) + share
    return FrozenDict(dict(sorted(shared.items(), key=lambda cause: -cause[1])))


def _lost(
    description: Description, causes: Mapping[Share, float], answer: Answer
) -> dict[str, float]:
    plant = description.system
    if isinstance(plant, Plant) and OUTPUT in answer.terms and output_distribution(causes):
        return lost_production(plant, causes, float(answer.terms[OUTPUT][0]))
    return {}


def _of_systems(
    description: Description, terms: Mapping[Term, Floats]
) -> Mapping[str, Mapping[str, float]]:
    return FrozenDict(
        {
            name: _first_point({"unavailability": terms[false], "failure_frequency": terms[fails]})
            for name, (false, fails) in description.system.system_terms.items()
        }
    )


def _first_point(batch: Mapping[str, Floats]) -> Mapping[str, float]:
    return FrozenDict({name: float(values[0]) for name, values in batch.items()})

"""The importance measures and the minimal cut sets of a plant, in the user's names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from regenpoint.errors import InputError, LimitError, SolverError, shorten
from regenpoint.frozen import FrozenDict
from regenpoint.methods.decomposition.formula import as_gates
from regenpoint.methods.decomposition.importance import MEASURES, UNAVAILABILITY, GroupTruths
from regenpoint.methods.decomposition.simulated_importance import SimulatedGroups
from regenpoint.methods.infinite_means import require_finite_means
from regenpoint.methods.method import Task
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.model.plant.plant import Plant

Groups: TypeAlias = GroupTruths | SimulatedGroups

MOST_SETS = 100_000
_NOT_IN_THE_RULE = {
    "birnbaum": 0.0,
    "criticality": 0.0,
    "raw": 1.0,
    "rrw": 1.0,
    "fussell_vesely": 0.0,
}
_BRIEF_BUDGET = 10_000_000  # events


@dataclass(frozen=True, repr=False)
class _OfGroups:
    name: str | None
    time_unit: str | None
    method: str
    events: int | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class ImportanceMeasures(_OfGroups):
    unavailability: float
    importance: Mapping[str, Mapping[str, float]]  # by group, the most critical first
    error: Mapping[str, Mapping[str, float]] | None


@dataclass(frozen=True)
class CutSet:
    """Groups whose being false stops the plant, and the share of time for which all of them are."""

    groups: tuple[str, ...]
    probability: float
    error: float | None = None


@dataclass(frozen=True, repr=False)
class LikeliestCutSets(_OfGroups):
    count: int
    sets: tuple[CutSet, ...]


def group_truths(description: Description, options: Options, command: str) -> Groups:
    plant = description.system
    if not isinstance(plant, Plant):
        raise InputError(
            f"'{command}' needs a plant, with 'equipment' and a rule for when it works. A diagram "
            "has neither. To rank its parameters, use 'sensitivity'",
            description.place,
        )
    require_finite_means(Task(description, description.values, options), until_failure=False)
    try:
        as_gates(plant)
    except SolverError as error:
        raise InputError(
            f"'{command}' needs a rule in which no group does harm, but {error}", description.place
        ) from None
    try:
        return GroupTruths(plant, description.values, replace(options, measures=None))
    except (SolverError, LimitError):
        return SimulatedGroups(plant, description.values, options)


def brief_truths(description: Description, options: Options) -> Groups:
    """For a picture or a report: a simulation is kept short, unless a budget is given."""
    brief = replace(options, budget=options.budget or _BRIEF_BUDGET)
    return group_truths(description, brief, "importance")


def importance(description: Description, truths: Groups) -> ImportanceMeasures:
    values, errors = truths.importance()

    def by_group(
        found: Mapping[str, Any], others: Mapping[str, float]
    ) -> dict[str, Mapping[str, float]]:
        columns = zip(
            truths.rule.names, *(found[measure].tolist() for measure in MEASURES), strict=True
        )
        rows = {name: FrozenDict(dict(zip(MEASURES, row, strict=True))) for name, *row in columns}
        absent = (group.name for group in _plant(description).groups if group.name not in rows)
        return rows | dict.fromkeys(absent, FrozenDict(others))

    table = by_group(values, _NOT_IN_THE_RULE)
    order = sorted(table, key=lambda name: -float(f"{table[name]['criticality']:.10e}"))
    notes = []
    if not truths.are_independent:
        notes.append(
            "Some groups depend on one another. Each is held true or false in the rule alone, "
            "while the others go on as now: what it would spare or cost them is not counted."
        )
    if values[UNAVAILABILITY] > 0 and np.isnan(values["fussell_vesely"]).any():
        notes.append("The minimal cut sets are too intricate for the Fussell-Vesely measure.")
    return ImportanceMeasures(
        **_facts(description, truths, notes),
        unavailability=float(values[UNAVAILABILITY]),
        importance=FrozenDict({name: table[name] for name in order}),
        error=FrozenDict(by_group(errors, dict.fromkeys(MEASURES, 0.0))) if errors else None,
    )


def require_limit(limit: object) -> int:
    if (
        isinstance(limit, bool)
        or not isinstance(limit, Integral)
        or not 0 <= int(limit) <= MOST_SETS
    ):
        raise InputError(
            f"--limit is {shorten(repr(limit))}, but must be a whole number from 0 to {MOST_SETS:,}"
        )
    return int(limit)


def cut_sets(description: Description, truths: Groups, limit: int) -> LikeliestCutSets:
    count, sets, chances, errors = truths.cut_sets(limit)
    place = {group.name: number for number, group in enumerate(_plant(description).groups)}
    found = [
        CutSet(
            tuple(
                sorted((truths.rule.names[n] for n in members), key=lambda name: place.get(name, 0))
            ),
            float(chances[number]),
            None if errors is None else float(errors[number]),
        )
        for number, members in enumerate(sets)
    ]
    found.sort(
        key=lambda own: (-float(f"{own.probability:.10e}"), [place.get(g, 0) for g in own.groups])
    )
    return LikeliestCutSets(**_facts(description, truths, []), count=count, sets=tuple(found))


def _plant(description: Description) -> Plant:
    assert isinstance(description.system, Plant)
    return description.system


def _facts(description: Description, truths: Groups, notes: list[str]) -> dict[str, Any]:
    plant = _plant(description)
    keys = {"restart_time": plant.restart_time, "turnaround": plant.turnaround}
    keys["ride_through"] = next(
        (gate.ride_through for gate in plant.gates if gate.ride_through), None
    )
    if others := " and ".join(f"'{key}'" for key, value in keys.items() if value):
        own = f"These figures are for the groups' own downtime, without {others}"
        notes = [*notes, f"{own}, so 'solve' gives another unavailability."]
    if plant.delivers is not None:
        notes = [*notes, "In 'delivers' a group is false when it delivers nothing."]
    return {
        "name": description.name,
        "time_unit": description.time_unit,
        "method": truths.method,
        "events": truths.events,
        "notes": tuple(notes),
        "warnings": truths.warnings,
    }

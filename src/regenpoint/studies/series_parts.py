"""The parts of a plant whose availabilities multiply, and the parameters that act on each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from regenpoint.methods.choice import long_run
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.model.expressions import (
    Expression,
)
from regenpoint.model.literals import sites
from regenpoint.model.measures import BUILT_IN, Measures
from regenpoint.model.parser import parse_expression
from regenpoint.model.plant.gates import Gate
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats
from regenpoint.plant.modules import (
    Node,
    common_tie,
    find_modules,
    in_series,
    independent_parts,
    served_groups,
)
from regenpoint.studies.solve_log import is_approximate


@dataclass(frozen=True, eq=False)
class SeriesParts:
    """Independent parts in series, whose availabilities multiply.

    ``parameters`` has, for each, the places of the varied parameters that act on it. Unless it is
    ``exact``, these are the parts of the same plant with units that fail and are repaired apart.
    """

    description: Description
    groups: Sequence[tuple[int, ...]]
    parameters: Sequence[set[int]]
    exact: bool

    def unavailabilities(
        self, changes: Mapping[str, float], options: Options
    ) -> tuple[Floats, bool]:
        """Of each part, from one solution of the plant; and whether they are exact."""
        changed = self.description.changed(changes)
        plant = _plant(changed, self.exact)
        owner = {group: str(n) for n, groups in enumerate(self.groups) for group in groups}
        inputs: dict[str, list[Node]] = {str(n): [] for n in range(len(self.groups))}
        for node in in_series(plant.works_when):
            inputs[owner[node if isinstance(node, int) else min(node.groups())]].append(node)
        gates = {name: Gate(len(own), tuple(own), name=name) for name, own in inputs.items()}
        plant = replace(plant, systems=gates)
        terms: dict[str, Expression] = {name: plant.system_terms[name][0] for name in gates}
        measures = Measures(BUILT_IN | terms, (*BUILT_IN, *terms))
        asked = replace(options, measures=tuple(terms), progress=None, jobs=1, scheduler=None)
        answer = long_run(replace(changed, system=plant, measures=measures), changed.values, asked)
        found = [answer.terms[plant.system_terms[name][0]][0] for name in gates]
        return np.array(found), not is_approximate(answer)


def series_parts(description: Description, varied: Sequence[str]) -> SeriesParts | None:
    """Those of the plant or else of its independent twin, if there are several that can be told."""
    system = description.system
    if not isinstance(system, Plant) or system.delivers is not None:
        return None
    acts_on = _groups_by_parameter(description, system, varied)
    for exact in (True, False):
        plant = _plant(description, exact)
        # A crew that is ample now may not be in another design, and calendars keep in step.
        ties = [*served_groups(plant).values(), _on_calendars(plant)]
        parts = independent_parts(find_modules(plant, ties), in_series(plant.works_when))
        if acts_on is not None and len(parts) > 1 and not common_tie(plant):
            members = [groups for groups, _ in parts]
            own = [{i for i, acted in enumerate(acts_on) if acted & set(g)} for g in members]
            return SeriesParts(description, members, own, exact)
    return None


def _plant(description: Description, exact: bool) -> Plant:
    """The twin's units fail while the plant is stopped, and wait for no crew that groups share."""
    plant = description.system
    assert isinstance(plant, Plant)
    if exact:
        return plant
    shared = {crew for crew, groups in served_groups(plant).items() if len(groups) > 1}
    modes = tuple(replace(m, crew=None) if m.crew in shared else m for m in plant.modes)
    return replace(plant, modes=modes, fail_while_stopped=True, restart_time=None, turnaround=None)


def _on_calendars(plant: Plant) -> set[int]:
    """The groups that may keep time: by a test, maintenance, a shift or a life of fixed length."""
    groups = {group for timer in plant.timers for group in timer.groups}
    for mode in plant.modes:
        on_shift = mode.crew is not None and plant.crews[mode.crew].shifts
        if on_shift or (mode.life and mode.life.family in ("deterministic", "empirical")):
            groups.add(mode.group)
    return groups


def _groups_by_parameter(
    description: Description, plant: Plant, varied: Sequence[str]
) -> list[set[int]] | None:
    """The groups that each acts on. ``None`` if one is not confined to groups, crews and stocks."""
    users: dict[str, set[int]] = {}
    for mode in plant.modes:
        crew = [] if mode.crew is None else [plant.crews[mode.crew]]
        stock = [] if mode.stock is None else [plant.stocks[mode.stock]]
        for part in (plant.groups[mode.group], *crew, *stock):
            users.setdefault(part.names[-1], set()).add(mode.group)
    found: list[set[int]] = [set() for _ in varied]
    for name, site in sites(description).items():
        behind = description.parameters.behind([parse_expression(site.text, description.scope)])
        owners = [
            name[:end] for end, letter in enumerate(name) if letter == "." and name[:end] in users
        ]
        for place in (place for place, parameter in enumerate(varied) if parameter in behind):
            if not owners:
                return None
            found[place].update(*(users[owner] for owner in owners))
    system = description.parameters.behind([*plant.dynamic_expressions(), *plant.structure])
    unplaced = (
        not groups for parameter, groups in zip(varied, found, strict=True) if parameter in system
    )
    return None if any(unplaced) else found

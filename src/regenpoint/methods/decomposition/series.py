"""A plant that fails as soon as any of some independent parts does, so that R(t) is a product."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.decomposition.curves import ModuleCurves, curves_of
from regenpoint.methods.decomposition.forms import Form, Row, Use, form_of
from regenpoint.methods.decomposition.formula import as_gates
from regenpoint.model.expressions import evaluate
from regenpoint.model.laws import Law
from regenpoint.model.plant.parts import COMMON_CAUSE, FAILURE, Group
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats, Ints, Numeric
from regenpoint.numerics.distributions import Distribution
from regenpoint.plant.modules import (
    Module,
    can_be_down,
    common_tie,
    find_modules,
    groups_under,
    in_series,
    independent_parts,
)
from regenpoint.plant.rules.records import ENOUGH, UNFAILED, UNPAUSED
from regenpoint.plant.subplants import Subplant, Subplants
from regenpoint.process.process import FAILED, ClockSet, Process


class Series:
    """``bare`` groups fail the plant with their first failure, and until then affect nothing.

    Raises ``SolverError`` if the plant is not such a series, with two or more factors.
    """

    def __init__(self, plant: Plant) -> None:
        if not can_be_down(plant):  # what happens during a stop then comes too late to matter
            plant = replace(plant, fail_while_stopped=True, restart_time=None)
        if tie := common_tie(plant):
            raise SolverError(tie)
        self.plant, nodes = plant, in_series(as_gates(plant))
        mains = [group.backs_up for group in plant.groups if group.backs_up is not None]
        involved = set(groups_under([*mains, *(n for n in nodes if not isinstance(n, int))]))
        self.bare = {
            node
            for node in nodes
            if isinstance(node, int) and node not in involved and _is_bare(plant, node)
        }
        modules = [[g for g in groups if g not in self.bare] for groups in find_modules(plant)]
        parts = independent_parts(modules, [node for node in nodes if node not in self.bare])
        if len(parts) == 1 and not self.bare:
            raise SolverError("the rule is not an 'and' of independent parts")
        cutter = Subplants(plant)
        alike: dict[Hashable, list[Subplant]] = defaultdict(list)
        for subplant in (cutter.cut(Module(*part)) for part in parts):
            alike[subplant.form].append(subplant)
        self.parts = {form_of(own[0], Use.FIRST_FAILURE): own for own in alike.values()}
        self._require_separate_failures()

    def _require_separate_failures(self) -> None:
        """A breakdown during its spare's maintenance is no failure if the plant is down anyway."""
        excusable, excusing = [], []
        for form, members in self.parts.items():
            truths = form.listed()[0].states.truth(form.plant.works_when)
            both = truths & (ENOUGH | UNFAILED | UNPAUSED) == UNFAILED | UNPAUSED
            excusable += members * bool(both.any())
            excusing += members * bool((truths & UNPAUSED == 0).any())
        if excusable and excusing and len({*excusable, *excusing}) > 1:
            raise SolverError("planned stops in one part decide what is a failure in another")


def _is_bare(plant: Plant, number: int) -> bool:
    group: Group = plant.groups[number]
    if group.can_be_idle or any(timer.time and number in timer.groups for timer in plant.timers):
        return False
    return all(
        (mode.kind == FAILURE or (mode.kind == COMMON_CAUSE and mode.rate is not None))
        and mode.capacity is None
        and (mode.hidden or not mode.stages or mode.stages[0].law is not None)
        for mode in (plant.modes[mode] for mode in group.modes)
    )


class GeneralParts(NamedTuple):
    """Those of one form that have no ``ModuleCurves``, and how many have each row."""

    form: Form
    rows: list[Row]
    counts: Ints


class Factors:
    """The factors of R(t) at one point: a constant ``rate``, ``lives``, ``curves`` and the rest."""

    def __init__(self, series: Series, parameters: Mapping[str, Numeric]) -> None:
        plant, lives = series.plant, Counter[Law]()
        self.rate = 0.0
        for group in (plant.groups[number] for number in series.bare):
            for mode in (plant.modes[mode] for mode in group.modes):
                units = group.units if mode.kind == FAILURE else 1
                if mode.life:
                    lives[mode.life] += units
                elif mode.rate:
                    self.rate += units * evaluate(mode.rate, parameters)
        self.lives: list[tuple[Distribution, int]] = [
            (law.bind(parameters), count) for law, count in lives.items()
        ]
        self.curves: list[tuple[ModuleCurves, Ints]] = []
        self.general: list[GeneralParts] = []
        for form, members in series.parts.items():
            rows = [member.values(parameters) for member in members]
            if form.has_curves:
                for curves, places in curves_of(form, rows, until_failure=True):
                    self.curves.append((curves, np.array([len(own) for own in places])))
            else:
                counts = Counter(rows)
                self.general.append(GeneralParts(form, [*counts], np.array([*counts.values()])))

    def hazard(self, times: Floats) -> Floats:
        """-log R(t) of all but the general parts, which keeps the digits of R and of 1 - R."""
        found = self.rate * times
        for law, count in self.lives:
            found = found + count * hazard_of(law.sf(times), law.cdf(times))
        for curves, counts in self.curves:
            step = max(4_000_000 // (len(counts) * curves.listed.process.size), 1)
            for at in range(0, len(times), step):
                shares = curves.occupancy(times[at : at + step])
                found[at : at + step] += counts @ hazard_of(
                    shares[..., :-1].sum(axis=2), shares[..., -1]
                )
        return found


def hazard_of(surviving: Floats, failed: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return -np.where(failed < 0.5, np.log1p(-failed), np.log(surviving))


def until_failure(process: Process) -> Process:
    """With nothing after a failure, where more activities may run at once than before it."""
    failed = process.status == FAILED
    kept = ~failed[process.source]
    return replace(
        process,
        clock_set=np.where(failed, len(process.clock_sets), process.clock_set).astype(np.int32),
        clock_sets=(*process.clock_sets, ClockSet()),
        offsets=np.append(0, np.cumsum(np.diff(process.offsets) * ~failed)),
        target=process.target[kept],
        event=process.event[kept],
    )

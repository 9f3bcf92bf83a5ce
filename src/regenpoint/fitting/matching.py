"""A plant's groups among a log's kinds of unit, and what the log shows of that plant."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from regenpoint.fitting.analysis import FitAnalysis
from regenpoint.fitting.estimates import identifier
from regenpoint.fitting.groups import RowGroup
from regenpoint.fitting.observed import Timeline
from regenpoint.fitting.table import name_key
from regenpoint.model.description import Description
from regenpoint.model.expressions import evaluate
from regenpoint.model.plant.parts import MAINTENANCE
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Bools, Floats

_MOST_CELLS = 50_000_000  # groups times events


def idle_share(model: Description, name: str | None) -> tuple[int, float] | None:
    """A group's number and its idle units' share of the failure rate, if that is below 1."""
    for number, group in enumerate(model.system.groups if isinstance(model.system, Plant) else ()):
        if group.name == name and group.can_be_idle:
            share = float(evaluate(group.standby, model.values))
            return (number, share) if share < 1 else None
    return None


def less_idle_time(
    model: Description, name: str | None, analysis: FitAnalysis, rows: RowGroup, warnings: list[str]
) -> float:
    """The running time of these rows' units, as that of the model's group of this name."""
    assert rows.failure_rate is not None
    logged, timeline = rows.failure_rate.running_time, analysis._timeline
    plant, idle = model.system, idle_share(model, name)
    if timeline is None or idle is None or not isinstance(plant, Plant):
        return logged
    kinds, active = timeline.fleet.kinds, None
    label = rows.labels.get(analysis._request.partition or "")
    if label is not None or len(kinds) == 1:
        kind = 0 if label is None else kinds.index(label)
        active = PlantInLog(plant, timeline).active_time(idle[0], kind, idle[1])
    if not active:
        warnings.append(
            f"{name}: it has spares that stand idle, but the log does not have just its units, so "
            "every unit that is not down counts as running and the rates may be too low. Name all "
            "its units with --unit and --units, or log idle spells for --planned"
        )
        return logged
    warnings.append(
        f"{name}: the rates written are corrected for the time as an idle spare. By its 'standby', "
        f"{active:.6g} of the log's {logged:.6g} {analysis.time_unit} count as running"
    )
    return active


class PlantInLog:
    """``kinds`` has the log's kind for each group that it names."""

    def __init__(self, plant: Plant, timeline: Timeline) -> None:
        self.plant, self.timeline = plant, timeline
        known = {name_key(identifier(kind)): k for k, kind in enumerate(timeline.fleet.kinds)}
        names = (name_key(identifier(group.name)) for group in plant.groups)
        self.kinds = {number: known[name] for number, name in enumerate(names) if name in known}
        if len(known) == len(plant.groups) == 1:
            self.kinds = {0: 0}

    @cached_property
    def sizes(self) -> list[int]:
        sizes: list[int] = np.bincount(self.timeline.fleet.kind_of).tolist()
        return sizes

    def active_time(self, number: int, kind: int, share: float) -> float | None:
        """The running time of a group's units, with an idle one counted at its ``share``.

        ``None`` unless the log has all its units, or those of several such groups.
        """
        group = self.plant.groups[number]
        copies, rest = divmod(self.sizes[kind], group.units)
        main = group.backs_up
        if rest or (main is not None and (copies > 1 or not self._is_whole(main))):
            return None
        kinds = [kind, self.kinds[main]] if isinstance(main, int) else [kind]
        widths, (working, *mains) = self.timeline.working(kinds, less_planned=True)
        running = np.minimum(working, group.need * copies)
        if isinstance(main, int):
            running = running * (mains[0] < self.plant.groups[main].need)
        return float(widths @ (running + share * (working - running)))

    def failures(self, number: int) -> tuple[int, float]:
        """Those in the log, and how long the group would have to be watched to match it."""
        timeline, kind = self.timeline, self.kinds[number]
        episodes, service, own = timeline.episodes, timeline.service, timeline.fleet.kind_of == kind
        mine = own[episodes.units]
        planned = timeline.downtimes()[mine & episodes.planned].sum() * (
            not self._has_planned_stops
        )
        watched = float(np.sum((service.until - service.since)[own]) - planned) / timeline.scale
        return int(np.sum(mine & episodes.failures)), watched / self.plant.groups[number].units

    def uptime(self) -> tuple[Floats, Bools] | None:
        """Stretches of the window, and whether the plant worked in each. If the log shows that."""
        plant, service = self.plant, self.timeline.service
        numbers = range(len(plant.groups))
        is_shown = (
            self.timeline.has_times
            and all(map(self._is_whole, numbers))
            and np.ptp(service.since) == np.ptp(service.until) == 0
            and not (plant.delivers or plant.restart_time)
            and not any(gate.ride_through for gate in plant.works_when.gates)
            and len(numbers) * len(self.timeline.episodes.rows) <= _MOST_CELLS
        )
        if not is_shown:
            return None
        kinds = [self.kinds[number] for number in numbers]
        widths, working = self.timeline.working(kinds, less_planned=self._has_planned_stops)
        truths = np.array([w >= group.need for w, group in zip(working, plant.groups, strict=True)])
        cases, which = np.unique(truths, axis=1, return_inverse=True)
        holds = np.array([plant.works_when.holds(case) for case in cases.T.tolist()])
        return widths, holds[which.ravel()]

    def _is_whole(self, part: object) -> bool:
        if not isinstance(part, int) or part not in self.kinds:
            return False
        return self.sizes[self.kinds[part]] == self.plant.groups[part].units

    @property
    def _has_planned_stops(self) -> bool:
        plant = self.plant
        return bool(plant.turnaround) or any(mode.kind == MAINTENANCE for mode in plant.modes)

"""Tables that follow from a plant alone: its activities, clocks and queues."""

from __future__ import annotations

from dataclasses import dataclass

from regenpoint.model.laws import Law
from regenpoint.model.plant.parts import DONE, Crew
from regenpoint.model.plant.plant import Plant
from regenpoint.model.plant.read_stages import reachable

NONE = -1
SLOTS = 2**20  # clock = activity * SLOTS + slot, so that clocks sort in the order that breaks ties


@dataclass(frozen=True)
class Activity:
    name: str
    law: Law


class Layout:
    """A plant with no crews is given one that is large enough for all its jobs."""

    def __init__(self, plant: Plant, all_general: bool) -> None:
        self.plant = plant
        groups, modes = plant.groups, plant.modes
        self.crews = plant.crews or (Crew("", sum(group.units for group in groups)),)
        self.first_queue = len(groups)
        self.queue_of = [self.first_queue + (mode.crew or 0) for mode in modes]
        self.queues_of = [
            tuple(dict.fromkeys(self.queue_of[m] for m in group.modes)) for group in groups
        ]
        # Where a group's working units can be.
        self.places_of = [
            (g, *dict.fromkeys(self.queue_of[m] for m in group.modes if modes[m].keeps_working))
            for g, group in enumerate(groups)
        ]
        self.life_modes = [tuple(m for m in group.modes if modes[m].life) for group in groups]
        self.call_rank = {group: rank for rank, group in enumerate(plant.call_order)}
        # The groups whose roles may change when the units of this one do.
        self.affected = [[g] if group.can_be_idle else [] for g, group in enumerate(groups)]
        for g, group in enumerate(groups):
            if group.backs_up is not None:
                self.affected[group.backs_up].append(g)
        self._list_activities()
        self.is_clocked = [all_general or a.law.rate is None for a in self.activities]
        self._survey_crews()

    def _list_activities(self) -> None:
        plant = self.plant
        self.activities: list[Activity] = []

        def add(name: str, law: Law | None) -> int:
            if law is None:
                return NONE
            self.activities.append(Activity(name, law))
            return len(self.activities) - 1

        self.stage_activity = [
            [add(plant.stage_label(m, s), stage.law) for s, stage in enumerate(mode.stages)]
            for m, mode in enumerate(plant.modes)
        ]
        self.start_activity = [add(f"{g.name}.start", g.switch_time) for g in plant.groups]
        self.arrival_activity = [add(f"{c.name}.arrival", c.arrival) for c in self.crews]
        self.timer_activity = [
            add(f"{plant.groups[t.groups[0]].name}.{'schedule' if t.maintains else 'test'}", t.law)
            for t in plant.timers
        ]
        self.life_activity = [add(f"{mode.label}.life", mode.life) for mode in plant.modes]

    def _survey_crews(self) -> None:
        plant = self.plant
        jobs = [[m for m in plant.modes if (m.crew or 0) == c] for c in range(len(self.crews))]
        self.never_short = [
            crew.size >= sum(plant.groups[g].units for g in {mode.group for mode in modes})
            for crew, modes in zip(self.crews, jobs, strict=True)
        ]
        self._top_rank = [min((m.rank for m in modes if m.stages), default=0) for modes in jobs]
        self._jobs_return = [
            any(not stage.needs_crew for mode in modes for stage in mode.stages) for modes in jobs
        ]

    def age_matters(self, mode: int, stage: int, active: bool) -> bool:
        """Whether a job may still have to compete for its crew."""
        job = self.plant.modes[mode]
        crew = job.crew or 0
        if self.never_short[crew]:
            return False
        if not active:
            return True
        steps = [(s, to) for s, at in enumerate(job.stages) for to, _ in at.then if to != DONE]
        ahead = reachable(steps, [stage])
        crewed = {s for s in ahead if job.stages[s].needs_crew}
        if any(s in ahead and s not in crewed and to in crewed for s, to in steps):
            return True
        rule = self.crews[crew]
        can_be_outranked = (
            rule.order in ("lcfs", "critical_first")
            or job.rank > self._top_rank[crew]
            or self._jobs_return[crew]
        )
        return bool(crewed) and rule.preempt != "none" and can_be_outranked

    def activity_name(self, activity: int, clock: int = NONE) -> str:
        """``pump.seal``, or ``pump.seal#2`` for the clock of a second such job."""
        slot = 0 if clock == NONE else clock % SLOTS
        return self.activities[activity].name + (f"#{slot + 1}" if slot else "")

"""Which jobs can have to compete, so that a state keeps the order of a queue only if it matters."""

from __future__ import annotations

from regenpoint.model.plant.gates import reachable
from regenpoint.model.plant.parts import DONE, UNIT, Crew, Mode
from regenpoint.model.plant.plant import Plant


class Contention:
    """The jobs that no crew of the plant serves get one more, which is large enough for all."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.crews = plant.crews
        if not plant.crews or any(mode.takes_time and mode.crew is None for mode in plant.modes):
            self.crews += (Crew("", sum(group.units for group in plant.groups)),)
        jobs: list[list[Mode]] = [[] for _ in self.crews]
        for mode in plant.modes:
            if mode.takes_time or not mode.stages:
                jobs[self.crew_of(mode)].append(mode)
        self.never_short = [
            crew.size >= sum(plant.groups[g].units for g in {mode.group for mode in modes})
            for crew, modes in zip(self.crews, jobs, strict=True)
        ]
        self._top_rank = [min((m.rank for m in modes if m.stages), default=0) for modes in jobs]
        self._jobs_return = [
            any(m.stock is not None or not s.needs_crew for m in modes for s in m.stages)
            for modes in jobs
        ]
        self._staggered = {g for timer in plant.timers if timer.stagger for g in timer.groups}
        self._shares_stocks = [any(mode.stock is not None for mode in modes) for modes in jobs]

    def crew_of(self, mode: Mode) -> int:
        return len(self.crews) - 1 if mode.crew is None else mode.crew

    def line_of(self, mode: Mode) -> tuple[int, int]:
        """Jobs keep their order among those that have the same two numbers.

        A part goes to the oldest job of any crew and rank, so all that may wait for one are a line.
        """
        if mode.stock is not None or self._shares_stocks[self.crew_of(mode)]:
            return len(self.crews), 0
        return self.crew_of(mode), mode.rank

    def age_matters(self, mode: int, stage: int, in_progress: bool) -> bool:
        """Whether a job may still have to compete for its crew."""
        job = self.plant.modes[mode]
        crew = self.crew_of(job)
        if self.never_short[crew] or self.crews[crew].order == "any" or not job.takes_time:
            return False
        if not in_progress:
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

    def opening_order_matters(self, mode: int) -> bool:
        """Whether units that get this job at one instant can differ, and then compete."""
        job = self.plant.modes[mode]
        group = self.plant.groups[job.group]
        modes = [self.plant.modes[number] for number in group.modes]
        has_lives = any(other.life for other in modes)
        differ = (
            job.group in self._staggered
            or (has_lives and job.renews != UNIT)
            or (job.keeps_working and (has_lives or group.switch_time is not None))
            or (job.keeps_working and job.hidden and group.can_be_idle)
            or (bool(job.stages) and not job.takes_time and group.can_be_idle)
        )
        if not (differ and job.stages):
            return False
        return job.stock is not None or self.age_matters(mode, 0, not job.stages[0].needs_crew)

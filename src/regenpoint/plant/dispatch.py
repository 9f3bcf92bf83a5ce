"""Which jobs a crew on site works on."""

from __future__ import annotations

from collections.abc import Sequence

from regenpoint.model.plant.parts import Crew, Group
from regenpoint.plant.layout import NONE
from regenpoint.plant.lots import Lot, Place


def assign_jobs(
    jobs: Place, crew: Crew, groups: Sequence[Group], working: Sequence[int]
) -> tuple[Place, list[Lot]]:
    """The queue with its top jobs in progress, and the working units that this stops."""
    free = crew.size
    if crew.preempt == "none":
        competing = []
        for position, lot in enumerate(jobs):
            if lot.is_open and not lot.active:
                competing.append(position)
            elif lot.is_open:
                free -= lot.count
                if not free:
                    return jobs, []
    else:
        competing = [position for position, lot in enumerate(jobs) if lot.is_open]
    if crew.order == "lcfs":
        competing.reverse()
    elif crew.order == "list":
        competing.sort(key=lambda position: jobs[position].rank)
    elif crew.order == "critical_first":
        competing.sort(key=lambda p: working[jobs[p].group] >= groups[jobs[p].group].need)

    changes, stopped = [], []
    for position in competing:
        lot = jobs[position]
        chosen = min(free, lot.count)
        free -= chosen
        if chosen == (lot.count if lot.active else 0):
            continue
        served = [part.begun for part in lot.part(chosen)]
        passed = [_waiting(part, crew) for part in lot.part(lot.count - chosen)]
        changes.append((position, passed + served if crew.order == "lcfs" else served + passed))
        if served and served[0].role != lot.role:
            stopped.append(lot.times(chosen))
    queue = list(jobs)
    for position, lots in sorted(changes, key=lambda change: -change[0]):
        queue[position : position + 1] = lots
    return tuple(queue), stopped


def _waiting(lot: Lot, crew: Crew) -> Lot:
    if crew.preempt == "restart":
        return lot.but(active=False, job_clock=NONE)
    return lot.but(active=False)

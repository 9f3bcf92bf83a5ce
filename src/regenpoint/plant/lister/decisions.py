"""For a crew whose ``order`` is "any", each choice of a job is a transition of its own.

A state in which such a crew has a choice to make has no other transitions and takes no time. That
is the form of a Markov decision process, so the laws of the jobs must be exponential.
"""

from __future__ import annotations

from typing import Any

from regenpoint.numerics.compiled import helper
from regenpoint.plant.rules.crews import ANY_ORDER, FINISH
from regenpoint.plant.rules.queues import is_on_duty, set_job
from regenpoint.plant.rules.records import NONE, ON_SITE, World

CHOICE_OF_JOB = "(choice of a job)"  # the ``Event.activity`` of such a transition


@helper
def first_to_choose_from(w: World) -> Any:
    """The first of the waiting jobs of a crew that has a person free, or ``NONE``."""
    for number in range(w.head[0].crews):
        crew = w.crews[number]
        at_hand = w.clocks[crew.clock].phase == ON_SITE and is_on_duty(w, crew)
        is_free = at_hand and w.queues[crew.working].size < crew.size
        if crew.order == ANY_ORDER and is_free and w.queues[crew.waiting].size:
            return w.queues[crew.waiting].first
    return NONE


@helper
def reopen_choices(w: World) -> None:
    """After any event, a crew that may interrupt its jobs chooses them all anew."""
    for number in range(w.head[0].crews):
        crew = w.crews[number]
        if crew.order == ANY_ORDER and crew.preempt != FINISH and w.queues[crew.waiting].size:
            while w.queues[crew.working].size:
                job = w.queues[crew.working].first
                set_job(w, job, w.units[job].stage, 0)

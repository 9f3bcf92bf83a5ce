"""What is known of a plant's long run from its description alone."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from regenpoint.methods.simulation.plant.biasing import failure_rates
from regenpoint.model.expressions import evaluate
from regenpoint.model.plant.parts import UNIT
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Bools


def possible_statuses(plant: Plant, point: Mapping[str, float]) -> Bools:
    """A status that is marked may still be impossible."""
    has_reserve = any(gate.ride_through for gate in plant.gates)
    degrades = plant.has_capacity or plant.delivers is not None or has_reserve
    pauses = (
        any(mode.keeps_working and not mode.online for mode in plant.modes)
        or any(group.switch_time for group in plant.groups)
        or any(timer.time for timer in plant.timers)
    )
    stops = _can_stop(plant, point)
    return np.array([True, degrades, (pauses and stops) or plant.turnaround is not None, stops])


def _can_stop(plant: Plant, point: Mapping[str, float]) -> bool:
    """False if the groups that nothing ever takes out are enough to keep the plant working."""
    at_risk = [group.backs_up is not None for group in plant.groups]
    for mode, rate in zip(plant.modes, failure_rates(plant, point), strict=True):
        at_risk[mode.group] |= bool(rate) or mode.rate is None
    for group in (group for timer in plant.timers for group in timer.groups):
        at_risk[group] = True
    for target, _ in (worsening for mode in plant.modes for worsening in mode.worsens):
        at_risk[plant.modes[target].group] = True
    has_more_to_it = plant.delivers is not None or bool(plant.watched)
    return has_more_to_it or not plant.works_when.holds([not risk for risk in at_risk])


def memory_spans(plant: Plant, point: Mapping[str, float]) -> dict[str, float]:
    """For each mode that outlasts its repairs, about how long the plant takes to forget its start.

    That is the wait for a fault that is never repaired, or for a worn unit to lose its age. It is
    infinite if nothing ever takes any age off.
    """
    rates, spans = failure_rates(plant, point), {}
    maintained = {group for timer in plant.timers if timer.maintains for group in timer.groups}
    for mode, rate in zip(plant.modes, rates, strict=True):
        if rate and not mode.stages:
            spans[mode.label] = 1 / rate
        elif (
            mode.life and mode.renews != UNIT and not (plant.turnaround or mode.group in maintained)
        ):
            others = [m for m in plant.groups[mode.group].modes if plant.modes[m].stages]
            renewals = sum(rates[m] for m in others if plant.modes[m].renews == UNIT)
            renewals += rate * float(evaluate(mode.renews, point))
            spans[mode.label] = 1 / renewals if renewals else np.inf
    return spans

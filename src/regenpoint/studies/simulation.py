"""A simulation in the user's names, and its comparison with another method's answer."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields

from regenpoint.frozen import FrozenDict
from regenpoint.methods.answer import EXACT_TOLERANCE
from regenpoint.methods.simulation import SimulatedAnswer
from regenpoint.methods.simulation.intervals import FEW_EPISODES
from regenpoint.model.description import Description
from regenpoint.studies.solution import LongRun, summarise

# One right value in 20 is outside its 95% interval, but only one in 6,000 is twice as far off.
_HALF_WIDTHS_TO_DISAGREE = 2
_HALF_WIDTHS_IF_FEW = 10  # an interval that rests on few stoppages may be far too narrow
AGREES, NEAR, DISAGREES, UNCHECKED = "agrees", "near", "disagrees", "unchecked"


@dataclass(frozen=True, repr=False)
class Simulated(LongRun):
    seed: int
    stopped_by: str
    bounds: Mapping[str, tuple[float, float]]


def summarise_simulation(description: Description, answer: SimulatedAnswer, seed: int) -> Simulated:
    summary = summarise(description, answer)
    return Simulated(
        **{field.name: getattr(summary, field.name) for field in fields(summary)},
        seed=seed,
        stopped_by=answer.stopped_by,
        bounds=FrozenDict(answer.bounds),
    )


def verdicts(solved: LongRun, simulated: Simulated) -> dict[str, str]:
    """For each measure, whether the two values differ by more than their errors allow."""
    found, errors = {}, simulated.error or {}
    few = errors["unavailability"] > FEW_EPISODES * simulated.measures["unavailability"]
    reach = _HALF_WIDTHS_IF_FEW if few else _HALF_WIDTHS_TO_DISAGREE
    for name, value in solved.measures.items():
        estimate, noise = simulated.measures[name], errors[name]
        slack = (solved.error or {}).get(name, 0.0) + EXACT_TOLERANCE * abs(value)
        if math.isnan(value) and math.isnan(estimate):
            found[name] = AGREES
        elif name in simulated.bounds:
            low, high = simulated.bounds[name]
            found[name] = UNCHECKED if low / 3 <= value <= high * 3 else DISAGREES
        elif not noise < math.inf or not (math.isinf(value) or slack < math.inf):
            found[name] = UNCHECKED
        elif not (math.isfinite(value) and math.isfinite(estimate)):
            found[name] = AGREES if value == estimate else DISAGREES
        elif abs(value - estimate) > reach * noise + slack:
            found[name] = DISAGREES
        elif (
            noise > abs(estimate)
            or abs(value - estimate) > _HALF_WIDTHS_TO_DISAGREE * noise + slack
        ):
            found[name] = UNCHECKED
        else:
            found[name] = AGREES if abs(value - estimate) <= noise + slack else NEAR
    return found

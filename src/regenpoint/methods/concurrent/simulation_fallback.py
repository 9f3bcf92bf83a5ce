"""Fills in, by simulation, the times at which a numerical trajectory is of little use."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from regenpoint.methods.answer import Trajectory
from regenpoint.methods.method import TransientTask
from regenpoint.methods.simulation import Simulator
from regenpoint.numerics.arrays import Floats

BUDGET = (
    20_000_000  # events. The simulator aims at relative errors, which need not be reached here.
)
_USELESS = 3e-3  # an error of a probability that a simulation beats


def with_simulation(task: TransientTask, found: Trajectory) -> Trajectory:
    """Each result at such a time is taken from whichever method has the smaller error."""
    poor = np.flatnonzero(np.maximum(found.reliability_error, found.availability_error) > _USELESS)
    if not len(poor):
        return found
    options = replace(task.options, budget=task.options.budget or BUDGET)
    other = Simulator().over_time(replace(task, options=options, times=found.times[poor]))

    def better(own: Floats, error: Floats, new: Floats, new_error: Floats) -> Floats:
        merged, wins = own.copy(), new_error < error[poor]
        merged[poor[wins]] = new[wins]
        return merged

    fields = {}
    for error, names in {
        "reliability_error": ("reliability", "unreliability"),
        "availability_error": ("availability", "unavailability", "occupancy"),
    }.items():
        for name in (*names, error):
            if getattr(found, name) is not None:
                parts = (getattr(one, field) for one in (found, other) for field in (name, error))
                fields[name] = better(*parts)
    totals, errors = {}, {}
    for term, own in found.total_errors.items():
        new = other.total_errors[term]
        totals[term] = better(found.totals[term], own, other.totals[term], new)
        errors[term] = better(own, own, new, new)
    worst = max(fields[error].max() for error in ("reliability_error", "availability_error"))
    warning = (
        f"{len(poor):,} of the times, the first at {found.times[poor].min():g}, could not be "
        "computed accurately, since fixed times make the curves rough. Their results are simulated "
        "where that is more precise, with the 95% half-width as the error. Probabilities may be "
        f"off by {worst:.1g}"
    )
    return replace(
        found,
        **fields,  # type: ignore[arg-type]
        totals=totals,
        total_errors=errors,
        events=other.events,
        warnings=(warning,),
    )

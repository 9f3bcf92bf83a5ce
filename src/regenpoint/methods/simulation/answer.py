"""What the simulator returns, beyond what every method does."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from regenpoint.methods.answer import Answer
from regenpoint.numerics.arrays import Floats

METHOD = "simulation"


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedAnswer(Answer):
    """``replicates[measure][point]`` holds the measure with each replication left out in turn.

    ``half_width`` of any function of them, such as a difference between two points, is its error.
    """

    replicates: Mapping[str, Floats]
    stopped_by: str  # precision, budget or interrupt
    bounds: Mapping[str, tuple[float, float]]  # where no failure was seen, at the first point


def joined(answers: Sequence[SimulatedAnswer]) -> SimulatedAnswer:
    """The answers at single points as one batch, with the words of the worst."""
    first = answers[0]
    worst = max(answers, key=lambda one: (len(one.warnings), one.stopped_by != "precision"))
    warnings = worst.warnings
    if len(answers) > 1:
        troubled = sum(bool(one.warnings) for one in answers)
        where = f"at {troubled} of {len(answers)} simulated points, for example: "
        warnings = tuple(where + warning for warning in warnings)

    def stacked(field: str) -> dict[Any, Floats]:
        tables = [getattr(one, field) for one in answers]
        return {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}

    shares = [one.occupancy for one in answers if one.occupancy is not None]
    return SimulatedAnswer(
        method=METHOD,
        terms=stacked("terms"),
        term_errors=stacked("term_errors"),
        measure_errors=stacked("measure_errors"),
        occupancy=np.concatenate(shares) if shares else None,
        downtime_causes=first.downtime_causes,
        events=sum(one.events or 0 for one in answers),
        notes=worst.notes,
        warnings=warnings,
        term_replicates=stacked("term_replicates"),
        replicates=stacked("replicates"),
        stopped_by=worst.stopped_by,
        bounds=first.bounds,
    )

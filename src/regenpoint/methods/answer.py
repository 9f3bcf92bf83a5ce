"""What the methods return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from regenpoint.model.expressions import Term
from regenpoint.model.plant.production import Share
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.process.process import Process

EXACT_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Answer:
    """Long-run terms, each an array with one value for each point of the batch.

    ``term_errors`` is ``None`` when the terms are right to ``EXACT_TOLERANCE``. A method that can
    estimate the errors of whole measures better than from their terms gives ``measure_errors``.
    """

    method: str
    terms: Mapping[Term, Floats]  # every term, the MTSF included; NaN if not asked for
    term_errors: Mapping[Term, Floats] | None = None
    measure_errors: Mapping[str, Floats] | None = None
    states: int | None = None  # None if they were too many to list
    occupancy: Floats | None = None  # [point, state]
    regeneration_states: Ints | None = None  # at the first point
    downtime_causes: Mapping[Share, float] | None = None  # if not to be found from occupancy
    events: int | None = None  # simulated
    # [point, replication]: each simulated term with that replication left out, for the jackknife
    term_replicates: Mapping[Term, Floats] | None = None
    notes: tuple[str, ...] = ()  # sentences on what was done, and why nothing more exact was
    warnings: tuple[str, ...] = ()
    process: Process | None = None  # whose states the occupancy is of; None if none were listed

    def causes(self) -> Mapping[Share, float]:
        """Of downtime, at the first point."""
        if self.downtime_causes or self.occupancy is None or self.process is None:
            return self.downtime_causes or {}
        return self.process.names.downtime_causes(self.occupancy[0])


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Results over time at one point. Each array has one entry for each time.

    Complements are computed directly, so that small ones keep their digits. Errors are absolute:
    an estimate for a numerical method, and the 95% half-width for a simulation.
    """

    method: str
    times: Floats
    reliability: Floats
    unreliability: Floats
    availability: Floats
    unavailability: Floats
    totals: Mapping[Term, Floats]  # over (0, t], for every term but the MTSF
    reliability_error: Floats
    availability_error: Floats
    total_errors: Mapping[Term, Floats]
    measure_errors: Mapping[str, Floats] | None = None  # of the measures' totals, if known better
    occupancy: Floats | None = None  # [time, state], if asked for
    events: int | None = None
    replicates: Mapping[Term, Floats] | None = None  # [time, replication]: of simulated totals
    stopped_by: str | None = None  # what ended a simulation: precision, budget or interrupt
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    process: Process | None = None  # whose states the occupancy is of; None if none were listed

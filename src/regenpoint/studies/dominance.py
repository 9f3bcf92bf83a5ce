"""Which of some designs leads, along the range of one parameter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, pairwise

import numpy as np

from regenpoint.errors import InputError
from regenpoint.methods.choice import Options
from regenpoint.methods.workers import open_workers
from regenpoint.model.description import Description
from regenpoint.model.expressions import Name
from regenpoint.model.literals import sites
from regenpoint.model.measures import UNAVAILABILITY
from regenpoint.numerics.arrays import Floats
from regenpoint.studies.axes import VARY, Axis, is_range, read_axes, require_varied
from regenpoint.studies.batch import Batch, Evaluator
from regenpoint.studies.breakeven import cut_short, needs_everything
from regenpoint.studies.crossings import ABOVE, BELOW, EQUAL, SignChart, sign_chart
from regenpoint.studies.estimates import QuantityValues, estimate, is_availability
from regenpoint.studies.objective_sense import LOWER
from regenpoint.studies.quantities import Quantities
from regenpoint.studies.scan import resolution_for

# Two methods may solve the same design, so this is wider than one method's rounding.
AGREEMENT = 1e-11


@dataclass(frozen=True)
class DominanceRange:
    """A stretch of the range with its best designs: several if they tie, none if it is invalid.

    ``error`` is that of ``start``, and 0 when it is right to 1e-9 of itself.
    """

    start: float
    end: float
    winners: tuple[str, ...]
    error: float = 0.0


@dataclass(frozen=True)
class Dominance:
    parameter: str
    low: float
    high: float
    whole: bool
    leads: Mapping[str, tuple[DominanceRange, ...]]  # by measure
    _x: Floats = field(repr=False, compare=False)
    _curves: Mapping[str, Mapping[str, Floats]] = field(repr=False, compare=False)


def dominance(
    designs: Mapping[str, Quantities],
    better: Mapping[str, str | None],
    vary: Mapping[str, object],
    options: Options,
) -> tuple[Dominance, list[str]]:
    """The leads for each measure of ``better``, and warnings."""
    read = _read({label: design.description for label, design in designs.items()}, vary)
    axis = min((axis for _, axis in read.values() if axis), key=lambda axis: not axis.whole)
    warnings = [
        f"{label} has no parameter {axis.name}, so it stays as it is"
        for label, (_, own) in read.items()
        if own is None
    ]
    with open_workers(options.jobs, options.scheduler) as workers:
        evaluators = {
            label: Evaluator(
                designs[label].of(d), options, workers, None, needs_everything(options)
            )
            for label, (d, _) in read.items()
        }

        def batch_of(label: str, x: Floats) -> Batch:
            own = read[label][1]
            return evaluators[label]({own.parameter: x} if own else {})

        def gap(measure: str, first: str, second: str, x: Floats) -> QuantityValues:
            batches = [batch_of(first, x), batch_of(second, x)]
            if all(is_availability(Name(measure), batch.definitions) for batch in batches):
                ours, theirs = (-estimate(UNAVAILABILITY, batch, AGREEMENT) for batch in batches)
            else:
                ours, theirs = (estimate(Name(measure), batch, AGREEMENT) for batch in batches)
            found = ours - theirs - QuantityValues(*np.zeros((3, len(x))))
            return -found if better[measure] == LOWER else found

        ends = np.array([axis.low, axis.high])
        for label in designs:
            batch = batch_of(label, ends)
            if not batch.valid.all():
                point = int(np.argmin(batch.valid))
                where = f"{axis.name} = {ends[point]:.9g}"
                warnings.append(f"{label} is not valid at {where}: {batch.problem(point)}")
        varying = [(evaluators[label], own) for label, (_, own) in read.items() if own]
        resolution = resolution_for(*(e.log for e, own in varying if e.solves_for(own.parameter)))
        leads = {}
        for done, measure in enumerate(better, 1):
            pairs = combinations(designs, 2)
            charts = {
                pair: sign_chart(partial(gap, measure, *pair), axis, resolution) for pair in pairs
            }
            leads[measure] = _leads(list(designs), charts, axis)
            if not all(found.samples.complete for found in charts.values()):
                warnings.append(cut_short(measure, axis))
            options.report(done / len(better))
        x = next(iter(charts.values())).samples.x
        batches = {label: batch_of(label, x) for label in designs}
    curves = {m: {label: b.measures[m] + 0 * x for label, b in batches.items()} for m in better}
    return Dominance(axis.name, axis.low, axis.high, axis.whole, leads, x, curves), warnings


def _read(
    designs: Mapping[str, Description], vary: Mapping[str, object]
) -> dict[str, tuple[Description, Axis | None]]:
    require_varied(vary, "NAME=LOW:HIGH")
    if len(vary) > 1:
        raise InputError("compare varies one parameter at a time. Fix the others with --set", VARY)
    ((name, given),) = vary.items()
    having = [label for label, d in designs.items() if name in d.values or name in sites(d)]
    read: dict[str, tuple[Description, Axis | None]] = {
        label: (d, None) for label, d in designs.items()
    }
    for label in having or designs:
        span = given
        if isinstance(given, list | np.ndarray) or (isinstance(given, str) and not is_range(given)):
            _, (grid,) = read_axes(designs[label], vary)
            span = (grid.low, grid.high)
        description, (axis,) = read_axes(designs[label], {name: span}, [name])
        read[label] = description, axis
    return read


def _leads(
    labels: list[str], charts: Mapping[tuple[str, str], SignChart], axis: Axis
) -> tuple[DominanceRange, ...]:
    if axis.values is None:
        stretches = [stretch for found in charts.values() for stretch in found.stretches]
        pieces = list(pairwise(sorted({axis.high, *(stretch.start for stretch in stretches)})))
    else:
        pieces = [(x, x) for x in axis.values.tolist()]
    errors = {c.value: c.error for found in charts.values() for c in found.crossings}
    leads: list[DominanceRange] = []
    for start, end in pieces:
        losers = set()
        for (first, second), found in charts.items():
            side = next(s.side for s in found.stretches if s.start <= start and end <= s.end)
            losers |= {ABOVE: {second}, BELOW: {first}, EQUAL: set()}.get(side, set(labels))
        lead = DominanceRange(
            start,
            end,
            tuple(label for label in labels if label not in losers),
            errors.get(start, 0.0),
        )
        if leads and leads[-1].winners == lead.winners:
            earlier = leads.pop()
            lead = DominanceRange(earlier.start, end, lead.winners, earlier.error)
        leads.append(lead)
    return tuple(leads)

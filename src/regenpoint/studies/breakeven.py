"""Where a measure meets a target, and tables of such cut-offs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from regenpoint.errors import InputError, LimitError, Place, Problems
from regenpoint.methods.choice import Options
from regenpoint.model.description import Description
from regenpoint.model.expressions import Expression, Number
from regenpoint.model.grids import read_value
from regenpoint.numerics.arrays import Floats
from regenpoint.studies.axes import (
    VARY,
    Axis,
    grid_points,
    grid_size,
    is_range,
    policy_words,
    read_axes,
    require_varied,
    unit_notes,
    words_of,
)
from regenpoint.studies.batch import Evaluator, evaluating
from regenpoint.studies.crossings import UNDEFINED, Crossing, SignChart, Stretch, sign_chart
from regenpoint.studies.estimates import QuantityValues, excess
from regenpoint.studies.horizon import TypedHorizon
from regenpoint.studies.points import Progress
from regenpoint.studies.quantities import MEASURE, Quantities
from regenpoint.studies.scan import resolution_for

MOST_CUTOFFS = 1_000


@dataclass(frozen=True)
class Cutoff:
    """One search of the range, with the other varied parameters ``at`` these values.

    ``touches`` are where the target is reached but not crossed, and ``jumps`` where it is passed
    in a jump or through a pole. ``stretches`` cover the range, each with its side of the target.
    """

    at: Mapping[str, float | str]
    crossings: tuple[Crossing, ...]
    touches: tuple[float, ...]
    jumps: tuple[float, ...]
    stretches: tuple[Stretch, ...]
    _curve: tuple[Floats, Floats, Floats] = field(repr=False, compare=False)  # x, measure, error

    @property
    def side(self) -> str | None:
        """The side of the target that the measure stays on, if it never crosses or jumps it."""
        sides = {stretch.side for stretch in self.stretches}
        sides = sides - {UNDEFINED} or sides
        return sides.pop() if len(sides) == 1 and not self.crossings else None


@dataclass(frozen=True, repr=False)
class Cutoffs:
    name: str | None
    time_unit: str | None
    measure: str
    target: float
    parameter: str
    low: float
    high: float
    whole: bool
    current: float  # the model's own value of the parameter
    cutoffs: tuple[Cutoff, ...]
    method: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def break_even(
    description: Description,
    measure: str,
    vary: Mapping[str, object],
    target: float | str,
    horizon: TypedHorizon,
    options: Options,
) -> Cutoffs:
    require_varied(vary, "NAME=LOW:HIGH")
    numbers = [name for name in vary if not policy_words(description, name, vary[name])]
    if not numbers:
        raise InputError("words have no break-even point. Add a range, NAME=LOW:HIGH", VARY)
    searched = next((name for name in numbers if is_range(vary[name])), numbers[0])
    description, axes = read_axes(description, vary, [searched])
    axis = axes.pop(list(vary).index(searched))
    quantities = Quantities(description, horizon, [measure])
    quantities.require_one_time("breakeven")
    quantity = quantities.read(measure, MEASURE)
    problems = Problems()
    with problems.at(Place("--target")):
        level = read_value(target, description)
    problems.raise_any()
    rows = grid_size(axes)
    if rows > MOST_CUTOFFS:
        raise LimitError(f"a table may have {MOST_CUTOFFS:,} cut-offs at most, not {rows:,}", VARY)
    table, cutoffs, warnings = grid_points(axes, np.arange(rows)), [], []
    with evaluating(quantities, options, words_of(axes), needs_everything(options)) as evaluator:
        for row, part in enumerate(options.parts(rows)):
            fixed = {parameter: float(values[row]) for parameter, values in table.items()}
            found, problem = search(evaluator, quantity, level, axis, fixed, part.report)
            at = {other.name: other.shown(fixed[other.parameter]) for other in axes}
            x, gap = found.samples.x, found.samples.found
            parts = (found.crossings, found.touches, found.jumps, found.stretches)
            cutoffs.append(Cutoff(at, *map(tuple, parts), (x, gap.value + level, gap.error)))  # type: ignore[arg-type, call-arg]
            warnings += [problem] if problem else []
            warnings += [] if found.samples.complete else [cut_short(measure, axis)]
            part.report(1.0)
    log = evaluator.log
    if not log.solved:
        raise InputError(f"no value in the range is valid. {warnings[0]}", VARY)
    return Cutoffs(
        name=description.name,
        time_unit=description.time_unit,
        measure=measure,
        target=level,
        parameter=axis.name,
        low=axis.low,
        high=axis.high,
        whole=axis.whole,
        current=description.values[axis.parameter],
        cutoffs=tuple(cutoffs),
        method=log.method,
        notes=(*quantities.notes, *log.notes, *unit_notes(description, [axis, *axes])),
        warnings=(*log.warnings, *list(dict.fromkeys(warnings))[:3]),
    )


def search(
    evaluator: Evaluator,
    quantity: Expression,
    target: float,
    axis: Axis,
    fixed: Mapping[str, float],
    progress: Progress,
) -> tuple[SignChart, str | None]:
    """Search one range. Also say why the first point that is invalid, if any, is so."""
    problems: list[str] = []
    rounds = count()

    def curve(x: Floats) -> QuantityValues:
        progress(1 - 0.9 ** next(rounds))  # how many rounds it will take is not known
        batch = evaluator({**{n: np.full(len(x), v) for n, v in fixed.items()}, axis.parameter: x})
        if not problems and not batch.valid.all():
            point = int(np.argmin(batch.valid))
            problems.append(f"Not valid at {axis.name} = {x[point]:.9g}: {batch.problem(point)}")
        return excess(quantity, Number(target), batch)

    if axis.values is None:
        curve(np.array([axis.low, (axis.low + axis.high) / 2, axis.high]))  # to learn the cost
    logs = [evaluator.log] if evaluator.solves_for(axis.parameter) else []
    return sign_chart(curve, axis, resolution_for(*logs)), next(iter(problems), None)


def needs_everything(options: Options) -> bool:
    """A simulation would never bring a measure near zero within a share of its value."""
    return options.method == "simulation"


def cut_short(measure: str, axis: Axis) -> str:
    return (
        f"{measure} changes too quickly with {axis.name} to follow everywhere, so crossings that "
        "lie close together may be missing. Search a narrower range"
    )

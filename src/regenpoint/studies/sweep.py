"""The measures over a product of grids, a block of rows at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TypeAlias

import numpy as np

from regenpoint.errors import InputError, LimitError
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.model.expressions import Name
from regenpoint.numerics.arrays import Floats
from regenpoint.studies.axes import (
    VARY,
    Axis,
    assignment,
    grid_points,
    grid_size,
    read_axes,
    require_varied,
    words_of,
)
from regenpoint.studies.batch import Batch, Evaluator, evaluating
from regenpoint.studies.breakeven import search
from regenpoint.studies.horizon import AT, TypedHorizon
from regenpoint.studies.points import SolvedPoints, in_one_process
from regenpoint.studies.quantities import CURVES, NEGLIGIBLE_ERROR, Quantities, listed_names
from regenpoint.studies.solve_log import SolveLog

MOST_ROWS = 1_000_000_000
MOST_LISTED = 1_000  # invalid points
MOST_CURVES = 14
MOST_SHADED_CURVES = 1_000
MOST_DRAWN_ROWS = 1_000_000
_BLOCK_ROWS = 16_384
_LARGE_BLOCK = 30 * 2**20  # bytes

Writer: TypeAlias = Callable[[Sequence[str], Iterable[Sequence[Floats]]], None]


@dataclass(frozen=True)
class InvalidPoint:
    row: int
    at: Mapping[str, float | str]
    problem: str


@dataclass(frozen=True, eq=False)
class SweepPlan:
    """A sweep that has been read and checked, but not yet run."""

    quantities: Quantities
    axes: tuple[Axis, ...]
    measures: tuple[str, ...]
    options: Options

    @property
    def times(self) -> Floats | None:
        return self.quantities.horizon.times if self.quantities.horizon else None

    @property
    def grids(self) -> dict[str, Floats]:
        """The values of each leading column, in the order of the columns."""
        grids = {axis.name: axis.values for axis in self.axes if axis.values is not None}
        return grids if self.times is None else {**grids, "time": self.times}

    @property
    def rows(self) -> int:
        return grid_size(self.axes) * (1 if self.times is None else len(self.times))

    @property
    def abscissa(self) -> str:
        """What a figure runs along: the times if there are several, or else the first grid.

        Numbers come before words.
        """
        names = [name for name, values in self.grids.items() if len(values) > 1]
        names.sort(key=words_of(self.axes).__contains__)
        return (
            "time" if self.times is not None and len(self.times) > 1 else [*names, *self.grids][0]
        )

    def require_drawable(self) -> None:
        if np.isinf(self.grids[self.abscissa]).any():
            raise InputError(
                "a figure cannot run to the time inf. Give it alone, or leave it out", AT
            )
        sizes = [len(v) for name, v in self.grids.items() if name != self.abscissa and len(v) > 1]
        if math.prod(sizes) > (MOST_SHADED_CURVES if len(sizes) == 1 else MOST_CURVES):
            raise LimitError(
                f"the figure would have {math.prod(sizes):,} curves. It takes "
                f"{MOST_SHADED_CURVES:,} for a second parameter, and {MOST_CURVES} for "
                "combinations of more. Give fewer values"
            )
        if self.rows > MOST_DRAWN_ROWS:
            raise LimitError(
                f"a figure takes {MOST_DRAWN_ROWS:,} points at most. Give fewer values"
            )

    def zeros(self, measure: str, at: Mapping[str, float]) -> list[float]:
        """Where a long-run measure crosses 0 along the one grid that ``at`` leaves out."""
        free = next(axis for axis in self.axes if axis.name not in at)
        fixed = {axis.parameter: at[axis.name] for axis in self.axes if axis is not free}
        along = Axis(free.name, free.parameter, free.low, free.high, None)
        evaluator = Evaluator(self.quantities, self.options)
        found, _ = search(evaluator, Name(measure), 0.0, along, fixed, lambda _: None)
        return [crossing.value for crossing in found.crossings]


@dataclass(frozen=True, repr=False, eq=False)
class Swept:
    name: str | None
    time_unit: str | None
    method: str
    rows: int
    invalid: tuple[InvalidPoint, ...]  # the first MOST_LISTED
    invalid_count: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _plan: SweepPlan
    _log: SolveLog
    _columns: Mapping[str, Floats] | None  # None if the rows went to a file and were not kept


def plan_sweep(
    description: Description,
    vary: Mapping[str, object],
    horizon: TypedHorizon,
    measures: str | Iterable[str] | None,
    options: Options,
) -> SweepPlan:
    require_varied(vary, "NAME=START:STOP:COUNT")
    description, axes = read_axes(description, vary)
    texts = listed_names(measures)
    quantities = Quantities(description, horizon, texts)
    chosen = quantities.columns(texts) or quantities.usual
    if clashes := [name for name in vary if quantities.horizon and name in ("time", *chosen)]:
        raise InputError(f"'{clashes[0]}' would name two columns. Rename the parameter", AT)
    in_one_process(options)
    plan = SweepPlan(quantities, tuple(axes), chosen, options)
    if plan.rows > MOST_ROWS:
        raise LimitError(f"a sweep may have {MOST_ROWS:,} rows at most, not {plan.rows:,}", VARY)
    return plan


def run_sweep(plan: SweepPlan, write: Writer | None, keep: bool) -> Swept:
    """Give each block to ``write`` as it is solved. Memory is bounded unless rows are kept."""
    # Once glibc has freed one large block it keeps smaller ones, instead of returning each task's
    # arrays to the system and faulting them in again. That is a third of a long sweep's time.
    np.empty(_LARGE_BLOCK, np.uint8)
    with evaluating(plan.quantities, plan.options, words_of(plan.axes)) as evaluator:
        run = _SweepRun(plan, evaluator, keep)
        blocks = run.blocks()
        if write is None:
            for _ in blocks:
                pass
        else:
            first = next(blocks)
            write(run.header, chain([first], blocks))
    log = evaluator.log
    columns = {
        n: np.concatenate(parts) for n, *parts in zip(run.header, *run.kept, strict=True) if parts
    }
    for column in columns.values():
        column.flags.writeable = False
    return Swept(
        name=evaluator.description.name,
        time_unit=evaluator.description.time_unit,
        method=log.method,
        rows=plan.rows,
        invalid=tuple(run.invalid),
        invalid_count=run.invalid_count,
        notes=(*plan.quantities.notes, *log.notes),
        warnings=(*log.warnings, *run.warnings()),
        _plan=plan,
        _log=log,
        _columns=columns if keep else None,
    )


class _SweepRun:
    def __init__(self, plan: SweepPlan, evaluator: Evaluator, keep: bool) -> None:
        self._plan, self._evaluator, self._keep = plan, evaluator, keep
        self._points = grid_size(plan.axes)
        self._repeats = plan.rows // self._points
        self._with_errors = False
        self._unwritten_error = 0.0
        self.header: list[str] = []
        self.kept: list[list[Floats]] = []
        self.invalid: list[InvalidPoint] = []
        self.invalid_count = 0

    def blocks(self) -> Iterator[list[Floats]]:
        step = max(1, _BLOCK_ROWS // self._repeats)
        for start in range(0, self._points, step):
            block = self._block(start, min(step, self._points - start))
            if self.invalid_count == self._points:
                raise InputError(f"no point of the sweep is valid. {self._example(0)}", VARY)
            self.kept += [block] if self._keep else []
            yield block

    def warnings(self) -> Iterator[str]:
        if self.invalid_count:
            verb = "is not valid and has" if self.invalid_count == 1 else "are not valid and have"
            counted = f"{self.invalid_count:,} of {self._points:,} points {verb} no measures."
            yield f"{counted} {self._example(0)}"
        if self._unwritten_error:
            yield (
                "some later rows are approximate, with relative errors up to "
                f"{self._unwritten_error:.2g}. Sweep those alone to get columns of errors"
            )

    def _block(self, start: int, count: int) -> list[Floats]:
        plan = self._plan

        def report(share: float) -> None:
            plan.options.report((start + share * count) / self._points)

        points = grid_points(plan.axes, np.arange(start, start + count))
        batch = self._evaluator(points, report)
        report(1.0)
        self._note_invalid(batch.points, points, start)
        inexact = self._is_inexact(batch)
        if start == 0:
            self._with_errors = inexact
            errors = [error_column(name) for name in plan.measures if self._with_errors]
            self.header = [*plan.grids, *plan.measures, *errors]
        block = [
            np.repeat(axis.column(points[axis.parameter]), self._repeats) for axis in plan.axes
        ]
        block += [] if plan.times is None else [np.tile(plan.times, count)]
        block += [batch.measures[name] for name in plan.measures]
        for name in plan.measures if inexact or self._with_errors else ():
            error = (batch.errors or {})[name]
            if self._with_errors:
                block.append(error)
                continue
            with np.errstate(all="ignore"):
                shares = np.abs(error / batch.measures[name])
            self._unwritten_error = float(np.fmax.reduce(shares, initial=self._unwritten_error))
        return block

    def _is_inexact(self, batch: Batch) -> bool:
        if batch.errors is None or self._plan.times is None or self._evaluator.log.simulated:
            return batch.errors is not None
        return any((batch.errors[name] > NEGLIGIBLE_ERROR).any() for name in CURVES)

    def _note_invalid(
        self, samples: SolvedPoints, points: Mapping[str, Floats], start: int
    ) -> None:
        invalid = np.flatnonzero(~samples.valid)
        self.invalid_count += len(invalid)
        for point in invalid[: MOST_LISTED - len(self.invalid)].tolist():
            at = {axis.name: axis.shown(points[axis.parameter][point]) for axis in self._plan.axes}
            row = (start + point) * self._repeats
            self.invalid.append(InvalidPoint(row, at, samples.problem(point)))

    def _example(self, index: int) -> str:
        point = self.invalid[index]
        at = ", ".join(assignment(name, value) for name, value in point.at.items())
        return f"At {at}: {point.problem}"


def error_column(measure: str) -> str:
    """No parameter or measure can have this name."""
    return f"error({measure})"

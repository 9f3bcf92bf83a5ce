"""All modules at common times, since those on calendars are independent only at a given time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from regenpoint.errors import SolverError
from regenpoint.methods.concurrent.panels import Mesh, distinct, resolve
from regenpoint.methods.decomposition.combination import column_slices
from regenpoint.methods.decomposition.curves import (
    MOST_TICKS,
    ModuleCurves,
    curves_of,
    too_many_ticks,
)
from regenpoint.methods.decomposition.forms import Row
from regenpoint.methods.decomposition.patterns import ModuleSolution
from regenpoint.methods.decomposition.plan import Plan
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.decision.diagram import Passages
from regenpoint.numerics.periods import common_period

ORDER = 12
# Of the last Legendre coefficients. The curves are sums of exponentials between ticks, so the
# error of a Gauss rule is about the square of this.
TOLERANCE = 1e-6
_GRADING = 3.0


class Course(Protocol):
    """One module over time, whatever its laws."""

    def __call__(self, times: Floats) -> ModuleSolution: ...


class CommonTimes:
    """``others`` are the modules with no ``ModuleCurves``, each as a solution or a course."""

    def __init__(
        self,
        plan: Plan,
        rows: Sequence[Row],
        others: Mapping[int, ModuleSolution | Course],
        settled: bool,
    ) -> None:
        self._others, self._count = others, len(rows)
        self.curves: list[tuple[ModuleCurves, list[list[int]]]] = []  # with the modules of each row
        for form, members in plan.forms.items():
            if not (members := [member for member in members if member not in others]):
                continue
            if not form.has_curves:
                raise SolverError("a module on a calendar has general laws, or too many states")
            for curves, places in curves_of(form, [rows[m] for m in members], settled=settled):
                self.curves.append((curves, [[members[n] for n in own] for own in places]))
        self._numbers = 1 + sum(4 * len(own) * c.listed.process.size for c, own in self.curves)

    def with_others(self, others: Mapping[int, ModuleSolution | Course]) -> CommonTimes:
        common = copy(self)
        common._others = others
        return common

    @property
    def period(self) -> float:
        return period_of([curves for curves, _ in self.curves])

    def ticks(self, end: float) -> Floats:
        return ticks_of([curves for curves, _ in self.curves], 0.0, end)

    def batches(
        self, times: Floats, before: bool = False
    ) -> Iterator[tuple[slice, list[ModuleSolution]]]:
        """The modules at these times, a few times at once."""
        for columns in column_slices(len(times), self._numbers):
            found: dict[int, ModuleSolution] = {}
            for curves, members in self.curves:
                for solution, own in zip(
                    curves.solutions(times[columns], before), members, strict=True
                ):
                    found |= dict.fromkeys(own, solution)
            courses: dict[int, ModuleSolution] = {}
            for module, other in self._others.items():
                if id(other) not in courses:
                    is_course = not isinstance(other, ModuleSolution)
                    courses[id(other)] = other(times[columns]) if is_course else other.at(columns)  # type: ignore[operator,union-attr]
                found[module] = courses[id(other)]
            yield columns, [found[module] for module in range(self._count)]

    def at_ticks(self, times: Floats) -> dict[int, tuple[Passages, Floats]]:
        """For each module on a calendar, what ``ModuleCurves.at_ticks`` gives."""
        found: dict[int, tuple[Passages, Floats]] = {}
        for curves, members in self.curves:
            for jumps, own in zip(
                curves.at_ticks(times) if curves.period else (), members, strict=False
            ):
                found |= dict.fromkeys(own, jumps)
        return found

    def mesh(
        self,
        integrands: Callable[[Sequence[ModuleSolution]], Floats],
        end: float,
        marks: ArrayLike = (),
    ) -> Mesh:
        """Panels up to ``end``, with edges at the ticks and marks, that resolve these curves."""

        def at(times: Floats) -> Floats:
            return np.concatenate([integrands(solutions) for _, solutions in self.batches(times)])

        fastest = sum(curves.fastest * sum(map(len, own)) for curves, own in self.curves)
        edges = distinct(np.append(graded(self.ticks(end), end, fastest), marks), end)
        return resolve(at, edges, ORDER, TOLERANCE)


def period_of(curves: Sequence[ModuleCurves]) -> float:
    """After which all calendars repeat, or 0 if there is none."""
    periods = {own.period for own in curves if own.period}
    if not periods:
        return 0.0
    if (common := common_period(periods)) > MOST_TICKS * min(periods):
        raise too_many_ticks()
    return float(common)


def ticks_of(curves: Sequence[ModuleCurves], start: float, end: float) -> Floats:
    """Those from ``start`` to ``end``, both included."""
    found = np.unique(np.concatenate([[], *(c.ticks(start, end * (1 + 1e-13)) for c in curves)]))
    if len(found) > MOST_TICKS:
        raise too_many_ticks()
    return np.asarray(found[np.diff(found, prepend=-np.inf) > 1e-12 * end])


def graded(ticks: Floats, end: float, fastest: float) -> Floats:
    """Edges at 0 and each tick, and after them at distances that grow from the fastest event's."""
    starts = distinct(ticks, end)
    lengths = np.diff(starts)
    count = np.log(max(fastest * lengths.max(), 1)) / np.log(_GRADING)
    offsets = _GRADING ** np.arange(1, int(count) + 1) / (fastest or 1)
    inside = starts[:-1, None] + offsets
    return np.append(starts, inside[1.2 * offsets < lengths[:, None]])

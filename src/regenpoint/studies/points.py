"""Solves a model at many points, each distinct one once.

Points that differ only in prices share a solution, and points with the same structural values
share a compiled process. How the rest are split into tasks does not depend on who runs them, so
neither do the results, to the last digit.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from regenpoint.errors import Cancelled, InputError, LimitError, SolverError, shorten
from regenpoint.methods.choice import require_method
from regenpoint.methods.options import Options
from regenpoint.methods.workers import Workers
from regenpoint.model.description import Description
from regenpoint.model.expressions import Expression, names_in
from regenpoint.model.literals import with_changes
from regenpoint.numerics.arrays import Bools, Floats, Ints, Numeric
from regenpoint.studies.solve_log import UNLISTED, SolvedRows, SolveLog

_MOST_IN_TASK = 2000
_TASK_ENTRIES = 2**21  # a task's points times the square of its states
_MOST_REMEMBERED = 3_000_000  # numbers

Progress: TypeAlias = Callable[[float], None]


@dataclass(frozen=True)
class Query:
    """What to solve for. A subclass fills ``width`` columns for a batch of valid points."""

    width: int

    def solve(
        self, description: Description, parameters: Mapping[str, Numeric], options: Options
    ) -> SolvedRows:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class SolvedPoints:
    """``rows[point, column]``, which is NaN where a point is not ``valid``."""

    description: Description
    parameters: Mapping[str, Numeric]
    rows: Floats
    valid: Bools
    failures: Mapping[int, str]  # of the points that pass the checks but could not be solved

    def problem(self, point: int) -> str:
        """Why a point is not valid."""
        if point in self.failures:
            return self.failures[point]
        return self.description.problems_at(values_at(self.parameters, point))[0].message


def values_at(parameters: Mapping[str, Numeric], points: int | Ints) -> dict[str, Numeric]:
    """The parameters of one point of a batch, or of some."""
    return {n: v[points] if isinstance(v, np.ndarray) else v for n, v in parameters.items()}


_Structure: TypeAlias = tuple[float | str, ...]
_Task: TypeAlias = tuple[_Structure, dict[str, Numeric]]


class PointSolver:
    """Call it with some parameters' values, an array each. The other parameters follow.

    For a name in ``words``, such as a crew's order, the values are indices into its list, which
    may grow. The solution also depends on the parameters in ``more``, such as a discount rate.
    """

    def __init__(
        self,
        description: Description,
        query: Query,
        options: Options,
        workers: Workers | None = None,
        words: Mapping[str, Sequence[str]] | None = None,
        more: Iterable[Expression] = (),
    ) -> None:
        system = description.system
        self.description, self.log = description, SolveLog()
        self._width, self._options = query.width, options
        self._workers, self._words = workers or Workers(), words or {}
        self._structural = (*_mentioned(system.structural_expressions()), *self._words)
        self._continuous = set(self._structural).difference(
            _mentioned(system.count_expressions()), self._words
        )
        # Under another policy, a parameter that is idle now may matter.
        used = _mentioned([*system.dynamic_expressions(), *system.measures().values(), *more])
        self.dynamic = {*used, *self._structural, *(description.values if words else ())}
        self._job = _Job(description, query, self._structural, in_one_process(options))
        self._task_sizes: dict[_Structure, int] = {}
        self._known: dict[tuple[str, ...], dict[bytes, Floats | str]] = {}

    def __call__(
        self, points: Mapping[str, Floats], progress: Progress | None = None
    ) -> SolvedPoints:
        given = {name: np.asarray(values, dtype=float) for name, values in points.items()}
        size = max(map(len, given.values()), default=1)
        parameters = self.description.parameters.evaluate(given) | given
        valid = self.description.valid_points(parameters, size)
        for values in given.values():
            valid &= np.isfinite(values)
        varied = tuple(name for name, value in parameters.items() if np.ndim(value))
        if self._continuous.intersection(varied):  # each point needs its own states
            self.log = replace(self.log, batched=False)
        candidates = np.flatnonzero(valid)
        keys = _keys([parameters[name] for name in varied if name in self.dynamic], candidates)
        if self._width * sum(map(len, self._known.values())) > _MOST_REMEMBERED:
            self._known.clear()
        known = self._known.setdefault(varied, {})
        new: dict[bytes, int] = {}
        for key, point in zip(keys, candidates.tolist(), strict=True):
            if key not in known:
                new.setdefault(key, point)
        key_of, done = dict(zip(new.values(), new, strict=True)), 0
        for solved_points, outcomes in self._solve(parameters, np.array(list(key_of), dtype=int)):
            known.update(
                zip(map(key_of.__getitem__, solved_points.tolist()), outcomes, strict=True)
            )
            done += len(solved_points)
            self._options.check_cancel()
            if progress:
                progress(done / len(new))
        found = list(map(known.__getitem__, keys))
        failures = {
            point: outcome
            for point, outcome in zip(candidates.tolist(), found, strict=True)
            if isinstance(outcome, str)
        }
        valid[list(failures)] = False
        rows = np.full((size, self._width), np.nan)
        if valid.any():
            rows[valid] = [outcome for outcome in found if not isinstance(outcome, str)]
        return SolvedPoints(self.description, parameters, rows, valid, failures)

    def _solve(
        self, parameters: Mapping[str, Numeric], points: Ints
    ) -> Iterator[tuple[Ints, list[Floats | str]]]:
        """One point of each new structure goes first, to learn how many suit a task."""
        groups = self._by_structure(parameters, points)
        while new := [s for s, group in groups.items() if len(group) and s not in self._task_sizes]:
            yield from self._run(parameters, [(s, groups[s][:1]) for s in new])
            groups.update({structure: groups[structure][1:] for structure in new})
        rest = []
        for structure, group in groups.items():
            step = self._task_sizes.get(structure, 1)
            rest += [(structure, group[at : at + step]) for at in range(0, len(group), step)]
        yield from self._run(parameters, rest)

    def _run(
        self, parameters: Mapping[str, Numeric], shares: list[tuple[_Structure, Ints]]
    ) -> Iterator[tuple[Ints, list[Floats | str]]]:
        if not shares:
            return
        tasks = ((structure, values_at(parameters, points)) for structure, points in shares)
        results = self._workers.map(_Job.run, self._job, tasks)
        for (structure, points), parts in zip(shares, results, strict=True):
            outcomes: list[Floats | str] = []
            for part in parts:
                if isinstance(part, str):
                    outcomes.append(part)
                    continue
                outcomes.extend(part.rows)
                self.log = self.log.including(part)
                fitting = _TASK_ENTRIES // (part.states or UNLISTED) ** 2 if part.batched else 1
                self._task_sizes[structure] = min(max(fitting, 1), _MOST_IN_TASK)
            yield points, outcomes

    def _by_structure(
        self, parameters: Mapping[str, Numeric], points: Ints
    ) -> dict[_Structure, Ints]:
        columns = [parameters[name] for name in self._structural]
        if not len(points):
            return {}
        if not any(map(np.ndim, columns)):
            return {tuple(map(float, columns)): points}
        table = np.column_stack(np.broadcast_arrays(*columns))[points]
        distinct, group = np.unique(table, axis=0, return_inverse=True)
        order = np.argsort(group.ravel(), kind="stable")
        members = np.split(points[order], np.cumsum(np.bincount(group.ravel()))[:-1])
        return dict(zip(map(self._structure, distinct.tolist()), members, strict=True))

    def _structure(self, row: list[float]) -> _Structure:
        values = zip(self._structural, row, strict=True)
        return tuple(self._words[n][int(x)] if n in self._words else x for n, x in values)


def in_one_process(options: Options) -> Options:
    """The points are what is shared out among workers, so no single solve starts more."""
    method = require_method(options.method)
    return replace(options, method=method, jobs=1, scheduler=None, progress=None)


@dataclass(eq=False)
class _Job:
    """What a worker keeps between tasks."""

    description: Description
    query: Query
    structural: tuple[str, ...]
    options: Options
    _variants: dict[_Structure, Description] = field(default_factory=dict)

    def run(self, task: _Task) -> list[SolvedRows | str]:
        """Solutions for runs of the task's points and, for each point that has none, the reason.

        Only a lone point may be solved approximately, so that one hard point spoils no others.
        """
        structure, parameters = task
        size = max(map(np.size, parameters.values()), default=1)
        values = zip(self.structural, structure, strict=True)
        fixed = {name: x for name, x in values if not isinstance(x, str)}
        options, description = replace(self.options, exact_only=size > 1), None
        try:
            description = self._variant(structure, parameters)
            # What is the same at all points is one number, so its module is solved only once.
            fixed |= {
                n: float(v[0])
                for n, v in parameters.items()
                if isinstance(v, np.ndarray) and (v == v[0]).all()
            }
            with np.errstate(all="ignore"):
                solved = self.query.solve(description, {**parameters, **fixed}, options)
        except Cancelled:
            raise
        except Exception as error:
            forced = self.options.method and description is self.description
            return self._halves(task, size, _reason(error, bool(forced)))
        return [replace(solved, rows=np.broadcast_to(solved.rows, (size, self.query.width)))]

    def _halves(self, task: _Task, size: int, reason: str) -> list[SolvedRows | str]:
        if size == 1:
            return [reason]
        structure, parameters = task
        halves = np.array_split(np.arange(size), 2)
        return [
            part for half in halves for part in self.run((structure, values_at(parameters, half)))
        ]

    def _variant(self, structure: _Structure, parameters: Mapping[str, Numeric]) -> Description:
        if structure == tuple(self.description.values.get(name) for name in self.structural):
            return self.description
        if structure not in self._variants:
            if len(self._variants) >= 8:
                self._variants.clear()
            first = {n: float(v[0]) for n, v in parameters.items() if isinstance(v, np.ndarray)}
            values = zip(self.structural, structure, strict=True)
            words = {name: x for name, x in values if isinstance(x, str)}
            self._variants[structure] = with_changes(self.description.source, first | words)
        return self._variants[structure]


def _reason(error: Exception, method_is_forced: bool) -> str:
    """Why a point has no solution. A method that was named and does not apply ends the study."""
    if isinstance(error, SolverError):
        return str(error)
    if isinstance(error, InputError) and (isinstance(error, LimitError) or not method_is_forced):
        return error.problems[0].message
    if isinstance(error, InputError) or os.environ.get("REGENPOINT_DEBUG"):
        raise error
    if isinstance(error, MemoryError):
        return "there is not enough memory to solve it"
    return f"solving it failed with {shorten(repr(error), 120)}. This is a fault in regenpoint"


def _mentioned(expressions: Iterable[Expression]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for e in expressions for name in names_in(e)))


def _keys(columns: list[Numeric], points: Ints) -> list[bytes]:
    if not columns:
        return [b""] * len(points)
    table = np.ascontiguousarray(np.column_stack(columns)[points])
    keys: list[bytes] = table.view(f"V{table.itemsize * len(columns)}").ravel().tolist()
    return keys

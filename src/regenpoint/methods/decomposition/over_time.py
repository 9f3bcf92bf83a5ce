"""Results over time: the modules' curves, combined at each time and then integrated."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from regenpoint.errors import LimitError, SolverError
from regenpoint.methods.answer import Trajectory
from regenpoint.methods.concurrent.panels import distinct, geometric
from regenpoint.methods.curves import ROUNDING_OF_ONE
from regenpoint.methods.decomposition import NAME
from regenpoint.methods.decomposition.averages import TermReader, statuses
from regenpoint.methods.decomposition.forms import Form, Row, parameters_of
from regenpoint.methods.decomposition.mtsf import before_failure, beside_exact, series_of
from regenpoint.methods.decomposition.parts import described, over_time_of, point_of
from regenpoint.methods.decomposition.patterns import ModuleSolution
from regenpoint.methods.decomposition.plan import Plan
from regenpoint.methods.decomposition.planning import plan_for
from regenpoint.methods.decomposition.series import Factors, hazard_of, until_failure
from regenpoint.methods.decomposition.timetable import ORDER, TOLERANCE, CommonTimes
from regenpoint.methods.method import TransientTask
from regenpoint.methods.options import Options
from regenpoint.model.expressions import Term
from regenpoint.model.measures import MTSF
from regenpoint.numerics.arrays import Floats, Numeric

_FADED = 32  # the rate of discount times a horizon after which nothing counts
_MOST_GENERAL = 16  # unlike modules or parts with general laws, each of which takes a second or so
_DEGREE = 12
_ROUNDING = 1e-11  # relative


class InterpolatedCurves:
    """A module with general laws: polynomials through what another method gives at some times."""

    def __init__(self, form: Form, row: Row, edges: Floats, task: TransientTask) -> None:
        self._listed, self._edges = (listed := form.listed()[0]), edges
        self._terms = [*listed.patterns.terms, *listed.terms]
        self._points = -np.cos(np.linspace(0, np.pi, _DEGREE + 1))
        nodes = edges[:-1, None] + np.diff(edges)[:, None] * (self._points + 1) / 2
        self._size = nodes.size
        options = replace(task.options, method=None, measures=None, exact_only=True)
        self.found = over_time_of(
            described(form.plant, self._terms),
            parameters_of(row),
            options,
            np.append(nodes, task.times),
            task.tolerance,
            listed.watching,
            states=True,
        )

    def at_asked_times(self) -> ModuleSolution:
        assert self.found.occupancy is not None
        occupancy = self.found.occupancy[self._size :].T
        return self._solution(occupancy, np.zeros((len(self._terms), occupancy.shape[1])))

    def __call__(self, times: Floats, step: int = 1) -> ModuleSolution:
        """With a ``step`` of 2 only every other node is used, which shows the error."""
        assert self.found.occupancy is not None
        edges, degree = self._edges, _DEGREE // step
        panel = np.clip(np.searchsorted(edges, times) - 1, 0, len(edges) - 2)
        width = np.diff(edges)[panel]
        x = 2 * (times - edges[panel]) / width - 1
        series = np.linalg.inv(chebyshev.chebvander(self._points[::step], degree))
        values = chebyshev.chebvander(x, degree) @ series
        slopes = (
            chebyshev.chebvander(x, degree - 1) @ chebyshev.chebder(series) * (2 / width[:, None])
        )
        nodes = panel[:, None] * (_DEGREE + 1) + np.arange(0, _DEGREE + 1, step)
        totals = np.column_stack([self.found.totals[term] for term in self._terms])
        occupancy = np.einsum("tn,tns->st", values, self.found.occupancy[nodes])
        return self._solution(
            np.maximum(occupancy, 0), np.einsum("tn,tns->st", slopes, totals[nodes])
        )

    def _solution(self, occupancy: Floats, rates: Floats) -> ModuleSolution:
        listed = self._listed
        rates[: len(listed.patterns.truths)] = listed.by_pattern @ occupancy
        return ModuleSolution(listed.patterns, listed.terms, rates, listed, occupancy)

    @property
    def share_error(self) -> Floats:
        """At each time that was asked for, of the probability of any set of states."""
        return self.found.availability_error[self._size :] * max(self._listed.process.size / 2, 1)

    @property
    def total_error(self) -> Floats:
        """Likewise, the largest relative error of a total."""
        totals, errors = (
            np.array([found[term][self._size :] for term in self._terms])
            for found in (self.found.totals, self.found.total_errors)
        )
        return np.asarray((errors / np.where(totals > 0, totals, np.inf)).max(axis=0))


def solve(task: TransientTask) -> Trajectory:
    asked = task.times
    if task.discount:
        task = replace(task, times=np.where(np.isinf(asked), _FADED / task.discount, asked))
    plan, times = plan_for(task), task.times
    assert plan is not None
    parameters, end = point_of(task.parameters, 0), float(times.max()) or 1.0
    rows = plan.rows(parameters)
    general: dict[tuple[Form, Row], list[int]] = defaultdict(list)
    for module, form in enumerate(plan.form):
        general[form, rows[module]] += [module] * (not form.has_curves)
    general = {key: modules for key, modules in general.items() if modules}
    if len(general) > _MOST_GENERAL:
        raise SolverError(f"more than {_MOST_GENERAL} unlike modules have general laws")
    if any(not plan.form[module].has_curves for module in plan.periodic(parameters)):
        raise SolverError("a module has both a fixed cycle and general laws")
    first = min(end / 1e4, times[times > 0].min(initial=end) / 10)
    edges = distinct(np.append(geometric(first, end / 8, 3.0), np.linspace(0, end, 9)), end)
    courses: dict[int, InterpolatedCurves] = {}
    counts = {}
    for done, (key, modules) in enumerate(general.items()):
        task.options.report(done / (len(general) + 1))
        course = InterpolatedCurves(*key, edges, task)
        courses |= dict.fromkeys(modules, course)
        counts[course] = len(modules)

    common = CommonTimes(plan, rows, {m: own.at_asked_times() for m, own in courses.items()}, False)
    both = np.concatenate([statuses(plan, solutions) for _, solutions in common.batches(times)])
    reader = TermReader(plan, rows, [term for term in task.terms if term != MTSF])
    marks = np.append(times, edges if courses else [])
    if task.discount:
        marks = np.append(marks, np.arange(0, min(end * task.discount, 40), 2) / task.discount)
    totals = _totals(common.with_others(courses), reader, task, end, marks)
    errors = {term: _ROUNDING * total for term, total in totals.items()}
    error = _ROUNDING * both.min(axis=1) + ROUNDING_OF_ONE * (times > 0)
    if courses:
        error += sum(count * course.share_error for course, count in counts.items())
        relative = sum(count * course.total_error for course, count in counts.items())
        coarse = {module: lambda t, own=own: own(t, 2) for module, own in courses.items()}
        for term, total in _totals(common.with_others(coarse), reader, task, end, marks).items():
            errors[term] += np.abs(total - totals[term]) + np.minimum(relative, 1) * totals[term]
    # R(t) is not given at an infinite time, and simulating it that far could spend any budget.
    survival = _survival(replace(task, times=np.where(np.isinf(asked), 0, asked)), plan, parameters)
    unknown = dict.fromkeys(
        set(task.description.measures.terms) - {MTSF}, np.full(len(times), np.nan)
    )
    return replace(
        survival,
        method=NAME,
        times=asked,
        availability=both[:, 0],
        unavailability=both[:, 1],
        availability_error=error,
        totals=unknown | totals,
        total_errors=unknown | errors,
        measure_errors=None,
        occupancy=None,
        process=None,
        notes=(f"The plant has {len(rows):,} independent modules.", *survival.notes),
    )


def _totals(
    common: CommonTimes, reader: TermReader, task: TransientTask, end: float, marks: Floats
) -> dict[Term, Floats]:
    mesh = common.mesh(lambda solutions: statuses(reader.plan, solutions), end, marks)
    if mesh.error > (TOLERANCE if len(common.curves) == len(reader.plan.forms) else 1e-3):
        raise SolverError("the curves of the modules change too sharply to be integrated")
    times, (nodes, weights) = task.times, mesh.nodes
    weights = weights * np.exp(-task.discount * nodes)
    parts = [reader(solutions) for _, solutions in common.batches(nodes)]
    ticks = common.ticks(end)
    jumps = reader.at_ticks(common, ticks)
    panels = np.searchsorted(mesh.edges[1:], times * (1 + 1e-12), side="right")
    passed = np.searchsorted(ticks, times * (1 + 1e-12), side="right")
    found = {}
    for term in reader.terms:
        areas = (
            (np.concatenate([part[term] for part in parts]) * weights)
            .reshape(-1, ORDER)
            .sum(axis=1)
        )
        steps = jumps[term] * np.exp(-task.discount * ticks)
        smooth, sudden = (np.append(0, np.cumsum(gains)) for gains in (areas, steps))
        found[term] = np.maximum(smooth[panels] + sudden[passed], 0)
    return found


def _survival(task: TransientTask, plan: Plan, parameters: Mapping[str, Numeric]) -> Trajectory:
    """A trajectory of which only the reliability counts."""
    if task.discount and not task.times.any():
        zero, one = task.times, task.times + 1
        return Trajectory(NAME, zero, one, zero, one, zero, {}, zero, zero, {})
    if series := series_of(task.description):
        with suppress(SolverError, LimitError):
            return _of_product(Factors(series, parameters), task)
    description, process = before_failure(task.description, plan)

    def solve(options: Options) -> Trajectory:
        options = replace(options, columns=("reliability",))
        return over_time_of(description, parameters, options, task.times, task.tolerance, process)

    found = beside_exact(task, process, solve, None)
    notes = ("The reliability is simulated, since it is no product over the modules.",)
    return replace(found, notes=notes if found.events else ())


def _of_product(factors: Factors, task: TransientTask) -> Trajectory:
    if sum(len(own.rows) for own in factors.general) > _MOST_GENERAL:
        raise SolverError("too many unlike parts have general laws")
    times, options = task.times, replace(task.options, method=None, measures=None, exact_only=True)
    hazard, error = factors.hazard(times), np.zeros(len(times))
    for form, rows, counts in factors.general:
        description, process = described(form.plant), until_failure(form.listed()[0].process)
        for row, count in zip(rows, counts, strict=True):
            own = over_time_of(
                description, parameters_of(row), options, times, task.tolerance, process
            )
            hazard += count * hazard_of(own.reliability, own.unreliability)
            error += count * own.reliability_error
    reliability, unreliability = np.exp(-hazard), -np.expm1(-hazard)
    error += _ROUNDING * np.minimum(reliability, unreliability) + ROUNDING_OF_ONE * (times > 0)
    return Trajectory(
        NAME, times, reliability, unreliability, reliability, unreliability, {}, error, error, {}
    )

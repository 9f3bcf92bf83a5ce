"""The long run of a plant, from those of its modules."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from regenpoint.errors import LimitError, SolverError
from regenpoint.methods.answer import Answer
from regenpoint.methods.decomposition import NAME, resting_series
from regenpoint.methods.decomposition.averages import (
    LongRunMeans,
    Solutions,
    TermReader,
    at_point,
    errors_of,
)
from regenpoint.methods.decomposition.causes import DowntimeCauses
from regenpoint.methods.decomposition.combination import in_batches
from regenpoint.methods.decomposition.forms import MEANS
from regenpoint.methods.decomposition.mtsf import time_to_failure
from regenpoint.methods.decomposition.parts import long_run_of
from regenpoint.methods.decomposition.patterns import ModuleSolution
from regenpoint.methods.decomposition.plan import Plan
from regenpoint.methods.decomposition.planning import plan_for, series_plan, twin_for
from regenpoint.methods.decomposition.whole_states import with_states
from regenpoint.methods.method import Task
from regenpoint.model.measures import MTSF
from regenpoint.model.plant.production import Delivery, Gain, Share
from regenpoint.numerics.arrays import Floats
from regenpoint.process.values import batch_size

Solved = Mapping[int, ModuleSolution]


def solve(task: Task) -> Answer:
    plan, size = plan_for(task), batch_size(task.parameters)
    found = Answer(NAME, {})
    if task.wanted.steady_state:
        found = _combined(task, plan) if plan else _of_twin(task)
    terms, errors = dict(found.terms), dict(found.term_errors or {})
    if task.wanted.mtsf:
        try:
            first = time_to_failure(task, plan)
        except (SolverError, LimitError) as error:
            if task.options.exact_only or not task.wanted.steady_state:
                raise
            unknown = {MTSF: np.full(size, np.nan)}
            first = Answer(NAME, unknown, unknown, warnings=(f"the mtsf is not known: {error}",))
        terms[MTSF] = first.terms[MTSF]
        errors |= {} if first.term_errors is None else {MTSF: first.term_errors[MTSF]}
        found = replace(
            found,
            events=(found.events or 0) + (first.events or 0) or None,
            notes=(*found.notes, *first.notes),
            warnings=(*found.warnings, *first.warnings),
        )
    every, zeros = task.description.measures.terms, np.zeros(size)
    return replace(
        found,
        terms={term: terms.get(term, np.nan) + zeros for term in every},
        term_errors={term: errors.get(term, 0.0) + zeros for term in every} if errors else None,
    )


def _of_twin(task: Task) -> Answer:
    twin, description = twin_for(task) or (None, None)
    assert twin is not None and description is not None
    options = replace(task.options, method=None, exact_only=True)
    note = "The long run of this plant depends on its laws only through their means."
    if plan := series_plan(task):
        return replace(resting_series.long_run(replace(task, options=options), plan), notes=(note,))
    found = long_run_of(description, twin.values(task.parameters), options)
    answer = replace(found, method=NAME, notes=(note,), regeneration_states=None)
    answer = replace(answer, downtime_causes=found.causes(), occupancy=None, states=None)
    return with_states(task, answer, found)


def _combined(task: Task, plan: Plan) -> Answer:
    terms = [term for term in task.terms if term != MTSF]
    rows = plan.rows(task.parameters)
    solved = plan.solve(rows, task.options, but=plan.synchronous(task.parameters))
    size, rough = batch_size(task.parameters), [s for s in solved.values() if s.errors is not None]
    if size > 1:
        if rough:
            raise SolverError("a module is not exact at every point")
        points = [(rows, solved)]
        if len(solved) < len(rows):
            points = [at_point(rows, solved, point) for point in range(size)]
        parts = [LongRunMeans(plan, *at).terms(TermReader(plan, at[0], terms)) for at in points]
        found = {term: np.concatenate([part[term] for part in parts]) for term in terms}
        return Answer(NAME, found, notes=(_summary(plan, solved),))
    rows, solved = at_point(rows, solved, 0) if task.parameters else (rows, solved)
    means, reader = LongRunMeans(plan, rows, solved), TermReader(plan, rows, terms)
    found = means.terms(reader)
    distinct = {id(solution): solution for solution in solved.values()}.values()
    answer = Answer(
        NAME,
        found,
        errors_of(means, lambda moved: moved.terms(reader), found),
        events=sum(solution.events or 0 for solution in distinct) or None,
        notes=(_summary(plan, solved),),
        warnings=tuple(dict.fromkeys(text for solution in distinct for text in solution.warnings)),
    )
    if task.options.measures:
        return answer
    causes = DowntimeCauses(means, task.options.seed)
    shares = _production(plan, means, reader)
    shares.update(causes.shares.items())
    answer = replace(answer, downtime_causes=shares, notes=(*answer.notes, *_cautions(causes)))
    return with_states(task, answer, means)


def _production(plan: Plan, means: LongRunMeans, reader: TermReader) -> dict[Share, float]:
    if plan.plant.delivers is None:
        return {}
    delivery = reader.delivery(next(means.batches())[1])

    def at(solutions: Solutions) -> dict[str, Floats]:
        return {"shares": delivery.shares(solutions), "gains": delivery.gains(solutions)}

    means_of = means.mean(lambda solutions: in_batches(solutions, 2 * delivery.size, at))
    gains = zip(plan.plant.delivers.inputs, means_of["gains"][:, 0].tolist(), strict=True)
    found: dict[Share, float] = defaultdict(float, {Gain(part): gain for part, gain in gains})
    for amount, share in zip(delivery.amounts, means_of["shares"][:, 0].tolist(), strict=True):
        found[Delivery(float(f"{amount:.12g}"))] += share
    return dict(found)


def _summary(plan: Plan, solved: Solved) -> str:
    count = len(plan.subplants)
    methods = Counter(solved[m].method if m in solved else None for m in range(count))
    phrases = {
        MEANS: "from means alone",
        None: "averaged together over their calendars",
        "numerical": "numerically",
        "simulation": "by simulation",
    }
    told = [f"{methods.pop(m):,} {phrase}" for m, phrase in phrases.items() if m in methods]
    told = [f"{methods.total():,} from their states"] * bool(methods) + told
    return f"The plant has {count:,} independent modules: {', '.join(told)}."


def _cautions(causes: DowntimeCauses) -> list[str]:
    found = []
    if causes.error > 1e-9 * sum(causes.shares.values()):
        found.append(f"The causes of downtime are partly sampled, each to ± {causes.error:.1g}.")
    if causes.is_rough:
        found.append("In a stop with several culprits, a simulated module counts as one group.")
    return found

"""Whether a plant falls apart or has an exponential twin, decided once for each model."""

from __future__ import annotations

from dataclasses import fields
from math import prod
from weakref import WeakKeyDictionary

from regenpoint.errors import LimitError, SolverError
from regenpoint.methods.decomposition.formula import as_gates, has_output
from regenpoint.methods.decomposition.insensitivity import ExponentialTwin, exponential_twin
from regenpoint.methods.decomposition.parts import PartDescription
from regenpoint.methods.decomposition.plan import Plan, in_step
from regenpoint.methods.method import Priority, Task, TransientTask
from regenpoint.model.description import Description
from regenpoint.model.expressions import Term
from regenpoint.model.plant.plant import OUTPUT, SHORTFALL, Plant
from regenpoint.plant.modules import (
    Node,
    common_tie,
    find_modules,
    is_resting_series,
    laws_of,
)

MOST_SHOWN_STATES = 10_000
_AVAILABLE = {"up", "degraded"}
_MOST_LISTED_SERIES = 60  # groups
_MOST_QUICK_CLOCKS = 3
_MOST_QUICK_STATES = 300  # which any exact method solves at once

_plans: WeakKeyDictionary[Description, dict[object, Plan | None]] = WeakKeyDictionary()
_twins: WeakKeyDictionary[Description, tuple[ExponentialTwin, Description] | None]
_twins = WeakKeyDictionary()


def plant_of(task: Task) -> Plant:
    assert isinstance(task.description.system, Plant)
    return task.description.system


def plan_for(task: Task) -> Plan | None:
    """``None`` if the plant is one module. Raises ``SolverError`` if it cannot be combined."""
    plan = _plan(task, ())
    if plan and not isinstance(task, TransientTask) and (tie := in_step(plan, task.parameters)):
        return _plan(task, tuple(tie))
    return plan


def _plan(task: Task, tie: tuple[int, ...]) -> Plan | None:
    plant, known = plant_of(task), _plans.setdefault(task.description, {})
    needed = set(task.terms)
    systems = {n: gate for n, gate in plant.systems.items() if plant.system_terms[n][0] in needed}
    if (key := (tie, tuple(systems))) not in known:
        plan = None
        if len(find_modules(plant, [tie])) > 1:
            roots: list[Node] = [as_gates(plant, blaming=True), *systems.values()]
            inputs = plant.delivers.inputs if plant.delivers else ()
            roots += [node for node in inputs if not has_output(plant, node)]
            sums = _sums_over_modules(plant, task.description.measures.terms)
            plan = Plan(plant, roots, sums, [tie], [plant.system_terms[name] for name in systems])
        known[key] = plan if plan and len(plan.subplants) > 1 else None
    return known[key]


def _sums_over_modules(plant: Plant, terms: tuple[Term, ...]) -> list[Term]:
    own = {OUTPUT, SHORTFALL, *(term for pair in plant.system_terms.values() for term in pair)}
    stocks, found = [stock.names[-1] for stock in plant.stocks], []
    reserves = any(gate.ride_through for gate in plant.gates)
    for term in terms:
        if term.kind in ("busy", "count") and term not in own:
            found.append(term)
        elif term.kind == "time" and (named := sum(stock in term.names for stock in stocks)):
            if named > 1 or len(set(term.names)) > 1:
                raise SolverError(f"{term} asks when any of several things holds")
            found.append(term)
        elif reserves and len(_AVAILABLE.intersection(map(str.lower, term.names))) == 1:
            raise SolverError(f"{term} depends on whether any reserve is in use")
    return found


def twin_for(task: Task) -> tuple[ExponentialTwin, Description] | None:
    """The twin of the whole plant, and a model with it and the same measures."""
    description = task.description
    if description not in _twins:
        _twins[description] = None
        if twin := exponential_twin(plant_of(task)):
            own = {field.name: getattr(description, field.name) for field in fields(description)}
            _twins[description] = twin, PartDescription(**{**own, "system": twin.plant})
    found = _twins[description]
    return found if found and found[0].holds(task.parameters) else None


def series_plan(task: Task) -> Plan | None:
    """Each group as a module, if the twin is a series that is too long to list quickly."""
    plant, known = plant_of(task), _plans.setdefault(task.description, {})
    others = plant.stocks or plant.restart_time or plant.delivers
    if (
        others
        or len(plant.groups) <= _MOST_LISTED_SERIES
        or (plant.systems and not task.options.measures)
    ):
        return None
    if "series" not in known and is_resting_series(plant):
        groups = range(len(plant.groups))
        sums = _sums_over_modules(plant, task.description.measures.terms)
        known["series"] = Plan(plant, groups, sums, parts=[(group,) for group in groups])
    return known.get("series")


def refusal(task: Task) -> str | None:
    if isinstance(task, TransientTask) and task.states:
        return "it does not follow each state over time"
    try:
        if plan_for(task) or (not isinstance(task, TransientTask) and twin_for(task)):
            return None
    except SolverError as error:
        return str(error)
    tie = common_tie(plant_of(task))
    return tie or "crews, backups, stocks, common causes or calendars tie all its groups together"


def priority(task: Task) -> Priority:
    """A small plant is listed whole if that is quick, since all its measures are then exact."""
    try:
        plant, plan = plant_of(task), plan_for(task)
    except SolverError:
        return Priority.IN_ORDER  # to say why not
    if refusal(task):
        return Priority.NEVER
    lives = sum(plant.groups[mode.group].units for mode in plant.modes if mode.life)
    if plan is None:  # the twin spares a general clock for each life and each job
        jobs = sum(group.units - group.need for group in plant.groups) + 1
        if plant.fail_while_stopped or (len(plant.groups) > 1 and not is_resting_series(plant)):
            jobs = sum(group.units for group in plant.groups)
        is_quick = max(lives, jobs) <= _MOST_QUICK_CLOCKS
    elif all(law.rate for law in laws_of(plant)) and not task.options.measures:
        is_quick = has_few_states(plan, MOST_SHOWN_STATES)
    else:
        is_quick = lives <= _MOST_QUICK_CLOCKS and has_few_states(plan, _MOST_QUICK_STATES)
    return Priority.DEFERRED if is_quick else Priority.IN_ORDER


def size_bound(plant: Plant) -> int:
    """How many states a plant has at least, if every unit can fail in all of them."""
    return prod(group.units + 1 for group in plant.groups[:64])


def has_few_states(plan: Plan, most: int) -> bool:
    if size_bound(plan.plant) > most:
        return False
    try:
        return prod(form.listed()[0].process.size for form in plan.form) <= most
    except LimitError:
        return False

"""The share of time in each state of a small plant, as a product over its modules."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from math import prod

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.methods.answer import Answer
from regenpoint.methods.compiler import process_of
from regenpoint.methods.decomposition.averages import LongRunMeans, Solutions
from regenpoint.methods.decomposition.combination import in_batches
from regenpoint.methods.decomposition.patterns import summing
from regenpoint.methods.decomposition.planning import MOST_SHOWN_STATES, plant_of
from regenpoint.methods.method import Task
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.plant.labels import UnitClass
from regenpoint.plant.lister.states import ListedStates
from regenpoint.plant.rules.records import NONE, STARTING
from regenpoint.process.clock_stacks import NotRegenerative
from regenpoint.process.process import Process
from regenpoint.process.unfolding import unfold
from regenpoint.process.values import batch_size, bind

_BRIEF_RUN = 1_000_000  # events
_MANY_MODES = 1 << 20
_CLOCK_NUMBER = re.compile(r" #\d+")


def with_states(task: Task, answer: Answer, source: LongRunMeans | Answer) -> Answer:
    """Adds the plant's states if they are few. ``source`` has its modules, or its twin's answer."""
    plant = plant_of(task)
    if task.options.measures or batch_size(task.parameters) > 1:
        return answer
    if isinstance(source, Answer):
        assert source.process is not None and source.occupancy is not None
        parts, own = [tuple(range(len(plant.groups)))], [source.process]
    else:
        listed = [solution.listed for solution in next(source.batches())[1]]
        parts = [module.groups for module in source.plan.structure.modules]
        own = [module.process for module in listed if module is not None]
    if prod(each.size for each in own[:64]) > MOST_SHOWN_STATES:
        return answer
    try:
        process = process_of(task.description, most_states=MOST_SHOWN_STATES)
    except LimitError:
        return answer
    if len(own) < len(parts) or not all(isinstance(p.names, ListedStates) for p in (process, *own)):
        return _with_simulated_states(task, answer, process)
    codes, matrices = [], []
    for whole, module, groups in zip(_keys(process, parts), own, parts, strict=True):
        known: dict[Hashable, int] = {}
        keys = [known.setdefault(key, len(known)) for key in _keys(module, [range(len(groups))])[0]]
        codes.append([known.get(key, len(known)) for key in whole])
        matrices.append(summing(np.array(keys), len(known) + 1))
    _, first, place = np.unique(codes, axis=1, return_index=True, return_inverse=True)

    def product(occupancies: Sequence[Floats | None]) -> dict[int, Floats]:
        shares = np.ones((process.size, 1)) * (first[place] == np.arange(process.size))[:, None]
        for code, matrix, occupancy in zip(codes, matrices, occupancies, strict=True):
            shares = shares * (matrix @ occupancy)[code]
        return {0: shares}

    def at(solutions: Solutions) -> Mapping[int, Floats]:
        return in_batches(
            solutions, process.size, lambda some: product([s.occupancy for s in some])
        )

    shares = product([source.occupancy.T]) if isinstance(source, Answer) else source.mean(at)  # type: ignore[union-attr]
    if abs(shares[0].sum() - 1) > 1e-9 or not _are_alike(process, first[place]):
        return _with_simulated_states(task, answer, process)
    notes = ["Of states that differ only in their clocks, the first is given all the time."]
    found = replace(answer, states=process.size, occupancy=shares[0].T, process=process)
    with suppress(NotRegenerative):
        unfolding = unfold(process, bind(process, task.parameters).weights[0] > 0)
        found = replace(found, regeneration_states=unfolding.regeneration_states())
    return replace(found, notes=(*answer.notes, *notes[: len(first) < process.size]))


def _with_simulated_states(task: Task, answer: Answer, process: Process) -> Answer:
    """Where the states are few, but their shares are no product that is known."""
    from regenpoint.methods.simulation import long_run

    if task.options.exact_only:
        return replace(answer, states=process.size)
    brief = replace(task.options, budget=_BRIEF_RUN, measures=("unavailability",), progress=None)
    occupancy = long_run(task.description, task.parameters, brief).occupancy
    note = "The shares of time in each state come from a short simulation, and are rough."
    notes = (*answer.notes, note)
    return replace(answer, states=process.size, occupancy=occupancy, process=process, notes=notes)


def _keys(process: Process, parts: Sequence[Sequence[int]]) -> list[list[Hashable]]:
    """By part and state: its units that are not sound, as any plant of its form has them."""
    assert isinstance(process.names, ListedStates)
    plant = process.names.plant
    places = {group: (part, n) for part, own in enumerate(parts) for n, group in enumerate(own)}
    crews: dict[int | None, int] = {}  # by the order in which the modes name them
    for number, mode in enumerate(plant.modes):
        crews.setdefault(mode.crew, len(crews))
        if mode.stock is not None:  # whose orders are known by the first mode that uses it
            part, user = places[mode.group]
            code = ~(user * _MANY_MODES + plant.groups[mode.group].modes.index(number))
            places.setdefault(len(plant.groups) + mode.stock, (part, code))

    @cache
    def described(each: UnitClass) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Where it stands, which for a job that waits is in its queue; and what it is."""
        fault, crew = NONE, None
        if each.fault != NONE and each.group < len(plant.groups):
            fault = plant.groups[each.group].modes.index(each.fault)
            crew = plant.modes[each.fault].crew
        waits = each.stage != NONE and not each.in_progress and crew is not None
        flags = each.in_progress, waits and each.job_clock > 0, each.is_tested
        own = (places[each.group][1], each.role, fault, each.stage, *flags)
        return (0, crews[crew]) if waits else (1, *own), own

    found: list[list[Hashable]] = [[] for _ in parts]
    for state in range(process.size):
        units: list[list[tuple[tuple[int, ...], tuple[int, ...]]]] = [[] for _ in parts]
        for each in process.names.classes(state):
            if each.fault != NONE or each.role == STARTING or each.is_tested:
                units[places[each.group][0]] += [described(each)] * each.units
        for keys, own_units in zip(found, units, strict=True):
            keys.append(tuple(own for _, own in sorted(own_units, key=lambda unit: unit[0])))
    return found


def _are_alike(process: Process, first: Ints) -> bool:
    """Whether each state is described like the first with the same units."""

    def words(state: int) -> set[str]:
        label = _CLOCK_NUMBER.sub("", process.names.label(state))
        return {phrase.rpartition(" x ")[2] for phrase in label.split("; ")}

    return all(words(s) == words(own) for s, own in enumerate(first.tolist()) if s != own)

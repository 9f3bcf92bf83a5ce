"""The method of phases: expand Erlang laws exactly, and solve the Markov chain that results."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.calendars import CommonPeriod
from regenpoint.methods.markov import is_large
from regenpoint.methods.method import Method, Task, TransientTask
from regenpoint.model.expressions import Term
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.process.calendars import calendars_at
from regenpoint.process.phases import expand, phase_counts, refusal
from regenpoint.process.process import Process
from regenpoint.process.values import at_points, batch_size, bind

_MOST_NUMBERS = 20_000_000  # shares of expanded states held at a time


class Phases(Method):
    name = "phases"

    def refusal(self, task: Task) -> str | None:
        return refusal(task.process, task.parameters, kept=_calendars(task))

    def long_run(self, task: Task) -> Answer:
        """Points may differ in their numbers of phases."""
        process, parameters = task.process, task.parameters
        size = batch_size(parameters)
        terms: dict[Term, Floats] = {}
        errors: dict[Term, Floats] = {}
        occupancy, warnings, largest = np.zeros((size, process.size)), dict[str, None](), 0
        group = np.unique(phase_counts(process, parameters, size), axis=0, return_inverse=True)[1]
        for number in range(group.max() + 1):
            members = np.flatnonzero(group.ravel() == number)
            expansion = expand(process, at_points(parameters, members[0]), _calendars(task))
            largest = max(largest, expansion.process.size)
            pieces = 1 + len(members) * expansion.process.size // _MOST_NUMBERS
            for points in np.array_split(members, pieces):
                answer = _solve_chain(task, expansion.process, at_points(parameters, points))
                assert answer.occupancy is not None
                occupancy[points] = expansion.gathered(answer.occupancy)
                for whole, part in ((terms, answer.terms), (errors, answer.term_errors or {})):
                    for term, values in part.items():
                        whole.setdefault(term, np.zeros(size))[points] = values
                warnings |= dict.fromkeys(answer.warnings)
        return Answer(
            self.name,
            terms,
            errors or None,
            states=process.size,
            occupancy=occupancy,
            notes=(_note(largest),),
            warnings=tuple(warnings),
        )

    def over_time(self, task: TransientTask) -> Trajectory:
        from regenpoint.methods.markov.over_time import solve

        expansion = expand(task.process, task.parameters, _calendars(task))
        if expansion.process.clocks:
            found = CommonPeriod().over_time(replace(task, given_process=expansion.process))
        else:
            found = solve(task, expansion.process, bind(expansion.process, task.parameters))
        return replace(
            found,
            method=self.name,
            occupancy=None if found.occupancy is None else expansion.gathered(found.occupancy),
            notes=(_note(expansion.process.size), *found.notes),
        )


def _calendars(task: Task) -> tuple[int, ...]:
    """Calendar clocks that run at once stay clocks, and the chain is followed through them."""
    kept: tuple[int, ...] = ()
    for point in range(task.values.size):
        found = calendars_at(task.process, *task.values.point(point))
        if not found or not found[0].run_at_once or found[0].are_all_clocks:
            return ()
        if kept not in ((), found[0].clocks):
            return ()
        kept = found[0].clocks
    return kept


def _solve_chain(task: Task, chain: Process, parameters: Mapping[str, Numeric]) -> Answer:
    if chain.clocks:
        return CommonPeriod().long_run(replace(task, parameters=parameters, given_process=chain))
    if is_large(chain):
        from regenpoint.methods.markov.long_run import solve
    else:
        from regenpoint.methods.regenerative.method import solve
    task.options.check_cancel()
    return solve(chain, bind(chain, parameters), task.wanted)


def _note(size: int) -> str:
    return f"The Erlang laws were expanded into exponential phases, which gave {size:,} states."

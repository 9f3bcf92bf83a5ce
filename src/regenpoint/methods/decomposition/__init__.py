"""Decomposition: solves a plant's independent modules one by one, and combines them exactly."""

from __future__ import annotations

from regenpoint.errors import LimitError, SolverError
from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.decomposition.parts import PartDescription
from regenpoint.methods.method import Method, Priority, Task, TransientTask
from regenpoint.model.plant.plant import Plant

NAME = "decomposition"


def _is_whole_plant(task: Task) -> bool:
    description = task.description
    return isinstance(description.system, Plant) and not isinstance(description, PartDescription)


def _may_gain(task: Task) -> bool:
    """A first look, which spares most small plants the import of the rest."""
    from regenpoint.methods.decomposition.insensitivity import is_insensitive
    from regenpoint.plant.modules import find_modules

    plant = task.description.system
    return isinstance(plant, Plant) and (is_insensitive(plant) or len(find_modules(plant)) > 1)


class Decomposition(Method):
    name = NAME

    def priority(self, task: Task) -> Priority:
        if not (_is_whole_plant(task) and _may_gain(task)):
            return Priority.NEVER
        from regenpoint.methods.decomposition.planning import priority

        return priority(task)

    def refusal(self, task: Task) -> str | None:
        if not _is_whole_plant(task):
            return "only a plant has modules"
        from regenpoint.methods.decomposition.planning import refusal

        return refusal(task)

    def long_run(self, task: Task) -> Answer:
        from regenpoint.methods.decomposition.long_run import solve

        return solve(task)

    def over_time(self, task: TransientTask) -> Trajectory:
        from regenpoint.methods.decomposition.over_time import solve

        try:
            return solve(task)
        except LimitError as error:  # which another method need not meet
            raise SolverError(error.problems[0].message.split(". ")[0]) from None

    def discounted(self, task: TransientTask) -> Trajectory:
        if task.until_failure:
            raise SolverError("totals until the first failure tie all the modules together")
        return self.over_time(task)

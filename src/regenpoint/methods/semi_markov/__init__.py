"""The semi-Markov method: exact when clocks that run together start and end together."""

from __future__ import annotations

from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.method import Method, Priority, Task, TransientTask
from regenpoint.process import phases


class SemiMarkov(Method):
    name = "semi-markov"

    def priority(self, task: Task) -> Priority:
        """Over time, a chain of phases is more accurate than the inversion of a transform."""
        over_time = isinstance(task, TransientTask) and task.listed
        if over_time and not phases.refusal(task.process, task.parameters):
            return Priority.DEFERRED
        return Priority.IN_ORDER

    def refusal(self, task: Task) -> str | None:
        from regenpoint.methods.semi_markov.long_run import refusal

        return refusal(task.process, task.values)

    def long_run(self, task: Task) -> Answer:
        from regenpoint.methods.semi_markov.long_run import solve

        return solve(task)

    def over_time(self, task: TransientTask) -> Trajectory:
        from regenpoint.methods.concurrent.over_time import solve

        return solve(task, self.name)

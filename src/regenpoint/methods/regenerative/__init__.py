"""The regenerative point method, from the unfolding of a process to its embedded chain."""

from __future__ import annotations

from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.markov import is_large
from regenpoint.methods.method import Method, Priority, Task, TransientTask
from regenpoint.process import phases

_MOST_HURRIED_STATES = 10_000


class Regenerative(Method):
    name = "regenerative"

    def priority(self, task: Task) -> Priority:
        """Over time, a large chain of phases costs less than the transform of a large model."""
        if isinstance(task, TransientTask) and task.listed:
            process = task.process
            if (
                process.clocks
                and is_large(process)
                and not phases.refusal(process, task.parameters)
            ):
                return Priority.DEFERRED
        return Priority.IN_ORDER

    def refusal(self, task: Task) -> str | None:
        process = task.process
        if not isinstance(task, TransientTask):
            from regenpoint.methods.regenerative import method

            return method.refusal(process, task.values)
        from regenpoint.methods.regenerative.over_time import method as over_time

        hurried = task.options.hurried and task.options.method is None
        if hurried and process.clocks and process.size > _MOST_HURRIED_STATES:
            return f"with general laws, curves for {process.size:,} states could take minutes"
        return over_time.refusal(process, task.values)

    def long_run(self, task: Task) -> Answer:
        from regenpoint.methods.regenerative.method import solve

        return solve(task.process, task.values, task.wanted)

    def over_time(self, task: TransientTask) -> Trajectory:
        from regenpoint.methods.regenerative.over_time.method import solve

        return solve(task, task.process, task.values)

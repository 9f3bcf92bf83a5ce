"""The Markov method, for processes in which every law is exponential."""

from __future__ import annotations

from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.method import Method, Priority, Task, TransientTask
from regenpoint.process.process import Process

_MOST_SMALL_STATES = 2000


def is_large(process: Process) -> bool:
    """The regenerative method solves small Markov chains too, and a whole batch at once."""
    return process.size > _MOST_SMALL_STATES


class Markov(Method):
    name = "markov"

    def priority(self, task: Task) -> Priority:
        if isinstance(task, TransientTask) or not task.listed or task.process.clocks:
            return Priority.NEVER
        return Priority.IN_ORDER if is_large(task.process) else Priority.DEFERRED

    def refusal(self, task: Task) -> str | None:
        if task.process.clocks:
            return f"the activity '{task.process.clocks[0].name}' is not exponential"
        return None

    def long_run(self, task: Task) -> Answer:
        from regenpoint.methods.markov.long_run import solve

        return solve(task.process, task.values, task.wanted)

    def over_time(self, task: TransientTask) -> Trajectory:
        from regenpoint.methods.markov.over_time import solve

        return solve(task, task.process, task.values)

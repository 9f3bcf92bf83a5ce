"""The numerical method: supplementary variables for the ages of concurrent activities."""

from __future__ import annotations

from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.method import Method, Task, TransientTask


class Numerical(Method):
    name = "numerical"
    exact = False

    def refusal(self, task: Task) -> str | None:
        from regenpoint.methods.numerical.long_run import refusal

        return refusal(task.process, task.values)

    def long_run(self, task: Task) -> Answer:
        from regenpoint.methods.numerical.long_run import solve

        return solve(task)

    def over_time(self, task: TransientTask) -> Trajectory:
        from regenpoint.methods.concurrent.over_time import solve

        return solve(task, self.name)

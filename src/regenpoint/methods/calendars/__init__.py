"""Several calendars at once, as forms of the regenerative and the numerical method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.method import Method, Priority, Task, TransientTask
from regenpoint.model.measures import MTSF
from regenpoint.process.calendars import Calendars, calendars_at

_MANY_STATES = 500
_DISCOUNTED_AWAY = 80  # the rate of discount times a horizon after which nothing counts
_SURELY_FAILED = 1e12  # a horizon, over the MTSF


class _OnCalendars(Method):
    """``alone`` says whether the calendar clocks must be the only general activities."""

    alone = True

    def priority(self, task: Task) -> Priority:
        usable = task.listed and self._pays(task, _calendars(task, 0)) and not self.refusal(task)
        return Priority.IN_ORDER if usable else Priority.NEVER

    def _pays(self, task: Task, calendars: Calendars | None) -> bool:
        return calendars is not None and calendars.run_at_once

    def refusal(self, task: Task) -> str | None:
        for point in range(task.values.size):
            calendars = _calendars(task, point)
            if calendars is None:
                return "it has no fixed time whose age is known exactly"
            if self.alone and not calendars.are_all_clocks:
                return "a general activity runs beside the calendars"
        return None


class CommonPeriod(_OnCalendars):
    """Exact, if all else is exponential. Each start of the common period is a regeneration."""

    name = "regenerative"

    def _pays(self, task: Task, calendars: Calendars | None) -> bool:
        """Also where one clock runs at a time, if this is more accurate or faster."""
        if calendars is None:
            return False
        take_turns = isinstance(task, TransientTask) and len(calendars.clocks) > 1
        is_large = task.process.size > _MANY_STATES and bool(calendars.cycles)
        return calendars.run_at_once or take_turns or is_large

    def long_run(self, task: Task) -> Answer:
        from regenpoint.methods.calendars.common_period import long_run

        return long_run(task, self.name)

    def over_time(self, task: TransientTask) -> Trajectory:
        from regenpoint.methods.calendars.common_period import over_time

        return over_time(task, self.name)

    def discounted(self, task: TransientTask) -> Trajectory:
        """A far horizon stands for an endless one, since a restart would upset the calendars."""
        times = task.times
        if np.isinf(times).any() and task.discount:
            times = np.minimum(times, _DISCOUNTED_AWAY / task.discount)
        elif np.isinf(times).any():
            options = replace(task.options, measures=("mtsf",))
            mtsf = self.long_run(Task(task.description, task.parameters, options)).terms[MTSF][0]
            times = np.minimum(times, _SURELY_FAILED * mtsf)
        times = np.where(np.isinf(task.times), times, task.times)
        return replace(super().discounted(replace(task, times=times)), times=task.times)


class DriftingCalendars(_OnCalendars):
    """The long run, if the common period is too long to follow: an integral over the offsets."""

    name = "numerical"
    exact = False

    def _pays(self, task: Task, calendars: Calendars | None) -> bool:
        several = calendars is not None and len(calendars.cycles) > 1
        return several and not isinstance(task, TransientTask)

    def long_run(self, task: Task) -> Answer:
        from regenpoint.methods.calendars.drift import long_run

        return long_run(task, self.name)

    def over_time(self, task: TransientTask) -> Trajectory:
        return CommonPeriod().over_time(task)


class MergedCalendars(_OnCalendars):
    """Another method, on the process in which the calendar clocks are merged into one."""

    alone = False

    def __init__(self, method: Method) -> None:
        self._method, self.name, self.exact = method, method.name, method.exact

    def _pays(self, task: Task, calendars: Calendars | None) -> bool:
        return calendars is not None and calendars.run_at_once and not calendars.are_all_clocks

    def long_run(self, task: Task) -> Answer:
        from regenpoint.methods.calendars.merging import long_run

        return long_run(task, self._method)

    def over_time(self, task: TransientTask) -> Trajectory:
        from regenpoint.methods.calendars.merging import over_time

        return over_time(task, self._method)


def _calendars(task: Task, point: int) -> Calendars | None:
    found = calendars_at(task.process, *task.values.point(point))
    return found and found[0]

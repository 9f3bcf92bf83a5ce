"""The assumptions in force in each group and each mode, as sentences."""

from __future__ import annotations

from collections.abc import Iterator

from regenpoint.model.plant.parts import (
    COMMON_CAUSE,
    FAILURE,
    MAINTENANCE,
    UNIT,
    Group,
    Mode,
    Timer,
)
from regenpoint.model.plant.wording import Wording, alike, is_fixed, listed


class GroupAssumptions(Wording):
    def sentences(self) -> Iterator[str]:
        plant = self.plant
        yield from alike((g.names[-1], self._group(n, g)) for n, g in enumerate(plant.groups))
        yield from alike((self.label(mode), self._mode(mode)) for mode in plant.modes)

    def _group(self, number: int, group: Group) -> Iterator[str]:
        yield "one unit." if group.units == 1 else f"{group.need} of {group.units} units must work."
        if isinstance(group.backs_up, int):
            yield f"It is idle while {self.part(group.backs_up)} has the units it needs."
        elif group.backs_up is not None:
            yield f"It is idle while {self.part(group.backs_up)} works."
        if group.can_be_idle:
            yield self._standby(self.value(group.standby))
            yield from self._switchover(group)
        elif group.switch_time or group.switch_failure:
            yield "No unit is ever idle, so 'switchover' has no effect."
        if group.output is not None:
            spares = ", and a spare nothing" * group.can_be_idle
            yield f"A running unit delivers {group.output:.6g}{spares}."
        for timer in self.timers_of[number]:
            if not timer.maintains:
                yield from self._test(timer, number)

    def _standby(self, share: float) -> str:
        if share in (0, 1):
            hot = "An idle unit fails as a running one does (hot standby)."
            return hot if share else "An idle unit does not fail (cold standby)."
        return f"An idle unit fails at {share:.6g} of the running rate (warm standby)."

    def _switchover(self, group: Group) -> Iterator[str]:
        time = "takes time" if group.switch_time else "is instant"
        risk = "never fails"
        if group.switch_failure is not None:
            risk = f"fails with probability {self.value(group.switch_failure):.6g}"
        yield f"Switch-over {time} and {risk}."
        if group.switch_time:
            yield "A stop for this alone is not a failure."

    def _test(self, timer: Timer, group: int) -> Iterator[str]:
        modes = self.plant.modes
        hidden = [mode for mode in self.plant.groups[group].modes if modes[mode].hidden]
        sought = [
            modes[mode].name for mode in hidden if any(t is timer for t in self.tests_of(mode))
        ]
        faults = "all hidden faults" if len(sought) == len(hidden) else listed(sought)
        if timer.finds is not None:
            faults = faults.replace("all hidden faults", "a hidden fault")
            faults += f" with probability {self.value(timer.finds):.6g}, whatever earlier tests did"
        time = "no time" if timer.time is None else self.duration(timer.time)
        yield f"A test {self.every(timer.law)} takes {time} and finds {faults}."
        if timer.time is not None:
            yield "Meanwhile the unit is out, cannot fail and needs no crew."
        if timer.first_at is not None:
            yield f"The first is after {self.duration(timer.first_at)}."
        if timer.stagger:
            yield "The units are tested in turn, evenly spread."
        elif timer.time is not None and self.plant.groups[group].units > 1:
            yield "All units are tested at once."

    def _mode(self, mode: Mode) -> Iterator[str]:
        if mode.kind == COMMON_CAUSE:
            yield "fails every working unit at once, idle ones too, and each needs its own repair."
        elif mode.kind == MAINTENANCE:
            yield from self._maintenance(mode)
        elif mode.capacity is not None:
            yield from self._partial(mode, self.value(mode.capacity))
        elif mode.hidden:
            yield "a hidden failure, which puts the unit out of service."
        if mode.hidden:
            yield "No repair starts before the next check, even if the plant has stopped."
        yield from self._renewal(mode)
        if mode.capacity is None and not mode.stages:
            yield (
                "Only a turnaround repairs it."
                if self.plant.turnaround
                else "It is never repaired."
            )
        elif mode.stages and not mode.takes_time:
            yield "Its job takes no time and no crew, and a stop of no length is no stop."
        if mode.stock is not None:
            yield f"Its repair takes a part from {self.plant.stocks[mode.stock].names[-1]}."
        if free := [stage.name for stage in mode.stages if stage.law and not stage.needs_crew]:
            yield f"The crew is free during {listed(free)}."

    def _renewal(self, mode: Mode) -> Iterator[str]:
        wears = mode.kind == FAILURE and mode.life is not None
        if all(other.renews == UNIT for other in self.modes_of(mode.group)):
            yield from ["The unit wears out, and any finished job on it starts a new life."] * wears
            return
        yield from ["The unit wears out."] * wears
        if isinstance(mode.renews, str):
            yield from ["Its job makes the whole unit as new."] * bool(mode.stages)
        elif not wears or (share := self.value(mode.renews)) == 0:
            yield "Its repair leaves the unit as old as it was."
        elif share == 1:
            yield "Its repair starts a new life for this mode alone."
        else:
            yield f"Its repair takes {share:.6g} of this mode's age off, and leaves all other ages."

    def _maintenance(self, mode: Mode) -> Iterator[str]:
        if timers := [timer for timer in self.timers_of[mode.group] if timer.maintains]:
            yield f"falls due {self.every(timers[0].law)} for each unit with no fault."
        elif mode.life is not None and is_fixed(mode.life):
            yield f"falls due when a unit has run for {self.duration(mode.life)} since it was new."
        else:
            yield "falls due after a random running time."
        if mode.takes_time:
            yield "A unit works until the crew begins, and is then stopped even if it is needed."
            yield "A stop for this alone is not a failure."
        if not any(other.life and other.kind == FAILURE for other in self.modes_of(mode.group)):
            yield "It does not lower a constant failure rate."

    def _partial(self, mode: Mode, capacity: float) -> Iterator[str]:
        yield f"the unit runs on at {capacity:.6g} of its capacity, and no spare relieves it."
        yield "It can still fail completely."
        if not mode.stages:
            yield "It is not repaired until then."
        elif mode.online:
            yield "It is repaired on line."
        elif mode.takes_time:
            yield "It is stopped when the repair begins. A stop for this alone is not a failure."

"""Warnings for a structure that gives more or less redundancy than its writer probably thinks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from functools import cached_property

from regenpoint.model.plant.gates import SINK, SOURCE, Gate, reachable
from regenpoint.model.plant.parts import MAINTENANCE, Timer
from regenpoint.model.plant.wording import Wording, listed

_MOST_STEPS = 300_000  # inputs of gates looked at, after which a large plant is searched no further


class StructurePitfalls(Wording):
    _steps = 0

    def idle_backups(self) -> Iterator[str]:
        """An idle backup counts as working, which is right only where what it backs up would do."""
        for backup, main in self.plant.backups:
            group, name, watched = self.plant.groups[backup], self.part(backup), self.part(main)
            if backup not in self._uses:
                yield (
                    f"{name} backs up {watched}, but the plant's condition leaves it out, so it "
                    f"never helps. Write '{watched} or {name}' where the condition has '{watched}'"
                )
                continue
            beside_main = all(_is_or(gate) and main in gate.inputs for gate in self._uses[backup])
            as_if_running = self.value(group.standby) == 1 and not (
                group.switch_time or group.switch_failure
            )
            if beside_main or group.output is not None:
                continue
            if not self._holds(self.plant.works_when, {backup}):
                yield (
                    f"{name} backs up {watched}, but the plant needs it even while {watched} "
                    f"works. If either will do, write '{watched} or {name}' in the condition"
                )
            elif not as_if_running and (out := self._carried(backup, main)):
                train = " and ".join(dict.fromkeys([*map(self.part, out[:3]), watched]))
                yield (
                    f"{name} backs up {watched} alone, so it stays idle while "
                    f"{listed(map(self.part, out))} is out, and yet it counts as keeping the plant "
                    "working: it never has to start or to run. If it takes over then too, add "
                    f"'systems: {{train: {train}}}' and write 'backs_up: train'"
                )

    def _carried(self, backup: int, main: Gate | int) -> list[int]:
        """Groups with which out the plant works only through the idle backup, if some are found."""
        top, resting = self.plant.works_when, Gate(1, (main,))
        others = [group for group in top.groups() if group != backup]
        for order in (others, others[::-1]):
            out: set[int] = set()
            for group in order:
                if self._holds(resting, out | {group}) and self._holds(top, out | {group}):
                    out.add(group)
                if self._steps > _MOST_STEPS:
                    return []
            if not self._holds(top, out | {backup}):
                for group in sorted(out):
                    if not self._holds(top, out - {group} | {backup}):
                        out.remove(group)
                return sorted(out)
        return []

    def stops_all_at_once(self) -> Iterator[str]:
        """Planned work that stops the plant, though it would not if the units took turns."""
        groups, top = self.plant.groups, self.plant.works_when
        for timer in self.plant.timers:
            stopped = self._stopped_by(timer)
            single = {group for group in stopped if groups[group].units == groups[group].need}
            if len(stopped) < 2 and stopped == single:
                continue
            if self._holds(top, stopped) or not all(self._holds(top, {g}) for g in single):
                continue
            culprits = top.culprits([group not in stopped for group in range(len(groups))])
            what = "maintenance" if timer.maintains else "test"
            fix = "add 'stagger: true' under 'test', or give each group its own 'first_at'"
            if timer.maintains:
                fix = "let one crew of size 1 serve them. For a stop on purpose, use 'turnaround'"
            if self._steps <= _MOST_STEPS:
                yield (
                    f"the {what} {self.every(timer.law)} takes the units of "
                    f"{listed(map(self.part, culprits))} out together, which stops the plant each "
                    f"time. To take them in turn, {fix}"
                )

    def _stopped_by(self, timer: Timer) -> set[int]:
        """The groups that a timer leaves short of their need, all at one instant."""
        plant, stopped = self.plant, set()
        free = Counter({number: crew.size for number, crew in enumerate(plant.crews)})
        for number in timer.groups:
            group, taken = plant.groups[number], 0
            if timer.time is not None:
                taken = 1 if timer.stagger else group.units
            for mode in self.modes_of(number) if timer.maintains else ():
                if mode.kind == MAINTENANCE and mode.takes_time:
                    taken = group.units
                    if mode.crew is not None:
                        taken = min(taken, free[mode.crew])
                        free[mode.crew] -= taken
            if group.units - taken < group.need:
                stopped.add(number)
        return stopped

    def dead_ends(self) -> Iterator[str]:
        """Equipment in a network that lies on no path, as after a slip in the name of a node."""
        for name, network in self.plant.systems.items():
            if network.links:
                lost = [p for p in network.inputs if isinstance(p, int) and p not in self._uses]
                if lost:
                    yield (
                        f"in the network '{name}', no path between its ends leads through "
                        f"{listed(map(self.part, lost))}, so that has no effect. Check the names "
                        "of the nodes and the direction of each link"
                    )

    @cached_property
    def _uses(self) -> dict[Gate | int, list[Gate]]:
        """The gates on which each part has an effect."""
        uses: dict[Gate | int, list[Gate]] = {}
        for gate in self.plant.gates:
            for part in _on_paths(gate) if gate.links else gate.inputs:
                uses.setdefault(part, []).append(gate)
        return uses

    def _holds(self, gate: Gate, out: Collection[int]) -> bool:
        """With these groups out. Once the search is spent, every gate is taken to hold."""
        if self._steps > _MOST_STEPS:
            return True
        self._steps += len(self.plant.groups) + sum(len(part.inputs) for part in gate.gates)
        return gate.holds([group not in out for group in range(len(self.plant.groups))])


def _is_or(gate: Gate) -> bool:
    return gate.least == 1 and not gate.links and gate.formula is None


def _on_paths(network: Gate) -> Iterator[Gate | int]:
    """Its inputs, without those of links that lead nowhere or only back."""
    forwards = reachable(network.links, [SOURCE])
    backwards = reachable(((end, start) for start, end in network.links), [SINK])
    neighbours = Counter(node for pair in set(map(frozenset, network.links)) for node in pair)
    neighbours.update([SOURCE, SINK])
    for (start, end), part in zip(network.links, network.inputs, strict=True):
        if start in forwards and end in backwards and min(neighbours[start], neighbours[end]) > 1:
            yield part

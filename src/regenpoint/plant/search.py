"""A breadth-first search of a plant's states. Its cost grows with the number of transitions."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Sequence
from typing import NamedTuple

from regenpoint.plant.condition import Condition, Sign, assess
from regenpoint.plant.draft import TRAVELLING, Draft, whereabouts
from regenpoint.plant.events import Move, Occurrence, Trigger, Triggers
from regenpoint.plant.layout import NONE, Layout
from regenpoint.plant.limits import MOST_STEPS, MOST_TRANSITIONS, too_large
from regenpoint.plant.lots import IDLE, RUNNING, STARTING, Lot, Lots, State
from regenpoint.process.process import DEGRADED

_STEPS_OF_A_FORK = 10
_STEPS_OF_A_VISIT = 4  # of a timer to one group


class _Prospects(NamedTuple):
    """What the search needs of a lot."""

    sign: Sign | None
    stopped: tuple[Move, ...]  # its moves while nothing fails
    live: tuple[Move, ...]


class Search:
    """After ``run``, each array has one entry for each state or transition.

    The entries index the tables: ``conditions``, ``clock_sets``, ``occurrences`` and ``lots``.
    """

    def __init__(self, layout: Layout, most_states: int) -> None:
        self.layout, self.most_states = layout, most_states
        self.lots = Lots(layout)
        self.triggers = Triggers(layout)
        self.conditions: list[Condition] = []
        self.clock_sets: dict[tuple[frozenset[int], frozenset[int]], int] = {}  # running, held
        self.occurrences: dict[tuple[object, ...], int] = {}
        self.condition, self.clock_set = array("i"), array("i")
        self.offsets, self.target, self.occurrence = array("i", [0]), array("i"), array("i")
        self.lot_offsets, self.lot = array("i", [0]), array("i")
        self._states: list[State] = []
        self._numbers: dict[State, int] = {}
        self._prospects: dict[Lot, _Prospects] = {}
        self._condition_numbers: dict[tuple[Sign, ...], int] = {}
        self._steps = 0

    def run(self) -> None:
        self._number(self._initial())
        for state in self._states:
            self._expand(state)
        self._states.clear()
        self._numbers.clear()

    def listed_occurrences(self) -> list[Occurrence]:
        return [Occurrence._make(key) for key in self.occurrences]

    def _initial(self) -> State:
        layout, pools = self.layout, []
        for number, group in enumerate(layout.plant.groups):
            running = group.need if group.backs_up is None else 0
            counts = ((RUNNING, running), (IDLE, group.units - running))
            pools.append(tuple(self.lots.new(number, role, n) for role, n in counts if n))
        draft = Draft(layout, (*pools, *(() for _ in layout.crews)), (), ())
        return draft.finish(range(len(pools)))

    def _expand(self, state: State) -> None:
        lots = [
            (place, position, lot, self._prospects.get(lot) or self._survey(lot))
            for place, members in enumerate(state)
            for position, lot in enumerate(members)
        ]
        signs = tuple(sorted([prospects.sign for _, _, _, prospects in lots if prospects.sign]))
        condition = self._assess(signs)
        live = condition.status <= DEGRADED or self.layout.plant.fail_while_stopped
        moves: list[tuple[Trigger, Callable[..., None], tuple[int, ...]]] = [
            (trigger, action, (place, position, argument))
            for place, position, _, prospects in lots
            for trigger, action, argument in (prospects.live if live else prospects.stopped)
        ]
        for trigger, group, mode in self.triggers.common_causes:
            if live and condition.working[group]:
                moves.append((trigger, Draft.strike_all, (group, mode)))
        for queue, trigger in self.triggers.arrivals:
            if whereabouts(state[queue]) == TRAVELLING:
                moves.append((trigger, Draft.arrive, (queue,)))
        for timer, trigger in enumerate(self.triggers.timers):
            moves.append((trigger, Draft.ring, (timer,)))
            self._steps += _STEPS_OF_A_VISIT * len(self.layout.plant.timers[timer].groups)

        running = frozenset([trigger.clock for trigger, _, _ in moves])
        held = running.union(*[lot.clocks for _, _, lot, _ in lots])
        self.clock_set.append(self.clock_sets.setdefault((running, held), len(self.clock_sets)))
        self.lot.extend([lot.number for _, _, lot, _ in lots])
        self.lot_offsets.append(len(self.lot))
        # A lot that is not alone in its place costs far more than one that is.
        steps = 1 + len(state) // 8 + 2 * sum([position > 0 for _, position, _, _ in lots])
        for trigger, action, arguments in moves:
            script: Sequence[int] | None = ()
            while script is not None:
                draft = Draft(self.layout, state, condition.working, script)
                action(draft, *arguments)
                self._record(draft, trigger, held)
                script = _next_script(script, draft.forks) if draft.forks else None
                self._steps += steps + (steps + _STEPS_OF_A_FORK) * len(draft.forks)
                if self._steps > MOST_STEPS:
                    raise too_large("too many units that must be told apart")
        self.offsets.append(len(self.target))
        if len(self.target) > MOST_TRANSITIONS:
            raise too_large(f"over {MOST_TRANSITIONS:,} transitions")

    def _record(self, draft: Draft, trigger: Trigger, held: frozenset[int]) -> None:
        self.target.append(self._number(draft.settle()))
        restarts = draft.begun and tuple(
            sorted({clock for clock in draft.begun if clock in held and clock != trigger.clock})
        )
        chances = draft.chances and tuple(sorted(draft.chances))
        key = (trigger, chances, restarts, draft.called)
        self.occurrence.append(self.occurrences.setdefault(key, len(self.occurrences)))

    def _number(self, state: State) -> int:
        number = self._numbers.setdefault(state, len(self._states))
        if number == len(self._states):
            if number == self.most_states:
                raise too_large(f"over {self.most_states:,} states")
            self._states.append(state)
        return number

    def _survey(self, lot: Lot) -> _Prospects:
        shows = lot.fault != NONE or lot.role == STARTING
        completions = tuple(self.triggers.completions(lot))
        prospects = self._prospects[lot] = _Prospects(
            (lot.group, lot.role, lot.fault, lot.count) if shows else None,
            completions,
            (*self.triggers.failures(lot), *completions),
        )
        return prospects

    def _assess(self, signs: tuple[Sign, ...]) -> Condition:
        number = self._condition_numbers.setdefault(signs, len(self.conditions))
        if number == len(self.conditions):
            self.conditions.append(assess(self.layout.plant, signs))
        self.condition.append(number)
        return self.conditions[number]


def _next_script(script: Sequence[int], forks: Sequence[int]) -> list[int] | None:
    """The next way through the forks, as an odometer counts."""
    ways = [*script, *[0] * (len(forks) - len(script))]
    while ways and ways[-1] + 1 == forks[len(ways) - 1]:
        ways.pop()
    return [*ways[:-1], ways[-1] + 1] if ways else None

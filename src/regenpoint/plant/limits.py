"""The limits on listing a plant's states, and a quick way to see that a plant is far past them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from random import Random

from regenpoint.errors import LimitError
from regenpoint.model.plant.parts import COMMON_CAUSE, FAILURE, ZERO, Gate, Mode
from regenpoint.model.plant.plant import Plant
from regenpoint.plant.contention import Contention

MOST_STATES = 250_000
MOST_TRANSITIONS = 750_000
MOST_WORK = 1_000_000_000  # transitions times the records of the plant, of some 10 ns each

_RECORDS_OF_A_GROUP = 12  # for two transitions
_PROBES = 12
_TRIES = 8  # failures looked at for one that leaves the plant running
_DEEPEST_PROBE = 300
_MARGIN = 2  # for the scatter of the estimate


def too_large(size: str) -> LimitError:
    return LimitError(
        f"the plant has {size}, which is too large to list (the limits are {MOST_STATES:,} states "
        f"and {MOST_TRANSITIONS:,} transitions). 'solve' with no --method, 'transient' and "
        "'simulate' answer it by simulation. To make it smaller, count alike units in one group, "
        "or give each crew a list for its 'order'"
    )


def require_listable(plant: Plant, most_states: int, all_general: bool = False) -> float:
    """Refuse a plant whose failures alone lead to far too many states, or estimate its transitions.

    Knuth's estimate (1975) of the size of a tree: along a random sequence of failures, the product
    of the numbers of choices is unbiased for the number of sequences. Each is divided by the most
    sequences that could lead to the same state, so the sum errs on the low side.
    """
    contention = Contention(plant)
    if len(plant.modes) * _RECORDS_OF_A_GROUP * len(plant.groups) > MOST_WORK:
        raise too_large(f"{len(plant.groups):,} groups")
    if 2 ** mixed_places(contention) > most_states:
        raise too_large(f"over {most_states:,} states")
    random, states, transitions = Random(0), 0.0, 0.0
    for _ in range(_PROBES):
        for more_states, more_transitions, at_least in _probe(contention, random, all_general):
            states += more_states / _PROBES
            transitions += more_transitions / _PROBES
            if states > _MARGIN * most_states or at_least > most_states:
                raise too_large(f"over {most_states:,} states")
            if transitions > _MARGIN * MOST_TRANSITIONS:
                raise too_large(f"over {MOST_TRANSITIONS:,} transitions")
    return transitions


def wearing_units(plant: Plant) -> int:
    """How many units run from time 0 with a life that is neither fixed nor made of phases."""
    simple = ("deterministic", "erlang", "gamma", "lindley", "mixture")
    groups = {mode.group for mode in plant.modes if mode.life and mode.life.family not in simple}
    return sum(plant.groups[g].need for g in groups if plant.groups[g].backs_up is None)


def mixed_places(contention: Contention) -> int:
    """The most places in one queue that can each hold either of two jobs, whatever the others hold.

    Once a common cause has put a group in the queue, each unit that is repaired can rejoin it by
    its own failure or by the common cause. Failures alone never lead to those orders.
    """
    plant, most = contention.plant, 0
    for number, group in enumerate(plant.groups):
        hits_the_last = plant.fail_while_stopped or (
            group.need == 1 and plant.works_when.holds([g.backs_up is None for g in plant.groups])
        )
        if group.backs_up is not None or not hits_the_last:
            continue
        queued = [
            mode
            for mode in plant.modes
            if mode.group == number and mode.rate not in (None, ZERO) and not mode.keeps_working
            if len(mode.stages) == 1 and _is_queued(mode, is_tested=False)
        ]
        own = {(mode.crew, mode.rank) for mode in queued if mode.kind == FAILURE}
        for mode in queued:
            if mode.kind == COMMON_CAUSE and (mode.crew, mode.rank) in own:
                most = max(most, group.units - contention.crews[contention.crew_of(mode)].size - 1)
    return most


def _probe(
    contention: Contention, random: Random, all_general: bool
) -> Iterator[tuple[float, float, int]]:
    """For each further failure: estimates of the states that have so many and of the transitions
    into and out of them, and a number that all the states are sure to reach.
    """
    plant = contention.plant
    groups = plant.groups
    working = [group.units for group in groups]
    failing = [
        (number, mode)
        for number, mode in enumerate(plant.modes)
        if mode.kind == FAILURE and mode.rate != ZERO and (mode.rate or mode.life)
        if mode.takes_time or not mode.stages
    ]
    tested = {group for timer in plant.timers if not timer.maintains for group in timer.groups}
    jobs: Counter[int] = Counter()  # by crew
    ordered: Counter[object] = Counter()  # by sets of jobs whose order a state keeps
    slots: Counter[object] = Counter()  # by activity, the clocks that can come and go in any order
    in_progress: set[int] = set()  # modes
    states = 1.0

    def has_need(less: int = -1) -> list[bool]:
        return [working[n] - (n == less) >= group.need for n, group in enumerate(groups)]

    for depth in range(1, _DEEPEST_PROBE):
        enough = has_need()
        exposed = [
            units > 0 and (g.backs_up is None or g.standby != ZERO or _lacks(g.backs_up, enough))
            for units, g in zip(working, groups, strict=True)
        ]
        choices = [(number, mode) for number, mode in failing if exposed[mode.group]]
        if not choices or not (plant.fail_while_stopped or plant.works_when.holds(enough)):
            return
        # Nearly all states lie behind the failures that do not stop the plant, so follow those.
        tried = random.sample(choices, 1 if plant.fail_while_stopped else min(_TRIES, len(choices)))
        going_on = [c for c in tried if plant.works_when.holds(has_need(c[1].group))] or tried
        ways = len(choices) * len(going_on) / len(tried)
        stopped = states * (len(choices) - ways) / depth
        number, mode = going_on[0]
        if mode.life and groups[mode.group].ages_idle and len(groups[mode.group].modes) == 1:
            # A state also says which of the group's lives have ended.
            ways *= working[mode.group] / (1 + groups[mode.group].units - working[mode.group])
        working[mode.group] -= 1
        crew, queued = contention.crew_of(mode), _is_queued(mode, mode.group in tested)
        jobs[crew] += queued
        size = contention.crews[crew].size
        at_once = queued and jobs[crew] <= size
        keeps_order = queued and not contention.never_short[crew] and (size == 1 or not at_once)
        kind = (crew, mode.rank) if keeps_order else number
        ordered[kind] += 1
        failures = states * ways
        states = failures * ordered[kind] / depth
        if at_once:
            in_progress.add(number)
        law = mode.stages[0].law if at_once else None
        slots[number] += law is not None and (all_general or law.rate is None)
        slots["life", number] += bool(mode.life) and working[mode.group] < groups[mode.group].need
        yield (
            states + stopped,
            failures + stopped + states * len(in_progress),
            2 ** max(slots.values()),
        )


def _lacks(main: Gate | int, enough: list[bool]) -> bool:
    return not (main.holds(enough) if isinstance(main, Gate) else enough[main])


def _is_queued(mode: Mode, is_tested: bool) -> bool:
    """A test can follow each hidden failure, so those too can queue in any order."""
    return bool(mode.stages) and mode.stages[0].needs_crew and (is_tested or not mode.hidden)

"""Compiles a plant to a process."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from regenpoint.errors import LimitError
from regenpoint.model.expressions import ONE, Expression, Number, Term, product, quotient
from regenpoint.model.plant.capacity import MOST_LEVELS
from regenpoint.model.plant.plant import Plant
from regenpoint.plant.limits import MOST_STATES, require_listable, too_large
from regenpoint.plant.lister.decisions import CHOICE_OF_JOB
from regenpoint.plant.lister.search import Search
from regenpoint.plant.lister.states import ListedStates
from regenpoint.plant.lister.successors import CLOCK, DECISION, END
from regenpoint.plant.rules.calendars import starts_by_chance
from regenpoint.plant.rules.chance import TooManyForks
from regenpoint.plant.rules.tables import Tables, is_tallied
from regenpoint.plant.rules.units import TooManyClasses
from regenpoint.process.process import DEGRADED, FAILED, NO_CLOCK, Clock, ClockSet, Event, Process

Pair = tuple[int, int]  # a clock is an activity and its number from 1


class _Happening(NamedTuple):
    """What ``successors`` writes of an event."""

    weight: Expression
    clock: Pair | None
    tallies: tuple[Pair, ...]
    begun: frozenset[Pair]
    activity: str | None


def why_no_states(plant: Plant) -> str | None:
    """Why the states cannot be listed, however few they are."""
    if aging := next((mode for mode in plant.modes if mode.keeps_age), None):
        return (
            f"a repair of '{aging.label}' leaves it an age, which no list of states can hold. "
            "'solve' with no --method, 'transient' and 'simulate' answer it all the same"
        )
    if starts_by_chance(plant):
        return (
            "a test at time 0 leaves the first state to chance. To list the states, give "
            "'first_at' a time above 0"
        )
    return None


def compile_plant(
    plant: Plant, terms: Iterable[Term], all_general: bool = False, most_states: int = MOST_STATES
) -> Process:
    """With ``all_general``, exponential activities become clocks too."""
    terms = list(terms)
    if reason := why_no_states(plant):
        raise LimitError(reason)
    expected = require_listable(plant, most_states, all_general)
    if plant.has_capacity and plant.capacity_terms is None:
        raise too_large(f"over {MOST_LEVELS:,} levels of capacity")
    search = _search(plant, terms, all_general, most_states, expected)
    tables, descriptions = search.tables, search.descriptions.lists()
    description, target = np.array(search.description), np.array(search.target, np.int32)
    status = np.array([words[0] for words in descriptions], np.uint8)[description]

    held = [{(w[i], w[i + 1]): w[i + 2] for i in range(1, len(w), 3)} for w in descriptions]
    ranks = [activity.rank for activity in tables.world.activities]
    used = sorted(set().union(*held), key=lambda clock: (ranks[clock[0]], clock[1]))
    clocks = {clock: index for index, clock in enumerate(used)}
    sets: dict[ClockSet, int] = {}
    clock_set = np.array(
        [sets.setdefault(_clock_set(h, clocks), len(sets)) for h in held], np.int32
    )

    # A clock that begins is restarted if the source held it, so such events depend on the source.
    happenings = [_happening(tables, words) for words in search.events.lists()]
    happening, source = (
        np.array(search.event, np.int64),
        np.repeat(description, np.diff(search.offsets)),
    )
    source *= np.array([bool(h.begun - {h.clock}) for h in happenings], bool)[happening]
    before, after = np.repeat(status, np.diff(search.offsets)), status[target]
    code = 4 * (happening * len(held) + source) + 2 * ((before != FAILED) & (after == FAILED))
    codes, event = np.unique(
        code + ((before <= DEGRADED) & (after > DEGRADED)), return_inverse=True
    )
    events: dict[tuple[Event, tuple[Pair, ...]], int] = {}
    numbers = []
    for each in codes.tolist():
        h, had = happenings[each // 4 // len(held)], held[each // 4 % len(held)]
        made = Event(
            h.weight,
            clocks.get(h.clock or (END, 0), NO_CLOCK),
            frozenset(clocks[clock] for clock in h.begun if clock in had and clock != h.clock),
            frozenset(f"tally {tally} x {units}" for tally, units in h.tallies),
            fails=bool(each & 2),
            stops=bool(each & 1),
            activity=h.activity,
        )
        numbers.append(events.setdefault((made, h.tallies), len(events)))

    states = ListedStates(search, status)
    counted = {term: set(tables.tallies_of(term)) for term in terms if is_tallied(term)}
    return Process(
        status=status,
        clock_set=clock_set[description],
        offsets=np.array(search.offsets),
        target=target,
        event=np.array(numbers, np.int32)[event],
        events=tuple(made for made, _ in events),
        clock_sets=tuple(sets),
        clocks=tuple(Clock(_name(tables, c), tables.activities[c[0]].law) for c in used),
        initial=0,
        names=states,
        state_rewards={
            term: states.reward(term) for term in terms if term.names and not is_tallied(term)
        },
        event_rewards={
            term: np.array([sum(n for t, n in tallies if t in own) for _, tallies in events], int)
            for term, own in counted.items()
        },
    )


def _search(
    plant: Plant, terms: list[Term], all_general: bool, most_states: int, expected: float
) -> Search:
    """Room for classes costs time at every transition, so it is added only when it runs out."""
    for attempt in count(1):
        tables = Tables(plant, terms, classes=6**attempt, all_general=all_general)
        search = Search(tables, most_states)
        try:
            search.run(expected)
            break
        except TooManyClasses:
            continue
        except TooManyForks:
            raise too_large("too many units that must be told apart") from None
    return search


def _clock_set(held: Mapping[Pair, int], clocks: Mapping[Pair, int]) -> ClockSet:
    return ClockSet(
        running=tuple(sorted(clocks[clock] for clock, runs in held.items() if runs)),
        suspended=tuple(sorted(clocks[clock] for clock, runs in held.items() if not runs)),
    )


def _name(tables: Tables, clock: Pair) -> str:
    """``pump.seal``, or ``pump.seal#2`` for the clock of a second such job."""
    return tables.activities[clock[0]].name + (f"#{clock[1]}" if clock[1] > 1 else "")


def _happening(tables: Tables, words: Sequence[int]) -> _Happening:
    kind, subject, detail, units = words[:4]
    forks, tallies, begun = _sections(words[4:])
    clock, rate, activity = None, None, None
    if kind == CLOCK:
        clock, activity = (subject, detail), _name(tables, (subject, detail))
        rate = None if detail else tables.activities[subject].law.rate
    elif kind == DECISION:
        activity = CHOICE_OF_JOB
    else:
        rate = tables.choices[subject][detail]
    chances = [
        quotient(Number(float(first)), Number(float(ways)))
        if ways
        else tables.choices[first].running
        for first, ways in forks
    ]
    weight = product(Number(float(units)), rate or ONE, *chances)
    return _Happening(weight, clock, tuple(sorted(tallies)), frozenset(begun), activity)


def _sections(words: Sequence[int]) -> Iterator[list[Pair]]:
    numbers = iter([*words, END])
    pairs: list[Pair] = []
    for first in numbers:
        if first == END:
            yield pairs
            pairs = []
        else:
            pairs.append((first, next(numbers)))

"""The course over time of modules that are Markov chains between the ticks of their calendars."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, reduce
from itertools import accumulate

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.calendars.common_period import fewest_slots
from regenpoint.methods.decomposition.forms import Form, Row, as_array, parameters_of
from regenpoint.methods.decomposition.patterns import ListedModule, ModuleSolution
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.numerics.decision.diagram import Passages
from regenpoint.numerics.periods import TIE, rational
from regenpoint.numerics.semi_markov import sum_by
from regenpoint.numerics.transient.batched import ChainBatch, limit_of_powers
from regenpoint.process.process import FAILED, NO_CLOCK
from regenpoint.process.timetable import Slot, SlotSearch, StateSpace, Transitions, timetable
from regenpoint.process.values import Values, bind

MOST_TICKS = 6_000
_MOST_NUMBERS = 60_000  # in one matrix of a batch


def too_many_ticks() -> SolverError:
    return SolverError(f"the calendars do not repeat within {MOST_TICKS:,} ticks")


class ModuleCurves:
    """Modules of one form, with equal calendars. With ``settled`` the curves are those of the long
    run, and so periodic. With ``until_failure`` the failed states are one more state, the last.
    """

    def __init__(
        self, listed: ListedModule, values: Values, *, until_failure: bool, settled: bool
    ) -> None:
        self.listed, self._settled = listed, settled
        process, calendars = listed.process, listed.calendars
        self._weights = np.column_stack([values.weights, np.ones(values.size)])  # and NO_EVENT's
        self._stops = (process.status == FAILED) & until_failure
        self._slots: list[Slot] = []
        self._spaces = [StateSpace(calendars, (np.arange(process.size),))]
        self._ends, self._once, initial = np.zeros(1), 0, process.initial
        self.period = Fraction()
        if calendars.clocks:
            means = {clock: float(values.laws[clock].at(0).mean) for clock in calendars.clocks}
            durations = {c: rational(mean) if mean else Fraction() for c, mean in means.items()}
            if fewest_slots(calendars, durations, np.inf) > 3 * MOST_TICKS:
                raise too_many_ticks()
            table = timetable(SlotSearch(calendars), durations, 3 * MOST_TICKS)
            if table.repeats_from is None:
                raise too_many_ticks()
            self._slots, self._spaces = table.slots, [slot.space for slot in table.slots]
            self._ends = np.array(
                [t / table.per_time for t in accumulate(table.lengths, initial=0)]
            )
            self._waits = [length / table.per_time for length in table.lengths]
            self._once, initial = table.lead_in, table.initial
            self.period = Fraction(sum(table.lengths[self._once :]), table.per_time)
        self.onset = float(self._ends[self._once])  # of the part that repeats
        self._chains = {
            space: ChainBatch(self._matrix(space.moves, space, space))
            for space in dict.fromkeys(self._spaces)
        }
        self.fastest = max(chains.fastest for chains in self._chains.values())
        self._jump = cache(lambda slot: self._matrix(slot.jumps, slot.space, slot.next_space))
        self._across = cache(self._whole_slot)
        self._starts = [self._chains[self._spaces[0]].identity[:, initial, None]]  # of each slot
        if settled:
            across = [self._across(*pair) for pair in zip(self._slots, self._waits, strict=True)]
            first = reduce(np.matmul, across[: self._once], self._starts[0])
            first = first @ limit_of_powers(reduce(np.matmul, across[self._once :]))
            self._starts = [first] * (self._once + 1)

    def ticks(self, start: float, end: float) -> Floats:
        if not self.period:
            return np.zeros(0)
        first, last = self._locate(np.array([start, end]), False)[0]
        if last - first > 3 * MOST_TICKS:
            raise too_many_ticks()
        numbers = np.arange(first, last + 1)
        slots = self._wrapped(numbers)
        cycles = (numbers - slots) // (len(self._slots) - self._once)
        found = self._ends[slots] + cycles * float(self.period)
        return np.asarray(found[found >= start])

    def occupancy(self, times: Floats, before: bool = False) -> Floats:
        """``[module, time, state]``, just after any tick at such a time, or else just before it."""
        size = self.listed.process.size
        found = np.zeros((len(self._weights), len(times), size + 1))
        for space, places, shares in self._shares(times, before):
            by_state = sum_by(np.append(space.states, size), np.concatenate(shares), size + 1)
            found[:, places] = by_state.reshape(len(shares), len(places), size + 1)
        return found

    def solutions(self, times: Floats, before: bool = False) -> list[ModuleSolution]:
        """What comes at ticks is left out of the rates."""
        listed, process = self.listed, self.listed.process
        occupancy = self.occupancy(times, before)[..., :-1].transpose(0, 2, 1)
        own = process.event_clock[process.event] == NO_CLOCK
        moves = Transitions(process.source[own], process.target[own], process.event[own])
        earning, found = self._earning(moves, process.size), []
        for place, term in enumerate(listed.terms):
            earning[:, :, place] += process.state_rewards.get(term, 0)
        for shares, weights, earns in zip(occupancy, self._weights, earning, strict=True):
            rates = listed.rates(shares, weights[:, None])
            values = np.vstack([listed.by_pattern @ shares, rates, earns.T @ shares])
            found.append(ModuleSolution(listed.patterns, listed.terms, values, listed, shares))
        return found

    def at_ticks(self, times: Floats) -> list[tuple[Passages, Floats]]:
        """By module: the chance of each pair of patterns across these instants, and its counts."""
        first, last = (self._locate(times, before)[0] for before in (True, False))
        patterns, modules = len(self.listed.patterns.truths), len(self._weights)
        joint = np.zeros((modules, patterns, patterns, len(times)))
        counts = np.zeros((modules, len(self.listed.terms), len(times)))
        for space, places, shares in self._shares(times, True):
            kinds = defaultdict(list)
            for own, place in enumerate(places.tolist()):
                slots = self._wrapped(np.arange(first[place], last[place])).tolist()
                kinds[tuple(self._slots[slot] for slot in slots)].append(own)
            for ending, some in kinds.items():
                jump, later = self._chains[space].identity, space
                for slot in ending:
                    earned = jump @ self._earning(slot.jumps, len(later.states) + 1)
                    counts[..., places[some]] += (shares[:, some] @ earned).transpose(0, 2, 1)
                    jump, later = jump @ self._jump(slot), slot.next_space
                seen = self._seen(space), jump @ self._seen(later)
                joint[..., places[some]] = np.einsum("mts,sp,msq->mpqt", shares[:, some], *seen)
        source, target = np.nonzero(joint.any(axis=(0, 3)))
        chances = (Passages(source, target, own[source, target]) for own in joint)
        return list(zip(chances, counts, strict=True))

    def _seen(self, space: StateSpace) -> Floats:
        """``[extended state, pattern]``"""
        patterns = np.append(self.listed.pattern[space.states], -1)
        return np.asarray(patterns[:, None] == np.arange(len(self.listed.patterns.truths)), float)

    def _shares(self, times: Floats, before: bool) -> Iterator[tuple[StateSpace, Ints, Floats]]:
        """Each space, the places of the times in it, and the shares of its extended states."""
        numbers, waits = self._locate(times, before)
        numbers = self._wrapped(numbers) if self._settled else numbers
        alike, distinct = defaultdict(list), np.unique(numbers)
        for number, slot in zip(distinct.tolist(), self._wrapped(distinct).tolist(), strict=True):
            alike[self._spaces[slot]].append(number)
        for space, own in alike.items():
            places = np.flatnonzero(np.isin(numbers, own))
            starts = np.concatenate([self._start(number) for number in own], axis=1)
            starts = starts[:, np.searchsorted(own, numbers[places])]
            yield space, places, self._chains[space].advance(starts, waits[places])

    def _locate(self, times: Floats, before: bool) -> tuple[Ints, Floats]:
        """The number of the slot that each time falls in, and the time since it began."""
        if not (period := float(self.period)):
            return np.zeros(len(times), dtype=np.intp), times
        nudge = TIE * (times + period) * (-1) ** before
        cycles = np.floor((times + nudge - self.onset) / period)
        cycles = cycles if self._settled else np.maximum(cycles, 0)
        within = times - cycles * period
        slots = np.searchsorted(self._ends, within + nudge, side="right") - 1
        slots = np.clip(slots, self._settled * self._once, len(self._slots) - 1)
        waits = np.maximum(within - self._ends[slots], 0)
        return slots + cycles.astype(np.intp) * (len(self._slots) - self._once), waits

    def _wrapped(self, numbers: Ints) -> Ints:
        """The same slots within the first period."""
        once = self._once
        again = once + (numbers - once) % (len(self._spaces) - once)
        return again if self._settled else np.minimum(numbers, again)

    def _start(self, number: int) -> Floats:
        if number >= len(self._starts):
            if number > 100 * MOST_TICKS:
                raise too_many_ticks()
            for slot in self._wrapped(np.arange(len(self._starts) - 1, number)).tolist():
                across = self._across(self._slots[slot], self._waits[slot])
                self._starts.append(self._starts[-1] @ across)
        return self._starts[number]

    def _whole_slot(self, slot: Slot, wait: float) -> Floats:
        chains = self._chains[slot.space]
        found: Floats = chains.advance(chains.identity, np.array([wait])) @ self._jump(slot)
        return found

    def _matrix(self, transitions: Transitions, space: StateSpace, later: StateSpace) -> Floats:
        source, target, event = transitions
        rows, columns = len(space.states) + 1, len(later.states) + 1
        cells = source * columns + np.where(self._stops[later.states[target]], columns - 1, target)
        found = sum_by(cells, self._weights[:, event], rows * columns).reshape(-1, rows, columns)
        found[:, -1, -1] = 1
        return found

    def _earning(self, transitions: Transitions, size: int) -> Floats:
        """``[module, source, term]``: what these transitions count."""
        source, _, event = transitions
        found = np.zeros((len(self._weights), size, len(self.listed.terms)))
        for place, term in enumerate(self.listed.terms):
            if (counts := self.listed.process.event_rewards.get(term)) is not None:
                counted = self._weights[:, event] * np.append(counts, 0)[event]
                found[:, :, place] = sum_by(source, counted, size)
        return found


def curves_of(
    form: Form, rows: Sequence[Row], *, until_failure: bool = False, settled: bool = False
) -> Iterator[tuple[ModuleCurves, list[list[int]]]]:
    """Batches that cover the rows, each with the places of the rows that each module stands for."""
    listed, places = form.listed()[0], defaultdict(list)
    for place, row in enumerate(rows):
        places[row].append(place)
    distinct = list(places)
    values = bind(listed.process, parameters_of(as_array(distinct)))
    means = np.broadcast_arrays(np.zeros(len(distinct)), *(law.mean for law in values.laws))
    alike = defaultdict(list)
    for number, durations in enumerate(np.column_stack(means)):
        alike[durations.tobytes()].append(number)
    step = max(_MOST_NUMBERS // listed.process.size**2, 1)
    for numbers in alike.values():
        for some in (numbers[at : at + step] for at in range(0, len(numbers), step)):
            own = ModuleCurves(
                listed, values.at(some), until_failure=until_failure, settled=settled
            )
            yield own, [places[distinct[number]] for number in some]

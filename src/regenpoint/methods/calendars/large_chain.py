"""A Markov chain on a timetable, with too many states for dense matrices.

One vector of shares is moved through period after period, by uniformization, until it repeats.
Every share must repeat, however small, so a rare state that is still filling is not missed. Tests
and services renew a plant, so a few dozen periods are usually enough.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, inf

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.calendars.chain import CalendarChain, CalendarPassage
from regenpoint.methods.curves import CurveRequest, Curves
from regenpoint.numerics.arrays import Floats, Ints
from regenpoint.process.timetable import StateSpace

_MOST_WORK = 1e10  # transitions followed
_MOST_PERIODS, _SETTLED = 2000, 1e-11  # a change that falls so far in so many leaves 1e-9 at most
_NEGLIGIBLE = 1e-40


class LargeCalendarChain(CalendarChain):
    def long_run(self) -> tuple[Floats, Floats, float]:
        *_, (_, period) = self._until_settled()
        return period.occupancy[0] / self.table.period, period.counts[0] / self.table.period, 0.0

    def time_to_failure(self) -> tuple[float, float]:
        lived = float(self.lead_in.occupancy.sum())
        rest = 0.0
        for surviving, period in self._until_settled():
            own, failing = surviving * float(period.occupancy.sum()), float(period.shares[0, -1])
            lived += own
            rest = own * float(period.shares[0, :-1].sum()) / failing if failing else inf
        return lived + rest, 0.0

    def regeneration_states(self) -> Ints:
        return np.unique(self.table.slots[self.table.lead_in].space.states)

    def curves(self, request: CurveRequest) -> Curves:
        table, first = self.table, self.table.lead_in
        if table.repeats_from is None:
            self._require_work(0, len(request.times))
            return super().curves(request)
        more = ceil(max(float(request.times.max()) * (1 + 1e-9) - table.end, 0) / table.period)
        self._require_work(1 + more, 0)
        slots, lengths = table.slots[first:] * more, table.lengths[first:] * more
        unrolled = replace(
            table, slots=table.slots + slots, lengths=table.lengths + lengths, repeats_from=None
        )
        return LargeCalendarChain(unrolled, self._matrices).curves(request)

    def _through(self, space: StateSpace, length: int, shares: Floats) -> tuple[Floats, Floats]:
        durations = np.full(len(shares), length / self.table.per_time)
        return self._matrices.evolution(space).after(shares, durations)

    def _until_settled(self) -> Iterator[tuple[float, CalendarPassage]]:
        """The chance of no failure before each period, and the period given that."""
        shares, surviving = self.lead_in.shares, 1.0
        before = np.zeros_like(shares)
        for count in range(_MOST_PERIODS):
            shares = np.append(shares[:, :-1], [[0.0]], axis=1)
            if not (mass := float(shares.sum())):
                return
            shares, surviving = shares / mass, surviving * mass
            if (np.abs(shares - before) <= _SETTLED * shares + _NEGLIGIBLE).all():
                return
            self._require_work(max(count, 4), 0)
            period = self._follow(shares, self.table.lead_in, len(self.table.slots))
            yield surviving, period
            before, shares = shares, period.shares
        raise SolverError(f"the chain had not settled after {count:,} common periods")

    def _require_work(self, periods: int, times: int) -> None:
        """For the lead-in, so many periods, and so many times within slots."""
        table, first = self.table, self.table.lead_in
        work = [
            self._matrices.evolution(slot.space).work(length / table.per_time)
            for slot, length in zip(table.slots, table.lengths, strict=True)
        ]
        if sum(work[:first]) + periods * sum(work[first:]) + times * max(work) / 2 > _MOST_WORK:
            size = max(len(slot.space.states) for slot in table.slots)
            raise SolverError(f"{size:,} states are too many to follow through these calendars")

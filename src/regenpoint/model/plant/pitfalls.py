"""Warnings for a valid plant that probably means something else than its writer thinks.

Each says what was read and what to write instead.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from regenpoint.model.expressions import to_text
from regenpoint.model.plant.output_pitfalls import OutputPitfalls
from regenpoint.model.plant.parts import FAILURE, Group, Mode, new_delivery
from regenpoint.model.plant.structure_pitfalls import StructurePitfalls
from regenpoint.model.plant.wording import Wording, listed

_MOST_OF_A_KIND = 5
_NOTABLE_FACTOR = 2.0
_IMPLAUSIBLE_LOAD = 10.0  # a unit's repair time over its time to failure


class Pitfalls(Wording):
    def warnings(self) -> Iterator[str]:
        structure = StructurePitfalls(self.plant, self.parameters)
        output = OutputPitfalls(self.plant, self.parameters)
        kinds = (
            structure.idle_backups(),
            structure.stops_all_at_once(),
            structure.dead_ends(),
            output.systems_left_out(),
            output.products_of_copies(),
            self._sizes_as_capacities(),
            self._faults_without_output(),
            self._renewed_wear(),
            self._spares_without_output(),
            self._dormant_backups(),
            self._times_as_rates(),
            self._crews_without_work(),
        )
        for kind in kinds:
            yield from dict.fromkeys(islice(kind, _MOST_OF_A_KIND))

    def _groups(self) -> Iterator[tuple[Group, list[Mode]]]:
        """Each group with its own failure modes. The first copy stands for all."""
        seen = set()
        for number, group in enumerate(self.plant.groups):
            if group.names[-1] not in seen:
                seen.add(group.names[-1])
                yield group, [mode for mode in self.modes_of(number) if mode.kind == FAILURE]

    def _sizes_as_capacities(self) -> Iterator[str]:
        # Whoever names the mode, or repairs it on line, knows that it is a partial failure.
        suspects = [
            (group, self.value(mode.capacity))
            for group, (mode, *_) in self._groups()
            if mode.capacity and mode.label == group.name and not mode.online
        ]
        for group, capacity in suspects:
            if capacity > 0 and (group.units > 1 or group.shared_name or len(suspects) > 1):
                name = group.names[-1]
                yield (
                    f"'capacity' of {name} is read as a partial failure: a unit that fails runs on "
                    f"at {capacity:.6g} of its output, and never stops by itself. If it is the "
                    f"size of a unit, write 'output: {capacity:.6g}' instead, with 'need' for the "
                    "units that run together, and say under 'delivers' how the groups add up"
                )

    def _faults_without_output(self) -> Iterator[str]:
        for group, modes in self._groups():
            if self.plant.delivers is not None and group.output is not None:
                continue
            for mode in modes:
                if mode.capacity and self.value(mode.capacity) == 0:
                    yield (
                        f"{self.label(mode)} has 'capacity' 0, so the unit gives nothing but "
                        "counts as working: the plant is available, and no spare is called. For a "
                        "fault that stops the unit, remove 'capacity'"
                    )

    def _renewed_wear(self) -> Iterator[str]:
        for _, modes in self._groups():
            for worn in modes:
                resets = [
                    mode
                    for mode in modes
                    if worn.life
                    and mode is not worn
                    and mode.stages
                    and mode.renews_by_default
                    and self._work(mode) <= self._work(worn)
                ]
                factor = self._gain(worn, resets) if resets else 1.0
                if max(factor, 1 / factor) > _NOTABLE_FACTOR:
                    times = f"{max(factor, 1 / factor):.2g}" if 1e-2 < factor < 1e2 else "over 100"
                    yield (
                        f"each repair of {listed(map(self.label, resets))} makes the whole unit as "
                        f"new, so {self.label(worn)} occurs {times} times "
                        f"{'less' if factor > 1 else 'more'} often than its 'life' alone gives. If "
                        "such a repair leaves the wear, add 'renews: mode' to it; if not, 'renews: "
                        "unit'"
                    )

    def _gain(self, worn: Mode, resets: list[Mode]) -> float:
        """The mean running time between failures with these other renewals, over that without.

        A cycle ends with the first of them all, so it is E[cycle] / P(the wear ends it).
        """
        assert worn.life is not None
        life = worn.life.bind(self.parameters)
        times = np.append(0.0, life.mean * np.geomspace(1e-9, 1e3, 2000))
        spared = np.ones_like(times)
        with np.errstate(all="ignore"):
            for mode in resets:
                if mode.life is not None:
                    spared *= mode.life.bind(self.parameters).sf(times)
                elif mode.rate is not None:
                    spared *= np.exp(-self.value(mode.rate) * times)
            cycle = np.trapezoid(spared * life.sf(times), times)
            chance = np.trapezoid(spared, life.cdf(times))
            return float(np.clip(np.nan_to_num(cycle / chance / life.mean, nan=1), 1e-9, 1e9))

    def _work(self, mode: Mode) -> float:
        """Roughly, the mean time of its job."""
        return sum(float(s.law.bind(self.parameters).mean) for s in mode.stages if s.law)

    def _spares_without_output(self) -> Iterator[str]:
        plant = self.plant
        if plant.delivers is None:
            return
        new = new_delivery(plant.delivers, plant.groups)
        if not plant.supply(new)[1]:
            return
        spares = [g for g, _ in self._groups() if g.output and g.units > g.need]
        if hot := [group.names[-1] for group in spares if self.value(group.standby) == 1]:
            yield (
                f"the new plant delivers {new:.6g}, less than the demand of "
                f"{max(plant.demand):.6g}. Only 'need' units of {listed(hot)} run and deliver, "
                "even with 'standby: hot'. If all run, raise 'need' to the number of 'units'"
            )
        elif plant.supply(new)[1] == 1:
            yield (
                f"the new plant delivers {new:.6g}, less than the demand of "
                f"{min(plant.demand):.6g}, so it always falls short. A group delivers its 'output' "
                "for each of its 'need' running units, and 1 if it has no 'output'. Check those "
                "keys and 'demand'"
            )

    def _dormant_backups(self) -> Iterator[str]:
        for group, modes in self._groups():
            hidden = [self.label(mode) for mode in modes if mode.hidden]
            if hidden and group.backs_up is not None and self.value(group.standby) == 0:
                yield (
                    f"{group.names[-1]} is a cold standby, so the hidden failure of "
                    f"{listed(hidden)} cannot occur while it waits, and it is always sound when "
                    "called. For a fault that arises while it is idle, write 'standby: hot' or a "
                    "share of the rate"
                )

    def _times_as_rates(self) -> Iterator[str]:
        # With no time unit, such ratios are common in models that are studied for their own sake.
        for _, modes in self._groups() if self.plant.time_unit else ():
            for mode in modes:
                rate = self.value(mode.rate) if mode.rate and mode.capacity is None else 0
                if mode.rate and rate > 1e-3 and rate * self._work(mode) >= _IMPLAUSIBLE_LOAD:
                    yield (
                        f"{self.label(mode)} fails after {self.time(1 / rate)} on average, but its "
                        f"repair takes {self.time(self._work(mode))}. 'failure_rate' is per "
                        f"{self.plant.time_unit}: for a mean time between failures write "
                        f"1/({to_text(mode.rate)}), and for a yearly rate {rate:.6g}/year"
                    )

    def _crews_without_work(self) -> Iterator[str]:
        jobs = Counter(mode.crew for mode in self.plant.modes)
        for number, crew in enumerate(self.plant.crews):
            if not jobs[number]:
                yield (
                    f"crew '{crew.names[-1]}' has no work, so its keys have no effect. A repair of "
                    "0 or never needs no crew, and the crews of a sub-plant take its jobs first. "
                    "Remove the crew, or give it a job that takes time"
                )

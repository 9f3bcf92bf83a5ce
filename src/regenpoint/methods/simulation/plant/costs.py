"""Guesses at what each failure and each job costs, by which ``controls`` weights its terms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from regenpoint.methods.simulation.plant.biasing import alliances, depths, failure_rates
from regenpoint.methods.simulation.plant.controls import MOST_EXPOSED, downtime_during
from regenpoint.methods.simulation.plant.hazards import has_hazard_rate, hazard_table
from regenpoint.model.plant.parts import FAILURE
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.distributions import Distribution
from regenpoint.numerics.quadrature import Integrand, rule
from regenpoint.plant.rules.records import LIFE_END, NONE
from regenpoint.plant.rules.tables import Tables

_LONG_JOB = 5.0  # means: the jobs that cause most of the variance are about this long
_WORTH_WATCHING = 0.5  # of the variance that the average job causes


class Costs:
    """``groups`` and ``laws`` are rows for the tables of those names, and ``hazards`` is one."""

    def __init__(self, tables: Tables, laws: Sequence[Distribution]) -> None:
        self._tables, self._laws, plant = tables, laws, tables.plant
        self._rates = failure_rates(plant, tables.point or {})  # of one running unit, by mode
        self.groups = [{"downtime": 0.0, "stops": 0.0} for _ in plant.groups]
        self.laws: list[dict[str, Any]] = [{} for _ in laws]
        self.exposed: list[list[int]] = [[] for _ in plant.groups]  # groups, during a job on each
        self.hazards: list[float] = []
        self._add_lives()
        self._add_jobs(self._stop_rates())

    def _add_lives(self) -> None:
        """A life that goes on from an age is not drawn from its law, and gets a table alone."""
        plant, activities = self._tables.plant, self._tables.world.activities

        @cache
        def table(law: Distribution) -> dict[str, int]:
            first = len(self.hazards)
            self.hazards += hazard_table(law).tolist()
            return {"table": first, "knots": (len(self.hazards) - first) // 2}

        for row, law, activity in zip(self.laws, self._laws, activities, strict=True):
            if activity.ages:
                row.update(table(law))
            elif activity.kind == LIFE_END:
                mode = plant.modes[activity.subject]
                row.update(group=mode.group, mean=law.mean if law.variance < np.inf else 0.0)
                if mode.kind == FAILURE and has_hazard_rate(law):
                    row.update(table(law), rate=self._rates[activity.subject])

    def _jobs(self) -> list[tuple[int, int]]:
        """The mode and the activity of each stage that takes time."""
        w, modes = self._tables.world, self._tables.plant.modes
        return [
            (number, stage.activity)
            for number, (mode, row) in enumerate(zip(modes, w.modes, strict=False))
            for stage in w.stages[row.stage : row.stage + len(mode.stages)]
            if stage.activity != NONE and np.isfinite(self._laws[stage.activity].mean)
        ]

    def _stop_rates(self) -> Floats:
        """For each group, how fast the plant comes to stop while one of its units has a job."""
        plant, depth = self._tables.plant, np.array(depths(self._tables.plant))
        rates = np.bincount([mode.group for mode in plant.modes], self._rates, len(depth))
        flows, own = rates * [group.need for group in plant.groups], np.zeros(len(depth))
        for groups in alliances(plant):
            total = flows[groups].sum()
            for g in groups:
                has_spare = plant.groups[g].units > plant.groups[g].need
                own[g] = (flows[g] if has_spare else total - flows[g]) * (depth[g] == 2)
                self.exposed[g] = groups[:MOST_EXPOSED]
        served, longest = defaultdict(set), defaultdict(float)  # type: ignore[var-annotated]
        for number, activity in self._jobs():
            if (crew := plant.modes[number].crew) is not None:
                served[crew].add(plant.modes[number].group)
                longest[crew] = max(longest[crew], _LONG_JOB * self._laws[activity].mean)
        total_rates: Floats = own.copy()
        for crew, members in served.items():
            if plant.crews[crew].size == 1 and plant.crews[crew].preempt == "none":
                groups = sorted(members)
                stops = flows * np.where(depth == 1, 1, -np.expm1(-own * longest[crew] / 2))
                total_rates[groups] += stops[groups].sum() - stops[groups]
                waiting = sorted(groups, key=lambda g: -stops[g])[:MOST_EXPOSED]
                for g in groups:
                    self.exposed[g] = [*dict.fromkeys(self.exposed[g] + waiting)][:MOST_EXPOSED]
        self._in_series = depth == 1
        return total_rates

    def _add_jobs(self, stop_rates: Floats) -> None:
        plant, variance, flow = self._tables.plant, 0.0, 0.0
        fastest = Integrand(np.array([max(stop_rates.max(), 1e-300)]), 1)
        nodes = cache(lambda law: rule(law, fastest))
        unit_rates = np.bincount([mode.group for mode in plant.modes], self._rates)
        for number, activity in self._jobs():
            group, law, row = plant.modes[number].group, self._laws[activity], self.laws[activity]
            row.update(group=group, mean=law.mean)
            downtime, stops, rate = law.mean, 1.0, stop_rates[group]
            if 1e-7 < rate * law.mean < 1e3:
                times, weights = nodes(law)
                row.update(
                    stop_rate=rate,
                    downtime=np.sum(weights * downtime_during(times, rate)),
                )
                variance += (
                    self._rates[number] * rate * np.sum(weights * np.minimum(times, 1 / rate) ** 3)
                )
                flow += self._rates[number]
            if not self._in_series[group]:
                downtime = row.get("downtime", 0.0)
                stops = rate * (law.mean - downtime)
            share = self._rates[number] / (unit_rates[group] or 1)
            self.groups[group]["downtime"] += share * downtime
            self.groups[group]["stops"] += share * stops / len(plant.modes[number].stages)
        for row in self.laws:
            if "stop_rate" in row:
                row["long"] = (_WORTH_WATCHING * variance / (flow or 1) / row["stop_rate"]) ** (
                    1 / 3
                )

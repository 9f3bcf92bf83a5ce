"""Plants whose long run depends on their laws only through a few means.

Such a plant has an *exponential twin*: a Markov plant with the same long-run shares of time and
frequencies. Its time to failure and its course over time are different.

Repair laws drop out where every job starts at once and the twin is reversible (Kelly, 1979): in one
group, and in k out of n single units that rest while the plant is stopped. They also do in a series
that rests, which has one job at a time (Barlow and Proschan, 1975). Lives drop out there too, if
every working unit ages. Lead times do where fitting a part takes no time, since the parts on order
then form a queue with a server for each (Palm's theorem).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.concurrent.law_parts import LawParts
from regenpoint.methods.concurrent.panels import distinct, geometric, resolve
from regenpoint.model.expressions import ONE, Name, evaluate
from regenpoint.model.laws import Law
from regenpoint.model.laws.weibull import Weibull
from regenpoint.model.plant.parts import FAILURE, MAINTENANCE, UNIT, ZERO, Group, Mode
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.distributions import Distribution
from regenpoint.plant.modules import is_ample, is_resting_series, is_threshold, served_groups
from regenpoint.process.values import batch_size

Parameters = Mapping[str, Numeric]
_FROM_ZERO = ("weibull", "lognormal", "gamma", "erlang", "rayleigh")  # can end at any age
_SCORES = np.array([-14, -9, -6, -3, 0, 3, 6, 9.0])


@dataclass(eq=False)
class ExponentialTwin:
    """``plant`` has further parameters, which ``values`` computes from those of the original."""

    original: Plant
    plant: Plant
    _sources: list[Callable[[Parameters], Numeric]] = field(default_factory=list)

    def holds(self, parameters: Parameters) -> bool:
        """Units that stay in step with one another are not independent."""
        groups = self.original.groups
        alone = len(groups) == 1 and groups[0].units == 1
        return alone or not any(keeps_time(self.original, group, parameters) for group in groups)

    def values(self, parameters: Parameters) -> dict[str, Numeric]:
        return {**parameters, **{f"({n})": of(parameters) for n, of in enumerate(self._sources)}}

    def _parameter(self, source: Callable[[Parameters], Numeric]) -> Name:
        self._sources.append(source)
        return Name(f"({len(self._sources) - 1})")

    def _law(self, law: Law) -> Law:
        if law.rate is not None:
            return law
        return Law("exponential", (("mean", self._parameter(lambda at: law.bind(at).mean)),))

    def _mode(self, mode: Mode, rivals: Sequence[Mode]) -> Mode:
        stages = tuple(
            replace(stage, law=stage.law and self._law(stage.law)) for stage in mode.stages
        )
        rate = self._parameter(partial(_mean_rate, mode, rivals)) if mode.life else mode.rate
        return replace(mode, stages=stages, rate=rate, life=None, renews=UNIT)


def exponential_twin(plant: Plant) -> ExponentialTwin | None:
    """``None`` if the laws matter, or if they are exponential already."""
    if not is_insensitive(plant):
        return None
    twin = ExponentialTwin(plant, plant)
    twin.plant = replace(
        plant,
        modes=tuple(twin._mode(mode, _renewing(plant, mode.group)) for mode in plant.modes),
        crews=tuple(replace(c, arrival=c.arrival and twin._law(c.arrival)) for c in plant.crews),
        stocks=tuple(replace(s, lead_time=twin._law(s.lead_time)) for s in plant.stocks),
        restart_time=plant.restart_time and twin._law(plant.restart_time),
    )
    return twin if twin._sources else None


def keeps_time(plant: Plant, group: Group, parameters: Parameters) -> bool:
    """Whether a unit may go through a cycle of fixed times that nothing puts out of step.

    A random job does so only if the other units run on meanwhile.
    """

    def strikes_at_random(mode: Mode) -> bool:
        if mode.life:
            return mode.life.family in _FROM_ZERO
        return mode.rate is not None and bool(np.all(evaluate(mode.rate, parameters) > 0))

    modes = [plant.modes[mode] for mode in group.modes]
    fixed = [mode for mode in modes if mode.life and has_atoms(mode.life)]
    if not fixed:
        return False
    random = [
        m for m in modes if m.stages and not (m.hidden or m.capacity) and strikes_at_random(m)
    ]
    if any(mode.renews == UNIT for mode in random):
        return False
    delays = [
        bool(m.stages) and (law := m.stages[0].law) is not None and not has_atoms(law)
        for m in (*fixed, *random)
    ]
    return not plant.fail_while_stopped or not (
        all(delays[: len(fixed)]) or any(delays[len(fixed) :])
    )


def has_atoms(law: Law) -> bool:
    return law.family in ("deterministic", "empirical") or any(map(has_atoms, law.components))


def is_insensitive(plant: Plant) -> bool:
    groups, top = plant.groups, plant.works_when
    if (
        plant.timers
        or plant.common_causes
        or plant.turnaround
        or any(c.shifts for c in plant.crews)
    ):
        return False
    if not all(_is_plain(plant, group) for group in groups):
        return False
    if any(gate.ride_through for gate in plant.gates):
        return False
    rests = not plant.fail_while_stopped
    series = is_resting_series(plant)
    if plant.stocks:
        fitted = all(mode.stock == 0 and not (mode.takes_time or mode.life) for mode in plant.modes)
        return fitted and not plant.restart_time and (series or len(groups) == 1)
    if series:
        waits = any(crew.arrival for crew in plant.crews)
        return not (waits and any(mode.kind == MAINTENANCE for mode in plant.modes))
    voting = rests and is_threshold(top) and all(group.units == 1 for group in groups)
    voting = (
        voting and len(top.inputs) == len(groups) and set(top.inputs) == set(range(len(groups)))
    )
    prompt = all(is_ample(plant, crew, own) for crew, own in served_groups(plant).items())
    return prompt and not plant.restart_time and (voting or len(groups) == 1)


def _is_plain(plant: Plant, group: Group) -> bool:
    """Whether its units only run and are out in turn, with lives that running time alone ends."""
    if group.backs_up is not None or group.switch_time or group.switch_failure:
        return False
    modes = [plant.modes[mode] for mode in group.modes]
    for mode in modes:
        if mode.hidden or mode.capacity or mode.worsens or not mode.stages:
            return False
        if mode.kind != FAILURE and (
            mode.kind != MAINTENANCE or group.can_be_idle or not mode.stages[0].needs_crew
        ):
            return False
    lives = [mode for mode in modes if mode.life]
    if lives and group.can_be_idle and not group.ages_idle:
        return False
    renewed = any(mode.renews == UNIT for mode in modes)
    alone = ZERO if renewed else ONE
    return all(mode.renews in (UNIT, alone) for mode in lives) and (
        sum(has_atoms(mode.life) for mode in lives if mode.life) <= 1
    )


def _renewing(plant: Plant, group: int) -> list[Mode]:
    modes = (plant.modes[mode] for mode in plant.groups[group].modes)
    return [mode for mode in modes if mode.renews == UNIT]


def _mean_rate(mode: Mode, renewing: Sequence[Mode], parameters: Parameters) -> Numeric:
    """How often a life ends per unit of running time, given the modes that renew its unit."""
    assert mode.life is not None
    life = mode.life.bind(parameters)
    if all(other is mode for other in renewing):
        rate: Numeric = 1 / life.mean
        return rate
    size = batch_size(parameters)
    lives = [m.life.bind(parameters) for m in renewing if m.life and m is not mode]
    constant = np.zeros(size) + sum(evaluate(m.rate, parameters) for m in renewing if m.rate)
    rates = [
        _cycle_rate(life.at(n), mode.renews == UNIT, [law.at(n) for law in lives], constant[n])
        for n in range(size)
    ]
    return np.array(rates)


def _cycle_rate(life: Distribution, renews: bool, lives: list[Distribution], rate: float) -> float:
    """The mean number of its ends in a cycle over the cycle's mean length.

    A cycle lasts until the first of ``lives`` ends, or a failure at a constant ``rate`` comes, or
    the life itself ends if that ``renews``. Otherwise its ends come at its hazard rate.
    """
    own, others = LawParts(life), [LawParts(law) for law in lives]

    def rest(t: Floats) -> Floats:
        found: Floats = np.prod([np.exp(-rate * t), *(law.survival(t) for law in others)], axis=0)
        return found

    def integrands(t: Floats) -> Floats:
        if renews:
            return np.column_stack([own.density(t), own.survival(t)]) * rest(t)[:, None]
        if isinstance(life, Weibull):  # whose survival underflows after 700 minimal repairs
            hazard = life.shape / life.scale * (t / life.scale) ** (life.shape - 1)
        else:
            hazard = own.density(t) / own.survival(t)
        return np.column_stack([hazard * rest(t), rest(t)])

    ending = [*others, *[own] * renews]
    end = min([*(law.reach(12) for law in ending), 80 / rate if rate else np.inf])
    if not np.isfinite(end) or not (
        renews or isinstance(life, Weibull) or own.survival(np.array(end)) > 0
    ):
        raise SolverError("a life that no repair renews leads to ever more failures")
    marks = [np.append(law.kinks, law.quantiles(_SCORES, -14)) for law in (own, *others)]
    known = distinct(np.concatenate([*marks, [end / 100]]), end)
    mesh = resolve(
        integrands, distinct(np.append(known, geometric(known[1], end, 4)), end), 16, 1e-11
    )
    if mesh.error > 1e-9 or (len(own.atoms) and not renews):
        raise SolverError("the mean rate of a life cannot be computed")
    times, weights = mesh.nodes
    ends, length = weights @ integrands(times)
    return float((ends + own.masses @ rest(own.atoms)) / length)

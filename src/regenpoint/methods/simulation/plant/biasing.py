"""What importance sampling needs to know of a plant. ``failures`` has the method.

Every figure here is a guess at how the plant comes to fail. A poor guess costs time, never a bias.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from scipy.special import gamma

from regenpoint.methods.simulation.draws import (
    GAMMA,
    LOGNORMAL,
    TRIANGULAR,
    UNIFORM,
    WEIBULL,
    LawTable,
)
from regenpoint.model.expressions import evaluate
from regenpoint.model.plant.gates import postorder
from regenpoint.model.plant.parts import DONE, ZERO, Gate, Mode
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Bools, Floats

RACES_TO_A_FAULT = 10  # then the bias ends, so that a plant that cannot fail still comes back
_MOST_LOAD = 4.0  # of an overloaded crew
_MOST_ORDER = 12.0
_MOST_DEPTH = 10**6


def depths(plant: Plant) -> list[int]:
    """For each group, about the fewest faults that stop the plant with that group's help."""
    fewest: dict[Gate | int, int] = {n: g.units - g.need + 1 for n, g in enumerate(plant.groups)}
    last: dict[Gate, int] = {}  # the dearest of the inputs in the cheapest way
    for gate in plant.works_when.gates:
        losses = len(gate.inputs) - gate.least + 1
        if gate.links or gate.formula is not None:
            losses = 2  # for want of a better guess
        cheapest = sorted(fewest[part] for part in gate.inputs)[:losses] or [_MOST_DEPTH]
        fewest[gate], last[gate] = min(sum(cheapest), _MOST_DEPTH), cheapest[-1]
    found: dict[Gate | int, int] = {plant.works_when: fewest[plant.works_when]}
    for gate in reversed(plant.works_when.gates):
        for part in gate.inputs:
            depth = found[gate] + max(fewest[part] - last[gate], 0)
            found[part] = min(depth, found.get(part, depth))
    return [found.get(group, fewest[plant.works_when] + 1) for group in range(len(plant.groups))]


def alliances(plant: Plant) -> list[list[int]]:
    """Sets of groups that stand in for one another, as one part of a series."""
    members: dict[int, list[int]] = defaultdict(list)
    for group, name in enumerate(_parts_of_series(plant)):
        members[name].append(group)
    return list(members.values())


def _parts_of_series(plant: Plant) -> list[int]:
    """For each group, one group that names its part."""
    found: dict[int, int] = {}

    def in_series(part: Gate | int) -> tuple[Gate | int, ...]:
        return part.inputs if isinstance(part, Gate) and part.least == len(part.inputs) else ()

    for part in postorder([plant.works_when], in_series):
        if isinstance(part, Gate) and not in_series(part):
            found |= dict.fromkeys(part.groups(), min(part.groups(), default=0))
    return [found.get(group, group) for group in range(len(plant.groups))]


def failure_rates(plant: Plant, point: Mapping[str, float]) -> Floats:
    """How often each mode strikes one running unit, with one over the mean for a life."""
    typical = cache(lambda life: float(life.bind(point).typical))
    return np.array(
        [
            1 / typical(mode.life) if mode.life else float(evaluate(mode.rate or ZERO, point))
            for mode in plant.modes
        ]
    )


def tilted(
    plant: Plant, point: Mapping[str, float], table: LawTable, passing: Bools
) -> tuple[LawTable, float]:
    """The laws with the columns that ``failures`` reads, and the overload's factor on the rates.

    Only the ``passing`` activities are lengthened, and not timers or lives.
    """
    if not len(passing):  # every repair takes no time, or never comes
        return table, 1.0
    rates = failure_rates(plant, point)
    for number, mode in enumerate(plant.modes):
        group = plant.groups[mode.group]
        running = group.need if group.backs_up is None else 0
        exposed = running + (group.units - running) * float(evaluate(group.standby, point))
        rates[number] *= exposed
    laws = np.split(table.rows, table.offsets[1:-1])
    # The stages have the first laws. After them come starts and arrivals.
    stages = [(number, stage) for number, m in enumerate(plant.modes) for stage in m.stages]
    flows = np.concatenate(
        [rate * _visits(m, point) for m, rate in zip(plant.modes, rates, strict=True)]
    )[[stage.law is not None for _, stage in stages]]
    stages = [(number, stage) for number, stage in stages if stage.law is not None]
    depth = depths(plant)
    fewest = min(depth)
    wanted = [depth[plant.modes[number].group] for number, _ in stages]
    wanted += [fewest] * (len(laws) - len(stages))

    def load(order: float) -> float:
        """The share of time that the busiest crew would work. ``None`` has the other jobs."""
        loads: dict[int | None, float] = defaultdict(float)
        for (number, stage), flow, rows in zip(stages, flows, laws, strict=False):
            crew = plant.modes[number].crew if stage.needs_crew else None
            size = fewest if crew is None else min(plant.crews[crew].size, fewest)
            loads[crew] += flow * _mean(rows, order) / size
        return max([1e-100, *loads.values()])

    heavy = float(np.clip(1 / load(0), 1, _MOST_LOAD))
    order = min(heavy - 1, 1.0)
    blocks = [
        _with_columns(
            rows, [_burst_order(rows, faults, float(rates.sum())), order] if passes else [0, 0]
        )
        for rows, faults, passes in zip(laws, wanted, passing, strict=True)
    ]
    return table._replace(rows=np.concatenate(blocks)), max(1.0, heavy / load(order))


def _visits(mode: Mode, point: Mapping[str, float]) -> Floats:
    """How often one job passes each stage."""
    if len(mode.stages) < 2 and all(len(stage.then) == 1 for stage in mode.stages):
        return np.ones(len(mode.stages))
    moves = np.eye(len(mode.stages))
    for number, stage in enumerate(mode.stages):
        for then, share in stage.then:
            if then != DONE:
                moves[then, number] -= float(evaluate(share, point))
    visits: Floats = np.abs(np.linalg.pinv(moves)[:, 0])
    return visits


def _burst_order(rows: Floats, faults: int, rate: float) -> float:
    """n faults in one job weigh its length by T^n, until it is long enough to hold them anyway."""
    order = min(float(faults), _MOST_ORDER)
    while order > 1 and _mean(rows, order) * rate > 2 * faults:
        order *= 0.9
    return order


def _with_columns(rows: Floats, orders: Sequence[float]) -> Floats:
    """Each row's scaled law has the density of its own times exp(offset + slope x).

    x is (T/unit)^power, or log(T/unit) if the power is 0.
    """
    family, a, b = rows[:, 1:4].T
    kinds = [family == GAMMA, family == WEIBULL, family == LOGNORMAL]
    with np.errstate(all="ignore"):
        power = np.select(kinds, [1, 1 / a, 0], 1)
        columns = [np.select(kinds, [b, b, np.exp(a)], 1), power]
        for order in orders:
            shares, scale = _tilt(rows, order)
            shift = np.log(scale)
            offset = -np.select(kinds, [a * shift, power * shift, order * shift / 2])
            slope = np.select(kinds, [1 - 1 / scale, 1 - scale**-power, order])
            columns += [np.cumsum(shares), scale, offset + np.log(shares / _shares(rows)), slope]
    return np.column_stack([rows, *columns])


def _tilt(rows: Floats, order: float) -> tuple[Floats, Floats]:
    """Weights of the rows, and a factor on each, that imitate a density weighted by T^order."""
    family, a, b = rows[:, 1:4].T
    with np.errstate(all="ignore"):
        factors = [1 + order / a, (1 + order * a) ** a, np.exp(order * b * b)]
    scale = np.select([family == GAMMA, family == WEIBULL, family == LOGNORMAL], factors, 1.0)
    size = _means(rows)
    shares = _shares(rows) * np.maximum((size / size.max()) ** order, 1e-30)
    return shares / shares.sum(), np.minimum(scale, 1e100)


def _mean(rows: Floats, order: float) -> float:
    shares, scale = _tilt(rows, order)
    return float(np.sum(shares * scale * _means(rows)))


def _shares(rows: Floats) -> Floats:
    return np.diff(rows[:, 0], prepend=0)


def _means(rows: Floats) -> Floats:
    family, a, b, c = rows[:, 1:5].T
    with np.errstate(all="ignore"):
        formulas = {
            GAMMA: a * b,
            WEIBULL: b * gamma(1 + a),
            LOGNORMAL: np.exp(a + b * b / 2),
            UNIFORM: (a + b) / 2,
            TRIANGULAR: (a + b + c) / 3,
        }
    means: Floats = np.select([family == kind for kind in formulas], list(formulas.values()), a)
    return means

"""Where a plant's production is lost, and how its delivery is distributed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from math import fsum
from typing import TypeAlias

from regenpoint.model.plant.gates import Gate
from regenpoint.model.plant.parts import new_delivery
from regenpoint.model.plant.plant import ROUNDING, Plant

DEMAND = "demand above the plant's output"


@dataclass(frozen=True)
class Gain:
    """The mean gain in output, while the plant runs, were this input of ``delivers`` as new."""

    part: Gate | int


@dataclass(frozen=True)
class Delivery:
    """The share of time at this delivery."""

    level: float


# What a method gives beside the terms. A text is a cause of downtime, with its share of the time.
Share: TypeAlias = str | Gain | Delivery


def output_distribution(shares: Mapping[Share, float]) -> dict[float, float]:
    found = {key.level: share for key, share in shares.items() if isinstance(key, Delivery)}
    return {level: found[level] for level in sorted(found, reverse=True) if found[level] > 0}


def lost_production(plant: Plant, shares: Mapping[Share, float], output: float) -> dict[str, float]:
    """The mean demand less the mean output, by equipment and the largest first.

    A stop loses the whole demand, split like the downtime. What a running plant loses beside a new
    one is split in proportion to the gains.
    """
    assert plant.delivers is not None
    demand, stopped = fsum(plant.demand) / len(plant.demand), 0.0
    lost, gains = defaultdict[str, float](float), defaultdict[str, float](float)
    groups = {group.name: group.names[-1] for group in plant.groups}
    for key, share in shares.items():
        if isinstance(key, Gain):
            name = key.part.name if isinstance(key.part, Gate) else plant.groups[key.part].name
            gains[plant.shared_label(name or "")] += share
        elif isinstance(key, str):
            lost[groups.get(key) or groups.get(key.rpartition(".")[0], key)] += share * demand
            stopped += share
    running, gain = max(demand * (1 - stopped) - output, 0.0), fsum(gains.values())
    unmet = demand - plant.supply(new_delivery(plant.delivers, plant.groups))[0]
    lost[DEMAND] = min(unmet * (1 - stopped), running) if gain else running
    for name, own in gains.items() if gain else ():
        lost[name] += (running - lost[DEMAND]) * own / gain
    ranked = sorted(lost.items(), key=lambda item: -item[1])
    return {name: loss for name, loss in ranked if loss > ROUNDING * demand}

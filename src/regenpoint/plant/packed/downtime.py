"""Whether a plant works, and what its downtime is blamed on, for many states at once."""

from __future__ import annotations

import numpy as np

from regenpoint.model.plant.parts import Gate
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Bools, Floats, Ints


def holds(gate: Gate, truth: Bools) -> Bools:
    """By state, whether the gate is true, given ``truth[group, state]``."""
    true = np.zeros(truth.shape[1], dtype=np.min_scalar_type(len(gate.inputs)))
    for part in gate.inputs:
        true += holds(part, truth) if isinstance(part, Gate) else truth[part]
    return true >= gate.least


def downtime_by_mode(plant: Plant, delivers: Bools, out: Ints, weight: Floats) -> Floats:
    """The weight of the states in which the plant is stopped, split among the modes.

    The groups that make it stop share equally, and so do the units ``out[mode, state]`` of each.
    """
    blamed = np.zeros_like(delivers)
    _blame(plant.works_when, delivers, np.ones(len(weight), dtype=bool), blamed)
    each = weight / np.maximum(blamed.sum(axis=0, dtype=np.uint16), 1)
    shares = np.zeros(len(plant.modes))
    for group, guilty in zip(plant.groups, blamed, strict=True):
        modes = list(group.modes)
        if len(modes) == 1:
            shares[modes] = each @ guilty.astype(float)
        else:
            shares[modes] = out[modes] @ (each * guilty / np.maximum(out[modes].sum(axis=0), 1))
    return shares


def _blame(gate: Gate, truth: Bools, open_to_blame: Bools, blamed: Bools) -> None:
    false = open_to_blame & ~holds(gate, truth)
    for part in gate.inputs:
        if isinstance(part, Gate):
            _blame(part, truth, false, blamed)
        else:
            blamed[part] |= false & ~truth[part]

"""How likely each design is to win, given how well the parameters are known."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from regenpoint.methods.choice import Options
from regenpoint.model.description import Description
from regenpoint.model.expressions import Name
from regenpoint.studies.meaning import LOWER
from regenpoint.studies.quantities import is_availability
from regenpoint.studies.sampler import Progress


@dataclass(frozen=True)
class Chances:
    """``beats[measure][a][b]`` is the probability that a is better than b, and ``best[measure][a]``
    that none is better than a, ties being shared. Measures with no better side are left out.
    """

    draws: int
    best: Mapping[str, Mapping[str, float]]
    beats: Mapping[str, Mapping[str, Mapping[str, float]]]


def chances(
    designs: Mapping[str, Description],
    factors: Mapping[str, Mapping[str, float]],
    better: Mapping[str, str | None],
    draws: int | None,
    options: Options,
    progress: Progress | None,
) -> tuple[Chances, tuple[str, ...], tuple[str, ...]]:
    """With notes and warnings. ``factors`` convert each design's measures to the common unit."""
    from regenpoint.studies.uncertainty_designs import joint_draws, odds

    joint = joint_draws(list(designs.values()), options, draws, progress)
    best, beats = {}, {}
    for measure in (measure for measure, side in better.items() if side):
        column, sign = measure, -1 if better[measure] == LOWER else 1
        if all(is_availability(Name(measure), design.measures) for design in designs.values()):
            column, sign = "unavailability", -sign
        drawn = zip(designs, joint.measures, strict=True)
        pairs, firsts = odds(np.array([sign * factors[a][measure] * m[column] for a, m in drawn]))
        best[measure] = dict(zip(designs, firsts.tolist(), strict=True))
        beats[measure] = {
            a: {b: chance for b, chance in zip(designs, row, strict=True) if b != a}
            for a, row in zip(designs, pairs.tolist(), strict=True)
        }
    return Chances(joint.draws, best, beats), joint.notes, joint.warnings

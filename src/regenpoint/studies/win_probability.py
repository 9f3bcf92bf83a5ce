"""The probability that one design beats another, given what is known of their parameters."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from regenpoint.errors import InputError
from regenpoint.methods.choice import Options
from regenpoint.methods.workers import open_workers
from regenpoint.model.description import Description
from regenpoint.model.expressions import Name
from regenpoint.numerics.arrays import Floats
from regenpoint.studies.batch import Evaluator
from regenpoint.studies.estimates import is_availability
from regenpoint.studies.objective_sense import LOWER
from regenpoint.studies.quantities import Quantities
from regenpoint.studies.uncertainty import require_uncertainty
from regenpoint.studies.uncertainty_draws import (
    draw,
    identity,
    number_of_draws,
    own_values,
    solve_draws,
)

_TIE = 1e-9  # relative, as exact solutions are


@dataclass(frozen=True)
class WinProbabilities:
    """``beats[measure][a][b]`` is the probability that a is better than b, and ``best[measure][a]``
    that none is better than a, ties being shared. Measures with no better side are left out.
    """

    draws: int
    best: Mapping[str, Mapping[str, float]]
    beats: Mapping[str, Mapping[str, Mapping[str, float]]]


def win_probabilities(
    designs: Mapping[str, Quantities],
    factors: Mapping[str, Mapping[str, float]],
    better: Mapping[str, str | None],
    draws: int | None,
    options: Options,
) -> tuple[WinProbabilities, tuple[str, ...], tuple[str, ...]]:
    """With notes and warnings. ``factors`` convert each design's measures to the common unit."""
    joint = joint_draws(list(designs.values()), options, draws)
    best, beats = {}, {}
    for measure in (measure for measure, side in better.items() if side):
        column, sign = measure, -1 if better[measure] == LOWER else 1
        if all(is_availability(Name(measure), design.measures) for design in designs.values()):
            column, sign = "unavailability", -sign
        drawn = zip(designs, joint.measures, strict=True)
        pairs, firsts = win_shares(
            np.array([sign * factors[a][measure] * m[column] for a, m in drawn])
        )
        best[measure] = dict(zip(designs, firsts.tolist(), strict=True))
        beats[measure] = {
            a: {b: chance for b, chance in zip(designs, row, strict=True) if b != a}
            for a, row in zip(designs, pairs.tolist(), strict=True)
        }
    return WinProbabilities(joint.draws, best, beats), joint.notes, joint.warnings


@dataclass(frozen=True, eq=False)
class JointDraws:
    """Each design's measures, in its own time unit, at the draws that are valid for all."""

    measures: tuple[Mapping[str, Floats], ...]
    draws: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def joint_draws(
    designs: Sequence[Quantities], options: Options, draws: int | None = None
) -> JointDraws:
    """A parameter is one unknown for all designs that give it the same name and uncertainty."""
    descriptions = [design.description for design in designs]
    require_uncertainty(descriptions)
    warnings = _one_sided(descriptions)
    batches = []
    with open_workers(options.jobs, options.scheduler) as workers:
        evaluators = [Evaluator(design, options, workers) for design in designs]
        points = [evaluate(own_values(evaluate.description)) for evaluate in evaluators]
        count = number_of_draws(draws, *(evaluator.log for evaluator in evaluators))
        for evaluate, point, part in zip(
            evaluators, points, options.parts(len(designs)), strict=True
        ):
            drawn = draw(evaluate.description, count, options.seed)
            batches.append(
                solve_draws(evaluate, drawn, warnings, part.report) if drawn.values else point
            )
    valid = np.logical_and.reduce([np.broadcast_to(batch.valid, count) for batch in batches])
    if not valid.any():
        raise InputError("no draw is valid in all the models. Check their 'uncertainty' keys")
    measures = tuple(
        {name: np.broadcast_to(values, count)[valid] for name, values in batch.measures.items()}
        for batch in batches
    )
    return JointDraws(
        measures, int(valid.sum()), _sharing(descriptions), (*dict.fromkeys(warnings),)
    )


def win_shares(merits: Floats) -> tuple[Floats, Floats]:
    """From ``merits[design, draw]``, where more is better: ``beats[a, b]`` and ``best[a]``.

    A tie beats nobody, and designs that tie for best share that draw.
    """
    first, second = merits[:, None], merits[None, :]
    ahead = (first > second) & ~np.isclose(first, second, rtol=_TIE, atol=0)
    unbeaten = ~ahead.any(axis=0) & ~np.isnan(merits)
    return ahead.mean(axis=2), (unbeaten / np.maximum(unbeaten.sum(axis=0), 1)).mean(axis=1)


def _sharing(descriptions: Sequence[Description]) -> tuple[str, ...]:
    identities = defaultdict(list)
    for description in descriptions:
        for name in description.uncertainty.distributions:
            identities[name].append(identity(description, name))
    shared = [name for name, seen in identities.items() if len(set(seen)) < len(seen)]
    apart = [name for name, seen in identities.items() if len(set(seen)) > 1]
    sentences = {
        "Drawn once for the models that say the same of them": shared,
        "Drawn independently where the models say different things of them": apart,
    }
    return tuple(f"{words}: {', '.join(names)}." for words, names in sentences.items() if names)


def _one_sided(descriptions: Sequence[Description]) -> list[str]:
    """A likely slip: the same parameter with its uncertainty written into only one of the files."""
    uncertain = {
        (name, d.values[name]) for d in descriptions for name in d.uncertainty.distributions
    }
    warnings = []
    for description in descriptions:
        said = {*description.uncertainty.distributions, *description.uncertainty.exact}
        if names := [
            n for n, v in description.values.items() if (n, v) in uncertain and n not in said
        ]:
            warnings.append(
                f"{description.place or description.name or 'one model'} takes as exact what "
                f"another model calls uncertain: {', '.join(names)}. If these are the same "
                "quantities, copy their lines under 'uncertainty'"
            )
    return warnings

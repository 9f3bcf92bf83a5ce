"""Seeded draws of the uncertain parameters, and the measures at each."""

from __future__ import annotations

import hashlib
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from regenpoint.errors import InputError, LimitError, Place, Problems
from regenpoint.model.description import Description
from regenpoint.numerics.arrays import Floats
from regenpoint.studies.batch import Batch, Evaluator
from regenpoint.studies.points import Progress
from regenpoint.studies.solve_log import SolveLog

DRAWS = 10_000
DRAWS_OF_RACES = 1000  # the semi-Markov method takes one point at a time
DRAWS_IF_COSTLY = 200  # for a large model, or one solved approximately
FEWEST_DRAWS, MOST_DRAWS = 20, 1_000_000
_FAR_OUT = 3.7  # a normal score beyond which lies one draw in 10,000


@dataclass(frozen=True, eq=False)
class Draws:
    """Each parameter's draws, and the standard normal scores from which they were made."""

    scores: Mapping[str, Floats]
    values: Mapping[str, Floats]


def own_values(description: Description) -> dict[str, Floats]:
    """The model's own point, given as the draws will be, so that it shows what one costs."""
    return {n: np.array([description.values[n]]) for n in description.uncertainty.distributions}


def number_of_draws(draws: int | None, *logs: SolveLog) -> int:
    if draws is None:
        if not all(log.cheap for log in logs):
            return DRAWS_IF_COSTLY
        return DRAWS_OF_RACES if any("semi-markov" in r.methods for r in logs) else DRAWS
    if not isinstance(draws, numbers.Integral) or not FEWEST_DRAWS <= int(draws) <= MOST_DRAWS:
        message = f"it must be a whole number from {FEWEST_DRAWS} to {MOST_DRAWS:,}"
        raise LimitError(message, Place("--draws"))
    return int(draws)


def identity(description: Description, name: str) -> str:
    """Equal in two models only if they say the same about a parameter of this name."""
    distribution, values = description.uncertainty.distributions[name], description.values
    known = [*distribution.numbers(values), *[values[name]] * (distribution.kind == "between")]
    labels = [label for label, _ in distribution.arguments]
    return f"{name} {distribution.kind} {labels} {' '.join(f'{number:.12g}' for number in known)}"


def draw(description: Description, count: int, seed: int) -> Draws:
    """A Latin hypercube, with a Gaussian copula within each block of correlated parameters.

    A parameter's random numbers depend only on the seed and on its ``identity``. So the order of
    the file does not matter, and two designs meet the same value of a parameter that they share.
    """
    uncertainty, problems = description.uncertainty, Problems()
    scores, values = dict[str, Floats](), {}
    for block in uncertainty.blocks():
        names = tuple(sorted(block))
        own = np.array([_stratified(identity(description, name), count, seed) for name in names])
        strengths, axes = np.linalg.eigh(uncertainty.correlation_matrix(names))
        root = axes * np.sqrt(np.maximum(strengths, 0)) @ axes.T
        scores.update(zip(names, root @ own, strict=True))
    for name, distribution in uncertainty.distributions.items():
        with problems.at(uncertainty.places[name], f"uncertainty of '{name}'"):
            if failed := [c for c in distribution.checks() if not c.passes(description.values)]:
                raise InputError([failed[0].problem(description.values)])
            values[name] = distribution.quantile(
                scores[name], description.values, description.values[name]
            )
    problems.raise_any()
    return Draws(scores, values)


def _stratified(key: str, count: int, seed: int) -> Floats:
    generator = np.random.default_rng([seed, *hashlib.sha256(key.encode()).digest()])
    shares = (generator.permutation(count) + generator.uniform(1e-9, 1 - 1e-9, count)) / count
    scores: Floats = special.ndtri(shares)
    return scores


def solve_draws(
    evaluate: Evaluator, draws: Draws, warnings: list[str], progress: Progress | None
) -> Batch:
    """The measures at each draw. Draws that make no valid model are counted and named."""
    description = evaluate.description
    warnings += _disagreements(description)
    batch = evaluate(draws.values, progress)
    invalid = np.flatnonzero(~batch.valid)
    if len(invalid):
        cause = f"{len(invalid):,} of {len(batch.valid):,} draws make no valid model"
        example = batch.problem(int(invalid[0])).rstrip(".")
        fix = "Under 'uncertainty', use a distribution that keeps to the values that are allowed"
        if len(invalid) > len(batch.valid) / 2:
            raise InputError(f"{cause}, as in: {example}. {fix}", description.place)
        warnings.append(f"{cause} and are left out, as in: {example}. {fix}")
    return batch


def _disagreements(description: Description) -> Iterator[str]:
    values = description.values
    for name, distribution in description.uncertainty.distributions.items():
        low, high = distribution.quantile(np.array([-_FAR_OUT, _FAR_OUT]), values, values[name])
        if values[name] and not low <= values[name] <= high:
            fix = "Correct one of them"
            if distribution.kind == "rate" and low <= 1 / values[name] <= high:
                fix = f"If it is a mean time and not a rate, write 1/({distribution.text})"
            yield (
                f"the value of {name}, {values[name]:g}, is far from its uncertainty "
                f"'{distribution.text}', which lies between {low:.3g} and {high:.3g}. {fix}"
            )


def ranks(values: Floats) -> Floats:
    """Ranks spread over -1 to 1. Equal values share theirs."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    shares: Floats = ((np.cumsum(counts) - counts / 2) / len(values))[which]
    return 2 * shares - 1

"""What the uncertainty of the parameters does to the measures."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from regenpoint.errors import InputError, Place
from regenpoint.frozen import FrozenDict
from regenpoint.methods.choice import Options
from regenpoint.model.description import Description
from regenpoint.model.expressions import names_in
from regenpoint.model.levels import require_level
from regenpoint.numerics.arrays import Bools, Floats
from regenpoint.studies.batch import Batch, evaluating
from regenpoint.studies.estimates import Requirement, read_requirements
from regenpoint.studies.quantities import Quantities, read_measures
from regenpoint.studies.uncertainty_draws import (
    Draws,
    draw,
    number_of_draws,
    own_values,
    ranks,
    solve_draws,
)


@dataclass(frozen=True)
class Spread:
    """``value`` is at the model's own parameter values; the rest is over the draws."""

    value: float
    median: float
    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Chance:
    """``error`` is the 95% half-width that comes from the limited number of draws."""

    probability: float
    error: float


@dataclass(frozen=True, repr=False)
class Propagation:
    """``importance`` gives, for each measure, the share of its spread that each source explains.

    A source is a parameter, or correlated parameters joined by commas. ``focus`` names the
    measures to show first, and ``samples`` holds every valid draw of each measure and parameter.
    """

    name: str | None
    time_unit: str | None
    method: str
    draws: int
    seed: int
    level: float
    measures: Mapping[str, Spread]
    parameters: Mapping[str, Spread]
    probability: Mapping[str, Chance]
    importance: Mapping[str, Mapping[str, float]]
    focus: tuple[str, ...]
    samples: Mapping[str, Floats]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def propagate(
    description: Description,
    options: Options,
    *,
    statements: Sequence[str] = (),
    measure: str | Iterable[str] | None = None,
    draws: int | None = None,
    level: float = 0.95,
) -> Propagation:
    require_level(level)
    require_uncertainty([description])
    quantities = Quantities(description)
    claims = {s: read_requirements(s, quantities, Place("--probability")) for s in statements}
    chosen = read_measures(measure, description.measures.expressions) if measure else ()
    warnings: list[str] = []
    with evaluating(quantities, options, everything=True) as evaluate:
        point = evaluate(own_values(description))
        count = number_of_draws(draws, evaluate.log)
        drawn = draw(description, count, options.seed)
        batch = solve_draws(evaluate, drawn, warnings, options.report)
        log = evaluate.log
    valid = batch.valid
    samples = {name: values[valid] for name, values in {**batch.measures, **drawn.values}.items()}
    for name, values in samples.items():
        values.flags.writeable = False
        if 0 < (undefined := np.count_nonzero(np.isnan(values))) < len(values):
            warnings.append(f"{name} is undefined in {undefined:,} draws, which its row leaves out")
    measures = {n: _spread(float(v[0]), samples[n], level) for n, v in point.measures.items()}
    parameters = {n: _spread(description.values[n], samples[n], level) for n in drawn.values}
    importance = _importance(description, drawn, batch)
    notes = [*log.notes, *_notes(description, batch, measures)]
    return Propagation(
        name=description.name,
        time_unit=description.time_unit,
        method=log.method,
        draws=int(valid.sum()),
        seed=options.seed,
        level=level,
        measures=FrozenDict(measures),
        parameters=FrozenDict(parameters),
        probability=FrozenDict({s: chance(_met(r, batch)[valid]) for s, r in claims.items()}),
        importance=FrozenDict(importance),
        focus=chosen or _focus(claims.values(), importance),
        samples=FrozenDict(samples),
        notes=tuple(notes),
        warnings=(*log.warnings, *warnings),
    )


def require_uncertainty(descriptions: Sequence[Description]) -> None:
    if any(description.uncertainty for description in descriptions):
        return
    first = descriptions[0]
    name = next(iter(first.values), "failure_rate")
    raise InputError(
        "no parameter is uncertain"
        + " (one that is set counts as exact)" * bool(first.uncertainty.exact)
        + f". Add the key 'uncertainty' with a line such as '{name}: between(LOW, HIGH)' or, "
        "for a rate, '12 failures in 87600'; or let 'regenpoint fit' write it",
        first.place,
    )


def chance(holds: Bools) -> Chance:
    """The share that hold, and its distance to the farther end of Wilson's interval."""
    count, share, z = len(holds), float(holds.mean()), 1.96
    pull = z * z * abs(0.5 - share)
    half = z * math.sqrt(count * share * (1 - share) + z * z / 4)
    return Chance(share, (pull + half) / (count + z * z))


def _met(requirements: Sequence[Requirement], batch: Batch) -> Bools:
    met: Bools = np.logical_and.reduce([one.met(one.margin(batch)) for one in requirements])
    return met


def _spread(value: float, samples: Floats, level: float) -> Spread:
    samples = samples[~np.isnan(samples)]
    if not len(samples):
        return Spread(value, *[math.nan] * 4)
    # Quantiles that are draws themselves stay right where some draws are infinite.
    shares = [0.5, (1 - level) / 2, (1 + level) / 2]
    median, low, high = np.quantile(samples, shares, method="inverted_cdf").tolist()
    with np.errstate(invalid="ignore", over="ignore"):
        return Spread(value, median, float(samples.mean()), low, high)


def _importance(
    description: Description, drawn: Draws, batch: Batch
) -> dict[str, Mapping[str, float]]:
    """First-order Sobol indices of each measure's ranks, from the draws already solved.

    The index of a source X is Var(E[R | X]) / Var(R): what would go if X were known exactly.
    E[R | X] is a least-squares polynomial, whose R-squared is corrected for what chance explains.
    Ranks R stand in for the measure, since that of an MTSF may have no finite variance.
    """
    shares: dict[str, Mapping[str, float]] = {}
    bases: dict[bytes, dict[str, Floats]] = {}
    for name, values in batch.measures.items():
        # Availability orders the draws as its complement does, which has kept its digits.
        values = batch.measures["unavailability"] if name == "availability" else values
        used = ~np.isnan(values)
        least, most = np.fmin.reduce(values), np.fmax.reduce(values)
        if used.sum() < 2 or math.isclose(least, most, rel_tol=1e-11):
            shares[name] = FrozenDict({})
            continue
        if used.tobytes() not in bases:
            bases[used.tobytes()] = {
                ", ".join(block): _basis([drawn.scores[member][used] for member in block])
                for block in description.uncertainty.blocks()
            }
        ranked = ranks(values[used])
        found = {
            source: _explained(ranked, basis) for source, basis in bases[used.tobytes()].items()
        }
        shares[name] = FrozenDict(dict(sorted(found.items(), key=lambda pair: -pair[1])))
    return shares


def _basis(scores: Sequence[Floats]) -> Floats:
    """Orthonormal columns that span low polynomials of the scores' ranks, but no constant."""
    count, ranked = len(scores[0]), [ranks(score) for score in scores]
    degree = 5 if count >= 1000 else 2
    columns = [rank**power for rank in ranked for power in range(1, degree + 1)]
    if len(scores) > 1:  # strongly correlated parameters may act through their small difference
        columns += scores
        for (a, x), (b, y) in combinations(zip(scores, ranked, strict=True), 2):
            columns += [x * y, ranks(a - b), ranks(a + b)]
    matrix = np.column_stack(columns[: max(1, count // 5)])
    left, strengths, _ = np.linalg.svd(matrix - matrix.mean(axis=0), full_matrices=False)
    return left[:, strengths > 1e-9 * strengths[0]]


def _explained(ranked: Floats, basis: Floats) -> float:
    count, terms = basis.shape
    unexplained = 1 - np.sum(np.square(ranked @ basis)) / (ranked @ ranked)
    return float(np.clip(1 - unexplained * (count - 1) / max(count - terms - 1, 1), 0, 1))


def _focus(
    claims: Iterable[Sequence[Requirement]], importance: Mapping[str, Mapping[str, float]]
) -> tuple[str, ...]:
    sides = (side for chain in claims for one in chain for side in (one.greater, one.lesser))
    names = [
        *(name for side in sides for name in names_in(side)),
        "profit",
        "unavailability",
        "mtsf",
    ]
    varying = [name for name in dict.fromkeys([*names, *importance]) if importance.get(name)]
    if "availability" in varying[: len(names) - 3] and "unavailability" in varying:
        varying.remove("unavailability")
    return tuple([name for name in varying if name in names] or varying or ["unavailability"])[:3]


def _notes(description: Description, batch: Batch, measures: Mapping[str, Spread]) -> list[str]:
    notes = []
    if description.uncertainty.exact:
        notes.append(f"Held at the value given: {', '.join(description.uncertainty.exact)}.")
    if batch.errors is not None:
        share = max(
            (
                float(np.nanmedian(batch.errors[name][batch.valid])) / (spread.high - spread.low)
                for name, spread in measures.items()
                if -math.inf < spread.low < spread.high < math.inf
            ),
            default=0.0,
        )
        notes.append(
            f"Each draw is solved approximately, with an error of up to {share:.1%} of an "
            "interval's width."
        )
    return notes

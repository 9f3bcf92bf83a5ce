"""Tests published formulas against the solver: at the model's values and laws, and at others."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from regenpoint.methods.choice import long_run
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.model.diagram import StateDiagram
from regenpoint.model.expressions import names_in
from regenpoint.symbolic.algebra import number
from regenpoint.symbolic.claims import Claim
from regenpoint.symbolic.derivation import evaluator_at, small_process
from regenpoint.symbolic.evaluation import FormulaEvaluator
from regenpoint.symbolic.formula import (
    INFINITY,
    UNDEFINED,
    Formula,
    LawTransform,
    Symbol,
    UserName,
    dependencies,
    walk,
)
from regenpoint.symbolic.symbol_table import definition_of

HOLDS, WRONG = "holds", "wrong"
ONLY_THESE_VALUES, ONLY_THESE_LAWS = (
    "holds only at the model's values",
    "holds only for the model's laws",
)
_WIDEST_FACTOR = 3.0


@dataclass(frozen=True)
class Deviation:
    """A formula at one point. ``off`` is its error as a share of the true value."""

    value: float
    true: float
    off: float
    holds: bool
    at: Mapping[str, float | str]  # what differs from the model


@dataclass(frozen=True)
class Verdict:
    """``at_values`` and ``with_laws`` are the worst of the random points, if any were tried."""

    verdict: str
    at_model: Deviation
    at_values: Deviation | None
    with_laws: Deviation | None


@dataclass(frozen=True, repr=False)
class Audit:
    name: str | None
    formulas: Mapping[str, Verdict]
    points: int
    unvaried: tuple[str, ...]  # the parameters that kept their values at every point
    warnings: tuple[str, ...]


def audit(
    description: Description,
    claims: Sequence[Claim],
    general: bool,
    points: int,
    tolerance: float,
    options: Options,
) -> Audit:
    """With ``general``, a diagram's activities are also given gamma laws of random shapes."""
    generator = np.random.default_rng(options.seed)
    warnings: dict[str, None] = {}
    system = description.system
    laws = system.activities if general and isinstance(system, StateDiagram) else {}
    in_laws = description.parameters.behind([e for law in laws.values() for e in law.expressions()])
    varying = [claim for claim in claims if claim.rounding is None]
    # A formula in the parameters of a law is a particular case, which claims nothing of others.
    any_law = [claim for claim in varying if laws and in_laws.isdisjoint(_parameters(claim))]
    means = {name: float(law.bind(description.values).typical) for name, law in laws.items()}
    trials: list[tuple[Sequence[Claim], Mapping[str, float | str]]] = [(claims, {})]
    trials += [
        (varying, _other_values(description, generator)) for _ in range(points * bool(varying))
    ]
    for _ in range(points * bool(any_law)):
        shapes = np.exp(generator.uniform(-1, 1.5, len(means))).tolist()
        changes = {
            n: f"gamma(shape={k:.3g}, mean={m:.6g})"
            for (n, m), k in zip(means.items(), shapes, strict=True)
        }
        trials.append((any_law, changes))
    found = []
    for done, (tried, changed) in enumerate(trials):
        options.report(done / len(trials))
        model = description.changed(changed)
        found.append(
            _deviations(
                model,
                tried,
                changed,
                tolerance,
                replace(options, progress=None),
                warnings if not done else {},
            )
        )

    def worst(name: str, among: Sequence[Mapping[str, Deviation]]) -> Deviation | None:
        own = [deviations[name] for deviations in among if name in deviations]
        return max(
            own, key=lambda d: (not d.holds, 0 if math.isnan(d.off) else abs(d.off)), default=None
        )

    verdicts = {}
    for name, here in found[0].items():
        at_values, with_laws = worst(name, found[1 : points + 1]), worst(name, found[points + 1 :])
        failures = ((here, WRONG), (at_values, ONLY_THESE_VALUES), (with_laws, ONLY_THESE_LAWS))
        verdict = next(
            (word for deviation, word in failures if deviation and not deviation.holds), HOLDS
        )
        verdicts[name] = Verdict(verdict, here, at_values, with_laws)
    varied = {name for _, changed in trials for name in changed}
    unvaried = tuple(
        name for name in _independent(description) if name not in varied and len(trials) > 1
    )
    return Audit(description.name, verdicts, points, unvaried, tuple(warnings))


def _deviations(
    model: Description,
    claims: Sequence[Claim],
    at: Mapping[str, float | str],
    tolerance: float,
    options: Options,
    warnings: dict[str, None],
) -> dict[str, Deviation]:
    answer, measures = long_run(model, model.values, options), model.measures
    warnings.update(dict.fromkeys(answer.warnings))
    terms = {term: float(value[0]) for term, value in answer.terms.items()}
    stated = {term: float(error[0]) for term, error in (answer.term_errors or {}).items()}
    true = {name: float(value) for name, value in measures.evaluate(model.values, terms).items()}
    errors = (
        measures.errors(model.values, terms, dict.fromkeys(terms, 0.0) | stated) if stated else {}
    )
    evaluator = FormulaEvaluator(model, {}, 1.0, 1.0)
    if any(
        isinstance(n, LawTransform | Symbol) and getattr(n, "role", "") != "published"
        for c in claims
        for n in (c.truth, *_nodes(c))
    ):
        process = small_process(model, general=True)
        evaluator = evaluator_at(
            model, process, {clock.name: clock.law for clock in process.clocks}
        )
    for name, value in true.items():
        evaluator.named[name] = (
            number(value) if math.isfinite(value) else INFINITY if value > 0 else UNDEFINED
        )
    deviations = {}
    for claim in claims:
        value, truth = evaluator.value(claim.formula), claim.truth
        right = true[truth.name] if isinstance(truth, UserName) else evaluator.value(truth)
        used = [
            n.name for n in (truth, *_nodes(claim)) if isinstance(n, UserName) and true.get(n.name)
        ]
        noise = 3 * sum(
            float(errors[name]) / abs(true[name])
            for name in used
            if name in errors and math.isfinite(true[name])
        )
        slack = (tolerance + noise + evaluator.quadrature_slack) * abs(right) + (
            claim.rounding or 1e-300
        )
        holds = abs(value - right) <= slack if math.isfinite(right) else math.isnan(value)
        off = (
            (value - right) / abs(right)
            if right
            else 0.0
            if holds
            else math.copysign(math.inf, value)
        )
        deviations[claim.name] = Deviation(value, right, off, holds, dict(at))
    return deviations


def _nodes(claim: Claim) -> Iterator[Formula]:
    """Those of the formula and of the paper's own definitions behind it."""
    own = dependencies([claim.formula], lambda symbol: symbol.role == "published")
    return (node for formula in (claim.formula, *map(definition_of, own)) for node in walk(formula))


def _parameters(claim: Claim) -> set[str]:
    return {node.name for node in _nodes(claim) if isinstance(node, UserName)}


def _independent(description: Description) -> list[str]:
    return [
        name for name, value in description.parameters.expressions.items() if not names_in(value)
    ]


def _other_values(description: Description, generator: np.random.Generator) -> dict[str, float]:
    """Each parameter times a random factor, if the model allows that. Shares move in pairs."""
    values, changes = description.values, dict[str, float]()
    names = [
        name for name in _independent(description) if name not in description.structural_parameters
    ]

    def accepted(more: dict[str, float]) -> bool:
        is_valid = not description.problems_at(description.parameters.evaluate({**changes, **more}))
        changes.update(more if is_valid else {})
        return is_valid

    for name in names:
        now = changes.get(name, values[name])
        for factor in _WIDEST_FACTOR ** generator.uniform(-1, 1, 3):
            new = float(f"{now * factor:.4g}")
            partners = (
                {other: changes.get(other, values[other]) + now - new}
                for other in names
                if other != name and 0 < values[other] < 1
            )
            if new != now and (
                accepted({name: new})
                or (0 < new < 1 and any(accepted({name: new, **p}) for p in partners))
            ):
                break
    return changes

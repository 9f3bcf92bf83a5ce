"""The MTSF of Markov modules in parallel, which fail the plant in one joint state alone.

The mean time to reach a state f from s is the integral of p_ff(t) - p_sf(t), over the long-run
share of f (Kemeny and Snell, 1961). Each of these is a product over the modules.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.concurrent.panels import nodes_in
from regenpoint.methods.decomposition.combination import FAILED
from regenpoint.methods.decomposition.forms import as_array, parameters_of
from regenpoint.methods.decomposition.patterns import ModuleSolution
from regenpoint.methods.decomposition.plan import Plan
from regenpoint.model.measures import AVAILABILITY
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.numerics.semi_markov import sum_by
from regenpoint.numerics.transient.batched import ChainBatch
from regenpoint.plant.rules.records import UNFAILED
from regenpoint.process.values import bind

_DOUBLINGS = 90


def state_counts(plan: Plan) -> tuple[float, float, float]:
    """About how many states the plant has, and how many of them are available and failed."""
    listed = [form.listed(form.simplest())[0] for form in plan.form]
    equal = {own: np.bincount(own.pattern)[:, None] / own.process.size for own in set(listed)}
    solutions = [ModuleSolution(own.patterns, (), equal[own]) for own in listed]
    shares = plan.combination(solutions).terms(solutions, rates=False)
    count = float(np.exp(min(np.log([own.process.size for own in listed]).sum(), 700)))
    return count, count * float(shares[AVAILABILITY][0]), count * float(shares[FAILED][0])


def time_to_last_failure(plan: Plan, parameters: Mapping[str, Numeric]) -> float:
    """At one point. Raises ``SolverError`` unless the plant is of this kind."""
    rows, batches = plan.rows(parameters), []
    markov = all(form.has_curves and not form.listed()[0].process.clocks for form in plan.forms)
    if not markov or abs(state_counts(plan)[2] - 1) > 1e-6:
        raise SolverError("the plant is not a parallel of Markov modules")
    for form, members in plan.forms.items():
        listed = form.listed()[0]
        process, size = listed.process, listed.process.size
        worst = np.flatnonzero((listed.patterns.truths & UNFAILED == 0).all(axis=1)[listed.pattern])
        if len(worst) != 1:
            raise SolverError("a module has no one worst state")
        weights = bind(process, parameters_of(as_array([rows[m] for m in members]))).weights
        rates = sum_by(process.source * size + process.target, weights[:, process.event], size**2)
        rates = np.broadcast_to(rates.reshape(-1, size, size), (len(members), size, size))
        batches.append((ChainBatch(rates), int(worst[0]), process.initial))

    def chances(times: Floats) -> Floats:
        """``[from the worst state or from new, module, time]``: to be in the worst state."""
        found = [
            [
                own.advance(own.identity[:, [start] * len(times)], times)[..., last]
                for start in (last, new)
            ]
            for own, last, new in batches
        ]
        return np.concatenate(found, axis=1)

    fastest = sum(own.fastest * len(own.identity) for own, _, _ in batches) or 1.0
    edges = 2.0 ** np.arange(_DOUBLINGS) / fastest
    back, onward = chances(edges)
    settled = np.flatnonzero((np.abs(back - onward) <= 1e-13 * back).all(axis=0))
    if not len(settled):
        raise SolverError("a module does not forget where it started")
    edges = np.append(0.0, edges[: settled[0] + 1])
    times, weights = (own.ravel() for own in nodes_in(edges[:-1], edges[1:], 16))
    with np.errstate(divide="ignore", over="ignore"):
        return float(
            weights
            @ -np.diff(chances(times).prod(axis=1), axis=0)[0]
            / onward[:, settled[0]].prod()
        )

"""The long run of a process in which no clock carries its progress into a race.

Every race starts afresh, so its start is a regeneration point. With S_c and f_c the survival
function and density of clock c, and Q the exponential transitions that leave the clocks alone,

    time in state j       = integral of exp(Qt)[i, j] prod S_d(t) dt
    c completes, in j     = integral of exp(Qt)[i, j] f_c(t) prod(d != c) S_d(t) dt

from an entry i. The integrands are positive and each is resolved relative to its own integral, and
the chain is solved without subtraction. The cost is a few hundred rows of exp(Qt) for each race.
"""

from __future__ import annotations

import numpy as np

from regenpoint.errors import SolverError
from regenpoint.methods.answer import EXACT_TOLERANCE, Answer
from regenpoint.methods.concurrent.embedding import Embedding
from regenpoint.methods.concurrent.regions import regions_of, too_large
from regenpoint.methods.concurrent.scheme import Scheme
from regenpoint.methods.concurrent.work import WorkBudget
from regenpoint.methods.method import Task
from regenpoint.model.measures import MTSF
from regenpoint.numerics.arrays import Floats
from regenpoint.numerics.semi_markov import SemiMarkovChain
from regenpoint.process.process import Process
from regenpoint.process.values import Values

NAME = "semi-markov"


def refusal(process: Process, values: Values) -> str | None:
    """Why the method does not apply, or ``None`` if it does."""
    for possible, _ in values.by_support():
        if reason := too_large(process, possible):
            return reason
        graph = regions_of(process, possible)
        for state, aged in graph.starts:
            if aged:
                return (
                    f"'{process.clocks[min(aged)].name}' carries its progress into state "
                    f"{process.names.name(state)} while other activities start or stop"
                )
    return None


def solve(task: Task) -> Answer:
    process, values = task.process, task.values
    occupancy = np.full((values.size, process.size), np.nan)
    frequency = np.full_like(values.weights, np.nan)
    mtsf = np.full(values.size, 0.0 if task.wanted.mtsf else np.nan)
    for point in range(values.size):
        task.options.check_cancel()
        weights, laws = values.point(point)
        scheme = Scheme(process, weights, laws)
        if task.wanted.steady_state:
            whole = _embedding(scheme)
            chain, rates, duration = _chain(whole)
            shares = _checked(*chain.long_run(rates, duration))
            visits = dict(enumerate(shares[:-1, None]))
            occupancy[point], frequency[point] = whole.tallies(visits, weights)
        if task.wanted.mtsf and (until_failure := scheme.until_failure()):
            chain, rates, duration = _chain(_embedding(until_failure))
            sink = np.arange(duration.size) == duration.size - 1
            mtsf[point] = _checked(*chain.time_to(sink, rates, duration))
    starts = regions_of(process, values.weights[0] > 0).starts
    return Answer(
        NAME,
        {**process.terms(occupancy, frequency), MTSF: mtsf},
        states=process.size,
        occupancy=occupancy,
        regeneration_states=np.array(sorted(state for state, _ in starts)),
    )


def _embedding(scheme: Scheme) -> Embedding:
    embedding = scheme.embedding(None, WorkBudget(np.inf))
    errors = [race.mesh.error for race in embedding.races.values()]
    errors += [abs(sum(node.blocks.values(), np.zeros(1)).item() - 1) for node in embedding.nodes]
    _checked(np.zeros(1), np.max(errors, keepdims=True) * 2)
    return embedding


def _chain(embedding: Embedding) -> tuple[SemiMarkovChain, Floats, Floats]:
    """The chain, with the sink as its last node, its probabilities and its sojourn times."""
    nodes = embedding.nodes
    edges = [(i, j % (len(nodes) + 1)) for i, node in enumerate(nodes) for j in node.blocks]
    source, target = np.array(edges).T
    rates = [block.item() for node in nodes for block in node.blocks.values()]
    duration = [*(node.sojourn.sum() for node in nodes), 1.0]
    return (
        SemiMarkovChain.of(len(nodes) + 1, source, target, 0),
        np.array([rates]),
        np.array([duration]),
    )


def _checked(result: Floats, error: Floats) -> Floats:
    if not error[0] <= EXACT_TOLERANCE:
        raise SolverError(
            f"the semi-Markov method did not reach a relative error of {EXACT_TOLERANCE:g}"
        )
    return np.asarray(result[0])

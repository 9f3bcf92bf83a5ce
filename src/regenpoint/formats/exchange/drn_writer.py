"""Writes a chain in DRN, Storm's explicit format: every state and rate, as numbers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from regenpoint.formats.exchange.chain import ExportedChain
from regenpoint.formats.exchange.names import Identifiers, comment
from regenpoint.model.expressions import Term, number_text
from regenpoint.model.measures import MTSF
from regenpoint.numerics.arrays import Floats

_STATES_AT_A_TIME = 20_000
_MOST_TITLED_STATES = 10_000


def drn_text(chain: ExportedChain) -> str:
    rates, rewards, size = _rates(chain), _rewards(chain), len(chain.states)
    # A file declares a label only by giving it to a state, so one that is never reached has it.
    unused = [name for name, holds in chain.labels.items() if not holds.any()]
    count, nothing = str(size + len(unused)), ", ".join("0" * len(rewards))
    header = [
        *map(comment, chain.notes()),
        *("@type: CTMC", "@parameters", "", "@reward_models", " ".join(rewards)),
        *("@nr_states", count, "@nr_choices", count, "@model", ""),
    ]
    starts = range(0, size, _STATES_AT_A_TIME)
    spans = (slice(start, min(start + _STATES_AT_A_TIME, size)) for start in starts)
    states = ("".join(_states(chain, rates, rewards, span)) for span in spans)
    unreached = (
        f"state {state} !1 [{nothing}] {name}\n// never reached\n\taction 0\n\t\t{state} : 1\n"
        for state, name in enumerate(unused, size)
    )
    return "".join(["\n".join(header), *states, *unreached])


def _rates(chain: ExportedChain) -> Any:
    """Sorted, with parallel transitions added up. Only an absorbing state has a self-loop."""
    process, size = chain.process, len(chain.states)
    source, target = chain.numbers[process.source], chain.numbers[process.target]
    rate = chain.weights[process.event]
    kept = (source >= 0) & (source != target) & (rate > 0)
    matrix = csr_array((rate[kept], (source[kept], target[kept])), shape=(size, size))
    matrix = csr_array(matrix + diags_array((np.diff(matrix.indptr) == 0).astype(float)))
    matrix.sum_duplicates()
    return matrix


def _rewards(chain: ExportedChain) -> dict[str, Floats]:
    """The terms and, since their prices are numbers here, the measures that are linear in them."""
    process, description = chain.process, chain.description
    earned: dict[Term, Any] = dict(process.rewards_by_state)
    for term, amounts in process.rewards_by_event.items():
        flows = (chain.weights * amounts)[process.event]
        earned[term] = np.bincount(process.source, flows, minlength=process.size)
    earned = {term: values[chain.states].astype(float) for term, values in earned.items()}
    rewards = {name: earned[term] for name, term in chain.rewards.items()}
    measures = description.measures.evaluate(description.values, {**earned, MTSF: np.nan})
    identifiers = Identifiers(measures, taken=rewards)
    for name in description.measures.with_totals:
        is_a_term = isinstance(description.measures.expressions[name], Term) and name in rewards
        if not is_a_term and np.isfinite(measures[name]).all():
            rewards[identifiers.new(name)] = measures[name]
    return rewards


def _states(
    chain: ExportedChain, rates: Any, rewards: dict[str, Floats], span: slice
) -> Iterator[str]:
    block = rates[span]
    offsets, targets = block.indptr.tolist(), block.indices.tolist()
    lines = [f"\t\t{to} : {rate}\n" for to, rate in zip(targets, _texts(block.data), strict=True)]
    exits = _texts(block.sum(axis=1))
    earned = list(zip(*(_texts(values[span]) for values in rewards.values()), strict=True))
    labels = {name: holds[span].tolist() for name, holds in chain.labels.items()}
    titled, initial = len(chain.states) <= _MOST_TITLED_STATES, chain.initial
    for row, state in enumerate(range(span.start, span.stop)):
        names = ["init"] * (state == initial) + [n for n, holds in labels.items() if holds[row]]
        yield f"state {state} !{exits[row]} [{', '.join(earned[row])}] {' '.join(names)}\n"
        if titled:
            yield f"{comment(chain.title(state))}\n"
        yield "\taction 0\n"
        yield from lines[offsets[row] : offsets[row + 1]]


def _texts(values: Floats) -> list[str]:
    distinct, index = np.unique(values, return_inverse=True)
    texts = [number_text(value + 0.0) for value in distinct.tolist()]
    return [texts[at] for at in index.tolist()]

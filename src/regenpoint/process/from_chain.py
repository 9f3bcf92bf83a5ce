"""Compiles a Markov chain to a process, with one event for each distinct rate and effect."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from regenpoint.model.chain import MarkovChain
from regenpoint.model.expressions import Number, Term
from regenpoint.numerics.arrays import Bools
from regenpoint.process.process import DEGRADED, FAILED, ClockSet, Event, Process, StateNames


@dataclass(frozen=True, eq=False)
class NumberedNames(StateNames):
    labels: Mapping[str, Bools]

    def name(self, state: int) -> str:
        return str(state)

    def label(self, state: int) -> str:
        return ", ".join(name for name, holds in self.labels.items() if holds[state])


def compile_chain(chain: MarkovChain, terms: Iterable[Term]) -> Process:
    before, after = np.repeat(chain.status, np.diff(chain.offsets)), chain.status[chain.target]
    rates = np.unique(chain.rate)
    code = 4 * np.searchsorted(rates, chain.rate)
    code += 2 * ((before != FAILED) & (after == FAILED))
    code += (before <= DEGRADED) & (after > DEGRADED)
    occurs = np.bincount(code, minlength=1) > 0
    return Process(
        status=chain.status,
        clock_set=np.zeros(len(chain.status), dtype=np.int32),
        offsets=chain.offsets,
        target=chain.target,
        event=(np.cumsum(occurs, dtype=np.int32) - 1)[code],
        events=tuple(
            Event(Number(float(rates[kind // 4])), fails=bool(kind & 2), stops=bool(kind & 1))
            for kind in np.flatnonzero(occurs).tolist()
        ),
        clock_sets=(ClockSet(),),
        clocks=(),
        initial=chain.initial,
        names=NumberedNames(chain.labels),
        state_rewards={t: chain.rewards[t.names[0]] for t in terms if t.kind == "reward"},
        event_rewards={},
    )

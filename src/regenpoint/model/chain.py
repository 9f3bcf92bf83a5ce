"""A continuous-time Markov chain given as arrays, as another tool built it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from regenpoint.model.expressions import Expression, Term
from regenpoint.model.system import System
from regenpoint.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class MarkovChain(System):
    """The transitions out of state s are those from ``offsets[s]`` to ``offsets[s + 1]``.

    Each of ``rewards`` is a measure: what each state earns per unit time.
    """

    status: Ints
    offsets: Ints
    target: Ints
    rate: Floats
    initial: int
    labels: Mapping[str, Bools]
    rewards: Mapping[str, Floats]
    readings: tuple[str, ...]  # sentences on how the labels became statuses

    def term_problems(self, term: Term) -> Iterable[str]:
        return (f"a chain has no {term.kind}(...). Give it a reward structure instead",)

    def dynamic_expressions(self) -> Iterable[Expression]:
        return ()

    def measures(self) -> Mapping[str, Expression]:
        return {name: Term("reward", (name,)) for name in self.rewards}

    def assumptions(self, parameters: Mapping[str, float]) -> Iterable[str]:
        return self.readings

"""What one solve of a study gives, and how all its points so far were solved."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regenpoint.methods.answer import EXACT_TOLERANCE, Answer
from regenpoint.numerics.arrays import Floats, Numeric

UNLISTED = 128  # the states that a model counts as if it is solved without listing them
_MOST_REMARKS = 5
_POINT_BY_POINT = ("numerical", "simulation")


@dataclass(frozen=True, eq=False)
class SolvedRows:
    """What one solve gives: ``rows[point, column]``, and how it was done."""

    rows: Floats
    method: str
    states: int | None
    batched: bool = True  # many points cost little more than one
    approximate: bool = False
    simulated: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, answer: Answer, columns: Sequence[Numeric]) -> SolvedRows:
        simulated = answer.events is not None
        return cls(
            np.column_stack(np.broadcast_arrays(*columns)),
            answer.method,
            answer.states,
            batched=not simulated and answer.method not in _POINT_BY_POINT,
            approximate=is_approximate(answer),
            simulated=simulated,
            notes=answer.notes,
            warnings=answer.warnings,
        )


@dataclass(frozen=True)
class SolveLog:
    """How all the points so far were solved."""

    methods: tuple[str, ...] = ()
    approximate: bool = False
    simulated: bool = False
    batched: bool = True
    most_states: int = 0
    solved: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def method(self) -> str:
        return ", ".join(self.methods)

    @property
    def cheap(self) -> bool:
        """Whether thousands of points take only seconds."""
        return self.batched and self.most_states <= 300

    def including(self, solved: SolvedRows) -> SolveLog:
        return SolveLog(
            tuple(dict.fromkeys([*self.methods, solved.method])),
            self.approximate or solved.approximate,
            self.simulated or solved.simulated,
            self.batched and solved.batched,
            max(self.most_states, solved.states or UNLISTED),
            self.solved + len(solved.rows),
            self.notes if solved.method in self.methods else (*self.notes, *solved.notes),
            _one_of_a_kind([*self.warnings, *solved.warnings]),
        )


def is_approximate(answer: Answer) -> bool:
    """Whether some term is simulated, or has an error beyond that of the exact methods."""
    errors = (answer.term_errors or {}).items()
    inexact = (error > 2 * EXACT_TOLERANCE * np.abs(answer.terms[term]) for term, error in errors)
    return answer.events is not None or any(map(np.any, inexact))


def _one_of_a_kind(warnings: list[str]) -> tuple[str, ...]:
    """Warnings at different points tend to differ only in their numbers."""
    kinds: dict[str, str] = {}
    for warning in warnings:
        kinds.setdefault(re.sub(r"\b\d[-+.e\d]*", "", warning), warning)
    return tuple(kinds.values())[:_MOST_REMARKS]

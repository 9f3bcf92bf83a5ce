"""Conditions on a model's values, tested for one point or for a whole batch at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from regenpoint.errors import Place, Problem
from regenpoint.model.expressions import Expression, evaluate, why_not_finite
from regenpoint.numerics.arrays import Numeric

SHARE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Condition:
    """A test of some values, and what to say when it fails. Both take the values in order."""

    holds: Callable[..., Any]
    complaint: Callable[..., str]


@dataclass(frozen=True)
class Check:
    """A condition on the values of some expressions, which must also be finite."""

    subjects: tuple[Expression, ...]
    condition: Condition
    context: str
    place: Place | None

    def passes(self, parameters: Mapping[str, Numeric]) -> Any:
        values = [evaluate(subject, parameters) for subject in self.subjects]
        with np.errstate(all="ignore"):
            return reduce(np.logical_and, map(np.isfinite, values), self.condition.holds(*values))

    def problem(self, parameters: Mapping[str, Numeric]) -> Problem:
        """Why the check fails at one point."""
        values = [float(evaluate(subject, parameters)) for subject in self.subjects]
        for subject, value in zip(self.subjects, values, strict=True):
            if not np.isfinite(value):
                cause = why_not_finite(subject, parameters)
                return Problem(f"{self.context}: {cause}. Give it a finite value", self.place)
        return Problem(f"{self.context}: {self.condition.complaint(*values)}", self.place)


def _must_be(wanted: str, holds: Callable[[Any], Any]) -> Condition:
    return Condition(holds, lambda value: f"it is {value:.12g}, but must be {wanted}")


def is_whole(value: Numeric) -> Any:
    return np.abs(value - np.round(value)) <= 1e-9


def whole_number(least: int) -> Condition:
    return _must_be(f"a whole number, {least} or more", lambda x: is_whole(x) & (x > least - 0.5))


def _share_complaint(*shares: float) -> str:
    return f"the shares sum to {sum(shares):.12g}, not 1. Write the last as 1 minus the others"


def listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:.12g}" for value in values)


FINITE = _must_be("finite", np.isfinite)
POSITIVE = _must_be("above 0", lambda x: x > 0)
NOT_NEGATIVE = _must_be("0 or more (it cannot be negative)", lambda x: x >= 0)
SHARE = _must_be("between 0 and 1", lambda x: (x >= 0) & (x <= 1 + SHARE_TOLERANCE))
SUM_TO_ONE = Condition(lambda *shares: np.abs(sum(shares) - 1) <= SHARE_TOLERANCE, _share_complaint)

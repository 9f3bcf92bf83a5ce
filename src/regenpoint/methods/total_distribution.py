"""What a method tells of the distribution of a measure's total over a horizon."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple


class TotalInterval(NamedTuple):
    """``error`` is the half-width of a 95% interval, and 0 for an exact value."""

    value: float
    error: float = 0.0


class TotalDistribution(ABC):
    @abstractmethod
    def mean(self) -> TotalInterval: ...

    @abstractmethod
    def quantile(self, share: float) -> TotalInterval:
        """The least total that is not exceeded with at least this chance."""

    @abstractmethod
    def above(self, limit: float) -> TotalInterval:
        """The chance that the total exceeds the limit."""

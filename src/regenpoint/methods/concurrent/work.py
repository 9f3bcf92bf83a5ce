"""A budget of work, counted in operations and not in time, so that results can be reproduced."""

from __future__ import annotations

from dataclasses import dataclass


class TooMuchWork(Exception):
    """The budget is spent."""


@dataclass
class WorkBudget:
    """In units of about a second on one core."""

    limit: float
    spent: float = 0.0

    def spend(self, *, flops: float = 0, numbers: float = 0, calls: float = 0) -> None:
        """Count matrix-product operations, array entries written, and calls to NumPy."""
        self.spent += flops / 2.5e10 + numbers / 2e8 + calls / 4e5
        self.require()

    def require(self, numbers: float = 0) -> None:
        """Stop now if there is no room to write so many more entries."""
        if self.spent + numbers / 2e8 > self.limit:
            raise TooMuchWork

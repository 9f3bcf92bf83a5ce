"""``solve`` and its result."""

from __future__ import annotations

from typing import Any

from regenpoint.api.base import ModelBase
from regenpoint.api.result import Result
from regenpoint.methods.choice import Options, long_run
from regenpoint.present.document import Document
from regenpoint.present.solution import solution_document
from regenpoint.studies.solution import LongRun, summarise

MOST_STATES_IN_JSON = 10_000


class Solution(Result, LongRun):
    """Long-run results. ``solution["mtsf"]`` is short for ``solution.measures["mtsf"]``.

    ``error`` is ``None`` for an exact answer, and otherwise each measure's absolute error.
    """

    def __getitem__(self, measure: str) -> float:
        return self.measures[measure]

    def _document(self, all_states: bool = False) -> Document:
        return solution_document(self, all_states)

    def _data(self, all_states: bool = False) -> dict[str, Any]:
        listed = all_states or (self.states or 0) <= MOST_STATES_IN_JSON
        regenerating = self.regeneration_states if listed else None
        optional = {
            "error": self.error,
            "events": self.events,
            "time_in_state": self.time_in_state if listed else None,
            "regeneration_states": None if regenerating is None else list(regenerating),
            "downtime_causes": self.downtime_causes or None,
            "assumptions": self.assumptions or None,
        }
        return {
            "name": self.name,
            "time_unit": self.time_unit,
            "method": self.method,
            "states": self.states,
            "measures": self.measures,
            **{key: value for key, value in optional.items() if value is not None},
            "notes": self.notes,
            "warnings": self.warnings,
        }


class SolveCommand(ModelBase):
    def solve(
        self,
        *,
        method: str | None = None,
        seed: int = 0,
        precision: float = 0.01,
        budget: int | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Solution:
        """The long-run measures and the MTSF, by the most exact method that applies.

        ``method`` overrides the choice. The others matter only if the answer has to be simulated.
        """
        return self._solve(
            Options(
                method=method,
                seed=seed,
                precision=precision,
                jobs=jobs,
                scheduler=scheduler,
                budget=budget,
            )
        )

    def _solve(self, options: Options) -> Solution:
        description = self._description
        answer = long_run(description, description.values, options)
        return Solution._of(summarise(description, answer))

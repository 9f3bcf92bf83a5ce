"""``solve`` and its result."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Unpack

from regenpoint.api.base import ModelBase
from regenpoint.api.options import Names, Solving, read_options, with_options
from regenpoint.api.result import Result
from regenpoint.frozen import FrozenDict
from regenpoint.methods.choice import long_run
from regenpoint.present.document import Document
from regenpoint.present.solution import DIGITS, solution_document
from regenpoint.studies.solution import LongRun, summarise

MOST_STATES_IN_JSON = 10_000


class Solution(Result, LongRun):
    """Long-run results. ``solution["mtsf"]`` is short for ``solution.measures["mtsf"]``.

    ``error`` is ``None`` for an exact answer, and otherwise each measure's absolute error.
    ``systems`` has the unavailability and failure frequency of each of a plant's systems.
    ``to_text`` and ``to_dict`` list every state, however many there are, with ``states=True``.
    ``to_text(digits=17)`` gives every digit.
    """

    def __getitem__(self, measure: str) -> float:
        return self.measures[measure]

    def _document(self, states: bool = False, digits: int = DIGITS) -> Document:
        return solution_document(self, states, digits)

    def _data(self, states: bool = False) -> dict[str, Any]:
        listed = states or (self.states or 0) <= MOST_STATES_IN_JSON
        regenerating = self.regeneration_states if listed else None
        optional = {
            "error": self.error,
            "peak_unavailability": self.peak_unavailability,
            "systems": self.systems or None,
            "systems_error": self.systems_error or None,
            "events": self.events,
            "time_in_state": self.time_in_state if listed else None,
            "regeneration_states": None if regenerating is None else list(regenerating),
            "downtime_causes": self.downtime_causes or None,
            "lost_production": self.lost_production or None,
            "output_distribution": [
                {"delivery": level, "probability": share}
                for level, share in self.output_distribution.items()
            ]
            or None,
            "assumptions": self.assumptions or None,
        }
        return {
            **self._fields("name", "time_unit", "method", "states", "measures"),
            **{key: value for key, value in optional.items() if value is not None},
            **self._fields("notes", "warnings"),
        }


class SolveCommand(ModelBase):
    @with_options
    def solve(self, *, measure: Names = None, **options: Unpack[Solving]) -> Solution:
        """The long-run measures and the MTSF, by the most exact method that applies.

        With ``measure``, only those measures are computed, and only they decide when an
        approximate method stops. The tables of systems, states and causes are then left out.
        """
        description, chosen = self._description, None
        if measure:
            from regenpoint.studies.quantities import read_measures

            chosen = read_measures(measure, self.measures)
        read = read_options(options, measures=chosen, interruptible=True)
        answer = long_run(description, description.values, read)
        found = summarise(description, answer, peak=chosen is None)
        return Solution._of(found if chosen is None else _only(chosen, found))


def _only(measures: tuple[str, ...], found: LongRun) -> LongRun:
    return replace(
        found,
        measures=FrozenDict({name: found.measures[name] for name in measures}),
        error=found.error and FrozenDict({name: found.error[name] for name in measures}),
        time_in_state=None,
        regeneration_states=None,
        downtime_causes=FrozenDict(),
        lost_production=FrozenDict(),
        output_distribution=FrozenDict(),
        systems=FrozenDict(),
        systems_error=None,
    )

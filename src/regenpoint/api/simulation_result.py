"""The results of ``simulate`` and ``verify``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from regenpoint.api.result import Result
from regenpoint.api.solution import Solution
from regenpoint.frozen import FrozenDict
from regenpoint.methods.answer import Trajectory
from regenpoint.methods.simulation import SimulatedAnswer
from regenpoint.model.description import Description
from regenpoint.present.document import Document, Heading
from regenpoint.present.simulation import simulation_document, verification_blocks
from regenpoint.present.solution import DIGITS
from regenpoint.studies.simulation import DISAGREES, Simulated, summarise_simulation, verdicts

if TYPE_CHECKING:
    from regenpoint.api.transient_result import Transient


@dataclass(frozen=True, repr=False)
class _WithTimes(Simulated):
    over_time: Transient | None


class Simulation(Solution, _WithTimes):
    """A ``Solution`` whose ``error`` holds the half-widths of 95% intervals.

    ``stopped_by`` is "precision" or "budget". If no failure was seen, ``bounds`` has the lowest and
    highest likely values of the MTSF and the unavailability. ``over_time`` is what ``transient``
    gives, if times were asked for.
    """

    @classmethod
    def _from(
        cls,
        description: Description,
        seed: int,
        answer: SimulatedAnswer,
        trajectory: Trajectory | None,
    ) -> Simulation:
        over_time = None
        if trajectory is not None:
            from regenpoint.api.transient_result import Transient
            from regenpoint.studies.over_time import summarise

            over_time = Transient._of(summarise(description, trajectory))
        return cls._of(summarise_simulation(description, answer, seed), over_time=over_time)

    def _document(self, states: bool = False, digits: int = DIGITS) -> Document:
        document = simulation_document(self, states, digits)
        if self.over_time is not None:
            blocks = self.over_time._document()
            document += [Heading("Over time"), *blocks[bool(self.name) :]]
        return document

    def _data(self, states: bool = False) -> dict[str, Any]:
        data = super()._data(states) | {"seed": self.seed, "stopped_by": self.stopped_by}
        if self.bounds:
            data["bounds"] = self.bounds
        if self.over_time is not None:
            more = self.over_time._data()
            data |= {key: value for key, value in more.items() if key not in data}
            data["error_over_time"] = more["error"]
            data["warnings"] = [*self.warnings, *self.over_time.warnings]
        return data


@dataclass(frozen=True, repr=False)
class _Pair:
    solution: Solution
    simulation: Simulation


class Verification(Result, _Pair):
    """A ``solution``, and a ``simulation`` that checks it."""

    @property
    def verdicts(self) -> Mapping[str, str]:
        """By measure: "agrees", "near" (in twice the interval), "disagrees" or "unchecked"."""
        return FrozenDict(verdicts(self.solution, self.simulation))

    @property
    def interrupted(self) -> bool:
        """Whether a simulation was stopped early, and gave its estimate so far."""
        return self.solution.interrupted or self.simulation.interrupted

    @property
    def agrees(self) -> bool:
        """Whether no measure disagrees."""
        return DISAGREES not in self.verdicts.values()

    def _document(self, states: bool = False, digits: int = DIGITS) -> Document:
        check = verification_blocks(self.solution, self.simulation, self.verdicts)
        return [*self.solution._document(states, digits), Heading("Check by simulation"), *check]

    def _data(self, states: bool = False) -> dict[str, Any]:
        simulated = self.simulation._data()
        keys = ("measures", "error", "bounds", "events", "seed", "stopped_by", "notes", "warnings")
        check = {key: simulated[key] for key in keys if key in simulated}
        verify = {"agrees": self.agrees, "verdicts": self.verdicts, **check}
        return self.solution._data(states) | {"verify": verify}

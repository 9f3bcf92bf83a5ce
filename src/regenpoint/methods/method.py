"""The protocol that every method follows, and the task that it is given."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from regenpoint.errors import LimitError
from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.compiler import process_of
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.model.expressions import Term, names_in, terms_in
from regenpoint.model.measures import AVAILABILITY, MTSF, UNAVAILABILITY
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.plant.limits import wearing_units
from regenpoint.process.process import Process
from regenpoint.process.values import Values, bind

_MOST_WEARING_UNITS, _FEW_STATES = 4, 20_000


class Wanted(NamedTuple):
    """Which of the two separate problems of the long run must be solved."""

    steady_state: bool = True
    mtsf: bool = True


EVERYTHING = Wanted()


@dataclass(frozen=True, eq=False)
class Task:
    """The long run of a model at a batch of valid points. States are listed only on request."""

    description: Description
    parameters: Mapping[str, Numeric]
    options: Options
    given_process: Process | None = field(default=None, kw_only=True)  # in place of the model's

    @cached_property
    def process(self) -> Process:
        """Lists the states. Raises ``LimitError`` if they are too many."""
        system = self.description.system
        if self.given_process or not isinstance(system, Plant):
            return self.given_process or process_of(self.description)
        if (wearing := wearing_units(system)) <= _MOST_WEARING_UNITS:
            return process_of(self.description)
        try:  # no method could use more states, so they are not listed only to be refused
            return process_of(self.description, most_states=_FEW_STATES)
        except LimitError:
            message = (
                f"the plant is too large to list, with {wearing:,} units or more that wear. "
                "'solve' with no --method, 'transient' and 'simulate' answer it by simulation"
            )
            raise LimitError(message, self.description.place) from None

    @cached_property
    def values(self) -> Values:
        return bind(self.process, self.parameters)

    @property
    def listed(self) -> bool:
        """Whether the states can be listed. It lists them to find out."""
        try:
            return self.process.size > 0
        except LimitError:
            return False

    @property
    def process_if_listed(self) -> Process | None:
        """The process, if a method has already asked for it."""
        return vars(self).get("process")

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of the measures that are asked for."""
        return self.options.measures or tuple(self.description.measures.expressions)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The terms that those measures depend on, directly or through other measures."""
        measures, names = self.description.measures, set(self.measures)
        needed = set(() if self.options.measures else measures.system_terms)
        for name in reversed(measures.order):
            if name in names:
                names.update(names_in(measures.expressions[name]))
                needed.update(terms_in(measures.expressions[name]))
        # Each of these two keeps the other's digits, and over time their sum prices a constant.
        if AVAILABILITY in needed or isinstance(self, TransientTask):
            needed |= {AVAILABILITY, UNAVAILABILITY}
        return tuple(term for term in measures.terms if term in needed)

    @property
    def wanted(self) -> Wanted:
        return Wanted(steady_state=self.terms != (MTSF,), mtsf=MTSF in self.terms)


@dataclass(frozen=True, eq=False)
class TransientTask(Task):
    """Results at these times, at one point. ``states`` asks for each state's probability.

    With a continuous rate of ``discount`` the totals are present values, and with ``until_failure``
    they end with the first failure. With either, a time may be infinite.
    """

    times: Floats
    tolerance: float | None = None
    states: bool = False
    discount: float = 0.0
    until_failure: bool = False


class Priority(Enum):
    """When to try a method that the user has not named."""

    IN_ORDER = auto()  # at its place in the registry
    DEFERRED = auto()  # after the other exact methods, since one of them is faster here
    NEVER = auto()


class Method(ABC):
    """A way to solve. It imports its numerics when it is called, so that start-up stays fast.

    ``long_run`` and ``over_time`` get only tasks that it has not refused. They raise
    ``SolverError`` to hand the task to the next method.
    """

    name: str
    exact: bool = True

    def priority(self, task: Task) -> Priority:
        return Priority.IN_ORDER

    @abstractmethod
    def refusal(self, task: Task) -> str | None:
        """A sentence on why the method does not apply, or ``None`` if it does."""

    @abstractmethod
    def long_run(self, task: Task) -> Answer: ...

    @abstractmethod
    def over_time(self, task: TransientTask) -> Trajectory: ...

    def discounted(self, task: TransientTask) -> Trajectory:
        """``over_time`` with a discount or until failure. A method with no process overrides it."""
        from regenpoint.methods.discounting import by_stopping

        return by_stopping(self, task)

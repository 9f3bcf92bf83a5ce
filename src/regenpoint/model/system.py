"""What the rest of a model needs to know of its diagram or plant."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

from regenpoint.model.expressions import Expression, Term


class System(ABC):
    """The part of a model that says what can happen: a diagram or a plant."""

    @abstractmethod
    def term_problems(self, term: Term) -> Iterable[str]:
        """What is wrong with the names inside a ``time``, ``busy`` or ``count`` term."""

    @abstractmethod
    def dynamic_expressions(self) -> Iterable[Expression]:
        """Every expression that the terms depend on. Other parameters only price things."""

    def structural_expressions(self) -> Iterable[Expression]:
        """The expressions that decide which states there are, such as a number of units."""
        return ()

    def count_expressions(self) -> Iterable[Expression]:
        """Those of the structural expressions that must be whole numbers."""
        return ()

    @property
    def system_terms(self) -> Mapping[str, tuple[Term, Term]]:
        """For each named part of a plant, the terms of its unavailability and failure frequency."""
        return {}

    def shared_label(self, label: str) -> str:
        """The name under which results give a cause of downtime."""
        return label

    def measures(self) -> Mapping[str, Expression]:
        """Measures that this system reports besides the built-in ones, written in terms."""
        return {}

    def warnings(self, parameters: Mapping[str, float]) -> Iterable[str]:
        """Where it probably means something else than its writer thinks, and what to write."""
        return ()

    def assumptions(self, parameters: Mapping[str, float]) -> Iterable[str]:
        """Sentences that state the assumptions in force, defaults included."""
        return ()

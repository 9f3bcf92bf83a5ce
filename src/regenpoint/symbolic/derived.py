"""What ``derive`` finds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from regenpoint.errors import LimitError
from regenpoint.model.description import Description
from regenpoint.model.laws import Law
from regenpoint.symbolic.analysis import MeasureFormulas
from regenpoint.symbolic.conditions import Relation
from regenpoint.symbolic.evaluation import FormulaEvaluator
from regenpoint.symbolic.formula import Formula
from regenpoint.symbolic.recursive import RecursiveForm
from regenpoint.symbolic.steps import DerivationSteps


@dataclass(frozen=True)
class StateEntry:
    name: str
    label: str
    status: str
    regenerative: bool  # some entry into it is a regeneration point
    non_regenerative: bool  # some entry is not; a state that is never entered is neither


@dataclass(frozen=True)
class ExplicitForm:
    """A formula for each symbol. ``checked`` is ``general`` with its convolutions whole."""

    checked: MeasureFormulas
    general: MeasureFormulas
    with_own_laws: MeasureFormulas | None  # if there are general activities
    rational: MeasureFormulas | None  # if every law is exponential
    closed_classes: list[list[int]]
    relations: list[Relation]  # that the general formulas take for granted
    own_relations: list[Relation]  # and the further ones of the particular case
    find_steps: Callable[[], DerivationSteps]

    @cached_property
    def steps(self) -> DerivationSteps:
        return self.find_steps()

    @property
    def particular(self) -> MeasureFormulas:
        return self.rational or self.with_own_laws or self.general


@dataclass(frozen=True)
class Derived:
    description: Description
    states: tuple[StateEntry, ...]
    starts: Mapping[int, Formula]  # the probability of each initial state
    laws: Mapping[str, Law]  # of the activities that are treated as general
    transforms: Mapping[str, Formula]  # of those laws, where they have a closed form
    is_suspending: bool  # whether an interrupted activity can resume
    written: ExplicitForm | LimitError  # or why that is too long
    recursive: RecursiveForm | None  # if that is the form to print
    evaluator: FormulaEvaluator  # at the model's values
    measures: Mapping[str, float]  # there, by the numerical solver
    is_exact: bool  # whether that solver was
    assumed_zero: tuple[str, ...]  # the rates and probabilities that the formulas leave out
    warnings: tuple[str, ...]

    @property
    def explicit(self) -> ExplicitForm:
        if isinstance(self.written, LimitError):
            raise self.written
        return self.written

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters whose values went into the states, such as a number of units."""
        values, structural = self.description.values, self.description.structural_parameters
        return {name: float(value) for name, value in values.items() if name in structural}

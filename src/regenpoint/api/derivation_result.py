"""The result of ``derive``. SymPy is imported only when one of its objects is asked for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from regenpoint.api.result import Result
from regenpoint.errors import InputError
from regenpoint.frozen import FrozenDict
from regenpoint.present.document import Document
from regenpoint.present.formulas.data import derivation_data
from regenpoint.present.formulas.latex import (
    WIDTHS,
    derivation_latex,
    document_latex,
)
from regenpoint.present.formulas.notation import Notation
from regenpoint.present.formulas.text import derivation_document, derivation_text
from regenpoint.symbolic.analysis import MeasureFormulas
from regenpoint.symbolic.derived import Derived
from regenpoint.symbolic.formula import VARIABLE, Formula
from regenpoint.symbolic.symbol_table import definition_of

if TYPE_CHECKING:
    from sympy import Expr

    from regenpoint.present.formulas.sympy_objects import SympyWriter


@dataclass(frozen=True, repr=False, eq=False)
class _Holder:
    _derived: Derived
    _sections: tuple[str, ...]


class Derivation(Result, _Holder):
    """Formulas as SymPy expressions, named as in the JSON. Parameters are plain symbols.

    ``derivation["mtsf"]`` is that measure with every definition substituted. The k-th derivative
    of an activity's transform at s is the undefined function ``lst(activity, s, k)``.
    """

    def __getitem__(self, measure: str) -> Expr:
        return self._opened(self._derived.explicit.general)(
            self._derived.explicit.general.measures[measure]
        )

    @cached_property
    def definitions(self) -> Mapping[str, Expr]:
        """The p_ij, mu_i, N, D and so on, each in terms of parameters and earlier ones."""
        write, notation = self._writer(), Notation(self._derived, for_show=False)
        symbols = (
            symbol for symbol in self._derived.explicit.general.symbols if not symbol.starred
        )
        return FrozenDict({notation.identifier(s): write(definition_of(s)) for s in symbols})

    @cached_property
    def formulas(self) -> Mapping[str, Expr]:
        """Each measure, in terms of parameters, definitions and earlier measures."""
        write, measures = self._writer(), self._derived.explicit.general.measures
        return FrozenDict({name: write(formula) for name, formula in measures.items()})

    @cached_property
    def particular(self) -> Mapping[str, Expr]:
        """Each measure with the model's own laws, in terms of parameters alone."""
        analysis = self._derived.explicit.particular
        write = self._opened(analysis)
        return FrozenDict({name: write(f) for name, f in analysis.measures.items()})

    @cached_property
    def reliability_transform(self) -> Expr:
        """R*(s) with every definition substituted. Its s is ``variable``."""
        general = self._derived.explicit.general
        return self._opened(general)(general.reliability_transform)

    @property
    def variable(self) -> Expr:
        """The symbol ``s``, or another if the model has that name."""
        return self._writer()(VARIABLE)

    @property
    def regeneration_states(self) -> list[str]:
        return [state.name for state in self._derived.states if state.regenerative]

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._derived.warnings

    def latex(self, *, fragment: bool = False, columns: int | None = None) -> str:
        """A whole document, or a fragment to ``\\input`` into one that loads amsmath.

        A fragment fits a column of a two-column article. With ``columns=1`` its lines are longer.
        """
        if columns not in (None, 1, 2) or (columns and not fragment):
            raise InputError("--columns is 1 or 2, and goes with --fragment")
        width = WIDTHS[(columns or 2) if fragment else None]
        body = derivation_latex(self._derived, self._sections, width)
        if fragment:
            return f"% Needs \\usepackage{{amsmath}}.\n{body}"
        return document_latex(self._derived.description.name or "Analysis", body)

    def mathml(self) -> str:
        """The same as HTML, with the formulas in MathML. It needs the extra ``workbench``."""
        from regenpoint.present.formulas.mathml import derivation_mathml

        return derivation_mathml(self._derived, self._sections)

    def to_text(self, **shown: Any) -> str:
        return derivation_text(self._derived, self._sections, **shown)

    def _document(self) -> Document:
        return derivation_document(self._derived, self._sections)

    def _data(self) -> dict[str, Any]:
        return derivation_data(self._derived)

    def _opened(self, analysis: MeasureFormulas) -> SympyWriter:
        return self._writer(analysis.measures)

    def _writer(self, measures: Mapping[str, Formula] | None = None) -> SympyWriter:
        from regenpoint.present.formulas.sympy_objects import SympyWriter

        return SympyWriter(Notation(self._derived, for_show=False), measures)

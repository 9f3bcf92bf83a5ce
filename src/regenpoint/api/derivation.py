"""``derive``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from regenpoint.api.base import ModelBase
from regenpoint.api.options import Watching, read_options, with_options
from regenpoint.api.result import warn

if TYPE_CHECKING:
    from regenpoint.api.derivation_result import Derivation


class DeriveCommand(ModelBase):
    @with_options
    def derive(self, *, general: bool = False, **options: Unpack[Watching]) -> Derivation:
        """The formulas of the regenerative point technique, checked against the solver.

        With ``general``, exponential activities are treated as having any law.
        """
        from regenpoint.api.derivation_result import Derivation
        from regenpoint.symbolic.derivation import derive

        report = read_options(options, Watching).report
        derived = derive(self._description, general=general, report=report)
        warn(derived.warnings)
        return Derivation(derived)

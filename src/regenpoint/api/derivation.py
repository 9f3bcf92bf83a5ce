"""``derive``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from regenpoint.api.base import ModelBase
from regenpoint.api.result import warn

if TYPE_CHECKING:
    from regenpoint.api.derivation_result import Derivation


class DeriveCommand(ModelBase):
    def derive(self, *, general: bool = False) -> Derivation:
        """The formulas of the regenerative point technique, checked against the solver.

        With ``general``, exponential activities are treated as having any law.
        """
        from regenpoint.api.derivation_result import Derivation
        from regenpoint.symbolic.derivation import derive

        derived = derive(self._description, general=general)
        warn(derived.warnings)
        return Derivation(derived)

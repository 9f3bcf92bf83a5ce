"""``uncertainty``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from regenpoint.api.base import ModelBase
from regenpoint.api.options import Names, Solving, read_options, with_options

if TYPE_CHECKING:
    from regenpoint.api.uncertainty_result import Uncertainty


class UncertaintyCommand(ModelBase):
    @with_options
    def uncertainty(
        self,
        *,
        probability: Names = None,
        measure: Names = None,
        draws: int | None = None,
        level: float = 0.95,
        **options: Unpack[Solving],
    ) -> Uncertainty:
        """Intervals for every measure, from what the ``uncertainty`` key says of the parameters.

        ``probability`` takes statements such as ``"profit > 0"``. ``measure`` names those whose
        sources of spread are shown and plotted. ``draws`` is 10,000, or fewer if each is costly.
        """
        from regenpoint.api.uncertainty_result import Uncertainty
        from regenpoint.studies.uncertainty import propagate

        return Uncertainty._of(
            propagate(
                self._description,
                read_options(options),
                statements=[probability]
                if isinstance(probability, str)
                else [*(probability or ())],
                measure=measure,
                draws=draws,
                level=level,
            )
        )

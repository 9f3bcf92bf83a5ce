"""``uncertainty``."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from regenpoint.api.base import ModelBase
from regenpoint.methods.choice import Options

if TYPE_CHECKING:
    from regenpoint.api.uncertainty_result import Uncertainty


class UncertaintyCommand(ModelBase):
    def uncertainty(
        self,
        *,
        probability: str | Iterable[str] = (),
        measure: str | Iterable[str] | None = None,
        draws: int | None = None,
        level: float = 0.95,
        seed: int = 0,
        method: str | None = None,
        precision: float = 0.01,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> Uncertainty:
        """Intervals for every measure, from what the ``uncertainty`` key says of the parameters.

        ``probability`` takes statements such as ``"profit > 0"``. ``measure`` names those whose
        sources of spread are shown and plotted. ``draws`` is 10,000, or fewer if each is costly.
        """
        from regenpoint.api.uncertainty_result import Uncertainty
        from regenpoint.studies.uncertainty import propagate

        options = Options(
            method=method, seed=seed, precision=precision, jobs=jobs, scheduler=scheduler
        )
        return Uncertainty._of(
            propagate(
                self._description,
                options,
                statements=[probability] if isinstance(probability, str) else list(probability),
                measure=measure,
                draws=draws,
                level=level,
                progress=progress,
            )
        )

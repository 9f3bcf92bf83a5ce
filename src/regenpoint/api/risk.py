"""``risk``."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Unpack

from regenpoint.api.base import ModelBase
from regenpoint.api.options import Names, Solving, read_options, with_options
from regenpoint.errors import InputError, Place, Problems

if TYPE_CHECKING:
    from regenpoint.api.risk_result import Risk


class RiskCommand(ModelBase):
    @with_options
    def risk(
        self,
        over: float | str,
        *,
        measure: Names = None,
        percentiles: str | float | Iterable[str | float] = (10, 50, 90),
        above: float | str | None = None,
        **options: Unpack[Solving],
    ) -> Risk:
        """The distribution of each measure's total over (0, ``over``), by default of the downtime.

        The 90th of the ``percentiles`` is the total that is not exceeded with chance 0.9. ``above``
        is a limit whose chance of being exceeded is wanted. If the answer is simulated,
        ``precision`` applies to every percentile.

        >>> model.risk("1 year").percentiles["unavailability"]["90"]  # doctest: +SKIP
        """
        from regenpoint.api.risk_result import Risk
        from regenpoint.model.grids import read_times, read_value
        from regenpoint.studies.risk import assess_risk, read_percentiles, read_totals

        description, problems = self._description, Problems()
        with problems.at(Place("--over")):
            times = read_times(over, description)
            if len(times) != 1 or times[0] == 0:
                raise InputError("give one horizon that is longer than 0, such as '1 year'")
        with problems.at(Place("--above")):
            limit = None if above is None else read_value(above, description)
        problems.raise_any()
        read = read_options(options, measures=read_totals(measure, description), interruptible=True)
        shares = read_percentiles(percentiles)
        return Risk._of(assess_risk(description, float(times[0]), shares, limit, read))

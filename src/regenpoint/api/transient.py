"""``transient``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from regenpoint.api.base import ModelBase
from regenpoint.api.options import Names, Solving, read_options, with_options
from regenpoint.errors import InputError, Place, shorten

if TYPE_CHECKING:
    from regenpoint.api.transient_result import Transient
    from regenpoint.model.grids import Grid


class TransientCommand(ModelBase):
    @with_options
    def transient(
        self,
        at: Grid | None = None,
        *,
        discount: float | str | None = None,
        until_failure: bool = False,
        measure: Names = None,
        states: bool = False,
        tolerance: float | None = None,
        **options: Unpack[Solving],
    ) -> Transient:
        """Reliability, availability and the measures' totals over (0, t), at these times.

        ``at`` is a number, a sequence, or a grid such as ``"0:1 year:200"``. ``measure`` chooses
        what tables and figures show, such as ``["reliability", "profit"]``. ``states`` adds the
        probability of each state. ``tolerance`` is the absolute error allowed in a probability,
        and ten times it is the relative error allowed in a total.

        With a continuous rate of ``discount``, such as ``"0.08/year"``, the totals are present
        values. With ``until_failure`` they end with the first failure. With either, a time may be
        ``math.inf``, which is the default.

        >>> model.transient("0:1000:201").plot("over-time.svg")  # doctest: +SKIP
        """
        from numbers import Real

        from regenpoint.api.transient_result import Transient
        from regenpoint.studies.horizon import TypedHorizon, read_horizon
        from regenpoint.studies.over_time import read_columns, summarise

        description = self._description
        horizon = read_horizon(TypedHorizon(at, discount, until_failure), description)
        if horizon is None:
            raise InputError("give the times, as in: --at 0:1000:11")
        chosen = read_columns(measure, description.measures.with_totals)
        given: object = tolerance
        if given is not None and not (isinstance(given, Real) and 0 <= float(given) < 1):
            message = f"'{shorten(given)}' is not from 0 to below 1. Give an error such as 1e-8"
            raise InputError(message, Place("--tolerance"))
        solving = read_options(options, columns=chosen, interruptible=True)
        trajectory = horizon.trajectory(description, description.values, solving, tolerance, states)
        return Transient._of(summarise(description, trajectory, chosen, horizon))

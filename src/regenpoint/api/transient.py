"""``transient``."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from regenpoint.api.base import ModelBase
from regenpoint.errors import InputError, Place, Problems, shorten
from regenpoint.methods.choice import Options, over_time

if TYPE_CHECKING:
    from regenpoint.api.transient_result import Transient
    from regenpoint.model.grids import Grid


class TransientCommand(ModelBase):
    def transient(
        self,
        at: Grid,
        *,
        measure: str | Iterable[str] | None = None,
        states: bool = False,
        tolerance: float | None = None,
        method: str | None = None,
        seed: int = 0,
        precision: float = 0.01,
        jobs: int | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> Transient:
        """Reliability, availability and the measures' totals over (0, t), at these times.

        ``at`` is a number, a sequence, or a grid such as ``"0:1 year:200"``. ``measure`` chooses
        what tables and figures show, such as ``["reliability", "profit"]``. ``states`` adds the
        probability of each state. ``tolerance`` is the absolute error allowed in a probability,
        and ten times it is the relative error allowed in a total. ``seed``, ``precision`` and
        ``jobs`` matter only if the answer has to be simulated.

        >>> model.transient("0:1000:201").plot("over-time.svg")  # doctest: +SKIP
        """
        from numbers import Real

        from regenpoint.api.transient_result import Transient
        from regenpoint.model.grids import read_times
        from regenpoint.studies.over_time import read_columns, summarise

        description, problems = self._description, Problems()
        with problems.at(Place("--at")):
            times = read_times(at, description)
        problems.raise_any()
        chosen = read_columns(measure, description.measures.with_totals)
        given: object = tolerance
        if given is not None and not (isinstance(given, Real) and 0 <= float(given) < 1):
            message = f"'{shorten(given)}' is not from 0 to below 1. Give an error such as 1e-8"
            raise InputError(message, Place("--tolerance"))
        trajectory = over_time(
            description,
            description.values,
            times,
            Options(method=method, seed=seed, precision=precision, jobs=jobs, progress=progress),
            tolerance=tolerance,
            states=states,
        )
        return Transient._of(summarise(description, trajectory, chosen))

"""What the commands on a model share."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import TYPE_CHECKING, Self

from regenpoint.api.result import warn
from regenpoint.errors import Place, Problems
from regenpoint.frozen import FrozenDict
from regenpoint.model.description import Description
from regenpoint.model.literals import lost_units, sites, with_changes
from regenpoint.model.plant.plant import Plant

if TYPE_CHECKING:
    from regenpoint.model.grids import Grid
    from regenpoint.numerics.arrays import Floats


class ModelBase:
    _description: Description
    _text: str | None = None  # of the file, if the model came from one
    _changes: Mapping[str, object] = FrozenDict({})  # set since it was read

    @property
    def name(self) -> str | None:
        return self._description.name

    @property
    def time_unit(self) -> str | None:
        return self._description.time_unit

    @property
    def parameters(self) -> Mapping[str, float]:
        """The value of each parameter."""
        return FrozenDict(self._description.values)

    @property
    def numbers(self) -> Mapping[str, float]:
        """All that a study can vary: parameters and values written in place. Counts are ``int``."""
        from regenpoint.studies.axes import stepped_parameters, with_parameters

        written = [name for name, site in sites(self._description).items() if site.is_literal]
        lifted, names = with_parameters(self._description, [*self.parameters, *written])
        whole = {p for p in stepped_parameters(lifted) if lifted.values[p].is_integer()}
        return FrozenDict(
            {n: (int if p in whole else float)(lifted.values[p]) for n, p in names.items()}
        )

    @property
    def activities(self) -> tuple[str, ...]:
        """The names of a diagram's activities, whose laws ``set`` can replace."""
        return tuple(map(str, self._description.source.get("activities") or ()))

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of the measures, the built-in ones first."""
        return tuple(self._description.measures.expressions)

    @property
    def form(self) -> str:
        """The word "plant" or "diagram"."""
        return "plant" if isinstance(self._description.system, Plant) else "diagram"

    def set(self, values: Mapping[str, object] | None = None, /, **more: object) -> Self:
        """A copy with other values for parameters, activities or values written in place.

        >>> model.set(mu=0.2, repair="lognormal(mean=8, cv=0.5)")  # doctest: +SKIP
        >>> model.set({"lambda": 0.004, "fitter.size": 2})  # doctest: +SKIP
        """
        changes = {**(values or {}), **more}
        changed = copy(self)
        changed._description = with_changes(self._description.source, changes, Place("--set"))
        warn(lost_units(self._description.source, changes, self.time_unit))
        changed._changes = {**self._changes, **changes}
        return changed

    def _times(self, at: Grid) -> Floats:
        from regenpoint.model.grids import read_times

        problems = Problems()
        with problems.at(Place("--at")):
            times = read_times(at, self._description)
        problems.raise_any()
        return times

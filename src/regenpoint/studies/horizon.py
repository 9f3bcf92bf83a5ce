"""The times at which results are wanted, and how the totals up to them are taken."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from regenpoint.errors import InputError, Place, Problems, shorten
from regenpoint.methods.answer import Trajectory
from regenpoint.methods.choice import long_run, over_time
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.model.dimensions import RATE, dimension_of, require_dimension
from regenpoint.model.expressions import Expression, Number, evaluate
from regenpoint.model.grids import Grid, read_times, read_value, split_list
from regenpoint.model.measures import AVAILABILITY, UNAVAILABILITY
from regenpoint.model.parser import parse_expression
from regenpoint.model.units import convert
from regenpoint.numerics.arrays import Floats, Numeric

AT, DISCOUNT = Place("--at"), Place("--discount")
_INFINITY = ("inf", "infinity", "∞")
_PERCENTAGE = re.compile(r"(\d+\.?\d*|\.\d+)\s*%")


class TypedHorizon(NamedTuple):
    """As the user gave it. With none of the three, a study is of the long run."""

    at: Grid | None = None
    discount: float | str | None = None
    until_failure: bool = False


LONG_RUN = TypedHorizon()


@dataclass(frozen=True, eq=False)
class Horizon:
    """``discount`` is a continuous rate. It may depend on parameters, and so be varied."""

    times: Floats
    discount: Expression
    until_failure: bool

    def rate(self, point: Mapping[str, Numeric]) -> float:
        return float(evaluate(self.discount, point))

    def trajectory(
        self,
        description: Description,
        point: Mapping[str, Numeric],
        options: Options,
        tolerance: float | None = None,
        states: bool = False,
    ) -> Trajectory:
        rate = self.rate(point)
        self.require_valid(rate)
        found = over_time(
            description,
            point,
            self.times,
            options,
            tolerance=tolerance,
            states=states,
            discount=rate,
            until_failure=self.until_failure,
        )
        found = replace(found, warnings=(*self._slips(description), *found.warnings))
        if np.isfinite(self.times).all():
            return found
        return _with_limits(found, description, point, options)

    def require_valid(self, rate: float) -> None:
        if not 0 <= rate < math.inf:
            raise InputError(f"the rate is {rate:g}, but must be 0 or more", DISCOUNT)
        if not (rate or self.until_failure or np.isfinite(self.times).all()):
            raise InputError(
                "totals have no end at the time inf. Give a finite time, a --discount above 0, "
                "or --until-failure",
                AT,
            )

    def sentences(self, description: Description) -> list[str]:
        """What kind of totals these are, unless they are the ordinary ones."""
        rate, unit = self.rate(description.values), description.time_unit
        yearly = rate * convert(1.0, "year", unit) if unit else math.nan
        shown = (
            f"{yearly:.6g} a year" if yearly <= 1 else f"{rate:.6g} per {unit or 'unit of time'}"
        )
        said = [f"Totals are present values, at a continuous rate of {shown}."] * (rate > 0)
        return said + ["Totals end with the first failure, which is counted."] * self.until_failure

    def _slips(self, description: Description) -> list[str]:
        rate, unit = self.rate(description.values), description.time_unit
        bare = not dimension_of(self.discount, description.parameters.dimensions)
        if not (bare and unit not in (None, "year") and rate * convert(1.0, "year", str(unit)) > 1):
            return []
        return [
            f"the discount rate {rate:g} has no unit, so it is read as per {unit}. For a yearly "
            f"rate, write {rate:g}/year"
        ]


def read_horizon(typed: TypedHorizon, description: Description) -> Horizon | None:
    """With a discount or until failure, and no time given, the horizon is endless."""
    if typed.at is None and typed.discount is None and not typed.until_failure:
        return None
    problems = Problems()
    with problems.at(AT):
        times = _times(math.inf if typed.at is None else typed.at, description)
    with problems.at(DISCOUNT):
        discount = _rate(0 if typed.discount is None else typed.discount, description)
    problems.raise_any()
    horizon = Horizon(times, discount, bool(typed.until_failure))
    horizon.require_valid(horizon.rate(description.values))
    return horizon


def _times(at: Grid, description: Description) -> Floats:
    if isinstance(at, np.ndarray) and at.dtype.kind in "iuf" and not np.isposinf(at).any():
        return read_times(at, description)
    if isinstance(at, Iterable) and not isinstance(at, str | tuple):
        at = list(np.atleast_1d(at) if isinstance(at, np.ndarray) else at)
    items = split_list(at) if isinstance(at, str) else at if isinstance(at, Iterable) else [at]
    words = set(_INFINITY) - description.values.keys()
    endless = np.array([str(item).lower() in words for item in items], dtype=bool)
    if not endless.any():
        return read_times(at, description)
    times = np.full(len(endless), math.inf)
    if rest := [item for item, skip in zip(items, endless, strict=True) if not skip]:
        if any(":" in str(item) for item in rest):
            raise InputError(f"'{shorten(at)}' joins a range and inf. List the times, as 1,5,inf")
        times[~endless] = read_times(
            ",".join(map(str, rest)) if isinstance(at, str) else rest, description
        )
    return times


def _rate(given: float | str, description: Description) -> Expression:
    if not isinstance(given, str):
        return Number(read_value(given, description))
    text = _PERCENTAGE.sub(lambda match: f"{match[1]}e-2", given)
    rate = parse_expression(text, description.scope)
    require_dimension(rate, RATE, description.parameters.dimensions, given)
    return rate


def _with_limits(
    found: Trajectory, description: Description, point: Mapping[str, Numeric], options: Options
) -> Trajectory:
    """At an infinite time, A(t) stands for the long-run availability, and R(t) is not given."""
    steady = replace(options, measures=("availability", "unavailability"), progress=None)
    answer, endless = long_run(description, point, steady), np.isinf(found.times)
    limits: dict[str, Numeric] = {
        "availability": answer.terms[AVAILABILITY],
        "unavailability": answer.terms[UNAVAILABILITY],
        "availability_error": (answer.term_errors or {}).get(UNAVAILABILITY, 0.0),
        "reliability": np.nan,
        "unreliability": np.nan,
        "reliability_error": 0.0,
    }
    curves = {
        name: np.where(endless, limit, getattr(found, name)) for name, limit in limits.items()
    }
    if found.occupancy is not None:
        shares = np.nan if answer.occupancy is None else answer.occupancy
        curves["occupancy"] = np.where(endless[:, None], shares, found.occupancy)
    return replace(found, **curves)  # type: ignore[arg-type]

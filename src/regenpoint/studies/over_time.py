"""One model over time, in the user's names."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regenpoint.errors import InputError, Place, shorten, suggest
from regenpoint.frozen import FrozenDict
from regenpoint.methods.answer import Trajectory
from regenpoint.model.description import Description
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.process.process import StateNames
from regenpoint.studies.horizon import Horizon
from regenpoint.studies.quantities import CURVES, listed_names


class StateCurves(Mapping[str, Floats]):
    """The probability of each state at each time, by name. Names are made when asked for."""

    def __init__(self, names: StateNames, occupancy: Floats) -> None:
        self._names, self._occupancy = names, _frozen(occupancy)

    def __len__(self) -> int:
        return int(self._occupancy.shape[1])

    def __iter__(self) -> Iterator[str]:
        return map(self._names.name, range(len(self)))

    def __getitem__(self, name: str) -> Floats:
        return self._occupancy[:, self._index[str(name)]]

    def __repr__(self) -> str:
        return repr(dict(self)) if len(self) <= 100 else f"<probabilities of {len(self):,} states>"

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: state for state, name in enumerate(self)}


def likeliest(curves: StateCurves, count: int) -> dict[str, Floats]:
    """The states whose probability peaks highest, in the model's order."""
    top = np.sort(np.argsort(-curves._occupancy.max(axis=0), kind="stable")[:count])
    return {curves._names.name(state): curves._occupancy[:, state] for state in top.tolist()}


@dataclass(frozen=True, repr=False, eq=False)
class OverTime:
    """Each array has one entry for each time. A complement has the error of its probability."""

    name: str | None
    time_unit: str | None
    method: str
    times: Floats
    reliability: Floats
    unreliability: Floats
    availability: Floats
    unavailability: Floats
    total: Mapping[str, Floats]
    reliability_error: Floats
    availability_error: Floats
    total_error: Mapping[str, Floats]
    discount: float  # a continuous rate. The totals are present values if it is above 0.
    until_failure: bool
    state_probabilities: StateCurves | None
    events: int | None
    interrupted: bool  # a simulation was stopped early, and this is its estimate so far
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _chosen: tuple[str, ...]  # the columns to show; all if there are none


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """A probability, or the total of a measure."""

    measure: str
    is_total: bool
    values: Floats
    errors: Floats


def columns_of(result: OverTime, chosen: Iterable[str] = ()) -> dict[str, TimeSeries]:
    """The chosen columns, or else all, by their names in a CSV file."""
    columns = {}
    for name in CURVES:
        errors = getattr(result, f"{name.removeprefix('un')}_error")
        columns[name] = TimeSeries(name, False, getattr(result, name), errors)
    for name, total in result.total.items():
        columns[f"total_{name}"] = TimeSeries(name, True, total, result.total_error[name])
    return {name: columns[name] for name in chosen} or columns


def summarise(
    description: Description,
    trajectory: Trajectory,
    chosen: tuple[str, ...] = (),
    horizon: Horizon | None = None,
) -> OverTime:
    """Turn the trajectory at the description's own values into a result."""
    totals, errors = totals_of(description, description.values, trajectory)
    states = None
    if trajectory.occupancy is not None and trajectory.process:
        states = StateCurves(trajectory.process.names, trajectory.occupancy)
    arrays = ("times", *CURVES, "reliability_error", "availability_error")
    return OverTime(
        name=description.name,
        time_unit=description.time_unit,
        method=trajectory.method,
        **{name: _frozen(getattr(trajectory, name)) for name in arrays},
        total=FrozenDict({name: _frozen(total) for name, total in totals.items()}),
        total_error=FrozenDict({name: _frozen(error) for name, error in errors.items()}),
        discount=horizon.rate(description.values) if horizon else 0.0,
        until_failure=bool(horizon and horizon.until_failure),
        state_probabilities=states,
        events=trajectory.events,
        interrupted=trajectory.stopped_by == "interrupt",
        notes=(*(horizon.sentences(description) if horizon else ()), *trajectory.notes),
        warnings=trajectory.warnings,
        _chosen=chosen,
    )


def read_columns(given: str | Iterable[str] | None, with_totals: Iterable[str]) -> tuple[str, ...]:
    """The names of the chosen columns. ``profit`` stands for ``total_profit``."""
    totals = {name: f"total_{name}" for name in with_totals}
    known = totals | {name: name for name in (*CURVES, *totals.values())}
    names = listed_names(given)
    for name in names:
        if name not in known:
            fix = suggest(name, dict.fromkeys([*CURVES, *totals]))
            message = (
                f"'{shorten(name)}' is neither a probability over time nor a measure that has a "
                f"total.{fix}"
            )
            raise InputError(message, Place("--measure"))
    return tuple(dict.fromkeys(known[name] for name in names))


def _frozen(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view


def totals_of(
    description: Description, parameters: Mapping[str, Numeric], trajectory: Trajectory
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The total over (0, t] of each measure that has one, and its absolute error."""
    measures = description.measures.accumulated
    totals = measures.evaluate(parameters, trajectory.totals)
    errors = trajectory.measure_errors
    errors = errors or measures.errors(parameters, trajectory.totals, trajectory.total_errors)
    return totals, {name: errors[name] for name in totals}

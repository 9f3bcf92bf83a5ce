"""The distribution of measures' totals over a horizon: exact where it can be, or else simulated."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from regenpoint.errors import InputError, Place, SolverError, shorten, suggest
from regenpoint.frozen import FrozenDict
from regenpoint.methods import simulation
from regenpoint.methods.choice import require_method
from regenpoint.methods.diagnostics import diagnostics
from regenpoint.methods.method import TransientTask
from regenpoint.methods.options import Options
from regenpoint.methods.total_distribution import TotalDistribution, TotalInterval
from regenpoint.model.description import Description
from regenpoint.model.grids import read_value
from regenpoint.numerics.arrays import Floats
from regenpoint.process import phases
from regenpoint.process.process import Process
from regenpoint.process.values import bind
from regenpoint.studies.quantities import listed_names

Percentiles: TypeAlias = str | float | Iterable[str | float]

MOST_PERCENTILES = 1000
_EXACT_METHODS = ("markov", "phases")
_MOST_EXACT_STATES = 20_000
_MOST_WORK, _MOST_FORCED_WORK = 1.5e9, 3e11  # multiplications
_CURVE_POINTS = 200


@dataclass(frozen=True, repr=False, eq=False)
class TotalRisk:
    """``error`` has the keys ``mean``, ``percentiles`` and ``above``, shaped like those fields."""

    name: str | None
    time_unit: str | None
    method: str
    over: float
    limit: float | None
    mean: Mapping[str, float]
    percentiles: Mapping[str, Mapping[str, float]]
    above: Mapping[str, float]
    error: Mapping[str, Mapping[str, object]]
    runs: int | None
    events: int | None
    seed: int | None
    stopped_by: str | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _period: str  # the horizon as a noun, such as "year"
    _atoms: Mapping[str, frozenset[str]]  # the percentiles that the total may equal exactly
    _curves: Mapping[str, tuple[Floats, Floats]]  # totals, and the chances of exceeding them

    @property
    def interrupted(self) -> bool:
        return self.stopped_by == "interrupt"


def read_percentiles(given: Percentiles) -> dict[str, float]:
    """Each as it is named in a result, with its share."""
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    found = {}
    for text in listed_names(map(str, items)):
        percentile = math.nan
        with suppress(ValueError):
            percentile = float(re.sub(r"^[pP]|\s*%$", "", text))
        if not 0 < percentile < 100:
            raise InputError(
                f"'{shorten(text)}' is not a percentile above 0 and below 100. Write, for "
                "example, 10,50,90",
                Place("--percentiles"),
            )
        found[percentile] = f"{percentile:.12g}"
    if not 0 < len(found) <= MOST_PERCENTILES:
        raise InputError(f"give from 1 to {MOST_PERCENTILES:,} of them", Place("--percentiles"))
    return {found[percentile]: percentile / 100 for percentile in sorted(found)}


def read_totals(given: str | Iterable[str] | None, description: Description) -> tuple[str, ...]:
    measures = description.measures
    known = {f"total_{name}": name for name in measures.with_totals}
    known |= {"downtime": "unavailability"} | {name: name for name in measures.with_totals}
    for name in listed_names(given):
        if name in measures.expressions and name not in measures.with_totals:
            message = (
                f"'{name}' has no total, since it does not accrue with time or events. Choose "
                f"from: {shorten(', '.join(measures.with_totals), 200)}"
            )
            raise InputError(message, Place("--measure"))
        if name not in known:
            message = f"unknown measure '{shorten(name)}'.{suggest(name, measures.with_totals)}"
            raise InputError(message, Place("--measure"))
    return tuple(dict.fromkeys(known[name] for name in listed_names(given))) or ("unavailability",)


def assess_risk(
    description: Description,
    over: float,
    shares: Mapping[str, float],
    limit: float | None,
    options: Options,
) -> TotalRisk:
    """For the measures of ``options``."""
    options = replace(options, method=require_method(options.method))
    simulation.check_options(options)
    task = TransientTask(description, description.values, options, np.array([over]), 1e-10)
    process = simulation.small_process(description)
    found, notes = _exact_distributions(task, process)
    warnings = (
        []
        if process is None
        else [*diagnostics(description, process, bind(process, task.parameters))]
    )
    method, run = "phases" if process and process.clocks else "markov", None
    if rest := tuple(name for name in task.measures if name not in found):
        remaining = replace(task, options=replace(options, measures=rest))
        run = simulation.total_distributions(remaining, list(shares.values()))
        notes += [f"The distribution of {name} is exact." for name in found]
        method, found = simulation.METHOD, found | run.distributions
    if max(shares.values()) < 0.01:
        warnings.append("every percentile is below 1. They are in percent: for 0.9 write 90")
    found = {name: found[name] for name in task.measures}
    mean = {name: total.mean() for name, total in found.items()}
    above = {} if limit is None else {name: total.above(limit) for name, total in found.items()}
    quantiles = {
        name: {key: total.quantile(share) for key, share in shares.items()}
        for name, total in found.items()
    }

    def part(field: str) -> dict[str, Any]:
        def of(intervals: Mapping[str, TotalInterval]) -> FrozenDict[str, float]:
            return FrozenDict({key: getattr(one, field) + 0.0 for key, one in intervals.items()})

        percentiles = FrozenDict({name: of(row) for name, row in quantiles.items()})
        return {"mean": of(mean), "percentiles": percentiles, "above": of(above)}

    return TotalRisk(
        name=description.name,
        time_unit=description.time_unit,
        method=method,
        over=over,
        limit=limit,
        **part("value"),
        error=FrozenDict(part("error")),
        runs=run and run.runs,
        events=run and run.events,
        seed=run and options.seed,
        stopped_by=run and run.stopped_by,
        notes=(*notes, *(run.notes if run else ())),
        warnings=(*description.warnings, *warnings, *(run.warnings if run else ())),
        _period=_period(over, description),
        _atoms={
            name: frozenset(key for key, share in shares.items() if _is_atom(total, share))
            for name, total in found.items()
        },
        _curves={name: _curve(total, shares, limit) for name, total in found.items()},
    )


def _exact_distributions(
    task: TransientTask, process: Process | None
) -> tuple[dict[str, TotalDistribution], list[str]]:
    """Those that can be had, and sentences on why the others cannot."""
    from regenpoint.methods.markov.total_distribution import total_distribution

    method = task.options.method
    if method == simulation.METHOD:
        return {}, []
    if method not in (None, *_EXACT_METHODS):
        message = (
            f"the method '{method}' gives no distribution. Choose markov, phases or simulation"
        )
        raise InputError(message, Place("--method"))
    found, notes = {}, []
    for name in task.measures:
        try:
            if process is None:
                raise SolverError("the plant has too many states")
            if reason := phases.refusal(process, task.parameters, _MOST_EXACT_STATES):
                raise SolverError(reason)
            chain = phases.expand(process, task.parameters).process if process.clocks else process
            most_work = _MOST_FORCED_WORK if method else _MOST_WORK
            found[name] = total_distribution(task, chain, name, most_work)
        except SolverError as error:
            if method:
                message = (
                    f"the total of {name} has no exact distribution: {error}. Leave out --method"
                )
                raise InputError(message, Place("--method")) from None
            notes.append(
                f"Not exact{f' for {name}' * bool(found or 'neither' in str(error))}: {error}."
            )
    return found, list(dict.fromkeys(notes))


def _is_atom(total: TotalDistribution, share: float) -> bool:
    step = min(1e-3, share / 2, (1 - share) / 2)
    return len({total.quantile(share + side * step).value for side in (-1, 0, 1)}) < 3


def _curve(
    total: TotalDistribution, shares: Mapping[str, float], limit: float | None
) -> tuple[Floats, Floats]:
    ends = [total.quantile(share).value for share in (0.002, 0.998, *shares.values())]
    if limit is not None and 2 * min(ends) - max(ends) <= limit <= 2 * max(ends) - min(ends):
        ends.append(limit)
    points = np.union1d(np.linspace(min(ends), max(ends), _CURVE_POINTS), ends)
    return points, np.array([total.above(point).value for point in points])


def _period(over: float, description: Description) -> str:
    for word in ("year", "month", "week", "day") if description.time_unit else ():
        with suppress(InputError):
            if math.isclose(read_value(f"1 {word}", description), over):
                return word
    return "period"

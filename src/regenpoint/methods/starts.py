"""Results for an initial distribution, by any method.

Every term, probability and total is linear in the initial distribution. So the model is solved from
each of its initial states, and the results are averaged. So are their errors, which gives a bound.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from regenpoint.methods.answer import Answer, Trajectory
from regenpoint.methods.compiler import process_of
from regenpoint.methods.diagnostics import unreachable
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.model.expressions import evaluate
from regenpoint.numerics.arrays import Floats, Numeric

Result = TypeVar("Result", bound=Answer | Trajectory)
Solved = TypeVar("Solved")
_NOT_AVERAGED = ("times", "regeneration_states", "measure_errors", "bounds")


def from_each_start(
    description: Description,
    parameters: Mapping[str, Numeric],
    options: Options,
    solve: Callable[[Description, Options], Solved],
) -> list[tuple[Floats, Solved]]:
    """The probability of each possible start, by point, and what ``solve`` makes of it."""
    starts = [(np.atleast_1d(evaluate(p, parameters)), one) for p, one in description.starts]
    starts = [(share, one) for share, one in starts if share.any()]

    def part_of_the_work(done: int) -> Options:
        return replace(options, progress=lambda share: options.report((done + share) / len(starts)))

    return [(p, solve(one, part_of_the_work(done))) for done, (p, one) in enumerate(starts)]


def averaged(description: Description, parts: Sequence[tuple[Floats, Result]]) -> Result:
    """One result, which bears the name of the least exact method among the parts."""
    shares, results = [share for share, _ in parts], [result for _, result in parts]
    model = max(results, key=lambda r: (r.events or 0, getattr(r, "term_errors", None) is not None))
    process = process_of(description, any_start=True)
    changes: dict[str, Any] = {"process": process, "measure_errors": None}
    for name in (field.name for field in fields(model) if field.name not in _NOT_AVERAGED):
        own, values = getattr(model, name), [getattr(result, name, None) for result in results]
        if isinstance(own, Mapping):
            tables = [table or {} for table in values]
            changes[name] = {key: _mean(shares, [t.get(key, 0.0) for t in tables]) for key in own}
        elif isinstance(own, np.ndarray):
            changes[name] = None if any(v is None for v in values) else _mean(shares, values)
    if isinstance(model, Answer) and model.regeneration_states is not None:
        found = [result.regeneration_states for result in results if isinstance(result, Answer)]
        changes["regeneration_states"] = np.unique(np.hstack([s for s in found if s is not None]))
    if hasattr(model, "bounds"):  # where a part saw no failure
        changes["bounds"] = _bounds(results)
    # A state that one start does not reach may be reached from another.
    partial = {text for one in results if one.process for text in unreachable(one.process)}
    warnings = [text for one in results for text in one.warnings if text not in partial]
    return replace(
        model,
        **changes,
        events=sum(one.events or 0 for one in results) or None,
        notes=tuple(dict.fromkeys(note for one in results for note in one.notes)),
        warnings=tuple(dict.fromkeys([*unreachable(process), *warnings])),
    )


def _mean(shares: Sequence[Floats], values: Sequence[Any]) -> Any:
    """A value's first axis runs over the points, unless there is only one."""
    total: Any = 0.0
    for share, value in zip(shares, values, strict=True):
        weight = share.reshape(-1, *[1] * (np.ndim(value) - 1))
        total = total + weight * np.where(weight > 0, value, 0.0)
    return total


def _bounds(results: Sequence[Any]) -> dict[str, tuple[float, float]]:
    """Each lies between the bounds of the parts, if all of them have some."""
    tables = [getattr(result, "bounds", {}) for result in results]
    return {
        name: (min(t[name][0] for t in tables), max(t[name][1] for t in tables))
        for name in tables[0]
        if all(name in table for table in tables)
    }

"""Grids of values: ``a,b,c``, ``start:stop:count`` and ``start:stop:count:log``, ends included.

Each value is an expression, so it may carry a unit (``0:2 year:25``) or name a parameter.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np

from regenpoint.errors import InputError, LimitError, shorten
from regenpoint.model.description import Description
from regenpoint.model.dimensions import dimension_of, require_dimension
from regenpoint.model.expressions import Expression, evaluate, why_not_finite
from regenpoint.model.parser import Parser, parse_expression
from regenpoint.numerics.arrays import Floats

MOST_GRID_POINTS = 10_000_000
MOST_TIMES = 1_000_000
_SHORTEST_TIME, _LONGEST_TIME = 1e-30, 1e30

Grid: TypeAlias = str | float | Iterable[float | str]

_BARE = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_FORMS = "Write a,b,c or start:stop:count or start:stop:count:log"


def read_grid(
    grid: Grid,
    description: Description,
    dimension: int | None = None,
    most: int = MOST_GRID_POINTS,
) -> Floats:
    """The finite values of a grid, in the order given and in the model's time unit.

    If ``dimension`` is that of a duration or a rate, a unit of the other kind is refused.
    """
    if isinstance(grid, str):
        values = _from_text(grid, description, dimension, most)
    elif isinstance(grid, np.ndarray) and grid.dtype.kind in "iuf" and grid.ndim <= 1:
        values = np.array(grid, dtype=float, ndmin=1)
    else:
        if isinstance(grid, tuple) and len(grid) == 3 and type(grid[2]) is int and grid[2] > 1:
            fix = f"Write {list(grid)} for three values, or '{':'.join(map(str, grid))}'"
            raise InputError(f"{grid} is ambiguous. {fix}")
        items = grid if isinstance(grid, Iterable) else [grid]
        values = np.array([read_value(item, description, dimension) for item in items])
    if not len(values):
        raise InputError(f"the grid is empty. {_FORMS}")
    _require_at_most(len(values), most)
    if not np.isfinite(values).all():
        raise InputError("the grid has a value that is not finite. Give finite numbers")
    return values + 0.0


def read_times(grid: Grid, description: Description) -> Floats:
    """A grid of durations, none of them negative."""
    times = read_grid(grid, description, 1, MOST_TIMES)
    if (times < 0).any():
        raise InputError(f"the time {times.min():g} is negative. Time starts at 0")
    odd = times[(times > 0) & ((times < _SHORTEST_TIME) | (times > _LONGEST_TIME))]
    if len(odd):
        raise LimitError(
            f"the time {odd[0]:g} is out of range. "
            f"Times from {_SHORTEST_TIME:g} to {_LONGEST_TIME:g}, and 0, can be used"
        )
    return times


def split_list(text: str) -> list[str]:
    """The parts between the commas that are outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]


def read_value(value: object, description: Description, dimension: int | None = None) -> float:
    """One finite value, from a number or an expression."""
    if isinstance(value, str):
        parser = Parser(value, description.scope)
        return _values(parser, "", description, dimension)[0]
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < math.inf:
        raise InputError(f"'{shorten(value)}' is not a finite number. Give a finite value")
    return float(value)


def require_clear_units(texts: Sequence[str], description: Description) -> None:
    """Refuse ``1,3,6 months``, where the one unit may be meant for all the values."""
    *earlier, last = (text.strip() for text in texts)
    number = _BARE.match(last)
    if not (number and all(map(_BARE.fullmatch, earlier))):
        return
    sized, unit = [text for text in earlier if float(text)], last[number.end() :]
    if sized and _has_unit(last, description) and read_value(f"1{unit}", description) != 1:
        raise InputError(
            f"only '{shorten(last)}' has a unit, so {sized[0]} is ambiguous. "
            f"Give each value its unit, as in {shorten(sized[0] + unit)}"
        )


def _has_unit(text: str, description: Description) -> bool:
    return bool(dimension_of(parse_expression(text, description.scope), {}))


def spaced(start: float, stop: float, count: int, logarithmic: bool = False) -> Floats:
    """Evenly spaced values, rounded as people would type them: 0.3, not 0.30000000000000004."""
    values = (np.geomspace if logarithmic else np.linspace)(start, stop, count)
    sizes = np.abs(values) if logarithmic else np.full(count, max(abs(start), abs(stop), 1e-300))
    digits = 11 - np.floor(np.log10(sizes))
    # Powers of ten up to 22 are exact, so the quotient is the float nearest to the decimal.
    up, down = 10.0 ** np.clip(digits, 0, 22), 10.0 ** np.clip(-digits, 0, 22)
    tidy = np.round(values * up / down) * down / up
    values = np.where(
        np.abs(tidy - values) <= (1e-14 if logarithmic else 5e-16) * sizes, tidy, values
    )
    values[0], values[-1] = start, stop
    return values


def _from_text(text: str, description: Description, dimension: int | None, most: int) -> Floats:
    text = text.strip()
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1].strip()
    if not text:
        return np.empty(0)
    if ":" not in text:
        parser = Parser(text.removesuffix(","), description.scope)
        return np.array(_values(parser, ",", description, dimension))
    parts = [part.strip() for part in text.split(":")]
    logarithmic = len(parts) == 4 and parts[3].lower() == "log"
    if len(parts) != 3 + logarithmic or not all(parts):
        raise InputError(f"cannot read the grid '{shorten(text)}'. {_FORMS}")
    start, stop = (read_value(part, description, dimension) for part in parts[:2])
    require_clear_units(parts[:2], description)
    if _has_unit(parts[2], description):
        raise InputError(
            f"in '{shorten(text)}' the third part is the number of values, and has no unit. "
            "Give the ends their units, as in 1 day:2 week:14"
        )
    count = read_value(parts[2], description)
    if not count.is_integer() or count < (1 if start == stop else 2):
        raise InputError(
            f"in '{shorten(text)}' the third part is the number of values, not a step, and both "
            "ends are included. Give a whole number, 2 or more"
        )
    _require_at_most(count, most)
    if logarithmic and min(start, stop) <= 0:
        raise InputError(f"a logarithmic grid needs ends above 0, but got '{shorten(text)}'")
    return spaced(start, stop, int(count), logarithmic)


def _values(
    parser: Parser, separator: str, description: Description, dimension: int | None
) -> list[float]:
    typed: list[tuple[Expression, str]] = []
    while not typed or (separator and parser.take(separator)):
        start = parser.position
        typed.append((parser.expression(), parser.text[start : parser.position].strip()))
    parser.finish()
    require_clear_units([text for _, text in typed], description)
    values = []
    for index, (expression, text) in enumerate(typed):
        if index and len(text) == 3 and text[0] == "0" and text.isdecimal():
            raise InputError(
                f"'{typed[index - 1][1]},{text}' is ambiguous: a comma separates values. "
                "Write numbers with no thousands separator"
            )
        if dimension is not None:
            require_dimension(expression, dimension, description.parameters.dimensions, text)
        values.append(float(evaluate(expression, description.values)))
        if not math.isfinite(values[-1]):
            reason = why_not_finite(expression, description.values)
            raise InputError(f"'{shorten(text)}' is not a finite number: {reason}")
    return values


def _require_at_most(count: float, most: int) -> None:
    if count > most:
        raise LimitError(f"a grid may have {most:,} values at most, but this one has {count:,.0f}")

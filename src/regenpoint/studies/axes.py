"""What a study varies: a grid or a range for each of some parameters."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from regenpoint.errors import InputError, LimitError, Place, Problems, shorten, suggest
from regenpoint.model.description import Description
from regenpoint.model.dimensions import DURATION, RATE
from regenpoint.model.expressions import to_text
from regenpoint.model.grids import read_grid, read_value, require_clear_units, split_list
from regenpoint.model.literals import is_key, lifted, sites, with_changes
from regenpoint.model.plant.plant import Plant
from regenpoint.numerics.arrays import Floats, Ints

MOST_WHOLE_VALUES = 10_000
VARY = Place("--vary")
_POLICIES = {"order": "fcfs,lcfs", "preempt": "none,resume", "standby": "cold,hot"}


Point: TypeAlias = Mapping[str, float | str | list[str]]  # numbers, words and priority lists


@dataclass(frozen=True, eq=False)
class Axis:
    """A grid of ``values`` or, if there are none, all from ``low`` to ``high``.

    For a policy, such as a crew's order, the values are indices into ``words``.
    """

    name: str  # as the user gave it
    parameter: str
    low: float
    high: float
    values: Floats | None
    whole: bool = False
    words: list[str] | None = None

    @classmethod
    def of_words(cls, name: str, words: list[str]) -> Axis:
        return cls(name, name, 0, len(words) - 1, np.arange(float(len(words))), words=words)

    def shown(self, value: float) -> float | str:
        return float(value) if self.words is None else self.words[int(value)]

    def column(self, values: Floats) -> NDArray[Any]:
        return values if self.words is None else np.array(self.words, object)[values.astype(int)]


def with_parameters(
    description: Description, names: Iterable[str]
) -> tuple[Description, dict[str, str]]:
    """A model that has a parameter for each name, be it that of a value written in place."""
    names = list(names)
    others = [name for name in names if name not in description.values]
    known = sites(description) if others else {}
    problems = Problems()
    for name in others:
        if name not in known:
            inside = [site for site in known if site.startswith(f"{name}.")]
            if not inside and is_key(description, name):
                message = (
                    f"'{name}' has no single number in this model, so it cannot be varied. If it "
                    f"takes one, give it a value above 0 first, with --set {name}=VALUE"
                )
                problems.add(message, VARY)
                continue
            fix = suggest(str(name), [*description.values, *known], none="'sensitivity' lists all.")
            fix = f" Name one of its values: {', '.join(inside[:12])}." if inside else fix
            problems.add(f"unknown parameter '{shorten(name)}'.{fix}", VARY)
    problems.raise_any()
    description, renamed = lifted(description, others)
    return description, {name: renamed.get(name, name) for name in names}


def stepped_parameters(description: Description) -> set[str]:
    """Those behind something that must be a whole number: a count, or an Erlang law's ``k``."""
    subjects = list(description.system.count_expressions())
    for check in description.checks:
        if (
            len(check.subjects) == 1
            and check.condition.holds(2.0)
            and not check.condition.holds(2.5)
        ):
            subjects += check.subjects
    return description.parameters.behind(subjects)


def is_range(text: object) -> bool:
    return isinstance(text, str) and text.count(":") == 1


def require_varied(vary: object, example: str) -> None:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(f"say what to vary, as in: --vary {example}")


def read_axes(
    description: Description, vary: Mapping[str, object], ranges: Iterable[str] = ()
) -> tuple[Description, list[Axis]]:
    """Read ranges for some names and grids for the rest. A whole-number range is a grid."""
    policies = {n: words for n in vary if (words := policy_words(description, n, vary[n]))}
    description = _with_standby_shares(description, vary.keys() - policies.keys())
    description, parameters = with_parameters(description, (n for n in vary if n not in policies))
    stepped, ranges = stepped_parameters(description), set(ranges)
    axes, problems = [], Problems()
    for name, given in vary.items():
        if name in policies:
            axes.append(Axis.of_words(name, policies[name]))
            continue
        parameter = parameters[name]
        dimension = description.parameters.dimensions.get(parameter)
        whole = parameter in stepped and description.values[parameter].is_integer()
        with problems.at(VARY, name):
            if name in ranges or (whole and is_range(given)):
                low, high = _ends(given, description, dimension)
                values = _whole_values(low, high) if whole else None
            else:
                values = read_grid(given, description, dimension)  # type: ignore[arg-type]
            if values is not None:
                low, high = float(values.min()), float(values.max())
            axes.append(Axis(name, parameter, low, high, values, whole))
    problems.raise_any()
    return description, axes


def policy_words(description: Description, name: str, given: object) -> list[str]:
    """The choices for a crew's ``order`` or ``preempt``, or a group's ``standby`` if one is a word.

    Any other name has none. A priority list comes as text in brackets.
    """
    key = str(name).rpartition(".")[2]
    if name in description.values or "." not in str(name) or key not in _POLICIES:
        return []
    if isinstance(given, str):
        given = split_list(given.removesuffix(","))
    items = list(given) if isinstance(given, Iterable) else [given]
    words = [f"[{', '.join(x)}]" if isinstance(x, list | tuple) else str(x) for x in items]
    if key == "standby" and all(word.lower() not in ("cold", "hot") for word in words):
        return []
    if given is None or not words or not all(words):
        raise InputError(f"{name} needs words to choose from, as in {name}={_POLICIES[key]}", VARY)
    return words


def _with_standby_shares(description: Description, names: Set[str]) -> Description:
    """The same model with 0 for cold and 1 for hot in these places, so that they can be varied."""
    groups = description.system.groups if isinstance(description.system, Plant) else ()
    shares = {f"{group.names[-1]}.standby": to_text(group.standby) for group in groups}
    changes = {name: shares[name] for name in names & shares.keys()}
    return with_changes(description.source, changes) if changes else description


def words_of(axes: Iterable[Axis]) -> dict[str, list[str]]:
    return {axis.name: axis.words for axis in axes if axis.words is not None}


def unit_notes(description: Description, axes: Iterable[Axis]) -> list[str]:
    """Values typed with units are given back in the model's own."""
    words = {DURATION: "in", RATE: "per"}
    return [
        f"Values of {axis.name} are {words[dimension]} {description.time_unit}."
        for axis in axes
        if (dimension := description.parameters.dimensions.get(axis.parameter) or 0) in words
    ]


def grid_size(axes: Iterable[Axis]) -> int:
    return math.prod(len(axis.values) for axis in axes if axis.values is not None)


def grid_points(axes: Iterable[Axis], rows: Ints) -> dict[str, Floats]:
    """These rows of the product of the grids, by parameter. The last changes fastest."""
    grids = {axis.parameter: axis.values for axis in axes if axis.values is not None}
    places = np.unravel_index(rows, [*map(len, grids.values()), 1])
    return {name: grid[place] for (name, grid), place in zip(grids.items(), places, strict=False)}


def spread(low: float, high: float, steps: int, decades: int) -> Floats:
    """Ascending values that look at every scale of a range: even steps, geometric towards 0.

    A range that reaches 0 is followed down through this many ``decades``.
    """
    even = np.linspace(low, high, steps + 1)
    growth = 20 / steps
    parts = [even[np.abs(even) * growth >= (high - low) / steps], np.array([low, high])]
    kept = np.concatenate(parts)
    for sign, near, far in ((1, max(low, 0), high), (-1, max(-high, 0), -low)):
        if far > 0:
            inner = near or far * 10.0**-decades
            outer = min(value for value in sign * kept if value > near)
            count = math.ceil((math.log(outer) - math.log(inner)) / math.log1p(growth))
            parts.append(sign * np.geomspace(inner, outer, min(max(count, 1), 8 * steps) + 1))
    values: Floats = np.unique(np.concatenate([*parts, [0.0] if low <= 0 <= high else []]))
    return values + 0.0


def _ends(given: object, description: Description, dimension: int | None) -> tuple[float, float]:
    parts = given.split(":") if isinstance(given, str) else given
    ends = list(parts) if isinstance(parts, Iterable) else []
    if len(ends) != 2 or any(isinstance(end, str) and not end.strip() for end in ends):
        raise InputError(f"cannot read the range '{shorten(given)}'. Write LOW:HIGH")
    low, high = (read_value(end, description, dimension) for end in ends)
    if isinstance(given, str):
        require_clear_units(given.split(":"), description)
    if not low < high:
        raise InputError(
            f"the range runs from {low:g} to {high:g}. Write LOW:HIGH, the lower first"
        )
    return low, high


def _whole_values(low: float, high: float) -> Floats:
    first, last = math.ceil(low - 1e-9), math.floor(high + 1e-9)
    if first > last:
        raise InputError(f"it is a whole number, and there is none from {low:g} to {high:g}")
    if last - first >= MOST_WHOLE_VALUES:
        raise LimitError(
            f"it is a whole number, and a range of those may hold {MOST_WHOLE_VALUES:,} at most"
        )
    return np.arange(first, last + 1, dtype=float)


def assignment(name: str, value: float | str) -> str:
    return f"{name} = {value}" if isinstance(value, str) else f"{name} = {value:.9g}"

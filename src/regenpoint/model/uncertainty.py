"""The ``uncertainty`` key: how well parameters are known, alone and together.

Its conditions stay out of the model's checks, so no other command's result depends on it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from regenpoint.errors import Place
from regenpoint.model.dimensions import PLAIN
from regenpoint.model.expressions import evaluate, names_in
from regenpoint.model.parameter_distributions import ParameterDistribution, parse_distribution
from regenpoint.model.reader import Reader
from regenpoint.model.source import Map, Text, place_of
from regenpoint.numerics.arrays import Floats

EXACT = "exact"


@dataclass(frozen=True)
class UncertaintySettings:
    distributions: Mapping[str, ParameterDistribution] = field(default_factory=dict)
    places: Mapping[str, Place | None] = field(default_factory=dict)
    correlations: Mapping[frozenset[str], float] = field(default_factory=dict)  # of normal scores
    exact: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.distributions)

    def blocks(self) -> list[tuple[str, ...]]:
        """The parameters in sets that are independent of one another, in the file's order."""
        linked = {name: frozenset([name]) for name in self.distributions}
        for first, second in self.correlations:
            joined = linked[first] | linked[second]
            linked.update(dict.fromkeys(joined, joined))
        order = list(self.distributions)
        return [tuple(sorted(block, key=order.index)) for block in dict.fromkeys(linked.values())]

    def correlation_matrix(self, names: tuple[str, ...]) -> Floats:
        pairs = self.correlations
        return np.array(
            [[pairs.get(frozenset((a, b)), a == b) for a in names] for b in names], float
        )


def read_uncertainty(reader: Reader, source: Any) -> UncertaintySettings:
    entries = reader.mapping(source, "uncertainty")
    distributions, places, exact, partners = {}, {}, [], {}
    for key, entry in entries.items():
        name = reader.known(key, "uncertainty", "parameter", reader.scope.names)
        if name is None:
            continue
        context = f"uncertainty of '{name}'"
        if isinstance(entry, Map):
            keys = reader.fields(entry, context, ("distribution", "correlation"), ["distribution"])
            partners[name] = reader.mapping(keys.get("correlation"), f"{context}: correlation")
            if "distribution" not in keys:
                continue
            entry = keys["distribution"]
        text = reader.text(entry, context, key)
        if text is not None and text.strip().lower() == EXACT:
            exact.append(name)
        elif text is not None:
            places[name] = place_of(text, key)
            with reader.problems.at(places[name], context):
                own = reader.dimensions.get(name)
                distributions[name] = parse_distribution(text, reader.scope, reader.dimensions, own)
                _check_literals(reader, distributions[name], context, text)
    pairs = _read_correlations(reader, partners, entries)
    correlations = {
        pair: value for pair, value in pairs.items() if value and pair <= set(distributions)
    }
    uncertainty = UncertaintySettings(distributions, places, correlations, tuple(exact))
    for block in uncertainty.blocks():
        if len(block) > 2 and np.linalg.eigvalsh(uncertainty.correlation_matrix(block))[0] < -1e-9:
            message = f"the correlations of {', '.join(block)} cannot all hold at once. Weaken them"
            reader.complain("uncertainty", message, entries[block[-1]])
    return uncertainty


def without_uncertainty(source: Map, name: str) -> Map:
    """A model's source in which this parameter is known exactly, as one that was set is."""
    entries = source.get("uncertainty")
    if not isinstance(entries, Map) or name not in entries:
        return source
    return source.replacing({"uncertainty": entries.replacing({name: Text(EXACT)})})


def _check_literals(
    reader: Reader, distribution: ParameterDistribution, context: str, near: object
) -> None:
    """Arguments that mention parameters are checked when they are drawn from."""
    for check in distribution.checks():
        if not any(map(names_in, check.subjects)) and not check.passes({}):
            reader.complain(context, check.problem({}).message, near)


def _read_correlations(
    reader: Reader, partners: Mapping[str, Map], entries: Map
) -> dict[frozenset[str], float]:
    correlations: dict[frozenset[str], float] = {}
    for name, others in partners.items():
        context = f"uncertainty of '{name}': correlation"
        for key, text in others.items():
            candidates = [other for other in entries if other != name]
            other = reader.known(key, context, "other uncertain parameter", candidates)
            expression = reader.expression(text, context, PLAIN, near=key)
            if other is None or expression is None:
                continue
            value = np.nan if names_in(expression) else float(evaluate(expression, {}))
            if not -1 <= value <= 1:
                reader.complain(context, "it must be a number from -1 to 1", text)
            elif correlations.setdefault(frozenset((name, other)), value) != value:
                reader.complain(context, f"'{other}' gives another value. Keep one", text)
    return correlations

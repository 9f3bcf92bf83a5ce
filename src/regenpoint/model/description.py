"""A whole model, read and checked: what diagrams and plants share, around the system itself."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from regenpoint.errors import InputError, Place, Problem, shorten, suggest
from regenpoint.model.checks import FINITE, Check
from regenpoint.model.diagram import DIAGRAM_KEYS, StateDiagram, read_diagram
from regenpoint.model.expressions import Expression, names_in, terms_in
from regenpoint.model.laws import Law
from regenpoint.model.measures import BUILT_IN, YIELDING, Measures, constant_parts
from regenpoint.model.parameters import (
    Parameters,
    dependency_order,
    read_parameters,
    require_identifier,
)
from regenpoint.model.parser import Scope, parse_expression
from regenpoint.model.plant.read_plant import PLANT_KEYS, read_plant
from regenpoint.model.reader import Reader
from regenpoint.model.source import Items, Map, place_of, to_source
from regenpoint.model.studies import Study, read_studies
from regenpoint.model.symbols import read_symbols
from regenpoint.model.system import System
from regenpoint.model.uncertainty import UncertaintySettings, read_uncertainty, without_uncertainty
from regenpoint.model.units import read_unit
from regenpoint.numerics.arrays import Bools, Numeric

FORMAT = 1
_COMMON_KEYS = (
    "format",
    "name",
    "time_unit",
    "parameters",
    "measures",
    "uncertainty",
    "studies",
    "symbols",
)


@dataclass(frozen=True, eq=False)
class Description:
    """A valid model. ``source`` is what it was read from, with any changes applied."""

    source: Map
    name: str | None
    time_unit: str | None
    parameters: Parameters
    system: System
    measures: Measures
    checks: tuple[Check, ...]
    uncertainty: UncertaintySettings
    studies: tuple[Study, ...]
    symbols: Mapping[str, str]  # the letter to print for a name
    power_tails: Mapping[Law, Problem]  # the laws whose mean can be infinite, and their places

    def __reduce__(self) -> tuple[Any, ...]:
        return describe, (self.source,)

    @property
    def place(self) -> Place | None:
        """The file, for a message about the model as a whole."""
        return self.source.place and Place(self.source.place.source)

    @property
    def scope(self) -> Scope:
        """The scope of an expression of the parameters."""
        return Scope(self.parameters.expressions, self.time_unit)

    @cached_property
    def values(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.parameters.evaluate().items()}

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.system.warnings(self.values))

    @cached_property
    def structural_parameters(self) -> frozenset[str]:
        """Those that decide which states there are. Change them with ``changed``, not by batch."""
        return frozenset(self.parameters.behind(self.system.structural_expressions()))

    @cached_property
    def starts(self) -> tuple[tuple[Expression, Description], ...]:
        """For an initial distribution, each probability with the model that starts in its state."""
        if not isinstance(self.system, StateDiagram) or len(self.system.initial) < 2:
            return ()
        return tuple(
            (probability, describe(self.source.replacing({"initial": state})))
            for state, probability in self.system.initial.items()
        )

    def changed(self, changes: Mapping[str, object], place: Place | None = None) -> Description:
        """The model with other values for parameters, or other laws for a diagram's activities."""
        return describe(self.source, changes, place) if changes else self

    def valid_points(self, parameters: Mapping[str, Numeric], size: int) -> Bools:
        """Which points of a batch pass every check."""
        valid = np.ones(size, dtype=bool)
        for check in self._distinct_checks:
            valid &= check.passes(parameters)
        return valid

    def problems_at(self, parameters: Mapping[str, Numeric]) -> list[Problem]:
        """What is wrong at one point."""
        return _failed_checks(self._distinct_checks, parameters)

    @cached_property
    def _distinct_checks(self) -> tuple[Check, ...]:
        return tuple({(c.subjects, c.condition): c for c in reversed(self.checks)}.values())[::-1]


def describe(
    source: Any, changes: Mapping[str, object] | None = None, changed_at: Place | None = None
) -> Description:
    """Read a model's source, with some values replaced. The error lists every problem found."""
    _require_model(source)
    reader = Reader()
    for changed_name, value in (changes or {}).items():
        with reader.problems.at(changed_at):
            source = _with_value(source, changed_name, to_source(value, changed_at))
    optional = {
        key: Items() if key in ("transitions", "studies") else Map()
        for key, value in source.items()
        if value is None and key in _SECTIONS
    }
    form_keys = _form_keys(source)
    top = reader.fields(source.replacing(optional), "", (*_COMMON_KEYS, *form_keys))
    name = reader.text(top["name"], "name") if top.get("name") else None
    time_unit = _read_time_unit(reader, top)
    parameters = read_parameters(
        reader, reader.mapping(top.get("parameters"), "parameters"), time_unit
    )
    values = parameters.evaluate()
    system = _read_system(reader, top, form_keys, values)
    measures = _read_measures(reader, reader.mapping(top.get("measures"), "measures"), system)
    uncertainty = read_uncertainty(reader, top.get("uncertainty"))
    names = [*parameters.expressions, *measures.expressions]
    symbols = read_symbols(reader, top.get("symbols"), names, system)
    studies = read_studies(reader, top.get("studies"))
    for problem in _failed_checks(tuple(reader.checks), values):
        reader.problems.add(problem.message, problem.place)
    reader.problems.raise_any()
    return Description(
        source,
        name and str(name),
        time_unit,
        parameters,
        system,
        measures,
        tuple(reader.checks),
        uncertainty,
        studies,
        symbols,
        reader.power_tails,
    )


_SECTIONS = (
    "parameters",
    "measures",
    "activities",
    "transitions",
    "uncertainty",
    "studies",
    "symbols",
)
_CHAIN_KEYS = ("chain",)  # holds a finished system, which no YAML file can give


def _form_keys(source: Map) -> tuple[str, ...]:
    """The keys of the form that the model has: a diagram, a plant or a chain."""
    if isinstance(source.get("chain"), System):
        return _CHAIN_KEYS
    keys = [key for key in source if key in ("equipment", "systems")]
    if "states" in source and keys:
        raise InputError(
            f"a model is a diagram, with 'states', or a plant, with '{keys[0]}', but this has "
            "both. Keep one of them",
            place_of(keys[0]),
        )
    if keys or "states" in source:
        return PLANT_KEYS if keys else DIAGRAM_KEYS
    like_plant = any(key in PLANT_KEYS or key.lower().startswith("eq") for key in source)
    return PLANT_KEYS if like_plant else DIAGRAM_KEYS


def _read_system(
    reader: Reader, top: Map, form_keys: tuple[str, ...], values: Mapping[str, Numeric]
) -> System:
    if form_keys == _CHAIN_KEYS:
        chain: System = top["chain"]
        return chain
    if form_keys == DIAGRAM_KEYS:
        return read_diagram(reader, top)
    if "equipment" not in top and "systems" not in top:
        reader.problems.raise_any()  # such as its being misspelt or empty
    return read_plant(reader, top, values)


def _with_value(source: Map, name: str, value: Any) -> Map:
    sections = {
        k: source[k] for k in ("parameters", "activities") if isinstance(source.get(k), Map)
    }
    for key, section in sections.items():
        if name in section:
            changed: Map = source.replacing({key: section.replacing({name: value})})
            return without_uncertainty(changed, name)
    what = "parameter or activity" if "activities" in sections else "parameter"
    names = [known for section in sections.values() for known in section]
    fix = suggest(name, names, none="Only names that the model defines can be set.")
    raise InputError(f"unknown {what} '{shorten(name)}'.{fix}")


def _require_model(source: Any) -> None:
    if not isinstance(source, Map):
        raise InputError(
            "this is not a model. A model has 'key: value' lines, with 'states:' for a diagram or "
            "'equipment:' for a plant",
            place_of(source),
        )
    version = source.get("format", str(FORMAT))
    if version in (str(FORMAT), f"{FORMAT}.0"):
        return
    if (
        isinstance(version, str)
        and version.replace(".", "", 1).isdecimal()
        and float(version) > FORMAT
    ):
        message = f"this file has format {shorten(version)}, but this version reads format {FORMAT}"
        raise InputError(f"{message}: upgrade regenpoint", place_of(version))
    message = f"unknown format '{shorten(version or '')}'. Write 'format: {FORMAT}'"
    raise InputError(message, place_of(version, source))


def _read_time_unit(reader: Reader, top: Map) -> str | None:
    if "time_unit" not in top:
        return None
    if text := reader.text(top["time_unit"], "time_unit"):
        with reader.problems.at(place_of(text), "time_unit"):
            return read_unit(text)
    return "h"  # a stand-in, so that values with units raise no second complaint


def _read_measures(reader: Reader, source: Map, system: System) -> Measures:
    own = {*source, *reader.scope.names}.intersection(YIELDING)
    supplied = {name: e for name, e in {**BUILT_IN, **system.measures()}.items() if name not in own}
    for name in reader.scope.names:
        if name in supplied:
            message = "this is the name of a built-in measure. Rename the parameter"
            check = next((c for c in reader.checks if c.context == f"parameter '{name}'"), None)
            reader.complain(f"parameter '{name}'", message, check)
    names = dict.fromkeys([*supplied, *map(str, source), *reader.scope.names])
    scope = Scope(names, reader.scope.time_unit, in_measure=True)
    expressions: dict[str, Expression] = {}
    for name, value in source.items():
        context = f"measure '{name}'"
        require_identifier(reader, name, "measure")
        if name in supplied or name in reader.scope.names:
            owner = "a built-in measure" if name in supplied else "a parameter"
            reader.complain(context, f"{owner} has this name too. Rename the measure", name)
        elif text := reader.text(value, context, name):
            with reader.problems.at(place_of(value), context):
                expressions[str(name)] = parse_expression(text, scope)
                for term in terms_in(expressions[name]):
                    for complaint in system.term_problems(term):
                        reader.complain(context, complaint, value)
                for part in constant_parts(expressions[name], reader.scope.names):
                    reader.require([part], FINITE, context, place_of(value))
    order = dependency_order(reader, expressions, source, "measures")
    of_systems = tuple(term for pair in system.system_terms.values() for term in pair)
    return Measures({**supplied, **expressions}, (*supplied, *order), of_systems)


def _failed_checks(checks: tuple[Check, ...], parameters: Mapping[str, Numeric]) -> list[Problem]:
    # A parameter with no usable value has its own complaint; what depends on it stays quiet.
    finite = {name for name, value in parameters.items() if np.isfinite(value)}
    verdicts: dict[object, bool] = {}
    problems = []
    for check in checks:
        key = (check.subjects, check.condition)
        if key not in verdicts:
            testable = all(finite.issuperset(names_in(subject)) for subject in check.subjects)
            verdicts[key] = not testable or bool(check.passes(parameters))
        if not verdicts[key]:
            problems.append(check.problem(parameters))
    return problems

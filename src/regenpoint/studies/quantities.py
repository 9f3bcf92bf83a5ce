"""The quantities of interest of a study: measures, totals over a horizon, and expressions of them.

They are written in terms that are the same whatever the structure, so a measure that the system
supplies, such as a plant's capacity, becomes one term.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace

import numpy as np

from regenpoint.errors import InputError, Place, Problems, shorten, suggest
from regenpoint.methods.answer import Answer
from regenpoint.methods.choice import long_run
from regenpoint.methods.options import Options
from regenpoint.model.description import Description
from regenpoint.model.expressions import (
    Expression,
    Name,
    Term,
    names_in,
    rewritten,
    terms_in,
)
from regenpoint.model.grids import split_list
from regenpoint.model.literals import lifted, sites
from regenpoint.model.measures import Measures
from regenpoint.model.parser import IDENTIFIER, Scope, parse_expression
from regenpoint.numerics.arrays import Floats, Numeric
from regenpoint.studies.horizon import AT, LONG_RUN, Horizon, TypedHorizon, read_horizon

CURVES = ("reliability", "unreliability", "availability", "unavailability")
TOTAL = "total_"
NEGLIGIBLE_ERROR = 1e-6  # of a probability over time
MEASURE = Place("--measure")

_DOTTED = re.compile(r"\b(?:time|busy|count)\s*\([^)]*\)|[^\W\d]\w*(?:\.\w+)+")


class Quantities:
    """Reads what a study asks about. ``texts`` may name values in place, such as ``pump.units``."""

    def __init__(
        self,
        description: Description,
        horizon: TypedHorizon = LONG_RUN,
        texts: Iterable[object] = (),
    ) -> None:
        mentioned = dict.fromkeys(name for text in texts for name in _DOTTED.findall(str(text)))
        known = sites(description) if any("(" not in name for name in mentioned) else {}
        self.description, self._lifted = lifted(description, filter(known.__contains__, mentioned))
        self.horizon = read_horizon(horizon, self.description)
        self.measures = study_measures(self.description, self.horizon)
        self._read: list[Expression] = []

    def of(self, description: Description) -> Quantities:
        """The same quantities of the same model, which has gained parameters."""
        other = copy(self)
        other.description = description
        return other

    def require_one_time(self, command: str) -> None:
        if self.horizon is not None and len(self.horizon.times) > 1:
            raise InputError(f"{command} takes one time. 'sweep' takes several", AT)

    @property
    def usual(self) -> tuple[str, ...]:
        """The measures to give if none is asked for. R(t) has no value at an infinite time."""
        endless = self.horizon is not None and np.isinf(self.horizon.times).all()
        return tuple(n for n in self.measures.expressions if not (endless and n in CURVES[:2]))

    @property
    def view(self) -> Description:
        """The description with these measures for its own, to present them. It solves nothing."""
        return replace(self.description, measures=self.measures)

    @property
    def notes(self) -> list[str]:
        return [] if self.horizon is None else self.horizon.sentences(self.description)

    def read(self, text: str, place: Place | None = None) -> Expression:
        """An expression of the measures and the parameters."""
        description, problems = self.description, Problems()
        names = [*self.measures.expressions, *description.measures.expressions, *description.values]
        scope = Scope(dict.fromkeys(names), description.time_unit, in_measure=True)
        with problems.at(place):
            if not isinstance(text, str):
                raise InputError(f"{shorten(repr(text))} is not text. Give a measure's name")
            plain = _DOTTED.sub(lambda match: self._lifted.get(match[0], match[0]), text)
            expression = parse_expression(plain, scope)
            for term in terms_in(expression):
                if term not in description.measures.terms:
                    message = f"no measure has {term}. Define one under 'measures' and name it"
                    raise InputError(message)
            self._read.append(expression)
            if self.horizon is not None:
                expression = rewritten(expression, self._as_total)
        problems.raise_any()
        return expression

    def columns(self, given: str | Iterable[str] | None, place: Place = MEASURE) -> tuple[str, ...]:
        """The names of these measures. An expression becomes a measure, named by its text."""
        names = []
        for text in listed_names(given):
            known = [*self.measures.expressions, *self.description.measures.expressions]
            if IDENTIFIER.fullmatch(text) or not text:
                read_measures(text or [text], known, place.source)
            expression = self.read(text, place)
            if isinstance(expression, Name) and expression.name in self.measures.expressions:
                text = expression.name
            else:
                expressions = {**self.measures.expressions, text: expression}
                self.measures = Measures(expressions, (*self.measures.order, text))
            names.append(text)
        return tuple(dict.fromkeys(names))

    def asking(self, options: Options) -> Options:
        """The options that solve for all that was read and no more, or for all if nothing was."""
        own = self.description.measures.expressions
        names = [name for expression in self._read for name in names_in(expression)]
        curves = [name for name in names if name in CURVES and self.horizon is not None]
        if self.horizon is not None:
            names = [n if n in own else n.removeprefix(TOTAL) for n in names if n not in CURVES]
        for term in (term for expression in self._read for term in terms_in(expression)):
            names.append(next(name for name in own if term in terms_in(own[name])))
        measures = tuple(dict.fromkeys(name for name in names if name in own))
        return replace(options, measures=measures or None, columns=tuple(dict.fromkeys(curves)))

    def _as_total(self, node: Expression) -> Expression:
        """Over a horizon, ``profit`` stands for ``total_profit``."""
        if isinstance(node, Term):
            return total_of(node)
        own = self.description.measures
        if not isinstance(node, Name) or node.name in CURVES or node.name not in own.expressions:
            return node
        if node.name not in own.with_totals:
            raise InputError(
                f"{node.name} has no total over time. Choose from: {', '.join(own.with_totals)}"
            )
        return Name(TOTAL + node.name)


def listed_names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """The names in one text or several, which may be separated by commas."""
    texts = [given] if isinstance(given, str) else given or ()
    return tuple(dict.fromkeys(name for text in texts for name in split_list(str(text))))


def read_measures(
    chosen: str | Iterable[str] | None, known: Iterable[str], flag: str = "--measure"
) -> tuple[str, ...]:
    """The chosen names, or else all that are known. ``profit`` may stand for ``total_profit``."""
    known = tuple(dict.fromkeys(known))
    names = [n if n in known or TOTAL + n not in known else TOTAL + n for n in listed_names(chosen)]
    for name in names:
        if name not in known:
            message = f"unknown measure '{shorten(name)}'.{suggest(name, known)}"
            raise InputError(message, Place(flag))
    return tuple(dict.fromkeys(names)) or known


def study_measures(description: Description, horizon: Horizon | None = None) -> Measures:
    """Over a horizon they are the probabilities at its end, and ``total_M`` for each measure M."""
    supplied = {name: Term(name) for name in description.system.measures()}
    own = description.measures
    measures = replace(own, expressions={**own.expressions, **supplied}) if supplied else own
    if horizon is None:
        return measures
    totals = measures.accumulated

    def renamed(node: Expression) -> Expression:
        if isinstance(node, Name) and node.name in totals.expressions:
            return Name(TOTAL + node.name)
        return total_of(node) if isinstance(node, Term) else node

    expressions = {TOTAL + name: rewritten(e, renamed) for name, e in totals.expressions.items()}
    curves: dict[str, Expression] = {name: Term(name) for name in CURVES}
    return Measures(curves | expressions, (*CURVES, *(TOTAL + name for name in totals.order)))


def total_of(term: Term) -> Term:
    return Term(TOTAL + term.kind, term.names)


def solve_terms(
    description: Description,
    parameters: Mapping[str, Numeric],
    horizon: Horizon | None,
    options: Options,
) -> Answer:
    """An answer in the terms of ``study_measures``.

    Over a horizon the parameters are those of one point, and the arrays run over the times.
    """
    if horizon is None:
        return with_supplied(long_run(description, parameters, options), description, parameters)
    found = horizon.trajectory(description, parameters, options)
    totals = Answer(
        found.method,
        found.totals,
        found.total_errors,
        events=found.events,
        term_replicates=found.replicates,
        notes=found.notes,
        warnings=found.warnings,
    )
    totals = with_supplied(totals, description, parameters)
    terms = {total_of(term): value for term, value in totals.terms.items()}
    errors = {total_of(term): error for term, error in (totals.term_errors or {}).items()}
    for name in CURVES:
        terms[Term(name)] = getattr(found, name)
        error = getattr(found, f"{name.removeprefix('un')}_error")
        unasked = options.measures and not options.columns and found.events is None
        errors[Term(name)] = error * (error > NEGLIGIBLE_ERROR) if unasked else error
    direct = {TOTAL + name: error for name, error in (found.measure_errors or {}).items()}
    replicates = {total_of(term): runs for term, runs in (totals.term_replicates or {}).items()}
    return replace(
        totals, terms=terms, term_errors=errors, measure_errors=direct, term_replicates=replicates
    )


def with_supplied(
    answer: Answer, description: Description, parameters: Mapping[str, Numeric]
) -> Answer:
    """The answer with a term for each measure that the system supplies. All those are linear."""
    if not (supplied := description.system.measures()):
        return answer
    measures = Measures(supplied, tuple(supplied))

    def extended(terms: Mapping[Term, Floats]) -> dict[Term, Floats]:
        given = {term: terms.get(term, 0.0) for term in measures.terms}
        return {**terms, **{Term(n): v for n, v in measures.evaluate(parameters, given).items()}}

    errors = answer.term_errors and extended(answer.term_errors)
    replicates = answer.term_replicates and extended(answer.term_replicates)
    return replace(
        answer, terms=extended(answer.terms), term_errors=errors, term_replicates=replicates
    )

"""The sections on the measures, written out: renewal equations, transforms and limits."""

from __future__ import annotations

from collections.abc import Iterator

from regenpoint.model.expressions import Name, Term
from regenpoint.model.measures import AVAILABILITY, BUILT_IN
from regenpoint.present.formulas.definitions import defined, over_time, place
from regenpoint.present.formulas.model_sections import listed
from regenpoint.present.formulas.parts import (
    Equations,
    Part,
    equal,
    generic,
    in_order,
    of,
    plus,
    prose,
    summed,
    where,
)
from regenpoint.symbolic.algebra import divide, power
from regenpoint.symbolic.algebra import number as constant
from regenpoint.symbolic.analysis import MeasureFormulas
from regenpoint.symbolic.derived import Derived
from regenpoint.symbolic.formula import (
    INFINITY,
    TIME,
    VARIABLE,
    ZERO,
    Formula,
    Function,
    Symbol,
    UserName,
    dependencies,
)
from regenpoint.symbolic.steps import RenewalEquation
from regenpoint.symbolic.symbol_table import (
    LONG_RUN,
    MTSF,
    TRANSFORM,
)

RELIABILITY = of(generic("reliability", starred=True), VARIABLE)
_SECTION_OF_KIND = {"busy": "busy", "count": "visits"}
_MEANINGS = {
    "availability": (
        "Let {x} be the probability that the system is available at time {t}, having regenerated "
        "in state {i} at time 0, and {y} that it is so with no further regeneration. Then"
    ),
    "busy": (
        "Let {x} be the mean number of the activities in question that run at time {t}, after a "
        "regeneration in state {i} at time 0, and {y} the part of it with no further "
        "regeneration. Then"
    ),
    "counted": (
        "Let {x} be the mean number of the events in question up to time {t}, after a "
        "regeneration in state {i} at time 0, and {y} that of those up to the next regeneration. "
        "Then"
    ),
}


def long_run_rows(
    derived: Derived, formulas: MeasureFormulas, section: str
) -> list[tuple[Formula, Formula]]:
    """The measures of a section, and its busy periods or counts that no measure names."""
    measures = derived.description.measures
    rows: list[tuple[Formula, Formula]] = []
    for name, expression in measures.expressions.items():
        own = "availability" if name in BUILT_IN or expression == Name("availability") else "profit"
        if isinstance(expression, Term):
            own = _SECTION_OF_KIND.get(expression.kind, "availability")
        if own == section and name != "mtsf":
            rows.append((UserName(name), formulas.measures[name]))
    unnamed = (t for t in terms_of(derived, section) if t not in measures.expressions.values())
    return rows + [(term_name(derived, term), formulas.terms[term]) for term in unnamed]


def terms_of(derived: Derived, section: str) -> list[Term]:
    terms = derived.description.measures.terms
    return [term for term in terms if _SECTION_OF_KIND.get(term.kind) == section]


def term_name(derived: Derived, term: Term) -> Formula:
    names = (n for n, e in derived.description.measures.expressions.items() if e == term)
    return UserName(next(names, str(term)))


class MeasureSections:
    def __init__(self, derived: Derived) -> None:
        self._derived, self._explicit = derived, derived.explicit
        self._general = derived.explicit.general

    def mtsf(self) -> Iterator[Part]:
        general, equations = self._general, self._explicit.steps.reliability
        if general.measures["mtsf"] == INFINITY:
            yield prose("The system may never fail, so the MTSF is infinite.")
            return
        reliability, source = of(generic("reliability", "i")), generic("reliability source", "i")
        text = (
            "Let {x} be the probability of no failure up to time {t}, after a regeneration in "
            "state {i} at time 0"
        )
        if any(equation.source is None for equation in equations):
            text += ", and {y} that of neither a failure nor a regeneration"
        rows = [
            (_unknown("reliability", e.state), _right_side("reliability", e, _source(e)))
            for e in equations
        ]
        yield from where(Equations(rows), prose(text + ". Then", x=reliability, y=of(source)))
        yield prose(
            "The Laplace transform turns each convolution into a product. Solving for {start} and "
            "taking {limit} gives",
            start=equal(RELIABILITY, self._from_start("reliability")),
            limit=Function("limit", (RELIABILITY,)),
        )
        yield Equations([(UserName("mtsf"), general.measures["mtsf"])])
        yield from where(defined(general.symbols, MTSF))

    def long_run(self, section: str) -> Iterator[Part]:
        derived, general = self._derived, self._general
        rows = long_run_rows(derived, general, section)
        if not rows:
            return
        if section == "availability":
            yield from self._renewal("availability", [AVAILABILITY])
            yield from self._classes()
        elif section != "profit":
            yield from self._renewal(
                "busy" if section == "busy" else "counted", terms_of(derived, section)
            )
        else:
            yield prose("In the long run, per unit of time,")
        yield Equations(rows)
        own = self._first_used(section)
        yield from where(defined(own, LONG_RUN, "numerator", "denominator", "ending"))
        lead = prose(
            "and the relative numbers {u} of regenerations in each state follow from",
            u=generic("visits", "i"),
        )
        yield from where(defined(own, LONG_RUN, "visits", "part"), lead)

    def reliability(self) -> Iterator[Part]:
        yield prose("The transformed equations of the reliability have the solution")
        yield Equations([(RELIABILITY, self._general.reliability_transform)])
        yield from where(
            defined(self._general.symbols, TRANSFORM),
            "where each starred symbol is a function of {s}:",
        )

    def _renewal(self, role: str, terms: list[Term]) -> Iterator[Part]:
        steps, source = self._explicit.steps, f"{role} source"
        yield prose(_MEANINGS[role], x=of(generic(role, "i")), y=of(generic(source, "i")))
        yield Equations(
            [(_unknown(role, e.state), _right_side(role, e)) for e in steps.terms[terms[0]]]
        )
        for term in terms:
            rows = []
            for equation in steps.terms[term]:
                left, right = _unknown(source, equation.state), _source(equation)
                if role == "counted" and right not in (None, ZERO):
                    left, right = (
                        Function("d", (left,)),
                        in_order(right or ZERO, Function("d", (TIME,))),
                    )
                rows += [] if right is None or right == ZERO else [(left, right)]
            lead = prose(
                "For {name}," if len(terms) > 1 else "with", name=term_name(self._derived, term)
            )
            yield from where(Equations(rows), lead)
        unknown = any(e.source is None for term in terms for e in steps.terms[term])
        x, y = (of(generic(letter, "i", starred=True), VARIABLE) for letter in (role, source))
        onward = in_order(
            of(generic("chance", "ij", starred=True), VARIABLE),
            of(generic(role, "j", starred=True), VARIABLE),
        )
        text = (
            "The other {y} are 0"
            + ", or are known by their integrals, which appear below" * unknown
        )
        yield prose(text + ". The transforms satisfy", y=of(generic(source, "i")))
        yield Equations([(x, plus([y, summed("j", onward)]))])
        scale = power(VARIABLE, constant(1 + (role == "counted")))
        total = (
            of(generic(source, "i"), INFINITY)
            if role == "counted"
            else of(generic(source, "i", starred=True), ZERO)
        )
        visits = generic("visits", "i")
        ratio = divide(
            summed("i", in_order(visits, total)),
            summed("i", in_order(visits, generic("length", "i"))),
        )
        limit = Function("limit", (in_order(scale, self._from_start(role)),))
        within = " within each closed class" * (len(self._explicit.closed_classes) > 1)
        yield prose(
            "Their determinant vanishes at {zero}, and l'Hôpital's rule gives" + within,
            zero=equal(VARIABLE, ZERO),
        )
        yield Equations([(limit, ratio)])
        yield prose(
            "So, with the other measures of this kind found in the same way,"
            if role == "availability"
            else "So in the long run"
        )

    def _classes(self) -> Iterator[Part]:
        classes, states = self._explicit.closed_classes, self._derived.states
        if len(classes) > 1:
            yield prose(
                "and since the system ends with probability {pi} in class {c} of the closed "
                "classes "
                "of regenerative states, which are {classes},",
                pi=generic("ending", "c"),
                classes="; ".join(
                    f"({count}) {listed(states[s] for s in own)}"
                    for count, own in enumerate(classes, 1)
                ),
            )

    def _from_start(self, role: str) -> Formula:
        starts = self._derived.starts.items()
        return plus(
            in_order(p, of(Symbol(role, states=(s,), starred=True), VARIABLE)) for s, p in starts
        )

    def _first_used(self, section: str) -> list[Symbol]:
        """The symbols that this section needs and no earlier one does."""
        earlier: set[Symbol] = set()
        for name in ("availability", "busy", "visits", "profit"):
            formulas = [right for _, right in long_run_rows(self._derived, self._general, name)]
            if name == "profit":
                formulas += self._general.terms.values()
            needed = set(dependencies(formulas, lambda symbol: symbol.part == LONG_RUN)) - earlier
            if name == section:
                break
            earlier |= needed
        return [symbol for symbol in self._general.symbols if symbol in needed]


def _unknown(role: str, state: int) -> Formula:
    return of(Symbol(role, states=(state,)))


def _source(equation: RenewalEquation) -> Formula | None:
    if equation.source is None:
        return None
    return plus(
        w if symbol is None else in_order(w, over_time(symbol)) for w, symbol in equation.source
    )


def _right_side(role: str, equation: RenewalEquation, source: Formula | None = None) -> Formula:
    """The densities that lead to the same state stand in one bracket."""
    targets: dict[int, list[Formula]] = {}
    for passage in sorted(
        equation.passages, key=lambda passage: (passage.target, place(passage.probability))
    ):
        targets.setdefault(passage.target, []).append(over_time(passage.probability))
    onward = (Function("convolved", (plus(own), _unknown(role, j))) for j, own in targets.items())
    return plus([source or _unknown(f"{role} source", equation.state), *onward])

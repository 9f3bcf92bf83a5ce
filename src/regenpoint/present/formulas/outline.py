"""The analysis section of a paper: what it says, and in what order, whatever it is printed as."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import TypeAlias

from regenpoint.errors import shorten
from regenpoint.model.laws import Law
from regenpoint.present.document import Heading, Table, number
from regenpoint.present.formulas.notation import Notation
from regenpoint.present.solution import with_unit
from regenpoint.symbolic.analysis import MeasureFormulas
from regenpoint.symbolic.derivation import Derived, StateEntry
from regenpoint.symbolic.formula import (
    INFINITY,
    VARIABLE,
    Cases,
    Formula,
    LawTransform,
    Symbol,
    UserName,
    from_expression,
)
from regenpoint.symbolic.identity import same
from regenpoint.symbolic.symbol_table import KERNEL, LONG_RUN, MTSF, TRANSFORM, definition_of


@dataclass(frozen=True)
class GenericSymbol:
    """A symbol with letters for its indices, such as p_ij^(k)."""

    role: str
    subscript: str = ""
    via: str = ""
    starred: bool = False


Word: TypeAlias = str | GenericSymbol | Formula


@dataclass(frozen=True)
class Prose:
    parts: Sequence[Word]


@dataclass(frozen=True)
class Equations:
    rows: Sequence[tuple[Formula | GenericSymbol, Formula]]


Part: TypeAlias = Heading | Prose | Equations | Table
RELIABILITY = GenericSymbol("reliability", starred=True)

_ORDER = ("numerator", "denominator", "ending", "visits", "mean", "chance", "time", "entries")
_CHANCE, _TIME = GenericSymbol("chance", "ij"), GenericSymbol("time", "i")
_EPONYMS = {
    **{family: family.capitalize() for family in ("erlang", "weibull", "rayleigh", "lindley")},
    "inverse_gaussian": "inverse Gaussian",
}
_I, _J, _K, _C = map(UserName, "ijkc")


def outline(derived: Derived, notation: Notation) -> list[Part]:
    general = derived.general
    parts = [
        *_states(derived, notation),
        *_notation(derived),
        *_kernel(derived),
        *_mtsf(general),
        *_long_run(derived),
        *_reliability(derived),
        *_particular_case(derived),
        *_values(derived),
    ]
    return [part for part in parts if not isinstance(part, Equations) or part.rows]


def _prose(*parts: Word) -> Prose:
    return Prose(parts)


def _defined(analysis: MeasureFormulas, part: str, *roles: str) -> Equations:
    """The definitions of one part: of these roles, or of all."""
    chosen = [s for s in analysis.symbols if s.part == part and (not roles or s.role in roles)]

    def place(symbol: Symbol) -> tuple[object, ...]:
        role = symbol.role.removeprefix("particular ")
        rank = _ORDER.index(role) if role in _ORDER else len(_ORDER)
        if role in ("visits", "part"):
            return (_ORDER.index("visits"),)  # each stays after those it uses
        return (
            rank,
            role,
            symbol.states[:1],
            len(symbol.via),
            symbol.via,
            symbol.states,
            symbol.serial,
        )

    return Equations([(symbol, definition_of(symbol)) for symbol in sorted(chosen, key=place)])


def _where(equations: Equations, *words: Word) -> list[Part]:
    return [_prose(*words or ["where"]), equations] if equations.rows else []


def _listed(states: Iterable[StateEntry]) -> str:
    return ", ".join(state.name for state in states) or "none"


def _states(derived: Derived, notation: Notation) -> Iterator[Part]:
    states = derived.states
    rows = [
        (index, state.name, state.status, state.label)
        for index, state in zip(notation.state_indices, states, strict=True)
    ]
    columns = 4 if any(state.label for state in states) else 3
    header = ("index", "state", "status", "description")
    yield Heading("States")
    yield Table(header[:columns], [row[:columns] for row in rows], "rlll"[:columns])
    yield _prose(f"Regenerative states: {_listed(s for s in states if s.regenerative)}.")
    never = [state for state in states if state.non_regenerative and not state.regenerative]
    yield _prose(f"Non-regenerative states: {_listed(never)}.")
    if both := [state for state in states if state.regenerative and state.non_regenerative]:
        yield _prose(
            f"An entry into {_listed(both)} is no regeneration point when a general activity "
            "carries its progress over."
        )
    if unused := [s for s in states if not (s.regenerative or s.non_regenerative)]:
        yield _prose(f"Never entered: {_listed(unused)}.")
    if derived.fixed:
        values = ", ".join(f"{name} = {number(value)}" for name, value in derived.fixed.items())
        yield _prose(f"These states, and so the formulas, are those for {values}.")
    if derived.assumed_zero:
        yield _prose(f"These are 0 throughout: {', '.join(derived.assumed_zero)}.")


def _notation(derived: Derived) -> Iterator[Part]:
    general = derived.general
    rates, integrals = _defined(general, KERNEL, "rate"), _defined(general, KERNEL, "integral")
    if not derived.laws and not rates.rows:
        return
    yield Heading("Notation")
    if derived.laws:
        words: list[Word] = ["Each duration has a Laplace-Stieltjes transform: "]
        for activity in derived.laws:
            words += [LawTransform(activity, VARIABLE), f" for {activity}", ", "]
        yield _prose(*words[:-1], ". A prime on it is a derivative, so the mean is")
        yield _defined(general, KERNEL, "mean")
    yield from _where(rates, "The total rates of leaving states are")
    yield from _where(integrals, "These differences of transforms arise below:")
    if any(isinstance(symbol.definition, Cases) for symbol in general.symbols):
        yield _prose("Where two forms are given, the second applies at the model's values.")


def _kernel(derived: Derived) -> Iterator[Part]:
    general = derived.general
    passes = any(symbol.via for symbol in general.symbols)
    interrupted = _defined(general, KERNEL, "entries")
    chances = _defined(general, KERNEL, "chance")
    yield Heading("Transition probabilities")
    words: list[Word] = [_CHANCE, " is the probability of passing from state ", _I, " to ", _J]
    if passes:
        words += [", and ", GenericSymbol("chance", "ij", "k")]
        words += [" that of doing so through the non-regenerative states ", _K]
    yield _prose(*words, ".")
    if interrupted.rows:
        yield _prose(
            "An interruption that returns to the state it left is not counted as a transition, "
            "because the suspended activity resumes there. The states that it passes through have "
            "probabilities and times of their own, counted from their entry."
        )
    if any(symbol.primes and symbol.part == KERNEL for symbol in general.symbols):
        yield _prose(
            "A prime tells apart quantities with the same indices, such as one taken before the "
            "first failure."
        )
    yield chances
    yield from _where(_defined(general, KERNEL, "part"))
    yield Heading("Mean sojourn times")
    words = [_TIME, " is the mean time spent in state ", _I, " from a regeneration there"]
    if passes:
        words += [", and ", GenericSymbol("time", "i", "k")]
        words += [" the mean time then spent in the last of the states ", _K]
    yield _prose(*words, ".")
    yield _defined(general, KERNEL, "time")
    yield from _where(
        interrupted,
        *(
            "The mean numbers of interruptions ",
            GenericSymbol("entries", "ij"),
            " by state ",
            _J,
            " are",
        ),
    )
    yield from _where(
        _defined(general, KERNEL, "length"),
        *("The mean times from a regeneration in state ", _I, " to the next regeneration are"),
    )


def _mtsf(analysis: MeasureFormulas) -> Iterator[Part]:
    yield Heading("Mean time to system failure")
    if analysis.measures["mtsf"] == INFINITY:
        yield _prose("The system may never fail, so the MTSF is infinite.")
        return
    yield _prose("With the failed states made absorbing,")
    yield Equations([(UserName("mtsf"), analysis.measures["mtsf"])])
    yield from _where(_defined(analysis, MTSF))


def _measures(derived: Derived, analysis: MeasureFormulas) -> Equations:
    names = [name for name in derived.description.measures.expressions if name != "mtsf"]
    return Equations([(UserName(name), analysis.measures[name]) for name in names])


def _long_run(derived: Derived) -> Iterator[Part]:
    general = derived.general
    yield Heading("Availability and the other long-run measures")
    if len(derived.closed_classes) > 1:
        classes = "; ".join(
            f"({count}) {_listed(derived.states[state] for state in states)}"
            for count, states in enumerate(derived.closed_classes, 1)
        )
        yield _prose(
            "The system ends, with probability ",
            GenericSymbol("ending", "c"),
            ", in class ",
            _C,
            f" of these closed classes of regenerative states: {classes}.",
        )
    yield _measures(derived, general)
    yield from _where(_defined(general, LONG_RUN, "numerator", "denominator", "ending"))
    yield from _where(
        _defined(general, LONG_RUN, "visits", "part"),
        "and the relative numbers of regenerations in each state follow from",
    )


def _reliability(derived: Derived) -> Iterator[Part]:
    yield Heading("Laplace transform of the reliability")
    yield Equations([(RELIABILITY, derived.general.reliability_transform)])
    yield from _where(
        _defined(derived.general, TRANSFORM),
        "where a star marks a function of the transform's variable. At 0, ",
        GenericSymbol("chance", "ij", starred=True),
        " and ",
        GenericSymbol("time", "i", starred=True),
        " become the probabilities and times of the MTSF.",
    )


def _law(activity: str, law: Law) -> list[Word]:
    if not law.arguments:
        return [f"{activity} is {shorten(law, 120)}"]
    words: list[Word] = [f"{activity} is {_EPONYMS.get(law.family, law.family)}"]
    for name, value in law.arguments:
        words += [" with " if len(words) == 1 else ", ", "order " if name == "k" else f"{name} "]
        words.append(from_expression(value))
    return words


def _changed_by_laws(own: MeasureFormulas, derived: Derived) -> Equations:
    """The probabilities and times that do not stay as they were."""
    label = attrgetter("role", "states", "via", "serial", "primes", "part")
    before = {label(symbol): symbol for symbol in derived.general.symbols}
    changed = [symbol for symbol in own.symbols if not same(symbol, before[label(symbol)])]
    roles = ("mean", "chance", "time", "entries", "integral", "length")
    return _defined(replace(own, symbols=changed), KERNEL, *roles)


def _particular_case(derived: Derived) -> Iterator[Part]:
    yield Heading("Particular case")
    if (own := derived.with_own_laws) is not None:
        laws = [word for name, law in derived.laws.items() for word in ("; ", *_law(name, law))]
        yield _prose("In this model, ", *laws[1:], ".")
        yield Equations(
            [(LawTransform(name, VARIABLE), f) for name, f in derived.transforms.items()]
        )
        if others := [name for name in derived.laws if name not in derived.transforms]:
            yield _prose(f"No short closed form exists for the transform of {', '.join(others)}.")
        yield from _where(_changed_by_laws(own, derived), "The measures keep their formulas, with")
    if (rational := derived.rational) is not None:
        yield _prose("Every law is exponential, so in the parameters alone")
        mtsf = [] if rational.measures["mtsf"] == INFINITY else [rational.measures["mtsf"]]
        yield Equations(
            [*((UserName("mtsf"), f) for f in mtsf), *_measures(derived, rational).rows]
        )
        named = [row for part in (MTSF, LONG_RUN, KERNEL) for row in _defined(rational, part).rows]
        yield from _where(Equations(named))
        yield _prose("The transform of the reliability is")
        yield Equations([(RELIABILITY, rational.reliability_transform)])
        yield from _where(_defined(rational, TRANSFORM))


def _values(derived: Derived) -> Iterator[Part]:
    unit = derived.description.time_unit
    yield Heading("Values")
    yield _prose("At the model's values, the formulas agree with the numerical solver.")
    rows = [(with_unit(name, unit), number(value)) for name, value in derived.measures.items()]
    yield Table(("measure", "value"), rows)

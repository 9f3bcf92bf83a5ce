"""The sections on one period, written out: dQ_ij(t), p_ij, mu_i and m_ij."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from regenpoint.present.formulas.definitions import defined, over_time, place, provided
from regenpoint.present.formulas.model_sections import listed
from regenpoint.present.formulas.notation import Notation
from regenpoint.present.formulas.parts import (
    Equations,
    Part,
    Prose,
    equal,
    generic,
    in_order,
    of,
    plus,
    prose,
    summed,
    where,
)
from regenpoint.symbolic.derived import Derived
from regenpoint.symbolic.formula import (
    INFINITY,
    ONE,
    TIME,
    ZERO,
    Cases,
    Formula,
    Function,
    Integral,
    Symbol,
)
from regenpoint.symbolic.symbol_table import (
    KERNEL,
    definition_of,
)

_P, _MU = generic("chance", "ij"), generic("time", "i")
_Q, _DENSITY = of(generic("kernel", "ij")), of(generic("chance*", "ij"))
_DT = Function("d", (TIME,))


class KernelSections:
    def __init__(self, derived: Derived, notation: Notation) -> None:
        self._derived, self._notation, self._explicit = derived, notation, derived.explicit
        self._symbols = derived.explicit.general.symbols

    def glossary(self) -> list[tuple[Sequence[Formula], Prose]]:
        entries: list[tuple[Sequence[Formula], str]] = [
            (
                [_Q, _DENSITY],
                "the probability that the system, having regenerated in state {i} at time 0, "
                "passes to state {j} by time {t}, and its density.",
            ),
            ([_P], "the probability that it does so at all."),
            (
                [of(generic("time*", "i")), _MU],
                "the probability that it is in state {i} at time {t} with no further "
                "regeneration, and the integral of that, the mean sojourn time.",
            ),
        ]
        if any(symbol.via for symbol in self._symbols):
            through = [generic("chance", "ij", "k"), generic("time", "i", "k")]
            entries.append(
                (
                    through,
                    "the same through the states {k}, which are entered with an activity in "
                    "progress. The time is that spent in the last of them.",
                )
            )
        entries += [
            (
                [generic("length", "ij")],
                "the part of the mean time to the next regeneration that is owed to passing from "
                "{i} to {j}.",
            ),
            (
                [Function("convolved", (_DENSITY, of(generic("reliability", "j"))))],
                "the convolution of the two functions.",
            ),
        ]
        return [(symbols, prose(meaning)) for symbols, meaning in entries]

    def kernel(self) -> Iterator[Part]:
        steps = self._explicit.steps
        rows = [
            (
                Function("d", (of(replace(symbol, role="kernel")),)),
                in_order(steps.functions[symbol], _DT),
            )
            for symbol in self._with_functions("chance")
        ]
        yield from where(Equations(rows), "The transitions have these distributions in time:")
        yield from self._rates()
        yield from provided(steps.relations, "The functions of time")
        if not steps.is_complete:
            yield prose(
                "A period with a suspended activity, or with a cycle of three states or more, "
                "has no "
                "such closed form in time. Its probabilities and transforms follow."
            )

    def probabilities(self) -> Iterator[Part]:
        whole = equal(_P, Integral(_DENSITY, TIME, ZERO, INFINITY))
        yield prose("From {whole},", whole=whole)
        yield self._defined("chance")
        yield from where(self._defined("part"))
        yield from where(self._defined("mean"), "The means of the activities are")
        yield from self._matrices()
        yield from where(self._defined("integral"), "The differences of transforms that arise are")
        if any(isinstance(symbol.definition, Cases) for symbol in self._symbols):
            yield prose("Where two forms are given, the second applies at the model's values.")
        yield from provided(self._explicit.relations, "The integrals")
        if self._defined("entries").rows:
            yield prose(
                "An interruption that returns to the state it left is not counted as a transition, "
                "because the suspended activity resumes there. The states that it passes through "
                "have "
                "probabilities and times of their own, counted from their entry."
            )
        if any(symbol.primes and symbol.part == KERNEL for symbol in self._symbols):
            yield prose(
                "A prime tells apart quantities with the same indices, such as one taken before "
                "the "
                "first failure."
            )
        rows = [(plus(row), ONE) for row in self._rows().values() if len(row) > 1]
        yield from where(Equations(rows), "The ways to the next regeneration sum to 1:")

    def sojourn(self) -> Iterator[Part]:
        steps, being = self._explicit.steps, of(generic("time*", "i"))
        rows = [(over_time(s), steps.functions[s]) for s in self._with_functions("time")]
        yield from where(
            Equations(rows), "Until the next regeneration, the states have the probabilities"
        )
        yield prose("From {whole},", whole=equal(_MU, Integral(being, TIME, ZERO, INFINITY)))
        yield self._defined("time")
        lead = prose(
            "The mean numbers {n} of interruptions by state {j} are", n=generic("entries", "ij")
        )
        yield from where(self._defined("entries"), lead)
        rows = []
        for symbol in (symbol for row in self._rows().values() for symbol in row):
            integral = Integral(in_order(TIME, over_time(symbol)), TIME, ZERO, INFINITY)
            if symbol in steps.functions:
                rows.append(
                    (replace(symbol, role="length"), steps.mean_times.get(symbol, integral))
                )
        whole = equal(
            generic("length", "ij"), Integral(in_order(TIME, _DENSITY), TIME, ZERO, INFINITY)
        )
        yield from where(
            Equations(rows), prose("The unconditional mean times {whole} are", whole=whole)
        )
        lengths = self._defined("length")
        total = equal(generic("length", "i"), summed("j", generic("length", "ij")))
        text = "Their sum {total} is the mean time to the next regeneration. It is {mu}"
        text += ", except for" if lengths.rows else "."
        yield prose(text, total=total, mu=_MU)
        yield lengths

    def _rates(self) -> Iterator[Part]:
        yield from where(self._defined("rate"), "The total rates of leaving states are")
        lead = "Two states that lead to each other have a matrix of rates with the eigenvalues"
        yield from where(self._defined("eigenvalue"), lead)

    def _matrices(self) -> Iterator[Part]:
        for symbol in (s for s in self._symbols if s.role == "matrix" and s.part == KERNEL):
            yield prose(
                "The matrix {matrix} has a row and a column for each of the states {states}, in "
                "this "
                "order. Its diagonal holds their total rates, and the rest is minus the rates "
                "between "
                "them. A transform of a matrix is the power series in it.",
                matrix=symbol,
                states=listed(self._derived.states[state] for state in symbol.via),
            )
            yield Equations([(symbol, definition_of(symbol))])

    def _defined(self, role: str) -> Equations:
        return defined(self._symbols, KERNEL, role)

    def _with_functions(self, role: str) -> list[Symbol]:
        return sorted((s for s in self._explicit.steps.functions if s.role == role), key=place)

    def _rows(self) -> dict[int, list[Symbol]]:
        return {i: sorted(row, key=place) for i, row in self._explicit.steps.rows.items()}

"""The sections of the recursive form, whose length hardly grows with the model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from regenpoint.present.formulas.measure_sections import (
    RELIABILITY,
    long_run_rows,
    terms_of,
)
from regenpoint.present.formulas.notation import Notation
from regenpoint.present.formulas.parts import (
    INDICES,
    Equations,
    Part,
    Prose,
    Word,
    equal,
    generic,
    in_order,
    of,
    plus,
    prose,
    series,
    summed,
)
from regenpoint.symbolic.algebra import divide, negate, power, subtract
from regenpoint.symbolic.derived import Derived
from regenpoint.symbolic.formula import (
    INFINITY,
    ONE,
    TIME,
    VARIABLE,
    ZERO,
    Formula,
    Function,
    Integral,
    LawFunction,
    LawTransform,
    Symbol,
    UserName,
)
from regenpoint.symbolic.recursive import COMPLETES, CONTINUES, REGENERATES, RecursiveForm
from regenpoint.symbolic.symbol_table import (
    symbols_in,
)

_TOTAL = generic("rate", "k")


def _a(indices: str) -> Formula:
    return generic("ending probability", indices)


def _mu(indices: str) -> Formula:
    return generic("time", indices)


def _after(role: str, indices: str, step: str = "n") -> Formula:
    """A quantity once some states have been removed."""
    return generic(role, indices, step)


class RecursiveSections:
    def __init__(self, derived: Derived, form: RecursiveForm, notation: Notation) -> None:
        self._derived, self._form, self._indices = derived, form, notation.state_indices
        self._root = self._indices[form.root]

    def glossary(self) -> list[tuple[Sequence[Formula], Prose]]:
        entries = [
            (
                generic(CONTINUES, "kl"),
                "the rate from state {k} to {l} with the activity going on.",
            ),
            (generic(REGENERATES, "kj"), "the rate from {k} to {j} with a regeneration there."),
            (
                generic(COMPLETES, "kj"),
                "the probability that the end of the activity in {k} leads to {j}.",
            ),
            (
                _a("ik"),
                "the probability that the activity which began in state {i} ends in state {k}.",
            ),
            (_mu("ik"), "the mean time in {k} between a regeneration in {i} and the next."),
            (generic("chance", "ij"), "the probability that this next regeneration is in {j}."),
        ]
        return [([symbol], prose(meaning)) for symbol, meaning in entries]

    def kernel(self) -> Iterator[Part]:
        form = self._form
        running: dict[str, list[int]] = {}
        for state, activity in form.activities.items():
            running.setdefault(activity, []).append(state)
        for activity, states in running.items():
            density = LawFunction("pdf", activity, TIME)
            yield prose(
                "The activity with density {g} runs in the states {states}.",
                g=density,
                states=self._states(states),
            )
        yield prose("The rates and branches that are not 0 are")
        yield Equations(
            [
                (Symbol(kind, states=ends), f)
                for kind, own in form.transitions.items()
                for ends, f in own.items()
            ]
        )
        total = plus(
            [summed("l", generic(CONTINUES, "kl")), summed("j", generic(REGENERATES, "kj"))]
        )
        yield prose(
            "and the total rate of leaving state {k} is {total}.", total=equal(_TOTAL, total)
        )

    def probabilities(self) -> Iterator[Part]:
        yield from self._by_matrix() if math.isinf(self._form.paths) else self._by_differences()
        if len(self._form.activities) < len(self._derived.states):
            yield prose(
                "A state with no general activity has {a} and {mu}.",
                a=equal(_a("ii"), ZERO),
                mu=equal(_mu("ii"), divide(ONE, generic("rate", "i"))),
            )
        ways = [
            in_order(_a("ik"), generic(COMPLETES, "kj")),
            in_order(_mu("ik"), generic(REGENERATES, "kj")),
        ]
        yield prose("Then")
        chance = generic("chance", "ij")
        yield Equations([(chance, summed("k", plus(ways))), (summed("j", chance), ONE)])

    def sojourn(self) -> Iterator[Part]:
        yield prose("The mean time from a regeneration in state {i} to the next is")
        yield Equations([(generic("length", "i"), summed("k", _mu("ik")))])

    def mtsf(self) -> Iterator[Part]:
        formula, starts = self._form.measures.measures["mtsf"], self._derived.starts
        if formula == INFINITY:
            yield prose("The system may never fail, so the MTSF is infinite.")
            return
        yield prose(
            "Make the failed states absorbing, so that a move into one ends a period, and let "
            "{phi} "
            "be the sum of {p} over the failed states {j}. The mean times to failure satisfy "
            "{renewal}. "
            "Remove the regenerative states one at a time. If step {n} removes state {k}, then for "
            "the states {i} and {j} that remain",
            phi=generic("failure", "i"),
            p=generic("chance", "ij"),
            renewal=equal(
                generic("point", "i"),
                plus(
                    [
                        generic("length", "i"),
                        summed("j", in_order(generic("chance", "ij"), generic("point", "j"))),
                    ]
                ),
            ),
        )
        yield Equations([_removal("chance", "j"), _removal("length"), _removal("failure")])
        if len(starts) > 1:
            shares = series(
                [share, f" for {self._indices[state]}"] for state, share in starts.items()
            )
            yield prose(
                "With only state {i} left, its mean time to failure is {ratio}, and that of a "
                "failed state is 0. The MTSF is their mean with the weights {shares}.",
                ratio=divide(_after("length", "i"), _after("failure", "i")),
                shares=shares,
            )
            return
        (start,) = (self._indices[state] for state in starts)
        yield prose("When only the initial state is left,")
        yield Equations(
            [
                (
                    UserName("mtsf"),
                    equal(formula, divide(_after("length", start), _after("failure", start))),
                )
            ]
        )

    def long_run(self, section: str) -> Iterator[Part]:
        derived, form = self._derived, self._form
        rows = long_run_rows(derived, form.measures, section)
        if not rows:
            return
        terms = terms_of(derived, section)
        if section == "availability":
            others = {*terms_of(derived, "busy"), *terms_of(derived, "visits")}
            terms = [t for t in form.measures.terms if t in form.rewards and t not in others]
            yield from self._earnings()
        else:
            yield prose("In the long run, per unit of time,")
        yield Equations(rows)
        for term in terms:
            rates, lumps = form.rewards[term]
            given = [*self._grouped("reward rate", rates), *self._grouped("lump", lumps)]
            yield prose(
                "For {n}, {given}.",
                n=symbols_in(form.measures.terms[term])[0],
                given=series(given, "; ") or "nothing is earned",
            )

    def reliability(self) -> Iterator[Part]:
        yield prose(
            "Add {s} to each {total}, and {more} to each {phi}. The steps for the MTSF then give "
            "{transform}.",
            total=_TOTAL,
            more=in_order(VARIABLE, generic("length", "i")),
            phi=generic("failure", "i"),
            transform=RELIABILITY,
        )

    def _by_differences(self) -> Iterator[Part]:
        def integral(*arguments: Formula) -> Formula:
            return of(generic("integral"), *arguments)

        first, second, before, last = (generic("point", index) for index in ("0", "1", "n-1", "n"))
        dots, n, g = generic("", "..."), INDICES["n"], next(iter(self._derived.laws), None)
        if g is None:
            return
        several = ", or of whichever activity runs," * (len(self._derived.laws) > 1)
        yield prose(
            "The divided differences of the transform {g}" + several + " follow from",
            g=LawTransform(g, VARIABLE),
        )
        difference = subtract(integral(first, dots, before), integral(second, dots, last))
        yield Equations(
            [
                (integral(first), LawTransform(g, first)),
                (integral(first, dots, last), divide(difference, subtract(last, first))),
            ]
        )
        yield prose(
            "in which the order of the arguments does not matter. If all of them are equal, the "
            "value is {limit}. While the activity runs, the system goes from {i} to {k} along "
            "{paths}. Let "
            "{weight} be the product of the rates {rate} on the path. Then",
            limit=Integral(
                in_order(
                    divide(power(TIME, n), generic("", "n!")),
                    Function("exp", (negate(in_order(first, TIME)),)),
                    LawFunction("pdf", g, TIME),
                ),
                TIME,
                ZERO,
                INFINITY,
            ),
            paths="one path at most"
            if self._form.is_chain
            else "paths, over which the sums below run",
            weight=generic("part", "ik"),
            rate=generic(CONTINUES, "kl"),
        )
        rates = (generic("rate", "i"), dots, _TOTAL)
        terms = [in_order(generic("part", "ik"), integral(*zero, *rates)) for zero in ([], [ZERO])]
        terms = terms if self._form.is_chain else [summed(" ", term) for term in terms]
        yield Equations(list(zip((_a("ik"), _mu("ik")), terms, strict=True)))

    def _by_matrix(self) -> Iterator[Part]:
        matrix, activity = generic("matrix"), next(iter(self._derived.laws))
        yield prose(
            "Let {matrix} have the {total} on its diagonal and {rate} off it. For the activity "
            "with "
            "density {g}, and likewise for any other,",
            matrix=matrix,
            total=_TOTAL,
            rate=negate(generic(CONTINUES, "kl")),
            g=LawFunction("pdf", activity, TIME),
        )
        decay = Function(
            "entry", (Function("exp", (negate(in_order(matrix, TIME)),)), generic("", "ik"))
        )
        bodies = (in_order(decay, LawFunction(kind, activity, TIME)) for kind in ("pdf", "sf"))
        yield Equations(
            [
                (left, Integral(body, TIME, ZERO, INFINITY))
                for left, body in zip((_a("ik"), _mu("ik")), bodies, strict=True)
            ]
        )

    def _earnings(self) -> Iterator[Part]:
        yield prose(
            "Each long-run measure earns at a rate {rate} in state {k}, and {lump} when an "
            "activity "
            "ends there. From a regeneration in {i} to the next it earns on average",
            rate=generic("reward rate", "k"),
            lump=generic("lump", "k"),
        )
        both = [
            in_order(generic("reward rate", "k"), _mu("ik")),
            in_order(generic("lump", "k"), _a("ik")),
        ]
        yield Equations([(generic("earned", "i"), summed("k", plus(both)))])
        yield prose(
            "Remove the regenerative states one at a time, now with no state absorbing. If step "
            "{n} removes state {k}, then"
        )
        yield Equations([_removal("chance", "j"), _removal("length"), _removal("earned")])
        yield prose(
            "When only state {root} is left, {length} is the mean time between two regenerations "
            "in "
            "it. Each numerator is the {earned} of its measure, and by the renewal-reward theorem",
            root=self._root,
            length=equal(Symbol("denominator", serial=(1,)), _after("length", self._root)),
            earned=_after("earned", self._root),
        )

    def _grouped(self, role: str, formulas: Mapping[int, Formula]) -> list[list[Word]]:
        groups: dict[Formula, list[int]] = {}
        for state, formula in formulas.items():
            groups.setdefault(formula, []).append(state)
        return [
            [equal(generic(role, "k"), f), f" in state{'s' * (len(own) > 1)} {self._states(own)}"]
            for f, own in groups.items()
        ]

    def _states(self, states: Iterable[int]) -> str:
        """With runs shortened, as in 0 to 7."""
        numbers = sorted(int(self._indices[state]) for state in states)
        runs = (
            [n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])
        )
        return ", ".join(
            f"{r[0]} to {r[-1]}" if len(r) > 2 else ", ".join(map(str, r)) for r in runs
        )


def _removal(role: str, column: str = "") -> tuple[Formula, Formula]:
    def before(role: str, indices: str) -> Formula:
        return _after(role, indices, "n-1")

    onward = in_order(before("chance", "ik"), before(role, f"k{column}"))
    more = divide(onward, subtract(ONE, before("chance", "kk")))
    return _after(role, f"i{column}"), plus([before(role, f"i{column}"), more])

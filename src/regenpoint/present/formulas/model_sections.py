"""The sections that describe the model: notation, assumptions and states."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from regenpoint.present.document import Table, number
from regenpoint.present.formulas.notation import Notation
from regenpoint.present.formulas.parts import (
    Glossary,
    Part,
    Prose,
    Word,
    prose,
    series,
)
from regenpoint.symbolic.derived import Derived, StateEntry
from regenpoint.symbolic.formula import (
    ONE,
    TIME,
    VARIABLE,
    Formula,
    LawFunction,
    LawTransform,
    UserName,
)


def notation(derived: Derived, entries: list[tuple[Sequence[Formula], Prose]]) -> Iterator[Part]:
    """``entries`` are those of the form that the formulas take."""
    description = derived.description
    own: list[tuple[Sequence[Formula], Prose]] = []
    for activity in derived.laws:
        functions = [LawFunction(kind, activity, TIME) for kind in ("pdf", "cdf", "sf")]
        meaning = "the density, distribution and survival functions, and transform, of {name}."
        own.append(([*functions, LawTransform(activity, VARIABLE)], prose(meaning, name=activity)))
    named = (
        name
        for name in description.symbols
        if name in description.values or name in description.measures.expressions
    )
    own += [([UserName(name)], prose("{name}.", name=name)) for name in named]
    yield Glossary([*own, *entries])
    yield prose(
        "A star marks a Laplace transform, with the variable {s}"
        + (
            ", and a prime on the transform of a density is its derivative."
            if derived.laws
            else "."
        )
    )


def assumptions(derived: Derived) -> Iterator[Part]:
    description = derived.description
    stated = list(description.system.assumptions(description.values))
    sentences = [prose("{text}", text=text) for text in stated]
    sentences.append(prose("All durations and all branches of transitions are independent."))
    if derived.laws:
        names = ", ".join(derived.laws)
        text = (
            "These activities may have any law: {names}. Every other transition has a constant "
            "rate."
        )
        sentences.append(prose(text, names=names))
    else:
        sentences.append(prose("Every transition has a constant rate."))
    if any(state.non_regenerative for state in derived.states):
        text = (
            "An activity that goes on into the next state keeps its progress, unless the "
            "transition restarts it."
        )
        if derived.is_suspending:
            text += " One that is suspended later resumes where it stopped."
        sentences.append(prose(text))
    elif derived.laws:
        sentences.append(prose("Every activity starts afresh in each state that it runs in."))
    starts: list[list[Word]] = [
        [derived.states[state].name, *([] if share == ONE else [" with probability ", share])]
        for state, share in derived.starts.items()
    ]
    sentences.append(prose("At time 0 the system enters {starts}.", starts=series(starts, ", or ")))
    statuses = {state.status for state in derived.states}
    text = "The system is available while it is up" + " or degraded" * ("degraded" in statuses)
    text += ", and its time to failure ends in the first failed state."
    sentences.append(
        prose(text + " A down state is a stop, but no failure." * ("down" in statuses))
    )
    if derived.fixed:
        values: list[list[Word]] = [
            [UserName(name), f" = {number(value)}"] for name, value in derived.fixed.items()
        ]
        sentences.append(
            prose("The states, and so the formulas, are those for {values}.", values=series(values))
        )
    if derived.assumed_zero:
        sentences.append(
            prose("These are 0 throughout: {zeros}.", zeros=", ".join(derived.assumed_zero))
        )
    yield Glossary([((), sentence) for sentence in sentences])


def states(derived: Derived, notation: Notation) -> Iterator[Part]:
    entries = derived.states
    columns = {
        "index": notation.state_indices,
        "state": [state.name for state in entries],
        "status": [state.status for state in entries],
        "description": [state.label for state in entries],
    }
    if all(
        name.endswith(index) for index, name in zip(columns["index"], columns["state"], strict=True)
    ):
        del columns["index"]
    if not any(columns["description"]):
        del columns["description"]
    yield Table(list(columns), list(zip(*columns.values(), strict=True)), "l" * len(columns))
    never = [state for state in entries if state.non_regenerative and not state.regenerative]
    yield prose("Regenerative states: {names}.", names=listed(s for s in entries if s.regenerative))
    yield prose("Non-regenerative states: {names}.", names=listed(never))
    if both := [state for state in entries if state.regenerative and state.non_regenerative]:
        yield prose(
            "An entry into {names} is no regeneration point when a general activity carries its "
            "progress over.",
            names=listed(both),
        )
    if unused := [s for s in entries if not (s.regenerative or s.non_regenerative)]:
        yield prose("Never entered: {names}.", names=listed(unused))


def listed(entries: Iterable[StateEntry]) -> str:
    return ", ".join(state.name for state in entries) or "none"

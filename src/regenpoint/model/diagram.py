"""State diagrams: activities, states and transitions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from regenpoint.errors import shorten, suggest
from regenpoint.model.expressions import ONE, Expression, Term
from regenpoint.model.inherited_clocks import inherited_clocks
from regenpoint.model.laws import Law
from regenpoint.model.measures import STATUSES
from regenpoint.model.reader import Reader
from regenpoint.model.source import Map, place_of
from regenpoint.model.system import System

DIAGRAM_KEYS = ("activities", "initial", "restart", "states", "transitions")
_MOST_WARNINGS = 5
_STATE_KEYS = ("status", "label", "tags", "suspended", "position")
_TRANSITION_KEYS = ("from", "to", "rate", "after", "restart", "count")
_FARTHEST = 1e6
_BRANCH_KEYS = ("probability", "restart", "count")


@dataclass(frozen=True)
class State:
    status: str
    label: str = ""
    tags: tuple[str, ...] = ()
    suspended: tuple[str, ...] = ()
    position: tuple[float, float] | None = None  # in a drawing


@dataclass(frozen=True)
class Branch:
    """One outcome of a transition. Its lists include those of the transition."""

    target: str
    probability: Expression
    restart: tuple[str, ...]
    count: tuple[str, ...]


@dataclass(frozen=True)
class Transition:
    """Fires at a constant ``rate``, or ``after`` an activity: exactly one of them is given."""

    source: str
    branches: tuple[Branch, ...]
    rate: Expression | None
    after: str | None


@dataclass(frozen=True, eq=False)
class StateDiagram(System):
    activities: Mapping[str, Law]
    states: Mapping[str, State]
    initial: Mapping[str, Expression]  # the probability of each state that it may start in
    transitions: tuple[Transition, ...]

    def dynamic_expressions(self) -> Iterator[Expression]:
        yield from self.initial.values()
        for law in self.activities.values():
            yield from law.expressions()
        for transition in self.transitions:
            if transition.rate is not None:
                yield transition.rate
            yield from (branch.probability for branch in transition.branches)

    def warnings(self, parameters: Mapping[str, float]) -> Iterator[str]:
        return islice(inherited_clocks(self), _MOST_WARNINGS)

    def states_matching(self, name: str) -> list[set[str]]:
        """The states meant by a name in ``time(...)``: a set for each way to read the name."""
        readings = [{name}] if name in self.states else []
        if name in self._tagged:
            readings.append(self._tagged[name])
        if name in STATUSES or (not readings and name.lower() in STATUSES):
            readings.append({n for n, state in self.states.items() if state.status == name.lower()})
        return readings

    def term_problems(self, term: Term) -> Iterator[str]:
        for name in term.names:
            known: list[str] = list(self.activities)
            if term.kind == "time":
                readings = self.states_matching(name)
                if any(reading != readings[0] for reading in readings):
                    yield self._ambiguous_time(name)
                if readings:
                    continue
                what, known = "state, status or tag", [*self.states, *STATUSES, *self._tagged]
            elif term.kind == "count":
                what, known = "count label or activity", [*known, *self._labels]
            else:
                what = "activity"
            if name not in known:
                yield f"unknown {what} '{shorten(name)}' in {term.kind}(...).{suggest(name, known)}"

    def _ambiguous_time(self, name: str) -> str:
        among = {"a state": self.states, "a tag": self._tagged, "a status": STATUSES}
        meanings = " and ".join(what for what, names in among.items() if name in names)
        owner = "state" if name in self.states else "tag"
        return (
            f"time({name}) is ambiguous: '{name}' is {meanings}, and they cover different "
            f"states. Rename the {owner}"
        )

    @cached_property
    def _tagged(self) -> dict[str, set[str]]:
        tagged: dict[str, set[str]] = {}
        for name, state in self.states.items():
            for tag in state.tags:
                tagged.setdefault(tag, set()).add(name)
        return tagged

    @cached_property
    def _labels(self) -> list[str]:
        branches = (branch for transition in self.transitions for branch in transition.branches)
        return list(dict.fromkeys(label for branch in branches for label in branch.count))


def read_diagram(reader: Reader, top: Map) -> StateDiagram:
    return _DiagramReader(reader, top).diagram()


class _DiagramReader:
    """Reads on past a problem with stand-ins, which are never solved."""

    def __init__(self, reader: Reader, top: Map) -> None:
        self.reader = reader
        self.top = top
        self.activity_source = reader.mapping(top.get("activities"), "activities")
        self.state_source = reader.mapping(top.get("states"), "states")
        self.states: dict[str, State] = {}
        self.always_restarted: tuple[str, ...] = ()  # on every transition
        self.completions: dict[tuple[str, str], Map] = {}

    def diagram(self) -> StateDiagram:
        reader = self.reader
        activities = {}
        for name, text in self.activity_source.items():
            context = f"activity '{name}'"
            if name in reader.scope.names:
                reader.complain(context, "a parameter has this name too. Rename one of them", name)
            activities[str(name)] = reader.law(text, context, name) or Law("empirical")
        for name, source in self.state_source.items():
            self.states[str(name)] = self._state(name, source)
        if not self.states:
            message = (
                "the model has no states. Add 'states:' for a diagram, 'equipment:' for a plant"
            )
            reader.complain("", message, self.top.get("states"), self.top)
            return StateDiagram(activities, {}, {}, ())
        initial = self._initial()
        self.always_restarted = self._activities(self.top, "restart", "", may_be_all=True)
        entries = reader.items(self.top.get("transitions"), "transitions")
        transitions = tuple(self._transition(entry, entries) for entry in entries)
        return StateDiagram(activities, self.states, initial, transitions)

    def _initial(self) -> dict[str, Expression]:
        reader, first = self.reader, next(iter(self.states))
        given = self.top.get("initial", first)
        if not isinstance(given, Map):
            return {str(reader.known(given, "initial", "state", self.states) or first): ONE}
        if not given:
            reader.complain(
                "initial", "it is empty. Name a state, or give {S0: p, S1: 1 - p}", given
            )
        shares = {
            str(reader.known(name, "initial", "state", self.states) or name): reader.share(
                value, f"initial: probability of {name}", name
            )
            for name, value in given.items()
        }
        reader.require_sum_of_one(list(shares.values()), "initial", place_of(given))
        return {name: share or ONE for name, share in shares.items()}

    def _position(self, given: Any, context: str) -> tuple[float, float] | None:
        with suppress(TypeError, ValueError):
            x, y = map(float, given if isinstance(given, list) else ())
            if abs(x) <= _FARTHEST and abs(y) <= _FARTHEST:
                taken = (name for name, state in self.states.items() if state.position == (x, y))
                for other in islice(taken, 1):
                    self.reader.complain(context, f"{other} is there too. Move one of them", given)
                return x, y
        self.reader.complain(context, "expected two numbers, as in [2, -1]", given)
        return None

    def _state(self, name: str, source: Any) -> State:
        reader, context = self.reader, f"state {name}"
        if source is None:
            reader.complain(context, "'status' is missing. Write {status: up}, for example", name)
        if isinstance(source, str):
            source = Map(status=source)
        given = reader.fields(source, context, _STATE_KEYS, ["status"])
        status = "status" in given and reader.word(given["status"], context, "status", STATUSES)
        label = given.get("label") and reader.text(given["label"], f"{context}: label")
        tags = reader.names(given.get("tags"), f"{context}: tags")
        suspended = self._activities(given, "suspended", context)
        position = None
        if "position" in given:
            position = self._position(given["position"], f"{context}: position")
        return State(status or "up", str(label or ""), tuple(map(str, tags)), suspended, position)

    def _activities(
        self, given: Map, key: str, context: str, *, may_be_all: bool = False
    ) -> tuple[str, ...]:
        if key not in given:
            return ()
        context = f"{context}: {key}" if context else key
        names = self.reader.names(given[key], context)
        if (
            may_be_all
            and [n.lower() for n in names] == ["all"]
            and names[0] not in self.activity_source
        ):
            return tuple(map(str, self.activity_source))
        known = (self.reader.known(n, context, "activity", self.activity_source) for n in names)
        return tuple(name for name in known if name is not None)

    def _transition(self, entry: Any, entries: object) -> Transition:
        reader, context = self.reader, _transition_context(entry)
        if entry is None:
            reader.complain(context, "an entry is empty. Remove its '-'", entries)
        given = reader.fields(entry, context, _TRANSITION_KEYS, ["from", "to"])
        source = "from" in given and reader.known(given["from"], context, "state", self.states)
        rate = after = None
        if "rate" in given:
            rate = reader.rate(given["rate"], f"{context}: rate")
        if "after" in given:
            after = reader.known(given["after"], context, "activity", self.activity_source)
        if "rate" in given and "after" in given:
            reader.complain(context, "it has both 'rate' and 'after'. Keep one of them", given)
        elif given and len(given) == len(entry) and not given.keys() & {"rate", "after"}:
            reader.complain(context, "say when it fires: add 'rate' or 'after'", given)
        if source and after:
            self._note_completion(source, after, given, context)
        return Transition(source or "", self._branches(given, context), rate, after)

    def _note_completion(self, source: str, activity: str, given: Map, context: str) -> None:
        earlier = self.completions.setdefault((source, activity), given)
        if earlier is not given:
            line = f" (line {earlier.place.line})" if earlier.place and earlier.place.line else ""
            message = (
                f"another transition{line} leaves {source} after '{activity}' too. Join them as "
                "branches with probabilities: to: {A: p, B: 1 - p}"
            )
            self.reader.complain(context, message, given)
        elif activity in self.states[source].suspended:
            message = (
                f"'{activity}' is both running and suspended in {source}. Remove it from that "
                "state's 'suspended', or remove this transition"
            )
            self.reader.complain(context, message, given)

    def _branches(self, given: Map, context: str) -> tuple[Branch, ...]:
        reader = self.reader
        if "to" not in given:
            return ()
        restart, count = self._effects(given, context)
        restart += self.always_restarted
        if not isinstance(given["to"], Map):
            target = reader.known(given["to"], context, "state", self.states)
            return (Branch(target or "", ONE, restart, count),)
        if not given["to"]:
            reader.complain(context, "'to' is empty. Name a state", given)
        branches, shares = [], []
        for name, value in given["to"].items():
            target = reader.known(name, context, "state", self.states)
            where = f"{context}: branch to {name}"
            own = Map(probability=value)
            if isinstance(value, Map):
                own = reader.fields(value, where, _BRANCH_KEYS, ["probability"])
            share = None
            if "probability" in own:
                share = reader.share(own["probability"], f"{where}: probability", name)
            own_restart, own_count = self._effects(own, where)
            shares.append(share)
            branches.append(
                Branch(target or "", share or ONE, restart + own_restart, count + own_count)
            )
        reader.require_sum_of_one(shares, context, place_of(given["to"]))
        return tuple(branches)

    def _effects(self, given: Map, context: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
        labels = self.reader.names(given.get("count"), f"{context}: count")
        return self._activities(given, "restart", context, may_be_all=True), tuple(map(str, labels))


def _transition_context(entry: Any) -> str:
    if not isinstance(entry, Map):
        return "transitions"
    source, target = (entry.get(key) or "?" for key in ("from", "to"))
    targets = target if isinstance(target, str) else ", ".join(map(str, target))
    return f"transition {shorten(source)} -> {shorten(targets)}"

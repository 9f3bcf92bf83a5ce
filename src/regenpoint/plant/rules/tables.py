"""The tables of one plant while they are filled, and what their rows mean to a user."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from regenpoint.model.expressions import Expression, Number, Term, evaluate
from regenpoint.model.laws import Law
from regenpoint.model.measures import STATUSES
from regenpoint.model.plant.plant import Plant
from regenpoint.model.plant.production import Share
from regenpoint.plant.rules.records import NONE, RECORDS, Record, World

# The columns of the rewards earned over time: the statuses, this, the levels, then the causes.
CAPACITY_COLUMN = len(STATUSES)
FIRST_LEVEL = CAPACITY_COLUMN + 1
_DEFAULTS = {name: fields.defaults() for name, fields in RECORDS.items()}


class Activity(NamedTuple):
    name: str
    law: Law


class Choice(NamedTuple):
    """A probability, or the rates of a hazard for one running and one idle unit."""

    running: Expression
    idle: Expression | None = None


class Tables:
    """``point`` has the parameters' values, which only the simulator needs.

    With ``classes``, identical units share a record, and each group has room for so many records.
    With ``all_general``, exponential activities have clocks too.
    """

    def __init__(
        self,
        plant: Plant,
        terms: Iterable[Term],
        point: Mapping[str, float] | None = None,
        classes: int | None = None,
        all_general: bool = False,
    ) -> None:
        self.plant, self.point, self.classes, self.all_general = plant, point, classes, all_general
        self.world = World._make([] for _ in World._fields)
        self.head = self.world.head[self.add("head")]
        self.activities: list[Activity] = []
        self.choices: list[Choice] = []
        self.causes: dict[Share, int] = {}  # with their columns
        self.calendars: dict[int, Law] = {}  # by clock, the period of each that has one
        self.terms = list(terms)
        self._levels: dict[str, list[int]] = defaultdict(list)
        self._tallies: dict[str, list[int]] = defaultdict(list)
        self._names: Counter[str] = Counter()
        self._columns: dict[Term, int] = {}
        self.head.riding = self.add("levels")
        self.head.delivery_column = FIRST_LEVEL + self.add("levels")
        self.add("queues")  # AT_ONCE
        for term in self.terms:
            if not is_tallied(term) and len(statuses_in(term)) < len(set(term.names)):
                self._columns[term] = FIRST_LEVEL + (level := self.add("levels"))
                for name in term.names:
                    self._levels[f"{term.kind} {name}"].append(level)

    def add(self, table: str, **fields: Any) -> int:
        rows = getattr(self.world, table)
        rows.append(Record(_DEFAULTS[table] | fields))
        return len(rows) - 1

    def span(self, name: str, items: Iterable[int]) -> dict[str, int]:
        """The fields ``name_from`` and ``name_to`` of a list of these numbers."""
        start = len(self.world.lists)
        self.world.lists.extend(items)
        return {f"{name}_from": start, f"{name}_to": len(self.world.lists)}

    def need_work(self, rows: int) -> None:
        for _ in range(len(self.world.work), rows):
            self.add("work")

    def value(self, expression: Expression | None) -> float:
        """0 if it is absent, or has parameters whose values were not given."""
        if isinstance(expression, Number):
            return expression.value
        return (
            0.0
            if expression is None or self.point is None
            else float(evaluate(expression, self.point))
        )

    def activity(
        self, kind: int, name: str, law: Law | None, subject: int = NONE, busy: Iterable[str] = ()
    ) -> int:
        """Its end concerns the row ``subject``. ``busy(...)`` finds it by the names ``busy``."""
        if law is None:
            return NONE
        self._names[name] += 1
        self.activities.append(
            Activity(name + f".{self._names[name]}" * (self._names[name] > 1), law)
        )
        return self.add(
            "activities",
            kind=kind,
            rank=(kind << 32) + len(self.activities),
            subject=subject,
            clocked=int(self.all_general or law.rate is None),
            **self.levels("busy", busy),
        )

    def levels(self, kind: str, names: Iterable[str]) -> dict[str, int]:
        """The span of the levels of the terms of this kind that have any of these names."""
        return self.span(
            "levels", {n for name in names for n in self._levels.get(f"{kind} {name}", ())}
        )

    def choice(self, choices: Sequence[Choice], **columns: Sequence[int]) -> range:
        """The rows of one fork, or of the hazards that compete for one unit."""
        first = len(self.choices)
        self.choices += choices
        running = _cumulative([self.value(choice.running) for choice in choices])
        idle = _cumulative([self.value(choice.idle) for choice in choices])
        for place, choice in enumerate(choices):
            own = {name: column[place] for name, column in columns.items()}
            hits_idle = int(choice.idle is not None)
            self.add(
                "choices", running=running[place], idle=idle[place], hits_idle=hits_idle, **own
            )
        return range(first, len(self.choices))

    def tally(self, names: Iterable[str]) -> int:
        """A counter of happenings, which ``count(...)`` finds by these names."""
        number = self.add("tallies")
        for name in names:
            self._tallies[name].append(number)
        return number

    def tallies_of(self, term: Term) -> list[int]:
        names = term.names if term.kind == "count" else [str(term)]
        return sorted({number for name in names for number in self._tallies.get(name, ())})

    def cause(self, label: Share) -> int:
        return self.causes.setdefault(label, self.columns)

    @property
    def columns(self) -> int:
        return FIRST_LEVEL + len(self.world.levels) + len(self.causes)

    def column_of(self, term: Term) -> int:
        return self._columns.get(term, NONE)

    def columns_of(self, term: Term) -> list[int]:
        """The columns of the rewards that sum to a term of time."""
        return [self._columns[term]] if term in self._columns else statuses_in(term)


def statuses_in(term: Term) -> list[int]:
    named = {name.lower() for name in term.names if term.kind == "time"}
    return [number for number, status in enumerate(STATUSES) if status in named]


def is_tallied(term: Term) -> bool:
    return term.kind in ("count", "passage")


def _cumulative(weights: Sequence[float]) -> list[float]:
    sums = list(accumulate(weights))
    return [part / sums[-1] for part in sums] if sums and sums[-1] > 0 else sums

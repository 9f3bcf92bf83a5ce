"""Reads a job: one law, or stages with branches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from regenpoint.model.expressions import ONE, Expression
from regenpoint.model.plant.gates import reachable
from regenpoint.model.plant.parts import DONE, Stage
from regenpoint.model.plant.read_values import UNREADABLE, PlantValues
from regenpoint.model.reader import Reader
from regenpoint.model.source import Map, place_of

STAGE_KEYS = ("time", "then", "crew")
_NOT_STAGES = ("done", "test", *STAGE_KEYS)


def read_repair(values: PlantValues, source: Any, context: str) -> tuple[Stage, ...]:
    """The stages of a repair. There are none if it is ``never``."""
    is_never = isinstance(source, str) and source.strip().lower() == "never"
    return () if is_never else read_stages(values, source, context)


def instant_steps(stages: Sequence[Stage]) -> list[tuple[int, int]]:
    """Each stage that takes no time, with each that can follow it."""
    instant = ((n, stage) for n, stage in enumerate(stages) if stage.law is None)
    return [(n, target) for n, stage in instant for target, _ in stage.then]


def read_stages(values: PlantValues, source: Any, context: str) -> tuple[Stage, ...]:
    reader = values.reader
    if isinstance(source, list):
        message = "write one law, or stages by name: {inspect: {time: LAW, then: fix}, fix: LAW}"
        reader.complain(context, message, source)
        return (Stage("", UNREADABLE),)
    if not isinstance(source, Map) or not source:
        law = values.law_or_zero(source, context)
        return (Stage("", law, law is not None),)
    index = {**{str(name): n for n, name in enumerate(source)}, "done": DONE}
    before = len(reader.problems.found)
    stages = tuple(_stage(values, name, entry, context, index) for name, entry in source.items())
    if len(reader.problems.found) == before:
        _require_way_through(reader, stages, list(source), context)
    return stages


def _stage(
    values: PlantValues, name: str, source: Any, context: str, index: Mapping[str, int]
) -> Stage:
    reader = values.reader
    if name in _NOT_STAGES:
        message = f"a stage cannot be called '{name}'. Give each stage a name of its own, as in "
        reader.complain(context, message + "{inspect: {time: LAW, then: fix}, fix: LAW}", name)
        return Stage(str(name), UNREADABLE)
    context = f"{context}: stage '{values.name(name, 'stage')}'"
    if not isinstance(source, Map):
        law = values.law_or_zero(source, context, name)
        return Stage(str(name), law, law is not None)
    given = reader.fields(source, context, STAGE_KEYS, ["time"])
    law = values.law_or_zero(given["time"], f"{context}: time") if "time" in given else UNREADABLE
    needs_crew = law is not None
    if (
        "crew" in given
        and (needs_crew := reader.flag(given["crew"], f"{context}: crew"))
        and not law
    ):
        message = "a stage that takes no time needs no crew. Remove 'crew', or give it a time"
        reader.complain(context, message, given["crew"])
    then = _branches(reader, given.get("then", "done"), f"{context}: then", index)
    return Stage(str(name), law, needs_crew, then)


def _branches(
    reader: Reader, source: Any, context: str, index: Mapping[str, int]
) -> tuple[tuple[int, Expression], ...]:
    if not isinstance(source, Map) or not source:
        return ((index[reader.known(source, context, "stage", index) or "done"], ONE),)
    targets = [index[reader.known(name, context, "stage", index) or "done"] for name in source]
    shares = [reader.share(share, f"{context}: {name}", name) for name, share in source.items()]
    reader.require_sum_of_one(shares, context, place_of(source))
    return tuple((target, share or ONE) for target, share in zip(targets, shares, strict=True))


def _require_way_through(
    reader: Reader, stages: Sequence[Stage], names: Sequence[str], context: str
) -> None:
    steps = [(n, target) for n, stage in enumerate(stages) for target, _ in stage.then]
    reached = reachable(steps, [0])
    finishing = reachable([(target, n) for n, target in steps], [DONE])
    instant = instant_steps(stages)
    for number, name in enumerate(names):
        if number not in reached:
            message = (
                f"no stage leads to '{name}'. A job starts at the first stage and ends after a "
                f"stage with no 'then', so add 'then: {name}' to the stage before it"
            )
            reader.complain(context, message, name)
        elif number not in finishing:
            message = f"a job never ends once it is at '{name}'. Add a branch to 'done'"
            reader.complain(context, message, name)
            return
        elif number in reachable(instant, [after for at, after in instant if at == number]):
            message = f"a job can come back to '{name}' in no time. Give a stage on the way a time"
            reader.complain(context, message, name)
            return

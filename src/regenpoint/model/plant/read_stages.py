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


def read_stages(values: PlantValues, source: Any, context: str) -> tuple[Stage, ...]:
    reader = values.reader
    if isinstance(source, list):
        message = "write one law, or stages by name: {inspect: {time: LAW, then: fix}, fix: LAW}"
        reader.complain(context, message, source)
        return (Stage("", UNREADABLE),)
    if not isinstance(source, Map) or not source:
        return (Stage("", values.law(source, context)),)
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
        return Stage(str(name), values.law(source, context, name))
    given = reader.fields(source, context, STAGE_KEYS, ["time"])
    return Stage(
        str(name),
        values.law(given["time"], f"{context}: time") if "time" in given else UNREADABLE,
        "crew" not in given or reader.flag(given["crew"], f"{context}: crew"),
        _branches(reader, given.get("then", "done"), f"{context}: then", index),
    )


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

"""Reads periodic tests, and gives one timer to those that always fall together."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from regenpoint.model.checks import NOT_NEGATIVE
from regenpoint.model.expressions import ONE
from regenpoint.model.plant.parts import AT_TIME_0, Timer
from regenpoint.model.plant.read_values import PlantValues
from regenpoint.model.source import Map

TEST_KEYS = ("first_at", "stagger", "finds", "time")


def read_test(values: PlantValues, given: Map, context: str) -> Timer | None:
    """The test that ``test_every`` and ``test`` of a group or a mode describe, for no group yet."""
    reader = values.reader
    if "test_every" not in given:
        if "test" in given:
            message = "'test' needs 'test_every' beside it. Add the interval"
            reader.complain(context, message, given["test"])
        return None
    every = values.interval(given["test_every"], f"{context}: test_every")
    timer, context = Timer(every, (), maintains=False), f"{context}: test"
    test = reader.fields(given.get("test"), context, TEST_KEYS)
    if "first_at" in test:
        first = values.interval(test["first_at"], f"{context}: first_at", NOT_NEGATIVE)
        if not values.called_law(test["first_at"]) and values.fix(*first.expressions()) == 0:
            first = AT_TIME_0  # which has other states than any later time
        timer = replace(timer, first_at=None if first == every else first)
    if "stagger" in test and reader.flag(test["stagger"], f"{context}: stagger"):
        timer = replace(timer, stagger=True)
        if every.family != "deterministic" and values.called_law(given["test_every"]):
            message = "'stagger' spreads the tests evenly, so 'test_every' must be a fixed duration"
            reader.complain(context, message, test["stagger"])
    if "finds" in test:
        finds = reader.share(test["finds"], f"{context}: finds")
        timer = replace(timer, finds=None if finds == ONE else finds)
    if "time" in test:
        timer = replace(timer, time=values.law_or_zero(test["time"], f"{context}: time"))
        values.require_shorter(timer.time, every, context, test["time"])
    return timer


def merged(timers: Iterable[Timer]) -> tuple[Timer, ...]:
    """Timers that are alike and keep fixed times always end together, so one serves them all."""
    alike: dict[object, list[Timer]] = {}
    for number, timer in enumerate(timers):
        fixed = all(law.family == "deterministic" for law in (timer.law, timer.first_at) if law)
        key = replace(timer, groups=(), modes=()) if fixed else number
        alike.setdefault(key, []).append(timer)
    return tuple(
        replace(
            same[0],
            groups=tuple(dict.fromkeys(group for timer in same for group in timer.groups)),
            modes=tuple(sorted(mode for timer in same for mode in timer.modes)),
        )
        for same in alike.values()
    )

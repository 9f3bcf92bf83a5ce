"""Several calendars, and a timer beside other general activities, against independent values."""

import warnings

from harness import Row, warm

import regenpoint


def rows():
    yield _tested("weekly and monthly tests", (168, 730), 1e-5, 3.420144209e-6)
    yield _tested("tests every 4380 h and 4381 h", (4380, 4381), 1e-4, 0.03635825878)
    yield _tested("tests every 4380 h and 4379.99 h", (4380, 4379.99), 1e-4, 0.03635104152)
    yield _rejuvenation()


def _tested(name, intervals, rate, truth):
    unit = {"failure_rate": rate, "hidden": True, "repair": "exponential(mean=8)"}
    model = regenpoint.Plant(
        equipment={f"unit{n}": unit | {"test_every": t} for n, t in enumerate(intervals)},
        works_when="unit0 or unit1",
        fail_while_stopped=True,
    )
    with warnings.catch_warnings(action="ignore"):  # of the drift
        found, seconds = model.solve(), warm(model.solve, repeats=2)
    error = abs(found["unavailability"] / truth - 1)
    return Row(f"solve, {name}", seconds, error=error, note=found.method)


def _rejuvenation():
    moves = """Ok Err error, Ok Rej clock, Err Ko fail, Err Rej clock, Ko Det detect,
        Ko KoRej clock, KoRej Det detect, Det Ok repair, Rej Ok rejuvenate"""
    model = regenpoint.Diagram(
        activities={
            "error": "erlang(k=2, rate=0.02)",
            "fail": "erlang(k=2, rate=0.01)",
            "detect": "uniform(0, 5)",
            "rejuvenate": "uniform(0, 5)",
            "repair": "uniform(0, 25)",
            "clock": "deterministic(150)",
        },
        states={"Ok": "up", "Err": "up", "Rej": "down"}
        | dict.fromkeys(["Ko", "KoRej", "Det"], "failed"),
        transitions=[
            dict(zip(("from", "to", "after"), move.split(), strict=True))
            for move in moves.split(",")
        ],
    )
    times = [100, 150, 1500]
    found = model.transient(times)
    return Row(
        "transient, software rejuvenation, before, at and long after a jump",
        warm(lambda: model.transient(times), repeats=2),
        error=abs(found.unavailability[2] / 0.035874856 - 1),
        note=f"stated error {found.availability_error.max():.1g}",
    )

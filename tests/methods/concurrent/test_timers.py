"""A fixed timer beside other general activities, at and away from the jumps that it makes."""

import numpy as np
import pytest
from support.calendars import checked_pair
from support.concurrent import step

from regenpoint import Diagram


def test_rejuvenation_has_six_digits_before_the_first_jump_and_long_after():
    moves = [
        "Ok Err error",
        "Ok OkRej clock",
        "Err Ko fail",
        "Err ErrRej clock",
        "Ko Det detect",
        "Ko KoRej clock",
        "KoRej Det detect",
        "Det Ok repair",
        "OkRej Ok rejuvenate",
        "ErrRej Ok rejuvenate",
    ]
    found = Diagram(
        activities={
            "error": "erlang(k=2, rate=0.02)",
            "fail": "erlang(k=2, rate=0.01)",
            "detect": "uniform(0, 5)",
            "rejuvenate": "uniform(0, 5)",
            "repair": "uniform(0, 25)",
            "clock": "deterministic(150)",
        },
        states={"Ok": "up", "Err": "up", "OkRej": "down", "ErrRej": "down"}
        | dict.fromkeys(["Ko", "KoRej", "Det"], "failed"),
        transitions=[step(*move.split()) for move in moves],
    ).transient([100, 1500])
    assert found.unavailability == pytest.approx([0.019559002, 0.035874856], abs=1e-8)
    assert found.availability_error.max() < 1e-6
    assert (found.events, found.warnings) == (None, ())


def test_total_under_a_warranty_ends_with_it():
    found = Diagram(
        activities={"repair": "lognormal(mean=2, cv=1)", "warranty": "deterministic(365)"},
        states={"new": "up", "free": "failed", "old": "up", "paid": "failed"},
        transitions=[
            *(step("new", "free", 0.01), step("free", "new", "repair")),
            *(step("old", "paid", 0.01), step("paid", "old", "repair")),
            *(step("new", "old", "warranty"), step("free", "paid", "warranty")),
        ],
        measures={"provider": "time(free)"},
    ).transient([365, 1000])
    assert found.total["provider"] == pytest.approx([7.118416] * 2, abs=1e-6)
    assert found.unavailability == pytest.approx([1 / 51] * 2, abs=1e-8)


def test_timer_that_restarts_at_random_matches_the_same_model_in_phases():
    """A life of two phases, a service at the age of 10, and a repair of two phases."""

    def model(activities, transitions):
        return Diagram(
            activities={"age": "deterministic(10)", **activities},
            states={
                "new": "up",
                "worn": "up",
                "service": "down",
                "out": "failed",
                "late": "failed",
            },
            transitions=[
                *(step(state, "service", "age") for state in ("new", "worn")),
                *(step("new", "worn", 0.1), step("service", "new", 2.0), *transitions),
            ],
        )

    general = model(
        {"wear": "erlang(k=1, mean=5)", "repair": "erlang(k=2, mean=2)"},
        [step("worn", "out", "wear"), step("out", "new", "repair")],
    )
    phases = model({}, [step("worn", "out", 0.2), step("out", "late", 1), step("late", "new", 1)])
    times = [3, 9.999, 10, 10.3, 20, 20.5, 33]
    found, truth = general.transient(times), phases.transient(times, tolerance=1e-7)
    assert (found.method, truth.method) == ("numerical", "regenerative")
    for name in ("availability", "reliability"):
        own, error = getattr(found, name), getattr(found, f"{name}_error")
        slack = error + getattr(truth, f"{name}_error")
        assert (np.abs(own - getattr(truth, name)) <= slack).all()
        assert slack.max() < 1e-6
    for name, total in truth.total.items():
        slack = found.total_error[name] + truth.total_error[name]
        assert (np.abs(found.total[name] - total) <= slack).all(), name


def test_general_repair_beside_two_calendars_is_resolved_at_each_test():
    """A gamma law of shape near 1 is not treated as exponential, but is nearly so."""
    times, keys = [700, 720, 724, 1440, 1444, 3000], {"crews": {"fitter": {}}}
    exact = checked_pair(720, 1440, **keys).transient(times)
    found = checked_pair(720, 1440, repair="gamma(shape=1.000001, mean=8)", **keys).transient(times)
    assert (found.method, found.events) == ("numerical", None)
    assert (
        np.abs(found.availability - exact.availability) <= found.availability_error + 1e-8
    ).all()
    assert found.availability_error.max() < 1e-5

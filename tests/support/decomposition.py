"""Random plants that fall apart, and the answer for the same plant listed whole."""

import random

import pytest
from support.random_plants import FEATURES, random_keys

import regenpoint
from regenpoint.methods.compiler import process_of

_WHOLE_PLANT = {"restart", "turnaround", "never"}
_NEIGHBOURS = (
    {},
    {"units": 2, "standby": "cold"},
    {"maintenance": {"every": "exponential(mean=20)", "time": "exponential(mean=1)"}},
    {"maintenance": {"every": 24, "time": "exponential(mean=1)"}},
    {"hidden": True, "test_every": 8},
    {"capacity": 0.5},
)


def separable_plant(seed, features=FEATURES):
    """A random plant with a further group that depends on no other, in a rule that cuts across."""
    choose = random.Random(seed).choice
    keys = random_keys(seed, [feature for feature in features if feature not in _WHOLE_PLANT])
    keys.pop("ride_through", None)
    first = next(iter(keys.get("equipment", ())), "a.p")
    keys["fail_while_stopped"] = True
    own = choose(_NEIGHBOURS[: 5 if "delivers" in keys else 6])
    mode = {"failure_rate": 0.04, "repair": "exponential(mean=2)"}
    mode |= {key: own[key] for key in own.keys() & {"capacity"}}
    keys.setdefault("equipment", {})["z"] = (
        {"modes": {"leak": mode}} if "capacity" in own else mode | own
    )
    keys["crews"] = keys.get("crews") and keys["crews"] | {"own": {"serves": ["z"]}}
    if "works_when" in keys:
        rule, name = keys["works_when"], first.partition(".")[0]
        keys["works_when"] = choose([f"{rule} or z", f"{rule} and z", f"({rule} and z) or {name}"])
    if "delivers" in keys:
        keys["delivers"] = choose(["{} + 25*z", "z*({})"]).format(keys["delivers"])
    keys["measures"] = {"work": f"busy({first}, z)", "jobs": f"count({first}, z)"}
    keys["measures"] |= {status: f"time({status})" for status in ("down", "failed")}
    keys["measures"] |= {"empty": "time(parts)"} if "stocks" in keys else {"weak": "time(degraded)"}
    return regenpoint.Model({key: value for key, value in keys.items() if value})


def listed_whole(plant, solve, most_states=400):
    """What ``solve(method=...)`` gives by an exact method on all the states of the plant."""
    try:
        process_of(plant._description, most_states=most_states)
    except regenpoint.LimitError:
        pytest.skip("too many states")
    for method in ("regenerative", "phases"):
        try:
            return solve(method=method)
        except regenpoint.RegenpointError:
            continue
    pytest.skip("no exact method")


def unit(unavailability):
    """A group of one unit that is out for this share of the time, for a mean of 1 each time."""
    return {"failure_rate": unavailability / (1 - unavailability), "repair": "exponential(mean=1)"}

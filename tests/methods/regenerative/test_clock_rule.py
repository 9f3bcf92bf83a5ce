"""Activities that continue, restart, are dropped or are suspended."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from references.long_run import by_phases
from support.models import close, random_diagram

import regenpoint
from regenpoint import Diagram

PHASES = {"first": (3, 1.1), "second": (2, 0.7), "third": (2, 2.5)}
ERLANGS = {name: f"erlang(k={k}, rate={rate})" for name, (k, rate) in PHASES.items()}
SEEDS = st.integers(0, 10**6)


def interrupted_repair(**pause):
    return Diagram(
        activities={"repair": "deterministic(4)", "call": "uniform(1, 2)"},
        states={"ok": "up", "work": "failed", "away": {"status": "failed", **pause}},
        transitions=[
            {"from": "ok", "to": "work", "rate": 0.1},
            {"from": "work", "to": "ok", "after": "repair"},
            {"from": "work", "to": "away", "rate": 0.5},
            {"from": "away", "to": "work", "after": "call"},
        ],
    ).solve()


def test_resumed_repair_keeps_its_progress():
    solution = interrupted_repair(suspended=["repair"])
    assert solution["mean_down_time"] == close(4 * (1 + 0.5 * 1.5))
    assert solution.regeneration_states == ["ok", "work"]


def test_dropped_repair_starts_afresh():
    solution = interrupted_repair()
    assert solution["mean_down_time"] == close(math.expm1(2) * (1 / 0.5 + 1.5))
    assert solution.regeneration_states == ["ok", "work", "away"]


def test_centrifuge_regenerates_where_its_paper_says():
    general = {"repair": "deterministic(8)", "replacement": "deterministic(20)"}
    solution = regenpoint.example("centrifuge").set(general).solve()
    assert solution.regeneration_states == ["S0", "S1", "S2", "S3", "S4", "S5", "S7"]


@pytest.mark.parametrize(("depth", "width"), [(1, 400), (60, 1)])
def test_a_stack_of_suspensions_depends_on_the_means_alone(depth, width):
    # Last come first served with resume has the long run of the exponential queue. The width
    # splits each state in a ring of copies, which makes the blocks large.
    def name(level, copy):
        return f"{level}.{copy % width}" if level else "idle"

    levels, copies = range(1, depth + 2), range(width)
    states, transitions = {"idle": "up"}, [{"from": "idle", "to": "1.0", "rate": 0.8}]
    for level in levels:
        for copy in copies:
            here = name(level, copy)
            states[here] = {"status": "down", "suspended": [f"job{n}" for n in range(1, level)]}
            transitions += [
                {"from": here, "to": name(level - 1, copy), "after": f"job{level}"},
                {"from": here, "to": name(level, copy + 1), "rate": 0.3},
            ]
            if level <= depth:
                transitions.append({"from": here, "to": name(level + 1, copy), "rate": 0.8})
    activities = {f"job{level}": "uniform(0.5, 1.5)" for level in levels}
    solution = Diagram(activities=activities, states=states, transitions=transitions).solve()
    assert solution.error is None
    assert solution["availability"] == close(1 / sum(0.8**n for n in range(depth + 2)))


@pytest.mark.parametrize("seed", range(60))
def test_erlang_laws_agree_with_their_expansion_into_phases(seed):
    keys = random_diagram(seed, ERLANGS, size=5 + seed % 6)
    solution = Diagram(**keys).solve(method="regenerative")
    for name, value in by_phases(keys, PHASES).items():
        assert solution[name] == pytest.approx(value, rel=1e-9, abs=1e-13), name


def test_two_general_activities_at_once_are_named_in_the_refusal():
    model = Diagram(
        activities={"life": "weibull(shape=2, scale=9)", "timer": "deterministic(5)"},
        states={"new": "up", "worn": "failed"},
        transitions=[
            {"from": "new", "to": "worn", "after": "life"},
            {"from": "new", "to": "new", "after": "timer"},
        ],
    )
    with pytest.raises(regenpoint.InputError, match="'life' and 'timer' run at once in state new"):
        model.solve(method="regenerative")


def test_suspensions_that_take_turns_are_refused_as_not_nested():
    model = Diagram(
        activities={"x": "uniform(1, 2)", "y": "uniform(1, 2)"},
        states={"a": {"status": "up", "suspended": "y"}, "b": {"status": "up", "suspended": "x"}},
        transitions=[
            {"from": "a", "to": "b", "rate": 1},
            {"from": "b", "to": "a", "rate": 1},
            {"from": "a", "to": "a", "after": "x"},
            {"from": "b", "to": "b", "after": "y"},
        ],
    )
    with pytest.raises(regenpoint.InputError, match="not nested"):
        model.solve(method="regenerative")


def general_laws(unit=1):
    return {
        "first": f"lognormal(mean={3 * unit}, cv=1.5)",
        "second": f"weibull(shape=0.7, scale={2 * unit})",
        "third": f"triangular({unit}, {2 * unit}, {4 * unit})",
    }


@given(SEEDS)
def test_shares_of_time_sum_to_one(seed):
    solution = Diagram(**random_diagram(seed, general_laws())).solve()
    assert sum(solution.time_in_state.values()) == close(1, 1e-13)
    assert solution["availability"] + solution["unavailability"] == close(1, 1e-13)


@given(SEEDS)
def test_changing_the_time_unit_rescales_the_results(seed):
    hours = Diagram(**random_diagram(seed, general_laws())).solve()
    keys = random_diagram(seed, general_laws(3600))
    for transition in keys["transitions"]:
        if "rate" in transition:
            transition["rate"] /= 3600
    seconds = Diagram(**keys).solve()
    for name, factor in {"mtsf": 3600, "unavailability": 1, "jobs": 1 / 3600, "work": 1}.items():
        assert seconds[name] == close(hours[name] * factor, 1e-11)


@given(SEEDS)
def test_renaming_and_reordering_states_changes_nothing(seed):
    keys = random_diagram(seed, general_laws())
    before = Diagram(**keys).solve()
    rng = np.random.default_rng(seed)
    names = {str(old): f"0{n}" for n, old in enumerate(rng.permutation(list(keys["states"])))}
    keys["states"] = {new: keys["states"][old] for old, new in names.items()}
    for transition in keys["transitions"]:
        to = transition["to"]
        transition["from"] = names[transition["from"]]
        transition["to"] = names[to] if isinstance(to, str) else {names[s]: to[s] for s in to}
    rng.shuffle(keys["transitions"])
    after = Diagram(**keys, initial=names["S0"]).solve()
    assert dict(after.measures) == close(dict(before.measures), 1e-11)

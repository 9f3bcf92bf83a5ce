"""The lister, interpreted and compiled, and what it adds to the measures."""

import subprocess
import sys
from contextlib import suppress
from math import exp

import numpy as np
import pytest
from support.models import close
from support.random_plants import FEATURES, random_keys
from support.simulation import unit_by_unit

import regenpoint
from regenpoint import LimitError, Plant
from regenpoint.plant.lister import compile_plant, search


def listed(keys):
    description = regenpoint.Model(keys)._description
    return compile_plant(description.system, description.measures.terms, most_states=150)


def test_the_compiled_lister_finds_what_the_interpreted_one_does(monkeypatch):
    def switch_at(work):
        monkeypatch.setattr(search, "_WORK_TO_LOAD", work)
        monkeypatch.setattr(search, "_WORK_TO_COMPILE", work)

    compared = 0
    for seed in range(60):
        keys = random_keys(seed, FEATURES, calendars=seed % 2 > 0)
        with suppress(LimitError):
            switch_at(0)
            compiled = listed(keys)
            switch_at(np.inf)
            plain = listed(keys)
            assert (compiled.events, compiled.clock_sets) == (plain.events, plain.clock_sets)
            for name in ("status", "offsets", "target", "event", "clock_set"):
                assert np.array_equal(getattr(compiled, name), getattr(plain, name)), seed
            for term, reward in plain.state_rewards.items():
                assert compiled.state_rewards[term] == close(reward), seed
            compared += 1
    assert compared > 25


def test_two_hundred_looms_are_solved_without_numba():
    loom = {"units": 200, "standby": "hot", "failure_rate": 0.004, "repair": "deterministic(1)"}
    script = (
        "import sys, regenpoint\n"
        f"plant = regenpoint.Plant(equipment={{'loom': {loom}}}, crews={{'weaver': {{}}}})\n"
        "print(plant.solve().states, 'numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "201 False\n"


def test_a_first_test_at_time_0_takes_the_unit_out_at_once():
    test = {"first_at": "offset", "time": "deterministic(2)"}
    valve = {"failure_rate": 0.001, "hidden": True, "repair": 0, "test_every": 100, "test": test}
    plant = Plant(parameters={"offset": 30}, equipment={"valve": valve})
    found = plant.set(offset=0).transient([1, 52]).unavailability
    assert list(found) == close([1, 1 - exp(-0.05)])
    swept = plant.sweep({"offset": [0, 30]}, measure="unavailability")["unavailability"]
    assert list(swept) == close([1 - (1 - exp(-0.098)) / 0.1] * 2)


def two_trains():
    """They are down a tenth and a fifth of the time, and the pump that feeds both a twentieth."""
    down = {"pump": 0.05, "big": 0.1, "small": 0.2}
    equipment = {
        name: {"failure_rate": share / (1 - share), "repair": "exponential(mean=1)"}
        for name, share in down.items()
    }
    equipment["big"]["output"], equipment["small"]["output"] = 60, 40
    delivers = "pump * (big + small)"
    return Plant(equipment=equipment, delivers=delivers, demand=110, fail_while_stopped=True)


DELIVERIES = {100: 0.95 * 0.72, 60: 0.95 * 0.18, 40: 0.95 * 0.08, 0: 0.05 + 0.95 * 0.02}
# A stop loses 110, shared by the groups that are out. Otherwise each train loses its own output.
LOST = {
    "pump": 110 * 0.05 * (0.72 + 0.26 / 2 + 0.02 / 3),
    "big": 110 * (0.05 * (0.08 / 2 + 0.02 / 3) + 0.95 * 0.02 / 2) + 60 * 0.95 * 0.08,
    "small": 110 * (0.05 * (0.18 / 2 + 0.02 / 3) + 0.95 * 0.02 / 2) + 40 * 0.95 * 0.18,
    "demand above the plant's output": 10 * 0.95 * 0.98,
}


@pytest.mark.parametrize("method", ["regenerative", "decomposition"])
def test_output_has_its_distribution_and_its_losses_by_equipment(method):
    solution = two_trains().solve(method=method)
    assert dict(solution.output_distribution) == close(DELIVERIES)
    assert dict(solution.lost_production) == close(LOST)
    assert sum(solution.lost_production.values()) == close(110 - solution["output"])


def test_the_simulator_gives_them_too():
    result = unit_by_unit(two_trains(), precision=0.005)
    assert dict(result.output_distribution) == close(DELIVERIES, 0.02)
    assert dict(result.lost_production) == close(LOST, 0.02)

"""Random models that are rich in fixed times, ties and suspensions, held to the simulator."""

import numpy as np
import pytest
from support.calendars import serviced_plant
from support.concurrent import step, tangled_diagram

from regenpoint import Diagram, Plant, SolverError


def assert_agree(model):
    solution = model.solve(budget=1e5, jobs=1)
    simulated = model.simulate(seed=1, budget=2e5, precision=1e-3, jobs=1)
    for name in ("mtsf", "unavailability", "failure_frequency"):
        slack = 2 * (simulated.error[name] + (solution.error or {}).get(name, 0)) + 1e-9
        assert solution[name] == pytest.approx(simulated[name], abs=slack), name


@pytest.mark.parametrize("seed", [0, 1, 4, 7, 8, 10, 13, 14, 18, 24, 27, 44])
def test_plants_with_fixed_repairs_and_services(seed):
    assert_agree(serviced_plant(seed))


@pytest.mark.parametrize("seed", [0, 1, 2, 6, 8, 10, 16, 34, 41, 49, 56, 65])
def test_diagrams_with_equal_fixed_times_and_suspensions(seed):
    rng = np.random.default_rng(seed)
    laws = {name: f"deterministic({rng.choice([1, 1, 2, 3])})" for name in "abc"[: 2 + seed % 2]}
    assert_agree(tangled_diagram(seed, laws, size=4, suspend=0.6))


@pytest.mark.parametrize(("method", "last"), [("regenerative", "b"), ("numerical", "c")])
def test_clock_that_starts_and_is_suspended_in_one_instant(method, last):
    solution = Diagram(
        activities={"a": "deterministic(0.3)", "b": "deterministic(0.3)", "c": "uniform(1, 2)"},
        states={"on": "up", "off": {"status": "failed", "suspended": ["a"]}},
        transitions=[step("on", "on", "a"), step("on", "off", "b"), step("off", "off", last)],
    ).solve(method=method)
    assert (solution["mtsf"], solution["unavailability"]) == pytest.approx((0.3, 1))


def test_two_machines_in_series_that_are_serviced_after_equal_running_times():
    def machine(hours):
        service = {"after_running": 1000, "time": f"deterministic({hours})"}
        return {"failure_rate": 1e-4, "repair": "exponential(mean=10)", "maintenance": service}

    model = Plant(equipment={"pump": machine(2), "motor": machine(3)})
    assert model.solve()["unavailability"] == pytest.approx(0.006708853264, rel=1e-9)
    with pytest.raises(SolverError, match="the numerical method"):
        model.solve(method="numerical")

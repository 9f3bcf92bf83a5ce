"""Modules on calendars, and decomposed plants over time."""

from itertools import pairwise
from math import exp, expm1

import numpy as np
import pytest
from scipy.integrate import quad
from support.decomposition import listed_whole, separable_plant, unit
from support.models import close

from regenpoint import Plant


def proof_tested(rate, every, **keys):
    return {"failure_rate": rate, "hidden": True, "test_every": every, "repair": 0, **keys}


@pytest.mark.parametrize("intervals", [(1000, 1000), (300, 700), (168, 730)])
def test_curves_are_combined_before_they_are_averaged(intervals):
    a, b = intervals
    found = Plant(
        equipment={"a": proof_tested(1e-5, a), "b": proof_tested(2e-5, b), "c": unit(0.25)},
        works_when="a or b or c",
        fail_while_stopped=True,
        measures={"tests": "count(a.test, b.test)", "found": "count(a)"},
    ).solve(method="decomposition", measure=["unavailability", "tests", "found"])
    ticks = np.union1d(np.arange(0, np.lcm(a, b) + 1, a), np.arange(0, np.lcm(a, b) + 1, b))
    areas = [
        quad(lambda t: expm1(-1e-5 * (t % a)) * expm1(-2e-5 * (t % b)), *ends, epsabs=0)[0]
        for ends in pairwise(ticks)
    ]
    assert found["unavailability"] == close(0.25 * sum(areas) / ticks[-1])
    assert found["tests"] == close(1 / a + 1 / b)
    assert found["found"] == close(-expm1(-1e-5 * a) / a)


def test_two_tests_that_drift_are_independent():
    equipment = {"a": proof_tested(1e-4, 4380), "b": proof_tested(1e-4, 4379.99)}
    plant = Plant(equipment=equipment, works_when="a or b", fail_while_stopped=True)
    found = plant.solve(method="decomposition", measure="unavailability")
    a, b = (1 + expm1(-exposure) / exposure for exposure in (0.438, 0.437999))
    assert found.error is None and found["unavailability"] == close(a * b)


def test_maintenance_at_one_instant_is_one_stop():
    keys = {"failure_rate": 0, "repair": "exponential(mean=1)"}
    equipment = {
        name: keys | {"maintenance": {"every": every, "time": f"deterministic({time})"}}
        for name, every, time in (("a", 100, 3), ("b", 200, 5), ("c", 300, 2))
    }
    plant = Plant(equipment=equipment, fail_while_stopped=True)
    found = plant.solve(method="decomposition", measure=["unavailability", "stoppage_frequency"])
    assert dict(found.measures) == close({"unavailability": 24 / 600, "stoppage_frequency": 0.01})


@pytest.mark.parametrize("count", [1, 2, 30])
def test_the_peak_comes_just_before_the_common_test(count):
    equipment = {f"v{n}": proof_tested(1e-6, 4380 * (1 + n % 2)) for n in range(count)}
    found = Plant(equipment=equipment, fail_while_stopped=True).solve()
    exposure = sum(1e-6 * 4380 * (1 + n % 2) for n in range(count))
    assert found.to_dict()["peak_unavailability"] == close(-expm1(-exposure))
    assert found["mtsf"] == close(1e6 / count)
    assert "peak" in found.to_text()


def test_a_plant_with_no_tests_has_no_peak():
    assert "peak_unavailability" not in Plant(equipment={"a": unit(0.1)}).solve().to_dict()


@pytest.mark.parametrize("seed", [1, 2, 30])
def test_results_over_time_are_those_of_the_whole(seed):
    plant, times = separable_plant(seed), [0, 1, 8, 24, 30, 100]
    whole = listed_whole(plant, lambda method: plant.transient(at=times, method=method)).to_dict()
    found = plant.transient(at=times, method="decomposition").to_dict()
    for curve in ("availability", "reliability"):
        assert found[curve] == pytest.approx(whole[curve], abs=1e-6)
    for name, totals in whole["total"].items():
        assert found["total"][name] == pytest.approx(totals, rel=1e-5, abs=1e-9)


def test_availability_of_many_units_over_time():
    rates, times = 1e-3 * np.arange(1, 41), np.array([0.01, 1, 30])
    equipment = {
        f"u{n}": {"failure_rate": r, "repair": "exponential(mean=2)"}
        for n, r in enumerate(rates.tolist())
    }
    found = Plant(equipment=equipment, fail_while_stopped=True).transient(at=times).to_dict()

    def available(t):
        return np.prod(1 + rates / (rates + 0.5) * np.expm1(-(rates + 0.5) * t))

    uptime = np.array([quad(available, 0, t, epsabs=0, epsrel=1e-12)[0] for t in times])
    assert found["method"] == "decomposition"
    assert found["availability"] == close([available(t) for t in times])
    assert found["reliability"] == close([exp(-rates.sum() * t) for t in times])
    assert found["total"]["failure_frequency"] == close((rates.sum() * uptime).tolist())

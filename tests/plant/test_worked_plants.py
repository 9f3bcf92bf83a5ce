"""One small plant for each of output, spare parts, shifts, proof tests, renewal and stops.

The values are from closed forms or small independent chains. ``generation`` is the Roy Billinton
Test System at its peak load.
"""

import math
from pathlib import Path

import pytest
import yaml
from support.models import close
from support.simulation import unit_by_unit

import regenpoint

CASES = yaml.safe_load((Path(__file__).parents[1] / "data" / "worked_plants.yaml").read_text())


@pytest.mark.parametrize("name", CASES)
def test_the_plant_has_its_known_values(name):
    expected = CASES[name]["expected"]
    found = regenpoint.Model(CASES[name]["plant"]).solve(measure=list(expected), jobs=1)
    assert not any((found.error or {}).values())
    assert dict(found.measures) == close(expected, 1e-9)


def test_a_sweep_of_a_reserve_may_start_from_none():
    tank = regenpoint.Model(CASES["tank"]["plant"])
    found = tank.sweep({"ride_through": [0, 4]}, measure="unavailability")
    assert list(found["unavailability"]) == close([8 / 1008, 8 / 1008 * math.exp(-4 / 8)])


def test_a_plant_without_any_law_is_simulated():
    pair = {"units": 2, "standby": "hot", "failure_rate": 0.1, "repair": "never"}
    found = unit_by_unit(regenpoint.Plant(equipment={"pair": pair}), measures=("mtsf",))
    assert abs(found.measures["mtsf"] - 15) <= 2.2 * found.error["mtsf"] < 1

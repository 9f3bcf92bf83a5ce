"""The JSON Schema for editors agrees with what the reader accepts."""

import json
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator
from support.simulation import random_plant

from regenpoint.formats.examples import example_paths
from regenpoint.model import description, diagram
from regenpoint.model.plant import (
    read_added_modes,
    read_crews,
    read_groups,
    read_modes,
    read_network,
    read_plant,
    read_stages,
    read_systems,
    read_timers,
    sections,
)
from regenpoint.model.source import to_plain
from regenpoint.model.studies import STUDY_KEYS

SCHEMA = json.loads((Path(__file__).parents[2] / "docs" / "model.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA)


@pytest.mark.parametrize("name", [n for n, p in example_paths().items() if p.suffix == ".yaml"])
def test_each_example_is_valid(name):
    Draft202012Validator.check_schema(SCHEMA)
    VALIDATOR.validate(yaml.safe_load(example_paths()[name].read_text()))


def test_plants_that_use_every_key_are_valid():
    for seed in range(20):
        VALIDATOR.validate(to_plain(random_plant(seed, features=0.5)._description.source))
    VALIDATOR.validate({"equipment": {"pump": {"common_cause": "0.1/year"}}})


@pytest.mark.parametrize(
    "text",
    [
        "states: {a: {status: upp}}",
        "states: {a: up}\ntransitions: [{from: a, to: a}]",
        "states: {a: up}\nequipment: {}",
        "equipment: {pump: {unit: 2}}",
        "equipment: {pump: {maintenance: {time: deterministic(1)}}}",
    ],
)
def test_mistakes_are_invalid(text):
    assert not VALIDATOR.is_valid(yaml.safe_load(text))


def test_the_schema_has_exactly_the_keys_that_are_read():
    top = (*description._COMMON_KEYS, *diagram.DIAGRAM_KEYS, *read_plant.PLANT_KEYS)
    assert set(SCHEMA["properties"]) == set(top)
    keys = {
        "state": diagram._STATE_KEYS,
        "transition": diagram._TRANSITION_KEYS,
        "branch": diagram._BRANCH_KEYS,
        "group": read_groups.GROUP_KEYS,
        "mode": read_modes.MODE_KEYS,
        "common_cause": read_added_modes.COMMON_CAUSE_KEYS,
        "switchover": read_added_modes.SWITCHOVER_KEYS,
        "maintenance": read_added_modes.MAINTENANCE_KEYS,
        "test": read_timers.TEST_KEYS,
        "network": read_systems.NETWORK_KEYS,
        "link": read_network.LINK_KEYS,
        "sub_plant": sections.SUB_PLANT_KEYS,
        "stock": read_plant.STOCK_KEYS,
        "shared_cause": (*read_added_modes.COMMON_CAUSE_KEYS, "hits"),
        "turnaround": read_plant.TURNAROUND_KEYS,
        "stage": read_stages.STAGE_KEYS,
        "crew": read_crews.CREW_KEYS,
        "study": ("title", "set", *STUDY_KEYS),
    }
    for name, known in keys.items():
        assert set(SCHEMA["$defs"][name]["properties"]) == set(known), name

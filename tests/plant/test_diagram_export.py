"""An exported diagram solves to the numbers of the model that it came from."""

import numpy as np
import pytest
import yaml
from support.plants import assert_same, small_plants

import regenpoint
from regenpoint import Diagram, InputError, Plant
from regenpoint.methods.compiler import process_of
from regenpoint.model.source import to_plain


def exported(model):
    return regenpoint.loads(model.export("diagram"))


@pytest.mark.parametrize(
    "name",
    [
        "pump-station",
        "air-conditioning-plant",
        "compressor-priority-plant",
        "boiler-feed",
        "shutdown-valves",
        "oil-delivery",
    ],
)
def test_an_exported_example_has_the_same_measures(name):
    model = regenpoint.example(name)
    assert_same(exported(model), model)


@pytest.mark.parametrize(
    ("laws", "most_states"),
    [(("exponential(mean={})",), 100), (("exponential(mean={})", "erlang(k=2, mean={})"), 40)],
)
def test_random_plants_equal_their_exported_diagrams(laws, most_states):
    plants = [plant for plant, _ in small_plants(laws, 30, most_states)]
    assert len(plants) >= 8
    for plant in plants:
        assert_same(exported(plant), plant)


def test_the_file_has_readable_labels_and_is_standard_yaml(cli, write):
    path = write(cli("examples", "pump-station").out)
    states = yaml.safe_load(cli("export", path, "--to", "diagram").out)["states"]
    labels = {state["label"]: state for state in states.values()}
    assert labels["pump: seal in repair; pump: bearing waits"]["status"] == "failed"
    assert labels["controller in repair; pump: seal interrupted"]["suspended"] == ["pump_seal"]


def test_parameters_stay_free_but_counts_cannot_be_set_on_the_diagram():
    plant = regenpoint.example("boiler-feed")
    changes = {"repairable": 0.2, "worn_capacity": 0.5, "fails_to_start": 0.1}
    assert_same(exported(plant).set(changes), plant.set(changes))
    with pytest.raises(InputError, match="unknown parameter"):
        exported(regenpoint.example("pump-station")).set(pumps=4)


def test_exponential_jobs_are_activities_whose_law_can_be_changed():
    diagram = exported(regenpoint.example("air-conditioning-plant"))
    by_hand = regenpoint.example("air-conditioning").set(pump_repair="deterministic(30)")
    assert_same(diagram.set(pump="deterministic(30)"), by_hand)


def test_branches_to_one_state_with_different_counts_stay_apart():
    # A repair that ends and one that is done again both lead back to the one state of the crew.
    stages = {"fix": {"time": "uniform(1, 2)", "then": {"done": 0.5, "fix": 0.5}}}
    spare = {"failure_probability": 0.3}
    plant = Plant(
        equipment={
            "p": {
                "units": 3,
                "standby": "cold",
                "failure_rate": 0.2,
                "repair": stages,
                "switchover": spare,
                "maintenance": {"after_running": "exponential(mean=4)", "time": "uniform(1, 3)"},
            }
        },
        crews={"x": {}},
        measures={"jobs": "count(p)", "tries": "count(p.fix)", "calls": "count(x, p)"},
    )
    assert_same(exported(plant), plant)


@pytest.mark.parametrize(
    "odd", ["a: b", "# x", "[1], {2}", '"q" \\', "~", "é\u2028\x85", "- x", "*y"]
)
def test_any_text_survives_the_round_trip(odd):
    diagram = Diagram(
        name=odd,
        states={odd: {"status": "up", "label": odd}, "01": "failed"},
        transitions=[{"from": odd, "to": "01", "rate": "max(1, 2)", "count": [odd]}],
    )
    assert to_plain(exported(diagram)._description.source) == to_plain(diagram._description.source)


def test_names_that_would_clash_in_a_diagram_are_kept_apart():
    plant = Plant(
        parameters={"pump": 2, "n_pump": 3, "h": 0.5},
        equipment={
            "pump": {"failure_rate": "1/(h)", "repair": "deterministic(pump)"},
            "up": {"failure_rate": "n_pump", "repair": "exponential(mean=h)"},
        },
        measures={"jobs": "count(pump)/busy(up)^2", "idle": "time(Up)"},
    )
    assert_same(exported(plant), plant)
    assert np.array_equal(*(process_of(m._description).status for m in (plant, exported(plant))))

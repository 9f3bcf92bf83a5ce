"""Studies of values that decide the states: outputs, demands and the sizes of stocks."""

import math

import numpy as np
import pytest
from support.models import close

from regenpoint import InputError, Plant
from regenpoint.studies.derivatives.richardson import DifferenceTable

UP = 0.8  # the share of time that each train runs


def trains(**more):
    """Two independent trains: the output is 0, q or the demand, while q < demand < 2q."""
    train = {
        "units": 2,
        "need": 2,
        "output": "q",
        "failure_rate": 0.25,
        "repair": "exponential(mean=1)",
    }
    return Plant(
        parameters={"q": 60, "load": 100},
        equipment={"train": train},
        delivers="train",
        demand="load",
        fail_while_stopped=True,
        measures={"profit": "output - 0.5*q"},
        **more,
    )


def output(q, load=100):
    return UP**2 * min(2 * q, load) + 2 * UP * (1 - UP) * min(q, load)


def test_an_output_is_continuous_in_every_study():
    swept = trains().sweep({"q": "20.5:110.5:4"})
    assert swept["output"].tolist() == close([output(q) for q in swept["q"]], 1e-12)
    (crossing,) = (
        trains().breakeven("production_availability", {"q": (10, 99)}, target=0.7).crossings
    )
    assert crossing.value == close(70 / (2 * UP), 1e-9)
    found = trains().optimize({"q": (10.2, 99.5)}, maximize="profit")
    assert found.best["q"] == close(50, 1e-6)


@pytest.mark.parametrize("method", [None, "simulation"])
def test_derivatives_to_an_output_and_a_demand(method):
    found = trains().sensitivity(measure="output", parameter="q,load", method=method, jobs=1)
    assert not found.whole
    for name, truth in {"q": 2 * UP * (1 - UP), "load": UP**2}.items():
        error = found.error["output"][name]
        assert abs(found.derivative["output"][name] - truth) <= 1.5 * error + 1e-12
        assert error < (0.05 if method else 1e-8)


def test_an_uncertain_output_takes_fewer_draws():
    found = trains(uncertainty={"q": "uniform(55, 65)"}).uncertainty()
    assert found.draws == 200
    assert found.measures["output"].mean == close(output(60), 1e-4)


def test_how_many_spare_parts_to_hold():
    """With no part on the shelf, the next failure stops the pump: Erlang's loss formula."""
    model = Plant(
        equipment={"pump": {"failure_rate": 0.002, "repair": 0, "uses": "seals"}},
        stocks={"seals": {"size": 1, "lead_time": "exponential(mean=1000)"}},
    )

    def cost(size):
        weights = [2**n / math.factorial(n) for n in range(size + 2)]
        return 100 * weights[-1] / sum(weights) + size

    found = model.optimize({"seals.size": (0, 9)}, minimize="100*unavailability + seals.size")
    best = min(range(10), key=cost)
    assert (found.best, found.value) == ({"seals.size": best}, close(cost(best), 1e-10))


def test_a_decomposed_plant_is_differentiated_exactly():
    rates = [0.001 * (1 + n) for n in range(40)]
    unit = {"repair": "lognormal(mean=2, cv=1)"}
    model = Plant(
        equipment={f"u{n}": {**unit, "failure_rate": rate} for n, rate in enumerate(rates)},
        fail_while_stopped=True,
    )
    found = model.sensitivity(measure="availability")
    up = math.prod(1 / (1 + 2 * rate) for rate in rates)
    slopes = found.derivative["availability"]
    assert [slopes[f"u{n}.failure_rate"] for n in range(40)] == close(
        [-2 * up / (1 + 2 * r) for r in rates], 1e-8
    )
    assert slopes["u7.repair.cv"] == 0


def test_a_list_of_demands_is_varied_once_it_is_set_to_one():
    plant = trains().set(demand=[60, 100])
    with pytest.raises(InputError, match="'demand' has no single number"):
        plant.sweep({"demand": [80, 90]})
    swept = plant.set(demand=1).sweep({"demand": [80, 90]})
    assert swept["output"].tolist() == close([output(60, 80), output(60, 90)])


@pytest.mark.parametrize("name", ["valve", "valve.stuck"])
def test_the_keys_of_a_test_can_be_changed_though_the_file_leaves_them_out(name):
    mode = {"failure_rate": 1e-3, "hidden": True, "test_every": 100, "repair": 0}
    valve = mode if name == "valve" else {"modes": {"stuck": mode}}
    plant = Plant(equipment={"valve": valve}, fail_while_stopped=True)

    def availability(finds):
        """Just after a test, the valve is sound with chance s = s e + finds (1 - s e)."""
        survives = math.exp(-0.1)
        return finds / (1 - survives * (1 - finds)) * (1 - survives) / 0.1

    swept = plant.sweep({f"{name}.test.finds": [0.5, 1]})
    assert swept["availability"].tolist() == close([availability(0.5), availability(1)])
    late = plant.set({f"{name}.test.first_at": 500}).transient([400])
    assert late.availability[0] == close(math.exp(-0.4))


def test_a_jump_is_seen_though_the_shortest_steps_are_solved_roughly():
    """The function is 1 + x beside 0, and 0.5 at 0, as when calendars are in step only there."""
    table = DifferenceTable(0.0, np.array([0.5]), np.array([1e-16]))
    for exponent in range(-10, -2):
        step, noise = 2.0**exponent, 0.01 if exponent < -8 else 1e-16
        table.steps[exponent] = np.array([[[1 + step], [1 - step]], [[noise], [noise]]])
    assert np.isnan(table.slopes().value).all()

"""Input that is valid, or nearly, but probably not what was meant."""

import pytest
from support.models import close

from regenpoint import Diagram, InputError, Plant, RegenpointWarning, example


@pytest.fixture
def fan():
    return Plant(
        time_unit="h",
        parameters={"rent": "8760/year", "T": "1 day"},
        equipment={"fan": {"failure_rate": 0.01, "repair": "gamma(shape=2, mean=T)"}},
        crews={"fitter": {}},
        measures={"cost": "rent + 100*unavailability"},
    )


@pytest.mark.parametrize(
    ("changes", "mean_repair"),
    [
        ({"fan.repair.mean": "150 min"}, 2.5),
        ({"fan.repair": "uniform(1, 2)"}, 1.5),
        ({"T": "5 h", "fan.repair.shape": 7, "fitter.size": 2}, 5),
    ],
)
def test_a_value_written_in_place_can_be_set(fan, changes, mean_repair):
    assert fan.set(changes).solve()["availability"] == close(100 / (100 + mean_repair))


def test_a_bad_value_set_in_place_is_blamed_on_the_flag(cli, write):
    path = write("equipment: {fan: {failure_rate: 1, repair: deterministic(1)}}")
    assert cli("solve", path, "--set", "fan.failure_rate=-1").err.startswith("--set: ")
    assert "Did you mean 'fan.units'?" in cli("solve", path, "--set", "fan.unit=2").err


def test_a_bare_number_set_over_a_yearly_value_gets_a_warning(fan):
    with pytest.warns(RegenpointWarning, match="rent was 8760/year, but is set to 9000 with no"):
        assert fan.set(rent=9000).parameters["rent"] == 9000


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ("1,3,6 months", "as in 1 months"),
        ("1:12 day:5", "as in 1 day"),
        ("1:12:3 days", "has no unit"),
        ((1, 100, 10), "'1:100:10'"),
    ],
)
def test_a_grid_that_could_mean_two_things_is_refused(fan, grid, message):
    with pytest.raises(InputError, match=message):
        fan.sweep({"T": grid})


def test_zero_and_the_models_own_unit_need_no_repeating(fan):
    assert fan.transient("0,1 day").times.tolist() == [0, 24]
    assert fan.transient("1,2 h").times.tolist() == [1, 2]


def test_a_search_says_in_which_unit_its_answer_is(fan):
    found = fan.breakeven("availability", {"T": "1 h:1 week"}, target=0.5)
    assert found.crossings[0].value == close(100)
    assert "Values of T are in h." in found.notes


def test_a_forgotten_and_a_doubled_arrow_get_warnings():
    arrow = {"from": "ok", "to": "worn", "rate": 1}
    warnings = (
        Diagram(
            states={"ok": "up", "worn": "failed", "burnt": "failed"},
            transitions=[
                arrow,
                arrow,
                {"from": "worn", "to": "ok", "rate": 1},
                {"from": "ok", "to": "burnt", "rate": 1},
            ],
        )
        .solve()
        .warnings
    )
    assert warnings[0].startswith("no transition leaves burnt")
    assert warnings[1].startswith("the transition ok -> worn is listed 2 times")
    assert example("oil-delivery").solve().warnings == ()

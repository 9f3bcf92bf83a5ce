import pytest
from support.calendars import checked_pair, checked_unit_downtime

from regenpoint import Plant
from regenpoint.methods.calendars import DriftingCalendars
from regenpoint.methods.choice import Options
from regenpoint.methods.method import Task
from regenpoint.model.measures import MTSF, UNAVAILABILITY


@pytest.mark.parametrize("second", [4379.99, 4380 * 2**0.5, 8760.024])
def test_independent_units_on_drifting_calendars_give_the_product(second):
    found = checked_pair(4380, second).solve(method="numerical", measure="unavailability")
    truth = checked_unit_downtime(4380) * checked_unit_downtime(second)
    assert abs(found["unavailability"] - truth) <= found.error["unavailability"] <= 1e-4 * truth


def test_mean_over_offsets_matches_a_drift_that_is_short_enough_to_follow():
    """Failure comes, on average, two thirds of the way through the drift."""
    model = checked_pair(4380, 4380.5, 3e-6, crews={"fitter": {}})
    exact, description = model.solve(method="regenerative"), model._description
    found = DriftingCalendars().long_run(Task(description, description.values, Options()))
    for term in (UNAVAILABILITY, MTSF):
        truth = exact[str(term)]
        assert abs(found.terms[term][0] - truth) <= found.term_errors[term][0] <= 2e-3 * truth


def test_three_calendars_that_drift_give_the_product():
    intervals = {"a": 4380, "b": 4380.01, "c": 8760.03}
    unit = {"failure_rate": 1e-4, "hidden": True, "repair": "exponential(mean=8)"}
    found = Plant(
        equipment={name: unit | {"test_every": t} for name, t in intervals.items()},
        works_when="a or b or c",
        fail_while_stopped=True,
    ).solve(method="numerical", measure="unavailability")
    truth = checked_unit_downtime(4380) * checked_unit_downtime(4380.01)
    truth *= checked_unit_downtime(8760.03)
    assert abs(found["unavailability"] - truth) <= found.error["unavailability"] <= 1e-2 * truth

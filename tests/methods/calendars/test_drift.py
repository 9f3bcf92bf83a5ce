import re

import pytest
from support.calendars import checked_pair, checked_unit_downtime
from support.concurrent import parallel_units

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


def drift_warnings(model, **options):
    return [text for text in model.solve(**options).warnings if "drift through" in text]


def test_slow_drift_gives_the_lifetime_beside_the_long_run():
    """For 30 years the tests all but coincide."""
    (warning,) = drift_warnings(checked_pair(4380, 4379.99, time_unit="h"))
    long, early = map(float, re.findall(r"is (0\.\d+)", warning))
    assert "take 219,000 years" in warning
    assert long == pytest.approx(checked_unit_downtime(4380) ** 2, rel=1e-3)
    assert early == pytest.approx(checked_pair(4380, 4380).solve()["unavailability"], rel=1e-2)


@pytest.mark.parametrize("intervals", [(168, 730), (4380, 8760), (720, 1018.2)])
def test_calendars_that_show_all_their_offsets_in_a_lifetime_get_no_warning(intervals):
    assert not drift_warnings(checked_pair(*intervals, time_unit="h"))


def test_timers_of_a_diagram_are_warned_of_too():
    units = ("deterministic(9)", "deterministic(1)"), ("deterministic(9.01)", "deterministic(1)")
    (warning,) = drift_warnings(parallel_units(*units))
    assert "unavailability is 0.00999, but over times up to 500.5 it is 0.07" in warning

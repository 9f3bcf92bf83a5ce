import numpy as np
import pytest
from references.whole_steps import WholeSteps
from support.calendars import calendar_diagram, checked_pair, checked_unit_downtime
from support.concurrent import step
from support.models import close

from regenpoint import Diagram
from regenpoint.methods.calendars import MergedCalendars
from regenpoint.methods.choice import Options, long_run, over_time
from regenpoint.methods.method import Task
from regenpoint.methods.regenerative import Regenerative
from regenpoint.model.measures import FAILURE_FREQUENCY, MTSF, UNAVAILABILITY


@pytest.mark.parametrize(
    ("seed", "large"), [*((seed, False) for seed in (0, 1, 3, 4, 6, 7)), (8, True), (9, True)]
)
def test_random_calendars_match_a_chain_of_whole_steps(seed, large, monkeypatch):
    if large:
        monkeypatch.setattr("regenpoint.methods.calendars.chain._MOST_PRODUCTS", 0)
    keys = calendar_diagram(seed)
    model, whole, stopped = Diagram(**keys), WholeSteps(keys), WholeSteps(keys, until_failure=True)
    solution = model.solve()
    assert (solution.method, solution.error) == ("regenerative", None)
    found = [solution[name] for name in ("unavailability", "failure_frequency", "marks", "mtsf")]
    assert found == close([*whole.long_run(), stopped.mtsf()])

    times = [0, 1, 4, 7, 40 if large else 1000]
    curves = model.transient(times)
    for row, time in enumerate(times):
        down, totals = whole.at(time)
        found = [
            curves.total[name][row] for name in ("unavailability", "failure_frequency", "marks")
        ]
        assert [curves.unavailability[row], *found] == close([down, *totals])
        assert curves.unreliability[row] == close(stopped.at(time)[0])


@pytest.mark.parametrize("seed", range(4))
def test_merged_process_has_one_clock_and_the_same_results(seed, monkeypatch):
    keys = calendar_diagram(seed, phases=2)
    description = Diagram(**keys)._description
    task = Task(description, description.values, Options())
    monkeypatch.setattr("regenpoint.methods.calendars.merging._MOST_STATES", 10_000)
    terms = MergedCalendars(Regenerative()).long_run(task).terms
    truth = [*WholeSteps(keys).long_run()[:2], WholeSteps(keys, until_failure=True).mtsf()]
    assert [terms[term][0] for term in (UNAVAILABILITY, FAILURE_FREQUENCY, MTSF)] == close(truth)


@pytest.mark.parametrize(
    ("intervals", "rate", "truth"),
    [((168, 730), 1e-5, 3.420144209e-6), ((4380, 4381), 1e-4, 0.03635825878)],
)
def test_long_common_period_is_followed_to_its_end(intervals, rate, truth):
    solution = checked_pair(*intervals, rate).solve(method="regenerative")
    assert (solution["unavailability"], solution.error) == (close(truth), None)


def test_large_chain_keeps_the_digits_of_a_rare_failure(monkeypatch):
    monkeypatch.setattr("regenpoint.methods.calendars.chain._MOST_PRODUCTS", 0)
    rate, interval = 1e-12, 100
    found = checked_pair(interval, 2 * interval, rate, "exponential(mean=1e-1)").solve(
        method="regenerative", measure="mtsf"
    )
    # Each unit is out for half its interval, and then for its repair.
    assert found["mtsf"] == close(1 / (rate**2 * (1.5 * interval + 0.2)), rel=1e-8)


def test_calendars_that_never_repeat_are_exact_over_time():
    times = np.array([100, 4380, 5000, 1e5])
    found = checked_pair(4380, "4380*sqrt(2)").transient(times, method="regenerative")
    alone = [checked_pair(t, t).transient(times).unavailability for t in (4380, "4380*sqrt(2)")]
    assert found.unavailability == close(np.sqrt(alone[0] * alone[1]))


def test_each_point_of_a_batch_has_its_own_timetable():
    description = checked_pair(700, "T", parameters={"T": 1})._description
    intervals = np.array([700.0, 1400, 1050])
    batch = long_run(description, {"T": intervals}, Options(method="regenerative"))
    alone = [checked_pair(700, t).solve()["unavailability"] for t in intervals]
    assert batch.terms[UNAVAILABILITY] == close(alone)
    assert alone[0] > checked_unit_downtime(700) ** 2 * 1.25


def test_shift_has_exact_present_values():
    """The machine stands for the last 16 of every 24 hours."""
    model = Diagram(
        activities={"on": "deterministic(8)", "off": "deterministic(16)"},
        states={"day": "up", "night": "down"},
        transitions=[step("day", "night", "on"), step("night", "day", "off")],
    )
    description, endless = model._description, np.array([np.inf])
    total = over_time(description, {}, endless, Options(), discount=0.01).totals[UNAVAILABILITY]
    assert total[0] == close((np.exp(-0.08) - np.exp(-0.24)) / 0.01 / -np.expm1(-0.24))


def test_erlang_repair_beside_calendars_is_exact_as_its_stages_are():
    stages = {"one": {"time": "exponential(mean=4)", "then": "two"}, "two": "exponential(mean=4)"}
    keys, times = {"crews": {"fitter": {}}}, [168, 735, 5000]
    model = checked_pair(168, 730, repair="erlang(k=2, mean=8)", **keys)
    staged = checked_pair(168, 730, repair=stages, **keys)
    found = model.solve()
    assert (found.method, found.error) == ("phases", None)
    assert dict(found.measures) == close(dict(staged.solve().measures))
    assert model.transient(times).unavailability == close(staged.transient(times).unavailability)


def test_general_repair_runs_beside_merged_calendars():
    """A gamma law of shape near 1 is not treated as exponential, but is nearly so."""
    keys = {"crews": {"fitter": {}}}
    exact = checked_pair(720, 1440, **keys).solve()
    found = checked_pair(720, 1440, repair="gamma(shape=1.000001, mean=8)", **keys).solve()
    assert found.method == "numerical"
    for name in ("unavailability", "mtsf"):
        assert abs(found[name] - exact[name]) <= found.error[name] <= 1e-4 * exact[name]

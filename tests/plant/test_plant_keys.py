"""Each key past the basic ones, against a diagram drawn by hand or a closed form."""

from math import exp, gamma

import pytest
from scipy.integrate import quad
from support.models import close
from support.plants import assert_same, drawn

from regenpoint import Plant

FIX, SWAP, LOOK = "lognormal(mean=9, cv=0.7)", "uniform(2, 6)", "deterministic(1.5)"
# Where several run at once, Erlang laws keep both answers exact.
SLOW, QUICK = "erlang(k=3, mean=20)", "erlang(k=2, mean=4)"
MEMORYLESS = "exponential(mean=5)"


def pair(crew=(), measures=None, **keys):
    """One unit that runs and a cold spare, with one repairer."""
    group = {"units": 2, "standby": "cold", "failure_rate": 0.04, "repair": FIX} | keys
    group = {key: value for key, value in group.items() if value is not None}
    return Plant(equipment={"p": group}, crews={"x": dict(crew)}, measures=measures)


def with_modes(modes, **keys):
    return pair(modes=modes, failure_rate=None, repair=None, **keys)


def test_a_repair_in_stages_branches_after_the_inspection():
    stages = {"look": {"time": LOOK, "then": {"fix": 0.7, "swap": 0.3}}, "fix": FIX, "swap": SWAP}
    measures = {"swaps": "count(p.swap)", "jobs": "count(p, p.fix)", "looking": "busy(p.look)"}
    diagram = drawn(
        "0 up, L1 up, F1 up, S1 up, L2 failed, F2 failed, S2 failed",
        """0 > L1 @ 0.04, L1 > L2 @ 0.04, F1 > F2 @ 0.04, S1 > S2 @ 0.04
        L1 > F1=0.7 S1=0.3 after look, L2 > F2=0.7 S2=0.3 after look
        F1 > 0 after fix, S1 > 0 after swap, F2 > L1 after fix, S2 > L1 after swap""",
        {"look": LOOK, "fix": FIX, "swap": SWAP},
        swaps="count(swap)",
        jobs="count(fix, swap)",
        looking="busy(look)",
    )
    assert_same(pair(repair=stages, measures=measures), diagram)


def test_rework_repeats_a_stage_with_a_new_duration():
    stages = {"fix": {"time": FIX, "then": {"done": 0.75, "fix": 0.25}}}
    arrows = "0 > 1 @ 0.04, 1 > 2 @ 0.04, 1 > 0=0.75 1=0.25 after r, 2 > 1=0.75 2=0.25 after r"
    assert_same(pair(repair=stages), drawn("0 up, 1 up, 2 failed", arrows, {"r": FIX}))


def test_the_crew_is_free_while_a_job_waits_for_a_part():
    stages = {"part": {"time": MEMORYLESS, "crew": False, "then": "fit"}, "fit": FIX}
    measures = {"work": "busy(x)", "calls": "count(x)", "on_order": "busy(p.part)"}
    diagram = drawn(
        "0 up, P up, F up, PP failed, FP failed, FW failed",
        """0 > P @ 0.04, P > PP @ 0.04, F > FP @ 0.04
        P > F @ 0.2 # call, PP > FP @ 0.4 # call, FP > FW @ 0.2
        F > 0 after fit, FP > P after fit, FW > F after fit""",
        {"fit": FIX},
        work="busy(fit)",
        calls="count(call)",
        on_order="time(P, FP) + 2*time(PP)",
    )
    assert_same(pair(repair=stages, measures=measures), diagram)


def test_an_interrupted_job_restarts_its_stage_and_not_the_whole_repair():
    stages = {"look": {"time": LOOK, "then": "fix"}, "fix": FIX}
    plant = Plant(
        equipment={
            "a": {"failure_rate": 0.1, "repair": SWAP},
            "b": {"failure_rate": 0.04, "repair": stages},
        },
        works_when="a or b",
        crews={"x": {"order": ["a", "b"], "preempt": "restart"}},
    )
    diagram = drawn(
        "0 up, A up, L up, F up, AL failed, AF failed",
        """0 > A @ 0.1, 0 > L @ 0.04, A > AL @ 0.04, L > AL @ 0.1, F > AF @ 0.1
        A > 0 after a, AL > L after a, AF > F after a, L > F after look, F > 0 after fix""",
        {"a": SWAP, "look": LOOK, "fix": FIX},
    )
    assert_same(plant, diagram)


def leaking(**keys):
    leak = {"failure_rate": 0.05, "capacity": 0.6, "worsens": {"burst": 0.1}, "repair": SWAP}
    leak = {key: value for key, value in (leak | keys).items() if value is not None}
    return {"leak": leak, "burst": {"failure_rate": 0.01, "repair": FIX}}


def test_a_partial_failure_repaired_on_line_runs_on_and_can_worsen():
    diagram = drawn(
        "0 up, L degraded, B failed",
        "0 > L @ 0.05, 0 > B @ 0.01, L > B @ 0.11, L > 0 after patch, B > 0 after fix",
        {"patch": SWAP, "fix": FIX},
        capacity="time(0) + 0.6*time(L)",
    )
    assert_same(with_modes(leaking(online=True), units=1), diagram)


def test_a_partial_failure_repaired_off_line_runs_until_the_crew_begins():
    diagram = drawn(
        "0 up, Lw degraded, L down, Bw failed, B failed",
        """0 > Lw @ 0.05, 0 > Bw @ 0.01, Lw > Bw @ 0.11, Lw > L after trip, Bw > B after trip
        L > 0 after patch, B > 0 after fix""",
        {"patch": SWAP, "fix": FIX, "trip": LOOK},
        capacity="time(0) + 0.6*time(Lw)",
    )
    assert_same(with_modes(leaking(), units=1, crew={"arrival": LOOK}), diagram)


def test_a_spare_takes_over_when_a_partly_failed_unit_is_stopped():
    diagram = drawn(
        "0 up, L up, B up, Ll degraded, Bl degraded, Lb failed, Bb failed",
        """0 > L @ 0.05, 0 > B @ 0.01, L > Ll @ 0.05, B > Bl @ 0.05, L > Lb @ 0.01, B > Bb @ 0.01
        Ll > Lb @ 0.11, Bl > Bb @ 0.11, L > 0 after patch, Ll > L after patch, Lb > B after patch
        B > 0 after fix, Bl > L after fix, Bb > B after fix""",
        {"patch": SWAP, "fix": FIX},
        capacity="time(up) + 0.6*time(degraded)",
    )
    assert_same(with_modes(leaking()), diagram)


def test_a_partial_failure_with_no_repair_lasts_until_it_worsens():
    arrows = "0 > L @ 0.05, 0 > B @ 0.01, L > B @ 0.11, B > 0 after fix"
    diagram = drawn("0 up, L degraded, B failed", arrows, {"fix": FIX})
    assert_same(with_modes(leaking(repair=None), units=1), diagram)


@pytest.mark.parametrize("as_numbers", [False, True])
@pytest.mark.parametrize(
    ("condition", "combine"),
    [
        ("a and b and c", min),
        ("a or b or c", max),
        ("at_least(2, a, b, c)", lambda x: sorted(x)[1]),
    ],
)
def test_capacity_is_the_mean_in_a_group_and_ranked_across_groups(condition, combine, as_numbers):
    values = {"a": 0.3, "b": 0.8, "c": 0.5}
    equipment = {
        name: {
            "failure_rate": 1,
            "capacity": value if as_numbers else f"c{name}",
            "online": True,
            "repair": "exponential(rate=3)",
        }
        for name, value in values.items()
    }
    equipment["a"] |= {"units": 2, "need": 2}
    parameters = {f"c{name}": value for name, value in values.items()}
    plant = Plant(parameters=parameters, equipment=equipment, works_when=condition)
    expected = sum(
        pa * pb * pc * combine([a, b, c])
        for a, pa in [(1, 9 / 16), (0.65, 6 / 16), (0.3, 1 / 16)]
        for b, pb in [(1, 0.75), (0.8, 0.25)]
        for c, pc in [(1, 0.75), (0.5, 0.25)]
    )
    assert plant.solve().measures["capacity"] == close(expected)


def test_an_idle_backup_adds_no_capacity():
    main = {"failure_rate": 1, "capacity": 0.6, "online": True, "repair": "exponential(rate=3)"}
    backup = {"backs_up": "a", "standby": "cold", "failure_rate": 1, "repair": FIX}
    plant = Plant(equipment={"a": main, "b": backup}, works_when="a or b")
    assert plant.solve().measures["capacity"] == close(0.75 + 0.25 * 0.6)


def test_a_spare_that_fails_to_start_needs_its_own_repair():
    diagram = drawn(
        "0 up, F up, S up, Ff failed, Fs failed, Sf failed",
        """0 > F=0.9 Fs=0.1 @ 0.04, F > Ff @ 0.04, S > Sf @ 0.04
        F > 0 after fix, Ff > F after fix, Fs > S after fix, S > 0 after reset
        Sf > F after reset""",
        {"fix": FIX, "reset": SWAP},
        resets="count(reset)",
    )
    switchover = {"failure_probability": 0.1, "repair": SWAP}
    assert_same(pair(switchover=switchover, measures={"resets": "count(p.switchover)"}), diagram)


def test_after_a_failed_start_the_next_spare_is_tried():
    diagram = drawn(
        "0 up, 1 up, 2 up, 3 failed",
        """0 > 1=0.8 2=0.16 3=0.04 @ 0.04, 1 > 2=0.8 3=0.2 @ 0.04, 2 > 3 @ 0.04
        1 > 0 after r, 2 > 1 after r, 3 > 2 after r""",
        {"r": FIX},
    )
    assert_same(pair(units=3, switchover={"failure_probability": 0.2}), diagram)


def test_the_plant_is_down_but_not_failed_during_a_switch_over():
    diagram = drawn(
        "0 up, W down, 1 up, 2 failed",
        """0 > W @ 0.04, W > 1=0.9 2=0.1 after switch, W > 0 after r
        1 > 2 @ 0.04, 1 > 0 after r, 2 > 1 after r""",
        {"r": MEMORYLESS, "switch": SWAP},
    )
    plant = pair(repair=MEMORYLESS, switchover={"time": SWAP, "failure_probability": 0.1})
    assert_same(plant, diagram)


def test_a_backup_takes_time_to_start_and_is_blamed_for_it():
    backup = {"backs_up": "a", "standby": "cold", "switchover": {"time": LOOK}}
    plant = Plant(
        equipment={
            "a": {"failure_rate": 0.04, "repair": MEMORYLESS},
            "b": {**backup, "failure_rate": 0.1, "repair": MEMORYLESS},
        },
        works_when="a or b",
    )
    diagram = drawn(
        "0 up, W down, A up, B up, AB failed",
        """0 > W @ 0.04, W > A after switch, W > 0 @ 0.2, A > 0 @ 0.2, A > AB @ 0.1
        AB > A @ 0.2, AB > B @ 0.2, B > 0 @ 0.2, B > AB @ 0.04""",
        {"switch": LOOK},
    )
    assert_same(plant, diagram)
    blamed = plant.solve().downtime_causes["b.switchover"]
    assert blamed == close(diagram.solve().time_in_state["W"] / 2)


def test_a_crew_travels_once_for_each_call_out():
    diagram = drawn(
        "0 up, T1 up, T2 failed, 1 up, 2 failed",
        """0 > T1 @ 0.04, T1 > T2 @ 0.04, T1 > 1 after trip, T2 > 2 after trip
        1 > 2 @ 0.04, 1 > 0 after r, 2 > 1 after r""",
        {"r": FIX, "trip": SWAP},
        calls="count(trip)",
        travel="busy(trip)",
        work="busy(r)",
    )
    measures = {"calls": "count(x)", "travel": "busy(x.arrival)", "work": "busy(x)"}
    assert_same(pair(crew={"arrival": SWAP}, measures=measures), diagram)


def test_a_common_cause_fails_every_working_unit_with_one_call_out():
    diagram = drawn(
        "0 up, 1 up, 2 up, 3 failed",
        """0 > 1 @ 0.04 # call, 1 > 2 @ 0.04, 2 > 3 @ 0.04
        0 > 3 @ 0.003 # call, 1 > 3 @ 0.003, 2 > 3 @ 0.003
        1 > 0 after r, 2 > 1 after r, 3 > 2 after r""",
        {"r": FIX},
        calls="count(call)",
        jobs="count(r)",
    )
    measures = {"calls": "count(x)", "jobs": "count(p)"}
    assert_same(pair(units=3, common_cause=0.003, measures=measures), diagram)


def test_a_hidden_failure_waits_for_the_next_test():
    diagram = drawn(
        "0 up, H up, HH failed, R up, RH failed, RW failed",
        """0 > H @ 0.04, H > HH @ 0.04, R > RH @ 0.04, R > 0 @ 0.2, RH > H @ 0.2, RW > R @ 0.2
        0 > 0 after t, H > R after t, HH > RW after t, R > R after t, RH > RW after t
        RW > RW after t""",
        {"t": "deterministic(30)"},
        tests="1/30",
    )
    plant = pair(hidden=True, test_every=30, repair=MEMORYLESS, measures={"tests": "count(p.test)"})
    assert_same(plant, diagram)


def test_groups_with_one_test_interval_are_tested_together():
    def tested(rate):
        repair = "exponential(mean=1e-8)"
        return {"failure_rate": rate, "hidden": True, "test_every": "T", "repair": repair}

    plant = Plant(
        parameters={"T": 10},
        equipment={"a": tested(0.02), "b": tested(0.05)},
        fail_while_stopped=True,
        measures={"tests": "count(a.test, b.test)"},
    )
    measures = plant.solve().measures
    assert measures["availability"] == close((1 - exp(-0.7)) / 0.7, 1e-7)
    assert measures["tests"] == close(0.2)


def test_maintenance_by_the_calendar_takes_the_spare_first_and_skips_failed_units():
    diagram = drawn(
        "0 up, F up, FF failed, M up, Mm up, Fm up, Mf failed",
        """0 > F @ 0.04, F > FF @ 0.04, M > Mf @ 0.04, Mm > Mf @ 0.04, Fm > FF @ 0.04
        F > 0 @ 0.2, FF > F @ 0.2, Fm > M @ 0.2, M > 0 @ 1, Mm > M @ 1, Mf > F @ 1
        0 > Mm after t, F > Fm after t, M > Mm after t
        FF > FF after t, Mm > Mm after t, Fm > Fm after t, Mf > Mf after t""",
        {"t": "deterministic(12)"},
        services="time(M, Mm, Mf)",
        repairs="0.2*time(F, FF, Fm)",
    )
    plant = pair(
        repair=MEMORYLESS,
        maintenance={"every": 12, "time": "exponential(rate=1)"},
        measures={"services": "count(p.maintenance)", "repairs": "count(p)"},
    )
    assert_same(plant, diagram)


def test_maintenance_after_a_running_time_is_age_replacement():
    plant = pair(
        units=1,
        failure_rate=None,
        life="weibull(shape=2.5, scale=100)",
        maintenance={"after_running": 60, "time": SWAP},
    )
    survives = exp(-(0.6**2.5))
    running = quad(lambda t: exp(-((t / 100) ** 2.5)), 0, 60, epsrel=1e-13)[0]
    measures = plant.solve().measures
    assert measures["availability"] == close(
        running / (running + 4 * survives + 9 * (1 - survives))
    )
    assert measures["mtsf"] == close((running + 4 * survives) / (1 - survives))


def test_one_wearing_unit_alternates_between_its_life_and_its_repair():
    measures = pair(units=1, failure_rate=None, life="weibull(shape=3, scale=50)").solve().measures
    life = 50 * gamma(4 / 3)
    assert (measures["mtsf"], measures["unavailability"]) == close((life, 9 / (life + 9)))


def test_a_cold_spare_starts_its_life_when_it_starts_to_run():
    diagram = drawn(
        "0 up, 1 up, 2 failed",
        "0 > 1 after life, 1 > 2 after life, 1 > 0 after r, 2 > 1 after r",
        {"life": SLOW, "r": QUICK},
    )
    assert_same(pair(failure_rate=None, life=SLOW, repair=QUICK), diagram)


def test_a_hot_spare_ages_beside_the_running_unit():
    diagram = drawn(
        "ab up, a up, b up, none failed",
        """ab > b after a, ab > a after b, a > none after a, b > none after b
        a > ab after r, b > ab after r, none > a after r""",
        {"a": SLOW, "b": SLOW, "r": QUICK},
    )
    assert_same(pair(failure_rate=None, life=SLOW, repair=QUICK, standby="hot"), diagram)


def test_a_life_stands_still_while_the_plant_is_stopped():
    plant = Plant(
        equipment={
            "a": {"life": "weibull(shape=3, mean=50)", "repair": FIX},
            "b": {"failure_rate": 0.03, "repair": SWAP},
        }
    )
    load = 9 / 50 + 0.03 * 4
    assert plant.solve().measures["unavailability"] == close(load / (1 + load))


def test_a_backup_keeps_its_age_between_turns():
    plant = Plant(
        equipment={
            "a": {"failure_rate": 0.04, "repair": MEMORYLESS},
            "b": {"backs_up": "a", "standby": "cold", "life": SLOW, "repair": MEMORYLESS},
        },
        works_when="a or b",
    )
    diagram = drawn(
        "0 up / life, A up, B up, AB failed",
        """0 > A @ 0.04, A > 0 @ 0.2, A > AB after life
        AB > A @ 0.2, AB > B @ 0.2, B > 0 @ 0.2, B > AB @ 0.04""",
        {"life": SLOW},
    )
    assert_same(plant, diagram)


def test_two_repairers_each_have_their_own_clock():
    plant = pair(standby="hot", repair=QUICK, crew={"size": 2})
    assert plant.solve().measures["unavailability"] == close((0.16 / 1.16) ** 2)

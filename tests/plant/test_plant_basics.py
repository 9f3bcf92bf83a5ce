"""Groups, crews and conditions, against closed forms and diagrams drawn by hand."""

from math import comb, prod

import mpmath
import numpy as np
import pytest
from support.models import EXPECTED, close
from support.plants import assert_same, drawn

import regenpoint
from regenpoint import Plant
from regenpoint.formats.examples import example_path
from regenpoint.methods.choice import Options, long_run
from regenpoint.methods.compiler import process_of

GENERAL = ["lognormal(mean=9, cv=0.7)", "deterministic(14)", "weibull(shape=0.8, mean=5)"]
LAW, OTHER_LAW = GENERAL[:2]
PLANT_CASES = [
    case
    for case in EXPECTED["long_run"]
    if case["model"] in ("air-conditioning-plant", "compressor-priority-plant", "pump-station")
]


def unit(failure_rate, repair, **keys):
    return {"failure_rate": failure_rate, "repair": repair, **keys}


def with_laws(name, laws):
    text = example_path(name).read_text()
    for old, new in laws.items():
        assert old in text
        text = text.replace(old, new)
    return regenpoint.loads(text)


def unavailability(plant):
    return plant.solve().measures["unavailability"]


@pytest.mark.parametrize("case", PLANT_CASES, ids=lambda case: case["model"])
def test_shipped_plants_match_an_independent_solver(case):
    measures = regenpoint.example(case["model"]).solve().measures
    assert {name: measures[name] for name in case["measures"]} == close(case["measures"])


def test_air_conditioning_plant_equals_its_diagram_under_general_laws():
    rates = (f"exponential(rate=mu_{letter})" for letter in "bcw")
    laws = dict(zip(rates, GENERAL, strict=True))
    assert_same(with_laws("air-conditioning-plant", laws), with_laws("air-conditioning", laws))


def test_compressor_plant_equals_its_diagram_under_general_laws():
    rates = ["0.006896", "0.000586", "0.04166", "0.0000983", "0.0001347", "0.00015873"]
    laws = [f"gamma(shape={shape}, mean=1/{rate})" for shape, rate in enumerate(rates, 2)]
    plant = with_laws(
        "compressor-priority-plant",
        {f"exponential(rate={rate})": law for rate, law in zip(rates, laws, strict=True)},
    )
    jobs = [f"{job}{number}" for number in (1, 2) for job in ("service", "repair", "replace")]
    diagram = regenpoint.example("compressor-priority").set(dict(zip(jobs, laws, strict=True)))
    found, expected = plant.solve().measures, diagram.solve().measures
    assert dict(found) == close({name: expected[name] for name in found})


@pytest.mark.parametrize("failure_rate", [0.002, 0.006])
def test_200_looms_are_201_states_and_follow_takacs(failure_rate):
    looms = unit(failure_rate, "deterministic(1)", units=200, standby="hot")
    result = Plant(
        equipment={"loom": looms}, crews={"weaver": {}}, measures={"work": "busy(weaver)"}
    ).solve()
    with mpmath.workdps(50):
        rate = mpmath.mpf(failure_rate)
        terms = (
            comb(199, k) * prod(mpmath.expm1(i * rate) for i in range(1, k + 1)) for k in range(200)
        )
        idle = 1 / (1 + 200 * rate * sum(terms))
    assert result.states == 201
    assert result.measures["work"] == close(float(1 - idle))


def test_last_come_first_served_with_resume_depends_on_the_means_alone():
    def plant(first, second):
        return Plant(
            equipment={
                "a": unit(0.02, first, units=3, need=2, standby=0.3),
                "b": unit(0.01, second, units=2, standby="cold"),
            },
            crews={"x": {"order": "lcfs", "preempt": "resume"}},
            measures={"work": "busy(a)", "calls": "count(x)"},
        ).solve()

    general = dict(plant(LAW, OTHER_LAW).measures)
    exponential = dict(plant("exponential(mean=9)", "exponential(mean=14)").measures)
    assert abs(general.pop("mtsf") / exponential.pop("mtsf") - 1) > 0.01
    assert general == close(exponential)


@pytest.mark.parametrize(("standby", "share"), [("cold", 0), (0.25, 0.25), ("hot", 1)])
@pytest.mark.parametrize("size", [1, 2, 5])
def test_a_group_with_exponential_repair_is_a_birth_and_death_process(standby, share, size):
    pumps = unit(0.1, "exponential(rate=0.5)", units=5, need=3, standby=standby)
    result = Plant(equipment={"p": pumps}, crews={"x": {"size": size}}).solve()
    ratios = [0.1 * (3 + share * (2 - out)) / (0.5 * min(out + 1, size)) for out in range(3)]
    weights = np.cumprod([1, *ratios])
    assert result.states == 4
    assert result.measures["unavailability"] == close(weights[3] / weights.sum())


@pytest.mark.parametrize(
    ("condition", "works"),
    [
        ("a and b or c", lambda a, b, c: (a and b) or c),
        ("a AND (b or c)", lambda a, b, c: a and (b or c)),
        ("at_least(2, a, b, c)", lambda a, b, c: a + b + c >= 2),
        ("at_least(k - 1, a and b, c)", lambda a, b, c: (a and b) or c),
        ("b", lambda a, b, c: b),
    ],
)
def test_independent_units_follow_the_truth_table_of_works_when(condition, works):
    rates = {"a": 0.1, "b": 0.2, "c": 0.4}
    plant = Plant(
        parameters={"k": 2},
        equipment={name: unit(rate, "exponential(rate=1)") for name, rate in rates.items()},
        works_when=condition,
        fail_while_stopped=True,
    )
    expected = sum(
        prod((1 if up else r) / (1 + r) for up, r in zip(ups, rates.values(), strict=True))
        for ups in np.ndindex(2, 2, 2)
        if not works(*ups)
    )
    assert unavailability(plant) == close(expected)


def test_names_with_spaces_and_hyphens_work_in_conditions_and_measures():
    plant = Plant(
        equipment={
            "feed pump": unit(1, "exponential(rate=1)"),
            "P-2": unit(1, "exponential(rate=3)"),
            "or": unit(1, "exponential(rate=4)"),
        },
        works_when="feed pump or P-2 or 'or'",
        measures={"work": "busy(feed pump, P-2)"},
    )
    measures = plant.solve().measures
    assert (measures["unavailability"], measures["work"]) == close((1 / 40, 1 / 2 + 1 / 4))


PAIR = {"a": unit(0.03, LAW), "b": unit(0.05, OTHER_LAW)}
PAIR_STATES = "ok up, A up, B up, Ab failed, Ba failed"
PAIR_ARROWS = "ok > A @ 0.03 # call, ok > B @ 0.05 # call, A > ok after a, B > ok after b, "
BOTH_END = "Ab > B after a, Ba > A after b, "


@pytest.mark.parametrize(
    ("order", "preempt", "states", "arrows"),
    [
        ("fcfs", "none", PAIR_STATES, BOTH_END + "A > Ab @ 0.05, B > Ba @ 0.03"),
        ("fcfs", "restart", PAIR_STATES, BOTH_END + "A > Ab @ 0.05, B > Ba @ 0.03"),
        (["a", "b"], "none", PAIR_STATES, BOTH_END + "A > Ab @ 0.05, B > Ba @ 0.03"),
        (["a", "b"], "restart", PAIR_STATES, BOTH_END + "A > Ab @ 0.05, B > Ab @ 0.03"),
        (
            ["a", "b"],
            "resume",
            "ok up, A up, B up, Ab failed / b, Ba failed",
            BOTH_END + "A > Ab @ 0.05, B > Ab @ 0.03",
        ),
        ("lcfs", "restart", PAIR_STATES, BOTH_END + "A > Ba @ 0.05, B > Ab @ 0.03"),
    ],
)
def test_orders_and_preemption_match_their_diagrams(order, preempt, states, arrows):
    plant = Plant(
        equipment=PAIR,
        works_when="a or b",
        crews={"x": {"order": order, "preempt": preempt}},
        measures={"at_b": "busy(b)", "calls": "count(x)", "jobs": "count(a, b)"},
    )
    laws = {"a": LAW, "b": OTHER_LAW}
    measures = {"at_b": "busy(b)", "calls": "count(call)", "jobs": "count(a, b)"}
    assert_same(plant, drawn(states, PAIR_ARROWS + arrows, laws, **measures))


def test_a_job_that_restarts_under_an_identical_one_loses_its_progress():
    plant = Plant(
        equipment={"p": unit(0.04, LAW, units=2, standby="cold")},
        crews={"x": {"order": "lcfs", "preempt": "restart"}},
    )
    arrows = "0 > 1 @ 0.04, 1 > 2 @ 0.04 ! r, 1 > 0 after r, 2 > 1 after r"
    assert_same(plant, drawn("0 up, 1 up, 2 failed", arrows, {"r": LAW}))


def test_a_named_mode_outranks_its_group_wherever_it_stands_in_the_list():
    modes = {"x": unit(0.03, LAW), "y": unit(0.05, OTHER_LAW)}

    def plant(order):
        return Plant(
            equipment={"p": {"units": 3, "standby": "hot", "modes": modes}},
            crews={"c": {"order": order}},
        )

    assert_same(plant(["p", "p.x"]), plant(["p.y", "p.x"]))
    assert unavailability(plant(["p", "p.x"])) != close(unavailability(plant(["p.x", "p"])), 1e-3)


def test_two_crews_work_apart_and_each_has_its_call_outs():
    plant = Plant(
        equipment={"a": unit(0.1, "exponential(rate=1)"), "b": unit(0.3, "exponential(rate=2)")},
        crews={"x": {"serves": "a"}, "y": {"serves": ["b"]}},
        fail_while_stopped=True,
        measures={"calls": "count(x, y)", "work": "busy(x, a, y)"},
    )
    measures = plant.solve().measures
    assert measures["availability"] == close(1 / 1.1 * 2 / 2.3)
    assert measures["calls"] == close(0.1 / 1.1 + 0.3 * 2 / 2.3)
    assert measures["work"] == close(0.1 / 1.1 + 0.3 / 2.3)


def test_a_warm_backup_fails_while_idle_and_runs_only_while_the_main_is_short():
    plant = Plant(
        equipment={"a": unit(0.03, LAW), "b": unit(0.05, OTHER_LAW, backs_up="a", standby=0.2)},
        works_when="a or b",
        crews={"x": {}},
    )
    arrows = "ok > A @ 0.03, ok > B @ 0.01, A > ok after a, B > ok after b, " + BOTH_END
    arrows += "A > Ab @ 0.05, B > Ba @ 0.03"
    assert_same(plant, drawn(PAIR_STATES, arrows, {"a": LAW, "b": OTHER_LAW}))


@pytest.mark.parametrize(
    ("crews", "states"),
    [
        (None, 2**4),
        ({"x": {"size": 4}}, 2**4),
        ({"x": {"order": list("abcd"), "preempt": "resume"}}, 2**4),
        ({"x": {"order": list("abcd")}}, 1 + 4 * 2**3),
        ({"x": {}}, 1 + 4 + 12 + 24 + 24),
        ({"x": {"size": 2, "preempt": "resume"}}, 1 + 4 + 6 + 12 + 12),
    ],
)
def test_history_that_cannot_matter_is_not_kept(crews, states):
    equipment = {name: unit(0.1, "exponential(rate=1)") for name in "abcd"}
    assert Plant(equipment=equipment, crews=crews, fail_while_stopped=True).solve().states == states


def test_values_with_units_equal_plain_ones():
    typed = Plant(time_unit="day", equipment={"p": unit("73/year", "deterministic(36 h)")})
    assert unavailability(typed) == close(0.3 / 1.3)


def test_a_count_can_be_set_and_is_structural():
    station = regenpoint.example("pump-station")
    assert station._description.structural_parameters == {"pumps"}
    without_spare = station.set(pumps=2).solve().measures
    load = 2 * (6 / 700 + 40 / 2500) + 3 / 9000
    assert without_spare["unavailability"] == close(load / (1 + load))


def test_one_process_serves_a_batch_whose_values_pass_through_zero():
    group = {"units": 2, "standby": "s", "switchover": {"failure_probability": "p", "repair": LAW}}
    modes = {"x": unit(0.02, LAW), "y": unit("r", OTHER_LAW, capacity="c", online=True)}
    plant = Plant(
        parameters={"s": 0, "p": 0, "r": 0, "c": 0},
        equipment={"g": {**group, "modes": modes}},
        crews={"k": {}},
    )
    batch = {"s": [0, 0.5, 1], "p": [0.3, 0, 1], "r": [0.01, 0.02, 0], "c": [0.2, 1, 0.5]}
    description = plant._description
    arrays = {name: np.array(values, float) for name, values in batch.items()}
    found = description.measures.evaluate(arrays, long_run(description, arrays, Options()).terms)
    assert not description.structural_parameters
    for point in range(3):
        text = {name: str(values[point]) for name, values in batch.items()}
        literal = Plant(
            equipment={
                "g": {
                    **group,
                    "standby": text["s"],
                    "switchover": {"failure_probability": text["p"], "repair": LAW},
                    "modes": modes
                    | {"y": modes["y"] | {"failure_rate": text["r"], "capacity": text["c"]}},
                }
            },
            crews={"k": {}},
        )
        assert {n: v[point] for n, v in found.items()} == close(dict(literal.solve().measures))


def test_exponential_jobs_become_clocks_on_request():
    description = regenpoint.example("air-conditioning-plant")._description
    assert process_of(description).clocks == ()
    names = [clock.name for clock in process_of(description, all_general=True).clocks]
    assert names == ["blower", "compressor", "pump"]


def test_downtime_is_ranked_by_mode_and_shared_among_the_groups_to_blame():
    modes = {"x": unit(0.1, "exponential(rate=1)"), "y": unit(0.05, "exponential(rate=0.1)")}
    plant = Plant(
        equipment={
            "a": {"modes": modes},
            "b": unit(0.25, "exponential(rate=1)"),
            "spare": unit(9, "exponential(rate=1)"),
        },
        works_when="a and b",
        fail_while_stopped=True,
    )
    x, y, b = 0.1 / 1.6, 0.5 / 1.6, 0.2
    expected = {"a.y": y * (1 - b / 2), "b": b * (1 - (x + y) / 2), "a.x": x * (1 - b / 2)}
    causes = plant.solve().downtime_causes
    assert list(causes) == list(expected)
    assert dict(causes) == close(expected)


def test_the_output_states_defaults_that_the_file_leaves_out(cli, write):
    text = (
        "equipment:\n  fan: {units: 2, standby: 0.2, failure_rate: 1, repair: deterministic(1)}\n"
    )
    shown = " ".join(cli("solve", write(text + "crews: {sam: {}}")).out.split())
    for assumption in (
        "1 of 2 units must work",
        "0.2 of the running rate",
        "Switch-over is instant and never fails",
        "one job at a time, first come first served. A job once begun is finished",
        "No unit fails or ages while the plant is stopped",
        "cause of downtime",
    ):
        assert assumption in shown
    assert (
        "every job starts at once"
        in cli("solve", write(text.replace("deterministic(", "exponential(rate="))).out
    )


def test_downtime_is_ranked_by_equipment_as_well_as_by_mode(cli, write):
    text = """
equipment:
  fan: {failure_rate: 0.4, repair: deterministic(1)}
  pump:
    modes:
      seal: {failure_rate: 0.3, repair: deterministic(1)}
      shaft: {failure_rate: 0.1, repair: deterministic(3)}
"""
    shown = " ".join(cli("solve", write(text)).out.split())
    assert shown.index("pump 0.3 60.0% fan 0.2 40.0%") < shown.index("fan 0.2 40.0% pump.s")


def test_the_output_says_when_a_key_has_no_effect():
    keys = {
        **unit(0.1, "exponential(mean=1)"),
        "switchover": {"failure_probability": 0.1},
        "maintenance": {"every": 9, "time": "exponential(mean=1)"},
    }
    stated = " ".join(Plant(equipment={"a": keys, "b": keys}).solve().assumptions)
    assert "a and b: one unit. No unit is ever idle, so 'switchover' has no effect" in stated
    assert stated.count("It does not lower a constant failure rate") == 1


@pytest.mark.parametrize(
    ("names", "condition"),
    [
        (["1", "2", "3"], "at_least(2, 1, 2, 3)"),
        (["k", "m", "n"], "at_least(k, k, m, n)"),
        (["up and over", "or", "c"], 'at_least(2, "up and over", "or", c)'),
    ],
)
def test_groups_may_be_named_like_numbers_parameters_and_keywords(names, condition):
    equipment = dict.fromkeys(names, unit(1, "exponential(rate=9)"))
    keys = {"parameters": {"k": 2}, "works_when": condition, "fail_while_stopped": True}
    assert Plant(equipment=equipment, **keys).solve()["unavailability"] == close(0.028)


def test_a_plant_that_keeps_an_age_is_refused_for_that_and_not_for_its_size():
    kiln = {"life": "weibull(shape=3, scale=2000)", "repair": "exponential(mean=10)"}
    plant = Plant(equipment={"kiln": {**kiln, "renews": 0.5}})
    for call in (plant.derive, lambda: plant.export("diagram")):
        with pytest.raises(regenpoint.InputError, match="'kiln' leaves it an age") as refusal:
            call()
        assert "too large" not in str(refusal.value)

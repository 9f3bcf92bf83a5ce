"""Plants with packed states, and the Markov method that solves the largest of them."""

from math import factorial

import numpy as np
import pytest
from support.models import close, cold_standby, random_diagram
from support.plants import separate_units

from regenpoint import Diagram, Plant
from regenpoint.errors import LimitError
from regenpoint.methods.regenerative import method as regenerative
from regenpoint.plant.lister import compile_plant
from regenpoint.plant.packed import packed_process
from regenpoint.process.values import bind


def unlike_units(count, failure_rate, repair, order, spare=2, **keys):
    """Up while at most ``spare`` are out. The failure rate and repair are functions of the unit."""
    names = [f"u{unit}" for unit in range(count)]
    crew = {"order": names, "preempt": "resume"} if order == "list" else {"order": order}
    units = range(count)
    return separate_units(map(failure_rate, units), map(repair, units), spare, crew, **keys)


def random_plant(seed):
    rng = np.random.default_rng(seed)
    general = seed % 3 == 0

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def mode():
        law = pick("exponential(mean={})", "uniform(0, {})") if general else "exponential(mean={})"
        return {"failure_rate": rng.uniform(0.1, 1), "repair": law.format(rng.uniform(0.5, 2))}

    def spares():
        return {"standby": pick("cold", "hot", 0.3, "warmth")}

    equipment = {
        "a": {"units": pick(2, 3), "need": pick(1, 2), "modes": {m: mode() for m in "xy"}},
        "b": mode() | pick({}, {"backs_up": "a"}),
        "c": mode() | pick({}, {"backs_up": "b"}, {"units": 2}),
    }
    for group in equipment.values():
        if "backs_up" in group or group.get("units", 1) > group.get("need", 1):
            group |= spares()

    def crew(*served):
        order = pick("fcfs", "lcfs", [str(name) for name in rng.permutation(served)])
        return {
            "serves": list(served),
            "size": 1 if general else pick(1, 2, 3, 9),
            "order": order,
            "preempt": pick("none", "restart", "restart" if general else "resume"),
        }

    crews = [{"k": crew("a", "b", "c")}, {"k": crew("a.x", "a.y", "b", "c")}]
    if not general:
        crews += [{"k": crew("a.x", "b"), "j": crew("a.y", "c")}, None]
    crews = pick(*crews)
    terms = ["time(failed)", "busy(a)", "busy(a.y, c)", "count(a.x, b)"]
    terms += ["count(k)", "busy(k)", "count(k, c)"] if crews else []
    return Plant(
        parameters={"warmth": 0.6},
        equipment=equipment,
        crews=crews,
        works_when=pick("(a or b) and c", "a or b or c", "at_least(2, a, b, c)"),
        fail_while_stopped=pick(True, False),
        measures={f"m{number}": term for number, term in enumerate(terms)},
    )


def assert_both_builders_agree(model):
    description = model._description
    plant, terms = description.system, description.measures.terms
    results = []
    for process in (packed_process(plant, terms, fewest=1), compile_plant(plant, terms)):
        answer = regenerative.solve(process, bind(process, description.values))
        causes = process.names.downtime_causes(answer.occupancy[0])
        terms_found = {term: value[0] for term, value in answer.terms.items()}
        results.append(terms_found | {name: share for name, share in causes.items() if share})
    assert results[0] == close(results[1])


@pytest.mark.parametrize("seed", range(40))
def test_packed_states_give_what_the_general_builder_gives(seed):
    assert_both_builders_agree(random_plant(seed))


@pytest.mark.parametrize(("size", "law"), [(1, "uniform(0, {})"), (3, "exponential(mean={})")])
def test_a_list_without_preemption_is_packed_as_a_tally(size, law):
    group = {"units": 2, "standby": 0.5, "failure_rate": 0.3}
    assert_both_builders_agree(
        Plant(
            equipment={name: group | {"repair": law.format(n)} for n, name in enumerate("abc", 1)},
            crews={"crew": {"order": ["b", "c", "a"], "size": size}},
            measures={"work": "busy(a)", "calls": "count(crew)"},
        )
    )


def test_sixteen_alike_units_in_a_list_without_preemption_are_a_birth_death_chain():
    crews = {"crew": {"order": [f"u{unit}" for unit in range(16)]}}
    model = unlike_units(
        16, lambda _: 0.001, lambda _: "exponential(rate=0.1)", "list", crews=crews
    )
    solution, weights = model.solve(), [0.01**k / factorial(16 - k) for k in range(17)]
    assert solution.states == 16 * 2**15 + 1
    assert solution["unavailability"] == close(sum(weights[3:]) / sum(weights))


def test_critical_first_among_groups_with_no_spares_is_packed():
    assert_both_builders_agree(
        unlike_units(4, lambda i: 0.1 + i, lambda i: f"uniform(0, {1 + i})", "critical_first")
    )


def test_a_group_of_hundreds_that_stops_with_the_plant_is_packed():
    modes = {m: {"failure_rate": 0.4, "repair": "exponential(mean=0.5)"} for m in "xy"}
    many = {"units": 260, "need": 20, "standby": "cold", "failure_rate": 0.04}
    assert_both_builders_agree(
        Plant(
            equipment={"a": many | {"repair": "exponential(mean=1)"}, "b": {"modes": modes}},
            crews={"crew": {"order": ["b.x", "a", "b.y"], "preempt": "resume"}},
        )
    )


def test_seventy_units_with_too_many_digits_for_a_key_are_packed_as_a_line():
    rate, repair = (lambda i: 0.001 * (1 + i)), (lambda i: f"exponential(mean={1 + i % 7})")
    assert_both_builders_agree(unlike_units(70, rate, repair, "list", 1, fail_while_stopped=False))


def test_a_hundred_units_repaired_at_once_have_a_truncated_product_form():
    loads = 0.001 * (1 + np.arange(100))
    solution = unlike_units(
        100,
        lambda i: float(loads[i]),
        lambda _: "exponential(mean=1)",
        "fcfs",
        crews=None,
        fail_while_stopped=False,
    ).solve()
    by_number_out = np.poly(-loads)[:4]
    assert solution.states == 166_751
    assert solution["unavailability"] == close(by_number_out[3] / by_number_out.sum())


def test_eight_unlike_units_in_a_queue_match_divided_differences():
    """The values are from benchmarks/scale_references.py."""
    law = "lognormal(mean={}, cv=1)"
    solution = unlike_units(
        8, lambda i: 0.001 * (1 + i / 8), lambda i: law.format(10 / (1 + i / 16)), "fcfs"
    ).solve()
    assert (solution.states, solution.error) == (109_601, None)
    assert solution["unavailability"] == close(0.0006253561392825763)
    assert solution["mtsf"] == close(18539.92891427634)


def test_fourteen_unlike_units_match_the_values_that_storm_confirms():
    solution = unlike_units(
        14, lambda i: 0.001 * (1 + i / 14), lambda i: f"exponential(rate={0.1 + i / 280})", "list"
    ).solve()
    assert (solution.method, solution.states, solution.error) == ("markov", 2**14, None)
    assert solution["unavailability"] == close(0.003994076159)
    assert solution["mtsf"] == close(2967.353397)
    assert sum(solution.downtime_causes.values()) == close(solution["unavailability"])


@pytest.mark.parametrize("rate", [1e-9, 1e-6, 1e-3, 1e-2])
def test_alike_units_listed_one_by_one_are_a_birth_death_chain(rate):
    solution = unlike_units(13, lambda _: rate, lambda _: "exponential(rate=0.1)", "list").solve()
    weights = np.array([(10 * rate) ** k / factorial(13 - k) for k in range(14)])
    climbs = np.cumsum(weights[:3]) / (weights[:3] * rate * np.array([13, 12, 11]))
    assert solution["unavailability"] == close(weights[3:].sum() / weights.sum())
    assert solution["mtsf"] == close(climbs.sum())
    assert solution.time_in_state[f"S{2**13 - 1}"] == close(weights[-1] / weights.sum())


@pytest.mark.parametrize(
    "law", ["deterministic(10)", "gamma(shape=0.25, mean=10)", "lognormal(mean=10, cv=8)"]
)
def test_alike_units_queued_one_by_one_match_the_same_units_counted(law):
    listed = unlike_units(7, lambda _: 0.001, lambda _: law, "fcfs").solve()
    group = {"units": 7, "need": 5, "standby": "hot", "failure_rate": 0.001, "repair": law}
    counted = Plant(equipment={"u": group}, crews={"crew": {}}, fail_while_stopped=True).solve()
    assert (listed.states, counted.states, listed.error) == (13_700, 8, None)
    assert dict(listed.measures) == close(dict(counted.measures))


def test_a_packed_state_is_labelled_with_its_jobs_in_order():
    model = unlike_units(7, lambda _: 0.001, lambda _: "deterministic(10)", "fcfs")
    names = packed_process(model._description.system, ()).names
    labels = {names.label(state) for state in range(100)}
    assert {"all good", "u2 in repair", "u2 in repair; u0 waits"} <= labels


@pytest.mark.parametrize("order", ["list", "fcfs"])
def test_forty_unlike_units_are_refused_with_the_limit(order):
    model = unlike_units(40, lambda _: 0.001, lambda _: "exponential(rate=0.1)", order)
    with pytest.raises(LimitError, match="over 5,000,000 states"):
        model.solve(method="markov")


@pytest.mark.parametrize("seed", range(8))
def test_the_markov_method_agrees_with_the_regenerative_one(seed):
    model = Diagram(**random_diagram(seed, {"repair": "exponential(mean=2)"}))
    expected = model.solve(method="regenerative").measures
    assert dict(model.solve(method="markov").measures) == close(dict(expected))


def test_the_markov_method_keeps_the_digits_of_the_stiff_chain():
    solution = cold_standby(4, 1e-6, "exponential(rate=1)").solve(method="markov")
    assert solution["unavailability"] == close(9.99999e-25)
    assert solution["mtsf"] == close(1.000002000003e24)


def test_the_markov_method_weighs_closed_classes_by_the_chance_of_reaching_them():
    solution = Diagram(
        states={"new": {"status": "up"}, "good": {"status": "up"}, "bad": {"status": "failed"}},
        transitions=[
            {"from": "new", "to": {"good": 0.75, "bad": 0.25}, "rate": 2},
            {"from": "bad", "to": "new", "rate": 0},
        ],
    ).solve(method="markov")
    assert (solution["unavailability"], solution["mtsf"]) == (close(0.25), np.inf)
    assert solution.warnings == ()


def test_the_markov_method_says_when_a_result_underflows():
    solution = cold_standby(200, 1e-3, "exponential(rate=1)").solve(method="markov")
    assert any("too small for floating point" in warning for warning in solution.warnings)

"""Bad plants are reported with a line, a cause and a fix. Large ones are refused."""

import pytest
from support.plants import small_plants

import regenpoint
from regenpoint import InputError, LimitError, Plant
from regenpoint.methods.compiler import process_of
from regenpoint.plant.contention import Contention
from regenpoint.plant.limits import mixed_places, require_listable
from regenpoint.plant.lister import compile_plant

FAILS = "failure_rate: 0.1, repair: deterministic(2)"
STAGED = "failure_rate: 0.1, repair: "
PARTIAL = "failure_rate: 1, capacity: 0.5"


def text(a=FAILS, b=FAILS, rest=""):
    return f"equipment:\n  a: {{{a}}}\n  b: {{{b}}}\n{rest}\n"


def with_a(keys, rest=""):
    return text(f"{FAILS}, {keys}", rest=rest)


BACKUP = f"{FAILS}, standby: cold, backs_up: "
CASES = [
    (with_a("units: 2, need: 3"), 2, "'need' is 3 but 'units' is 2"),
    (with_a("units: 2.5, standby: cold"), 2, "it is 2.5, but must be a whole number"),
    (with_a("units: 0"), 2, "whole number from 1"),
    (with_a("units: 1e9, standby: hot"), 2, "from 1 to 100,000"),
    (with_a("units: n"), 2, "unknown parameter 'n'"),
    (with_a("units: 2"), 2, "'standby' is needed"),
    (with_a("units: 2, standby: warm"), 2, "share of the failure rate, such as 0.1"),
    (with_a("units: 2, standby: 1.5"), 2, "between 0 and 1"),
    (with_a("units: 2, standby: hot", "parameters: {hot: 0.5}"), 2, "also a parameter"),
    (with_a("unit: 2"), 2, "Did you mean 'units'?"),
    (text("failure_rte: 1, repair: deterministic(1)"), 2, "Did you mean 'failure_rate'?"),
    (text("MTBF: 500, repair: deterministic(1)"), 2, "Write 'failure_rate: 1/(500)'"),
    (text("modes: {m: {failure_rate: 1, mttr: 8}}"), 2, "Write 'repair: exponential(mean=8)'"),
    (with_a("spares: 1"), 2, "spares included"),
    (text("failure_rate: rayleigh(9), repair: rayleigh(1)"), 2, "Give the law as 'life'"),
    (text("failure_rate: 1"), 2, "'repair' is missing"),
    (text("repair: deterministic(1)"), 2, "add 'failure_rate' or 'life'"),
    (text("failure_rate: -1, repair: deterministic(1)"), 2, "cannot be negative"),
    (text("failure_rate: 1, repair: 8"), 2, "deterministic(8) or exponential(mean=8)"),
    (text("failure_rate: 9 h, repair: deterministic(1)", rest="time_unit: h"), 2, "a duration"),
    (text(f"repair: deterministic(1), modes: {{m: {{{FAILS}}}}}"), 2, "both 'modes' and 'repair'"),
    (text("modes: {}"), 2, "'modes' is empty"),
    (text(f"modes: {{maintenance: {{{FAILS}}}}}"), 2, "kept for the group's key"),
    (text(f"modes: {{m.1: {{{FAILS}}}}}"), 2, "cannot contain '.'"),
    (text(b=BACKUP + "a"), 3, "'works_when: a or b'"),
    (text(b=BACKUP + "c", rest="works_when: a"), 3, "unknown group 'c'"),
    (text(BACKUP + "b", BACKUP + "a", "works_when: a or b"), 2, "circular backups: a -> b -> a"),
    (text(BACKUP + "a", rest="works_when: a"), 2, "circular backups: a -> a"),
    (text(b=f"{FAILS}, backs_up: a", rest="works_when: a or b"), 3, "'standby' is needed"),
    (text(rest="works_when: a or c"), 4, "unknown group 'c'"),
    (text(rest="works_when: a & b"), 4, "expected 'and', 'or' or the end"),
    (text(rest="works_when: not a"), 4, "expected a group"),
    (text(rest="works_when: (a or b"), 4, "expected ')'"),
    (text(rest="works_when: at_least(3, a, b)"), 4, "whole number from 1 to 2"),
    (text(rest="works_when: at_least(a, b)"), 4, "needs a number first"),
    (text(rest="works_when: at_least(2, a, a)"), 4, "same input twice"),
    (text(rest=f"works_when: {'(' * 99}a{')' * 99}"), 4, "64 levels"),
    (text(rest="crews: {x: {serves: [a]}}"), 4, "no crew serves 'b'"),
    (text(rest="crews: {x: {}, y: {serves: [b]}}"), 4, "crew 'x' serves 'b' too"),
    (text(rest="crews: {x: {serves: [a, bb]}}"), 4, "Did you mean 'b'?"),
    (text(rest="crews: {x: {order: [a]}}"), 4, "the list lacks 'b'"),
    (text(rest="crews: {x: {order: [a, b, a]}}"), 4, "in the list twice"),
    (text(rest="crews: {x: {serves: a, order: [a, b]}, y: {serves: b}}"), 4, "does not serve 'b'"),
    (text(rest="crews: {x: {order: fifo}}"), 4, "fcfs"),
    (text(rest="crews: {x: {preempt: true}}"), 4, "resume"),
    (text(rest="crews: {x: {size: 1.5}}"), 4, "whole number"),
    (text(rest="crews: {a: {}}"), 4, "a group has this name too"),
    (text(rest="crews: {size: 2, order: lcfs}"), 4, "name each crew"),
    (text(rest="crews: 2"), 4, "as in 'fitter: {size: 2}'"),
    (text(rest=f"  c or d: {{{FAILS}}}\nworks_when: c or d"), 5, '("c or d")'),
    (text(rest="crews: {}"), 4, "it is empty"),
    (text(rest="fail_while_stopped: maybe"), 4, "true, false"),
    (text(rest="measures: {m: busy(c)}"), 4, "unknown group, mode, stage or crew 'c'"),
    (text(rest="measures: {m: time(a)}"), 4, "unknown status 'a'"),
    (text(rest="states: {s: up}"), 1, "this has both"),
    (text(rest="transitions: []"), 4, "unknown key 'transitions'"),
    ("equipment: {}", 1, "it is empty"),
    (text(STAGED + "{x: deterministic(1), y: deterministic(1)}"), 2, "no stage leads to 'y'"),
    (text(STAGED + "{x: {time: deterministic(1), then: x}}"), 2, "never ends"),
    (text(STAGED + "{x: {time: deterministic(1), then: y}}"), 2, "unknown stage 'y'"),
    (text(STAGED + "{x: {time: deterministic(1), then: {x: 0.5, done: 0.4}}}"), 2, "sum to 0.9"),
    (text(STAGED + "{time: deterministic(1)}"), 2, "cannot be called 'time'"),
    (text(STAGED + "[deterministic(1)]"), 2, "stages by name"),
    (with_a("hidden: true"), 2, "Add 'test_every'"),
    (with_a("test_every: 5"), 2, "nothing to find"),
    (with_a("hidden: true, test_every: 0"), 2, "above 0"),
    (with_a("online: true"), 2, "Add 'capacity'"),
    (with_a("capacity: 60"), 2, "between 0 and 1"),
    (with_a("capacity: 0.5, worsens: {x: 1}"), 2, "not another mode"),
    (with_a("capacity: 0.5", "parameters: {capacity: 1}"), 4, "built-in measure"),
    (text(f"modes: {{m: {{{FAILS}}}, n: {{repair: deterministic(1)}}}}"), 2, "nothing leads to"),
    (with_a("life: deterministic(1)"), 2, "both 'failure_rate' and 'life'"),
    (text("units: 2, standby: 0.5, life: rayleigh(9), repair: rayleigh(1)"), 2, "'hot' or 'cold'"),
    (with_a("maintenance: {time: deterministic(1)}"), 2, "one of 'every'"),
    (text(PARTIAL + ", maintenance: {every: 9, time: rayleigh(1)}"), 2, "would never cure"),
    (
        with_a("maintenance: {every: 9, time: {rinse: {time: rayleigh(1), crew: no}}}"),
        2,
        "none of its stages has a crew",
    ),
    (with_a("switchover: {repair: deterministic(1)}"), 2, "Add 'failure_probability'"),
    (text(f"common_cause: 1, modes: {{m: {{{FAILS}}}, n: {{{FAILS}}}}}"), 2, "'repair' is missing"),
]


@pytest.mark.parametrize(("source", "line", "message"), CASES, ids=[case[2] for case in CASES])
def test_one_mistake_gives_one_message_with_its_line(source, line, message):
    with pytest.raises(InputError) as caught:
        regenpoint.loads(source)
    (problem,) = caught.value.problems
    assert message in problem.message
    assert problem.place.line == line


def test_all_mistakes_are_reported_at_once(cli, write):
    source = text(f"{FAILS}, need: 2", f"{FAILS}, units: 2", "crews: {x: {order: [a]}}")
    outcome = cli("solve", write(source))
    assert outcome.status == 2
    assert all(f"model.yaml:{line}:" in outcome.err for line in (2, 3, 4))


def test_a_count_that_is_set_is_checked_again():
    with pytest.raises(InputError, match="'need' is 2 but 'units' is 1"):
        regenpoint.example("pump-station").set(pumps=1)


def unlike_units(count, each=(), **keys):
    equipment = {
        f"u{i}": {"failure_rate": 0.001 * (1 + i), "repair": "deterministic(2)", **dict(each)}
        for i in range(count)
    }
    return Plant(equipment=equipment, **{"crews": {"x": {}}, "fail_while_stopped": True, **keys})


def with_common_cause(units, **crew):
    group = {"units": units, "standby": "hot", "failure_rate": 1, "common_cause": 0.1}
    return Plant(equipment={"u": {**group, "repair": "deterministic(1)"}}, crews={"x": crew})


@pytest.mark.parametrize("order", ["fcfs", "lcfs", "critical_first", ["u"]])
@pytest.mark.parametrize("size", [1, 2])
def test_the_bound_for_a_common_cause_is_below_the_number_of_states(order, size):
    system = with_common_cause(8, order=order, size=size)._description.system
    assert 2 ** mixed_places(Contention(system)) == 2 ** (7 - size)
    assert compile_plant(system, ()).size > 2 ** (7 - size)


@pytest.mark.parametrize(
    "plant",
    [
        lambda: unlike_units(40),
        lambda: unlike_units(40, crews=None),
        lambda: unlike_units(12, {"hidden": True, "test_every": 100}),
        lambda: unlike_units(
            40,
            fail_while_stopped=False,
            works_when=f"at_least(37, {', '.join(f'u{i}' for i in range(40))})",
        ),
        lambda: Plant(
            equipment={
                "u": {"units": 90, "standby": "hot", "failure_rate": 1, "repair": "rayleigh(1)"}
            }
        ),
        lambda: with_common_cause(200),
    ],
)
def test_a_plant_far_past_the_limit_is_refused_before_any_state_is_listed(plant):
    with pytest.raises(LimitError, match="simulation"):
        require_listable(plant()._description.system, 250_000)


def test_a_plant_is_refused_exactly_when_it_is_past_the_limit():
    plants = list(small_plants(("exponential(mean={})", "rayleigh({})"), 40, 150))
    assert len(plants) > 15
    for plant, process in plants:
        system = plant._description.system
        assert compile_plant(system, (), most_states=process.size).size == process.size
        with pytest.raises(LimitError):
            compile_plant(system, (), most_states=process.size - 1)


def test_forty_units_in_series_are_few_states_if_nothing_fails_during_a_stop():
    assert process_of(unlike_units(40, fail_while_stopped=False)._description).size == 41


def test_exporting_a_plant_past_the_limit_says_what_to_do():
    with pytest.raises(LimitError, match=r"50,000 states.*'solve'"):
        unlike_units(40).export("diagram")


def test_an_exact_method_past_the_limit_says_what_to_do():
    with pytest.raises(LimitError, match="'solve' with no method="):
        unlike_units(40).solve(method="regenerative")


def test_a_plant_that_no_listed_method_could_solve_is_not_listed(monkeypatch):
    monkeypatch.setattr("regenpoint.plant.lister.build.Search", None)
    pair = {"units": 2, "standby": "hot", "life": "weibull(shape=2, mean=900)"}
    equipment = {f"u{i}": {**pair, "repair": f"deterministic({1 + i})"} for i in range(6)}
    with pytest.raises(LimitError, match="6 units or more that wear"):
        Plant(equipment=equipment, crews={"x": {}}).solve(method="numerical")

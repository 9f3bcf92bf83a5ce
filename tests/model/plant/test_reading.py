"""Systems, output, stocks, shifts, tests and stops are read as written, or refused with a line."""

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support.random_plants import random_keys

import regenpoint
from regenpoint import InputError, LimitError, Model
from regenpoint.model.expressions import ONE
from regenpoint.model.plant.capacity import FULL, plant_level
from regenpoint.model.plant.parts import ZERO
from regenpoint.plant.lister import compile_plant

FAILS = "failure_rate: 0.1, repair: deterministic(2)"
WEARS = "life: rayleigh(9), repair: rayleigh(1)"
HIDDEN = f"{FAILS}, hidden: true"
STOCK = "stocks: {s: {size: 1, lead_time: rayleigh(9)}}"
TRAIN = f"systems: {{t: {{copies: 2, equipment: {{p: {{{FAILS}}}}}"


def text(a=FAILS, rest=""):
    return f"time_unit: h\nequipment:\n  a: {{{a}}}\n  b: {{{FAILS}}}\n{rest}\n"


def network(*links, ends="[x, y]"):
    lines = "".join(f"\n      - {{{link}}}" for link in links)
    return text(rest=f"systems:\n  n:\n    connects: {ends}\n    links:{lines}")


def shifts(value):
    return text(rest=f"crews: {{c: {{shifts: {value}}}}}")


def plant(source, **changes):
    return regenpoint.loads(source).set(changes)._description.system


CASES = [
    (text(rest="systems: {s: a or c}"), 5, "unknown group or system 'c'"),
    (text(rest="systems: {s: s or a}"), 5, "circular systems: s -> s"),
    (text(rest="systems:\n  s: t or a\n  t: s and b"), 6, "circular systems: s -> t -> s"),
    (text(rest="systems: {a: b}"), 5, "a group has this name too"),
    (text(rest="systems: {}"), 5, "it is empty"),
    (text(rest="systems: {s: }"), 5, "expected one value"),
    (text(rest="systems: {s: {ride_through: 3}}"), 5, "say what it is"),
    (text(rest="systems: {s: {copies: 2, works_when: a}}"), 5, "'equipment' of its own"),
    (text(f"{FAILS}, standby: cold, backs_up: s", "systems: {s: a or b}"), 3, "a -> s -> a"),
    (text(rest=TRAIN + ", need: 3}}"), 5, "'need' is 3 but 'copies' is 2"),
    (text(rest=TRAIN + ", works_when: q}}"), 5, "system 't': works_when: unknown group"),
    (text(rest=TRAIN + ", crews: {c: {serves: a}}}}"), 5, "unknown group or mode 'a'"),
    (text(rest=TRAIN + "}}\ncrews: {c: {serves: [a, b]}}"), 6, "no crew serves 't.p'"),
    (text(rest=TRAIN + ", crews: {c: {}}}}\ncrews: {d: {serves: [a, b, t]}}"), 6, "'t.c' serves"),
    (text(rest=TRAIN + ", fail_while_stopped: true}}"), 5, "unknown key 'fail_while_stopped'"),
    (text(rest=TRAIN.replace("0.1", "-1") + "}}"), 5, "group 't.p': failure_rate"),
    ("systems: {s: {works_when: s}}", 1, "circular systems"),
    (network("from: y, to: x, via: a"), 7, "no path leads from 'x' to 'y'"),
    (network("between: [x, hall], via: a", ends="[x, hal]"), 7, "Did you mean 'hall'?"),
    (network("between: [x, y], via: a", "between: [x, y], via: c"), 10, "unknown group or"),
    (network("from: x, via: a"), 9, "'from' and 'to' for a one-way link"),
    (network("between: [x, x]"), 9, "two different nodes"),
    (network("between: [x, y]", ends="x"), 7, "two different nodes"),
    (text(f"{FAILS}, output: 5"), 3, "Add a line such as 'delivers: a'"),
    (text(rest="demand: 5"), 5, "'demand' has no effect without 'delivers'"),
    (text(f"{FAILS}, output: 5", "delivers: b"), 3, "'delivers' does not name it"),
    (text(f"{FAILS}, output: -5", "delivers: a"), 3, "cannot be negative"),
    (text(rest="delivers: a + c"), 5, "unknown group, system or parameter 'c'"),
    (text(rest="delivers: a\nparameters: {a: 1}"), 5, "both a parameter and a group"),
    (text(rest="delivers: 100"), 5, "it names no group"),
    (text(rest="delivers: a/b"), 5, "Do not divide by a group"),
    (text(rest="delivers: a - b"), 5, "deliver nothing even when it is new"),
    (text(rest=f"  c d: {{{FAILS}}}\ndelivers: a + c d"), 6, '("c d")'),
    (text(rest="delivers: a\ndemand: []"), 6, "nothing is demanded"),
    (text(rest="delivers: a\ndemand:\n  - 1\n  - -1"), 8, "cannot be negative"),
    (text(f"{FAILS}, uses: t", STOCK), 3, "unknown stock 't'"),
    (text(rest=STOCK), 5, "no repair uses it"),
    (text("failure_rate: 1, repair: never, uses: s", STOCK), 3, "no repair that it applies to"),
    (text(f"{FAILS}, uses: b", STOCK.replace("{s:", "{b:")), 5, "Rename the stock"),
    (text(f"{FAILS}, uses: s", STOCK.replace("1", "1.5")), 5, "whole number from 0"),
    (text(f"{FAILS}, uses: s", "stocks: {s: {size: 1}}"), 5, "'lead_time' is missing"),
    (text(f"{FAILS}, renews: mode"), 3, "no age to renew"),
    (text(f"{WEARS}, renews: all"), 3, "Write unit, mode, nothing or the share"),
    (text(f"{WEARS}, renews: 2"), 3, "between 0 and 1"),
    (text("life: 'uniform(1, 2)', repair: 0, renews: nothing"), 3, "a greatest age"),
    (text("failure_rate: 1, repair: never, hidden: true"), 3, "only delays a repair"),
    (text("failure_rate: 1, repair: deterministic(0)"), 3, "write 0 alone"),
    (text("failure_rate: 1, repair: {x: {time: 0, crew: true}}"), 3, "needs no crew"),
    (
        text("failure_rate: 1, repair: {x: {time: 0, then: {x: 0.5, done: 0.5}}}"),
        3,
        "come back to 'x' in no time",
    ),
    (
        text("failure_rate: 1, repair: 0, switchover: {failure_probability: 0.1}"),
        3,
        "a 'repair' that takes time",
    ),
    (text(f"{HIDDEN}, test: {{finds: 0.5}}"), 3, "needs 'test_every' beside it"),
    (text(f"{HIDDEN}, test_every: 9, test: {{finds: 90}}"), 3, "between 0 and 1"),
    (text(f"{HIDDEN}, test_every: 9, test: {{time: deterministic(9)}}"), 3, "never be over"),
    (text(f"{HIDDEN}, test_every: rayleigh(9), test: {{stagger: yes}}"), 3, "a fixed duration"),
    (text(f"modes: {{m: {{{FAILS}, test_every: 9}}}}"), 3, "'hidden: true' to this mode"),
    (text(f"test_every: 5, modes: {{m: {{{HIDDEN}, test_every: 9}}}}"), 3, "has its own"),
    (text(f"modes: {{m: {{{HIDDEN}, test_every: 9}}, n: {{{HIDDEN}}}}}"), 3, "failure 'a.n'"),
    (shifts("8 to 4"), 5, "Write 08:00-16:00"),
    (shifts("08:00-25:00"), 5, "not a time of day"),
    (shifts("08:00-08:00"), 5, "ends when it starts"),
    (shifts("Mo-Fr 08:00-16:00"), 5, "unknown day 'Mo'"),
    (shifts("[]"), 5, "expected one value"),
    (shifts("08:00-16:00").replace("time_unit: h", "name: x"), 5, "'time_unit: h'"),
    (text(rest="common_causes: {s: {failure_rate: 1}}"), 5, "'hits' is missing"),
    (text(rest="common_causes: {s: {failure_rate: 1, hits: [a, c]}}"), 5, "unknown group 'c'"),
    (text(rest="common_causes: {failure: {failure_rate: 1, hits: a}}"), 5, "a mode of this name"),
    (
        text(rest="systems: {t: a}\ncommon_causes: {s: {failure_rate: 1, hits: t}}"),
        6,
        "'t' is a system",
    ),
    (text(rest="ride_through: -1"), 5, "cannot be negative"),
    (text(rest="restart_time: 12"), 5, "deterministic(12) or exponential(mean=12)"),
    (text(rest="turnaround: {every: 9}"), 5, "'time' is missing"),
    (text(rest="turnaround: {every: 9, time: deterministic(10)}"), 5, "never be over"),
    (text(rest="measures: {m: time(s)}"), 5, "unknown status 's'"),
]


@pytest.mark.parametrize(("source", "line", "message"), CASES, ids=[case[2] for case in CASES])
def test_one_mistake_gives_one_message_with_its_line(source, line, message):
    with pytest.raises(InputError) as caught:
        regenpoint.loads(source)
    (problem,) = caught.value.problems
    assert message in problem.message
    assert problem.place.line == line


def _slots(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(value, dict | list):
            yield from _slots(value)


@settings(max_examples=200)
@given(
    st.integers(0, 999),
    st.integers(0, 999),
    st.sampled_from(
        [
            None,
            "",
            "a",
            "s",
            "done",
            "never",
            "0",
            "-1",
            "1/0",
            [],
            ["a"],
            [[]],
            {},
            {"a": None},
            ...,
        ]
    ),
)
def test_a_damaged_plant_is_read_or_refused_but_never_crashes(seed, position, junk):
    keys = random_keys(seed, general=True)
    slots = list(_slots(keys))
    node, key = slots[position % len(slots)]
    if junk is ...:
        del node[key]
    else:
        node[key] = junk
    try:
        description = Model(keys)._description
        assert list(description.system.assumptions(description.values))
        assert all(description.warnings)
        compile_plant(description.system, description.measures.terms, most_states=30)
    except InputError as error:
        assert error.problems


def test_each_copy_has_its_own_parts_which_share_a_name():
    found = plant(text(rest=TRAIN + ", crews: {c: {}}}}\ncrews: {d: {}}"))
    assert [group.names for group in found.groups[2:]] == [("t.1.p", "t.p"), ("t.2.p", "t.p")]
    assert [found.crews[mode.crew].name for mode in found.modes] == ["d", "d", "t.1.c", "t.2.c"]
    assert {"t.p", "t.2.p.failure", "t.c"} <= found.busy_names(3, 0)
    assert found.shared_label("t.2.p.seal") == "t.p.seal"


@pytest.mark.parametrize(
    ("rest", "works_without"),
    [
        ("systems: {s: a or b}", {"a", "b"}),
        ("systems: {s: a}", set()),
        (TRAIN + ", need: 1}}", {"t.1.p", "t.2.p"}),
        (TRAIN + ", works_when: p or a}}", {"a", "t.1.p", "t.2.p"}),
        (TRAIN + "}}\nworks_when: t.p and a", {"b"}),
        (TRAIN + "}}\nworks_when: at_least(1, t.p) and a", {"b", "t.1.p", "t.2.p"}),
    ],
)
def test_the_plant_needs_what_no_system_names(rest, works_without):
    found = plant(text(rest=rest))
    spared = (g for g in found.groups if found.works_when.holds([h != g for h in found.groups]))
    assert {group.name for group in spared} == works_without


def test_a_network_passes_its_widest_path_and_only_through_true_nodes():
    links = ("between: [x, y], via: a", "from: x, to: b", "between: [y, b]")
    gate = plant(network(*links)).systems["n"]
    truths = [gate.holds(truth) for truth in ((0, 0), (0, 1), (1, 0))]
    assert truths == [False, True, True]
    assert plant_level(gate, [ZERO, FULL]) == FULL
    assert plant_level(gate, [ZERO, None]) == ZERO


def test_shared_systems_may_nest_thousands_deep():
    systems = {f"s{n}": f"s{n + 1} and (s{n + 1} or b)" for n in range(3000)} | {"s3000": "a"}
    description = Model(yaml.safe_load(text()) | {"systems": systems})._description
    gate = description.system.works_when
    assert gate.holds([True, False]) and list(gate.culprits([False, True])) == [0]
    assert len(list(description.system.assumptions(description.values))) < 30


def test_copies_within_copies_are_refused_before_they_are_made():
    inner = yaml.safe_load(text())
    for _ in range(4):
        inner = {"systems": {"t": {"copies": 1000, **inner}}}
        inner["systems"]["t"].pop("time_unit", None)
    with pytest.raises(LimitError, match="20,000 groups at most"):
        Model(inner)


@pytest.mark.parametrize(
    ("written", "spans", "period"),
    [
        ("08:00-16:00", [(8, 16)], 24),
        ("22:00 – 6:30", [(0, 6.5), (22, 24)], 24),
        ("[06:00-14:00, 14:00-22:00]", [(6, 22)], 24),
        ("Mon-Sun 08:00-16:00", [(8, 16)], 24),
        ("'saturday, Sun 20:00-02:00'", [(0, 2), (140, 146), (164, 168)], 168),
        ("Sat-Mon 00:00-24:00", [(0, 24), (120, 168)], 168),
        ("[00:00-12:00, 12:00-00:00]", [], None),
    ],
)
def test_shifts_are_merged_within_a_day_or_a_week(written, spans, period):
    (crew,) = plant(shifts(written)).crews
    assert (list(crew.shifts), crew.period) == (spans, period)


def test_groups_share_a_timer_only_if_they_are_tested_alike():
    tests = ("", "", "test: {first_at: 9}", "test: {first_at: 3}", "test: {finds: 0.5}")
    groups = "".join(f"  g{n}: {{{HIDDEN}, test_every: 9, {t}}}\n" for n, t in enumerate(tests))
    assert [timer.groups for timer in plant(f"equipment:\n{groups}").timers] == [
        (0, 1, 2),
        (3,),
        (4,),
    ]


def test_a_mode_s_own_keys_come_before_those_of_its_group():
    modes = f"m: {{{WEARS}, renews: mode}}, n: {{{WEARS}}}"
    service = "maintenance: {every: 50, time: rayleigh(1)}"
    found = plant(text(f"renews: nothing, uses: s, modes: {{{modes}}}, {service}", STOCK))
    assert [(mode.renews, mode.stock) for mode in found.modes[:3]] == [
        (ONE, 0),
        (ZERO, 0),
        ("unit", None),
    ]


def test_a_file_s_own_names_win_over_the_measures_of_output():
    source = text(f"{FAILS}, output: output", "delivers: a\nparameters: {output: 5}")
    model = regenpoint.loads(source + "measures: {shortfall_probability: unavailability}")
    assert "output" not in model.measures and "production_availability" in model.measures
    assert model._description.system.demand == (5,)
    assert model._description.structural_parameters == {"output"}
    assert not list(model._description.system.count_expressions())


def test_words_lists_and_values_in_every_part_can_be_set():
    inner = TRAIN + ", crews: {c: {}}}}"
    source = text(f"{FAILS}, uses: s", f"{inner}\ncrews: {{d: {{}}}}\n{STOCK}\ndelivers: a + b + t")
    changes = {"d.order": "[b, a]", "d.preempt": "resume", "t.c.order": "lcfs", "t.copies": 3}
    changes |= {"a.units": 2, "a.standby": "hot", "s.size": 0, "demand": [1, 2], "ride_through": 2}
    found = plant(source, **changes, **{"t.p.repair.value": 7})
    assert [mode.rank for mode in found.modes[:2]] == [1, 0]
    assert [(crew.order, crew.preempt) for crew in found.crews[2:]] == [
        ("lcfs", "none"),
        ("list", "resume"),
    ]
    assert {str(mode.stages[0].law) for mode in found.modes[2:]} == {"deterministic(7)"}
    assert (found.groups[0].standby, found.stocks[0].size, found.demand) == (ONE, 0, (1, 2))
    assert str(found.ride_through) == "deterministic(2)"

"""What the block diagram says, read from the figure's own texts."""

import pytest

import regenpoint
from regenpoint.present.drawing.equipment import equipment_figure
from regenpoint.present.drawing.network import links_of

UNIT = {"failure_rate": 0.01, "repair": "exponential(mean=1)"}


def plant(names, more=(), **keys):
    equipment = {name: UNIT | dict(more) for name in names}
    return regenpoint.Model({"equipment": equipment, "fail_while_stopped": True, **keys})


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts if text.get_text()]


def unshaded(model):
    return texts(equipment_figure(model._description.system, model.parameters))


def test_a_plant_is_drawn_as_blocks_with_their_criticality_and_as_states_on_request():
    # In series, a group that is down with odds x has criticality x over the plant's odds.
    model, odds = plant("ab").set({"a.failure_rate": 0.03}), 1.03 * 1.01 - 1
    labels = [f"criticality {x / odds:.1%}" for x in (0.03, 0.01)]
    assert texts(model.diagram()) == ["a", labels[0], "b", labels[1]]
    assert "S0" in texts(model.diagram(states=True))


def test_a_vote_a_repeated_group_and_an_unneeded_one_are_named():
    shown = unshaded(plant("abcd", works_when="at_least(2, a, b, c) and a"))
    assert shown == [
        *"abc",
        "2 of 3",
        "a",
        "the same one again",
        "not needed for the plant to work",
        "d",
    ]


def test_copies_are_drawn_once():
    train = {"copies": 3, "need": 2, "equipment": {"pump": UNIT}}
    shown = unshaded(regenpoint.Model({"systems": {"train": train}}))
    assert shown == ["train: 2 of 3 copies must work; one is drawn", "train.pump"]


def test_a_network_keeps_its_links_and_their_directions():
    links = [
        {"between": ["in", "x"], "via": "a"},
        {"from": "x", "to": "out", "via": "b"},
        {"from": "in", "to": "out", "via": "c"},
    ]
    model = plant("abc", systems={"grid": {"connects": ["in", "out"], "links": links}})
    drawn = links_of(model._description.system.systems["grid"])
    assert [(link.start, link.end, link.part, link.is_two_way) for link in drawn] == [
        (0, 2, 0, True),
        (2, 1, 1, False),
        (0, 1, 2, False),
    ]
    assert unshaded(model) == ["grid", *"abc"]


@pytest.mark.parametrize(
    ("formula", "word"), [("min(a + b, 9)", "sum"), ("a + b - 1", "combined as 'delivers' says")]
)
def test_output_is_wired_only_where_a_path_means_delivery(formula, word):
    assert word in unshaded(plant("ab", {"output": 5}, delivers=formula))


def test_a_large_plant_shows_its_most_critical_groups():
    model = plant([f"g{n}" for n in range(100)]).set({"g99.failure_rate": 0.5})
    shown = texts(model.diagram())
    assert shown[0] == "g99"
    assert "and 68 more" in shown

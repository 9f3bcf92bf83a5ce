import xml.etree.ElementTree as ET

import pygraphviz
import pytest
from support.models import cold_standby

import regenpoint
from regenpoint.formats.examples import example_path
from regenpoint.present.drawing.graph import drawn_graph, symbols

ODD = ['a"b\\N', "<b>$x$ &amp;"]


def odd_model():
    return regenpoint.Diagram(
        name='"; x -> y',
        states={ODD[0]: {"status": "up", "label": "$\\frac{$"}, ODD[1]: "failed"},
        transitions=[
            {"from": ODD[0], "to": ODD[1], "rate": 1},
            {"from": ODD[1], "to": ODD[1], "rate": 2},
        ],
    )


def texts(svg):
    return [node.text for node in ET.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize(
    ("suffix", "magic"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")]
)
def test_each_picture_format_is_written(cli, tmp_path, suffix, magic):
    path = tmp_path / f"states.{suffix}"
    outcome = cli("diagram", example_path("centrifuge"), "-o", path)
    assert (outcome.status, outcome.err) == (0, "")
    assert path.read_bytes().startswith(magic)


def test_an_unknown_picture_format_is_refused(cli, tmp_path):
    outcome = cli("diagram", example_path("centrifuge"), "-o", tmp_path / "states.gif")
    assert outcome.status == 2
    assert ".svg, .png or .pdf" in outcome.err


def test_names_stay_text_in_svg(tmp_path):
    odd_model().diagram(tmp_path / "odd.svg")
    assert {*ODD, f"{ODD[0]}: $\\frac{{$"} <= set(texts((tmp_path / "odd.svg").read_bytes()))


def test_names_stay_text_when_graphviz_reads_the_dot_source():
    graph = pygraphviz.AGraph(string=odd_model().export("dot"))
    assert (graph.number_of_nodes(), graph.number_of_edges()) == (2, 2)
    assert {*ODD, '"; x -> y'} <= set(texts(graph.draw(format="svg", prog="dot")))


def test_general_marks_the_regeneration_states_of_the_paper():
    graph = drawn_graph(regenpoint.example("centrifuge")._description, general=True)
    assert [node.text for node in graph.nodes if not node.regenerates] == ["S6", "S8", "S9", "S10"]


def test_a_large_model_gets_a_summary_that_counts_every_state():
    graph = drawn_graph(cold_standby(300, 0.5, "deterministic(1)")._description)
    assert len(graph.nodes) <= 8
    assert sum(int(node.text.split("\n")[1].split()[0]) for node in graph.nodes) == 301


def test_greek_names_are_shown_as_letters():
    assert symbols("lambda12*(1 - p1) + mu_b/muzzle + 1e-05") == "λ₁₂·(1−p₁)+μ_b/muzzle+1e-05"

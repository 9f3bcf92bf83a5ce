"""What goes to a journal: the folder, its figures, its tables and its state diagrams."""

import re

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from support.formulas import chain
from support.latex import compiled, needs

import regenpoint
from regenpoint import InputError, RegenpointWarning
from regenpoint.present.drawing.graph import drawn_graph
from regenpoint.present.drawing.states import StatePicture

CASES = ["centrifuge", "air-conditioning", "oil-delivery", "compressor-fcfs"]
ODD = r"50% $x$ \input{y} &_#"


def pair(states="up up failed", **keys):
    moves = [(0, 1, "wear"), (1, 2, "wear"), (1, 0, "repair"), (2, 1, "repair"), (0, 0, "beta1")]
    keys |= {"parameters": {"wear": 0.01, "beta1": 0.5}, "symbols": {"wear": "lambda_2"}}
    return chain(states, moves, activities={"repair": "exponential(rate=beta1)"}, **keys)


def is_grey(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.ptp(np.asarray(canvas.buffer_rgba())[..., :3], axis=2).max() == 0


def picture_of(model):
    return StatePicture(drawn_graph(model._description, general=True, for_print=True), style="bw")


@needs("pdflatex")
@pytest.mark.parametrize(("name", "columns"), [*zip(CASES, [None, 1, 2, 2], strict=True)])
def test_the_folder_of_a_case_study_compiles_as_it_is(name, columns, tmp_path):
    model = regenpoint.example(name)
    files = model.paper(tmp_path, general=True, columns=columns)
    assert sum(file.suffix == ".pdf" for file in files) == 1 + len(model._description.studies)
    log = compiled(None, tmp_path)
    assert not re.findall("Overfull.*|Missing character.*|.*multiply defined", log)


@needs("pdflatex")
def test_names_stay_text_in_a_paper_and_in_tikz(tmp_path):
    states = [{"status": "up", "label": ODD}, "up", "failed"]
    studies = [{"title": ODD, "sweep": {"vary": {"wear": [0.1, 0.2]}}}, "sensitivity"]
    model = pair(states, name=ODD, studies=studies)
    model.paper(tmp_path)
    assert "Overfull" not in compiled(None, tmp_path)
    model.diagram(tmp_path / "states.tex")
    tikz = (tmp_path / "states.tex").read_text()
    assert r"50\% \$x\$ \textbackslash{}input" in tikz
    assert r"{$\lambda_{2}$}" in tikz
    start = r"\documentclass[twocolumn]{article}\usepackage{tikz}\begin{document}"
    assert "Overfull" not in compiled(f"{start}\n{tikz}\\end{{document}}", tmp_path)


def test_a_paper_replaces_nothing_unless_forced(cli, tmp_path):
    path = tmp_path / "pair.yaml"
    pair().export("diagram", path)
    assert cli("paper", path, "-o", tmp_path / "out").status == 0
    (tmp_path / "out/paper.tex").write_text("mine")
    assert "--force" in cli("paper", path, "-o", tmp_path / "out").err
    assert (tmp_path / "out/paper.tex").read_text() == "mine"
    assert cli("paper", path, "-o", tmp_path / "out", "--force").status == 0
    assert cli("paper", path, "-o", path, "--force").status == 2


def test_a_model_with_no_formulas_gets_a_paper_of_numbers(tmp_path):
    laws = {"check": "deterministic(1)", "life": "erlang(k=2, mean=9)"}
    model = chain("up failed", [(0, 0, "check"), (0, 1, "life"), (1, 0, 1)], activities=laws)
    with pytest.warns(RegenpointWarning, match="numbers but no formulas"):
        model.paper(tmp_path)
    assert "$0.9$" in (tmp_path / "analysis.tex").read_text()


def test_a_sweep_is_tabulated_as_rows_by_columns():
    sweep = pair().sweep({"wear": [0.01, 0.02], "beta1": np.arange(1, 9)}, measure="mtsf")
    tex = sweep.latex()
    assert r"MTSF by $\lambda_{2}$ (rows) and $\beta_{1}$ (columns)" in tex
    rows = [re.findall(r"[\d.]+", line) for line in tex.splitlines() if line.startswith("$0.02$")]
    assert len(rows) > 1  # eight columns do not fit
    assert [float(cell) for row in rows for cell in row[1:]] == [
        100 + 2500 * b for b in range(1, 9)
    ]


def test_a_figure_takes_symbols_labels_and_black_and_white():
    sweep = pair(name="Pair").sweep({"wear": "0.01:0.1:5", "beta1": [1, 2]}, measure="mtsf")
    assert sweep.plot().axes[0].get_xlabel() == r"$\lambda_{2}$"
    figure = sweep.plot(style="bw", labels={"mtsf": "Life in $ and beta1"})
    (axes,) = figure.axes
    assert axes.get_ylabel() == r"Life in \$ and $\beta_{1}$"
    assert axes.get_legend().get_texts()[0].get_text() == r"$\beta_{1}$ = 1"
    assert len({line.get_linestyle() for line in axes.lines}) == 2
    assert figure.get_suptitle() == ""
    assert is_grey(figure)
    with pytest.raises(InputError, match=r"does not show 'waer'\. Did you mean 'wear'"):
        sweep.plot(labels={"waer": "x"})


def test_bars_shades_curves_and_diagrams_have_no_colour_in_black_and_white():
    model = pair()
    assert is_grey(model.sensitivity().plot(style="bw"))
    assert is_grey(model.sweep({"wear": [0.1, 0.2], "beta1": "1:2:9"}).plot(style="bw"))
    assert is_grey(
        model.transient(at=[0, 9], states=True).plot(style="bw", labels={"time": "Days"})
    )
    assert is_grey(model.diagram(style="bw"))


@pytest.mark.parametrize("name", [*CASES, "compressor-priority", None])
def test_no_label_lies_over_an_arrow(name):
    placed = [{"status": "up", "position": [x, 0]} for x in (0, 2, 1)]
    picture = picture_of(regenpoint.example(name) if name else pair(placed))
    routes = picture.layout.routes
    ink = np.vstack([route.points(0.5) for route in routes])
    for route, size in zip(routes, picture.label_sizes, strict=True):
        assert not (np.abs(ink - route.label) < np.array(size) / 2).all(axis=1).any()


def test_states_keep_the_authors_positions():
    states = [{"status": "up", "position": [0, 0]}, {"status": "up", "position": [2, 1]}, "failed"]
    first, second, free = picture_of(pair(states)).layout.centres
    assert second[0] - first[0] == pytest.approx(2 * (second[1] - first[1]))
    assert second[1] > first[1]
    assert min(np.hypot(*(free - other)) for other in (first, second)) > 60
    with pytest.raises(InputError, match="position: 0 is there too"):
        pair([states[0], states[0], "failed"])


def test_regeneration_states_are_marked_where_general_activities_race():
    moves = [(0, 1, "life"), (1, 2, "life"), (1, 3, "repair"), (3, 1, "life"), (2, 1, "repair")]
    laws = {"life": "weibull(shape=2, scale=10)", "repair": "deterministic(2)"}
    graph = drawn_graph(chain("up up failed up", moves, activities=laws)._description)
    assert [node.regenerates for node in graph.nodes] == [True, True, False, False]

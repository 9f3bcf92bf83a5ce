"""Text, LaTeX, JSON and SymPy say the same, whatever the model's names."""

import re
import shutil
import subprocess

import pytest
import sympy
from references.formula_values import fixed, values
from support.models import close, cold_standby

import regenpoint
from regenpoint import Diagram
from regenpoint.formats.examples import example_path

CLASHING = "lambda E S I N D s h mu_1 mu1 p_0_1 N1 D1 tau1 U2 λ1 lambda1 lst exp g1 day z"

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def clashing_model():
    names = CLASHING.split()
    return Diagram(
        name=r"50% of R&D_{x} #1 ~ ^ $ \input{x} <é> ő 泵 µ",
        time_unit="h",
        parameters={name: 0.05 + index / 100 for index, name in enumerate(names)},
        activities={"fix & go": "deterministic(2/(h))", "rest": "exponential(mean=s)"},
        states={
            "[a]_1": {"status": "up", "label": r"\end{document} 100% " + "w" * 120},
            "*b": {"status": "up", "label": "a long description " * 12},
            "c$": "failed",
            "d}": "down",
        },
        transitions=[
            {"from": "[a]_1", "to": "*b", "rate": " + ".join(names)},
            {"from": "[a]_1", "to": "d}", "rate": "sqrt(2)/(day)"},
            {"from": "d}", "to": "[a]_1", "after": "rest"},
            {"from": "*b", "to": "c$", "rate": "lambda"},
            {"from": "*b", "to": "[a]_1", "after": "fix & go"},
            {"from": "c$", "to": "*b", "after": "fix & go"},
        ],
        measures={
            "U_1": "busy(fix & go)",
            "a_measure_with_a_really_very_long_name_indeed": "N*U_1^2/mtsf - E*time(down)",
        },
    )


def compiled(tex, folder):
    (folder / "paper.tex").write_text(tex, encoding="ascii")
    command = [
        "pdflatex",
        "-interaction=nonstopmode",
        "-draftmode",
        "-no-shell-escape",
        "paper.tex",
    ]
    run = subprocess.run(command, cwd=folder, capture_output=True, timeout=120, check=False)
    log = (folder / "paper.log").read_text(errors="replace")
    assert run.returncode == 0, log[-2000:]
    return log


def test_names_like_ours_or_like_units_keep_their_meaning_in_json():
    model = clashing_model()
    found = values(model.derive().to_dict(), model.parameters, {"fix & go": fixed(2 / 0.12)[1]}, 1)
    solved = model.solve().measures
    assert {name: found[name] for name in solved} == close(dict(solved))


def test_a_letter_that_a_parameter_has_is_not_used_for_anything_else():
    text = str(clashing_model().derive())
    assert "psi_0 " in text
    assert "mtsf = M/Delta" in text
    assert "R*(u)" in text


def test_sympy_objects_evaluate_to_the_solvers_values():
    model = clashing_model()
    derivation, solved = model.derive(), model.solve().measures
    point = {sympy.Symbol(name): sympy.Float(value, 30) for name, value in model.parameters.items()}
    for name, value in solved.items():
        assert float(derivation.particular[name].xreplace(point)) == close(value)
    time = 2 / point[sympy.Symbol("h")]
    for name, formula in (derivation.definitions | derivation.formulas).items():
        own = formula.replace(
            sympy.Function("lst"), lambda _, s, k: (-time) ** k * sympy.exp(-s * time)
        )
        point[sympy.Symbol(name)] = own.xreplace(point)
    assert {name: float(point[sympy.Symbol(name)]) for name in solved} == close(dict(solved))


def test_sympy_gives_the_textbook_mtsf_and_its_transform():
    derivation = cold_standby(2, 0.1, "exponential(rate=2)").derive(general=True)
    lam, lst = sympy.Symbol("lam"), sympy.Function("lst")
    g = lst(sympy.Symbol("repair"), lam, 0)
    assert sympy.simplify(derivation["mtsf"] - (2 - g) / (lam * (1 - g))) == 0
    at_zero = derivation.reliability_transform.subs(derivation.variable, 0)
    assert sympy.simplify(at_zero - derivation["mtsf"]) == 0
    assert sympy.simplify(derivation.particular["mtsf"] - (2 * lam + 2) / lam**2) == 0


def test_text_follows_the_order_of_a_paper_in_lines_that_fit(cli):
    run = cli("derive", example_path("oil-delivery"), "--general")
    headings = ["States", "Transition probabilities", "Mean sojourn times", "Mean time to system"]
    headings += ["Availability", "Laplace transform", "Particular case"]
    places = [run.out.index(f"\n{heading}") for heading in headings]
    assert places == sorted(places)
    assert "p_11^(5,16)" in run.out
    assert max(map(len, run.out.splitlines())) <= 96


def test_a_system_that_never_stops_has_an_infinite_and_an_undefined_measure():
    derivation = Diagram(states={"a": "up"}).derive()
    assert re.search(r"mean_up_time += inf\n +mean_down_time += undefined", str(derivation))
    assert r"= \infty" in derivation.latex()
    assert derivation["mean_up_time"] == sympy.oo


def test_a_parameter_that_decides_the_states_is_named():
    derivation = regenpoint.example("pump-station").derive()
    assert "are those for pumps = 3." in str(derivation)
    assert derivation.to_dict()["fixed"] == {"pumps": 3}


def test_latex_sets_names_as_letters_with_subscripts():
    tex = regenpoint.example("centrifuge").derive(general=True).latex()
    assert r"p_{01} &= \frac{\lambda_{2}}{\lambda_{1} + \lambda_{2}}" in tex
    assert "p_{32}^{(6)}" in tex


@needs_latex
@pytest.mark.parametrize("name", ["oil-delivery", "air-conditioning", None])
def test_a_document_and_a_fragment_compile_with_no_line_too_long(name, tmp_path):
    derivation = (regenpoint.example(name) if name else clashing_model()).derive(general=True)
    wrapper = "\\documentclass{article}\\usepackage{amsmath,longtable}\\begin{document}\n"
    for tex in (derivation.latex(), wrapper + derivation.latex(fragment=True) + r"\end{document}"):
        log = compiled(tex, tmp_path)
        assert "Overfull \\hbox" not in log
        assert "Missing character" not in log


def test_users_text_is_escaped_in_latex():
    tex = clashing_model().derive().latex()
    assert r"50\% of R\&D\_\{x\} \#1" in tex
    assert r"\input" not in tex
    assert tex.count(r"\end{document}") == 1


def test_the_command_writes_each_form(cli, tmp_path):
    path = example_path("centrifuge")
    assert cli("derive", path, "--json").json["formulas"]["availability"] == "N1/D1"
    assert cli("derive", path, "--latex").out.startswith(r"\documentclass")
    assert r"\documentclass" not in cli("derive", path, "--latex", "--fragment").out
    assert cli("derive", path, "-o", tmp_path / "a.tex").out == ""
    assert (tmp_path / "a.tex").read_text().startswith(r"\documentclass")
    assert cli("derive", path, "--latex", "--json").status == 2


def test_a_notebook_shows_users_text_as_text():
    page = clashing_model().derive()._repr_html_()
    assert "<table>" in page
    assert "fix &amp; go" in page

"""Text, LaTeX, JSON and SymPy say the same, whatever the model's names."""

import math
import re
import subprocess
import zipfile

import pytest
import sympy
from references.formula_values import fixed, values
from support.formulas import chain
from support.latex import compiled, needs
from support.models import close, cold_standby

import regenpoint
from regenpoint import Diagram
from regenpoint.formats.examples import example_path

CLASHING = "lambda E S I N D s h mu_1 mu1 p_0_1 N1 D1 tau1 U2 λ1 lambda1 lst exp g1 day z"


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


def example_or_clashing(name):
    return (regenpoint.example(name) if name else clashing_model()).derive(general=True)


@needs("pdflatex")
@pytest.mark.parametrize("name", ["oil-delivery", "age-replacement", None])
def test_a_document_and_a_fragment_compile_with_no_line_too_long(name, tmp_path):
    derivation = example_or_clashing(name)
    wrapper = "\\documentclass[twocolumn,12pt]{article}\\usepackage{amsmath}\\begin{document}\n"
    for tex in (derivation.latex(), wrapper + derivation.latex(fragment=True) + r"\end{document}"):
        log = compiled(tex, tmp_path)
        assert "Overfull" not in log
        assert "Missing character" not in log
    labels = re.findall(r"\\label\{(.*?)\}", tex)
    assert len(set(labels)) == len(labels) > 40


@needs("pandoc")
@pytest.mark.parametrize("name", ["age-replacement", None])
def test_pandoc_makes_an_equation_of_every_formula(name, tmp_path):
    tex = example_or_clashing(name).latex(fragment=True)
    command = ["pandoc", "--from=latex", "--fail-if-warnings", "-o", tmp_path / "paper.docx"]
    run = subprocess.run(command, input=tex, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr) == (0, "")
    body = zipfile.ZipFile(tmp_path / "paper.docx").read("word/document.xml").decode()
    assert body.count("<m:oMathPara>") == tex.count(r"\begin{align}")


def inspected_pair(**keys):
    moves = [(0, 1, "wear"), (1, 2, "h"), (2, 0, "g1"), (2, 3, 0.25), (3, 0, "swap"), (0, 3, 0.1)]
    laws = dict.fromkeys(("h", "swap", "g1"), "exponential(mean=0.3)")
    measures = {"work": "busy(g1)", "calls": "count(h)", "gain": "9*availability - 0.5*work"}
    return chain(
        "up up up failed",
        moves,
        parameters={"wear": 0.2},
        activities=laws,
        measures=measures,
        **keys,
    )


def test_activities_keep_names_that_are_symbols_and_others_take_free_ones():
    text = str(inspected_pair().derive(general=True))
    assert "h(t), H(t), Hbar(t), h*(s)" in text
    assert re.search(r"g1\*\(s\): [^-]* of g1\.", text)
    assert re.search(r"g2\*\(s\): [^-]* of\s+swap\.", text)


def test_the_authors_symbols_are_printed_but_leave_the_json_alone():
    model = inspected_pair(symbols={"wear": "lambda_1", "availability": "A0", "swap": "f"})
    derivation = model.derive(general=True)
    tex = derivation.latex()
    assert r"A_{0} &= \frac{N_{1}}{D_{1}}" in tex
    assert r"\frac{\lambda_{1}}{" in tex
    assert r"\bar{F}(t)" in tex
    assert derivation.to_dict() == inspected_pair().derive(general=True).to_dict()


@pytest.mark.parametrize(
    ("symbols", "message"),
    [
        ({"wear": r"\lambda"}, "not a short name"),
        ({"waer": "w"}, "Did you mean 'wear'"),
        ({"wear": "x_1", "work": "x1"}, "'wear' is printed as x1 too"),
    ],
)
def test_a_symbol_is_a_name_that_nothing_else_has(symbols, message):
    with pytest.raises(regenpoint.InputError, match=message):
        inspected_pair(symbols=symbols)


def test_decimals_are_printed_as_typed():
    text = str(inspected_pair().derive(general=True))
    assert "p_20 = g1*(0.25)" in text
    assert re.search(r"tau_h += 0.3\n", text)
    assert "0.5 N_4" in text
    assert not re.search(r"(?<![\w.])\d+/\d+(?![\w.])", text)


def test_the_renewal_equations_name_each_way_to_the_next_regeneration():
    text = str(cold_standby(2, 0.1, "deterministic(2)").derive())
    assert "dQ_11^(2)(t) = (1 - exp(-lam t)) g1(t) dt" in text
    assert "p_10 + p_11^(2) = 1" in text
    assert "m_10     = -g1*'(lam)" in text
    assert "R_1(t) = Z_1(t) + q_10(t) (*) R_0(t)" in text
    assert "A_1(t) = M_1(t) + q_10(t) (*) A_0(t) + q_11^(2)(t) (*) A_1(t)" in text
    assert f"p_10     = {math.exp(-0.2):.6g}" in text


def test_sections_can_be_chosen():
    text = str(inspected_pair().derive(section=["visits,busy", "Profit"]))
    assert re.findall(r"(.*)\n===", text) == [
        "Busy periods",
        "Visits and other counts",
        "Profit and other measures",
    ]
    with pytest.raises(regenpoint.InputError, match="Did you mean 'mtsf'"):
        inspected_pair().derive(section="mttf")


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

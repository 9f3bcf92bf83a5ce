"""Makes the files of a paper, through the same methods that a user calls."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from regenpoint.api.model import Model
from regenpoint.api.options import read_options
from regenpoint.api.report_studies import run_study
from regenpoint.api.result import warn
from regenpoint.api.sweep_result import Sweep
from regenpoint.errors import InputError, LimitError
from regenpoint.model.studies import Study
from regenpoint.present.document import Heading
from regenpoint.present.drawing.graph import drawn_graph
from regenpoint.present.drawing.states import StatePicture
from regenpoint.present.figures import rendered
from regenpoint.present.formulas.latex import WIDTHS, derivation_latex, document_latex
from regenpoint.present.paper import MOST_ROWS, PaperWriter
from regenpoint.present.sweep_latex import sweep_latex
from regenpoint.present.typeset import letters_for_print

_MOST_CURVES_TABULATED = 12


def paper_files(
    model: Model,
    general: bool,
    section: str | Iterable[str] | None,
    style: str,
    columns: int | None,
    options: dict[str, Any],
) -> dict[str, bytes]:
    """The content of each file, by its path in the folder. Nothing is written."""
    description, width = model._description, WIDTHS[columns]
    report, steps = read_options(options).report, len(description.studies) + 2
    options = {**options, "progress": None}
    names = [*description.values, *description.measures.expressions]
    writer = PaperWriter(letters_for_print(names, description.symbols), width)
    files = {
        "paper.tex": b"",
        "analysis.tex": _analysis(model, general, section, writer, width, options).encode(),
    }
    report(1 / steps)
    body = [r"\sloppy", *_diagram(model, general, style, writer, files), r"\input{analysis}"]
    for count, study in enumerate(description.studies, 1):
        report((count + 1) / steps)
        name = f"{count:02}-{study.command}"
        body += _study(model, study, name, style, writer, width, options, files)
    title = description.name or "Analysis"
    files["paper.tex"] = document_latex(
        title, "\n".join([*body, ""]), "amsmath,graphicx", columns
    ).encode()
    return files


def _analysis(
    model: Model,
    general: bool,
    section: str | Iterable[str] | None,
    writer: PaperWriter,
    width: float,
    options: dict[str, Any],
) -> str:
    """The formulas or, for a model that has none, the numbers."""
    try:
        derivation = model.derive(general=general, section=section, cancel=options.get("cancel"))
    except InputError as error:
        if not str(error.problems[0].message).startswith(("no closed form", "too large")):
            raise
        warn([f"the paper has numbers but no formulas: {error.problems[0].message}"])
        blocks = [b for b in model.solve(**options)._document() if b != Heading(model.name or "")]
        return "\n".join([writer.heading("Results"), *writer.blocks(blocks), ""])
    return derivation_latex(derivation._derived, derivation._sections, width)


def _diagram(
    model: Model, general: bool, style: str, writer: PaperWriter, files: dict[str, bytes]
) -> list[str]:
    try:
        graph = drawn_graph(model._description, general=general, for_print=style != "screen")
    except LimitError:
        return []  # a plant whose states cannot be listed
    picture = StatePicture(graph, with_key=False, style=style)
    figure = picture.figure()
    files["figures/states.pdf"] = rendered(figure, "pdf")
    files["figures/states.tex"] = picture.tikz().encode()
    return [
        writer.figure(
            "figures/states.pdf", "The state diagram", figure.get_size_inches().tolist(), 0.9
        )
    ]


def _study(
    model: Model,
    study: Study,
    name: str,
    style: str,
    writer: PaperWriter,
    width: float,
    options: dict[str, Any],
    files: dict[str, bytes],
) -> list[str]:
    result, figure, title = run_study(model, study, options, style)
    settings = "".join(f", with {key} = {value}" for key, value in study.changes.items())
    lines = [writer.heading(title + settings)]
    if figure is not None:
        files[f"figures/{name}.pdf"] = rendered(figure, "pdf")
        lines.append(
            writer.figure(
                f"figures/{name}.pdf", title + settings, figure.get_size_inches().tolist()
            )
        )
    if isinstance(result, Sweep) and result.rows <= _MOST_CURVES_TABULATED * len(
        result._plan.grids[result._plan.abscissa]
    ):
        tables = [
            sweep_latex(result, result.columns, m, result._symbols, 6, width, MOST_ROWS)
            for m in result._plan.measures
        ]
    else:
        tables = list(
            writer.blocks([b for b in result._document() if b != Heading(model.name or "")])
        )
    files[f"tables/{name}.tex"] = "\n".join([*tables, ""]).encode()
    with TemporaryDirectory() as folder:
        result.to_csv(Path(folder, "table.csv"))
        files[f"tables/{name}.csv"] = Path(folder, "table.csv").read_bytes()
    return [*lines, f"\\input{{tables/{name}}}"]

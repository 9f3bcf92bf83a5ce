from typing import Annotated

from regenpoint import InputError
from regenpoint.cli.flags import LoadedModel, flag, switch
from regenpoint.cli.output import AsJson, TextFile, deliver_text
from regenpoint.cli.progress import progress_bar

General = Annotated[bool, switch("--general", "Treat exponential activities as having any law.")]
Sections = Annotated[
    list[str] | None,
    flag(
        "NAME",
        "Only these: notation, assumptions, states, kernel, probabilities, sojourn, mtsf, "
        "availability, busy, visits, profit, reliability, particular, values. Repeatable.",
        "--section",
    ),
]


def command(
    *,
    model: LoadedModel,
    general: General = False,
    sections: Sections = None,
    form: Annotated[
        str | None,
        flag("FORM", "explicit or recursive. Default: recursive for a long model.", "--form"),
    ] = None,
    latex: Annotated[bool, switch("--latex", "Print a LaTeX document.")] = False,
    fragment: Annotated[
        bool, switch("--fragment", "Print LaTeX without a preamble, to \\input.")
    ] = False,
    columns: Annotated[
        int | None, flag("N", "The journal's columns, for a fragment. Default 2, which fits both.")
    ] = None,
    as_json: AsJson = False,
    file: TextFile,
) -> None:
    """Closed forms: the p_ij, mu_i, MTSF, availability, profit and R*(s).

    \b
    Example:
      regenpoint derive centrifuge.yaml --general --latex -o analysis.tex
    """
    if as_json and (latex or fragment):
        raise InputError("--json and --latex are different outputs. Choose one")
    if as_json and (sections or form):
        raise InputError("--json holds every formula, written out. Leave out --section and --form")
    if columns is not None and not fragment:
        raise InputError("--columns sets the width of a fragment. Add --fragment")
    derivation = model.derive(general=general, section=sections, form=form, progress=progress_bar())
    if as_json:
        deliver_text(derivation.to_json(), file)
    elif latex or fragment or (file is not None and file.suffix == ".tex"):
        deliver_text(derivation.latex(fragment=fragment, columns=columns), file)
    else:
        deliver_text(derivation.to_text(), file)

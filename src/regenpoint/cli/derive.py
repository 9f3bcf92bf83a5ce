from typing import Annotated

from regenpoint import InputError
from regenpoint.cli.flags import LoadedModel, switch
from regenpoint.cli.output import AsJson, TextFile, deliver_text
from regenpoint.cli.progress import progress_bar


def command(
    *,
    model: LoadedModel,
    general: Annotated[
        bool, switch("--general", "Treat exponential activities as having any law.")
    ] = False,
    latex: Annotated[bool, switch("--latex", "Print a LaTeX document.")] = False,
    fragment: Annotated[
        bool, switch("--fragment", "Print LaTeX without a preamble, to \\input.")
    ] = False,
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
    derivation = model.derive(general=general, progress=progress_bar())
    if as_json:
        deliver_text(derivation.to_json(), file)
    elif latex or fragment or (file is not None and file.suffix == ".tex"):
        deliver_text(derivation.latex(fragment=fragment), file)
    else:
        deliver_text(derivation.to_text(), file)

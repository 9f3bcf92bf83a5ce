from typing import Annotated

from regenpoint.cli.flags import LoadedModel, flag, switch
from regenpoint.cli.output import TextFile, deliver_text


def command(
    *,
    model: LoadedModel,
    to: Annotated[str, flag("FORMAT", "xlsx, plant, diagram, prism, jani, drn or dot.")],
    file: TextFile,
    approximate: Annotated[
        bool, switch("--approximate", "Fit phases to laws that are not made of them.")
    ] = False,
    phases: Annotated[
        int | None, flag("N", "The highest Erlang order of such a fit.  [default: 20]")
    ] = None,
) -> None:
    """Write the model as a workbook, a plant or a diagram, or for PRISM, Storm or Graphviz.

    \b
    Example:
      regenpoint export centrifuge.yaml --to prism -o centrifuge.sm
    """
    text = model.export(to, file, approximate=approximate, phases=phases)
    if file is None:
        deliver_text(text, None)

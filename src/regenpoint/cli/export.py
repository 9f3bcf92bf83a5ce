from typing import Annotated

from regenpoint.cli.flags import LoadedModel, flag, switch
from regenpoint.cli.output import TextFile, deliver_text


def command(
    *,
    model: LoadedModel,
    to: Annotated[str, flag("FORMAT", "prism, jani, drn, dot or diagram.")],
    file: TextFile,
    approximate: Annotated[
        bool, switch("--approximate", "Fit phases to laws that are not made of them.")
    ] = False,
    phases: Annotated[
        int | None, flag("N", "The highest Erlang order of such a fit.  [default: 20]")
    ] = None,
) -> None:
    """Write the model for PRISM, Storm or Graphviz, or as a diagram.

    \b
    Example:
      regenpoint export centrifuge.yaml --to prism -o centrifuge.sm
    """
    deliver_text(model.export(to, approximate=approximate, phases=phases), file)

from pathlib import Path
from typing import Annotated

from regenpoint.cli.flags import (
    LoadedModel,
    flag,
    switch,
)


def command(
    *,
    model: LoadedModel,
    output: Annotated[Path, flag("FILE", "An .svg, .png or .pdf file.", "-o", "--output")],
    general: Annotated[
        bool, switch("--general", "Mark the states that regenerate whatever the laws are.")
    ] = False,
) -> None:
    """Draw the state diagram. A large model gets a summary.

    \b
    Example:
      regenpoint diagram centrifuge.yaml --general -o centrifuge.svg
    """
    model.diagram(output, general=general)

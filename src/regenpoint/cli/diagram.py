from pathlib import Path
from typing import Annotated

from regenpoint.cli.flags import (
    LoadedModel,
    Simulating,
    flag,
    switch,
)
from regenpoint.cli.output import Style


def command(
    *,
    model: LoadedModel,
    output: Annotated[
        Path, flag("FILE", "An .svg, .png or .pdf file, or .tex for TikZ.", "-o", "--output")
    ],
    general: Annotated[
        bool, switch("--general", "Mark the states that regenerate whatever the laws are.")
    ] = False,
    states: Annotated[bool, switch("--states", "Draw a plant's states, not its blocks.")] = False,
    style: Style = None,
    options: Simulating,
) -> None:
    """Draw a plant's block diagram, or the state diagram.

    \b
    Example:
      regenpoint diagram centrifuge.yaml --general -o centrifuge.svg
    """
    model.diagram(output, general=general, states=states, style=style, **options)

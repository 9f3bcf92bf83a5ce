from pathlib import Path
from typing import Annotated

import typer

import regenpoint
from regenpoint.cli.flags import flag, switch


def command(
    *,
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[MODEL]", help="A model, an equipment list or a maintenance log."),
    ] = None,
    no_browser: Annotated[bool, switch("--no-browser", "Only print the address.")] = False,
    port: Annotated[
        int | None, flag("N", "Listen on this port. Default: a free one.", min=0, max=65535)
    ] = None,
) -> None:
    """The workbench: edit a model in the browser, with its answer beside it.

    It serves this computer only, and works on the files under the current folder.

    \b
    Example:
      regenpoint open pump-station.yaml
    """
    regenpoint.open(path, no_browser=no_browser, port=port)

"""The workbench in the browser.

``session`` holds all that a user is working on, and ``tasks`` computes for it in other processes.
Only ``pages`` and ``server`` know NiceGUI.
"""

from __future__ import annotations

import os
from importlib.util import find_spec
from pathlib import Path

from regenpoint import InputError


def open(
    model: str | os.PathLike[str] | None = None,
    *,
    no_browser: bool = False,
    port: int | None = None,
) -> None:
    """Serve the workbench on this computer until Ctrl-C, and print its address.

    It works on the files under the current folder, and needs the extra ``workbench``.
    """
    if not (find_spec("nicegui") and find_spec("latex2mathml")):
        raise InputError(
            "the workbench is an extra. Install it with: pip install 'regenpoint[workbench]' "
            "or, in a clone, with: pip install '.[workbench]'"
        )
    from regenpoint.workbench.server import serve

    serve(None if model is None else Path(model), port or 0, open_browser=not no_browser)

"""A progress bar on standard error, shown only on a terminal and only once a run proves long."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from contextlib import ExitStack

_QUIET_SECONDS = 0.5
_shown = ExitStack()


def progress_bar() -> Callable[[float], None]:
    """A function to call with the share of the work that is done."""
    started = time.monotonic()
    update: Callable[[float], None] | None = None

    def report(share: float) -> None:
        nonlocal update
        if update is None and sys.stderr.isatty() and time.monotonic() - started > _QUIET_SECONDS:
            update = _start_bar()
        if update is not None:
            update(share)

    return report


def clear_progress_bar() -> None:
    _shown.close()


def _start_bar() -> Callable[[float], None]:
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = _shown.enter_context(bar).add_task("Working", total=1.0)
    return lambda share: bar.update(task, completed=share)

"""The ``regenpoint`` program: finds the command, and turns errors into messages and exit codes."""

from __future__ import annotations

import errno
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from regenpoint import InputError, RegenpointError, RegenpointWarning, __version__
from regenpoint.cli.files import guarded
from regenpoint.cli.flags import ungrouped
from regenpoint.cli.help import PlainCommand
from regenpoint.cli.progress import clear_progress_bar
from regenpoint.frontend import printable, spelled_as_flags

# Each is a module of this package with a function called ``command``.
COMMANDS = (
    "open",
    "solve",
    "transient",
    "simulate",
    "risk",
    "sweep",
    "breakeven",
    "optimize",
    "sensitivity",
    "importance",
    "cutsets",
    "compare",
    "fit",
    "uncertainty",
    "derive",
    "check",
    "paper",
    "report",
    "diagram",
    "export",
    "examples",
)
_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EROFS)
_INTERRUPTED = 130  # Typer's exit code for Ctrl-C


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"regenpoint {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """How dependable and how profitable a repairable system is, for any repair law.

    \b
    To start:
      regenpoint examples centrifuge -o centrifuge.yaml
      regenpoint solve centrifuge.yaml
    """


def _app(first_argument: str | None) -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_program)
    for name in [first_argument] if first_argument in COMMANDS else COMMANDS:
        command = import_module(f"regenpoint.cli.{name}").command
        summary = (command.__doc__ or "").partition("\n")[0]
        app.command(name, cls=PlainCommand, short_help=summary)(guarded(ungrouped(command)))
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    with warnings.catch_warnings(), spelled_as_flags():
        warnings.simplefilter("default", RegenpointWarning)
        warnings.showwarning = _show_warning
        try:
            try:
                _app(arguments[0] if arguments else None)(list(arguments), prog_name="regenpoint")
            finally:
                sys.stdout.flush()
        except SystemExit as stop:
            if stop.code == _INTERRUPTED:
                _complain("interrupted")
            return 0 if not stop.code else 2 if stop.code == 2 else 1
        except InputError as error:
            for problem in error.problems:
                _complain(str(problem) if problem.place else f"error: {problem}")
            return 2
        except RegenpointError as error:
            _complain(f"error: {error}")
        except MemoryError:
            _complain("error: out of memory. Try a smaller model, or 'regenpoint simulate'")
        except KeyboardInterrupt:
            _complain("interrupted")
        except BrokenPipeError:
            pass  # the reader, such as head, has all that it wants
        except Exception as error:
            if isinstance(error, OSError) and error.errno in _DISK_ERRORS:
                _complain(f"error: cannot write {error.filename or 'the output'}: {error.strerror}")
                return 1
            if os.environ.get("REGENPOINT_DEBUG"):
                raise
            _complain(
                f"internal error: {error!r}. This is a fault in regenpoint; please report it. "
                "Set REGENPOINT_DEBUG=1 to see where it happened"
            )
        finally:
            clear_progress_bar()
    return 1


def main() -> None:
    # The matrices are small, and on a busy machine BLAS threads wait for each other at length.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, so the collector need not look so often.
    gc.set_threshold(400_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A file or a pipe gets UTF-8, as every file that is written does, on Windows too.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    # Unwind on a kill too, so that no partial file stays behind.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = run(sys.argv[1:])
    if status:  # or Python would try again at exit to write what a full disk refused
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()  # spares the collections at exit
    sys.exit(status)


def _complain(message: str) -> None:
    print(printable(message), file=sys.stderr)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _complain(f"warning: {message}")

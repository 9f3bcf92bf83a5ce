"""Runs LaTeX. Its tests skip where it is missing, except in CI."""

import os
import shutil
import subprocess

import pytest


def needs(program):
    missing = not shutil.which(program) and not os.environ.get("REGENPOINT_REQUIRE_LATEX")
    return pytest.mark.skipif(missing, reason=f"needs {program}")


def compiled(tex, folder):
    """The log of a document, given as text or, if that is None, as the folder's paper.tex."""
    if tex is not None:
        (folder / "paper.tex").write_text(tex, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "-no-shell-escape", "paper"]
    run = subprocess.run(command, cwd=folder, capture_output=True, timeout=120, check=False)
    log = (folder / "paper.log").read_text(errors="replace")
    assert run.returncode == 0, log[-2000:]
    return log

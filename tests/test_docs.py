"""Runs every example in the README and the manual, each page in a folder with the shipped models.

A block with title="x" is written to the file x. In a console block each "$ regenpoint" line is run,
and the lines under it must appear in its output in order; "..." ends a line early. Python blocks
share one namespace, and are doctests if they have ">>>".
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

from regenpoint.formats.examples import example_paths

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def folded(line):
    return " ".join(line.split())


def check_console(block, cli):
    for entry in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, *expected = entry.splitlines()
        words = shlex.split(command, comments=True)
        assert words[0] == "regenpoint", "put other commands in an sh block"
        redirected = words.index(">") if ">" in words else None
        outcome = cli(*words[1:redirected])
        if redirected:
            Path(words[-1]).write_text(outcome.out, encoding="utf-8")
        shown = [folded(line) for line in expected if line.strip() not in ("", "...")]
        complains = any(folded(outcome.err).startswith(line.removesuffix("...")) for line in shown)
        finds_fault = words[1] == "check" and outcome.status == 1 and not outcome.err
        assert outcome.status == 0 or finds_fault or (outcome.status == 2 and complains), (
            outcome.err
        )
        printed = outcome.err + outcome.out
        for line in shown:
            assert any(matches(line, actual) for actual in printed.splitlines()), (
                f"{command}\ndoes not print: {line}\nbut:\n{printed}"
            )
        remaining = iter(outcome.out.splitlines())
        for line in shown:
            if not any(matches(line, actual) for actual in outcome.err.splitlines()):
                assert any(matches(line, actual) for actual in remaining), f"out of order: {line}"


def matches(line, actual):
    if line.endswith("..."):
        return folded(actual).startswith(line.removesuffix("...").rstrip())
    return folded(actual) == line


def check_python(block, namespace):
    if ">>>" not in block:
        exec(block, namespace)
        return
    test = doctest.DocTestParser().get_doctest(block, namespace, "page", None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    complaints = []
    assert not runner.run(test, out=complaints.append, clear_globs=False).failed, "".join(
        complaints
    )
    namespace.update(test.globs)


@each_page
def test_examples_run_and_print_what_the_page_shows(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in example_paths().values():
        shutil.copy(path, tmp_path)
    text, namespace = page.read_text(encoding="utf-8"), {}
    for language, details, block in BLOCK.findall(text):
        if title := re.search(r'title="([^"]+)"', details):
            Path(title[1]).write_text(block, encoding="utf-8")
        elif language == "console":
            if copied := re.search(r"regenpoint examples \S+ -o (\S+)", block):
                Path(copied[1]).unlink(missing_ok=True)
            check_console(block, cli)
        elif language == "python":
            check_python(block, namespace)


@each_page
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", text)):
        if not link.startswith("http"):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.exists(), link
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in slugs, link

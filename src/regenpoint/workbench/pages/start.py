"""The first page: a dropped file, a blank plant, a file of the folder, or an example."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from nicegui import ui

import regenpoint
from regenpoint.frontend import example_path
from regenpoint.workbench.log import Log
from regenpoint.workbench.pages.parts import (
    Page,
    box,
    button,
    heading,
    notices,
    progress,
    refusals_shown,
    top_bar,
)


def start_page(page: Page, problem: str = "") -> None:
    session = page.session

    def go(action: Callable[..., object], *arguments: object) -> None:
        action(*arguments)
        ui.navigate.to("/")

    async def open_file(name: str, is_example: bool = False) -> None:
        with refusals_shown():
            if is_example:
                opened = await session.open_example(name)
            else:
                opened = await session.open(name, session.folder.read(name), on_disk=True)
            ui.navigate.to("/log" if isinstance(opened, Log) else "/")

    with top_bar():
        ui.space()
    with box("start", "main"):
        heading("How dependable is your plant, and what does it earn?", 1)
        notices([problem] if problem else [], "problem")
        with box("drop-zone", "label"):
            ui.element("input").props("type=file")
            ui.icon("upload_file")
            ui.label("Drop a file here, or choose one").classes("lead")
            ui.label("An equipment list or a maintenance log (.xlsx, .csv), or a model (.yaml)")
        progress(page, session.errand, "Reading the file")
        with box("actions centred"):
            button("Start a blank plant", partial(go, session.open_blank), "add", "outline")
            template = example_path("equipment-list")
            download = partial(ui.download.content, template.read_bytes(), template.name)
            button("Get a spreadsheet to fill in", lambda: download(), "download")
        if session.models or session.log:
            heading("Open now", 2)
            with box("cards"):
                for model in session.models:
                    state = "Saved" if model.draft.is_saved else "Not saved"
                    _card(model.draft.name, state, partial(go, session.show, model))
                if session.log:
                    _card(session.log.name, "Maintenance log", partial(ui.navigate.to, "/log"))
        if files := session.folder.files():
            heading(f"In the folder {session.folder.root.name}", 2)
            with box("cards"):
                for name in files:
                    _card(name, "", partial(open_file, name))
        heading("Examples", 2)
        with box("cards"):
            for name in regenpoint.examples():
                _card(name, _title(name), partial(open_file, name, True))


def _card(title: str, note: str, action: Callable[[], Any]) -> None:
    with box("card", "button").on("click", action, args=[]):
        ui.label(title).classes("title")
        if note:
            ui.label(note).classes("muted")


def _title(example: str) -> str:
    """Read from its line, since loading every example would delay the page."""
    line = re.search(
        r"^name: *(.*)", example_path(example).read_text(encoding="utf-8"), re.MULTILINE
    )
    return line[1].strip("'\"") if line else "A spreadsheet"

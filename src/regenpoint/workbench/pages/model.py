"""The page of a model: its editors on one side, and its results on the other."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from nicegui import ui

from regenpoint import InputError
from regenpoint.workbench import tasks
from regenpoint.workbench.folder import ChangedOnDisk
from regenpoint.workbench.forms import FORMULAS
from regenpoint.workbench.pages.answer import answer_view
from regenpoint.workbench.pages.editors import problem_list, slider_editor, text_editor
from regenpoint.workbench.pages.parts import (
    Page,
    box,
    button,
    heading,
    menu_item,
    notices,
    progress,
    refusals_shown,
    top_bar,
)
from regenpoint.workbench.pages.studies import studies_view, study_form
from regenpoint.workbench.pages.tables import table_editor
from regenpoint.workbench.session import OpenModel

_Views = Mapping[str, Callable[[Page, OpenModel], None]]


def model_page(page: Page, model: OpenModel) -> None:
    _tool_bar(page, model)
    with box("workspace", "main"):
        with box("pane editor-pane", "section"):
            editors = {"Table": table_editor, "Text": text_editor, "Sliders": slider_editor}
            _tabs(page, model, "editor", editors)
            problem_list(page, model)
        with box("pane results-pane", "section"):
            formulas = partial(study_form, form=FORMULAS)
            results: _Views = {"Answer": answer_view, "Studies": studies_view, "Formulas": formulas}
            _tabs(page, model, "results", results)
            progress(page, page.session.errand, "Making the file")


def _tabs(page: Page, model: OpenModel, side: str, views: _Views) -> None:
    """A view is drawn when it is first shown, and then stays, with its cursor and its scroll."""

    def choose(name: str) -> None:
        model.tabs[side] = name
        page.session.changed()

    tabs = ui.tabs(value=model.tabs[side], on_change=lambda event: choose(event.value))  # type: ignore[arg-type]
    with tabs.props("no-caps dense align=left active-color=primary"):
        for name in views:
            ui.tab(name)
    panels: dict[str, ui.element] = {}
    holder = box("contents")

    def show() -> None:
        name = model.tabs[side]
        tabs.set_value(name)
        if name not in panels:
            with holder, box(f"panel {name.lower()}-panel") as panels[name]:
                views[name](page, model)
        for other, panel in panels.items():
            panel.set_visibility(other == name)

    page.watch(lambda: model.tabs[side], show)


def _tool_bar(page: Page, model: OpenModel) -> None:
    draft, save_as = model.draft, _save_dialog(model)

    def save() -> None:
        if draft.on_disk is None:
            save_as("")
            return
        with refusals_shown():
            try:
                model.save(draft.name)
            except ChangedOnDisk as error:
                save_as(str(error))

    with top_bar():

        @page.live(lambda: (draft.name, draft.is_saved), "file-name")
        def _() -> None:
            ui.label(draft.name).classes("name")
            ui.label("Saved" if draft.is_saved else "Not saved").classes(
                f"badge {'' if draft.is_saved else 'stale'}"
            )

        with box("tools"):
            undo = button("", model.undo, "undo", "flat dense").props(
                'aria-label="Undo" title="Undo (Ctrl+Z)"'
            )
            redo = button("", model.redo, "redo", "flat dense").props(
                'aria-label="Redo" title="Redo (Ctrl+Y)"'
            )
            button("Open", lambda: ui.navigate.to("/start"), look="flat dense")
            if page.session.log:
                button("Log", lambda: ui.navigate.to("/log"), look="flat dense")
            with button("Download", look="flat dense icon-right=arrow_drop_down"), ui.menu():
                _downloads(page, model)
            with (
                ui.dropdown_button("Save", split=True, on_click=save, auto_close=True)
                .props("no-caps unelevated dense")
                .classes("save")
            ):
                ui.item("Save under another name", on_click=lambda: save_as(""))
        page.watch(lambda: draft.can_undo, lambda: undo.set_enabled(draft.can_undo))
        page.watch(lambda: draft.can_redo, lambda: redo.set_enabled(draft.can_redo))
    for key, action in {"save": save, "undo": model.undo, "redo": model.redo}.items():
        ui.on(key, action)


def _downloads(page: Page, model: OpenModel) -> None:
    def answer_table(suffix: str) -> Callable[[], object]:
        def download() -> object:
            name = f"{Path(model.draft.name).stem}-answer.{suffix}"
            return page.download(tasks.answer_table, model.source, name)

        return download

    menu_item("Report (.html)", lambda: page.download(tasks.report, model.source))
    menu_item("Paper in LaTeX (.zip)", lambda: page.download(tasks.paper, model.source))
    menu_item("Answer as a workbook (.xlsx)", answer_table("xlsx"))
    menu_item("Answer as a table (.csv)", answer_table("csv"))
    ui.separator()
    menu_item("Equipment list (.xlsx)", lambda: page.download(tasks.workbook, model.source))
    menu_item(
        "Model (.yaml)", lambda: ui.download.content(model.draft.text, Path(model.draft.name).name)
    )


def _save_dialog(model: OpenModel) -> Callable[[str], None]:
    """A function that opens the dialog, given why a plain save was refused, if it was."""
    dialog = ui.dialog()

    def save(name: str) -> None:
        try:
            model.save(name.strip())
            dialog.close()
        except InputError as error:
            show(str(error), name)

    def reload() -> None:
        with refusals_shown():
            model.reload()
            dialog.close()

    def show(refusal: str, typed: str | None = None) -> None:
        with dialog.clear(), ui.card().classes("dialog"):
            heading("Save the model", 2)
            notices([refusal] if refusal else [], "problem")
            name = ui.input("File name", value=typed or model.draft.name).props(
                "outlined autofocus"
            )
            name.on("keydown.enter", lambda: save(name.value or ""))
            with box("actions"):
                if refusal and typed is None:
                    button("Load the file on disk", reload).props(
                        'title="Undo brings your edits back"'
                    )
                ui.space()
                button("Cancel", dialog.close)
                button("Save", lambda: save(name.value or ""), look="unelevated")
        dialog.open()

    return show

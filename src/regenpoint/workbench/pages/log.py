"""The page of a maintenance log: pick its columns, see the fit, and put it into a model."""

from __future__ import annotations

from itertools import zip_longest
from pathlib import Path

from nicegui import ui

from regenpoint.workbench.forms import filled
from regenpoint.workbench.log import FIELDS, FILLS, MORE_FIELDS, READING, Log, in_form_terms
from regenpoint.workbench.pages.parts import (
    Page,
    box,
    button,
    folded,
    heading,
    inputs,
    notices,
    progress,
    refusals_shown,
    reproduction,
    study_view,
    text_table,
    top_bar,
)
from regenpoint.workbench.session import OpenModel


def log_page(page: Page, log: Log) -> None:
    session = page.session
    with top_bar():
        with box("file-name"):
            ui.label(log.name).classes("name")
            ui.label("Maintenance log").classes("badge")
        with box("tools"):
            button("Open", lambda: ui.navigate.to("/start"), look="flat dense")
            if session.models:
                button("Back to the model", lambda: ui.navigate.to("/"), look="flat dense")
    with box("workspace", "main"):
        with box("pane editor-pane", "section"):
            with box("panel"):
                _columns(page, log)
            with box("actions footer"):
                button("Fit", session.fit_log, "play_arrow", "unelevated")
        with box("pane results-pane", "section"), box("panel"):
            _fit(page, log)


def _columns(page: Page, log: Log) -> None:
    async def read_again() -> None:
        with refusals_shown():
            await page.session.open_table(log.name, log.data, filled(READING, log.values))
            ui.navigate.to("/log")

    heading(f"This looks like {log.shape}" if log.shape else "The first rows")
    text_table(list(log.columns), zip_longest(*log.columns.values(), fillvalue=""), "preview")
    notices(map(in_form_terms, log.guesses), "warning")
    for title, fields in FIELDS.items():
        heading(title)
        with box("fields"):
            inputs(fields, log.values, log.choices())
    for title, rarer in MORE_FIELDS.items():
        with folded(title, is_open=bool(filled(rarer, log.values))), box("fields"):
            inputs(rarer, log.values, log.choices())
    with folded("Another sheet or encoding"), box("fields"):
        inputs(READING, log.values, {})
        button("Read", read_again, look="outline")


def _fit(page: Page, log: Log) -> None:
    session = page.session
    fit = session.fit
    progress(page, fit, "Fitting")

    @page.live(lambda: (fit.problems, id(fit.result)))
    def _() -> None:
        notices(map(in_form_terms, fit.problems), "problem")
        if fit.result is None or fit.problems:
            ui.label("Check what the columns are taken for, and press Fit.").classes("muted")
            return
        with box("apply"):
            _application(page, log)
        study_view(page, fit.result, f"{Path(log.name).stem}-fit")
        reproduction(fit.basis[1:], log.name)

    stale = ui.label("Out of date: the choices have changed. Fit again.").classes(
        "notice warning first"
    )
    page.toggle(
        stale, "hidden", lambda: not fit.basis or fit.basis[1] == log.call() or fit.problems
    )


def _application(page: Page, log: Log) -> None:
    session = page.session
    model = session.models[0] if session.models else None

    async def apply(into: OpenModel | None) -> None:
        with refusals_shown():
            await session.apply_fit(into)
            ui.navigate.to("/")

    with box("actions"):
        button("Make a plant from it", lambda: apply(None), look="unelevated")
        if model:
            button(f"Apply to {model.draft.name}", lambda: apply(model), look="outline")
    progress(page, session.errand, "Writing the model")
    if model:
        with folded("Choose what it fills", is_open=bool(log.fills)):
            ui.label("By default, the equipment and modes that have the log's names.").classes(
                "muted"
            )
            _fills(page, log, model.fillable())


def _fills(page: Page, log: Log, targets: list[str]) -> None:
    fit = page.session.fit.result
    sources = [
        *FILLS,
        *(f"{group}:{what}" for group in (fit.groups if fit else ()) for what in FILLS),
    ]

    def add() -> None:
        if target.value and source.value:
            log.fills[target.value] = source.value
            target.value = source.value = None
            page.update()

    def drop(name: str) -> None:
        del log.fills[name]
        page.update()

    @page.live(lambda: dict(log.fills))
    def _() -> None:
        for name, what in log.fills.items():
            with box("actions"):
                ui.label(f"{name} gets {what}")
                button("Remove", lambda name=name: drop(name), look="flat dense")

    with box("fields"):
        target = ui.select(targets, label="The model's value", with_input=True, on_change=add)
        source = ui.select(sources, label="Gets the fitted", with_input=True, on_change=add)
    for choice in (target, source):
        choice.props("outlined dense options-dense").classes("choice")
